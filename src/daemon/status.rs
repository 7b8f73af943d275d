//! The daemon's state, for scripts and in words.

use std::collections::VecDeque;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::board::{Event, Live};
use super::queue::{Campaign, Queue, Stage};
use super::time::Time;
use crate::campaign::Doubt;
use crate::pattern::Antenna;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    Idle,
    /// For a start time.
    Scheduled,
    Running,
    /// For an antenna to be mounted.
    Operator,
    Stopping,
    Paused,
}

impl State {
    pub const ALL: [(Self, &str); 6] = [
        (Self::Idle, "idle"),
        (Self::Scheduled, "scheduled"),
        (Self::Running, "running"),
        (Self::Operator, "operator"),
        (Self::Stopping, "stopping"),
        (Self::Paused, "paused"),
    ];
}

/// What the operator is asked. An answer names its id, so that it cannot stand for a later one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Prompt {
    pub id: String,
    /// The antenna to mount.
    pub antenna: Option<Antenna>,
    /// What the operator vouches for by continuing.
    pub doubt: Option<Doubt>,
    pub question: String,
    /// What continuing says, as on a button.
    pub answer: String,
}

impl Prompt {
    fn new(question: String, answer: &str) -> Self {
        // Random, so that an id from before a restart is not given again.
        let id = format!("{:012x}", rand::random::<u64>() >> 16);
        Self { id, antenna: None, doubt: None, question, answer: answer.to_owned() }
    }

    pub fn mount(campaign: &Campaign, antenna: Antenna) -> Self {
        let question = format!(
            "Mount the {antenna} for \"{}\", and stand clear of the turntable.",
            campaign.name
        );
        Self {
            antenna: Some(antenna),
            ..Self::new(question, &format!("The {antenna} is mounted: continue"))
        }
    }

    /// What a queue that stands still asks.
    pub fn of(queue: &Queue) -> Option<Self> {
        let paused = queue.current().filter(|current| current.state == Stage::Paused);
        let Some(paused) = paused else {
            return Some(Self::new(queue.hold.clone()?, "Continue with the queue"));
        };
        let answer = match paused.doubt {
            None => "Continue the campaign",
            Some(Doubt::Position) => "The axes are where their controllers say: continue",
            Some(Doubt::Level) => "The right antenna is mounted and the level is right: continue",
        };
        let question = sentence(paused.message.as_deref().unwrap_or_default());
        Some(Self { doubt: paused.doubt, ..Self::new(question, answer) })
    }
}

/// A message with a capital and a full stop.
pub fn sentence(message: &str) -> String {
    let mut letters = message.trim_end().chars();
    let first = letters.next().into_iter().flat_map(char::to_uppercase);
    let stop = if message.trim_end().ends_with(['.', '?']) { "" } else { "." };
    first.chain(letters).chain(stop.chars()).collect()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Progress {
    pub done: usize,
    pub total: usize,
    /// Of measuring. The wait for the operator is not in it.
    pub seconds_left: u64,
    /// `None` while the rig stands.
    pub finish: Option<Time>,
}

impl Progress {
    pub fn new(done: usize, total: usize, left: Duration) -> Self {
        Self { done, total, seconds_left: left.as_secs(), finish: None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Health {
    /// Not contacted since the daemon started.
    Unknown,
    Ok,
    Fault,
}

/// An instrument as it was last heard of. The daemon contacts it only during a campaign.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Instrument {
    pub role: String,
    pub health: Health,
    /// Its identity, or what is wrong.
    pub detail: Option<String>,
    pub at: Option<Time>,
}

impl Instrument {
    pub fn unknown(role: &str) -> Self {
        Self { role: role.to_owned(), health: Health::Unknown, detail: None, at: None }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Status {
    pub state: State,
    pub headline: String,
    pub detail: String,
    /// The id of the campaign that has the rig.
    pub campaign: Option<u64>,
    pub prompt: Option<Prompt>,
    pub progress: Option<Progress>,
    pub instruments: Vec<Instrument>,
    pub simulated: bool,
    pub version: String,
}

impl Status {
    pub fn of(live: &Live) -> Self {
        let (state, headline, detail) = describe(live);
        let current = live.queue.current();
        let progress = live.progress.filter(|_| current.is_some()).map(|progress| {
            let finish = Time::now().after(progress.seconds_left);
            Progress { finish: finish.filter(|_| state == State::Running), ..progress }
        });
        Self {
            state,
            headline,
            detail,
            campaign: current.map(|current| current.id),
            prompt: live.prompt.clone(),
            progress,
            instruments: live.instruments.clone(),
            simulated: live.simulated,
            version: env!("CARGO_PKG_VERSION").to_owned(),
        }
    }
}

fn describe(live: &Live) -> (State, String, String) {
    let queue = &live.queue;
    let about = |what: &str| match queue.current() {
        Some(current) => format!("{what}: {}", current.name),
        None => what.to_owned(),
    };
    match (&live.control, &live.prompt) {
        (Some(control), _) if control.is_stopped() => {
            (State::Stopping, about("Stopping"), "The rig has been told to stop.".into())
        }
        (Some(_), Some(prompt)) => {
            (State::Operator, "Waiting for the operator".into(), prompt.question.clone())
        }
        (None, Some(prompt)) => (State::Paused, about("Paused"), prompt.question.clone()),
        _ if queue.current().is_some() || queue.due(Time::now()).is_some() => {
            let activity = live.activity.as_deref().filter(|_| live.control.is_some());
            let fault = live.instruments.iter().find(|it| it.health == Health::Fault);
            match fault.and_then(|it| it.detail.as_deref()).filter(|_| activity.is_some()) {
                Some(why) => (State::Running, about("Recovering"), sentence(why)),
                None => {
                    (State::Running, about("Running"), sentence(activity.unwrap_or("starting")))
                }
            }
        }
        _ => match queue.independent().filter_map(|it| Some((it.start?, &it.name))).min() {
            Some((start, name)) => {
                (State::Scheduled, format!("Next: {name}"), format!("It starts at {start}."))
            }
            None => (State::Idle, "Idle".into(), last_outcome(queue)),
        },
    }
}

fn last_outcome(queue: &Queue) -> String {
    let tried = queue.campaigns.iter().filter(|it| it.started.is_some() || it.message.is_some());
    let Some(last) = tried.max_by_key(|it| it.ended) else { return "The queue is empty.".into() };
    let outcome = match (&last.verdict, last.state) {
        (Some(verdict), _) => format!("finished with the verdict {verdict}"),
        (None, Stage::Failed) => "could not start".to_owned(),
        (None, _) => "was aborted".to_owned(),
    };
    format!("The queue is empty. \"{}\" {outcome}.", last.name)
}

/// The body of `GET /api/status`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Overview {
    #[serde(flatten)]
    pub status: Status,
    pub campaigns: Vec<Campaign>,
    pub events: VecDeque<Event>,
}

impl Overview {
    pub fn of(live: &Live) -> Self {
        let (campaigns, events) = (live.queue.campaigns.clone(), (*live.events).clone());
        Self { status: Status::of(live), campaigns, events }
    }
}
