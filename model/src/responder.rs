//! What stands in for the model of a party that has a solver of its own.

use std::net::SocketAddr;
use std::path::Path;

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use crate::costs::matching_resources;
use crate::error::{Result, quoted, refuse};
use crate::{AgentModel, InputError, Model, Resource, Row, Sense, Variable, text};

pub(crate) const EXTENSION: &str = "responder";
const VERSION: u32 = 1;
/// The settings are kept in the name of a row without limits, after this. No file's row can have such a name.
const SETTINGS_ROW: &str = "own solver ~settings\n";
/// In seconds. The longest is a day.
const USUAL_TIMEOUT: f64 = 10.0;
const LONGEST_TIMEOUT: f64 = 86_400.0;

/// A party's own solver, as a `.responder` file describes it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ResponderSettings {
    /// Where it serves gRPC: `HOST:PORT` on loopback, or `unix:PATH`. None for one in this process.
    pub address: Option<String>,
    /// The names of an offer's values, in their order.
    pub variables: Vec<String>,
    /// The resources that it may use: names, or patterns such as `grid_*`. None for all.
    pub resources: Option<Vec<String>>,
    /// Each offer is the very best at its prices, and so gives a bound.
    pub exact: bool,
    /// The most seconds that an answer is waited for.
    pub timeout: f64,
}

impl Default for ResponderSettings {
    fn default() -> Self {
        Self { address: None, variables: Vec::new(), resources: None, exact: false, timeout: USUAL_TIMEOUT }
    }
}

impl ResponderSettings {
    /// The agent's model. Its variables are `offer.cost`, `offer.usage[NAME]` for each resource, and then the values.
    pub fn model(&self, sense: Sense, resources: &[Resource]) -> Result<AgentModel> {
        self.validate()?;
        let mut is_used = vec![self.resources.is_none(); resources.len()];
        for pattern in self.resources.iter().flatten().filter(|_| !resources.is_empty()) {
            matching_resources(pattern, resources)?.into_iter().for_each(|index| is_used[index] = true);
        }
        let free = |name: &str| Variable { lower: f64::NEG_INFINITY, ..Variable::non_negative(name) };
        let mut variables = vec![Variable { cost: sense.sign(), ..free("offer.cost") }];
        let mut usage = vec![Vec::new(); resources.len()];
        for (index, resource) in resources.iter().enumerate().filter(|(index, _)| is_used[*index]) {
            usage[index].push((variables.len(), 1.0));
            variables.push(free(&format!("offer.usage[{}]", resource.name)));
        }
        variables.extend(self.variables.iter().map(|name| free(name)));
        let mut names = FxHashSet::default();
        if let Some(second) = variables.iter().find(|variable| !names.insert(&variable.name)) {
            refuse!("`variables` lists {}, which is taken; rename it", quoted(&second.name));
        }
        let settings = toml::to_string(self).map_err(|error| InputError::new(error.to_string()))?;
        let (name, terms) = (format!("{SETTINGS_ROW}{settings}"), Vec::new());
        let rows = vec![Row { name, lower: f64::NEG_INFINITY, upper: f64::INFINITY, terms }];
        Ok(AgentModel { model: Model { sense, offset: 0.0, variables, rows }, usage })
    }

    fn validate(&self) -> Result<()> {
        // Offers are the party's secret, and travel without TLS.
        let is_local = |address: &str| {
            address.strip_prefix("unix:").is_some_and(|path| !path.is_empty())
                || address
                    .replacen("localhost:", "127.0.0.1:", 1)
                    .parse::<SocketAddr>()
                    .is_ok_and(|at| at.ip().is_loopback())
        };
        if let Some(address) = self.address.as_deref().filter(|address| !is_local(address)) {
            refuse!(
                "`address` is {}; give one on this machine, as 127.0.0.1:PORT or unix:PATH",
                quoted(address)
            );
        }
        if !(self.timeout > 0.0 && self.timeout <= LONGEST_TIMEOUT) {
            refuse!("`timeout` is {}; give seconds above 0 and up to {LONGEST_TIMEOUT}", self.timeout);
        }
        let is_unfit = |name: &&String| {
            name.is_empty()
                || name.trim() != *name
                || name.starts_with('#')
                || name.contains(char::is_control)
        };
        match self.variables.iter().find(is_unfit) {
            Some(name) => {
                refuse!("`variables` lists {}, which a solution file cannot hold; rename it", quoted(name))
            }
            None => Ok(()),
        }
    }
}

impl Model {
    /// The settings of the party's own solver, if this model stands in for one.
    #[doc(hidden)]
    pub fn responder(&self) -> Option<ResponderSettings> {
        toml::from_str(self.rows.first()?.name.strip_prefix(SETTINGS_ROW)?).ok()
    }

    /// The text of its `.responder` file.
    pub(crate) fn responder_text(&self) -> Option<String> {
        Some(format!("version = {VERSION}\n{}", self.rows.first()?.name.strip_prefix(SETTINGS_ROW)?))
    }
}

/// None unless the file's name ends in `.responder`.
pub(crate) fn parse(
    bytes: &[u8],
    file: &Path,
    sense: Sense,
    resources: &[Resource],
) -> Option<Result<AgentModel>> {
    let read = |text: &str| {
        let line_of =
            |key: &str| text.lines().position(|line| line.trim_start().starts_with(key)).unwrap_or(0) + 1;
        let explained = |error: toml::de::Error| {
            let line = text::line_at(text, error.span().map_or(0, |span| span.start));
            InputError::new(error.message().trim_end().replace(char::is_control, " ")).at_line(line)
        };
        let mut table = toml::de::DeTable::parse(text).map_err(explained)?;
        let version = table.get_mut().remove("version");
        if version.is_none_or(|version| text[version.span()] != VERSION.to_string()) {
            let cause =
                format!("this haggle reads only `version = {VERSION}`; write that, or upgrade haggle");
            return Err(InputError::new(cause).at_line(line_of("version")));
        }
        let settings =
            ResponderSettings::deserialize(toml::de::Deserializer::from(table)).map_err(explained)?;
        if settings.address.is_none() {
            return Err(InputError::new(r#"say where the solver listens, as in address = "127.0.0.1:7500""#)
                .at_line(1));
        }
        settings.model(sense, resources).map_err(|error| {
            let cause = error.to_string();
            let key = ["address", "timeout", "variables"]
                .into_iter()
                .find(|key| cause.starts_with(&format!("`{key}` ")));
            error.at_line(line_of(key.unwrap_or("resources")))
        })
    };
    file.extension()?
        .eq_ignore_ascii_case(EXTENSION)
        .then(|| text::decode(bytes, file).and_then(|text| read(&text)).map_err(|error| error.in_file(file)))
}
