//! Who is connected, ready or left out.

use std::collections::{HashMap, HashSet};

use haggle_proto::control::Hindrances;
use haggle_proto::{AgentState, v1};
use maud::{Markup, html};

use super::{Attendance, Sight};
use crate::output::format::{count, plain};

/// Of those in trouble, and again of the others. The line above them counts all.
const MOST_NAMED: usize = 100;

struct Member<'a> {
    name: &'a str,
    standing: Standing,
    cause: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Standing {
    Ready,
    /// A neighbour, of whose model an agent knows nothing.
    Connected,
    /// No neighbour: an agent knows only that the run counts on it.
    TakesPart,
    WaitsToJoin,
    NotReady,
    Silent,
    Away,
    NotRegistered,
    LeftOut,
}

impl Standing {
    fn words(self) -> &'static str {
        match self {
            Self::Ready => "ready",
            Self::Connected => "connected",
            Self::TakesPart => "takes part",
            Self::WaitsToJoin => "waiting to join",
            Self::NotReady => "not ready",
            Self::Silent => "silent",
            Self::Away => "away",
            Self::NotRegistered => "not registered",
            Self::LeftOut => "left out",
        }
    }

    fn class(self) -> &'static str {
        match self {
            Self::Ready | Self::Connected => "good",
            Self::TakesPart => "unseen",
            Self::WaitsToJoin | Self::NotReady | Self::Silent | Self::NotRegistered => "doubt",
            Self::Away | Self::LeftOut => "bad",
        }
    }

    fn is_well(self) -> bool {
        matches!(self, Self::Ready | Self::Connected | Self::TakesPart)
    }
}

pub fn section(sight: &Sight) -> Markup {
    let (members, sentence, notices) = match &sight.attendance {
        Attendance::Coordinator { roster, hindrances, notices } => {
            let members: Vec<_> = roster.members.iter().map(|member| on_roster(member, hindrances)).collect();
            let connected = roster.members.iter().filter(|member| member.connected).count();
            let ready = members.iter().filter(|member| member.standing == Standing::Ready).count();
            let (all, left_out) = (members.len(), hindrances.left_out.len());
            (
                members,
                format!("{connected} of {all} connected, {ready} ready, {left_out} left out."),
                &notices[..],
            )
        }
        Attendance::Member(state) => {
            let names = sight.run.as_ref().map_or(&[][..], |run| &run.record.members);
            // Those of a run stand with its result.
            (around(state, names), links(state), if sight.run.is_none() { &state.notices[..] } else { &[] })
        }
    };
    let (well, troubled): (Vec<_>, Vec<_>) = members.iter().partition(|member| member.standing.is_well());
    // The list says these already, member by member.
    let is_listed = |notice: &str| {
        troubled
            .iter()
            .filter_map(|member| member.cause.as_ref())
            .take(MOST_NAMED)
            .any(|cause| notice.ends_with(cause))
    };
    html! {
        section #members {
            h2 { "Members" }
            p { (sentence) }
            @for notice in notices.iter().filter(|notice| !is_listed(notice)) { p.notice { (plain(notice)) } }
            (list(&troubled))
            (list(&well))
        }
    }
}

fn list(members: &[&Member]) -> Markup {
    html! {
        @if !members.is_empty() {
            ul.members {
                @for member in members.iter().take(MOST_NAMED) {
                    li.(member.standing.class()) {
                        (plain(member.name)) " "
                        span.aside {
                            (member.standing.words())
                            @if let Some(cause) = &member.cause { ", " (plain(cause)) }
                        }
                    }
                }
                @if members.len() > MOST_NAMED { li.unseen { "and " (members.len() - MOST_NAMED) " more" } }
            }
        }
    }
}

fn on_roster<'a>(member: &'a v1::Member, hindrances: &Hindrances) -> Member<'a> {
    let name = &member.name;
    let (absence, objection) = (hindrances.left_out.get(name), hindrances.unready.get(name));
    let (standing, cause) = match member {
        _ if absence.is_some() => (Standing::LeftOut, absence),
        v1::Member { connected: false, address, .. } if address.is_empty() => (Standing::NotRegistered, None),
        v1::Member { connected: false, .. } => (Standing::Away, None),
        _ if hindrances.silent.contains(name) => (Standing::Silent, None),
        _ if objection.is_some() || member.model_refused => (Standing::NotReady, objection),
        v1::Member { member: false, .. } => (Standing::WaitsToJoin, None),
        _ => (Standing::Ready, None),
    };
    Member { name, standing, cause: cause.map(|cause| format!("because {cause}")) }
}

/// The others, as an agent knows them.
fn around<'a>(state: &'a AgentState, members: &'a [String]) -> Vec<Member<'a>> {
    let (left_out, missing): (HashSet<_>, HashSet<_>) =
        (state.left_out.iter().collect(), state.summary.missing.iter().collect());
    let neighbours: HashMap<_, _> = state.neighbours.iter().map(|one| (&one.name, one.connected)).collect();
    let known =
        members.iter().chain(state.neighbours.iter().map(|one| &one.name)).chain(&state.summary.missing);
    let mut named = HashSet::new();
    let member = |name: &'a String| {
        let standing = match neighbours.get(name) {
            _ if left_out.contains(name) => Standing::LeftOut,
            Some(false) => Standing::Away,
            _ if missing.contains(name) => Standing::Silent,
            Some(true) => Standing::Connected,
            None if *name == state.name => Standing::Connected,
            None => Standing::TakesPart,
        };
        Member { name, standing, cause: None }
    };
    known.filter(|name| named.insert(*name)).map(member).collect()
}

fn links(state: &AgentState) -> String {
    format!(
        "Connected to {} of {}, and {}to the coordinator.",
        state.neighbours.iter().filter(|neighbour| neighbour.connected).count(),
        count(state.neighbours.len() as u64, "neighbour"),
        if state.coordinator_connected { "" } else { "not " },
    )
}
