//! Writing a run's readings and results.

use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::Duration;
use std::{io, thread};

use serde_json::json;

use super::analysis::{self, Finished};
use super::calibration::calibration;
use super::readings::Readings;
use super::survey::survey;
use crate::campaign::control::Control;
use crate::campaign::error::Error;
use crate::campaign::record::Record;
use crate::campaign::stored::{self, unreadable};
use crate::config::Config;
use crate::disk;
use crate::pattern::Antenna;
use crate::reconstruct::Options;
use crate::report::{self, Draft, Report, Scan};

/// How often a stop is looked for while the results are made.
const WATCH: Duration = Duration::from_millis(50);
/// The scans of a list of up to so many frequencies are written one frequency after another.
const SHORT_LIST: usize = 201;

fn unwritten(why: io::Error) -> Error {
    Error::paused(format!("{why}. The record is intact. {}", disk::remedy(why.kind())))
}

/// Writes the scans, holding one line at a time. Returns the names of their tables.
fn write_scans(
    readings: &Readings<'_>,
    draft: &Draft,
    control: &Control,
) -> io::Result<Vec<String>> {
    let spectrum = &readings.config.measurement.spectrum;
    let points = spectrum.frequencies.len();
    let width = if spectrum.is_swept() || points > SHORT_LIST { points } else { 1 };
    let mut files = Vec::new();
    for antenna in Antenna::ALL {
        let keys = readings.keys(antenna);
        let parts =
            (0..points).step_by(width).flat_map(|first| keys.iter().map(move |&key| (key, first)));
        let states = readings.state.channels(antenna).into_iter().enumerate();
        let parts = states.flat_map(|state| parts.clone().map(move |part| (state, part)));
        let lines = parts.take_while(|_| !control.is_stopped()).flat_map(
            |((channel, state), (key, first))| match readings.line(
                key,
                channel,
                first..first + width,
            ) {
                Ok(lines) => lines.into_iter().map(|line| Ok(Scan { line, state })).collect(),
                Err(why) => vec![Err(io::Error::other(why))],
            },
        );
        let mut lines = lines.peekable();
        if lines.peek().is_some() {
            report::write_scans(
                draft,
                antenna,
                readings.reflected.as_ref().map(|it| &it.matches),
                lines,
            )?;
            files.push(report::scan_file(antenna));
        }
    }
    Ok(files)
}

/// What `export` wrote.
pub struct Exported {
    pub files: Vec<PathBuf>,
    /// How many stops were damaged, and left out.
    pub lost: usize,
}

/// Writes whatever readings the run in `folder` has, however far it came: beside its record, or
/// into `out`. Only there are those of a damaged record written, so that they replace no whole ones.
pub fn export(folder: &Path, out: Option<&Path>) -> Result<Exported, Error> {
    let damaged = |why| unreadable(folder, &why);
    let open = if out.is_some() { Record::salvage } else { Record::open };
    let (record, config) = stored::open_with(folder, open)?;
    let readings = Readings::of(&record, &config).map_err(damaged)?;
    let place = out.unwrap_or(folder);
    let write = || {
        let draft = Draft::begin(place)?;
        let names = write_scans(&readings, &draft, &Control::default())?;
        draft.publish().map(|()| names.iter().map(|name| place.join(name)).collect())
    };
    let files = write().map_err(Error::unwritten)?;
    // A run that has ended meanwhile may have written its whole scans before these parts.
    if !readings.state.is_measured() && record.state().map_err(damaged)?.is_measured() {
        return export(folder, out);
    }
    Ok(Exported { files, lost: record.lost })
}

