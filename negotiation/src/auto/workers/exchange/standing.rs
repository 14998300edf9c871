//! What all agents know between two rounds of the search, and how a round's bids change it.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::bids::{Bid, Layout, Slots, Ticket};
use super::chains::{Problem, Walk};
use crate::auto::tuning::{PATIENCE, VOLUNTEERS_PER_RESOURCE};
use crate::census::Census;
use crate::limits::Range;
use crate::wire::{summand, witness};

/// Scores are counted on a grid of powers of two, this many on each side of zero.
const LEVELS: usize = 20;
/// This many of them lie below a typical move's worth, since the scores that matter are near zero.
const LEVELS_BELOW_WORTH: f64 = 12.0;
/// Moves are counted by the power of two that holds the number of resources they change.
const WIDTHS: usize = 12;
/// A slot is wide enough for this share of the moves, so that a few wide ones do not take the room of many.
const FITTING_SHARE: f64 = 0.9;

/// The search counts its work in terms, and holds up all cores meanwhile.
const OPERATIONS_PER_TERM: f64 = 8.0;

/// Few moves are searched through with this many terms for each pair of them.
const WORK_PER_PAIR: f64 = 10.0;

/// The operations spent on a round's bids: some milliseconds, which is less than a hop on a real network.
const SEARCH_WORK: f64 = 1e6;
/// Sums among more agents take longer, so a search may too: as much again for so many agents, up to this factor.
const AGENTS_PER_SEARCH: f64 = 500.0;
const MOST_SEARCHES: f64 = 4.0;

/// The volunteers grow by this factor after each round that gains little.
const VOLUNTEER_GROWTH: f64 = 1.6;
/// A round gains enough if it closes this share of the gap, or without a plan leaves less than this share of the
/// excess.
const GOOD_GAIN: f64 = 0.25;
const EXCESS_LEFT: f64 = 0.6;
/// Fewer volunteers than this would seldom make a chain.
const FEWEST_VOLUNTEERS: f64 = 16.0;
/// The bidders start from this many and grow by this factor in each round, so that an easy search shows few moves.
const FIRST_BIDDERS: f64 = 32.0;
const BIDDER_GROWTH: f64 = 2.0;
/// Once all volunteers bid, each has this many slots, so that fewer bids collide.
const SLOTS_PER_VOLUNTEER: f64 = 2.0;
/// A search is hungry if it takes more than one new bid in this many: then bids are what it lacks.
const HUNGRY_ONE_IN: usize = 3;
/// Joint moves need wider slots, and are not worth it if that divides their number by more than this.
const MOST_SLOT_LOSS: usize = 4;

/// Chains need some hundreds of moves to choose from, so each of fewer agents bids several.
const WANTED_MOVES: f64 = 300.0;
/// Sets without diagrams pay a local solve for each move, and so gain from keeping more of them on offer.
const WANTED_SOLVED_MOVES: f64 = 800.0;
/// An agent's further moves are ever dearer, so a bid holds at most this many.
const MOST_MOVES: f64 = 16.0;
/// The numbers in a round's message: for sparse moves; and in all agents' messages, which bounds memory.
const BID_NUMBERS: f64 = 3000.0;
const ALL_BID_NUMBERS: f64 = 4e7;
/// Wide bids need more room: this many numbers for each amount, of at most so many moves and so many amounts.
const NUMBERS_PER_AMOUNT: f64 = 200.0;
const MOST_COUNTED_MOVES: usize = 4;
const MOST_COUNTED_AMOUNTS: usize = 64;
/// At most this share of the volunteers, and this many, keep their bids open. The rest bid afresh.
const OPEN_SHARE: f64 = 0.6;
const MOST_OPEN: f64 = 800.0;
/// The chance that a bid closes in a round: if it holds one move, and if it holds several. An agent that has moved has
/// other neighbours now, which matters where few agents bid many moves.
const CLOSING: f64 = 0.03;
const CLOSING_OF_SEVERAL: f64 = 0.3;

/// An excess first costs this share of its price again: little, so that the walk crosses the limits freely.
const FIRST_SURCHARGE: f64 = 0.1;
/// For that, each price counts as higher by this share of a typical move's worth, or a free resource would have none.
const BASE_WORTH: f64 = 0.3;
/// A surcharge stays within these factors of the first, so that it can come back in some tens of rounds.
const LEAST_SURCHARGE: f64 = 0.01;
const MOST_SURCHARGE: f64 = 1e6;
/// The noise on scores, as a share of what one of the moves that close the gap may cost.
const TEMPERATURE: f64 = 0.15;
/// Those moves are about one for each resource, and this many more.
const EXTRA_MOVES: f64 = 5.0;
/// What one may cost stays within these shares of a typical move's worth, so that noise neither ends nor drowns the
/// scores.
const LEAST_MOVE_COST: f64 = 1e-3;
const MOST_MOVE_COST: f64 = 0.1;
/// The noise rises by this share with each round that finds nothing, and falls back now and then.
const HEATING: f64 = 0.3;
/// Chains are taken at this share of that temperature: bids are to be varied, but the walk is to stay near good plans.
const CHAIN_TEMPERATURE: f64 = 0.6;
/// The gap counts as at most this many typical moves' worth, since there may be no bound.
const WIDEST_GAP: f64 = 1e3;

