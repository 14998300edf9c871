//! Bids in a sum: each goes into a slot drawn by lot, with a count that shows collisions.

use crate::frame::MOST_ENTRIES;
use crate::wire::summand;

/// A real holds the indices of this many resources exactly, since a network has fewer than 2^17.
const PACKED: usize = 3;
const RESOURCE_BITS: usize = 17;
/// With fewer slots than this, hardly a bid would be alone in one.
const FEWEST_SLOTS: usize = 8;

/// A bid's round and slot, which is all that anyone knows it by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Ticket {
    pub round: u32,
    pub slot: u32,
}

/// A change of cost, and of the use of some resources.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Move {
    pub cost: f64,
    pub usage: Vec<(usize, f64)>,
}

/// What one slot's agents offer: to make one of these moves, or none.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Bid {
    pub ticket: Ticket,
    pub is_single: bool,
    /// The first is to stay. All list the same resources.
    pub moves: Vec<Move>,
}

impl Bid {
    pub fn new(ticket: Ticket, is_single: bool, moves: &[Move]) -> Self {
        let mut resources: Vec<usize> = moves.iter().flat_map(|one| &one.usage).map(|term| term.0).collect();
        resources.sort_unstable();
        resources.dedup();
        let widened = |one: &Move| {
            let amount = |s: usize| one.usage.iter().find(|term| term.0 == s).map_or(0.0, |term| term.1);
            Move { cost: one.cost, usage: resources.iter().map(|&s| (s, amount(s))).collect() }
        };
        Self { ticket, is_single, moves: [Move::default()].iter().chain(moves).map(widened).collect() }
    }

    /// By resource, the change of usage from one of the moves to another.
    #[inline]
    pub fn between(&self, from: usize, to: usize) -> impl Iterator<Item = (usize, f64)> {
        let pairs = self.moves[to].usage.iter().zip(&self.moves[from].usage);
        pairs.map(|(to, from)| (to.0, to.1 - from.1)).filter(|term| term.1 != 0.0)
    }
}

summand! {
    /// Slot after slot, and within a slot move after move.
    pub(super) struct Slots {
        bidders: Vec<f64>,
        costs: Vec<f64>,
        amounts: Vec<f64>,
        /// The resource of each amount, unless a move has an amount for every resource.
        resources: Vec<f64>,
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Layout {
    pub slots: usize,
    /// The moves in a slot.
    pub moves: usize,
    /// The amounts in a move. If that is one for every resource, moves that collide add up to a joint move.
    pub width: usize,
    is_dense: bool,
}

impl Layout {
    /// Up to `slots` slots in about `numbers` numbers, for moves that change up to `width` of `rows` resources.
    pub fn new(slots: usize, moves: usize, numbers: usize, width: usize, rows: usize) -> Self {
        let size = (width + width.div_ceil(PACKED)).min(rows) + 1;
        let moves = moves.min(numbers / (FEWEST_SLOTS * size)).max(1);
        let slots = slots
            .min((numbers / (1 + moves * size)).max(FEWEST_SLOTS))
            .min(MOST_ENTRIES / (1 + moves * size))
            .max(1);
        Self { slots, moves, width: if size > rows { rows } else { width }, is_dense: size > rows }
    }

    /// The number that holds the resource of this amount, and its shift there.
    fn packed_at(&self, entry: usize, place: usize) -> (usize, usize) {
        (entry * self.width.div_ceil(PACKED) + place / PACKED, RESOURCE_BITS * (place % PACKED))
    }

    /// Usage is in `units`. An agent that does not bid has no moves.
    pub fn write(&self, slot: usize, moves: &[Move], units: &[f64]) -> Slots {
        let zeros = |each: usize| vec![0.0; each * self.slots * self.moves];
        let resources = zeros(if self.is_dense { 0 } else { self.width.div_ceil(PACKED) });
        let mut slots =
            Slots { bidders: vec![0.0; self.slots], costs: zeros(1), amounts: zeros(self.width), resources };
        for (one, entry) in moves.iter().zip(slot * self.moves..) {
            (slots.bidders[slot], slots.costs[entry]) = (1.0, one.cost);
            for (place, &(s, amount)) in one.usage.iter().enumerate() {
                slots.amounts[entry * self.width + if self.is_dense { s } else { place }] = amount / units[s];
                let (at, shift) = self.packed_at(entry, place);
                slots
                    .resources
                    .get_mut(at)
                    .into_iter()
                    .for_each(|packed| *packed += ((s as u64) << shift) as f64);
            }
        }
        slots
    }

    pub fn read(&self, slots: &Slots, round: u32, units: &[f64]) -> Vec<Bid> {
        let read_move = |entry: usize| {
            let term = |place: usize| {
                let (at, shift) = self.packed_at(entry, place);
                let s = slots
                    .resources
                    .get(at)
                    .map_or(place, |&packed| (packed as u64 >> shift) as usize % (1 << RESOURCE_BITS));
                Some((s, slots.amounts[entry * self.width + place] * units.get(s)?))
                    .filter(|term| term.1 != 0.0)
            };
            Move { cost: slots.costs[entry], usage: (0..self.width).filter_map(term).collect() }
        };
        let bid = |slot: usize| {
            let mut moves: Vec<Move> = (slot * self.moves..(slot + 1) * self.moves).map(read_move).collect();
            while moves.pop_if(|last| *last == Move::default()).is_some() {}
            Bid::new(Ticket { round, slot: slot as u32 }, slots.bidders[slot] == 1.0, &moves)
        };
        let is_legible =
            |&slot: &usize| slots.bidders[slot] == 1.0 || (self.is_dense && slots.bidders[slot] > 1.0);
        (0..self.slots).filter(is_legible).map(bid).filter(|bid| bid.moves.len() > 1).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bid_comes_back_whole_from_either_layout() {
        let moves = [
            Move { cost: -2.5, usage: vec![(0, 3.0), (8, -0.5)] },
            Move { cost: 1.0, usage: vec![(4, 1.0)] },
        ];
        for width in [2, 9] {
            let layout = Layout::new(10, 3, 1000, width, 9);
            let bids = layout.read(&layout.write(7, &moves, &[0.25; 9]), 4, &[0.25; 9]);
            assert_eq!(bids, [Bid::new(Ticket { round: 4, slot: 7 }, true, &moves)]);
            assert_eq!(bids[0].between(1, 2).collect::<Vec<_>>(), [(0, -3.0), (4, 1.0), (8, 0.5)]);
        }
    }
}
