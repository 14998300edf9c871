//! The flags that say how a run is made.

use haggle_model::{LocalMethod, Method, Network, Restriction, Update};

use crate::usage::UsageError;

/// Each flag replaces a network's own setting only where it is given.
#[derive(clap::Args)]
pub struct SettingsArgs {
    /// How the agents negotiate [default: auto]
    #[arg(long, value_enum, help_heading = "Run")]
    method: Option<MethodName>,
    /// Stop at this relative gap between plan and bound; 0.01 is 1% [default: 0.001]
    #[arg(long, value_parser = fraction, allow_negative_numbers = true, help_heading = "Run")]
    gap: Option<f64>,
    /// Stop with the best plan after this many seconds
    #[arg(long, value_name = "SECONDS", value_parser = non_negative, allow_negative_numbers = true, help_heading = "Run")]
    pub time_limit: Option<f64>,
    /// Stop with the best plan after this many price rounds
    #[arg(long, value_name = "N", allow_negative_numbers = true, help_heading = "Run")]
    rounds: Option<u64>,
    /// Plan without absent, refusing or infeasible members while this many remain; a majority [default: all]
    #[arg(long, value_name = "N", allow_negative_numbers = true, help_heading = "Run")]
    quorum: Option<usize>,

    #[command(flatten)]
    costs: super::costs::CostArgs,

    /// M, the price of exceeding an allocation [default: derived]
    #[arg(long, value_name = "M", value_parser = positive, allow_negative_numbers = true, help_heading = PAPER)]
    penalty: Option<f64>,
    /// The first step size; round t then uses this over t^0.6 [default: derived, falling in cycles]
    #[arg(long, value_name = "SIZE", value_parser = positive, allow_negative_numbers = true, help_heading = PAPER)]
    step: Option<f64>,
    /// δ, held back beyond the restriction for feasibility in finite time [default: derived]
    #[arg(long, value_name = "DELTA", value_parser = non_negative, allow_negative_numbers = true, help_heading = PAPER)]
    margin: Option<f64>,
    /// σ, held back of each resource: the 2018 paper's, the 2022 journal version's, or an amount [default: paper]
    #[arg(long, value_name = "paper|journal|NUMBER", value_parser = restriction, allow_negative_numbers = true, help_heading = PAPER)]
    restriction: Option<Restriction>,
    /// Whose prices move an agent's allocation [default: neighbours]
    #[arg(long, value_enum, help_heading = PAPER)]
    update: Option<UpdateName>,
    /// How an agent finds its prices [default: columns]
    #[arg(long, value_enum, help_heading = PAPER)]
    local: Option<LocalName>,
}

const PAPER: &str = "With --method paper";

#[derive(Clone, Copy, clap::ValueEnum)]
enum MethodName {
    Auto,
    Paper,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum UpdateName {
    /// Those of its neighbours in the graph
    #[value(alias = "neighbors")]
    Neighbours,
    /// The mean of all agents', from a masked sum
    Parallel,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum LocalName {
    /// Exactly, by column generation
    Columns,
    /// Approximately, by a dual subgradient method
    Subgradient,
}

impl SettingsArgs {
    pub fn apply(&self, network: &mut Network) -> anyhow::Result<()> {
        self.costs.apply(network)?;
        let settings = &mut network.settings;
        match self.method {
            Some(MethodName::Auto) => settings.method = Method::Auto,
            Some(MethodName::Paper) => settings.method = Method::Paper,
            None => {}
        }
        settings.gap = self.gap.unwrap_or(settings.gap);
        settings.time_limit = self.time_limit.or(settings.time_limit);
        settings.rounds = self.rounds.or(settings.rounds);
        settings.quorum = self.quorum.or(settings.quorum);
        if let (Some(_), Some(warning)) = (self.gap, settings.gap_warning()) {
            crate::output::note(&format!("warning: {warning}"));
        }

        let paper = &mut settings.paper;
        paper.penalty = self.penalty.or(paper.penalty);
        paper.step = self.step.or(paper.step);
        paper.margin = self.margin.or(paper.margin);
        paper.restriction = self.restriction.unwrap_or(paper.restriction);
        paper.update = self.update.map_or(paper.update, |name| match name {
            UpdateName::Neighbours => Update::Neighbours,
            UpdateName::Parallel => Update::Parallel,
        });
        paper.local = self.local.map_or(paper.local, |name| match name {
            LocalName::Columns => LocalMethod::Columns,
            LocalName::Subgradient => LocalMethod::Subgradient,
        });

        let paper_flags = [
            ("--penalty", self.penalty.is_some()),
            ("--step", self.step.is_some()),
            ("--margin", self.margin.is_some()),
            ("--restriction", self.restriction.is_some()),
            ("--update", self.update.is_some()),
            ("--local", self.local.is_some()),
        ];
        match paper_flags.iter().find(|(_, given)| *given) {
            Some((flag, _)) if settings.method != Method::Paper => Err(UsageError(format!(
                "{flag} is a setting of the paper's method; add --method paper, or leave it out"
            )))?,
            _ => Ok(network.validate_settings()?),
        }
    }
}

fn non_negative(text: &str) -> Result<f64, &'static str> {
    let value = text.parse::<f64>().ok().filter(|value| value.is_finite() && *value >= 0.0);
    value.ok_or("give a finite number, 0 or more")
}

fn fraction(text: &str) -> Result<f64, &'static str> {
    non_negative(text).or(Err("give a finite number, 0 or more, such as 0.01 for 1%"))
}

fn positive(text: &str) -> Result<f64, &'static str> {
    non_negative(text).ok().filter(|value| *value > 0.0).ok_or("give a finite number above 0")
}

fn restriction(text: &str) -> Result<Restriction, &'static str> {
    match text {
        "paper" => Ok(Restriction::Paper),
        "journal" => Ok(Restriction::Journal),
        _ => {
            non_negative(text).map(Restriction::Given).or(Err("give paper, journal, or a number, 0 or more"))
        }
    }
}
