//! The small commands for setting a rig up: `ports`, `home`, `move` and `power`.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use quietzone_drivers::link;
use serde_json::json;

use super::exit::{self, Done, Failure, Outcome};
use super::signals;
use crate::campaign::Error;
use crate::campaign::manual::{self, Motion};
use crate::config::{Config, RigFile};
use crate::units::{Dbm, Hertz};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List this computer's serial ports
    Ports,
    /// Home an axis
    Home {
        /// A config that describes the rig
        config: PathBuf,
        axis: Axis,
    },
    /// Move an axis, after homing it if its config says so
    Move {
        /// A config that describes the rig
        config: PathBuf,
        axis: Axis,
        /// Where to, such as "30 deg" or "25 mm"
        #[arg(allow_hyphen_values = true)]
        position: String,
        /// The axis truly is where its controller says, although that has restarted
        #[arg(long)]
        trust_position: bool,
    },
    /// Show the received power until Ctrl-C, for aiming the antennas
    Power {
        /// The campaign's TOML file
        config: PathBuf,
        /// [default: the config's first]
        #[arg(long)]
        frequency: Option<Hertz>,
        /// End after this many readings
        #[arg(long, value_parser = clap::value_parser!(u64).range(1..))]
        count: Option<u64>,
    },
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Axis {
    Turntable,
    Slider,
}

pub fn run(command: Command, json: bool) -> Outcome {
    match command {
        Command::Ports => ports(json),
        Command::Home { config, axis } => drive(&config, axis, None, json)?,
        Command::Move { config, axis, position, trust_position } => {
            drive(&config, axis, Some((&position, trust_position)), json)?
        }
        Command::Power { config, frequency, count } => power(&config, frequency, count, json)?,
    }
    Ok(Done::Good)
}

fn ports(json: bool) {
    let ports = link::serial_ports();
    if json {
        let entry = |port: &link::SerialPort| json!({ "port": port.path, "stable_name": port.stable_name, "description": port.description });
        return exit::print(format_args!(
            "{:#}",
            json!(ports.iter().map(entry).collect::<Vec<_>>())
        ));
    }
    if ports.is_empty() {
        exit::tell("There is no serial port. Check the USB cable, and that the controller is on");
    }
    for port in ports {
        exit::print(format_args!("{}  {}", port.path, port.description));
        port.stable_name
            .iter()
            .for_each(|name| exit::print(format_args!("  stays the same as {name}")));
    }
}

fn drive(
    config: &Path,
    axis: Axis,
    target: Option<(&str, bool)>,
    json: bool,
) -> Result<(), Failure> {
    fn motion<T: FromStr<Err: Display>>(
        target: Option<(&str, bool)>,
    ) -> Result<Motion<T>, Failure> {
        let Some((text, vouched)) = target else { return Ok(Motion::Home) };
        text.parse()
            .map(if vouched { Motion::VouchedTo } else { Motion::To })
            .map_err(Failure::bad_input)
    }
    let (rig, control) = (RigFile::load_any(config)?.rig, signals::control()?);
    let (words, value) = match axis {
        Axis::Turntable => {
            let angle = manual::drive_turntable(&rig, motion(target)?, &control)?;
            (format!("The turntable is at {angle:.3}"), json!({ "angle_deg": angle.0 }))
        }
        Axis::Slider => {
            let position = manual::drive_slider(&rig, motion(target)?, &control)?;
            (format!("The slider is at {position:.3}"), json!({ "position_mm": position.0 }))
        }
    };
    exit::print(if json { value.to_string() } else { words });
    Ok(())
}

fn power(
    config: &Path,
    frequency: Option<Hertz>,
    count: Option<u64>,
    json: bool,
) -> Result<(), Failure> {
    let mut config = Config::load(config)?;
    config.rig.simulation.real_time = true;
    let frequency = frequency.unwrap_or(config.measurement.frequencies[0]);
    let in_place = !json && io::stdout().is_terminal();
    let (mut best, mut shown) = (f64::MIN, 0);
    let show = |level: Dbm| {
        (best, shown) = (best.max(level.0), shown + 1);
        let line = match json {
            true => json!({ "frequency_hz": frequency.0 as u64, "power_dbm": level.0 }).to_string(),
            false => format!("{level:.2}   highest {:.2}", Dbm(best)),
        };
        let mut out = io::stdout();
        let written = if in_place { write!(out, "\r{line}    ") } else { writeln!(out, "{line}") };
        written.and_then(|()| out.flush()).is_ok() && count != Some(shown)
    };
    let outcome = manual::read_power(&config, frequency, &signals::control()?, show);
    if in_place {
        exit::print("");
    }
    match outcome {
        Ok(()) | Err(Error::Stopped) => Ok(()),
        Err(error) => Err(error.into()),
    }
}
