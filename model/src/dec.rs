//! GCG's .dec format, which says which rows and variables form each block.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::{Result, Warnings, quoted, refuse, suggestion, suggestion_or};
use crate::name_index::NameIndex;
use crate::text::{is_one_of, numbered_lines};
use crate::{InputError, Model, derived};

/// Where a line of the file puts a row or variable: in the block of that number, or in the master.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub block: Option<usize>,
    pub line: usize,
}

/// The place of each row and variable of a model that the file lists.
pub(crate) struct Places {
    pub rows: Vec<Option<Place>>,
    pub variables: Vec<Option<Place>>,
    pub warnings: Warnings,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Keyword {
    Presolved,
    /// Says how GCG completes a partial decomposition. Unlisted rows are always resources here.
    Flag,
    BlockCount,
    BlockRows,
    BlockVariables,
    MasterRows,
    MasterVariables,
}

const KEYWORDS: &[(&[&str], Keyword)] = &[
    (&["PRESOLVED"], Keyword::Presolved),
    (&["CONSDEFAULTMASTER", "INCOMPLETE"], Keyword::Flag),
    (&["NBLOCKS"], Keyword::BlockCount),
    (&["BLOCK", "BLOCKCONSS", "BLOCKCONS"], Keyword::BlockRows),
    (&["BLOCKVARS", "BLOCKVAR"], Keyword::BlockVariables),
    (&["MASTERCONSS", "MASTERCONS"], Keyword::MasterRows),
    (&["MASTERVARS", "MASTERVAR"], Keyword::MasterVariables),
    (&["STATICVARS", "STATICVAR"], Keyword::MasterVariables),
    (&["LINKINGVARS", "LINKINGVAR"], Keyword::MasterVariables),
];

const VARIABLE: &str = "variable";

pub(crate) fn parse(text: &str, model: &Model) -> Result<Places> {
    let mut reader = Reader {
        rows: Listing::new("row", model.rows.iter().map(|row| row.name.as_str()).collect()),
        variables: Listing::new(VARIABLE, model.variables.iter().map(|v| v.name.as_str()).collect()),
        section: None,
        awaiting_number: None,
        block: None,
        block_count: None,
        blocks: BTreeSet::new(),
    };
    let mut last = 1;
    for (number, line) in numbered_lines(text) {
        reader.read_line(line.trim_ascii(), number).map_err(|error| error.at_line(number))?;
        last = number;
    }
    if let Some(keyword) = reader.awaiting_number {
        let cause =
            format!("the file ends before the number that {keyword} needs, so it is probably truncated");
        return Err(InputError::new(cause).at_line(last));
    }
    if reader.section.is_none() {
        refuse!("the file is empty; list each agent's rows under `BLOCK 1`, `BLOCK 2` and so on");
    }
    let mut warnings = Warnings::default();
    if let Some(count) = reader.block_count.filter(|&count| count != reader.blocks.len()) {
        warnings.add("count", last, || {
            format!("NBLOCKS is {count}, but {} are listed; unlisted rows are resources", reader.blocks.len())
        });
    }
    Ok(Places { rows: reader.rows.places, variables: reader.variables.places, warnings })
}

/// The model's rows, or its variables.
struct Listing<'a> {
    noun: &'static str,
    names: Vec<&'a str>,
    /// Filled on first use, as few files list variables.
    indices: NameIndex,
    /// The names that several rows have.
    repeated: FxHashSet<&'a str>,
    /// The rows that were added for each ordered set or indicator constraint, which go where it is listed.
    added: FxHashMap<&'a str, Vec<usize>>,
    places: Vec<Option<Place>>,
}

impl<'a> Listing<'a> {
    fn new(noun: &'static str, names: Vec<&'a str>) -> Self {
        let (indices, repeated, added) = Default::default();
        Self { noun, indices, repeated, added, places: vec![None; names.len()], names }
    }

    fn find(&mut self, name: &str) -> Option<usize> {
        if self.indices.is_empty() {
            (self.indices, self.repeated) = NameIndex::with_repeats(self.names.len(), |at| self.names[at]);
            for (index, &name) in self.names.iter().enumerate() {
                if let Some(constraint) = derived::constraint_of(name) {
                    self.added.entry(constraint).or_default().push(index);
                }
            }
        }
        self.indices.find(name, |index| self.names[index]).or_else(|| self.added.get(name)?.first().copied())
    }

