//! The plans of an on/off fleet.
//!
//! A vehicle's rate is its fingerprint. Each exact total is a sum of some rates, and two totals differ by the rates
//! of those who moved between them. The moves that were shown meanwhile say who those may be.

use std::collections::BTreeMap;

use haggle_negotiation::witness::Seen;

use super::moves::{Move, Reach, is, moves_in, reaches, units};
use super::subset::{self, Item};

/// The kW of all vehicles on the market.
const RATES: std::ops::Range<f64> = 3.0..5.0;
/// Exact numbers that differ by less are the same, and so are coarse ones that differ by less than the second.
const SAME: f64 = 1e-11;
const COARSE: f64 = 0.051;
/// The chance that a vehicle has changed a slot between two totals: after it has offered to; for each move that might
/// be its own; by an earlier offer; and otherwise.
const AFTER_OFFER: f64 = 0.25;
const BY_LIKENESS: f64 = 0.08;
const STILL_OPEN: f64 = 0.03;
const UNSEEN: f64 = 1e-3;
/// The subsets of each half that are tried: first, for a difference at most, and for the plan at most.
const BEAMS: [usize; 3] = [1 << 8, 1 << 13, 1 << 18];

/// By slot and the bits of a rate: whether that vehicle charges.
type States = BTreeMap<(usize, u64), bool>;

/// Follows an exchange, in which every member works out which bids are taken.
#[derive(Default)]
struct Exchange {
    now: States,
    in_best_plan: States,
}

impl Exchange {
    fn follow(&mut self, seen: &Seen, shown: &[Move]) {
        let apply = |states: &mut States| {
            let changes = seen.fields[0].chunks(2);
            states.extend(
                changes.map(|change| ((change[0] as usize, change[1].abs().to_bits()), change[1] > 0.0)),
            );
        };
        match seen.kind {
            "Taken" => apply(&mut self.now),
            "Best" => {
                self.in_best_plan.clone_from(&self.now);
                apply(&mut self.in_best_plan);
            }
            _ if is(seen, "exchange", "Round") => {
                for (slot, change) in shown.iter().flat_map(|one| &one.changes) {
                    self.now.insert((*slot, change.abs().to_bits()), *change < 0.0);
                    self.in_best_plan.entry((*slot, change.abs().to_bits())).or_insert(*change < 0.0);
                }
            }
            _ if is(seen, "certificate", "") => {}
            _ => *self = Self::default(),
        }
    }
}

/// From one exact total of usage to the next.
struct Stretch {
    from: Vec<f64>,
    to: Vec<f64>,
    moves: Vec<Move>,
    /// What an exchange has shown of the end.
    states: States,
}

pub struct Story {
    stretches: Vec<Stretch>,
    /// How many of them lie before the last plan.
    before_plan: usize,
    plan: Vec<f64>,
    /// How many rates there are, and their product.
    all_rates: Reach,
    /// The totals while power is free, from the largest.
    while_free: Vec<f64>,
}

impl Story {
    pub fn of(all: &[Seen], slots: usize) -> Self {
        let units = units(all).unwrap_or_else(|| vec![1.0; slots]);
        let all_rates = reaches(all).expect("every run measures the resources").swap_remove(0);
        let opening = all.iter().find(|seen| is(seen, "certificate", "Candidates"));
        let mut while_free = opening.map_or(Vec::new(), |seen| seen.fields[2][slots..2 * slots].to_vec());
        while_free.sort_by(|a, b| b.total_cmp(a));
        let mut story =
            Self { stretches: Vec::new(), before_plan: 0, plan: vec![0.0; slots], all_rates, while_free };
        let (mut last, mut moves) = (vec![0.0; slots], Vec::new());
        let mut exchange = Exchange::default();
        for (place, seen) in all.iter().enumerate() {
            let shown = moves_in(seen, &units);
            exchange.follow(seen, &shown);
            moves.extend(shown);
            let totals: Vec<f64> = match () {
                () if is(seen, "certificate", "Candidates") => seen.fields[2][..slots].to_vec(),
                () if is(seen, "exchange", "Points") => seen.fields[1].clone(),
                () if is(seen, "responses", "Tally") => {
                    seen.fields[1].iter().zip(&units).map(|(a, b)| a * b).collect()
                }
                () => continue,
            };
            let from = std::mem::replace(&mut last, totals.clone());
            story.stretches.push(Stretch {
                from,
                to: totals,
                moves: std::mem::take(&mut moves),
                states: exchange.in_best_plan.clone(),
            });
            if all.get(place + 1).is_some_and(|next| is(next, "certificate", "Stored")) {
                (story.before_plan, story.plan) = (story.stretches.len(), last.clone());
            }
        }
        story
    }

