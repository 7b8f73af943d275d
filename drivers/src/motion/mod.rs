//! Turntables and sliders.
//!
//! An [`Axis`] speaks one controller's protocol in that controller's own units. A [`Stage`] wraps
//! any axis with all that must hold for every one of them: units, limits, backlash and deadlines.

mod controllers;
mod emcenter;
mod esp300;
mod grbl;
mod gs232;
mod port;
mod rotctld;
mod smc100;
mod stage;
#[cfg(test)]
mod tests;
mod wire;
mod zaber;

use std::time::Duration;

use async_trait::async_trait;
use serde::Deserialize;
use tokio::sync::OwnedMutexGuard;
use tokio::time::Instant;

use crate::link::{Endpoint, FlowControl};
use crate::{Identity, Readback, Result};

pub use controllers::Controllers;
pub use stage::{Fix, Stage, StageSettings, Travel};

/// A position or distance as the controller counts it: degrees, millimetres or microsteps.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Counts(pub f64);

/// A speed as the controller counts it.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct CountsPerSecond(pub f64);

/// What an axis reports on connecting.
#[derive(Clone, Debug)]
pub struct AxisInfo {
    /// The controller.
    pub identity: Identity,
    /// Its settings that bear on the measurement.
    pub settings: Readback,
    /// Whether the protocol has a homing command.
    pub can_home: bool,
    /// Whether the controller was seen to restart, or says that it has no reference.
    pub position_in_doubt: bool,
    /// How it moves.
    pub drive: Drive,
}

/// How an axis moves, as far as its controller tells.
#[derive(Clone, Debug)]
pub struct Drive {
    /// The smallest move that it can make and report. Zero if unknown.
    pub step: Counts,
    /// Faster requests are slowed to this.
    pub top_speed: Option<CountsPerSecond>,
    /// In counts per second squared.
    pub acceleration: Option<f64>,
    /// The lowest and highest target that it accepts.
    pub range: Option<[Counts; 2]>,
    /// Whether it counts in something other than degrees or millimetres.
    pub needs_scale: bool,
    /// Whether it takes a speed and says when it is moving. A rotator does neither.
    pub is_paced: bool,
    /// Whether it can restart, and count from zero again, without any sign of that.
    pub restarts_unseen: bool,
    /// How often it may be asked for its position over a long move.
    pub poll: Duration,
}

impl Default for Drive {
    fn default() -> Self {
        Self {
            step: Counts(0.0),
            top_speed: None,
            acceleration: None,
            range: None,
            needs_scale: false,
            is_paced: true,
            restarts_unseen: false,
            poll: Duration::from_millis(100),
        }
    }
}

/// One look at an axis.
#[derive(Clone, Copy, Debug)]
pub struct AxisStatus {
    /// Where it is.
    pub position: Counts,
    /// Whether the controller says that it is moving. Some say no just before a move begins.
    pub moving: bool,
    /// Whether the controller has restarted or has no reference, so that `position` means nothing.
    pub in_doubt: bool,
    /// When the position was true, to within half of `round_trip`.
    pub at: Instant,
    /// From the question to the first byte of the answer.
    pub round_trip: Duration,
}

/// One axis of a motion controller.
#[async_trait]
pub trait Axis: Send {
    /// Opens the link if need be, identifies the controller and reads its settings. Moves nothing.
    async fn connect(&mut self) -> Result<AxisInfo>;
    /// Closes the link.
    async fn disconnect(&mut self);
    /// Starts the search for the reference, which is over when `status` shows rest and no doubt.
    /// Some controllers answer only then, and are given until `deadline`.
    async fn start_homing(&mut self, deadline: Instant) -> Result<()>;
    /// Readies it to move without homing, if the controller allows that.
    async fn unlock(&mut self) -> Result<()>;
    /// Returns once the controller has accepted the move.
    async fn start_move(&mut self, target: Counts, speed: CountsPerSecond) -> Result<()>;
    /// Asks for the position. An alarm comes back as an error, once.
    async fn status(&mut self) -> Result<AxisStatus>;
    /// Writes the stop command and waits for nothing, whatever state the exchange was left in.
    async fn send_stop(&mut self) -> Result<()>;
    /// Where a controller moves one axis at a time, waits for the right to move.
    async fn take_turn(&mut self) -> Option<OwnedMutexGuard<()>> {
        None
    }
}

/// The protocols spoken, by their names in a config.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Protocol {
    /// GRBL 1.1, grblHAL and FluidNC.
    Grbl,
    /// Zaber ASCII.
    Zaber,
    /// Newport ESP300, ESP301 and ESP302.
    Esp300,
    /// Newport SMC100 and CONEX-CC.
    Smc100,
    /// Hamlib's rotator daemon.
    Rotctld,
    /// Yaesu GS-232A and B.
    Gs232,
    /// ETS-Lindgren EMCenter.
    Emcenter,
}

impl Protocol {
    /// Whether it has a homing command.
    pub fn can_home(self) -> bool {
        !matches!(self, Self::Rotctld | Self::Gs232 | Self::Emcenter)
    }
}

/// How to reach one axis.
#[derive(Clone, Debug)]
pub struct Connection {
    /// What the controller speaks.
    pub protocol: Protocol,
    /// Where it is.
    pub endpoint: Endpoint,
    /// Which of its axes, in the protocol's own terms. `None` is the first.
    pub axis: Option<String>,
    /// `None` is the protocol's usual rate.
    pub baud: Option<u32>,
    /// `None` is the protocol's usual handshake.
    pub flow_control: Option<FlowControl>,
    /// What ends a command, for protocols whose sources disagree. `None` is the usual one.
    pub terminator: Option<String>,
    /// How long a reply may take.
    pub timeout: Duration,
}
