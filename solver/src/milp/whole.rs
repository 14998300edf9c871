//! HiGHS's own MILP solver. Its points are checked. Its bounds come without a proof, so they are believed
//! only where all numbers lie well clear of its tolerances, and then less a margin.

use super::highs_lp::{SCALED_COST, cost_scale};
use super::tree::Tree;
use super::{Effort, MOST_NODES, Milp, Values};
use crate::Answer;
use crate::formulation::{Bounds, HUGE, SEARCHED_SHARE, is_moderate, size_range, typical_size, without_huge};
use crate::highs::{Program, Setting, Verdict};

/// HiGHS's tolerance on integers and rows, and on the scaled objective when it drops a node.
const TOLERANCE: f64 = 1e-6;
/// HiGHS may overlook a scaled cost under this size.
const SLIGHT_COST: f64 = 1e-5;
/// A solve to this many nodes counts as short.
const FEW_NODES: u32 = 2000;

impl Milp {
    /// HiGHS's presolve can call a feasible MILP infeasible, and its "optimal" can violate a row, so
    /// either outcome gets a second, careful try. The bound is −∞ where it is not believed.
    pub(super) fn solve_whole(&mut self, tree: &Tree, effort: Effort) -> Values {
        let (scale, bounds) = (whole_scale(tree.costs, effort), without_huge(&tree.root));
        let costs: Vec<f64> = tree.costs.iter().map(|cost| cost * scale).collect();
        let is_believed = self.is_well_scaled(&costs, &bounds);
        let nodes = if is_believed { effort.nodes } else { effort.nodes.min(MOST_NODES) };
        let mut answer = Answer::UNKNOWN;
        for is_careful in [false, true] {
            let mut program = self.whole_program(Effort { nodes, ..effort }, is_careful);
            if !is_believed {
                // HiGHS 1.16 can crash in its neighbourhood searches on a badly scaled set.
                program.set(c"mip_heuristic_run_rens", Setting::Flag(false));
                program.set(c"mip_heuristic_run_rins", Setting::Flag(false));
            }
            program.set_costs(&costs);
            program.set_bounds(&bounds.0, &bounds.1);
            tree.best().inspect(|point| program.start_from(point));
            let (verdict, values) = (program.run(), program.values());
            let is_moderate = values.iter().flatten().all(|value| value.abs() < HUGE);
            answer.bound = match verdict {
                _ if !is_believed || !is_moderate => f64::NEG_INFINITY,
                // HiGHS also says "infeasible" of a point that misses its tolerance.
                Verdict::Infeasible if values.is_none() && (!is_careful || answer.is_empty()) => {
                    f64::INFINITY
                }
                Verdict::Optimal | Verdict::Stopped => (program.dual_bound() - self.margin(&costs)) / scale,
                _ => f64::NEG_INFINITY,
            };
            let within = |(index, value): (usize, f64)| value.max(tree.root.0[index]).min(tree.root.1[index]);
            answer.point =
                values.and_then(|values| self.polished(values.into_iter().enumerate().map(within).collect()));
            if answer.point.is_some() || verdict == Verdict::Stopped {
                break;
            }
        }
        answer
    }

    fn whole_program(&self, effort: Effort, is_careful: bool) -> Program {
        let mut program = Program::new(&self.set, true, &self.halt);
        program.set(c"mip_rel_gap", Setting::Real(effort.gap));
        program.set(c"mip_abs_gap", Setting::Real(1e-9));
        program.set(c"mip_max_nodes", Setting::Count(effort.nodes));
        program.set(c"mip_heuristic_run_feasibility_jump", Setting::Flag(false));
        if effort.nodes <= FEW_NODES {
            // In a short solve these take most of the time, and add little to the point or the bound.
            for option in [
                c"mip_allow_restart",
                c"mip_heuristic_run_rins",
                c"mip_heuristic_run_root_reduced_cost",
                c"mip_detect_symmetry",
            ] {
                program.set(option, Setting::Flag(false));
            }
        }
        if is_careful {
            program.set(c"presolve", Setting::Word(c"off"));
            program.set(c"mip_feasibility_tolerance", Setting::Real(1e-8));
            program.set(c"primal_feasibility_tolerance", Setting::Real(1e-9));
            for (index, row) in self.set.rows.iter().enumerate() {
                let (lower, upper) =
                    self.set.widened((row.lower, row.upper), &row.terms, 0.5 * SEARCHED_SHARE);
                program.set_row_bounds(index, lower, upper);
            }
        }
        program
    }

    fn is_well_scaled(&self, costs: &[f64], (lower, upper): &Bounds) -> bool {
        self.set.integer.contains(&true)
            && costs.iter().chain(lower).chain(upper).all(is_moderate)
            && self.set.has_even_rows()
    }

    /// What HiGHS's tolerances may hide: all that the slight costs can gain, and the last node's slack.
    fn margin(&self, costs: &[f64]) -> f64 {
        let (lower, upper) = self.set.implied_bounds();
        let slight = costs.iter().enumerate().filter(|(_, cost)| **cost != 0.0 && cost.abs() < SLIGHT_COST);
        TOLERANCE + slight.map(|(index, cost)| cost.abs() * (upper[index] - lower[index])).sum::<f64>()
    }
}

/// The margin is absolute, so a long solve has its costs scaled up further, to keep a gap of zero in reach.
fn whole_scale(costs: &[f64], effort: Effort) -> f64 {
    const MOST_FURTHER: f64 = 256.0;
    let scale = cost_scale(costs, typical_size(costs).unwrap_or(SCALED_COST));
    let has_room = MOST_FURTHER * scale * size_range(costs.iter().copied()).1 <= 1.0 / TOLERANCE;
    if effort.nodes > FEW_NODES && has_room { MOST_FURTHER * scale } else { scale }
}
