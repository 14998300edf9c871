//! A small set with at most one continuous variable is a list of line segments, on which the
//! lex-min MILP has a closed form.

use super::tie;
use crate::formulation::activity;
use crate::sides::Side;
use crate::{LocalSet, dot};

/// The most values that a list may hold.
const MOST_VALUES: f64 = 32_768.0;

pub(super) struct Segments {
    /// The continuous variable.
    sliding: Option<usize>,
    /// Each segment's lowest point, and how far the continuous variable can rise from it.
    list: Vec<(Box<[f64]>, f64)>,
}

/// A row's overrun at the start of a segment, and its slope along it.
type Line = (f64, f64);

impl Segments {
    pub fn list(set: &LocalSet) -> Option<Self> {
        let (set, diagram) = (set.parts().set, set.parts().diagram?);
        let mut continuous = (0..set.len()).filter(|&j| !set.integer[j] && set.lower[j] < set.upper[j]);
        let sliding = continuous.next().filter(|_| diagram.flexible);
        if (diagram.flexible && continuous.next().is_some()) || diagram.paths * set.len() as f64 > MOST_VALUES
        {
            return None;
        }
        let mut ends: Vec<(Box<[f64]>, f64)> = Vec::new();
        diagram.each_path(&mut |values| {
            let mut pattern: Box<[f64]> = values.into();
            let position = sliding.map_or(0.0, |j| std::mem::take(&mut pattern[j]));
            ends.push((pattern, position));
        });
        ends.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        let segment = |ends: &[(Box<[f64]>, f64)]| {
            let (mut lowest, position) = ends[0].clone();
            if let Some(j) = sliding {
                lowest[j] = position;
            }
            (lowest, ends[ends.len() - 1].1 - position)
        };
        Some(Self { sliding, list: ends.chunk_by(|a, b| a.0 == b.0).map(segment).collect() })
    }

    pub fn lex_min(&self, set: &LocalSet, sides: &[Side], allocation: &[f64]) -> Option<Vec<f64>> {
        let parts = set.parts();
        let slope =
            |terms: &[(usize, f64)]| terms.iter().find(|t| Some(t.0) == self.sliding).map_or(0.0, |t| t.1);
        let slopes: Vec<f64> =
            sides.iter().map(|side| side.sign * slope(&parts.usage[side.resource])).collect();
        let mut lines = Vec::with_capacity(self.list.len() * (sides.len() + 1));
        for (start, _) in &self.list {
            let overrun = |side: &Side| {
                side.sign * activity(&parts.usage[side.resource], start) - side.limit(allocation)
            };
            // The last line says that ρ ≥ 0.
            lines.extend(sides.iter().map(overrun).zip(slopes.iter().copied()).chain([(0.0, 0.0)]));
        }
        let segments = || lines.chunks(sides.len() + 1).zip(&self.list);
        let lowest: Vec<(f64, f64)> = segments().map(|(lines, segment)| lowest(lines, segment.1)).collect();
        let least = lowest.iter().map(|point| point.1).reduce(f64::min)?;
        let tie = tie(least, allocation);

        let cost_slope = self.sliding.map_or(0.0, |j| parts.costs[j]);
        let fitting = segments().zip(lowest).filter(|(_, lowest)| lowest.1 <= least + tie);
        let cheapest = fitting.map(|((lines, (start, length)), (from, level))| {
            // Slides the cheaper way, until a row would pass the level.
            let stops = lines.iter().filter(|line| line.1 * cost_slope < 0.0).map(|l| (level - l.0) / l.1);
            let position = match cost_slope < 0.0 {
                true => stops.fold(*length, f64::min).max(from),
                false => stops.fold(if cost_slope > 0.0 { 0.0 } else { from }, f64::max).min(from),
            };
            (dot(parts.costs, start) + cost_slope * position, start, position)
        });
        let (_, start, position) = cheapest.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let mut values = start.to_vec();
        if let Some(j) = self.sliding {
            values[j] += position;
        }
        Some(values)
    }
}

/// Where between 0 and `length` the highest of `lines` is lowest, and its height there.
fn lowest(lines: &[Line], length: f64) -> (f64, f64) {
    let height = |line: &Line, at: f64| line.0 + line.1 * at;
    let top =
        |at: f64| lines.iter().fold(lines[0], |a, b| if height(b, at) > height(&a, at) { *b } else { a });
    let (mut falling, mut rising) = (top(0.0), top(length));
    let mut at = if falling.1 >= 0.0 { 0.0 } else { length };
    if falling.1 < 0.0 && rising.1 > 0.0 {
        // Each step either finds the lowest point or replaces one of the two lines for good.
        for _ in lines {
            at = ((falling.0 - rising.0) / (rising.1 - falling.1)).clamp(0.0, length);
            match top(at) {
                line if line == falling || line == rising || line.1 == 0.0 => break,
                line if line.1 < 0.0 => falling = line,
                line => rising = line,
            }
        }
    }
    (at, height(&top(at), at))
}
