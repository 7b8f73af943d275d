//! What the files of a folder of results are called.

use std::path::Path;

use crate::formats::SPHERE_FILES;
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
pub(super) const UNCORRECTED: &str = "uncorrected.csv";
pub(super) const GAIN: &str = "gain.csv";
pub(super) const EIRP: &str = "eirp.csv";
pub(super) const ENVELOPE: &str = "envelope.csv";
pub(super) const COVERAGE: &str = "coverage.csv";
pub(super) const NEAR_NOISE_FLOOR: &str = "near_noise_floor.csv";
pub(super) const PLOTS: &str = "plots";
pub(super) const TOUCHSTONE: &str = "touchstone";

const PLOT_STEMS: [&str; 12] = [
    "pattern",
    "echoes",
    "delays",
    "reference",
    "aut",
    "peak-gain",
    "states",
    "coverage",
    "drift",
    "sphere-map",
    "sphere-roll-0",
    "sphere-roll-90",
];

/// The name of the file that holds an antenna's scans.
pub fn scan_file(antenna: Antenna) -> String {
    format!("{}.csv", antenna.key())
}

/// What tells one frequency's files from those of the others.
pub(super) fn suffix(frequency: Hertz) -> String {
    format!("-{frequency}").replace(' ', "")
}

/// Whether a reconstruction makes a file of this name. The scans and the user's files are not such.
pub(super) fn is_result(name: &Path) -> bool {
    let name = name.to_string_lossy();
    let is = |stem: &str, ending: &str| {
        name.strip_prefix(stem).and_then(|rest| rest.strip_suffix(ending)).is_some_and(|middle| {
            let frequency = middle.strip_prefix('-').and_then(|text| text.parse().ok());
            middle == frequency.map(suffix).unwrap_or_default()
        })
    };
    [
        SUMMARY,
        PAGE,
        PATTERN,
        SPHERE,
        KNOWN,
        THROUGH,
        PROBE,
        UNCORRECTED,
        GAIN,
        EIRP,
        ENVELOPE,
        COVERAGE,
        NEAR_NOISE_FLOOR,
    ]
    .contains(&&*name)
        || is("pattern", ".msi")
        || SPHERE_FILES.iter().any(|ending| is("sphere", ending))
        || is(&format!("{PLOTS}/sphere"), ".json")
        || PLOT_STEMS.iter().any(|stem| is(&format!("{PLOTS}/{stem}"), ".svg"))
}
