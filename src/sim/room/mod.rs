//! The physics of a room with echoes. It does no I/O and knows no clock.

use std::time::Duration;

use num_complex::Complex64;
use serde::Deserialize;

use crate::pattern::{Antenna, Pattern};
use crate::units::{Degrees, Hertz, Millimetres};

/// `[simulation.room]`: geometry, echoes, walls, scatterers, clutter, probe and phase drift.
/// The default is the paper's experiment.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RoomSettings {}

/// `[simulation.reference]` or `[simulation.aut]`.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AntennaSettings {}

/// What a scene is built from. An antenna left out is the one of the paper's experiment.
pub struct SceneSettings<'a> {
    pub seed: u64,
    /// Lengths written in wavelengths are taken at this frequency.
    pub frequency: Hertz,
    pub room: &'a RoomSettings,
    pub reference: Option<&'a AntennaSettings>,
    pub aut: Option<&'a AntennaSettings>,
}

/// A setting that makes no sense.
#[derive(Clone, Debug)]
pub struct SceneError {
    /// Its path under `[simulation]`, such as `room.wall.0.distance`.
    pub key: String,
    pub message: String,
}

/// A room and both antennas: the truth, which only the simulated instruments may see.
#[derive(Clone, Debug)]
pub struct Scene {}

impl Scene {
    /// `load` returns the bytes of a file that the settings name.
    pub fn new(
        _settings: &SceneSettings<'_>,
        _load: &mut dyn FnMut(&str) -> Result<Vec<u8>, String>,
    ) -> Result<Self, SceneError> {
        todo!()
    }

    /// The field received over the field sent, `elapsed` into the simulation.
    pub fn transfer(
        &self,
        _antenna: Antenna,
        _frequency: Hertz,
        _position: Millimetres,
        _angle: Degrees,
        _elapsed: Duration,
    ) -> Complex64 {
        todo!()
    }

    /// An antenna's true pattern, in steps of `step`.
    pub fn pattern(&self, _antenna: Antenna, _frequency: Hertz, _step: Degrees) -> Pattern {
        todo!()
    }
}
