//! The best plan and the bound over an attempt's time, at a bounded size.

use haggle_negotiation::Summary;
use haggle_proto::control::Sample;

/// More samples than this could not be told apart in a chart.
const MOST_SAMPLES: usize = 400;

#[derive(Default)]
pub struct Course(Vec<Sample>);

impl Course {
    pub fn samples(&self) -> &[Sample] {
        &self.0
    }

    /// Takes the summary if its figures are news.
    pub fn follow(&mut self, summary: &Summary, seconds: f64) {
        let (objective, bound) = (summary.objective(), summary.bound);
        if (objective, bound) == self.0.last().map_or((None, None), |last| (last.objective, last.bound)) {
            return;
        }
        if self.0.len() == MOST_SAMPLES {
            self.0 = self.0.iter().copied().step_by(2).collect();
        }
        self.0.push(Sample { seconds, objective, bound });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_course_is_thinned_and_keeps_its_ends() {
        let mut course = Course::default();
        for round in (0..5000).map(f64::from) {
            course.follow(&Summary { bound: Some(round), ..Summary::default() }, round);
        }
        let samples = course.samples();
        assert!(samples.len() <= MOST_SAMPLES);
        assert_eq!((samples[0].bound, samples[samples.len() - 1].bound), (Some(0.0), Some(4999.0)));
    }
}
