//! A series on a time axis: use against the limits, prices, or an agent's variables.

use maud::{Markup, html};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::chart::{self, CHARACTER, Canvas, Curve, INK, MUTED, PRIMARY, SECONDARY};
use super::series::Series;
use crate::output::Standing;
use crate::output::format::{count, plain};

const HEIGHT: u32 = 200;
const LOW_HEIGHT: u32 = 150;
const OWN: RGBColor = RGBColor(0x1b, 0x7a, 0x4b);
/// As much as fits across a picture.
const LONGEST_NAME: usize = 48;
const AXIS_HEIGHT: u32 = 24;
/// Steps between ticks that suit hours and their quarters.
const STEPS: [usize; 12] = [1, 2, 3, 4, 6, 8, 12, 16, 24, 48, 96, 168];

type Plot<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

/// One quantity in each slot.
struct Steps<'a> {
    name: &'a str,
    colour: RGBColor,
    values: Vec<Option<f64>>,
}

pub fn figure(series: &Series, all: &[Standing]) -> anyhow::Result<Markup> {
    let rows = || series.slots.iter().map(|slot| &all[slot.index]);
    let steps = |name, colour, value: fn(&Standing) -> Option<f64>| {
        let values = rows().map(|row| value(row).filter(|value| value.is_finite())).collect();
        Steps { name, colour, values }
    };
    let (usage, prices) =
        (steps("use", PRIMARY, |row| row.usage), steps("price", SECONDARY, |row| row.price));
    let limits = [
        steps("limit", INK, |row| Some(row.resource.upper)),
        steps("limit", INK, |row| Some(row.resource.lower)),
    ];
    let [first, last] =
        [rows().next(), rows().next_back()].map(|row| row.map(|row| plain(&row.resource.name)));
    let picture = |what: &str, filled: &Steps, marks: &[Steps]| {
        let description = format!("{what} of {} over time", series.pattern);
        chart::picture(&description, HEIGHT, |canvas| draw(canvas, series, filled, marks))
    };
    Ok(html! {
        h3 { (first.unwrap_or_default()) " to " (last.unwrap_or_default()) " "
            span.aside { (count(series.slots.len() as u64, "resource")) } }
        div.charts {
            (picture("Use and limits", &usage, &limits)?)
            @if prices.is_known() { (picture("Prices", &prices, &[])?) }
        }
    })
}

/// A series of variables, whose `values` are in the order of all names.
pub fn of_values(series: &Series, values: &[f64]) -> anyhow::Result<Markup> {
    let values = series.slots.iter().map(|slot| Some(values[slot.index]).filter(|value| value.is_finite()));
    let steps =
        Steps { name: &chart::label(&series.pattern, LONGEST_NAME), colour: OWN, values: values.collect() };
    chart::picture(&format!("{} over time", series.pattern), LOW_HEIGHT, |canvas| {
        draw(canvas, series, &steps, &[])
    })
}

impl Steps<'_> {
    fn is_known(&self) -> bool {
        self.values.iter().any(Option::is_some)
    }

    /// A line for each stretch of slots that have a value.
    fn curves(&self) -> Vec<Curve> {
        let slots: Vec<_> = self.values.iter().copied().enumerate().collect();
        let stretches = slots.split(|(_, value)| value.is_none()).filter(|stretch| !stretch.is_empty());
        let curve = |stretch: &[(usize, Option<f64>)]| {
            let levels = stretch.chunk_by(|one, next| one.1 == next.1).flat_map(|level| {
                let (start, value) = (level[0].0, level[0].1.unwrap_or_default());
                [(start as f64, value), ((start + level.len()) as f64, value)]
            });
            levels.collect()
        };
        stretches.map(curve).collect()
    }
}

fn draw(canvas: &Canvas, series: &Series, filled: &Steps, marks: &[Steps]) -> anyhow::Result<()> {
    let known = || [filled].into_iter().chain(marks).filter(|steps| steps.is_known());
    let mut names: Vec<_> = known().map(|steps| (steps.name, steps.colour)).collect();
    names.dedup();
    let below = chart::key(canvas, &names)?;
    let values = chart::bar_axis(known().flat_map(|steps| steps.values.iter().flatten().copied()));
    let longest = series.slots.iter().map(|slot| slot.label.len() as u32).max().unwrap_or(1);
    let mut plot = chart::frame(&below, chart::tick_width(&values).max(CHARACTER * longest / 2))
        .x_label_area_size(AXIS_HEIGHT)
        .build_cartesian_2d(0.0..series.slots.len() as f64, values)?;
    chart::styled(&mut plot.configure_mesh()).disable_x_mesh().x_labels(0).draw()?;
    draw_ticks(canvas, &plot, series, CHARACTER * longest)?;
    for curve in filled.curves() {
        let (start, end) = (curve[0].0, curve[curve.len() - 1].0);
        let outline: Curve = curve.iter().copied().chain([(end, 0.0), (start, 0.0)]).collect();
        plot.draw_series([Polygon::new(outline, filled.colour.mix(0.3))])?;
        plot.draw_series(LineSeries::new(curve, filled.colour.stroke_width(2)))?;
    }
    for mark in marks {
        for curve in mark.curves() {
            plot.draw_series(LineSeries::new(curve, mark.colour.stroke_width(1)))?;
        }
    }
    Ok(())
}

/// The smallest round step that leaves at most `most` ticks.
pub fn tick_step(slots: usize, most: usize) -> usize {
    let least = slots.div_ceil(most.max(1));
    STEPS.into_iter().find(|&step| step >= least).unwrap_or(least)
}

fn draw_ticks(canvas: &Canvas, plot: &Plot, series: &Series, label_width: u32) -> anyhow::Result<()> {
    let room = plot.plotting_area().dim_in_pixel().0;
    let step = tick_step(series.slots.len(), (room / (label_width + 3 * CHARACTER)) as usize);
    for (place, slot) in series.slots.iter().enumerate().step_by(step) {
        let (x, y) = plot.backend_coord(&(place as f64 + 0.5, plot.y_range().start));
        if x + label_width as i32 / 2 <= chart::WIDTH as i32 {
            canvas.draw(&PathElement::new([(x, y), (x, y + 5)], MUTED))?;
            canvas.draw_text(&slot.label, &chart::anchored(HPos::Center), (x, y + 16))?;
        }
    }
    Ok(())
}
