//! Seeded random models, written and read again.

use haggle_model::{
    Decomposition, Kind, Model, Problem, Row, Sense, SolutionFile, Variable, split, write_solution,
};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::*;

const LONG_NAMES: &[&str] = &["x[1,2]", "RHS", "é#", "$a", "*b", "obj", "'MARKER'", "a_name_of_some_length"];
const SPACED_NAMES: &[&str] = &["a b", "é  c", "x", "obj"];
const LP_NAMES: &[&str] = &["x[1,-2]", "e", "E1", "inf_", "st", "é#", "y(a,b)"];

fn number(random: &mut ChaCha8Rng) -> f64 {
    match random.random_range(0..4) {
        0 => f64::from(random.random_range(1..9)),
        1 => random.random_range(-1.0..1.0) * 10_f64.powi(random.random_range(-300..19)),
        _ => random.random_range(-100.0..100.0),
    }
}

fn limits(random: &mut ChaCha8Rng, (least, most): (f64, f64)) -> (f64, f64) {
    *[(least, most), (-INF, most), (least, INF), (most, most), (0.0, INF), (-INF, INF)]
        .choose(random)
        .unwrap()
}

fn random_model(seed: u64, stems: &[&str]) -> Model {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    // The first use of a stem is bare.
    let name = |index: usize| format!("{}{}", stems[index % stems.len()], "_".repeat(index / stems.len()));
    let sense = *[Sense::Minimize, Sense::Maximize].choose(random).unwrap();
    let mut model = Model { sense, offset: number(random), ..Model::default() };
    for index in 0..random.random_range(0..12) {
        let (one, other) = (number(random), number(random));
        let (lower, upper) = limits(random, (one.min(other), one.max(other)));
        let kind = *[Kind::Continuous, Kind::Integer, Kind::SemiContinuous, Kind::SemiInteger]
            .choose(random)
            .unwrap();
        let cost = if random.random() { number(random) } else { 0.0 };
        model.variables.push(Variable { name: name(index), cost, lower, upper, kind });
    }
    for index in 0..random.random_range(1..8) {
        // MPS states a range as a width, so its ends are kept exactly only if their difference is exact.
        let least = f64::from(random.random_range(-80..80)) / 8.0;
        let (lower, upper) = limits(random, (least, least + 2.5));
        let columns: Vec<usize> = (0..model.variables.len()).filter(|_| random.random_bool(0.2)).collect();
        let terms = columns.into_iter().map(|column| (column, number(random))).collect();
        model.rows.push(Row { name: name(index), lower, upper, terms });
    }
    model
}

fn lp_text(model: &Model) -> String {
    let term = |(column, value): (usize, f64)| format!(" {value:+e} {}\n", model.variables[column].name);
    let costs: String = model.variables.iter().map(|variable| variable.cost).enumerate().map(term).collect();
    let mut text = format!("{:?}\n{costs} {:+e}\nSubject To\n", model.sense, model.offset);
    for Row { name, lower, upper, terms } in &model.rows {
        text += &format!(
            "{name}: {lower} <= 0{} <= {upper}\n",
            terms.iter().copied().map(term).collect::<String>()
        );
    }
    for Variable { name, lower, upper, kind, .. } in &model.variables {
        let [integer, semi] =
            [kind.is_integer(), kind.is_semi()].map(|listed| if listed { name.as_str() } else { "" });
        text += &format!("Bounds\n {lower:e} <= {name} <= {upper:e}\nGenerals\n {integer}\nSemis\n {semi}\n");
    }
    text + "End"
}

#[test]
fn mps_keeps_every_name_and_number() {
    for (seed, stems) in (0..600).zip([LONG_NAMES, SPACED_NAMES].into_iter().cycle()) {
        let model = random_model(seed, stems);
        assert_eq!(parse(model.to_mps().unwrap()).unwrap(), model, "seed {seed}");
    }
}

#[test]
fn lp_keeps_every_name_and_number() {
    for seed in 0..300 {
        let model = random_model(seed, LP_NAMES);
        assert_eq!(parse(lp_text(&model)).unwrap(), model, "seed {seed}");
    }
}

#[test]
fn names_that_mps_cannot_hold_are_refused() {
    for (first, second, part) in
        [("a b", "far_too_long", "`far_too_long`"), ("a\nb", "c", "cannot hold"), ("a", "a", "two")]
    {
        let mut model = parse("min\n x + y\nend").unwrap();
        (model.variables[0].name, model.variables[1].name) = (first.into(), second.into());
        assert_refused(model.to_mps(), &[part]);
    }
}

/// The rows that constrain, with their terms by name, in an order that a split does not change.
fn content(model: &Model) -> Vec<String> {
    let rows = model.rows.iter().filter(|row| row.lower.is_finite() || row.upper.is_finite()).map(|row| {
        let mut terms: Vec<_> =
            row.terms.iter().map(|&(column, value)| (&model.variables[column].name, value)).collect();
        terms.sort_by_key(|term| term.0);
        format!("{} {} {} {terms:?}", row.name, row.lower, row.upper)
    });
    let mut lines: Vec<_> =
        rows.chain(model.variables.iter().map(|variable| format!("{variable:?}"))).collect();
    lines.sort();
    lines.push(format!("{:?} {}", model.sense, model.offset));
    lines
}

#[test]
fn a_split_and_its_folder_lose_nothing() {
    let scratch = Scratch::new();
    for (seed, stems) in (0..150).zip([LONG_NAMES, SPACED_NAMES, LP_NAMES].into_iter().cycle()) {
        let model = random_model(seed, stems);
        let resources = model.rows.iter().step_by(2).map(|row| row.name.clone()).collect();
        let problem = split(model.clone(), &Decomposition::Coupling(resources)).unwrap();
        assert_eq!(content(&problem.to_model()), content(&model), "seed {seed}");
        problem.write_folder(&scratch.path("")).unwrap();
        assert_eq!(Problem::read_folder(&scratch.path("")).unwrap(), problem, "seed {seed}");
    }
}

#[test]
fn solutions_keep_every_name_and_number() {
    let scratch = Scratch::new();
    for (seed, stems) in (0..100).zip([LONG_NAMES, SPACED_NAMES, &["#a", "1"]].into_iter().cycle()) {
        let model = random_model(seed, stems);
        let values = model.variables.iter().map(|variable| (variable.name.as_str(), variable.cost));
        write_solution(&scratch.path("plan.sol"), model.offset, values).unwrap();
        let read = SolutionFile::read(&scratch.path("plan.sol"), &model).unwrap();
        assert_eq!(read.objective, Some(model.offset));
        assert_eq!(
            read.values,
            model.variables.iter().map(|variable| Some(variable.cost)).collect::<Vec<_>>()
        );
    }
}
