//! Ordered sets and indicator constraints allow exactly the points that their definitions do.

use std::path::Path;

use haggle_model::{AgentModel, InputError, Model, Resource, Sense, SolutionFile, split_by_dec};

const RANGES: [(i32, i32); 4] = [(-2, 2), (0, 1), (-1, 0), (0, 3)];
const MPS_START: &str = "NAME\nROWS\n N cost\n E rule\nCOLUMNS\n a rule 2\n b cost 1\n c rule 1\n d rule -1\nRHS\n rhs rule 1\n\
    BOUNDS\n LO B a -2\n UP B a 2\n BV B b\n LO B c -1\n UP B c 0\n UP B d 3\n";

fn parse(text: &str) -> Result<Model, InputError> {
    Model::parse(text.as_bytes(), Path::new("model"))
}

fn lp(rows: &str, end: &str) -> String {
    format!(
        "min\n a + b + c + d\nst\n{rows}\nbounds\n -2 <= a <= 2\n -1 <= c <= 0\n d <= 3\nbinary\n b\n{end}\nend"
    )
}

fn mps_without_rule(end: &str) -> String {
    format!("{}{end}\nENDATA", MPS_START.replace("E rule", "N rule"))
}

/// Compares the model with `allows` at every whole point, trying all values of the added binaries.
fn assert_allows(text: &str, allows: impl Fn([i32; 4]) -> bool) {
    let model = parse(&parse(text).unwrap().to_mps().unwrap()).unwrap();
    let added = model.variables.len() - RANGES.len();
    for mut code in 0..RANGES.iter().map(|(lower, upper)| upper - lower + 1).product() {
        let point = RANGES.map(|(lower, upper)| {
            let value = lower + code % (upper - lower + 1);
            code /= upper - lower + 1;
            value
        });
        let is_feasible = (0..1 << added).any(|bits| {
            let values = point.into_iter().chain((0..added).map(|bit| bits >> bit & 1)).map(f64::from);
            model.violations(&values.collect::<Vec<_>>(), 0.0).is_empty()
        });
        assert_eq!(is_feasible, allows(point), "{point:?} in {text}");

        let [a, b, c, d] = point;
        let plan = SolutionFile::parse(&format!("a {a}\nb {b}\nc {c}\nd {d}"), &model).unwrap();
        let values: Vec<f64> = plan.values.into_iter().map(Option::unwrap).collect();
        assert_eq!(model.violations(&values, 0.0).is_empty(), is_feasible, "completing {point:?} in {text}");
    }
}

#[test]
fn sos1_allows_one_member() {
    for text in [
        lp("", "SOS\n s: S1:: a:1 c:2 d:3"),
        lp("", "sos\nS1:: \n a: 1\n c : 2\n d: 2"),
        lp(" s: S1 :: a:1 c:2 d:3\n r: 3 a <= 9", ""),
        mps_without_rule("SOS\n S1 s\n a 1\n c 2\n d 3"),
        mps_without_rule("SETS\n S1 SOS s 4\n s a:1\n s c 2\n d"),
    ] {
        assert_allows(&text, |[a, _, c, d]| [a, c, d].iter().filter(|value| **value != 0).count() <= 1);
    }
}

#[test]
fn sos2_allows_two_neighbours_by_weight() {
    for text in [
        lp("", "SOS\n\ns: S2::\n  a:20\n  b:-1\n  c:3.5\n  d:7\n s: S2:: a:1 b:2"),
        mps_without_rule("SOS\n S2 s\n a:20\n b:-1\n c:3.5\n d:7"),
    ] {
        assert_allows(&text, |[a, b, c, d]| [[b, c], [b, a], [d, a]].contains(&[0, 0]));
    }
}

#[test]
fn an_indicator_binds_at_its_value_alone() {
    for at in [0, 1] {
        let rule = |sense| lp(&format!(" rule: b = {at} -> 2 a + c - d {sense} 1"), "");
        assert_allows(&rule("<="), |[a, b, c, d]| b != at || 2 * a + c - d <= 1);
        assert_allows(&rule(">="), |[a, b, c, d]| b != at || 2 * a + c - d >= 1);
        for text in [rule("="), format!("{MPS_START}INDICATORS\n IF rule b {at}\nENDATA")] {
            assert_allows(&text, |[a, b, c, d]| b != at || 2 * a + c - d == 1);
        }
    }
    assert_allows(&lp(" b=1->b + d <= 2", ""), |[_, b, _, d]| b != 1 || d <= 1);
}

