//! Grids of line plots and histograms.

use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;

const PANEL_SIZE: (u32, u32) = (480, 260);
const COLOURS: [RGBColor; 4] =
    [RGBColor(47, 111, 196), RGBColor(217, 123, 22), RGBColor(46, 139, 87), RGBColor(150, 60, 160)];
const BINS: usize = 25;

pub struct Panel {
    pub title: String,
    /// What the horizontal and the vertical axis show.
    pub axes: [&'static str; 2],
    pub lines: Vec<(&'static str, Vec<(f64, f64)>)>,
}

fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let (least, most) = values.fold((0.0, 0.0), |(least, most), value| (value.min(least), value.max(most)));
    (least, if most > least { most } else { least + 1.0 })
}

impl Panel {
    /// The outline of a histogram of each sample, over the same bins.
    pub fn histograms(title: String, quantity: &'static str, samples: &[(&'static str, Vec<f64>)]) -> Self {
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
        Self { title, axes: [quantity, "instances"], lines }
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
        let mut chart = ChartBuilder::on(area)
            .caption(&panel.title, ("sans-serif", 17))
            .margin(12)
            .x_label_area_size(38)
            .y_label_area_size(62)
            .build_cartesian_2d(left..right, bottom - room..top + room)?;
        let mut mesh = chart.configure_mesh();
        mesh.max_light_lines(0).bold_line_style(BLACK.mix(0.1)).x_labels(6).y_labels(6);
        mesh.label_style(("sans-serif", 14)).x_desc(panel.axes[0]).y_desc(panel.axes[1]).draw()?;
        for ((name, points), colour) in panel.lines.iter().zip(COLOURS).filter(|(line, _)| !line.1.is_empty())
        {
            let style = colour.stroke_width(2);
            let series = chart.draw_series(LineSeries::new(points.iter().copied(), style))?;
            series.label(*name).legend(move |(x, y)| PathElement::new([(x, y), (x + 16, y)], style));
        }
        let mut legend = chart.configure_series_labels();
        legend.position(SeriesLabelPosition::UpperRight).label_font(("sans-serif", 14));
        legend.background_style(WHITE.mix(0.8)).draw()?;
    }
    Ok(canvas.present()?)
}
