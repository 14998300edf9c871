//! A market split problem, after Cornuéjols and Dawande.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Rows and a `Binaries` section of an LP file, over `x0` to `x69`. Branch and bound needs days to find a
/// point or to show that there is none. No node limit cuts an agent's search for its first point short, so
/// on any machine the agent stays in that one solve.
pub fn market_split() -> String {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let (rows, columns) = (8, 70);
    let mut text = String::new();
    for i in 0..rows {
        let weights: Vec<u32> = (0..columns).map(|_| random.random_range(1..100)).collect();
        let terms: String =
            weights.iter().enumerate().map(|(j, weight)| format!(" + {weight} x{j}")).collect();
        text += &format!(" half{i}:{terms} = {}\n", weights.iter().sum::<u32>() / 2);
    }
    text += "Binaries\n";
    text.extend((0..columns).map(|j| format!(" x{j}")));
    text
}
