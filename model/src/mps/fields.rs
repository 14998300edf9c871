//! Cuts a line of an MPS file into its fields.

use crate::error::{Result, refuse};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Layout {
    /// Blanks separate the fields.
    Free,
    /// Fields begin in columns 2, 5, 15, 25, 40 and 50, and names may hold spaces.
    Fixed,
}

/// More than any valid line has.
const MOST_FIELDS: usize = 8;

pub(super) fn split_free<'a>(line: &'a str, fields: &mut Vec<&'a str>) {
    fields.clear();
    fields.extend(line.split_ascii_whitespace().take(MOST_FIELDS));
}

/// Leaves blank fields out. The last number of a line may run past its field.
pub(super) fn split_fixed<'a>(
    line: &'a str,
    fields: &mut Vec<&'a str>,
    begins_comment: impl Fn(&str) -> bool,
) -> Result<()> {
    let offset = |column| line.char_indices().nth(column).map_or(line.len(), |(offset, _)| offset);
    let columns = |from, to| line[offset(from)..offset(to)].trim_ascii();
    let blank = |from, to| columns(from, to).is_empty();
    let has_comment =
        |&column: &usize| columns(column, column + 1) == "$" && begins_comment(columns(column, column + 8));
    if let Some(column) = [14, 39].into_iter().find(has_comment) {
        return split_fixed(&line[..offset(column)], fields, begins_comment);
    }
    fields.clear();
    fields.extend([columns(1, 3), columns(4, 12), columns(14, 22)]);
    let mut aligned = blank(0, 1) && blank(3, 4) && blank(12, 14) && blank(22, 23);
    if blank(36, 39) {
        aligned &= blank(47, 48);
        // Columns 73 to 80 are for a card's number.
        fields.extend([columns(23, 36), columns(39, 47), columns(48, 72)]);
    } else {
        fields.push(columns(23, 72));
    }
    if !aligned {
        refuse!("a field is outside its columns, which matter in a file whose names hold spaces");
    }
    fields.retain(|field| !field.is_empty());
    Ok(())
}
