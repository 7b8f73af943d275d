//! The rig: instruments, limits and commands.

use std::path::PathBuf;
use std::time::Duration;

use quietzone_drivers::link::Endpoint;
use quietzone_drivers::motion::{Connection, Controllers, Protocol, StageSettings, Travel};
use quietzone_drivers::sensor::{AnalyzerSettings, Profile};
use quietzone_drivers::source::SourceSettings;

use super::ConfigError;
use super::document::Reader;
use super::keys::{
    AnalyzerDriver, AnalyzerKeys, AxisDriver, AxisKeys, GeneratorDriver, GeneratorKeys, Keys,
};
use crate::formats;
use crate::sim::rig::SimulationSettings;
use crate::units::{Dbm, Degrees, Hertz, Millimetres, Seconds};

const SCPI_PORT: u16 = 5025;

/// The instruments, and how to recover from their faults.
#[derive(Clone, Debug)]
pub struct RigConfig {
    pub turntable: AxisConfig<Degrees>,
    pub slider: AxisConfig<Millimetres>,
    pub analyzer: Analyzer,
    pub generator: Option<Generator>,
    pub swap: Option<Swap>,
    /// How long a passing fault is waited out.
    pub patience: Duration,
    pub simulation: SimulationSettings,
}

#[derive(Clone, Debug)]
pub struct AxisConfig<T: Travel> {
    /// `None` is the simulated backend.
    pub connection: Option<Connection>,
    pub stage: StageSettings<T>,
    /// `None`: home if the controller can.
    pub home: Option<bool>,
}

#[derive(Clone, Debug)]
pub enum Analyzer {
    Simulated {
        model: Option<String>,
        settings: AnalyzerSettings,
    },
    Scpi {
        endpoint: Endpoint,
        model: Option<String>,
        profile: Option<Box<Profile>>,
        settings: AnalyzerSettings,
    },
    Command {
        words: Vec<String>,
        folder: PathBuf,
        timeout: Duration,
    },
}

