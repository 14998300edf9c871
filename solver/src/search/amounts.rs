//! What an agent is charged for. Resources that it uses in proportion, such as all the lines between a charger and
//! the substation, are one *amount* with one charge.

use super::Task;
use crate::Charge;
use crate::formulation::parallel_groups;

pub(super) struct Amount {
    /// The largest coefficient is 1 in size, and the first is positive.
    pub terms: Vec<(usize, f64)>,
    /// For each of its resources, the place among the charges, and the usage for each unit of the amount.
    uses: Vec<(usize, f64)>,
    /// It is a whole number at every point of the set.
    is_whole: bool,
}

/// Only one variable of this usage is free, and that is on or off.
pub(super) fn is_switch(task: Task, terms: &[(usize, f64)]) -> bool {
    let range = |index: usize| task.set.upper[index] - task.set.lower[index];
    let mut free = terms.iter().filter(|term| range(term.0) > 0.0);
    free.next().is_none_or(|term| task.set.integer[term.0] && range(term.0) == 1.0) && free.next().is_none()
}

/// All but those of switches.
pub(super) fn amounts(task: Task) -> Vec<Amount> {
    let usage = |charge: usize| &task.usage[task.charges[charge].0];
    let rows =
        (0..task.charges.len()).map(|charge| (charge, usage(charge))).filter(|row| !is_switch(task, row.1));
    let amount = |uses: Vec<(usize, f64)>| {
        let (first, unit) = uses[0];
        let terms: Vec<(usize, f64)> =
            usage(first).iter().map(|&(index, factor)| (index, factor / unit)).collect();
        let is_whole = terms.iter().all(|&(index, factor)| task.set.integer[index] && factor.fract() == 0.0);
        Amount { terms, uses, is_whole }
    };
    parallel_groups(rows).into_iter().map(amount).collect()
}

impl Amount {
    /// A charge that is straight between whole amounts gives the LP no reason to stop in between.
    pub fn charge(&self, task: Task) -> Charge {
        let mut charge = Charge::default();
        self.uses.iter().for_each(|&(place, unit)| charge.add(&task.charges[place].1, unit));
        if self.is_whole { charge.between_wholes() } else { charge }
    }
}
