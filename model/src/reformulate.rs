//! States ordered sets and indicator constraints as linear rows with binary variables.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::derived::{self, CHOICE, LINK, OTHER_SIDE, WINDOW};
use crate::error::{Result, quoted, refuse};
use crate::parsed::{Indicator, OrderedSet, Parsed};
use crate::tolerance::{ROUNDING, Sum};
use crate::{Kind, Model, Row, Variable, number};

/// The least and the greatest value of a variable.
type Range = (f64, f64);

impl Parsed {
    /// Adds rows and variables after the file's own. A row that `is_usage` selects is no constraint.
    pub fn reformulate(&mut self, is_usage: impl Fn(usize) -> bool) -> Result<()> {
        if self.sets.is_empty() && self.indicators.is_empty() {
            return Ok(());
        }
        let (sets, indicators) = (std::mem::take(&mut self.sets), std::mem::take(&mut self.indicators));
        let mut conditional = FxHashSet::default();
        if let Some(second) = indicators.iter().find(|indicator| !conditional.insert(indicator.row)) {
            let cause =
                format!("row {} has two indicators; keep one", quoted(&self.model.rows[second.row].name));
            return Err(crate::InputError::new(cause).at_line(second.line));
        }
        let (ranges, sources) =
            ranges(&self.model, &sets, |row| !is_usage(row) && !conditional.contains(&row));
        let in_sets = sets.iter().flat_map(|set| &set.members);
        let in_rows = indicators.iter().flat_map(|indicator| &self.model.rows[indicator.row].terms);
        let used = in_sets.chain(in_rows).map(|term| term.0).chain(indicators.iter().map(|one| one.switch));
        self.bounding_rows = used.filter_map(|column| sources.get(&column)).flatten().copied().collect();

        let names = self.model.rows.iter().map(|row| &row.name);
        let names = names.chain(self.model.variables.iter().map(|variable| &variable.name));
        let origins = names.filter_map(|name| derived::constraint_of(name).or(derived::origin(name, WINDOW)));
        let mut taken: FxHashSet<String> = origins.map(str::to_owned).collect();
        let mut unique = |wanted: &str, position: usize| {
            let mut name = wanted.to_owned();
            while name.is_empty() || !taken.insert(name.clone()) {
                name = format!("{}_{position}", if name.is_empty() { "set" } else { &name });
            }
            name
        };
        for (position, indicator) in (1..).zip(indicators) {
            let origin = unique(&self.model.rows[indicator.row].name, position);
            state_indicator(&mut self.model, indicator, &origin, &ranges)
                .map_err(|error| error.at_line(indicator.line))?;
            self.row_lines.resize(self.model.rows.len(), indicator.line);
        }
        for (position, mut set) in (1..).zip(sets) {
            set.name = unique(&set.name, position);
            state_set(&mut self.model, &mut set, &ranges).map_err(|error| error.at_line(set.line))?;
            self.row_lines.resize(self.model.rows.len(), set.line);
        }
        Ok(())
    }
}

