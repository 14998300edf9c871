//! What all agents know between two steps of a walk, and how a step's changes move it.

use haggle_solver::Charge;
use rand::Rng;

use super::course::Course;
use super::fines::Fines;
use super::tally::{Change, Tally};
use crate::auto::tuning::NO_EXCESS;
use crate::wire::summand;

/// Responders draw one of this many slots, and each slot's changes are taken or left together.
pub(super) const SLOTS: usize = 4;
/// The responders of a step grow by this factor while their changes are taken, and shrink by this power of it if they
/// are not. So most steps are taken.
const GROWTH: f64 = 1.15;
const SHRINKING: i32 = 3;
/// At least this many agents respond in a step, and at most this share of them.
const FEWEST_RESPONDERS: f64 = 2.0;
const MOST_SHARE: f64 = 0.5;
/// The share of a cost that the rounding errors of a walk's changes add up to.
const COST_ERROR: f64 = 1e-12;

summand! {
    pub(super) struct Slot: Moves {
        pub movers: f64,
        /// Those among them whose integers change.
        pub choosers: f64,
        /// Those that have rounded an amount of their change.
        pub rounders: f64,
        pub change: Change,
    }
}

pub(super) struct Walk {
    pub fines: Fines,
    /// The share of the agents that respond in the next step.
    pub share: f64,
    pub tally: Tally,
    /// On each total, with its fines.
    pub charges: Vec<Charge>,
    /// In a *sweep*, each agent responds once.
    pub sweeps: f64,
    /// Which slots of the last step were taken.
    pub taken: [bool; SLOTS],
    /// Some agent has changed its integers since the walk began.
    pub has_chosen: bool,
    /// No rounded amount has gone into the tally.
    pub is_exact: bool,
    /// The totals and the cost, with the slack dispatched for a plan; and whether they make one.
    pub totals: Vec<f64>,
    pub cost: f64,
    pub is_plan: bool,
    /// By how much each total lies above its aim, or below it if negative.
    excesses: Vec<f64>,
    /// The sum of their sizes.
    pub excess: f64,
}

impl Walk {
    pub fn new(course: &Course, fines: Fines, share: f64, tally: Tally) -> Self {
        let (totals, cost) = course.outcome(&tally);
        let charges: Vec<Charge> =
            fines.by_resource.iter().enumerate().map(|(s, &fine)| course.charge(s, fine)).collect();
        let excess = |(s, charge): (usize, &Charge)| {
            let excess = course.aims[s].excess(course.stacks.dispatch(&tally, s, charge).total);
            if excess.abs() > NO_EXCESS { excess } else { 0.0 }
        };
        let excesses: Vec<f64> = charges.iter().enumerate().map(excess).collect();
        Self {
            is_plan: course.all_fit(&totals),
            excess: excesses.iter().map(|excess| excess.abs()).sum(),
            excesses,
            totals,
            cost,
            charges,
            fines,
            share,
            tally,
            sweeps: 0.0,
            taken: [false; SLOTS],
            has_chosen: false,
            is_exact: true,
        }
    }

    /// The same place, with the tally that a new sum has given.
    pub fn recounted(&self, course: &Course, tally: Tally) -> Self {
        Self {
            sweeps: self.sweeps,
            has_chosen: self.has_chosen,
            ..Self::new(course, self.fines.clone(), self.share, tally)
        }
    }

    /// The cost with the charges on these resources, but for a constant.
    pub fn merit(&self, course: &Course, tally: &Tally, resources: impl Iterator<Item = usize>) -> f64 {
        let charged = |s: usize| {
            let dispatch = course.stacks.dispatch(tally, s, &self.charges[s]);
            dispatch.cost
                + self.charges[s].change(self.totals[s] / course.market.sizes.reaches[s], dispatch.total)
        };
        tally.cost + resources.map(charged).sum::<f64>()
    }

    /// Whether the style lets the walk go there.
    pub fn allows(&self, course: &Course, tally: &Tally, cost_to_beat: f64) -> bool {
        let is_capped = course.style.is_capped && is_cheaper(self.cost, cost_to_beat);
        !is_capped || is_cheaper(course.outcome(tally).1, cost_to_beat)
    }

    /// Takes the set of slots that lowers the merit most.
    pub fn next(
        &self,
        course: &Course,
        slots: &[Slot; SLOTS],
        cost_to_beat: f64,
        lots: &mut impl Rng,
    ) -> Self {
        let filled =
            (0..SLOTS).filter(|&slot| slots[slot].movers > 0.0).fold(0_u32, |set, slot| set | 1 << slot);
        let altered = course.stacks.altered(slots.iter().map(|slot| &slot.change));
        let with = |set: u32| {
            let mut tally = self.tally.clone();
            (0..SLOTS).filter(|slot| set >> slot & 1 == 1).for_each(|slot| tally.apply(&slots[slot].change));
            (self.merit(course, &tally, altered.iter().copied()), set, tally)
        };
        let sets = (1..=filled).filter(|set| set & !filled == 0).map(with);
        let sets = sets.filter(|(_, _, tally)| self.allows(course, tally, cost_to_beat));
        let (_, best, tally) = sets.fold(with(0), |best, other| if other.0 < best.0 { other } else { best });
        let taken: [bool; SLOTS] = std::array::from_fn(|slot| best >> slot & 1 == 1);

        let growth = if 2 * best.count_ones() > filled.count_ones() || filled == 0 {
            GROWTH
        } else {
            GROWTH.powi(-SHRINKING)
        };
        let share =
            (self.share * growth).min(MOST_SHARE).max(FEWEST_RESPONDERS / course.census.movers).min(1.0);
        let is_too_safe =
            self.excesses.iter().all(|&excess| excess == 0.0) || !is_cheaper(self.cost, cost_to_beat);
        let fines = self.fines.next(&self.excesses, is_too_safe, course.style.rise * self.share, lots);
        Self {
            sweeps: self.sweeps + self.share,
            has_chosen: self.has_chosen || (0..SLOTS).any(|slot| taken[slot] && slots[slot].choosers > 0.0),
            is_exact: self.is_exact && (0..SLOTS).all(|slot| !taken[slot] || slots[slot].rounders == 0.0),
            taken,
            ..Self::new(course, fines, share, tally)
        }
    }
}

/// By more than the rounding errors that a walk's changes add up to.
pub(super) fn is_cheaper(cost: f64, other: f64) -> bool {
    cost + COST_ERROR * cost.abs() < other
}
