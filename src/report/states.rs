//! A device's states together: the strongest, their envelope, and their coverage of the sphere.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::content::{Measured, Report, Scale, no_pattern};
use super::figures::{Fitted, axis_name, level_axis};
use super::plot::{Axis, Chart, Colour, NARROW, Series, Style, WIDE};
use super::rounding::rounded;
use super::words;
use crate::pattern::sphere::Coverage;
use crate::pattern::{Antenna, Pattern};
use crate::reconstruct::{Code, Reason};
use crate::units::{Decibels, Degrees};

/// More states than these are all grey, since no more colours stay apart.
const COLOURS: [Colour; 5] =
    [Colour::Blue, Colour::Orange, Colour::Green, Colour::Purple, Colour::Red];
/// The percentiles of the coverage that are quoted.
const QUOTED: [u32; 3] = [10, 50, 90];
/// How many states a reason names.
const MOST_NAMED: usize = 4;

impl Measured {
    /// One result for a frequency, from that of each state or its name and why it has none. Its
    /// verdict is the worst of theirs.
    pub fn of_states(outcomes: Vec<Result<Self, (Option<&str>, String)>>) -> Result<Self, String> {
        let (mut states, mut reasons) = (Vec::new(), Vec::new());
        for outcome in outcomes {
            match outcome {
                Ok(result) if result.state.is_none() => return Ok(result),
                Ok(result) => {
                    reasons.extend(
                        result.found.reasons.iter().map(|it| (result.state.clone(), it.clone())),
                    );
                    states.push(result);
                }
                Err((None, why)) => return Err(why),
                Err((state, why)) => reasons.push((state.map(str::to_owned), no_pattern(&why))),
            }
        }
        let strongest = states.iter().max_by(|a, b| a.peak().0.total_cmp(&b.peak().0)).cloned();
        let mut whole = strongest
            .ok_or_else(|| reasons.first().map(|it| it.1.message.clone()).unwrap_or_default())?;
        whole.found.reasons = merged(reasons, states.len());
        whole.states = states;
        Ok(Self { coverage: coverage(&whole), ..whole })
    }

    /// Whether it has states on one scale. With no reference, each is against its own peak.
    pub(super) fn has_envelope(&self) -> bool {
        !self.states.is_empty() && self.known.is_some()
    }

    /// In any direction that was measured. With no reference, it is the highest reading.
    fn peak(&self) -> Decibels {
        if self.known.is_none() {
            return Decibels(
                self.raw(Antenna::Aut).0.iter().map(|it| it.2.0).fold(f64::MIN, f64::max),
            );
        }
        let of_sphere = self.found.sphere.as_ref().and_then(|it| it.figures.peak_gain.ok());
        of_sphere.map_or(self.found.metrics.peak_gain, |it| it.value)
    }
}

/// One reason for each code: that of the state where it is worst, with the states that have it.
fn merged(mut all: Vec<(Option<String>, Reason)>, count: usize) -> Vec<Reason> {
    all.sort_by_key(|it| std::cmp::Reverse(it.1.verdict));
    let mut reasons: Vec<Reason> = Vec::new();
    for (state, reason) in &all {
        let same = || all.iter().filter(|it| it.1.code == reason.code);
        if same().filter(|it| it.1 == *reason).count() >= count && reason.code != Code::NoPattern {
            reasons.extend((!reasons.contains(reason)).then(|| reason.clone()));
        } else if reasons.iter().all(|it| it.code != reason.code) {
            let others: Vec<_> = same()
                .filter(|it| it.0 != *state && it.1.verdict == reason.verdict)
                .filter_map(|it| it.0.as_deref())
                .collect();
            let likewise = match others.len() {
                0 => String::new(),
                many if many > MOST_NAMED => format!(" and likewise in {many} more"),
                _ => format!(" and likewise in {}", others.join(", ")),
            };
            let message = format!(
                "in state {}{likewise}: {}",
                state.as_deref().unwrap_or_default(),
                reason.message
            );
            reasons.push(Reason::new(reason.code, reason.verdict, message));
        }
    }
    reasons
}

/// At each angle of the main cut, the state with the highest gain.
fn best(result: &Measured) -> impl Iterator<Item = (Degrees, &Measured)> {
    result.found.pattern.angles().iter().filter_map(move |&angle| {
        let gain = |state: &&Measured| state.found.pattern.gain_at(angle).0;
        Some((angle, result.states.iter().max_by(|a, b| gain(a).total_cmp(&gain(b)))?))
    })
}

fn coverage(result: &Measured) -> Option<Coverage> {
    result.has_envelope().then_some(())?;
    let spheres = result.states.iter().map(|state| {
        state.found.sphere.as_ref().filter(|it| it.figures.directivity.is_ok()).map(|it| &it.sphere)
    });
    Coverage::of(&spheres.collect::<Option<Vec<_>>>()?)
}

fn level_heading(report: &Report) -> &'static str {
    match report.scale(&report.results[0]) {
        Scale::Gain => "gain_dbi",
        Scale::Relative => "relative_db",
        Scale::Eirp(_) => "eirp_dbm",
    }
}

