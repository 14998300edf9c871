//! Structs with named fields that can be added up over the network.

use super::Shows;

/// One agent's terms for some places of a sum.
pub(crate) enum Field<'a> {
    Dense(&'a [f64]),
    Sparse { length: usize, terms: &'a [(usize, f64)] },
}

/// Something made of numbers, in an order and a count that all agents share.
pub(crate) trait Summand: Send + Sync + 'static {
    /// Visits each field that holds numbers.
    fn write(&self, visit: &mut impl FnMut(Field));
    /// Takes those fields back, in the same order.
    fn read<'a>(next: &mut impl FnMut() -> &'a [f64]) -> Self;
    /// Changes each of its numbers.
    fn each(&mut self, change: &mut impl FnMut(&mut f64));
}

impl Summand for f64 {
    fn write(&self, visit: &mut impl FnMut(Field)) {
        visit(Field::Dense(&[*self]));
    }

    fn read<'a>(next: &mut impl FnMut() -> &'a [f64]) -> Self {
        next()[0]
    }

    fn each(&mut self, change: &mut impl FnMut(&mut f64)) {
        change(self);
    }
}

impl Summand for Vec<f64> {
    fn write(&self, visit: &mut impl FnMut(Field)) {
        visit(Field::Dense(self));
    }

    fn read<'a>(next: &mut impl FnMut() -> &'a [f64]) -> Self {
        next().to_vec()
    }

    fn each(&mut self, change: &mut impl FnMut(&mut f64)) {
        self.iter_mut().for_each(change);
    }
}

impl<T: Summand, const N: usize> Summand for [T; N] {
    fn write(&self, visit: &mut impl FnMut(Field)) {
        self.iter().for_each(|part| part.write(visit));
    }

    fn read<'a>(next: &mut impl FnMut() -> &'a [f64]) -> Self {
        std::array::from_fn(|_| T::read(next))
    }

    fn each(&mut self, change: &mut impl FnMut(&mut f64)) {
        self.iter_mut().for_each(|part| part.each(change));
    }
}

impl<A: Summand, B: Summand> Summand for (A, B) {
    fn write(&self, visit: &mut impl FnMut(Field)) {
        self.0.write(visit);
        self.1.write(visit);
    }

    fn read<'a>(next: &mut impl FnMut() -> &'a [f64]) -> Self {
        (A::read(next), B::read(next))
    }

    fn each(&mut self, change: &mut impl FnMut(&mut f64)) {
        self.0.each(change);
        self.1.each(change);
    }
}

/// A struct that may be sent as a sum, since it has declared what it shows.
pub(crate) trait Sum: Summand {
    const SHOWS: Shows;

    /// Changes each number that only steers.
    fn each_rough(&mut self, change: &mut impl FnMut(&mut f64));
}

impl<T: Sum, const N: usize> Sum for [T; N] {
    const SHOWS: Shows = T::SHOWS;

    fn each_rough(&mut self, change: &mut impl FnMut(&mut f64)) {
        self.iter_mut().for_each(|part| part.each_rough(change));
    }
}

/// Declares a struct whose fields are one agent's terms of a sum, and after the sum their totals.
///
/// To be sent on its own, it names what it [`Shows`], and any fields that only steer and may be made rough:
/// `struct Draws: Totals, rough(usage) { … }`.
macro_rules! summand {
    ($(#[$about:meta])* $seen:vis struct $name:ident: $shows:ident $(, rough($($rough:ident),*))? { $($fields:tt)* }) => {
        $crate::wire::summand! { $(#[$about])* $seen struct $name { $($fields)* } }

        impl $crate::wire::Sum for $name {
            const SHOWS: $crate::wire::Shows = $crate::wire::Shows::$shows;

            fn each_rough(&mut self, _change: &mut impl FnMut(&mut f64)) {
                $($($crate::wire::Summand::each(&mut self.$rough, _change);)*)?
            }
        }
    };
    ($(#[$about:meta])* $seen:vis struct $name:ident { $($(#[$note:meta])* $open:vis $field:ident: $kind:ty,)* }) => {
        $(#[$about])*
        #[derive(Clone, Debug, Default)]
        $seen struct $name { $($(#[$note])* $open $field: $kind,)* }

        impl $crate::wire::Summand for $name {
            fn write(&self, _visit: &mut impl FnMut($crate::wire::Field)) {
                $($crate::wire::Summand::write(&self.$field, _visit);)*
            }

            fn read<'a>(_next: &mut impl FnMut() -> &'a [f64]) -> Self {
                Self { $($field: $crate::wire::Summand::read(_next),)* }
            }

            fn each(&mut self, _change: &mut impl FnMut(&mut f64)) {
                $($crate::wire::Summand::each(&mut self.$field, _change);)*
            }
        }
    };
}
pub(crate) use summand;
