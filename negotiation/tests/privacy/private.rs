//! The private method: what an agent puts on the wire, and the plans that come of it.

use haggle_model::{AgentModel, PrivateSettings, Problem, Resource};
use haggle_negotiation::{Assignment, Negotiator, PrivacyReport, Reason, Start, Status, Topic};

use crate::families::family;
use crate::recording::{Recording, secret, with_shape};

/// OpenDP gives this ρ for ε = 3 and δ = 10⁻⁶.
const RHO_OF_THREE: f64 = 0.185_07;
/// The deviation of one share of the noise.
const SHARE: f64 = 32768.0;
/// The number 1 as a term of a sum.
const ONE: f64 = (1_u64 << 48) as f64;
/// Each sum ends in the work, the time, a word of counts and a word of traffic.
const TRAILER: usize = 4;
const NOISY_SUMS: usize = 110;

fn private(mut problem: Problem, epsilon: f64) -> Problem {
    let private = problem.network.settings.private.insert(PrivateSettings::new(epsilon));
    private.most_usage = haggle_negotiation::most_usage(&problem.models).ok();
    problem
}

/// Each sum of agent 1, which is a leaf of a star without masks: its terms, and the work that it reports.
fn sent(problem: &Problem) -> Vec<(Vec<f64>, i128)> {
    let sums = Recording::new(problem, |_| None).run().own_words(1).unwrap();
    let split = |words: Vec<i128>| {
        let (terms, trailer) = words.split_at(words.len() - TRAILER);
        (terms.iter().map(|&word| word as f64 / ONE).collect(), trailer[0])
    };
    sums.into_iter().map(split).collect()
}

fn scaled(model: &AgentModel, factor: f64) -> AgentModel {
    let mut model = model.clone();
    model.usage.iter_mut().flatten().for_each(|term| term.1 *= factor);
    model
}

/// Without secrets the noise follows the seed, so it cancels between two runs and leaves what the model adds.
#[test]
fn a_greedy_agent_adds_no_more_than_the_shares_of_all_but_seven_hide() {
    const AGENTS: usize = 20;
    let mut problem = private(with_shape(family("fleet", AGENTS, 1), "star"), 3.0);
    let usual = problem.models[1].clone();
    let [idle, greedy] = [0.0, 50.0].map(|factor| {
        problem.models[1] = scaled(&usual, factor);
        sent(&problem)
    });
    assert!(greedy.len() <= 130 && greedy.iter().all(|(_, work)| *work == 0));
    assert_eq!(idle[0], greedy[0], "the sum of recovery holds nothing of a model");

    let noisy = || idle.iter().zip(&greedy).skip(1).take(NOISY_SUMS).flat_map(|(a, b)| a.0.iter().zip(&b.0));
    let squares: f64 = noisy().map(|(idle, greedy)| (greedy - idle).powi(2)).sum();
    let rho = squares / (2.0 * (AGENTS - 7) as f64 * SHARE * SHARE);
    assert!(0.95 * RHO_OF_THREE < rho && rho < RHO_OF_THREE, "{rho}");
    let variance = noisy().map(|(idle, _)| idle * idle).sum::<f64>() / noisy().count() as f64;
    assert!((variance.sqrt() / SHARE - 1.0).abs() < 0.05, "{variance}");

    // Its usage passes the limits in every check. The last two sums hold the allocations, and nothing.
    assert_eq!(greedy.len() - 1 - NOISY_SUMS - 2, 4);
}

#[test]
fn fresh_secrets_give_fresh_noise_whatever_the_seed_and_the_lots() {
    let problem = private(family("shipments", 9, 1), 3.0);
    let first_noisy_total = |run: usize| {
        let recording = Recording::new(&problem, |agent| Some(secret(100 * run + agent)));
        let recording = recording.each(|agent, one| one.with_lots(secret(agent))).run();
        recording.on_topic(Topic::Down).next().unwrap().1[1].reals.clone()
    };
    let (one, other) = (first_noisy_total(1), first_noisy_total(2));
    assert!(one.iter().zip(&other).filter(|(a, b)| a != b).count() > 250);
}

