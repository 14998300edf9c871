//! Prices for any sets: Mehrotra's predictor-corrector method, with one block in each agent.
//!
//! An iteration is three sums: the Newton equations of the prices, the predictor, and the corrector. Among many
//! resources it takes some more, which are all of a length that follows the resources.

mod master;
mod part;
mod public;
mod schur;
mod sparsified;
mod step_length;
mod table;

use haggle_solver::interior::{Aim, Block, Program};

use self::master::{Corrector, Linearised, MAGNIFIED, Newton, Outlook, Predictor, System, Trial};
pub(super) use self::master::{Master, Start};
use self::schur::{Factors, Solution, Tolerance};
use self::sparsified::Outline;
use super::scales::Scales;
use crate::agent::Agent;
use crate::auto::tuning::MOST_CONJUGATE_GRADIENTS;
use crate::census::is_dense;
use crate::wire::{Common, Flow, Sparse, Total, summand, witness};

/// For each product of a block, the operations of setting it up, and of an iteration beside its Schur complement.
const SETUP_WORK: usize = 400;
const ITERATION_WORK: usize = 120;
/// The same for a product with the Schur complement.
const PRODUCT_WORK: usize = 20;

summand! {
    struct Product: Matrix {
        usage_change: Sparse,
    }
}

/// This agent's block, and what all know of the iterate.
#[derive(Clone)]
pub(super) struct Interior {
    pub block: Block,
    pub master: Common<Master>,
}

impl Interior {
    pub fn new(agent: &Agent, master: Common<Master>, program: Program) -> Self {
        let mut block = Block::new(program);
        block.centre(&master.prices, master.barrier, &agent.halt);
        agent.halt.count_work(SETUP_WORK * block.pairs() as usize);
        Self { block, master }
    }

    /// Aᵢxᵢ.
    pub fn usage(&self) -> Vec<f64> {
        Sparse::new(self.master.prices.len(), self.block.usage()).to_vec()
    }

    /// One iteration, towards an error of `goal`.
    pub async fn iterate(&mut self, agent: &mut Agent, scales: &Scales, goal: f64) -> Flow {
        let (last, block) = (self.master.clone(), &mut self.block);
        block.linearise(&last.prices, last.barrier);
        let dense_columns = if is_dense(last.prices.len()) { block.resources() } else { 0 };
        agent.halt.count_work((ITERATION_WORK + dense_columns) * block.pairs() as usize);
        witness::note("Iterate", || vec![vec![last.barrier], last.schur_units.clone()]);
        let total = agent.total(Newton::of(block, agent.offset, &last, scales)).await?;
        let linearised = total.derive(|_| Linearised::new(&last, scales));
        let factors = factors(agent, block, &last, &total, &linearised).await?;
        let system = total
            .derive(|agents| System::new(&last, scales, agents, &linearised, factors, total.is_complete()));
        let predicted =
            solve(agent, block, &system, &system.predictor, &system.for_predictor(scales)).await?;

        let predictor = block.direction(Aim::PREDICTOR, &predicted.price_change);
        let total = agent.total(Predictor::of(block, &predictor, &last, scales)).await?;
        let corrector = total
            .derive(|agents| Corrector::new(&last, scales, &system, &predicted.price_change, agents, goal));
        let solution =
            solve(agent, block, &system, &corrector.solution, &system.for_corrector(scales)).await?;

        let direction = block.direction(corrector.aim(&predictor), &solution.price_change);
        let total = agent.total(Trial { outlook: Outlook::of(block, &direction, &last, scales) }).await?;
        self.master =
            total.derive(|agents| last.next(scales, &system, &corrector, &solution, &agents.outlook));
        block.advance(&direction, step_length::own_steps(self.master.steps, block.longest_steps(&direction)));

        agent.count_round();
        agent.publish_share(&self.master.prices, &self.master.usage, self.block.usage());
        Ok(())
    }
}

/// Those of the Schur complement M, or among many resources of a sparse matrix near it.
async fn factors(
    agent: &mut Agent,
    block: &Block,
    last: &Master,
    total: &Total<Newton>,
    Linearised { public, own }: &Linearised,
) -> Flow<Common<Factors>> {
    let units = &last.schur_units;
    if is_dense(units.len()) {
        return Ok(total.derive(|agents| Factors::dense(agents.schur.plus(&own.schur), units)));
    }
    let outline = total.derive(|agents| Outline::new(&public.block, &agents.schur.to_vec(), units));
    let factors = Box::pin(outline.factors(agent, block, last.distinct_entries)).await?;
    agent.pulse.work += factors.work();
    Ok(factors)
}

/// Δλ. Only many resources need any sums for it.
async fn solve(
    agent: &mut Agent,
    block: &Block,
    system: &System,
    first: &Common<Solution>,
    tolerance: &Tolerance<'_>,
) -> Flow<Common<Solution>> {
    let (mut last, roots) = (first.clone(), &system.factors.roots);
    for _ in 0..MOST_CONJUGATE_GRADIENTS {
        if last.is_done || agent.stop.is_some() {
            break;
        }
        let product = |block: &Block| {
            let direction = block.direction(Aim::default(), &last.search);
            Sparse::new(
                roots.len(),
                block
                    .usage_change(&direction)
                    .map(|(s, change)| (s, MAGNIFIED * change / (roots[s] * last.size))),
            )
        };
        agent.halt.count_work(PRODUCT_WORK * block.pairs() as usize);
        let total = agent.total(Product { usage_change: product(block) }).await?;
        last = total.derive(|agents| {
            let sums = agents.usage_change.plus(&product(&system.public.block));
            let product: Vec<f64> =
                sums.iter().zip(roots).map(|(sum, root)| -sum * root * last.size / MAGNIFIED).collect();
            system.factors.refine(&last, &product, tolerance)
        });
    }
    Ok(last)
}
