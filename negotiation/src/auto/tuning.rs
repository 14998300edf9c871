//! The numbers that steer the default method. None of them bears on whether a result is true.
//!
//! The *price level* is what a typical agent's reach in the dearest resource is worth.

// Primal-dual hybrid gradient

/// Rounding moves about one agent for each resource, which from this many on costs under 0.1%.
pub const AGENTS_PER_RESOURCE: f64 = 500.0;
/// The first cycle's error, relative to the cost. Rounding loses more than this, so finer prices can wait.
pub const FIRST_TOLERANCE: f64 = 1e-3;
/// Most networks need under 50 rounds. With hundreds of resources, the search mends the rest sooner.
pub const FIRST_ROUNDS: u32 = 100;
/// Steps on the pool in a round. An agent's optimum has few points, and it starts from the last one.
pub const FRANK_WOLFE_STEPS: usize = 8;
/// Points without weight that a pool keeps, since prices circle and bring them back.
pub const SPARE_POINTS: usize = 6;
/// From this many agents on, pools are merged to save memory, with noise of about this share of the tolerance.
pub const MANY_AGENTS: f64 = 3000.0;
pub const LIGHT_SHARE: f64 = 0.4;
/// How the primal weight ω is set.
#[derive(Clone, Copy, Debug)]
pub struct Balance {
    /// ω adapts within some ten rounds, so this only has to be of the right order.
    pub first_weight: f64,
    /// How much further than usage the prices are to travel.
    pub travel_ratio: f64,
}
pub const BALANCE: Balance = Balance { first_weight: 6.0, travel_ratio: 2.0 };
/// From `MANY_AGENTS` on. On fleets and the random families of that size it saves about a third of the sums; on
/// smaller assignment problems it costs some.
pub const BALANCE_AMONG_MANY: Balance = Balance { first_weight: 15.0, travel_ratio: 1.4 };
/// A search moves some tens of agents in a round, and closes a gap of this many typical agents' worth
/// in about as many rounds as finer prices would take.
pub const SEARCHABLE_GAP: f64 = 2000.0;
/// The count of movers falls no faster than this, in case a crowd is about to move.
pub const MOVERS_DECAY: f64 = 0.8;
/// Rounds between tries to prove that there is no plan, while prices run away. A try is two sums.
pub const PROOF_INTERVAL: u32 = 20;
/// About the rounds that the others need to make up for a batch.
pub const ROUNDS_PER_STAGE: u32 = 8;
/// Repricing makes new agents undecided, so a dive need not end of itself.
pub const MOST_STAGES: u32 = 24;

// Interior point

/// The first μ, as a share of what a mean variable can cost. Much less would block the first steps.
pub const COLD_BARRIER: f64 = 0.5;
/// The same at the last run's prices, which have little way to go.
pub const WARM_BARRIER: f64 = 1e-3;
/// Overrunning a row by its size first costs this many times the whole range of the cost.
pub const FIRST_PENALTY: f64 = 1e3;
/// The share of the blocks that may hold back from a step, so that a few do not shorten it for all.
pub const SPARED: f64 = 0.1;
/// The gap is kept at this share, at least, of what removing the residuals is foreseen to cost.
pub const GAP_PER_RESIDUAL: f64 = 0.05;
/// An inexact Newton step still makes progress, and each of these is a sum.
pub const MOST_CONJUGATE_GRADIENTS: usize = 60;
/// The method takes 10 to 40 iterations unless rounding errors have stopped it.
pub const MOST_ITERATIONS: u32 = 100;
/// It gives up after this many steps in a row that get nowhere.
pub const MOST_SHORT_STEPS: u32 = 4;
/// The least relative error that double precision lets it reach reliably.
pub const FINEST: f64 = 1e-9;

// Column generation

/// This many agents tell a weak relaxation from a tight one, which is all that they are asked.
pub const SAMPLED: f64 = 8.0;
/// A relaxation is weak if dives end this far above it. Tight ones stay under 2%, and big-M ones pass 30%.
pub const WEAK: f64 = 0.05;
/// The price level is at least this share of an agent's own gap: about what changing one integer costs.
pub const OWN_GAP_LEVEL: f64 = 0.05;
/// Rounds before the next plan is tried. The bound is near its best after two exact ones.
pub const COLUMN_ROUNDS: u32 = 6;
/// A MILP solve costs as much as several rounds of LPs.
pub const EXACT_ROUND_INTERVAL: u32 = 3;
/// Each costs a warm LP, and this many cost less than a MILP solve.
pub const MOST_NEIGHBOURS: usize = 48;
/// The weight of the best prices so far. The box and the barrier already steady the pools' prices.
pub const SMOOTHING: f64 = 0.3;
/// How far prices may first go beyond the best so far, in price levels.
pub const FIRST_BOX: f64 = 2.0;
/// μ at a restart, in price levels: large when pools first replace LPs, since prices then move far.
pub const FIRST_POOL_BARRIER: f64 = 0.3;
pub const POOL_BARRIER: f64 = 0.02;

