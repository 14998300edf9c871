//! The numbers that steer the default method in several files. One that a single file uses stands there. None here
//! bears on whether a result is true.

// Primal-dual hybrid gradient

/// Most networks need under 50 rounds. With hundreds of resources, the search mends the rest sooner.
pub const FIRST_ROUNDS: u32 = 100;

// Interior point

/// An inexact Newton step still makes progress, and each of these is a sum.
pub const MOST_CONJUGATE_GRADIENTS: usize = 60;
/// Its usual iterations, for estimates of work.
pub const USUAL_ITERATIONS: f64 = 20.0;
/// The method takes 10 to 40 iterations unless rounding errors have stopped it.
pub const MOST_ITERATIONS: u32 = 100;
/// It gives up after this many steps in a row that get nowhere.
pub const MOST_SHORT_STEPS: u32 = 4;
/// The least relative error that double precision lets it reach reliably.
pub const FINEST: f64 = 1e-9;
/// The least that it tries for, where a tiny gap is asked for: some hundreds of roundings.
pub const UTMOST: f64 = 1e-4 * FINEST;
/// An LP's error may be this share of the gap that it is to narrow, which leaves most of that gap to the integers.
pub const ERROR_PER_GAP: f64 = 0.1;
/// A fresh start has a duality gap of at least this many times its goal, so that its steps have room.
pub const RESTART_GOALS: f64 = 3.0;
/// μ at a fresh start among pools, in price levels. New points draw all the weight at first, and
/// a smaller μ then blocks the steps.
pub const POOL_BARRIER: f64 = 0.3;

// Making plans

/// The share that commits in each stage: all at once for a first plan, then in a few stages, then in many.
pub const BATCHES: [f64; 3] = [1.0, 0.75, 0.3];
/// The nodes that an agent without a diagram spends on a good response. It is asked often, and starts from its last.
pub const RESPONSE_NODES: u32 = 80;
/// A smaller excess over a limit, in typical agents, is a rounding error.
pub const NO_EXCESS: f64 = 1e-9;

// Searching

/// Rounds without a real gain that end a search: about the time in which the open bids are all renewed.
pub const PATIENCE: u32 = 12;
/// About one agent for each resource is undecided, and a chain needs a few more to close. As many
/// are asked for each typical agent of the first excess, if that is more.
pub const VOLUNTEERS_PER_RESOURCE: f64 = 3.0;
