//! The CSV files. They hold no text of the user's, so a spreadsheet finds no formula in them.

use std::io::{self, Write};

use super::content::{Measured, Report, Scale};
use super::{EIRP, KNOWN, PATTERN, rounded};
use crate::pattern::{Pattern, Sample, Scan};
use crate::units::{Degrees, Hertz};

type Table = fn(&mut dyn Write, &Report) -> io::Result<()>;

/// The tables that this report has besides its scans, by file name.
pub(super) fn of(report: &Report) -> Vec<(&'static str, Table)> {
    let mut tables: Vec<(_, Table)> =
        vec![(PATTERN, pattern), ("uncorrected.csv", uncorrected), (KNOWN, known)];
    if report.results.iter().all(|result| matches!(report.scale(result), Scale::Eirp(_))) {
        tables.push((EIRP, eirp));
    }
    if report.results.iter().any(|result| result.noise_floor.is_some()) {
        tables.push(("near_noise_floor.csv", near_noise_floor));
    }
    tables
}

const SCAN_COLUMNS: &str = "frequency_hz,position_mm,angle_deg,power_dbm";

fn reading(frequency: Hertz, sample: &Sample) -> String {
    let (position, angle) = (rounded(sample.position.0, 6), rounded(sample.angle.0, 6));
    format!("{:.0},{position},{angle},{:.4}", frequency.0, sample.power.0)
}

pub(super) fn scans(out: &mut dyn Write, scans: &[(Hertz, &Scan)]) -> io::Result<()> {
    writeln!(out, "{SCAN_COLUMNS}")?;
    scans.iter().try_for_each(|&(frequency, scan)| {
        scan.samples.iter().try_for_each(|sample| writeln!(out, "{}", reading(frequency, sample)))
    })
}

fn near_noise_floor(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    writeln!(out, "antenna,{SCAN_COLUMNS},noise_floor_dbm")?;
    for result in &report.results {
        let Some((floor, limit)) = result.noise_floor.zip(result.noise_limit()) else { continue };
        for (antenna, scan) in result.scans() {
            for sample in scan.samples.iter().filter(|sample| sample.power < limit) {
                let reading = reading(result.reconstruction.frequency, sample);
                writeln!(out, "{},{reading},{:.2}", antenna.key(), floor.0)?;
            }
        }
    }
    Ok(())
}

fn with_band(result: &Measured) -> (Vec<Degrees>, Vec<&Pattern>) {
    let found = &result.reconstruction;
    (scan_angles(result), vec![&found.pattern, &found.low, &found.high])
}

fn pattern(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    patterns(out, report, "gain_dbi,gain_low_dbi,gain_high_dbi", 0.0, with_band)
}

fn eirp(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let input = report.reference_input.unwrap_or_default().0;
    patterns(out, report, "eirp_dbm,eirp_low_dbm,eirp_high_dbm", input, with_band)
}

fn uncorrected(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    patterns(out, report, "gain_dbi", 0.0, |result| {
        (scan_angles(result), vec![&result.reconstruction.uncorrected])
    })
}

fn known(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    patterns(out, report, "gain_dbi", 0.0, |it| (it.known.angles().to_vec(), vec![&it.known]))
}

/// The turntable's own readings, such as 0 to 359, unless they differ from cut to cut.
fn scan_angles(result: &Measured) -> Vec<Degrees> {
    let (scanned, found) = (result.aut.angles(), result.reconstruction.pattern.angles());
    if scanned.len() <= found.len() + 1 { scanned } else { found.to_vec() }
}

fn patterns(
    out: &mut dyn Write,
    report: &Report,
    headings: &str,
    offset: f64,
    columns: fn(&Measured) -> (Vec<Degrees>, Vec<&Pattern>),
) -> io::Result<()> {
    // The headings are fixed and say dBi, so a relative result must say otherwise on every row.
    let is_relative = |result| report.scale(result) == Scale::Relative;
    let marked = report.results.iter().any(is_relative);
    writeln!(out, "frequency_hz,angle_deg,{headings}{}", if marked { ",scale" } else { "" })?;
    for result in &report.results {
        let scale = if is_relative(result) { ",relative" } else { ",absolute" };
        let (angles, patterns) = columns(result);
        for angle in angles {
            write!(out, "{:.0},{}", result.reconstruction.frequency.0, rounded(angle.0, 6))?;
            for pattern in &patterns {
                write!(out, ",{:.4}", pattern.gain_at(angle).0 + offset)?;
            }
            writeln!(out, "{}", if marked { scale } else { "" })?;
        }
    }
    Ok(())
}
