//! The paper's method as a whole, against answers found another way.

use haggle_model::generate::Shipments;
use haggle_model::{LocalMethod, Method, Problem, Resource, Restriction, Update};
use haggle_negotiation::{Local, PaperReport, Reason, Status, Summary};

use crate::faults::seeds;
use crate::invariants::{Watch, assert_allocations_add_up, assert_close};
use crate::problems::{Case, at_most, choices, chooser, network_of, paper_family, with_topology, written};
use crate::support::central::{hull_lp, planar_hull};
use crate::support::simulator::{Conditions, Simulator};

fn after_rounds(mut problem: Problem, rounds: u64) -> Simulator {
    problem.network.settings.rounds = Some(rounds);
    Simulator::solve(&problem)
}

fn report(network: &Simulator) -> &PaperReport {
    network.summary().paper.as_ref().unwrap()
}

fn assert_ends(problem: &Problem, status: Status, reason: Reason, words: &str) -> Summary {
    let summary = Simulator::solve(problem).summary().clone();
    assert_eq!((summary.status, summary.reason), (status, Some(reason)));
    assert!(summary.detail.as_ref().unwrap().contains(words), "{:?}", summary.detail);
    summary
}

/// L is (1, 2), and (4, 3) comes closest to it, so ℓ = 3. Then L is (0, 0) and ℓ = 1.
fn by_hand(limit: f64) -> Problem {
    let first = chooser(0, &[(1.0, vec![1.0, 9.0]), (2.0, vec![4.0, 3.0]), (3.0, vec![6.0, 2.0])]);
    let second = chooser(1, &[(1.0, vec![0.0, 1.0]), (2.0, vec![2.0, 0.0])]);
    network_of(vec![at_most("a", limit), at_most("b", limit)], vec![first, second])
}

#[test]
fn the_restriction_matches_a_hand_calculation() {
    let kinds = [(Restriction::Paper, 9.0), (Restriction::Journal, 6.0), (Restriction::Given(2.5), 2.5)];
    for (kind, amount) in kinds {
        let mut problem = by_hand(100.0);
        problem.network.settings.paper.restriction = kind;
        assert_eq!(report(&after_rounds(problem, 1)).restriction, [amount; 2]);
    }
    // ℓ = 4, but the third resource's use varies by only 1.
    let agent = chooser(0, &[(1.0, vec![0.0, 4.0, 0.0]), (2.0, vec![5.0, 0.0, 1.0])]);
    let mut problem = network_of(["a", "b", "c"].map(|name| at_most(name, 50.0)).to_vec(), vec![agent]);
    problem.network.settings.paper.restriction = Restriction::Journal;
    assert_eq!(report(&after_rounds(problem, 1)).restriction, [12.0, 12.0, 3.0]);
}

#[test]
fn the_restriction_is_zero_when_an_agent_may_use_nothing() {
    let mut problem = Shipments::new(6, 1).problem().unwrap();
    problem.network.settings.method = Method::Paper;
    assert_eq!(report(&after_rounds(problem, 1)).restriction, [0.0; 3]);
}

#[test]
fn allocations_keep_their_sum_and_follow_the_update_in_every_round() {
    let mut problem = with_topology(paper_family(6, 3, 1), "ring");
    let settings = &mut problem.network.settings;
    (settings.rounds, settings.paper.step, settings.paper.margin) = (Some(60), Some(0.7), Some(0.4));
    let mut network = Simulator::new(&problem, Conditions::STEADY);
    let mut seen: Vec<Vec<Local>> = Vec::new();
    network
        .run_in_step(|network| seen.push((0..6).map(|agent| network.agent(agent).local().clone()).collect()));
    assert_eq!(seen.len(), 61);
    for (before, (after, round)) in seen.iter().zip(seen[1..].iter().zip(1..)) {
        for (s, resource) in problem.network.resources.iter().enumerate() {
            assert_close(after.iter().map(|local| local.allocation[s]).sum(), resource.upper - 0.4, 1e-10);
            let pull = 2.0 * after[0].prices[s] - after[1].prices[s] - after[5].prices[s];
            let moved = after[0].allocation[s] - before[0].allocation[s];
            assert_close(moved, 0.7 / f64::from(round).powf(0.6) * pull, 1e-9);
        }
    }
}

#[test]
fn the_parallel_update_is_a_centralised_subgradient_step_on_any_graph() {
    let ends = ["ring", "star"].map(|topology| {
        let mut problem = with_topology(paper_family(6, 3, 1), topology);
        let settings = &mut problem.network.settings;
        (settings.rounds, settings.paper.step, settings.paper.margin) = (Some(40), Some(0.7), Some(0.4));
        settings.paper.update = Update::Parallel;
        let mut network = Simulator::new(&problem, Conditions::STEADY);
        // Each agent's state after each round. The agents of a tree are not in step.
        let mut seen: Vec<Vec<Local>> = vec![Vec::new(); 6];
        while network.step().is_some() {
            for (agent, states) in seen.iter_mut().enumerate() {
                if network.agent(agent).summary().rounds as usize > states.len() {
                    states.push(network.agent(agent).local().clone());
                }
            }
        }
        for (round, s) in (1..40).flat_map(|round| (0..3).map(move |s| (round, s))) {
            let mean = seen.iter().map(|states| states[round].prices[s]).sum::<f64>() / 6.0;
            for states in &seen {
                let moved = states[round].allocation[s] - states[round - 1].allocation[s];
                assert_close(
                    moved,
                    0.7 / (round as f64 + 1.0).powf(0.6) * (states[round].prices[s] - mean),
                    1e-9,
                );
            }
        }
        assert_allocations_add_up(&network);
        network.summary().objective().unwrap()
    });
    assert_eq!(ends[0], ends[1]);
}

