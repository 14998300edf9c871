//! The variables that can take up a change in one resource's total, with no other variable moving.

use super::LocalSet;
use crate::formulation::activity;

/// How far such a variable can move from its value at some point, whatever the agent's other such variables do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slack {
    pub variable: usize,
    pub resource: usize,
    /// The variable's coefficient in that resource.
    pub factor: f64,
    /// What each further unit of usage costs.
    pub unit_cost: f64,
    /// How far it can lower, and raise, the usage.
    pub down: f64,
    pub up: f64,
}

#[doc(hidden)]
impl LocalSet {
    /// Those that use one resource and are in no equality. An integer variable counts if it is a count in no row at
    /// all, such as of missing staff.
    pub fn slack_variables(&self) -> Vec<usize> {
        let (mut is_tied, mut is_in_a_row) = (vec![false; self.set.len()], vec![false; self.set.len()]);
        for row in &self.set.rows {
            for &(index, _) in &row.terms {
                (is_tied[index], is_in_a_row[index]) = (is_tied[index] || row.lower == row.upper, true);
            }
        }
        let is_slack = |&index: &usize| match self.usage_of[index] {
            [(_, factor)] if self.set.integer[index] => {
                !is_in_a_row[index]
                    && factor.abs() == 1.0
                    && self.set.upper[index] - self.set.lower[index] > 1.0
            }
            [(_, factor)] => !is_tied[index] && self.is_free(index) && factor != 0.0,
            _ => false,
        };
        let is_linear =
            |&index: &usize| self.menu.is_none() && self.squares.iter().all(|squares| !squares.bend(index));
        (0..self.set.len()).filter(is_slack).filter(is_linear).collect()
    }

    /// `variables` are the [`Self::slack_variables`]. Those in one row share its room equally.
    pub fn slacks(&self, variables: &[usize], values: &[f64]) -> Vec<Slack> {
        let room =
            |&index: &usize| (values[index] - self.set.lower[index], self.set.upper[index] - values[index]);
        let mut rooms: Vec<(f64, f64)> = variables.iter().map(room).collect();
        for row in self.set.rows.iter().filter(|_| !variables.is_empty()) {
            let place =
                |&(index, factor): &(usize, f64)| Some((variables.binary_search(&index).ok()?, factor));
            let sharers = row.terms.iter().filter_map(place).count() as f64;
            let now = if sharers > 0.0 { activity(&row.terms, values) } else { continue };
            for (place, factor) in row.terms.iter().filter_map(place) {
                let [below, above] =
                    [now - row.lower, row.upper - now].map(|room| room / (sharers * factor.abs()));
                let (down, up) = if factor > 0.0 { (below, above) } else { (above, below) };
                rooms[place] = (rooms[place].0.min(down), rooms[place].1.min(up));
            }
        }
        let slack = |(&variable, (down, up)): (&usize, (f64, f64))| {
            let (resource, factor) = self.usage_of[variable][0];
            let (down, up) = if factor > 0.0 { (down, up) } else { (up, down) };
            let [down, up] = [down, up].map(|room| room.max(0.0) * factor.abs());
            Slack { variable, resource, factor, unit_cost: self.costs[variable] / factor, down, up }
        };
        variables.iter().zip(rooms).map(slack).collect()
    }

    /// Some continuous variable that is not among these can change the usage while the integers stay.
    pub fn adjusts_beside(&self, variables: &[usize]) -> bool {
        let adjusts = |index: usize| {
            !self.set.integer[index] && self.is_free(index) && !self.usage_of[index].is_empty()
        };
        self.is_flexible()
            && (0..self.set.len()).any(|index| adjusts(index) && variables.binary_search(&index).is_err())
    }

    pub fn resource_of_slack(&self, variable: usize) -> usize {
        self.usage_of[variable][0].0
    }

    /// The variables that are not fixed.
    pub fn free_variables(&self) -> usize {
        (0..self.set.len()).filter(|&index| self.is_free(index)).count()
    }
}
