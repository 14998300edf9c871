//! States ordered sets and indicator constraints as linear rows with binary variables.

use rustc_hash::FxHashSet;

use crate::derived::{self, CHOICE, LINK, OTHER_SIDE, WINDOW};
use crate::error::{Result, quoted, refuse};
use crate::implied::{Range, Sources, declared, greatest, ranges, sides, signed};
use crate::parsed::{Indicator, OrderedSet, Parsed};
use crate::tolerance::Sum;
use crate::{Kind, Model, Row, Variable, number};

impl Parsed {
    /// Adds rows and variables after the file's own.
    pub fn reformulate(&mut self, sources: Sources) -> Result<()> {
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
        let ranges = ranges(&self.model, &sets, sources, |row| conditional.contains(&row));
        let in_sets = sets.iter().flat_map(|set| &set.members);
        let in_rows = indicators.iter().flat_map(|indicator| &self.model.rows[indicator.row].terms);
        let mut used =
            in_sets.chain(in_rows).map(|term| term.0).chain(indicators.iter().map(|one| one.switch));
        self.takes_bounds = used.any(|column| ranges[column] != declared(&self.model.variables[column]));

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
