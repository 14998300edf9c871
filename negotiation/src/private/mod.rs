//! The jointly differentially private method: price rounds on noisy totals, and then a few exact sums.

mod accountant;
mod advice;
mod check;
mod course;
mod gaussian;
mod noise;
#[cfg(test)]
mod opendp;
mod report;
mod responder;
mod schedule;
mod survey;

pub use advice::{most_usage, noise_warning};
use haggle_model::{PrivateSettings, PublicCosts};
use haggle_solver::dot;
pub use report::PrivacyReport;

use self::course::Course;
use self::noise::Noise;
use self::responder::{Responder, oriented};
use self::schedule::{STEADY_BUDGET, SURVEY_ROUNDS, Schedule};
use self::survey::Survey;
use crate::agent::Agent;
use crate::census::Census;
use crate::ending::Ending;
use crate::limits::Limits;
use crate::wire::{Common, Flow};
use crate::{Reason, Stage};

/// After a restart, it goes on with the rounds that are left, from the prices that were stored.
pub(crate) async fn negotiate(
    agent: &mut Agent,
    settings: &PrivateSettings,
    secret: Option<[u8; 32]>,
) -> Flow<Ending> {
    let terms = agent.terms();
    let unsupported = |detail: String| Ending::explained(Reason::Unsupported, detail);
    let suits = terms.settings.check_private(&terms.resources, terms.agents.len());
    terms.settings.validate().and(suits).map_err(|error| unsupported(error.to_string()))?;
    let most_usage = settings.most_usage.ok_or_else(|| {
        unsupported("the method `private` needs `most_usage` under [settings] in network.toml".to_owned())
    })?;
    agent.census = Some(Common::new(public_census(agent, most_usage)));

    let schedule = Schedule { rounds: terms.settings.noisy_rounds() };
    if agent.summary.rounds + SURVEY_ROUNDS > schedule.rounds {
        let detail = "a member restarted when the run's epsilon was all but spent";
        return Ok(Ending::explained(Reason::RoundLimit, detail.to_owned()));
    }
    let mut noise = Noise::new(schedule, accountant::rho_of(settings.epsilon), agent.noise_key(secret));
    let mut responder = Responder::new(agent, agent.lasting_key(b"haggle tastes"));
    let course = steer(agent, &mut noise, &mut responder, most_usage).await?;

    agent.enter(Stage::Choose);
    check::make_plan(agent, &mut responder, &course).await?;
    if agent.summary.plan.is_some() && agent.exact_sums_left() > 0 && agent.stop.is_none() {
        check::take_bound(agent, &course).await?;
    }
    let failure = agent.summary.plan.is_none().then(|| {
        "no check found a plan: a limit may be too tight for the margin that the noise needs, an agent may have no \
         feasible point, or `most_usage` may be too low"
            .to_owned()
    });
    let detail = noise_warning(&terms.settings, &terms.resources, terms.agents.len()).or(failure);
    Ok(Ending { detail, ..Ending::because(agent.stop.unwrap_or(Reason::RoundLimit)) })
}

/// What the certificate needs, without a sum. Nothing is known of the coefficients, so no tolerance rests on them.
fn public_census(agent: &Agent, most_usage: f64) -> Census {
    let unit = libm::exp2(libm::floor(libm::log2(most_usage.min(1.0))));
    Census {
        limits: Limits::new(agent.resources(), PublicCosts::default(), |_| 0.0),
        units: vec![unit; agent.resources().len()],
        ..Census::default()
    }
}

/// The noisy rounds.
async fn steer(
    agent: &mut Agent,
    noise: &mut Noise,
    responder: &mut Responder,
    most_usage: f64,
) -> Flow<Common<Course>> {
    let (terms, schedule) = (agent.terms(), noise.schedule);
    let survey = Survey::take(agent, noise, responder, most_usage).await?;
    let of_the_mean = accountant::deviation(most_usage, STEADY_BUDGET * noise.rho, agent.count());
    let stored = oriented(&terms.resources, &agent.summary.prices);
    let mut course = Common::new(Course::new(&terms.resources, &survey, schedule, of_the_mean, &stored));
    let mut has_warned = false;
    agent.enter(Stage::Price);
    while agent.summary.rounds < schedule.rounds && agent.stop.is_none() {
        let round = schedule.next(agent.summary.rounds, agent.pulse.time_used);
        responder.respond(agent, &course.prices(), course.temperature_after(round));
        let usage = responder.usage(agent);
        let norm = dot(&usage, &usage).sqrt();
        if norm > most_usage * (1.0 + 1e-9) && !std::mem::replace(&mut has_warned, true) {
            agent.tell_owner(&format!(
                "its usage has the norm {norm:.3e}, but `most_usage` is {most_usage}, so the rounds count only a part of it"
            ));
        }
        course = noise.sum(agent, (&usage, most_usage), round, |seen| course.next(&seen, round)).await?;
        agent.summary.prices = oriented(&terms.resources, &course.mean_prices());
    }
    Ok(course)
}
