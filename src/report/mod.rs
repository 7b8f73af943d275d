//! The files that a run leaves for people and scripts.

mod comparison;
mod content;
mod figures;
mod html;
mod json;
pub mod plot;
mod provenance;
mod tables;
mod words;

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::formats;
use crate::pattern::{Antenna, Scan};
use crate::units::Hertz;

pub use comparison::{Compared, Comparison};
pub use content::{CheckReading, Event, Instrument, Measured, NOISE_MARGIN, Report, RunDetails};
pub use json::{Settings, echo_json, metrics_json, reason_json, summary};
pub use words::{in_words, metrics_in_words};

/// The page for people.
pub const PAGE: &str = "report.html";
/// The verdict and figures for scripts.
pub const SUMMARY: &str = "summary.json";
/// The result.
pub const PATTERN: &str = "pattern.csv";
/// The reference antenna's pattern, as it was used.
pub const KNOWN: &str = "known.csv";

const EIRP: &str = "eirp.csv";

/// The name of the file that holds an antenna's scans.
pub fn scan_file(antenna: Antenna) -> String {
    format!("{}.csv", antenna.key())
}

/// Writes every file of a run's folder but the record. Each appears whole or not at all, and
/// `summary.json` comes last.
pub fn write(folder: &Path, report: &Report) -> io::Result<()> {
    let text = |name: &str, text: &str| save(folder, name, |out| out.write_all(text.as_bytes()));
    for (side, antenna) in [Antenna::Reference, Antenna::Aut].into_iter().enumerate() {
        let scans =
            report.results.iter().map(|it| (it.reconstruction.frequency, it.scans()[side].1));
        write_scans(folder, antenna, &scans.collect::<Vec<_>>())?;
    }
    let tables = tables::of(report);
    // One left by an earlier reconstruction would no longer match the pattern.
    if tables.iter().all(|table| table.0 != EIRP) && folder.join(EIRP).exists() {
        fs::remove_file(folder.join(EIRP))?;
    }
    for (name, table) in tables {
        save(folder, name, |out| table(out, report))?;
    }
    let mut page = html::Page::new(report);
    let overview = figures::Overview::of(report);
    for (name, drawing) in overview.named() {
        text(&format!("plots/{name}.svg"), &drawing.svg())?;
    }
    for (index, result) in report.results.iter().enumerate() {
        let (frequency, pattern) =
            (result.reconstruction.frequency, &result.reconstruction.pattern);
        let suffix = match report.has_several_frequencies() {
            true => format!("-{frequency}").replace(' ', ""),
            false => String::new(),
        };
        let figures = figures::Figures::of(report, result);
        for (name, drawing) in figures.named() {
            text(&format!("plots/{name}{suffix}.svg"), &drawing.svg())?;
        }
        page.add(index, &figures);
        let msi =
            formats::msi_text(&report.name, frequency, pattern, &words::standing(report, result));
        text(&format!("pattern{suffix}.msi"), &msi)?;
    }
    text(PAGE, &page.finish(&overview))?;
    write_summary(folder, &summary(report))
}

/// Writes `summary.json` alone.
pub fn write_summary(folder: &Path, summary: &serde_json::Value) -> io::Result<()> {
    save(folder, SUMMARY, |out| writeln!(out, "{summary:#}"))
}

/// Writes `reference.csv` or `aut.csv` alone, for a run that has no result.
pub fn write_scans(folder: &Path, antenna: Antenna, scans: &[(Hertz, &Scan)]) -> io::Result<()> {
    save(folder, &scan_file(antenna), |out| tables::scans(out, scans))
}

/// Writes beside the file and then renames, so that a crash or a full disk leaves no half of one.
fn save(
    folder: &Path,
    name: &str,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let (path, part) = (folder.join(name), folder.join(format!("{name}.part")));
    let write = || {
        fs::create_dir_all(path.parent().unwrap_or(folder))?;
        let mut out = BufWriter::new(File::create(&part)?);
        content(&mut out)?;
        out.into_inner()?.sync_data()?;
        fs::rename(&part, &path)
    };
    write().map_err(|error| {
        // The first error is the one to report.
        let _ = fs::remove_file(&part);
        io::Error::new(error.kind(), format!("cannot write {}: {error}", path.display()))
    })
}

/// Rounded for a file, and never minus zero.
fn rounded(value: f64, digits: i32) -> f64 {
    let scale = 10f64.powi(digits);
    (value * scale).round() / scale + 0.0
}
