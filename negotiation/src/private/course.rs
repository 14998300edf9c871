//! The prices, and their steps along the noisy excess. All of it follows from noisy totals, so it costs no privacy.
//!
//! Prices and amounts are oriented. An excess is measured in its resource's size, and a step in temperatures, since
//! a total changes by about its own size for each.

use haggle_model::Resource;

use super::noise::Reading;
use super::responder::orientation;
use super::schedule::Schedule;
use super::survey::Survey;

/// The first temperature, in stiffnesses. Totals then follow the prices almost linearly.
const HOTTEST: f64 = 4.0;
/// The last is this many for each size's worth of spread, so that errors in the prices move the totals by little; and
/// at least so many, or prices would take too long to settle. Each stiffness costs a fleet about 3%.
const HEAT_PER_SPREAD: f64 = 7.0;
const COLDEST: f64 = 0.35;
/// Where the highest price is under this many stiffnesses, tastes would drown it, so they shrink with it; but by no
/// more than this factor.
const USUAL_PRICE: f64 = 3.0;
const MOST_SHRINKING: f64 = 16.0;
/// Beyond this many stiffnesses, prices have far to go in steps of a temperature, so it grows with them, by up to this factor.
const FAR_PRICE: f64 = 8.0;
const MOST_GROWTH: f64 = 1.5;
/// In spreads. With that, about nine first checks in ten find a plan among two dozen tight limits.
const MARGIN: f64 = 3.0;
/// The share of the excess that a step removes: while cooling, and after it.
const COOLING_GAIN: f64 = 0.66;
const STEADY_GAIN: f64 = 0.5;
/// The factors on a resource's steps while an excess lasts, and when a clear one swings to the other side.
const BOOST: f64 = 1.3;
const DAMPING: f64 = 0.7;
/// No price may remove an excess at all, and one that ran away would drown the costs. A higher cap gains nothing.
const MOST_BOOST: f64 = 8.0;
/// The share of a resource's users who still change at the end: at least, and for each size's worth of noise.
const LEAST_UNREST: f64 = 0.03;
const UNREST: f64 = 2.0;
/// A larger excess takes no longer step, since usage falls exponentially with the price.
const MOST_EXCESS: f64 = 3.0;
/// Steps shorten by this factor for each size's worth of a round's noise.
const CAUTION: f64 = 2.75;
/// Friction is low where a round's noise is, because it takes long to move all prices together.
const LEAST_FRICTION: f64 = 0.1;
const MOST_FRICTION: f64 = 0.3;
/// Each failed check lengthens the step of all prices together by this factor.
const LIFT: f64 = 4.0;
/// An overrun resource is *deaf* if a check has moved its total by less than this share of its excess. Its own step
/// then grows by this factor each time.
const UNMOVED: f64 = 0.25;
const INSISTENCE: f64 = 8.0;
/// An excess beyond this many deviations is no chance.
const CLEAR: f64 = 2.0;
/// A total may pass its limit by less than a round's noise, and not yield until its price has risen by many
/// temperatures. Only a running mean of the excess shows that, in which each round has this weight.
const SMOOTHING: f64 = 0.1;
/// An excess *lasts* while that mean is above this many of its deviations. Few are enough, since steps on a total that
/// does yield keep the mean nearer to zero than noise alone would.
const LASTING: f64 = 1.2;

#[derive(Clone)]
struct Row {
    size: f64,
    /// How far the last total may lie from where the rounds have steered it, as one deviation.
    spread: f64,
    limit: f64,
    /// The limit less its margin.
    aim: f64,
    price: f64,
    velocity: f64,
    /// A factor on its steps, which grows while an excess lasts.
    boost: f64,
    last_excess: f64,
    smoothed_excess: f64,
    /// Over the rounds after cooling.
    mean_price: f64,
}

#[derive(Clone)]
pub(super) struct Course {
    rows: Vec<Row>,
    schedule: Schedule,
    stiffness: f64,
    /// The last temperature in stiffnesses, before it shrinks.
    last_heat: f64,
    pub last_temperature: f64,
}