    fn put(&mut self, name: &str, place: Place) -> Result<()> {
        let noun = self.noun;
        let Some(index) = self.find(name) else {
            let known = self.names.iter().chain(KEYWORDS.iter().map(|(words, _)| &words[0])).copied();
            let hint = suggestion_or(name, known, || "check that this file belongs to the model".to_owned());
            refuse!("the model has no {noun} {}{hint}", quoted(name));
        };
        // Unlisted rows are resources too, so in the master it does not matter which row is meant.
        if self.repeated.contains(name) && place.block.is_some() {
            refuse!(
                "the model has several rows named {}, so it is unclear which is in this block; give each a name \
                 of its own, or split with --coupling",
                quoted(name)
            );
        }
        for &added in self.added.get(name).into_iter().flatten() {
            self.places[added].get_or_insert(place);
        }
        let first = *self.places[index].get_or_insert(place);
        // A variable of several blocks stays with the first, and each other whose rows use it gets a copy.
        if first.block != place.block && self.noun == VARIABLE {
            self.places[index] =
                [first, place].into_iter().find(|place| place.block.is_none()).or(Some(first));
        } else if first.block != place.block {
            let [here, there] = [place, first]
                .map(|place| place.block.map_or("the master".into(), |block| format!("block {block}")));
            refuse!("{noun} {} is in {here} and, on line {}, in {there}; keep one", quoted(name), first.line);
        }
        Ok(())
    }
}

struct Reader<'a> {
    rows: Listing<'a>,
    variables: Listing<'a>,
    section: Option<Keyword>,
    awaiting_number: Option<&'static str>,
    block: Option<usize>,
    block_count: Option<usize>,
    blocks: BTreeSet<usize>,
}

impl<'a> Reader<'a> {
    fn listing(&mut self) -> Option<&mut Listing<'a>> {
        match self.section.filter(|_| self.awaiting_number.is_none())? {
            Keyword::BlockRows | Keyword::MasterRows => Some(&mut self.rows),
            Keyword::BlockVariables | Keyword::MasterVariables => Some(&mut self.variables),
            _ => None,
        }
    }

    fn read_line(&mut self, line: &str, number: usize) -> Result<()> {
        // A name may hold spaces or backslashes, or spell a keyword, if it stands alone and is new.
        let place = Place { block: self.block, line: number };
        if let Some(listing) = self.listing()
            && let Some(index) = listing.find(line)
            && listing.places[index].is_none()
        {
            return listing.put(line, place);
        }
        let uncommented = line.split('\\').next().unwrap_or_default();
        uncommented.split_ascii_whitespace().try_for_each(|word| self.read_word(word, number))
    }

    fn read_word(&mut self, word: &str, line: usize) -> Result<()> {
        if let Some(keyword) = self.awaiting_number.take() {
            let Ok(number) = word.parse() else {
                refuse!("{keyword} needs a whole number, not {}", quoted(word))
            };
            return self.read_number(number);
        }
        if let Some(&(words, keyword)) = KEYWORDS.iter().find(|(words, _)| is_one_of(word, words)) {
            let is_master = matches!(keyword, Keyword::MasterRows | Keyword::MasterVariables);
            (self.section, self.block, self.awaiting_number) =
                (Some(keyword), None, (!is_master).then_some(words[0]));
            return Ok(());
        }
        let place = Place { block: self.block, line };
        let Some(listing) = self.listing() else {
            let hint = suggestion(word, KEYWORDS.iter().map(|(words, _)| words[0]));
            refuse!("expected a keyword such as NBLOCKS or BLOCK, found {}{hint}", quoted(word));
        };
        listing.put(word, place)
    }

    fn read_number(&mut self, number: usize) -> Result<()> {
        match self.section {
            Some(Keyword::Presolved) if number != 0 => refuse!(
                "PRESOLVED {number} describes GCG's presolved problem, whose rows differ from the model's; \
                 write the decomposition of the original problem"
            ),
            Some(Keyword::BlockCount) => self.block_count = Some(number),
            Some(Keyword::BlockRows | Keyword::BlockVariables) => {
                if let Some(count) = self.block_count.filter(|&count| number > count) {
                    refuse!("there is a block {number}, but NBLOCKS is {count}; correct one of them");
                }
                self.block = Some(number);
                self.blocks.insert(number);
            }
            _ => {}
        }
        Ok(())
    }
}
