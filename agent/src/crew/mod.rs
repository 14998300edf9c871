//! The agents of one process, spread over its cores. It only carries their frames.
//!
//! An agent daemon has a crew of one, a host has many, and the in-process runner has the whole network.
//! Frames within a crew need not wait for the disk: its members crash together, and are stored together
//! before anything leaves the process.

mod post;
mod seating;
mod seekers;
mod totals;
mod worker;

use std::{panic::resume_unwind, sync::Arc, thread};

use haggle_negotiation::{Frame, Negotiator, Record, Refusal, Status, Summary, Terms};

use self::{post::Post, seating::Route, totals::SharedTotals, worker::Worker};
pub use self::{
    seating::{Border, Seating},
    seekers::Seekers,
};

/// HiGHS recurses, and expects the stack of a main thread.
const SOLVER_STACK_BYTES: usize = 16 << 20;

/// Sees the first member's summary after each of its turns, and returns true to have the crew pause.
pub type Watcher<'a> = &'a (dyn Fn(&Summary) -> bool + Sync);

/// What a driver must do: store first, and only then send or show anything.
#[derive(Default)]
pub struct Output {
    /// Member and record. A member's later record replaces its earlier one.
    pub store: Vec<(usize, Record)>,
    /// Position in [`Seating::borders`], and frame.
    pub send: Vec<(usize, Frame)>,
    /// With the border that the frame came over, if it came from outside.
    pub refusals: Vec<(Option<usize>, Refusal)>,
}

pub struct Crew {
    seating: Arc<Seating>,
    workers: Vec<Worker>,
    totals: SharedTotals,
}

impl Crew {
    /// `start` makes an agent of each of `members`, which are in the order of the assignments that `seating` was
    /// made from. A crew that keeps no records shows only its first member's progress.
    pub fn new<T: Send>(
        seating: Arc<Seating>,
        members: Vec<T>,
        start: impl Fn(T) -> Negotiator + Sync,
        keeps_records: bool,
    ) -> Self {
        let mut members: Vec<_> = members.into_iter().map(Some).collect();
        let mut take =
            |share: &[usize]| Vec::from_iter(share.iter().filter_map(|&member| members[member].take()));
        // Made in the order of their turns, so that they lie in memory in that order.
        let worker = |(number, members): (usize, Vec<T>)| {
            let mut agents: Vec<_> = members.into_iter().map(&start).collect();
            for (agent, &member) in agents.iter_mut().zip(&seating.shares[number]) {
                if !keeps_records && member > 0 {
                    agent.fall_silent();
                }
            }
            for (agent, routes) in agents.iter_mut().zip(&seating.routes[number]) {
                let inner = routes.iter().zip(0..).filter(|(route, _)| matches!(route, Route::Inner { .. }));
                for (_, link) in inner {
                    agent.never_loses_frames(link);
                    // A crash may have caught the members at different points of the run's end.
                    if agent.summary().status != Status::Running {
                        agent.connected(link);
                    }
                }
            }
            Worker::new(number, agents, keeps_records)
        };
        let workers = side_by_side(seating.shares.iter().map(|share| take(share)).enumerate(), worker);
        Self { seating, workers, totals: SharedTotals::default() }
    }

    /// Takes the place of a crew that is stuck in a local solve, with each member's last stored record.
    pub fn of_stand_ins(seating: Arc<Seating>, terms: &Arc<Terms>, records: Vec<Record>) -> Self {
        let stand_in = |(member, record): (usize, Record)| {
            let (worker, place) = seating.seats[member];
            Negotiator::stand_in(
                terms.clone(),
                seating.indices[member],
                seating.routes[worker][place].len(),
                record,
            )
        };
        Self::new(seating.clone(), records.into_iter().enumerate().collect(), stand_in, true)
    }

    pub fn seating(&self) -> Arc<Seating> {
        self.seating.clone()
    }

    pub fn member(&self, member: usize) -> &Negotiator {
        let (worker, place) = self.seating.seats[member];
        &self.workers[worker].agents[place]
    }

    pub fn members(&self) -> impl Iterator<Item = &Negotiator> {
        (0..self.seating.seats.len()).map(|member| self.member(member))
    }

    /// All members show the same plan and status, so that any of them speaks for the crew.
    pub fn is_level(&self) -> bool {
        let key = |agent: &Negotiator| (agent.summary().status, agent.plan().map(|plan| plan.totals.number));
        self.members().all(|agent| key(agent) == key(self.member(0)))
    }

    /// A stream has opened on this border, or opened again.
    pub fn connected(&mut self, border: usize) {
        let Border { member, link, .. } = self.seating.borders[border];
        self.wake(member).connected(link);
    }

