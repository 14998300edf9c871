//! One agent's side of a walk.

use haggle_model::Reveal;
use haggle_solver::{Charge, Point, Slack};
use rand::Rng;

use super::coarse::coarsen;
use super::course::Course;
use super::fines::Fines;
use super::style::Style;
use super::survey::Survey;
use super::tally::Tally;
use super::walk::{SLOTS, Slot, Walk, is_cheaper};
use crate::agent::Agent;
use crate::auto::market::Market;
use crate::wire::{Common, Flow};

/// Agreeing on a plan takes two sums, so one that closes less than this share of the gap waits for the walk's end.
const WORTH_AGREEING: f64 = 0.5;
/// A walk without a plan goes on for as long as its excess halves within this share of its most sweeps.
const HALVING_SHARE: f64 = 0.3;
/// A response must lower the merit by this many price levels.
const LEAST_GAIN: f64 = 1e-9;

/// After rounded moves, only a *recount* of the tally can show a plan. Two exact totals give away the moves between
/// them if those are few, so a walk may take this many, and one more for so many sweeps.
const FIRST_RECOUNTS: f64 = 3.0;
const SWEEPS_PER_RECOUNT: f64 = 4.0;

/// A place on a walk: this agent's point, and what all know there.
#[derive(Clone)]
pub(super) struct Place {
    pub point: Point,
    pub walk: Common<Walk>,
}

pub(super) struct Walker<'a> {
    course: Common<Course>,
    survey: &'a Survey,
    pub now: Place,
    /// For each response.
    nodes: u32,
}

/// Where a walk begins.
pub(super) struct Outset {
    pub point: Point,
    pub fines: Fines,
    /// The share of the agents that respond in the first step.
    pub share: f64,
    pub style: Style,
    pub nodes: u32,
}

impl<'a> Walker<'a> {
    pub async fn set_out(
        agent: &mut Agent,
        market: &Common<Market>,
        survey: &'a Survey,
        outset: Outset,
    ) -> Flow<Self> {
        let Outset { point, fines, share, style, nodes } = outset;
        let slacks = survey.stacks.slacks(agent, market, &survey.slack_variables, &point);
        let mut mine = survey.stacks.tally(market, &point, &slacks);
        mine.cost += agent.offset;
        let total = agent.total(mine).await?;
        let course = total.derive(|_| Course::new(agent, market.clone(), survey.stacks.clone(), style));
        let walk = total.derive(|tally| Walk::new(&course, fines, share, tally.clone()));
        Ok(Self { course, survey, now: Place { point, walk }, nodes })
    }

    /// Returns the cheapest plan that it came by apart from its start, or else where it ended; with the slack
    /// dispatched.
    pub async fn walk(&mut self, agent: &mut Agent) -> Flow<Place> {
        let (mut best, mut offered) = (None::<Place>, f64::INFINITY);
        // In each sweep, the agent responds at a moment drawn by lot.
        let mut due = agent.random.random::<f64>();
        let (mut marked_excess, mut marked_sweeps) = (f64::INFINITY, 0.0);
        let mut recounts = 0.0;
        loop {
            let walk = &self.now.walk;
            let to_beat = best.as_ref().map_or(f64::INFINITY, |best| best.walk.cost).min(agent.best_cost());
            let may_recount = recounts < FIRST_RECOUNTS + walk.sweeps / SWEEPS_PER_RECOUNT;
            if !walk.is_exact && walk.is_plan && is_cheaper(walk.cost, to_beat) && may_recount {
                recounts += 1.0;
                self.recount(agent).await?;
            }
            let (walk, style) = (&self.now.walk, self.course.style);
            if walk.excess < 0.5 * marked_excess {
                (marked_excess, marked_sweeps) = (walk.excess, walk.sweeps);
            }
            let most_sweeps = style.most_sweeps.max(marked_sweeps + HALVING_SHARE * style.most_sweeps);
            let is_new = walk.has_chosen || is_cheaper(walk.cost, agent.best_cost());
            if walk.is_plan
                && walk.is_exact
                && is_new
                && best.as_ref().is_none_or(|best| walk.cost < best.walk.cost)
            {
                best = Some(self.now.clone());
            } else if !walk.is_plan && walk.is_exact {
                agent.note_excess(&walk.totals);
            }
            let best_cost = best.as_ref().map_or(f64::INFINITY, |best| best.walk.cost);
            let is_gain = is_cheaper(best_cost, agent.best_cost().min(offered));
            let is_over = walk.sweeps >= if best.is_some() { style.least_sweeps } else { most_sweeps }
                || agent.is_turn_over()
                || (agent.must_hurry() && is_gain);
            let is_worth_it = agent.best_cost() - best_cost >= WORTH_AGREEING * agent.open_gap();
            if let Some(best) =
                best.as_ref().filter(|_| is_gain && (is_over || is_worth_it || agent.closes_gap(best_cost)))
            {
                offered = best_cost;
                agent.offer(Some(&self.dispatched(agent, best).point)).await?;
            }
            agent.check()?;
            if is_over {
                return Ok(self.dispatched(agent, best.as_ref().unwrap_or(&self.now)));
            }
            let is_due = due < self.now.walk.sweeps + self.now.walk.share;
            if is_due {
                due = due.floor() + 1.0 + agent.random.random::<f64>();
            }
            self.step(agent, is_due, best_cost.min(agent.best_cost())).await?;
        }
    }

