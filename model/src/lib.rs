//! Problems, plans and their file formats.

mod agent_model;
mod cores;
mod cost_range;
mod costs;
mod dec;
mod decomposition;
mod decoration;
mod derived;
mod detect;
mod edge_list;
mod error;
mod fixed_load;
mod folder;
pub mod generate;
mod graph;
mod implied;
mod limits;
mod lp;
mod model;
mod mps;
mod name_index;
mod names;
mod network;
mod network_file;
mod number;
mod parsed;
mod parts;
mod pattern;
mod quadratic;
mod read;
mod reformulate;
#[doc(hidden)]
pub mod regroup;
mod resource_rows;
mod responder;
mod settings;
mod shapes;
mod solution;
mod split;
mod text;
#[doc(hidden)]
pub mod tolerance;
mod topology;
mod verify;

#[doc(hidden)]
pub use agent_model::is_from_split;
#[doc(hidden)]
pub use cores::map_over_cores;
pub use costs::{CostSettings, PeakCost, PeakSetting, PublicCosts, SoftLimit, SquareCost};
pub use decomposition::Decomposition;
#[doc(hidden)]
pub use decoration::words as name_words;
pub use derived::is_added_variable;
pub use error::InputError;
pub use folder::agent_file;
pub use graph::Graph;
pub use model::{Kind, Model, Row, Sense, Variable};
pub use names::safe_name;
pub use network::{AgentModel, Network, Problem, Resource};
pub use quadratic::Product;
#[doc(hidden)]
pub use quadratic::Square;
pub use read::read_model;
#[doc(hidden)]
pub use read::{check_agent_file, read_model_with_bounds_from};
pub use responder::ResponderSettings;
pub use settings::*;
pub use solution::{SolutionFile, write_solution};
pub use split::{split, split_by_dec, split_by_detection};
pub use topology::Topology;
pub use verify::{Requirement, Violation};