    pub fn receive(&mut self, border: usize, mut frame: Frame) -> Result<(), Refusal> {
        if self.seating.borders.len() > 1 && self.seating.seats.len() > 1 {
            self.totals.share(&mut frame);
        }
        let Border { member, link, .. } = self.seating.borders[border];
        self.wake(member).receive(link, frame)
    }

    /// Tells every member something, and gives it a turn.
    pub fn tell_all(&mut self, tell: impl Fn(&mut Negotiator)) {
        (0..self.seating.seats.len()).for_each(|member| tell(self.wake(member)));
    }

    /// Gives the member a turn in the next [`Self::advance`].
    pub fn wake(&mut self, member: usize) -> &mut Negotiator {
        let (worker, place) = self.seating.seats[member];
        self.workers[worker].wake(place)
    }

    /// Call [`Self::advance`] again without waiting for a frame.
    pub fn wants_advance(&self) -> bool {
        self.workers.iter().any(Worker::has_work)
    }

    /// The crew is one agent, whose next turn calls no MILP solver.
    pub fn is_quick(&self) -> bool {
        self.seating.seats.len() == 1 && self.member(0).is_quick()
    }

    /// Works until all members wait, frames are due to leave the process, or `watcher` asks for a pause.
    pub fn advance(&mut self, watcher: Watcher) -> Output {
        let (post, seating) = (Post::new(self.workers.len()), &*self.seating);
        let outputs = side_by_side(self.workers.iter_mut(), |worker| worker.run(&post, seating, watcher));
        self.workers.iter_mut().for_each(|worker| worker.collect(&post));
        let mut all = Output::default();
        for output in outputs {
            all.store.extend(output.store);
            all.send.extend(output.send);
            all.refusals.extend(output.refusals);
        }
        all
    }

    /// What `keep` makes of each member. Freeing thousands of agents takes a while, so all cores share that.
    pub fn disband<T: Send>(self, keep: impl Fn(Negotiator) -> T + Sync) -> Vec<T> {
        let kept =
            |worker: Worker| worker.agents.into_iter().map(|agent| Some(keep(agent))).collect::<Vec<_>>();
        let mut shares = side_by_side(self.workers.into_iter(), kept);
        self.seating.seats.iter().filter_map(|&(worker, place)| shares[worker][place].take()).collect()
    }
}

/// Does the first job on this thread, and each other on a thread of its own.
fn side_by_side<J: Send, T: Send>(mut jobs: impl Iterator<Item = J>, work: impl Fn(J) -> T + Sync) -> Vec<T> {
    let (first, work) = (jobs.next(), &work);
    thread::scope(|scope| {
        let spawn = |job| {
            let builder = thread::Builder::new().stack_size(SOLVER_STACK_BYTES);
            builder.spawn_scoped(scope, move || work(job)).expect("the system has no room for a thread")
        };
        let others: Vec<_> = jobs.map(spawn).collect();
        let first = first.map(work);
        let others =
            others.into_iter().map(|other| other.join().unwrap_or_else(|panic| resume_unwind(panic)));
        first.into_iter().chain(others).collect()
    })
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use haggle_model::Network;
    use haggle_negotiation::{Assignment, Plan, PlanTotals, Reason};

    use super::*;

    #[test]
    fn stand_ins_that_are_one_plan_apart_end_with_the_later() {
        let text = "version = 1\nagents = ['a', 'b']\nresources = []\n";
        let assignments = Assignment::for_all(&Network::parse(text, Path::new("network.toml")).unwrap());
        let plan = |number, value| Plan {
            totals: PlanTotals { number, objective: 0.0, usage: vec![] },
            values: vec![value],
        };
        let record = |agreed: Plan, proposed| {
            let summary = Summary { plan: Some(agreed.totals.clone()), ..Summary::default() };
            Record { agreed: Some(agreed), proposed, summary, ..Record::default() }
        };
        let records = vec![record(plan(1, 10.0), Some(plan(2, 11.0))), record(plan(2, 21.0), None)];
        let mut crew =
            Crew::of_stand_ins(Arc::new(Seating::new(&assignments)), &assignments[0].terms, records);
        crew.tell_all(|agent| agent.cut_short(Vec::new()));
        while crew.wants_advance() {
            crew.advance(&|_| false);
        }
        assert_eq!(Vec::from_iter(crew.members().map(|agent| agent.plan().unwrap().values[0])), [11.0, 21.0]);
        let shown = crew.member(0).summary().clone().for_users();
        assert_eq!((shown.status, shown.reason), (Status::Feasible, Some(Reason::TimeLimit)));
    }
}
