//! The workers. To add one, write a file here that implements [`Worker`], and list it in [`WORKERS`].

use std::pin::Pin;

use haggle_model::Reveal;

use super::board::Board;
use super::own::Own;
use crate::agent::Agent;
use crate::census::Census;
use crate::wire::Flow;

mod alone;
mod columns;
mod dive;
mod exchange;
mod gradient;
mod implied;
mod interior;
mod neighbourhood;
mod opening;
mod recall;
mod responses;
mod tree;

/// The factor on the nodes of a deep response, which lets it reach points that no short search does.
const DEEP: u32 = 12;

/// Of several urgent claims, the first here is met first.
pub(super) const WORKERS: &[Listing] = &[
    Listing::of::<opening::Opening>("opening"),
    Listing::of::<alone::Alone>("alone"),
    Listing::of::<recall::Recall>("recall"),
    Listing::of::<gradient::Gradient>("gradient"),
    Listing::of::<interior::InteriorPoint>("interior").revealing_all(),
    Listing::of::<implied::Implied>("implied"),
    Listing::of::<columns::Columns>("columns").revealing_all(),
    Listing::of::<dive::Dive>("dive").revealing_all(),
    Listing::of::<exchange::Exchange>("exchange").revealing_all(),
    Listing::of::<responses::Responses<1>>("responses"),
    Listing::of::<responses::Responses<DEEP>>("deep_responses"),
    Listing::of::<neighbourhood::Neighbourhood>("neighbourhood").revealing_all(),
    Listing::of::<tree::BranchAndCut>("tree").revealing_all(),
    Listing::of::<tree::LpTree>("lp_tree").revealing_all(),
];

pub(super) struct Listing {
    pub name: &'static str,
    /// The least that a run must allow for it to get turns. Its sums are checked all the same.
    pub reveals: Reveal,
    pub hire: fn() -> Box<dyn Worker>,
}

impl Listing {
    const fn of<W: Worker + Default + 'static>(name: &'static str) -> Self {
        Self { name, reveals: Reveal::Totals, hire: || Box::new(W::default()) }
    }

    const fn revealing_all(self) -> Self {
        Self { reveals: Reveal::All, ..self }
    }
}

/// Whether a worker wants a turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Claim {
    None,
    /// When the ledger thinks it worth one.
    Share,
    /// The same, with the share of the best worker: its next turns will gain more than its last have shown.
    Promising,
    /// Before any that only wants a share. Its turn must remove the cause.
    Urgent,
}

impl Claim {
    fn when(applies: bool, is_urgent: bool) -> Self {
        match (applies, is_urgent) {
            (false, _) => Self::None,
            (true, false) => Self::Share,
            (true, true) => Self::Urgent,
        }
    }
}

pub(super) type Turn<'a> = Pin<Box<dyn Future<Output = Flow> + Send + 'a>>;

/// One way to find prices, bounds or plans. Each agent has an instance of its own, which lasts for an epoch.
pub(super) trait Worker: Send {
    /// This may depend only on what all agents know alike.
    fn claim(&self, agent: &Agent, board: &Board) -> Claim;

    /// About the operations of its first turn, if that can be much longer than other workers' turns.
    fn first_work(&self, _: &Census) -> f64 {
        0.0
    }

    /// A bounded piece of work, of at least one sum. It should end soon once [`Agent::must_hurry`]. Plans and
    /// bounds go to the certificate, which checks them.
    fn turn<'a>(&'a mut self, agent: &'a mut Agent, board: &'a mut Board, own: &'a mut Own) -> Turn<'a>;
}
