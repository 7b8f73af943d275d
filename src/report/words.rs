//! Results in words, for the terminal and for the page alike.

use super::assessment::Assessment;
use super::content::{Measured, NOISE_MARGIN, Report, Scale};
use super::reasons::listed;
use super::rounding::rounded;
pub(super) use crate::limits::degrees;
use crate::limits::quantity::{BEAMWIDTH, DIRECTION, FRONT_TO_BACK, SIDE_LOBE};
use crate::limits::{Decision, Tally};
use crate::pattern::Metrics;
use crate::reconstruct::{Verdict, rounded_up};
use crate::units::Decibels;

/// The product and the serial number.
pub(super) fn subject(report: &Report) -> String {
    match report.unit.serial.as_str() {
        "" => report.name.clone(),
        serial => format!("{}, serial {serial}", report.name),
    }
}

pub(super) fn band(all: &Assessment<'_>) -> String {
    match &all.points[..] {
        [first, .., last] => {
            format!("{} to {} ({} frequencies)", first.frequency, last.frequency, all.points.len())
        }
        _ => all.featured().frequency.to_string(),
    }
}

pub(super) fn unit_heading(decision: Option<Decision>) -> String {
    format!("Unit: {}", decision.map_or("not judged".into(), |it| it.in_words().to_uppercase()))
}

pub(super) fn unit_meaning(all: &Assessment<'_>) -> String {
    let Some(decision) = all.decision() else { return "No limits were set.".to_owned() };
    let (count, own) =
        (all.points.len(), all.points.iter().filter(|it| it.decision == Some(decision)));
    let place = match own.count() {
        _ if count == 1 => String::new(),
        own if own == count => format!(" at all {count} frequencies"),
        own => format!(" at {own} of {count} frequencies"),
    };
    match decision {
        Decision::Pass => format!("It is inside every limit{place}."),
        Decision::TooClose => format!("It may be inside or outside its limits{place}."),
        Decision::Fail => format!("It is outside its limits{place}."),
    }
}

pub(super) fn measurement_heading(verdict: Verdict) -> String {
    format!("Measurement: {}", verdict.key())
}

pub(super) fn measurement_meaning(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Good => "This rates the readings, and says nothing of the unit.",
        Verdict::Doubtful => "Read why before you use these figures.",
        Verdict::Unusable => "Do not use these figures. Mend the cause, and repeat.",
    }
}

/// The class of a verdict on the page. A good one is grey, since green is for the unit's pass.
pub(super) fn tone(verdict: Verdict) -> &'static str {
    if verdict == Verdict::Good { "note" } else { verdict.key() }
}

/// At how many of the `all` frequencies a limit is missed. `None` if at none, or if there is one.
pub(super) fn extent(tally: &Tally, all: usize) -> Option<String> {
    let [failed, close] = [Decision::Fail, Decision::TooClose].map(|it| tally.frequencies(it));
    match (&failed[..], &close[..]) {
        _ if all == 1 => None,
        ([], []) => None,
        ([], close) => Some(format!("Too close to call at {}", listed(close, all))),
        (failed, []) => Some(format!("Fails at {}", listed(failed, all))),
        (failed, close) => Some(format!(
            "Fails at {}, and is too close to call at {} more",
            listed(failed, all),
            close.len()
        )),
    }
}

/// A limit's worst check, and at how many frequencies it ends alike.
pub(super) fn tally(tally: &Tally, all: usize) -> String {
    let worst = &tally.worst;
    match (tally.frequencies(worst.decision()).len() - 1, worst.decision()) {
        (0, _) | (_, Decision::Pass) => worst.in_words(),
        _ if worst.is_of_a_band() => worst.in_words(),
        (more, _) => format!("{}. Likewise at {more} more of {all} frequencies", worst.in_words()),
    }
}

/// The worst over the frequencies, as a sentence.
pub(super) fn estimated_error(all: &Assessment<'_>) -> String {
    let worst = all.results().map(|it| it.1.found.estimated_error.0).fold(f64::MIN, f64::max);
    let (worst, percent) = (rounded_up(Decibels(worst)), 100.0 * Decibels(worst).amplitude_ratio());
    let most = if all.points.len() > 1 { "at most " } else { "" };
    format!(
        "Over all angles, the pattern's estimated error is {most}{worst:.1}, or {percent:.1} % of the peak amplitude."
    )
}

/// What follows a frequency, for a device with states.
pub(super) fn in_state(result: &Measured) -> String {
    result.state.as_ref().map(|it| format!(", in state {it}")).unwrap_or_default()
}

