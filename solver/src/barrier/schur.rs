//! A block's part of the Schur complement, A P Aᵀ: how its usage answers a change of the prices.
//!
//! A column costs one solve with the block's factors. Resources that nothing in the block ties together can share a
//! solve, and so can those that lie far apart in a long *chain* of ties, such as a store's hours (Curtis, Powell and
//! Reid 1974).

use std::collections::VecDeque;

use super::Block;
use super::symmetric::Entry;
use crate::formulation::parallel_groups;
use crate::lists::Lists;

/// The solves that are done together, which vectorises.
const BATCH: usize = 8;
/// So few resources are taken for one chain, since finding theirs would cost more than it saves.
const FEW_RESOURCES: usize = 64;
/// Chains up to this length get their exact entries, which all of a dense matrix needs.
pub const ALWAYS_EXACT: usize = 300;
/// So do longer ones that are not thin, if their solves times the block's variables stay under this: some 50 ms.
const MOST_EXACT: usize = 20_000_000;
/// Otherwise there are this many solves, which give the entries up to half as far apart in a chain.
const BAND_SOLVES: usize = 64;
/// A row or variable with more ties than this, such as a budget for the year, says nothing of what lies near what.
const HUB: usize = 64;

/// Where a walk through the ties never has more than this many nodes waiting, the chains are *thin*.
const THIN: usize = 32;

type Lanes = [f64; BATCH];

/// The places of a block's resources, grouped by what ties them and in the order of a walk.
#[derive(Clone, Default)]
pub(super) struct Chains {
    places: Lists<usize>,
    are_thick: bool,
}

impl Block {
    /// Hands `add` the entries among the resources that are wanted, each pair once and with row ≥ column. Those of a
    /// very long chain are only those near the diagonal, and only about right. Returns the operations.
    pub fn schur_complement(&self, is_wanted: impl Fn(usize) -> bool, mut add: impl FnMut(Entry)) -> usize {
        let wanted = |place: &usize| is_wanted(self.resources[*place]);
        let chains: Lists<usize> =
            self.chains().places.iter().map(|chain| chain.iter().copied().filter(wanted)).collect();
        let longest = chains.iter().map(<[_]>::len).max().unwrap_or_default();
        let needs_all = self.chains().are_thick && longest * self.variables.len() <= MOST_EXACT;
        let solves = if needs_all || longest <= ALWAYS_EXACT { longest } else { BAND_SOLVES };
        let (mut moves, mut duals) = (vec![[0.0; BATCH]; self.variables.len()], Vec::new());
        for first in (0..solves).step_by(BATCH) {
            let lanes = BATCH.min(solves - first);
            moves.fill([0.0; BATCH]);
            for (chain, lane) in chains.iter().flat_map(|chain| (0..lanes).map(move |lane| (chain, lane))) {
                for &place in chain.iter().skip(first + lane).step_by(solves) {
                    self.usage_rows[place]
                        .iter()
                        .for_each(|&(j, factor)| moves[j][lane] += factor * self.weights[j]);
                }
            }
            self.project_lanes(&mut moves, &mut duals);
            for chain in chains.iter() {
                let is_exact = chain.len() <= solves;
                let (ends, reach) =
                    if is_exact { (first + lanes, solves) } else { (chain.len(), solves / 2) };
                for (position, &place) in chain.iter().enumerate().take(ends) {
                    let values = self.used_in_lanes(place, &moves);
                    // The next position from here on that the first lane has solved for.
                    let ahead = (first + solves - position % solves) % solves;
                    for (ahead, value) in (ahead..).zip(values).take(lanes) {
                        let ahead = if ahead >= solves { ahead - solves } else { ahead };
                        if let Some(&other) = chain.get(position + ahead).filter(|_| ahead < reach) {
                            let (row, column) =
                                (self.resources[place.max(other)], self.resources[place.min(other)]);
                            add(Entry { row, column, value });
                        }
                    }
                }
            }
        }
        solves * self.nonzeros()
    }

    /// The resources in groups that it uses in proportion, each with its factor.
    pub fn parallel_resources(&self) -> impl Iterator<Item = &[(usize, f64)]> {
        let rows = || self.resources.iter().copied().zip(self.usage_rows.iter());
        self.groups.get_or_init(|| parallel_groups(rows()).into_iter().collect()).iter()
    }

