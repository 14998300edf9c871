//! The sections of an MPS file that state Q, where the objective has the part ½·xᵀQx.

use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::parsed::Parsed;
use crate::{InputError, Product};

/// How a section lists Q.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Listing {
    /// QUADOBJ and QSECTION: an entry off the diagonal stands for its mirror image too.
    Triangle,
    /// QMATRIX.
    Whole,
}

struct Entry {
    value: f64,
    listing: Listing,
    line: usize,
}

/// Q, by row and column.
#[derive(Default)]
pub(super) struct Matrix(FxHashMap<(usize, usize), Entry>);

impl Matrix {
    /// Returns the line of an earlier entry in the same place.
    pub fn insert(
        &mut self,
        place: (usize, usize),
        value: f64,
        listing: Listing,
        line: usize,
    ) -> Option<usize> {
        self.0.insert(place, Entry { value, listing, line }).map(|earlier| earlier.line)
    }

    pub fn finish(self, parsed: &mut Parsed) -> Result<()> {
        let mut entries: Vec<_> = self.0.iter().collect();
        entries.sort_by_key(|(place, entry)| (entry.line, **place));
        for (&(one, other), &Entry { value, listing, line }) in entries {
            let mirrored = self.0.get(&(other, one)).map(|entry| entry.value);
            let product = Product::new(one, other, if mirrored.is_some() { 0.5 * value } else { value });
            let shown = || product.shown(&parsed.model);
            // The two halves may have been rounded apart.
            let image = mirrored.unwrap_or(if listing == Listing::Whole { 0.0 } else { value });
            if (image - value).abs() > 1e-9 * value.abs() {
                let cause = format!(
                    "the quadratic matrix is not symmetric at {}; QUADOBJ lists one triangle, and QMATRIX both",
                    shown()
                );
                return Err(InputError::new(cause).at_line(line));
            }
            // Pyomo 6.8 writes this.
            if listing == Listing::Triangle && one != other && mirrored.is_some() {
                parsed.warnings.add("both triangles", line, || {
                    format!("{} is listed both ways, and counts once", shown())
                });
            }
            parsed.products.push((product, line));
        }
        Ok(())
    }
}
