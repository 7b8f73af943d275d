//! The small commands for setting a rig up: `ports`, `home`, `move` and `power`.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use quietzone_drivers::link;
use serde_json::json;

use super::exit::{self, Done, Failure, Outcome};
use super::signals;
use crate::campaign::Error;
use crate::campaign::manual::{self, Motion};
use crate::config::{Config, Document, RigFile, Role};
use crate::sim::rig::simulate;
use crate::units::{Dbm, Degrees, Hertz, Millimetres};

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
    /// Move an axis, homing it first unless that was done in the last hour of moves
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
        /// Needed if the config names none [default: the config's first]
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
    Roll,
    Polariser,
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
    let (role, key) = match axis {
        Axis::Turntable => (Role::Turntable, "angle_deg"),
        Axis::Slider => (Role::Slider, "position_mm"),
        Axis::Roll => (Role::Roll, "roll_deg"),
        Axis::Polariser => (Role::Polariser, "polarisation_deg"),
    };
    let (rig, control) = (RigFile::load_any(config)?.rig, signals::control()?);
    let motion = match target {
        None => Motion::Home,
        Some((text, vouched)) => {
            let place = match role {
                Role::Slider => text.parse().map(|Millimetres(at)| at),
                _ => text.parse().map(|Degrees(at)| at),
            };
            place
                .map(if vouched { Motion::VouchedTo } else { Motion::To })
                .map_err(Failure::bad_input)?
        }
    };
    let at = manual::drive(&rig, role, motion, &control, simulate)?;
    let (words, value) = (format!("The {role} is at {:.3}", role.shown(at)), json!({ key: at }));
    exit::print(if json { value.to_string() } else { words });
    Ok(())
}

fn power(
    config: &Path,
    frequency: Option<Hertz>,
    count: Option<u64>,
    json: bool,
) -> Result<(), Failure> {
    let mut config = match frequency {
        Some(_) if !Document::read(config)?.table()?.contains_key("frequency") => {
            Config::one_line(&RigFile::load_any(config)?.document, frequency, &["scan"])?
        }
        _ => Config::load(config)?,
    };
    config.rig.simulation.real_time = true;
    let frequency = frequency.unwrap_or(config.measurement.frequencies[0]);
    let in_place = !json && io::stdout().is_terminal();
    let (mut best, mut shown, unit) = (f64::MIN, 0, config.rig.analyzer.level_unit());
    let show = |level: Dbm| {
        (best, shown) = (best.max(level.0), shown + 1);
        let line = match json {
            true => json!({ "frequency_hz": frequency.0 as u64, "power_dbm": level.0 }).to_string(),
            false => format!("{:.2} {unit}   highest {best:.2} {unit}", level.0),
        };
        let mut out = io::stdout();
        let written = if in_place { write!(out, "\r{line}    ") } else { writeln!(out, "{line}") };
        written.and_then(|()| out.flush()).is_ok() && count != Some(shown)
    };
    let outcome = manual::read_power(&config, frequency, &signals::control()?, simulate, show);
    if in_place {
        exit::print("");
    }
    match outcome {
        Ok(()) | Err(Error::Stopped) => Ok(()),
        Err(error) => Err(error.into()),
    }
}
