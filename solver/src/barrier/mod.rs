//! One block of a primal-dual interior-point method whose blocks are tied only by the resources.
//!
//! A block minimises c·x + ½ x·Qx + λ·Ax over Bx = d and l ≤ x ≤ u, at the prices λ. Its bounds have the
//! slacks s and the duals z, and the method drives each product s·z to a target μ that falls to zero.

mod alone;
pub(crate) mod dense;
mod ldl;
mod newton;
mod normal;
pub(crate) mod program;
mod schur;
pub(crate) mod symmetric;
#[cfg(test)]
mod tests;

use std::sync::OnceLock;

pub use newton::{Aim, Direction, Products, Steps};
pub use schur::{ALWAYS_EXACT, scrambled};

use self::ldl::Ldl;
use self::program::{Column, Program};
use crate::Halt;
use crate::formulation::activity;
use crate::lists::Lists;

/// An absent bound is put this many sizes away, so that even an unbounded problem ends at a point.
const FENCE: f64 = 1e6;
/// A variable starts at least this share of its size inside its bounds.
const START_INSIDE: f64 = 0.25;
/// While a block centres itself, a move of this many sizes costs μ/2. It keeps unbounded variables near.
const TETHER: f64 = 2.0;
/// Centring is only a start. A block without an interior would never finish it.
const MOST_CENTRING_STEPS: usize = 20;
/// Each centring step aims to cut the products by this factor, until they reach μ.
const CENTRING_CUT: f64 = 0.05;

/// One bound of a variable.
#[derive(Clone, Copy, Debug, Default)]
struct Side {
    slack: f64,
    dual: f64,
}

#[derive(Clone, Debug)]
struct Variable {
    /// Its column in the program.
    column: usize,
    value: f64,
    lower: Side,
    upper: Side,
    cost: f64,
    curvature: f64,
    size: f64,
    /// Its products aim at this many times μ.
    emphasis: f64,
}

#[derive(Clone)]
pub struct Block {
    /// Those that are not fixed.
    variables: Vec<Variable>,
    pairs: f64,
    /// The bounds of all the program's columns.
    bounds: Vec<(f64, f64)>,
    /// B by rows and by columns, d, and the rows' duals y.
    rows: Lists,
    columns: Lists,
    sides: Vec<f64>,
    row_duals: Vec<f64>,
    /// Each row's place in the program, unless it only ties copies.
    stated_rows: Vec<Option<u32>>,
    /// The resources that the variables use, in order. A's rows are numbered by their place here.
    resources: Vec<usize>,
    usage_rows: Lists,
    usage_columns: Lists,
    /// The resources' places, grouped by what ties them. Worked out at the first use.
    chains: OnceLock<schur::Chains>,
    /// The resources, in groups that are used in proportion. Worked out at the first use.
    groups: OnceLock<Lists>,
    fixed_cost: f64,
    fixed_usage: Vec<(usize, f64)>,
    /// Θ, the factors of B Θ Bᵀ and c + Qx + Aᵀλ − Bᵀy, as of the last linearisation.
    weights: Vec<f64>,
    normal: Ldl,
    reduced_costs: Vec<f64>,
    is_ill_conditioned: bool,
}

