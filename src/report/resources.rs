//! Use against limit, and the price, in one row for each resource.

use maud::{Markup, html};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::chart::{self, Canvas, INK, PRIMARY, SECONDARY};
use crate::output::{Outcome, Standing};

const MOST_ROWS: usize = 200;
const LONGEST_NAME: usize = 26;
/// Resources further apart in size than this cannot share an axis.
const WIDEST_SPREAD: f64 = 20.0;
const AXIS_HEIGHT: u32 = 42;

type Panel<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

pub fn figure(outcome: Outcome) -> anyhow::Result<Markup> {
    let rows = dearest(outcome.standings().collect());
    let sizes = || rows.iter().map(size).filter(|size| *size > 0.0);
    let relative = sizes().fold(0.0, f64::max) > WIDEST_SPREAD * sizes().fold(f64::INFINITY, f64::min);
    let names: Vec<String> = rows.iter().map(|row| chart::label(&row.resource.name, LONGEST_NAME)).collect();
    let name_width = 16 + 8 * names.iter().map(|name| name.chars().count()).max().unwrap_or(0) as u32;
    let height = rows.len() as u32 * if rows.len() > 16 { 15 } else { 22 } + 2 * (AXIS_HEIGHT + 4);

    let uses = chart::picture("Use against limit for each resource", (600, height), |canvas| {
        draw_use(canvas, &rows, &names, name_width, relative)
    })?;
    let prices =
        chart::picture("Price of each resource", (360, height), |canvas| draw_prices(canvas, &rows))?;
    Ok(html! {
        figure {
            div.charts { (uses) (prices) }
            figcaption {
                @if outcome.summary.plan.is_some() { "Bars show the plan's use" } @else { "There is no plan" }
                "; black marks show the limits. "
                "A price is what one more unit of the limit would improve the objective by."
                @if rows.len() < outcome.resources.len() {
                    " These are the " (rows.len()) " resources of most worth; the table has all."
                }
            }
        }
    })
}

/// The resources that matter most to the objective, in their own order.
fn dearest(all: Vec<Standing>) -> Vec<Standing> {
    let worth = |row: &Standing| row.price.unwrap_or(0.0).abs() * size(row);
    let mut ranked: Vec<_> = all.into_iter().enumerate().collect();
    ranked.sort_by(|(_, a), (_, b)| worth(b).total_cmp(&worth(a)));
    ranked.truncate(MOST_ROWS);
    ranked.sort_by_key(|(index, _)| *index);
    ranked.into_iter().map(|(_, row)| row).collect()
}

fn limits(row: &Standing) -> impl Iterator<Item = f64> + Clone + use<> {
    [row.resource.lower, row.resource.upper].into_iter().filter(|limit| limit.is_finite())
}

fn size(row: &Standing) -> f64 {
    limits(row).chain(row.usage).map(f64::abs).fold(0.0, f64::max)
}

fn draw_use(
    canvas: &Canvas,
    rows: &[Standing],
    names: &[String],
    name_width: u32,
    relative: bool,
) -> anyhow::Result<()> {
    let scaled = |row: &Standing, amount: f64| match size(row) {
        size if relative && size > 0.0 => 100.0 * (amount / size),
        _ => amount,
    };
    let amounts = rows.iter().flat_map(|row| limits(row).chain(row.usage).map(move |at| scaled(row, at)));
    let title = if relative { "use, in % of the larger of use and limit" } else { "use" };
    let mut plot = panel(canvas, title, chart::bar_axis(amounts), rows.len(), name_width)?;
    bars(&mut plot, rows.iter().map(|row| row.usage.map(|usage| scaled(row, usage))), PRIMARY.mix(0.75))?;
    for (index, (row, name)) in rows.iter().zip(names).enumerate() {
        let middle = middle(index);
        plot.draw_series(limits(row).map(|limit| {
            let at = scaled(row, limit);
            PathElement::new([(at, middle - 0.48), (at, middle + 0.48)], INK.stroke_width(2))
        }))?;
        let (left, height) = plot.backend_coord(&(plot.x_range().start, middle));
        canvas.draw_text(name, &chart::anchored(HPos::Right), (left - 8, height))?;
    }
    Ok(())
}

fn draw_prices(canvas: &Canvas, rows: &[Standing]) -> anyhow::Result<()> {
    let prices = rows.iter().map(|row| row.price);
    let mut plot = panel(canvas, "price", chart::bar_axis(prices.clone().flatten()), rows.len(), 24)?;
    bars(&mut plot, prices, SECONDARY.mix(0.85))
}

/// The height of a row; the first is at the top.
fn middle(row: usize) -> f64 {
    -(row as f64) - 0.5
}

/// The axis is drawn above and below, since a long list does not fit on one screen.
fn panel<'a, 'b>(
    canvas: &'a Canvas<'b>,
    title: &str,
    amounts: std::ops::Range<f64>,
    rows: usize,
    left: u32,
) -> anyhow::Result<Panel<'a, 'b>> {
    let mut plot = ChartBuilder::on(canvas)
        .margin(4)
        .margin_left(left)
        .margin_right(24)
        .x_label_area_size(AXIS_HEIGHT)
        .top_x_label_area_size(AXIS_HEIGHT)
        .build_cartesian_2d(amounts, -(rows as f64)..0.0)?;
    chart::styled(&mut plot.configure_mesh()).disable_y_mesh().x_desc(title).draw()?;
    Ok(plot)
}

fn bars(
    plot: &mut Panel,
    lengths: impl Iterator<Item = Option<f64>>,
    colour: RGBAColor,
) -> anyhow::Result<()> {
    plot.draw_series(lengths.enumerate().filter_map(|(row, length)| {
        let length = length.filter(|length| *length != 0.0)?;
        Some(Rectangle::new([(0.0, middle(row) - 0.34), (length, middle(row) + 0.34)], colour.filled()))
    }))?;
    Ok(())
}
