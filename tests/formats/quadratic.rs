//! Quadratic objectives in files, and how they are split.

use std::path::Path;

use haggle_model::{
    AgentModel, Decomposition, InputError, Model, Problem, Resource, Sense, split, split_by_dec,
    split_by_detection,
};

use crate::support::assert_refused;

fn parse(text: &str) -> Result<Model, InputError> {
    Model::parse(text.as_bytes(), Path::new("model"))
}

fn lp(objective: &str) -> String {
    format!("min\n obj: x + 0 y\n {objective}\nst\n r: x + y >= 1\nend")
}

fn mps(section: &str) -> String {
    format!("NAME\nROWS\n N obj\n G r\nCOLUMNS\n x obj 1 r 1\n y r 1\nRHS\n rhs r 1\n{section}\nENDATA")
}

#[test]
fn every_spelling_gives_the_same_model_and_it_is_written_back() {
    let texts = [
        lp("+ [ 4 x ^ 2 - 2 x * y + 6 y ^ 2 ] / 2"),
        lp("+[4x^2-x*y-y*x+6 y*y]/2"),
        lp("- [\n-2 * x ^2\n+1 x * y\n] + [ 3 y^2 ]"),
        mps("QUADOBJ\n x x 4\n y x -1\n y y 6"),
        mps("QUADOBJ\n x x 4\n x y -1\n y x -1\n y y 6"),
        mps("QSECTION obj\n x x 4 y -1\n y y 6"),
        mps("QMATRIX\n x x 4\n x y -1\n y x -1\n y y 6"),
    ];
    for text in &texts {
        let model = parse(text).unwrap();
        assert_eq!(model.objective_value(&[2.0, 5.0]), 2.0 + 8.0 - 10.0 + 75.0, "{text}");
        assert_eq!(model, parse(&texts[0]).unwrap());
        assert_eq!(model, parse(&model.to_mps().unwrap()).unwrap());
    }
}

#[test]
fn what_cannot_be_solved_is_refused_by_name_and_line() {
    for (text, words) in [
        (lp("+ [ x^2 - y^2 ]"), ["model:3:", "not convex in `y`"]),
        (lp("+ [ x^2 + 3 x * y + y^2 ]"), ["model:3:", "not convex in `y`"]),
        (lp("+ [ x * y ]"), ["model:3:", "not convex in `x`"]),
        (lp("+ [ y^2 ]").replace("min", "max"), ["model:3:", "not concave"]),
        (lp("+ [ x^3 ]"), ["model:3:", "no other power"]),
        (lp("+ [ x^2 ] / 3"), ["model:3:", "no other divisor"]),
        (lp("+ [ x^2 y^2 ]"), ["model:3:", "`]`"]),
        (lp("+ [ 9e19 x^2 + 9e19 x^2 ]"), ["model:3:", "infinite"]),
        (lp("").replace("x + y >=", "x + [ y^2 ] >="), ["model:5:", "row `r` is quadratic"]),
        (mps("QUADOBJ\n x x 1\n y y -1"), ["model:12:", "not convex in `y`"]),
        (mps("QUADOBJ\n x z 1"), ["model:11:", "`z` is not in COLUMNS"]),
        (mps("QUADOBJ\n x y 1\n x y 1"), ["model:12:", "repeated from line 11"]),
        (mps("QUADOBJ\n x y 1\n y x 2"), ["model:11:", "not symmetric"]),
        (mps("QMATRIX\n x x 2\n x y 1\n y y 2"), ["model:12:", "not symmetric at `x * y`"]),
        (mps("QCMATRIX r\n x x 1"), ["model:10:", "row `r` is quadratic"]),
    ] {
        assert_refused(parse(&text), &words);
    }
}

#[test]
fn a_product_stays_in_one_agent() {
    let model = |products: &str| {
        let rows = "grid: a + b + c + d <= 3\n one: a + e <= 2\n two: b + f <= 2";
        parse(&format!("min\n -a - b + [ a^2 + b^2 + c^2 + d^2 {products} ]\nst\n {rows}\nend")).unwrap()
    };
    let by_grid = Decomposition::Coupling(vec!["grid".into()]);
    for (products, sizes) in [("", &[2, 2, 1, 1][..]), ("+ c * d", &[2, 2, 2]), ("+ a * c + c * d", &[4, 2])]
    {
        let problem = split(model(products), &by_grid).unwrap();
        assert_eq!(Vec::from_iter(problem.models.iter().map(|agent| agent.model.variables.len())), sizes);
        let again = split_by_dec(problem.to_model(), &problem.to_dec(), Path::new("a.dec")).unwrap();
        let folder = tempfile::tempdir().unwrap();
        problem.write_folder(folder.path()).unwrap();
        let value = |model: &Model| {
            model.objective_value(&Vec::from_iter(
                model.variables.iter().map(|v| f64::from(v.name.as_bytes()[0])),
            ))
        };
        for other in [again, Problem::read_folder(folder.path()).unwrap()] {
            assert_eq!(value(&other.to_model()), value(&model(products)));
        }
    }
    assert_refused(split(model("+ a * b"), &by_grid), &["`a * b`", "`agent1` and `agent2`"]);
    assert_eq!(split_by_detection(model("+ a * b"), &["grid".into()]).unwrap().models.len(), 3);
}

#[test]
fn a_responder_file_is_checked_and_written_back() {
    let resources =
        ["aisle_1", "aisle_2", "dock"].map(|name| Resource { name: name.into(), lower: 0.0, upper: 1.0 });
    let read = |keys: &str| {
        let text = format!("version = 1\n{keys}");
        AgentModel::parse(text.as_bytes(), Path::new("robot.responder"), "robot", Sense::Maximize, &resources)
    };
    let robot = read("address = 'localhost:7500'\nvariables = ['x']").unwrap();
    let problem =
        Problem::new(Sense::Maximize, resources.to_vec(), vec!["robot".into()], vec![robot]).unwrap();
    let folder = tempfile::tempdir().unwrap();
    (0..2).for_each(|_| problem.write_folder(folder.path()).unwrap());
    assert_eq!(Problem::read_folder(folder.path()).unwrap(), problem);
    let usage = read("address = 'unix:/run/robot'\nresources = ['aisle_*']").unwrap().usage;
    assert_eq!(usage, [vec![(1, 1.0)], vec![(2, 1.0)], vec![]]);
    for (keys, words) in [
        ("", ["robot.responder:1:", "address"]),
        ("address = '192.0.2.1:7500'", ["robot.responder:2:", "on this machine"]),
        ("address = '[::1]:1'\ntimeout = nan", ["robot.responder:3:", "`timeout`"]),
        ("address = '[::1]:1'\nexcat = true", ["robot.responder:3:", "`excat`"]),
        ("address = '[::1]:1'\nvariables = ['x', 'x']", ["robot.responder:3:", "`x`, which is taken"]),
        ("address = '[::1]:1'\nresources = ['dok']", ["robot.responder:3:", "did you mean `dock`"]),
    ] {
        assert_refused(read(keys), &words);
    }
}
