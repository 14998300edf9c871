//! The paper's method by round: violation, cost and multipliers. It holds only totals over all agents.

use haggle_negotiation::Summary;
use haggle_negotiation::trace::Entry;
use maud::{Markup, html};
use plotters::prelude::*;

use super::chart::{self, Canvas, Curve, INK, PRIMARY, SECONDARY};
use crate::output::Outcome;

/// More samples than this could not be told apart in a chart.
const MOST_SAMPLES: usize = 1000;
/// One for each resource whose multiplier is drawn. More lines could not be told apart either.
const COLOURS: [RGBColor; 6] = [
    PRIMARY,
    SECONDARY,
    RGBColor(0x1b, 0x7a, 0x4b),
    RGBColor(0x96, 0x3c, 0xa0),
    RGBColor(0xb3, 0x26, 0x1e),
    INK,
];
const LONGEST_NAME: usize = 20;
/// Room for the name of the vertical axis.
const TITLE_WIDTH: u32 = 22;

#[derive(Default)]
pub struct Course {
    samples: Vec<Sample>,
    /// Samples are at least this many rounds apart, except for the last.
    spacing: u64,
    /// It comes from a trace, and not from the reviews.
    is_traced: bool,
}

struct Sample {
    round: u64,
    /// Σρᵢ.
    violation: f64,
    /// From a trace Σ cᵢ·xᵢ, and from a review Σ Jᵢ.
    cost: f64,
    prices: Vec<f64>,
}

struct Line {
    name: String,
    points: Curve,
}

impl Course {
    /// Takes what the last review found, if that is new.
    pub fn record_review(&mut self, summary: &Summary) {
        let found = summary.paper.as_ref().and_then(|paper| paper.violation.zip(paper.relaxed_objective));
        let Some((violation, cost)) = found else { return };
        let prices = summary.prices.clone();
        match self.samples.last_mut() {
            // A review's bound, and with it the prices, follow a moment after the rest.
            Some(last) if last.round == summary.rounds => *last = Sample { violation, cost, prices, ..*last },
            Some(last) if (last.violation, last.cost) == (violation, cost) && summary.reason.is_none() => {}
            _ => self.record(Sample { round: summary.rounds, violation, cost, prices }),
        }
    }

    /// Takes all agents' entries of one round, unless one of them recovered no point.
    pub fn record_round(&mut self, entries: &[Entry]) {
        let recoveries: Option<Vec<_>> = entries.iter().map(|entry| entry.recovery.as_ref()).collect();
        let (Some(first), Some(recoveries)) = (entries.first(), recoveries) else { return };
        let mean = |s: usize| entries.iter().map(|entry| entry.prices[s]).sum::<f64>() / entries.len() as f64;
        self.is_traced = true;
        self.record(Sample {
            round: first.round,
            violation: recoveries.iter().map(|recovery| recovery.violation).sum(),
            cost: recoveries.iter().map(|recovery| recovery.cost).sum(),
            prices: (0..first.prices.len()).map(mean).collect(),
        });
    }

    fn record(&mut self, sample: Sample) {
        if self.samples.last_chunk().is_some_and(|[before, last]| last.round < before.round + self.spacing) {
            self.samples.pop();
        }
        if self.samples.len() == MOST_SAMPLES {
            self.samples = std::mem::take(&mut self.samples).into_iter().step_by(2).collect();
            self.spacing = 2 * self.spacing.max(1);
        }
        self.samples.push(sample);
    }

    pub fn is_empty(&self) -> bool {
        self.samples.is_empty()
    }

