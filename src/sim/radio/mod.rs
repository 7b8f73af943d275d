//! The simulated analyzer and generator, and their SCPI emulators.

use std::sync::Arc;

use num_complex::Complex64;
use quietzone_drivers::sensor::{AnalyzerSettings, PowerSensor};
use quietzone_drivers::source::{SignalSource, SourceSettings};
use tokio::time::Instant;

use super::faults::Faults;
use super::wire::Emulator;
use crate::units::{Dbm, Decibels, Hertz, Seconds};

/// The field that reaches the analyzer over the field sent, at a frequency and a moment.
pub type Channel = Arc<dyn Fn(Hertz, Instant) -> Complex64 + Send + Sync>;

/// What the simulated instruments are like.
#[derive(Clone, Debug)]
pub struct RadioSettings {
    pub seed: u64,
    /// With no generator in the config, the transmitter runs free here, and is always on.
    /// Otherwise it starts with RF off.
    pub free_running: Option<(Hertz, Dbm)>,
    /// How far the carrier is from where it should be.
    pub frequency_error: Hertz,
    /// How much the transmitter's level changes in an hour.
    pub level_drift_per_hour: Decibels,
    /// The power of the complex noise added to a reading's field. `None`: no noise at all.
    pub noise_floor: Option<Dbm>,
    /// From the start command to the first point of a sweep.
    pub sweep_delay: Seconds,
}

/// A transmitter and an analyzer with a channel between them. Clones are the same pair.
#[derive(Clone)]
pub struct Radio {}

impl Radio {
    pub fn new(
        _settings: RadioSettings,
        _channel: Channel,
        _analyzer: Faults,
        _generator: Faults,
    ) -> Self {
        todo!()
    }

    /// Whether the transmitter's RF is on.
    pub fn is_transmitting(&self) -> bool {
        todo!()
    }

    /// The simulated backend of the analyzer.
    pub fn sensor(&self, _settings: AnalyzerSettings) -> Box<dyn PowerSensor> {
        todo!()
    }

    /// The simulated backend of the generator.
    pub fn source(&self, _settings: SourceSettings) -> Box<dyn SignalSource> {
        todo!()
    }

    /// The analyzer, speaking the dialect of the built-in profile `model`.
    pub fn analyzer_emulator(&self, _model: &str) -> Result<Box<dyn Emulator>, String> {
        todo!()
    }

    /// The generator, speaking the dialect of `model`: `keysight` or `rohde-schwarz`.
    pub fn generator_emulator(&self, _model: &str) -> Result<Box<dyn Emulator>, String> {
        todo!()
    }
}