/// What stays the same through a search.
pub(super) struct Market {
    pub prices: Vec<f64>,
    /// A typical agent's range of each resource, and what one such range is typically worth.
    pub reaches: Vec<f64>,
    pub worth: f64,
    /// With half of their tolerance, which leaves the rest for rounding.
    pub limits: Vec<Range>,
}

impl Market {
    pub fn new(census: &Census, prices: &[f64], reaches: &[f64], least_worth: f64) -> Self {
        // A mean in which the dear resources count most, since most may be free.
        let worths = prices.iter().zip(reaches).map(|(price, unit)| price.abs() * unit);
        let worth =
            (worths.clone().map(|worth| worth * worth).sum::<f64>() / worths.sum::<f64>()).max(least_worth);
        let halfway = |(hard, wide): (&Range, &Range)| Range {
            lower: hard.lower.midpoint(wide.lower),
            upper: hard.upper.midpoint(wide.upper),
        };
        let limits = census.limits.hard.iter().zip(&census.limits.tolerated).map(halfway).collect();
        Self { prices: prices.to_vec(), reaches: reaches.to_vec(), worth, limits }
    }

    /// In typical agents.
    pub(super) fn excess(&self, usage: &[f64]) -> f64 {
        self.limits
            .iter()
            .zip(usage)
            .zip(&self.reaches)
            .map(|((range, &total), unit)| range.excess(total).abs() / unit)
            .sum()
    }

    pub(super) fn level_of(&self, score: f64) -> usize {
        let size = (libm::log2(score.abs() / self.worth) + LEVELS_BELOW_WORTH).clamp(0.0, LEVELS as f64 - 1.0)
            as usize;
        if score < 0.0 { LEVELS - 1 - size } else { LEVELS + size }
    }

    fn first_surcharge(&self, s: usize) -> f64 {
        FIRST_SURCHARGE * (self.prices[s].abs() + BASE_WORTH * self.worth / self.reaches[s])
    }
}

summand! {
    pub(super) struct Round: Singles {
        pub slots: Slots,
        /// How many agents have a move of each level of score, and of each width, whether they bid it or not.
        scores: Vec<f64>,
        widths: Vec<f64>,
    }
}

impl Round {
    /// `proposal` is a move's level and the number of resources that it changes.
    pub fn new(slots: Slots, proposal: Option<(usize, usize)>) -> Self {
        let mut round = Self { slots, scores: vec![0.0; 2 * LEVELS], widths: vec![0.0; WIDTHS] };
        if let Some((level, changes)) = proposal {
            round.scores[level] = 1.0;
            round.widths[(changes.next_power_of_two().ilog2() as usize).min(WIDTHS - 1)] = 1.0;
        }
        round
    }

    /// The level below which `bidders` agents have a move. Its fraction is the share of those on that level.
    fn threshold(&self, mut bidders: f64) -> f64 {
        let passed = |&count: &f64| {
            let share = if bidders > 0.0 { (bidders / count).clamp(0.0, 1.0) } else { 0.0 };
            bidders -= count;
            share
        };
        self.scores.iter().map(passed).sum()
    }

