//! The files that a run leaves for people and scripts.

mod assessment;
mod budget;
mod calibration;
mod comparison;
mod content;
mod cuts;
mod draft;
mod each_frequency;
mod entries;
mod exports;
mod figures;
mod gallery;
mod inventory;
mod json;
mod judgement;
mod matching;
mod names;
mod page;
mod phase;
pub mod plot;
mod radio;
mod range;
mod reasons;
mod room;
mod rounding;
mod sheet;
mod sphere;
mod states;
mod tables;
mod terminal;
mod trends;
mod words;

use std::io;

use crate::formats::TouchstoneFolder;
use crate::pattern::Antenna;
use crate::reconstruct::Sounding;
use assessment::Assessment;
use names::{PLOTS, TOUCHSTONE};

pub use calibration::Calibration;
pub use comparison::{Compared, Comparison};
pub use content::{
    CheckReading, Event, Failed, Instrument, Measured, NOISE_MARGIN, Report, RunDetails, Unit,
};
pub use draft::{Draft, is_hidden, settle};
pub use each_frequency::{packed_plots, unpacked};
pub use entries::complete_summary;
pub use json::{Settings, echo_json, metrics_json, reason_json, sounding_json, summary};
pub use judgement::{Entrant, Judgement};
pub use matching::{Basis, Matches};
pub use names::{
    KNOWN, PAGE, PATTERN, PROBE, SPHERE, SUMMARY, THROUGH, reflection_file, scan_file,
};
pub use page::script_source;
pub use radio::{signal_in_words, signal_json};
pub use range::in_words as range_in_words;
pub use room::echoes_in_words;
pub use sheet::{Finding, Item, Sheet};
pub use sphere::SCRIPT as SPHERE_SCRIPT;
pub use tables::Scan;
pub use terminal::in_words;
pub use words::metrics_in_words;

/// Writes every file of a run's folder but the record and the scans. Returns the summary.
pub fn write(draft: &Draft, report: &Report) -> io::Result<serde_json::Value> {
    for table in tables::TABLES.iter().filter(|it| (it.applies)(report)) {
        draft.save(table.name, |out| (table.write)(out, report))?;
    }
    let all = Assessment::of(report);
    for (stem, drawing) in gallery::of_the_run(&all) {
        draft.save_text(&format!("{PLOTS}/{stem}.svg"), &drawing.svg())?;
    }
    each_frequency::write(draft, report)?;
    draft.save_text(PAGE, &page::of(&all))?;
    let summary = json::of(&all);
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
    matches: Option<&Matches>,
    lines: impl IntoIterator<Item = io::Result<impl Into<Scan<'a>>>>,
) -> io::Result<()> {
    let mut files = TouchstoneFolder::new(&draft.path(TOUCHSTONE).join(antenna.key()));
    if let Some((found, port)) = matches.and_then(|it| Some((it.of(antenna)?, it.port))) {
        files = files.reflecting(found, port)?;
    }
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
    draft.save_text(PAGE, &page::sounding(name, sounding, plot))?;
    write_summary(draft, &sounding_json(name, sounding, simulated))
}

/// Writes the page and `summary.json` of a commissioning.
pub fn write_sheet(draft: &Draft, sheet: &Sheet) -> io::Result<()> {
    draft.save_text(PAGE, &page::document(&sheet.title(), sheet.markup()))?;
    write_summary(draft, &serde_json::json!(sheet))
}
