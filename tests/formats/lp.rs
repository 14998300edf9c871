use haggle_model::Kind::{Continuous, Integer, SemiContinuous, SemiInteger};
use haggle_model::Sense;

use crate::support::*;

/// A model over x and y whose line 4 begins `rest`.
fn with(rest: &str) -> String {
    format!("Minimize\n obj: x + 2 y\nSubject To\n{rest}\nEnd\n")
}

#[test]
fn rows_in_every_form() {
    for (row, lower, upper, terms) in [
        ("x + y <= 4", -INF, 4.0, &[(0, 1.0), (1, 1.0)][..]),
        ("r:x-2y>=-4", -4.0, INF, &[(0, 1.0), (1, -2.0)]),
        ("r : 2e1x + .5 * y =< 4", -INF, 4.0, &[(0, 20.0), (1, 0.5)]),
        ("r: - - x + -3 y => + 4", 4.0, INF, &[(0, 1.0), (1, -3.0)]),
        ("r:\n+1 x\n+2\ny\n==\n4", 4.0, 4.0, &[(0, 1.0), (1, 2.0)]),
        ("r: x < 4 \\ a remark", -INF, 4.0, &[(0, 1.0)]),
        ("r: 3 + x - 1 >= 7", 5.0, INF, &[(0, 1.0)]),
        ("r: x + y + x - y = 1", 1.0, 1.0, &[(0, 2.0)]),
        ("r: -2 <= x + y <= 5", -2.0, 5.0, &[(0, 1.0), (1, 1.0)]),
        ("r: 5 >= x + 1 >= -2", -3.0, 4.0, &[(0, 1.0)]),
        ("r: 2 <= 3 x", 2.0, INF, &[(0, 3.0)]),
        ("r: -inf <= x + 1 <= 1e30", -INF, INF, &[(0, 1.0)]),
        ("r: 0 x >= 1", 1.0, INF, &[]),
        ("r: >= 1", 1.0, INF, &[]),
        ("r: 2 >= 3", 1.0, INF, &[]),
    ] {
        let model = parse(with(&format!("{row}\n next: y >= 0"))).unwrap();
        let read = &model.rows[0];
        assert_eq!(
            (read.lower, read.upper, &read.terms[..], model.rows.len()),
            (lower, upper, terms, 2),
            "{row}"
        );
    }
}

#[test]
fn objectives_with_constants_in_either_sense() {
    for (objective, sense, cost, offset) in [
        ("Maximize\n obj: 3 x + 10", Sense::Maximize, 3.0, 10.0),
        ("MAX\n -2 + x + x + 0.5", Sense::Maximize, 2.0, -1.5),
        ("minimise cost: - x", Sense::Minimize, -1.0, 0.0),
        ("min\n obj:", Sense::Minimize, 0.0, 0.0),
        ("min", Sense::Minimize, 0.0, 0.0),
        ("Minimize\n 4", Sense::Minimize, 0.0, 4.0),
    ] {
        for keyword in ["Subject To", "such that", "st", "s.t.", "  SUBJECT TO:"] {
            let model = parse(format!("{objective}\n{keyword}\n -x >= -1\nend")).unwrap();
            assert_eq!(
                (model.sense, model.variables[0].cost, model.offset),
                (sense, cost, offset),
                "{objective}"
            );
            assert_eq!((model.variables.len(), model.rows.len()), (1, 1));
        }
    }
}

