//! How the process ends.

use std::io::Write;
use std::process::ExitCode;

/// Ends it at once. A solve that missed its time limit may still be running on a thread that was left behind, and the
/// usual way out would free HiGHS's static objects under it.
pub fn now(code: ExitCode) -> ! {
    // The standard library does not tell a code's number.
    let code = (0..=u8::MAX).find(|&number| ExitCode::from(number) == code).map_or(1, i32::from);
    let _ = std::io::stdout().flush();
    // SAFETY: `_exit` takes any code, and touches no memory of the process.
    unsafe { nix::libc::_exit(code) }
}
