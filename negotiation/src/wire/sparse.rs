//! A long vector in a sum, of which one agent has few entries.

use super::summand::{Field, Summand};

#[derive(Clone, Debug, Default)]
pub(crate) struct Sparse {
    length: usize,
    /// Place and number. Those of one place add up.
    pub terms: Vec<(usize, f64)>,
}

impl Sparse {
    pub fn new(length: usize, terms: impl IntoIterator<Item = (usize, f64)>) -> Self {
        Self { length, terms: terms.into_iter().collect() }
    }

    pub fn zeros(length: usize) -> Self {
        Self::new(length, [])
    }

    pub fn of(numbers: &[f64]) -> Self {
        Self::new(numbers.len(), numbers.iter().copied().enumerate().filter(|term| term.1 != 0.0))
    }

    pub fn add_to(&self, numbers: &mut [f64]) {
        self.terms.iter().for_each(|&(place, number)| numbers[place] += number);
    }

    pub fn to_vec(&self) -> Vec<f64> {
        let mut numbers = vec![0.0; self.length];
        self.add_to(&mut numbers);
        numbers
    }

    /// This and `other` together.
    pub fn plus(&self, other: &Self) -> Vec<f64> {
        let mut numbers = self.to_vec();
        other.add_to(&mut numbers);
        numbers
    }
}

impl Summand for Sparse {
    fn write(&self, visit: &mut impl FnMut(Field)) {
        visit(Field::Sparse { length: self.length, terms: &self.terms });
    }

    fn read<'a>(next: &mut impl FnMut() -> &'a [f64]) -> Self {
        Self::of(next())
    }

    fn each(&mut self, change: &mut impl FnMut(&mut f64)) {
        self.terms.iter_mut().for_each(|term| change(&mut term.1));
    }
}
