//! The progress log on standard error.

use console::{Term, style};
use haggle_negotiation::{Stage, Summary};

use super::format::{optional, percent};
use super::to_stderr;

/// Better plans can come by the hundred: their rows are at least this many seconds apart.
const PLAN_PAUSE: f64 = 0.2;
/// Seconds between rows while the best plan stays the same.
const IDLE_PAUSE: f64 = 5.0;
/// Seconds between two drawings of a terminal's live line.
const REDRAW_PAUSE: f64 = 0.1;

/// A log in the manner of a MIP solver's. On a terminal its last line is redrawn in place.
pub struct Progress {
    quiet: bool,
    live: bool,
    last_row: Option<Row>,
    drawn_at: f64,
    /// The length of the live line that is on the screen.
    drawn: usize,
}

#[derive(Clone, Copy)]
struct Row {
    seconds: f64,
    plan: Option<u64>,
    stage: Stage,
}

impl Progress {
    pub fn new(quiet: bool) -> Self {
        let live = Term::stderr().is_term() && std::env::var_os("TERM").is_none_or(|name| name != "dumb");
        Self { quiet, live, last_row: None, drawn_at: 0.0, drawn: 0 }
    }

    /// A line above the log, such as the problem's size.
    pub fn note(&mut self, text: &str) {
        if !self.quiet {
            self.erase();
            super::note(text);
        }
    }

    /// Cheap to call often: it prints only what is due.
    pub fn update(&mut self, summary: &Summary, seconds: f64) {
        if self.quiet || summary.stage == Stage::Done {
            return;
        }
        let due = self.last_row.is_none_or(|last| {
            let pause = match (last.plan, plan_number(summary)) {
                (None, Some(_)) => 0.0,
                _ if last.stage == Stage::Setup && summary.stage != Stage::Setup => 0.0,
                (before, now) if before != now => PLAN_PAUSE.max(seconds / 20.0).min(IDLE_PAUSE),
                _ => IDLE_PAUSE,
            };
            seconds - last.seconds >= pause
        });
        if due {
            self.row(summary, seconds);
        } else if self.live && seconds - self.drawn_at >= REDRAW_PAUSE {
            // A line that wraps cannot be redrawn.
            let width = usize::from(Term::stderr().size().1).saturating_sub(1);
            let line = format!("{:.width$}", line(' ', summary, seconds));
            to_stderr(&format!("\r{line}"));
            (self.drawn, self.drawn_at) = (line.len(), seconds);
        }
    }

    /// The last row. A later update begins a new log.
    pub fn finish(&mut self, summary: &Summary, seconds: f64) {
        if !self.quiet {
            self.row(summary, seconds);
            to_stderr("\n");
            (self.last_row, self.drawn_at) = (None, 0.0);
        }
    }

    fn row(&mut self, summary: &Summary, seconds: f64) {
        self.erase();
        if self.last_row.is_none() {
            let headings = columns(' ', ["stage", "round", "best plan", "bound", "gap", "time"]);
            to_stderr(&format!("\n{}\n", style(headings).for_stderr().bold()));
        }
        let plan = plan_number(summary);
        let mark = if plan == self.last_row.and_then(|last| last.plan) { ' ' } else { '*' };
        to_stderr(&format!("{}\n", line(mark, summary, seconds)));
        self.last_row = Some(Row { seconds, plan, stage: summary.stage });
    }

    fn erase(&mut self) {
        if self.drawn > 0 {
            to_stderr(&format!("\r{:1$}\r", "", std::mem::take(&mut self.drawn)));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.erase();
    }
}

fn plan_number(summary: &Summary) -> Option<u64> {
    summary.plan.as_ref().map(|plan| plan.number)
}

fn line(mark: char, summary: &Summary, seconds: f64) -> String {
    let cells = [
        format!("{:?}", summary.stage).to_lowercase(),
        summary.rounds.to_string(),
        optional(summary.objective()),
        optional(summary.bound),
        percent(summary.gap()),
        format!("{seconds:.1}s"),
    ];
    columns(mark, cells.each_ref().map(String::as_str))
}

fn columns(mark: char, [stage, round, plan, bound, gap, time]: [&str; 6]) -> String {
    format!("{mark} {stage:<7}{round:>8}{plan:>16}{bound:>16}{gap:>10}{time:>9}")
}