    /// The exact rates that show: in a lone move, or in a difference of totals once known rates are taken out.
    pub fn rates(&self, own: f64) -> Vec<f64> {
        let mut rates = vec![own];
        let lone = self.stretches.iter().flat_map(|stretch| &stretch.moves).filter(|one| one.is_alone);
        lone.flat_map(|one| &one.changes).for_each(|change| learn(&mut rates, change.1.abs()));
        let differences =
            self.stretches.iter().flat_map(|one| one.to.iter().zip(&one.from).map(|(to, from)| to - from));
        let mut differences: Vec<f64> = differences.map(f64::abs).filter(|size| *size > SAME).collect();
        differences.sort_by(f64::total_cmp);
        // A move takes its rate from one slot to another, so a true rate shows at least twice.
        let twice = differences.windows(2).filter(|pair| pair[1] - pair[0] < SAME);
        twice.for_each(|pair| learn(&mut rates, pair[0]));
        for _ in 0..3 {
            let beside = |size: &f64| {
                Vec::from_iter(
                    rates.iter().flat_map(|rate| [size - rate, size + rate]).map(|rest| (rest.abs(), *size)),
                )
            };
            let mut rests: Vec<(f64, f64)> =
                differences.iter().flat_map(beside).filter(|rest| RATES.contains(&rest.0)).collect();
            rests.sort_by(|a, b| a.0.total_cmp(&b.0));
            let alone = differences.iter().filter(|size| RATES.contains(size));
            let is_confirmed = |size: &&f64| {
                let near = &rests[rests.partition_point(|rest| rest.0 < **size - SAME)..];
                near.first().is_some_and(|rest| rest.0 < **size + SAME)
            };
            alone.filter(is_confirmed).for_each(|&size| learn(&mut rates, size));
        }
        // The last vehicle gives itself away by its silence.
        let rest = (self.all_rates.logs - rates.iter().map(|rate| rate.log2()).sum::<f64>()).exp2();
        learn(&mut rates, rest);
        rates
    }

    /// For each rate, the slots in which that vehicle charges in the last plan. Slots whose totals are explained show
    /// how many slots each vehicle still lacks, which helps with the rest.
    pub fn plans(&self, rates: &[f64]) -> Vec<Vec<bool>> {
        let mut chances: Vec<Vec<f64>> = (0..self.plan.len()).map(|slot| self.chances(rates, slot)).collect();
        let mut open: Vec<usize> = (0..self.plan.len()).collect();
        for beam in [BEAMS[0], BEAMS[1], BEAMS[1], BEAMS[1], BEAMS[2], BEAMS[1], BEAMS[2], BEAMS[1]] {
            let needs = self.needs(rates, &chances, beam);
            open.retain(|&slot| {
                let item = |(vehicle, &amount): (usize, &f64)| {
                    let elsewhere = (0..chances.len())
                        .filter(|&other| other != slot)
                        .map(|other| chances[other][vehicle]);
                    let (counts, chance) = (count_chances(elsewhere), chances[slot][vehicle]);
                    let fit = |more: usize| {
                        UNSEEN + counts.iter().zip(&needs[vehicle][more..]).map(|(a, b)| a * b).sum::<f64>()
                    };
                    Item { amount, chance: chance * fit(1) / (chance * fit(1) + (1.0 - chance) * fit(0)) }
                };
                let found =
                    subset::find(&Vec::from_iter(rates.iter().enumerate().map(item)), self.plan[slot], beam);
                found.map(|found| chances[slot] = found.into_iter().map(f64::from).collect()).is_none()
            });
        }
        (0..rates.len()).map(|vehicle| chances.iter().map(|all| all[vehicle] > 0.5).collect()).collect()
    }

