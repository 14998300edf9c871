//! The best plan and the bound over time.

use std::ops::Range;

use haggle_negotiation::{PlanTotals, Summary};
use haggle_proto::control;
use maud::{Markup, html};
use plotters::prelude::*;

use super::chart::{self, Canvas, Curve, HEIGHT, PRIMARY, SECONDARY, frame};
use super::course::Course;

/// More samples than this could not be told apart in the chart.
const MOST_SAMPLES: usize = 2000;
/// In seconds: the largest time limit that can be set.
const LONGEST_RUN: f64 = 1e9;

#[derive(Default)]
pub struct History {
    samples: Vec<Sample>,
    end: f64,
    /// Empty for the default method.
    pub course: Course,
}

struct Sample {
    seconds: f64,
    objective: Option<f64>,
    bound: Option<f64>,
    gap: Option<f64>,
}

impl History {
    /// As a daemon has sampled it, in a run that has taken `seconds` so far.
    pub(super) fn recorded(samples: &[control::Sample], seconds: f64) -> Self {
        let mut history = Self::default();
        for sample in samples {
            let finite = |value: Option<f64>| value.filter(|value| value.is_finite());
            let plan = finite(sample.objective).map(|objective| PlanTotals {
                number: 0,
                objective,
                usage: Vec::new(),
            });
            history
                .record(&Summary { plan, bound: finite(sample.bound), ..Summary::default() }, sample.seconds);
        }
        history.end = history.end.max(seconds).min(LONGEST_RUN);
        history
    }

    pub fn record(&mut self, summary: &Summary, seconds: f64) {
        // A daemon's samples are not trusted to be in order.
        let seconds = self.end.max(seconds).min(LONGEST_RUN);
        self.end = seconds;
        self.course.record_review(summary);
        let (objective, bound) = (summary.objective(), summary.bound);
        if (objective, bound) == self.samples.last().map_or((None, None), |last| (last.objective, last.bound))
        {
            return;
        }
        if self.samples.len() == MOST_SAMPLES {
            self.samples = std::mem::take(&mut self.samples).into_iter().step_by(2).collect();
        }
        self.samples.push(Sample { seconds, objective, bound, gap: summary.gap() });
    }

    /// There has been neither a plan nor a bound.
    pub(super) fn is_empty(&self) -> bool {
        self.samples.is_empty()
    }

    pub(super) fn figure(&self) -> anyhow::Result<Markup> {
        let (plans, bounds) = (self.steps(|sample| sample.objective), self.steps(|sample| sample.bound));
        // A log scale has no place for a gap of zero.
        let gaps = self.steps(|sample| sample.gap.map(|gap| (100.0 * gap).clamp(1e-4, 1e4)));
        Ok(html! {
            figure {
                div.charts {
                    (chart::picture("Best plan and bound over time", HEIGHT, |canvas| {
                        self.draw_values(canvas, &plans, &bounds)
                    })?)
                    @if !gaps.is_empty() {
                        (chart::picture("Gap over time", HEIGHT, |canvas| self.draw_gap(canvas, &gaps))?)
                    }
                }
                figcaption { "The optimum lies between plan and bound. Early values far from the last are left out." }
            }
        })
    }

    /// Each value holds until the next.
    fn steps(&self, value: impl Fn(&Sample) -> Option<f64>) -> Curve {
        let ends = self.samples.iter().skip(1).map(|sample| sample.seconds).chain([self.end]);
        let spans =
            self.samples.iter().zip(ends).filter_map(|(sample, end)| {
                value(sample).map(|value| [(sample.seconds, value), (end, value)])
            });
        spans.flatten().collect()
    }

    fn time_axis(&self) -> Range<f64> {
        0.0..1.02 * self.end.max(1e-3)
    }

    fn draw_values(&self, canvas: &Canvas, plans: &Curve, bounds: &Curve) -> anyhow::Result<()> {
        let values = focus(plans, bounds);
        let mut lines = vec![("best plan", plans, PRIMARY), ("bound", bounds, SECONDARY)];
        lines.retain(|(_, curve, _)| !curve.is_empty());
        let canvas =
            chart::key(canvas, &Vec::from_iter(lines.iter().map(|&(name, _, colour)| (name, colour))))?;
        let mut plot = frame(&canvas, chart::tick_width(&values))
            .build_cartesian_2d(self.time_axis(), values.clone())?;
        chart::styled(&mut plot.configure_mesh()).x_desc("seconds").draw()?;
        for (_, curve, colour) in lines {
            let visible = curve.iter().copied().filter(|(_, value)| values.contains(value));
            plot.draw_series(LineSeries::new(visible, colour.stroke_width(2)))?;
            plot.draw_series(curve.last().map(|&last| Circle::new(last, 3, colour.filled())))?;
        }
        Ok(())
    }