/// Each variable's bounds. A missing one is taken from a row on that variable alone, or on members of
/// one set alone: the weights of a piecewise-linear function are bounded only by their sum. No other row
/// counts, since it may become a resource, whose limit can change. Also gives, by variable, the rows that it
/// took a bound from.
fn ranges(
    model: &Model,
    sets: &[OrderedSet],
    always_holds: impl Fn(usize) -> bool,
) -> (Vec<Range>, FxHashMap<usize, Vec<usize>>) {
    let declared = |variable: &Variable| match variable.kind.is_semi() {
        true => (variable.lower.min(0.0), variable.upper.max(0.0)),
        false => (variable.lower, variable.upper),
    };
    let mut ranges: Vec<Range> = model.variables.iter().map(declared).collect();
    let mut set_of = vec![None; ranges.len()];
    for (index, set) in sets.iter().enumerate() {
        set.members.iter().for_each(|member| set_of[member.0] = Some(index));
    }
    let rows = || model.rows.iter().enumerate().filter(|(index, _)| always_holds(*index));
    let is_within_a_set = |(_, row): &(usize, &Row)| {
        let set = row.terms.first().and_then(|term| set_of[term.0]);
        set.is_some() && row.terms.iter().all(|term| set_of[term.0] == set)
    };
    let mut sources = FxHashMap::<usize, Vec<usize>>::default();
    for (index, row) in rows().filter(|(_, row)| row.terms.len() == 1).chain(rows().filter(is_within_a_set)) {
        let before: Vec<Range> = row.terms.iter().map(|term| ranges[term.0]).collect();
        for (sign, limit) in sides(row) {
            imply_bounds(&signed(&row.terms, sign), limit, &model.variables, &mut ranges);
        }
        for (term, _) in row.terms.iter().zip(before).filter(|(term, before)| ranges[term.0] != *before) {
            sources.entry(term.0).or_default().push(index);
        }
    }
    (ranges, sources)
}

/// From Σ aⱼxⱼ ≤ limit: aₖxₖ ≤ limit − the least value of the other terms.
fn imply_bounds(terms: &[(usize, f64)], limit: f64, variables: &[Variable], ranges: &mut [Range]) {
    let least: Vec<f64> = terms.iter().map(|&(column, value)| -greatest(-value, ranges[column])).collect();
    let finite = || least.iter().filter(|least| least.is_finite());
    let (unbounded, total) = (least.len() - finite().count(), finite().sum::<f64>());
    let margin = ROUNDING * finite().map(|least| least.abs()).sum::<f64>();
    for (&(column, value), own) in terms.iter().zip(&least) {
        let others = match (unbounded, own.is_finite()) {
            (0, _) => total - own,
            (1, false) => total,
            _ => continue,
        };
        let bound = number::as_bound((limit - others + if terms.len() > 1 { margin } else { 0.0 }) / value);
        let (variable, range) = (&variables[column], &mut ranges[column]);
        if value > 0.0 && variable.upper.is_infinite() && bound.is_finite() {
            range.1 = range.1.min(bound);
        } else if value < 0.0 && variable.lower.is_infinite() && bound.is_finite() {
            range.0 = range.0.max(bound);
        }
    }
}

/// Each finite side of a row as `sign · activity ≤ limit`.
fn sides(row: &Row) -> impl Iterator<Item = (f64, f64)> + use<> {
    [(1.0, row.upper), (-1.0, -row.lower)].into_iter().filter(|side| side.1.is_finite())
}

fn signed(terms: &[(usize, f64)], sign: f64) -> Vec<(usize, f64)> {
    terms.iter().map(|&(column, value)| (column, sign * value)).collect()
}

/// The greatest value of `coefficient · x`.
fn greatest(coefficient: f64, (lower, upper): Range) -> f64 {
    coefficient * if coefficient > 0.0 { upper } else { lower }
}

fn bounded_greatest(model: &Model, term: (usize, f64), ranges: &[Range], owner: &str) -> Result<f64> {
    let most = greatest(term.1, ranges[term.0]);
    if !most.is_finite() {
        let (name, side) =
            (quoted(&model.variables[term.0].name), if term.1 > 0.0 { "upper" } else { "lower" });
        refuse!("variable {name} of {owner} has no {side} bound; give it one, as tight as you can");
    }
    Ok(most)
}

