//! Why a run ends, when all agents come to that end in step.

use haggle_model::Resource;

use crate::{Reason, Status};

#[derive(Debug)]
pub(crate) struct Ending {
    pub reason: Reason,
    /// What was proved; otherwise the plan and the gap decide the status.
    pub status: Option<Status>,
    pub detail: Option<String>,
}

impl Ending {
    pub fn because(reason: Reason) -> Self {
        Self { reason, status: None, detail: None }
    }

    pub fn explained(reason: Reason, detail: String) -> Self {
        Self { reason, status: None, detail: Some(detail) }
    }

    pub fn proved(status: Status, detail: String) -> Self {
        Self { reason: Reason::Proof, status: Some(status), detail: Some(detail) }
    }

    /// `growth` is the least by which the limits would have to give way, all together.
    pub fn limits_unmet(
        resources: &[Resource],
        involved: impl Fn(usize) -> bool,
        growth: Option<f64>,
    ) -> Self {
        let names = names(resources, involved);
        let detail = match names[..] {
            [name] => format!("the limit of resource {name} cannot be met, whatever the agents do"),
            _ => format!("the limits of these resources cannot all be met: {}", names.join(", ")),
        };
        let advice = match (growth.map(four_digits), names.len()) {
            (None, _) => String::new(),
            (Some(growth), 1) => format!("; it must give way by at least {growth}"),
            (Some(growth), _) => format!("; together they must give way by at least {growth}"),
        };
        Self::proved(Status::Infeasible, detail + &advice)
    }

    /// A proof among sets that have taken on the limits rests on all of them, and cannot tell how far any must give way.
    pub fn implied_limits_unmet(resources: &[Resource], involved: impl Fn(usize) -> bool) -> Self {
        if (0..resources.len()).all(&involved) {
            return Self::limits_unmet(resources, involved, None);
        }
        let names = names(resources, involved).join(", ");
        Self::proved(
            Status::Infeasible,
            format!("the limits cannot all be met: while the others hold, these cannot: {names}"),
        )
    }
}

fn names(resources: &[Resource], involved: impl Fn(usize) -> bool) -> Vec<&str> {
    (0..resources.len()).filter(|&s| involved(s)).map(|s| &*resources[s].name).collect()
}

/// Cut to four digits, and rounded up only to undo a rounding error, so that "at least" stays true.
fn four_digits(value: f64) -> f64 {
    let last_place = (value.log10().floor() - 3.0) as i32;
    let digits = (value / 10.0_f64.powi(last_place) + 1e-6).floor();
    format!("{digits}e{last_place}").parse().unwrap_or(value)
}
