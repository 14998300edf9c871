//! A good point under convex charges on the usage. Unlike a response to prices, it comes with no bound.

use super::LocalSet;
use crate::diagram::Diagram;
use crate::formulation::MOST_SIMPLEX_ROWS;
use crate::search::{Lots, Search, Task};
use crate::{Charge, Effort, Point, Room};

/// How a set is minimised under charges.
pub(super) enum Minimiser {
    /// Each resource is used by one integer variable at most, so the set's own diagram can carry the charges.
    OwnDiagram,
    /// A diagram with one more variable for each resource, which equals its usage.
    UsageDiagram(Box<Diagram>),
    /// Hundreds of usages are counts, such as of a robot's visits to each cell, and no answer yet has had one above 1.
    /// Each charge is then a price, and needs no row.
    Prices,
    Search(Box<Search>),
    /// It takes many times the work that is asked for. So while the set `owes` work, it stays where it is, and each
    /// call pays off what it would have been allowed.
    Whole {
        owes: usize,
    },
}

/// The operations that a node of a search is taken to allow.
const NODE_WORK: usize = 100_000;
/// A large set owes a solve from the start, which is about this many Newton steps.
const USUAL_STEPS: usize = 20;
/// A row for each of fewer counts than this slows a search little.
const MANY_COUNTS: usize = 100;

#[doc(hidden)]
impl LocalSet {
    /// The resources that it uses, in order.
    pub fn touched(&self) -> impl Iterator<Item = usize> {
        self.touched.iter().map(|&resource| resource as usize)
    }

    /// A point whose cost and charges are less than those of `from`, if about so many `nodes` find one. There is
    /// a charge for each of the [`Self::touched`] resources.
    pub fn improve(
        &mut self,
        charges: &[(usize, Charge)],
        from: Option<&Point>,
        nodes: u32,
        lots: Lots,
    ) -> Option<Point> {
        if self.menu.is_some() {
            return self.improve_offer(charges, from, lots);
        } else if self.squares.is_some() {
            return self.improve_curved(charges, from, nodes, lots);
        }
        let mut minimiser =
            self.minimiser.take().unwrap_or_else(|| self.choose_minimiser(self.task(charges)));
        let by_prices = matches!(minimiser, Minimiser::Prices).then(|| self.respond_to_first_units(charges));
        if matches!(by_prices, Some(None)) {
            minimiser = self.with_charged_rows(self.task(charges));
        }
        let values = match &mut minimiser {
            Minimiser::Prices => by_prices.flatten(),
            Minimiser::OwnDiagram => {
                self.diagram.as_ref().and_then(|diagram| self.charged_path(diagram, charges))
            }
            Minimiser::UsageDiagram(diagram) => self.usage_path(diagram, charges),
            Minimiser::Search(search) => {
                search.improve(self.task(charges), from.map(|from| &*from.values), nodes, lots)
            }
            Minimiser::Whole { owes } => {
                *owes = owes.saturating_sub(NODE_WORK * nodes as usize);
                let (is_due, before) = (*owes == 0 || from.is_none(), self.halt.work());
                let values =
                    is_due.then(|| self.fit_charges(charges, from)).flatten().map(|point| point.values);
                *owes += self.halt.work().saturating_sub(before);
                values
            }
        };
        self.minimiser = Some(minimiser);
        let found = self.evaluate(values?);
        let is_better = |from: &Point| {
            let changes = charges.iter().map(|(s, charge)| charge.change(from.usage[*s], found.usage[*s]));
            found.cost - from.cost + changes.sum::<f64>() < -1e-11 * from.cost.abs()
        };
        from.is_none_or(is_better).then_some(found)
    }

    /// Frees the LP that [`Self::improve`] keeps warm. Its next call makes another.
    pub fn forget_search(&mut self) {
        self.minimiser.take_if(|minimiser| matches!(minimiser, Minimiser::Search(_)));
    }

    fn task<'a>(&'a self, charges: &'a [(usize, Charge)]) -> Task<'a> {
        Task { set: &self.set, costs: &self.costs, usage: &self.usage, charges }
    }

