//! Problems, plans and their file formats.

mod model;
mod network;
mod settings;

pub use model::{Kind, Model, Row, Sense, Variable};
pub use network::{AgentModel, Graph, Network, Problem, Resource};
pub use settings::{Method, PaperSettings, Restriction, Settings};
