//! Which integer variables to free. Each kind of window grows or shrinks until most of its searches end.

use std::collections::VecDeque;

use super::branching::Effort;
use super::{
    EFFORT_RATIO, Incumbent, LARGEST_FIRST_WINDOW, Lots, SMALLEST_WINDOW, Search, Task, WINDOW_GROWTH,
    WINDOW_SHARE,
};
use crate::formulation::INTEGRALITY;
use crate::simplex::Outcome;

/// A variable differs from the relaxation if it is further from it than this.
const DIFFERENT: f64 = 0.05;
/// Setting up a window costs about as much as this many nodes.
const NODES_OF_SETUP: u32 = 4;
/// A core holds this many times as many choices as are fractional.
const CORE_FACTOR: usize = 3;

#[derive(Clone, Copy)]
pub(super) enum Kind {
    /// The choices on which the relaxation and the best point differ, as in RINS (Danna et al. 2005).
    Differences,
    /// One of those, and the choices that rows tie to it.
    Surroundings,
    /// Those that let everything shift a little. Models mostly list their variables in the order of time.
    Shifts,
}

pub(super) const KINDS: [Kind; 3] = [Kind::Differences, Kind::Surroundings, Kind::Shifts];

impl Search {
    pub(super) fn search_windows(&mut self, task: Task, best: &mut Incumbent, mut nodes: u32, lots: Lots) {
        let (effort, all) = (nodes.ilog(EFFORT_RATIO) as usize, self.choices.len() as f64);
        self.windows
            .resize(self.windows.len().max(effort + 1), [all.min(LARGEST_FIRST_WINDOW as f64); KINDS.len()]);
        let (window_nodes, mut relaxed) = ((WINDOW_SHARE * f64::from(nodes)) as u32, None);
        while best.values.is_some() && nodes > 0 && !self.halt.is_raised() {
            let kind = (lots() * KINDS.len() as f64) as usize % KINDS.len();
            let size = self.windows[effort][kind];
            let searched = if size >= all {
                self.branch(task, best, window_nodes, lots)
            } else {
                if relaxed.is_none()
                    && self.lp.simplex.solve(best.cost - self.lp.negligible) != Outcome::Optimal
                {
                    break;
                }
                let relaxed = relaxed.get_or_insert_with(|| self.lp.simplex.values().to_vec());
                let window = self.window(task, KINDS[kind], size as usize, (best, relaxed), lots);
                let others = best.values.clone().unwrap_or_default();
                self.search_window(task, best, (&window, &others), window_nodes, lots)
            };
            let growth = if searched.is_complete { WINDOW_GROWTH } else { WINDOW_GROWTH.powi(-2) };
            self.windows[effort][kind] = (size * growth).max(SMALLEST_WINDOW).min(all);
            if searched.is_complete && size >= all {
                break;
            }
            nodes = nodes.saturating_sub(searched.nodes + NODES_OF_SETUP);
        }
    }

    /// Looks for a first point near the relaxation's. Only the *core* is free: the choices that are fractional there,
    /// and some that cost least to change (Balas and Zemel 1980).
    pub(super) fn search_core(&mut self, task: Task, best: &mut Incumbent, lots: Lots) {
        if self.lp.simplex.solve(f64::INFINITY) != Outcome::Optimal {
            return;
        }
        let relaxed = self.lp.simplex.values().to_vec();
        let is_whole = |index: usize| (relaxed[index] - relaxed[index].round()).abs() <= INTEGRALITY;
        let resistance =
            |index: usize| if is_whole(index) { self.lp.simplex.reduced_cost(index).abs() } else { -1.0 };
        let mut core = self.choices.clone();
        core.sort_by(|&a, &b| resistance(a).total_cmp(&resistance(b)));
        core.truncate(CORE_FACTOR * core.partition_point(|&index| !is_whole(index)));
        let rounded: Vec<f64> = relaxed.iter().map(|value| value.round()).collect();
        self.search_window(task, best, (&core, &rounded), 1 + 2 * core.len() as u32, lots);
    }

