//! Problems whose private names and numbers are easy to recognise.

use std::{fmt::Write, sync::LazyLock};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const GOODS: usize = 3;

/// An LP file in which each shop gets nothing or most of its order. The `stock_` rows are the resources.
pub fn shops(count: usize) -> String {
    let mut random = ChaCha8Rng::seed_from_u64(7);
    let (mut revenue, mut rows, mut binaries) = (String::new(), String::new(), String::new());
    let mut stock = vec![(String::new(), 0.0_f64); GOODS];
    for shop in 0..count {
        let served = format!("secret_served_{shop}");
        write!(revenue, " + {} {served}", random.random_range(5.0..30.0)).unwrap();
        writeln!(binaries, " {served}").unwrap();
        for (good, (usage, ordered)) in stock.iter_mut().enumerate() {
            let (sent, order) = (format!("secret_sent_{shop}_{good}"), random.random_range(2.0..9.0));
            write!(revenue, " + {} {sent}", random.random_range(2.0..6.0)).unwrap();
            writeln!(rows, " secret_most_{shop}_{good}: {sent} - {order} {served} <= 0").unwrap();
            writeln!(rows, " secret_least_{shop}_{good}: {sent} - {} {served} >= 0", 0.6 * order).unwrap();
            write!(usage, " + {sent}").unwrap();
            *ordered += order;
        }
    }
    for (good, (usage, ordered)) in stock.iter().enumerate() {
        writeln!(rows, " stock_{good}: {usage} <= {}", (0.6 * ordered).round()).unwrap();
    }
    format!("Maximize\n revenue: {revenue}\nSubject To\n{rows}Binary\n{binaries}End\n")
}

/// A shop's model that takes hours: a market split problem, after Cornuéjols and Dawande.
pub static SLOW_MODEL: LazyLock<String> = LazyLock::new(|| {
    let mut random = ChaCha8Rng::seed_from_u64(7);
    let (mut misses, mut rows) = (String::new(), String::new());
    for row in 0..7 {
        let weights: Vec<u32> = (0..60).map(|_| random.random_range(1..100)).collect();
        let terms: Vec<String> =
            weights.iter().enumerate().map(|(at, weight)| format!("{weight} x{at}")).collect();
        let half = weights.iter().sum::<u32>() / 2;
        writeln!(rows, " split{row}: {} + over{row} - under{row} = {half}", terms.join(" + ")).unwrap();
        write!(misses, " - over{row} - under{row}").unwrap();
    }
    let binaries: String = (0..60).map(|at| format!(" x{at}\n")).collect();
    format!("Maximize\n fit: {misses}\nSubject To\n{rows} stock_0: x0 + x1 <= 0\nBinary\n{binaries}End\n")
});
