//! What the operator connects in place of the antennas, to be read once.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::record::State;
use crate::config::Measurement;
use crate::pattern::matching::Termination;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Standard {
    /// The two antennas' cables, joined.
    Through,
    /// On the end of the turntable's cable.
    #[serde(untagged)]
    OnePort(Termination),
}

impl Standard {
    pub const ALL: [Self; 4] = [
        Self::OnePort(Termination::Open),
        Self::OnePort(Termination::Short),
        Self::OnePort(Termination::Load),
        Self::Through,
    ];

    /// Those that a measurement reads before its antennas, in order.
    pub fn needed(measurement: &Measurement, state: &State) -> Vec<Self> {
        let terminations =
            measurement.matching.iter().flat_map(|_| state.reflections.terminations());
        let through = measurement.through.iter().map(|_| Self::Through);
        terminations.map(|&it| Self::OnePort(it)).chain(through).collect()
    }

    /// Its name in the record and in the environment of a swap command.
    pub fn key(self) -> &'static str {
        match self {
            Self::Through => "through",
            Self::OnePort(termination) => termination.key(),
        }
    }

    /// What the operator is to do.
    pub(super) fn order(self, measurement: &Measurement) -> String {
        if let (Self::OnePort(termination), Some(matching)) = (self, measurement.matching) {
            return match termination {
                Termination::Open => format!(
                    "make sure that the turntable's cable is on port {} of the analyzer. Screw the open onto its other end, where the antenna goes",
                    matching.port
                ),
                Termination::Short => {
                    "take the open off, and screw the short on in its place".to_owned()
                }
                Termination::Load => {
                    "take the short off, and screw the 50-ohm load on in its place".to_owned()
                }
            };
        }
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
