//! The MPS format, free and fixed.

mod bounds;
mod fields;
mod products;
mod reader;
mod rows;
mod section;
mod sets;
mod writer;

use crate::error::Result;
use crate::parsed::Parsed;
use fields::Layout;
pub(crate) use writer::{RowView, write};

/// No mark tells the layouts apart, but a fixed file reads as a free one unless names have spaces.
pub(crate) fn parse(text: &str) -> Result<Parsed> {
    reader::read(text, Layout::Free).or_else(|free| {
        reader::read(text, Layout::Fixed)
            .map_err(|fixed| if fixed.line() > free.line() { fixed } else { free })
    })
}
