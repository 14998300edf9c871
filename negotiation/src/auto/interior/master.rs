//! The terms of an iteration's three sums, and what all agents conclude from each.

use haggle_solver::interior::{Aim, Block, Direction, Steps};
use haggle_solver::{Halt, dot};

use super::public::PublicBlock;
use super::schur::{self, Factors, Solution, Tolerance};
use super::step_length::StepCounts;
use crate::agent::Agent;
use crate::auto::scales::Scales;
use crate::auto::tuning::{FINEST, MOST_CONJUGATE_GRADIENTS};
use crate::limits::{Limits, Tariff};
use crate::wire::{Common, Sparse, summand};

/// Sums are in fixed point. Terms that are about 1 in their unit keep 60 bits after this factor, and
/// still have room to grow by 2^43.
pub(super) const MAGNIFIED: f64 = 4096.0;

/// What conjugate gradients may leave of the equations: in cost, as a share of the gap; and of the residuals.
const PREDICTOR_ERROR: f64 = 1e-3;
const CORRECTOR_ERROR: f64 = 1e-4;
const RESIDUAL_SHARE: f64 = 0.03;

/// Blocks that hold back leave residuals, which cost ever more digits to remove once the gap is under this share.
const LAST_SPARING: f64 = 1e-5;

/// Where no resource has a price, the price level is this share of an agent's mean cost. The costs' size counts as at
/// least this share of their range, since they may all be zero at the optimum.
const LEAST_LEVEL: f64 = 1e-2;
const LEAST_COST_SIZE: f64 = 1e-4;

/// The share of the blocks that may hold back from a step, so that a few do not shorten it for all.
const SPARED: f64 = 0.1;
/// The gap is kept at this share, at least, of what removing the residuals is foreseen to cost.
const GAP_PER_RESIDUAL: f64 = 0.05;
/// The most that the gap may grow for that in one step, and the least share of it that a predictor is believed to
/// leave.
const MOST_GAP_GROWTH: f64 = 4.0;
const LEAST_GAP_LEFT: f64 = 0.01;
/// A step aims at no less than this share of the goal. A smaller gap would only cost digits.
const SHARE_OF_GOAL: f64 = 0.2;
/// Blocks are spared only while the gap and the error are this many goals. The last steps must be foreseen exactly.
const FAR_GAP: f64 = 10.0;
const FAR_ERROR: f64 = 3.0;
/// With blocks spared the gap is an estimate, which may fall to zero. It counts as at least this share of that without.
const LEAST_ESTIMATE: f64 = 0.01;
/// A step shorter than this, both primal and dual, gets nowhere.
const SHORT_STEP: f64 = 0.02;

/// First prices stay within this share of their penalties, so that the duals of the overruns are positive.
const WITHIN_PENALTY: f64 = 0.9;
/// Overruns that cost this many times the error would not vanish with it.
const OVERRUN_ERRORS: f64 = 3.0;
/// Where the blocks' costs cancel, errors are relative to this share of their sizes.
const LEAST_NET_COST: f64 = 1e-3;
/// Terms are divided by μ, so it stays positive; and a block's dual error stays within what a sum holds.
const LEAST_BARRIER: f64 = 1e-200;
const MOST_DUAL_ERROR: f64 = 1e15;

/// The iterate, as far as all agents know it.
#[derive(Clone)]
pub(in crate::auto) struct Master {
    /// λ.
    pub prices: Vec<f64>,
    /// μ: the mean product of a slack and its dual.
    pub barrier: f64,
    /// Σ Aᵢxᵢ.
    pub usage: Vec<f64>,
    /// What the resources' equations still miss: the most in any, in typical agents; and the worth of it all.
    pub imbalance: f64,
    unpaid: f64,
    /// The sum of the products, and what the dual residuals could add to it.
    pub gap: f64,
    pub dual_error: f64,
    /// From before the last step: the cost with all penalties, the sum of the sizes of the blocks' costs,
    /// and about the least that the relaxation can cost.
    pub cost: f64,
    pub cost_size: f64,
    pub floor: f64,
    pub steps: Steps,
    /// How many steps in a row have got nowhere, or have not solved their equations.
    pub short_steps: u32,
    /// The number of products.
    pub pairs: f64,
    /// All blocks took the last steps in full. Otherwise the residuals and the gap are only estimates.
    is_foreseen: bool,
    public: PublicBlock,
    /// What the rows and columns of the Schur complement are divided by in its sum.
    pub(super) schur_units: Vec<f64>,
    /// The share of the agents' entries of it that were in different places.
    pub(super) distinct_entries: f64,
}