    /// For each vehicle and number of slots, 1 if it may need so many, and 0 if not. While power is free, each charges
    /// in the cheapest slots, so the k-th largest total is that of the vehicles that need at least k.
    fn needs(&self, rates: &[f64], chances: &[Vec<f64>], beam: usize) -> Vec<Vec<f64>> {
        let counts: Vec<Vec<f64>> =
            (0..rates.len()).map(|vehicle| count_chances(chances.iter().map(|all| all[vehicle]))).collect();
        let mut needs = vec![vec![1.0; chances.len() + 1]; rates.len()];
        for (least, &total) in (1..).zip(&self.while_free) {
            let item = |((&amount, counts), needs): ((&f64, &Vec<f64>), &Vec<f64>)| {
                let from =
                    |first: usize| counts.iter().zip(needs).skip(first).map(|(a, b)| a * b).sum::<f64>();
                Item { amount, chance: (from(least) / from(0).max(1e-9)).clamp(UNSEEN, 1.0 - UNSEEN) }
            };
            let items: Vec<Item> = rates.iter().zip(&counts).zip(&needs).map(item).collect();
            let found = subset::find(&items, total, if total > 0.0 { beam } else { BEAMS[0] });
            for (needs, has_so_many) in needs.iter_mut().zip(found.into_iter().flatten()) {
                if has_so_many { &mut needs[..least] } else { &mut needs[least..] }.fill(0.0);
            }
        }
        needs
    }

    /// That each vehicle charges in the slot in the last plan, by the stretches before and after it.
    fn chances(&self, rates: &[f64], slot: usize) -> Vec<f64> {
        let usual = (self.plan[slot] / (self.all_rates.users * self.all_rates.typical())).clamp(UNSEEN, 0.4);
        let (before, after) = self.stretches.split_at(self.before_plan);
        let follow = |stretches: &mut dyn Iterator<Item = &Stretch>, is_forward: bool| {
            let mut known = vec![None; rates.len()];
            stretches.for_each(|stretch| stretch.carry(&mut known, rates, slot, is_forward));
            known
        };
        let (forward, backward) = (follow(&mut before.iter(), true), follow(&mut after.iter().rev(), false));
        let chances: Vec<Option<f64>> =
            forward.iter().zip(backward).map(|(one, other)| one.or(other)).collect();
        // Those of whom nothing is known share what the others leave of the total.
        let left = self.plan[slot]
            - rates.iter().zip(&chances).map(|(rate, on)| rate * on.unwrap_or(0.0)).sum::<f64>();
        let unknown: f64 =
            rates.iter().zip(&chances).filter(|(_, on)| on.is_none()).map(|(rate, _)| rate).sum();
        let otherwise = (left / unknown.max(1.0)).clamp(UNSEEN, usual);
        chances.into_iter().map(|chance| chance.unwrap_or(otherwise)).collect()
    }
}

/// The chance of each number of successes, in independent trials.
fn count_chances(trials: impl Iterator<Item = f64>) -> Vec<f64> {
    trials.fold(vec![1.0], |counts, chance| {
        let (fewer, same) = ([&[0.0], &counts[..]].concat(), [&counts[..], &[0.0]].concat());
        fewer.iter().zip(same).map(|(fewer, same)| fewer * chance + same * (1.0 - chance)).collect()
    })
}

