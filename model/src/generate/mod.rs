//! Seeded problems of any size. The same parameters always give the same problem.

mod day;
mod depot;
mod fleet;
mod homes;
mod random;
mod robots;
mod shipments;

pub use depot::Depot;
pub use fleet::Fleet;
pub use homes::{Discomfort, Homes};
pub use random::{Random, Reading};
pub use robots::Robots;
pub use shipments::Shipments;

use crate::error::{Result, refuse};
use crate::{AgentModel, Kind, Model, Row, Variable, limits};

fn check_size(agents: usize, resources: usize) -> Result<()> {
    if agents == 0 {
        refuse!("a problem needs at least one agent; ask for 1 or more");
    }
    limits::check_size(agents, resources)
}

/// Collects one agent's model.
struct Builder(AgentModel);

impl Builder {
    fn new(resources: usize) -> Self {
        Self(AgentModel { model: Model::default(), usage: vec![Vec::new(); resources] })
    }

    fn variable(&mut self, name: String, cost: f64, (lower, upper): (f64, f64), kind: Kind) -> usize {
        self.0.model.variables.push(Variable { name, cost, lower, upper, kind });
        self.0.model.variables.len() - 1
    }

    fn row(&mut self, name: String, (lower, upper): (f64, f64), terms: Vec<(usize, f64)>) {
        self.0.model.rows.push(Row { name, lower, upper, terms });
    }

    fn uses(&mut self, resource: usize, column: usize, amount: f64) {
        self.0.usage[resource].push((column, amount));
    }

    /// A power that is 0, or from `least` to `most` while a binary switch is on.
    fn switched_power(
        &mut self,
        name: &dyn Fn(&str) -> String,
        cost: f64,
        (least, most): (f64, f64),
    ) -> usize {
        let power = self.variable(name("kw"), cost, (0.0, most), Kind::Continuous);
        let on = self.variable(name("on"), 0.0, (0.0, 1.0), Kind::Integer);
        self.row(name("most"), at_most(0.0), vec![(power, 1.0), (on, -most)]);
        self.row(name("least"), at_most(0.0), vec![(power, -1.0), (on, least)]);
        power
    }
}

fn at_most(limit: f64) -> (f64, f64) {
    (f64::NEG_INFINITY, limit)
}

fn at_least(limit: f64) -> (f64, f64) {
    (limit, f64::INFINITY)
}

fn exactly(value: f64) -> (f64, f64) {
    (value, value)
}

fn names(prefix: &str, count: usize) -> Vec<String> {
    (1..=count).map(|number| format!("{prefix}{number}")).collect()
}
