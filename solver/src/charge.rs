//! What an agent pays for its use of one resource.

use smallvec::SmallVec;

/// Where a charge grows steeper, and by how much.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Kink {
    pub at: f64,
    pub rise: f64,
}

/// A convex, piecewise linear function of an amount: `slope`·u + Σ rise·max(0, u − at).
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Charge {
    pub slope: f64,
    /// From left to right.
    pub kinks: SmallVec<[Kink; 2]>,
}

impl Charge {
    pub fn price(slope: f64) -> Self {
        Self { slope, kinks: SmallVec::new() }
    }

    /// Adds `fine` for each unit above `limit`, which may be absent.
    pub fn above(mut self, limit: f64, fine: f64) -> Self {
        if limit.is_finite() && fine > 0.0 {
            let place = self.kinks.partition_point(|kink| kink.at <= limit);
            self.kinks.insert(place, Kink { at: limit, rise: fine });
        }
        self
    }

    /// Adds `fine` for each unit below `limit`, which may be absent.
    pub fn below(mut self, limit: f64, fine: f64) -> Self {
        self.slope -= if limit.is_finite() { fine } else { 0.0 };
        self.above(limit, fine)
    }

    /// The same charge, for one who comes on top of `others`.
    pub fn beside(mut self, others: f64) -> Self {
        self.kinks.iter_mut().for_each(|kink| kink.at -= others);
        self
    }

    /// The same charge, for amounts of which `unit` make one of the present ones.
    pub fn in_units(mut self, unit: f64) -> Self {
        self.slope /= unit;
        self.kinks.iter_mut().for_each(|kink| *kink = Kink { at: kink.at * unit, rise: kink.rise / unit });
        self
    }

    /// Adds `other`, which is a charge on `factor` times the amount.
    pub(crate) fn add(&mut self, other: &Self, factor: f64) {
        let beyond_all = other.slope + other.kinks.iter().map(|kink| kink.rise).sum::<f64>();
        self.slope += factor * if factor > 0.0 { other.slope } else { beyond_all };
        other.kinks.iter().for_each(|kink| self.bend(kink.at / factor, kink.rise * factor.abs()));
    }

    /// The charge that is the same at whole amounts, and straight between them. It is the higher elsewhere.
    pub(crate) fn between_wholes(&self) -> Self {
        let mut straight = Self::price(self.slope);
        for Kink { at, rise } in &self.kinks {
            let fraction = at - at.floor();
            straight.bend(at.floor(), rise * (1.0 - fraction));
            straight.bend(at.floor() + 1.0, rise * fraction);
        }
        straight
    }

    fn bend(&mut self, at: f64, rise: f64) {
        let place = self.kinks.partition_point(|kink| kink.at < at);
        match self.kinks.get_mut(place) {
            Some(kink) if kink.at == at => kink.rise += rise,
            _ if rise > 0.0 => self.kinks.insert(place, Kink { at, rise }),
            _ => {}
        }
    }

    /// The least amount beyond which the slope is at least this. It may be infinite either way.
    pub fn where_slope_reaches(&self, wanted: f64) -> f64 {
        let mut slope = self.slope;
        let reaches = |kink: &&Kink| {
            slope += kink.rise;
            slope >= wanted
        };
        if self.slope >= wanted {
            f64::NEG_INFINITY
        } else {
            self.kinks.iter().find(reaches).map_or(f64::INFINITY, |kink| kink.at)
        }
    }

    /// By how much it grows from one amount to another.
    #[inline]
    pub fn change(&self, from: f64, to: f64) -> f64 {
        let by_kinks = self.kinks.iter().map(|kink| kink.rise * (to.max(kink.at) - from.max(kink.at)));
        self.slope * (to - from) + by_kinks.sum::<f64>()
    }

    /// Its linear pieces from `least` to `most`: the slope of each, and where it ends.
    pub fn pieces(&self, least: f64, most: f64) -> impl Iterator<Item = (f64, f64)> {
        let inner = self.kinks.iter().filter(move |kink| least < kink.at && kink.at < most);
        let passed = self.kinks.iter().filter(|kink| kink.at <= least).map(|kink| kink.rise);
        let first = self.slope + passed.sum::<f64>();
        let ends = inner.copied().chain([Kink { at: most, rise: 0.0 }]);
        ends.scan(first, |slope, kink| Some((std::mem::replace(slope, *slope + kink.rise), kink.at)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_price_with_fines_on_both_sides_has_three_pieces() {
        let charge =
            Charge::price(2.0).above(9.0, 5.0).below(4.0, 3.0).below(f64::NEG_INFINITY, 1.0).beside(3.0);
        assert_eq!(Vec::from_iter(charge.pieces(0.0, 8.0)), [(-1.0, 1.0), (2.0, 6.0), (7.0, 8.0)]);
        assert_eq!(Vec::from_iter(charge.pieces(2.0, 3.0)), [(2.0, 3.0)]);
        assert_eq!([charge.change(0.0, 8.0), charge.change(7.0, 5.0)], [23.0, -9.0]);
    }

    #[test]
    fn charges_on_multiples_add_up_and_straightening_keeps_the_whole_amounts() {
        let (one, other) = (Charge::price(2.0).above(4.5, 5.0), Charge::price(-1.0).below(-3.0, 3.0));
        let mut both = Charge::default();
        both.add(&one, 2.0);
        both.add(&other, -4.0);
        let straight = both.between_wholes();
        for amount in (-4..6).map(f64::from) {
            let wanted = one.change(0.0, 2.0 * amount) + other.change(0.0, -4.0 * amount);
            assert_eq!([both.change(0.0, amount), straight.change(0.0, amount)], [wanted; 2]);
        }
        assert_eq!(straight.change(2.0, 2.5), 0.5 * both.change(2.0, 3.0));
    }
}
