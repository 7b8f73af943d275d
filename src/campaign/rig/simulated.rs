//! What a campaign needs of a simulation, which its caller provides.

use std::rc::Rc;
use std::time::Duration;

use quietzone_drivers::motion::Axis;
use quietzone_drivers::receiver::Receiver;
use quietzone_drivers::source::{SignalSource, SourceSettings};

use crate::campaign::commission::Chore;
use crate::campaign::standard::Standard;
use crate::config::{Analyzer, Config, Matching, RigConfig, Role, Through};
use crate::pattern::Antenna;
use crate::room::Scene;
use crate::units::Hertz;

/// The devices behind `driver = "sim"`, and the room that they share.
pub trait Simulated {
    /// It counts in degrees or millimetres.
    fn axis(&self, role: Role) -> Box<dyn Axis>;
    /// What tells the room where an axis is that it does not drive itself.
    fn follower(&self, role: Role) -> Box<dyn Fn(f64) + Send + Sync>;
    fn analyzer(&self, config: &Analyzer) -> Option<Box<dyn Receiver>>;
    fn generator(&self, settings: SourceSettings) -> Box<dyn SignalSource>;
    fn device(&self, settle: Duration, timeout: Duration) -> Option<Box<dyn SignalSource>>;
    fn mount(&self, antenna: Antenna);
    /// Connects a standard, until the next antenna is mounted.
    fn connect(&self, standard: Standard);
    /// Does what an operator would, and returns their reply.
    fn attend(&self, chore: Chore) -> String;
}

/// What a simulation is built from.
pub struct Staging<'a> {
    pub rig: &'a RigConfig,
    /// With none, the analyzer hears only noise.
    pub scene: Option<&'a Scene>,
    /// That of a transmitter which no simulated device tunes.
    pub frequency: Option<Hertz>,
    pub through: Option<&'a Through>,
    pub matching: Option<Matching>,
    /// How much of the simulation has passed already.
    pub since: Duration,
}

impl<'a> Staging<'a> {
    pub fn of(config: &'a Config, since: Duration) -> Self {
        let (rig, frequency) = (&config.rig, Some(config.measurement.frequencies[0]));
        let through = config.measurement.through.as_ref();
        Self {
            rig,
            scene: config.scene.as_ref(),
            frequency,
            through,
            matching: config.measurement.matching,
            since,
        }
    }

    /// With no room and no signal.
    pub fn bare(rig: &'a RigConfig) -> Self {
        Self {
            rig,
            scene: None,
            frequency: None,
            through: None,
            matching: None,
            since: Duration::ZERO,
        }
    }
}

/// Builds a simulation, on the clock of its caller.
pub type Simulate = fn(Staging<'_>) -> Rc<dyn Simulated>;
