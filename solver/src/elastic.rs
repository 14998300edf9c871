//! An agent's own set together with the resource rows, which it may overrun at a fine.

use crate::formulation::{Constraint, Formulation};
use crate::lists::Lists;
use crate::milp::Milp;
use crate::{Answer, Effort, Halt};

/// The range in which one agent's use of a resource is free, and the fine for each unit outside it.
#[derive(Clone, Copy, Debug)]
pub struct Room {
    pub lower: f64,
    pub upper: f64,
    pub fine_under: f64,
    pub fine_over: f64,
}

pub(crate) struct Elastic {
    milp: Milp,
    own_variables: usize,
    own_rows: usize,
    /// Each resource that the agent touches, and the factor that brings its row near 1.
    touched: Vec<(usize, f64)>,
}

impl Elastic {
    pub fn new(set: &Formulation, usage: &Lists, halt: &Halt) -> Self {
        let mut wide = set.clone();
        let mut touched = Vec::new();
        for (resource, terms) in usage.iter().enumerate().filter(|(_, terms)| !terms.is_empty()) {
            let largest = terms.iter().map(|term| term.1.abs()).fold(0.0, f64::max);
            let scale = (1.0 / largest).max(1.0);
            let mut terms: Vec<(usize, f64)> = terms.iter().map(|term| (term.0, term.1 * scale)).collect();
            terms.push((wide.add_variable(0.0, f64::INFINITY, false), 1.0));
            terms.push((wide.add_variable(0.0, f64::INFINITY, false), -1.0));
            wide.rows.push(Constraint { lower: 0.0, upper: 0.0, terms });
            touched.push((resource, scale));
        }
        Self { milp: Milp::new(wide, halt), own_variables: set.len(), own_rows: set.rows.len(), touched }
    }

    pub fn minimise(
        &mut self,
        mut costs: Vec<f64>,
        rooms: &[Room],
        pattern: Option<&[f64]>,
        effort: Effort,
    ) -> Answer<Vec<f64>> {
        for (row, &(resource, scale)) in self.touched.iter().enumerate() {
            let room = rooms[resource];
            self.milp.set_row_bounds(self.own_rows + row, room.lower * scale, room.upper * scale);
            costs.extend([room.fine_under / scale, room.fine_over / scale]);
        }
        self.milp.minimise(&costs, pattern, effort).map(|mut values| {
            values.truncate(self.own_variables);
            values
        })
    }
}
