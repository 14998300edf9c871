//! The moves that a sum shows: the bids of the exchange, and the slots of a walk.

use haggle_negotiation::witness::Seen;

/// A bid packs the positions of so many resources, of so many bits, into one number.
const PACKED: usize = 3;
const BITS: usize = 17;

/// What some agents would change, by resource.
pub struct Move {
    pub changes: Vec<(usize, f64)>,
    pub is_alone: bool,
}

pub fn is(seen: &Seen, module: &str, name: &str) -> bool {
    seen.kind.contains(module) && seen.kind.rsplit("::").next().is_some_and(|last| last.starts_with(name))
}

/// What a walk counts each resource in: the geometric mean reach of the agents that use it.
pub fn units(all: &[Seen]) -> Option<Vec<f64>> {
    Some(reaches(all)?.iter().map(Reach::typical).collect())
}

/// The users of one resource, and the sum of log₂ of how much each can use.
pub struct Reach {
    pub users: f64,
    pub logs: f64,
}

impl Reach {
    pub fn typical(&self) -> f64 {
        (self.logs / self.users.max(1.0)).exp2()
    }
}

pub fn reaches(all: &[Seen]) -> Option<Vec<Reach>> {
    let fields = &all.iter().find(|seen| is(seen, "sizes", "Reaches"))?.fields;
    Some(fields[0].iter().zip(&fields[1]).map(|(&users, &logs)| Reach { users, logs }).collect())
}

pub fn moves_in(seen: &Seen, units: &[f64]) -> Vec<Move> {
    let mut moves = match () {
        () if is(seen, "exchange", "Round") => bids(&seen.fields),
        () if is(seen, "responses", "Slot") => slots(&seen.fields, units),
        () => Vec::new(),
    };
    moves.iter_mut().for_each(|one| one.changes.retain(|change| change.1.abs() > 1e-9));
    moves
}

fn bids(fields: &[Vec<f64>]) -> Vec<Move> {
    let [bidders, costs, amounts, resources, ..] = fields else { return Vec::new() };
    let (each, width) = (costs.len() / bidders.len().max(1), amounts.len() / costs.len().max(1));
    let read = |entry: usize| {
        let resource = |place: usize| match resources.get(entry * width.div_ceil(PACKED) + place / PACKED) {
            Some(&packed) => (packed as usize >> (BITS * (place % PACKED))) % (1 << BITS),
            None => place,
        };
        let changes = (0..width).map(|place| (resource(place), amounts[entry * width + place])).collect();
        Move { changes, is_alone: bidders[entry / each] == 1.0 }
    };
    // Packed positions that collide add up to nonsense, and no agent acts on them.
    let is_legible = |&entry: &usize| bidders[entry / each] == 1.0 || resources.is_empty();
    (0..costs.len()).filter(is_legible).map(read).collect()
}

/// A slot begins with the count of its movers, and its first vector holds their change of usage.
fn slots(fields: &[Vec<f64>], units: &[f64]) -> Vec<Move> {
    const SLOTS: usize = 4;
    let read = |slot: &[Vec<f64>]| {
        let usage = slot.iter().find(|field| field.len() == units.len())?;
        let changes = usage.iter().zip(units).map(|(change, unit)| change * unit).enumerate().collect();
        Some(Move { changes, is_alone: slot[0][0] == 1.0 })
    };
    fields.chunks_exact(fields.len() / SLOTS).filter_map(read).collect()
}