    async fn recount(&mut self, agent: &mut Agent) -> Flow {
        let mut mine = self.tally(agent, &self.now.point);
        mine.cost += agent.offset;
        let total = agent.total(mine).await?;
        self.now.walk = total.derive(|tally| self.now.walk.recounted(&self.course, tally.clone()));
        Ok(())
    }

    async fn step(&mut self, agent: &mut Agent, is_due: bool, cost_to_beat: f64) -> Flow {
        let change_by =
            |tally: Option<&Tally>| self.course.stacks.change(tally, self.survey.has_changing_slack);
        let empty = |_| Slot { change: change_by(None), ..Slot::default() };
        let mut slots: [Slot; SLOTS] = std::array::from_fn(empty);
        let response = if is_due { self.respond(agent, cost_to_beat) } else { None };
        let moved = response.map(|(point, mut change)| {
            let place = agent.random.random_range(0..SLOTS);
            let is_rounded = agent.reveal() == Reveal::Totals
                && coarsen(&mut change, agent, &self.course, &self.now.walk.tally);
            let has_chosen = agent.set.integer_distance(&point.values, &self.now.point.values) > 0.5;
            slots[place] = Slot {
                movers: 1.0,
                choosers: has_chosen.into(),
                rounders: is_rounded.into(),
                change: change_by(Some(&change)),
            };
            (place, point)
        });
        let total = agent.total(slots).await?;
        let walk = total
            .derive(|slots| self.now.walk.next(&self.course, slots, cost_to_beat, &mut agent.common_lots()));
        if let Some((_, point)) = moved.filter(|(place, _)| walk.taken[*place]) {
            self.now.point = point;
        }
        self.now.walk = walk;
        Ok(())
    }

    fn slacks(&self, agent: &Agent, point: &Point) -> Vec<Slack> {
        self.course.stacks.slacks(agent, &self.course.market, &self.survey.slack_variables, point)
    }

    fn tally(&self, agent: &Agent, point: &Point) -> Tally {
        self.course.stacks.tally(&self.course.market, point, &self.slacks(agent, point))
    }

    /// A point that lowers the merit if all others stay put, and the change in the tally.
    fn respond(&self, agent: &mut Agent, cost_to_beat: f64) -> Option<(Point, Tally)> {
        let slacks = self.slacks(agent, &self.now.point);
        if agent.set.free_variables() == slacks.len() {
            return None;
        }
        let (course, walk) = (&*self.course, &*self.now.walk);
        let (mine, mut tally) =
            (course.stacks.tally(&course.market, &self.now.point, &slacks), walk.tally.clone());
        tally.add(&mine, -1.0);
        let charge = |s: usize| {
            let eased = course.stacks.eased(&tally, s, &walk.charges[s]);
            (s, eased.beside(tally.usage[s]).in_units(course.market.sizes.reaches[s]))
        };
        let charges: Vec<(usize, Charge)> = agent.set.touched().map(charge).collect();
        let point = agent.improve(&charges, Some(&self.now.point), self.nodes)?;
        let mut change = self.tally(agent, &point);
        tally.add(&change, 1.0);
        change.add(&mine, -1.0);
        let merit = |tally: &Tally| walk.merit(course, tally, agent.set.touched());
        let gains = merit(&tally) < merit(&walk.tally) - LEAST_GAIN * course.market.level;
        (gains && walk.allows(course, &tally, cost_to_beat) && agent.census().can_sum(&point))
            .then_some((point, change))
    }

    /// With the agent's slack where a plan needs it.
    fn dispatched(&self, agent: &Agent, Place { point, walk }: &Place) -> Place {
        let (course, mut values) = (&*self.course, point.values.clone());
        for slack in self.slacks(agent, point) {
            let dispatch =
                course.stacks.dispatch(&walk.tally, slack.resource, &course.strict[slack.resource]);
            values[slack.variable] += dispatch.movement(&course.market, &slack);
        }
        Place { point: agent.set.member(values).unwrap_or_else(|| point.clone()), walk: walk.clone() }
    }
}