#[test]
fn each_update_and_local_method_comes_close_to_the_central_lp() {
    let mut problem = paper_family(12, 3, 2);
    let hulls: Vec<_> = problem.models.iter().map(planar_hull).collect();
    let limits: Vec<f64> = problem.network.resources.iter().map(|resource| resource.upper).collect();
    let central = hull_lp(&hulls, &limits, None).unwrap().cost;
    for update in [Update::Neighbours, Update::Parallel] {
        for local in [LocalMethod::Columns, LocalMethod::Subgradient] {
            (problem.network.settings.paper.update, problem.network.settings.paper.local) = (update, local);
            let network = after_rounds(problem.clone(), 1600);
            assert_allocations_add_up(&network);
            let (objective, bound) =
                (network.summary().objective().unwrap(), network.summary().bound.unwrap());
            let case = format!("{update:?} {local:?}: {bound} {central} {objective}");
            assert!(bound <= central + 1e-6 && objective - central < 0.05 * central.abs(), "{case}");
        }
    }
}

#[test]
fn a_resources_unit_does_not_change_the_derived_steps() {
    let costs = [1.0, 1024.0].map(|factor| {
        let mut problem = paper_family(8, 3, 2);
        problem.network.settings.paper.margin = Some(0.0);
        problem.network.resources[1].upper *= factor;
        problem.models.iter_mut().flat_map(|agent| &mut agent.usage[1]).for_each(|term| term.1 *= factor);
        report(&after_rounds(problem, 20)).relaxed_objective.unwrap()
    });
    assert_close(costs[0], costs[1], 1e-6);
}

#[test]
fn the_lp_cost_approaches_the_central_restricted_lp() {
    let mut problem = paper_family(8, 3, 2);
    let settings = &mut problem.network.settings;
    (settings.gap, settings.paper.restriction, settings.paper.margin) =
        (0.0, Restriction::Given(10.0), Some(0.4));
    let hulls: Vec<_> = problem.models.iter().map(planar_hull).collect();
    let limits: Vec<f64> = problem.network.resources.iter().map(|resource| resource.upper - 10.4).collect();
    let central = hull_lp(&hulls, &limits, None).unwrap().cost;
    let errors = [20, 500, 20_000].map(|rounds| {
        (report(&after_rounds(problem.clone(), rounds)).relaxed_objective.unwrap() - central) / central.abs()
    });
    assert!(errors[0] > errors[1] && errors[1] > errors[2] && errors[2].abs() < 0.01, "{errors:?}");
}

#[test]
fn the_enumerated_optimum_lies_within_every_bound() {
    for seed in seeds(70) {
        let mut case = choices(1 + seed.0 as usize % 7, seed.0);
        let paper = &mut case.problem.network.settings.paper;
        paper.update = [Update::Neighbours, Update::Parallel][seed.0 as usize % 2];
        paper.local = if seed.0 % 3 == 0 { LocalMethod::Subgradient } else { LocalMethod::Columns };
        paper.perturbation = (seed.0 % 5 == 4).then_some(0.5);
        let network = Simulator::solve(&case.problem);
        Watch::new(&case).check_end(&network);
        let (objective, paper) = (network.summary().objective().unwrap(), report(&network));
        let distance = case.problem.network.sense.sign() * (objective - case.optimum);
        assert!(distance >= -1e-9 && paper.slater_slack.unwrap() > 0.0);
        assert!(distance <= paper.asymptotic_bound.unwrap() + 1e-9, "{distance} {paper:?}");
        assert!(distance <= paper.finite_time_bound.unwrap() + 1e-9, "{distance} {paper:?}");
    }
}

#[test]
fn the_papers_bounds_match_a_hand_calculation() {
    // Alone with 3 − 1 units: x takes nothing, J = −5, ẑ takes nothing, ζ = 2 and Γ = 10/2.
    let mut problem =
        network_of(vec![at_most("a", 3.0)], vec![chooser(0, &[(0.0, vec![0.0]), (-10.0, vec![4.0])])]);
    problem.network.settings.paper.margin = Some(1.0);
    let network = Simulator::solve(&problem);
    let paper = report(&network);
    assert_close(paper.relaxed_objective.unwrap(), -5.0, 1e-9);
    assert_close(paper.slater_slack.unwrap(), 2.0, 1e-9);
    assert_close(paper.asymptotic_bound.unwrap(), 5.0 + 0.5 * 5.0, 1e-9);
    assert_close(paper.finite_time_bound.unwrap(), 5.0 + 5.0, 1e-9);
}

