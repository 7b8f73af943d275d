//! `summary.json`.

use serde::Deserialize;
use serde_json::{Value, json};

use super::assessment::{Assessment, Point};
use super::content::{Failed, Measured, Report, Scale};
use super::entries::Entry;
use super::rounding::rounded;
use super::{matching, radio, sphere, states, words};
use crate::limits::Check;
use crate::pattern::{Antenna, Metrics, Range};
use crate::reconstruct::{Arrival, Sounding};
use crate::reconstruct::{Echo, Gate, Method, Options, Reason, Window};
use crate::units::{Dbm, Decibels};

/// The `settings` of a summary, read back so that a reconstruction can be done again.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Settings {
    method: Method,
    window: Window,
    gate: Gate,
    known_uncertainty_db: Option<f64>,
    reference_input_dbm: Option<f64>,
    #[serde(default)]
    range: Range,
    through_attenuation_db: Option<f64>,
    through_uncertainty_db: Option<f64>,
}

impl Settings {
    pub fn options(self) -> Options {
        let mut options = Options::default();
        (options.method, options.window, options.gate) = (self.method, self.window, self.gate);
        options.known_uncertainty = self.known_uncertainty_db.map(Decibels);
        options.range = self.range;
        options
    }

    /// The through's attenuation and its uncertainty.
    pub fn through(self) -> [Option<Decibels>; 2] {
        [self.through_attenuation_db, self.through_uncertainty_db].map(|it| it.map(Decibels))
    }

    pub fn reference_input(self) -> Option<Dbm> {
        self.reference_input_dbm.map(Dbm)
    }
}

/// The content of `summary.json`.
pub fn summary(report: &Report) -> Value {
    of(&Assessment::of(report))
}

pub(super) fn of(all: &Assessment<'_>) -> Value {
    let report = all.report;
    let with_entries = |(point, result): (&Point<'_>, _)| {
        let entries: Vec<_> = point.entries.iter().map(Entry::json).collect();
        let own = merged(at_frequency(report, result), json!({ "data_sheet": entries }));
        merged(own, matching::figures_json(report, point.frequency, &point.entries))
    };
    let frequencies: Vec<_> = all.results().map(with_entries).collect();
    let shared = |key: &str| {
        let first = &frequencies.first()?[key];
        frequencies.iter().all(|entry| entry[key] == *first).then(|| first.clone())
    };
    let reasons = all.causes.iter().map(|cause| {
        let at: Vec<_> = cause.frequencies.iter().map(|it| it.0.round() as u64).collect();
        let more = json!({ "frequencies_hz": at, "text": cause.in_words(report) });
        merged(reason_json(&cause.reason), more)
    });
    let Options { method, window, gate, known_uncertainty, range, .. } = report.options;
    let run = report.run.as_ref();
    let mut listed = frequencies.clone();
    listed.extend(report.failed.iter().map(without_pattern));
    listed.sort_by_key(|entry| entry["frequency_hz"].as_u64());
    let limits = all.decision().map(|decision| {
        let worst = all.tallies.iter().map(|tally| {
            let text = words::tally(tally, report.frequency_count());
            merged(check_json(&tally.worst), json!({ "text": text }))
        });
        json!({
            "result": decision.key(),
            "worst": worst.collect::<Vec<_>>(),
            "checks": all.checks.iter().map(check_json).collect::<Vec<_>>(),
        })
    });
    let whole = json!({
        "unit": report.unit,
        "limits": limits,
        "match": report.matches.as_ref().map(matching::json),
        "name": report.name,
        "version": env!("CARGO_PKG_VERSION"),
        "verdict": report.verdict().key(),
        "reasons": reasons.collect::<Vec<_>>(),
        "method": shared("method").unwrap_or_else(|| json!("mixed")),
        "absolute": shared("absolute").unwrap_or(Value::Bool(false)),
        "simulated": run.map(|run| run.simulated),
        "started": run.map(|run| run.started.to_string()),
        "finished": run.map(|run| run.finished.to_string()),
        "settings": {
            "method": method.key(),
            "window": window,
            "gate": gate,
            "known_uncertainty_db": known_uncertainty.map(|level| level.0),
            "range": range,
            "through_attenuation_db": report.through.as_ref().map(|it| it.attenuation.0),
            "through_uncertainty_db": report.through.as_ref().and_then(|it| Some(it.uncertainty?.0)),
            "reference_input_dbm": report.reference_input.map(|power| power.0),
        },
        "featured_hz": all.featured().frequency.0.round() as u64,
        "frequencies": listed,
    });
    match &frequencies[..] {
        [only] if report.failed.is_empty() => merged(only.clone(), whole),
        _ => whole,
    }
}

fn merged(mut base: Value, over: Value) -> Value {
    if let (Some(base), Value::Object(over)) = (base.as_object_mut(), over) {
        base.extend(over);
    }
    base
}