pub(in crate::auto) struct Start<'a> {
    pub prices: &'a [f64],
    /// μ.
    pub barrier: f64,
    pub penalties: &'a [f64],
    /// About where the totals will be.
    pub usage: &'a [f64],
    /// For the first prices, which have far to go. Later they would only keep the totals from the limits.
    pub emphases: &'a [f64],
}

impl Master {
    pub fn new(limits: &Limits, scales: &Scales, start: Start) -> Self {
        let Start { prices, barrier, penalties, usage, emphases } = start;
        let prices: Vec<f64> = prices
            .iter()
            .zip(penalties)
            .map(|(price, most)| price.max(-WITHIN_PENALTY * most).min(WITHIN_PENALTY * most))
            .collect();
        let mut public = PublicBlock::new(limits, scales, penalties, usage, emphases);
        public.block.centre(&prices, barrier, &Halt::default());
        Self {
            imbalance: f64::INFINITY,
            unpaid: f64::INFINITY,
            distinct_entries: 1.0,
            prices,
            barrier,
            usage: usage.to_vec(),
            gap: f64::INFINITY,
            dual_error: f64::INFINITY,
            cost: 0.0,
            cost_size: 0.0,
            floor: f64::NEG_INFINITY,
            steps: Steps { primal: 1.0, dual: 1.0 },
            pairs: 2.0 * scales.variables + public.block.pairs(),
            is_foreseen: false,
            short_steps: 0,
            public,
            schur_units: scales.sizes.rows.iter().map(|size| size / (MAGNIFIED * barrier).sqrt()).collect(),
        }
    }

    /// What a typical agent's reach in the dearest resource is worth. Always positive.
    pub fn price_level(&self, scales: &Scales, agent: &Agent) -> f64 {
        let cost = agent.relevant_size(self.cost_size.max(LEAST_COST_SIZE * scales.cost));
        scales.sizes.price_level(&self.prices, LEAST_LEVEL * cost / agent.census().movers)
    }

    /// The totals pass the limits by more than a nearer iterate would mend.
    pub fn is_overrun(&self, limits: &Limits) -> bool {
        self.cost_of_overruns(limits) > OVERRUN_ERRORS * self.error() && self.is_foreseen
    }

    /// At the prices, which on an overrun row are near the penalty.
    pub fn cost_of_overruns(&self, limits: &Limits) -> f64 {
        let rows = limits.tolerated.iter().zip(&self.usage).zip(&self.prices);
        rows.map(|((range, &total), price)| range.excess(total) * price).sum()
    }

    /// How far the cost may be from the relaxation's optimum.
    pub fn error(&self) -> f64 {
        if self.gap.is_finite() { self.gap + self.dual_error + self.unpaid } else { f64::INFINITY }
    }

    pub fn is_within(&self, goal: f64) -> bool {
        self.is_foreseen && self.error() <= goal
    }

    /// What relative errors are relative to. Costs that cancel leave it positive.
    pub fn cost_scale(&self, scales: &Scales) -> f64 {
        self.cost.abs().max(LEAST_NET_COST * self.cost_size).max(scales.least_cost())
    }

    pub fn tariff(&self, limits: &Limits) -> Tariff {
        limits.tariff(&self.prices, &self.public.peak_prices())
    }

    /// The same, with no price on a resource whose slack is, in relative terms, larger than its price.
    pub fn sparse_tariff(&self, limits: &Limits, scales: &Scales) -> Tariff {
        let mut tariff = self.tariff(limits);
        if limits.costs.is_empty() {
            for (s, price) in tariff.prices.iter_mut().enumerate().filter(|(_, price)| **price != 0.0) {
                let slack = (limits.hard[s].worth(*price) / *price - self.usage[s]) * price.signum();
                if slack / scales.sizes.rows[s] > price.abs() * scales.sizes.rows[s] / self.cost_scale(scales)
                {
                    *price = 0.0;
                }
            }
            tariff = limits.tariff(&tariff.prices, &[]);
        }
        tariff
    }

