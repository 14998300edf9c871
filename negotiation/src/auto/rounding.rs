//! From a blend zᵢ to a point of Xᵢ near it.

use haggle_solver::{LocalSet, Point, dot};
use rand::Rng;

use super::market::Market;

impl Market {
    /// zᵢ with its integer part rounded, if that is in Xᵢ or can be made so; that reaches inside the
    /// hull, as general integers need. Otherwise the pool's heaviest integer part.
    pub(super) fn nearest_point(&self, set: &mut LocalSet) -> Point {
        let blend = self.hull.blend();
        let (heaviest, weight) = self.hull.heaviest_pattern(set);
        let is_split = weight < 1.0 - 1e-6;
        let rounded = if is_split { self.completed(set, blend.clone()) } else { set.member(blend.clone()) };
        let heaviest = set.evaluate(heaviest);
        let distance = |point: &Point| set.integer_distance(&point.values, &blend);
        rounded.filter(|point| distance(point) <= distance(&heaviest) + 1e-9).unwrap_or(heaviest)
    }

    /// zᵢ with each integer rounded by lot. Where that leaves the set, a point of the pool, with the
    /// light ones favoured.
    pub(super) fn drawn_point(&self, set: &mut LocalSet, random: &mut impl Rng) -> Point {
        let near = set.is_quick().then(|| {
            let mut values = self.hull.blend();
            set.round_by_lot(&mut values, || random.random());
            self.completed(set, values)
        });
        near.flatten().unwrap_or_else(|| set.evaluate(self.hull.draw(random, 0.25)))
    }

    /// A point with the integer part of `values`, rounded, and with their continuous part if that fits it.
    fn completed(&self, set: &mut LocalSet, values: Vec<f64>) -> Option<Point> {
        if let Some(point) = set.member(values.clone()) {
            return Some(point);
        }
        let best = set.respond_within(&values, &self.position.prices).point?;
        if !set.is_quick() {
            return Some(best);
        }
        // An agent that is indifferent would jump to any end of its range, so it is drawn back towards zᵢ.
        let away: Vec<f64> = best.usage.iter().zip(&self.hull.usage).map(|(to, from)| to - from).collect();
        let pull = 1e6 * best.cost.abs().max(1.0) / dot(&away, &away).max(1e-12);
        let back =
            set.respond_within(&values, &away.iter().map(|part| pull * part).collect::<Vec<_>>()).point?;
        let way: Vec<f64> = back.usage.iter().zip(&best.usage).map(|(to, from)| to - from).collect();
        let share = (-dot(&away, &way) / dot(&way, &way).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        let between = best.values.iter().zip(&back.values).map(|(from, to)| from + share * (to - from));
        set.member(between.collect()).or(Some(best))
    }
}
