//! The first sum of every method, which takes the census and finds whatever settles the run at once.

use haggle_model::PublicCosts;
use haggle_solver::{Effort, Point};

use crate::agent::Agent;
use crate::census::{Census, RAY_EFFORT, is_dense};
use crate::ending::Ending;
use crate::limits::Limits;
use crate::wire::{ENDLESS, Flow, summand};
use crate::{Reason, Status};

/// A response without a diagram takes some ten times as long.
const SLOW_SHARE: f64 = 0.1;
/// Keeps a unit, and a limit divided by it, finite.
const MOST_HALVINGS: f64 = 900.0;
/// Estimates of work are sent in whole units of this many operations.
const WORK_UNIT: f64 = 1024.0;
/// An agent's operations for each resource that it uses in a first-order round, and for each pair of all
/// resources in a Newton step.
const ROUND_WORK: f64 = 100.0;
const MATRIX_WORK: f64 = 4.0;
/// Among many resources, conjugate gradients make a Newton step this many times the work of its blocks, and
/// this many operations for each resource that an agent uses.
const SPARSE_FACTOR: f64 = 3.0;
const PRODUCT_WORK: f64 = 2000.0;

summand! {
    /// Each field counts agents, unless it says otherwise.
    struct Kinds: Totals {
        empty: f64,
        without_a_point: f64,
        with_a_ray: f64,
        without_a_bound: f64,
        with_fractional_costs: f64,
        with_integers: f64,
        with_continuous: f64,
        without_a_diagram: f64,
        with_freedom: f64,
        adjusting: f64,
        /// In units of `WORK_UNIT`: the operations of a response, and of a Newton step.
        response_work: f64,
        newton_work: f64,
        /// By resource.
        users: Vec<f64>,
        /// By resource, the users whose coefficients are all under 1.
        small_users: Vec<f64>,
        /// By resource, log₂ of each small user's largest coefficient.
        log_units: Vec<f64>,
        /// The least cost when resources are free.
        least_cost: f64,
    }
}