    pub(super) fn figure(&self, outcome: Outcome) -> anyhow::Result<Markup> {
        let held_back = outcome.summary.paper.as_ref().and_then(|paper| {
            paper.restriction.iter().map(|restriction| restriction + paper.margin).reduce(f64::min)
        });
        let violation = [self.line("Σρ", |sample| Some(sample.violation)), self.line("σ + δ", |_| held_back)];
        let cost = [
            self.line(if self.is_traced { "recovered points" } else { "penalised LPs" }, |sample| {
                Some(sample.cost)
            }),
            self.line("best plan", |_| outcome.summary.objective()),
            self.line("bound", |_| outcome.summary.bound),
        ];
        let price = |s: usize| {
            let name = chart::label(&outcome.resources[s].name, LONGEST_NAME);
            self.line(&name, |sample| sample.prices.get(s).copied())
        };
        let multipliers: Vec<Line> = self.dearest(outcome.resources.len()).into_iter().map(price).collect();
        Ok(html! {
            figure {
                div.charts {
                    (self.picture("violation", &violation)?)
                    (self.picture("cost", &cost)?)
                    (self.picture("multipliers", &multipliers)?)
                }
                figcaption {
                    "The recovered points are sure to make a plan while their violation Σρ is at most σ + δ. "
                    @if self.is_traced {
                        "The multipliers are the means of the agents' own. "
                    } @else {
                        "These are the reviews, with the multipliers of the best bound so far; "
                        "with --trace, the charts follow every round. "
                    }
                    @if multipliers.len() < outcome.resources.len() {
                        "Only the " (multipliers.len()) " largest are drawn."
                    }
                }
            }
        })
    }

    fn line(&self, name: &str, value: impl Fn(&Sample) -> Option<f64>) -> Line {
        let point =
            |sample: &Sample| Some((sample.round as f64, value(sample).filter(|value| value.is_finite())?));
        Line { name: name.to_owned(), points: self.samples.iter().filter_map(point).collect() }
    }

    /// The resources with the largest multipliers at the end, in their own order.
    fn dearest(&self, resources: usize) -> Vec<usize> {
        let size = |s: &usize| {
            self.samples.last().and_then(|last| last.prices.get(*s)).map_or(0.0, |price| price.abs())
        };
        let mut ranked: Vec<usize> = (0..resources).collect();
        ranked.sort_by(|a, b| size(b).total_cmp(&size(a)));
        ranked.truncate(COLOURS.len());
        ranked.sort_unstable();
        ranked
    }

    fn picture(&self, quantity: &str, lines: &[Line]) -> anyhow::Result<Markup> {
        chart::picture(&format!("The {quantity} by round"), chart::HEIGHT, |canvas| {
            self.draw(canvas, quantity, lines)
        })
    }

    fn draw(&self, canvas: &Canvas, quantity: &str, lines: &[Line]) -> anyhow::Result<()> {
        let drawn = || lines.iter().zip(COLOURS).filter(|(line, _)| !line.points.is_empty());
        let canvas =
            chart::key(canvas, &Vec::from_iter(drawn().map(|(line, colour)| (&*line.name, colour))))?;
        // With fewer rounds on the axis, its ticks would be fractions.
        let last_round = self.samples.last().map_or(0, |last| last.round).max(5) as f64;
        let values = chart::axis(lines.iter().flat_map(|line| &line.points).map(|point| point.1));
        let mut plot = chart::frame(&canvas, chart::tick_width(&values) + TITLE_WIDTH)
            .margin_left(6)
            .build_cartesian_2d(0.0..1.01 * last_round, values)?;
        chart::styled(&mut plot.configure_mesh()).x_desc("round").y_desc(quantity).draw()?;
        for (line, colour) in drawn() {
            plot.draw_series(LineSeries::new(line.points.iter().copied(), colour.stroke_width(2)))?;
            plot.draw_series(line.points.last().map(|&last| Circle::new(last, 3, colour.filled())))?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use haggle_negotiation::trace::Recovery;

    use super::*;

    #[test]
    fn a_long_trace_is_added_up_and_thinned_evenly() {
        let mut course = Course::default();
        for round in 1..=10_001 {
            let entry = |agent: usize| Entry {
                round,
                agent,
                prices: vec![agent as f64],
                allocation: vec![0.0],
                recovery: Some(Recovery { usage: vec![0.0], cost: round as f64, violation: 0.25 }),
            };
            course.record_round(&[entry(0), entry(1)]);
        }
        let (first, last) = (&course.samples[0], course.samples.last().unwrap());
        assert_eq!((first.round, last.round), (1, 10_001));
        assert_eq!((last.violation, last.cost, &last.prices[..]), (0.5, 20_002.0, &[0.5][..]));
        assert!(course.samples.len() <= MOST_SAMPLES);
        assert!(course.samples.windows(2).all(|pair| pair[1].round - pair[0].round <= 16));
    }
}
