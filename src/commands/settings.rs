//! The flags that say how a run is made.

use clap::builder::PossibleValuesParser;
use haggle_model::{
    LocalMethod, Method, Network, PrivateSettings, Problem, Restriction, Reveal, Settings, Update,
};
use haggle_negotiation::{most_usage, noise_warning, worker_names};

use crate::reveal::RevealName;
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
    /// Stop only once plan and bound are also this close, in the objective's own unit
    #[arg(long, value_name = "AMOUNT", value_parser = non_negative, allow_negative_numbers = true, help_heading = "Run")]
    absolute_gap: Option<f64>,
    /// Never stall: go on until the gap is reached, or a limit
    #[arg(long, help_heading = "Run")]
    thorough: bool,
    /// Turn off these workers of the default method, to measure their worth
    #[arg(long, hide = true, value_delimiter = ',', value_parser = PossibleValuesParser::new(worker_names()))]
    without: Vec<String>,
    /// Stop with the best plan after this many seconds
    #[arg(long, value_name = "SECONDS", value_parser = non_negative, allow_negative_numbers = true, help_heading = "Run")]
    pub time_limit: Option<f64>,
    /// Have a result at every live member this many seconds after the run is ordered
    #[arg(long, value_name = "SECONDS", value_parser = positive, allow_negative_numbers = true, help_heading = "Run")]
    pub deadline: Option<f64>,
    /// Where no plan meets the limits, deliver the one that passes them least
    #[arg(long, help_heading = "Run")]
    best_effort: bool,
    /// Stop with the best plan after this many price rounds
    #[arg(long, value_name = "N", allow_negative_numbers = true, help_heading = "Run")]
    rounds: Option<u64>,
    /// Plan without absent, refusing or infeasible members while this many remain; a majority [default: all]
    #[arg(long, value_name = "N", allow_negative_numbers = true, help_heading = "Run")]
    quorum: Option<usize>,

    /// Which sums the members may see [default: totals in a new folder, and otherwise all]
    #[arg(long, value_enum, help_heading = PRIVACY)]
    reveal: Option<RevealName>,
    /// With --method private: what the run may spend of each agent's privacy; less is more private
    #[arg(long, value_parser = positive, allow_negative_numbers = true, help_heading = PRIVACY)]
    epsilon: Option<f64>,
    /// With --method private: a public bound on the 2-norm of one agent's usage [default: from the models]
    #[arg(long, value_name = "NORM", value_parser = positive, allow_negative_numbers = true, help_heading = PRIVACY)]
    most_usage: Option<f64>,

    #[command(flatten)]
    costs: super::costs::CostArgs,

    /// M, the price of exceeding an allocation [default: derived]
    #[arg(long, value_name = "M", value_parser = positive, allow_negative_numbers = true, help_heading = PAPER)]
    penalty: Option<f64>,
    /// The first step size; round t then uses this over t^EXPONENT [default: derived, falling in cycles]
    #[arg(long, value_name = "SIZE", value_parser = positive, allow_negative_numbers = true, help_heading = PAPER)]
    step: Option<f64>,
    /// How fast the steps shrink; the paper's proof needs more than 0.5 [default: 0.6]
    #[arg(long, value_name = "EXPONENT", value_parser = up_to_one, allow_negative_numbers = true, help_heading = PAPER)]
    step_exponent: Option<f64>,
    /// Break ties by private changes of cost, up to this share of its range; 0 is never [default: once ties show]
    #[arg(long, value_name = "SHARE", value_parser = up_to_one, allow_negative_numbers = true, help_heading = PAPER)]
    perturbation: Option<f64>,
    /// δ, held back beyond the restriction for feasibility in finite time [default: derived]
    #[arg(long, value_name = "DELTA", value_parser = non_negative, allow_negative_numbers = true, help_heading = PAPER)]
    margin: Option<f64>,
    /// σ, held back of each resource: the 2018 paper's, the 2022 journal version's, or an amount; 0 also takes = resources, as for task assignment [default: paper]
    #[arg(long, value_name = "paper|journal|NUMBER", value_parser = restriction, allow_negative_numbers = true, help_heading = PAPER)]
    restriction: Option<Restriction>,
    /// Whose prices move an agent's allocation [default: neighbours]
    #[arg(long, value_enum, help_heading = PAPER)]
    update: Option<UpdateName>,
    /// How an agent finds its prices [default: columns]
    #[arg(long, value_enum, help_heading = PAPER)]
    local: Option<LocalName>,
}

