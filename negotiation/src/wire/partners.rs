//! Finds each process the partners with which it masks its terms, whether or not they are its neighbours.
//!
//! The processes stand in a circle, in the tree's depth-first order, and one's partners are the four
//! before it and the four after it. Taking any seven out of such a circle leaves the others connected
//! through their partners (it is a Harary graph), so seven who collude learn only the others' total.
//!
//! A branch of the tree is a stretch of the circle, and only a stretch's two ends have partners outside it.
//! So at most eight cards cross a link in each direction, in one pass up the tree and one pass down.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::keys::{Card, KeyPair};
use super::port::Keyring;
use super::{Break, Flow, Masks, Port, Shape};
use crate::frame::{MOST_ENTRIES, is_count};
use crate::{Assignment, Message, Refusal, Topic};

/// Each partner costs one random word for every term of every sum.
const PARTNERS: usize = 8;
const EACH_SIDE: usize = PARTNERS / 2;

/// An agent's links in the tree.
#[derive(Clone, Copy)]
pub(super) struct Branching<'a> {
    pub parent: Option<usize>,
    pub children: &'a [usize],
}

/// Passes cards along the tree, and keys a stream of masks with each partner.
pub(super) async fn agree_on_masks(
    port: &Port,
    assignment: &Assignment,
    tree: Branching<'_>,
    secret: &[u8; 32],
    keyring: &Keyring,
) -> Flow<Masks> {
    let (agents, me) = (&assignment.terms.agents, assignment.index);
    let (epoch, signer, host) = (port.mailbox().record.epoch, &keyring.signer, &keyring.host);
    let mut masks = host.as_ref().map(|host| host.border_masks(me, epoch)).unwrap_or_default();
    let represented = host.as_ref().map_or(1, |host| host.represented_by(me));
    if represented == 0 {
        pass_cards(port, tree, None, agents.len()).await?;
        return Ok(masks);
    }
    let keys = KeyPair::new(secret, me, epoch);
    let mut mine = Card { owner: me, agents: represented, key: keys.public, proof: Vec::new() };
    mine.proof = signer.as_ref().map(|signer| signer.sign(&mine.statement(epoch))).unwrap_or_default();

    let circle = pass_cards(port, tree, Some(mine), agents.len()).await?;
    let partners: Vec<&Card> = ends(&circle, 1, circle.len() - 1).collect();
    let link = tree.parent.or(tree.children.first().copied());
    if !are_enough(&circle[0], &partners, agents.len()) {
        return Err(port.mailbox().refuse(link, Refusal::WrongKeys));
    }
    for card in partners {
        let name = &agents[card.owner];
        let verdict = signer.as_ref().map(|signer| signer.verify(name, &card.statement(epoch), &card.proof));
        if let Some(Err(cause)) = verdict {
            // A new epoch would bring the same certificate, and sending terms unmasked is no way out.
            let mut mailbox = port.mailbox();
            let refusal = Refusal::UnprovenKey { agent: name.clone(), cause };
            mailbox.output.refusals.extend(link.map(|link| (link, refusal)));
            mailbox.abandon(vec![name.clone()]);
            return Err(Break::Closed);
        }
        masks.add_partner(keys.shared_key(card.key), me < card.owner);
    }
    Ok(masks)
}

/// The partners are all different, and fewer than eight only if they hold all the other agents.
fn are_enough(mine: &Card, partners: &[&Card], agents: usize) -> bool {
    let cards = || partners.iter().copied().chain([mine]);
    cards().map(|card| card.owner).collect::<BTreeSet<_>>().len() == partners.len() + 1
        && (partners.len() == PARTNERS || cards().map(|card| card.agents).sum::<usize>() == agents)
}

/// Returns the circle as this agent knows it: its own card, the ends of each child's branch, and the
/// ends of the rest.
async fn pass_cards(port: &Port, tree: Branching<'_>, mine: Option<Card>, agents: usize) -> Flow<Vec<Card>> {
    let mut circle = Vec::from_iter(mine);
    let mut branches = Vec::new();
    for &child in tree.children {
        let start = circle.len();
        circle.extend(receive(port, child, agents).await?);
        branches.push(start..circle.len());
    }
    if let Some(parent) = tree.parent {
        send(port, parent, ends(&circle, 0, circle.len()));
        circle.extend(receive(port, parent, agents).await?);
    }
    for (&child, branch) in tree.children.iter().zip(branches) {
        send(port, child, ends(&circle, branch.end, circle.len() - branch.len()));
    }
    Ok(circle)
}

/// The first and the last few of the `length` places of the circle that begin at `start`.
fn ends<T>(circle: &[T], start: usize, length: usize) -> impl Iterator<Item = &T> {
    let head = EACH_SIDE.min(length);
    let tail = length.saturating_sub(EACH_SIDE).max(head);
    (0..head).chain(tail..length).map(move |place| &circle[(start + place) % circle.len()])
}

/// Certificates differ in length, so the cards follow a message that says how many words they take.
fn send<'a>(port: &Port, link: usize, cards: impl Iterator<Item = &'a Card>) {
    let mut words = Vec::new();
    cards.for_each(|card| card.write(&mut words));
    port.send([link], &Message::of_reals(Topic::Join, vec![words.len() as f64]));
    port.send([link], &Arc::new(Message { topic: Topic::Join, reals: Vec::new(), words }));
}

async fn receive(port: &Port, link: usize, agents: usize) -> Flow<Vec<Card>> {
    let length = port.receive(link, Shape { topic: Topic::Join, reals: 1, words: 0 }).await?.reals[0];
    if !is_count(length) || length > MOST_ENTRIES as f64 {
        return Err(port.mailbox().refuse(Some(link), Refusal::NotFinite));
    }
    let message = port.receive(link, Shape { topic: Topic::Join, reals: 0, words: length as usize }).await?;
    let mut words = &message.words[..];
    let mut cards = Vec::new();
    while !words.is_empty() {
        match Card::read(&mut words, agents) {
            Some(card) if cards.len() < PARTNERS => cards.push(card),
            _ => return Err(port.mailbox().refuse(Some(link), Refusal::WrongKeys)),
        }
    }
    Ok(cards)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stretch_keeps_four_at_each_end_and_none_twice() {
        let circle: Vec<usize> = (0..12).collect();
        let kept = |start, length| ends(&circle, start, length).copied().collect::<Vec<_>>();
        assert_eq!(kept(1, 11), [1, 2, 3, 4, 8, 9, 10, 11]);
        assert_eq!(kept(10, 6), [10, 11, 0, 1, 2, 3]);
        assert_eq!(kept(5, 2), [5, 6]);
        assert_eq!(kept(1, 0), [0; 0]);
    }
}
