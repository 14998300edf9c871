//! Problems outside the paper's assumptions: tied optima, task assignment, and hard local MILPs.

use haggle_model::generate::Robots;
use haggle_model::{AgentModel, LocalMethod, Method, Problem, Resource, Restriction, Update};
use haggle_negotiation::{Reason, Status};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::invariants::{Watch, assert_close};
use crate::problems::{Case, at_most, chooser, network_of, with_topology};
use crate::support::central::Column;
use crate::support::simulator::Simulator;

/// Runs the case, and checks its plan against the whole model and every bound against the optimum.
fn checked(case: &Case) -> Simulator {
    let network = Simulator::solve(&case.problem);
    Watch::new(case).check_end(&network);
    let paper = network.summary().paper.as_ref().unwrap();
    let distance = network.summary().objective().unwrap() - case.optimum;
    for bound in [paper.asymptotic_bound, paper.finite_time_bound].into_iter().flatten() {
        assert!(distance <= bound + 1e-9, "{distance} {paper:?}");
    }
    network
}

fn remarks(network: &Simulator) -> &str {
    network.summary().detail.as_deref().unwrap_or_default()
}

/// The option that costs this much, and uses one unit of one resource.
fn option(cost: f64, resource: usize, resources: usize) -> Column {
    (cost, (0..resources).map(|s| f64::from(s == resource)).collect())
}

/// Forty vans charge in one of two slots, at 10 or at 12. Each slot takes 24, which is 20% more than half.
fn identical_vans() -> Case {
    let vans = (0..40).map(|van| chooser(van, &[option(10.0, 0, 2), option(12.0, 1, 2)])).collect();
    let mut problem =
        with_topology(network_of(vec![at_most("a", 24.0), at_most("b", 24.0)], vans), "regular:6");
    problem.network.settings.rounds = Some(1600);
    Case { problem, optimum: 24.0 * 10.0 + 16.0 * 12.0 }
}

#[test]
fn identical_vans_get_a_plan_only_with_a_perturbation() {
    let mut case = identical_vans();
    for update in [Update::Neighbours, Update::Parallel] {
        case.problem.network.settings.paper.update = update;
        let network = checked(&case);
        assert!(network.summary().objective().unwrap() <= 1.02 * case.optimum, "{:?}", network.summary());
        assert!(remarks(&network).contains("to break ties"), "{}", remarks(&network));
        // σ + δ = 3.01 vans must move to the dear slot, and the perturbation is no part of that cost.
        let relaxed = network.summary().paper.as_ref().unwrap().relaxed_objective.unwrap();
        assert_close(relaxed, case.optimum + 2.0 * 3.01, 1e-5);
    }
    case.problem.network.settings.paper.perturbation = Some(0.0);
    let network = Simulator::solve(&case.problem);
    assert_eq!(network.summary().status, Status::Unknown);
    assert!(remarks(&network).contains("tied optima"), "{}", remarks(&network));
}

/// The least cost at which each task from `task` on goes to another of the `free` agents.
fn cheapest_assignment(costs: &[Vec<f64>], task: usize, free: &[usize]) -> f64 {
    if task == costs[0].len() {
        return 0.0;
    }
    let with = |&agent: &usize| {
        let others: Vec<usize> = free.iter().copied().filter(|&other| other != agent).collect();
        costs[agent][task] + cheapest_assignment(costs, task + 1, &others)
    };
    free.iter().map(with).fold(f64::INFINITY, f64::min)
}

/// Each agent does one task, or none if there are more agents than tasks. Each task is done from once to `most` times.
fn assignment(agents: usize, tasks: usize, most: f64, seed: u64) -> Case {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut cost = |_| f64::from(random.random_range(1..=20));
    let costs: Vec<Vec<f64>> = (0..agents).map(|_| (0..tasks).map(&mut cost).collect()).collect();
    let model = |agent: usize| {
        let idle = (agents > tasks).then(|| (0.0, vec![0.0; tasks]));
        let options = (0..tasks).map(|task| option(costs[agent][task], task, tasks)).chain(idle);
        chooser(agent, &options.collect::<Vec<_>>())
    };
    let resources = (0..tasks).map(|task| Resource { name: format!("task{task}"), lower: 1.0, upper: most });
    let mut problem =
        with_topology(network_of(resources.collect(), (0..agents).map(model).collect()), "complete");
    problem.network.settings.paper.restriction = Restriction::Given(0.0);
    Case { problem, optimum: cheapest_assignment(&costs, 0, &Vec::from_iter(0..agents)) }
}

#[test]
fn tasks_are_assigned_at_least_cost_without_a_restriction() {
    for (agents, tasks, most) in [(5, 5, 1.0), (6, 4, 1.0), (5, 5, f64::INFINITY), (6, 4, f64::INFINITY)] {
        for seed in 0..4 {
            let mut case = assignment(agents, tasks, most, seed);
            let paper = &mut case.problem.network.settings.paper;
            paper.update = if seed == 2 { Update::Parallel } else { Update::Neighbours };
            paper.local = if seed == 3 { LocalMethod::Subgradient } else { LocalMethod::Columns };
            let objective = checked(&case).summary().objective();
            assert_eq!(objective, Some(case.optimum), "{agents} {tasks} {most} {seed}");
        }
    }
}

