//! What all of the report's charts share.

use std::ops::Range;

use maud::{Markup, PreEscaped, html};
use plotters::chart::MeshStyle;
use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::output::format::{plain, significant};

pub const INK: RGBColor = RGBColor(0x1c, 0x24, 0x30);
pub const GRID: RGBColor = RGBColor(0xe2, 0xe6, 0xec);
pub const MUTED: RGBColor = RGBColor(0x9a, 0xa5, 0xb5);
pub const PRIMARY: RGBColor = RGBColor(0x2f, 0x6f, 0xc4);
pub const SECONDARY: RGBColor = RGBColor(0xd9, 0x7b, 0x16);

/// Two pictures of this width stand side by side on a desk, and one can still be read on a phone.
pub const WIDTH: u32 = 440;
pub const HEIGHT: u32 = 230;
/// The width of a digit in the widest of the usual fonts.
pub const CHARACTER: u32 = 8;
/// Room right of a plot, for a tick at the axis's very end with half its label beyond.
pub const OVERHANG: u32 = 24;
const KEY_LINE: u32 = 20;
const TICKS: usize = 6;
/// Beyond this, the arithmetic of an axis could overflow.
const LARGEST: f64 = 1e100;

pub type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Curve = Vec<(f64, f64)>;

/// An inline SVG picture, with `description` for screen readers.
pub fn picture(
    description: &str,
    height: u32,
    draw: impl FnOnce(&Canvas) -> anyhow::Result<()>,
) -> anyhow::Result<Markup> {
    let mut svg = String::new();
    {
        let canvas = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
        draw(&canvas)?;
        canvas.present()?;
    }
    // HTML needs no namespace, and a page without any URL is plainly self-contained.
    let svg = svg.replacen(" xmlns=\"http://www.w3.org/2000/svg\"", "", 1);
    // The backend escapes all text that it draws.
    Ok(html! { div role="img" aria-label=(description) { (PreEscaped(svg)) } })
}

/// Names the lines above the plot, where that hides nothing. Returns the rest of the canvas.
pub fn key<'a>(canvas: &Canvas<'a>, lines: &[(&str, RGBColor)]) -> anyhow::Result<Canvas<'a>> {
    const SAMPLE: i32 = 16;
    const SPACE: i32 = 6;
    let (mut left, mut top) = (SPACE, 0);
    for (name, colour) in lines {
        let width = SAMPLE + 3 * SPACE + (CHARACTER as usize * name.chars().count()) as i32;
        if left + width > WIDTH as i32 {
            (left, top) = (SPACE, top + KEY_LINE);
        }
        let middle = (top + KEY_LINE / 2) as i32;
        canvas.draw(&PathElement::new([(left, middle), (left + SAMPLE, middle)], colour.stroke_width(3)))?;
        canvas.draw_text(name, &anchored(HPos::Left), (left + SAMPLE + SPACE, middle))?;
        left += width;
    }
    Ok(canvas.split_vertically(top + KEY_LINE).1)
}

/// The room that the ticks of a vertical axis need.
pub fn tick_width(values: &Range<f64>) -> u32 {
    let ticks = RangedCoordf64::from(values.clone()).key_points(TICKS);
    12 + CHARACTER * ticks.iter().map(|value| tick(value).len() as u32).max().unwrap_or(1)
}

pub fn frame<'a, 'b>(canvas: &'a Canvas<'b>, tick_width: u32) -> ChartBuilder<'a, 'static, SVGBackend<'b>> {
    let mut builder = ChartBuilder::on(canvas);
    builder.margin_top(10).margin_bottom(2).margin_right(OVERHANG);
    builder.x_label_area_size(40).y_label_area_size(tick_width);
    builder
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
    mesh.x_labels(5).y_labels(TICKS).x_label_formatter(&tick).y_label_formatter(&tick)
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
    let values = values.into_iter().filter(|value| !value.is_nan());
    let ends = values.map(|value| value.clamp(-LARGEST, LARGEST)).map(|value| (value, value));
    let (low, high) = ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
    let size = low.abs().max(high.abs());
    let room = if size < 1.0 / LARGEST { 1.0 } else { (0.05 * (high - low)).max(1e-5 * size) };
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
        for values in [&[][..], &[0.0], &[5.0, 5.0], &[-1e308, 1e308], &[1e-320], &[f64::NAN]] {
            let range = axis(values.iter().copied());
            assert!(range.start < range.end && (range.end - range.start).is_finite(), "{values:?}");
        }
    }
}
