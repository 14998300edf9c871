//! A sum of matrices whose pattern nobody knows beforehand, in room that follows the number of entries.
//!
//! It is an invertible Bloom lookup table (Goodrich and Mitzenmacher 2011). Each entry is added to one cell in each of
//! three parts. A cell that holds only one place gives that place's total away, which is then taken out of its other
//! cells, and so on until all are empty.

use haggle_solver::interior::{Entry, scrambled};

use crate::wire::{Sparse, summand};

const PARTS: usize = 3;
/// Large tables can nearly always be read with 1.23 cells for each place (Molloy 2005). Small ones need more.
const CELLS_PER_PLACE: f64 = 1.3;
const SPARE_CELLS: f64 = 200.0;
/// A mark holds a count in its low bits, and above them this many bits of the place's hash. A cell's total of marks,
/// and of places among 100,000 resources, stays a whole number that a real holds exactly.
const COUNT_BITS: u32 = 22;
const CHECK_BITS: u32 = 11;

summand! {
    /// By cell.
    pub(super) struct Table {
        marks: Sparse,
        places: Sparse,
        values: Sparse,
    }
}

/// Known to all.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    cells_in_a_part: usize,
    resources: usize,
    /// Another salt scatters the places anew.
    salt: u64,
}

impl Layout {
    /// With room for so many different places.
    pub fn new(places: f64, resources: usize, salt: u64) -> Self {
        let cells = CELLS_PER_PLACE * places + SPARE_CELLS;
        Self { cells_in_a_part: cells as usize / PARTS, resources, salt }
    }

    /// The cells of a place, and its mark.
    fn scatter(&self, place: u64) -> ([usize; PARTS], u64) {
        let one = scrambled(place ^ self.salt);
        let other = scrambled(one);
        let hashes = [one as u32, (one >> 32) as u32, other as u32];
        let within = |part: usize| ((u64::from(hashes[part]) * self.cells_in_a_part as u64) >> 32) as usize;
        let mark = 1 | (other >> (u64::BITS - CHECK_BITS)) << COUNT_BITS;
        (std::array::from_fn(|part| part * self.cells_in_a_part + within(part)), mark)
    }

    pub fn write(&self, entries: impl Iterator<Item = Entry>) -> Table {
        let zeros = || Sparse::zeros(PARTS * self.cells_in_a_part);
        let mut table = Table { marks: zeros(), places: zeros(), values: zeros() };
        for Entry { row, column, value } in entries {
            let place = (row * self.resources + column) as u64;
            let (cells, mark) = self.scatter(place);
            table.marks.terms.extend(cells.map(|cell| (cell, mark as f64)));
            table.places.terms.extend(cells.map(|cell| (cell, place as f64)));
            table.values.terms.extend(cells.map(|cell| (cell, value)));
        }
        table
    }

    /// The total of each place below the diagonal. None if the table was too full.
    pub fn read(&self, table: &Table) -> Option<Vec<Entry>> {
        let whole =
            |numbers: &Sparse| Vec::from_iter(numbers.to_vec().into_iter().map(|number| number as u64));
        let (mut marks, mut places, mut values) =
            (whole(&table.marks), whole(&table.places), table.values.to_vec());
        let (mut entries, mut waiting) = (Vec::new(), Vec::from_iter(0..marks.len()));
        while let Some(cell) = waiting.pop().filter(|_| entries.len() < marks.len()) {
            let count = marks[cell] % (1 << COUNT_BITS);
            let Some(place) = places[cell].checked_div(count).filter(|place| place * count == places[cell])
            else {
                continue;
            };
            let (cells, mark) = self.scatter(place);
            let (row, column) = (place as usize / self.resources, place as usize % self.resources);
            if mark * count != marks[cell] || !cells.contains(&cell) || column >= row || row >= self.resources
            {
                continue;
            }
            let value = values[cell];
            for other in cells {
                marks[other] = marks[other].wrapping_sub(mark * count);
                places[other] = places[other].wrapping_sub(place * count);
                values[other] -= value;
            }
            waiting.extend(cells);
            entries.push(Entry { row, column, value });
        }
        marks.iter().all(|&mark| mark == 0).then_some(entries)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeated_places_come_back_added_up_unless_the_table_is_too_full() {
        let entry = |k: usize| Entry { row: 99_999 - k / 3, column: k * k % 90_000, value: k as f64 };
        let read = |room: f64| {
            let layout = Layout::new(room, 100_000, 5);
            layout.read(&layout.write((1..=4000).flat_map(|k| [entry(k)].repeat(1 + k % 4)))).map(
                |mut entries| {
                    entries.sort_by_key(|entry| (entry.row, entry.column));
                    entries
                },
            )
        };
        let mut wanted =
            Vec::from_iter((1..=4000).map(|k| Entry { value: (k * (1 + k % 4)) as f64, ..entry(k) }));
        wanted.sort_by_key(|entry| (entry.row, entry.column));
        assert_eq!([read(4000.0), read(3000.0)], [Some(wanted), None]);
    }
}
