//! Keeps a solver's delays, errors and nonsense away from the run, which goes on with the offers that it has.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use haggle_solver::{Halt, Offer, Oracle};

use super::{Shape, Shared};

/// From this size on, a number does not fit into the agents' sums.
const LARGEST: f64 = 1e15;
/// A wait looks this often whether the run has been stopped.
const GLANCE: Duration = Duration::from_millis(20);
/// Without any offer there is no plan, so the first may take this share of the time limit, and this many calls.
const FIRST_SHARE: f64 = 0.8;
const FIRST_CALLS: u32 = 3;
/// All later waits together may take this share of the time limit, and each this share of what is left of that.
const WAITING_SHARE: f64 = 0.5;
const SHARE_OF_THE_REST: f64 = 0.25;
/// In seconds. A solver that answers within this is never called slow.
const SHORTEST_WAIT: f64 = 0.1;
/// After k failures in a row, 2ᵏ⁻¹ − 1 calls are left out, up to this k.
const MOST_FAILURES: u32 = 10;
/// An error's text is the solver's own, and may be of any length.
const LONGEST_CAUSE: usize = 300;

type Reply = (Vec<f64>, Result<Offer, String>);

pub(super) struct Guard {
    shape: Shape,
    time_limit: f64,
    line: Mutex<Line>,
    fault: OnceLock<String>,
}

/// To the solver's thread, which ends once this is dropped and its call has returned.
struct Line {
    requests: Sender<Vec<f64>>,
    replies: Receiver<Reply>,
    /// A call is under way. Its answer is taken when it comes, and nobody waits for it.
    is_busy: bool,
    has_offered: bool,
    failures: u32,
    calls_to_skip: u32,
    seconds_waited: f64,
}

impl Guard {
    pub fn new(responder: Shared, shape: Shape, time_limit: Option<f64>) -> Self {
        let ((requests, asked), (answered, replies)) = (mpsc::channel::<Vec<f64>>(), mpsc::channel());
        // If there is no thread to be had, the line is dead, which the first call reports.
        let _ = thread::Builder::new().name("responder".into()).spawn(move || {
            for prices in asked {
                let call = || responder.lock().unwrap_or_else(PoisonError::into_inner).respond(&prices);
                let offer = match catch_unwind(AssertUnwindSafe(call)) {
                    Ok(offer) => offer.map_err(|error| format!("failed: {error}")),
                    Err(_) => Err("panicked".to_owned()),
                };
                let _ = answered.send((prices, offer));
            }
        });
        let line = Line {
            requests,
            replies,
            is_busy: false,
            has_offered: false,
            failures: 0,
            calls_to_skip: 0,
            seconds_waited: 0.0,
        };
        Self {
            shape,
            time_limit: time_limit.unwrap_or(f64::INFINITY),
            line: line.into(),
            fault: OnceLock::new(),
        }
    }

    fn call(&self, line: &mut Line, prices: &[f64], halt: &Halt) -> Option<Reply> {
        let allowed = match line.has_offered {
            true => (SHARE_OF_THE_REST * (WAITING_SHARE * self.time_limit - line.seconds_waited))
                .max(SHORTEST_WAIT),
            false => FIRST_SHARE * self.time_limit,
        };
        let (patience, started) =
            (Duration::from_secs_f64(allowed.clamp(0.0, self.shape.settings.timeout)), Instant::now());
        line.is_busy = line.requests.send(prices.to_vec()).is_ok();
        let reply = loop {
            match line.replies.recv_timeout(patience.saturating_sub(started.elapsed()).min(GLANCE)) {
                Ok(reply) => break Some(reply),
                Err(RecvTimeoutError::Disconnected) => {
                    break Some((Vec::new(), Err("has no thread to run on".into())));
                }
                Err(RecvTimeoutError::Timeout) if halt.is_raised() || started.elapsed() >= patience => {
                    break None;
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
        };
        let waited = started.elapsed().as_secs_f64();
        line.seconds_waited += waited;
        if reply.is_none() && !(halt.is_raised() && line.has_offered) {
            self.blame(&format!("was too slow: it gave no answer within {waited:.2} s"));
        }
        reply
    }

    fn take(&self, line: &mut Line, (prices, offer): Reply) -> Option<(Vec<f64>, Offer)> {
        let offer = offer.and_then(|offer| self.shape.nonsense_in(&offer).map_or(Ok(offer), Err));
        line.failures = if offer.is_ok() { 0 } else { MOST_FAILURES.min(line.failures + 1) };
        (line.is_busy, line.has_offered) = (false, line.has_offered || offer.is_ok());
        line.calls_to_skip =
            if line.has_offered { (1_u32 << line.failures >> 1).saturating_sub(1) } else { 0 };
        Some((prices, offer.inspect_err(|fault| self.blame(fault)).ok()?))
    }
}

impl Oracle for Guard {
    fn ask(&self, prices: &[f64], halt: &Halt) -> Vec<(Vec<f64>, Offer)> {
        let line = &mut *self.line.lock().unwrap_or_else(PoisonError::into_inner);
        let mut offers = Vec::from_iter(line.replies.try_recv().ok().and_then(|late| self.take(line, late)));
        if line.calls_to_skip > 0 {
            line.calls_to_skip -= 1;
            return offers;
        }
        for _ in 0..FIRST_CALLS {
            if !line.is_busy && !halt.is_raised() {
                offers.extend(self.call(line, prices, halt).and_then(|reply| self.take(line, reply)));
            }
            if line.has_offered {
                break;
            }
        }
        offers
    }

    fn blame(&self, fault: &str) {
        self.fault.get_or_init(|| {
            let fault: String =
                fault.chars().take(LONGEST_CAUSE).map(|c| if c.is_control() { ' ' } else { c }).collect();
            let notice = format!("the solver of agent {} {fault}", self.shape.agent);
            tracing::warn!(notice, "this agent's own solver has a fault");
            notice
        });
    }

    fn fault(&self) -> Option<String> {
        self.fault.get().cloned()
    }
}

impl Shape {
    fn nonsense_in(&self, Offer { cost, usage, values, .. }: &Offer) -> Option<String> {
        let (resources, variables) = (&self.resources, &self.settings.variables);
        if usage.len() != resources.len() || values.len() != variables.len() {
            let [amounts, values, resources, variables] =
                [usage.len(), values.len(), resources.len(), variables.len()];
            return Some(format!(
                "offered {amounts} amounts and {values} values, for {resources} resources and {variables} variables"
            ));
        }
        if let Some(((name, _), _)) =
            resources.iter().zip(usage).find(|((_, may), used)| !may && **used != 0.0)
        {
            return Some(format!("offered to use `{name}`, which is not among its resources"));
        }
        let amounts = resources.iter().map(|resource| resource.0.as_str()).zip(usage);
        let mut numbers = [("cost", cost)]
            .into_iter()
            .chain(amounts)
            .chain(variables.iter().map(String::as_str).zip(values));
        let (name, number) = numbers.find(|(_, number)| number.is_nan() || number.abs() >= LARGEST)?;
        Some(format!("offered {number:e} for `{name}`, which is no number below {LARGEST:e}"))
    }
}