/// Writes the results of a run that is measured. They are made on a thread of their own, so that a
/// stop need not wait for them, and leaves none.
pub fn finish(config: Config, folder: &Path, control: &Control) -> Result<Finished, Error> {
    let draft = Draft::begin(folder).map_err(unwritten)?;
    let (sender, made) = mpsc::channel();
    let (source, steering) = (folder.to_owned(), control.clone());
    let work = move || {
        let finished = make(&config, &source, &draft, &steering);
        drop(sender.send(finished.and_then(|it| Ok((it, draft.sync().map_err(unwritten)?)))));
    };
    thread::Builder::new().name("results".into()).spawn(work).map_err(unwritten)?;
    loop {
        match made.recv_timeout(WATCH) {
            _ if control.is_stopped() => return Err(Error::Stopped),
            Ok(outcome) => {
                let (finished, draft) = outcome?;
                return draft.publish().map(|()| finished).map_err(unwritten);
            }
            Err(mpsc::RecvTimeoutError::Timeout) => {}
            Err(mpsc::RecvTimeoutError::Disconnected) => {
                // The scans are worth having whatever went wrong.
                export(folder, None)?;
                let why = "quietzone itself failed while reconstructing. The readings are exported. Report this";
                return Err(Error::paused(why));
            }
        }
    }
}

fn make(
    config: &Config,
    folder: &Path,
    draft: &Draft,
    control: &Control,
) -> Result<Finished, Error> {
    let damaged = |why| unreadable(folder, &why);
    let record = Record::open(folder).map_err(damaged)?;
    let readings = Readings::of(&record, config).map_err(damaged)?;
    write_scans(&readings, draft, control).map_err(unwritten)?;
    let bare =
        |it: Finished| report::write_summary(draft, &it.summary).map(|()| it).map_err(unwritten);
    if readings.state.reference_only {
        return bare(survey(&readings).map_err(damaged)?);
    }
    let options = analysis::options(&readings);
    if readings.state.unknown > 0 {
        let found = calibration(&readings, &options, control).map_err(damaged)?;
        let summary = found.write(draft).map_err(unwritten)?;
        return Ok(Finished { verdict: found.verdict(), summary, in_words: found.in_words() });
    }
    let report = analysis::report(&readings, options, control).map_err(damaged)?;
    if control.is_stopped() {
        return Err(Error::Stopped);
    } else if report.results.is_empty() {
        let reasons: Vec<_> = report.failed.iter().map(analysis::no_pattern).collect();
        return bare(Finished::bare(&readings, "The readings are exported", &reasons, json!({})));
    }
    let summary = report::write(draft, &report).map_err(unwritten)?;
    Ok(Finished { verdict: report.verdict(), summary, in_words: report::in_words(&report) })
}

/// The report of a measured run, made again with its options as `adjust` leaves them. Its scans are
/// written into `draft`.
pub fn rebuild(
    folder: &Path,
    draft: &Draft,
    adjust: impl FnOnce(&mut Options),
) -> Result<Report, Error> {
    let ((record, config), name) = (stored::open(folder)?, folder.display());
    let readings = Readings::of(&record, &config).map_err(|why| unreadable(folder, &why))?;
    if readings.state.reference_only {
        return Err(Error::Refused(format!(
            "{name} holds a reference alone. Name it as `run` under [reference] in a campaign"
        )));
    } else if readings.state.unknown > 0 {
        return Err(Error::Refused(format!(
            "{name} holds a calibration, which has no one pattern. `quietzone resume {name}` makes its results again"
        )));
    } else if !readings.state.is_measured() {
        return Err(Error::Refused(format!(
            "{name} is not finished. Go on with `quietzone resume {name}`, or get its readings so far with `quietzone export {name}`"
        )));
    }
    write_scans(&readings, draft, &Control::default()).map_err(Error::unwritten)?;
    let mut options = analysis::options(&readings);
    adjust(&mut options);
    let report = analysis::report(&readings, options, &Control::default());
    let report = report.map_err(|why| unreadable(folder, &why))?;
    match report.failed.first().filter(|_| report.results.is_empty()) {
        Some(failed) => Err(Error::Refused(analysis::no_pattern(failed).message)),
        None => Ok(report),
    }
}