impl Analyzer {
    /// `None` for a sensor that is no spectrum analyzer.
    pub fn settings(&self) -> Option<&AnalyzerSettings> {
        match self {
            Self::Simulated { settings, .. } | Self::Scpi { settings, .. } => Some(settings),
            Self::Command { .. } => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Generator {
    /// `None` is the simulated backend.
    pub endpoint: Option<Endpoint>,
    pub settings: SourceSettings,
}

/// The program that mounts an antenna.
#[derive(Clone, Debug)]
pub struct Swap {
    pub words: Vec<String>,
    pub folder: PathBuf,
    pub timeout: Duration,
}

impl RigConfig {
    pub(super) fn read(keys: &Keys, reader: &mut Reader) -> Result<Self, ConfigError> {
        let turntable = axis("turntable", table(&keys.turntable, "turntable", reader)?, reader)?;
        let slider = axis("slider", table(&keys.slider, "slider", reader)?, reader)?;
        let mut controllers = Controllers::default();
        for (name, connection) in
            [("turntable", &turntable.connection), ("slider", &slider.connection)]
        {
            if let Some(connection) = connection {
                controllers
                    .axis(connection)
                    .map_err(|why| reader.error(&format!("{name}.axis"), why))?;
            }
        }
        let swap = match &keys.swap {
            Some(swap) => Some(Swap {
                words: command("swap.command", Some(&swap.command), reader)?,
                folder: reader.document.folder.clone(),
                timeout: timeout("swap.timeout", swap.timeout, 3600.0, reader)?,
            }),
            None => None,
        };
        if let Err((key, why)) = keys.simulation.check() {
            return Err(reader.error(&format!("simulation.{key}"), why));
        }
        Ok(Self {
            turntable,
            slider,
            analyzer: analyzer(table(&keys.analyzer, "analyzer", reader)?, reader)?,
            generator: keys.generator.as_ref().map(|keys| generator(keys, reader)).transpose()?,
            swap,
            patience: time("recovery.patience", keys.recovery.patience, 1800.0, reader)?,
            simulation: keys.simulation.clone(),
        })
    }

    /// Where its real instruments are.
    pub fn endpoints(&self) -> Vec<&Endpoint> {
        let axes = [&self.turntable.connection, &self.slider.connection];
        let mut endpoints: Vec<_> = axes.into_iter().flatten().map(|axis| &axis.endpoint).collect();
        if let Analyzer::Scpi { endpoint, .. } = &self.analyzer {
            endpoints.push(endpoint);
        }
        endpoints.extend(self.generator.iter().flat_map(|generator| &generator.endpoint));
        endpoints
    }

    /// Whether one controller drives both axes.
    pub fn axes_share_a_port(&self) -> bool {
        let axes = self.turntable.connection.as_ref().zip(self.slider.connection.as_ref());
        axes.is_some_and(|(a, b)| a.endpoint.to_string() == b.endpoint.to_string())
    }

    /// Whether a result would be anything but a measurement of a real antenna.
    pub fn is_simulated(&self) -> bool {
        self.simulation.emulated
            || self.turntable.connection.is_none()
            || self.slider.connection.is_none()
            || matches!(self.analyzer, Analyzer::Simulated { .. })
    }

    /// Whether time may pass as fast as it can be computed.
    pub fn has_virtual_clock(&self) -> bool {
        !self.simulation.real_time
            && self.endpoints().iter().all(|endpoint| matches!(endpoint, Endpoint::InProcess(..)))
            && !matches!(self.analyzer, Analyzer::Command { .. })
    }
}

fn table<'a, T>(keys: &'a Option<T>, name: &str, reader: &Reader) -> Result<&'a T, ConfigError> {
    keys.as_ref().ok_or_else(|| {
        reader
            .error(name, format!("there is no [{name}] table. `quietzone init` writes an example"))
    })
}

/// A wait, which may be zero.
pub(super) fn time(
    key: &str,
    given: Option<Seconds>,
    usual: f64,
    reader: &Reader,
) -> Result<Duration, ConfigError> {
    let time = given.unwrap_or(Seconds(usual));
    reader.require(
        (0.0..=7.0 * 86400.0).contains(&time.0),
        key,
        "a time must be from 0 s to 7 days",
    )?;
    Ok(time.duration())
}

fn timeout(
    key: &str,
    given: Option<Seconds>,
    usual: f64,
    reader: &Reader,
) -> Result<Duration, ConfigError> {
    let time = time(key, given, usual, reader)?;
    reader.require(!time.is_zero(), key, "this time must be more than 0 s")?;
    Ok(time)
}

fn command(
    key: &str,
    words: Option<&Vec<String>>,
    reader: &Reader,
) -> Result<Vec<String>, ConfigError> {
    words.filter(|words| words.first().is_some_and(|word| !word.is_empty())).cloned().ok_or_else(
        || {
            reader.error(
                key,
                "name the program and its arguments, like command = [\"./program\", \"-x\"]",
            )
        },
    )
}

fn axis<T: Travel>(
    name: &str,
    keys: &AxisKeys<T>,
    reader: &Reader,
) -> Result<AxisConfig<T>, ConfigError> {
    let key = |key: &str| format!("{name}.{key}");
    let limits = match keys.limits[..] {
        [low, high] if low < high && (high.value() - low.value()) <= 1e6 => [low, high],
        _ => return Err(reader.error(&key("limits"), "give two limits, the lower one first")),
    };
    let speed = T::per_second(keys.speed);
    let why = format!("the speed must be from {0} to {1} a second", T::new(1e-3), T::new(1e6));
    reader.require((1e-3..=1e6).contains(&speed), &key("speed"), why)?;
    reader.require(
        keys.driver != AxisDriver::Zaber || keys.scale.is_some(),
        &key("driver"),
        "a Zaber stage counts microsteps. Add `scale`: the microsteps in one degree or millimetre, from its data sheet",
    )?;
    let scale = keys.scale.unwrap_or(1.0);
    let why = "the scale must be a positive number. To turn the other way, set reversed = true";
    reader.require((1e-9..=1e9).contains(&scale), &key("scale"), why)?;
    let span = limits[1].value() - limits[0].value();
    let small = |name: &str, given: Option<T>, usual: f64| {
        let value = given.unwrap_or(T::new(usual));
        let why = format!("`{name}` must be from zero to a tenth of the travel between the limits");
        reader
            .require(
                given.is_none() || (0.0..=span / 10.0).contains(&value.value()),
                &key(name),
                why,
            )
            .map(|()| value)
    };
    let stage = StageSettings {
        speed: keys.speed,
        limits,
        scale,
        offset: keys.offset.unwrap_or(T::new(0.0)),
        reversed: keys.reversed,
        backlash: small("backlash", keys.backlash, 0.0)?,
        tolerance: small("tolerance", keys.tolerance, 0.05)?,
    };
    let protocol = match keys.driver {
        AxisDriver::Sim => return Ok(AxisConfig { connection: None, stage, home: keys.home }),
        AxisDriver::Grbl => Protocol::Grbl,
        AxisDriver::Zaber => Protocol::Zaber,
        AxisDriver::Esp300 => Protocol::Esp300,
        AxisDriver::Smc100 => Protocol::Smc100,
        AxisDriver::Rotctld => Protocol::Rotctld,
        AxisDriver::Gs232 => Protocol::Gs232,
        AxisDriver::Emcenter => Protocol::Emcenter,
    };
    let port = keys.port.as_ref().ok_or_else(|| {
        let why =
            "this driver needs a port, like port = \"/dev/ttyUSB0\". `quietzone ports` lists them";
        reader.error(&key("driver"), why)
    })?;
    reader.require(keys.baud != Some(0), &key("baud"), "the baud rate must be more than 0")?;
    let connection = Connection {
        protocol,
        endpoint: port.parse().map_err(|why| reader.error(&key("port"), why))?,
        axis: keys.axis.as_ref().map(ToString::to_string),
        baud: keys.baud,
        flow_control: keys.flow_control,
        terminator: keys.terminator.clone(),
        timeout: timeout(&key("timeout"), keys.timeout, 2.0, reader)?,
    };
    Ok(AxisConfig { connection: Some(connection), stage, home: keys.home })
}

fn address(table: &str, given: Option<&str>, reader: &Reader) -> Result<Endpoint, ConfigError> {
    let text = given.ok_or_else(|| {
        let why = "this driver needs an address, like address = \"192.0.2.7:5025\"";
        reader.error(&format!("{table}.driver"), why)
    })?;
    let text = text.trim().trim_start_matches("tcp://");
    let whole = if text.contains(':') { text.to_owned() } else { format!("{text}:{SCPI_PORT}") };
    Endpoint::tcp(&whole).map_err(|why| reader.error(&format!("{table}.address"), why))
}

fn analyzer(keys: &AnalyzerKeys, reader: &mut Reader) -> Result<Analyzer, ConfigError> {
    let settings = AnalyzerSettings {
        rbw: keys.rbw.unwrap_or(Hertz(10e3)),
        sweep_time: timeout("analyzer.sweep_time", keys.sweep_time, 0.02, reader)?,
        reference_level: keys.reference_level,
        attenuation: keys.attenuation,
        search_span: keys.search_span.unwrap_or(Hertz(5e6)),
        timeout: timeout("analyzer.timeout", keys.timeout, 5.0, reader)?,
    };
    reader.require(settings.rbw.0 >= 1.0, "analyzer.rbw", "the bandwidth must be 1 Hz or more")?;
    let why = "the span must be 0 Hz, for no search, or more";
    reader.require(settings.search_span.0 >= 0.0, "analyzer.search_span", why)?;
    let model = keys.model.clone();
    let profile = match (&model, &keys.profile) {
        (Some(_), Some(_)) => {
            return Err(reader.error("analyzer.profile", "give `model` or `profile`, not both"));
        }
        (Some(model), None) => {
            Some(Profile::built_in(model).map_err(|why| reader.error("analyzer.model", why))?)
        }
        (None, Some(name)) => {
            let profile = reader.file(name).and_then(|bytes| {
                let text = formats::decode(name, &bytes).map_err(|error| error.to_string())?;
                Profile::parse(&text).map_err(|why| format!("{name}: {why}"))
            });
            Some(profile.map_err(|why| reader.error("analyzer.profile", why))?)
        }
        (None, None) => None,
    };
    Ok(match keys.driver {
        AnalyzerDriver::Sim => Analyzer::Simulated { model, settings },
        AnalyzerDriver::Scpi => {
            let endpoint = address("analyzer", keys.address.as_deref(), reader)?;
            Analyzer::Scpi { endpoint, model, profile: profile.map(Box::new), settings }
        }
        AnalyzerDriver::Command => Analyzer::Command {
            words: command("analyzer.command", keys.command.as_ref(), reader)?,
            folder: reader.document.folder.clone(),
            timeout: settings.timeout,
        },
    })
}

fn generator(keys: &GeneratorKeys, reader: &Reader) -> Result<Generator, ConfigError> {
    let (level, max_level) = (keys.level, keys.max_level.unwrap_or(Dbm(0.0)));
    let why = format!(
        "{level} is above the ceiling of {max_level}. Lower it, or raise `max_level` if the antennas and the analyzer can take it"
    );
    reader.require(level <= max_level, "generator.level", why)?;
    let settings = SourceSettings {
        level,
        max_level,
        settle: time("generator.settle", keys.settle, 0.02, reader)?,
        timeout: timeout("generator.timeout", keys.timeout, 5.0, reader)?,
    };
    let endpoint = match keys.driver {
        GeneratorDriver::Sim => None,
        GeneratorDriver::Scpi => Some(address("generator", keys.address.as_deref(), reader)?),
    };
    Ok(Generator { endpoint, settings })
}
