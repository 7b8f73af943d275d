//! The wave that goes to and fro between an antenna and the port at its cable's other end.

use quietzone_units::Decibels;

use crate::budget::Source;
use crate::tuning::interval::{ASSUMED_ANTENNA_MATCH, ASSUMED_SOURCE_MATCH};

/// What is known of the reflections at the turntable's connector. Each is a magnitude, from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mismatch {
    /// Of the antenna under test.
    pub antenna: f64,
    /// Of what it is compared with, such as the reference antenna.
    pub other: Option<f64>,
    /// Looking into the cable, and where that figure comes from.
    pub cable: Option<(f64, Source)>,
}

impl Mismatch {
    /// Each reading is multiplied by 1 / |1 − Γₛ Γ|, and the phase of Γₛ Γ may be any. So the ratio of two
    /// has the relative variance |Γₛ|² (|Γ₁|² + |Γ₂|²) / 2.
    pub(crate) fn variance(self) -> (Source, f64) {
        let size = |loss: Decibels| loss.amplitude_ratio().recip();
        let (cable, source) = self.cable.unwrap_or((size(ASSUMED_SOURCE_MATCH), Source::Assumed));
        let antennas = self.antenna.hypot(self.other.unwrap_or(size(ASSUMED_ANTENNA_MATCH)));
        (source, (cable * antennas).powi(2) / 2.0)
    }
}
