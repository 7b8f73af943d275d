//! Faults injected into the simulated rig, each at a set time.
//!
//! The schedule only says what is due. The simulated devices and the wire carry it out.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use rand::RngExt;
use serde::Deserialize;
use tokio::time::Instant;

use crate::units::Seconds;

/// One instrument of the rig.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Device {
    Turntable,
    Slider,
    Analyzer,
    Generator,
}

impl Device {
    pub const ALL: [Self; 4] = [Self::Turntable, Self::Slider, Self::Analyzer, Self::Generator];
}

/// What goes wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    /// The next reply is held back for the fault's duration.
    LateReply,
    /// The connection is closed.
    Drop,
    /// The next reply breaks off, and nothing more is answered on that connection.
    Silence,
    /// The device is unreachable for the duration, and returns as after a power cycle.
    Outage,
    /// The cable is out for the duration. The device keeps its state.
    Unplug,
    /// The device restarts: a controller loses its position, an instrument its settings.
    Reboot,
    /// Replies come a byte at a time for the duration.
    Trickle,
    /// From now on another instrument answers.
    Impostor,
    /// `*OPC?` answers before the sweep has ended, for the duration.
    EarlyComplete,
    /// Readings are 9.9E37 for the duration, and at least once.
    Overload,
    /// An alignment falls due, and spoils a sweep unless it is held off.
    Alignment,
    /// Moves begin late, with the controller reporting idle meanwhile, for the duration.
    LateStart,
    /// The next move stops halfway.
    Stall,
    /// The next move trips a limit switch.
    LimitSwitch,
    /// The transmitter is dead for the duration.
    TransmitterOff,
}

/// One `[[simulation.fault]]`.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fault {
    pub device: Device,
    pub kind: Kind,
    /// From the start of the simulation.
    pub at: Seconds,
    #[serde(default = "usual_duration")]
    pub duration: Seconds,
}

fn usual_duration() -> Seconds {
    Seconds(10.0)
}

impl Fault {
    /// Whether this kind of fault can happen to this device.
    pub fn is_possible(&self) -> bool {
        match self.kind {
            Kind::EarlyComplete | Kind::Overload | Kind::Alignment => {
                self.device == Device::Analyzer
            }
            Kind::LateStart | Kind::Stall | Kind::LimitSwitch => {
                matches!(self.device, Device::Turntable | Device::Slider)
            }
            Kind::TransmitterOff => self.device == Device::Generator,
            _ => true,
        }
    }

    /// A random fault of one of `kinds`, no later than `within`.
    pub fn random(rng: &mut impl RngExt, kinds: &[Kind], within: Seconds) -> Self {
        let kind = kinds[rng.random_range(0..kinds.len())];
        loop {
            let fault = Self {
                device: Device::ALL[rng.random_range(0..Device::ALL.len())],
                kind,
                at: Seconds(rng.random::<f64>() * within.0),
                duration: Seconds(
                    rng.random_range(1.0..if kind == Kind::Overload { 2.0 } else { 120.0 }),
                ),
            };
            if fault.is_possible() {
                return fault;
            }
        }
    }
}

/// The kinds that a campaign should ride out by itself.
pub const PASSING: [Kind; 11] = [
    Kind::LateReply,
    Kind::Drop,
    Kind::Silence,
    Kind::Outage,
    Kind::Unplug,
    Kind::Reboot,
    Kind::Trickle,
    Kind::EarlyComplete,
    Kind::Overload,
    Kind::Alignment,
    Kind::LateStart,
];

/// The faults of one device. Clones share which have been taken.
#[derive(Clone, Debug)]
pub struct Faults {
    start: Instant,
    all: Arc<[Fault]>,
    untaken: Arc<Mutex<Vec<Fault>>>,
}

impl Faults {
    /// Those of `faults` that befall `device`, timed from now.
    pub fn new(device: Device, faults: &[Fault]) -> Self {
        let own: Vec<_> = faults.iter().filter(|fault| fault.device == device).copied().collect();
        Self {
            start: Instant::now(),
            all: own.as_slice().into(),
            untaken: Arc::new(Mutex::new(own)),
        }
    }

    /// No faults at all.
    pub fn none() -> Self {
        Self::new(Device::Turntable, &[])
    }

    /// Takes a fault of `kind` whose time has come, and returns its duration. Each is taken once.
    pub fn take(&self, kind: Kind) -> Option<Duration> {
        let mut untaken = self.untaken.lock().unwrap_or_else(PoisonError::into_inner);
        let due = untaken
            .iter()
            .position(|fault| fault.kind == kind && self.begins(fault) <= Instant::now())?;
        Some(untaken.remove(due).duration.duration())
    }

    /// When the next untaken fault of one of `kinds` begins.
    pub fn next(&self, kinds: &[Kind]) -> Option<Instant> {
        let untaken = self.untaken.lock().unwrap_or_else(PoisonError::into_inner);
        untaken
            .iter()
            .filter(|fault| kinds.contains(&fault.kind))
            .map(|fault| self.begins(fault))
            .min()
    }

    /// Whether `at` lies within the duration of a fault of `kind`, taken or not.
    pub fn during(&self, kind: Kind, at: Instant) -> bool {
        self.all.iter().any(|fault| {
            let begins = self.begins(fault);
            fault.kind == kind && begins <= at && at < begins + fault.duration.duration()
        })
    }

    /// Whether a fault of `kind` has begun.
    pub fn has_begun(&self, kind: Kind) -> bool {
        self.all.iter().any(|fault| fault.kind == kind && self.begins(fault) <= Instant::now())
    }

    fn begins(&self, fault: &Fault) -> Instant {
        self.start + fault.at.duration()
    }
}
