//! From two scans and a known pattern to the echo-free pattern.

pub mod baselines;
mod outcome;
mod paper;

use crate::pattern::{Pattern, Scan};
use crate::units::{Decibels, Hertz};

pub use outcome::{Echo, Reason, Reconstruction, Survey, Verdict};
pub use paper::{Gate, Window};

/// How the echoes are removed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// Chooses among the others, or blends them, by the evidence in the data.
    #[default]
    Auto,
    /// The published method: average over positions, then deconvolve by the reference.
    Paper,
    /// Fits a non-negative echo profile to the averaged power.
    Power,
    /// Fits the ripple along the slider as a sum of waves.
    Coherent,
}

impl Method {
    /// Its name in configs and results.
    pub fn key(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Paper => "paper",
            Self::Power => "power",
            Self::Coherent => "coherent",
        }
    }
}

/// Choices for a reconstruction. The defaults suit most scans.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The method.
    pub method: Method,
    /// The window over positions, for [`Method::Paper`].
    pub window: Window,
    /// The gate, for [`Method::Paper`].
    pub gate: Gate,
    /// How far the known pattern may be off, at 95 %. It widens the band.
    pub known_uncertainty: Option<Decibels>,
}

/// Why the scans cannot be reconstructed at all.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ReconstructError(String);

/// The echo-free pattern of the antenna under test. Its scan may cover only some of the
/// reference's positions. The same input always gives the same result.
pub fn reconstruct(
    _reference: &Scan,
    _aut: &Scan,
    _known: &Pattern,
    _frequency: Hertz,
    _options: &Options,
) -> Result<Reconstruction, ReconstructError> {
    todo!()
}

/// What the reference's scan alone tells about the room.
pub fn survey(
    _reference: &Scan,
    _known: &Pattern,
    _frequency: Hertz,
) -> Result<Survey, ReconstructError> {
    todo!()
}
