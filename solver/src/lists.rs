//! Many short lists of terms in one allocation: the compressed form of a sparse matrix.

use std::ops::Index;

use crate::cache::fetch;

#[derive(Clone, Debug)]
pub(crate) struct Lists {
    /// Where each list begins, and where the last ends.
    starts: Vec<u32>,
    terms: Vec<(usize, f64)>,
}

impl Lists {
    pub fn of(lists: &[Vec<(usize, f64)>]) -> Self {
        let ends = lists.iter().scan(0, |end, list| {
            *end += list.len() as u32;
            Some(*end)
        });
        let mut starts = Vec::with_capacity(lists.len() + 1);
        starts.extend([0].into_iter().chain(ends));
        Self { starts, terms: lists.concat() }
    }

    /// The `count` columns of the matrix with these rows.
    pub fn transposed<'a>(rows: impl Iterator<Item = &'a [(usize, f64)]> + Clone, count: usize) -> Self {
        let mut starts = vec![0; count + 1];
        rows.clone().flatten().for_each(|term| starts[term.0 + 1] += 1);
        (0..count).for_each(|column| starts[column + 1] += starts[column]);
        let (mut terms, mut next) = (vec![(0, 0.0); starts[count] as usize], starts.clone());
        for (row, entries) in rows.enumerate() {
            for &(column, factor) in entries {
                terms[next[column] as usize] = (row, factor);
                next[column] += 1;
            }
        }
        Self { starts, terms }
    }

    pub fn fetch(&self) {
        fetch(&self.starts, |start| *start);
        fetch(&self.terms, |term| term.0);
    }

    pub fn iter(&self) -> impl Iterator<Item = &[(usize, f64)]> + Clone {
        self.starts.windows(2).map(|ends| &self.terms[ends[0] as usize..ends[1] as usize])
    }
}

impl Index<usize> for Lists {
    type Output = [(usize, f64)];

    fn index(&self, list: usize) -> &Self::Output {
        &self.terms[self.starts[list] as usize..self.starts[list + 1] as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_list_their_rows_in_order() {
        let rows = Lists::of(&[vec![(0, 1.0), (2, 2.0)], vec![], vec![(2, 3.0)]]);
        let columns = Lists::transposed(rows.iter(), 3);
        assert_eq!(columns.iter().collect::<Vec<_>>(), [&[(0, 1.0)][..], &[], &[(0, 2.0), (2, 3.0)]]);
        assert_eq!(columns[2], [(0, 2.0), (2, 3.0)]);
    }
}