    /// A width that holds most moves.
    fn width(&self) -> usize {
        let mut left = FITTING_SHARE * self.widths.iter().sum::<f64>();
        let covers = |count: &f64| {
            left -= count;
            left <= 0.0
        };
        1 << self.widths.iter().position(covers).unwrap_or(WIDTHS)
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Outcome {
    ticket: Ticket,
    pub chosen: usize,
    pub best: usize,
}

#[derive(Clone)]
pub(super) struct Standing {
    pub round: u32,
    /// The agents' own costs, and their usage.
    pub cost: f64,
    pub usage: Vec<f64>,
    surcharges: Vec<f64>,
    /// The bids that stay open, in the order of their tickets, and the move that each stands at.
    book: Vec<Bid>,
    chosen: Vec<usize>,
    /// For each bid of the last round, the move that it stands at and, if the round found a better plan, its move there.
    outcomes: Vec<Outcome>,
    pub has_new_best: bool,
    /// Rounds since one did.
    stale_rounds: u32,
    /// The cost of the best plan of this search.
    pub best_cost: f64,
    /// How many agents may bid at all. A move shows in the totals, so no more are asked than are needed.
    pub volunteers: f64,
    /// The bidders wanted in the next round, and the level of score that brings them.
    bidders: f64,
    pub threshold: f64,
    pub layout: Layout,
    /// The operations that the last round's search took.
    pub work: f64,
}

impl Standing {
    /// The first round has no slots. It only counts scores and widths.
    pub fn new(market: &Market, census: &Census, cost: f64, usage: Vec<f64>) -> Self {
        let mut first = Self {
            round: 0,
            cost,
            volunteers: VOLUNTEERS_PER_RESOURCE * market.excess(&usage).max(usage.len() as f64),
            surcharges: (0..usage.len()).map(|s| market.first_surcharge(s)).collect(),
            usage,
            book: Vec::new(),
            chosen: Vec::new(),
            outcomes: Vec::new(),
            has_new_best: false,
            stale_rounds: 0,
            best_cost: f64::INFINITY,
            bidders: FIRST_BIDDERS,
            threshold: 0.0,
            layout: Layout::default(),
            work: 0.0,
        };
        if market.excess(&first.usage) == 0.0 {
            first.best_cost = cost + census.limits.costs.cost(&first.usage);
        }
        first
    }

    /// A bid that nobody could read has stayed where it was.
    pub fn outcome(&self, ticket: Ticket) -> Outcome {
        self.outcomes
            .binary_search_by_key(&ticket, |outcome| outcome.ticket)
            .map_or_else(|_| Outcome::default(), |place| self.outcomes[place])
    }

    pub fn is_open(&self, ticket: Ticket) -> bool {
        self.book.binary_search_by_key(&ticket, |bid| bid.ticket).is_ok()
    }

    /// What a unit of excess costs.
    pub fn weight(&self, market: &Market, s: usize) -> f64 {
        market.prices[s].abs() + self.surcharges[s]
    }

    /// (1 − β)·λₛ·Δ + β·weightₛ·(the change in the excess), where β is the `caution`.
    #[inline]
    pub fn charge(&self, market: &Market, caution: f64, s: usize, amount: f64) -> f64 {
        let excess = |total: f64| market.limits[s].excess(total).abs();
        let change = excess(self.usage[s] + amount) - excess(self.usage[s]);
        (1.0 - caution) * market.prices[s] * amount + caution * self.weight(market, s) * change
    }

    /// From the best plan, or else from here, to `bound`.
    pub fn gap(&self, market: &Market, bound: f64) -> f64 {
        (if self.best_cost.is_finite() { self.best_cost } else { self.cost } - bound)
            .abs()
            .min(WIDEST_GAP * market.worth)
    }

    /// The size of the noise on scores: about what one of the moves that close the gap may cost.
    pub fn temperature(&self, market: &Market, bound: f64) -> f64 {
        let share = self.gap(market, bound) / (self.usage.len() as f64 + EXTRA_MOVES);
        let heat = 1.0 + HEATING * f64::from(self.stale_rounds % PATIENCE);
        heat * TEMPERATURE * share.clamp(LEAST_MOVE_COST * market.worth, MOST_MOVE_COST * market.worth)
    }

    pub fn next(&self, market: &Market, census: &Census, agents: f64, bound: f64, round: &Round) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(self.cost.to_bits() ^ u64::from(self.round));
        let (mut book, mut chosen) = (self.book.clone(), self.chosen.clone());
        book.extend(self.layout.read(&round.slots, self.round, &census.units));
        chosen.resize(book.len(), 0);
        let problem = Problem {
            bids: &book,
            limits: &market.limits,
            costs: &census.limits.costs,
            prices: &market.prices,
        };
        let from =
            Walk { chosen, cost: self.cost, usage: self.usage.clone(), surcharges: self.surcharges.clone() };
        let moves: usize = book.iter().map(|bid| bid.moves.len()).sum();
        let work = (SEARCH_WORK * (1.0 + agents / AGENTS_PER_SEARCH).min(MOST_SEARCHES))
            .min(WORK_PER_PAIR * (moves * moves) as f64) as usize;
        let (walk, best) = problem.search(
            from,
            self.best_cost,
            CHAIN_TEMPERATURE * self.temperature(market, bound),
            work,
            &mut random,
        );

        let changes = |from: &[usize], to: &[usize]| {
            let each = book
                .iter()
                .enumerate()
                .flat_map(|(at, bid)| bid.between(from.get(at).map_or(0, |from| *from), to[at]));
            each.flat_map(|(s, amount)| [s as f64, amount]).collect()
        };
        witness::note("Taken", || vec![changes(&self.chosen, &walk.chosen)]);
        best.chosen.as_ref().inspect(|best| witness::note("Best", || vec![changes(&walk.chosen, best)]));

        let outcome = |(place, bid): (usize, &Bid)| Outcome {
            ticket: bid.ticket,
            chosen: walk.chosen[place],
            best: best.chosen.as_ref().map_or(0, |best| best[place]),
        };
        let within = |(s, surcharge): (usize, &f64)| {
            surcharge
                .max(LEAST_SURCHARGE * market.first_surcharge(s))
                .min(MOST_SURCHARGE * market.first_surcharge(s))
        };
        let has_gained = match self.best_cost.is_finite() {
            true => self.best_cost - best.cost > GOOD_GAIN * self.gap(market, bound),
            false => self.round == 0 || market.excess(&walk.usage) < EXCESS_LEFT * market.excess(&self.usage),
        };
        let fresh = &walk.chosen[self.book.len()..];
        let is_hungry = !best.cost.is_finite()
            && HUNGRY_ONE_IN * fresh.iter().filter(|&&chosen| chosen > 0).count() > fresh.len();
        let mut next = Self {
            round: self.round + 1,
            surcharges: walk.surcharges.iter().enumerate().map(within).collect(),
            outcomes: book.iter().enumerate().map(outcome).collect(),
            has_new_best: best.chosen.is_some(),
            stale_rounds: if best.chosen.is_some() || best.cost.is_infinite() {
                0
            } else {
                self.stale_rounds + 1
            },
            best_cost: best.cost,
            volunteers: (self.volunteers * if has_gained { 1.0 } else { VOLUNTEER_GROWTH })
                .max(FEWEST_VOLUNTEERS)
                .min(agents),
            work: OPERATIONS_PER_TERM * best.work as f64,
            book,
            chosen: walk.chosen,
            cost: walk.cost,
            usage: walk.usage,
            ..*self
        };
        let wanted_moves = if census.are_responses_quick { WANTED_MOVES } else { WANTED_SOLVED_MOVES };
        next.call_for_bids(agents, wanted_moves, round, is_hungry);
        next.thin(market, &mut random);
        next
    }

    /// Sets the next round's slots and threshold. A search `is_hungry` while it takes most new bids to
    /// mend an excess. It may then need more bidders than a message has slots for, who move jointly.
    fn call_for_bids(&mut self, agents: f64, wanted_moves: f64, round: &Round, is_hungry: bool) {
        let (rows, width) = (self.usage.len(), round.width());
        let moves = (wanted_moves / agents).clamp(1.0, MOST_MOVES) as usize;
        let numbers = (ALL_BID_NUMBERS / agents).min(
            BID_NUMBERS
                + NUMBERS_PER_AMOUNT
                    * (width * moves.min(MOST_COUNTED_MOVES)).min(MOST_COUNTED_AMOUNTS) as f64,
        ) as usize;
        let wanted = (BIDDER_GROWTH * self.bidders).min(self.volunteers);
        let slots = if wanted < self.volunteers { wanted } else { SLOTS_PER_VOLUNTEER * wanted } as usize;
        self.layout = Layout::new(slots, moves, numbers, width, rows);
        self.bidders = wanted.min(self.layout.slots as f64);
        let joint = Layout::new(slots, 1, numbers, rows, rows);
        if is_hungry && wanted > self.bidders && MOST_SLOT_LOSS * joint.slots >= self.layout.slots {
            (self.layout, self.bidders) = (joint, wanted);
        }
        self.threshold = round.threshold(self.bidders);
    }

    /// Closes joint bids, the dearest and some by lot, so that their agents bid afresh.
    fn thin(&mut self, market: &Market, random: &mut impl Rng) {
        let reduced_cost = |bid: &Bid, from: usize, to: usize| {
            bid.moves[to].cost - bid.moves[from].cost
                + bid.between(from, to).map(|(s, amount)| market.prices[s] * amount).sum::<f64>()
        };
        let mut ranked: Vec<(f64, Bid, usize)> = Vec::new();
        for (bid, &chosen) in self.book.drain(..).zip(&self.chosen) {
            let closes = if bid.moves.len() > 2 { CLOSING_OF_SEVERAL } else { CLOSING };
            if bid.is_single && random.random::<f64>() > closes {
                let others = (0..bid.moves.len()).filter(|&to| to != chosen);
                ranked.push((
                    others.map(|to| reduced_cost(&bid, chosen, to)).fold(f64::INFINITY, f64::min),
                    bid,
                    chosen,
                ));
            }
        }
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked.truncate((OPEN_SHARE * self.volunteers).min(MOST_OPEN) as usize);
        ranked.sort_by_key(|entry| entry.1.ticket);
        (self.book, self.chosen) = ranked.into_iter().map(|(_, bid, chosen)| (bid, chosen)).unzip();
    }
}
