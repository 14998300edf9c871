//! The default method's only way to the network: a masked sum of a struct with named fields.

use std::any::type_name;

use smallvec::SmallVec;

use crate::Refusal;
use crate::agent::Agent;
use crate::wire::{
    Beat, Common, Field, Flow, NUMBER_WORK, Shows, Sum, Summand, Total, Words, derive_once, fixed, witness,
};

impl Agent {
    /// Adds up all agents' `terms`. A neighbour that is at another sum, or holds other common values, is refused.
    pub fn total<T: Sum>(&mut self, mut terms: T) -> impl Future<Output = Flow<Total<T>>> {
        self.roughen(&mut terms);
        self.total_showing(T::SHOWS, terms)
    }

    pub(super) async fn total_showing<T: Summand>(&mut self, shows: Shows, terms: T) -> Flow<Total<T>> {
        self.admit(shows)?;
        // An agent's work depends on its model, and has no noise.
        let work = if self.settings().private.is_some() { 0 } else { self.halt.take_work() };
        let (beat, rest) = Beat::new(work, self.interrupt.time_used());
        self.halt.count_work(rest);
        let (terms, tag) =
            ((terms, beat), self.pulse.tag(type_name::<T>().rsplit("::").next().unwrap_or_default()));
        let Outline { lengths, dense_terms, sparse_terms } = Outline::of(&terms);
        let (words, complete) =
            words_of(&terms, Words::new(lengths.iter().sum(), dense_terms + sparse_terms));
        self.halt.count_work(NUMBER_WORK * sparse_terms);
        drop(terms);
        let same_tag =
            |mine: &mut [f64], theirs: &[f64]| if mine == theirs { Ok(()) } else { Err(Refusal::WrongSum) };
        let wire = self.sweep(words, complete, vec![tag], same_tag).await?;
        if wire.scores() != [tag] {
            return Err(self.port.mailbox().refuse(self.tree.parent, Refusal::WrongSum));
        }
        witness::note(type_name::<T>(), || witness::cut(wire.sums(), &lengths));
        let value: Common<(T, Beat)> = derive_once((wire.message(), 0), || {
            let (mut sums, mut lengths) = (wire.sums(), lengths.into_iter());
            Summand::read(&mut || sums.split_off(..lengths.next().unwrap_or_default()).unwrap_or_default())
        });
        self.pulse.take(&value.1, dense_terms, wire.sums().len(), self.count());
        Ok(Total::new(value, wire))
    }
}

/// How a summand's fields lie in a sum.
#[derive(Default)]
struct Outline {
    lengths: SmallVec<[usize; 32]>,
    dense_terms: usize,
    sparse_terms: usize,
}

impl Outline {
    fn of(summand: &impl Summand) -> Self {
        let mut outline = Self::default();
        summand.write(&mut |field| match field {
            Field::Dense(numbers) => {
                outline.lengths.push(numbers.len());
                outline.dense_terms += numbers.len();
            }
            Field::Sparse { length, terms } => {
                outline.lengths.push(length);
                outline.sparse_terms += terms.len();
            }
        });
        outline
    }
}

/// Adds a summand to `words`. Also tells whether all its terms were finite and in range.
fn words_of(summand: &impl Summand, mut words: Words) -> (Words, bool) {
    let (mut first, mut complete) = (0, true);
    summand.write(&mut |field| {
        let mut add = |(place, number): (usize, f64)| match fixed(number) {
            Some(term) => words.add(first + place, term),
            None => complete = false,
        };
        first += match field {
            Field::Dense(numbers) => {
                numbers.iter().copied().enumerate().filter(|term| term.1 != 0.0).for_each(&mut add);
                numbers.len()
            }
            Field::Sparse { length, terms } => {
                terms.iter().copied().for_each(&mut add);
                length
            }
        };
    });
    (words, complete)
}
