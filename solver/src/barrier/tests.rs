use super::symmetric::Entry;
use super::*;

/// Two products share a machine: x + 2y ≤ 4 in its own row, and x + y of resource 1.
fn workshop() -> Block {
    let product =
        |cost: f64| Column { upper: 3.0, cost, usage: vec![(1, 1.0)], size: 3.0, ..Column::default() };
    let mut program = Program { columns: vec![product(-3.0), product(-4.0)], rows: Vec::new() };
    program.constrain(f64::NEG_INFINITY, vec![(0, 1.0), (1, 2.0)], 4.0);
    Block::new(program)
}

#[test]
fn centring_on_a_tiny_target_finds_the_best_response() {
    for (price, best) in [(0.0, [3.0, 0.5]), (2.5, [0.0, 2.0]), (5.0, [0.0, 0.0])] {
        let mut block = workshop();
        block.centre(&[0.0, price], 1e-9, &Halt::default());
        let values = block.values();
        assert!(values.iter().zip(best).all(|(value, best)| (value - best).abs() < 1e-6), "{values:?}");
    }
}

#[test]
fn the_schur_complement_is_how_usage_answers_a_price_change() {
    let mut block = workshop();
    block.centre(&[0.0, 1.0], 0.5, &Halt::default());
    block.linearise(&[0.0, 1.0], 0.5);
    let mut entries = Vec::new();
    block.schur_complement(|_| true, |entry| entries.push(entry));
    let change = Vec::from_iter(block.usage_change(&block.direction(Aim::default(), &[0.0, 1.0])));
    let [Entry { row: 1, column: 1, value: slope }] = entries[..] else { panic!("{entries:?}") };
    assert!(slope > 0.0 && (slope + change[0].1).abs() < 1e-12);
}

/// Stores that each fill from one resource an hour, and leak. The resources are in no useful order.
fn stores(count: usize, hours: usize) -> Block {
    let mut program = Program::default();
    for step in 0..count * hours {
        let resource = step * 7919 % (count * hours);
        let level = Column { upper: 1.0, size: 1.0, ..Column::default() };
        program.columns.extend([Column { usage: vec![(resource, 2.0)], ..level.clone() }, level]);
        let before = (step % hours > 0).then(|| (2 * step - 1, -0.5));
        program.constrain(
            -0.3,
            [(2 * step + 1, 1.0), (2 * step, -1.0)].into_iter().chain(before).collect(),
            -0.3,
        );
    }
    let mut block = Block::new(program);
    block.centre(&[], 1.0, &Halt::default());
    block.linearise(&[], 1.0);
    block
}

#[test]
fn the_entries_of_many_short_chains_and_of_a_long_one_are_the_slopes_of_the_usage() {
    for (count, hours) in [(40, 10), (1, 4000)] {
        let (block, prices) =
            (stores(count, hours), Vec::from_iter((0..count * hours).map(|s| (s % 7) as f64)));
        let (mut product, mut diagonal, mut entries) = (vec![0.0; prices.len()], 0.0, 0);
        block.schur_complement(
            |_| true,
            |Entry { row, column, value }| {
                product[row] += value * prices[column];
                if row == column {
                    diagonal += value
                } else {
                    product[column] += value * prices[row]
                }
                entries += 1;
            },
        );
        assert!(entries <= 32 * prices.len());
        let direction = block.direction(Aim::default(), &prices);
        assert!(block.usage_change(&direction).all(|(s, change)| (change + product[s]).abs() < 1e-8));
        let estimate: f64 = block.schur_diagonal().map(|entry| entry.1).sum();
        assert!((estimate / diagonal - 1.0).abs() < 0.1, "{estimate} {diagonal}");
    }
}

#[test]
fn a_variable_in_very_many_rows_is_still_one_variable() {
    let column = |cost: f64, upper: f64| Column { upper, cost, size: 1.0, ..Column::default() };
    let mut program = Program { columns: vec![column(200.5, f64::INFINITY)], rows: Vec::new() };
    for load in 1..=300 {
        program.columns.push(column(-1.0, f64::from(load) / 300.0));
        program.constrain(0.0, vec![(0, 1.0), (load as usize, -1.0)], f64::INFINITY);
    }
    let mut block = Block::new(program);
    for target in [1e-4, 1e-8] {
        block.centre(&[], target, &Halt::default());
    }
    // Raising the peak pays while more than 200.5 loads lie above it.
    assert!((block.values()[0] - 100.0 / 300.0).abs() < 1e-4, "{}", block.values()[0]);
}
