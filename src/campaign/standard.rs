//! What the operator connects in place of the antennas, to be read once.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::config::Measurement;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Standard {
    /// The two antennas' cables, joined.
    Through,
}

impl Standard {
    pub const ALL: [Self; 1] = [Self::Through];

    /// Those that a measurement reads before its antennas, in order.
    pub fn needed(measurement: &Measurement) -> Vec<Self> {
        measurement.through.iter().map(|_| Self::Through).collect()
    }

    /// Its name in the record and in the environment of a swap command.
    pub fn key(self) -> &'static str {
        match self {
            Self::Through => "through",
        }
    }

    /// What the operator is to do.
    pub(super) fn order(self, measurement: &Measurement) -> String {
        match measurement.through.as_ref().map(|it| it.attenuation).filter(|it| it.0 > 0.0) {
            Some(loss) => format!(
                "take both cables off the antennas, and join them through the {loss} attenuator"
            ),
            None => "take both cables off the antennas, and join them with an adapter".to_owned(),
        }
    }
}

impl fmt::Display for Standard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.key())
    }
}
