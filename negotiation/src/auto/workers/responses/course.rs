//! What stays the same through one walk: the charges on the totals, apart from the fines.
//!
//! All amounts here are in typical agents.

use haggle_solver::Charge;
use rand::Rng;

use super::fines::Fine;
use super::style::Style;
use super::tally::{Stacks, Tally};
use crate::agent::Agent;
use crate::auto::market::Market;
use crate::census::Census;
use crate::limits::{Range, Terms};
use crate::wire::Common;

/// A square cost is followed by chords that end this far from the relaxation's total.
const CHORD_ENDS: [f64; 7] = [-9.0, -3.0, -1.0, 0.0, 1.0, 3.0, 9.0];
/// In price levels: a fine that no slack's cost comes near.
const PROHIBITIVE: f64 = 1e9;

pub(super) struct Course {
    pub market: Common<Market>,
    pub stacks: Common<Stacks>,
    pub census: Common<Census>,
    /// Where each total is to lie: within its hard limits, and under the height that its peaks aim at.
    pub aims: Vec<Range>,
    /// The charges without fines: the public costs, and θ·λ for what is used within the limits.
    unfined: Vec<Charge>,
    pub style: Style,
    /// The charges under which slack is dispatched for a plan.
    pub strict: Vec<Charge>,
}

impl Course {
    pub fn new(agent: &Agent, market: Common<Market>, stacks: Common<Stacks>, style: Style) -> Self {
        let (census, mut lots) = (agent.census(), agent.common_lots());
        let totals = agent.summary.plan.as_ref().map(|plan| plan.usage.as_slice());
        let (limits, count) = (&census.limits, market.sizes.reaches.len());
        let scaled = |s: usize, range: Range| Range {
            lower: range.lower / market.sizes.reaches[s],
            upper: range.upper / market.sizes.reaches[s],
        };
        let mut aims = limits.hard.clone();
        // A peak aims somewhere between its height in the relaxation and in the plan.
        for peak in &limits.costs.peaks {
            let relaxed = peak.height(&market.usage);
            let height =
                relaxed + lots.random::<f64>() * totals.map_or(0.0, |totals| peak.height(totals) - relaxed);
            peak.resources.iter().for_each(|&s| aims[s].upper = aims[s].nearest(height));
        }
        let aims: Vec<Range> = (0..count).map(|s| scaled(s, aims[s])).collect();
        let public = |s: usize, trust: f64| {
            let (Terms { range, steepest, square, target }, unit) =
                (limits.terms(s), market.sizes.reaches[s]);
            let price = if square > 0.0 { 0.0 } else { trust * market.prices[s] * unit };
            let charge =
                chords(square * unit * unit, market.usage[s] / unit, price - 2.0 * square * target * unit);
            match steepest.is_finite() {
                true => fenced(charge, scaled(s, range), steepest * unit - price, steepest * unit + price),
                false => charge,
            }
        };
        let fine = PROHIBITIVE * market.level;
        Self {
            unfined: (0..count).map(|s| public(s, style.trust)).collect(),
            strict: (0..count).map(|s| fenced(public(s, 0.0), aims[s], fine, fine)).collect(),
            aims,
            style,
            census,
            market,
            stacks,
        }
    }

    /// Beyond an aim, each unit costs the whole price and the `fine`.
    pub fn charge(&self, s: usize, fine: Fine) -> Charge {
        let untrusted = (1.0 - self.style.trust) * self.market.prices[s] * self.market.sizes.reaches[s];
        let (under, over) = (fine.under * self.market.level, fine.over * self.market.level);
        fenced(
            self.unfined[s].clone(),
            self.aims[s],
            over + untrusted.max(0.0),
            under + (-untrusted).max(0.0),
        )
    }

    /// The totals in their own units once the slack is dispatched for a plan, and the cost with the public ones.
    pub fn outcome(&self, tally: &Tally) -> (Vec<f64>, f64) {
        let mut cost = tally.cost;
        let total = |(s, charge): (usize, &Charge)| {
            let dispatch = self.stacks.dispatch(tally, s, charge);
            cost += dispatch.cost;
            dispatch.total * self.market.sizes.reaches[s]
        };
        let totals: Vec<f64> = self.strict.iter().enumerate().map(total).collect();
        cost += self.census.limits.costs.cost(&totals);
        (totals, cost)
    }

    pub fn all_fit(&self, totals: &[f64]) -> bool {
        self.census.limits.all_fit(totals)
    }
}

fn fenced(charge: Charge, range: Range, fine_over: f64, fine_under: f64) -> Charge {
    charge.above(range.upper, fine_over.max(0.0)).below(range.lower, fine_under.max(0.0))
}

/// `price`·T + `square`·T², by chords around `centre`.
fn chords(square: f64, centre: f64, price: f64) -> Charge {
    let slope = |chord: usize| square * (2.0 * centre + CHORD_ENDS[chord] + CHORD_ENDS[chord + 1]);
    let inner = 1..CHORD_ENDS.len() - 1;
    inner.fold(Charge::price(price + slope(0)), |charge, end| {
        charge.above(centre + CHORD_ENDS[end], square * (CHORD_ENDS[end + 1] - CHORD_ENDS[end - 1]))
    })
}
