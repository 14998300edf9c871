//! How much search an agent's MILP gets, so that a hard one does not hold up every round.

use crate::{Answer, Effort, LocalSet};

/// A set is hard once a long search has ended without a proof, or short ones have this often,
const MOST_UNPROVED: u32 = 3;
/// and once more for so many that had one. A long search takes about as long as all those together.
const PROVED_PER_UNPROVED: u32 = 32;
/// A bound within this share of the point's priced cost and usage proves the point best. HiGHS's own bounds
/// are lowered by about a tenth of that.
const PROOF: f64 = 1e-5;
/// However seldom searches succeed, one follows after this many solves, as the prices may have moved on.
const LONGEST_PAUSE: u32 = 64;

/// Finds best responses. They are exact until the set turns out to be hard, and come from dives from
/// then on. An answer's bound is true either way.
#[doc(hidden)]
#[derive(Default)]
pub struct Pricer {
    /// Otherwise no set counts as hard.
    is_rationed: bool,
    proved: u32,
    unproved: u32,
    is_hard: bool,
    /// The solves of the penalised LP between two searches of a hard set, and how many of them are left.
    pause: u32,
    pause_left: u32,
}

impl Pricer {
    /// The LP relaxation's bound, and one dive, which may find no point.
    pub const DIVE: Effort = Effort { nodes: 0, gap: 0.0 };
    /// A few dozen nodes on the warm LP. If they hold no point, HiGHS's root node follows, which can take long.
    pub const SHORT: Effort = Effort { nodes: 1, gap: 0.0 };

    pub fn rationed() -> Self {
        Self { is_rationed: true, ..Self::default() }
    }

    pub fn is_hard(&self) -> bool {
        self.is_hard
    }

    /// As [`LocalSet::respond`], where `long` is the effort for a set that is not hard.
    pub fn respond(&mut self, set: &mut LocalSet, cost_weight: f64, prices: &[f64], long: Effort) -> Answer {
        if !self.is_rationed || set.is_quick() {
            return set.respond(cost_weight, prices, long);
        }
        let answer = set.respond(cost_weight, prices, if self.is_hard { Self::DIVE } else { Self::SHORT });
        if self.is_hard || set.parts().halt.is_raised() {
            return answer;
        }
        if is_proved(&answer, cost_weight, prices) {
            self.proved = self.proved.saturating_add(1);
            return answer;
        }
        self.unproved += 1;
        self.is_hard = self.unproved > MOST_UNPROVED + self.proved / PROVED_PER_UNPROVED;
        if self.is_hard {
            return answer;
        }
        let answer = set.respond(cost_weight, prices, long);
        self.is_hard = !is_proved(&answer, cost_weight, prices) && !set.parts().halt.is_raised();
        answer
    }

    /// Whether this solve of the penalised LP may look for new points.
    pub(super) fn is_due(&mut self) -> bool {
        let is_due = self.pause_left == 0;
        self.pause_left = self.pause_left.saturating_sub(1);
        is_due
    }

    /// Takes the outcome of a search for a new point, and says whether to search again in the same solve.
    /// A hard set gets one search, and waits twice as long after each that fails.
    pub(super) fn goes_on(&mut self, has_found: bool) -> bool {
        if self.is_hard {
            self.pause = if has_found { self.pause / 2 } else { (2 * self.pause).clamp(1, LONGEST_PAUSE) };
            self.pause_left = self.pause;
        }
        has_found && !self.is_hard
    }
}

fn is_proved(answer: &Answer, cost_weight: f64, prices: &[f64]) -> bool {
    let Some(point) = &answer.point else { return false };
    let terms =
        point.usage.iter().zip(prices).map(|(used, price)| used * price).chain([cost_weight * point.cost]);
    let (value, size) = terms.fold((0.0, 0.0), |(value, size), term| (value + term, size + term.abs()));
    // A point that costs and uses nothing has no size of its own.
    let least_size = prices.iter().fold(0.0, |most, price| price.abs().max(most));
    value - answer.bound <= PROOF * f64::max(size, least_size)
}
