//! Small models, each in a folder of its own.

use serde_json::json;

use crate::market_split::market_split;
use crate::support::Folder;

/// The arguments that solve a folder's `model.lp`.
pub const MODEL: &str = "model.lp --coupling stock*";

pub const DEMO: &str = "examples/fleet.lp --gap 0.01";

/// An agent's model that has nothing wrong with it.
pub const SOUND: &str = "Minimize\n - x\nSubject To\n grid: x <= 0\nBinaries\n x\nEnd\n";

/// Agents x and y, with these rows between them.
pub fn pair(objective: &str, rows: &str) -> Folder {
    let text =
        format!("{objective}\nSubject To\n own_x: x <= 3\n own_y: y <= 3\n {rows}\nGenerals\n x y\nEnd\n");
    Folder::with("model.lp", &text)
}

/// The folder `network`, with one resource, two sound agents, and `agent` with this model.
pub fn network(agent: &str, resource: &str, model: &str) -> Folder {
    let folder = Folder::new();
    std::fs::create_dir_all(folder.path("network/agents")).unwrap();
    for (name, model) in [("van", SOUND), ("truck", SOUND), (agent, model)] {
        folder.write(&format!("network/agents/{}.lp", haggle_model::safe_name(name)), model);
    }
    let agents = json!(["van", "truck", agent]);
    let resources = format!("[[resources]]\nname = '{resource}'\nsense = '<='\nlimit = 2");
    folder.write("network/network.toml", &format!("version = 1\nagents = {agents}\n{resources}\n"));
    folder
}

/// Two agents, one of which never comes out of its first local solve.
pub fn endless() -> Folder {
    let start = "Maximize\n y\nSubject To\n stock: x0 + y <= 1\n own: y <= 1";
    Folder::with("model.lp", &format!("{start}\n{} y\nEnd\n", market_split()))
}
