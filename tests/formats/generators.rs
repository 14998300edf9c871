use std::path::Path;

use haggle_model::generate::{Depot, Fleet, Homes, Random, Reading, Robots, Shipments};
use haggle_model::{Kind, Variable, split_by_dec};

use crate::support::*;

#[test]
fn the_three_readings_differ_as_stated() {
    let [printed, negated, signed] = [Reading::Printed, Reading::Negated, Reading::Signed]
        .map(|reading| Random::new(reading, 100, 3).problem().unwrap().to_model());
    assert_eq!((printed.variables.len(), printed.rows.len()), (200, 610));
    assert_eq!(printed.variables.iter().filter(|variable| variable.kind == Kind::Integer).count(), 100);
    assert!(printed.rows[600..].iter().all(|row| (-600.0..=-500.0).contains(&row.upper)));
    assert!(printed.variables.iter().zip(&negated.variables).all(|(p, n)| p.cost > 0.0 && p.cost == -n.cost));
    assert_eq!(printed.rows, negated.rows);
    assert!(printed.rows.iter().flat_map(|row| &row.terms).all(|term| (0.0..1.0).contains(&term.1)));
    assert!(signed.rows[600..].iter().all(|row| row.terms.iter().any(|term| term.1 < 0.0)));
    assert_eq!(printed.violations(&[-60.0; 200], 0.0), []);
}

#[test]
fn shipping_nothing_is_allowed_and_usage_is_never_negative() {
    let problem = Shipments::new(20, 1).problem().unwrap();
    let whole = problem.to_model();
    assert_eq!(whole.violations(&vec![0.0; whole.variables.len()], 0.0), []);
    assert!(whole.variables.iter().all(|variable| variable.lower == 0.0));
    assert!(problem.models.iter().flat_map(|agent| agent.usage.iter().flatten()).all(|term| term.1 > 0.0));
}

#[test]
fn charging_nobody_is_a_plan_for_a_depot() {
    let whole = Depot::new(50, 1).problem().unwrap().to_model();
    let value = |variable: &Variable| if variable.name.starts_with("short") { variable.upper } else { 0.0 };
    assert_eq!(whole.violations(&whole.variables.iter().map(value).collect::<Vec<_>>(), 0.0), []);
}

/// Rooms stay at 20 °C, batteries stay half full, and each appliance starts at once.
#[test]
fn shifting_nothing_is_a_plan_that_fills_the_transformer() {
    for (seed, slots) in (0..).zip([12, 13, 48, 100]) {
        let mut homes = Homes::new(9, seed);
        homes.slots = slots;
        let whole = homes.problem().unwrap().to_model();
        let mut values = vec![0.0; whole.variables.len()];
        for (value, variable) in values.iter_mut().zip(&whole.variables) {
            match variable.name.trim_end_matches(|c: char| !c.is_alphabetic()) {
                "room" => *value = 20.0,
                "kwh" => *value = variable.upper / 2.0,
                "on" => *value = 1.0,
                _ => {}
            }
        }
        // Each of these equations settles one more variable.
        for (kind, unknown) in [("once", "start"), ("heat", "kw"), ("meter", "buy")] {
            for row in whole.rows.iter().filter(|row| row.name.starts_with(kind)) {
                let is_unknown = |term: &&(usize, f64)| whole.variables[term.0].name.starts_with(unknown);
                let &(column, factor) = row.terms.iter().find(is_unknown).unwrap();
                let known: f64 = row.terms.iter().map(|&(column, factor)| factor * values[column]).sum();
                values[column] = (row.upper - known) / factor;
            }
        }
        assert_eq!(whole.violations(&values, 1e-9), [], "{slots} slots");
        let mut tighter = whole.clone();
        tighter.rows.iter_mut().rev().take(slots).for_each(|row| row.upper -= 0.11);
        assert_ne!(tighter.violations(&values, 1e-9), []);
    }
}

#[test]
fn the_written_files_split_into_the_same_agents() {
    let mut selling = Fleet::new(5, 2);
    selling.sells = true;
    for problem in [
        selling.problem(),
        Shipments::new(9, 2).problem(),
        Random::new(Reading::Signed, 9, 2).problem(),
        Homes::new(4, 2).problem(),
        Depot::new(9, 2).problem(),
        Robots::new(3, 2).problem(),
    ] {
        let problem = problem.unwrap();
        let model = parse(problem.to_model().to_mps().unwrap()).unwrap();
        let again = split_by_dec(model, &problem.to_dec(), Path::new("model.dec")).unwrap();
        assert_eq!((again.models, again.network.resources), (problem.models, problem.network.resources));
    }
}

#[test]
fn every_family_is_seeded_and_has_a_plan() {
    let scratch = Scratch::new();
    for family in ["printed", "paper", "signed", "fleet", "v2g", "shipments", "homes", "depot", "robots"] {
        let files = [("one", 1), ("again", 1), ("other", 2)].map(|(stem, seed)| {
            let flags = match family {
                "signed" => " --limits 50 60",
                "homes" | "depot" => " --slots 12",
                "robots" => " --resources 2",
                _ => "",
            };
            scratch.succeed(&format!("generate {family} --agents 2 --seed {seed} --out made/{stem}{flags}"));
            scratch.read(&format!("made/{stem}.mps"))
        });
        assert!(files[0] == files[1] && files[0] != files[2], "{family}");
        std::fs::remove_file(scratch.path("made/one.dec")).unwrap();
        scratch.succeed("solve made/one.mps --gap 0.5 --solution plan.sol");
        scratch.succeed("check made/one.mps plan.sol");
    }
}

#[test]
fn impossible_parameters_are_usage_errors() {
    for (arguments, part) in [
        ("fleet --agents 0", "at least one agent"),
        ("fleet --slots 2", "24 or more"),
        ("homes --slots 11", "12 or more"),
        ("robots --resources 1000", "ask for fewer"),
        ("depot --limits 1 2", "--limits is for"),
        ("fleet --limits 1 2", "--limits is for"),
        ("paper --limits -1 -2", "the smaller first"),
        ("paper --limits 0 nan", "finite"),
    ] {
        let ran = Scratch::new().haggle(&format!("generate {arguments} --out x"));
        assert_eq!(ran.code, 2);
        assert_mentions(&ran.stderr, &[part]);
    }
}