    fn draw_gap(&self, canvas: &Canvas, gaps: &Curve) -> anyhow::Result<()> {
        let decades = || gaps.iter().map(|(_, gap)| gap.log10());
        let lowest = decades().fold(f64::INFINITY, f64::min).floor();
        let highest = decades().fold(lowest + 1.0, f64::max).ceil();
        let percents = (0.9 * 10f64.powf(lowest)..1.1 * 10f64.powf(highest)).log_scale();
        let canvas = chart::key(canvas, &[("gap", PRIMARY)])?;
        let mut plot = frame(&canvas, 12 + chart::CHARACTER * "0.0001%".len() as u32)
            .build_cartesian_2d(self.time_axis(), percents)?;
        let percent = |gap: &f64| format!("{}%", chart::tick(gap));
        chart::styled(&mut plot.configure_mesh()).x_desc("seconds").y_label_formatter(&percent).draw()?;
        plot.draw_series(LineSeries::new(gaps.iter().copied(), PRIMARY.stroke_width(2)))?;
        plot.draw_series(gaps.last().map(|&last| Circle::new(last, 3, PRIMARY.filled())))?;
        Ok(())
    }
}

/// The values worth showing. The first bounds can be so weak that they would flatten all the rest.
fn focus(plans: &Curve, bounds: &Curve) -> Range<f64> {
    let last = chart::axis([plans.last(), bounds.last()].into_iter().flatten().map(|&(_, value)| value));
    let reach = (10.0 * (last.end - last.start)).max(0.02 * last.end.abs());
    let reach = if plans.is_empty() { f64::INFINITY } else { reach };
    let near = last.start - reach..last.end + reach;
    chart::axis(plans.iter().chain(bounds).map(|&(_, value)| value).filter(|value| near.contains(value)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_is_thinned_and_keeps_its_first_and_last_values() {
        let mut history = History::default();
        for round in 0..10 * MOST_SAMPLES {
            history.record(&Summary { bound: Some(round as f64), ..Summary::default() }, round as f64);
        }
        assert!(history.samples.len() <= MOST_SAMPLES);
        let curve = history.steps(|sample| sample.bound);
        assert_eq!((curve[0].1, curve[curve.len() - 1].1), (0.0, (10 * MOST_SAMPLES - 1) as f64));
    }

    /// The ends of each label on a picture's time axis, at 8 pixels a character.
    fn time_labels(svg: &str) -> Vec<(f64, f64)> {
        let centred = svg.split("<text x=\"").filter(|text| text.contains("text-anchor=\"middle\""));
        let ends = |text: &str| {
            let middle: f64 = text.split('"').next()?.parse().ok()?;
            let label = text.split(['>', '<']).nth(1)?.trim();
            let half = 4.0 * label.len() as f64;
            label.starts_with(|first: char| first.is_ascii_digit()).then_some((middle - half, middle + half))
        };
        centred.filter_map(ends).collect()
    }

    #[test]
    fn time_labels_fit_however_long_the_run_took() {
        for end in (0..1000).map(|step| 1e-3 * 1.02_f64.powi(step)) {
            let sample = Sample { seconds: 0.0, objective: Some(2.0), bound: Some(1.0), gap: Some(0.5) };
            let page =
                History { samples: vec![sample], end, ..History::default() }.figure().unwrap().into_string();
            for (svg, width) in page.split("<svg").skip(1).zip([f64::from(chart::WIDTH); 2]) {
                let labels = time_labels(svg);
                assert!(labels.len() >= 2 && labels[labels.len() - 1].1 <= width, "{end}: {labels:?}");
                assert!(labels.windows(2).all(|pair| pair[0].1 <= pair[1].0), "{end}: {labels:?}");
            }
        }
    }

    #[test]
    fn a_wild_first_bound_does_not_set_the_scale() {
        let shown = focus(&vec![(1.0, 101.0), (2.0, 100.0)], &vec![(0.0, -1e9), (1.0, 99.0), (2.0, 99.9)]);
        assert!(shown.contains(&99.0) && shown.contains(&101.0) && shown.start > 90.0, "{shown:?}");
    }
}
