//! The largest inputs that are accepted.

use crate::error::{Result, refuse};

pub const AGENTS: usize = 100_000;
pub const RESOURCES: usize = 100_000;
pub const PEAKS: usize = 1_000;
/// Agents times resources: every agent keeps a few numbers for every resource.
pub const ALLOCATIONS: usize = 50_000_000;
pub const EDGES: usize = 5_000_000;
/// The size from which the agents' sums take one agent's objective for infinite.
pub const COST: f64 = 1e15;
/// Of one file, after decompression.
pub const FILE_BYTES: u64 = 1 << 30;
pub const LINE_BYTES: usize = 64 << 20;
pub const AGENT_NAME_BYTES: usize = 255;

pub(crate) fn check_size(agents: usize, resources: usize) -> Result<()> {
    if agents > AGENTS {
        refuse!("{agents} agents pass the limit of {AGENTS}; merge small agents");
    }
    if resources > RESOURCES {
        refuse!("{resources} resources pass the limit of {RESOURCES}; make more rows private to an agent");
    }
    if agents * resources > ALLOCATIONS {
        refuse!(
            "{agents} agents times {resources} resources pass the limit of {ALLOCATIONS}; merge small agents"
        );
    }
    Ok(())
}
