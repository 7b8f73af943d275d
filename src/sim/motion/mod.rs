//! Simulated axes, and the emulators of their controllers.

use quietzone_drivers::motion::{Axis, Protocol};
use tokio::time::Instant;

use super::faults::Faults;
use super::wire::Emulator;

/// A simulated drive. Distances are in degrees or millimetres.
#[derive(Clone, Debug)]
pub struct MotorSettings {
    /// Per second squared.
    pub acceleration: f64,
    /// Per second.
    pub top_speed: f64,
    /// One motor step.
    pub step: f64,
    /// Where the load stands at first. The controller's count agrees until it restarts, and homing
    /// goes to zero.
    pub start: f64,
    /// Whether opening the serial port restarts the controller, as on an Arduino.
    pub reboots_on_open: bool,
}

/// A motor and its load, on tokio's clock. Clones are the same motor.
#[derive(Clone)]
pub struct Motor {}

impl Motor {
    pub fn new(_settings: MotorSettings, _faults: Faults) -> Self {
        todo!()
    }

    /// Where the load truly is at `at`, which may lie as far back as the longest sweep.
    pub fn true_position(&self, _at: Instant) -> f64 {
        todo!()
    }

    /// The lowest and highest that the load has truly been.
    pub fn extremes(&self) -> [f64; 2] {
        todo!()
    }

    /// Puts the load at rest at `position`, so that a simulated analyzer can follow a real axis.
    pub fn place(&self, _position: f64) {
        todo!()
    }

    /// The simulated backend. It counts in degrees or millimetres.
    pub fn axis(&self) -> Box<dyn Axis> {
        todo!()
    }
}

/// An emulated controller, and what a config needs to reach each of its axes.
pub struct Controller {
    pub emulator: Box<dyn Emulator>,
    /// For each motor: the `axis` and `scale` keys.
    pub axes: Vec<(Option<String>, f64)>,
}

/// A controller that speaks `protocol` and drives `motors`. Refused if it cannot drive so many.
pub fn controller(_protocol: Protocol, _motors: &[Motor]) -> Result<Controller, String> {
    todo!()
}