    fn window(
        &self,
        task: Task,
        kind: Kind,
        size: usize,
        (best, relaxed): (&Incumbent, &[f64]),
        lots: Lots,
    ) -> Vec<usize> {
        let values = best.values.as_deref().unwrap_or(relaxed);
        let differs = |&index: &usize| (values[index] - relaxed[index]).abs() > DIFFERENT;
        let mut seeds: Vec<usize> = self.choices.iter().copied().filter(differs).collect();
        shuffle(&mut seeds, lots);
        match kind {
            Kind::Differences => self.around(task, seeds, size, lots),
            Kind::Surroundings => self.around(task, Vec::from_iter(seeds.pop()), size, lots),
            Kind::Shifts => self.near_changes(values, size, lots),
        }
    }

    /// The choices that are nearest, in their order, to a place where one's value differs from the next one's.
    fn near_changes(&self, values: &[f64], size: usize, lots: Lots) -> Vec<usize> {
        let changes = |place: usize| values[self.choices[place - 1]] != values[self.choices[place]];
        let mut distances = vec![self.choices.len() as f64; self.choices.len()];
        // One way may be preferred, since most gains shift many things the same way.
        let forwards = 0.2 + 1.6 * lots();
        for place in 1..distances.len() {
            distances[place] = if changes(place) { 0.0 } else { distances[place - 1] + forwards };
        }
        for place in (1..distances.len()).rev() {
            let backwards = if changes(place) { 0.0 } else { distances[place] + 2.0 - forwards };
            distances[place - 1] = distances[place - 1].min(backwards);
        }
        let mut ranked: Vec<(f64, usize)> = distances
            .iter()
            .zip(&self.choices)
            .map(|(distance, &index)| (distance + lots(), index))
            .collect();
        ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        ranked.iter().take(size).map(|entry| entry.1).collect()
    }

    /// The first choices that a breadth-first walk through the rows meets, as many as a window holds.
    fn around(&self, task: Task, seeds: Vec<usize>, size: usize, lots: Lots) -> Vec<usize> {
        let set = task.set;
        let (mut is_met, mut is_walked) = (vec![false; set.len()], vec![false; set.rows.len()]);
        let (mut waiting, mut window) = (VecDeque::from(seeds), Vec::new());
        let mut anywhere = self.choices.iter().cycle().skip((lots() * self.choices.len() as f64) as usize);
        while window.len() < size {
            let Some(variable) = waiting.pop_front().or_else(|| anywhere.next().copied()) else { break };
            if std::mem::replace(&mut is_met[variable], true) || set.lower[variable] == set.upper[variable] {
                continue;
            }
            window.extend(set.integer[variable].then_some(variable));
            // Short rows tie their variables more closely than long ones.
            let mut rows: Vec<usize> = self.rows_of[variable].iter().map(|term| term.0).collect();
            rows.retain(|&row| !std::mem::replace(&mut is_walked[row], true));
            rows.sort_by_key(|&row| set.rows[row].terms.len());
            for row in rows {
                let mut others: Vec<usize> = set.rows[row].terms.iter().map(|term| term.0).collect();
                shuffle(&mut others, lots);
                waiting.extend(others);
            }
        }
        self.halt.count_work(20 * set.len());
        window
    }

    /// All choices outside the `window` keep their `values`.
    fn search_window(
        &mut self,
        task: Task,
        best: &mut Incumbent,
        (window, values): (&[usize], &[f64]),
        nodes: u32,
        lots: Lots,
    ) -> Effort {
        let set = task.set;
        self.choices
            .iter()
            .for_each(|&index| self.lp.simplex.set_bounds(index, values[index], values[index]));
        window
            .iter()
            .for_each(|&index| self.lp.simplex.set_bounds(index, set.lower[index], set.upper[index]));
        let effort = self.branch(task, best, nodes, lots);
        self.choices
            .iter()
            .for_each(|&index| self.lp.simplex.set_bounds(index, set.lower[index], set.upper[index]));
        effort
    }
}

fn shuffle(items: &mut [usize], lots: Lots) {
    for last in (1..items.len()).rev() {
        items.swap(last, ((lots() * (last + 1) as f64) as usize).min(last));
    }
}
