//! What makes a result true, for every method: verified plans, Lagrangian bounds, and proofs.

use haggle_model::Settings;
use haggle_solver::{Effort, Point};

use crate::agent::Agent;
use crate::ending::Ending;
use crate::limits::Tariff;
use crate::wire::{Flow, summand};
use crate::{Plan, PlanTotals, Reason, Status};

/// A plan may use the tolerances of the agents' own rows, and so undercut a true bound by about this
/// share of its cost. A bound that is higher still is wrong.
const UNDERCUT: f64 = 1e-5;
/// Tolerances do not shrink with the cost, so a smaller one counts as this large.
const SMALL_COST: f64 = 1e-3;
/// A plan that gains less than this share of the cost differs from the last only by rounding errors.
const LEAST_GAIN: f64 = 1e-12;
/// A bound that passes a whole number by less than this may do so only by the solver's errors. Those grow with the
/// bound, so the leeway grows by this share of itself for each unit of cost.
const WHOLE_LEEWAY: f64 = 1e-6;
const WHOLE_LEEWAY_GROWTH: f64 = 0.1;
/// An agent's least usage may be off by this share of its size, which is the local solver's tolerance.
pub(crate) const SOLVER_ERROR: f64 = 1e-7;
/// More than an agent's term loses in the fixed point of a sum.
const TERM_ERROR: f64 = 1e-12;
/// A resource that weighs less than this share of the heaviest is noise in a proof's direction.
const NEGLIGIBLE_WEIGHT: f64 = 1e-6;
/// A proof is tried with the resources that weigh at least these shares of the heaviest, so that it names few.
const KEPT_WEIGHTS: [f64; 4] = [1.0, 0.5, 0.1, 0.01];
/// Rounding errors allow no smaller gaps.
const LEAST_GAP: f64 = 1e-9;
const LEAST_ABSOLUTE_GAP: f64 = 1e-11;

/// The exact totals of the agents' points.
pub(crate) struct Offer {
    /// +∞ unless the points make a plan.
    pub cost: f64,
    pub usage: Vec<f64>,
}

summand! {
    /// Some candidate plans side by side.
    struct Candidates: Totals {
        /// Agents that have no point in their set for this candidate.
        lacking: Vec<f64>,
        costs: Vec<f64>,
        /// Candidate after candidate, in each resource's unit.
        usage: Vec<f64>,
    }
}

summand! {
    /// Once it ends, all agents have stored what they were to store before it.
    pub(crate) struct Stored: Nothing {}
}

summand! {
    struct Least: Totals {
        value: f64,
        size: f64,
    }
}

impl Agent {
    /// Verifies the plan that the agents' points make, and agrees on it if it is the best so far.
    pub async fn offer(&mut self, point: Option<&Point>) -> Flow<Offer> {
        let [offer] = self.offer_each([point]).await?;
        Ok(offer)
    }

    /// The same for several candidates, in one sum.
    pub async fn offer_each<const N: usize>(&mut self, points: [Option<&Point>; N]) -> Flow<[Offer; N]> {
        let (census, count) = (self.census(), self.resources().len());
        let mut checked = points.map(|point| self.set.member(point?.values.clone()));
        let mut mine = Candidates::default();
        for (checked, point) in checked.iter().zip(points) {
            // A term out of range would spoil the other candidates too.
            let known = checked.as_ref().or(point).filter(|point| census.can_sum(point));
            mine.lacking.push(f64::from(checked.is_none() || known.is_none()));
            mine.costs.push(known.map_or(0.0, |point| point.cost + self.offset));
            mine.usage
                .extend((0..count).map(|s| known.map_or(0.0, |point| point.usage[s] / census.units[s])));
        }
        let total = self.total(mine).await?;
        let offers: [Offer; N] = std::array::from_fn(|place| {
            let usage: Vec<f64> =
                (0..count).map(|s| total.usage[place * count + s] * census.units[s]).collect();
            let is_whole = total.is_complete() && total.lacking[place] == 0.0;
            let fits = is_whole && census.limits.all_fit(&usage);
            if is_whole && !fits {
                self.note_excess(&usage);
            }
            Offer {
                cost: if fits {
                    total.costs[place] + census.limits.costs.cost(&usage)
                } else {
                    f64::INFINITY
                },
                usage,
            }
        });
        let best = (0..N).min_by(|&a, &b| offers[a].cost.total_cmp(&offers[b].cost)).unwrap_or_default();
        let Offer { cost, usage } = &offers[best];
        if let Some(point) =
            checked[best].take().filter(|_| *cost < self.best_cost() - LEAST_GAIN * cost.abs())
        {
            self.agree(point.values, *cost, usage.clone()).await?;
        }
        Ok(offers)
    }

