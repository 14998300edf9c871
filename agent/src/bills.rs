//! What a plan means for one agent. It is worked out from that agent's model and the run's public result alone.

use std::{
    sync::{Arc, mpsc},
    thread,
    time::{Duration, Instant},
};

use haggle_model::{AgentModel, PublicCosts, tolerance::activity};
use haggle_negotiation::{Assignment, Terms};
pub use haggle_proto::control::Bill;
pub use haggle_solver::Halt;
use haggle_solver::{Effort, LocalSet, dot};

use crate::responder::Responders;

/// How long best responses are searched for.
const PATIENCE: Duration = Duration::from_secs(5);
/// A gain below this share of the figures that it is the difference of is a rounding error.
const NOISE: f64 = 1e-9;
/// A solver's tolerances may leave its bound this share below a response that is the best.
const EXACTNESS: f64 = 1e-6;

/// What all agents know of a plan.
pub struct Settlement {
    terms: Arc<Terms>,
    /// None where the run has ended without any.
    prices: Option<Vec<f64>>,
    totals: Vec<f64>,
    /// By resource: the public costs that its total causes.
    public_costs: Vec<f64>,
}

impl Settlement {
    /// `totals` is the plan's use of each resource.
    pub fn new(terms: Arc<Terms>, prices: &[f64], totals: &[f64]) -> Option<Self> {
        let count = terms.resources.len();
        let costs = PublicCosts::new(&terms.resources, &terms.settings.costs).ok()?;
        (totals.len() == count).then(|| Self {
            prices: (prices.len() == count).then(|| prices.to_vec()),
            public_costs: by_resource(&costs, totals),
            totals: totals.to_vec(),
            terms,
        })
    }

    /// The bill of the agent at this position in the terms, whose part of the plan is `values`.
    pub fn bill(&self, index: usize, agent: &AgentModel, values: &[f64], halt: &Halt) -> Option<Bill> {
        let model = Some(&agent.model).filter(|model| model.variables.len() == values.len())?;
        let usage: Vec<f64> = agent.usage.iter().map(|terms| activity(terms, values) + 0.0).collect();
        let mut bill = Bill {
            agent: self.terms.agents.get(index)?.clone(),
            cost: model.objective_value(values) + 0.0,
            payment: self.prices.as_ref().map(|prices| dot(prices, &usage) + 0.0),
            public_cost: self.public_share(&usage),
            usage,
            ..Bill::default()
        };
        let Some((prices, payment)) = self.prices.as_ref().zip(bill.payment) else { return Some(bill) };
        let cost = model.sense.sign() * (bill.cost - model.offset);
        let (planned, size) = (cost + payment, cost.abs() + payment.abs());
        let (terms, neighbours, allocation) = (self.terms.clone(), Vec::new(), Vec::new());
        let oracle =
            Responders::default().oracle(&Assignment { terms, index, neighbours, allocation }, agent);
        let answer = LocalSet::new(agent, halt).answered_by(oracle).respond(1.0, prices, Effort::EXACT);
        if answer.unbounded {
            (bill.lost, bill.lost_is_exact) = (Some(f64::INFINITY), true);
        } else if let Some(point) = answer.point {
            let best = point.priced(prices).min(planned);
            bill.lost = Some(if planned - best > NOISE * size { planned - best } else { 0.0 });
            bill.lost_is_exact = best - answer.bound <= EXACTNESS * (1.0 + size + best.abs());
        }
        Some(bill)
    }

    /// Each resource's public costs are split by usage, or equally where nothing is used in all.
    fn public_share(&self, usage: &[f64]) -> f64 {
        let equal = 1.0 / self.terms.agents.len() as f64;
        let share = |used: f64, total: f64| if total.abs() > NOISE { used / total } else { equal };
        let resources = self.public_costs.iter().zip(usage).zip(&self.totals);
        resources.fold(0.0, |sum, ((cost, &used), &total)| sum + cost * share(used, total))
    }
}

/// A peak's cost falls in equal parts on the resources that reach it.
fn by_resource(costs: &PublicCosts, totals: &[f64]) -> Vec<f64> {
    let mut caused = vec![0.0; totals.len()];
    costs.soft_limits.iter().for_each(|limit| caused[limit.resource] += limit.price * limit.excess(totals));
    costs.squares.iter().for_each(|square| caused[square.resource] += square.cost(totals));
    for peak in &costs.peaks {
        let near_the_top = peak.height(totals) * (1.0 - EXACTNESS);
        let highest =
            Vec::from_iter(peak.resources.iter().filter(|&&resource| totals[resource] >= near_the_top));
        let part = peak.price * peak.unpaid(totals) / highest.len() as f64;
        highest.into_iter().for_each(|&resource| caused[resource] += part);
    }
    caused
}

/// Does the `work` of so many agents' bills, and raises `halt` if that takes too long. Several agents also get as
/// long as their run took, in which each has made many responses.
pub fn in_time<T>(agents: usize, run_seconds: f64, halt: &Halt, work: impl FnOnce() -> T) -> T {
    let more = Duration::try_from_secs_f64(run_seconds).ok().filter(|_| agents > 1);
    let patience = PATIENCE.saturating_add(more.unwrap_or_default());
    halt.expect(Instant::now().checked_add(patience));
    let (working, ended) = mpsc::channel::<()>();
    thread::scope(|scope| {
        let timer = thread::Builder::new().spawn_scoped(scope, move || {
            let _ = ended.recv_timeout(patience);
            halt.raise();
        });
        if timer.is_err() {
            halt.raise();
        }
        let _working = working;
        work()
    })
}
