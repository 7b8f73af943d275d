//! From what the daemon knows to its status.

use super::board::Live;
use super::queue::Queue;
use super::status::{Health, Overview, Progress, State, Status, sentence};
use super::time::Time;
use crate::campaign::aim::Remote;

pub fn status(live: &Live) -> Status {
    let (state, headline, detail) = in_words(live);
    let current = live.queue.current();
    let progress = live.progress.filter(|_| current.is_some()).map(|progress| {
        let left = progress.seconds_left.filter(|_| state == State::Running && !progress.by_hand);
        Progress { finish: left.and_then(|left| Time::now().after(left)), ..progress }
    });
    Status {
        state,
        headline,
        detail,
        campaign: current.map(|current| current.id),
        start: live.queue.next_start().filter(|_| state == State::Scheduled).map(|it| it.0),
        prompt: live.prompt.clone(),
        progress,
        instruments: live.instruments.clone(),
        unconfirmed: live.queue.unconfirmed.clone(),
        aim: live.aim.as_ref().map(Remote::view),
        aim_fault: live.aim_fault.clone(),
        zero: live.queue.zero.clone(),
        commissioning: live.commissioning,
        commissioning_fault: live.commissioning_fault.clone(),
        sheet: live.queue.sheet.clone(),
        axes: live.axes.clone(),
        devices: live.devices,
        level_unit: live.level_unit.to_owned(),
        simulated: live.simulated,
        version: env!("CARGO_PKG_VERSION").to_owned(),
    }
}

/// With at most `past` of the campaigns that have ended.
pub fn overview(live: &Live, past: usize) -> Overview {
    let mut ended = 0;
    let kept = live.queue.campaigns.iter().rev().filter(|campaign| {
        ended += usize::from(campaign.state.is_over());
        !campaign.state.is_over() || ended <= past
    });
    let mut campaigns: Vec<_> = kept.cloned().collect();
    campaigns.reverse();
    Overview { status: status(live), campaigns, events: (*live.events).clone() }
}

fn in_words(live: &Live) -> (State, String, String) {
    let queue = &live.queue;
    let about = |what: &str| match queue.current() {
        Some(current) => format!("{what}: {}", current.title()),
        None => what.to_owned(),
    };
    match (&live.control, &live.prompt) {
        (Some(control), _) if control.is_stopped() => {
            (State::Stopping, about("Stopping"), "The rig has been told to stop.".into())
        }
        (Some(_), _) if live.aim.is_some() => {
            let detail = match queue.current() {
                Some(_) => "The campaign waits. Finish aiming, and it asks for the antenna again.",
                None => "The queue waits while someone is aiming.",
            };
            (State::Aiming, about("Aiming"), detail.into())
        }
        (Some(_), Some(prompt)) => {
            (State::Operator, "Waiting for the operator".into(), prompt.question.clone())
        }
        (Some(_), None) if live.commissioning => (
            State::Running,
            "Commissioning".into(),
            sentence(live.activity.as_deref().unwrap_or("starting")),
        ),
        (None, Some(prompt)) => (State::Paused, about("Paused"), prompt.question.clone()),
        _ if queue.current().or(queue.due(Time::now())).is_some() || queue.orphan().is_some() => {
            let activity = live.activity.as_deref().filter(|_| live.control.is_some());
            let fault = live.instruments.iter().find(|it| it.health == Health::Fault);
            match fault.and_then(|it| it.detail.as_deref()).filter(|_| activity.is_some()) {
                Some(why) => (State::Running, about("Recovering"), sentence(why)),
                None => {
                    (State::Running, about("Running"), sentence(activity.unwrap_or("starting")))
                }
            }
        }
        _ => match queue.next_start() {
            Some((start, next)) => {
                (State::Scheduled, format!("Next: {}", next.name), format!("It starts at {start}."))
            }
            None => (State::Idle, "Idle".into(), last_outcome(queue)),
        },
    }
}

fn last_outcome(queue: &Queue) -> String {
    let tried = queue.campaigns.iter().filter(|it| it.started.is_some() || it.message.is_some());
    let Some(last) = tried.max_by_key(|it| it.ended) else { return "The queue is empty.".into() };
    format!("The queue is empty. \"{}\" {}.", last.title(), last.outcome())
}