    fn choose_minimiser(&self, task: Task) -> Minimiser {
        // A diagram holds only the ends of a continuous variable's range, and a charge may be least in between.
        let is_exact = self.is_quick() && !self.touched().any(|resource| self.adjusts(resource));
        if is_exact && self.usage.iter().all(|terms| terms.len() <= 1) {
            return Minimiser::OwnDiagram;
        }
        match is_exact.then(|| self.usage_diagram()).flatten() {
            Some(diagram) => Minimiser::UsageDiagram(Box::new(diagram)),
            None if Search::rows(task) > self.set.rows.len() + MANY_COUNTS
                && self.touched().all(|s| self.is_count(s)) =>
            {
                Minimiser::Prices
            }
            None => self.with_charged_rows(task),
        }
    }

    fn with_charged_rows(&self, task: Task) -> Minimiser {
        if Search::rows(task) <= MOST_SIMPLEX_ROWS && self.set.has_even_rows() && !self.set.contradictory {
            return Minimiser::Search(Box::new(Search::new(task, &self.halt)));
        }
        Minimiser::Whole { owes: if self.is_large() { USUAL_STEPS * self.newton_work() as usize } else { 0 } }
    }

    fn is_count(&self, resource: usize) -> bool {
        self.usage[resource]
            .iter()
            .all(|&(j, factor)| factor == 1.0 && self.set.integer[j] && self.set.lower[j] >= 0.0)
    }

    /// The response where each unit costs what the first is charged. No count is charged less than that, so the
    /// response stands unless one is above 1.
    fn respond_to_first_units(&mut self, charges: &[(usize, Charge)]) -> Option<Vec<f64>> {
        let mut prices = vec![0.0; self.usage.len()];
        charges.iter().for_each(|(resource, charge)| prices[*resource] = charge.change(0.0, 1.0));
        let point = self.respond(1.0, &prices, Effort::nodes(1)).point?;
        self.touched().all(|resource| point.usage[resource] <= 1.0).then_some(point.values)
    }

    fn usage_diagram(&self) -> Option<Diagram> {
        let mut wide = self.set.clone();
        for resource in self.touched() {
            let used = wide.add_variable(f64::NEG_INFINITY, f64::INFINITY, false);
            wide.constrain(0.0, 0.0, &[&self.usage[resource], &[(used, -1.0)]].concat());
        }
        Diagram::compile(&wide)
    }

    fn charged_path(&self, diagram: &Diagram, charges: &[(usize, Charge)]) -> Option<Vec<f64>> {
        self.halt.count_work(diagram.work() + 20 * charges.len());
        let path = diagram.shortest(|variable| {
            let length = move |value: f64| {
                let charged = self.usage_of[variable].iter().map(|&(resource, factor)| {
                    charges[charges.partition_point(|entry| entry.0 < resource)].1.change(0.0, factor * value)
                });
                self.costs[variable] * value + charged.sum::<f64>()
            };
            // Most variables are on or off.
            let when_on = length(1.0);
            move |value| if value == 0.0 || value == 1.0 { when_on * value } else { length(value) }
        });
        Some(path?.0)
    }

    fn usage_path(&self, diagram: &Diagram, charges: &[(usize, Charge)]) -> Option<Vec<f64>> {
        self.halt.count_work(3 * diagram.work());
        let (mut values, _) = diagram.shortest(|variable| {
            let charge = variable.checked_sub(self.set.len()).map(|place| &charges[place].1);
            move |value| {
                charge.map_or_else(|| self.costs[variable] * value, |charge| charge.change(0.0, value))
            }
        })?;
        values.truncate(self.set.len());
        Some(values)
    }

    /// Of each charge, only the piece at the present usage is kept, with the slopes of the outermost ones beyond it.
    fn fit_charges(&mut self, charges: &[(usize, Charge)], from: Option<&Point>) -> Option<Point> {
        let free = Room { lower: f64::NEG_INFINITY, upper: f64::INFINITY, fine_under: 0.0, fine_over: 0.0 };
        let count = self.usage.len();
        let (mut prices, mut rooms) = (vec![0.0; count], vec![free; count]);
        for (resource, Charge { slope, kinks }) in charges {
            let used = from.map_or(0.0, |from| from.usage[*resource]);
            let (left, right) = kinks.split_at(kinks.partition_point(|kink| kink.at < used));
            let [fine_under, fine_over] = [left, right].map(|kinks| kinks.iter().map(|kink| kink.rise).sum());
            let (lower, upper) = (
                left.last().map_or(free.lower, |kink| kink.at),
                right.first().map_or(free.upper, |kink| kink.at),
            );
            (prices[*resource], rooms[*resource]) =
                (slope + fine_under, Room { lower, upper, fine_under, fine_over });
        }
        self.fit((1.0, &prices), &rooms, None, Effort::nodes(0)).point
    }
}
