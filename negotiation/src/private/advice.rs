//! What can be said before a run: a bound on the agents' usage, and whether they are enough for the epsilon.

use haggle_model::{AgentModel, Resource, Settings, map_over_cores};
use haggle_solver::{Halt, LocalSet};

use super::accountant::{deviation, rho_of};

/// Noise of this share of a limit takes a margin of a sixth of it, which costs a fleet about 4%.
const TOLERABLE_NOISE: f64 = 0.05;

/// A bound on the 2-norm of any agent's usage, for one who holds all the models. It is rounded up to two digits, which
/// say little of any one model. Otherwise gives the position of an agent whose usage has no bound.
#[doc(hidden)]
pub fn most_usage(models: &[AgentModel]) -> Result<f64, usize> {
    let squares = map_over_cores(models, most_squared_usage);
    if let Some(endless) =
        squares.iter().position(|square| !square.is_finite() && *square != f64::NEG_INFINITY)
    {
        return Err(endless);
    }
    let most = squares.into_iter().fold(0.0, f64::max).sqrt();
    if most == 0.0 {
        return Ok(1.0);
    }
    let last_place = most.log10().floor() - 1.0;
    Ok(format!("{}e{last_place}", (most / 10.0_f64.powf(last_place)).ceil()).parse().unwrap_or(most))
}

/// Between l and h, u² is at most its chord (l + h)·u − l·h. The sum of the chords is linear, so one solve bounds it.
/// It is −∞ for a set without a point.
fn most_squared_usage(model: &AgentModel) -> f64 {
    let mut set = LocalSet::new(model, &Halt::default());
    let ranges: Vec<(f64, f64)> = (0..model.usage.len()).map(|s| set.usage_range(s)).collect();
    if ranges.iter().any(|(least, most)| least > most) {
        return f64::NEG_INFINITY;
    }
    let slopes: Vec<f64> = ranges.iter().map(|(least, most)| -(least + most)).collect();
    let by_chords =
        -set.relaxed_bound(0.0, &slopes) - ranges.iter().map(|(least, most)| least * most).sum::<f64>();
    by_chords.min(ranges.iter().map(|(least, most)| (least * least).max(most * most)).sum())
}

/// What to tell a user whose agents are too few for the epsilon.
#[doc(hidden)]
pub fn noise_warning(settings: &Settings, resources: &[Resource], agents: usize) -> Option<String> {
    let private = settings.private.as_ref()?;
    let (epsilon, most, count) = (private.epsilon, private.most_usage?, agents as f64);
    let noise = deviation(most, rho_of(epsilon), count);
    // A limit of zero is between supply and demand, which are at most this large in the mean.
    let turnover = count * most / (resources.len() as f64).sqrt();
    let size = |resource: &Resource| if resource.limit() == 0.0 { turnover } else { resource.limit().abs() };
    let (resource, size) = resources.iter().map(|r| (r, size(r))).min_by(|a, b| a.1.total_cmp(&b.1))?;
    let share = noise / size;
    (share > TOLERABLE_NOISE).then(|| {
        format!(
            "{agents} agents are too few for epsilon {epsilon}: the noise is {:.0}% of the size of resource {}, so a \
             plan will be poor or missing; it takes about {:.0} such agents, or a larger epsilon",
            100.0 * share,
            resource.name,
            (count * share / TOLERABLE_NOISE).ceil(),
        )
    })
}
