//! The files that a run leaves for people and scripts.

mod budget;
mod calibration;
mod comparison;
mod content;
mod draft;
mod exports;
mod figures;
mod html;
mod json;
mod names;
pub mod plot;
mod provenance;
mod radio;
mod range;
mod room;
mod rounding;
mod sheet;
mod sphere;
mod states;
mod tables;
mod words;

use std::io;

use crate::formats::TouchstoneFolder;
use crate::pattern::Antenna;
use crate::reconstruct::Sounding;
use names::{PLOTS, TOUCHSTONE};

pub use calibration::Calibration;
pub use comparison::{Compared, Comparison};
pub use content::{
    CheckReading, Event, Failed, Instrument, Measured, NOISE_MARGIN, Report, RunDetails, Unit,
};
pub use draft::{Draft, is_hidden, settle};
pub use json::{Settings, echo_json, metrics_json, reason_json, sounding_json, summary};
pub use names::{KNOWN, PAGE, PATTERN, PROBE, SPHERE, SUMMARY, THROUGH, scan_file};
pub use radio::{signal_in_words, signal_json};
pub use range::in_words as range_in_words;
pub use room::echoes_in_words;
pub use sheet::{Finding, Item, Sheet};
pub use sphere::{SCRIPT as SPHERE_SCRIPT, script_source};
pub use tables::Scan;
pub use words::{in_words, metrics_in_words};

/// Writes every file of a run's folder but the record and the scans. Returns the summary.
pub fn write(draft: &Draft, report: &Report) -> io::Result<serde_json::Value> {
    let plot = |name: &str, text: &str| {
        let name = format!("{PLOTS}/{name}");
        debug_assert!(names::is_result(name.as_ref()), "a later result would leave {name} behind");
        draft.save_text(&name, text)
    };
    for (name, table) in tables::of(report) {
        table.map_or(Ok(()), |table| draft.save(name, |out| table(out, report)))?;
    }
    let mut page = html::Page::new(report);
    let overview = figures::Overview::of(report);
    for (name, drawing) in overview.named() {
        plot(&format!("{name}.svg"), &drawing.svg())?;
    }
    for (index, result) in report.results.iter().enumerate() {
        let suffix = match report.has_several_frequencies() {
            true => names::suffix(result.found.frequency),
            false => String::new(),
        };
        let figures = figures::Figures::of(report, result);
        for (name, drawing) in figures.named() {
            plot(&format!("{name}{suffix}.svg"), &drawing.svg())?;
        }
        if let Some(view) = figures.sphere.as_ref().and_then(|plots| plots.view.as_ref()) {
            plot(&format!("sphere{suffix}.json"), &view.to_string())?;
        }
        page.add(index, &figures);
        exports::write(draft, report, result, &suffix)?;
    }
    draft.save_text(PAGE, &page.finish(&overview))?;
    let summary = summary(report);
    write_summary(draft, &summary).map(|()| summary)
}

/// Writes `summary.json` alone.
pub fn write_summary(draft: &Draft, summary: &serde_json::Value) -> io::Result<()> {
    draft.save(SUMMARY, |out| writeln!(out, "{summary:#}"))
}

/// Writes `reference.csv` or `aut.csv`, and with phase its Touchstone files, holding one line at a
/// time.
pub fn write_scans<'a>(
    draft: &Draft,
    antenna: Antenna,
    lines: impl IntoIterator<Item = io::Result<impl Into<Scan<'a>>>>,
) -> io::Result<()> {
    let mut files = TouchstoneFolder::new(&draft.path(TOUCHSTONE).join(antenna.key()));
    let lines = lines.into_iter().map(|scan| {
        let scan = scan?.into();
        // A Touchstone file's name has no place for a state.
        if scan.state.is_none() { files.add(&scan.line).map(|()| scan) } else { Ok(scan) }
    });
    draft.save(&scan_file(antenna), |out| tables::scans(out, lines))
}

/// Writes the page, the plot and `summary.json` of a room that was only sounded.
pub fn write_sounding(
    draft: &Draft,
    name: &str,
    sounding: &Sounding,
    simulated: bool,
) -> io::Result<()> {
    let plot = room::plot(sounding, &format!("Echoes of {name}"), simulated);
    draft.save_text(&format!("{PLOTS}/delays.svg"), &plot.svg())?;
    draft.save_text(PAGE, &html::sounding(name, sounding, &plot))?;
    write_summary(draft, &sounding_json(name, sounding, simulated))
}

/// Writes the page and `summary.json` of a commissioning.
pub fn write_sheet(draft: &Draft, sheet: &Sheet) -> io::Result<()> {
    draft.save_text(PAGE, &html::document(&sheet.title(), sheet.markup()))?;
    write_summary(draft, &serde_json::json!(sheet))
}
