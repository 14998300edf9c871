//! Finds a name's position in a list that is kept elsewhere.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use rustc_hash::{FxBuildHasher, FxHashSet};

/// A third of the size of a map from names, which with millions of them is much of a reader's time.
/// Each method takes the list as `name_at`.
#[derive(Default)]
pub(crate) struct NameIndex(HashTable<Slot>);

#[derive(Clone, Copy)]
struct Slot {
    /// Kept so that the table can grow without reading the names again.
    hash: u32,
    position: u32,
}

fn hash_of(name: &str) -> u32 {
    (FxBuildHasher.hash_one(name) >> 32) as u32
}

/// The table takes its buckets from the low bits of a hash, and its tags from the high ones.
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl NameIndex {
    /// The index of a whole list, and the names that it holds more than once.
    pub fn with_repeats<'a>(count: usize, name_at: impl Fn(usize) -> &'a str) -> (Self, FxHashSet<&'a str>) {
        let mut index = Self(HashTable::with_capacity(count));
        let repeats = (0..count).filter(|&at| index.add(name_at(at), at, &name_at).is_some());
        let repeats = repeats.map(&name_at).collect();
        (index, repeats)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn find<'a>(&self, name: &str, name_at: impl Fn(usize) -> &'a str) -> Option<usize> {
        let hash = hash_of(name);
        let found =
            self.0.find(spread(hash), |slot| slot.hash == hash && name_at(slot.position as usize) == name);
        found.map(|slot| slot.position as usize)
    }

    /// Gives `name` this position, unless it has one. Returns that earlier one.
    pub fn add<'a>(
        &mut self,
        name: &str,
        position: usize,
        name_at: impl Fn(usize) -> &'a str,
    ) -> Option<usize> {
        let hash = hash_of(name);
        let is_it = |slot: &Slot| slot.hash == hash && name_at(slot.position as usize) == name;
        match self.0.entry(spread(hash), is_it, |slot| spread(slot.hash)) {
            Entry::Occupied(earlier) => Some(earlier.get().position as usize),
            Entry::Vacant(free) => {
                free.insert(Slot { hash, position: position as u32 });
                None
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_name_keeps_its_first_position_though_hashes_collide() {
        // Among this many, some share all 32 bits.
        let names: Vec<String> = (0..300_000).map(|number| format!("x{number}_{}", number % 24)).collect();
        let (mut index, name_at) = (NameIndex::default(), |position: usize| names[position].as_str());
        assert!(names.iter().zip(0..).all(|(name, position)| index.add(name, position, name_at).is_none()));
        assert!(names.iter().zip(0..).all(|(name, position)| index.find(name, name_at) == Some(position)));
        assert_eq!((index.add("x7_7", 0, name_at), index.find("x7_8", name_at)), (Some(7), None));
    }
}
