//! What the engine publishes while it works.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use quietzone_drivers::Identity;

use super::commission::Chore;
use super::standard::Standard;
use crate::config::Role;
use crate::pattern::{Antenna, Pose};
use crate::report::Event;
use crate::units::{Dbm, Degrees, Hertz};

/// Called on the engine's thread, so it must return at once.
pub type Listener = Arc<dyn Fn(Notice) + Send + Sync>;

#[derive(Clone, Debug)]
pub enum Notice {
    /// What the rig is doing now, in words. It also ends an `Ask`.
    Activity(String),
    /// The same, where that is measuring a line.
    Measuring(String),
    /// Readings stored, out of those planned so far, and the time that the rest should take.
    Progress { done: usize, total: usize, left: Duration },
    /// A reading that has been taken, at a frequency whose result is wanted.
    Reading { antenna: Antenna, frequency: Hertz, pose: Pose, angle: Degrees, power: Dbm },
    /// The levels over the sweep around the first frequency, at the latest stop.
    Sweep(Vec<(Hertz, Dbm)>),
    /// Something that went into the record. The error that ends a run is not among these.
    Event(Event),
    /// An instrument answered, or failed. `role` is the name of its table.
    Health { role: &'static str, state: Result<Identity, String> },
    /// As the run ends: an axis that may be moving, or RF that may be on. It is an `Event` too.
    Unconfirmed(String),
    /// The engine waits for `Control::confirm` that this is done.
    Ask(Request),
}

/// Work for the operator. It shows as an order, such as "mount the antenna under test".
#[derive(Clone, Debug, PartialEq)]
pub enum Request {
    Mount(Antenna),
    /// A mounting that takes more words, as when the probe changes too.
    Arrange(Antenna, String),
    Connect(Standard, String),
    /// `to` is in millimetres for the slider, and otherwise in degrees.
    Turn {
        axis: Role,
        to: f64,
    },
    Chore(Chore),
}

impl fmt::Display for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Mount(antenna) => write!(f, "mount the {antenna}"),
            Self::Arrange(_, ref order) | Self::Connect(_, ref order) => f.write_str(order),
            Self::Chore(chore) => f.write_str(chore.order()),
            Self::Turn { axis, to } => {
                let what = match axis {
                    Role::Turntable => "turn the table",
                    Role::Slider => "slide the probe",
                    Role::Roll => "roll the antenna",
                    _ => "turn the probe's polarisation",
                };
                write!(f, "{what} to {}", axis.shown(to))
            }
        }
    }
}