/// `switch = 1 → a·x ≤ b` is `a·x + M·switch ≤ b + M`, and `switch = 0 → a·x ≤ b` is `a·x − M·switch ≤ b`,
/// where M is the most by which a·x can pass b.
fn state_indicator(model: &mut Model, indicator: Indicator, origin: &str, ranges: &[Range]) -> Result<()> {
    let row = model.rows[indicator.row].clone();
    let owner = format!("the indicator constraint {}", quoted(&row.name));
    let (switch, (lower, upper)) = (&model.variables[indicator.switch], ranges[indicator.switch]);
    if !switch.kind.is_integer() || lower <= -1.0 || upper >= 2.0 {
        refuse!("variable {} switches {owner}, so it must be binary", quoted(&switch.name));
    }
    for (position, (sign, limit)) in sides(&row).enumerate() {
        let mut terms = signed(&row.terms, sign);
        let mut excess = Sum::of(-limit);
        for &term in &terms {
            excess.add(bounded_greatest(model, term, ranges, &owner)?);
        }
        let big_m = excess.value().max(0.0);
        terms.push((indicator.switch, if indicator.holds_at_one { big_m } else { -big_m }));
        model.tidy(&mut terms)?;
        let upper =
            number::coefficient(if indicator.holds_at_one { limit + big_m } else { limit }, &row.name)?;
        let stated = |name| Row { name, lower: f64::NEG_INFINITY, upper, terms };
        match position {
            0 => model.rows[indicator.row] = stated(row.name.clone()),
            _ => model.rows.push(stated(derived::name(origin, OTHER_SIDE, 2))),
        }
    }
    Ok(())
}

/// One binary for each window of `width` adjacent members. At most one window is chosen, and a member
/// lies between its bounds times the sum of the windows that hold it.
fn state_set(model: &mut Model, set: &mut OrderedSet, ranges: &[Range]) -> Result<()> {
    let owner = format!("the SOS{} set {}", set.width, quoted(&set.name));
    let name_of = |column: usize| quoted(&model.variables[column].name);
    let mut listed = FxHashSet::default();
    if let Some(&(column, _)) = set.members.iter().find(|member| !listed.insert(member.0)) {
        refuse!("variable {} is in {owner} twice; keep one", name_of(column));
    }
    if set.members.len() <= set.width {
        return Ok(());
    }
    set.members.sort_by(|one, other| one.1.total_cmp(&other.1));
    if let Some(pair) = set.members.windows(2).find(|pair| set.width > 1 && pair[0].1 == pair[1].1) {
        let (one, other) = (name_of(pair[0].0), name_of(pair[1].0));
        refuse!("{one} and {other} have the same weight in {owner}, so their order is unknown; change one");
    }

    let (first, count) = (model.variables.len(), set.members.len() - set.width + 1);
    model.variables.extend((1..=count).map(|number| Variable {
        upper: 1.0,
        kind: Kind::Integer,
        ..Variable::non_negative(&derived::name(&set.name, WINDOW, number))
    }));
    let at_most = |name, upper, terms| Row { name, lower: f64::NEG_INFINITY, upper, terms };
    let choice = (first..first + count).map(|window| (window, 1.0)).collect();
    model.rows.push(at_most(derived::name(&set.name, CHOICE, 1), 1.0, choice));
    let mut links = 0;
    for (position, &(column, _)) in set.members.iter().enumerate() {
        let windows = (position + 1).saturating_sub(set.width)..(position + 1).min(count);
        for sign in [1.0, -1.0] {
            let most = bounded_greatest(model, (column, sign), ranges, &owner)?;
            if most > 0.0 {
                let switches = windows.clone().map(|window| (first + window, -most));
                links += 1;
                let terms = [(column, sign)].into_iter().chain(switches).collect();
                model.rows.push(at_most(derived::name(&set.name, LINK, links), 0.0, terms));
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sum_bounds_its_terms() {
        let variables = ["x", "y"].map(Variable::non_negative);
        let mut ranges = [(0.0, f64::INFINITY); 2];
        imply_bounds(&[(0, 1.0), (1, -4.0)], 2.0, &variables, &mut ranges);
        assert_eq!(ranges, [(0.0, f64::INFINITY); 2]);
        imply_bounds(&[(0, 1.0), (1, 4.0)], 2.0, &variables, &mut ranges);
        assert_eq!(ranges, [(0.0, 2.0), (0.0, 0.5)]);
    }
}
