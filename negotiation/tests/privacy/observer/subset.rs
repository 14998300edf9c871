//! Which of some amounts add up to an exact total.

/// The number 1 in the fixed point of a sum.
const ONE: f64 = (1_u64 << 48) as f64;
/// A total passes through doubles, which lose up to so many of its last places.
const SLACK: i64 = 100;

pub struct Item {
    pub amount: f64,
    /// That it is part of the total.
    pub chance: f64,
}

/// Some items changed from their likelier state.
#[derive(Clone, Copy, Default)]
struct Deviation {
    change: i64,
    /// Minus the logarithm of its odds.
    surprise: f64,
    items: u128,
}

/// Meets in the middle, between the `beam` likeliest subsets of each half of up to 256 items.
pub fn find(items: &[Item], total: f64, beam: usize) -> Option<Vec<bool>> {
    let mut chosen: Vec<bool> = items.iter().map(|item| item.chance > 0.5).collect();
    let word = |place: usize| (items[place].amount * ONE) as i64;
    let surprise = |place: usize| (items[place].chance / (1.0 - items[place].chance)).ln().abs();
    let missing =
        (total * ONE) as i64 - (0..items.len()).filter(|&place| chosen[place]).map(word).sum::<i64>();
    let mut order: Vec<usize> = (0..items.len()).collect();
    order.sort_by(|&a, &b| surprise(a).total_cmp(&surprise(b)));
    let halves = [0, 1].map(|half| Vec::from_iter(order.iter().copied().skip(half).step_by(2).take(128)));
    let [left, mut right] = halves.each_ref().map(|half| {
        let change = |place: usize| if chosen[place] { -word(place) } else { word(place) };
        likeliest(half.iter().map(|&place| (change(place), surprise(place))), beam)
    });
    right.sort_unstable_by_key(|one| one.change);
    let completed = |one: &Deviation| {
        let other = right.get(right.partition_point(|other| one.change + other.change < missing - SLACK))?;
        (one.change + other.change <= missing + SLACK).then_some([*one, *other])
    };
    let best = left
        .iter()
        .filter_map(completed)
        .min_by(|[a, b], [c, d]| (a.surprise + b.surprise).total_cmp(&(c.surprise + d.surprise)))?;
    for (half, deviation) in halves.iter().zip(best) {
        half.iter().enumerate().for_each(|(bit, &place)| chosen[place] ^= deviation.items >> bit & 1 == 1);
    }
    Some(chosen)
}

fn likeliest(changes: impl Iterator<Item = (i64, f64)>, beam: usize) -> Vec<Deviation> {
    let (mut kept, mut worst) = (vec![Deviation::default()], f64::INFINITY);
    for (bit, (change, surprise)) in changes.enumerate() {
        let with = |one: &Deviation| Deviation {
            change: one.change + change,
            surprise: one.surprise + surprise,
            items: one.items | 1 << bit,
        };
        let more: Vec<Deviation> = kept.iter().map(with).filter(|one| one.surprise < worst).collect();
        kept.extend(more);
        if kept.len() > beam {
            worst = kept.select_nth_unstable_by(beam, |a, b| a.surprise.total_cmp(&b.surprise)).1.surprise;
            kept.truncate(beam);
        }
    }
    kept
}
