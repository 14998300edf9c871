//! What wrong frames can do.

use std::sync::Arc;

use haggle_model::Method;
use haggle_negotiation::{Body, Frame, Message, Refusal, Topic};
use rand::Rng;

use crate::faults::{rough, seeds};
use crate::invariants::Watch;
use crate::problems::{choices, mixed};
use crate::support::simulator::Simulator;

fn message(frame: &mut Frame) -> Option<&mut Message> {
    if let Body::Data { message, .. } = &mut frame.body { Some(Arc::make_mut(message)) } else { None }
}

/// Sends a spoilt copy ahead of one frame of each run. `spoil` returns none for a frame that does not
/// suit it. The run must end as any other, and `is_expected` must hold for its refusals.
fn with_forgery(spoil: impl Fn(&mut Frame) -> Option<()>, is_expected: impl Fn(&[Refusal]) -> bool) {
    for seed in seeds(12) {
        let mut case = choices(4, seed.0);
        let settings = &mut case.problem.network.settings;
        (settings.method, settings.rounds) = ([Method::Auto, Method::Paper][seed.0 as usize % 2], Some(10));
        let (mut network, mut watch) = (Simulator::new(&case.problem, rough(seed.0)), Watch::new(&case));
        let mut spared = Some(network.random.random_range(0..3));
        for _ in 0..200_000 {
            let Some((agent, mut output)) = network.next_turn() else { break };
            for place in 0..output.send.len() {
                let mut forged = output.send[place].clone();
                if spared.is_some() && spoil(&mut forged.1).is_some() {
                    spared = spared.and_then(|spared: u32| spared.checked_sub(1));
                    if spared.is_none() {
                        output.send.insert(place, forged);
                    }
                }
            }
            network.carry_out(agent, output);
            watch.check(&network, agent);
        }
        assert!(spared.is_none(), "no frame was spoilt");
        watch.check_end(&network);
        assert!(is_expected(&network.refusals), "{:?}", network.refusals);

        // Nothing absurd may stay behind on the disks either.
        (0..4).for_each(|agent| assert!(network.nodes[agent].disk.as_ref().unwrap().epoch < 100));
    }
}

fn on_topic(frame: &mut Frame, topic: Topic) -> Option<&mut Message> {
    message(frame).filter(|message| message.topic == topic && !message.reals.is_empty())
}

#[test]
fn wrong_lengths_are_refused() {
    let is_refused = |refusals: &[Refusal]| matches!(refusals, [Refusal::WrongLength { .. }]);
    for topic in [Topic::Join, Topic::Up, Topic::Down] {
        with_forgery(|frame| on_topic(frame, topic).map(|message| message.reals.clear()), is_refused);
        with_forgery(|frame| on_topic(frame, topic).map(|message| message.words.push(1)), is_refused);
    }
    let long_prices = Message { topic: Topic::Prices, reals: vec![0.0; 4], words: Vec::new() };
    with_forgery(|frame| message(frame).map(|message| message.clone_from(&long_prices)), is_refused);
}

#[test]
fn numbers_that_are_not_finite_are_refused() {
    for value in [f64::NAN, f64::INFINITY, -1e300] {
        let spoil = |frame: &mut Frame| on_topic(frame, Topic::Down).map(|message| message.reals[0] = value);
        with_forgery(spoil, |refusals| refusals == [Refusal::NotFinite]);
    }
}

#[test]
fn oversized_messages_are_refused() {
    let spoil = |frame: &mut Frame| message(frame).map(|message| message.reals.resize(200_000, 0.0));
    with_forgery(spoil, |refusals| matches!(refusals, [Refusal::Oversized { .. }]));
}

#[test]
fn a_wrong_topic_is_refused() {
    let spoil =
        |frame: &mut Frame| on_topic(frame, Topic::Up).map(|message| message.topic = Topic::Consensus);
    with_forgery(spoil, |refusals| matches!(refusals, [Refusal::WrongTopic { .. }]));
}

