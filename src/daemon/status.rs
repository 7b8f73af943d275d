//! The daemon's state, as the API gives it.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::entry::{Campaign, Stage};
use super::queue::Queue;
use super::rig::Zeros;
use super::time::Time;
use crate::campaign::aim::Aim;
use crate::campaign::commission::Chore;
use crate::campaign::{Doubt, Request};
use crate::config::{RigConfig, Role};
use crate::pattern::Antenna;
use crate::report::Sheet;

/// A line of the dashboard's log.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Event {
    pub at: Time,
    /// `info`, `warning` or `fault`.
    pub level: String,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    Idle,
    /// For a start time.
    Scheduled,
    Aiming,
    Running,
    /// For an antenna to be mounted, or a manual axis to be moved.
    Operator,
    Stopping,
    Paused,
}

impl State {
    pub const ALL: [(Self, &str); 7] = [
        (Self::Idle, "idle"),
        (Self::Scheduled, "scheduled"),
        (Self::Aiming, "aiming"),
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
    /// The manual axis to move.
    pub axis: Option<Role>,
    /// What the operator vouches for by continuing.
    pub doubt: Option<Doubt>,
    pub question: String,
    /// What continuing says, as on a button.
    pub answer: String,
    /// Where a `reply` is wanted: each button's words, and the reply that it stands for.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub replies: Vec<[String; 2]>,
    /// Whether the reply begins with a number of degrees.
    #[serde(default)]
    pub wants_angle: bool,
}

impl Prompt {
    fn new(question: String, answer: &str) -> Self {
        // Random, so that an id from before a restart is not given again.
        let id = format!("{:012x}", rand::random::<u64>() >> 16);
        Self {
            id,
            antenna: None,
            axis: None,
            doubt: None,
            question,
            answer: answer.to_owned(),
            replies: Vec::new(),
            wants_angle: false,
        }
    }

    pub fn of_chore(chore: Chore) -> Self {
        let answers = chore.answers();
        let replies =
            answers.iter().filter(|_| answers.len() > 1).map(|it| it.map(str::to_owned)).collect();
        Self {
            replies,
            wants_angle: chore.observes().is_some(),
            ..Self::new(sentence(chore.order()), answers[0][0])
        }
    }

    pub fn asking(campaign: &Campaign, request: Request) -> Self {
        let antenna = match request {
            Request::Chore(chore) => return Self::of_chore(chore),
            Request::Mount(antenna) => antenna,
            Request::Arrange(antenna, _) => {
                let question = format!(
                    "For \"{}\", {request}. Stand clear of the turntable.",
                    campaign.title()
                );
                return Self {
                    antenna: Some(antenna),
                    ..Self::new(question, "Both are connected: continue")
                };
            }
            Request::Connect(standard, _) => {
                let question = format!("For \"{}\", {request}.", campaign.title());
                return Self::new(question, &format!("The {standard} is connected: continue"));
            }
            Request::Turn { axis, to } => {
                let question = format!("For \"{}\", {request}, and stand clear.", campaign.title());
                let answer = format!("The {axis} is at {}: continue", axis.shown(to));
                return Self { axis: Some(axis), ..Self::new(question, &answer) };
            }
        };
        let question = format!(
            "Mount the {antenna} for \"{}\", and stand clear of the turntable.",
            campaign.title()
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
    /// Of measuring, without the waits for the operator. With `by_hand` it is at the operator's
    /// pace, and `None` until that is known.
    pub seconds_left: Option<u64>,
    /// Whether the operator turns the table.
    #[serde(default)]
    pub by_hand: bool,
    /// `None` while the rig stands, or is turned by hand.
    pub finish: Option<Time>,
}

/// What a rig can do with a unit that transmits by itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Devices {
    /// Its analyzer hears only its own source.
    #[default]
    Never,
    /// A campaign may bring a `[device]`, which is started by hand.
    Optional,
    /// Its config has a `[device]`, so every unit is one.
    Always,
    /// The same, with a plug-in that sets its channel and its state.
    Controlled,
}

impl Devices {
    pub fn of(rig: &RigConfig) -> Self {
        match &rig.device {
            _ if rig.analyzer.has_own_source() => Self::Never,
            None => Self::Optional,
            Some(device) if device.setter.is_none() => Self::Always,
            Some(_) => Self::Controlled,
        }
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

/// An instrument as it was last heard of. The daemon contacts it only for a campaign or aiming.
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

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Status {
    pub state: State,
    pub headline: String,
    pub detail: String,
    /// The id of the campaign that has the rig.
    pub campaign: Option<u64>,
    /// When the next campaign starts, while the state is `Scheduled`. `detail` has it in the daemon's
    /// time zone, so clients word it themselves.
    #[serde(default)]
    pub start: Option<Time>,
    pub prompt: Option<Prompt>,
    pub progress: Option<Progress>,
    pub instruments: Vec<Instrument>,
    /// What did not confirm the last stop: an axis may be moving, or RF may be on.
    #[serde(default)]
    pub unconfirmed: Vec<String>,
    pub aim: Option<Aim>,
    /// The fault that ended the last aiming.
    pub aim_fault: Option<String>,
    #[serde(default)]
    pub zero: Zeros,
    /// Whether the rig is being commissioned, and the fault that ended that the last time.
    #[serde(default)]
    pub commissioning: bool,
    pub commissioning_fault: Option<String>,
    /// That of the last commissioning. Campaigns use its terms.
    pub sheet: Option<Sheet>,
    /// The manual ones too.
    #[serde(default)]
    pub axes: Vec<Role>,
    #[serde(default)]
    pub devices: Devices,
    /// Of every level: dBm, or dB for a network analyzer's S21.
    #[serde(default)]
    pub level_unit: String,
    pub simulated: bool,
    pub version: String,
}

/// The body of `GET /api/status`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Overview {
    #[serde(flatten)]
    pub status: Status,
    pub campaigns: Vec<Campaign>,
    pub events: VecDeque<Event>,
}