#[test]
fn without_a_slater_point_there_is_a_plan_but_no_bound_of_the_papers() {
    let agents = (0..3).map(|agent| chooser(agent, &[(0.0, vec![0.0]), (-1.0, vec![1.0])])).collect();
    let network = Simulator::solve(&network_of(vec![at_most("a", 0.0)], agents));
    let paper = report(&network);
    assert_eq!(network.summary().objective(), Some(0.0));
    assert_eq!((paper.margin, paper.slater_slack, paper.finite_time_bound), (0.0, None, None));
}

#[test]
fn the_penalty_rises_until_it_passes_the_price() {
    // The limit is met only by giving up 50 for one unit, while a typical unit is worth about 1.
    let options = [(0.0, vec![0.0]), (-50.0, vec![1.0]), (-60.0, vec![60.0])];
    let mut problem =
        network_of(vec![at_most("a", 2.5)], (0..4).map(|agent| chooser(agent, &options)).collect());
    let network = Simulator::solve(&problem);
    assert!((50.0..500.0).contains(&report(&network).penalty), "{:?}", report(&network));
    assert!(network.summary().plan.is_some());
    assert_close(network.summary().bound.unwrap(), -125.0, 1e-2);

    problem.network.settings.paper.penalty = Some(2.0);
    assert_eq!(report(&Simulator::solve(&problem)).penalty, 2.0);
}

#[test]
fn an_infeasible_restriction_is_not_an_infeasible_problem() {
    // Each restricted limit can be met alone, but not both: the least total use is 8.
    let words = "restricted problem is infeasible";
    let summary = assert_ends(&by_hand(12.5), Status::Unknown, Reason::RestrictionInfeasible, words);
    assert!(summary.rounds < 100 && summary.detail.unwrap().contains("may not be"));
    assert_ends(&by_hand(3.5), Status::Infeasible, Reason::Proof, "cannot all be met");
}

#[test]
fn what_the_method_cannot_take_is_named() {
    for (lower, words) in [(50.0, "resource b is an equality"), (1.0, "resource b is a range")] {
        let mut problem = by_hand(50.0);
        problem.network.resources[1] = Resource { name: "b".into(), lower, upper: 50.0 };
        problem.models[0].usage[1][0].1 = 60.0;
        assert_ends(&problem, Status::Unknown, Reason::Unsupported, words);
    }
    let mut problem = by_hand(50.0);
    let resources = problem.network.resources.clone();
    problem.models[1] = written("min\n obj: - x\nst\n a: x <= 0\nend\n", &resources);
    assert_ends(&problem, Status::Unknown, Reason::Unsupported, "agent agent1 is unbounded");
    problem.models[1] = written("min\n obj: x\nst\n own: 2 x = 1\nbinary\n x\nend\n", &resources);
    assert_ends(&problem, Status::Infeasible, Reason::Proof, "agent agent1 has no feasible point");
}

#[test]
fn a_stop_at_any_moment_ends_all_agents_with_allocations_that_add_up() {
    let Case { problem, .. } = choices(4, 5);
    for turns in (0..400).step_by(7) {
        let mut network = Simulator::new(&problem, Conditions::STEADY);
        (0..turns).for_each(|_| _ = network.step());
        network.nodes[2].interrupt.request(Reason::Interrupted);
        network.run();
        assert_eq!(network.summary().reason, Some(Reason::Interrupted));
        assert_allocations_add_up(&network);
    }
}

#[test]
fn a_restarted_agent_gets_its_allocation_back() {
    let mut problem = paper_family(8, 3, 4);
    problem.network.settings.rounds = Some(400);
    let mut network = Simulator::new(&problem, Conditions::STEADY);
    while network.summary().rounds < 390 {
        network.step();
    }
    let before = network.agent(3).local().allocation.clone();
    network.crash(3);
    network.nodes[3].disk.as_mut().unwrap().local.allocation.fill(1000.0);
    network.start(3, None);
    network.neighbours(3).to_vec().into_iter().for_each(|neighbour| network.open(3, neighbour));
    while network.agent(3).local().allocation[0] == 1000.0 {
        network.step();
    }
    // Its neighbours may have been a step ahead of it.
    for (after, before) in network.agent(3).local().allocation.iter().zip(before) {
        assert!((after - before).abs() < 3.0, "{before} became {after}");
    }
}

#[test]
fn a_new_run_starts_from_the_last_allocations() {
    let mut problem = paper_family(8, 3, 3);
    let first = after_rounds(problem.clone(), 1000);
    let warm = first.nodes.into_iter().map(|node| node.negotiator.unwrap().into_warm_start()).collect();
    problem.network.resources[0].upper -= 1.0;
    problem.network.settings.rounds = Some(5);
    let mut second = Simulator::warm(&problem, Conditions::STEADY, warm);
    second.run();
    assert_allocations_add_up(&second);
    let gaps = [&second, &Simulator::solve(&problem)]
        .map(|run| run.summary().objective().unwrap() - run.summary().bound.unwrap());
    assert!(gaps[0] < 0.5 * gaps[1], "{gaps:?}");
}
