//! Public costs on the resources' totals: soft limits, squares and peaks.

use std::collections::BTreeMap;

use crate::error::{Result, quoted, refuse, suggestion, suggestion_or};
use crate::{Network, Resource, limits, number, pattern};

/// The public costs as a user states them, by resource name. [`PublicCosts`] evaluates them.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CostSettings {
    /// `excess_cost`: the price of each unit by which the total lies outside its limits, on either side.
    pub excess: BTreeMap<String, f64>,
    /// `square_cost`: the price of the square of the total.
    pub square: BTreeMap<String, f64>,
    /// `square_target`: what is taken off the total before it is squared.
    pub targets: BTreeMap<String, f64>,
    pub peaks: Vec<PeakSetting>,
}

/// One `[[peaks]]` table: a charge on the largest of some totals.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PeakSetting {
    /// Resources' names, or patterns such as `grid_*`.
    pub resources: Vec<String>,
    pub cost: f64,
    /// The height that is paid for already. Only what lies above it is charged.
    pub paid: f64,
}

impl PeakSetting {
    pub fn new(resources: Vec<String>, cost: f64) -> Self {
        Self { resources, cost, paid: 0.0 }
    }
}

impl CostSettings {
    /// The key in `network.toml` of the first kind of cost that is given.
    pub(crate) fn first_key(&self) -> Option<&'static str> {
        [
            ("excess_cost", self.excess.is_empty()),
            ("square_cost", self.square.is_empty()),
            ("[[peaks]]", self.peaks.is_empty()),
        ]
        .into_iter()
        .find_map(|(key, is_absent)| (!is_absent).then_some(key))
    }
}

/// The public costs by resource index. Every price is finite and at least zero, so their sum is convex.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PublicCosts {
    /// In increasing order of resource.
    pub soft_limits: Vec<SoftLimit>,
    /// In increasing order of resource.
    pub squares: Vec<SquareCost>,
    pub peaks: Vec<PeakCost>,
}

/// price · max(0, total − upper, lower − total). These limits do not bear on feasibility.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SoftLimit {
    pub resource: usize,
    pub lower: f64,
    pub upper: f64,
    pub price: f64,
}

/// price · (total − target)².
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SquareCost {
    pub resource: usize,
    pub price: f64,
    pub target: f64,
}

/// price · max(0, the largest of these totals − paid). A lower peak earns nothing.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PeakCost {
    /// Increasing, and not empty.
    pub resources: Vec<usize>,
    pub price: f64,
    pub paid: f64,
}

impl SoftLimit {
    /// How far this resource's entry of `totals` lies outside the limits.
    pub fn excess(&self, totals: &[f64]) -> f64 {
        let total = totals[self.resource];
        (total - self.upper).max(self.lower - total).max(0.0)
    }
}

impl SquareCost {
    #[doc(hidden)]
    pub fn cost(&self, totals: &[f64]) -> f64 {
        self.price * (totals[self.resource] - self.target).powi(2)
    }
}

impl PeakCost {
    /// How far the peak lies above what is paid for.
    #[doc(hidden)]
    pub fn unpaid(&self, totals: &[f64]) -> f64 {
        self.height(totals) - self.paid
    }

    /// The largest of these resources' entries of `totals`, or what is paid for if that is more.
    pub fn height(&self, totals: &[f64]) -> f64 {
        self.resources.iter().map(|&resource| totals[resource]).fold(self.paid, f64::max)
    }
}

