//! The units that headings and cells name.

use crate::units::{Decibels, Degrees, Hertz, Millimetres};

/// A half-wave dipole's gain in dBi.
pub(super) const DIPOLE_GAIN: f64 = 2.15;

/// A unit, with its size in degrees, hertz or millimetres.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unit {
    Angle(f64),
    Frequency(f64),
    Length(f64),
    Level(Level),
}

/// What a level is measured in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Level {
    Dbi,
    Dbd,
    /// Decibels against something unstated.
    Db,
    /// A received power in decibels, with the dBm that its zero stands for.
    Dbm(f64),
    /// Linear gain over an isotropic antenna.
    Ratio,
    /// Linear power, with its size in milliwatts.
    Power(f64),
    /// Linear field strength or voltage.
    Amplitude,
}

impl Unit {
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim().trim_end_matches('.').to_lowercase().replace(['µ', 'μ'], "u");
        let level = match text.as_str() {
            "dbi" | "dbic" | "dbil" => Level::Dbi,
            "dbd" => Level::Dbd,
            "db" | "dbr" | "dbc" | "dbfs" | "dbv/m" | "dbuv/m" => Level::Db,
            "dbm" => Level::Dbm(0.0),
            "dbw" => Level::Dbm(30.0),
            // Voltages are across 50 ohms.
            "dbv" => Level::Dbm(13.01),
            "dbmv" => Level::Dbm(-46.99),
            "dbuv" => Level::Dbm(-106.99),
            "w" => Level::Power(1e3),
            "mw" => Level::Power(1.0),
            "uw" => Level::Power(1e-3),
            "nw" => Level::Power(1e-6),
            "v" | "mv" | "uv" | "v/m" | "mv/m" => Level::Amplitude,
            "º" | "˚" | "degs" => return Some(Self::Angle(1.0)),
            "radian" | "radians" => return Self::parse("rad"),
            _ => return Self::of_quantity(&text),
        };
        Some(Self::Level(level))
    }

    fn of_quantity(unit: &str) -> Option<Self> {
        let one = format!("1 {unit}");
        (one.parse().map(|Degrees(size)| Self::Angle(size)))
            .or_else(|_| one.parse().map(|Hertz(size)| Self::Frequency(size)))
            .or_else(|_| one.parse().map(|Millimetres(size)| Self::Length(size)))
            .ok()
    }
}

impl Level {
    pub fn is_absolute(self) -> bool {
        matches!(self, Self::Dbi | Self::Dbd | Self::Ratio)
    }

    pub fn is_linear(self) -> bool {
        matches!(self, Self::Ratio | Self::Power(_) | Self::Amplitude)
    }

    /// In dBi for a gain, and in dBm for a power.
    pub fn decibels(self, value: f64) -> f64 {
        match self {
            Self::Dbi | Self::Db => value,
            Self::Dbd => value + DIPOLE_GAIN,
            Self::Dbm(zero) => value + zero,
            Self::Ratio => Decibels::from_power_ratio(value).0,
            Self::Power(size) => Decibels::from_power_ratio(value * size).0,
            Self::Amplitude => Decibels::from_power_ratio(value * value).0,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Dbi => "dBi",
            Self::Dbd => "dBd",
            Self::Db => "dB",
            Self::Dbm(_) => "received power in decibels",
            Self::Ratio => "linear gain",
            Self::Power(_) => "linear power",
            Self::Amplitude => "linear amplitude",
        }
    }
}
