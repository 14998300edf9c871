//! What the agents' points add up to, with the slack that they offer.
//!
//! A *slack* is a variable that can take up a change in one total with nothing else moving, such as a purchase from
//! the grid. Were it to respond like any other, each move that needs it would first have to pay a fine. So slacks are
//! counted at their least usage, and what they could add is stacked in *steps* by its cost, as in a merit order.
//!
//! All amounts here are in typical agents.

use haggle_solver::{Charge, Kink, Point, Slack};

use crate::agent::Agent;
use crate::auto::market::Market;
use crate::wire::{Sparse, summand};

/// The steps on each side of the one that costs nothing at the prices. Each is this many times as wide in cost as
/// the one before, and the first begins at this share of the price level.
const SIDE_STEPS: usize = 4;
const STEP_RATIO: f64 = 3.0;
const FIRST_STEP: f64 = 0.01;
pub(super) const STEPS: usize = 2 * SIDE_STEPS + 1;
/// A narrower step is what rounding has left of an empty one.
const EMPTY: f64 = 1e-9;

summand! {
    pub(super) struct Tally: Totals {
        pub cost: f64,
        pub usage: Vec<f64>,
        /// Stack after stack: what each step can add to the usage, and what all of that costs.
        widths: Vec<f64>,
        costs: Vec<f64>,
    }
}

summand! {
    /// Of a tally.
    pub(super) struct Change {
        cost: f64,
        pub usage: Sparse,
        widths: Sparse,
        costs: Sparse,
    }
}

/// Which resources have stacks. Known to all.
#[derive(Default)]
pub(super) struct Stacks {
    /// By resource, where its steps begin.
    starts: Vec<Option<usize>>,
    /// By stack, its resource.
    owners: Vec<usize>,
    steps: usize,
}

/// Some slack of about the same cost.
#[derive(Clone, Copy)]
pub(super) struct Step {
    number: usize,
    width: f64,
    unit_cost: f64,
}

/// The cheapest use of a stack.
pub(super) struct Dispatch {
    pub total: f64,
    pub cost: f64,
    /// How much of each step is taken, from 0 to 1.
    shares: [f64; STEPS],
}

impl Stacks {
    pub fn new(has_stack: impl Iterator<Item = bool>) -> Self {
        let mut stacks = Self::default();
        for has_stack in has_stack {
            stacks.owners.extend(has_stack.then_some(stacks.starts.len()));
            stacks.starts.push(has_stack.then_some(stacks.steps));
            stacks.steps += if has_stack { STEPS } else { 0 };
        }
        stacks
    }

    fn zeros(&self) -> Tally {
        let steps = vec![0.0; self.steps];
        Tally { cost: 0.0, usage: vec![0.0; self.starts.len()], widths: steps.clone(), costs: steps }
    }

    /// The change by `tally`, or by nothing; with room for slack or without.
    pub fn change(&self, tally: Option<&Tally>, with_slack: bool) -> Change {
        let steps = |part: fn(&Tally) -> &[f64]| match tally {
            Some(tally) if with_slack => Sparse::of(part(tally)),
            _ => Sparse::zeros(if with_slack { self.steps } else { 0 }),
        };
        Change {
            cost: tally.map_or(0.0, |tally| tally.cost),
            usage: tally.map_or_else(|| Sparse::zeros(self.starts.len()), |tally| Sparse::of(&tally.usage)),
            widths: steps(|tally| &tally.widths),
            costs: steps(|tally| &tally.costs),
        }
    }

