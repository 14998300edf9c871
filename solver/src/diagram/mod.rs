//! A small set written once as a layered graph, whose paths hold all the vertices of its hull.
//!
//! Each layer decides one variable, so a local MILP becomes a shortest path: microseconds where a
//! MILP solver takes milliseconds.

mod compile;

use std::hint::select_unpredictable;
use std::ops::Range;

use crate::cache::fetch;

/// An error of this share is left in a bound, so that whole numbers stay whole.
const NEGLIGIBLE: f64 = 1e-11;

/// Packed, since arcs are most of what an agent reads in a round, and thousands of agents share one cache.
#[derive(Clone, Copy)]
#[repr(Rust, packed(4))]
struct Arc {
    from: u16,
    to: u16,
    value: f64,
}

struct Layer {
    variable: u32,
    /// Sorted by `from`.
    arcs: Range<u16>,
    /// The least and the greatest value on them.
    values: (f64, f64),
    /// How far rounding may have moved a continuous variable's values.
    error: f64,
}

impl Layer {
    fn variable(&self) -> usize {
        self.variable as usize
    }

    fn arcs(&self) -> Range<usize> {
        self.arcs.start.into()..self.arcs.end.into()
    }
}

/// Node 0 is the source and the last node is the sink. Every arc lies on a path between them.
pub(crate) struct Diagram {
    layers: Vec<Layer>,
    arcs: Vec<Arc>,
    nodes: usize,
    /// Some continuous variable has a range to move in once the integers are fixed.
    pub flexible: bool,
    /// As a float, because it can be astronomical.
    pub paths: f64,
}

impl Diagram {
    pub fn fetch(&self) {
        fetch(&self.layers, |layer| layer.variable);
        fetch(&self.arcs, |arc| arc.to);
    }

    /// The operations of finding a shortest path.
    pub fn work(&self) -> usize {
        2 * self.arcs.len() + 10 * self.layers.len()
    }

    /// The values on the shortest path, and its length. `length(variable)` gives the length of
    /// that variable's arcs by their value; an infinite one is barred.
    pub fn shortest<L: Fn(f64) -> f64>(&self, length: impl Fn(usize) -> L) -> Option<(Vec<f64>, f64)> {
        // By node: the distance to the sink, and the first arc on the way.
        let (mut to_sink, mut next) = (vec![f64::INFINITY; self.nodes], vec![0; self.nodes]);
        *to_sink.last_mut()? = 0.0;
        for layer in self.layers.iter().rev() {
            let length = length(layer.variable());
            // One sweep backwards through memory, with no branch on the lengths. Of equal arcs the first wins.
            for (arc, index) in self.arcs[layer.arcs()].iter().zip(layer.arcs.clone()).rev() {
                let (through, from) =
                    (length(arc.value) + to_sink[usize::from(arc.to)], usize::from(arc.from));
                let best = to_sink[from];
                next[from] = select_unpredictable(through <= best, index, next[from]);
                to_sink[from] = if through < best { through } else { best };
            }
        }
        if !to_sink[0].is_finite() {
            return None;
        }
        let (mut values, mut node) = (vec![0.0; self.layers.len()], 0);
        for layer in &self.layers {
            let arc = self.arcs[usize::from(next[node])];
            (values[layer.variable()], node) = (arc.value, arc.to.into());
        }
        Some((values, to_sink[0]))
    }

    /// A bound on the cost of every path, from the `length` that [`Self::shortest`] found for these costs.
    ///
    /// Its sums are rounded, by a share of their terms' sizes. So are continuous variables' values. Both
    /// matter only where large terms cancel.
    pub fn bound(&self, costs: &[f64], length: f64) -> f64 {
        let gain = |layer: &Layer| {
            let cost = costs[layer.variable()];
            (-cost * layer.values.0).max(-cost * layer.values.1).max(0.0)
        };
        // A path's sizes add up to its cost and twice its gains.
        let size = length.abs() + 2.0 * self.layers.iter().map(gain).sum::<f64>();
        let by_values: f64 =
            self.layers.iter().map(|layer| costs[layer.variable()].abs() * layer.error).sum();
        let error = f64::EPSILON * size * self.layers.len() as f64 + by_values;
        if error > NEGLIGIBLE * length.abs().max(1.0) { length - error } else { length }
    }

    /// Calls `visit` with the values on every path.
    pub fn each_path(&self, visit: &mut impl FnMut(&[f64])) {
        if self.paths > 0.0 {
            self.extend(0, 0, &mut vec![0.0; self.layers.len()], visit);
        }
    }

    fn extend(&self, depth: usize, node: u16, values: &mut [f64], visit: &mut impl FnMut(&[f64])) {
        let Some(layer) = self.layers.get(depth) else { return visit(values) };
        let arcs = &self.arcs[layer.arcs()];
        for arc in
            arcs[arcs.partition_point(|arc| arc.from < node)..].iter().take_while(|arc| arc.from == node)
        {
            values[layer.variable()] = arc.value;
            self.extend(depth + 1, arc.to, values, visit);
        }
    }
}
