//! The flags that an agent and a host share.

use std::path::PathBuf;

use clap::builder::BoolishValueParser;
use haggle_agent::{Config, Rules};
use haggle_model::{Method, Reveal};
use haggle_proto::check_address;

use super::daemon::{DEFAULT_COORDINATOR, DaemonFlags};
use super::settings::non_negative;
use crate::reveal::RevealName;

#[derive(clap::Args)]
pub struct PartyFlags {
    /// Where the coordinator listens
    #[arg(long, env = "HAGGLE_COORDINATOR", value_name = "HOST:PORT", value_parser = check_address,
          default_value = DEFAULT_COORDINATOR)]
    coordinator: String,
    /// Where to listen for neighbours and clients; port 0 takes a free one
    #[arg(long, env = "HAGGLE_LISTEN", value_name = "HOST:PORT", value_parser = check_address,
          default_value = "127.0.0.1:7401")]
    listen: String,
    /// Where neighbours reach it, if not at the address that it listens on
    #[arg(long, env = "HAGGLE_ADVERTISE", value_name = "HOST:PORT", value_parser = check_address)]
    advertise: Option<String>,
    /// A folder of its own, which keeps its run and plan through a crash
    #[arg(long, env = "HAGGLE_DATA_DIR", value_name = "DIR")]
    data_dir: PathBuf,
    /// Refuse a run with fewer members present, whose totals would tell too much of each
    #[arg(long, env = "HAGGLE_LEAST_MEMBERS", value_name = "N")]
    least_members: Option<usize>,
    /// Refuse a run with any other method; `paper` shows an agent's own prices to its neighbours [default: all]
    #[arg(long, env = "HAGGLE_METHODS", value_name = "LIST", value_delimiter = ',')]
    methods: Vec<AllowedMethod>,
    /// Refuse a run that reveals more than this [default: all]
    #[arg(long, env = "HAGGLE_REVEAL", value_enum)]
    reveal: Option<RevealName>,
    /// Refuse a run of the private method that would bring the epsilon of all runs so far above this
    #[arg(long, env = "HAGGLE_MOST_EPSILON", value_name = "EPSILON", value_parser = non_negative, allow_negative_numbers = true)]
    most_epsilon: Option<f64>,
    /// Refuse what-if runs, which show how the totals answer other limits
    #[arg(long, env = "HAGGLE_NO_WHAT_IF", value_parser = BoolishValueParser::new())]
    no_what_if: bool,
    /// Dial the neighbours and have none of them dial back, as behind NAT; --listen then only serves the owner
    #[arg(long, env = "HAGGLE_OUTBOUND_ONLY", value_parser = BoolishValueParser::new())]
    outbound_only: bool,
    /// In a run with the paper's method, write every round of this daemon's own agents to this file
    #[arg(long, env = "HAGGLE_TRACE", value_name = "FILE.csv")]
    trace: Option<PathBuf>,
    /// Do not wait for the disk; only for a data folder that is thrown away afterwards
    #[arg(long, env = "HAGGLE_NO_FSYNC", hide = true, value_parser = BoolishValueParser::new())]
    no_fsync: bool,
    /// Draw lots from the run's public seed, so that runs repeat; only for one who holds every model anyway
    #[arg(long, hide = true)]
    lots_from_seed: bool,
    #[command(flatten)]
    pub daemon: DaemonFlags,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum AllowedMethod {
    Auto,
    Paper,
    Private,
}

impl PartyFlags {
    pub fn config(&self, name: String, model: PathBuf) -> anyhow::Result<Config> {
        // The file is replaced in each run, and a slip must not cost the owner its model.
        crate::destination::check(&model, &[("--trace", &self.trace)])?;
        Ok(Config {
            name,
            model,
            coordinator: self.coordinator.clone(),
            advertise: self.advertise.clone(),
            data_dir: self.data_dir.clone(),
            fsync: !self.no_fsync,
            server: self.daemon.server(self.listen.clone())?,
            exit_with_stdin: self.daemon.exit_with_stdin,
        })
    }

    pub fn rules(&self) -> Rules {
        let method = |allowed: &AllowedMethod| match allowed {
            AllowedMethod::Auto => Some(Method::Auto),
            AllowedMethod::Paper => Some(Method::Paper),
            AllowedMethod::Private => None,
        };
        let mut rules = Rules::default();
        rules.least_members = self.least_members.unwrap_or(0);
        rules.methods = self.methods.iter().filter_map(method).collect();
        rules.lists_private = self.methods.contains(&AllowedMethod::Private);
        (rules.reveal, rules.most_epsilon) = (self.reveal.map(Reveal::from), self.most_epsilon);
        (rules.refuses_what_if, rules.keep_runs) = (self.no_what_if, Some(self.daemon.keep_runs));
        rules.outbound_only = self.outbound_only;
        rules.trace.clone_from(&self.trace);
        rules.lots_from_seed = self.lots_from_seed;
        rules
    }
}
