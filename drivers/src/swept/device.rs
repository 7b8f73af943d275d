//! What a protocol has to do. Segments, and starting afresh after a fault, are done for it.

use std::fmt;
use std::ops::RangeInclusive;
use std::time::Duration;

use async_trait::async_trait;
use num_complex::Complex64;

use super::span::Span;
use crate::receiver::{Correction, Port};
use crate::units::{Dbm, Decibels, Hertz};
use crate::{Error, ErrorKind, Identity, Readback, Result};

/// The entry of a readback that tells whether the device corrects its readings, and how.
pub const CALIBRATION: &str = "calibration";
/// No passive path gives more than 1. This leaves room for an amplifier, and stops wild numbers.
pub(super) const LARGEST_S21: f64 = 1e3;
pub(super) const NO_BANDWIDTH: &str =
    "this analyzer takes no `bandwidth` from a computer, so it is used as it is set";

/// How a sweeping analyzer is set up. `None` keeps a setting as the user had it.
#[derive(Clone, Debug)]
pub struct SweepSettings {
    /// The IF or resolution bandwidth.
    pub bandwidth: Option<Hertz>,
    /// The level of its own source.
    pub level: Option<Dbm>,
    /// RF is never switched on while the level, as read back, is above this.
    pub max_level: Dbm,
    /// A spectrum analyzer's input attenuation.
    pub attenuation: Option<Decibels>,
    /// The top of a spectrum analyzer's display.
    pub reference_level: Option<Dbm>,
    /// Allowed on top of the sweep time.
    pub timeout: Duration,
}

impl SweepSettings {
    /// Keeps every setting, under a ceiling of 0 dBm.
    pub fn leaving_all(timeout: Duration) -> Self {
        let (bandwidth, level, attenuation, reference_level) = (None, None, None, None);
        Self { bandwidth, level, max_level: Dbm(0.0), attenuation, reference_level, timeout }
    }

    pub(super) fn allow(&self, level: Dbm) -> Result<Dbm> {
        if level <= self.max_level {
            return Ok(level);
        }
        let message = format!(
            "the analyzer's level of {level} is above the ceiling of {}, so nothing is measured. Set a lower `level` or raise `max_level` under [analyzer]",
            self.max_level
        );
        Err(Error::new(ErrorKind::Refused, message))
    }
}

/// What a network analyzer's sweep gives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Parameter {
    #[default]
    S21,
    Reflection(Port),
}

impl Parameter {
    pub fn name(self) -> &'static str {
        match self {
            Self::S21 => "S21",
            Self::Reflection(Port::One) => "S11",
            Self::Reflection(Port::Two) => "S22",
        }
    }
}

impl fmt::Display for Parameter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// What `set_up` and `prepare` found.
#[derive(Clone, Debug, Default)]
pub(super) struct Findings {
    pub readback: Readback,
    /// What a technician should know before relying on it.
    pub warnings: Vec<String>,
}

impl Findings {
    pub fn record(&mut self, name: &str, value: impl ToString) {
        self.readback.insert(name.to_owned(), value.to_string());
    }

    pub fn warn(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}

/// A device that sweeps. After a method has failed or been dropped, the next call is `connect`.
/// `save`, `restore` and `transmit(false)` need nothing more; the others follow `set_up`.
#[async_trait]
pub(super) trait Sweeper: Send {
    /// Opens the link afresh, gets in step and identifies the device. Changes no setting.
    async fn connect(&mut self) -> Result<Identity>;
    fn close(&mut self);
    /// The user's own settings.
    async fn save(&mut self) -> Result<Readback>;
    /// Puts back what `save` returned, which may have come through a file.
    async fn restore(&mut self, saved: &Readback) -> Result<()>;
    /// Sets up all that the sweeps within `range` share. Selects S21, and leaves RF off if it can.
    async fn set_up(&mut self, range: [Hertz; 2], findings: &mut Findings) -> Result<()>;
    /// How many points one sweep may have.
    fn points(&self) -> RangeInclusive<usize>;
    /// Makes sure that it can sweep `span`, and returns its own frequencies for it.
    async fn prepare(&mut self, span: Span, findings: &mut Findings) -> Result<Vec<Hertz>>;
    /// Switches its source, if it can.
    async fn transmit(&mut self, _on: bool) -> Result<()> {
        Ok(())
    }
    /// Whether it can read the reflection at `port`.
    fn reflects(&self, _port: Port) -> bool {
        false
    }
    /// Makes `sweep` give `parameter`, which is S21 or a reflection that it can read.
    async fn select(&mut self, _parameter: Parameter) -> Result<()> {
        Ok(())
    }
    /// What it did to the reflection at `port`, in the sweep that it has just made.
    async fn correction(&mut self, _port: Port) -> Result<Correction> {
        Ok(Correction::Unknown)
    }
    /// One whole sweep, begun after this call: the selected parameter, or else the square root of milliwatts.
    async fn sweep(&mut self, span: Span) -> Result<Vec<Complex64>>;
    fn has_phase(&self) -> bool;
    /// Whether `transmit` does anything.
    fn has_switch(&self) -> bool {
        false
    }
}

/// The field that a level stands for.
pub(super) fn amplitude(level: Dbm) -> Complex64 {
    Complex64::from(level.milliwatts().sqrt())
}
