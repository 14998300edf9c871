//! What modelling tools make of a row's name when they write a file.

use std::borrow::Cow;

use crate::Model;

/// The name without Pyomo's wrapper, as in `c_u_power_`, or linopy's running number, as in `power#7`.
pub(crate) fn undecorated(name: &str) -> &str {
    const PYOMO_PREFIXES: [&str; 5] = ["c_u_", "c_l_", "c_e_", "r_l_", "r_u_"];
    let unwrapped = PYOMO_PREFIXES.iter().find_map(|prefix| name.strip_prefix(prefix)?.strip_suffix('_'));
    unwrapped.or_else(|| unnumbered(name)).unwrap_or(name)
}

/// The name before linopy's running number, if it has one.
pub(crate) fn unnumbered(name: &str) -> Option<&str> {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    stem.strip_suffix('#').filter(|_| stem.len() < name.len())
}

pub(crate) fn is_from_linopy(model: &Model) -> bool {
    !model.variables.is_empty() && model.variables.iter().all(|variable| unnumbered(&variable.name).is_some())
}

/// The name's words, joined by `_`. Tools write `grid[1,a]` as `grid(1_a)`, `grid_1,a_` or `grid_(1,_'a')`,
/// and all of these give `grid_1_a`.
pub fn words(name: &str) -> String {
    words_keeping(undecorated(name), "")
}

/// As [`words`] of a name that has no decoration, with the characters `kept` taken as letters.
pub(crate) fn words_keeping(name: &str, kept: &str) -> String {
    let name = &*with_times_apart(name);
    let words =
        name.split(|c: char| !c.is_alphanumeric() && !kept.contains(c)).filter(|word| !word.is_empty());
    let joined = words.collect::<Vec<_>>().join("_");
    if joined.is_empty() { name.to_owned() } else { joined }
}

/// Puts `_` between a date and its time of day, where ISO 8601 has a `T` and linopy's export nothing.
fn with_times_apart(name: &str) -> Cow<'_, str> {
    const DATE: &str = "0000-00-00";
    let fits = |text: &str, form: &str| {
        let is_alike = |(byte, wanted): (u8, u8)| byte == wanted || (wanted == b'0' && byte.is_ascii_digit());
        text.len() >= form.len() && text.bytes().zip(form.bytes()).all(is_alike)
    };
    if !name.contains(':') {
        return name.into();
    }
    let (mut apart, mut rest) = (String::new(), name);
    while let Some(first) = rest.chars().next() {
        let after_date = fits(rest, DATE).then(|| &rest[DATE.len()..]);
        let time = after_date.map(|time| time.strip_prefix('T').unwrap_or(time));
        if let Some(time) = time.filter(|time| fits(time, "00:00")) {
            apart.extend([&rest[..DATE.len()], "_"]);
            rest = time;
        } else {
            apart.push(first);
            rest = &rest[first.len_utf8()..];
        }
    }
    apart.into()
}

/// Whether two names of the same [`words`] differ only as tools make them differ. `grid[-1]` is not `grid[1]`,
/// and `line[n_1,2]` is not `line[n,1_2]`. python/haggle/_names.py has the same rules.
pub(crate) fn may_be_one_name(one: &str, other: &str) -> bool {
    // Pyomo's export writes `_` for a comma, and so do people.
    let has_its_commas =
        |name: &str| name.contains([',', '[']) || unnumbered(name).is_some_and(|stem| stem.contains('('));
    let with_commas = has_its_commas(one) && has_its_commas(other);
    gaps(one).iter().zip(&gaps(other)).all(|(one, other)| {
        !(with_commas && one.parts != other.parts || one.excludes(other) || other.excludes(one))
    })
}

/// What stands before, between or after the words of a name.
struct Gap {
    length: usize,
    /// Signs and other punctuation, apart from what only separates.
    marks: String,
    /// Between two parts of an index.
    parts: bool,
    is_minus: bool,
    /// A tool has written `_` where a minus sign may have been.
    may_be_minus: bool,
}

impl Gap {
    fn excludes(&self, other: &Self) -> bool {
        let marks_differ = other.length == 0 || (!other.marks.is_empty() && other.marks != self.marks);
        let has_no_sign = !other.is_minus && !other.may_be_minus;
        (!self.marks.is_empty() && marks_differ)
            || (has_no_sign && (self.is_minus || (self.may_be_minus && self.length != other.length)))
    }
}

fn gaps(name: &str) -> Vec<Gap> {
    let name = with_times_apart(undecorated(name));
    // PuLP writes the index (1, 2) as `_(1,_2)`, and no tool leaves a square bracket.
    let (is_tuple, is_unchanged) = (name.contains("_("), name.contains('['));
    let (mut gaps, mut rest) = (Vec::new(), &*name);
    loop {
        let (text, after) = rest.split_at(rest.find(char::is_alphanumeric).unwrap_or(rest.len()));
        let length = text.chars().count();
        let is_signed = after.starts_with(char::is_numeric) && (length > 1 || gaps.is_empty());
        let is_lost = text.ends_with('_') && !is_unchanged && !(is_tuple && text.ends_with(",_"));
        gaps.push(Gap {
            length,
            marks: text.replace(|c: char| c.is_whitespace() || "_,'\"()[]".contains(c), ""),
            parts: !after.is_empty() && [",", "][", ")("].iter().any(|mark| text.contains(mark)),
            is_minus: is_signed && text.ends_with('-'),
            may_be_minus: is_signed && is_lost,
        });
        if after.is_empty() {
            return gaps;
        }
        rest = after.trim_start_matches(char::is_alphanumeric);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_tools_spelling_has_the_same_words() {
        for name in ["grid[1,a]", "c_u_grid(1_a)_", "grid(1,a)#17", "grid_(1,_'a')", "grid_1,a_", "grid-1 a"]
        {
            assert_eq!(words(name), "grid_1_a", "{name}");
        }
        assert_eq!(["grid1", "Grid_1", "grid#", "#"].map(words), ["grid1", "Grid_1", "grid", "#"]);
    }
}
