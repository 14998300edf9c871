//! Takes part in what-if runs, on a track of their own. The current run, its plan and its leases never learn of them.

use std::sync::Arc;

use haggle_daemon::DaemonError;
use tokio::sync::mpsc;
use tracing::Instrument;

use crate::{
    Daemon, board::Board, contact::Contact, registration::keep_registered, storage::State,
    supervisor::Supervisor,
};

/// Follows the invitations that the coordinator sends to the `standing` track.
pub async fn keep_attending(standing: Arc<Daemon>, track: Arc<Daemon>, coordinator: String) {
    let (mut contact, mut known) = (standing.contact.subscribe(), None);
    loop {
        let invitation = contact.wait_for(|contact| contact.what_if != known).await.map(|now| now.what_if);
        let Ok(invitation) = invitation else { return };
        known = invitation;
        if let Some(id) = invitation.filter(|&id| id != 0) {
            let is_over = async { drop(contact.wait_for(|contact| contact.what_if != known).await) };
            let work = take_part(&standing, &track, id, &coordinator, is_over);
            if let Err(error) = work.instrument(tracing::info_span!("what_if")).await {
                tracing::error!(%error, "cannot take part in the what-if run");
            }
        }
        track.folder.discard_all();
        track.run.send_replace(None);
        track.board.send_replace(Board::new(track.models.len()));
        track.contact.send_replace(Contact::default());
    }
}

async fn take_part(
    standing: &Daemon,
    track: &Arc<Daemon>,
    id: u64,
    coordinator: &str,
    is_over: impl Future<Output = ()>,
) -> Result<(), DaemonError> {
    let (failed, mut failure) = mpsc::channel(1);
    // It starts from the current plan, so looser limits cannot come out worse than that.
    track.board.send_modify(|board| board.plans.clone_from(&standing.board.borrow().plans));
    let mut supervisor = Supervisor::resume(track.clone(), state_for(track, id)?, failed)?;
    let result = tokio::select! {
        () = is_over => Ok(()),
        Some(error) = failure.recv() => Err(error),
        error = keep_registered(&mut supervisor, coordinator, id) => Err(error),
    };
    supervisor.close().await;
    result
}

/// What a crash has left of this very run, or else a blank state.
fn state_for(track: &Daemon, id: u64) -> Result<State, DaemonError> {
    let is_resumable = |state: &State| {
        let file = state.read_run(&track.folder).ok().flatten();
        file.and_then(|file| file.seats.run).is_some_and(|run| run.id == id)
    };
    State::open(&track.folder, "").ok().filter(is_resumable).map(Ok).unwrap_or_else(|| {
        track.folder.discard_all();
        State::open(&track.folder, "")
    })
}