#[test]
fn an_equality_has_a_price_of_either_sign() {
    // Three agents would each like to take one unit, or each rather not, and exactly one must.
    for (sign, optimum) in [(1.0, 2.0), (-1.0, -9.0)] {
        let model =
            |(agent, cost): (usize, f64)| chooser(agent, &[(0.0, vec![0.0]), (sign * cost, vec![1.0])]);
        let exactly_one = Resource { name: "one".into(), lower: 1.0, upper: 1.0 };
        let mut problem =
            network_of(vec![exactly_one], [2.0, 5.0, 9.0].into_iter().enumerate().map(model).collect());
        problem.network.settings.paper.restriction = Restriction::Given(0.0);
        let network = checked(&Case { problem, optimum });
        let summary = network.summary();
        assert_eq!((summary.status, summary.objective()), (Status::Solved, Some(optimum)));
        assert!(sign * summary.prices[0] < 0.0, "{summary:?}");
    }
}

#[test]
fn an_assignment_that_cannot_be_made_says_what_would_help() {
    let ending = |problem: &Problem| {
        let network = Simulator::solve(problem);
        (network.summary().reason.unwrap(), remarks(&network).contains("--restriction 0"))
    };
    for (most, reason) in [(1.0, Reason::Unsupported), (f64::INFINITY, Reason::RestrictionInfeasible)] {
        let mut problem = assignment(4, 4, most, 0).problem;
        problem.network.settings.paper.restriction = Restriction::Paper;
        assert_eq!(ending(&problem), (reason, true));
    }
    let mut problem = assignment(4, 4, 1.0, 0).problem;
    problem.network.settings.paper.margin = Some(0.1);
    assert_eq!(ending(&problem), (Reason::Unsupported, true));
    assert_eq!(ending(&assignment(3, 4, 1.0, 0).problem), (Reason::Proof, false));
}

/// A generated robot, read back from its model.
struct Robot<'a> {
    model: &'a AgentModel,
    number: usize,
}

impl Robot<'_> {
    fn variable(&self, what: &str, place: &str) -> &haggle_model::Variable {
        let name = format!("{what}{}_{place}", self.number);
        self.model.model.variables.iter().find(|variable| variable.name == name).unwrap()
    }

    /// The cheapest way from stop `at` over these pickups and deliveries to the dock, by trying every order.
    fn cheapest_way(&self, at: usize, next: &[usize], on_board: f64) -> f64 {
        let leg = |to: usize| if to == at { 0.0 } else { self.variable("go", &format!("{at}_{to}")).cost };
        let by = |&stop: &usize| {
            let is_pickup = stop % 2 == 1;
            // After a pickup there is at least that load on board, and at most the capacity.
            let pickup = self.variable("kg", &(stop - usize::from(!is_pickup)).to_string());
            let on_board = on_board + if is_pickup { pickup.lower } else { -pickup.lower };
            let rest =
                next.iter().copied().filter(|&other| other != stop).chain(is_pickup.then_some(stop + 1));
            match on_board <= pickup.upper {
                true => leg(stop) + self.cheapest_way(stop, &rest.collect::<Vec<_>>(), on_board),
                false => f64::INFINITY,
            }
        };
        next.iter().map(by).reduce(f64::min).unwrap_or_else(|| leg(0))
    }
}

/// Two robots, and the best way to divide the loads between them.
fn two_robots(loads: usize, seed: u64) -> Case {
    let mut robots = Robots::new(2, seed);
    robots.loads = loads;
    let mut problem = robots.problem().unwrap();
    problem.network.settings.method = Method::Paper;
    let tour = |robot: usize, division: usize| {
        let pickups = (0..loads).filter(|load| division >> load & 1 == robot).map(|load| 2 * load + 1);
        Robot { model: &problem.models[robot], number: robot + 1 }.cheapest_way(
            0,
            &pickups.collect::<Vec<_>>(),
            0.0,
        )
    };
    let optimum =
        (0..1 << loads).map(|division| tour(0, division) + tour(1, division)).fold(f64::INFINITY, f64::min);
    Case { problem, optimum }
}

#[test]
fn the_robots_model_has_the_optimum_of_all_orders_of_stops() {
    for seed in 0..3 {
        let case = two_robots(2, seed);
        assert_close(crate::support::central::optimum(&case.problem.to_model()).unwrap(), case.optimum, 1e-6);
    }
}

#[test]
fn rounds_go_on_with_hard_robots_and_the_bounds_stay_true() {
    let mut case = two_robots(4, 1);
    let settings = &mut case.problem.network.settings;
    (settings.rounds, settings.gap) = (Some(49), 0.0);
    let network = checked(&case);
    let summary = network.summary();
    assert!(remarks(&network).contains("2 of 2 agents had a hard MILP"), "{summary:?}");
    assert!(summary.rounds == 49 && summary.bound.unwrap() > 0.5 * case.optimum, "{summary:?}");
    assert!(summary.paper.as_ref().unwrap().finite_time_bound.is_some());
}
