//! Recognises the keywords of an LP file.

use super::scanner::Scanner;
use crate::Sense;
use crate::parsed::OrderedSet;
use crate::text::is_one_of;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Section {
    Objective(Sense),
    Rows,
    Bounds,
    Integers,
    Binaries,
    SemiContinuous,
    SemiIntegers,
    Sets,
    Unsupported(&'static str),
    End,
}

pub(crate) fn sense_of(word: &str) -> Option<Sense> {
    if is_one_of(word, &["min", "minimize", "minimise", "minimum"]) {
        return Some(Sense::Minimize);
    }
    is_one_of(word, &["max", "maximize", "maximise", "maximum"]).then_some(Sense::Maximize)
}

const TWO_WORDS: &[(&str, &[&str], Section)] = &[
    ("subject", &["to", "to:"], Section::Rows),
    ("such", &["that", "that:"], Section::Rows),
    ("lazy", &["constraints"], Section::Rows),
    ("user", &["cuts"], Section::Rows),
    (
        "general",
        &["constraints", "constraint", "constrs", "constr"],
        Section::Unsupported("general constraints"),
    ),
    ("semi", &["continuous"], Section::SemiContinuous),
];

const ONE_WORD: &[(&[&str], Section)] = &[
    (&["st", "s.t.", "st.", "s.t", "s.t.:", "subjectto"], Section::Rows),
    (&["bounds", "bound"], Section::Bounds),
    (&["general", "generals", "gen", "integer", "integers", "int"], Section::Integers),
    (&["binary", "binaries", "bin"], Section::Binaries),
    (&["semi-continuous", "semicontinuous", "semi", "semis"], Section::SemiContinuous),
    (&["semi-integer", "semi-integers"], Section::SemiIntegers),
    (&["sos", "sos1", "sos2"], Section::Sets),
    (&["gencons", "genconstrs"], Section::Unsupported("general constraints")),
    (&["pwlobj", "pwl"], Section::Unsupported("piecewise-linear functions")),
    (&["scenario"], Section::Unsupported("scenarios")),
    (&["end"], Section::End),
];

/// The section whose keyword comes next, and the scanner past it. The word may still be a name.
pub(super) fn keyword(mut scanner: Scanner<'_>) -> Option<(Section, Scanner<'_>)> {
    // No keyword is this long, and a word may be as long as its line.
    if scanner.rest.len() > 20 && !scanner.rest.as_bytes()[..20].iter().any(|b| *b <= b' ' || *b == b'\\') {
        return None;
    }
    let word = scanner.word();
    for (first, seconds, section) in TWO_WORDS {
        if word.eq_ignore_ascii_case(first)
            && !scanner.starts_line()
            && is_one_of(scanner.peek_word(), seconds)
        {
            scanner.word();
            // Gurobi gives lazy constraints a level.
            let mut ahead = scanner;
            if *first == "lazy"
                && !ahead.starts_line()
                && ahead.word().parse::<i8>().is_ok()
                && ahead.starts_line()
            {
                scanner = ahead;
            }
            return Some((*section, scanner));
        }
    }
    let listed = ONE_WORD.iter().find(|(words, _)| is_one_of(word, words)).map(|&(_, section)| section);
    listed.or_else(|| sense_of(word).map(Section::Objective)).map(|section| (section, scanner))
}

/// The name and width in `[NAME:] S1::`, and the scanner past it.
pub(super) fn set_heading(scanner: Scanner<'_>) -> Option<(&str, usize, Scanner<'_>)> {
    let mut labelled = scanner;
    let label = labelled.label()?;
    [("", scanner), (label, labelled)].into_iter().find_map(|(name, mut ahead)| {
        let width = OrderedSet::width_of(ahead.name()?)?;
        ahead.symbol("::").then_some((name, width, ahead))
    })
}
