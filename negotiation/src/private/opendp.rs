//! The accountant and the sampler beside OpenDP's, which the Python of the tests has.

use std::process::Command;

use rand::SeedableRng;
use rand_chacha::ChaCha12Rng;

use super::accountant::rho_of;
use super::gaussian::gaussian;
use super::noise::SHARE_DEVIATION;

/// The numbers that `script` prints. None if the test must be skipped.
fn ask_opendp(script: &str) -> Option<Vec<f64>> {
    let python = std::env::var("HAGGLE_TEST_PYTHON").unwrap_or_else(|_| "python3".into());
    let run = |script: &str| Command::new(&python).args(["-c", script]).output().ok();
    if !run("import opendp").is_some_and(|output| output.status.success()) {
        assert!(std::env::var("CI").is_err(), "this test needs the Python package opendp");
        eprintln!("SKIPPED: it needs the Python package opendp");
        return None;
    }
    let output = run(&format!("import opendp.prelude as dp\ndp.enable_features('contrib')\n{script}"))?;
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    Some(
        String::from_utf8_lossy(&output.stdout)
            .split_whitespace()
            .map(|word| word.parse().unwrap())
            .collect(),
    )
}

fn samples(sigma: u16, count: usize) -> Vec<f64> {
    let mut random = ChaCha12Rng::seed_from_u64(sigma.into());
    (0..count).map(|_| gaussian(sigma, &mut random) as f64).collect()
}

#[test]
fn opendp_finds_the_epsilon_that_was_asked_for() {
    let epsilons = [0.01, 0.3, 1.0, 3.0, 10.0, 50.0];
    let script = format!(
        "for rho in {:?}:
    noise = dp.m.make_gaussian(dp.atom_domain(T=int), dp.absolute_distance(T=int), (2 * rho) ** -0.5)
    print(dp.c.make_zCDP_to_approxDP(noise).map(1).epsilon(1e-6))",
        epsilons.map(rho_of)
    );
    let Some(found) = ask_opendp(&script) else { return };
    assert_eq!(found.len(), epsilons.len());
    for (asked, found) in epsilons.iter().zip(found) {
        assert!((found / asked - 1.0).abs() < 1e-6, "{found} for {asked}");
    }
}

/// OpenDP takes no seed. By the Dvoretzky-Kiefer-Wolfowitz inequality, its samples' distribution is further than
/// 0.02 from the truth less than once in 10¹⁰ runs.
#[test]
fn the_samples_are_distributed_as_opendps_are() {
    const THEIRS: usize = 30_000;
    let sigmas = [1, SHARE_DEVIATION];
    let script = format!(
        "for sigma in {sigmas:?}:
    noise = dp.m.make_gaussian(dp.vector_domain(dp.atom_domain(T=int)), dp.l2_distance(T=int), float(sigma))
    print(*noise([0] * {THEIRS}))"
    );
    let Some(theirs) = ask_opendp(&script) else { return };
    assert_eq!(theirs.len(), sigmas.len() * THEIRS);
    for (sigma, theirs) in sigmas.into_iter().zip(theirs.chunks(THEIRS)) {
        let ours = samples(sigma, 300_000);
        for edge in (-12..=12).map(|quarters| f64::from(quarters) / 4.0 * f64::from(sigma)) {
            let under =
                |all: &[f64]| all.iter().filter(|&&one| one <= edge).count() as f64 / all.len() as f64;
            assert!((under(&ours) - under(theirs)).abs() < 0.025, "at {edge}, for a deviation of {sigma}");
        }
    }
}

/// This would tell a rounded continuous Gaussian from the discrete one.
#[test]
fn each_whole_number_comes_as_often_as_the_formula_says() {
    const COUNT: usize = 1_000_000;
    for sigma in [1, 3] {
        let (drawn, reach) = (samples(sigma, COUNT), 5 * i32::from(sigma));
        let density = |y: i32| (-f64::from(y * y) / (2.0 * f64::from(sigma * sigma))).exp();
        let whole: f64 = (-4 * reach..=4 * reach).map(density).sum();
        for y in -reach..=reach {
            let expected = COUNT as f64 * density(y) / whole;
            let seen = drawn.iter().filter(|&&one| one == f64::from(y)).count() as f64;
            assert!((seen - expected).abs() < 4.0 * expected.sqrt() + 1.0, "{y}: {seen} for {expected}");
        }
    }
}
