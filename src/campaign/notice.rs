//! What the engine publishes while it works.

use std::sync::Arc;
use std::time::Duration;

use quietzone_drivers::Identity;

use crate::pattern::{Antenna, Sample};
use crate::report::Event;
use crate::units::Hertz;

/// How the event begins that repeats the error with which a run ends.
pub const PAUSED: &str = "The run is paused";

/// Called on the engine's thread, so it must return at once.
pub type Listener = Arc<dyn Fn(Notice) + Send + Sync>;

#[derive(Clone, Debug)]
pub enum Notice {
    /// What the rig is doing now, in words. It also ends an `Ask`.
    Activity(String),
    /// Points stored, out of those planned so far, and the time that the rest should take.
    Progress { done: usize, total: usize, left: Duration },
    /// A reading that has been taken.
    Reading { antenna: Antenna, frequency: Hertz, sample: Sample },
    /// Something that went into the record.
    Event(Event),
    /// An instrument answered, or failed.
    Health { role: &'static str, state: Result<Identity, String> },
    /// The engine waits for [`Control::confirm`](super::Control::confirm) that this is mounted.
    Ask(Antenna),
}
