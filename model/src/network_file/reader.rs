//! Reads and checks `network.toml`.

use std::collections::BTreeMap;
use std::path::Path;

use rustc_hash::FxHashSet;
use toml::{Spanned, Value};

use super::{VERSION, schema};
use crate::edge_list::AgentIndex;
use crate::error::{Result, quoted, refuse, suggestion};
use crate::settings::{ReserveNames, check_quorum, reserved_amount};
use crate::text::{line_at, read_text};
use crate::{
    Graph, InputError, Method, Network, PeakSetting, PrivateSettings, Resource, Restriction, Sense, Settings,
    Topology,
};
use crate::{costs, limits, lp, number};

impl Network {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&read_text(path)?, path)
    }

    /// Reads the text of a `network.toml`. Messages name `origin`. No other file is opened.
    pub fn parse(text: &str, origin: &Path) -> Result<Self> {
        Reader { text, origin }.network().map_err(|error| error.in_file(origin))
    }
}

struct Reader<'a> {
    text: &'a str,
    origin: &'a Path,
}

impl Reader<'_> {
    /// Converts a value, and blames its line for a refusal.
    fn with<T, U>(&self, value: &Spanned<T>, convert: impl FnOnce(&T) -> Result<U>) -> Result<U> {
        convert(value.get_ref()).map_err(|error| error.at_line(line_at(self.text, value.span().start)))
    }

    fn network(&self) -> Result<Network> {
        let file: schema::File = toml::from_str(self.text).or_else(|error| {
            if let Ok(schema::Versioned { version: Some(version) }) = toml::from_str(self.text) {
                self.with(&version, |version| check_version(version.as_integer()))?;
            }
            Err(self.explain(&error))
        })?;
        self.with(&file.version, |&version| check_version(Some(version.into())))?;
        limits::check_size(file.agents.len(), file.resources.len())?;
        let name = match &file.name {
            Some(name) => self.names([name], "network")?.remove(0),
            None => Network::DEFAULT_NAME.to_owned(),
        };
        let sense = file
            .sense
            .as_ref()
            .map_or(Ok(Sense::Minimize), |sense| self.with(sense, |word| objective_sense(word)))?;
        let agents = self.names(&file.agents, "agent")?;
        let names = self.names(file.resources.iter().map(|resource| &resource.name), "resource")?;
        let resources = file.resources.iter().zip(names).map(|(entry, name)| self.resource(entry, name));
        let resources = resources.collect::<Result<_>>()?;
        let settings = self.settings(&file.settings)?;
        let graph = self.graph(&file, &agents, settings.seed)?;
        let mut network = Network { name, sense, resources, agents, graph, settings };
        if let Some(quorum) = &file.settings.quorum {
            self.with(quorum, |&quorum| check_quorum(quorum, network.agents.len()))?;
            network.settings.quorum = Some(*quorum.get_ref());
        }
        network.settings.reserves = self.reserves(&file, &network)?;
        self.resource_costs(&file, &mut network.settings)?;
        self.peaks(&file, &mut network)?;
        if let Some(method) = &file.settings.method {
            self.with(method, |_| network.check_private())?;
        }
        Ok(network)
    }

    fn explain(&self, error: &toml::de::Error) -> InputError {
        let message = error.message().trim_end();
        let mut cause =
            message.replace('\n', "; ").replace(" field `", " key `").replace("variant `", "value `");
        if message.starts_with("unknown ") {
            // serde puts the unknown word in backquotes, and then each expected one.
            let mut words = message.split('`').skip(1).step_by(2);
            let word = words.next().unwrap_or_default();
            let home = schema::HOMES.iter().find(|(keys, _)| keys.contains(&word));
            cause += &home
                .map_or_else(|| suggestion(word, words), |(_, home)| format!("; `{word}` belongs {home}"));
        } else if message == "missing field `version`" {
            cause += &format!("; begin the file with `version = {VERSION}`");
        }
        let line = line_at(self.text, error.span().map_or(0, |span| span.start));
        if !cause.contains('`') || message.starts_with("invalid") {
            cause += &format!(", in {}", quoted(self.text.lines().nth(line - 1).unwrap_or_default().trim()));
        }
        InputError::new(cause.replace(|c: char| c.is_control(), " ")).at_line(line)
    }

    fn names<'a>(
        &self,
        names: impl IntoIterator<Item = &'a Spanned<String>>,
        noun: &str,
    ) -> Result<Vec<String>> {
        let mut seen = FxHashSet::default();
        let check = |name: &'a Spanned<String>| {
            let is_new = seen.insert(name.get_ref());
            self.with(name, |name| {
                if name.trim().is_empty() || name.contains(char::is_control) {
                    refuse!("the {noun} name {} is empty or holds a control character", quoted(name));
                }
                if noun != "resource" && name.len() > limits::AGENT_NAME_BYTES {
                    refuse!(
                        "the {noun} name {} passes the limit of {} bytes",
                        quoted(name),
                        limits::AGENT_NAME_BYTES
                    );
                }
                if !is_new {
                    refuse!("{noun} {} is listed twice; rename or remove one", quoted(name));
                }
                Ok(name.clone())
            })
        };
        names.into_iter().map(check).collect()
    }

    fn resource(&self, entry: &schema::Resource, name: String) -> Result<Resource> {
        let shown = quoted(&name);
        let (has_lower, has_upper, is_range) = self.with(&entry.sense, |sense| {
            Ok(match sense.trim() {
                "<=" | "≤" => (false, true, false),
                ">=" | "≥" => (true, false, false),
                "=" | "==" => (true, true, false),
                "range" => (true, true, true),
                _ => refuse!(
                    r#"resource {shown} has the sense {}; write "<=", ">=", "=" or "range""#,
                    quoted(sense)
                ),
            })
        })?;
        let (lower, upper) = self.with(&entry.limit, |limit| {
            let finite = |value| as_number(value).filter(|&value| number::as_bound(value).is_finite());
            let sides = match limit.as_array().map(Vec::as_slice) {
                Some([lower, upper]) if is_range => finite(lower).zip(finite(upper)).filter(|(l, u)| l <= u),
                None if !is_range => finite(limit).zip(finite(limit)),
                _ => None,
            };
            let form =
                if is_range { "[LOWER, UPPER], the smaller first" } else { "one number, without quotes" };
            sides.ok_or_else(|| {
                InputError::new(format!("the limit of resource {shown} must be {form}, and below 1e20"))
            })
        })?;
        let lower = if has_lower { lower } else { f64::NEG_INFINITY };
        Ok(Resource { name, lower, upper: if has_upper { upper } else { f64::INFINITY } })
    }

    fn settings(&self, given: &schema::Settings) -> Result<Settings> {
        type Setter = fn(&mut Settings, f64);
        let (seed, best_effort) = (given.seed.unwrap_or_default(), given.best_effort);
        let mut settings = Settings { seed, best_effort, rounds: given.rounds, ..Settings::default() };
        self.method(given, &mut settings)?;
        (settings.paper.update, settings.paper.local) = (given.paper.update, given.paper.local);
        (settings.thorough, settings.without) = (given.thorough, given.without.clone());
        let numbers: [(_, Setter); _] = [
            (&given.gap, |settings, value| settings.gap = value),
            (&given.absolute_gap, |settings, value| settings.absolute_gap = Some(value)),
            (&given.time_limit, |settings, value| settings.time_limit = Some(value)),
            (&given.deadline, |settings, value| settings.deadline = Some(value)),
            (&given.absence_limit, |settings, value| settings.absence_limit = value),
            (&given.paper.penalty, |settings, value| settings.paper.penalty = Some(value)),
            (&given.paper.step, |settings, value| settings.paper.step = Some(value)),
            (&given.paper.step_exponent, |settings, value| settings.paper.step_exponent = Some(value)),
            (&given.paper.perturbation, |settings, value| settings.paper.perturbation = Some(value)),
            (&given.paper.margin, |settings, value| settings.paper.margin = Some(value)),
        ];
        for (value, set) in numbers.into_iter().filter_map(|(value, set)| Some((value.as_ref()?, set))) {
            set(&mut settings, *value.get_ref());
            self.with(value, |_| settings.validate())?;
        }
        if let Some(restriction) = &given.paper.restriction {
            self.with(restriction, |value| {
                settings.paper.restriction = match (value.as_str(), as_number(value)) {
                    (Some("paper"), _) => Restriction::Paper,
                    (Some("journal"), _) => Restriction::Journal,
                    (_, Some(amount)) => Restriction::Given(amount),
                    _ => refuse!(r#"`restriction` must be "paper", "journal" or a number"#),
                };
                settings.validate()
            })?;
        }
        if let (Some(gap), Some(warning)) = (&given.gap, settings.gap_warning()) {
            let line = line_at(self.text, gap.span().start);
            tracing::warn!("{}", InputError::new(warning).at_line(line).in_file(self.origin));
        }
        Ok(settings)
    }

    fn method(&self, given: &schema::Settings, settings: &mut Settings) -> Result<()> {
        let is = |wanted| given.method.as_ref().filter(|method| *method.get_ref() == wanted);
        settings.method = if is(schema::Method::Paper).is_some() { Method::Paper } else { Method::Auto };
        if let Some(reveal) = &given.reveal {
            settings.reveal = Some(*reveal.get_ref());
            self.with(reveal, |_| settings.validate())?;
        }
        match (is(schema::Method::Private), &given.epsilon, &given.most_usage) {
            (None, None, None) => Ok(()),
            (None, Some(stray), _) | (None, _, Some(stray)) => {
                self.with(stray, |_| refuse!(r#"`epsilon` and `most_usage` need `method = "private"`"#))
            }
            (Some(method), None, _) => {
                self.with(method, |_| refuse!("the method `private` needs a line such as `epsilon = 3`"))
            }
            (Some(_), Some(epsilon), most_usage) => {
                let mut private = PrivateSettings::new(*epsilon.get_ref());
                for value in [Some(epsilon), most_usage.as_ref()].into_iter().flatten() {
                    settings.private = Some(private.clone());
                    self.with(value, |_| settings.validate())?;
                    private.most_usage = most_usage.as_ref().map(|most| *most.get_ref());
                }
                Ok(())
            }
        }
    }

    fn resource_costs(&self, file: &schema::File, settings: &mut Settings) -> Result<()> {
        type Prices = fn(&mut Settings) -> &mut BTreeMap<String, f64>;
        for entry in &file.resources {
            let name = entry.name.get_ref();
            let kinds: [(_, _, Prices); 2] = [
                ("excess_cost", &entry.excess_cost, |settings| &mut settings.costs.excess),
                ("square_cost", &entry.square_cost, |settings| &mut settings.costs.square),
            ];
            for (key, value, prices) in kinds {
                let Some(value) = value else { continue };
                self.with(value, |value| {
                    prices(settings)
                        .insert(name.clone(), costs::resource_price(key, name, as_number(value))?);
                    settings.validate()
                })?;
            }
            if let Some(value) = &entry.square_target {
                let target =
                    self.with(value, |value| costs::square_target(name, as_number(value), &settings.costs))?;
                settings.costs.targets.insert(name.clone(), target);
            }
        }
        Ok(())
    }

    fn peaks(&self, file: &schema::File, network: &mut Network) -> Result<()> {
        let mut pattern_count = 0;
        for peak in &file.peaks {
            let cost = self.with(&peak.cost, |cost| costs::peak_price(as_number(cost)))?;
            let paid = peak
                .paid
                .as_ref()
                .map_or(Ok(0.0), |paid| self.with(paid, |paid| costs::paid_peak(as_number(paid))))?;
            self.with(&peak.resources, |resources| {
                let listed = resources.as_array().map_or(std::slice::from_ref(resources), Vec::as_slice);
                let patterns = listed.iter().map(|pattern| pattern.as_str().map(str::to_owned));
                let Some(patterns) = patterns.collect::<Option<Vec<_>>>() else {
                    refuse!(r#"a peak's `resources` must be a pattern such as "grid_*", or a list of names"#)
                };
                pattern_count += patterns.len();
                costs::check_peak_count(file.peaks.len(), pattern_count)?;
                costs::peak_members(&patterns, &network.resources)?;
                network.settings.costs.peaks.push(PeakSetting { paid, ..PeakSetting::new(patterns, cost) });
                network.settings.validate()
            })?;
        }
        Ok(())
    }

    fn reserves(
        &self,
        file: &schema::File,
        network: &Network,
    ) -> Result<BTreeMap<String, BTreeMap<String, f64>>> {
        let names = ReserveNames::of(network);
        let mut reserves = BTreeMap::<_, BTreeMap<_, _>>::new();
        for (agent, amounts) in &file.reserves {
            self.with(agent, |agent| names.check_agent(agent))?;
            for (resource, amount) in amounts {
                let amount = self.with(resource, |resource| {
                    names.check_resource(resource)?;
                    reserved_amount(resource, as_number(amount))
                })?;
                reserves
                    .entry(agent.get_ref().clone())
                    .or_default()
                    .insert(resource.get_ref().clone(), amount);
            }
        }
        Ok(reserves)
    }

    fn graph(&self, file: &schema::File, agents: &[String], seed: u64) -> Result<Graph> {
        if let Some(word) = &file.topology {
            return self.with(word, |word| match word.parse()? {
                _ if file.edges.is_some() => refuse!("give `topology` or `edges`, not both"),
                topology @ Topology::EdgeFile(_) => refuse!(
                    "the topology {} is not regular:K, ring, star or complete{}; list any other graph in `edges`",
                    quoted(word),
                    topology.closest_word()
                ),
                topology => topology.graph(agents, seed),
            });
        }
        let Some(edges) = &file.edges else { return Topology::default().graph(agents, seed) };
        let index = AgentIndex::new(agents);
        let pair = |ends: &Vec<String>| match &ends[..] {
            [one, other] => index.edge(one, other),
            _ => refuse!(r#"an edge is two agents' names, as in ["a", "b"]"#),
        };
        Graph::from_edges(
            agents,
            &edges.iter().map(|edge| self.with(edge, pair)).collect::<Result<Vec<_>>>()?,
        )
    }
}

fn check_version(version: Option<i64>) -> Result<()> {
    match version {
        Some(version) if version > VERSION.into() => {
            refuse!(
                "the file has format version {version}, but this haggle reads up to {VERSION}; upgrade haggle"
            )
        }
        Some(1..) => Ok(()),
        _ => refuse!("this is no format version; write `version = {VERSION}`"),
    }
}

fn objective_sense(word: &str) -> Result<Sense> {
    lp::sense_of(word).ok_or_else(|| {
        InputError::new(format!(r#"the objective sense is {}; write "minimize" or "maximize""#, quoted(word)))
    })
}

fn as_number(value: &Value) -> Option<f64> {
    value.as_float().or(value.as_integer().map(|whole| whole as f64))
}
