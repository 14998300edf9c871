//! Building a diagram. A node is the partial sums of the rows that are begun and not yet closed.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Arc, Diagram, Layer};
use crate::formulation::{Constraint, Formulation, SEARCHED_SHARE};
use crate::lists::Lists;
use crate::ordering::decision_order;

/// Past these sizes a warm LP is as quick, and a failed attempt would cost real time.
const MOST_VARIABLES: usize = 600;
const MOST_ARCS: usize = 60_000;
/// A network needs no branching, so its warm LP is as quick as a far smaller diagram.
const MOST_NETWORK_ARCS: usize = 8_000;
/// A diagram may narrow again, but seldom by this factor.
const HOPELESS: usize = 3;
const MOST_SUMS: usize = 1_000_000;
const MOST_VALUES: f64 = 2048.0;
// Arcs and nodes are counted in 16 bits. One node's arcs may come on top before the limit is checked.
const _: () = assert!(MOST_ARCS + (MOST_VALUES as usize) < u16::MAX as usize);
/// Partial sums this close, relative to the row's smallest coefficient, are one node.
const RESOLUTION: f64 = 1e-10;
/// Stands for the sum of a row that holds whatever follows.
const SATISFIED: f64 = f64::INFINITY;

/// One row as the variable being decided sees it.
struct Touch {
    /// Where nodes keep this row's partial sum.
    slot: usize,
    factor: f64,
    /// The partial sums, this variable included, from which the row can still hold.
    possible: (f64, f64),
    /// The same, with the row's leeway.
    tolerated: (f64, f64),
    /// Those from which it must hold.
    certain: (f64, f64),
    largest_sum: f64,
    closes: bool,
}

/// What the layers need to know of a row, gathered from its last variable backwards.
struct RowPlan {
    slot: usize,
    seen: usize,
    /// The least, and the most, that later variables add.
    rest: (Rest, Rest),
    /// The limits with their leeway.
    tolerated: (f64, f64),
    /// Beyond this, a partial sum's rounding errors could decide whether the row holds.
    largest_sum: f64,
    /// Partial sums this close are one node.
    grain: f64,
}

#[derive(Clone, Copy, Default)]
struct Rest {
    sum: f64,
    /// The sum of the terms' sizes.
    size: f64,
}

impl Rest {
    fn plus(self, term: f64) -> Self {
        Self { sum: self.sum + term, size: self.size + term.abs() }
    }
}

impl RowPlan {
    fn new(set: &Formulation, row: &Constraint) -> Self {
        let leeways = [row.lower, row.upper].map(|limit| match limit.is_finite() {
            true => set.leeway(limit, &row.terms),
            false => f64::INFINITY,
        });
        let (least_leeway, count) = (leeways[0].min(leeways[1]), row.terms.len() as f64);
        // Only a row of whole numbers has no leeway, and its sums are exact while doubles hold them.
        let spare = if least_leeway == 0.0 { count } else { (1.0 - SEARCHED_SHARE) * least_leeway };
        let smallest = row.terms.iter().map(|term| term.1.abs()).fold(1.0, f64::min);
        Self {
            slot: 0,
            seen: 0,
            rest: Default::default(),
            tolerated: (row.lower - SEARCHED_SHARE * leeways[0], row.upper + SEARCHED_SHARE * leeways[1]),
            largest_sum: spare / (count * f64::EPSILON),
            grain: smallest * RESOLUTION,
        }
    }

    /// `limit` less `rest`. Where rounding matters, it errs in the direction `outwards`.
    fn less(&self, limit: f64, rest: Rest, outwards: f64) -> f64 {
        match rest.size {
            // An absent side stays absent even where the rest is unbounded.
            _ if !limit.is_finite() => limit,
            size if size > self.largest_sum && size.is_finite() => {
                limit - rest.sum + outwards * size * f64::EPSILON * (self.seen + 2) as f64
            }
            _ => limit - rest.sum,
        }
    }

    fn touch(&self, row: &Constraint, factor: f64) -> Touch {
        let (least, most) = self.rest;
        let reachable = |(lower, upper)| (self.less(lower, most, -1.0), self.less(upper, least, 1.0));
        Touch {
            slot: self.slot,
            factor,
            possible: reachable((row.lower, row.upper)),
            tolerated: reachable(self.tolerated),
            certain: (self.less(row.lower, least, 1.0), self.less(row.upper, most, -1.0)),
            largest_sum: self.largest_sum,
            closes: self.seen == 0,
        }
    }
}

impl Diagram {
    /// None where the set is too large, its continuous variables are too entangled, or its sums
    /// need more digits than a double has.
    pub fn compile(set: &Formulation) -> Option<Self> {
        Self::compile_as_stated(set).or_else(|| {
            let diagram = Self::compile_as_stated(&set.with_implied_integers()?)?;
            Some(Self { flexible: true, ..diagram })
        })
    }

