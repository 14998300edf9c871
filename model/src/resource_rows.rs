//! Finds the rows of an agent's file that name resources, and those that nearly do.

use rustc_hash::FxHashMap;

use crate::decoration::{is_from_linopy, may_be_one_name, undecorated, unnumbered, words};
use crate::error::{Result, quoted};
use crate::names::looks_mistyped;
use crate::parsed::Parsed;
use crate::{InputError, Resource, Row};

pub(crate) struct ResourceNames<'a> {
    resources: &'a [Resource],
    exact: FxHashMap<&'a str, usize>,
    by_words: FxHashMap<String, Vec<usize>>,
    /// The names that hold a blank, by their words once linopy has dropped it.
    without_blanks: FxHashMap<String, Vec<usize>>,
    /// A slip keeps a name's digits, so only these resources need comparing with a row.
    by_digits: FxHashMap<String, Vec<usize>>,
    /// The first of the resources that differ only in their digits.
    by_letters: FxHashMap<String, usize>,
}

/// How a row's name can name a resource, the surest way first.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Match {
    Exact,
    Undecorated,
    SameWords,
}

fn digits(name: &str) -> String {
    undecorated(name).replace(|c: char| !c.is_ascii_digit(), "")
}

fn letters(name: &str) -> String {
    undecorated(name).replace(|c: char| !c.is_alphabetic(), "")
}

impl<'a> ResourceNames<'a> {
    pub fn new(resources: &'a [Resource]) -> Self {
        let mut names = Self {
            resources,
            exact: FxHashMap::default(),
            by_words: FxHashMap::default(),
            without_blanks: FxHashMap::default(),
            by_digits: FxHashMap::default(),
            by_letters: FxHashMap::default(),
        };
        for (index, Resource { name, .. }) in resources.iter().enumerate() {
            names.exact.insert(name, index);
            names.by_words.entry(words(name)).or_default().push(index);
            if name.contains(' ') {
                names.without_blanks.entry(words(&name.replace(' ', ""))).or_default().push(index);
            }
            names.by_digits.entry(digits(name)).or_default().push(index);
            names.by_letters.entry(letters(name)).or_insert(index);
        }
        names
    }

    /// The resource that each row names. A file that `haggle split` wrote has `only_exact` names.
    pub fn of_rows(&self, parsed: &Parsed, only_exact: bool, agent: &str) -> Result<Vec<Option<usize>>> {
        let (rows, lines) = (&parsed.model.rows, &parsed.row_lines);
        let is_linopy = is_from_linopy(&parsed.model);
        let mut named = vec![None; rows.len()];
        let mut naming_rows: FxHashMap<usize, (usize, Match)> = FxHashMap::default();
        let ways = [Match::Exact, Match::Undecorated, Match::SameWords];
        for way in ways.into_iter().filter(|&way| way == Match::Exact || !only_exact) {
            for (index, row) in rows.iter().enumerate() {
                if named[index].is_some() || row.name.is_empty() {
                    continue;
                }
                let Some(resource) = self.find(&row.name, way, is_linopy) else { continue };
                let (first, first_way) = *naming_rows.entry(resource).or_insert((index, way));
                if first == index {
                    named[index] = Some(resource);
                } else if first_way == way {
                    let cause = format!(
                        "row {} of agent {agent} names resource {}, and so does the row on line {}; give each \
                         row a name of its own, and list each resource in network.toml",
                        quoted(&row.name),
                        quoted(&self.resources[resource].name),
                        lines[first]
                    );
                    return Err(InputError::new(cause).at_line(lines[index]));
                }
            }
        }
        Ok(named)
    }

    fn find(&self, row: &str, way: Match, is_linopy: bool) -> Option<usize> {
        match way {
            Match::Exact => self.exact.get(row).copied(),
            Match::Undecorated => self.exact.get(undecorated(row)).copied(),
            Match::SameWords => match self.spelt_alike(row, is_linopy)[..] {
                // Unless linopy wrote them, `line#1` and `line#2` are two lines.
                [only]
                    if !is_linopy
                        && unnumbered(row).and(unnumbered(&self.resources[only].name)).is_some() =>
                {
                    None
                }
                [only] => Some(only),
                _ => None,
            },
        }
    }

    fn with_same_words(&self, row: &str) -> &[usize] {
        self.by_words.get(&words(row)).map_or(&[], Vec::as_slice)
    }

    /// The resources whose name a tool may have made into `row`.
    fn spelt_alike(&self, row: &str, is_linopy: bool) -> Vec<usize> {
        let name = |index: usize| &self.resources[index].name;
        let same = self.with_same_words(row).iter().filter(|&&index| may_be_one_name(row, name(index)));
        let joined = is_linopy.then(|| self.without_blanks.get(&words(row))).flatten().into_iter().flatten();
        let joined = joined.filter(|&&index| may_be_one_name(row, &name(index).replace(' ', "")));
        let mut alike: Vec<usize> = same.chain(joined).copied().collect();
        alike.sort_unstable();
        alike.dedup();
        alike
    }

    /// The resources that `row` may be a slip for, among those that `is_open` selects.
    pub fn mistyped_as(&self, row: &str, is_open: impl Fn(usize) -> bool) -> impl Iterator<Item = usize> {
        let candidates = self.by_digits.get(&digits(row)).into_iter().flatten().copied();
        candidates.filter(move |&index| {
            is_open(index) && looks_mistyped(undecorated(row), undecorated(&self.resources[index].name))
        })
    }

    /// Refuses a private row that is probably meant as a resource, and tells of one that may be.
    pub fn doubt(
        &self,
        row: &Row,
        is_named: &[bool],
        only_exact: bool,
        agent: &str,
    ) -> Result<Option<String>> {
        if row.name.is_empty() {
            return Ok(None);
        }
        let same_words = if only_exact { &[] } else { self.with_same_words(&row.name) };
        let slip = self.mistyped_as(&row.name, |index| !is_named[index]).next();
        let reads_as_usage = nonzero_side(row).is_none();
        let probable = same_words.iter().copied().find(|&index| !is_named[index]);
        if let Some(index) = probable.or(slip.filter(|_| reads_as_usage)) {
            let (row, resource) = (quoted(&row.name), quoted(&self.resources[index].name));
            return Err(InputError::new(format!(
                "row {row} of agent {agent} names no resource (did you mean {resource}?); if it is the agent's \
                 own row, rename it or add an empty row {resource}"
            )));
        }
        if only_exact {
            return Ok(None);
        }
        // `grid_0` where the resources count from 1, or `grid(a)` where there is one `grid`.
        let other_index = || {
            let stem = undecorated(&row.name).split(['(', '[']).next()?;
            let unindexed = self.exact.get(stem).filter(|&&index| !is_named[index]);
            self.by_letters.get(&letters(&row.name)).or(unindexed).copied().filter(|_| reads_as_usage)
        };
        Ok(same_words.first().copied().or(slip).or_else(other_index).map(|index| {
            let (row, resource) = (quoted(&row.name), quoted(&self.resources[index].name));
            format!("row {row} of agent {agent} resembles resource {resource}, but is read as a private row")
        }))
    }
}

pub(crate) fn nonzero_side(row: &Row) -> Option<f64> {
    [row.upper, row.lower].into_iter().find(|side| side.is_finite() && *side != 0.0)
}
