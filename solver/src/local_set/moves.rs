//! Points for a search to move to, which only a quick set can give.

use super::LocalSet;
use crate::{Point, dot};

/// A charge is not linear where a step meets a limit, so this many steps each way are charged exactly.
const EXACT_STEPS: usize = 4;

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
        self.halt.count_work(3 * self.diagram.as_ref()?.work());
        let (values, _) = self.diagram.as_ref()?.shortest(|variable| {
            let now = from[variable];
            let change = |step: f64| -> f64 {
                let charges = self.usage_of[variable].iter().map(|&(s, factor)| charge(s, step * factor));
                step * self.costs[variable] + charges.sum::<f64>()
            };
            // Longer steps are charged at the rate of the longest that is worked out.
            let charges = |way: f64, room: f64| {
                let steps = room.min(EXACT_STEPS as f64).ceil().max(0.0) as usize;
                let exact: [f64; EXACT_STEPS] =
                    std::array::from_fn(|k| if k < steps { change(way * (k + 1) as f64) } else { 0.0 });
                move |distance: f64| {
                    let step = (distance.ceil() as usize).clamp(1, steps.max(1));
                    exact[step - 1] * distance / step as f64
                }
            };
            let (up, down) =
                (charges(1.0, self.set.upper[variable] - now), charges(-1.0, now - self.set.lower[variable]));
            move |value: f64| {
                if value == now {
                    0.0
                } else if value > now {
                    up(value - now)
                } else {
                    down(now - value)
                }
            }
        })?;
        (values != from).then(|| self.evaluate(values))
    }
}
