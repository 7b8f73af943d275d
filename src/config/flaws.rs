//! The `[simulation.flaws]` table: what is wrong with a simulated rig, and raises no error on the wire.

use serde::Deserialize;

use crate::units::{Decibels, Degrees, Hertz};

/// Levels are those of S21: what is received, over what is sent.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Flaws {
    pub leakage: Option<Decibels>,
    pub band_step: Option<BandStep>,
    pub interference: Option<Interference>,
    /// The share of the readings that are spikes, and of the stops at which nothing arrives.
    pub spikes: f64,
    pub dead_sweeps: f64,
    pub phase_reversed: bool,
    /// The level that the receiver reads 1 dB low.
    pub compression: Option<Decibels>,
    /// Whether the antenna under test is off its cable.
    pub unplugged: bool,
    /// What the cable loses for each turn that it is wound up.
    pub flex: Decibels,
    /// How far apart the levels of its connector's tightenings lie.
    pub reconnection: Decibels,
    /// How far the table turns for each degree that it counts.
    pub table_scale: Option<f64>,
    /// Beyond that of `[turntable]`.
    pub backlash: Degrees,
    pub slip: Option<Slip>,
    pub roll_reversed: bool,
    pub polariser_reversed: bool,
    /// Whether the turntable's cable is on another port than `[match]` says.
    pub ports_swapped: bool,
    /// Whether the analyzer was calibrated at its own connector, and not at the cable's end.
    pub calibrated_at_connector: bool,
    /// Whether the wave goes to and fro between the antenna on the turntable and the analyzer's port.
    pub mismatch: bool,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BandStep {
    pub at: Hertz,
    pub level: Decibels,
    #[serde(default)]
    pub phase: Degrees,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Interference {
    pub from: Hertz,
    pub to: Hertz,
    pub level: Decibels,
}

/// Beyond `at`, the table lags by `by`.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Slip {
    pub at: Degrees,
    pub by: Degrees,
}

impl Flaws {
    /// Each number's key and value, with its least, its most and its unit.
    pub(super) fn ranges(&self) -> Vec<(&'static str, f64, f64, f64, &'static str)> {
        let level =
            |key, level: Option<Decibels>| (key, level.unwrap_or_default().0, -200.0, 40.0, "dB");
        vec![
            level("flaws.leakage", self.leakage),
            level("flaws.band_step", self.band_step.map(|it| it.level)),
            level("flaws.interference", self.interference.map(|it| it.level)),
            level("flaws.compression", self.compression),
            ("flaws.spikes", self.spikes, 0.0, 1.0, "of the readings"),
            ("flaws.dead_sweeps", self.dead_sweeps, 0.0, 1.0, "of the stops"),
            ("flaws.flex", self.flex.0, -20.0, 20.0, "dB"),
            ("flaws.reconnection", self.reconnection.0, 0.0, 20.0, "dB"),
            ("flaws.table_scale", self.table_scale.unwrap_or(1.0), -20.0, 20.0, "times"),
            ("flaws.backlash", self.backlash.0, 0.0, 30.0, "deg"),
            ("flaws.slip", self.slip.map_or(0.0, |it| it.by.0), -360.0, 360.0, "deg"),
        ]
    }
}
