//! When a daemon puts [questions](crate::aside) to its neighbours.

use std::sync::Arc;

use tokio::{sync::watch, time::sleep};

use crate::{aside::Question, contact::Contact, run::Run};

/// A witness's word ages by up to one pause with each hop, so this is how far it can come from within a lease.
const PAUSES_IN_A_LEASE: u32 = 25;

/// Asks the neighbours whatever there is to ask, until the daemon leaves the attempt.
pub async fn keep_asking(run: Arc<Run>, contact: watch::Receiver<Contact>) {
    let asides = &run.links.asides;
    while run.links.all.first().is_some_and(|link| !link.state.borrow().retired) {
        let question = question(&run, &contact.borrow());
        if let Some(batch) = question.map(|question| asides.batch(question)) {
            run.links.all.iter().for_each(|link| link.ask(&batch));
        }
        sleep(asides.lease / PAUSES_IN_A_LEASE).await;
    }
}

fn question(run: &Run, contact: &Contact) -> Option<Question> {
    let (lease, report) = (run.links.asides.lease, run.report.borrow());
    let leased_at = contact.word(run.id).and_then(|word| word.leased_at).filter(|_| contact.is_connected);
    let is_leased = leased_at.is_some_and(|at| at.elapsed() < lease / 2);
    // Under a quorum, a live coordinator gives the lease when the run ends.
    let is_coming = contact.is_live(lease / 2) && run.may_be_tried_again(contact);
    if report.plan > 0 && !(is_leased || is_coming || contact.has_replaced(run.id)) {
        return Some(Question::RollCall);
    }
    let is_timed = run.timetable.time_limit.is_some() || run.stopping.get().is_some();
    (is_timed && report.is_running() && report.standstill() >= lease / PAUSES_IN_A_LEASE)
        .then_some(Question::Probe)
}
