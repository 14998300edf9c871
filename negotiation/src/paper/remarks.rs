//! What a run says at its end: where it left the paper's letter, and what to try if it has no plan.

use super::restriction::Limits;
use super::rounds::Rounds;
use crate::agent::Agent;

impl Rounds<'_> {
    pub fn remarks(&self, agent: &Agent) -> Option<String> {
        let (share, hard) = (self.problems.perturbation, self.hard);
        let remarks = [
            agent
                .summary
                .plan
                .is_none()
                .then(|| format!("no recovered plan met the limits; {}", self.advice(agent))),
            (share > 0.0 && agent.settings().paper.perturbation.is_none())
                .then(|| format!("to break ties, the agents went on as with --perturbation {share}")),
            (hard > 0.0).then(|| {
                let count = agent.count();
                format!(
                    "{hard} of {count} agents had a hard MILP and solved it inexactly; all bounds still hold"
                )
            }),
        ];
        remarks.into_iter().flatten().reduce(|all, remark| format!("{all}; {remark}"))
    }

    fn advice(&self, agent: &Agent) -> &'static str {
        let paper = &agent.settings().paper;
        if paper.penalty.is_some() && self.saturated > 0 {
            "the penalty M is too small: raise --penalty, or leave it out"
        } else if paper.perturbation == Some(0.0) && self.has_ties(agent) {
            "the restricted LP may have tied optima: leave out --perturbation 0"
        } else if Limits::are_unrestricted(agent) && self.slater.best.is_none() {
            "with no slack in the limits, rounding need not meet them: try more rounds, another --seed or --method auto"
        } else if self.slater.best.is_none() {
            "the restricted problem may be infeasible: use --method auto"
        } else {
            "give it more rounds or a larger --margin, or use --method auto"
        }
    }
}