const PRIVACY: &str = "Privacy";
const PAPER: &str = "With --method paper";

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum MethodName {
    Auto,
    Paper,
    Private,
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
    /// By column generation, which is exact unless the agent's MILP is hard
    Columns,
    /// Approximately, by a dual subgradient method
    Subgradient,
}

impl SettingsArgs {
    pub fn apply(&self, network: &mut Network) -> anyhow::Result<()> {
        self.costs.apply(network)?;
        let settings = &mut network.settings;
        self.apply_method(settings)?;
        settings.gap = self.gap.unwrap_or(settings.gap);
        settings.absolute_gap = self.absolute_gap.or(settings.absolute_gap);
        settings.thorough |= self.thorough;
        settings.without.extend_from_slice(&self.without);
        settings.time_limit = self.time_limit.or(settings.time_limit);
        settings.deadline = self.deadline.or(settings.deadline);
        settings.best_effort |= self.best_effort;
        settings.rounds = self.rounds.or(settings.rounds);
        settings.quorum = self.quorum.or(settings.quorum);
        if let (Some(_), Some(warning)) = (self.gap, settings.gap_warning()) {
            crate::output::note(&format!("warning: {warning}"));
        }

        let paper = &mut settings.paper;
        paper.penalty = self.penalty.or(paper.penalty);
        paper.step = self.step.or(paper.step);
        paper.step_exponent = self.step_exponent.or(paper.step_exponent);
        paper.perturbation = self.perturbation.or(paper.perturbation);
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
            ("--step-exponent", self.step_exponent.is_some()),
            ("--perturbation", self.perturbation.is_some()),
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

    /// Fills in what the private method takes from the models, and warns if they are too few.
    pub fn complete(problem: &mut Problem) -> Result<(), UsageError> {
        let Network { settings, agents, resources, .. } = &mut problem.network;
        if let Some(private) = settings.private.as_mut().filter(|private| private.most_usage.is_none()) {
            private.most_usage = Some(most_usage(&problem.models).map_err(|endless| {
                UsageError(format!(
                    "the usage of agent {} has no bound; bound its variables, or give --most-usage",
                    agents[endless]
                ))
            })?);
        }
        if let Some(warning) = noise_warning(settings, resources, agents.len()) {
            crate::output::note(&format!("warning: {warning}"));
        }
        Ok(())
    }

    /// Another method takes the place of the folder's, with the settings that only that one has.
    fn apply_method(&self, settings: &mut Settings) -> Result<(), UsageError> {
        match self.method {
            Some(MethodName::Paper) => (settings.method, settings.reveal) = (Method::Paper, None),
            Some(MethodName::Auto | MethodName::Private) => settings.method = Method::Auto,
            None => {}
        }
        settings.reveal = self.reveal.map(Reveal::from).or(settings.reveal);
        let stored = settings.private.take();
        let is_private = self.method.map_or(stored.is_some(), |name| name == MethodName::Private);
        match self.epsilon.or(stored.as_ref().map(|stored| stored.epsilon)) {
            Some(epsilon) if is_private => {
                let private = settings.private.insert(PrivateSettings::new(epsilon));
                private.most_usage = self.most_usage.or(stored.and_then(|stored| stored.most_usage));
                Ok(())
            }
            None if is_private => {
                Err(UsageError("--method private needs --epsilon, such as --epsilon 3".to_owned()))
            }
            _ if self.epsilon.or(self.most_usage).is_some() => Err(UsageError(
                "--epsilon and --most-usage are settings of the private method; add --method private, or leave \
                 them out"
                    .to_owned(),
            )),
            _ => Ok(()),
        }
    }
}

pub fn non_negative(text: &str) -> Result<f64, &'static str> {
    let value = text.parse::<f64>().ok().filter(|value| value.is_finite() && *value >= 0.0);
    value.ok_or("give a finite number, 0 or more")
}

fn fraction(text: &str) -> Result<f64, &'static str> {
    non_negative(text).or(Err("give a finite number, 0 or more, such as 0.01 for 1%"))
}

fn positive(text: &str) -> Result<f64, &'static str> {
    non_negative(text).ok().filter(|value| *value > 0.0).ok_or("give a finite number above 0")
}

fn up_to_one(text: &str) -> Result<f64, &'static str> {
    non_negative(text).ok().filter(|value| *value <= 1.0).ok_or("give a number from 0 to 1")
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
