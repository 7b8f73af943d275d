//! The parts of the page that say how the run went and how to repeat it.

use jiff::Timestamp;
use maud::{Markup, html};

use super::parts::{plots, prose};
use crate::pattern::{Line, Pose};
use crate::reconstruct::Method;
use crate::report::assessment::Assessment;
use crate::report::content::{Event, Report, RunDetails};
use crate::report::gallery::Part;
use crate::report::rounding::rounded;
use crate::report::{range, words};
use crate::units::Hertz;

/// The record keeps every event. The page keeps this many, and the grave ones first.
const MOST_EVENTS: usize = 40;

pub(super) fn time(at: Timestamp) -> String {
    at.strftime("%Y-%m-%d %H:%M:%S").to_string()
}

/// Drift and events.
pub(super) fn course(all: &Assessment<'_>) -> Markup {
    let Some(run) = &all.report.run else { return html! {} };
    let largest = run.checks.iter().map(|check| check.drift.0.abs()).fold(0.0, f64::max);
    let corrected = run.checks.iter().any(|check| check.corrected);
    html! {
        section {
            div.whole {
                h2 { "Drift and events" }
                @if !run.checks.is_empty() {
                    (plots(all, Part::Drift))
                    p {
                        "The largest drift was " (format!("{largest:.2}")) " dB. "
                        @if corrected { "Drift was taken out of the scans before the reconstruction." }
                        @else { "The scans were not corrected for it." }
                    }
                } @else {
                    p { "No check point was read, so the drift is not known." }
                }
            }
            (events(run))
        }
    }
}

pub(super) fn events(run: &RunDetails) -> Markup {
    let gravity = |event: &Event| ["fault", "warning"].iter().position(|&it| it == event.level);
    let mut shown: Vec<_> = run.events.iter().enumerate().collect();
    shown.sort_by_key(|(_, event)| gravity(event).unwrap_or(usize::MAX));
    shown.truncate(MOST_EVENTS);
    shown.sort_by_key(|&(index, _)| index);
    html! {
        @if shown.is_empty() { p { "No events were recorded." } } @else {
            table.events {
                thead { tr { th { "Time (UTC)" } th { "Kind" } th { "Event" } } }
                @for (_, event) in &shown {
                    @let class = gravity(event).map_or("note", |at| ["unusable", "doubtful"][at]);
                    tr { td { (time(event.at)) } td { span.tag.(class) { (event.level) } } td { (prose(&words::capitalised(&event.message))) } }
                }
            }
        }
        @if shown.len() < run.events.len() {
            p.aside { "These are the gravest " (shown.len()) " of " (run.events.len()) " events. run.sqlite holds all." }
        }
    }
}

pub(super) fn to_repeat(all: &Assessment<'_>) -> Markup {
    let report = all.report;
    html! {
        section {
            h2 { "To repeat this" }
            table.facts { @for (name, value) in facts(report) { tr { th { (name) } td { (value) } } } }
            @if let Some(run) = &report.run { (rig(run)) }
        }
    }
}

pub(super) fn rig(run: &RunDetails) -> Markup {
    html! {
        h3 { "Instruments, and the settings that they read back" }
        table.facts {
            @for instrument in &run.instruments {
                tr {
                    th { (words::capitalised(&instrument.role)) }
                    td {
                        (instrument.identity)
                        div.settings {
                            @for (name, value) in &instrument.settings { span { (name) ": " (value) } " " }
                        }
                    }
                }
            }
        }
        @for (name, text) in &run.configs { h3 { "Config: " (name) } pre { (text) } }
    }
}

fn facts(report: &Report) -> Vec<(String, String)> {
    let mut facts = Vec::new();
    let mut add = |name: &str, value: String| facts.push((words::capitalised(name), value));
    if let Some(run) = &report.run {
        add("measured", format!("{} to {} UTC", time(run.started), time(run.finished)));
        add("measured with", format!("quietzone {}", run.version));
    }
    for (role, name) in &report.inputs {
        add(role, name.clone());
    }
    // Each result has the lines of its own part of the band.
    let swept =
        report.results.iter().filter_map(|it| it.aut.first()).flat_map(|it| &it.frequencies);
    let mut band: Vec<_> = swept.copied().collect();
    band.sort_by(|a, b| a.0.total_cmp(&b.0));
    band.dedup();
    for (antenna, lines) in report.results.iter().take(1).flat_map(|result| result.lines()) {
        add(&format!("scan of the {antenna}"), extent(lines, &band));
    }
    let options = &report.options;
    add("range", range::in_words(&options.range));
    let mut method =
        format!("quietzone {}, method {}", env!("CARGO_PKG_VERSION"), options.method.key());
    if report.results.iter().any(|result| result.found.method == Method::Paper) {
        method += &format!(", window {}, gate {}", options.window, options.gate);
    }
    add("reconstructed with", method);
    facts
}

fn extent(lines: &[Line], band: &[Hertz]) -> String {
    let angles = lines.iter().map(|line| line.stops.len()).max().unwrap_or(0);
    let mut parts = vec![format!("{angles} angles")];
    let values = |of: &dyn Fn(&Pose) -> Option<f64>| {
        let mut all: Vec<_> =
            lines.iter().filter_map(|line| of(&line.pose)).map(|it| rounded(it, 2)).collect();
        all.sort_by(f64::total_cmp);
        all.dedup();
        match &all[..] {
            [] => None,
            [first, .., last] if all.len() > 24 => Some(format!("{first} to {last}")),
            few => Some(few.iter().map(f64::to_string).collect::<Vec<_>>().join(", ")),
        }
    };
    let positions = values(&|pose| Some(pose.position.0));
    parts.extend(positions.filter(|at| at != "0").map(|at| format!("the probe at {at} mm")));
    parts.extend(values(&|pose| Some(pose.roll?.0)).map(|at| format!("rolls of {at} deg")));
    let polarisations = values(&|pose| Some(pose.polarisation?.0));
    parts.extend(polarisations.map(|at| format!("polarisations of {at} deg")));
    if let [first, .., last] = band {
        parts.push(format!("{} frequencies from {first} to {last}", band.len()));
    }
    parts.push(if lines.iter().all(Line::has_phase) { "with phase" } else { "power alone" }.into());
    parts.join("; ")
}