#[test]
fn bounds_and_kinds() {
    for (sections, expected) in [
        ("Bounds\n -1 <= x <= 4", (-1.0, 4.0, Continuous)),
        ("Bounds\n 4 >= x\n -1 <= y", (0.0, 4.0, Continuous)),
        ("Bounds\n x >= -Infinity\n x <= 1e20", (-INF, INF, Continuous)),
        ("Bounds\n -inf <= x <= -2", (-INF, -2.0, Continuous)),
        ("Bounds\n x <= -2", (0.0, -2.0, Continuous)),
        ("bound\n x = 3", (3.0, 3.0, Continuous)),
        ("Bounds\n x Free", (-INF, INF, Continuous)),
        ("Generals\n y x", (0.0, INF, Integer)),
        ("Integers\nx", (0.0, INF, Integer)),
        ("Binary\n x", (0.0, 1.0, Integer)),
        ("Bounds\n x = 0\nbin\n x\ngen\nsemi\nsos", (0.0, 0.0, Integer)),
        ("Binaries\n x\nBounds\n x free", (0.0, 1.0, Integer)),
        ("Bounds\n 2 <= x <= 5\nSemi-Continuous\n x", (2.0, 5.0, SemiContinuous)),
        ("Bounds\n 2 <= x <= 5\nsemis\n x\nGeneral\n x", (2.0, 5.0, SemiInteger)),
    ] {
        assert_eq!(domain(&parse(with(sections)).unwrap(), "x"), expected, "{sections}");
    }
}

#[test]
fn names_as_tools_write_them() {
    for name in [
        "x[1,2]",
        "x[a-b,-1]",
        "x(_1_)",
        "x#1#2",
        "a.b's",
        "f['2',S]",
        "b;1;",
        "e1",
        "infl",
        "é",
        "bin",
        "end",
    ] {
        let model =
            parse(with(&format!(" {name}: 2 {name} - x >= 1\nBounds\n {name} <= 7\nGenerals\n {name}")))
                .unwrap();
        assert_eq!(domain(&model, name), (0.0, 7.0, Integer), "{name}");
        assert_eq!(
            (model.rows[0].name.as_str(), &model.rows[0].terms[..]),
            (name, &[(0, -1.0), (2, 2.0)][..])
        );
    }
}

#[test]
fn unnamed_rows_get_names_that_are_free() {
    let model = parse(with(" x >= 1\n c1: y >= 1\nLazy Constraints\n - x >= -3\n 1st-row: y <= 9")).unwrap();
    assert_eq!(model.rows.iter().map(|row| &row.name).collect::<Vec<_>>(), ["c1_", "c1", "c3", "1st-row"]);
}

#[test]
fn unsupported_forms_are_refused_by_name() {
    for (rest, kind) in [
        ("r: x + [ x ^ 2 ] <= 1", "quadratic"),
        ("r: [x*y] <= 1", "quadratic"),
        ("r: x * y <= 1", "quadratic"),
        ("r: x = 1 <-> y <= 3", "indicator"),
        ("General Constraints\n g: x = MAX ( y , 1 )", "general constraints"),
        ("PWLObj\n x: (0, 1) (1, 2)", "piecewise"),
        ("Maximize\n x", "second objective"),
        ("r: x >= 1;", "lp_solve"),
    ] {
        assert_refused(parse(with(rest)), &["model:4:", kind]);
    }
    assert_refused(parse("Minimize\n x + 2 x^2\nEnd"), &["model:2:", "quadratic"]);
    assert_refused(parse("Minimize multi-objectives\n a: Priority=1\n x\nEnd"), &["multiple objectives"]);
}

#[test]
fn faults_name_their_line_and_cause() {
    for (rest, parts) in [
        ("r: x y >= 1", ["model:4:", "found `y`"]),
        ("r: x + >= 1", ["model:4:", "a number or a variable"]),
        ("r: x <= y", ["model:4:", "move variables to the left"]),
        ("r: x <= 3 - y\n - x >= -5", ["model:4:", "move variables to the left"]),
        ("r: 1,5 x <= 3", ["model:4:", "decimal point"]),
        ("r: 1/2 x <= 3", ["model:4:", "`1/2` is not a number"]),
        ("r: −x <= 3", ["model:4:", "`−x`"]),
        ("r: x + nan <= 3", ["model:4:", "not a number"]),
        ("r: inf x <= 3", ["model:4:", "infinite"]),
        ("r: 1 <= x >= 0", ["model:4:", "LOWER <= … <= UPPER"]),
        ("Bounds\n x <= 1\n y", ["model:7:", "after `y`"]),
        ("r: gen >= 1\nBinaries\nx\ngen\ny", ["model:7:", "both a variable and a keyword"]),
        ("End\nr: x >= 1", ["model:5:", "follows `End`"]),
    ] {
        assert_refused(parse(with(rest)), &parts);
    }
}
