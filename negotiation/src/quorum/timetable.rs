//! How a run's time is divided. The coordinator and the drivers keep the clocks; all figures are in seconds.

use haggle_model::Settings;

/// The agents are asked to stop this share of a deadline before it, and at most this long, to finish in good order.
const WINDING_DOWN: f64 = 0.2;
const LONGEST_WINDING_DOWN: f64 = 1.0;
/// An absence may use up this share of a deadline, which leaves time for another, and for a plan after both.
const ABSENCE: f64 = 0.25;
/// A member's search for its first point may take these shares. Each attempt has a whole time limit of its own.
const SEEKING_BY_DEADLINE: f64 = 1.0 / 3.0;
const SEEKING_BY_TIME_LIMIT: f64 = 0.5;
/// With `best_effort`, a run that has no plan after this share of its time gives the rest to the least excess.
const BEFORE_BEST_EFFORT: f64 = 0.7;
/// Long enough for both ends to have dialled a link twice.
const DEAD_LINK: f64 = 4.0;
/// That wait fits this often into the patience with an absent member, so that the link is given up first.
const DEAD_LINKS_PER_PATIENCE: f64 = 2.0;
/// A lease outlasts a busy machine's pauses. It is short, since a run without its holder waits for its end.
const LEASE: f64 = 2.5;
const SHORTEST_LEASE: f64 = 1.0;
/// It takes at most this share of a deadline, which leaves the rest for a plan without its holder.
const LEASE_BY_DEADLINE: f64 = 0.5;
/// This many pulses fit into a lease, and into the patience with an absent member.
const PULSES: f64 = 5.0;
const SHORTEST_PULSE_INTERVAL: f64 = 0.05;
/// Beyond this many processes, routine pauses grow in proportion. Waits follow, up to a factor at which a dead member
/// would hold up a run for too long.
const CALM_PROCESSES: f64 = 25.0;
const MOST_STRETCH: f64 = 10.0;

#[derive(Clone, Copy, Debug)]
pub struct Timetable {
    pub time_limit: Option<f64>,
    pub deadline: Option<f64>,
    absence_limit: f64,
    /// Routine pauses grow with the number of processes, which may all share one machine.
    stretch: f64,
}

impl Timetable {
    pub fn new(settings: &Settings, processes: usize) -> Self {
        let Settings { time_limit, deadline, absence_limit, .. } = *settings;
        Self {
            time_limit,
            deadline,
            absence_limit,
            stretch: (processes as f64 / CALM_PROCESSES).clamp(1.0, MOST_STRETCH),
        }
    }

    /// From the order until the agents are asked to stop.
    pub fn stop_for_deadline(&self) -> Option<f64> {
        self.deadline.map(|deadline| deadline - (WINDING_DOWN * deadline).min(LONGEST_WINDING_DOWN))
    }

    /// For a driver whose one clock starts with the order: when the agents are asked to stop.
    pub fn stop(&self) -> Option<f64> {
        least([self.time_limit, self.stop_for_deadline()])
    }

    /// When a run without a plan turns to the least excess.
    pub fn best_effort(&self) -> Option<f64> {
        self.stop().map(|stop| BEFORE_BEST_EFFORT * stop)
    }

    /// How long a quorum waits for an absent member.
    pub fn patience(&self) -> f64 {
        self.absence_limit.min(share(ABSENCE, self.deadline))
    }

    /// How long a run stands still for a link between two live members, before it does without that link.
    pub fn patience_with_a_link(&self) -> f64 {
        (DEAD_LINK * self.stretch)
            .min(self.patience() / DEAD_LINKS_PER_PATIENCE)
            .min(share(ABSENCE, self.time_limit))
    }

    /// How long a member may look for a first point of its own.
    pub fn seeking(&self) -> f64 {
        let by_deadline = self.deadline.map(|deadline| SEEKING_BY_DEADLINE * deadline);
        let by_time_limit = self.time_limit.map(|limit| SEEKING_BY_TIME_LIMIT * limit);
        least([by_deadline, by_time_limit]).unwrap_or(self.absence_limit)
    }

    /// For how long a word from the coordinator, or from the other members, keeps a plan current.
    pub fn lease(&self) -> f64 {
        (LEASE * self.stretch).min(share(LEASE_BY_DEADLINE, self.deadline).max(SHORTEST_LEASE))
    }

    pub fn pulse_interval(&self) -> f64 {
        (self.lease().min(self.patience()) / PULSES).max(SHORTEST_PULSE_INTERVAL)
    }
}

fn share(share: f64, limit: Option<f64>) -> f64 {
    limit.map_or(f64::INFINITY, |limit| share * limit)
}

fn least(limits: [Option<f64>; 2]) -> Option<f64> {
    limits.into_iter().flatten().reduce(f64::min)
}
