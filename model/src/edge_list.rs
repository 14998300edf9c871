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
        let uncommented = without_remarks(line);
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
        let in_quotes = uncommented.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        if let Some((one, other)) = in_quotes.and_then(|pair| pair.split_once(r#"" ""#)) {
            return self.edge(one, other).map(Some);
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
    /// Reads the text of an edge file. A title, a header, and columns other than the agents', are passed over.
    pub fn parse_edges(text: &str, agents: &[String]) -> Result<Self> {
        let lines = numbered_lines(text).map(|(number, line)| (number, line.trim_ascii()));
        let mut lines: Vec<Line> = lines.filter(|(_, line)| line.chars().any(|c| !is_separator(c))).collect();
        let plain = Sheet::of(&lines).map(|sheet| sheet.tidied(&lines, agents));
        if let Some(plain) = &plain {
            lines = plain.iter().map(|(number, line)| (*number, line.as_str())).collect();
        }
        lines.drain(..titles(&lines, agents));
        let header = lines.iter().position(|(_, line)| !line.starts_with('#'));
        if let Some((header, table)) = header.and_then(|at| Some((at, Table::headed(lines[at].1, agents)?))) {
            lines.remove(header);
            if let Some(pairs) = table.pairs(&lines) {
                let pairs: Vec<Line> = pairs.iter().map(|(number, pair)| (*number, pair.as_str())).collect();
                return Self::from_edges(agents, &edges(&pairs, agents)?);
            }
        }
        // A name may end in a number, so the last column is a weight only if the lines cannot be read with it.
        let edges = edges(&lines, agents).or_else(|error| {
            let Some(unweighted) = without_weights(&lines) else { return Err(error) };
            edges(&unweighted, agents)
                .map_err(|other| if other.line() >= error.line() { other } else { error })
        });
        Self::from_edges(agents, &edges?)
    }
}

/// A line's number and text.
type Line<'a> = (usize, &'a str);

fn edges(lines: &[Line], agents: &[String]) -> Result<Vec<(usize, usize)>> {
    let positions = positions(lines, agents);
    let index = AgentIndex::new(positions.as_deref().unwrap_or(agents));
    let edge =
        |&(number, line): &Line| index.edge_on(line).map_err(|error| error.at_line(number)).transpose();
    lines.iter().filter_map(edge).collect()
}

/// A file as a spreadsheet saves it.
struct Sheet {
    separator: char,
    /// It begins with Excel's line `sep=,`.
    is_announced: bool,
}

impl Sheet {
    fn of(lines: &[Line]) -> Option<Self> {
        let first = lines.first()?.1.trim_matches('"');
        if let Some(rest) =
            first.get(..4).filter(|start| start.eq_ignore_ascii_case("sep=")).map(|_| &first[4..])
        {
            // A tab has been trimmed away.
            let separator = rest.chars().next().unwrap_or('\t');
            return Some(Self { separator, is_announced: true });
        }
        let last = lines.iter().rfind(|(_, line)| !line.starts_with('#'))?.1;
        let separator = [';', ','].into_iter().find(|&separator| cells(last, separator).len() > 1)?;
        Some(Self { separator, is_announced: false })
    }

    /// The lines without the announcement, without empty columns, and with a usual separator.
    fn tidied(&self, lines: &[Line], agents: &[String]) -> Vec<(usize, String)> {
        let lines = &lines[usize::from(self.is_announced)..];
        let mut is_used: Vec<bool> = Vec::new();
        for (_, line) in lines.iter().filter(|(_, line)| !line.starts_with('#')) {
            let cells = cells(line, self.separator);
            is_used.resize(is_used.len().max(cells.len()), false);
            is_used.iter_mut().zip(cells).for_each(|(is_used, cell)| *is_used |= !cell.is_empty());
        }
        let is_in_a_name = !self.is_announced && agents.iter().any(|agent| agent.contains(self.separator));
        let separator = if is_separator(self.separator) { self.separator } else { ';' }.to_string();
        let tidy = |line: &str| {
            if is_in_a_name || line.starts_with('#') {
                return line.to_owned();
            }
            let kept = raw_cells(line, self.separator).zip(&is_used).filter(|(_, is_used)| **is_used);
            kept.map(|(cell, _)| cell).collect::<Vec<_>>().join(&separator)
        };
        lines.iter().map(|&(number, line)| (number, tidy(line))).collect()
    }
}

