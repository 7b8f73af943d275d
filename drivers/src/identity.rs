//! What an instrument says about itself.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

/// Who answered. Two equal identities are taken to be the same instrument, so nothing that can
/// change during a run belongs here.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Identity {
    /// Maker and model.
    pub model: String,
    /// Empty where the instrument does not tell.
    pub serial: String,
    /// Empty where the instrument does not tell.
    pub firmware: String,
}

impl fmt::Display for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.model)?;
        for (label, value) in [("serial", &self.serial), ("firmware", &self.firmware)] {
            if !value.is_empty() {
                write!(f, ", {label} {value}")?;
            }
        }
        Ok(())
    }
}

/// Settings as the instrument reported them: name to value with its unit.
pub type Readback = BTreeMap<String, String>;