impl PublicCosts {
    /// Finds the resources that `costs` names. Refuses an unknown name and a price that is negative or too large.
    pub fn new(resources: &[Resource], costs: &CostSettings) -> Result<Self> {
        let soft_limits =
            by_index("excess_cost", &costs.excess, resources)?.into_iter().map(|(resource, price)| {
                SoftLimit {
                    resource,
                    lower: resources[resource].lower,
                    upper: resources[resource].upper,
                    price,
                }
            });
        let squares = by_index("square_cost", &costs.square, resources)?;
        check_peak_count(costs.peaks.len(), costs.peaks.iter().map(|peak| peak.resources.len()).sum())?;
        let peaks = costs.peaks.iter().map(|peak| {
            Ok(PeakCost {
                resources: peak_members(&peak.resources, resources)?,
                price: peak_price(Some(peak.cost))?,
                paid: paid_peak(Some(peak.paid))?,
            })
        });
        for (name, &target) in &costs.targets {
            square_target(name, Some(target), costs)?;
        }
        let square = |(resource, price): (usize, f64)| {
            let target = costs.targets.get(&resources[resource].name).copied().unwrap_or_default();
            SquareCost { resource, price, target }
        };
        Ok(Self {
            soft_limits: soft_limits.collect(),
            squares: squares.into_iter().map(square).collect(),
            peaks: peaks.collect::<Result<_>>()?,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.soft_limits.is_empty() && self.squares.is_empty() && self.peaks.is_empty()
    }

    /// Whether a plan may lie outside this resource's limits, at a price.
    pub fn is_soft(&self, resource: usize) -> bool {
        self.soft_limits.binary_search_by_key(&resource, |limit| limit.resource).is_ok()
    }

    /// The cost of these totals, one for each resource. It is never negative: add it to an objective that is
    /// minimised, and subtract it from one that is maximised.
    pub fn cost(&self, totals: &[f64]) -> f64 {
        let excesses = self.soft_limits.iter().map(|limit| limit.price * limit.excess(totals));
        let squares = self.squares.iter().map(|square| square.cost(totals));
        let peaks = self.peaks.iter().map(|peak| peak.price * peak.unpaid(totals));
        excesses.chain(squares).chain(peaks).fold(0.0, |sum, cost| sum + cost)
    }
}

impl Network {
    /// The public costs of `self.settings`. A network that was read from a file has valid ones.
    pub fn public_costs(&self) -> Result<PublicCosts> {
        PublicCosts::new(&self.resources, &self.settings.costs)
    }

    /// The positions of the resources that a name, or a pattern such as `grid_*`, stands for. Refuses if none.
    pub fn resources_matching(&self, pattern: &str) -> Result<Vec<usize>> {
        matching_resources(pattern, &self.resources)
    }
}

fn by_index(key: &str, prices: &BTreeMap<String, f64>, resources: &[Resource]) -> Result<Vec<(usize, f64)>> {
    let priced = resources.iter().enumerate().filter_map(|(index, resource)| {
        let price = resource_price(key, &resource.name, Some(*prices.get(&resource.name)?));
        Some(price.map(|price| (index, price)))
    });
    let priced: Vec<_> = priced.collect::<Result<_>>()?;
    let names = || resources.iter().map(|resource| resource.name.as_str());
    if priced.len() < prices.len()
        && let Some(name) = prices.keys().find(|name| names().all(|known| known != *name))
    {
        let hint = suggestion(name, names());
        refuse!("`{key}` is given for {}, which is not a resource{hint}", quoted(name));
    }
    Ok(priced)
}

/// A negative price would reward an excess or a peak, and no bound would hold.
fn price(value: Option<f64>, subject: impl FnOnce() -> String) -> Result<f64> {
    match value {
        Some(price) if price >= 0.0 && number::as_bound(price).is_finite() => Ok(price),
        _ => refuse!(
            "{} must be one number, without quotes, from 0 to below 1e20; it always makes the objective worse",
            subject()
        ),
    }
}

pub(crate) fn resource_price(key: &str, resource: &str, value: Option<f64>) -> Result<f64> {
    price(value, || format!("the `{key}` of resource {}", quoted(resource)))
}

pub(crate) fn peak_price(value: Option<f64>) -> Result<f64> {
    price(value, || "the `cost` of a peak".to_owned())
}

pub(crate) fn paid_peak(value: Option<f64>) -> Result<f64> {
    match value {
        Some(paid) if paid >= 0.0 && number::as_bound(paid).is_finite() => Ok(paid),
        _ => refuse!("the `paid` of a peak must be one number, without quotes, from 0 to below 1e20"),
    }
}

pub(crate) fn square_target(resource: &str, value: Option<f64>, costs: &CostSettings) -> Result<f64> {
    let name = quoted(resource);
    match value.filter(|&target| number::as_bound(target).is_finite()) {
        Some(target) if costs.square.contains_key(resource) => Ok(target),
        Some(_) => refuse!("resource {name} has a `square_target`, but no `square_cost`; give it one"),
        None => {
            refuse!("the `square_target` of resource {name} must be one number, without quotes, below 1e20")
        }
    }
}

pub(crate) fn check_peak_count(peaks: usize, patterns: usize) -> Result<()> {
    if peaks > limits::PEAKS {
        refuse!("{peaks} peaks pass the limit of {}", limits::PEAKS);
    }
    if patterns > limits::RESOURCES {
        refuse!(
            "the peaks list {patterns} names, which passes the limit of {}; use patterns such as `grid_*`",
            limits::RESOURCES
        );
    }
    Ok(())
}

pub(crate) fn peak_members(patterns: &[String], resources: &[Resource]) -> Result<Vec<usize>> {
    if patterns.is_empty() {
        refuse!(r#"a peak has no resources; name them, as in resources = "grid_*""#);
    }
    let mut is_member = vec![false; resources.len()];
    for pattern in patterns {
        for resource in matching_resources(pattern, resources)? {
            is_member[resource] = true;
        }
    }
    Ok((0..resources.len()).filter(|&resource| is_member[resource]).collect())
}

/// A resource's exact name stands for it alone, whatever characters it holds.
pub(crate) fn matching_resources(pattern: &str, resources: &[Resource]) -> Result<Vec<usize>> {
    let names = || resources.iter().map(|resource| resource.name.as_str());
    let found = match names().position(|name| name == pattern) {
        Some(exact) => vec![exact],
        None => pattern::matching(pattern, names()),
    };
    if found.is_empty() {
        let hint = suggestion_or(pattern.trim_end_matches('*'), names(), || match resources.first() {
            Some(first) => format!("use the resources' names, such as {}", quoted(&first.name)),
            None => "the network has none".to_owned(),
        });
        refuse!("{} matches no resource{hint}", quoted(pattern));
    }
    Ok(found)
}