impl Course {
    /// `noise` is the deviation of the mean of all totals after cooling. Missing `prices` are zero.
    pub fn new(
        resources: &[Resource],
        survey: &Survey,
        schedule: Schedule,
        noise: f64,
        prices: &[f64],
    ) -> Self {
        let row = |(s, resource): (usize, &Resource)| {
            let (limit, size) = (orientation(resource) * resource.limit(), survey.sizes[s]);
            let unrest = (LEAST_UNREST + UNREST * (noise + survey.amount) / size).min(1.0);
            let spread = (noise * noise + unrest * survey.amount * size).sqrt() / size;
            let margin = MARGIN * spread;
            let price = prices.get(s).map_or(0.0, |price| price.max(0.0));
            let aim = limit - size * margin / (1.0 + margin);
            Row {
                size,
                spread,
                limit,
                aim,
                price,
                velocity: 0.0,
                boost: 1.0,
                last_excess: 0.0,
                smoothed_excess: 0.0,
                mean_price: price,
            }
        };
        let rows: Vec<Row> = resources.iter().enumerate().map(row).collect();
        let mut spreads: Vec<f64> = rows.iter().map(|row| row.spread).collect();
        spreads.sort_by(f64::total_cmp);
        let spread = spreads.get(rows.len() / 2).copied().unwrap_or_default();
        let last_heat = (HEAT_PER_SPREAD * spread).clamp(COLDEST, HOTTEST);
        let mut course =
            Self { rows, schedule, stiffness: survey.stiffness, last_heat, last_temperature: 0.0 };
        course.set_last_temperature();
        course
    }

    fn set_last_temperature(&mut self) {
        let highest = self.rows.iter().map(|row| row.price).fold(0.0, f64::max);
        let scale = (highest / USUAL_PRICE).clamp(self.stiffness / MOST_SHRINKING, self.stiffness);
        let by_travel = (highest / FAR_PRICE).min(MOST_GROWTH * self.stiffness);
        self.last_temperature = self.last_heat * scale.max(by_travel);
    }

    pub fn temperature_after(&self, round: u64) -> f64 {
        let ratio = self.last_temperature / (HOTTEST * self.stiffness);
        HOTTEST * self.stiffness * libm::pow(ratio, self.schedule.cooling_by(round))
    }

    pub fn prices(&self) -> Vec<f64> {
        self.rows.iter().map(|row| row.price).collect()
    }

    /// The best guess so far: the latest prices while cooling, and then their mean.
    pub fn mean_prices(&self) -> Vec<f64> {
        self.rows.iter().map(|row| row.mean_price).collect()
    }

    /// Nesterov's step, after the sum that ends with `round`.
    pub fn next(&self, seen: &Reading, round: u64) -> Self {
        let (temperature, steady) = (self.temperature_after(round), self.schedule.steady_by(round));
        let (gain, weight) =
            if steady > 0.0 { (STEADY_GAIN, (seen.share / steady).min(1.0)) } else { (COOLING_GAIN, 1.0) };
        let mut next = self.clone();
        for (row, total) in next.rows.iter_mut().zip(&seen.totals) {
            let noise = seen.deviation / row.size;
            let excess = ((total - row.aim) / row.size).clamp(-MOST_EXCESS, MOST_EXCESS);
            row.adapt(excess, noise);
            let push = row.boost * gain / (1.0 + CAUTION * noise) * excess;
            let momentum = 1.0 - (LEAST_FRICTION + noise).min(MOST_FRICTION);
            row.velocity = (momentum * row.velocity + push).max(-row.price / temperature);
            row.price = (row.price + temperature * (momentum * row.velocity + push)).max(0.0);
            row.mean_price += weight * (row.price - row.mean_price);
        }
        if steady == 0.0 {
            next.set_last_temperature();
        }
        next
    }

    /// The prices to try after all `checks` so far gave exact totals beyond some limit, the last at these `prices`. Each
    /// takes a plain step to its aim. That mostly moves usage among the priced resources, so any excess that they have
    /// in the mean raises them all by much more.
    pub fn mended(&self, prices: &[f64], checks: &[Vec<f64>]) -> Vec<f64> {
        let mut mended = prices.to_vec();
        let Some(totals) = checks.last() else { return mended };
        let excess = |s: usize| (totals[s] - self.rows[s].aim) / self.rows[s].size;
        let tight: Vec<usize> = (0..prices.len()).filter(|&s| prices[s] > 0.0 || excess(s) > 0.0).collect();
        let mean = tight.iter().map(|&s| excess(s)).sum::<f64>() / tight.len() as f64;
        let lift = libm::pow(LIFT, checks.len() as f64) * mean.max(0.0);
        for s in tight {
            let row = &self.rows[s];
            let deafness =
                checks.windows(2).rev().take_while(|pair| row.is_deaf(pair[0][s], pair[1][s])).count();
            let gain = COOLING_GAIN * libm::pow(INSISTENCE, deafness as f64);
            let step = (gain * excess(s) + lift).clamp(-MOST_EXCESS, MOST_EXCESS);
            // A deaf resource's price was still rising when the rounds ended, and its mean lags behind.
            let least = if deafness > 0 { row.price } else { 0.0 };
            mended[s] = (prices[s] + self.last_temperature * step).max(least);
        }
        mended
    }
}

