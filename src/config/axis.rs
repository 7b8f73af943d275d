//! The table of one axis.

use quietzone_drivers::link::FlowControl;
use quietzone_drivers::motion::{Connection, Protocol, StageSettings, Travel};
use serde::Deserialize;

use super::document::{ConfigError, Reader};
use super::forms::Label;
use super::role::Role;
use crate::units::Seconds;

/// The widest travel, in degrees or millimetres.
const WIDEST: f64 = 1e6;
/// The speed of an axis that is turned by hand, where a simulated motor stands in for the hand.
const BY_HAND: f64 = 30.0;
/// How closely a hand sets a table against a printed scale, in degrees at 95 %.
const BY_EYE: f64 = 1.0;

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum AxisDriver {
    Sim,
    Manual,
    #[serde(alias = "grblhal", alias = "fluidnc")]
    Grbl,
    Zaber,
    Esp300,
    Smc100,
    Rotctld,
    Gs232,
    Emcenter,
    Marlin,
    Plugin,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, bound = "T: Deserialize<'de>, T::Speed: Deserialize<'de>")]
pub struct AxisKeys<T: Travel> {
    driver: AxisDriver,
    port: Option<String>,
    command: Option<Vec<String>>,
    axis: Option<Label>,
    baud: Option<u32>,
    flow_control: Option<FlowControl>,
    terminator: Option<String>,
    timeout: Option<Seconds>,
    speed: Option<T::Speed>,
    limits: Option<Vec<T>>,
    home: Option<bool>,
    scale: Option<f64>,
    offset: Option<T>,
    zero: Option<T>,
    #[serde(default)]
    reversed: bool,
    backlash: Option<T>,
    tolerance: Option<T>,
}

/// What moves an axis.
#[derive(Clone, Debug)]
pub enum Motive {
    Simulated,
    /// The operator, who is asked.
    Hand,
    Controller(Connection),
}

/// An axis. Its numbers are in millimetres for the slider, and otherwise in degrees.
#[derive(Clone, Debug)]
pub struct AxisConfig {
    pub role: Role,
    pub motive: Motive,
    /// `None`: home if the controller can.
    pub home: Option<bool>,
    pub speed: f64,
    pub limits: [f64; 2],
    pub scale: f64,
    pub offset: f64,
    /// Where position 0 was put by aiming. The limits here count from it, unlike those written.
    pub zero: f64,
    pub reversed: bool,
    pub backlash: f64,
    pub tolerance: f64,
}

impl AxisConfig {
    pub fn connection(&self) -> Option<&Connection> {
        match &self.motive {
            Motive::Controller(connection) => Some(connection),
            Motive::Simulated | Motive::Hand => None,
        }
    }

    pub fn is_manual(&self) -> bool {
        matches!(self.motive, Motive::Hand)
    }

    /// False for a manual axis that was given none.
    pub fn has_limits(&self) -> bool {
        !self.is_manual() || self.limits[1] - self.limits[0] < WIDEST
    }

    pub fn stage<T: Travel>(&self) -> StageSettings<T> {
        StageSettings {
            speed: T::speed(self.speed),
            limits: self.limits.map(T::new),
            scale: self.scale,
            offset: T::new(self.offset + self.zero),
            reversed: self.reversed,
            backlash: T::new(self.backlash),
            tolerance: T::new(self.tolerance),
        }
    }

    /// Whether a controller that has just restarted would read `position`.
    pub fn is_origin(&self, position: f64) -> bool {
        (position + self.offset + self.zero).abs() <= self.backlash + 1e-3
    }

    /// The lowest and highest target. Taking up the backlash must fit inside the limits too.
    pub fn reach(&self) -> [f64; 2] {
        [self.limits[0], self.limits[1] - self.backlash]
    }

    /// Fails, in words, unless it can go to `target`.
    pub fn allows(&self, target: f64) -> Result<(), String> {
        let (role, [low, high]) = (self.role, self.reach());
        if (low..=high).contains(&target) {
            return Ok(());
        }
        let [target, low, high] = [target, low, high].map(|it| role.shown(it));
        Err(format!("{target} is outside the {role}'s limits of {low} to {high}"))
    }