fn without_pattern(failed: &Failed) -> Value {
    let reason = failed.reason();
    json!({
        "frequency_hz": failed.frequency.0.round() as u64,
        "verdict": reason.verdict.key(),
        "reasons": [reason_json(&reason)],
    })
}

fn check_json(check: &Check) -> Value {
    let range = check.found.as_ref().ok();
    json!({
        "name": check.key,
        "frequency_hz": check.frequency.0.round() as u64,
        "state": check.state,
        "result": check.decision().key(),
        "value": range.map(|range| rounded(range.value, 3)),
        "low": range.map(|range| rounded(range.low, 3)),
        "high": range.map(|range| rounded(range.high, 3)),
        "min": check.bounds.min,
        "max": check.bounds.max,
        "unit": check.unit,
        "text": check.in_words(),
    })
}

fn arrivals_json(sounding: &Sounding) -> Vec<Value> {
    let arrival = |echo: &Arrival| {
        json!({
            "delay_ns": rounded(echo.delay.0 * 1e9, 2),
            "angle_deg": rounded(echo.direction.0, 2),
            "level_db": rounded(echo.level.0, 2),
        })
    };
    sounding.echoes.iter().map(arrival).collect()
}

/// The `summary.json` of a room that was only sounded.
pub fn sounding_json(name: &str, sounding: &Sounding, simulated: bool) -> Value {
    json!({
        "name": name,
        "version": env!("CARGO_PKG_VERSION"),
        "simulated": simulated,
        "arrivals": arrivals_json(sounding),
    })
}

pub fn echo_json(echo: &Echo) -> Value {
    json!({
        "angle_deg": rounded(echo.direction.0, 2),
        "level_db": rounded(echo.level.0, 2),
        "cycles_per_wavelength": echo.ripple_rate.map(|rate| rounded(rate, 4)),
    })
}

pub fn reason_json(reason: &Reason) -> Value {
    json!({ "code": reason.code, "verdict": reason.verdict.key(), "message": reason.message })
}

/// A pattern's figures, under the keys that every command uses for them.
pub fn metrics_json(metrics: &Metrics, with: Value) -> Value {
    let figures = json!({
        "peak_gain_db": rounded(metrics.peak_gain.0, 3),
        "peak_angle_deg": rounded(metrics.peak_angle.0, 2),
        "hpbw_deg": metrics.beamwidth.map(|width| rounded(width.0, 2)),
        "side_lobe_db": metrics.side_lobe.map(|lobe| rounded(lobe.1.0, 2)),
        "side_lobe_angle_deg": metrics.side_lobe.map(|lobe| rounded(lobe.0.0, 2)),
        "front_to_back_db": rounded(metrics.front_to_back.0, 2),
    });
    merged(figures, with)
}

fn at_frequency(report: &Report, result: &Measured) -> Value {
    let found = &result.found;
    let echoes = found.echoes.iter().map(echo_json);
    let budget = found
        .budget
        .iter()
        .map(|it| json!({ "term": it.term, "db": rounded(it.level.0, 3), "source": it.source }));
    let eirp = match report.scale(result) {
        Scale::Eirp(input) => Some(rounded(found.metrics.peak_gain.0 + input.0, 3)),
        _ => None,
    };
    let [low, high] = result.peak_interval().map(|edge| rounded(edge.0, 3));
    let entry = json!({
        "frequency_hz": found.frequency.0.round() as u64,
        "verdict": found.verdict().key(),
        "reasons": found.reasons.iter().map(reason_json).collect::<Vec<_>>(),
        "method": found.method.key(),
        "absolute": found.pattern.is_absolute(),
        "peak_gain_low_db": low,
        "peak_gain_high_db": high,
        "peak_eirp_dbm": eirp,
        "budget": budget.collect::<Vec<_>>(),
        "phase_centres": super::range::json(found),
        "phase": super::phase::json(result),
        "estimated_error_db": rounded(found.estimated_error.0, 1),
        "echoes": echoes.collect::<Vec<_>>(),
        "arrivals": found.sounding.as_deref().map(arrivals_json),
        "reference_positions": result.raw(Antenna::Reference).positions().len(),
        "aut_positions": result.raw(Antenna::Aut).positions().len(),
        "clipped_angles": found.clipped,
        "noise_floor_dbm": result.noise_floor.map(|floor| rounded(floor.0, 2)),
        "readings_near_noise_floor": result.near_noise_floor().map(|[near, _]| near),
    });
    let mut entry = merged(entry, sphere::json(report, result));
    entry = merged(entry, result.signal.as_ref().map(radio::signal_json).unwrap_or_default());
    entry = merged(
        entry,
        result.state.as_ref().map(|state| json!({ "state": state })).unwrap_or_default(),
    );
    if !result.states.is_empty() {
        entry["states"] = result.states.iter().map(|state| at_frequency(report, state)).collect();
        entry["coverage"] = states::coverage_json(report, result);
    }
    metrics_json(&found.metrics, entry)
}
