//! Small models, each in a folder of its own.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;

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

/// Two agents, one of which holds a market split problem: branch and bound needs days for it.
pub fn endless() -> Folder {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let (rows, columns) = (8, 70);
    let misses: String = (0..rows).map(|i| format!(" + over{i} + under{i}")).collect();
    let mut text = format!("Minimize\n miss: - y{misses}\nSubject To\n stock: x0 + y <= 1\n own: y <= 1\n");
    for i in 0..rows {
        let weights: Vec<u32> = (0..columns).map(|_| random.random_range(1..100)).collect();
        let terms: String =
            weights.iter().enumerate().map(|(j, weight)| format!(" + {weight} x{j}")).collect();
        text += &format!(" half{i}:{terms} - over{i} + under{i} = {}\n", weights.iter().sum::<u32>() / 2);
    }
    text += "Binaries\n y";
    text.extend((0..columns).map(|j| format!(" x{j}")));
    Folder::with("model.lp", &(text + "\nEnd\n"))
}
