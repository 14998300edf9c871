//! One agent's entries of the Schur complement within the working set, relative to its diagonal, and which of them
//! go first.
//!
//! Rows that the agent uses in proportion, such as lines in series, make the matrix nearly singular, and dropping
//! single entries among them would hide that. So such a *group* is sparsified as one row, its *leader*, and only then
//! spread over its members. A dropped entry goes onto the leaders' diagonal, which keeps the part positive
//! semidefinite (Ajiz and Jennings 1984).

use haggle_solver::Halt;
use haggle_solver::interior::{Block, Entry};

/// Entries are counted in this many levels, each of half the size of the last. Smaller ones never matter.
pub(super) const LEVELS: usize = 36;
/// The entries within a group are kept before others that are this many levels larger.
const HEAD_START: usize = 4;

pub(super) struct Part {
    groups: Vec<Group>,
    /// Rows and columns are groups here.
    between: Vec<Entry>,
}

struct Group {
    /// Each working resource, and its usage over the leader's.
    members: Vec<(usize, f64)>,
    diagonal: f64,
}

fn level_of(value: f64) -> usize {
    const EXPONENT_OF_ONE: u64 = 1023;
    EXPONENT_OF_ONE.saturating_sub(value.abs().to_bits() >> (f64::MANTISSA_DIGITS - 1)) as usize
}

impl Group {
    fn level(&self) -> usize {
        level_of(self.diagonal)
    }
}

impl Part {
    /// `roots` are the square roots of the whole diagonal.
    pub fn new(block: &Block, roots: &[f64], is_working: &[bool], halt: &Halt) -> Self {
        let (mut groups, mut led_by) = (Vec::new(), vec![None; roots.len()]);
        for parallel in block.parallel_resources() {
            let working = parallel.iter().filter(|member| is_working[member.0]);
            let relative = working.map(|&(resource, factor)| (resource, factor / roots[resource]));
            if let Some((leader, unit)) = relative.clone().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) {
                led_by[leader] = Some(groups.len() as u32);
                let members = relative.map(|(resource, factor)| (resource, factor / unit)).collect();
                groups.push(Group { members, diagonal: 0.0 });
            }
        }
        let mut between = Vec::new();
        let add = |Entry { row, column, value }| {
            let value = value / (roots[row] * roots[column]);
            let [row, column] = [row, column].map(|leader| led_by[leader].unwrap_or_default() as usize);
            if row == column {
                groups[row].diagonal = value.max(0.0);
            } else if level_of(value) + HEAD_START < LEVELS {
                between.push(Entry { row, column, value });
            }
        };
        halt.count_work(block.schur_complement(|resource| led_by[resource].is_some(), add));
        Self { groups, between }
    }

    /// An entry between two groups comes no sooner than those within them.
    fn level(&self, entry: &Entry) -> usize {
        (level_of(entry.value) + HEAD_START)
            .max(self.groups[entry.row].level())
            .max(self.groups[entry.column].level())
    }

    /// By level, the entries below the diagonal.
    pub fn counts(&self) -> Vec<f64> {
        let (mut counts, size) = (vec![0.0; LEVELS], |group: usize| self.groups[group].members.len());
        let within = (0..self.groups.len())
            .map(|group| (self.groups[group].level(), size(group) * (size(group) - 1) / 2));
        let between =
            self.between.iter().map(|entry| (self.level(entry), size(entry.row) * size(entry.column)));
        for (level, count) in within.chain(between).filter(|&(level, _)| level < LEVELS) {
            counts[level] += count as f64;
        }
        counts
    }

    /// The diagonal, and the entries below it, with only so many `levels`.
    pub fn kept(&self, levels: usize) -> (Vec<(usize, f64)>, Vec<Entry>) {
        let mut diagonals: Vec<f64> = self.groups.iter().map(|group| group.diagonal).collect();
        let mut below = Vec::new();
        let mut spread = |(one, factor): (usize, f64), others: &[(usize, f64)], value: f64| {
            below.extend(others.iter().map(|&(other, other_factor)| Entry {
                row: one.max(other),
                column: one.min(other),
                value: value * factor * other_factor,
            }));
        };
        for entry in &self.between {
            if self.level(entry) < levels {
                let others = &self.groups[entry.column].members;
                self.groups[entry.row].members.iter().for_each(|&one| spread(one, others, entry.value));
            } else {
                diagonals[entry.row] += entry.value.abs();
                diagonals[entry.column] += entry.value.abs();
            }
        }
        let mut diagonal = Vec::new();
        for (group, value) in self.groups.iter().zip(diagonals) {
            for (place, &(resource, factor)) in group.members.iter().enumerate() {
                diagonal.push((resource, value * factor * factor));
                spread(
                    (resource, factor),
                    &group.members[..if group.level() < levels { place } else { 0 }],
                    value,
                );
            }
        }
        (diagonal, below)
    }
}