/// The cost of the agents' plans, once they are checked against their models and the limits.
fn checked_cost(problem: &Problem, agents: &[Negotiator]) -> f64 {
    let values: Vec<f64> = agents.iter().flat_map(|agent| agent.plan().unwrap().values.clone()).collect();
    let whole = problem.to_model();
    assert_eq!(whole.violations(&values, 1e-6), []);
    whole.objective_value(&values)
}

fn with_lower_limits(mut problem: Problem) -> Problem {
    problem.models = problem.models.iter().map(|model| scaled(model, -1.0)).collect();
    for Resource { lower, upper, .. } in &mut problem.network.resources {
        (*lower, *upper) = (-*upper, -*lower);
    }
    problem
}

#[test]
fn plans_are_feasible_and_near_the_default_methods() {
    let fleet = family("fleet", 300, 1);
    for problem in [with_lower_limits(fleet.clone()), fleet, family("shipments", 1000, 1)] {
        let run = |problem: &Problem| {
            let mut recording = Recording::new(problem, |_| None);
            recording.keeps_messages = false;
            recording.run().agents
        };
        let (sign, best) = (problem.network.sense.sign(), checked_cost(&problem, &run(&problem)));
        let problem = private(problem, 12.0);
        let agents = run(&problem);
        let (cost, summary) = (checked_cost(&problem, &agents), agents[0].summary());
        assert!((cost - summary.objective().unwrap()).abs() < 1e-9 * cost);
        let (above, below) = (sign * (cost / best - 1.0), sign * (1.0 - summary.bound.unwrap() / best));
        assert!(above < 0.06 && (0.0..0.02).contains(&below), "{above} above, and the bound {below} below");
        let report = PrivacyReport::of(&problem.network.settings, summary).unwrap();
        assert!((2..=4).contains(&report.exact_sums));
    }
}

#[test]
fn a_crash_of_all_agents_spends_no_round_twice() {
    let problem = private(with_shape(family("fleet", 300, 2), "star"), 12.0);
    let mut sums = 0;
    let first = Recording::new(&problem, |_| None).run_with(|sender, message| {
        sums += usize::from(sender == 1 && message.topic == Topic::Up);
        sums < 60 || message.topic != Topic::Down
    });
    let mut second = Recording::new(&problem, |_| None);
    let parts = Assignment::for_all(&problem.network).into_iter().zip(problem.models.clone());
    let restart = |((assignment, model), record)| {
        Negotiator::new(assignment, model, Start { record, ..Start::default() })
    };
    second.agents = parts.zip(first.stored.clone()).map(restart).collect();
    let second = second.run();

    // Only a noisy sum has so many terms that are large whole numbers.
    let is_noisy = |words: &&Vec<i128>| {
        words.iter().filter(|&&word| word % (1 << 48) == 0 && word.abs() > 1 << 56).count() > 15
    };
    let noisy = [&first, &second].map(|run| run.own_words(1).unwrap().iter().filter(is_noisy).count());
    // The root had begun one more round, which is lost to all.
    assert_eq!(noisy, [59, NOISY_SUMS - 60]);
    checked_cost(&problem, &second.agents);
}

#[test]
fn agents_refuse_an_equality_and_a_missing_bound_on_usage_before_any_sum_of_theirs() {
    let mut equality = private(family("shipments", 9, 1), 3.0);
    let mut unbounded = equality.clone();
    equality.network.resources[1].lower = equality.network.resources[1].upper;
    unbounded.network.settings.private = Some(PrivateSettings::new(3.0));
    for (problem, cause) in [(equality, "`stock2` is an equality"), (unbounded, "needs `most_usage`")] {
        let summary = Recording::new(&problem, |_| None).run().agents[0].summary().clone();
        assert_eq!(
            (summary.status, summary.reason, summary.rounds),
            (Status::Unknown, Some(Reason::Unsupported), 0)
        );
        assert!(summary.detail.unwrap().contains(cause));
    }
}
