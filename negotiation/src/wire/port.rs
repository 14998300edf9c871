//! The method's end of the links.

use std::future::poll_fn;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Poll;

use super::words::WORDS_AFTER;
use super::{Break, Flow, HostKeys, Mailbox, Signer};
use crate::frame::sendable;
use crate::{Message, Refusal, Topic};

/// The message that must come next.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub topic: Topic,
    pub reals: usize,
    pub words: usize,
}

impl Shape {
    /// Within a process, the terms of a sum may be listed in fewer words.
    fn check(self, message: &Message, is_inner: bool) -> Result<(), Refusal> {
        if message.topic != self.topic {
            return Err(Refusal::WrongTopic { found: message.topic, expected: self.topic });
        }
        let may_be_listed = is_inner && self.topic == Topic::Up && message.words.len() >= WORDS_AFTER;
        message.check_lengths(
            self.reals,
            if may_be_listed { self.words.min(message.words.len()) } else { self.words },
        )
    }
}

/// What an agent keeps about keys from one epoch to the next.
#[derive(Clone, Default)]
pub(crate) struct Keyring {
    /// Without one, keys are neither signed nor checked.
    pub signer: Option<Arc<dyn Signer>>,
    pub host: Option<Arc<HostKeys>>,
    /// A neighbour masks its terms, so this agent must take part even if it has no secret.
    pub is_asked_to_mask: bool,
}

#[derive(Clone)]
pub(crate) struct Port(Arc<Shared>);

struct Shared {
    mailbox: Mutex<Mailbox>,
    keyring: Mutex<Keyring>,
}

impl Port {
    pub fn new(mailbox: Mailbox) -> Self {
        Self(Arc::new(Shared { mailbox: Mutex::new(mailbox), keyring: Mutex::default() }))
    }

    /// The two sides never run at once: the lock only lets the negotiator move between threads.
    pub fn mailbox(&self) -> MutexGuard<'_, Mailbox> {
        self.0.mailbox.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn keyring(&self) -> MutexGuard<'_, Keyring> {
        self.0.keyring.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn send(&self, links: impl IntoIterator<Item = usize>, message: &Arc<Message>) {
        let mut mailbox = self.mailbox();
        let links = links.into_iter();
        mailbox.output.send.reserve(links.size_hint().0);
        for link in links {
            mailbox.send(link, Arc::clone(message));
        }
    }

    /// Says whether the work from here on is quick. Before slow work the driver gets a turn, in
    /// which it can move the agent to another thread.
    pub async fn set_quick(&self, quick: bool) -> Flow {
        poll_fn(|_| {
            let mut mailbox = self.mailbox();
            if mailbox.closed || mailbox.has_ended() {
                return Poll::Ready(Err(Break::Closed));
            }
            if std::mem::replace(&mut mailbox.quick, quick) && !quick {
                mailbox.paused = true;
                return Poll::Pending;
            }
            Poll::Ready(Ok(()))
        })
        .await
    }

    /// Before slow work, gives the driver a turn to send what waits, so that neighbours can work meanwhile.
    pub async fn flush_if_slow(&self) {
        let mut has_paused = false;
        poll_fn(|_| {
            let mut mailbox = self.mailbox();
            if has_paused || mailbox.quick || mailbox.closed || mailbox.output.send.is_empty() {
                return Poll::Ready(());
            }
            (has_paused, mailbox.paused) = (true, true);
            Poll::Pending
        })
        .await
    }

    /// Hands the next message of each link to `take`, in the links' order.
    pub async fn gather(
        &self,
        links: impl IntoIterator<Item = usize>,
        shape: Shape,
        mut take: impl FnMut(usize, Arc<Message>),
    ) -> Flow {
        let mut links = links.into_iter().peekable();
        let mut has_paused = false;
        poll_fn(|_| {
            let mut mailbox = self.mailbox();
            if mailbox.closed || mailbox.has_ended() {
                return Poll::Ready(Err(Break::Closed));
            }
            if mailbox.restart {
                return Poll::Ready(Err(Break::Restart));
            }
            // An agent on its own never waits for a message, but its driver must still get turns.
            if mailbox.links.is_empty() && !has_paused {
                (has_paused, mailbox.paused) = (true, true);
                return Poll::Pending;
            }
            while let Some(&link) = links.peek() {
                let Some((message, hops)) = mailbox.links[link].read() else {
                    return Poll::Pending;
                };
                if let Err(refusal) = shape.check(&message, mailbox.links[link].is_lossless) {
                    return Poll::Ready(Err(mailbox.refuse(Some(link), refusal)));
                }
                mailbox.hops = mailbox.hops.max(hops);
                take(link, message);
                links.next();
            }
            Poll::Ready(Ok(()))
        })
        .await
    }

    pub async fn receive(&self, link: usize, shape: Shape) -> Flow<Arc<Message>> {
        let mut received = None;
        self.gather([link], shape, |_, message| received = Some(message)).await?;
        received.ok_or(Break::Restart)
    }

    /// Sends `values` to every neighbour, and hands each neighbour's to `take`.
    pub async fn exchange(&self, topic: Topic, values: &[f64], mut take: impl FnMut(usize, &[f64])) -> Flow {
        let links = 0..self.mailbox().links.len();
        self.send(links.clone(), &Message::of_reals(topic, values.iter().copied().map(sendable).collect()));
        let shape = Shape { topic, reals: values.len(), words: 0 };
        self.gather(links, shape, |link, message| take(link, &message.reals)).await
    }
}
