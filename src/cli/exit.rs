//! How a command ends: its output and its exit status.

use std::fmt::Display;
use std::io::Write;
use std::process::ExitCode;

use crate::campaign;
use crate::config::ConfigError;
use crate::limits::Decision;
use crate::reconstruct::Verdict;

/// A command that did its work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Done {
    /// Status 0.
    Good,
    /// Status 3: the verdict is not `good`.
    NotGood,
    /// Status 4: the unit fails its limits, or runs disagree.
    Fails,
    /// Status 5: a good measurement cannot tell whether the unit is inside its limits.
    TooClose,
}

impl Done {
    /// From a result's `summary.json`, which is all that a daemon's client has.
    pub fn of(summary: &serde_json::Value) -> Self {
        let limits = |decision: Decision| summary["limits"]["result"] == decision.key();
        match summary["verdict"] == Verdict::Good.key() {
            _ if limits(Decision::Fail) => Self::Fails,
            false => Self::NotGood,
            true if limits(Decision::TooClose) => Self::TooClose,
            true => Self::Good,
        }
    }
}

impl From<Verdict> for Done {
    fn from(verdict: Verdict) -> Self {
        if verdict == Verdict::Good { Self::Good } else { Self::NotGood }
    }
}

/// A command that did not.
#[derive(Clone, Debug)]
pub enum Failure {
    /// Status 1: it failed on the way. A run can be resumed.
    Failed(String),
    /// Status 2: bad input, and nothing moved.
    BadInput(String),
}

impl Failure {
    pub fn failed(message: impl Display) -> Self {
        Self::Failed(message.to_string())
    }

    pub fn bad_input(message: impl Display) -> Self {
        Self::BadInput(message.to_string())
    }
}

impl From<ConfigError> for Failure {
    fn from(error: ConfigError) -> Self {
        Self::bad_input(error)
    }
}

impl From<campaign::Error> for Failure {
    fn from(error: campaign::Error) -> Self {
        match error {
            campaign::Error::Refused(message) => Self::BadInput(message),
            campaign::Error::Stopped => Self::failed("stopped on request"),
            paused => Self::failed(paused),
        }
    }
}

pub type Outcome = Result<Done, Failure>;

/// Prints a result. Unlike `println!`, it does not panic when the reader has gone.
pub fn print(text: impl Display) {
    let _ = writeln!(std::io::stdout(), "{text}");
}

/// Prints progress or a message for the operator, on standard error.
pub fn tell(text: impl Display) {
    let _ = writeln!(std::io::stderr(), "{text}");
}

pub fn status(outcome: Outcome) -> ExitCode {
    let (status, message) = match outcome {
        Ok(Done::Good) => return ExitCode::SUCCESS,
        Ok(Done::NotGood) => return ExitCode::from(3),
        Ok(Done::Fails) => return ExitCode::from(4),
        Ok(Done::TooClose) => return ExitCode::from(5),
        Err(Failure::Failed(message)) => (1, message),
        Err(Failure::BadInput(message)) => (2, message),
    };
    tell(format_args!("error: {message}"));
    ExitCode::from(status)
}
