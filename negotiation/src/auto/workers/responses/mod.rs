//! Weighted best responses. In each step of a *walk*, some agents answer as if all others stayed put: at their own
//! cost, the prices, and a fine for each unit by which a total would pass its limit. One sum shows their changes,
//! and those that pay are kept. It needs no matrix, and suits any set.

mod coarse;
mod course;
mod fines;
mod style;
mod survey;
mod tally;
mod walk;
mod walker;

use haggle_model::Reveal;

use self::fines::Fines;
use self::style::Style;
use self::survey::Survey;
use self::walk::Walk;
use self::walker::{Outset, Walker};
use super::{Claim, Turn, Worker};
use crate::Stage;
use crate::agent::Agent;
use crate::auto::board::Board;
use crate::auto::finish::settle;
use crate::auto::own::Own;
use crate::auto::tuning::{RESPONSE_NODES, USUAL_ITERATIONS};
use crate::census::Census;
use crate::wire::{Common, Flow};

/// The share of the agents that respond in the first step.
const FIRST_SHARE: f64 = 0.25;
/// A walk that is cut short ends outside the limits, with nothing to show. So it may overdraw its budget this often.
const EXTRA_BUDGETS: f64 = 4.0;
/// An LP settles a walk's continuous variables only if it takes less than this many times the run's work so far.
const MOST_SETTLING: f64 = 2.0;

/// Sets without a diagram spend this many times the usual nodes on a response.
#[derive(Default)]
pub(super) struct Responses<const DEPTH: u32> {
    survey: Option<Survey>,
    /// Where the last walk ended, and its style if it found a better plan.
    last: Option<Common<Walk>>,
    winning_style: Option<Style>,
    walks_since_prices: u32,
}

impl<const DEPTH: u32> Worker for Responses<DEPTH> {
    fn claim(&self, agent: &Agent, board: &Board) -> Claim {
        let applies =
            board.market.is_some() && (agent.census().has_integers || agent.reveal() == Reveal::Totals);
        let is_last_chance = agent.must_hurry() && !board.has_priced_plan && self.last.is_none();
        match Self::IS_DEEP {
            false => Claim::when(applies, board.has_new_draft || is_last_chance),
            true => Claim::when(applies && !agent.census().are_responses_quick, false),
        }
    }

    fn first_work(&self, census: &Census) -> f64 {
        USUAL_ITERATIONS * census.round_work * f64::from(DEPTH)
    }

    fn turn<'a>(&'a mut self, agent: &'a mut Agent, board: &'a mut Board, own: &'a mut Own) -> Turn<'a> {
        Box::pin(self.walk(agent, board, own))
    }
}

impl<const DEPTH: u32> Responses<DEPTH> {
    /// Deep walks only follow up on the plain ones: they are never urgent, keep to their budget, and leave the first
    /// draft's style to those.
    const IS_DEEP: bool = DEPTH > 1;

    async fn walk(&mut self, agent: &mut Agent, board: &mut Board, own: &mut Own) -> Flow {
        let Some(market) = &board.market else { return Ok(()) };
        agent.enter(Stage::Choose);
        let survey = match &mut self.survey {
            Some(survey) => survey,
            none => none.insert(Survey::take(agent).await?),
        };
        if !Self::IS_DEEP {
            agent.turn_ends_at += EXTRA_BUDGETS * (agent.turn_ends_at - agent.pulse.work).max(0.0);
        }
        let (before, is_settled) = (agent.best_cost(), survey.needs_settling && may_settle(agent, board));
        let is_first = !Self::IS_DEEP && self.walks_since_prices == 0;
        self.walks_since_prices += u32::from(board.is_priced);
        let mut style = match self.winning_style.take() {
            _ if agent.must_hurry() && !board.has_priced_plan => Style::last(is_settled),
            _ if is_first => Style::first(is_settled),
            kept => kept.unwrap_or_else(|| Style::draw(is_settled, &mut agent.common_lots())),
        };
        style.is_from_plan &= !std::mem::take(&mut board.has_new_draft);
        let (mut fines, share) = match &self.last {
            Some(last) => (last.fines.clone(), last.share),
            None => (Fines::new(market.sizes.reaches.len(), survey.needs_settling), FIRST_SHARE),
        };
        style.rescaling.inspect(|&factor| fines.rescale(factor));
        let plan = agent.incumbent().filter(|_| style.is_from_plan);
        // An LP that was given up may have left the draft outside the agent's set.
        let draft = || agent.set.member(std::mem::take(&mut own.draft).values);
        let point = plan.or_else(draft).unwrap_or_else(|| own.pool.heaviest().0);
        let outset =
            Outset { point, fines, share, style: style.shortened(DEPTH), nodes: DEPTH * RESPONSE_NODES };

        let mut walker = Walker::set_out(agent, market, survey, outset).await?;
        let end = walker.walk(agent).await?;
        (own.draft, self.last) = (walker.now.point, Some(walker.now.walk));
        if survey.needs_settling && may_settle(agent, board) && (end.walk.has_chosen || !style.is_from_plan) {
            let measures = own.measures(agent).await?;
            let attempt =
                Box::pin(settle(agent, &measures, market, &end.point, &end.walk.totals, end.walk.cost))
                    .await?;
            if attempt.is_plan {
                own.draft = attempt.point;
            }
        }
        own.pool.add(end.point);
        self.winning_style =
            Some(style).filter(|_| agent.best_cost() < before && !is_first && !agent.must_hurry());
        Ok(())
    }
}

/// Whether an LP over the continuous variables may follow a walk now.
fn may_settle(agent: &Agent, board: &Board) -> bool {
    let is_affordable = USUAL_ITERATIONS * agent.census().newton_work < MOST_SETTLING * agent.pulse.work;
    agent.reveal() == Reveal::All && (is_affordable || !board.is_priced)
}