#[test]
fn absurd_counters_in_messages_are_refused() {
    let is_refused =
        |refusals: &[Refusal]| !refusals.is_empty() && refusals.iter().all(|r| *r == Refusal::NotFinite);
    for value in [1e99, -7.0, 0.5] {
        with_forgery(
            |frame| on_topic(frame, Topic::Join).map(|message| message.reals[0] = value),
            is_refused,
        );
        // The last six numbers of a total count agents, messages, bytes and hops.
        for from_end in [1, 2, 5] {
            let spoil = |m: &mut Message| *m.reals.iter_mut().nth_back(from_end - 1).unwrap() = value;
            with_forgery(|frame| on_topic(frame, Topic::Down).map(spoil), is_refused);
        }
    }
}

#[test]
fn terms_and_totals_of_another_sum_are_refused() {
    for topic in [Topic::Up, Topic::Down] {
        // The first number of a typed sum is its tag, and both methods begin with such a sum.
        with_forgery(
            |frame| on_topic(frame, topic).map(|message| message.reals[0] += 1.0),
            |refusals| !refusals.is_empty() && refusals.iter().all(|refusal| *refusal == Refusal::WrongSum),
        );
    }
}

#[test]
fn keys_of_agents_that_do_not_exist_are_refused() {
    let spoil = |frame: &mut Frame| {
        let keys = message(frame).filter(|message| message.topic == Topic::Join)?;
        keys.words.first_mut().map(|owner| *owner = 99)
    };
    with_forgery(spoil, |refusals| refusals == [Refusal::WrongKeys]);
}

#[test]
fn absurd_counters_in_frames_are_refused_or_harmless() {
    let is_harmless = |refusals: &[Refusal]| refusals.iter().all(|refusal| *refusal == Refusal::TooFarAhead);
    let counters: [fn(&mut Frame) -> Option<&mut u64>; 4] = [
        |frame| Some(&mut frame.epoch),
        |frame| Some(&mut frame.ack),
        |frame| Some(&mut frame.hops),
        |frame| if let Body::Data { sequence, .. } = &mut frame.body { Some(sequence) } else { None },
    ];
    for (counter, value) in counters.into_iter().flat_map(|counter| [(counter, 1 << 48), (counter, u64::MAX)])
    {
        with_forgery(|frame| counter(frame).map(|counter| *counter = value), is_harmless);
    }
}

/// Agents are trusted, so a well-formed lie can spoil a result. It must still not bring an agent down.
#[test]
fn no_lie_makes_an_agent_panic_or_spin() {
    for seed in seeds(400) {
        let case = mixed(seed.0 / 2, [Method::Auto, Method::Paper][seed.0 as usize % 2]);
        let mut network = Simulator::new(&case.problem, rough(seed.0));
        network.has_liars = true;
        let mut lie_in = network.random.random_range(0..600);
        for _ in 0..3000 {
            let Some((agent, mut output)) = network.next_turn() else { break };
            for message in output.send.iter_mut().filter_map(|(_, frame)| message(frame)) {
                lie_in -= 1;
                if lie_in == 0 && !message.reals.is_empty() {
                    let value = [1e99, -1e99, 1e18, 4e9, -1.0, 0.0][network.random.random_range(0..6)];
                    let place = network.random.random_range(0..message.reals.len());
                    message.reals[place] = value;
                } else if lie_in == 0 {
                    message.words.iter_mut().take(1).for_each(|word| *word ^= i128::MAX);
                }
            }
            network.carry_out(agent, output);
        }
        network.nodes.iter().for_each(|node| node.interrupt.request(haggle_negotiation::Reason::TimeLimit));
        let has_ended = (0..50_000).any(|_| network.step().is_none());
        let (epoch, refusal) =
            (network.nodes[0].disk.as_ref().map(|disk| disk.epoch), network.refusals.last());
        assert!(has_ended, "the agents go on past their time limit, in epoch {epoch:?}, after {refusal:?}");
    }
}