/// With a capital first, unless the first word is a file's name or a key.
pub(super) fn capitalised(text: &str) -> String {
    if text.split(' ').next().is_some_and(|word| word.contains(['.', '_', '/'])) {
        return text.to_owned();
    }
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

pub(super) fn simulated(report: &Report) -> &'static str {
    if report.is_simulated() { "Simulated data." } else { "" }
}

pub(super) fn relative(report: &Report, result: &Measured) -> &'static str {
    if report.scale(result) == Scale::Relative { "Relative, not dBi." } else { "" }
}

/// What must travel with a plot or an export, so that it is not taken for more than it is.
pub(super) fn standing(report: &Report, result: &Measured) -> String {
    let verdict = Some(result.found.verdict()).filter(|it| *it > Verdict::Good);
    let doubt = verdict.map(|it| measurement_heading(it) + ".").unwrap_or_default();
    let parts = [&doubt, simulated(report), relative(report, result)];
    parts.into_iter().filter(|it| !it.is_empty()).collect::<Vec<_>>().join(" ")
}

/// What changes the meaning of every figure: a name and an explanation.
pub(super) fn notices(report: &Report) -> Vec<(&'static str, String)> {
    let mut notices = Vec::new();
    if report.is_simulated() {
        notices.push(("Simulated", "The readings come from a simulated room and antenna.".into()));
    }
    let scales = || report.results.iter().map(|result| report.scale(result));
    if scales().any(|scale| scale == Scale::Relative) {
        let text = if report.results.iter().all(|result| result.known.is_none()) {
            "With no reference antenna, these levels show the pattern's shape and are not dBi. \
             For gain, measure a reference antenna too."
        } else {
            "The reference's pattern is not in dBi, so these levels are on its scale and are \
             neither dBi nor EIRP. Give its peak gain for an absolute result."
        };
        notices.push(("Relative", text.into()));
    }
    if report.results.iter().any(|result| result.state.is_some() && !result.has_envelope()) {
        let text = "Each state is shown against its own peak, so their levels cannot be compared, and there is no envelope. That needs a reference antenna.";
        notices.push(("States", text.into()));
    }
    if let Some(Scale::Eirp(input)) = scales().find(|scale| matches!(scale, Scale::Eirp(_))) {
        let is_bursty =
            report.results.iter().any(|it| it.signal.as_ref().is_some_and(|it| it.burst.is_some()));
        let during = if is_bursty { " during a burst" } else { "" };
        notices.push((
            "EIRP",
            format!("Levels are EIRP{during}, given {input} into the reference antenna."),
        ));
    }
    notices
}

/// How many readings are near it, as a sentence, if any are.
pub(super) fn near_noise_floor(report: &Report) -> Option<String> {
    let counts = report.results.iter().filter_map(Measured::near_noise_floor);
    let [near, all] = counts.fold([0, 0], |sum, it| [sum[0] + it[0], sum[1] + it[1]]);
    (near > 0)
        .then(|| format!("{near} of {all} readings are within {NOISE_MARGIN} of the noise floor."))
}

/// A pattern's figures as names and values. `unit` is that of the peak.
pub fn metrics_in_words(metrics: &Metrics, unit: &str) -> [(&'static str, String); 5] {
    let lobe =
        metrics.side_lobe.map(|(angle, level)| format!("{level:.1} at {}", degrees(angle.0)));
    let behind = Some(metrics.front_to_back).filter(|ratio| !ratio.0.is_nan());
    [
        ("Peak", format!("{:.2} {unit}", rounded(metrics.peak_gain.0, 2))),
        (DIRECTION.name, degrees(metrics.peak_angle.0)),
        (BEAMWIDTH.name, metrics.beamwidth.map_or("none".to_owned(), |width| degrees(width.0))),
        (SIDE_LOBE.name, lobe.unwrap_or_else(|| "none".to_owned())),
        (
            FRONT_TO_BACK.name,
            behind.map_or("not measured".to_owned(), |ratio| format!("{ratio:.1}")),
        ),
    ]
}

/// The same for a pattern of a result, on the scale that the result is shown in.
pub(super) fn on_scale(mut metrics: Metrics, scale: Scale) -> [(&'static str, String); 5] {
    metrics.peak_gain.0 += scale.offset();
    let mut all = metrics_in_words(&metrics, scale.unit());
    all[0].0 = scale.peak().name;
    all
}
