//! What a network analyzer reads of the wave that comes back to one of its ports.

use std::fmt;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use crate::{Error, ErrorKind};

/// A port of a network analyzer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(try_from = "i64")]
pub enum Port {
    /// The one that sends S21's wave.
    #[default]
    One = 1,
    /// The one that receives it.
    Two,
}

impl TryFrom<i64> for Port {
    type Error = &'static str;

    fn try_from(number: i64) -> Result<Self, Self::Error> {
        match number {
            1 => Ok(Self::One),
            2 => Ok(Self::Two),
            _ => Err("the port must be 1 or 2"),
        }
    }
}

impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (*self as u8).fmt(f)
    }
}

impl Port {
    /// The error of an analyzer that cannot read the reflection here.
    pub fn unreadable(self) -> Error {
        let message = match self {
            Self::One => "the analyzer reads no reflection. Take [match] out of the config",
            Self::Two => {
                "the analyzer reads no reflection at port 2. Put the turntable's cable on port 1 and the probe's on port 2, and set `port = 1` under [match]"
            }
        };
        Error::new(ErrorKind::Refused, message)
    }
}

/// What the analyzer says that it does to a reflection. None says where its calibration was made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Correction {
    /// It does not tell, or its correction is of another kind, such as a normalisation.
    Unknown,
    /// Nothing: the reading is raw.
    Off,
    /// It takes out the port's directivity, source match and tracking.
    OnePort,
}

/// The reflection at a port.
#[derive(Clone, Debug, PartialEq)]
pub struct Reflection {
    /// One for each configured frequency.
    pub values: Vec<Complex64>,
    /// What holds for all of them.
    pub correction: Correction,
}