    fn compile_as_stated(set: &Formulation) -> Option<Self> {
        if set.len() > MOST_VARIABLES || set.rows.len() > MOST_VARIABLES {
            return None;
        }
        let rows_of = set.columns();
        let most_arcs = if set.rows.len() > 1 && set.is_network() { MOST_NETWORK_ARCS } else { MOST_ARCS };
        let order = decision_order(set, &rows_of)?;
        let (touches, grains) = plan_touches(set, &rows_of, &order);
        let width = grains.first().map_or(0, Vec::len);

        let layers = Vec::with_capacity(order.len());
        let mut diagram = Self { layers, arcs: Vec::new(), nodes: 1, flexible: false, paths: 0.0 };
        let (mut sums, mut next_sums) = (vec![0.0; width], Vec::new());
        let mut nodes = 0..1;
        let mut known: FxHashMap<SmallVec<[u64; 2]>, u16> = FxHashMap::default();
        let (mut after, mut key, mut choices) = (Vec::new(), Vec::new(), Vec::new());
        for ((&variable, touches), grains) in order.iter().zip(&touches).zip(&grains) {
            let first_arc = diagram.arcs.len();
            for (position, from) in nodes.clone().enumerate() {
                let before = &sums[position * width..][..width];
                list_choices(set, variable, touches, before, &mut choices)?;
                diagram.flexible |= !set.integer[variable] && choices.len() > 1;
                for &value in &choices {
                    advance(touches, before, value, &mut after)?;
                    key.clear();
                    key.extend(
                        after.iter().zip(grains).map(|(sum, grain)| nearest_whole(sum / grain).to_bits()),
                    );
                    let to = known.get(key.as_slice()).copied().unwrap_or_else(|| {
                        next_sums.extend_from_slice(&after);
                        let node = (nodes.end + known.len()) as u16;
                        known.insert(key.as_slice().into(), node);
                        node
                    });
                    diagram.arcs.push(Arc { from: from as u16, to, value });
                }
                if diagram.arcs.len() > most_arcs || diagram.arcs.len() * width > MOST_SUMS {
                    return None;
                }
            }
            // Most sets that are too large show it long before they reach the limit.
            let (grown, layers_left) = (diagram.arcs.len() - first_arc, order.len() - diagram.layers.len());
            if grown * layers_left > HOPELESS * most_arcs {
                return None;
            }
            diagram.layers.push(Layer {
                variable: variable as u32,
                arcs: first_arc as u16..diagram.arcs.len() as u16,
                values: (0.0, 0.0),
                error: 0.0,
            });
            nodes = nodes.end..nodes.end + known.len();
            known.clear();
            std::mem::swap(&mut sums, &mut next_sums);
            next_sums.clear();
        }
        diagram.nodes = if nodes.is_empty() || set.contradictory { 0 } else { nodes.end };
        diagram.drop_dead_ends();
        diagram.bound_errors(set, &rows_of);
        Some(diagram)
    }

    /// A continuous variable's value is a row's limit less the earlier terms, and inherits their errors.
    fn bound_errors(&mut self, set: &Formulation, rows_of: &Lists) {
        #[derive(Clone, Copy, Default)]
        struct PartialSum {
            size: f64,
            error: f64,
        }
        let mut sums = vec![PartialSum::default(); set.rows.len()];
        for layer in self.layers.iter_mut().filter(|_| self.paths > 0.0) {
            let (rows, is_integer) = (&rows_of[layer.variable()], set.integer[layer.variable()]);
            if !is_integer && set.lower[layer.variable()] < set.upper[layer.variable()] {
                let errors = rows.iter().map(|&(row, factor)| sums[row].error / factor.abs());
                layer.error = errors.fold(0.0, f64::max);
            }
            for &(row, factor) in rows {
                let sum = &mut sums[row];
                sum.size += factor.abs() * layer.values.0.abs().max(layer.values.1.abs());
                let is_whole = is_integer && factor.fract() == 0.0 && sum.size < 1.0 / f64::EPSILON;
                if !is_whole || sum.error > 0.0 {
                    sum.error += 2.0 * f64::EPSILON * sum.size + factor.abs() * layer.error;
                }
            }
        }
    }

    fn drop_dead_ends(&mut self) {
        if self.nodes == 0 {
            return;
        }
        let mut paths = vec![0.0; self.nodes];
        paths[self.nodes - 1] = 1.0;
        for arc in self.arcs.iter().rev() {
            paths[arc.from as usize] += paths[arc.to as usize];
        }
        self.paths = paths[0];
        let mut alive = 0;
        let renumbered: Vec<u16> = paths
            .iter()
            .map(|&count| {
                alive += u16::from(count > 0.0);
                alive.saturating_sub(1)
            })
            .collect();
        let mut kept =
            Vec::with_capacity(self.arcs.iter().filter(|arc| paths[arc.to as usize] > 0.0).count());
        for layer in &mut self.layers {
            let start = kept.len();
            let live = self.arcs[layer.arcs()].iter().filter(|arc| paths[arc.to as usize] > 0.0);
            kept.extend(live.map(|arc| Arc {
                from: renumbered[arc.from as usize],
                to: renumbered[arc.to as usize],
                value: arc.value,
            }));
            layer.arcs = start as u16..kept.len() as u16;
            let values = || kept[start..].iter().map(|arc| arc.value);
            layer.values =
                (values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max));
        }
        (self.arcs, self.nodes) = (kept, alive as usize);
    }
}

