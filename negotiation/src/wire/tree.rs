//! The breadth-first spanning tree that the agents build, with agent 0 at its root.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha12Rng;

use super::{Flow, Port, Shape};
use crate::{Assignment, Message, Topic};

const NONE: f64 = -1.0;

#[derive(Default)]
pub(crate) struct Tree {
    pub parent: Option<usize>,
    pub children: Vec<usize>,
    /// No two agents are more hops apart than this.
    pub span: usize,
    /// A stream of masks for each edge outside the tree, and whether this end adds them. Masks on
    /// tree edges would hide nothing, as the parent knows them.
    pub masks: Vec<(ChaCha12Rng, bool)>,
}

impl Tree {
    /// In synchronous rounds: parents spread from the root, heights return to it, and it names the
    /// last round.
    pub async fn build(port: &Port, assignment: &Assignment, secret: Option<[u8; 32]>) -> Flow<Self> {
        let keys = share_keys(port, assignment.neighbours.len(), secret).await?;
        let (me, is_root) = (assignment.index as f64, assignment.index == 0);
        let mut tree = Self::default();
        let (mut height, mut last_round, mut root_height) = (NONE, NONE, NONE);
        let mut joined_in = is_root.then_some(0);
        for round in 1.. {
            let parent =
                tree.parent.map_or(if is_root { me } else { NONE }, |l| assignment.neighbours[l] as f64);
            let (mut tallest, mut all_finished) = (NONE, true);
            tree.children.clear();
            port.exchange(Topic::Join, &[parent, height, last_round, root_height], |link, theirs| {
                if theirs[0] != NONE && joined_in.is_none() {
                    (tree.parent, joined_in) = (Some(link), Some(round));
                }
                if theirs[0] == me && tree.parent != Some(link) {
                    tree.children.push(link);
                    (tallest, all_finished) = (tallest.max(theirs[1]), all_finished && theirs[1] != NONE);
                }
                (last_round, root_height) = (last_round.max(theirs[2]), root_height.max(theirs[3]));
            })
            .await?;
            // Children name their parent two rounds after it has joined.
            if joined_in.is_some_and(|joined| round >= joined + 2) && all_finished && height == NONE {
                height = tallest + 1.0;
                if is_root {
                    (last_round, root_height) = (f64::from(round) + height, height);
                }
            }
            if last_round != NONE && f64::from(round) >= last_round {
                break;
            }
        }
        tree.span = (2.0 * root_height).min(assignment.terms.agents.len() as f64) as usize;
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
