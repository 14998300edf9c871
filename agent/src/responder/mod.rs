//! A party's own solver, as the drivers of a negotiation reach it.

mod guard;
mod remote;

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use haggle_model::AgentModel;
use haggle_negotiation::Assignment;
pub use haggle_solver::Offer;
use haggle_solver::Oracle;

use self::guard::Guard;
use self::remote::Remote;

/// Why a solver has no offer at some prices.
pub type ResponderError = Box<dyn std::error::Error + Send + Sync>;

/// A party's own solver. It runs on a thread of its own, so that an error, a panic or a long wait stops nobody else.
pub trait Responder: Send + 'static {
    /// A plan that makes its cost plus `prices`·usage small. There is a price for each resource of the network, and
    /// it may be negative. The party must be able to carry out any of its offers until the run ends.
    fn respond(&mut self, prices: &[f64]) -> Result<Offer, ResponderError>;
}

impl<F: FnMut(&[f64]) -> Result<Offer, ResponderError> + Send + 'static> Responder for F {
    fn respond(&mut self, prices: &[f64]) -> Result<Offer, ResponderError> {
        self(prices)
    }
}

type Shared = Arc<Mutex<dyn Responder>>;

/// The solvers in this process, by their agents' names.
#[derive(Clone, Default)]
pub struct Responders(HashMap<String, Shared>);

impl Responders {
    /// The agent's model must come from [`haggle_model::ResponderSettings::model`].
    pub fn insert(&mut self, agent: &str, responder: impl Responder) {
        self.0.insert(agent.to_owned(), Arc::new(Mutex::new(responder)));
    }

    /// What answers for this agent in one run: one of these, or else the server that its model names. None for an
    /// ordinary model.
    #[doc(hidden)]
    pub fn oracle(&self, assignment: &Assignment, model: &AgentModel) -> Option<Arc<dyn Oracle>> {
        let (settings, terms) = (model.model.responder()?, &assignment.terms);
        let agent = &terms.agents[assignment.index];
        let is_used = |index: usize| model.usage.get(index).is_some_and(|terms| !terms.is_empty());
        let resources =
            terms.resources.iter().enumerate().map(|(s, resource)| (resource.name.clone(), is_used(s)));
        let shape = Shape { agent: agent.clone(), resources: resources.collect(), settings };
        let responder =
            self.0.get(agent).cloned().unwrap_or_else(|| Arc::new(Mutex::new(Remote::new(shape.clone()))));
        Some(Arc::new(Guard::new(responder, shape, terms.settings.time_limit)))
    }
}

/// What one agent's offers must look like.
#[derive(Clone)]
struct Shape {
    agent: String,
    /// Each resource of the network, and whether the party may use it.
    resources: Vec<(String, bool)>,
    settings: haggle_model::ResponderSettings,
}
