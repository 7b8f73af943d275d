//! One campaign, as the queue keeps it. A key added later must mean the right thing when absent.

use serde::{Deserialize, Serialize};

use super::time::Time;
use crate::campaign::Doubt;
pub use crate::report::Unit;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Stage {
    Queued,
    /// Found at start-up, this means that it was interrupted.
    Running,
    Paused,
    Finished,
    Aborted,
    /// It could not start.
    Failed,
}

impl Stage {
    pub const ALL: [Self; 6] =
        [Self::Queued, Self::Running, Self::Paused, Self::Finished, Self::Aborted, Self::Failed];

    pub fn key(self) -> &'static str {
        match self {
            Self::Queued => "queued",
            Self::Running => "running",
            Self::Paused => "paused",
            Self::Finished => "finished",
            Self::Aborted => "aborted",
            Self::Failed => "failed",
        }
    }

    pub fn is_over(self) -> bool {
        matches!(self, Self::Finished | Self::Aborted | Self::Failed)
    }

    pub fn has_the_rig(self) -> bool {
        matches!(self, Self::Running | Self::Paused)
    }
}

/// How a unit stands against the limits of its campaign. Worse answers compare as greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Limits {
    Pass,
    TooClose,
    Fail,
}

impl Limits {
    pub const ALL: [Self; 3] = [Self::Pass, Self::Fail, Self::TooClose];

    pub fn key(self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Fail => "fail",
            Self::TooClose => "too-close",
        }
    }
}

pub fn is_unnamed(unit: &Unit) -> bool {
    *unit == Unit::default()
}

/// One submitted campaign.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Campaign {
    pub id: u64,
    pub name: String,
    pub state: Stage,
    /// The name of its run's folder.
    pub folder: String,
    pub submitted: Time,
    /// It does not start before this.
    pub start: Option<Time>,
    pub started: Option<Time>,
    pub ended: Option<Time>,
    /// Whether its first antenna is known to be on the turntable.
    pub mounted: bool,
    /// The campaign whose reference measurement it reuses.
    pub reference_run: Option<u64>,
    /// Why it is paused or failed, or its result in words.
    pub message: Option<String>,
    pub doubt: Option<Doubt>,
    pub verdict: Option<String>,
    /// Whether it has a `report.html`.
    pub report: bool,
    #[serde(default, skip_serializing_if = "is_unnamed")]
    pub unit: Unit,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub limits: Option<Limits>,
    /// When the `summary.json` was written that `verdict`, `limits` and `message` agree with.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub result_written: Option<String>,
    /// Whether its folder holds a whole reference. Absent, it has not been looked at.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub has_reference: Option<bool>,
    /// The campaign that ended without the reference which this one therefore measures.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub in_place_of: Option<u64>,
    /// The `Idempotency-Key` of the request that queued it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub request_key: Option<String>,
}

impl std::fmt::Display for Campaign {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "\"{}\" (campaign {})", self.title(), self.id)
    }
}

impl Campaign {
    pub fn new(id: u64, name: String, folder: String, submitted: Time) -> Self {
        Self {
            id,
            name,
            state: Stage::Queued,
            folder,
            submitted,
            start: None,
            started: None,
            ended: None,
            mounted: false,
            reference_run: None,
            message: None,
            doubt: None,
            verdict: None,
            report: false,
            unit: Unit::default(),
            limits: None,
            result_written: None,
            has_reference: None,
            in_place_of: None,
            request_key: None,
        }
    }

    /// Whether it was aborted, or could not start.
    pub fn fell_through(&self) -> bool {
        matches!(self.state, Stage::Aborted | Stage::Failed)
    }

    pub fn could_not_start(&self) -> bool {
        self.state == Stage::Failed
    }

    /// Whether it ended before it had a reference for others to reuse.
    pub fn lost_its_reference(&self) -> bool {
        self.fell_through() && self.has_reference != Some(true)
    }

    /// Its name, with the serial number that tells it from others of that name.
    pub fn title(&self) -> String {
        match self.unit.serial.as_str() {
            "" => self.name.clone(),
            serial => format!("{}, serial {serial}", self.name),
        }
    }

    /// How it ended, to follow its name. The verdict is on the measurement, not on the unit.
    pub fn outcome(&self) -> String {
        let Some(verdict) = &self.verdict else {
            return if self.could_not_start() { "could not start" } else { "was aborted" }
                .to_owned();
        };
        let unit = match self.limits {
            None => return format!("finished with the verdict {verdict}"),
            Some(Limits::Pass) => "passes its limits",
            Some(Limits::Fail) => "fails its limits",
            Some(Limits::TooClose) => "is too close to its limits to call",
        };
        format!("{unit}. The verdict on the measurement is {verdict}")
    }

    pub fn pause(&mut self, why: String, doubt: Option<Doubt>) {
        (self.state, self.message, self.doubt) = (Stage::Paused, Some(why), doubt);
    }

    pub fn end(&mut self, state: Stage, message: Option<String>, now: Time) {
        (self.state, self.message, self.ended) = (state, message, Some(now));
        (self.mounted, self.doubt) = (false, None);
    }
}
