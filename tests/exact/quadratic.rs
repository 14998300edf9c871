//! Quadratic costs against enumeration. `python/tests/test_quadratic.py` has SCIP judge wider models.

use haggle::{Reason, Status};
use haggle_model::{AgentModel, Kind, Method, Model, Problem, Product, Resource, Row, Sense, Variable};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{INF, problem, random, solve};

const LEVELS: [f64; 4] = [-1.0, 0.0, 1.0, 2.0];

/// Two integers, and a continuous variable that only its bounds hold. Its cost is Σ (a·x + b)² + c·x.
struct Party {
    squares: Vec<([f64; 3], f64)>,
    costs: [f64; 3],
    range: (f64, f64),
    /// The limit on the sum of the integers, and what they use of each resource.
    most: f64,
    usage: Vec<[f64; 2]>,
}

impl Party {
    fn draw(resources: usize, random: &mut ChaCha8Rng) -> Self {
        let count = random.random_range(1..=3);
        let mut sparse =
            || -> f64 { if random.random_ratio(1, 2) { random.random_range(-2.0..2.0) } else { 0.0 } };
        let squares =
            (0..count).map(|_| ([sparse(), sparse(), sparse()], 2.0 * sparse())).collect::<Vec<_>>();
        let is_held = squares.iter().any(|square| square.0[2].abs() > 0.1);
        Self {
            squares,
            costs: [(); 3].map(|()| random.random_range(-5.0..5.0)),
            range: if is_held && random.random() { (-INF, INF) } else { (-1.0, 1.5) },
            most: f64::from(random.random_range(0..=4)),
            usage: (0..resources).map(|_| [(); 2].map(|()| f64::from(random.random_range(-1..=3)))).collect(),
        }
    }

    fn cost(&self, point: &[f64]) -> f64 {
        let dot = |factors: &[f64; 3]| factors.iter().zip(point).map(|(a, x)| a * x).sum::<f64>();
        dot(&self.costs)
            + self.squares.iter().map(|(factors, shift)| (dot(factors) + shift).powi(2)).sum::<f64>()
    }

    /// Cost and usage for each choice of the integers, with the rest at the lowest point of its parabola.
    fn options(&self) -> Vec<(f64, Vec<f64>)> {
        let pairs = LEVELS.iter().flat_map(|&x| LEVELS.map(|y| (x, y))).filter(|(x, y)| x + y <= self.most);
        let option = |(x, y): (f64, f64)| {
            let bend: f64 = self.squares.iter().map(|square| 2.0 * square.0[2].powi(2)).sum();
            let slope = (self.cost(&[x, y, 1.0]) - self.cost(&[x, y, -1.0])) / 2.0;
            let best = (-slope / bend).clamp(self.range.0, self.range.1);
            (self.cost(&[x, y, best]), self.usage.iter().map(|[a, b]| a * x + b * y).collect())
        };
        pairs.map(option).collect()
    }

    fn model(&self, sense: Sense) -> AgentModel {
        let (sign, mut model) = (sense.sign(), Model::default());
        for (index, cost) in self.costs.iter().enumerate() {
            let (kind, (lower, upper)) =
                if index < 2 { (Kind::Integer, (-1.0, 2.0)) } else { (Kind::Continuous, self.range) };
            model.variables.push(Variable {
                name: format!("x{index}"),
                cost: sign * cost,
                lower,
                upper,
                kind,
            });
        }
        model.rows.push(Row {
            name: "most".into(),
            lower: -INF,
            upper: self.most,
            terms: vec![(0, 1.0), (1, 1.0)],
        });
        for (factors, shift) in &self.squares {
            model.offset += sign * shift * shift;
            for one in 0..3 {
                model.variables[one].cost += sign * 2.0 * shift * factors[one];
                (0..3).for_each(|other| {
                    model.add_product(Product::new(one, other, sign * factors[one] * factors[other]))
                });
            }
        }
        AgentModel { model, usage: self.usage.iter().map(|&[a, b]| vec![(0, a), (1, b)]).collect() }
    }
}

/// The least cost of one option from each list whose totals lie within the limits.
pub fn enumerated(options: &[Vec<(f64, Vec<f64>)>], resources: &[Resource]) -> f64 {
    let mut plans = vec![(0.0, vec![0.0; resources.len()])];
    for own in options {
        let pairs = plans.iter().flat_map(|plan| own.iter().map(move |option| (plan, option)));
        plans = pairs.map(|(a, b)| (a.0 + b.0, a.1.iter().zip(&b.1).map(|(a, b)| a + b).collect())).collect();
    }
    let fits =
        |totals: &[f64]| resources.iter().zip(totals).all(|(r, total)| (r.lower..=r.upper).contains(total));
    plans.iter().filter(|plan| fits(&plan.1)).map(|plan| plan.0).fold(INF, f64::min)
}

