//! The terms of a sum on their way up the tree. Within a process they are only listed while they are few, so that
//! an agent's work follows its non-zeros. What is masked, or leaves the process, has a word for every place.

use super::Masks;

/// A listed word holds its place in this many low bits, which a single term leaves free.
const PLACE_BITS: u32 = 24;
/// After the terms come one word of counts and one of traffic.
pub(crate) const WORDS_AFTER: usize = 2;

pub(crate) struct Words {
    places: usize,
    /// If there are fewer than places, they are listed.
    words: Vec<i128>,
}

/// A listed word costs about as much to pass on and add as this many others.
const LISTING_COST: usize = 3;

fn is_worth_listing(terms: usize, places: usize) -> bool {
    LISTING_COST * terms < places && places <= 1 << PLACE_BITS
}

impl Words {
    /// Zeros, to which at most so many `terms` will be added.
    pub fn new(places: usize, terms: usize) -> Self {
        let is_listed = is_worth_listing(terms, places);
        let mut words = Vec::with_capacity(if is_listed { terms } else { places } + WORDS_AFTER);
        words.resize(if is_listed { 0 } else { places }, 0);
        Self { places, words }
    }

    pub fn places(&self) -> usize {
        self.places
    }

    fn is_listed(&self) -> bool {
        self.words.len() < self.places
    }

    #[inline]
    pub fn add(&mut self, place: usize, term: i128) {
        if !self.is_listed() {
            self.words[place] = self.words[place].wrapping_add(term);
        } else if term != 0 {
            self.words.push(term << PLACE_BITS | place as i128);
        }
    }

    /// Adds a child's words, in either form.
    pub fn absorb(&mut self, theirs: &[i128]) {
        if self.is_listed() && is_worth_listing(self.words.len() + theirs.len(), self.places) {
            return self.words.extend_from_slice(theirs);
        }
        self.spread();
        if theirs.len() == self.places {
            self.words.iter_mut().zip(theirs).for_each(|(word, theirs)| *word = word.wrapping_add(*theirs));
        } else {
            self.add_listed(theirs);
        }
    }

    fn add_listed(&mut self, listed: &[i128]) {
        for (place, term) in listed.iter().copied().map(unlisted) {
            self.words.get_mut(place).into_iter().for_each(|word| *word = word.wrapping_add(term));
        }
    }

    /// Gives every place a word.
    pub fn spread(&mut self) {
        if self.is_listed() {
            let listed = std::mem::replace(self, Self::new(self.places, self.places)).words;
            self.add_listed(&listed);
        }
    }

    pub fn mask(&mut self, masks: &mut Masks) {
        if !masks.is_empty() {
            self.spread();
            masks.apply(&mut self.words);
        }
    }

    /// The same places, in pieces of at most this `length`.
    pub fn pieces(self, length: usize) -> Vec<Self> {
        if !self.is_listed() {
            return self
                .words
                .chunks(length)
                .map(|words| Self { places: words.len(), words: words.to_vec() })
                .collect();
        }
        let mut counts = vec![0; self.places.div_ceil(length)];
        self.words.iter().for_each(|&word| counts[unlisted(word).0 / length] += 1);
        let empty =
            |(piece, terms): (usize, usize)| Self::new(length.min(self.places - piece * length), terms);
        let mut pieces: Vec<Self> = counts.into_iter().enumerate().map(empty).collect();
        for (place, term) in self.words.into_iter().map(unlisted) {
            pieces[place / length].add(place % length, term);
        }
        pieces
    }

    pub fn into_vec(self) -> Vec<i128> {
        self.words
    }
}

/// A listed word's place and term.
fn unlisted(word: i128) -> (usize, i128) {
    ((word & ((1 << PLACE_BITS) - 1)) as usize, word >> PLACE_BITS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn listed_and_spread_words_add_up_alike_whole_or_in_pieces() {
        let largest = (1 << 103) - 1;
        let term = |child: usize, k: usize| ((child * 37 + k * k) % 100, [largest, -largest, -5][k % 3]);
        let (mut total, mut wanted) = (Words::new(100, 0), vec![0; 100]);
        for (child, terms) in [2, 0, 5, 30, 60, 3].into_iter().enumerate() {
            let mut words = Words::new(100, terms);
            for (place, term) in (0..terms).map(|k| term(child, k)) {
                words.add(place, term);
                wanted[place] += term;
            }
            total.absorb(&words.into_vec());
            assert_eq!(total.is_listed(), child < 3);
            let mut pieces = Words { places: 100, words: total.words.clone() }.pieces(30);
            pieces.iter_mut().for_each(Words::spread);
            assert_eq!(Vec::from_iter(pieces.into_iter().flat_map(Words::into_vec)), wanted);
        }
    }
}
