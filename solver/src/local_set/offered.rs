//! What a set does differently if a party's own solver stands behind it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::LocalSet;
use crate::menu::Menu;
use crate::search::Lots;
use crate::{Answer, Charge, Oracle, Point};

/// A confined set shares the menu of the wider one, so that neither forgets an offer.
pub(super) type SharedMenu = Arc<Mutex<Menu>>;

impl LocalSet {
    /// Its cost is linear, and its rows say all there is to know of it.
    #[doc(hidden)]
    pub fn is_linear(&self) -> bool {
        self.squares.is_none() && self.menu.is_none()
    }

    /// Gives a model that stands in for a party's own solver that solver. Without one it has no point.
    #[doc(hidden)]
    pub fn answered_by(self, oracle: Option<Arc<dyn Oracle>>) -> Self {
        self.menu().into_iter().for_each(|mut menu| menu.oracle.clone_from(&oracle));
        self
    }

    pub(super) fn menu(&self) -> Option<MutexGuard<'_, Menu>> {
        self.menu.as_ref().map(|menu| menu.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// None for any other set. Its variables are free, but for the limits of a confined set.
    pub(super) fn offered(&self, cost_weight: f64, prices: &[f64]) -> Option<Answer> {
        let allowed =
            |offer: &Point| self.set.cleaned(offer.values.clone()).is_some_and(|held| held == offer.values);
        Some(self.menu()?.respond(cost_weight, prices, allowed, &self.halt))
    }

    pub(super) fn improve_offer(
        &self,
        charges: &[(usize, Charge)],
        from: Option<&Point>,
        lots: Lots,
    ) -> Option<Point> {
        let found = self.menu()?.improve(charges, self.usage.iter().count(), lots, &self.halt)?;
        Some(found).filter(|found| from != Some(found))
    }
}