// Committing

/// The share that commits in each stage: all at once for a first plan, then in a few stages, then in many.
pub const BATCHES: [f64; 3] = [1.0, 0.75, 0.3];
/// The factor on the lot of an agent whose integers are whole, which puts it behind most fractional ones.
pub const WHOLE_PRECEDENCE: f64 = 0.01;
/// After this many stages, batches are a share of all undecided agents, and not of the fractional ones.
pub const STAGES_OF_GRACE: f64 = 2.0;
/// Tries to relieve a near miss. Each costs a finish, and all of them less than another pass.
pub const MOST_MENDS: u32 = 3;
/// μ at the start of a stage, in price levels. Less blocks the steps, and more takes longer to come down.
pub const STAGE_BARRIER: f64 = 3e-3;
/// A stage's error, relative to the cost, and in typical agents. It only has to guide the next batch.
pub const STAGE_ACCURACY: f64 = 3e-3;
pub const STAGE_IMBALANCE: f64 = 0.2;
pub const STAGE_ITERATIONS: u32 = 12;
/// The price of an overrun between stages, in price levels. It keeps prices finite after a bad batch.
pub const STAGE_PENALTY: f64 = 30.0;
/// The fine in price levels: for the first of very many agents, and for the last.
pub const LEAST_FINE: f64 = 0.002;
pub const LAST_FINE: f64 = 0.3;
/// The share of a deviation that one undecided agent can typically make up for.
pub const HELP: f64 = 0.6;
/// A pool's points of less weight than this are not worth an LP each.
pub const HEAVY: f64 = 0.05;

// Searching

/// Rounds without a real gain that end a search: about the time in which the open bids are all renewed.
pub const PATIENCE: u32 = 12;
/// Up to this many agents, a cycle's hops outweigh its computing, and cycles stay short.
pub const FEW_AGENTS: f64 = 32.0;
/// About one agent for each resource is undecided, and a chain needs a few more to close. As many
/// are asked for each typical agent of the first excess, if that is more.
pub const VOLUNTEERS_PER_RESOURCE: f64 = 3.0;
/// Their number grows by this factor after each round that gains little.
pub const VOLUNTEER_GROWTH: f64 = 1.6;
/// Chains need some hundreds of moves to choose from, so each of fewer agents bids several.
pub const WANTED_MOVES: f64 = 300.0;
/// Sets without diagrams pay a local solve for each move, and so gain from keeping more of them on offer.
pub const WANTED_SOLVED_MOVES: f64 = 800.0;
pub const MOST_MOVES: f64 = 16.0;
/// The numbers in a round's message: for sparse moves; and in all agents' messages, which bounds memory.
pub const BID_NUMBERS: f64 = 3000.0;
pub const ALL_BID_NUMBERS: f64 = 4e7;
/// At most this share of the volunteers, and this many, keep their bids open. The rest bid afresh.
pub const OPEN_SHARE: f64 = 0.6;
pub const MOST_OPEN: f64 = 800.0;
/// The operations spent on a round's bids: some milliseconds, which is less than a hop on a real network.
pub const SEARCH_WORK: f64 = 1e6;
/// An excess first costs this share of its price again: little, so that the walk crosses the limits freely.
pub const FIRST_SURCHARGE: f64 = 0.1;
/// The noise on scores, as a share of what one of the moves that close the gap may cost.
pub const TEMPERATURE: f64 = 0.15;

// Stalling

/// A cycle is idle if it narrows the gap by less than this share.
pub const PROGRESS: f64 = 0.02;
/// A run that stalls early ends after one cycle that narrows it by less than this.
pub const EARLY_PROGRESS: f64 = 0.25;
/// A run has stalled after this many idle cycles in a row. Each tries harder than the last.
pub const IDLE_CYCLES: u32 = 2;
pub const IDLE_CYCLES_WITHOUT_A_PLAN: u32 = 5;