    /// λ ← λ + α·Δλ, with the longest steps α that keep all slacks and duals positive.
    pub(super) fn next(
        &self,
        scales: &Scales,
        system: &System,
        corrector: &Corrector,
        solution: &Solution,
        agents: &Outlook,
    ) -> Self {
        let (price_change, unsolved, products) =
            (&solution.price_change, system.factors.unsolved(solution), solution.steps);
        let mut public = PublicBlock::clone(&system.public);
        let direction = public.block.direction(corrector.aim(&corrector.public_predictor), price_change);
        let (mut steps, mut gap) =
            agents.with(&public.block, &direction, self, scales, system, corrector.spared);
        let (by_all, least_gap) = agents.with(&public.block, &direction, self, scales, system, 0.0);
        let is_foreseen = by_all.primal == steps.primal && by_all.dual == steps.dual;
        gap = gap.max(LEAST_ESTIMATE * least_gap);
        if !(system.is_sound && gap > 0.0 && price_change.iter().all(|change| change.is_finite())) {
            (steps, gap) = (Steps { primal: 0.0, dual: 0.0 }, system.gap);
        }
        public.block.advance(&direction, steps);
        let left =
            |(residual, unsolved): (&f64, &f64)| (1.0 - steps.primal) * residual + steps.primal * unsolved;
        let residuals: Vec<f64> = system.residuals.iter().zip(&unsolved).map(left).collect();
        let totals = Sparse::new(residuals.len(), public.block.usage()).to_vec();
        let stepped = |(price, change): (&f64, &f64)| {
            if steps.dual > 0.0 { price + steps.dual * change } else { *price }
        };
        let prices: Vec<f64> = self.prices.iter().zip(price_change).map(stepped).collect();
        tracing::trace!(
            system.cost,
            gap,
            system.dual_error,
            system.imbalance,
            steps.primal,
            steps.dual,
            products
        );
        Self {
            imbalance: imbalance(&residuals, scales),
            unpaid: residuals.iter().zip(&prices).map(|(residual, price)| (residual * price).abs()).sum(),
            prices,
            distinct_entries: system.factors.distinct,
            barrier: (gap / system.pairs).max(LEAST_BARRIER),
            usage: residuals.iter().zip(totals).map(|(residual, total)| residual - total).collect(),
            gap,
            dual_error: (1.0 - steps.dual) * system.dual_error,
            cost: system.cost,
            cost_size: system.cost_size,
            floor: system.cost + dot(&self.prices, &system.residuals) - system.gap - system.dual_error,
            steps,
            pairs: system.pairs,
            is_foreseen,
            short_steps: if steps.primal.max(steps.dual) < SHORT_STEP
                || products as usize >= MOST_CONJUGATE_GRADIENTS
                || steps.primal.min(steps.dual) == 0.0
            {
                self.short_steps + 1
            } else {
                0
            },
            public,
            schur_units: system.factors.roots.iter().map(|root| root / MAGNIFIED.sqrt()).collect(),
        }
    }
}

/// Amounts of the resources, as the terms of a sum.
fn in_units(amounts: impl Iterator<Item = (usize, f64)>, scales: &Scales) -> Sparse {
    Sparse::new(
        scales.sizes.rows.len(),
        amounts.map(|(s, amount)| (s, MAGNIFIED * amount / scales.sizes.rows[s])),
    )
}

/// AΔx⁰ for this aim.
fn usage_change(block: &Block, aim: Aim, scales: &Scales) -> Sparse {
    in_units(block.usage_change(&block.direction(aim, &[])), scales)
}

fn imbalance(residuals: &[f64], scales: &Scales) -> f64 {
    residuals
        .iter()
        .enumerate()
        .map(|(s, residual)| residual.abs() / scales.sizes.grain(s))
        .fold(0.0, f64::max)
}

/// The agents' total and the public block's term together, back in the resources' own units.
fn joined(agents: &Sparse, public: &Sparse, scales: &Scales) -> Vec<f64> {
    agents.plus(public).iter().zip(&scales.sizes.rows).map(|(total, size)| total * size / MAGNIFIED).collect()
}

