//! The set of a party that has a solver of its own. All that is known of it are the offers that it has made.
//!
//! A point's values are the offer's cost, its use of each resource that the party touches, and its own values.

use std::sync::Arc;

use haggle_model::tolerance::ROUNDING;

use crate::barrier::program::{Column, Program};
use crate::{Answer, Charge, Halt, Point, dot};

/// The work that a call counts for. Its true time would make runs differ.
pub(crate) const CALL_WORK: usize = 200_000;
/// The relaxation mixes at most so many offers: those that were of use last.
const MOST_MIXED: usize = 100;
/// Where cost is not to count, the largest price is this many times what the first offer has cost.
const OVERWHELMING: f64 = 1e4;
/// Prices grow without end where there is no plan. From here on, no solver can be expected to make sense of them.
const LARGEST_PRICE: f64 = 1e12;
/// A solver's tolerances may leave a best answer this share above the best.
const EXACTNESS: f64 = 1e-6;
/// A solver may be slow, and most of its answers repeat. So calls that no bound needs are made freely only up to this
/// many, and this many for each different offer. Beyond that, one in so many is made.
const FIRST_CALLS: usize = 30;
const CALLS_PER_OFFER: usize = 3;
const ONE_CALL_IN: usize = 12;
/// Calls for a good offer under charges that are not linear.
const CALLS_FOR_CHARGES: usize = 3;

/// What a party's own solver proposes to do.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Offer {
    /// Without the prices. Lower is better, whatever the network's sense.
    pub cost: f64,
    /// One amount for each resource of the network.
    pub usage: Vec<f64>,
    /// One for each of the solver's variables.
    pub values: Vec<f64>,
}

impl Offer {
    pub fn new(cost: f64, usage: Vec<f64>, values: Vec<f64>) -> Self {
        Self { cost, usage, values }
    }
}

/// A party's own solver behind its driver, which keeps the clock and checks each offer's numbers.
pub trait Oracle: Send + Sync {
    /// The offers that have come in, each with the prices that it answers. They need not be these.
    fn ask(&self, prices: &[f64], halt: &Halt) -> Vec<(Vec<f64>, Offer)>;

    /// Notes what the solver has done wrong, for its owner.
    fn blame(&self, fault: &str);

    /// The first such fault.
    fn fault(&self) -> Option<String>;
}

#[derive(Default)]
pub(crate) struct Menu {
    pub oracle: Option<Arc<dyn Oracle>>,
    /// Its answers are best responses, as far as anything has shown.
    is_exact: bool,
    /// The positive factor on an offer's cost in the agent's objective.
    weight: f64,
    touched: Vec<usize>,
    /// Never reordered, since the relaxation's weights refer to them.
    offers: Vec<Point>,
    /// For each offer, the count of choices at which it was last chosen.
    chosen_at: Vec<u64>,
    choices: u64,
    /// Of the calls that no bound needs: how many were wished for, and how many made.
    wishes: usize,
    calls: usize,
    /// The prices of each answer, and what it cost at them.
    answers: Vec<(Vec<f64>, f64)>,
}

impl Menu {
    pub fn new(is_exact: bool, weight: f64, touched: Vec<usize>) -> Self {
        Self { is_exact, weight, touched, ..Self::default() }
    }

    pub fn add(&mut self, point: Point) {
        let size = |prices: &[f64]| point.usage.iter().zip(prices).map(|(u, p)| (u * p).abs()).sum::<f64>();
        let is_beaten = |(prices, least): &(Vec<f64>, f64)| {
            point.priced(prices) < least - EXACTNESS * (1.0 + point.cost.abs() + size(prices))
        };
        if !self.offers.contains(&point) {
            self.doubt(self.is_exact && self.answers.iter().any(is_beaten));
            self.offers.push(point);
            self.chosen_at.push(self.choices);
        }
    }

    fn doubt(&mut self, is_contradicted: bool) {
        if is_contradicted && std::mem::take(&mut self.is_exact) {
            let fault = "is said to be exact, but one of its offers beats another at that one's prices; no bound holds";
            self.oracle.iter().for_each(|oracle| oracle.blame(fault));
        }
    }

    /// Returns what the answer to these prices costs at them, if there is one.
    fn ask(&mut self, prices: &[f64], is_for_a_bound: bool, halt: &Halt) -> Option<f64> {
        let answered = |menu: &Self| menu.answers.iter().rev().find(|old| old.0 == prices).map(|old| old.1);
        let is_new = answered(self).is_none() && prices.iter().all(|price| price.abs() < LARGEST_PRICE);
        if is_new && (is_for_a_bound || self.grants_a_call()) {
            halt.count_work(CALL_WORK);
            let own_prices: Vec<f64> = prices.iter().map(|price| price / self.weight).collect();
            for (asked, Offer { cost, usage, values }) in self.oracle.clone()?.ask(&own_prices, halt) {
                let weighted = |price: &f64| price * self.weight;
                let asked =
                    if asked == own_prices { prices.to_vec() } else { asked.iter().map(weighted).collect() };
                let used = self.touched.iter().map(|&resource| usage[resource]);
                let values = [cost].into_iter().chain(used).chain(values).collect();
                let point = Point { values, cost: self.weight * cost, usage };
                let (priced, size) =
                    (point.priced(&asked), 1.0 + point.cost.abs() + dot(&point.usage, &asked).abs());
                self.doubt(self.offers.iter().any(|known| known.priced(&asked) < priced - EXACTNESS * size));
                self.add(point);
                self.answers.drain(..self.answers.len().saturating_sub(MOST_MIXED));
                self.answers.push((asked, priced));
            }
        }
        answered(self)
    }

