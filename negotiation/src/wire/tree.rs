//! The breadth-first spanning tree that the agents build, with agent 0 at its root.

use super::common::Latest;
use super::partners::{Branching, agree_on_masks};
use super::{Break, Flow, Masks, Port, Shape};
use crate::frame::is_count;
use crate::{Assignment, Message, Refusal, Topic};

/// In place of the parent of an agent that has none yet.
const NONE: f64 = -1.0;
/// For an agent without a secret among others that have one. It hides nothing, but lets their masks cancel.
const NO_SECRET: [u8; 32] = [0; 32];

#[derive(Default)]
pub(crate) struct Tree {
    pub parent: Option<usize>,
    pub children: Vec<usize>,
    /// Hops from the root.
    pub depth: usize,
    /// No two agents are more hops apart than this.
    pub span: usize,
    pub masks: Masks,
    pub latest: Latest,
}

impl Tree {
    /// Joins the tree and, unless no agent has a secret, keys the masks. The span is left for the
    /// first sum to find.
    pub async fn build(port: &Port, assignment: &Assignment, secret: Option<[u8; 32]>) -> Flow<Self> {
        let keyring = port.keyring().clone();
        let secret = keyring.host.as_ref().map_or(secret, |host| host.secret());
        let secret = secret.or(keyring.is_asked_to_mask.then_some(NO_SECRET));
        let mut tree = Self::join(port, assignment, secret.is_some()).await?;
        if let Some(secret) = &secret {
            let branching = Branching { parent: tree.parent, children: &tree.children };
            // Boxed, so that agents without secrets do not carry its state.
            let agreement = agree_on_masks(port, assignment, branching, secret, &keyring);
            tree.masks = Box::pin(agreement).await?;
        }
        Ok(tree)
    }

    /// In synchronous rounds, each agent tells its neighbours its parent, and whether it masks its terms.
    /// An edge falls silent once both ends have named a parent.
    async fn join(port: &Port, assignment: &Assignment, masks: bool) -> Flow<Self> {
        let me = assignment.index as f64;
        let is_agent = |position| is_count(position) && position < assignment.terms.agents.len() as f64;
        let mut tree = Self::default();
        let mut parent = if assignment.index == 0 { me } else { NONE };
        let mut open: Vec<usize> = (0..assignment.neighbours.len()).collect();
        while !open.is_empty() {
            let (has_joined, mut still_open) = (parent != NONE, Vec::new());
            let (mut absurd, mut neighbour_masks) = (None, false);
            tree.depth += usize::from(!has_joined);
            port.send(open.iter().copied(), &Message::of_reals(Topic::Join, vec![parent, masks.into()]));
            port.gather(
                open.iter().copied(),
                Shape { topic: Topic::Join, reals: 2, words: 0 },
                |link, message| {
                    let theirs = message.reals[0];
                    neighbour_masks |= message.reals[1] != 0.0;
                    if theirs != NONE && !is_agent(theirs) {
                        absurd = Some(link);
                    }
                    if theirs != NONE && parent == NONE {
                        (tree.parent, parent) = (Some(link), assignment.neighbours[link] as f64);
                    }
                    if theirs == me && has_joined {
                        tree.children.push(link);
                    }
                    if theirs == NONE || !has_joined {
                        still_open.push(link);
                    }
                },
            )
            .await?;
            if absurd.is_some() {
                return Err(port.mailbox().refuse(absurd, Refusal::NotFinite));
            }
            if neighbour_masks && !masks {
                port.keyring().is_asked_to_mask = true;
                port.mailbox().next_epoch();
                return Err(Break::Restart);
            }
            open = still_open;
        }
        tree.children.sort_unstable();
        Ok(tree)
    }
}
