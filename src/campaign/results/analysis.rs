//! A measured run's report. Each frequency has its own result, or its own failure.

use std::ops::Range;
use std::sync::Arc;

use serde_json::{Value, json};

use super::drift::Kind;
use super::findings;
use super::readings::{Readings, Watched};
use crate::campaign::control::Control;
use crate::campaign::record::{self, Check};
use crate::pattern::{Antenna, Line};
use crate::reconstruct::lines::{Reference, analyse};
use crate::reconstruct::{Options, Reason, Verdict};
use crate::report::{CheckReading, Failed, Measured, Report, RunDetails, reason_json};
use crate::units::{Dbm, Decibels};

/// A run that is complete, with its files written. A run of the reference alone has no report.html.
#[derive(Clone, Debug)]
pub struct Finished {
    pub verdict: Verdict,
    /// The content of `summary.json`.
    pub summary: Value,
    /// The result in a few lines.
    pub in_words: String,
}

impl Finished {
    /// With no pattern to show: the summary has `reasons`, and `more` keys.
    pub(super) fn bare(
        readings: &Readings<'_>,
        what: &str,
        reasons: &[Reason],
        more: Value,
    ) -> Self {
        let verdict = worst(reasons);
        let mut summary = more;
        summary["name"] = json!(readings.config.measurement.name);
        summary["version"] = json!(readings.state.version);
        summary["simulated"] = json!(readings.config.rig.is_simulated());
        summary["verdict"] = json!(verdict.key());
        summary["reasons"] = reasons.iter().map(reason_json).collect();
        let mut in_words = format!("{what}. Verdict: {}", verdict.key());
        reasons.iter().for_each(|reason| in_words += &format!("\n  - {}", reason.message));
        Self { verdict, summary, in_words }
    }
}

pub fn worst(reasons: &[Reason]) -> Verdict {
    reasons.iter().map(|reason| reason.verdict).max().unwrap_or(Verdict::Good)
}

pub fn no_pattern(Failed { frequency, why }: &Failed) -> Reason {
    Reason::new(
        "no-pattern",
        Verdict::Unusable,
        format!("there is no pattern at {frequency}: {why}"),
    )
}

/// Those of the config, with what a reused reference brings.
pub fn options(readings: &Readings<'_>) -> Options {
    let mut options = readings.config.measurement.reconstruction;
    let inherited = readings.state.reused.as_ref().and_then(|reused| reused.uncertainty_db);
    options.known_uncertainty = options.known_uncertainty.or(inherited.map(Decibels));
    options
}

/// It has no result if every frequency failed, and lacks some once `control` is stopped.
pub fn report(
    readings: &Readings<'_>,
    options: Options,
    control: &Control,
) -> record::Result<Report> {
    let (measurement, state) = (&readings.config.measurement, &readings.state);
    let (mut results, mut failed) = (Vec::new(), Vec::new());
    let mut loaded: (Range<usize>, [Arc<[Line]>; 2]) = Default::default();
    for &point in measurement.spectrum.asked.iter().take_while(|_| !control.is_stopped()) {
        let points = measurement.spectrum.around(point);
        if loaded.0 != points {
            let lines = |antenna| readings.lines(antenna, points.clone()).map(Arc::from);
            loaded = (points.clone(), [lines(Antenna::Reference)?, lines(Antenna::Aut)?]);
        }
        let ([reference, aut], frequency) = (loaded.1.clone(), readings.frequencies[point]);
        let known = readings.record.known(measurement.spectrum.frequencies[point])?;
        let against = known.as_ref().map(|known| Reference { lines: &reference, known });
        let unseen = readings.watched(point).map_or(Decibels(0.0), |it| it.level.unseen);
        let mut widened = options;
        if unseen.0 > 0.0 {
            let stated = options.known_uncertainty.unwrap_or_default();
            widened.known_uncertainty = Some(Decibels(stated.0.hypot(unseen.0)));
        }
        let level_uncertainty = widened.known_uncertainty.unwrap_or_default();
        match analyse(&aut, against, frequency, &widened) {
            Ok(analysis) => {
                let mut found = findings::at(readings, point, &reference, &aut);
                found.extend(findings::missed_target(readings, Some(analysis.cut.estimated_error)));
                let noise_floor = findings::noise_floor(readings, point);
                let mut result =
                    Measured { reference, aut, known, analysis, noise_floor, level_uncertainty };
                result.add_reasons(found);
                results.push(result);
            }
            Err(why) => {
                let cause = findings::silence(readings, point).map(|reason| reason.message);
                failed.push(Failed { frequency, why: cause.unwrap_or_else(|| why.to_string()) });
            }
        }
    }
    let files = measurement.reference.files.iter().map(|name| ("known pattern", name));
    let reused = state.reused.iter().map(|it| ("reference reused from the run", &it.name));
    let inherited = state.reused.as_ref().and_then(|reused| reused.input_power_dbm);
    Ok(Report {
        name: measurement.name.clone(),
        unit: measurement.unit.clone(),
        limits: measurement.limits.clone(),
        results,
        failed,
        options,
        reference_input: measurement.reference.input_power.or(inherited.map(Dbm)),
        inputs: files.chain(reused).map(|(role, name)| (role.to_owned(), name.clone())).collect(),
        run: Some(details(readings)?),
    })
}

fn details(readings: &Readings<'_>) -> record::Result<RunDetails> {
    let (config, events) = (readings.config, readings.record.events()?);
    let [started, finished] =
        [events.first(), events.last()].map(|it| it.map(|it| it.at).unwrap_or_default());
    let mut instruments = readings.record.instruments()?;
    for (role, date) in &config.rig.calibration {
        for instrument in instruments.iter_mut().filter(|it| it.role == role.key()) {
            instrument.settings.insert("calibrated".into(), format!("{date} (from the config)"));
        }
    }
    let mut checks = Vec::new();
    for &point in &config.measurement.spectrum.asked {
        let is_own = |it: &&Watched| it.frequency == config.measurement.spectrum.frequencies[point];
        let Some(watched) = readings.watched(point).filter(is_own) else { continue };
        checks.extend(watched.checks.iter().map(|check: &Check| {
            let first =
                watched.checks.iter().find(|it| it.point.line == check.point.line).unwrap_or(check);
            CheckReading {
                at: check.at.time,
                antenna: check.point.line.antenna,
                frequency: readings.frequencies[point],
                level: check.power,
                drift: Decibels(check.power.0 - first.power.0),
                corrected: watched.level.kind == Kind::Corrected,
            }
        }));
    }
    Ok(RunDetails {
        configs: config.documents.iter().map(|it| (it.name.clone(), it.text.clone())).collect(),
        version: readings.state.version.clone(),
        simulated: config.rig.is_simulated(),
        started,
        finished,
        instruments,
        checks,
        events,
    })
}
