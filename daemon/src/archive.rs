//! A daemon's past runs: one record for each, and only the latest are kept.

use std::collections::BTreeMap;

use crate::{DaemonError, DataFolder};

/// Four days of hourly runs.
pub const RUNS_KEPT_BY_DEFAULT: usize = 100;

/// Followed by the run's number.
const PREFIX: &str = "history-";

pub struct Archive {
    shelf: Shelf,
    keep: usize,
    /// Its record stays, however many what-if runs follow it.
    current_run: u64,
}

enum Shelf {
    Folder(DataFolder),
    Memory(BTreeMap<u64, Vec<u8>>),
}

impl Archive {
    /// Without a folder, the records last as long as the process.
    pub fn open(folder: Option<&DataFolder>, keep: usize, current_run: u64) -> Self {
        let shelf = folder.map_or(Shelf::Memory(BTreeMap::new()), |all| Shelf::Folder(all.section(PREFIX)));
        if let Shelf::Folder(folder) = &shelf {
            folder.discard_drafts();
        }
        let mut archive = Self { shelf, keep, current_run };
        archive.prune();
        archive
    }

    pub fn keeps_any(&self) -> bool {
        self.keep > 0
    }

    /// In increasing order.
    pub fn runs(&self) -> Vec<u64> {
        let mut runs: Vec<u64> = match &self.shelf {
            Shelf::Folder(folder) => folder.names().iter().filter_map(|name| name.parse().ok()).collect(),
            Shelf::Memory(records) => records.keys().copied().collect(),
        };
        runs.sort_unstable();
        runs
    }

    /// The record as `decode` makes it. A damaged one costs nothing but itself, so the advice is to remove it.
    pub fn read<T>(&self, run: u64, decode: impl FnOnce(&[u8]) -> Option<T>) -> Result<Option<T>, String> {
        let unreadable =
            || format!("the record of run {run} is unreadable; remove {PREFIX}{run} from the data folder");
        let bytes = match &self.shelf {
            Shelf::Folder(folder) => folder.read(&run.to_string()).map_err(|error| {
                tracing::warn!(%error, "cannot read a past run");
                unreadable()
            })?,
            Shelf::Memory(records) => records.get(&run).cloned(),
        };
        bytes.map(|bytes| decode(&bytes).ok_or_else(unreadable)).transpose()
    }

    /// A failure is only logged, since no run depends on the history.
    pub fn write(&mut self, run: u64, is_what_if: bool, record: Vec<u8>) {
        if !is_what_if {
            self.current_run = self.current_run.max(run);
        }
        match self.store(run, record) {
            Ok(()) => self.prune(),
            Err(error) => tracing::warn!(run, %error, "cannot add the run to the history"),
        }
    }

    fn store(&mut self, run: u64, record: Vec<u8>) -> Result<(), DaemonError> {
        match &mut self.shelf {
            _ if self.keep == 0 => {}
            Shelf::Folder(folder) => folder.write(&run.to_string(), &record)?,
            Shelf::Memory(records) => drop(records.insert(run, record)),
        }
        Ok(())
    }

    fn prune(&mut self) {
        let spared = self.keeps_any().then_some(self.current_run);
        for run in self.runs().into_iter().rev().skip(self.keep).filter(|&run| Some(run) != spared) {
            match &mut self.shelf {
                Shelf::Folder(folder) => folder.discard(&run.to_string()),
                Shelf::Memory(records) => drop(records.remove(&run)),
            }
        }
    }
}

/// Of these increasing numbers, the `last` ones above `after`; or all above it, if `last` is 0.
pub fn latest_runs(mut runs: Vec<u64>, after: u64, last: u32) -> Vec<u64> {
    runs.retain(|&run| run > after);
    let skipped = if last == 0 { 0 } else { runs.len().saturating_sub(last as usize) };
    runs.split_off(skipped)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_latest_runs_and_the_current_one_are_kept() {
        let temp = tempfile::tempdir().unwrap();
        let folder = DataFolder::open(temp.path(), "agent", false).unwrap();
        for folder in [None, Some(&folder)] {
            let mut archive = Archive::open(folder, 2, 0);
            (1..=11).for_each(|run| archive.write(run, run > 8, vec![run as u8]));
            assert_eq!(archive.runs(), [8, 10, 11]);
            assert_eq!(archive.read(10, |bytes| Some(bytes.to_vec())), Ok(Some(vec![10])));
        }
        std::fs::write(temp.path().join("history-12.new"), "cut off by a crash").unwrap();
        assert_eq!(Archive::open(Some(&folder), 1, 8).runs(), [8, 11]);
        assert!(Archive::open(Some(&folder), 0, 8).runs().is_empty());
        assert_eq!(folder.names(), ["lock"]);
    }
}
