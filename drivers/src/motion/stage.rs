//! An axis in the measurement's own units, kept inside its limits.

use std::fmt::{Debug, Display};
use std::time::Duration;

use tokio::time::Instant;

use super::{Axis, AxisInfo};
use crate::Result;
use crate::units::{Degrees, DegreesPerSecond, Millimetres, MillimetresPerSecond};

/// What a stage moves in: an angle or a length.
pub trait Travel: Copy + Debug + Display + PartialOrd + Send + Sync + 'static {
    /// The matching speed.
    type Speed: Copy + Debug + Display + Send + Sync;
    /// From degrees or millimetres.
    fn new(value: f64) -> Self;
    /// In degrees or millimetres.
    fn value(self) -> f64;
    /// A speed in degrees or millimetres per second.
    fn per_second(speed: Self::Speed) -> f64;
}

macro_rules! travel {
    ($type:ident, $speed:ident) => {
        impl Travel for $type {
            type Speed = $speed;
            fn new(value: f64) -> Self {
                Self(value)
            }
            fn value(self) -> f64 {
                self.0
            }
            fn per_second(speed: $speed) -> f64 {
                speed.0
            }
        }
    };
}
travel!(Degrees, DegreesPerSecond);
travel!(Millimetres, MillimetresPerSecond);

/// How a stage relates to its axis: `counts = (offset + position, negated if reversed) * scale`.
#[derive(Clone, Debug)]
pub struct StageSettings<T: Travel> {
    /// The speed of ordinary moves, and the most that any move may use.
    pub speed: T::Speed,
    /// Lowest and highest position. No command goes outside them.
    pub limits: [T; 2],
    /// Controller counts per degree or millimetre.
    pub scale: f64,
    /// The controller's reading, over `scale`, at position zero.
    pub offset: T,
    /// Whether the controller counts the other way.
    pub reversed: bool,
    /// Play in the drive. Positions are the load's, whichever way it last moved.
    pub backlash: T,
    /// How far from its target a move may end. It is widened to one step of the controller.
    pub tolerance: T,
}

/// A position, and when it was true.
#[derive(Clone, Copy, Debug)]
pub struct Fix<T> {
    /// Where the stage was.
    pub position: T,
    /// When.
    pub at: Instant,
}

/// A turntable or slider.
pub struct Stage<T: Travel> {
    _axis: Box<dyn Axis>,
    settings: StageSettings<T>,
}

impl<T: Travel> Stage<T> {
    /// Wraps `axis`. `name` is what messages call it.
    pub fn new(_name: &'static str, axis: Box<dyn Axis>, settings: StageSettings<T>) -> Self {
        Self { _axis: axis, settings }
    }

    /// Its settings.
    pub fn settings(&self) -> &StageSettings<T> {
        &self.settings
    }

    /// Connects, and refuses settings that the controller cannot honour. Moves nothing.
    pub async fn connect(&mut self) -> Result<AxisInfo> {
        todo!()
    }

    /// Closes the link.
    pub async fn disconnect(&mut self) {
        todo!()
    }

    /// Homes, and returns where that left it.
    pub async fn home(&mut self) -> Result<T> {
        todo!()
    }

    /// Takes the controller's position as true without homing, and unlocks it if it needs that.
    pub async fn trust_position(&mut self) -> Result<T> {
        todo!()
    }

    /// Where it is now. Works before homing too.
    pub async fn position(&mut self) -> Result<Fix<T>> {
        todo!()
    }

    /// Moves, waits for the true end of the move, and returns the position reached.
    /// Refused until `home` or `trust_position` has succeeded on this connection.
    pub async fn move_to(&mut self, _target: T) -> Result<T> {
        todo!()
    }

    /// Like `move_to` at `speed`, calling `on_fix` with each position read on the way, as often
    /// as the controller allows.
    pub async fn sweep_to(
        &mut self,
        _target: T,
        _speed: T::Speed,
        _on_fix: &mut (dyn FnMut(Fix<T>) + Send),
    ) -> Result<T> {
        todo!()
    }

    /// How long a move over `distance` should take at `speed`, with the ramps and the speed cap
    /// that the controller reported.
    pub fn travel_time(&self, _distance: T, _speed: T::Speed) -> Duration {
        todo!()
    }

    /// The distance needed to reach `speed` from rest.
    pub fn run_up(&self, _speed: T::Speed) -> T {
        todo!()
    }

    /// Writes the stop command and waits for nothing.
    pub async fn send_stop(&mut self) -> Result<()> {
        todo!()
    }

    /// Stops, waits until it is at rest, and returns where. It can move again afterwards.
    pub async fn stop(&mut self) -> Result<T> {
        todo!()
    }
}
