//! The simulated analyzer and generator, and their SCPI emulators.

mod backend;
mod device;
mod line;
mod path;
mod plugin;
mod port;
mod receiver;
mod rssi;
mod scpi;
mod shared;
mod swept;
mod transmitter;

use std::time::Duration;

use quietzone_drivers::Readback;
use quietzone_drivers::clock::Instant;
use quietzone_drivers::receiver::Port;
use quietzone_drivers::sensor::{AnalyzerSettings, PowerSensor};
use quietzone_drivers::source::{SignalSource, SourceSettings};
use quietzone_drivers::swept::Driver;

pub use self::device::SimulatedRadio;
use self::path::Path;
pub use self::port::{Plane, Termination, source_match};
use self::receiver::Receiver;
pub use self::rssi::Rssi;
use self::shared::Shared;
pub use self::shared::{Channel, RadioSettings};
use self::transmitter::Transmitter;
pub use self::transmitter::Waveform;
use super::faults::Faults;
use super::plugin::Plugin;
use super::wire::Emulator;
use crate::units::Dbm;

/// A transmitter and an analyzer with a channel between them. Clones are the same pair.
#[derive(Clone)]
pub struct Radio {
    transmitter: Shared<Transmitter>,
    receiver: Shared<Receiver>,
}

impl Radio {
    pub fn new(
        settings: RadioSettings,
        channel: Channel,
        analyzer: Faults,
        generator: Faults,
    ) -> Self {
        let transmitter = Shared::new(Transmitter::new(&settings, generator));
        let receiver = Receiver::new(&settings, transmitter.clone(), channel, analyzer);
        Self { transmitter, receiver: Shared::new(receiver) }
    }

    /// Whether the transmitter's RF is on.
    pub fn is_transmitting(&self) -> bool {
        self.transmitter.lock().carrier(Instant::now()).is_some()
    }

    /// The most that the transmitter has put out after `since`, however briefly.
    pub fn highest_level(&self, since: Instant) -> Option<Dbm> {
        self.transmitter.lock().highest_level(since)
    }

    /// The analyzer's settings as they truly are, to tell whether they have been restored.
    pub fn analyzer_panel(&self) -> Readback {
        self.receiver.lock().panel.readback()
    }

    /// Puts something on the end of the cable of `port`.
    pub fn terminate(&self, port: Port, termination: Termination) {
        self.receiver.lock().port(port).termination = termination;
    }

    /// Says where the analyzer's own calibration of `port` was made.
    pub fn calibrated_at(&self, port: Port, plane: Plane) {
        self.receiver.lock().port(port).plane = plane;
    }

    /// The simulated backend of the analyzer.
    pub fn sensor(&self, settings: AnalyzerSettings) -> Box<dyn PowerSensor> {
        Box::new(backend::Sensor::new(self.receiver.clone(), settings))
    }

    /// The simulated backend of both as one network analyzer.
    pub fn network(
        &self,
        sweep_time: Duration,
        timeout: Duration,
    ) -> Box<dyn quietzone_drivers::receiver::Receiver> {
        Box::new(backend::Network::new(
            self.receiver.clone(),
            self.transmitter.clone(),
            sweep_time,
            timeout,
        ))
    }

    /// The simulated backend of the generator.
    pub fn source(&self, settings: SourceSettings) -> Box<dyn SignalSource> {
        Box::new(backend::Source::new(self.transmitter.clone(), settings, None))
    }

    /// The analyzer, speaking the dialect of the built-in profile `model`.
    pub fn analyzer_emulator(&self, model: &str) -> Result<Box<dyn Emulator>, String> {
        scpi::analyzer(model, self.receiver.clone())
    }

    /// The analyzer behind a plug-in. One that `has_source` tunes that itself, and gives phase.
    pub fn plugin_emulator(&self, has_source: bool) -> Box<dyn Emulator> {
        let analyzer = plugin::Analyzer { path: self.path(), has_source, frequencies: Vec::new() };
        Plugin::of(analyzer, self.path().faults())
    }

    /// The generator, speaking as `model`: `keysight`, `rohde-schwarz` or `plugin`.
    pub fn generator_emulator(&self, model: &str) -> Result<Box<dyn Emulator>, String> {
        if model == "plugin" {
            let faults = self.transmitter.lock().faults.clone();
            return Ok(Plugin::of(
                plugin::Source { transmitter: self.transmitter.clone(), device: None },
                faults,
            ));
        }
        scpi::generator(model, self.transmitter.clone())
    }

    /// The analyzer that `driver` reads, as one of [`swept_models`] or else the first of them.
    pub fn swept_emulator(
        &self,
        driver: &Driver,
        model: Option<&str>,
    ) -> Result<Box<dyn Emulator>, String> {
        let model = model.unwrap_or(swept_models(driver)[0]);
        match driver {
            Driver::NanoVna => swept::nanovna(model, self.path()),
            Driver::LibreVna => Ok(swept::librevna(self.path())),
            Driver::Hp8753 => swept::hp(model, self.path()),
            Driver::TinySa => swept::tinysa(model, self.path(), true),
            Driver::Scpi(kind, _) => scpi::sweeper(*kind, model, self.path()),
        }
    }

    /// A tinySA that hears the transmitter's one carrier.
    pub fn tinysa_emulator(&self, model: Option<&str>) -> Result<Box<dyn Emulator>, String> {
        swept::tinysa(model.unwrap_or(swept::TINYSAS[0]), self.path(), false)
    }

    /// Has the analyzer hear `device`, or else the transmitter.
    pub fn hear(&self, device: Option<&SimulatedRadio>) {
        self.receiver.lock().transmitter =
            device.map_or(&self.transmitter, |it| &it.transmitter).clone();
    }

    fn path(&self) -> Path {
        Path { transmitter: self.transmitter.clone(), receiver: self.receiver.clone() }
    }
}

/// The models that can be emulated for `driver`.
pub fn swept_models(driver: &Driver) -> Vec<&'static str> {
    match driver {
        Driver::NanoVna => swept::NANOVNAS.into(),
        Driver::LibreVna => vec!["librevna"],
        Driver::Hp8753 => swept::HPS.into(),
        Driver::TinySa => swept::TINYSAS.into(),
        Driver::Scpi(kind, _) => scpi::sweeper_models(*kind),
    }
}