fn learn(rates: &mut Vec<f64>, rate: f64) {
    let is_coarse = ((10.0 * rate).round() - 10.0 * rate).abs() < 1e-6;
    if RATES.contains(&rate) && !is_coarse && rates.iter().all(|known| (known - rate).abs() > 1e-9) {
        rates.push(rate);
    }
}

impl Stretch {
    /// Carries each vehicle's chance of charging in the slot, where anything is known of it, to the other end.
    fn carry(&self, known: &mut [Option<f64>], rates: &[f64], slot: usize, is_forward: bool) {
        let shown =
            self.moves.iter().flat_map(|one| one.changes.iter().map(move |change| (one.is_alone, change)));
        let shown: Vec<(bool, f64)> = shown
            .filter(|(_, change)| change.0 == slot)
            .map(|(is_alone, change)| (is_alone, change.1))
            .collect();
        let crowds = shown.iter().filter(|(is_alone, _)| !is_alone).count() as f64;
        // Each vehicle's chance of having switched off, and on; and its state at the start, where an offer shows it.
        let odds = |(rate, known): (&f64, &Option<f64>)| match shown
            .iter()
            .find(|(_, change)| (change.abs() - rate).abs() < SAME)
        {
            Some((_, change)) if *change > 0.0 => ([0.0, AFTER_OFFER], Some(false)),
            Some(_) => ([AFTER_OFFER, 0.0], Some(true)),
            None => {
                let is_like = |sign: f64, change: f64| {
                    (change - sign * rate).abs() < COARSE
                        && rates.iter().all(|other| (change.abs() - other).abs() >= SAME)
                };
                let likes =
                    |sign: f64| shown.iter().filter(|(_, change)| is_like(sign, *change)).count() as f64;
                // Only a vehicle that is on can switch off, and one that is known may have an offer still open.
                let on = known.map(|on| if is_forward { on } else { 1.0 - on });
                let open = if known.is_some() { STILL_OPEN } else { UNSEEN };
                let switches =
                    |sign: f64| (open + BY_LIKENESS * likes(sign) + crowds / rates.len() as f64).min(0.3);
                ([switches(-1.0) * on.unwrap_or(1.0), switches(1.0) * (1.0 - on.unwrap_or(0.0))], None)
            }
        };
        let odds: Vec<([f64; 2], Option<bool>)> = rates.iter().zip(&*known).map(odds).collect();
        let items = rates.iter().zip(&odds).flat_map(|(&rate, ([off, on], _))| {
            [Item { amount: -rate, chance: *off }, Item { amount: rate, chance: *on }]
        });
        let (items, difference) = (Vec::from_iter(items), self.to[slot] - self.from[slot]);
        let switched = BEAMS[..2].iter().find_map(|&beam| subset::find(&items, difference, beam));
        let sure = |is_on: bool| Some(if is_on { 1.0 - UNSEEN } else { UNSEEN });
        for (vehicle, (known, ([off, on], at_start))) in known.iter_mut().zip(odds).enumerate() {
            let switch = switched.as_ref().map(|all| (all[2 * vehicle], all[2 * vehicle + 1]));
            *known = match (switch, at_start) {
                (Some((has_left, has_come)), _) if has_left != has_come => sure(has_come == is_forward),
                (Some(_), Some(was_on)) => sure(was_on),
                (Some(_), None) => *known,
                (None, Some(was_on)) if is_forward => Some(if was_on { 1.0 - off } else { on }),
                (None, Some(was_on)) => sure(was_on),
                // Totals that differ without any move come from another walk or draft.
                (None, None) if shown.is_empty() => None,
                (None, None) => known.map(|chance| chance * (1.0 - off) + (1.0 - chance) * on * AFTER_OFFER),
            };
            let rate = rates[vehicle];
            let mut shown =
                self.states.range((slot, (rate - SAME).to_bits())..(slot, (rate + SAME).to_bits()));
            *known = shown.next().filter(|_| is_forward).map_or(*known, |(_, &is_on)| sure(is_on));
        }
    }
}
