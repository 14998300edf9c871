//! One exact, masked sum up and down the tree, with the best of some scores beside it.

use std::sync::Arc;

use crate::agent::Agent;
use crate::frame::{MOST_COUNT, is_count, most_terms, sendable};
use crate::wire::{
    Break, Flow, Latest, REALS_AFTER, Shape, Shows, Totals, WORDS_AFTER, Words, fixed, maxima, unfixed,
};
use crate::{Message, Reason, Refusal, Topic};

/// The first word of every sum packs counts of agents into fields of this many bits.
const FIELD: u32 = 25;

/// These two are for the paper's method alone: scores are not masked.
impl Agent {
    pub async fn sum(&mut self, terms: &[f64]) -> Flow<Totals> {
        self.sum_and_max(terms, Vec::new()).await
    }

    pub async fn sum_and_max(&mut self, terms: &[f64], scores: Vec<f64>) -> Flow<Totals> {
        self.admit(Shows::Singles)?;
        let (mut words, mut complete) = (Words::new(terms.len(), terms.len()), true);
        for (place, term) in terms.iter().copied().map(fixed).enumerate() {
            complete &= term.is_some();
            words.add(place, term.unwrap_or_default());
        }
        let merge = |mine: &mut [f64], theirs: &[f64]| {
            maxima(mine, theirs);
            Ok(())
        };
        self.sweep(words, complete, scores, merge).await
    }
}

impl Agent {
    /// Adds all agents' `words` and merges their `scores`. It also spreads any request to stop.
    pub(super) async fn sweep(
        &mut self,
        words: Words,
        complete: bool,
        scores: Vec<f64>,
        merge: impl Fn(&mut [f64], &[f64]) -> Result<(), Refusal>,
    ) -> Flow<Totals> {
        let most = most_terms(self.resources().len());
        if words.places() <= most {
            return self.sweep_frame(words, complete, scores, merge).await;
        }
        let mut pieces = Vec::new();
        for piece in words.pieces(most) {
            pieces.push(Box::pin(self.sweep_frame(piece, complete, scores.clone(), &merge)).await?);
        }
        Ok(Totals::clone(&self.common(|| Totals::joined(&pieces))))
    }

    async fn sweep_frame(
        &mut self,
        mut words: Words,
        complete: bool,
        mut scores: Vec<f64>,
        merge: impl Fn(&mut [f64], &[f64]) -> Result<(), Refusal>,
    ) -> Flow<Totals> {
        let stop = self.interrupt.reason();
        let flags = [true, !complete, stop == Some(Reason::TimeLimit), stop.is_some()];
        let counts = flags.iter().rev().fold(0, |packed, &flag| packed << FIELD | i128::from(flag));
        let (traffic, is_parent_inner) = {
            let mailbox = self.port.mailbox();
            let is_inner = self.tree.parent.is_some_and(|parent| mailbox.links[parent].is_lossless);
            (i128::from(mailbox.messages) << 64 | i128::from(mailbox.bytes), is_inner)
        };
        let mut after = [counts, traffic];
        words.mask(&mut self.tree.masks);
        self.tree.masks.apply(&mut after);
        scores.iter_mut().for_each(|score| *score = sendable(*score));

        let up = Shape { topic: Topic::Up, reals: scores.len(), words: words.places() + WORDS_AFTER };
        let mut refused = None;
        let add_child = |link, child: Arc<Message>| {
            if let Err(refusal) = merge(&mut scores, &child.reals) {
                refused.get_or_insert((link, refusal));
            }
            let (terms, theirs) = child.words.split_at(child.words.len() - WORDS_AFTER);
            words.absorb(terms);
            after.iter_mut().zip(theirs).for_each(|(word, theirs)| *word = word.wrapping_add(*theirs));
        };
        self.port.gather(self.tree.children.iter().copied(), up, add_child).await?;
        if let Some((link, refusal)) = refused {
            return Err(self.port.mailbox().refuse(Some(link), refusal));
        }
        if !is_parent_inner {
            words.spread();
        }
        let mut words = words.into_vec();
        words.extend(after);
        let message = match self.tree.parent {
            Some(parent) => {
                // Traffic is counted as if each agent had a process of its own.
                self.port.mailbox().bytes += (size_of::<i128>() * (up.words - words.len())) as u64;
                self.port.send([parent], &Arc::new(Message { topic: Topic::Up, reals: scores, words }));
                let reals = up.reals + up.words - WORDS_AFTER + REALS_AFTER;
                self.port.receive(parent, Shape { topic: Topic::Down, reals, words: 0 }).await?
            }
            None => self.unpack(scores, &words)?,
        };
        let totals = Totals::new(message, up.reals);
        if !totals.trailer().into_iter().all(is_count) {
            return Err(self.port.mailbox().refuse(self.tree.parent, Refusal::NotFinite));
        }
        self.port.send(self.tree.children.iter().copied(), totals.message());
        self.note_common_plan();
        self.tree.latest = Latest::new(totals.message());
        self.port.flush_if_slow().await;

        let [_, timed_out, stopped, messages, bytes, hops] = totals.trailer();
        if stopped > 0.0 {
            self.stop.get_or_insert(if timed_out > 0.0 { Reason::TimeLimit } else { Reason::Interrupted });
        }
        // An agent that restarts forgets its share, so the counts are kept from falling.
        let summary = &mut self.summary;
        (summary.messages, summary.bytes) =
            (summary.messages.max(messages as u64), summary.bytes.max(bytes as u64));
        summary.hops = hops as u64;
        Ok(totals)
    }

    /// The root's message: the scores, the sums as reals, and the trailer.
    fn unpack(&self, mut reals: Vec<f64>, words: &[i128]) -> Flow<Arc<Message>> {
        let (terms, &[counts, traffic]) = words.split_last_chunk().ok_or(Break::Restart)?;
        let count = |field: u32| (counts >> (field * FIELD) & ((1 << FIELD) - 1)) as f64;
        let mut mailbox = self.port.mailbox();
        if count(0) != self.count() || counts >> (4 * FIELD) != 0 {
            // Masks have not cancelled, so some edge's ends hold different keys.
            mailbox.next_epoch();
            return Err(Break::Restart);
        }
        reals.extend(terms.iter().copied().map(unfixed));
        let (messages, bytes) =
            (((traffic >> 64) as u64).min(MOST_COUNT) as f64, (traffic as u64).min(MOST_COUNT) as f64);
        reals.extend([count(1), count(2), count(3), messages, bytes, mailbox.hops.min(MOST_COUNT) as f64]);
        Ok(Message::of_reals(Topic::Down, reals))
    }
}
