//! Rows of shaded cells over one time axis.

use maud::{Markup, html};

use super::series::Series;
use super::timeline::tick_step;
use crate::output::format::significant;

/// As many characters of tick labels as fit under a strip on a phone.
const AXIS_CHARACTERS: usize = 30;
/// The eye tells no more shades apart, and equal neighbours are drawn as one.
const SHADES: f64 = 10.0;

pub struct Strip {
    pub name: String,
    /// One for each slot.
    pub amounts: Vec<f64>,
}

/// All strips share one scale.
pub fn figure(series: &Series, strips: &[Strip]) -> Markup {
    let amounts =
        || strips.iter().flat_map(|strip| &strip.amounts).copied().filter(|amount| amount.is_finite());
    let (lowest, highest) = (amounts().fold(0.0, f64::min), amounts().fold(0.0, f64::max));
    let largest = highest.max(-lowest).max(f64::MIN_POSITIVE);
    html! {
        div.strips {
            @for strip in strips { span { (strip.name) } (cells(series, strip, largest)) }
            span {} (axis(series))
            span {}
            p.aside {
                @if lowest < 0.0 { span.swatch.negative {} (significant(lowest, 4)) " " }
                span.swatch.zero {} "0 "
                @if highest > 0.0 { span.swatch {} (significant(highest, 4)) }
            }
        }
    }
}

fn cells(series: &Series, strip: &Strip, largest: f64) -> Markup {
    let shade = |amount: f64| (SHADES * amount.abs() / largest).ceil().copysign(amount) as i32;
    let slots: Vec<_> = strip.amounts.iter().copied().enumerate().collect();
    let stretches = slots.chunk_by(|one, next| shade(one.1) == shade(next.1));
    html! {
        svg viewBox=(format!("0 0 {} 1", slots.len())) preserveAspectRatio="none" role="img" aria-label=(strip.name) {
            @for stretch in stretches.filter(|stretch| shade(stretch[0].1) != 0) {
                @let (start, amount) = stretch[0];
                rect.negative[amount < 0.0] x=(start) width=(stretch.len()) height="1"
                    opacity=(format!("{:.1}", f64::from(shade(amount).abs()) / SHADES)) {
                    title { (tip(series, stretch)) }
                }
            }
        }
    }
}

/// Such as `17 to 20: 3.7`.
fn tip(series: &Series, stretch: &[(usize, f64)]) -> String {
    let span = |from: &str, to: &str| if from == to { from.to_owned() } else { format!("{from} to {to}") };
    let [first, last] = [stretch[0].0, stretch[stretch.len() - 1].0].map(|place| &series.slots[place].label);
    let amounts = || stretch.iter().map(|(_, amount)| *amount);
    let [least, most] =
        [f64::min, f64::max].map(|pick| significant(amounts().reduce(pick).unwrap_or(0.0), 4));
    format!("{}: {}", span(first, last), span(&least, &most))
}

fn axis(series: &Series) -> Markup {
    let (slots, longest) = (series.slots.len(), series.slots.iter().map(|slot| slot.label.len()).max());
    let step = tick_step(slots, AXIS_CHARACTERS / (longest.unwrap_or(1) + 1));
    html! {
        div.ticks {
            @for stretch in series.slots.chunks(step) {
                span style=(format!("flex:{}", stretch.len())) {
                    // A shorter last stretch has no room for its label.
                    @if stretch.len() == step { (stretch[0].label) }
                }
            }
        }
    }
}