summand! {
    /// Products and dual errors are in units of μ.
    pub(super) struct Newton: Matrix {
        pub schur: Sparse,
        usage: Sparse,
        /// AΔx⁰ of the predictor.
        predictor: Sparse,
        cost: f64,
        cost_size: f64,
        products: f64,
        pairs: f64,
        dual_error: f64,
    }
}

impl Newton {
    pub fn of(block: &Block, offset: f64, last: &Master, scales: &Scales) -> Self {
        let cost = MAGNIFIED * (block.cost() + offset) / scales.cost;
        Self {
            schur: schur::terms(block, &last.schur_units),
            usage: in_units(block.usage(), scales),
            predictor: usage_change(block, Aim::PREDICTOR, scales),
            cost,
            cost_size: cost.abs(),
            products: block.complementarity() / last.barrier,
            pairs: block.pairs(),
            dual_error: (block.dual_error() / last.barrier).min(MOST_DUAL_ERROR),
        }
    }
}

/// The public block at the iterate, and its terms.
pub(super) struct Linearised {
    pub public: Common<PublicBlock>,
    pub own: Newton,
}

impl Linearised {
    pub fn new(last: &Master, scales: &Scales) -> Self {
        let mut public = last.public.clone();
        public.block.linearise(&last.prices, last.barrier);
        Self { own: Newton::of(&public.block, 0.0, last, scales), public: Common::new(public) }
    }
}

/// The Newton equations at the iterate.
pub(super) struct System {
    pub public: Common<PublicBlock>,
    pub factors: Common<Factors>,
    /// M Δλ = residuals + Σ AΔx⁰, and its solution so far.
    predictor_side: Vec<f64>,
    pub predictor: Common<Solution>,
    residuals: Vec<f64>,
    imbalance: f64,
    cost: f64,
    cost_size: f64,
    gap: f64,
    pairs: f64,
    dual_error: f64,
    /// No block's numbers have left the range of the sum.
    is_sound: bool,
}

impl System {
    pub fn new(
        last: &Master,
        scales: &Scales,
        agents: &Newton,
        Linearised { public, own }: &Linearised,
        factors: Common<Factors>,
        is_sound: bool,
    ) -> Self {
        let residuals = joined(&agents.usage, &own.usage, scales);
        let mut predictor_side = joined(&agents.predictor, &own.predictor, scales);
        predictor_side.iter_mut().zip(&residuals).for_each(|(side, residual)| *side += residual);
        Self {
            public: public.clone(),
            predictor: Common::new(factors.begin(predictor_side.clone())),
            imbalance: imbalance(&residuals, scales),
            factors,
            predictor_side,
            residuals,
            cost: (agents.cost + own.cost) * scales.cost / MAGNIFIED,
            cost_size: (agents.cost_size + own.cost_size) * scales.cost / MAGNIFIED,
            gap: (agents.products + own.products) * last.barrier,
            pairs: (agents.pairs + own.pairs).max(1.0),
            dual_error: (agents.dual_error + own.dual_error) * last.barrier,
            is_sound,
        }
    }

    /// A predictor only has to tell how far the gap can fall.
    pub fn for_predictor<'a>(&self, scales: &'a Scales) -> Tolerance<'a> {
        Tolerance { cost: PREDICTOR_ERROR * self.gap, share: f64::INFINITY, sizes: &scales.sizes }
    }

    /// A corrector's error must be small beside the gap, and leave the resources' equations ever nearer to holding.
    pub fn for_corrector<'a>(&self, scales: &'a Scales) -> Tolerance<'a> {
        let relative_gap = self.gap / self.cost_size.max(scales.least_cost());
        let share = (RESIDUAL_SHARE * self.imbalance).max(relative_gap.powi(2).clamp(FINEST, RESIDUAL_SHARE));
        Tolerance { cost: CORRECTOR_ERROR * self.gap, share, sizes: &scales.sizes }
    }
}

summand! {
    /// How far blocks can follow a direction, and how their products change along it, in units of μ.
    pub(super) struct Outlook {
        counts: StepCounts,
        by_primal: f64,
        by_dual: f64,
        by_both: f64,
    }
}