impl Row {
    fn is_deaf(&self, last_total: f64, total: f64) -> bool {
        total > self.limit && (total - last_total).abs() < UNMOVED * (total - self.aim)
    }

    /// Lengthens the steps while an excess lasts, and shortens them where it swings.
    fn adapt(&mut self, excess: f64, noise: f64) {
        let last = std::mem::replace(&mut self.last_excess, excess);
        let is_clear = excess.abs().min(last.abs()) > CLEAR * noise + self.spread;
        self.smoothed_excess += SMOOTHING * (excess - self.smoothed_excess);
        let smoothed_noise = noise * (SMOOTHING / (2.0 - SMOOTHING)).sqrt();
        self.boost = if excess > 0.0 && self.smoothed_excess > LASTING * smoothed_noise {
            (self.boost * BOOST).min(MOST_BOOST)
        } else if is_clear && (excess > 0.0) != (last > 0.0) {
            self.boost.min(1.0) * DAMPING
        } else {
            self.boost.min(self.boost.sqrt())
        };
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::super::gaussian::gaussian;
    use super::*;

    /// Plain steps would take the price about six temperatures in these rounds, and steps without a cap up to thousands.
    #[test]
    fn a_lasting_excess_below_a_rounds_noise_takes_its_price_far_but_not_without_bound() {
        const NOISE: u16 = 700;
        let resources = [Resource { name: "edge".into(), lower: f64::NEG_INFINITY, upper: 1e4 }];
        let survey = Survey { stiffness: 1.0, amount: 4.0, sizes: vec![1e4] };
        let schedule = Schedule { rounds: 110 };
        let travel = |seed: u64| {
            let mut random = rand_chacha::ChaCha12Rng::seed_from_u64(seed);
            let mut course = Course::new(&resources, &survey, schedule, 80.0, &[]);
            for round in 41..=80 {
                let share = schedule.spent_by(round) - schedule.spent_by(round - 1);
                let totals = vec![1.04e4 + gaussian(NOISE, &mut random) as f64];
                course = course.next(&Reading { totals, deviation: NOISE.into(), share }, round);
            }
            course.prices()[0] / course.last_temperature
        };
        let mut travels: Vec<f64> = (0..20).map(travel).collect();
        travels.sort_by(f64::total_cmp);
        let (median, furthest) = (travels[10], travels[19]);
        assert!(median > 20.0 && furthest < 80.0, "{travels:?}");
    }

    #[test]
    fn only_a_resource_that_a_check_leaves_unmoved_catches_up_with_its_latest_price() {
        let resources = ["deaf", "settled"].map(|name| Resource {
            name: name.into(),
            lower: f64::NEG_INFINITY,
            upper: 1e4,
        });
        let survey = Survey { stiffness: 1.0, amount: 4.0, sizes: vec![1e4; 2] };
        let schedule = Schedule { rounds: 110 };
        let mut course = Course::new(&resources, &survey, schedule, 80.0, &[1.0, 1.0]);
        let totals = vec![1.01e4, course.rows[1].aim];
        for round in 3..=schedule.rounds {
            let share = schedule.spent_by(round) - schedule.spent_by(round - 1);
            course = course.next(&Reading { totals: totals.clone(), deviation: 700.0, share }, round);
        }
        let (prices, latest) = (course.mean_prices(), course.prices());
        let after = |checks: &[Vec<f64>]| course.mended(&prices, checks);
        let moved = vec![1.1e4, totals[1]];
        assert!(after(&[moved, totals.clone()])[0] < latest[0]);
        let unmoved = after(&[totals.clone(), totals]);
        assert!(unmoved[0] >= latest[0] && unmoved[1] < 1.2, "{unmoved:?}");
    }
}
