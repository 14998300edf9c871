use haggle_model::Kind::{Continuous, Integer, SemiContinuous, SemiInteger};
use haggle_model::{Model, Sense};

use crate::support::*;

const BODY: &str = "ROWS\n N cost\n L r\nCOLUMNS\n x cost 2 r 3\n";

/// [`BODY`], on lines 2 to 6, with `sections` after it.
fn with(sections: &str) -> String {
    format!("NAME\n{BODY}{sections}\nENDATA\n")
}

#[test]
fn the_sample_is_the_same_model_in_both_formats() {
    assert_eq!(parse(SAMPLE_MPS).unwrap(), parse(SAMPLE_LP).unwrap());
}

#[test]
fn ranges_of_every_sign() {
    for (row_type, range, expected) in [
        ("L", "4", (6.0, 10.0)),
        ("L", "-4", (6.0, 10.0)),
        ("G", "4", (10.0, 14.0)),
        ("G", "-4", (10.0, 14.0)),
        ("E", "4", (10.0, 14.0)),
        ("E", "-4", (6.0, 10.0)),
        ("E", "0", (10.0, 10.0)),
        ("L", "0", (10.0, 10.0)),
        ("E", "-1e30", (-INF, 10.0)),
        ("N", "4", (-INF, INF)),
    ] {
        let text = with(&format!("RANGES\n rng r {range}\nRHS\n rhs r 10"))
            .replace(" L r", &format!(" {row_type} r"));
        let row = &parse(text).unwrap().rows[0];
        assert_eq!((row.lower, row.upper), expected, "{row_type} {range}");
    }
}

#[test]
fn every_bound_type() {
    for (bounds, expected) in [
        ("UP b x 4", (0.0, 4.0, Continuous)),
        ("UP x 4", (0.0, 4.0, Continuous)),
        ("UP b x -4", (-INF, -4.0, Continuous)),
        ("UP b x -4\n LO b x 0", (0.0, -4.0, Continuous)),
        ("LO b x -9\n UP b x -4", (-9.0, -4.0, Continuous)),
        ("UP b x 0", (0.0, 0.0, Continuous)),
        ("UP b x 1e20\n LO b x -1e30", (-INF, INF, Continuous)),
        ("UP b x 9e19", (0.0, 9e19, Continuous)),
        ("UP b x Infinity", (0.0, INF, Continuous)),
        ("up b x 1.5D2", (0.0, 150.0, Continuous)),
        ("FX b x -2", (-2.0, -2.0, Continuous)),
        ("FR b x", (-INF, INF, Continuous)),
        ("FR x", (-INF, INF, Continuous)),
        ("FR b x 0", (-INF, INF, Continuous)),
        ("MI b x", (-INF, INF, Continuous)),
        ("MI b x\n UP b x 3", (-INF, 3.0, Continuous)),
        ("PL b x", (0.0, INF, Continuous)),
        ("BV b x", (0.0, 1.0, Integer)),
        ("BV x 1", (0.0, 1.0, Integer)),
        ("FX b x 0\n BV b x", (0.0, 0.0, Integer)),
        ("LI b x -3", (-3.0, INF, Integer)),
        ("UI b x 7", (0.0, 7.0, Integer)),
        ("SC b x 7\n LO b x 2", (2.0, 7.0, SemiContinuous)),
        ("LO b x 2\n SC b x", (2.0, INF, SemiContinuous)),
        ("LO b x 2\n SI b x 7", (2.0, 7.0, SemiInteger)),
    ] {
        assert_eq!(domain(&parse(with(&format!("BOUNDS\n {bounds}"))).unwrap(), "x"), expected, "{bounds}");
    }
}

#[test]
fn a_marked_column_is_binary_until_it_has_a_bound() {
    for (bounds, expected) in [
        ("", (0.0, 1.0, Integer)),
        ("LO b y 0", (0.0, INF, Integer)),
        ("UP b y 9", (0.0, 9.0, Integer)),
        ("MI b y", (-INF, INF, Integer)),
        ("LO b y 2\n SC b y 9", (2.0, 9.0, SemiInteger)),
        ("LO b y 2.5\n SC b y 9", (2.5, 9.0, SemiContinuous)),
    ] {
        let columns = " m 'MARKER' 'INTORG'\n y r 1\n m 'MARKER' 'INTEND'\n z r 1";
        let model = parse(with(&format!("{columns}\nBOUNDS\n {bounds}"))).unwrap();
        assert_eq!(domain(&model, "y"), expected, "{bounds}");
        assert_eq!(domain(&model, "z"), (0.0, INF, Continuous));
    }
}

#[test]
fn the_sense_in_every_place_and_spelling() {
    for (head, sense) in [
        ("NAME n", Sense::Minimize),
        ("NAME n\nOBJSENSE\n    MAX", Sense::Maximize),
        ("NAME n\nOBJSENSE MAXIMIZE", Sense::Maximize),
        ("OBJSENSE\nMAXIMIZE\nNAME n", Sense::Maximize),
        ("objsense max\nname n", Sense::Maximize),
        ("*SENSE:Maximize\nNAME n", Sense::Maximize),
        ("*SENSE:Minimize\nNAME n", Sense::Minimize),
        ("*SENSE:Maximize\nOBJSENSE\n MIN\nNAME n", Sense::Minimize),
    ] {
        let model = parse(format!("{head}\n{BODY}RHS\n rhs cost -7\nENDATA")).unwrap();
        assert_eq!((model.sense, model.offset, model.variables[0].cost), (sense, 7.0, 2.0), "{head}");
    }
}

