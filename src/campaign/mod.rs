//! Campaigns: sequencing, recovery and the record.

mod control;
mod notice;

use std::path::Path;

use crate::config::{Config, Document};
use crate::reconstruct::Verdict;

pub use control::Control;
pub use notice::{Listener, Notice};

/// Why a run did not finish.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    /// Bad input, or a rig that does not suit it. Nothing moved.
    #[error("{0}")]
    Refused(String),
    /// A lasting fault. The axes are stopped, RF is off, and the run can be resumed.
    #[error("{message}")]
    Paused {
        message: String,
        /// What the operator must vouch for before it can go on.
        doubt: Option<Doubt>,
    },
    /// [`Control::stop`] was called. The run can be resumed.
    #[error("the run was stopped")]
    Stopped,
}

/// What only the operator can settle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Doubt {
    /// Whether an axis that is not homed is where its controller says.
    Position,
    /// Whether to go on although the level at the check point has changed.
    Level,
}

/// How one execution of a run behaves.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The operator vouches that the antenna due next is on the turntable.
    pub mounted: bool,
    /// The doubts that the operator has settled.
    pub settled: Vec<Doubt>,
    /// Whether the operator is asked to swap simulated antennas too.
    pub ask_when_simulated: bool,
    /// Whether an instrument that is absent at the start is waited for, like any passing fault.
    pub wait_for_rig: bool,
}

/// A run that is complete, with its files written. A run of the reference alone has no report.html.
#[derive(Clone, Debug)]
pub struct Finished {
    pub verdict: Verdict,
    /// The content of `summary.json`.
    pub summary: serde_json::Value,
    /// The result in a few lines.
    pub in_words: String,
}

/// A run's folder, held by this process alone.
pub struct Run {}

impl Run {
    /// Starts a record in `folder`, which must be empty or absent. Contacts no instrument.
    pub fn create(_config: Config, _folder: &Path) -> Result<Self, Error> {
        todo!()
    }

    /// Opens a run with the config stored in it. `rig` replaces a stored daemon's config.
    pub fn open(_folder: &Path, _rig: Option<&Document>) -> Result<Self, Error> {
        todo!()
    }

    /// Measures whatever is missing, and writes the results. It blocks, and makes its own runtime.
    pub fn execute(
        self,
        _options: &Options,
        _control: &Control,
        _listener: Listener,
    ) -> Result<Finished, Error> {
        todo!()
    }
}
