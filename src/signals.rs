//! Ctrl-C and SIGTERM: the first asks for the best plan so far, the second exits at once.

use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Context;
use haggle_negotiation::{Interrupt, Reason};
use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::{exit, output};

#[derive(Clone, Default)]
pub struct Stop {
    interrupt: Interrupt,
    requested: Arc<AtomicBool>,
}

impl Stop {
    pub fn on_signals() -> anyhow::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
        let _entered = runtime.enter();
        let listen = |kind| signal(kind).context("cannot listen for signals");
        let mut signals = [listen(SignalKind::interrupt())?, listen(SignalKind::terminate())?];
        let stop = Self::default();
        let shared = stop.clone();
        std::thread::Builder::new().name("signals".into()).spawn(move || {
            runtime.block_on(next(&mut signals));
            shared.requested.store(true, Ordering::Relaxed);
            shared.interrupt.request(Reason::Interrupted);
            output::note("\nStopping with the best plan so far. Press Ctrl-C again to exit at once.");
            // Shells report death by a signal in the same way.
            exit::now(ExitCode::from(128 + runtime.block_on(next(&mut signals)).as_raw_value() as u8));
        })?;
        Ok(stop)
    }

    pub fn interrupt(&self) -> &Interrupt {
        &self.interrupt
    }

    pub fn is_requested(&self) -> bool {
        self.requested.load(Ordering::Relaxed)
    }
}

/// Nobody is left to read a result once the caller has closed standard input.
pub fn exit_with_stdin() -> std::io::Result<()> {
    let watch = || {
        let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        exit::now(ExitCode::FAILURE)
    };
    std::thread::Builder::new().name("stdin".into()).spawn(watch).map(drop)
}

async fn next([interrupt, terminate]: &mut [Signal; 2]) -> SignalKind {
    tokio::select! {
        _ = interrupt.recv() => SignalKind::interrupt(),
        _ = terminate.recv() => SignalKind::terminate(),
    }
}
