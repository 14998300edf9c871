//! The prices that can give a finite bound.

use haggle_model::Resource;
use haggle_solver::LocalSet;

/// For one resource.
#[derive(Clone, Copy)]
pub(super) struct PriceRange {
    pub least: f64,
    pub most: f64,
}

impl PriceRange {
    /// For each resource the least price and minus the greatest, to be merged as maxima. An unbounded
    /// dial that uses one resource must not gain from running away.
    pub fn own_scores(set: &LocalSet, resources: usize) -> Vec<f64> {
        let mut scores = vec![f64::NEG_INFINITY; 2 * resources];
        for dial in set.dials() {
            let [(resource, factor)] = dial.usage[..] else { continue };
            for (_, way) in [(dial.endless.0, -1.0), (dial.endless.1, 1.0)].into_iter().filter(|end| end.0) {
                let score = &mut scores[2 * resource + usize::from(way * factor < 0.0)];
                *score = score.max(-way * dial.cost / factor.abs());
            }
        }
        scores
    }

    /// A price presses only against a limit that exists, whatever the dials would like.
    pub fn for_all(resources: &[Resource], scores: &[f64]) -> Vec<Self> {
        let range = |(resource, &[least, most]): (&Resource, &[f64; 2])| {
            let floor = if resource.lower.is_finite() { -f64::MAX } else { 0.0 };
            let ceiling = if resource.upper.is_finite() { f64::MAX } else { 0.0 };
            Self { least: least.clamp(floor, ceiling), most: (-most).clamp(floor, ceiling) }
        };
        resources.iter().zip(scores.as_chunks().0).map(range).collect()
    }

    pub fn nearest(self, price: f64) -> f64 {
        price.max(self.least).min(self.most)
    }
}
