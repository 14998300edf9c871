//! Many short lists in one allocation: the compressed form of a sparse matrix, by its rows or by its columns.

use std::ops::Index;

use crate::cache::fetch;

/// An index and a factor.
type Term = (usize, f64);

#[derive(Clone, Debug)]
pub(crate) struct Lists<T = Term> {
    /// Where each list begins, and where the last ends. Half the width of an index saves cache misses.
    starts: Vec<u32>,
    entries: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { starts: vec![0], entries: Vec::new() }
    }
}

impl<T> Lists<T> {
    /// Adds an entry to the list that is being written.
    pub fn push(&mut self, entry: T) {
        self.entries.push(entry);
    }

    pub fn end_list(&mut self) {
        self.starts.push(u32::try_from(self.entries.len()).expect("a matrix has fewer than 2³² entries"));
    }

    /// Sorts `entries` into `count` lists by the number beside each, and keeps their order within a list.
    pub fn grouped(count: usize, entries: impl Iterator<Item = (usize, T)> + Clone) -> Self
    where
        T: Clone + Default,
    {
        let mut starts = vec![0; count + 1];
        entries.clone().for_each(|(list, _)| starts[list + 1] += 1);
        (0..count).for_each(|list| starts[list + 1] += starts[list]);
        let (mut sorted, mut next) = (vec![T::default(); starts[count] as usize], starts.clone());
        entries.for_each(|(list, entry)| {
            sorted[next[list] as usize] = entry;
            next[list] += 1;
        });
        Self { starts, entries: sorted }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn iter(&self) -> impl Iterator<Item = &[T]> + Clone {
        self.starts.windows(2).map(|ends| &self.entries[ends[0] as usize..ends[1] as usize])
    }

    /// Where a list begins among all entries.
    pub fn start(&self, list: usize) -> usize {
        self.starts[list] as usize
    }

    pub fn entries(&self) -> &[T] {
        &self.entries
    }
}

impl Lists {
    pub fn of(lists: &[Vec<Term>]) -> Self {
        let entries = Vec::with_capacity(lists.iter().map(Vec::len).sum());
        let mut all = Self { starts: Vec::with_capacity(lists.len() + 1), entries };
        all.starts.push(0);
        for list in lists {
            all.entries.extend_from_slice(list);
            all.end_list();
        }
        all
    }

    /// The `count` columns of the matrix with these rows. Each comes out sorted.
    pub fn columns_of<'a>(rows: impl Iterator<Item = &'a [Term]> + Clone, count: usize) -> Self {
        let by_column = |(row, terms): (usize, &'a [Term])| {
            terms.iter().map(move |&(column, factor)| (column, (row, factor)))
        };
        Self::grouped(count, rows.enumerate().flat_map(by_column))
    }

    /// The same matrix by its other side, which has `count` lists.
    pub fn transposed(&self, count: usize) -> Self {
        Self::columns_of(self.iter(), count)
    }

    pub fn fetch(&self) {
        fetch(&self.starts, |start| *start);
        fetch(&self.entries, |term| term.0);
    }
}

impl Lists<usize> {
    /// As [`Lists::transposed`], for a pattern without factors.
    pub fn mirrored(&self, count: usize) -> Self {
        let rows = self.iter().enumerate();
        Self::grouped(count, rows.flat_map(|(row, columns)| columns.iter().map(move |&column| (column, row))))
    }
}

impl<T> Index<usize> for Lists<T> {
    type Output = [T];

    fn index(&self, list: usize) -> &[T] {
        &self.entries[self.start(list)..self.start(list + 1)]
    }
}

impl<T, L: IntoIterator<Item = T>> FromIterator<L> for Lists<T> {
    fn from_iter<I: IntoIterator<Item = L>>(lists: I) -> Self {
        let mut all = Self::default();
        for list in lists {
            all.entries.extend(list);
            all.end_list();
        }
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_list_their_rows_in_order() {
        let rows = Lists::of(&[vec![(0, 1.0), (2, 2.0)], vec![], vec![(2, 3.0)]]);
        let columns = rows.transposed(3);
        assert_eq!(columns.iter().collect::<Vec<_>>(), [&[(0, 1.0)][..], &[], &[(0, 2.0), (2, 3.0)]]);
        assert_eq!(columns[2], [(0, 2.0), (2, 3.0)]);
    }
}