/// How many lines at the top are a title: they name no agent, and are not laid out as an edge or a header.
fn titles(lines: &[Line], agents: &[String]) -> usize {
    const MOST: usize = 20;
    let last = lines.iter().rfind(|(_, line)| !line.starts_with('#')).map_or("", |line| line.1);
    let separator = [';', ',', '\t'].into_iter().find(|&separator| last.contains(separator)).unwrap_or(' ');
    let is_agent = |word: &str| agents.iter().any(|agent| agent == word.trim_matches('"'));
    let is_header = |line: &Line| !line.1.starts_with('#') && Table::headed(line.1, agents).is_some();
    let is_prose = |line: &str| {
        let mut words = line.split(is_separator).filter(|word| !word.is_empty());
        // Agents may be given by their positions.
        let is_counted = words.clone().take(2).all(|word| word.trim_matches('"').parse::<usize>().is_ok());
        let names_an_agent = words.any(is_agent) || cells(line, separator).into_iter().any(is_agent);
        !is_counted && !names_an_agent && AgentIndex::new(agents).edge_on(line).is_err()
    };
    let top = lines.iter().take(MOST).take_while(|(_, line)| line.starts_with('#') || is_prose(line)).count();
    let filled = |line: &str| cells(line, separator).into_iter().filter(|cell| !cell.is_empty()).count();
    // Without a header, two cells are more likely an edge with two wrong names.
    let is_title = |(_, line): &&Line| {
        line.starts_with('#') || filled(line) == 1 || (separator == ' ' && filled(line) > 3)
    };
    lines[..top]
        .iter()
        .rposition(is_header)
        .unwrap_or_else(|| lines[..top].iter().take_while(is_title).count())
}

/// The layout that a header such as `source,target,km` announces.
struct Table {
    separator: char,
    width: usize,
    /// The columns that hold the agents.
    ends: [usize; 2],
}

impl Table {
    fn headed(line: &str, agents: &[String]) -> Option<Self> {
        const TITLES: &str = "source target src dst dest destination from to node agent vertex neighbour neighbor \
                              start end u v i j";
        let is_title = |cell: &str| {
            let stem = cell.split(|c: char| !c.is_alphabetic()).next().unwrap_or(cell);
            TITLES.split(' ').any(|title| title.eq_ignore_ascii_case(stem))
        };
        let separator = [';', ',', '\t', ' '].into_iter().find(|&separator| line.contains(separator))?;
        let cells = cells(line, separator);
        let mut ends = (0..cells.len()).filter(|&column| is_title(cells[column]));
        let table = Self { separator, width: cells.len(), ends: [ends.next()?, ends.next()?] };
        // `agent1 agent9` is an edge with a slip in it, and `node 1, node 2` may be an edge.
        let mut words = line.split(is_separator).chain(cells);
        words.all(|word| agents.iter().all(|agent| agent != word)).then_some(table)
    }

    /// Each line cut down to its two agents, if all lines have the header's columns.
    fn pairs(&self, lines: &[Line]) -> Option<Vec<(usize, String)>> {
        let pair = |&(number, line): &Line| {
            let cells = Some(cells(line, self.separator)).filter(|cells| cells.len() == self.width)?;
            Some((number, format!(r#""{}" "{}""#, cells[self.ends[0]], cells[self.ends[1]])))
        };
        lines.iter().filter(|(_, line)| !line.starts_with('#')).map(pair).collect()
    }
}

/// Cuts at each `separator` outside double quotes.
fn raw_cells(line: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut in_quotes = false;
    line.split(move |character: char| {
        in_quotes ^= character == '"';
        character == separator && !in_quotes
    })
}

fn cells(line: &str, separator: char) -> Vec<&str> {
    raw_cells(line, separator).map(|cell| cell.trim_ascii().trim_matches('"')).collect()
}

/// The lines without their last number, if every line but the comments has one.
fn without_weights<'a>(lines: &[Line<'a>]) -> Option<Vec<Line<'a>>> {
    let unweighted = |&(number, line): &Line<'a>| {
        let (edge, weight) =
            without_remarks(line).trim_end_matches(is_separator).rsplit_once(is_separator)?;
        // A spreadsheet that separates by semicolons writes a decimal comma.
        let edge =
            edge.rsplit_once(';').filter(|(names, _)| names.contains(';')).map_or(edge, |(names, _)| names);
        let has_two_names = edge.trim_matches(is_separator).contains(is_separator);
        (has_two_names && weight.trim_matches('"').parse::<f64>().is_ok()).then_some((number, edge))
    };
    lines.iter().filter(|(_, line)| !line.starts_with('#')).map(unweighted).collect()
}

/// networkx ends each line with the edge's attributes, in braces.
fn without_remarks(line: &str) -> &str {
    let line = line.split(" #").next().unwrap_or(line).trim_ascii_end();
    line.rsplit_once('{').filter(|_| line.ends_with('}')).map_or(line, |(edge, _)| edge)
}

/// The agents' positions as names, if the file has only numbers and the agents have none for a name.
///
/// A connected graph lists every agent, so the file counts from 0 exactly if it has a 0.
fn positions(lines: &[Line], agents: &[String]) -> Option<Vec<String>> {
    let is_number = |word: &str| word.bytes().all(|byte| byte.is_ascii_digit());
    let lines = lines.iter().filter_map(|(_, line)| line.split(['#', '{']).next());
    let words = lines.flat_map(|line| line.split(is_separator)).map(|word| word.trim_matches('"'));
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