impl Block {
    /// Call [`Self::centre`] before anything else.
    pub fn new(mut program: Program) -> Self {
        let stated = program.columns.len();
        let stated_rows = program.standardise();
        let all = &program.columns;
        let (free, fixed): (Vec<usize>, Vec<usize>) =
            (0..all.len()).partition(|&j| all[j].lower < all[j].upper);
        let mut place = vec![0; all.len()];
        free.iter().enumerate().for_each(|(index, &column)| place[column] = index);
        let terms =
            |row: usize| program.rows[row].terms.iter().map(|&(column, factor)| (place[column], factor));
        let unordered: Lists = (0..program.rows.len()).map(terms).collect();
        let order = normal::row_order(&unordered, &unordered.transposed(free.len()));
        let rows: Lists = order.iter().copied().map(terms).collect();
        let columns = rows.transposed(free.len());

        let mut resources: Vec<usize> = free.iter().flat_map(|&j| &all[j].usage).map(|term| term.0).collect();
        resources.sort_unstable();
        resources.dedup();
        let renumbered =
            |&(resource, factor): &(usize, f64)| (resources.partition_point(|&r| r < resource), factor);
        let usage_columns: Lists = free.iter().map(|&j| all[j].usage.iter().map(renumbered)).collect();
        let used = fixed.iter().map(|&j| &all[j]).filter(|column| column.lower != 0.0);
        Self {
            variables: free.iter().map(|&j| Variable::new(j, &all[j])).collect(),
            pairs: 2.0 * free.len() as f64,
            bounds: all[..stated].iter().map(|column| (column.lower, column.upper)).collect(),
            sides: order.iter().map(|&row| program.rows[row].lower).collect(),
            row_duals: vec![0.0; rows.len()],
            stated_rows: order.iter().map(|&row| stated_rows.get(row).map(|&place| place as u32)).collect(),
            usage_rows: usage_columns.transposed(resources.len()),
            fixed_cost: used.clone().map(|c| c.lower * (c.cost + 0.5 * c.curvature * c.lower)).sum(),
            fixed_usage: used
                .flat_map(|c| c.usage.iter().map(|&(s, factor)| (s, factor * c.lower)))
                .collect(),
            weights: Vec::new(),
            normal: normal::analysed(&rows, &columns),
            chains: OnceLock::new(),
            groups: OnceLock::new(),
            reduced_costs: Vec::new(),
            is_ill_conditioned: false,
            rows,
            columns,
            resources,
            usage_columns,
        }
    }

    /// Moves on its own to near where every product is `target`, at these prices.
    pub fn centre(&mut self, prices: &[f64], target: f64, halt: &Halt) {
        let origins: Vec<f64> = self.variables.iter().map(|variable| variable.value).collect();
        self.price(prices);
        for (variable, &reduced) in self.variables.iter_mut().zip(&self.reduced_costs) {
            for (side, pressure) in [(&mut variable.lower, reduced), (&mut variable.upper, -reduced)] {
                let taken = if side.slack <= variable.size { pressure.max(0.0) } else { 0.0 };
                side.dual = variable.emphasis * target / side.slack + taken;
            }
        }
        for _ in 0..MOST_CENTRING_STEPS {
            if self.variables.is_empty() || halt.is_raised() {
                break;
            }
            let centre = target.max(CENTRING_CUT * self.complementarity() / self.pairs());
            self.price(prices);
            let stiffness = |variable: &Variable| centre / (TETHER * variable.size).powi(2);
            for ((reduced, variable), origin) in
                self.reduced_costs.iter_mut().zip(&self.variables).zip(&origins)
            {
                *reduced += stiffness(variable) * (variable.value - origin);
            }
            self.factorise(stiffness);
            let direction = self.direction(Aim { residuals: 1.0, centre, ..Aim::default() }, &[]);
            let steps = self.longest_steps(&direction).shortened(0.95);
            self.advance(&direction, steps);
            if centre == target && steps.primal.min(steps.dual) == 1.0 {
                break;
            }
        }
    }

    /// Works out the reduced costs c + Qx + Aᵀλ − Bᵀy.
    fn price(&mut self, prices: &[f64]) {
        let prices = self.own_part(prices);
        let reduced = self.variables.iter().enumerate().map(|(j, variable)| {
            variable.cost + variable.curvature * variable.value + activity(&self.usage_columns[j], &prices)
                - activity(&self.columns[j], &self.row_duals)
        });
        self.reduced_costs = reduced.collect();
    }

    /// The entries for this block's resources. An empty vector stands for zeros.
    fn own_part(&self, by_resource: &[f64]) -> Vec<f64> {
        self.resources.iter().map(|&s| by_resource.get(s).copied().unwrap_or_default()).collect()
    }

    /// Keeps some of the program's columns further from their bounds, by these factors. Call it first.
    pub fn emphasise(&mut self, factors: &[f64]) {
        for variable in &mut self.variables {
            variable.emphasis = factors.get(variable.column).copied().unwrap_or(1.0);
        }
        self.pairs = 2.0 * self.variables.iter().map(|variable| variable.emphasis).sum::<f64>();
    }

    /// The number of products s·z, each counted by its emphasis.
    pub fn pairs(&self) -> f64 {
        self.pairs
    }

