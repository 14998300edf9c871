//! What makes a result true, for both methods: verified plans, Lagrangian bounds, and proofs.

use haggle_model::Resource;
use haggle_solver::{Effort, Point};

use crate::agent::Agent;
use crate::ending::Ending;
use crate::wire::Flow;
use crate::{Plan, PlanTotals, Reason, Status};

/// The exact totals of the agents' points.
pub(crate) struct Offer {
    /// +∞ unless the points make a plan.
    pub cost: f64,
    pub usage: Vec<f64>,
}

/// μ·b, with the limit on the side that each price presses against.
pub(crate) fn worth(resources: &[Resource], prices: &[f64]) -> f64 {
    let priced = resources.iter().zip(prices).filter(|(_, price)| **price != 0.0);
    priced.map(|(resource, &price)| price * if price > 0.0 { resource.upper } else { resource.lower }).sum()
}

/// By how much `total` lies above (positive) or below (negative) a resource's limits.
pub(crate) fn excess(resource: &Resource, total: f64) -> f64 {
    (total - resource.upper).max(0.0) + (total - resource.lower).min(0.0)
}

impl Agent {
    pub fn fits(&self, resource: usize, total: f64) -> bool {
        let (under, over) = self.tolerances[resource];
        (-under..=over).contains(&excess(&self.resources()[resource], total))
    }

    pub fn all_fit(&self, usage: &[f64]) -> bool {
        usage.iter().enumerate().all(|(resource, &total)| self.fits(resource, total))
    }

    /// Verifies the plan that the agents' points make, and agrees on it if it is the best so far.
    pub async fn offer(&mut self, point: Option<&Point>) -> Flow<Offer> {
        let checked = point.and_then(|point| self.set.member(point.values.clone()));
        let mut terms =
            checked.as_ref().or(point).map_or_else(|| vec![0.0; self.resources().len()], |p| p.usage.clone());
        terms.push(checked.as_ref().map_or(f64::NAN, |point| point.cost + self.offset));
        let totals = self.sum(&terms).await?;
        let (usage, cost) = (totals.sums()[..terms.len() - 1].to_vec(), totals.sums()[terms.len() - 1]);
        let (Some(point), true) = (checked, totals.is_complete()) else {
            return Ok(Offer { cost: f64::INFINITY, usage });
        };
        if !self.all_fit(&usage) {
            self.note_excess(&usage);
            return Ok(Offer { cost: f64::INFINITY, usage });
        }
        if cost < self.best_cost() - 1e-12 * cost.abs() {
            self.agree(point.values, cost, usage.clone()).await?;
        }
        Ok(Offer { cost, usage })
    }

    pub fn note_excess(&mut self, usage: &[f64]) {
        if self.summary.plan.is_none() {
            let total: f64 =
                self.resources().iter().zip(usage).map(|(r, &total)| excess(r, total).abs()).sum();
            self.summary.least_excess =
                Some(self.summary.least_excess.map_or(total, |least| least.min(total)));
        }
    }

    /// Two phases: no agent shows a plan before a sum has shown that all have stored it.
    async fn agree(&mut self, mut values: Vec<f64>, cost: f64, usage: Vec<f64>) -> Flow {
        self.last_plan_number += 1;
        values.truncate(self.variable_names.len());
        let totals = PlanTotals { number: self.last_plan_number, objective: self.sign() * cost + 0.0, usage };
        {
            let mut mailbox = self.port.mailbox();
            mailbox.record.proposed = Some(Plan { totals, values });
            mailbox.must_store = true;
        }
        self.sum(&[]).await?;
        self.adopt(self.last_plan_number);
        Ok(())
    }

    /// Shows the plan with this number, which all agents hold.
    pub fn adopt(&mut self, number: u64) {
        {
            let mut mailbox = self.port.mailbox();
            mailbox.record.agree(number);
            mailbox.must_store = true;
            self.summary.plan = mailbox.record.agreed.as_ref().map(|plan| plan.totals.clone());
        }
        self.summary.least_excess = None;
        self.raise_bound(f64::NEG_INFINITY);
    }

    /// A plan may use the tolerances, so a bound is cut off at its cost.
    pub fn raise_bound(&mut self, bound: f64) {
        let whole = (bound - 1e-6 * (1.0 + 0.1 * bound.abs())).ceil();
        let bound = if self.has_whole_costs { bound.max(whole) } else { bound };
        let bound = bound.max(self.best_bound()).min(self.best_cost());
        self.summary.bound = bound.is_finite().then(|| self.sign() * bound + 0.0);
        self.publish();
    }

