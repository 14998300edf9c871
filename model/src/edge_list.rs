//! Edge files: two agents on each line.

use rustc_hash::FxHashMap;

use crate::Graph;
use crate::error::{Result, quoted, refuse, suggestion_or};
use crate::text::numbered_lines;

/// Finds agents by name.
pub(crate) struct AgentIndex<'a> {
    agents: &'a [String],
    indices: FxHashMap<&'a str, usize>,
}

impl<'a> AgentIndex<'a> {
    pub fn new(agents: &'a [String]) -> Self {
        Self { agents, indices: agents.iter().map(String::as_str).zip(0..).collect() }
    }

    fn find(&self, name: &str) -> Result<usize> {
        let Some(&index) = self.indices.get(name) else {
            let example = || quoted(self.agents.first().map_or("", String::as_str));
            let known = self.agents.iter().map(String::as_str);
            let hint = suggestion_or(name, known, || format!("use the agents' names, such as {}", example()));
            refuse!("the edge names {}, which is not an agent{hint}", quoted(name));
        };
        Ok(index)
    }

    pub fn edge(&self, one: &str, other: &str) -> Result<(usize, usize)> {
        if one == other {
            refuse!("the edge joins {} to itself; remove it", quoted(one));
        }
        Ok((self.find(one)?, self.find(other)?))
    }

    /// Names may hold separators themselves, so the line is cut where both parts are agents.
    fn edge_on(&self, line: &str) -> Result<Option<(usize, usize)>> {
        const LONGEST: usize = 4 * crate::limits::AGENT_NAME_BYTES;

        let known = |part: &str| {
            let bare = part.trim_matches(is_separator);
            let spellings = [part.trim_ascii(), bare, bare.trim_matches('"')];
            spellings.into_iter().find_map(|name| self.indices.get(name).copied())
        };
        // networkx ends each line with the edge's attributes.
        let uncommented = line.split(" #").next().unwrap_or(line).trim_ascii_end().trim_end_matches("{}");
        for text in [line, uncommented].into_iter().filter(|text| text.len() <= LONGEST) {
            let cuts = text.match_indices(is_separator);
            let mut edges = cuts.filter_map(|(at, _)| known(&text[..at]).zip(known(&text[at + 1..])));
            if let Some(edge) = edges.next() {
                if edges.any(|other| other != edge) {
                    refuse!(
                        "{} can be read as two different edges; put the names in double quotes",
                        quoted(text)
                    );
                }
                return self.edge(&self.agents[edge.0], &self.agents[edge.1]).map(Some);
            }
        }
        let words: Vec<&str> =
            uncommented.split(is_separator).filter(|word| !word.is_empty()).take(3).collect();
        match words[..] {
            [] => Ok(None),
            [first, ..] if first.starts_with('#') => Ok(None),
            [one, other] => self.edge(one.trim_matches('"'), other.trim_matches('"')).map(Some),
            _ => refuse!("expected the names of two agents, found {}", quoted(line.trim_ascii())),
        }
    }
}

impl Graph {
    /// Reads the text of an edge file.
    pub fn parse_edges(text: &str, agents: &[String]) -> Result<Self> {
        let positions = positions(text, agents);
        let index = AgentIndex::new(positions.as_deref().unwrap_or(agents));
        let mut edges = Vec::new();
        for (number, line) in numbered_lines(text) {
            edges.extend(index.edge_on(line.trim_ascii()).map_err(|error| error.at_line(number))?);
        }
        Self::from_edges(agents, &edges)
    }
}

/// The agents' positions as names, if the file has only numbers and the agents have none for a name.
///
/// A connected graph lists every agent, so the file counts from 0 exactly if it has a 0.
fn positions(text: &str, agents: &[String]) -> Option<Vec<String>> {
    let is_number = |word: &str| word.bytes().all(|byte| byte.is_ascii_digit());
    let lines = text.lines().filter_map(|line| line.split(['#', '{']).next());
    let words = lines.flat_map(|line| line.split(is_separator));
    if agents.iter().any(|agent| is_number(agent) || agent.starts_with(['#', '{']))
        || !words.clone().all(is_number)
    {
        return None;
    }
    let first = usize::from(!words.into_iter().any(|word| word == "0"));
    Some((first..first + agents.len()).map(|position| position.to_string()).collect())
}

fn is_separator(character: char) -> bool {
    character.is_ascii_whitespace() || character == ',' || character == ';'
}
