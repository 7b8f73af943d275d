//! What the files of a folder of results are called.

use crate::pattern::Antenna;
use crate::units::Hertz;

/// The page for people.
pub const PAGE: &str = "report.html";
/// The verdict and figures for scripts.
pub const SUMMARY: &str = "summary.json";
/// The result.
pub const PATTERN: &str = "pattern.csv";
/// The result at every roll and polarisation.
pub const SPHERE: &str = "sphere.csv";
/// What is known of the reference antenna, as it was used.
pub const KNOWN: &str = "known.csv";
/// In place of a reference: what was read with the cables joined, and the probe's gain.
pub const THROUGH: &str = "through.csv";
pub const PROBE: &str = "probe.csv";
/// The plots and exports of each frequency of a wide band.
pub(super) const EACH_FREQUENCY: &str = "each-frequency.zip";
pub(super) const PLOTS: &str = "plots";
pub(super) const TOUCHSTONE: &str = "touchstone";

/// The name of the file that holds an antenna's scans.
pub fn scan_file(antenna: Antenna) -> String {
    format!("{}.csv", antenna.key())
}

/// The name of the file that holds an antenna's calibrated reflection.
pub fn reflection_file(antenna: Antenna) -> String {
    format!("{TOUCHSTONE}/{}.s1p", antenna.key())
}

/// What tells one frequency's files from those of the others.
pub(super) fn suffix(frequency: Hertz) -> String {
    format!("-{frequency}").replace(' ', "")
}
