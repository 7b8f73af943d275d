//! The files that a run leaves for people and scripts.

mod content;

use std::io;
use std::path::Path;

use crate::pattern::{Antenna, Scan};
use crate::units::Hertz;

pub use content::{CheckReading, Event, Instrument, Measured, Report, RunDetails};

/// Writes every file of a run's folder but the record. Each appears whole or not at all.
pub fn write(_folder: &Path, _report: &Report) -> io::Result<()> {
    todo!()
}

/// Writes `reference.csv` or `aut.csv` alone, for a run that has no result.
pub fn write_scans(_folder: &Path, _antenna: Antenna, _scans: &[(Hertz, &Scan)]) -> io::Result<()> {
    todo!()
}

/// The content of `summary.json`.
pub fn summary(_report: &Report) -> serde_json::Value {
    todo!()
}

/// The verdict, reasons and main figures in a few lines for a terminal.
pub fn in_words(_report: &Report) -> String {
    todo!()
}
