//! The figures by which a pattern is quoted.

use super::Pattern;
use crate::units::{Decibels, Degrees};

/// The figures by which a pattern is quoted.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Metrics {
    /// The highest gain.
    pub peak_gain: Decibels,
    /// Its direction.
    pub peak_angle: Degrees,
    /// The half-power beamwidth. `None` if the gain never falls by 3 dB.
    pub beamwidth: Option<Degrees>,
    /// The highest side lobe's direction, and its level against the peak. `None` if there is none.
    pub side_lobe: Option<(Degrees, Decibels)>,
    /// The peak over the gain in the opposite direction.
    pub front_to_back: Decibels,
}

impl Metrics {
    /// The metrics of `pattern`.
    pub fn of(_pattern: &Pattern) -> Self {
        todo!()
    }
}