    /// Σ s·z: by how much the cost exceeds the dual's, once the residuals are gone.
    pub fn complementarity(&self) -> f64 {
        self.variables.iter().map(|v| v.lower.slack * v.lower.dual + v.upper.slack * v.upper.dual).sum()
    }

    pub fn cost(&self) -> f64 {
        let costs = self.variables.iter().map(|v| v.value * (v.cost + 0.5 * v.curvature * v.value));
        self.fixed_cost + costs.sum::<f64>()
    }

    /// Ax, as resource and amount. A resource may come more than once.
    pub fn usage(&self) -> impl Iterator<Item = (usize, f64)> {
        self.fixed_usage.iter().copied().chain(self.used_by(|j| self.variables[j].value))
    }

    /// A times the vector with these entries.
    fn used_by(&self, value: impl Fn(usize) -> f64) -> impl Iterator<Item = (usize, f64)> {
        let used =
            move |terms: &[(usize, f64)]| terms.iter().map(|&(j, factor)| factor * value(j)).sum::<f64>();
        self.resources.iter().copied().zip(self.usage_rows.iter().map(used))
    }

    /// How many its variables use.
    pub fn resources(&self) -> usize {
        self.resources.len()
    }

    /// The entries of A and B.
    pub fn nonzeros(&self) -> usize {
        self.usage_rows.entries().len() + self.rows.entries().len()
    }

    /// What the dual residuals could hide of the cost, if each variable moved by its size.
    pub fn dual_error(&self) -> f64 {
        let pairs = self.variables.iter().zip(&self.reduced_costs);
        pairs.map(|(v, reduced)| (reduced - v.lower.dual + v.upper.dual).abs() * v.size).sum()
    }

    /// The dual of a column's lower bound.
    pub fn lower_dual(&self, column: usize) -> f64 {
        let place = self.variables.binary_search_by_key(&column, |variable| variable.column);
        place.map_or(0.0, |place| self.variables[place].lower.dual)
    }

    /// Those of the program's rows, up to the last that has one. A positive dual presses on its row's lower limit.
    pub(crate) fn row_duals(&self) -> Vec<f64> {
        let count = self.stated_rows.iter().flatten().max().map_or(0, |&last| last as usize + 1);
        let mut duals = vec![0.0; count];
        for (place, &dual) in self.stated_rows.iter().zip(&self.row_duals) {
            place.inspect(|&place| duals[place as usize] = dual);
        }
        duals
    }

    /// The values of the program's columns.
    pub fn values(&self) -> Vec<f64> {
        self.values_by(|variable, (lower, upper)| variable.value.clamp(lower, upper))
    }

    /// The same, with each variable that is within `share` of its size of a bound put on it.
    pub fn values_on_bounds(&self, share: f64) -> Vec<f64> {
        self.values_by(|variable, (lower, upper)| match variable.value {
            value if value - lower <= share * variable.size => lower,
            value if upper - value <= share * variable.size => upper,
            value => value,
        })
    }

    fn values_by(&self, value: impl Fn(&Variable, (f64, f64)) -> f64) -> Vec<f64> {
        let mut values: Vec<f64> = self.bounds.iter().map(|bounds| bounds.0).collect();
        for variable in self.variables.iter().take_while(|variable| variable.column < self.bounds.len()) {
            values[variable.column] = value(variable, self.bounds[variable.column]);
        }
        values
    }
}

impl Variable {
    fn new(column: usize, stated: &Column) -> Self {
        let size = stated.size.min(stated.upper - stated.lower);
        let start = stated.start.clamp(stated.lower, stated.upper);
        let or_fence = |slack: f64| if slack.is_finite() { slack } else { FENCE * size };
        let (below, above) = (or_fence(start - stated.lower), or_fence(stated.upper - start));
        let push = (START_INSIDE * size - below).max(0.0) - (START_INSIDE * size - above).max(0.0);
        Self {
            column,
            value: start + push,
            lower: Side { slack: below + push, dual: 0.0 },
            upper: Side { slack: above - push, dual: 0.0 },
            cost: stated.cost,
            curvature: stated.curvature,
            size,
            emphasis: 1.0,
        }
    }
}