    pub fn note_excess(&mut self, usage: &[f64]) {
        if self.summary.plan.is_none() && !self.port.mailbox().is_silent {
            let census = self.census();
            let total: f64 =
                census.limits.hard.iter().zip(usage).map(|(range, &total)| range.excess(total).abs()).sum();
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
        self.total(Stored {}).await?;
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

    /// This agent's part of the agreed plan.
    pub fn incumbent(&self) -> Option<Point> {
        let values = self.port.mailbox().record.agreed.as_ref()?.values.clone();
        self.set.completed(values)
    }

    /// Takes a bound, unless the plan shows it to be wrong. The bound so far is checked likewise.
    pub fn raise_bound(&mut self, bound: f64) {
        let believed =
            [self.rounded_up(bound), self.best_bound()].into_iter().filter(|&bound| !self.contradicts(bound));
        let bound = believed.fold(f64::NEG_INFINITY, f64::max).min(self.best_cost());
        if bound < self.best_bound().min(self.best_cost()) {
            self.bound_of_prices = f64::NEG_INFINITY;
        }
        self.summary.bound = bound.is_finite().then(|| self.sign() * bound + 0.0);
        self.publish();
    }

    /// Where every plan costs a whole number, so does the least. A bound that rounding errors have put just above one
    /// comes back to it.
    pub fn rounded_up(&self, bound: f64) -> f64 {
        let whole = (bound - WHOLE_LEEWAY * (1.0 + WHOLE_LEEWAY_GROWTH * bound.abs())).ceil();
        let has_whole_costs = self.census.as_ref().is_some_and(|census| census.has_whole_costs);
        if has_whole_costs && bound - whole <= WHOLE_LEEWAY { whole } else { bound }
    }

    /// A bound is for the limits as written. A plan that passes one may afford one more whole unit of something, and
    /// no price tells what that is worth.
    fn plan_needs_a_tolerance(&self) -> bool {
        /// A smaller share of the tolerance is what any interior point leaves.
        const NOISE: f64 = 0.01;
        let (Some(plan), Some(census)) = (&self.summary.plan, &self.census) else { return false };
        let mut rows = census.limits.hard.iter().zip(&census.limits.tolerated).zip(&plan.usage);
        rows.any(|((hard, wide), &total)| {
            total - hard.upper > NOISE * (wide.upper - hard.upper)
                || hard.lower - total > NOISE * (hard.lower - wide.lower)
        })
    }

    fn contradicts(&self, bound: f64) -> bool {
        let cost = self.best_cost();
        if bound <= cost || self.plan_needs_a_tolerance() {
            return false;
        }
        let by_limits =
            self.census.as_ref().map_or(0.0, |census| census.limits.worth_of_tolerances(self.best_prices()));
        let is_wrong = bound > cost + UNDERCUT * cost.abs().max(SMALL_COST) + by_limits;
        if is_wrong {
            self.port.mailbox().discarded_bounds += 1;
            let (bound, objective) = (self.sign() * bound, self.sign() * cost);
            tracing::warn!(
                bound,
                objective,
                "a verified plan contradicts a bound, so the bound is discarded"
            );
        }
        is_wrong
    }

    /// The Lagrangian bound Σᵢ min (cᵢ + Aᵢᵀμ̄)·xᵢ − μ̄·b at `prices`, which all agents must share, and
    /// this agent's best response to them.
    pub async fn bound_at(&mut self, prices: &[f64], effort: Effort) -> Flow<(f64, Option<Point>)> {
        let tariff = self.census().limits.tariff(prices, &[]);
        let answer = self.set.respond(1.0, &tariff.prices, effort);
        Ok((self.bound_from(&tariff, answer.bound).await?, answer.point))
    }

    /// The Lagrangian bound, if no point of this agent costs less than `least` at the tariff.
    pub async fn bound_from(&mut self, tariff: &Tariff, least: f64) -> Flow<f64> {
        self.pulse.witness(&tariff.prices);
        let total = self.total(Least { value: least + self.offset, size: 0.0 }).await?;
        Ok(if total.is_complete() { self.note_bound(tariff, total.value) } else { f64::NEG_INFINITY })
    }

    /// Takes the sum of all agents' least priced costs, and returns the bound that it gives.
    pub fn note_bound(&mut self, tariff: &Tariff, least: f64) -> f64 {
        let bound = tariff.bound(least);
        if bound.is_finite() && (bound >= self.bound_of_prices || self.summary.prices.is_empty()) {
            self.bound_of_prices = bound;
            self.set_best_prices(&tariff.prices);
        }
        self.raise_bound(bound);
        bound
    }

    /// The least that the agents can use along `direction`, less what the limits allow. There is one only
    /// if that is more than tolerances and rounding explain, and then there is no plan.
    async fn shortfall(&mut self, direction: &[f64], effort: Effort) -> Flow<Option<f64>> {
        let least = self.set.respond(0.0, direction, effort).bound;
        self.pulse.witness(direction);
        let total = self.total(Least { value: least, size: least.abs() }).await?;
        let limits = &self.census().limits;
        let worth: f64 = limits.hard.iter().zip(direction).map(|(range, &weight)| range.worth(weight)).sum();
        let margin =
            limits.worth_of_tolerances(direction) + SOLVER_ERROR * total.size + TERM_ERROR * self.count();
        Ok((total.is_complete() && total.value - worth > margin).then(|| total.value - worth))
    }

    /// Ends the run if `direction` proves that there is no plan. The proof is first cut down to as
    /// few resources as will do, dropping those that weigh least at their `sizes`.
    pub async fn try_proof(&mut self, direction: &[f64], sizes: &[f64], effort: Effort) -> Flow {
        let census = self.census();
        let weight = |s: usize| match census.limits.hard[s].worth(direction[s]).is_finite() {
            true => (direction[s] * sizes[s]).abs(),
            false => 0.0,
        };
        let heaviest = (0..direction.len()).map(weight).fold(0.0, f64::max);
        if self.summary.plan.is_some() || !(heaviest > 0.0 && heaviest.is_finite()) {
            return Ok(());
        }
        let cut = |share: f64| -> Vec<f64> {
            let kept = |resource: usize| weight(resource) >= share * heaviest;
            (0..direction.len()).map(|s| if kept(s) { direction[s] / heaviest } else { 0.0 }).collect()
        };
        let mut proof = cut(NEGLIGIBLE_WEIGHT);
        let Some(mut shortfall) = self.shortfall(&proof, effort).await? else { return Ok(()) };
        for share in KEPT_WEIGHTS {
            if let Some(found) = self.shortfall(&cut(share), effort).await? {
                (proof, shortfall) = (cut(share), found);
                break;
            }
        }
        // Limits that move by δ close the shortfall only if Σ |dₛ|·δₛ reaches it.
        let growth = shortfall / proof.iter().fold(0.0, |largest, weight| weight.abs().max(largest));
        Err(self.limits_unmet(|resource| proof[resource] != 0.0, Some(growth)).into())
    }

    /// Whether a plan of this cost is within the gap asked for.
    pub fn closes_gap(&self, cost: f64) -> bool {
        cost.is_finite() && cost - self.best_bound() <= self.allowed_gap(cost)
    }

    /// How far from the bound a plan of this cost may be.
    pub fn allowed_gap(&self, cost: f64) -> f64 {
        let Settings { gap, absolute_gap, .. } = *self.settings();
        (gap.max(LEAST_GAP) * cost.abs()).min(absolute_gap.unwrap_or(f64::INFINITY)).max(LEAST_ABSOLUTE_GAP)
    }

    /// The size that errors and prices are to be relative to, among costs of this size. An absolute gap says that
    /// smaller costs matter, as where one member's dwarf the rest.
    pub fn relevant_size(&self, cost: f64) -> f64 {
        /// The default relative gap, and the least share of a cost that doubles leave room to work with.
        const USUAL_GAP: f64 = 1e-3;
        const LEAST_SHARE: f64 = 1e-9;
        self.settings().absolute_gap.map_or(cost, |gap| (gap / USUAL_GAP).min(cost).max(LEAST_SHARE * cost))
    }

    /// From the bound to the plan; +∞ without either.
    pub fn open_gap(&self) -> f64 {
        self.best_cost() - self.best_bound()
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
