//! Recognises the headers of an MPS file.

use super::products::Listing;
use crate::error::{Result, refuse};
use crate::text::is_one_of;
use crate::{lp, number};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Section {
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    RightSides,
    Ranges,
    Bounds,
    Sets,
    Indicators,
    Products(Listing),
    End,
}

const SECTIONS: &[(&[&str], Section)] = &[
    (&["NAME"], Section::Name),
    (&["OBJSENSE", "OBJSENS"], Section::Sense),
    (&["OBJNAME"], Section::ObjectiveName),
    (&["ROWS", "LAZYCONS", "USERCUTS"], Section::Rows),
    (&["COLUMNS"], Section::Columns),
    (&["RHS"], Section::RightSides),
    (&["RANGES"], Section::Ranges),
    (&["BOUNDS"], Section::Bounds),
    (&["SOS", "SETS"], Section::Sets),
    (&["INDICATORS"], Section::Indicators),
    (&["QUADOBJ", "QSECTION", "QUADS"], Section::Products(Listing::Triangle)),
    (&["QMATRIX", "QCMATRIX"], Section::Products(Listing::Whole)),
    (&["ENDATA"], Section::End),
];

const UNSUPPORTED: &[(&[&str], &str)] = &[
    (&["CSECTION"], "conic constraints"),
    (&["GENCONS"], "general constraints"),
    (&["PWLOBJ", "PWLNAM", "PWLCON"], "piecewise-linear functions"),
    (&["SCENARIOS"], "scenarios"),
];

/// The section that this line begins, if any. Rows and columns may bear a section's name.
pub(super) fn header(line: &str, fields: &[&str], before_rows: bool) -> Result<Option<Section>> {
    let at_margin = !line.starts_with([' ', '\t']);
    let has_header_shape = match *fields {
        [_] => true,
        _ if before_rows => true,
        [_, second] if at_margin => number::parse(second).is_err(),
        [_, second] => second.starts_with(['M', 'm']) && lp::sense_of(second).is_some(),
        [first, ..] => at_margin && first == "CSECTION",
        [] => false,
    };
    if !has_header_shape {
        return Ok(None);
    }
    let word = fields[0];
    if let Some((_, what)) = UNSUPPORTED.iter().find(|(words, _)| is_one_of(word, words)) {
        refuse!("the {word} section holds {what}, which haggle does not solve; restate them as linear rows");
    }
    Ok(SECTIONS.iter().find(|(words, _)| is_one_of(word, words)).map(|&(_, section)| section))
}

impl Section {
    pub fn is_preamble(self) -> bool {
        matches!(self, Self::Name | Self::Sense | Self::ObjectiveName)
    }
}
