//! Turntables and sliders.
//!
//! An [`Axis`] speaks one controller's protocol in that controller's own units. A [`Stage`] wraps
//! any axis with all that must hold for every one of them: units, limits, backlash and deadlines.

mod stage;

use std::time::Duration;

use async_trait::async_trait;
use serde::Deserialize;
use tokio::time::Instant;

use crate::link::{Endpoint, FlowControl};
use crate::{Identity, Readback, Result};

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
}

/// One look at an axis.
#[derive(Clone, Copy, Debug)]
pub struct AxisStatus {
    /// Where it is.
    pub position: Counts,
    /// Whether the controller says that it is moving. Some say no just before a move begins.
    pub moving: bool,
    /// When the position was true.
    pub at: Instant,
}

/// One axis of a motion controller.
#[async_trait]
pub trait Axis: Send {
    /// Opens the link if need be, identifies the controller and reads its settings. Moves nothing.
    async fn connect(&mut self) -> Result<AxisInfo>;
    /// Closes the link.
    async fn disconnect(&mut self);
    /// Finds the reference, and returns when that is done.
    async fn home(&mut self, deadline: Instant) -> Result<()>;
    /// Returns once the controller has accepted the move.
    async fn start_move(&mut self, target: Counts, speed: CountsPerSecond) -> Result<()>;
    /// Asks for the position. Alarms and restarts come back as errors.
    async fn status(&mut self) -> Result<AxisStatus>;
    /// Writes the stop command and waits for nothing, whatever state the exchange was left in.
    async fn send_stop(&mut self) -> Result<()>;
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

/// Hands out axes, so that those on one port share one link.
#[derive(Default)]
pub struct Controllers {}

impl Controllers {
    /// An unconnected axis. This does no I/O, and refuses a connection that cannot work, such as
    /// an axis name that the protocol lacks, or one axis asked for twice.
    pub fn axis(&mut self, _connection: &Connection) -> Result<Box<dyn Axis>> {
        todo!()
    }
}
