//! What an owner will take part in.

use std::path::PathBuf;

use haggle_model::{Method, Reveal};
use haggle_negotiation::Terms;

/// The owner's conditions. By default there are none.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Rules {
    /// Refuse a run with fewer members present: the fewer they are, the more their totals tell of each.
    pub least_members: usize,
    /// Refuse any other method. Empty allows all, unless `lists_private`.
    pub methods: Vec<Method>,
    /// The private method counts as one of the `methods`.
    #[doc(hidden)]
    pub lists_private: bool,
    /// Refuse a run that reveals more.
    pub reveal: Option<Reveal>,
    /// Refuse a private run that would bring an agent's epsilon, over all runs, above this.
    pub most_epsilon: Option<f64>,
    /// Refuse what-if runs, each of which tells how the agents' totals answer other limits.
    #[doc(hidden)]
    pub refuses_what_if: bool,
    /// How many past runs the data folder keeps. By default, 100.
    #[doc(hidden)]
    pub keep_runs: Option<usize>,
    /// Dial the neighbours, and have none of them dial this daemon.
    pub outbound_only: bool,
    /// Write this daemon's own agents' rounds of the paper's method to this CSV file.
    pub trace: Option<PathBuf>,
    /// Draw lots from the run's public seed, so that runs repeat. Only for one who holds every model anyway.
    #[doc(hidden)]
    pub lots_from_seed: bool,
}

impl Rules {
    /// The rule that a run on these terms would break, in words for the owner and the operator.
    pub(crate) fn broken_by(&self, terms: &Terms, is_what_if: bool) -> Option<String> {
        if is_what_if && self.refuses_what_if {
            return Some("its owner allows no what-if runs (--no-what-if)".to_owned());
        }
        let (members, least, settings) = (terms.agents.len(), self.least_members, &terms.settings);
        if members < least {
            return Some(format!(
                "its owner asks for at least {least} members (--least-members), and the run has {members}"
            ));
        }
        let is_listed = if settings.private.is_some() {
            self.lists_private
        } else {
            self.methods.contains(&settings.method)
        };
        if !is_listed && (self.lists_private || !self.methods.is_empty()) {
            return Some(format!(
                "its owner does not allow the method `{}` (--methods)",
                settings.method_name()
            ));
        }
        let (allowed, revealed) = (self.reveal?, settings.revealed());
        (revealed > allowed).then(|| {
            format!(
                "its owner lets a run reveal only {} (--reveal), and this one reveals {}",
                allowed.word(),
                revealed.word()
            )
        })
    }
}
