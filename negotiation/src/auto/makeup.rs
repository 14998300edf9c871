//! What the network is made of, and the stages that suit it.

use super::Memory;
use super::coupling::MOST_RESOURCES;
use crate::agent::Agent;
use crate::wire::Flow;

/// What kinds of agent there are, which decides the stages that can help.
#[derive(Clone, Copy)]
pub(super) struct Makeup {
    /// Some agent has integer variables.
    pub has_choice: bool,
    /// Some agent can change its usage by continuous variables.
    pub is_flexible: bool,
    /// One can do so on an equality, which a choice among points would hardly ever meet.
    pub balances: bool,
    /// Some agent needs HiGHS to respond to prices.
    pub is_slow: bool,
    /// Some agent remembers the last run.
    pub is_warm: bool,
}

impl Makeup {
    /// Also brings all agents to the furthest cycle that any has reached.
    pub async fn ask(agent: &mut Agent, memory: &mut Memory) -> Flow<Self> {
        let (set, resources) = (&agent.set, agent.resources());
        let is_flexible = (0..resources.len()).any(|s| set.adjusts(s));
        let balances =
            (0..resources.len()).any(|s| resources[s].lower == resources[s].upper && set.adjusts(s));
        let kinds = [set.has_choice(), is_flexible, balances, !set.is_quick(), memory.is_warm];
        let mut mine = [memory.cycle, memory.idle_cycles].map(f64::from).to_vec();
        mine.extend(kinds.map(f64::from));
        let [cycle, idle_cycles, kinds @ ..] = agent.sum_and_max(&[], mine).await?.each_score::<7>();
        (memory.cycle, memory.idle_cycles) = (cycle as u32, idle_cycles as u32);
        let [has_choice, is_flexible, balances, is_slow, is_warm] = kinds.map(|score| score > 0.0);
        Ok(Self { has_choice, is_flexible, balances, is_slow, is_warm })
    }

    /// Whether prices step together. Dives need prices that exact; the first cycle is after an early plan,
    /// and slow sets do not respond in every round.
    pub fn couples(self, agent: &Agent, cycle: u32) -> bool {
        cycle > 0 && self.is_flexible && !self.is_slow && agent.resources().len() <= MOST_RESOURCES
    }

    /// How many dives a cycle makes.
    pub fn dives(self, agent: &Agent, cycle: u32) -> usize {
        // With few agents a dive is cheap, and each rounding matters more.
        let for_up_to = |agents: f64| (agents / agent.count()).clamp(1.0, 4.0) as usize;
        match cycle {
            _ if !self.is_flexible => 0,
            1.. if self.has_choice && self.couples(agent, cycle) => for_up_to(400.0) << (cycle - 1).min(2),
            1.. if self.has_choice => for_up_to(48.0),
            _ => 1,
        }
    }
}
