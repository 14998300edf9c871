//! `solve --bills`, against enumeration.

use serde_json::Value;

use crate::models::{SOUND, network};
use crate::support::{Folder, number};

/// Each shop gains so much for a unit in slots 0 and 1. It makes 0 to 3 in each, and 4 in all, at 2 kW a unit.
const GAINS: [[f64; 2]; 3] = [[9.0, 2.0], [8.0, 7.0], [1.0, 6.0]];
const LIMITS: [f64; 2] = [9.0, 7.0];

/// `sign` is 1 to maximise the gain, and -1 to minimise its negative. Each unit in slot 0 has `wear` times its square against it.
fn shops(sign: f64, wear: f64) -> Folder {
    let each = |text: &dyn Fn(usize) -> String| (0..GAINS.len()).map(text).collect::<String>();
    let gains = each(&|n| format!(" {:+} a{n} {:+} b{n}", sign * GAINS[n][0], sign * GAINS[n][1]));
    let squares = each(&|n| format!(" {:+} a{n} ^ 2", -2.0 * sign * wear));
    let squares = if wear > 0.0 { format!(" + [{squares} ] / 2") } else { String::new() };
    let text = format!(
        "{}\n gain: {gains}{squares}\nSubject To\n{} grid_0:{} <= {}\n grid_1:{} <= {}\nBounds\n{}Generals\n{}\nEnd\n",
        if sign > 0.0 { "Maximize" } else { "Minimize" },
        each(&|n| format!(" staff{n}: a{n} + b{n} <= 4\n")),
        each(&|n| format!(" + 2 a{n}")),
        LIMITS[0],
        each(&|n| format!(" + 2 b{n}")),
        LIMITS[1],
        each(&|n| format!(" a{n} <= 3\n b{n} <= 3\n")),
        each(&|n| format!(" a{n} b{n}")),
    );
    Folder::with("model.lp", &text)
}

/// Cost, payment and lost of each row.
fn figures(folder: &Folder) -> Vec<[f64; 3]> {
    let table = folder.read("bills.csv");
    assert_eq!(table.lines().next(), Some("agent,cost,payment,lost"));
    let row = |line: &str| [1, 2, 3].map(|column| line.split(',').nth(column).unwrap().parse().unwrap());
    table.lines().skip(1).map(row).collect()
}

fn of_resources(result: &Value, key: &str) -> Vec<f64> {
    result["resources"].as_array().unwrap().iter().map(|resource| number(&resource[key])).collect()
}

#[test]
fn lost_opportunities_and_the_worth_of_unused_limits_add_up_to_the_gap_at_the_prices() {
    let cases = [
        (1.0, 0.0, ""),
        (-1.0, 0.0, "--processes"),
        (-1.0, 0.0, "--method paper --rounds 60 --restriction 2"),
        (1.0, 1.5, ""),
        (1.0, 0.0, "--peak-cost grid_*=0.5"),
    ];
    for (sign, wear, flags) in cases {
        let folder = shops(sign, wear);
        let result = folder
            .solve(&format!("model.lp --coupling grid_* --bills bills.csv --solution plan.sol {flags}"));
        let (prices, totals, plan) =
            (of_resources(&result, "price"), of_resources(&result, "use"), folder.read("plan.sol"));
        let value = |name: String| {
            plan.lines().find_map(|line| line.strip_prefix(&format!("{name} "))?.trim().parse().ok()).unwrap()
        };
        let (bills, mut bound) = (figures(&folder), prices[0] * LIMITS[0] + prices[1] * LIMITS[1]);
        assert_eq!(bills.len(), GAINS.len());
        for (shop, bill) in bills.iter().enumerate() {
            let gain = |[a, b]: [f64; 2]| GAINS[shop][0] * a + GAINS[shop][1] * b - wear * a * a;
            let payment = |[a, b]: [f64; 2]| 2.0 * (prices[0] * a + prices[1] * b);
            let choices = (0..16).map(|n| [f64::from(n / 4), f64::from(n % 4)]).filter(|[a, b]| a + b <= 4.0);
            let best = choices.map(|choice| gain(choice) - payment(choice)).fold(0.0, f64::max);
            let own = [value(format!("a{shop}")), value(format!("b{shop}"))];
            let expected = [sign * gain(own), payment(own), best - gain(own) + payment(own)];
            assert!(
                bill.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6),
                "{flags}: {bill:?} {expected:?}"
            );
            bound += best;
        }
        let public = result["public_costs"]["total"].as_f64().unwrap_or(0.0);
        let gap = bound - sign * number(&result["objective"]) - public;
        let unused: f64 = (0..2).map(|s| prices[s] * (LIMITS[s] - totals[s])).sum();
        let lost: f64 = bills.iter().map(|bill| bill[2]).sum();
        assert!(gap > 0.0 && (lost + unused - gap).abs() < 1e-6, "{flags}: {lost} + {unused} is not {gap}");
    }
}

#[test]
fn names_stay_text_and_an_agent_that_is_left_out_has_an_empty_row() {
    let folder = network("=1+1,\"x\"", "grid", &SOUND.replace("Binaries", " no: x >= 2\nBinaries"));
    folder.solve("network --quorum 2 --bills bills.csv");
    let table = folder.read("bills.csv");
    let rows: Vec<_> = table.lines().skip(1).collect();
    assert!(rows[0].starts_with("van,-1.0,") && rows[1].starts_with("truck,-1.0,"), "{table}");
    assert_eq!(rows[2], "\"'=1+1,\"\"x\"\"\",,,");

    folder.run("solve network --bills none.csv").exits(3).says("no bills to write to none.csv");
    assert!(!folder.path("none.csv").exists());
    folder.run("solve network --bills nowhere/bills.csv").exits(2).says("--bills nowhere/bills.csv");
}

#[test]
fn the_bills_of_a_private_run_add_up() {
    let folder = Folder::new();
    folder.run("generate fleet --agents 300 --out fleet").exits(0);
    let result = folder.solve("fleet.mps --method private --epsilon 10 --bills bills.csv");
    let sum = |column: usize| figures(&folder).iter().map(|bill| bill[column]).sum::<f64>();
    let paid: f64 =
        of_resources(&result, "price").iter().zip(of_resources(&result, "use")).map(|(a, b)| a * b).sum();
    assert!((sum(0) - number(&result["objective"])).abs() < 1e-6 && (sum(1) - paid).abs() < 1e-6, "{result}");
}