    /// An estimate of the diagonal, as resource and value, that is mostly within a factor of two. It is the mean square
    /// of the usage of random moves whose covariance is P (Hutchinson 1989).
    pub fn schur_diagonal(&self) -> impl Iterator<Item = (usize, f64)> {
        let random_moves = |(j, weight): (usize, &f64)| {
            let (signs, size) = (scrambled(j as u64), weight.sqrt());
            std::array::from_fn(|lane| if signs >> lane & 1 == 1 { size } else { -size })
        };
        let mut moves: Vec<Lanes> = self.weights.iter().enumerate().map(random_moves).collect();
        self.project_lanes(&mut moves, &mut Vec::new());
        self.resources.iter().enumerate().map(move |(place, &resource)| {
            let squares = self.used_in_lanes(place, &moves).map(|used| used * used);
            (resource, squares.iter().sum::<f64>() / BATCH as f64)
        })
    }

    /// Δx ← Δx − ΘBᵀ(BΘBᵀ)⁻¹BΔx, for the variables that use resources. `duals` is only room.
    fn project_lanes(&self, moves: &mut [Lanes], duals: &mut Vec<Lanes>) {
        duals.clear();
        duals.extend(self.rows.iter().map(|terms| combined(terms, moves)));
        self.normal.solve(duals);
        for (j, moved) in moves.iter_mut().enumerate().filter(|(j, _)| !self.usage_columns[*j].is_empty()) {
            let pull = combined(&self.columns[j], duals);
            moved.iter_mut().zip(pull).for_each(|(moved, pull)| *moved -= self.weights[j] * pull);
        }
    }

    fn used_in_lanes(&self, place: usize, moves: &[Lanes]) -> Lanes {
        combined(&self.usage_rows[place], moves)
    }

    fn chains(&self) -> &Chains {
        self.chains.get_or_init(|| match self.resources.len() {
            count @ ..=FEW_RESOURCES => {
                Chains { places: std::iter::once(0..count).collect(), are_thick: true }
            }
            // A walk ends at an end of its chain, which is the best start for another.
            count => self.walks(self.walks(0..count).places.iter().filter_map(|chain| chain.last().copied())),
        })
    }

    /// From each of the resources at `starts` that is not yet met, the resources that a breadth-first walk meets.
    fn walks(&self, starts: impl Iterator<Item = usize>) -> Chains {
        // The nodes are the resources, then the variables, then the rows.
        let (first_variable, first_row) = (self.resources.len(), self.resources.len() + self.variables.len());
        let ties = |node: usize| -> [(usize, &[(usize, f64)]); 2] {
            match (node.checked_sub(first_row), node.checked_sub(first_variable)) {
                (Some(row), _) => [(first_variable, &self.rows[row]), (0, &[])],
                (_, Some(j)) => [(0, &self.usage_columns[j]), (first_row, &self.columns[j])],
                _ => [(first_variable, &self.usage_rows[node]), (0, &[])],
            }
        };
        let (mut chains, mut is_met) = (Chains::default(), vec![false; first_row + self.rows.len()]);
        let (mut waiting, mut behind_hubs) = (VecDeque::new(), Vec::new());
        for start in starts {
            waiting.extend((!is_met[start]).then_some(start));
            let is_new = !waiting.is_empty();
            while let Some(node) = waiting.pop_front().or_else(|| behind_hubs.pop()) {
                if std::mem::replace(&mut is_met[node], true) {
                    continue;
                }
                if node < first_variable {
                    chains.places.push(node);
                }
                chains.are_thick |= waiting.len() + behind_hubs.len() > THIN;
                for (first, terms) in ties(node) {
                    let tied = terms.iter().map(|term| first + term.0).filter(|&next| !is_met[next]);
                    if terms.len() > HUB { behind_hubs.extend(tied) } else { waiting.extend(tied) }
                }
            }
            if is_new {
                chains.places.end_list();
            }
        }
        chains
    }
}

/// Σ factor·`lanes`[index] over the terms.
fn combined(terms: &[(usize, f64)], lanes: &[Lanes]) -> Lanes {
    let mut sums = [0.0; BATCH];
    for &(index, factor) in terms {
        sums.iter_mut().zip(lanes[index]).for_each(|(sum, value)| *sum += factor * value);
    }
    sums
}

/// The finaliser of SplitMix64, whose every bit depends on all of the number's.
pub fn scrambled(number: u64) -> u64 {
    let number = number.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let number = (number ^ number >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let number = (number ^ number >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    number ^ number >> 31
}