    fn grants_a_call(&mut self) -> bool {
        self.wishes += 1;
        let is_granted = self.calls < FIRST_CALLS + CALLS_PER_OFFER * self.offers.len()
            || self.wishes.is_multiple_of(ONE_CALL_IN);
        self.calls += usize::from(is_granted);
        is_granted
    }

    fn best_by(&mut self, value: impl Fn(&Point) -> f64) -> Option<Point> {
        let values = self.offers.iter().map(value).enumerate().filter(|entry| entry.1 < f64::INFINITY);
        let (best, _) = values.min_by(|a, b| a.1.total_cmp(&b.1))?;
        self.choices += 1;
        self.chosen_at[best] = self.choices;
        Some(self.offers[best].clone())
    }

    /// The offer that minimises `weight`·cost + `prices`·usage, among those that are `allowed`.
    pub fn respond(
        &mut self,
        weight: f64,
        prices: &[f64],
        allowed: impl Fn(&Point) -> bool,
        halt: &Halt,
    ) -> Answer {
        let largest = prices.iter().fold(0.0, |largest, price| price.abs().max(largest));
        let factor = match weight > 0.0 {
            true => 1.0 / weight,
            false if largest > 0.0 => {
                OVERWHELMING * (1.0 + self.offers.first().map_or(0.0, |offer| offer.cost.abs())) / largest
            }
            false => 0.0,
        };
        let asked: Vec<f64> = prices.iter().map(|price| factor * price + 0.0).collect();
        let is_answered = self.ask(&asked, self.is_exact && weight > 0.0, halt).is_some();
        let value = |offer: &Point| weight * offer.cost + dot(&offer.usage, prices);
        let least = self.offers.iter().map(|offer| value(offer) - ROUNDING * (weight * offer.cost).abs());
        let least = least.fold(f64::INFINITY, f64::min);
        let bound = if is_answered && self.is_exact && weight > 0.0 { least } else { f64::NEG_INFINITY };
        Answer::new(self.best_by(|offer| if allowed(offer) { value(offer) } else { f64::INFINITY }), bound)
    }

    /// The solver knows only prices. The first are each charge's mean slope over what offers have used, and each
    /// later call moves them towards the slopes where the last answer lies.
    pub fn improve(
        &mut self,
        charges: &[(usize, Charge)],
        resources: usize,
        lots: &mut dyn FnMut() -> f64,
        halt: &Halt,
    ) -> Option<Point> {
        let mean_slope = |charge: &Charge, to: f64| {
            let to = if to == 0.0 { f64::EPSILON } else { to };
            if charge.kinks.is_empty() { charge.slope } else { charge.change(0.0, to) / to }
        };
        let mut prices = vec![0.0; resources];
        for (s, charge) in charges {
            let furthest =
                self.offers.iter().map(|offer| offer.usage[*s]).max_by(|a, b| a.abs().total_cmp(&b.abs()));
            prices[*s] = mean_slope(charge, furthest.unwrap_or_default());
        }
        for _ in 0..CALLS_FOR_CHARGES {
            self.ask(&prices, false, halt);
            let (answer, share) = (self.best_by(|offer| offer.priced(&prices))?, lots());
            for (s, charge) in charges.iter().filter(|entry| !entry.1.kinks.is_empty()) {
                prices[*s] += share * (mean_slope(charge, answer.usage[*s]) - prices[*s]);
            }
        }
        self.best_by(|offer| {
            offer.cost + charges.iter().map(|(s, c)| c.change(0.0, offer.usage[*s])).sum::<f64>()
        })
    }

    /// The largest size that some number of an offer has had.
    pub fn reach(&self, number: impl Fn(&Point) -> f64) -> f64 {
        self.offers.iter().fold(0.0, |largest, offer| number(offer).abs().max(largest))
    }

    /// The offer that comes nearest to `values`, which are a point's or those of [`Self::relaxation`].
    pub fn nearest(&self, values: &[f64]) -> Option<&Point> {
        let distance = |(place, offer): &(usize, &Point)| match values.get(offer.values.len()..) {
            Some(weights) if !weights.is_empty() => -weights.get(*place).copied().unwrap_or_default(),
            _ => offer.values.iter().zip(values).map(|(a, b)| (a - b).abs()).sum::<f64>(),
        };
        self.offers.iter().enumerate().min_by(|a, b| distance(a).total_cmp(&distance(b))).map(|entry| entry.1)
    }

    /// Zeros for the `count` values of a point, and then a weight for each offer. With a `pattern`, that offer alone.
    pub fn relaxation(&self, count: usize, pattern: Option<&[f64]>) -> Program {
        let only = pattern.and_then(|pattern| self.nearest(pattern));
        let mut latest: Vec<usize> = (0..self.offers.len()).collect();
        latest.sort_by_key(|&place| std::cmp::Reverse(self.chosen_at[place]));
        latest.retain(|&place| only.is_none_or(|only| std::ptr::eq(only, &self.offers[place])));
        latest.truncate(MOST_MIXED);
        let mut program = Program::default();
        program.columns.resize(count + self.offers.len(), Column::default());
        for &place in &latest {
            let Point { cost, usage, .. } = &self.offers[place];
            let usage = usage.iter().copied().enumerate().filter(|term| term.1 != 0.0).collect();
            let (upper, start) = (f64::INFINITY, 1.0 / latest.len() as f64);
            program.columns[count + place] =
                Column { upper, cost: *cost, usage, size: 1.0, start, ..Column::default() };
        }
        program.constrain(1.0, latest.iter().map(|place| (count + place, 1.0)).collect(), 1.0);
        program
    }
}