    /// The Lagrangian bound Σᵢ min (cᵢ + Aᵢᵀμ̄)·xᵢ − μ̄·b at `prices`, which all agents must share, and
    /// this agent's best response to them.
    pub async fn bound_at(&mut self, prices: &[f64], effort: Effort) -> Flow<(f64, Option<Point>)> {
        let answer = self.set.respond(1.0, prices, effort);
        let totals = self.sum(&[answer.bound + self.offset]).await?;
        let bound =
            if totals.is_complete() { self.note_bound(prices, totals.sums()[0]) } else { f64::NEG_INFINITY };
        Ok((bound, answer.point))
    }

    /// Takes the sum of all agents' least priced costs at `prices`, and returns the bound that it gives.
    pub fn note_bound(&mut self, prices: &[f64], least: f64) -> f64 {
        let bound = least - worth(self.resources(), prices);
        if bound.is_finite() && (bound >= self.bound_of_prices || self.summary.prices.is_empty()) {
            self.bound_of_prices = bound;
            prices.clone_into(&mut self.summary.prices);
        }
        self.raise_bound(bound);
        bound
    }

    /// The least that the agents can use along `direction`, less what the limits allow and a
    /// margin for rounding errors. If it is positive there is no plan.
    async fn shortfall(&mut self, direction: &[f64], effort: Effort) -> Flow<f64> {
        let least = self.set.respond(0.0, direction, effort).bound;
        let totals = self.sum(&[least, least.abs()]).await?;
        if !totals.is_complete() {
            return Ok(f64::NEG_INFINITY);
        }
        let tolerated: f64 =
            direction.iter().zip(&self.tolerances).map(|(d, t)| d.abs() * t.0.max(t.1)).sum();
        let margin = tolerated + 1e-7 * totals.sums()[1] + 1e-12 * self.count();
        Ok(totals.sums()[0] - worth(self.resources(), direction) - margin)
    }

    /// Ends the run if `direction` proves that there is no plan. The proof is first cut down to as
    /// few resources as will do, dropping those that weigh least at their `sizes`.
    pub async fn try_proof(&mut self, direction: &[f64], sizes: &[f64], effort: Effort) -> Flow {
        let weight = |resource: usize| (direction[resource] * sizes[resource]).abs();
        let heaviest = (0..direction.len()).map(weight).fold(0.0, f64::max);
        if self.summary.plan.is_some() || !(heaviest > 0.0 && heaviest.is_finite()) {
            return Ok(());
        }
        let cut = |share: f64| -> Vec<f64> {
            let kept = |resource: usize| weight(resource) >= share * heaviest;
            (0..direction.len()).map(|s| if kept(s) { direction[s] / heaviest } else { 0.0 }).collect()
        };
        let mut proof = cut(0.0);
        if self.shortfall(&proof, effort).await? <= 0.0 {
            return Ok(());
        }
        for share in [1.0, 0.5, 0.1, 0.01] {
            if self.shortfall(&cut(share), effort).await? > 0.0 {
                proof = cut(share);
                break;
            }
        }
        Err(Ending::limits_unmet(self.resources(), |resource| proof[resource] != 0.0).into())
    }

    /// Whether a plan of this cost is within the gap asked for. Rounding errors allow none finer than 1e-9.
    pub fn closes_gap(&self, cost: f64) -> bool {
        let allowed = self.settings().gap.max(1e-9) * cost.abs();
        cost.is_finite() && cost - self.best_bound() <= allowed.max(1e-11)
    }

    /// Ends the run if there is a reason to. All agents call it at the same steps.
    pub fn check(&self) -> Flow {
        if let (Some(index), Some(_)) = (self.unbounded_agent, &self.summary.plan) {
            let detail = format!(
                "agent {} can improve its objective without end, and no resource limits it: bound its variables",
                self.name(index)
            );
            return Err(Ending::proved(Status::Unbounded, detail).into());
        }
        match self.stop {
            _ if self.closes_gap(self.best_cost()) => Err(Ending::because(Reason::GapReached).into()),
            Some(reason) => Err(Ending::because(reason).into()),
            None => Ok(()),
        }
    }
}
