//! What all of the report's charts share.

use std::ops::Range;

use maud::{Markup, PreEscaped, html};
use plotters::chart::MeshStyle;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::output::format::{plain, significant};

pub const INK: RGBColor = RGBColor(0x1c, 0x24, 0x30);
pub const GRID: RGBColor = RGBColor(0xe2, 0xe6, 0xec);
pub const MUTED: RGBColor = RGBColor(0x9a, 0xa5, 0xb5);
pub const PRIMARY: RGBColor = RGBColor(0x2f, 0x6f, 0xc4);
pub const SECONDARY: RGBColor = RGBColor(0xd9, 0x7b, 0x16);

pub type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// An inline SVG picture, with `description` for screen readers.
pub fn picture(
    description: &str,
    size: (u32, u32),
    draw: impl FnOnce(&Canvas) -> anyhow::Result<()>,
) -> anyhow::Result<Markup> {
    let mut svg = String::new();
    {
        let canvas = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        draw(&canvas)?;
        canvas.present()?;
    }
    // The backend escapes all text that it draws.
    Ok(html! { div role="img" aria-label=(description) { (PreEscaped(svg)) } })
}

/// Light grid lines and few ticks.
pub fn styled<'m, 'a, 'b, 'c, X, Y>(
    mesh: &'m mut MeshStyle<'a, 'b, X, Y, SVGBackend<'c>>,
) -> &'m mut MeshStyle<'a, 'b, X, Y, SVGBackend<'c>>
where
    X: Ranged<ValueType = f64>,
    Y: Ranged<ValueType = f64>,
{
    mesh.max_light_lines(0).bold_line_style(GRID).axis_style(MUTED).label_style(font());
    mesh.x_labels(6).y_labels(6).x_label_formatter(&tick).y_label_formatter(&tick)
}

pub fn font() -> TextStyle<'static> {
    ("sans-serif", 15).into_font().color(&INK)
}

/// The font, centred vertically on its position.
pub fn anchored(side: HPos) -> TextStyle<'static> {
    font().pos(Pos::new(side, VPos::Center))
}

pub fn tick(value: &f64) -> String {
    // Ticks are sums of steps, so the one at zero can carry a rounding error.
    significant(if value.abs() < 1e-14 { 0.0 } else { *value }, 7)
}

/// A name cut to `longest` characters in the middle, since names tend to differ at their ends.
pub fn label(name: &str, longest: usize) -> String {
    let characters: Vec<char> = plain(name).chars().collect();
    if characters.len() <= longest {
        return characters.iter().collect();
    }
    let (head, tail) = (&characters[..(longest - 1) / 2], &characters[characters.len() - longest / 2..]);
    head.iter().chain(&['…']).chain(tail).collect()
}

/// An axis that holds `values` with some room. It is never empty or too fine to carry ticks.
pub fn axis(values: impl IntoIterator<Item = f64>) -> Range<f64> {
    let ends = values.into_iter().map(|value| value.clamp(-1e100, 1e100)).map(|value| (value, value));
    let (low, high) = ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
    let size = low.abs().max(high.abs());
    let room = if size < 1e-100 { 1.0 } else { (0.05 * (high - low)).max(1e-5 * size) };
    low - room..high + room
}

/// An axis for bars: it starts or ends at zero unless `values` lie on both sides.
pub fn bar_axis(values: impl IntoIterator<Item = f64> + Clone) -> Range<f64> {
    let padded = axis(values.clone().into_iter().chain([0.0]));
    let negative = values.into_iter().any(|value| value < 0.0);
    if negative { padded } else { 0.0..padded.end }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_names_keep_both_ends() {
        assert_eq!(label("grid", 4), "grid");
        assert_eq!(label("substation_north_17", 9), "subs…h_17");
    }

    #[test]
    fn the_tick_at_zero_has_no_rounding_error() {
        assert_eq!([-0.3 + 0.1 + 0.2, 2e-9].map(|value| tick(&value)), ["0", "2e-9"]);
    }

    #[test]
    fn axes_are_never_empty() {
        for values in [&[][..], &[0.0], &[5.0, 5.0], &[-1e308, 1e308], &[1e-320]] {
            let range = axis(values.iter().copied());
            assert!(range.start < range.end && (range.end - range.start).is_finite(), "{values:?}");
        }
    }
}