    /// The resources whose totals or stacks some of the `changes` may alter.
    pub fn altered<'a>(&self, changes: impl Iterator<Item = &'a Change>) -> Vec<usize> {
        let mut is_altered = vec![false; self.starts.len()];
        for change in changes {
            change.usage.terms.iter().for_each(|term| is_altered[term.0] = true);
            let steps = change.widths.terms.iter().chain(&change.costs.terms);
            steps.for_each(|term| is_altered[self.owners[term.0 / STEPS]] = true);
        }
        (0..is_altered.len()).filter(|&s| is_altered[s]).collect()
    }

    /// The slack of an agent at this point, as far as it can matter.
    pub fn slacks(&self, agent: &Agent, market: &Market, variables: &[usize], point: &Point) -> Vec<Slack> {
        let mut slacks = agent.set.slacks(variables, &point.values);
        slacks.retain(|slack| self.starts[slack.resource].is_some());
        for slack in &mut slacks {
            let far =
                agent.count() * market.sizes.reaches[slack.resource] + market.usage[slack.resource].abs();
            (slack.down, slack.up) = (slack.down.min(far.ceil()), slack.up.min(far.ceil()));
        }
        slacks
    }

    /// One agent's terms.
    pub fn tally(&self, market: &Market, point: &Point, slacks: &[Slack]) -> Tally {
        let mut tally = Tally { cost: point.cost, ..self.zeros() };
        tally
            .usage
            .iter_mut()
            .enumerate()
            .for_each(|(s, used)| *used = point.usage[s] / market.sizes.reaches[s]);
        for slack in slacks {
            let (unit, range) = (market.sizes.reaches[slack.resource], slack.down + slack.up);
            let place = self.starts[slack.resource].unwrap_or_default() + step_of(market, slack);
            tally.cost -= slack.unit_cost * slack.down;
            tally.usage[slack.resource] -= slack.down / unit;
            tally.widths[place] += range / unit;
            tally.costs[place] += slack.unit_cost * range;
        }
        tally
    }

    /// Rounds the width of each step in its resource's own unit, and its cost with it. Returns whether any has changed.
    pub fn round_slack(&self, tally: &mut Tally, market: &Market, round: impl Fn(f64) -> f64) -> bool {
        let mut is_rounded = false;
        for (start, unit) in
            self.starts.iter().zip(&market.sizes.reaches).filter_map(|(start, unit)| Some(((*start)?, unit)))
        {
            for (width, cost) in tally.widths[start..][..STEPS].iter_mut().zip(&mut tally.costs[start..]) {
                let rounded = round(*width * unit) / unit;
                if (rounded - *width).abs() > EMPTY {
                    (*cost, *width, is_rounded) = (*cost * rounded / *width, rounded, true);
                }
            }
        }
        is_rounded
    }

    /// The steps of a resource that are not empty, from the cheapest.
    pub fn steps<'a>(&self, tally: &'a Tally, resource: usize) -> impl DoubleEndedIterator<Item = Step> + 'a {
        let (start, count) = self.starts[resource].map_or((0, 0), |start| (start, STEPS));
        let step = move |number: usize| {
            let width = tally.widths[start + number];
            (width > EMPTY).then(|| Step { number, width, unit_cost: tally.costs[start + number] / width })
        };
        (0..count).filter_map(step)
    }

    /// Takes each step for as long as it costs less than it saves of the `charge` on the total.
    pub fn dispatch(&self, tally: &Tally, resource: usize, charge: &Charge) -> Dispatch {
        let mut dispatch = Dispatch { total: tally.usage[resource], cost: 0.0, shares: [0.0; STEPS] };
        for step in self.steps(tally, resource) {
            let taken = (charge.where_slope_reaches(-step.unit_cost) - dispatch.total).clamp(0.0, step.width);
            dispatch.total += taken;
            dispatch.cost += taken * step.unit_cost;
            dispatch.shares[step.number] = taken / step.width;
        }
        dispatch
    }

    /// What is left of the `charge` on a total once the stack is dispatched, as a charge on the usage without it.
    /// This is their infimal convolution: the steps go between the charge's own pieces, in the order of their slopes.
    pub fn eased(&self, tally: &Tally, resource: usize, charge: &Charge) -> Charge {
        let useful = || self.steps(tally, resource).rev().filter(|step| -step.unit_cost > charge.slope);
        let (mut taken, mut steps) = (useful().map(|step| step.width).sum::<f64>(), useful().peekable());
        let (mut eased, mut slope) = (Charge::price(charge.slope), charge.slope);
        for kink in &charge.kinks {
            let beyond = slope + kink.rise;
            while let Some(step) = steps.next_if(|step| -step.unit_cost < beyond) {
                let rise = (-step.unit_cost - slope).max(0.0);
                eased.kinks.push(Kink { at: kink.at - taken, rise });
                (slope, taken) = (slope + rise, taken - step.width);
            }
            eased.kinks.push(Kink { at: kink.at - taken, rise: beyond - slope });
            slope = beyond;
        }
        eased
    }
}

/// By what a further unit costs at the prices, from the most profitable to the dearest.
fn step_of(market: &Market, slack: &Slack) -> usize {
    let reduced = (slack.unit_cost + market.prices[slack.resource]) * market.sizes.reaches[slack.resource]
        / market.level;
    let edges = std::iter::successors(Some(FIRST_STEP), |edge| Some(edge * STEP_RATIO));
    let distance = edges.take(SIDE_STEPS).filter(|&edge| reduced.abs() > edge).count();
    if reduced < 0.0 { SIDE_STEPS - distance } else { SIDE_STEPS + distance }
}

impl Dispatch {
    /// By how much one slack's variable moves.
    pub fn movement(&self, market: &Market, slack: &Slack) -> f64 {
        (self.shares[step_of(market, slack)] * (slack.down + slack.up) - slack.down) / slack.factor
    }
}

impl Tally {
    pub fn apply(&mut self, change: &Change) {
        self.cost += change.cost;
        change.usage.add_to(&mut self.usage);
        change.widths.add_to(&mut self.widths);
        change.costs.add_to(&mut self.costs);
    }

    pub fn add(&mut self, other: &Self, multiple: f64) {
        self.cost += multiple * other.cost;
        for (mine, theirs) in [
            (&mut self.usage, &other.usage),
            (&mut self.widths, &other.widths),
            (&mut self.costs, &other.costs),
        ] {
            mine.iter_mut().zip(theirs).for_each(|(mine, theirs)| *mine += multiple * theirs);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_eased_charge_is_what_the_best_dispatch_costs() {
        let stacks = Stacks::new([true].into_iter());
        let mut tally = stacks.zeros();
        for (number, width, unit_cost) in [(0, 1.0, -9.0), (2, 3.0, -2.0), (5, 2.0, 0.5), (8, 4.0, 7.0)] {
            (tally.widths[number], tally.costs[number]) = (width, width * unit_cost);
        }
        let charge = Charge::price(0.25).above(6.0, 4.0).below(2.0, 3.0);
        let eased = stacks.eased(&tally, 0, &charge);
        let cost_at = |usage: f64| {
            let dispatch = stacks.dispatch(&Tally { usage: vec![usage], ..tally.clone() }, 0, &charge);
            dispatch.cost + charge.change(0.0, dispatch.total)
        };
        for usage in (-20..20).map(|half| f64::from(half) / 2.0) {
            assert!((eased.change(0.0, usage) - (cost_at(usage) - cost_at(0.0))).abs() < 1e-12, "{usage}");
        }
        // The first step always pays, and the second until the upper limit.
        assert_eq!(cost_at(3.0), -9.0 - 2.0 * 2.0 + 0.25 * 6.0 - 3.0 * 2.0);
    }
}
