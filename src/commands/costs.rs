//! The flags that put public costs on the resources' totals.

use haggle_model::{Network, PeakSetting, PublicCosts};

use crate::output::format::plain;
use crate::usage::UsageError;

#[derive(clap::Args)]
pub struct CostArgs {
    /// Makes these resources' limits soft: each unit outside them costs PRICE
    #[arg(long, value_name = "GLOB=PRICE", value_parser = priced, help_heading = HEADING)]
    excess_cost: Vec<(String, f64)>,
    /// Charges PRICE times the square of each of these totals, which flattens a load
    #[arg(long, value_name = "GLOB=PRICE", value_parser = priced, help_heading = HEADING)]
    square_cost: Vec<(String, f64)>,
    /// Has --square-cost charge for these totals' distance from AMOUNT, and not from 0
    #[arg(long, value_name = "GLOB=AMOUNT", value_parser = numbered, help_heading = HEADING)]
    square_target: Vec<(String, f64)>,
    /// Charges PRICE times the largest of these totals
    #[arg(long, value_name = "GLOB=PRICE", value_parser = priced, help_heading = HEADING)]
    peak_cost: Vec<(String, f64)>,
    /// Has the peak of the same resources charge only for what lies above AMOUNT
    #[arg(long, value_name = "GLOB=AMOUNT", value_parser = priced, help_heading = HEADING)]
    peak_paid: Vec<(String, f64)>,
}

const HEADING: &str = "Public costs";

impl CostArgs {
    pub fn is_empty(&self) -> bool {
        let Self { excess_cost, square_cost, square_target, peak_cost, peak_paid } = self;
        [excess_cost, square_cost, square_target, peak_cost, peak_paid].iter().all(|given| given.is_empty())
    }

    pub fn apply(&self, network: &mut Network) -> anyhow::Result<()> {
        let mut costs = network.settings.costs.clone();
        let matching = |flag: &str, glob: &str| {
            network.resources_matching(glob).map_err(|error| UsageError(format!("{flag} {error}")))
        };
        for (flag, given, prices) in [
            ("--excess-cost", &self.excess_cost, &mut costs.excess),
            ("--square-cost", &self.square_cost, &mut costs.square),
            ("--square-target", &self.square_target, &mut costs.targets),
        ] {
            for (glob, price) in given {
                let resources = matching(flag, glob)?.into_iter();
                prices.extend(resources.map(|resource| (network.resources[resource].name.clone(), *price)));
            }
        }
        for (glob, price) in &self.peak_cost {
            matching("--peak-cost", glob)?;
            let replaced = costs.peaks.extract_if(.., |peak| peak.resources == [glob.as_str()]).last();
            let mut peak = replaced.unwrap_or_else(|| PeakSetting::new(vec![glob.clone()], *price));
            peak.cost = *price;
            costs.peaks.push(peak);
        }
        for (glob, paid) in &self.peak_paid {
            let meant = matching("--peak-paid", glob)?;
            let peaks = PublicCosts::new(&network.resources, &costs)?.peaks;
            let Some(place) = peaks.iter().rposition(|peak| peak.resources == meant) else {
                let cause = format!(
                    "--peak-paid `{}` names no peak; give --peak-cost for the same resources",
                    plain(glob)
                );
                return Err(UsageError(cause).into());
            };
            costs.peaks[place].paid = *paid;
        }
        network.settings.costs = costs;
        Ok(())
    }
}

fn numbered(text: &str) -> Result<(String, f64), &'static str> {
    let (glob, amount) = text.rsplit_once('=').ok_or("give resources and an amount, such as 'grid_*=40'")?;
    let amount = amount.trim().parse::<f64>().ok().filter(|amount| amount.is_finite());
    Ok((glob.to_owned(), amount.ok_or("give a finite number")?))
}

fn priced(text: &str) -> Result<(String, f64), &'static str> {
    let (glob, price) = text.rsplit_once('=').ok_or("give resources and a price, such as 'grid_*=0.5'")?;
    let price = price.trim().parse::<f64>().ok().filter(|price| price.is_finite() && *price >= 0.0);
    Ok((glob.to_owned(), price.ok_or("give a finite number, 0 or more")?))
}