/// Whether the run ends with the optimum, and whether it proves that. Panics at a false claim.
fn judge(seed: u64) -> (bool, bool) {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let resource = |number: usize| {
        let limit = f64::from(random.random_range(-2..=5));
        let (lower, upper) =
            [(-INF, limit), (-INF, limit), (limit, INF), (limit, limit + 1.0)][random.random_range(0..4)];
        Resource { name: format!("r{number}"), lower, upper }
    };
    let resources: Vec<Resource> = (0..=seed as usize % 2).map(resource).collect();
    let parties: Vec<Party> =
        (0..random.random_range(1..=3)).map(|_| Party::draw(resources.len(), random)).collect();
    let least = enumerated(&Vec::from_iter(parties.iter().map(Party::options)), &resources);
    let sense = if random.random() { Sense::Minimize } else { Sense::Maximize };
    let (agents, models) =
        parties.iter().zip(1..).map(|(party, n)| (format!("party{n}"), party.model(sense))).unzip();
    let problem = Problem::new(sense, resources, agents, models).unwrap();

    let haggle::Solution { summary, values, .. } = solve(&problem, Method::Auto);
    let (label, slack) = (format!("seed {seed}: {least} {summary:?}"), 1e-8 * least.abs().clamp(1.0, 1e9));
    assert!(summary.bound.is_none_or(|bound| sense.sign() * bound <= least + slack), "{label}");
    assert!(
        summary.status != Status::Unbounded && (summary.status != Status::Infeasible || least == INF),
        "{label}"
    );
    let Some(objective) = summary.objective() else {
        return (least == INF, summary.status == Status::Infeasible);
    };
    let values: Vec<f64> = values.iter().map(|value| value.1).collect();
    let cost: f64 = parties.iter().zip(values.chunks(3)).map(|(party, point)| party.cost(point)).sum();
    assert_eq!(problem.to_model().violations(&values, 1e-6), [], "{label}");
    assert!((cost - sense.sign() * objective).abs() <= slack && cost >= least - slack, "{label}: {cost}");
    (cost <= least + 1e-3 * least.abs() + slack, summary.status == Status::Solved)
}

#[test]
fn small_models_agree_with_enumeration() {
    let verdicts: Vec<(u64, (bool, bool))> = random::seeds(1000).map(|seed| (seed, judge(seed))).collect();
    let missed: Vec<u64> =
        verdicts.iter().filter(|(_, (is_best, _))| !is_best).map(|verdict| verdict.0).collect();
    let open: Vec<u64> =
        verdicts.iter().filter(|(_, (_, is_proved))| !is_proved).map(|verdict| verdict.0).collect();
    println!(
        "of {} models, these missed the optimum: {missed:?}; and these the proof: {open:?}",
        verdicts.len()
    );
    assert!(100 * missed.len() <= verdicts.len() && 20 * open.len() <= verdicts.len());
}

#[test]
fn a_square_holds_a_free_variable_and_only_a_flat_direction_is_unbounded() {
    let held = "-4000 x + [ x^2 ]; st; res: x <= 0; bounds; x free";
    // With equal marginal costs, 2x − 4000 = 4y, and x + y = 1400.
    let summary =
        solve(&problem((-INF, 1400.0), &[held, "[ 2 y^2 ]; st; res: y <= 0; bounds; y free"]), Method::Auto)
            .summary;
    assert_eq!(summary.status, Status::Solved);
    assert!(
        (summary.objective().unwrap() + 3_760_000.0).abs() < 1.0 && (summary.prices[0] - 800.0).abs() < 0.1
    );
    let flat = "- u + [ u^2 - 2 u * v + v^2 ]; st; res: w <= 0";
    assert_eq!(solve(&problem((-INF, 1.0), &[held, flat]), Method::Auto).summary.status, Status::Unbounded);
}

#[test]
fn a_square_in_small_units_is_solved_beside_a_huge_bound() {
    // Alone, k would be 2.3 and w 0.004, but the resource holds k + 1000 w to 5.
    let text = "-4.6 k - 8000 w + [ k^2 + 1e6 w^2 ] + z; st; res: k + 1000 w <= 0; bounds; w free; z <= 1e9; general; k";
    let summary = solve(&problem((-INF, 5.0), &[text]), Method::Auto).summary;
    assert_eq!(summary.status, Status::Solved);
    assert!((summary.objective().unwrap() + 20.2).abs() < 0.021);
}

#[test]
fn the_papers_method_names_the_agent_that_it_cannot_take() {
    let texts = ["- x; st; res: x <= 0; bounds; x <= 4", "- y + [ y^2 ]; st; res: y <= 0; bounds; y <= 4"];
    let summary = solve(&problem((-INF, 1.0), &texts), Method::Paper).summary;
    assert_eq!(summary.reason, Some(Reason::Unsupported));
    assert!(summary.detail.unwrap().contains("agent party1 has a quadratic cost"));
}
