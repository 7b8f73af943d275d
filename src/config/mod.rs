//! The TOML config: what to measure, and on which rig.
//!
//! `run` takes both from one file. The daemon takes the rig from its own file and the measurement
//! from a submission, which can therefore name no port, limit or command.

mod analyzer;
mod axis;
mod commissioned;
mod daemon;
mod device;
mod document;
pub mod faults;
pub mod flaws;
mod forms;
mod frequencies;
mod generator;
mod golden;
mod keys;
mod limits;
mod load;
mod matching;
mod measurement;
mod mistake;
mod phase_limits;
pub mod radio;
mod reference;
mod review;
mod rig;
mod role;
mod scan;
mod simulation;
#[cfg(test)]
mod tests;
mod through;
mod unit;

pub use analyzer::Analyzer;
pub use axis::{AxisConfig, Motive};
pub use commissioned::with_commissioned;
pub use daemon::DaemonSettings;
pub(crate) use daemon::{Body, Channel, Occasion, Recipient, read_token};
pub use device::{Device, Setter};
pub use document::{Document, MAX_CONFIG_BYTES};
pub use frequencies::Spectrum;
pub use generator::Generator;
pub use golden::{GOLDEN_FILES, golden_file};
pub use load::{Config, RigFile, describes_measurement, pack};
pub use matching::{Guidance, Matching};
pub use measurement::{Measurement, Watch};
pub use mistake::ConfigError;
pub use reference::Reference;
pub use rig::{RigConfig, Swap};
pub use role::Role;
pub use scan::{Mode, Positions};
pub use through::{Through, Unknown};
