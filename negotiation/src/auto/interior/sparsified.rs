//! The Schur complement M among many resources: only its entries that matter are summed, in two sums.
//!
//! The *working set* holds the rows in which the agents have a real share of the diagonal. Each other row is so far
//! from its limits that its own slack takes up any change, and it keeps only its diagonal. Within the working set the
//! largest entries are kept, as many as there is room for.
//! All entries here are relative to the diagonal.

use haggle_solver::interior::{Block, Entry, SparseCholesky};

use super::part::Part;
use super::schur::{Factors, LEAST_ROOT, REGULARISATION};
use super::table::{Layout, Table};
use crate::agent::Agent;
use crate::wire::{Common, Flow, Sparse, summand};

/// The agents' least share of a working row's diagonal.
const WORKING_SHARE: f64 = 0.1;
/// The different places that a sum has room for: for each resource, at least, and at most.
const PLACES_PER_RESOURCE: f64 = 16.0;
const FEWEST_PLACES: f64 = 40_000.0;
const MOST_PLACES: f64 = 500_000.0;
/// The agents send at most this many entries for each non-zero of their blocks, beside the fewest places.
const ENTRIES_PER_NONZERO: f64 = 2.0;
/// The multiplications of a factorisation: a twentieth of a second, and this many for each non-zero.
const FACTOR_WORK: f64 = 1e8;
const FACTOR_WORK_PER_NONZERO: f64 = 200.0;
/// A table has this much more room than the last iteration's entries would have needed.
const MARGIN: f64 = 1.25;
/// A table that cannot be read is followed by one with twice the room for each entry. At last the diagonal must do.
const MOST_TABLES: u32 = 8;
/// Sums are in fixed point, in which the smallest level keeps 36 bits after this factor.
const MAGNIFIED: f64 = 1_048_576.0;
/// The operations of sending an entry.
const ENTRY_WORK: usize = 100;

summand! {
    struct Levels: Matrix {
        entries: Vec<f64>,
        nonzeros: f64,
    }
}

summand! {
    struct Entries: Matrix {
        diagonal: Sparse,
        below: Table,
    }
}

/// What all know from the estimates of M's diagonal.
pub(super) struct Outline {
    /// The square roots of the diagonal.
    roots: Vec<f64>,
    is_working: Vec<bool>,
    /// The public block's entries, with the agents' diagonal outside the working set.
    known_diagonal: Vec<f64>,
    known_below: Vec<Entry>,
}

impl Outline {
    /// `by_agents` is about their part of the diagonal, in the squares of the `units`.
    pub fn new(public: &Block, by_agents: &[f64], units: &[f64]) -> Self {
        let by_agents: Vec<f64> =
            by_agents.iter().zip(units).map(|(entry, unit)| entry.max(0.0) * unit * unit).collect();
        let (mut entries, mut diagonal) = (Vec::new(), by_agents.clone());
        public.schur_complement(|_| true, |entry| entries.push(entry));
        entries
            .iter()
            .filter(|entry| entry.row == entry.column)
            .for_each(|entry| diagonal[entry.row] += entry.value.max(0.0));
        let roots: Vec<f64> =
            diagonal.iter().enumerate().map(|(s, entry)| entry.sqrt().max(LEAST_ROOT * units[s])).collect();
        let shares = || by_agents.iter().zip(&roots).map(|(entry, root)| entry / (root * root));
        let is_working: Vec<bool> = shares().map(|share| share >= WORKING_SHARE).collect();
        let mut known_diagonal: Vec<f64> =
            shares().map(|share| if share < WORKING_SHARE { share } else { 0.0 }).collect();
        for entry in &mut entries {
            entry.value /= roots[entry.row] * roots[entry.column];
            known_diagonal[entry.row] += if entry.row == entry.column { entry.value.max(0.0) } else { 0.0 };
        }
        entries.retain(|entry| entry.row != entry.column);
        Self { is_working, roots, known_diagonal, known_below: entries }
    }

    /// `distinct` is about the share of the agents' entries that are in different places.
    pub async fn factors(
        &self,
        agent: &mut Agent,
        block: &Block,
        mut distinct: f64,
    ) -> Flow<Common<Factors>> {
        let (mine, resources) =
            (Part::new(block, &self.roots, &self.is_working, &agent.halt), self.roots.len());
        let all = agent.total(Levels { entries: mine.counts(), nonzeros: block.nonzeros() as f64 }).await?;
        let room = (PLACES_PER_RESOURCE * resources as f64).clamp(FEWEST_PLACES, MOST_PLACES);
        let mut tables = 0;
        loop {
            tables += 1;
            let most = (room / (MARGIN * distinct)).min(FEWEST_PLACES + ENTRIES_PER_NONZERO * all.nonzeros);
            let (levels, entries) = if tables < MOST_TABLES { all.within(most) } else { (0, 0.0) };
            let layout = Layout::new((MARGIN * distinct).min(1.0) * entries, resources, agent.pulse.seed());
            let (diagonal, below) = mine.kept(levels);
            agent.halt.count_work(ENTRY_WORK * below.len());
            let entries_in_sum = Entries {
                diagonal: Sparse::new(
                    resources,
                    diagonal.into_iter().map(|(row, entry)| (row, MAGNIFIED * entry)),
                ),
                below: layout
                    .write(below.into_iter().map(|entry| Entry { value: MAGNIFIED * entry.value, ..entry })),
            };
            let total = agent.total(entries_in_sum).await?;
            let factors = total.derive(|total| {
                let below = layout.read(&total.below).or((levels == 0).then(Vec::new))?;
                let distinct = if entries > 0.0 { (below.len() as f64).max(1.0) / entries } else { distinct };
                tracing::trace!(levels, entries, places = below.len());
                Some(Common::new(self.factorised(&total.diagonal, below, all.nonzeros, distinct)))
            });
            match &*factors {
                Some(factors) => return Ok(factors.clone()),
                None => distinct = (2.0 * distinct).min(1.0),
            }
        }
    }

    fn factorised(&self, diagonal: &Sparse, mut below: Vec<Entry>, nonzeros: f64, distinct: f64) -> Factors {
        let mut diagonal: Vec<f64> =
            diagonal.to_vec().iter().map(|entry| entry.max(0.0) / MAGNIFIED + REGULARISATION).collect();
        diagonal.iter_mut().zip(&self.known_diagonal).for_each(|(entry, known)| *entry += known);
        below.iter_mut().for_each(|entry| entry.value /= MAGNIFIED);
        below.extend_from_slice(&self.known_below);
        let factors = SparseCholesky::new(diagonal, below, FACTOR_WORK + FACTOR_WORK_PER_NONZERO * nonzeros);
        Factors::sparse(factors, self.roots.clone(), distinct)
    }
}

impl Levels {
    /// How many levels hold at most so many entries together, and how many they hold.
    fn within(&self, most: f64) -> (usize, f64) {
        let totals = self.entries.iter().scan(0.0, |total, count| {
            *total += count.max(0.0);
            Some(*total)
        });
        (1..).zip(totals).take_while(|&(_, total)| total <= most).last().unwrap_or_default()
    }
}
