//! What a plan pays in public costs, for the terminal, the JSON and the report.

use haggle_model::{PublicCosts, Resource};
use serde::Serialize;

use crate::output::format::{denoised, number, plain};

/// Every cost is at least zero, and makes the objective worse.
#[derive(Serialize)]
pub struct Bill {
    pub total: f64,
    excess_cost: f64,
    square_cost: f64,
    peak_cost: f64,
    /// The soft limits that are passed.
    excesses: Vec<Charge>,
    /// For each peak, the resource that sets it, and how far it lies above what is paid for.
    peaks: Vec<Charge>,
}

#[derive(Serialize)]
struct Charge {
    resource: String,
    amount: f64,
    cost: f64,
}

impl Bill {
    /// `None` where there are no public costs.
    pub fn new(costs: &PublicCosts, resources: &[Resource], totals: &[f64]) -> Option<Self> {
        if costs.is_empty() {
            return None;
        }
        let charge = |resource: usize, amount: f64, price: f64| Charge {
            resource: resources[resource].name.clone(),
            amount,
            cost: price * amount,
        };
        let excesses =
            costs.soft_limits.iter().map(|limit| charge(limit.resource, limit.excess(totals), limit.price));
        let excesses: Vec<Charge> = excesses.filter(|charge| charge.amount > 0.0).collect();
        let peaks = costs.peaks.iter().filter_map(|peak| {
            let highest =
                peak.resources.iter().rev().max_by(|one, other| totals[**one].total_cmp(&totals[**other]));
            Some(charge(*highest?, peak.unpaid(totals), peak.price))
        });
        let peaks: Vec<Charge> = peaks.collect();
        let sum = |charges: &[Charge]| charges.iter().fold(0.0, |sum, charge| sum + charge.cost);
        let squares = costs.squares.iter().map(|square| square.cost(totals));
        Some(Self {
            total: costs.cost(totals),
            excess_cost: sum(&excesses),
            square_cost: squares.fold(0.0, |sum, cost| sum + cost),
            peak_cost: sum(&peaks),
            excesses,
            peaks,
        })
    }

    /// A total at a soft limit often lies a hair beyond it.
    fn shown(&self, amount: f64) -> String {
        number(denoised(amount, self.total.max(1.0)))
    }

    pub fn sentence(&self) -> String {
        let [total, excess, square, peak] =
            [self.total, self.excess_cost, self.square_cost, self.peak_cost].map(|cost| self.shown(cost));
        format!(
            "The objective includes public costs of {total}: excess {excess}, squares {square}, peaks {peak}."
        )
    }

    /// A row of headings, then a row for each soft limit that is passed and each peak.
    pub fn table(&self) -> Vec<Vec<String>> {
        let mut rows = vec![["resource", "charged for", "amount", "cost"].map(String::from).to_vec()];
        for (kind, charges) in [("excess", &self.excesses), ("peak", &self.peaks)] {
            let charges = charges.iter().filter(|charge| kind == "peak" || self.shown(charge.cost) != "0");
            rows.extend(charges.map(|charge| {
                vec![
                    plain(&charge.resource),
                    kind.to_owned(),
                    self.shown(charge.amount),
                    self.shown(charge.cost),
                ]
            }));
        }
        rows
    }
}
