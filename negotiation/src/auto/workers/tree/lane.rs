//! One node that is being worked on. Several share each sum.

use haggle_solver::{Effort, Point};

use super::cuts::Cut;
use super::draw::{Claim, Draw, Weights};
use super::master::{Column, Master};
use super::nodes::Node;
use super::rows::Rows;
use crate::agent::Agent;
use crate::extent::{finite, is_endless};
use crate::wire::{Common, summand};

/// A value further than this from a whole number is fractional. A cut's margin can leave a node just short of being
/// dropped, by a slighter fraction, and then that is branched on too.
const FRACTION: f64 = 1e-8;
const SLIGHT_FRACTION: f64 = 1e-13;

summand! {
    pub(super) struct Terms: Singles {
        /// Of a response: its cost, and its usage of each row in that row's unit.
        cost: f64,
        usage: Vec<f64>,
        /// The least priced cost, and its size.
        least: f64,
        size: f64,
        /// Counts of agents: with no point within the node; with none found; and with no bound.
        empty: f64,
        without_a_point: f64,
        without_a_bound: f64,
        /// Of a draw: the agents that would branch, by their scores from the highest.
        claims: Vec<f64>,
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Phase {
    Pricing,
    /// Who branches is being drawn, for the time after this many collisions.
    Drawing(u32),
}

/// When a node's blend was last found to be whole.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wholeness {
    Unknown,
    /// Only rounds to the end can tell more.
    OnTheWay,
    AtTheEnd,
}

/// What a round shows.
pub(super) enum Finding {
    Empty,
    /// Some agent's solver has failed.
    Nothing,
    Priced(Common<Master>),
}

pub(super) struct Lane {
    pub node: Node,
    pub master: Common<Master>,
    pub phase: Phase,
    pub wholeness: Wholeness,
    /// This agent's part of each column.
    responses: Vec<Vec<f64>>,
    /// Its claim in the draw under way.
    claim: Option<Claim>,
}

impl Lane {
    pub fn new(rows: &Rows, node: Node) -> Self {
        let master = Common::new(Master::new(rows, node.prices.clone()));
        Self {
            node,
            master,
            phase: Phase::Pricing,
            wholeness: Wholeness::Unknown,
            responses: Vec::new(),
            claim: None,
        }
    }

    /// This agent's values in the master's optimum.
    pub fn blend(&self) -> Vec<f64> {
        let total: f64 = self.master.weights.iter().sum();
        let mut blend = vec![0.0; self.responses.first().map_or(0, Vec::len)];
        for (values, weight) in self.responses.iter().zip(&self.master.weights).filter(|pair| *pair.1 > 0.0) {
            blend.iter_mut().zip(values).for_each(|(blend, value)| *blend += weight / total * value);
        }
        blend
    }

    pub fn terms(&mut self, agent: &mut Agent, rows: &Rows, cuts: &[Cut], effort: Effort) -> Terms {
        match self.phase {
            Phase::Pricing => self.respond(agent, rows, cuts, effort),
            Phase::Drawing(collisions) => self.claim(agent, rows, collisions),
        }
    }

    fn respond(&mut self, agent: &mut Agent, rows: &Rows, cuts: &[Cut], effort: Effort) -> Terms {
        agent.pulse.witness(&self.master.tariff.prices);
        let (prices, on_cuts) = self.master.tariff.prices.split_at(agent.resources().len());
        let further = cuts
            .iter()
            .zip(on_cuts)
            .flat_map(|(cut, &price)| cut.terms.iter().map(move |t| (t.0, price * t.1)));
        let restrictions = self.node.path.restrictions();
        let answer = agent.set.respond_restricted((rows.cost_weight, prices), further, restrictions, effort);
        let (offset, is_empty) = (rows.cost_weight * agent.offset, answer.is_empty());
        let mut terms = Terms {
            least: finite(answer.bound) + offset,
            size: finite(answer.bound).abs(),
            empty: is_empty.into(),
            without_a_point: answer.point.is_none().into(),
            without_a_bound: is_endless(answer.bound).into(),
            ..Terms::default()
        };
        let Point { values, cost, mut usage } = answer.point.unwrap_or_default();
        if !values.is_empty() {
            usage.extend(cuts.iter().map(|cut| cut.terms.iter().map(|t| t.1 * values[t.0]).sum::<f64>()));
        }
        usage.resize(rows.reaches.len(), 0.0);
        terms.usage = usage.iter().zip(&rows.reaches).map(|(used, unit)| used / unit).collect();
        terms.cost = rows.cost_weight * cost + offset;
        self.responses.push(values);
        terms
    }

    /// The same in all agents.
    pub fn finding(&self, rows: &Rows, all: &Terms, is_complete: bool) -> Finding {
        if all.empty > 0.0 && is_complete {
            return Finding::Empty;
        }
        if all.without_a_point > 0.0 || !is_complete {
            return Finding::Nothing;
        }
        let bound = if all.without_a_bound > 0.0 {
            f64::NEG_INFINITY
        } else {
            rows.bound(&self.master.tariff, all.least, all.size)
        };
        let usage = all.usage.iter().zip(&rows.reaches).map(|(used, unit)| used * unit).collect();
        Finding::Priced(Common::new(self.master.next(rows, Column { cost: all.cost, usage }, bound)))
    }

    fn claim(&mut self, agent: &mut Agent, rows: &Rows, collisions: u32) -> Terms {
        let least = if self.wholeness == Wholeness::AtTheEnd { SLIGHT_FRACTION } else { FRACTION };
        let weights = Weights::new(&self.master.tariff.prices, &rows.reaches, rows.level);
        self.claim = Claim::new(agent, &self.blend(), &weights, least, collisions);
        Terms { claims: Claim::counts(self.claim), ..Terms::default() }
    }

    pub fn draw(&self, all: &Terms) -> Draw {
        Draw::new(self.claim, &all.claims)
    }
}
