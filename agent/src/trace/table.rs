//! The rows of a trace: one for each round, agent and resource.

use std::{borrow::Cow, fs::File, io, path::Path};

use haggle_model::Resource;
use haggle_negotiation::trace::{Entry, Recovery};
use serde::{Deserialize, Serialize};

pub const HEADER: &str = "round,agent,resource,price,allocation,usage,cost,violation\n";

/// The last three cells are empty where the agent recovered no point.
#[derive(Serialize, Deserialize)]
struct Row<'a> {
    round: u64,
    agent: Cow<'a, str>,
    resource: Cow<'a, str>,
    price: f64,
    allocation: f64,
    usage: Option<f64>,
    cost: Option<f64>,
    violation: Option<f64>,
}

/// Puts an apostrophe before a name that a spreadsheet would run as a formula. A name that begins with one gets
/// another, so that a reader can always undo this.
pub fn as_text(name: &str) -> Cow<'_, str> {
    let is_special = name.starts_with('\'') || name.trim_start().starts_with(['=', '+', '-', '@']);
    if is_special { format!("'{name}").into() } else { name.into() }
}

/// The lines of one agent's entry.
pub fn rows(entry: &Entry, agent: &str, resources: &[Resource]) -> io::Result<Vec<u8>> {
    // Far less than the default, as there is a writer for every agent and round.
    const BUFFER_BYTES: usize = 256;
    let mut lines =
        csv::WriterBuilder::new().has_headers(false).buffer_capacity(BUFFER_BYTES).from_writer(Vec::new());
    let recovery = entry.recovery.as_ref();
    for (s, resource) in resources.iter().enumerate() {
        lines.serialize(Row {
            round: entry.round,
            agent: as_text(agent),
            resource: as_text(&resource.name),
            price: entry.prices[s],
            allocation: entry.allocation[s],
            usage: recovery.map(|recovery| recovery.usage[s]),
            cost: recovery.map(|recovery| recovery.cost),
            violation: recovery.map(|recovery| recovery.violation),
        })?;
    }
    lines.into_inner().map_err(csv::IntoInnerError::into_error)
}

/// Reads back the trace of one agent.
pub struct Reader {
    rows: csv::DeserializeRecordsIntoIter<File, Row<'static>>,
    agent: usize,
    resources: usize,
}

impl Reader {
    /// `agent` is its position in the network.
    pub fn open(path: &Path, agent: usize, resources: usize) -> io::Result<Self> {
        Ok(Self { rows: csv::Reader::from_path(path)?.into_deserialize(), agent, resources })
    }

    /// The next entry, which must be that of `round`.
    pub fn entry(&mut self, round: u64) -> io::Result<Entry> {
        let rows: Vec<Row> = self.rows.by_ref().take(self.resources).collect::<Result<_, _>>()?;
        if rows.len() < self.resources || rows.iter().any(|row| row.round != round) {
            return Err(io::Error::other(format!("round {round} is missing")));
        }
        let recovery = |first: &Row| {
            let usage = rows.iter().map(|row| row.usage).collect::<Option<_>>()?;
            Some(Recovery { usage, cost: first.cost?, violation: first.violation? })
        };
        Ok(Entry {
            round,
            agent: self.agent,
            prices: rows.iter().map(|row| row.price).collect(),
            allocation: rows.iter().map(|row| row.allocation).collect(),
            recovery: rows.first().and_then(recovery),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text_and_entries_come_back_whole() {
        let resources = ["a,\"b\"", "'c"].map(|name| Resource { name: name.into(), lower: 0.0, upper: 1.0 });
        let recovery = Some(Recovery { usage: vec![1.0, 0.0], cost: -0.1, violation: 1e-300 });
        let first =
            Entry { round: 1, agent: 7, prices: vec![0.5, 0.0], allocation: vec![2.0, 3.0], recovery };
        let second = Entry { round: 2, recovery: None, ..first.clone() };
        let lines = [&first, &second]
            .map(|entry| String::from_utf8(rows(entry, "=1+1", &resources).unwrap()).unwrap());
        assert_eq!(lines[1], "2,'=1+1,\"a,\"\"b\"\"\",0.5,2.0,,,\n2,'=1+1,''c,0.0,3.0,,,\n");

        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, HEADER.to_owned() + &lines.concat()).unwrap();
        let mut reader = Reader::open(file.path(), 7, 2).unwrap();
        assert_eq!([1, 2].map(|round| reader.entry(round).unwrap()), [first, second]);
        assert_eq!(reader.entry(3).unwrap_err().to_string(), "round 3 is missing");
    }
}