#[test]
fn faults_name_the_variable_and_the_line() {
    for (text, line, part) in [
        (lp(" b = 1 -> a + far <= 1", ""), 4, "`far` of the indicator constraint `c1` has no upper bound"),
        (lp(" r: d = 1 -> a <= 1", ""), 4, "`d` switches the indicator constraint `r`, so it must be binary"),
        (lp(" r: b = 2 -> a <= 1", ""), 4, "`b = 0` or `b = 1`"),
        (
            lp(" r: far + a <= 4", "SOS\n s: S1:: d:1 far:2"),
            12,
            "`far` of the SOS1 set `s` has no upper bound",
        ),
        (lp("", "SOS\n s: S2:: a:1 b:1 c:2"), 12, "`a` and `b` have the same weight"),
        (lp("", "SOS\n s: S1:: a:1 a:2"), 12, "`a` is in the SOS1 set `s` twice"),
        (lp("", "SOS\n s: S1:: a b"), 12, "`a` of an SOS set has no weight"),
        (lp("", "SOS\n s: S3:: a:1"), 12, "expected a set"),
        (mps_without_rule("SOS\n a 1"), 20, "`a` is in no SOS set"),
        (mps_without_rule("SOS\n S1 s\n e 1"), 21, "`e` is not in COLUMNS"),
        (mps_without_rule("INDICATORS\n IF cost b 1"), 20, "N row"),
        (format!("{MPS_START}INDICATORS\n IF rule b 1\n IF rule b 0\nENDATA"), 21, "two indicators"),
    ] {
        let message = parse(&text).unwrap_err().to_string();
        assert!(message.starts_with(&format!("model:{line}:")) && message.contains(part), "{message}");
    }
}

#[test]
fn own_rows_bound_the_members_but_usage_does_not() {
    let power = [Resource { name: "power".into(), lower: f64::NEG_INFINITY, upper: 5.0 }];
    let agent = |rest: &str| {
        let text = format!("min\n x + y\nst\n{rest}\nend");
        AgentModel::parse(text.as_bytes(), Path::new("a.lp"), "a", Sense::Minimize, &power)
    };
    let bounded = agent(" sum: x + 2 y = 4\n power: x <= 0\nsos\n S1:: x:1 y:2").unwrap().model;
    assert_eq!(bounded.violations(&[4.0, 0.0, 1.0, 0.0], 0.0), []);
    assert_eq!(bounded.violations(&[0.0, 2.0, 0.0, 1.0], 0.0), []);
    // Each row bounds a variable only once the next one has.
    let chained =
        agent(" a: x + y - u <= 0\n b: u - 2 v <= 0\n c: v - w = 0\n d: w + t <= 2\nsos\n S1:: x:1 y:2")
            .unwrap()
            .model;
    assert_eq!(chained.violations(&[4.0, 0.0, 4.0, 2.0, 2.0, 0.0, 1.0, 0.0], 0.0), []);
    let refusal = |rest| agent(rest).unwrap_err().to_string();
    assert!(refusal(" power: x + y <= 0\nsos\n S1:: x:1 y:2").contains("`x` of the SOS1 set"));
    assert!(refusal(" power: y = 0 -> x <= 0").contains("has an indicator"));
}

#[test]
fn a_set_goes_to_its_members_block_whether_or_not_it_is_listed() {
    let text = lp(" own: a + c + d <= 2\n on: b = 1 -> a = 1\n all: a + b <= 2", "SOS\n s: S1:: a:1 c:2 d:3");
    for dec in ["BLOCK 1\nown\non", "BLOCK 1\nown\non\ns"] {
        let problem = split_by_dec(parse(&text).unwrap(), dec, Path::new("model.dec")).unwrap();
        assert_eq!((problem.models.len(), problem.network.resources.len()), (1, 1), "{dec}");
    }
}
