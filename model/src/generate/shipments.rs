//! Customers whose orders exceed a supplier's stock, and who accept partial shipments.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Builder, at_most, check_size, names};
use crate::error::Result;
use crate::{Kind, Problem, Resource, Sense};

/// A customer gets nothing, or an agreed least part of its order or more.
///
/// Getting nothing is allowed and usage is never negative, so the paper's restriction is zero.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shipments {
    pub customers: usize,
    /// Each is a resource, with stock for 60% of the orders. Default 3.
    pub products: usize,
    pub seed: u64,
}

impl Shipments {
    pub fn new(customers: usize, seed: u64) -> Self {
        Self { customers, products: 3, seed }
    }

    pub fn problem(&self) -> Result<Problem> {
        check_size(self.customers, self.products)?;
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        let mut ordered = vec![0.0; self.products];
        let mut models = Vec::new();
        for customer in 1..=self.customers {
            let mut builder = Builder::new(self.products);
            let delivery_cost = random.random_range(5.0..25.0);
            let served =
                builder.variable(format!("serve{customer}"), -delivery_cost, (0.0, 1.0), Kind::Integer);
            for (product, total) in ordered.iter_mut().enumerate() {
                let name = |what: &str| format!("{what}{customer}_{}", product + 1);
                let order = f64::from(random.random_range(10..=50));
                let (least, price) = (order * random.random_range(0.3..0.6), random.random_range(1.0..5.0));
                let shipped = builder.variable(name("ship"), price, (0.0, order), Kind::Continuous);
                builder.row(name("most"), at_most(0.0), vec![(shipped, 1.0), (served, -order)]);
                builder.row(name("least"), at_most(0.0), vec![(shipped, -1.0), (served, least)]);
                builder.uses(product, shipped, 1.0);
                *total += order;
            }
            models.push(builder.0);
        }
        let stock = |(name, total): (_, f64)| Resource {
            name,
            lower: f64::NEG_INFINITY,
            upper: (0.6 * total).round(),
        };
        let resources = names("stock", self.products).into_iter().zip(ordered).map(stock).collect();
        Problem::new(Sense::Maximize, resources, names("customer", self.customers), models)
    }
}
