//! A measured run's report. Each frequency has its own result, or its own failure.

use std::collections::HashMap;
use std::sync::Arc;

use quietzone_drivers::sensor::Signal;
use serde_json::{Value, json};

use super::drift::Kind;
use super::findings;
use super::readings::{Readings, Watched};
use crate::campaign::control::Control;
use crate::campaign::record::{self, Check, State};
use crate::campaign::reuse;
use crate::pattern::{Antenna, Line};
use crate::reconstruct::{Code, Friis, Options, Reason, Verdict, Wanted, reconstruct_each};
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
        let verdict = Verdict::of(reasons);
        let mut summary = more;
        summary["name"] = json!(readings.config.measurement.name);
        summary["version"] = json!(readings.state.version);
        summary["simulated"] = json!(readings.config.rig.is_simulated());
        summary["verdict"] = json!(verdict.key());
        summary["reasons"] = reasons.iter().map(reason_json).collect();
        let mut in_words = format!("{what}. Measurement: {}", verdict.key());
        reasons.iter().for_each(|reason| in_words += &format!("\n  - {}", reason.message));
        Self { verdict, summary, in_words }
    }
}

pub fn no_pattern(Failed { frequency, why }: &Failed) -> Reason {
    Reason::new(
        Code::NoPattern,
        Verdict::Unusable,
        format!("there is no pattern at {frequency}: {why}"),
    )
}

/// Those of the config, with what a reused reference brings.
pub fn options(readings: &Readings<'_>) -> Options {
    let mut options = readings.config.measurement.reconstruction;
    let inherited = readings.state.reused.as_ref().and_then(|reused| reused.uncertainty_db);
    options.known_uncertainty = options.known_uncertainty.or(inherited.map(Decibels));
    options.range = reuse::range_of(&readings.config.measurement, &readings.state);
    options.is_reference_reused = readings.state.reused.is_some();
    if let Some(device) = &mut options.device {
        let margins = readings
            .state
            .signals
            .values()
            .map(|it| &it.signal)
            .chain(readings.state.state_signals.values())
            .map(|it| it.uncertainty.0);
        device.burst = margins.reduce(f64::max).map(Decibels);
    }
    options
}

/// With nothing known of the level.
pub fn wanted<'a>(readings: &Readings<'_>, point: usize) -> Wanted<'a> {
    let drift = readings.watched(point).and_then(|it| it.level.left_over());
    let mismatch = readings.reflected.as_ref().and_then(|it| it.mismatch(point));
    Wanted { frequency: readings.frequencies[point], drift, mismatch, ..Wanted::default() }
}

fn nearest_signal(state: &State, point: usize) -> Option<&Signal> {
    state.signals.iter().min_by_key(|(at, _)| at.abs_diff(point)).map(|(_, it)| &it.signal)
}

/// It has no result if every frequency failed, and lacks some once `control` is stopped.
pub fn report(
    readings: &Readings<'_>,
    options: Options,
    control: &Control,
) -> record::Result<Report> {
    let (measurement, state) = (&readings.config.measurement, &readings.state);
    let (mut results, mut failed) = (Vec::new(), Vec::new());
    let spectrum = &measurement.spectrum;
    // What the config gives for each frequency is in the order written, and the first counts.
    let written = measurement.frequencies.iter().enumerate().rev();
    let written: HashMap<_, _> = written.map(|(at, it)| (it.0.to_bits(), at)).collect();
    let asked = |point: usize| written.get(&spectrum.frequencies[point].0.to_bits()).copied();
    let probe = |point| measurement.through.as_ref()?.probes.get(asked(point)?);
    for points in spectrum.asked.chunk_by(|&a, &b| spectrum.around(a) == spectrum.around(b)) {
        if control.is_stopped() {
            break;
        }
        let lines = |antenna, channel| {
            readings.lines(antenna, channel, spectrum.around(points[0])).map(Arc::<[Line]>::from)
        };
        let reference = lines(Antenna::Reference, 0)?;
        let known = points.iter().map(|&point| readings.record.known(spectrum.frequencies[point]));
        let known = known.collect::<record::Result<Vec<_>>>()?;
        let wanted = points.iter().zip(&known).map(|(&point, known)| Wanted {
            known: known.as_ref(),
            uncertainty: asked(point)
                .and_then(|at| *measurement.reference.uncertainties.get(at)?),
            friis: readings
                .through
                .as_ref()
                .zip(probe(point))
                .map(|(through, it)| Friis { through, probe: it.0 }),
            ..wanted(readings, point)
        });
        let wanted: Vec<_> = wanted.collect();
        // By point and then by state.
        let mut all = vec![Vec::new(); points.len()];
        for (channel, name) in state.channels(Antenna::Aut).into_iter().enumerate() {
            let aut = lines(Antenna::Aut, channel)?;
            let outcomes = reconstruct_each(&aut, &reference, &wanted, &options)
                .zip(points.iter().zip(&known));
            for (states, (outcome, (&point, known))) in
                all.iter_mut().zip(outcomes.take_while(|_| !control.is_stopped()))
            {
                let measured = outcome.map(|mut found| {
                    found.add_reasons(findings::at(readings, point, &reference, &aut));
                    found.add_reasons(findings::missed_target(readings, Some(found.room_error)));
                    found.add_reasons(probe(point).into_iter().flat_map(|it| it.1.clone()));
                    Measured {
                        probe: probe(point).map(|it| it.0),
                        noise_floor: findings::noise_floor(readings, point),
                        signal: name
                            .and_then(|it| state.state_signals.get(it))
                            .or(nearest_signal(state, point))
                            .cloned(),
                        state: name.map(str::to_owned),
                        ..Measured::new(reference.clone(), aut.clone(), known.clone(), found)
                    }
                });
                states.push(measured.map_err(|why| (name, why.to_string())));
            }
        }
        for (&point, states) in points.iter().zip(all).filter(|it| !it.1.is_empty()) {
            match Measured::of_states(states) {
                Ok(measured) => results.push(measured),
                Err(why) => {
                    let why =
                        findings::silence(readings, point).map_or(why, |reason| reason.message);
                    failed.push(Failed { frequency: readings.frequencies[point], why });
                }
            }
        }
    }
    let files = measurement.reference.files.iter().map(|name| ("known pattern", name));
    let reused = state.reused.iter().map(|it| ("reference reused from the run", &it.name));
    let probe =
        measurement.through.iter().filter_map(|it| Some(("probe's gain", it.probe.as_ref()?)));
    let inherited = state.reused.as_ref().and_then(|reused| reused.input_power_dbm);
    Ok(Report {
        name: measurement.name.clone(),
        unit: measurement.unit.clone(),
        limits: measurement.limits.clone(),
        results,
        failed,
        options,
        through: readings.through.clone(),
        matches: readings.reflected.as_ref().map(|it| it.matches.clone()),
        reference_input: measurement.reference.input_power.or(inherited.map(Dbm)),
        inputs: files
            .chain(reused)
            .chain(probe)
            .map(|(role, name)| (role.to_owned(), name.clone()))
            .collect(),
        run: Some(details(readings)?),
    })
}

pub fn details(readings: &Readings<'_>) -> record::Result<RunDetails> {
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
