//! Seeded problems whose answers the tests work out without haggle.

use std::collections::HashMap;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::support::{Folder, number};

const OFFERS: usize = 3;

/// Each agent takes at most one of its offers, for a profit and some of every resource.
pub struct Choices {
    offers: Vec<Offer>,
    limits: Vec<u32>,
}

struct Offer {
    profit: u32,
    usage: Vec<u32>,
}

impl Choices {
    pub fn new(agents: usize, resources: usize) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let offers = (0..agents * OFFERS).map(|_| {
            let usage: Vec<u32> = (0..resources).map(|_| random.random_range(1..100)).collect();
            Offer { profit: usage.iter().sum::<u32>() + random.random_range(1..100), usage }
        });
        Self { offers: offers.collect(), limits: vec![30 * agents as u32; resources] }
    }

    pub fn folder(&self) -> Folder {
        let sum = |factor: &dyn Fn(&Offer) -> u32| -> String {
            self.offers.iter().enumerate().map(|(j, offer)| format!(" + {} x{j}\n", factor(offer))).collect()
        };
        let mut text = format!("Maximize\n profit:{}Subject To\n", sum(&|offer| offer.profit));
        for (s, limit) in self.limits.iter().enumerate() {
            text += &format!(" stock{s}:{} <= {limit}\n", sum(&|offer| offer.usage[s]));
        }
        for j in (0..self.offers.len()).step_by(OFFERS) {
            text += &format!(" one{j}: x{j} + x{} + x{} <= 1\n", j + 1, j + 2);
        }
        text += "Binaries\n";
        text.extend((0..self.offers.len()).map(|j| format!(" x{j}\n")));
        Folder::with("model.lp", &(text + "End\n"))
    }

    /// By trying every plan.
    pub fn optimum(&self) -> f64 {
        let agents = self.offers.len() / OFFERS;
        let plans = (0..(OFFERS + 1).pow(agents as u32)).map(|code| {
            let picks =
                (0..agents).map(|agent| (agent, code / (OFFERS + 1).pow(agent as u32) % (OFFERS + 1)));
            picks
                .filter(|&(_, pick)| pick < OFFERS)
                .map(|(agent, pick)| agent * OFFERS + pick)
                .collect::<Vec<_>>()
        });
        plans.filter_map(|taken| self.totals(&taken)).map(|(profit, _)| profit).max().unwrap().into()
    }

    /// The solution file must be a feasible plan, with the totals that `result` reports.
    pub fn verify(&self, solution: &str, result: &Value) {
        let pairs = solution.lines().map(|line| line.split_once(' ').unwrap());
        let values: HashMap<&str, f64> =
            pairs.map(|(name, value)| (name, value.trim().parse().unwrap())).collect();
        assert!(solution.starts_with("=obj= "));
        assert_eq!(solution.lines().count(), self.offers.len() + 1);
        let value = |j: &usize| values[format!("x{j}").as_str()];
        assert!((0..self.offers.len()).all(|j| [0.0, 1.0].contains(&value(&j))));
        let taken: Vec<usize> = (0..self.offers.len()).filter(|j| value(j) == 1.0).collect();
        assert!(
            taken.windows(2).all(|pair| pair[0] / OFFERS != pair[1] / OFFERS),
            "an agent took two offers"
        );

        let (profit, usage) = self.totals(&taken).expect("the plan exceeds a limit");
        let same =
            |reported: f64, actual: u32| assert!((reported - f64::from(actual)).abs() < 1e-6, "{result}");
        same(values["=obj="], profit);
        same(number(&result["objective"]), profit);
        for (s, used) in usage.into_iter().enumerate() {
            same(number(&result["resources"][s]["use"]), used);
        }
    }

    /// The profit and use of the offers taken; none if they do not fit.
    fn totals(&self, taken: &[usize]) -> Option<(u32, Vec<u32>)> {
        let offers = || taken.iter().map(|&j| &self.offers[j]);
        let usage: Vec<u32> =
            (0..self.limits.len()).map(|s| offers().map(|offer| offer.usage[s]).sum()).collect();
        let fits = usage.iter().zip(&self.limits).all(|(used, limit)| used <= limit);
        fits.then(|| (offers().map(|offer| offer.profit).sum(), usage))
    }
}
