//! What the BOUNDS section and the integer markers say of one column.

use crate::error::{Result, Warnings, quoted, refuse};
use crate::{Kind, Variable, number};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum BoundType {
    Lower,
    Upper,
    Fixed,
    Free,
    NoLower,
    NoUpper,
    Binary,
    IntegerLower,
    IntegerUpper,
    SemiContinuous,
    SemiInteger,
}

impl BoundType {
    pub fn parse(word: &str) -> Result<Self> {
        const TYPES: [(&str, BoundType); 11] = [
            ("LO", BoundType::Lower),
            ("UP", BoundType::Upper),
            ("FX", BoundType::Fixed),
            ("FR", BoundType::Free),
            ("MI", BoundType::NoLower),
            ("PL", BoundType::NoUpper),
            ("BV", BoundType::Binary),
            ("LI", BoundType::IntegerLower),
            ("UI", BoundType::IntegerUpper),
            ("SC", BoundType::SemiContinuous),
            ("SI", BoundType::SemiInteger),
        ];
        match TYPES.iter().find(|(name, _)| word.eq_ignore_ascii_case(name)) {
            Some(&(_, bound_type)) => Ok(bound_type),
            None => {
                refuse!("{} is not a bound type: {}", quoted(word), TYPES.map(|(name, _)| name).join(", "))
            }
        }
    }

    pub fn needs_value(self) -> bool {
        matches!(self, Self::Lower | Self::Upper | Self::Fixed | Self::IntegerLower | Self::IntegerUpper)
    }
}

#[derive(Default)]
pub(super) struct Domain {
    lower: Option<f64>,
    upper: Option<f64>,
    /// Between INTORG and INTEND.
    pub marked: bool,
    integer: bool,
    binary: bool,
    semi: bool,
    pub line: usize,
}

impl Domain {
    /// Whether the entry replaced a different bound.
    pub fn apply(&mut self, bound_type: BoundType, value: Option<f64>) -> bool {
        use BoundType::*;
        let (lower, upper) = match bound_type {
            Lower | IntegerLower => (value, None),
            Upper | IntegerUpper => (None, value),
            Fixed => (value, value),
            Free => (Some(f64::NEG_INFINITY), Some(f64::INFINITY)),
            NoLower => (Some(f64::NEG_INFINITY), None),
            NoUpper => (None, Some(f64::INFINITY)),
            Binary => (None, None),
            SemiContinuous | SemiInteger => (None, value.or(self.upper).or(Some(f64::INFINITY))),
        };
        self.integer |= matches!(bound_type, Binary | IntegerLower | IntegerUpper | SemiInteger);
        self.binary |= bound_type == Binary;
        self.semi |= matches!(bound_type, SemiContinuous | SemiInteger);
        let replace = |side: &mut Option<f64>, new: Option<f64>| {
            new.is_some_and(|new| side.replace(new).is_some_and(|old| old != new))
        };
        replace(&mut self.lower, lower) | replace(&mut self.upper, upper)
    }

    pub fn settle(&self, variable: &mut Variable, warnings: &mut Warnings) -> Result<()> {
        let name = &variable.name;
        let (mut lower, mut upper) = (self.lower.unwrap_or(0.0), self.upper.unwrap_or(f64::INFINITY));
        if self.lower.is_none() && upper < 0.0 {
            lower = f64::NEG_INFINITY;
            warnings.add("negative upper", self.line, || {
                format!(
                    "{} has a negative upper bound and no lower one, so it is unbounded below",
                    quoted(name)
                )
            });
        }
        if self.binary || (self.marked && self.lower.is_none() && self.upper.is_none()) {
            (lower, upper) = (lower.max(0.0), upper.min(1.0));
        }
        number::check_bounds(name, lower, upper).map_err(|error| error.at_line(self.line))?;
        let mut integer = self.integer || self.marked;
        if self.semi && self.marked && !self.integer {
            // CPLEX and Gurobi write a semi-integer so, and HiGHS a semi-continuous column.
            integer = lower.floor() == lower && upper.floor() == upper;
            let reading =
                if integer { "whole, so it is semi-integer" } else { "not whole, so it is semi-continuous" };
            warnings.add("marked semi", self.line, || {
                format!("{} has an integer marker and an SC bound; its bounds are {reading}", quoted(name))
            });
        }
        (variable.lower, variable.upper, variable.kind) = (lower, upper, Kind::of(integer, self.semi));
        Ok(())
    }
}