pub(super) fn write_envelope(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    writeln!(out, "frequency_hz,angle_deg,{},state", level_heading(report))?;
    for result in &report.results {
        let (frequency, offset) = (result.found.frequency.0, report.scale(result).offset());
        for (angle, state) in best(result) {
            let level = state.found.pattern.gain_at(angle).0 + offset;
            writeln!(
                out,
                "{frequency:.0},{},{level:.4}{}",
                rounded(angle.0, 6),
                state.state_cell()
            )?;
        }
    }
    Ok(())
}

/// Each whole percentile, with its level on the report's scale.
fn curve(report: &Report, result: &Measured) -> Option<Vec<(u32, f64)>> {
    let (coverage, offset) = (result.coverage.as_ref()?, report.scale(result).offset());
    Some((0..=100).map(|at| (at, coverage.percentile(f64::from(at) / 100.0).0 + offset)).collect())
}

pub(super) fn write_coverage(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    writeln!(out, "frequency_hz,percentile,{}", level_heading(report))?;
    for result in &report.results {
        for (at, level) in curve(report, result).unwrap_or_default() {
            writeln!(out, "{:.0},{at},{level:.4}", result.found.frequency.0)?;
        }
    }
    Ok(())
}

fn quoted(report: &Report, result: &Measured) -> Vec<(u32, f64)> {
    curve(report, result).into_iter().flatten().filter(|it| QUOTED.contains(&it.0)).collect()
}

pub(super) fn coverage_json(report: &Report, result: &Measured) -> Value {
    let each = quoted(report, result)
        .into_iter()
        .map(|(at, level)| json!({ "percentile": at, level_heading(report): rounded(level, 3) }));
    each.collect()
}

pub(super) fn coverage_in_words(report: &Report, result: &Measured) -> Option<String> {
    let unit = report.scale(result).unit();
    let parts = quoted(report, result)
        .into_iter()
        .map(|(at, level)| format!("{level:.1} {unit} in {} %", 100 - at));
    let parts: Vec<_> = parts.collect();
    (!parts.is_empty())
        .then(|| format!("the best state gives at least {} of all directions", parts.join(", ")))
}

/// For a terminal.
pub(super) fn in_words(report: &Report, result: &Measured) -> Vec<String> {
    let weakest = result.states.iter().min_by(|a, b| a.peak().0.total_cmp(&b.peak().0));
    let Some(weakest) = weakest.filter(|_| result.has_envelope()) else { return Vec::new() };
    let scale = report.scale(result);
    vec![format!(
        "The weakest of {} states at {}, {}, peaks at {:.2} {}",
        result.states.len(),
        result.found.frequency,
        weakest.state.as_deref().unwrap_or_default(),
        weakest.peak().0 + scale.offset(),
        scale.unit()
    )]
}

/// Every state's main cut, under their envelope.
pub(super) fn overlay(report: &Report, result: &Measured) -> Option<Fitted> {
    let envelope = best(result).map(|(angle, state)| (angle, state.found.pattern.gain_at(angle)));
    let (envelope, offset) = (Pattern::partial(envelope).ok()?, report.scale(result).offset());
    let is_few = result.states.len() <= COLOURS.len();
    let outline =
        Series::new("Envelope", Colour::Black, Style::Line, Series::turn(&envelope, offset));
    let mut series = Vec::from_iter(result.has_envelope().then_some(outline));
    series.extend(result.states.iter().enumerate().map(|(at, state)| {
        let (name, colour) = match is_few {
            true => (state.state.clone().unwrap_or_default(), COLOURS[at]),
            false if at == 0 => {
                (format!("Each of the {} states", result.states.len()), Colour::Grey)
            }
            false => (String::new(), Colour::Grey),
        };
        Series::new(name, colour, Style::ThinLine, Series::turn(&state.found.pattern, offset))
    }));
    let (name, standing) = (axis_name(report, result), words::standing(report, result));
    let y = level_axis(name, envelope.highest().0 + offset, &result.found.pattern, offset);
    let title = format!("States of {} at {}", report.name, result.found.frequency);
    Some(Fitted::both_ways(&Chart { x: Axis::angle(), y, series }, &title, &standing, &standing))
}

pub(super) fn coverage_plot(report: &Report, result: &Measured) -> Option<Fitted> {
    // The lowest percentile is the depth of one null, which would flatten the rest.
    let points = curve(report, result)?.into_iter().skip(1);
    let points: Vec<_> = points.map(|(at, level)| (level, f64::from(at))).collect();
    let x = Axis::around(axis_name(report, result), points.iter().map(|it| it.0), 2.0);
    let y = Axis::around("Directions below it (%)".to_owned(), [0.0, 100.0], 0.0);
    let chart = Chart { x, y, series: vec![Series::new("", Colour::Blue, Style::Line, points)] };
    let title = format!("Coverage at {}", result.found.frequency);
    let at = |width| chart.cartesian(width, 280.0).titled(&title, &words::standing(report, result));
    Some(Fitted { wide: at(WIDE), narrow: Some(at(NARROW)) })
}
