//! Problems whose private names and numbers are easy to recognise.

use std::fmt::Write;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::market_split::market_split;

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

/// A shop's model whose first local solve takes days.
pub fn slow_model() -> String {
    format!("Maximize\n x0\nSubject To\n stock_0: x0 + x1 <= 0\n{}\nEnd\n", market_split())
}
