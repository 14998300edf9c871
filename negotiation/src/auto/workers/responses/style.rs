//! How one walk goes. No style suits all models, so one that has found a better plan is kept, and any other is
//! replaced by lot.

use rand::Rng;

/// The share by which a fine rises in a sweep of the quickest walk: once there is a plan; while there is none; and
/// when time is running out.
const RISE: f64 = 1.5;
const FIRST_RISE: f64 = 3.0;
const LAST_RISE: f64 = 8.0;
/// The slowest walk is two to this power as slow and as long as the quickest.
const MOST_SLOWINGS: u32 = 3;
/// The sweeps of the quickest long walk: time for fines to rise and fall a few times.
const SWEEPS: f64 = 20.0;
/// A short walk, which an LP follows, leaves its start for this many, and may take this many to come back within
/// the limits.
const SWEEPS_OUT: f64 = 3.0;
const SWEEPS_BACK: f64 = 10.0;
/// The chance that a drawn walk is short, if an LP follows. The LP mends continuous variables, but
/// only long walks get far from the start's integer choices.
const SHORT_WALKS: f64 = 0.5;
/// A short walk begins with fines that are lower by a factor in this range, or it would never leave its start.
const RELIEFS: std::ops::Range<f64> = 0.05..0.6;
/// The chance that a walk begins at the best plan, and not where the last one ended: for a short walk, and for a
/// long one, where the fines have more to learn.
const SHORT_RETURNS: f64 = 0.6;
const LONG_RETURNS: f64 = 0.2;
/// The first draft follows the prices closely, so its walk trusts them this far, and may end after so many sweeps.
const FIRST_TRUST: f64 = 0.7;
const FIRST_SWEEPS: f64 = 1.0;
/// When time is running out, fines begin about this much higher, since any plan will do.
const LAST_RESCALING: f64 = 20.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Style {
    /// θ: the share of its price that a unit left unused is worth, since others might use it.
    pub trust: f64,
    pub rise: f64,
    /// It ends after the least sweeps if it has come by a plan, and otherwise after the most.
    pub least_sweeps: f64,
    pub most_sweeps: f64,
    /// The factor on the fines at its start, if there is one.
    pub rescaling: Option<f64>,
    pub is_from_plan: bool,
    /// Once it is cheaper than the best plan, it stays so. Otherwise fines end every hard search by buying a way out.
    pub is_capped: bool,
}

impl Style {
    /// For the first draft, which follows the prices closely and misses the limits by little.
    pub fn first(is_settled: bool) -> Self {
        Self {
            trust: FIRST_TRUST,
            rise: FIRST_RISE,
            least_sweeps: FIRST_SWEEPS,
            ..Self::quickest(is_settled)
        }
    }

    /// For any plan at all, at once.
    pub fn last(is_settled: bool) -> Self {
        Self { rise: LAST_RISE, rescaling: Some(LAST_RESCALING), ..Self::first(is_settled) }
    }

    fn quickest(is_short: bool) -> Self {
        let (least_sweeps, most_sweeps) = if is_short { (SWEEPS_OUT, SWEEPS_BACK) } else { (SWEEPS, SWEEPS) };
        Self {
            trust: 1.0,
            rise: RISE,
            least_sweeps,
            most_sweeps,
            rescaling: None,
            is_from_plan: false,
            is_capped: false,
        }
    }

    /// For responses that take `depth` times the work, and get further with each.
    pub fn shortened(self, depth: u32) -> Self {
        let factor = f64::from(depth).sqrt();
        Self {
            least_sweeps: self.least_sweeps / factor,
            most_sweeps: self.most_sweeps / factor.sqrt(),
            ..self
        }
    }

    /// Slow walks are drawn more seldom, so that each speed gets about as much work.
    pub fn draw(is_settled: bool, lots: &mut impl Rng) -> Self {
        let is_short = is_settled && lots.random_bool(SHORT_WALKS);
        let slowness = f64::from(1 << lots.random::<u32>().trailing_zeros().min(MOST_SLOWINGS));
        let (quickest, relief) = (Self::quickest(is_short), lots.random::<f64>());
        Self {
            trust: lots.random(),
            rise: RISE / slowness,
            least_sweeps: quickest.least_sweeps * slowness,
            most_sweeps: quickest.most_sweeps * slowness,
            rescaling: is_short.then(|| RELIEFS.start * libm::pow(RELIEFS.end / RELIEFS.start, relief)),
            is_from_plan: lots.random_bool(if is_short { SHORT_RETURNS } else { LONG_RETURNS }),
            is_capped: !is_short && lots.random(),
        }
    }
}