    pub(super) fn read<T: Travel>(
        role: Role,
        keys: &AxisKeys<T>,
        reader: &Reader,
    ) -> Result<Self, ConfigError> {
        let key = |key: &str| format!("{}.{key}", role.key());
        let by_hand = keys.driver == AxisDriver::Manual;
        let why = "Marlin cannot tell whether this axis has a home switch, and searches far for one that is not there. Add home = true or home = false";
        reader.require(
            keys.driver != AxisDriver::Marlin || keys.home.is_some(),
            &key("driver"),
            why,
        )?;
        let why = "only a plug-in has a `command`. Set driver = \"plugin\", or remove this key";
        reader.require(
            keys.driver == AxisDriver::Plugin || keys.command.is_none(),
            &key("command"),
            why,
        )?;
        for (name, given) in [("speed", keys.speed.is_some()), ("limits", keys.limits.is_some())] {
            let why = format!("the key `{name}` is missing from this table. Add it");
            reader.require(given || by_hand, role.key(), why)?;
        }
        let limits = match keys.limits.as_deref() {
            None => [-WIDEST / 2.0, WIDEST / 2.0],
            Some(&[low, high]) if low < high && high.value() - low.value() <= WIDEST => {
                [low.value(), high.value()]
            }
            _ => return Err(reader.error(&key("limits"), "give two limits, the lower one first")),
        };
        let speed = keys.speed.map_or(BY_HAND, T::per_second);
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
        let small = |name: &str, given: Option<T>, usual: f64| {
            let fits = |it: T| (0.0..=(limits[1] - limits[0]) / 10.0).contains(&it.value());
            let why =
                format!("`{name}` must be from zero to a tenth of the travel between the limits");
            reader.require(given.is_none_or(fits), &key(name), why)?;
            Ok(given.map_or(usual, T::value))
        };
        let zero = keys.zero.map_or(0.0, T::value);
        let why = "the zero must be within the limits, on an axis that a motor turns";
        let is_usable = !by_hand && role != Role::Slider && (limits[0]..=limits[1]).contains(&zero);
        reader.require(keys.zero.is_none() || is_usable, &key("zero"), why)?;
        Ok(Self {
            role,
            zero,
            home: keys.home,
            speed,
            limits: limits.map(|limit| limit - zero),
            scale,
            offset: keys.offset.map_or(0.0, T::value),
            reversed: keys.reversed,
            backlash: small("backlash", keys.backlash, 0.0)?,
            tolerance: small("tolerance", keys.tolerance, if by_hand { BY_EYE } else { 0.05 })?,
            motive: motive(role, keys, reader)?,
        })
    }
}

fn motive<T: Travel>(
    role: Role,
    keys: &AxisKeys<T>,
    reader: &Reader,
) -> Result<Motive, ConfigError> {
    let key = |key: &str| format!("{}.{key}", role.key());
    let protocol = match keys.driver {
        AxisDriver::Sim => return Ok(Motive::Simulated),
        AxisDriver::Manual => {
            let why = "the operator is asked for true positions, so a manual axis takes no `scale`, `offset` or `reversed`. Remove them";
            let plain = keys.scale.is_none() && keys.offset.is_none() && !keys.reversed;
            return reader.require(plain, &key("driver"), why).map(|()| Motive::Hand);
        }
        AxisDriver::Grbl => Protocol::Grbl,
        AxisDriver::Zaber => Protocol::Zaber,
        AxisDriver::Esp300 => Protocol::Esp300,
        AxisDriver::Smc100 => Protocol::Smc100,
        AxisDriver::Rotctld => Protocol::Rotctld,
        AxisDriver::Gs232 => Protocol::Gs232,
        AxisDriver::Emcenter => Protocol::Emcenter,
        AxisDriver::Marlin => Protocol::Marlin,
        AxisDriver::Plugin => Protocol::Plugin,
    };
    let (endpoint, axis) = if protocol == Protocol::Plugin {
        let given = [
            ("port", keys.port.is_some()),
            ("axis", keys.axis.is_some()),
            ("baud", keys.baud.is_some()),
        ];
        for (name, is_given) in given {
            let why = format!(
                "a plug-in is not told its `{name}`. Put that among the words of its `command`"
            );
            reader.require(!is_given, &key(name), why)?;
        }
        (reader.plugin(role, keys.command.as_ref())?, Some(role.key().to_owned()))
    } else {
        let why =
            "this driver needs a port, like port = \"/dev/ttyUSB0\". `quietzone ports` lists them";
        let port = keys.port.as_ref().ok_or_else(|| reader.error(&key("driver"), why))?;
        let endpoint = port.parse().map_err(|why| reader.error(&key("port"), why))?;
        (endpoint, keys.axis.as_ref().map(ToString::to_string))
    };
    reader.require(keys.baud != Some(0), &key("baud"), "the baud rate must be more than 0")?;
    Ok(Motive::Controller(Connection {
        protocol,
        endpoint,
        axis,
        baud: keys.baud,
        flow_control: keys.flow_control,
        terminator: keys.terminator.clone(),
        timeout: reader.timeout(&key("timeout"), keys.timeout, 2.0)?,
    }))
}
