//! The breadth-first spanning tree that the agents build, with agent 0 at its root.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha12Rng;

use super::{Flow, Port, Shape};
use crate::frame::is_count;
use crate::{Assignment, Message, Refusal, Topic};

const NONE: f64 = -1.0;

#[derive(Default)]
pub(crate) struct Tree {
    pub parent: Option<usize>,
    pub children: Vec<usize>,
    /// Hops from the root.
    pub depth: usize,
    /// No two agents are more hops apart than this.
    pub span: usize,
    /// A stream of masks for each edge outside the tree, and whether this end adds them. Masks on
    /// tree edges would hide nothing, as the parent knows them.
    pub masks: Vec<(ChaCha12Rng, bool)>,
}

impl Tree {
    /// In synchronous rounds, each agent tells its neighbours its parent. An edge falls silent once
    /// both ends have. The span is left for the first sum to find.
    pub async fn build(port: &Port, assignment: &Assignment, secret: Option<[u8; 32]>) -> Flow<Self> {
        let keys = share_keys(port, assignment.neighbours.len(), secret).await?;
        let me = assignment.index as f64;
        let mut tree = Self::default();
        let mut parent = if assignment.index == 0 { me } else { NONE };
        let mut open: Vec<usize> = (0..assignment.neighbours.len()).collect();
        while !open.is_empty() {
            let (has_joined, mut still_open) = (parent != NONE, Vec::new());
            let mut absurd = None;
            tree.depth += usize::from(!has_joined);
            port.send(open.iter().copied(), &Message::of_reals(Topic::Join, vec![parent]));
            port.gather(
                open.iter().copied(),
                Shape { topic: Topic::Join, reals: 1, words: 0 },
                |link, message| {
                    let theirs = message.reals[0];
                    if theirs != NONE && !(is_count(theirs) && theirs < assignment.terms.agents.len() as f64)
                    {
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
            open = still_open;
        }
        tree.children.sort_unstable();
        for (link, key) in keys.into_iter().enumerate() {
            if key != [0; 32] && tree.parent != Some(link) && tree.children.binary_search(&link).is_err() {
                tree.masks
                    .push((ChaCha12Rng::from_seed(key), assignment.index < assignment.neighbours[link]));
            }
        }
        Ok(tree)
    }
}

/// A fresh key for each edge, to which both ends contribute. It is zero if neither has a secret.
async fn share_keys(port: &Port, links: usize, secret: Option<[u8; 32]>) -> Flow<Vec<[u8; 32]>> {
    let mut source = secret.map(ChaCha12Rng::from_seed);
    if let Some(source) = &mut source {
        source.set_stream(port.mailbox().record.epoch);
    }
    let mine: Vec<[i128; 2]> = (0..links).map(|_| source.as_mut().map_or([0; 2], Rng::random)).collect();
    for (link, words) in mine.iter().enumerate() {
        port.send(
            [link],
            &Arc::new(Message { topic: Topic::Join, reals: Vec::new(), words: words.to_vec() }),
        );
    }
    let mut keys = vec![[0; 32]; links];
    port.gather(0..links, Shape { topic: Topic::Join, reals: 0, words: 2 }, |link, theirs| {
        for (half, bytes) in keys[link].chunks_mut(16).enumerate() {
            bytes.copy_from_slice(&(mine[link][half] ^ theirs.words[half]).to_le_bytes());
        }
    })
    .await?;
    Ok(keys)
}
