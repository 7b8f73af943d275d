//! The antennas of a measurement.

use std::fmt;

/// Which antenna is on the turntable.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
#[serde(rename_all = "lowercase")]
pub enum Antenna {
    /// The one whose pattern is known.
    Reference,
    /// The antenna under test.
    Aut,
    /// The first of a calibration's unknown antennas. Each has the next as its probe.
    First,
    /// The second.
    Second,
    /// The third.
    Third,
}

impl Antenna {
    /// Every one, in the order in which they are measured.
    pub const ALL: [Self; 5] = [Self::Reference, Self::Aut, Self::First, Self::Second, Self::Third];
    /// Those of a calibration.
    pub const UNKNOWN: [Self; 3] = [Self::First, Self::Second, Self::Third];

    /// Its place among [`Self::UNKNOWN`].
    pub fn number(self) -> Option<usize> {
        Self::UNKNOWN.iter().position(|&it| it == self)
    }

    /// Its name in files and in the environment of a swap command.
    pub fn key(self) -> &'static str {
        match self {
            Self::Reference => "reference",
            Self::Aut => "aut",
            Self::First => "first",
            Self::Second => "second",
            Self::Third => "third",
        }
    }
}

impl fmt::Display for Antenna {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Reference => "reference antenna",
            Self::Aut => "antenna under test",
            Self::First => "first antenna",
            Self::Second => "second antenna",
            Self::Third => "third antenna",
        })
    }
}
