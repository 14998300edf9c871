//! The rows and variables that haggle adds to a model. Their names say what they are, so that a model
//! that was written to a file and read again still knows them.

use rustc_hash::FxHashMap;

use crate::Model;

/// In the name of each binary that chooses which members of an ordered set may be non-zero.
pub(crate) const WINDOW: &str = "~sos_window";
/// In the name of the row that allows one window.
pub(crate) const CHOICE: &str = "~sos_choice";
/// In the name of each row that holds a member at zero outside the chosen window.
pub(crate) const LINK: &str = "~sos_link";
/// In the name of the second row that a two-sided indicator constraint needs.
pub(crate) const OTHER_SIDE: &str = "~if_side";
/// In the name of an agent's copy of a shared variable.
pub(crate) const COPY: &str = "~copy";
/// In the name of the resource that holds a copy equal to its original.
pub(crate) const TIE: &str = "~tie";
/// In the name of the variable, fixed at 1, whose terms are an agent's fixed loads.
pub(crate) const LOAD: &str = "~load";

/// `ORIGIN` + `role` + `number`.
pub(crate) fn name(origin: &str, role: &str, number: usize) -> String {
    format!("{origin}{role}{number}")
}

/// The `ORIGIN` of a [`name`] with this role.
pub(crate) fn origin<'a>(name: &'a str, role: &str) -> Option<&'a str> {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    stem.strip_suffix(role).filter(|_| stem.len() < name.len())
}

/// The ordered set or indicator constraint that a row was added for.
pub(crate) fn constraint_of(row: &str) -> Option<&str> {
    [CHOICE, LINK, OTHER_SIDE].into_iter().find_map(|role| origin(row, role))
}

/// Whether haggle added this variable, to state an ordered set or a fixed load, or as a copy of a shared variable.
pub fn is_added_variable(name: &str) -> bool {
    [WINDOW, COPY, LOAD].into_iter().any(|role| origin(name, role).is_some())
}

/// Gives the added variables that `values` lacks the values that suit the rest best.
pub(crate) fn complete(model: &Model, columns: &FxHashMap<&str, usize>, values: &mut [Option<f64>]) {
    for (column, variable) in model.variables.iter().enumerate() {
        if let Some(&original) = origin(&variable.name, COPY).and_then(|name| columns.get(name)) {
            values[column] = values[column].or(values[original]);
        } else if origin(&variable.name, LOAD).is_some() {
            values[column].get_or_insert(1.0);
        }
    }
    // A window is worth the sizes of the members that it lets be non-zero.
    let mut worth: FxHashMap<usize, f64> = FxHashMap::default();
    let is_window = |column: usize| origin(&model.variables[column].name, WINDOW).is_some();
    for row in model.rows.iter().filter(|row| origin(&row.name, LINK).is_some()) {
        let Some(&(member, sign)) = row.terms.iter().find(|term| !is_window(term.0)) else { continue };
        let size = (sign * values[member].unwrap_or(0.0)).max(0.0);
        for &(window, _) in row.terms.iter().filter(|term| is_window(term.0)) {
            *worth.entry(window).or_default() += size;
        }
    }
    for row in model.rows.iter().filter(|row| origin(&row.name, CHOICE).is_some()) {
        let windows = || row.terms.iter().map(|term| term.0);
        if windows().all(|window| is_window(window) && values[window].is_none()) {
            let worth = |window: &usize| worth.get(window).copied().unwrap_or(0.0);
            let best = windows().max_by(|one, other| worth(one).total_cmp(&worth(other)));
            windows().for_each(|window| values[window] = Some(f64::from(Some(window) == best)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_tells_its_origin_and_role() {
        assert_eq!(origin(&name("x12", COPY, 3), COPY), Some("x12"));
        assert_eq!(constraint_of(&name("curve", LINK, 10)), Some("curve"));
        assert!(is_added_variable(&name("a.curve", WINDOW, 1)));
        assert!(!["x~copy", "x~copy1b", "copy1", "x~tie1"].into_iter().any(is_added_variable));
    }
}
