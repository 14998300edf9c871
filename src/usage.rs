//! Tells the user's mistakes from other failures.

use std::process::ExitCode;

/// A mistake in the command line or in what it names. The text says what to do next.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct UsageError(pub String);

/// 2 for bad usage or input, 1 for anything else.
pub fn exit_code(error: &anyhow::Error) -> ExitCode {
    // A context layer shows in `chain` only under anyhow's own wrapper type, so `is` is asked too.
    let users_fault = error.is::<UsageError>()
        || error.chain().any(|cause| cause.is::<UsageError>() || cause.is::<haggle_model::InputError>());
    ExitCode::from(if users_fault { 2 } else { 1 })
}
