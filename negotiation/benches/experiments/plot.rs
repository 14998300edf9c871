//! Grids of histograms.

use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;

const PANEL_SIZE: (u32, u32) = (480, 280);
const COLOURS: [RGBColor; 5] = [
    RGBColor(47, 111, 196),
    RGBColor(217, 123, 22),
    RGBColor(46, 139, 87),
    RGBColor(150, 60, 160),
    RGBColor(60, 60, 60),
];
const FONT: (&str, u32) = ("sans-serif", 14);
const BINS: usize = 25;

/// A name and its points.
type Line = (&'static str, Vec<(f64, f64)>);
/// A name and its values.
type Sample = (&'static str, Vec<f64>);

pub struct Panel {
    title: String,
    /// What the horizontal axis shows.
    quantity: &'static str,
    lines: Vec<Line>,
    /// Horizontal positions are logarithms to base 10.
    is_logarithmic: bool,
}

fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let (least, most) = values.fold((0.0, 0.0), |(least, most), value| (value.min(least), value.max(most)));
    (least, if most > least { most } else { least + 1.0 })
}

impl Panel {
    /// Histograms over a logarithmic axis. Values below `least` count as that.
    pub fn logarithmic_histograms(
        title: String,
        quantity: &'static str,
        least: f64,
        samples: &[Sample],
    ) -> Self {
        let logarithms =
            |(name, values): &Sample| (*name, values.iter().map(|value| value.max(least).log10()).collect());
        Self {
            is_logarithmic: true,
            ..Self::histograms(title, quantity, &samples.iter().map(logarithms).collect::<Vec<_>>())
        }
    }

    /// The outline of a histogram of each sample, over the same bins.
    pub fn histograms(title: String, quantity: &'static str, samples: &[Sample]) -> Self {
        let (least, most) = range(samples.iter().flat_map(|sample| sample.1.iter().copied()));
        let width = (most - least) / BINS as f64;
        let outline = |values: &[f64]| {
            let mut counts = [0.0; BINS];
            values.iter().for_each(|value| counts[(((value - least) / width) as usize).min(BINS - 1)] += 1.0);
            let edge = |bin: usize| least + bin as f64 * width;
            let steps = (0..BINS).flat_map(|bin| [(edge(bin), counts[bin]), (edge(bin + 1), counts[bin])]);
            if values.is_empty() {
                Vec::new()
            } else {
                [(least, 0.0)].into_iter().chain(steps).chain([(most, 0.0)]).collect()
            }
        };
        let lines = samples.iter().map(|(name, values)| (*name, outline(values))).collect();
        Self { title, quantity, lines, is_logarithmic: false }
    }
}

/// Draws the panels two to a row.
pub fn draw(path: &Path, panels: &[Panel]) -> Result<()> {
    let rows = panels.len().div_ceil(2).max(1);
    let canvas = SVGBackend::new(path, (2 * PANEL_SIZE.0, rows as u32 * PANEL_SIZE.1)).into_drawing_area();
    canvas.fill(&WHITE)?;
    for (area, panel) in canvas.split_evenly((rows, 2)).iter().zip(panels) {
        let points = || panel.lines.iter().flat_map(|line| &line.1);
        let ((left, right), (bottom, top)) = (range(points().map(|p| p.0)), range(points().map(|p| p.1)));
        let room = 0.05 * (top - bottom);
        let area = area.titled(&panel.title, ("sans-serif", 17))?;
        let mut chart = ChartBuilder::on(&area)
            .margin(12)
            .margin_top(28)
            .x_label_area_size(38)
            .y_label_area_size(62)
            .build_cartesian_2d(left..right, bottom - room..top + room)?;
        let tick = |at: &f64| match panel.is_logarithmic {
            true if at.fract() == 0.0 && *at >= 4.0 => format!("1e{at}"),
            true if at.fract() == 0.0 => 10_f64.powi(*at as i32).to_string(),
            true => String::new(),
            false => at.to_string(),
        };
        let mut mesh = chart.configure_mesh();
        mesh.max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .x_labels(8)
            .y_labels(6)
            .x_label_formatter(&tick);
        mesh.label_style(FONT).x_desc(panel.quantity).y_desc("instances").draw()?;
        // The legend is a row above the chart, where it hides nothing.
        let mut across = 74;
        for (index, ((name, points), colour)) in
            panel.lines.iter().zip(COLOURS).enumerate().filter(|(_, (line, _))| !line.1.is_empty())
        {
            // The first line is broad, so that it shows under an equal one.
            let style = colour.stroke_width(if index == 0 && panel.lines.len() > 2 { 5 } else { 2 });
            chart.draw_series(LineSeries::new(points.iter().copied(), style))?;
            area.draw(&PathElement::new([(across, 13), (across + 16, 13)], style))?;
            area.draw(&Text::new(*name, (across + 21, 8), FONT))?;
            across += 34 + 7 * name.chars().count() as i32;
        }
    }
    Ok(canvas.present()?)
}