impl Outlook {
    pub fn of(block: &Block, direction: &Direction, last: &Master, scales: &Scales) -> Self {
        let products = block.products(direction);
        Self {
            counts: StepCounts::of(
                block.longest_steps(direction),
                scales.agents * block.pairs() / last.pairs,
            ),
            by_primal: products.by_primal / last.barrier,
            by_dual: products.by_dual / last.barrier,
            by_both: products.by_both / last.barrier,
        }
    }

    /// The steps that the agents and the public block can take, and the gap after them.
    fn with(
        &self,
        public: &Block,
        direction: &Direction,
        last: &Master,
        scales: &Scales,
        system: &System,
        spared: f64,
    ) -> (Steps, f64) {
        let own = Self::of(public, direction, last, scales);
        let steps = self.counts.shortest(public.longest_steps(direction), spared);
        let change = steps.primal * (self.by_primal + own.by_primal)
            + steps.dual * (self.by_dual + own.by_dual)
            + steps.primal * steps.dual * (self.by_both + own.by_both);
        (steps, system.gap + change * last.barrier)
    }
}

summand! {
    pub(super) struct Predictor: Matrix {
        outlook: Outlook,
        /// AΔx⁰ for raising each product by μ, and for making up for the predictor's Δs·Δz.
        centring: Sparse,
        second_order: Sparse,
    }
}

impl Predictor {
    pub fn of(block: &Block, predictor: &Direction, last: &Master, scales: &Scales) -> Self {
        let change = |aim: Aim| usage_change(block, aim, scales);
        Self {
            outlook: Outlook::of(block, predictor, last, scales),
            centring: change(Aim { centre: last.barrier, ..Aim::default() }),
            second_order: change(Aim { second_order: Some((predictor, 1.0)), ..Aim::default() }),
        }
    }
}

pub(super) struct Corrector {
    centre: f64,
    second_order: f64,
    /// The share of the blocks that may hold back from the common steps.
    spared: f64,
    public_predictor: Direction,
    pub solution: Common<Solution>,
}

impl Corrector {
    /// Aims each product at σμ, with σ = (the gap after the predictor / the gap)³.
    pub fn new(
        last: &Master,
        scales: &Scales,
        system: &System,
        predicted: &[f64],
        agents: &Predictor,
        goal: f64,
    ) -> Self {
        let block = &system.public.block;
        let public_predictor = block.direction(Aim::PREDICTOR, predicted);
        let own = Predictor::of(block, &public_predictor, last, scales);
        // Near the goal all blocks take the same steps, so that what is foreseen of them comes true.
        let is_far = system.gap > (FAR_GAP * goal).max(LAST_SPARING * system.cost_size)
            && last.error() > FAR_ERROR * goal;
        let spared = if is_far { SPARED } else { 0.0 };
        let (steps, gap) = agents.outlook.with(block, &public_predictor, last, scales, system, spared);
        // A gap that is small beside what the residuals will cost to remove blocks the steps, so it must grow.
        let to_pay = dot(predicted, &system.residuals).abs() * (1.0 - steps.primal.min(steps.dual));
        let factor = (gap / system.gap)
            .clamp(LEAST_GAP_LEFT, 1.0)
            .powi(3)
            .max((GAP_PER_RESIDUAL * to_pay / system.gap).min(MOST_GAP_GROWTH));
        let centre = (factor * system.gap).max(SHARE_OF_GOAL * goal) / system.pairs;
        let second_order = steps.second_order_share();
        let centring = joined(&agents.centring, &own.centring, scales);
        let correction = joined(&agents.second_order, &own.second_order, scales);
        let side = |s: usize| {
            system.predictor_side[s] + centre / last.barrier * centring[s] + second_order * correction[s]
        };
        let solution = Common::new(system.factors.begin((0..centring.len()).map(side).collect()));
        Self { centre, second_order, spared, public_predictor, solution }
    }

    pub fn aim<'a>(&self, predictor: &'a Direction) -> Aim<'a> {
        Aim { residuals: 1.0, centre: self.centre, second_order: Some((predictor, self.second_order)) }
    }
}

summand! {
    pub(super) struct Trial: Matrix {
        pub outlook: Outlook,
    }
}