impl Census {
    /// Takes this agent's least cost when resources are free, and a point of its set if it has found one.
    /// Ends the run if any agent has no point, and otherwise returns this agent's.
    pub async fn take(agent: &mut Agent, least_cost: f64, point: Option<Point>) -> Flow<Point> {
        let (terms, count) = (agent.terms(), agent.resources().len());
        let costs = PublicCosts::new(&terms.resources, &terms.settings.costs)
            .map_err(|error| Ending::explained(Reason::Stalled, error.to_string()))?;
        let (mut point, mut is_empty) = (point, least_cost == f64::INFINITY);
        if point.is_none() && !is_empty {
            let any = agent.set.respond(0.0, &vec![0.0; count], Effort::EXACT);
            (is_empty, point) = (any.is_empty(), any.point);
        }
        agent.note_emptiness(is_empty);
        agent.port.mailbox().has_no_point = point.is_none() && !is_empty && !agent.halt.is_raised();
        let has_bound = least_cost.abs() < ENDLESS;
        let has_ray = !has_bound && point.as_ref().is_some_and(|point| has_ray(agent, point, &costs));
        let set = &agent.set;
        let mine = Kinds {
            empty: is_empty.into(),
            without_a_point: point.is_none().into(),
            with_a_ray: has_ray.into(),
            without_a_bound: (!has_bound).into(),
            with_fractional_costs: (!set.has_whole_costs() || agent.offset.fract() != 0.0).into(),
            with_integers: set.has_choice().into(),
            with_continuous: set.is_flexible().into(),
            without_a_diagram: (!set.is_quick()).into(),
            with_freedom: (set.free_variables() > 0).into(),
            response_work: (set.response_work() / WORK_UNIT).round(),
            newton_work: (set.newton_work() / WORK_UNIT).round(),
            adjusting: (0..count).any(|s| set.adjusts(s)).into(),
            users: (0..count).map(|s| set.touches(s).into()).collect(),
            small_users: (0..count).map(|s| (set.usage_unit(s) < 1.0).into()).collect(),
            log_units: (0..count).map(|s| set.usage_unit(s).log2()).collect(),
            least_cost: if has_bound { least_cost + agent.offset } else { 0.0 },
        };
        let all = agent.total(mine).await?;
        let census = all.derive(|all| {
            // The geometric mean stands in for the largest coefficient, which it never exceeds.
            let unit = |s: usize| match all.small_users[s] {
                small if small > 0.0 && small == all.users[s] => {
                    libm::exp2((all.log_units[s] / small).floor().clamp(-MOST_HALVINGS, 0.0))
                }
                _ => 1.0,
            };
            let uses: f64 = all.users.iter().sum();
            Self {
                has_whole_costs: all.with_fractional_costs == 0.0 && costs.is_empty(),
                has_integers: all.with_integers > 0.0,
                has_continuous: all.with_continuous > 0.0,
                is_mostly_adjustable: 2.0 * all.adjusting > all.with_freedom,
                is_usage_adjustable: all.adjusting > 0.0,
                are_responses_quick: all.without_a_diagram <= SLOW_SHARE * all.with_freedom,
                movers: all.with_freedom.max(1.0),
                round_work: all.response_work * WORK_UNIT + ROUND_WORK * uses,
                newton_work: match is_dense(count) {
                    true => {
                        all.newton_work * WORK_UNIT + agent.count() * MATRIX_WORK * (count * count) as f64
                    }
                    false => SPARSE_FACTOR * all.newton_work * WORK_UNIT + PRODUCT_WORK * uses,
                },
                limits: Limits::new(&terms.resources, costs, unit),
                units: (0..count).map(unit).collect(),
            }
        });
        agent.census = Some(census.clone());
        if least_cost.is_finite() && least_cost >= ENDLESS {
            agent.tell_owner(
                "its least cost reaches 1e15, which no sum can hold; state its costs in larger units",
            );
        }

        if all.empty > 0.0
            && let Some(index) = agent.first_that(is_empty).await?
        {
            let name = agent.name(index);
            let detail =
                format!("agent {name} has no feasible point: its own rows and bounds contradict each other");
            return Err(Ending::proved(Status::Infeasible, detail).into());
        }
        agent.unbounded_agent = if all.with_a_ray > 0.0 { agent.first_that(has_ray).await? } else { None };
        if all.is_complete() && all.without_a_bound == 0.0 {
            agent.note_bound(&census.limits.tariff(&vec![0.0; count], &[]), all.least_cost);
        }
        if all.without_a_point > 0.0 {
            agent.check()?;
            let name = agent.first_that(point.is_none()).await?.map_or("", |index| agent.name(index));
            let detail = format!(
                "the solver found no point of agent {name}: check its own solver, or how its model is scaled"
            );
            return Err(Ending::explained(Reason::Stalled, detail).into());
        }
        point.ok_or_else(|| Ending::because(Reason::Stalled).into())
    }
}

/// Whether the agent can lower its cost without end, and neither press a limit nor raise a public cost.
fn has_ray(agent: &Agent, point: &Point, costs: &PublicCosts) -> bool {
    let side = |limit: f64, used: f64| if limit.is_finite() { used } else { limit };
    let pairs = agent.resources().iter().zip(&point.usage);
    let mut ranges: Vec<(f64, f64)> =
        pairs.map(|(r, &used)| (side(r.lower, used), side(r.upper, used))).collect();
    for &resource in costs.peaks.iter().flat_map(|peak| &peak.resources) {
        ranges[resource].1 = point.usage[resource];
    }
    for square in &costs.squares {
        ranges[square.resource] = (point.usage[square.resource], point.usage[square.resource]);
    }
    agent.set.confined(&ranges).respond(1.0, &vec![0.0; ranges.len()], RAY_EFFORT).unbounded
}
