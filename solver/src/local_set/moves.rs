//! Points for a search to move to, which only a quick set can give.

use super::LocalSet;
use crate::{Point, dot};

impl LocalSet {
    /// The `count` points that cost least at `prices`, cheapest first, if the set is small enough to list.
    pub fn cheapest(&self, prices: &[f64], count: usize) -> Option<Vec<Point>> {
        const MOST_LISTED: f64 = 1024.0;
        let diagram = self.diagram.as_ref().filter(|diagram| diagram.paths <= MOST_LISTED)?;
        let costs = self.priced_costs(1.0, prices);
        let (mut ranked, mut table) = (Vec::new(), Vec::new());
        diagram.each_path(&mut |values| {
            ranked.push((dot(&costs, values), table.len()));
            table.extend_from_slice(values);
        });
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let values = |&(_, start): &(f64, usize)| table[start..][..costs.len()].to_vec();
        Some(ranked.iter().take(count).map(|entry| self.evaluate(values(entry))).collect())
    }

    /// For a quick set, a good point to move to from `from`, when changing the use of a resource by
    /// some amount costs `charge(resource, amount)`. Variables are charged as if each moved alone.
    pub fn best_move(&self, from: &[f64], charge: impl Fn(usize, f64) -> f64) -> Option<Point> {
        let (values, _) = self.diagram.as_ref()?.shortest(|variable| {
            let now = from[variable];
            let unit = |way: f64| -> f64 {
                let charges = self.usage_of[variable].iter().map(|&(s, factor)| charge(s, way * factor));
                way * self.costs[variable] + charges.sum::<f64>()
            };
            let up = if now < self.set.upper[variable] { unit(1.0) } else { 0.0 };
            let down = if now > self.set.lower[variable] { unit(-1.0) } else { 0.0 };
            move |value: f64| up * (value - now).max(0.0) + down * (now - value).max(0.0)
        })?;
        (values != from).then(|| self.evaluate(values))
    }
}