/// Much quicker than `round`, which is a call on most processors. It leaves very large numbers nearly as they are.
fn nearest_whole(value: f64) -> f64 {
    const NO_FRACTION: f64 = 1.5 / f64::EPSILON;
    (value + NO_FRACTION) - NO_FRACTION
}

/// For each layer: the rows it touches, and the resolution of each slot.
fn plan_touches(set: &Formulation, rows_of: &Lists, order: &[usize]) -> (Vec<Vec<Touch>>, Vec<Vec<f64>>) {
    let mut plans: Vec<RowPlan> = set.rows.iter().map(|row| RowPlan::new(set, row)).collect();
    let (mut free_slots, mut slot_grains) = (Vec::new(), Vec::new());
    let (mut touches, mut grains) = (Vec::new(), Vec::new());
    for &variable in order.iter().rev() {
        let mut layer = Vec::new();
        for &(row, factor) in &rows_of[variable] {
            let plan = &mut plans[row];
            if plan.seen == 0 {
                plan.slot = free_slots.pop().unwrap_or(slot_grains.len());
                slot_grains.resize(slot_grains.len().max(plan.slot + 1), 0.0);
                slot_grains[plan.slot] = plan.grain;
            }
            layer.push(plan.touch(&set.rows[row], factor));
            let ends = (factor * set.lower[variable], factor * set.upper[variable]);
            plan.rest = (plan.rest.0.plus(ends.0.min(ends.1)), plan.rest.1.plus(ends.0.max(ends.1)));
            plan.seen += 1;
        }
        let begun_here = rows_of[variable].iter().filter(|r| plans[r.0].seen == set.rows[r.0].terms.len());
        free_slots.extend(begun_here.map(|r| plans[r.0].slot));
        touches.push(layer);
        grains.push(slot_grains.clone());
    }
    touches.reverse();
    grains.reverse();
    for layer in &mut grains {
        layer.resize(slot_grains.len(), 1.0);
    }
    (touches, grains)
}

/// Every value of an integer variable; the two ends for a continuous one, which no later row reads.
fn list_choices(
    set: &Formulation,
    variable: usize,
    touches: &[Touch],
    sums: &[f64],
    choices: &mut Vec<f64>,
) -> Option<()> {
    let (mut lower, mut upper) = (set.lower[variable], set.upper[variable]);
    let (mut loose_lower, mut loose_upper) = (lower, upper);
    let mut pinned = None;
    for touch in touches.iter().filter(|touch| sums[touch.slot] != SATISFIED) {
        let values_within = |(low, high): (f64, f64)| {
            let ends = ((low - sums[touch.slot]) / touch.factor, (high - sums[touch.slot]) / touch.factor);
            if touch.factor > 0.0 { ends } else { (ends.1, ends.0) }
        };
        let (least, most) = values_within(touch.tolerated);
        (loose_lower, loose_upper) = (loose_lower.max(least), loose_upper.min(most));
        if set.integer[variable] {
            continue;
        }
        let (least, most) = values_within(touch.possible);
        (lower, upper) = (lower.max(least), upper.min(most));
        pinned = pinned.or((least == most).then_some(least));
    }
    choices.clear();
    if loose_lower > loose_upper {
        return Some(());
    }
    if set.integer[variable] {
        let (first, count) = (loose_lower.ceil(), loose_upper.floor() - loose_lower.ceil() + 1.0);
        let is_listable = count <= MOST_VALUES && first.abs() < 1.0 / f64::EPSILON;
        is_listable.then(|| choices.extend((0..count as u32).map(|step| first + f64::from(step))))
    } else if pinned.is_some() || lower >= upper {
        choices.push(pinned.unwrap_or(lower).clamp(loose_lower, loose_upper));
        Some(())
    } else {
        (lower.is_finite() && upper.is_finite()).then(|| choices.extend([lower, upper]))
    }
}

/// The partial sums once the variable has `value`. None if one is too large to be precise.
fn advance(touches: &[Touch], before: &[f64], value: f64, after: &mut Vec<f64>) -> Option<()> {
    after.clear();
    after.extend_from_slice(before);
    for touch in touches {
        let sum = after[touch.slot] + touch.factor * value;
        after[touch.slot] = match sum {
            _ if touch.closes => 0.0,
            _ if sum == SATISFIED || (touch.certain.0 <= sum && sum <= touch.certain.1) => SATISFIED,
            _ if sum.abs() > touch.largest_sum => return None,
            _ => sum,
        };
    }
    Some(())
}
