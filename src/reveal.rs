//! The values of the flag `--reveal`.

use haggle_model::Reveal;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum RevealName {
    /// Totals of usage, cost and counts, which are coarse where they only steer
    Totals,
    /// Matrices and bids too, from which a member can rebuild most models or plans
    All,
}

impl From<RevealName> for Reveal {
    fn from(name: RevealName) -> Self {
        match name {
            RevealName::Totals => Self::Totals,
            RevealName::All => Self::All,
        }
    }
}