#[test]
fn the_objective_is_the_first_or_the_named_n_row() {
    let text = "NAME\nROWS\n N one\n N two\nCOLUMNS\n x one 1 two 2\nRHS\n rhs two 5\nENDATA";
    let objective = |model: Model| (model.variables[0].cost, model.offset, model.rows[0].upper);
    assert_eq!(objective(parse(text).unwrap()), (1.0, 0.0, INF));
    assert_eq!(objective(parse(text.replace("NAME", "NAME\nOBJNAME\n two")).unwrap()), (2.0, -5.0, INF));
}

#[test]
fn fixed_layout_with_spaces_blank_names_and_comments() {
    let model = parse(
        "\
NAME          TWO WORDS
ROWS
 N  COST      $ what it costs
 G  ROW 1
COLUMNS
    COL 1     COST               1.5   $ a long remark that passes every field of the line
              ROW 1              -1.
    COL 2     COST                .5   ROW 1               2.           CARD0008
RHS
              ROW 1              -2.
BOUNDS
 UP BND 1     COL 1               4.
ENDATA",
    )
    .unwrap();
    assert_eq!(domain(&model, "COL 1"), (0.0, 4.0, Continuous));
    let row = &model.rows[0];
    assert_eq!((row.name.as_str(), row.lower, &row.terms[..]), ("ROW 1", -2.0, &[(0, -1.0), (1, 2.0)][..]));
}

#[test]
fn columns_may_bear_the_names_of_sections() {
    let model = parse(with(" RHS r 1\nRANGES r 2 $ a remark\n OBJSENSE r 4\n ENDATA r 5")).unwrap();
    assert_eq!(model.rows[0].terms, [(0, 3.0), (1, 1.0), (2, 2.0), (3, 4.0), (4, 5.0)]);
}

#[test]
fn repeated_entries_are_added_and_lazy_rows_are_rows() {
    let model =
        parse(with(" y r 1 lazy 2\n x r 4").replace("COLUMNS", "LAZYCONS\n G lazy\nCOLUMNS")).unwrap();
    assert_eq!(model.rows[0].terms, [(0, 7.0), (1, 1.0)]);
    assert_eq!((model.rows[1].lower, &model.rows[1].terms[..]), (0.0, &[(1, 2.0)][..]));
}

#[test]
fn unsupported_sections_are_refused_by_name() {
    for (section, kind) in [
        ("QSECTION r", "quadratic"),
        ("QCMATRIX r", "quadratic"),
        ("CSECTION k 0 QUAD", "conic"),
        ("GENCONS", "general"),
        ("PWLOBJ", "piecewise"),
    ] {
        let name = section.split(' ').next().unwrap();
        assert_refused(parse(with(&format!("{section}\n x x 1"))), &["model:7:", name, kind]);
    }
    assert_refused(parse(with(" S1 s 'MARKER' 'SOSORG'")), &["model:7:", "SOS"]);
    assert_refused(parse(with("") + "NAME\nQUADOBJ\n x x 1\nENDATA"), &["QUADOBJ"]);
}

#[test]
fn faults_name_their_line_and_cause() {
    for (text, parts) in [
        (with("").replace(" L r", " L r\n G r"), ["model:5:", "`r` is repeated from line 4"]),
        (with("").replace(" L r", " L r\n L cost"), ["model:5:", "`cost` is repeated"]),
        (with("").replace(" L r", " X r"), ["model:4:", "not a row type"]),
        (with("").replace("NAME", "OBJSENSE UP"), ["model:1:", "MIN or MAX"]),
        (with("").replace("NAME", "OBJSENSE"), ["model:2:", "MIN or MAX"]),
        (with(" y cots 1"), ["model:7:", "did you mean `cost`"]),
        (with(" y r nan"), ["model:7:", "`nan` is not a number"]),
        (with(" y r 1,5"), ["model:7:", "decimal point"]),
        (with(" y r 1e25"), ["model:7:", "infinite"]),
        (with(" y r 1 cost"), ["model:7:", "COLUMN ROW VALUE"]),
        (with("RHS\n rhs q 1"), ["model:8:", "`q` is not in ROWS"]),
        (with("RHS\n one r 1\n two r 2"), ["model:9:", "two different values"]),
        (with("BOUNDS\n UP b x"), ["model:8:", "TYPE SET COLUMN VALUE"]),
        (with("BOUNDS\n XX b x 1"), ["model:8:", "not a bound type"]),
        (with("BOUNDS\n LO b x 1e30"), ["model:8:", "infinite"]),
        (with("BRANCH"), ["model:7:", "`BRANCH`"]),
        (with("") + &with(""), ["model:10:", "after ENDATA"]),
    ] {
        assert_refused(parse(text), &parts);
    }
}

#[test]
fn a_file_cut_anywhere_is_refused() {
    for sample in [SAMPLE_MPS, SAMPLE_LP] {
        let whole = sample.trim_end().as_bytes();
        for length in 0..whole.len() {
            assert!(parse(&whole[..length]).is_err(), "{length} bytes");
        }
        assert_refused(parse(&whole[..whole.len() * 2 / 3]), &["truncated"]);
    }
}
