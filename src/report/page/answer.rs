//! The top of the data sheet: which unit, whether it passed, and what the measurement is worth.

use maud::{Markup, html};

use super::parts::{prose, tag};
use super::provenance;
use crate::limits::{Check, Decision, Tally};
use crate::report::assessment::Assessment;
use crate::report::reasons::Cause;
use crate::report::words;

/// The data sheet has this many of the reasons that lower the verdict. The rest follow it.
pub const MOST_DOUBTS: usize = 3;
/// And this many limits.
pub const MOST_LIMITS: usize = 6;

pub fn head(all: &Assessment<'_>) -> Markup {
    let (report, unit) = (all.report, &all.report.unit);
    let measured = report.run.as_ref().map(|run| format!("{} UTC", provenance::time(run.finished)));
    let facts = [
        ("Serial number", unit.serial.clone()),
        ("Frequency", words::band(all)),
        ("Measured", measured.unwrap_or_default()),
        ("Operator", unit.operator.clone()),
    ];
    html! {
        header {
            p.aside { "Antenna test report" }
            h1 { (report.name) }
            dl.facts {
                @for (name, text) in facts.iter().filter(|it| !it.1.is_empty()) { div { dt { (name) } dd { (text) } } }
            }
            @if !unit.notes.is_empty() { p.notes { strong { "Notes: " } (unit.notes) } }
        }
    }
}

/// Only this is ever green, so that a sound measurement of a bad unit cannot look like a pass.
pub fn unit(all: &Assessment<'_>) -> Markup {
    html! {
        section #unit .answer.(all.decision().map_or("note", Decision::key)) {
            strong { (words::unit_heading(all.decision())) } " " span { (words::unit_meaning(all)) }
        }
    }
}

pub fn measurement(all: &Assessment<'_>) -> Markup {
    let verdict = all.report.verdict();
    let doubts: Vec<_> = all.causes.iter().filter(|it| it.is_doubt()).collect();
    html! {
        section #measurement .(words::tone(verdict)) {
            p { strong { (words::measurement_heading(verdict)) "." } " " (words::measurement_meaning(verdict)) }
            (causes(all, &doubts[..doubts.len().min(MOST_DOUBTS)]))
            @if doubts.len() > MOST_DOUBTS { p.aside { "The other reasons follow the data sheet." } }
            @for (name, text) in words::notices(all.report) { p.notice { strong { (name) "." } " " (text) } }
        }
    }
}

pub fn causes(all: &Assessment<'_>, causes: &[&Cause]) -> Markup {
    html! {
        @if !causes.is_empty() {
            ul.causes {
                @for cause in causes {
                    li { span.tag.(cause.severity()) { (cause.severity()) } span { (prose(&cause.in_words(all.report))) } }
                }
            }
        }
    }
}

/// Each limit where the unit is worst, the worst limit first.
pub fn limits(all: &Assessment<'_>) -> Markup {
    let (own, rest) = all.tallies.split_at(all.tallies.len().min(MOST_LIMITS));
    html! {
        @if !own.is_empty() { section #limits { h2 { "Limits" } (table(all, own)) } }
        @if let Some(next) = rest.first() {
            p.aside {
                "The other limits follow the data sheet. The worst result among them is: "
                (next.worst.decision().in_words()) "."
            }
        }
    }
}

pub fn further_limits(all: &Assessment<'_>) -> Markup {
    let rest = all.tallies.get(MOST_LIMITS..).unwrap_or_default();
    html! { @if !rest.is_empty() { section { h2 { "The other limits" } (table(all, rest)) } } }
}

fn table(all: &Assessment<'_>, tallies: &[Tally]) -> Markup {
    let count = all.points.len();
    let is_placed =
        |it: &Tally| (count > 1 && !it.worst.is_of_a_band()) || it.worst.state.is_some();
    html! {
        table.limits {
            thead { tr {
                th { "Result" } th { "Figure" } th { "Limit" }
                th { @if tallies.iter().any(is_placed) { "Worst value" } @else { "Value" } }
                th { "95 % interval" }
            } }
            @for tally in tallies {
                @let worst = &tally.worst;
                tr {
                    td { (tag(worst.decision())) }
                    th {
                        (worst.label)
                        @if let Some(extent) = words::extent(tally, count).filter(|_| !worst.is_of_a_band()) { small { (extent) } }
                    }
                    td.bounds { (worst.bounds_in_words()) }
                    td {
                        b { (worst.shown.text) } " "
                        @if is_placed(tally) { small { (worst.place()) } }
                        @if worst.found.is_err() { small { (prose(&worst.shown.remark)) } }
                        @if let Some(caveat) = worst.unmet_caveat() { small { "No pass: " (prose(caveat)) } }
                    }
                    td { (gauge(worst)) small { (worst.interval_in_words().unwrap_or_default()) } }
                }
            }
        }
    }
}

/// The interval on a line, between shaded zones that are out of bounds.
fn gauge(check: &Check) -> Markup {
    const WIDTH: f64 = 140.0;
    let Ok(range) = check.found else { return html! {} };
    let marks = [Some(range.low), Some(range.high), check.bounds.min, check.bounds.max];
    let marks = || marks.into_iter().flatten();
    let (least, most) = (marks().fold(f64::MAX, f64::min), marks().fold(f64::MIN, f64::max));
    let span = (most - least).max(1e-6);
    let x = |value: f64| (WIDTH * (0.15 + 0.7 * (value - least) / span)).round();
    let zones =
        [check.bounds.min.map(|it| (x(it), 0.0)), check.bounds.max.map(|it| (x(it), WIDTH))];
    html! {
        svg.gauge viewBox={ "0 0 " (WIDTH) " 16" } aria-hidden="true" {
            path.track d={ "M0 1H" (WIDTH) "V15H0Z" } {}
            @for (limit, end) in zones.into_iter().flatten() {
                path.out d={ "M" (limit) " 1H" (end) "V15H" (limit) "Z" } {}
                path.limit d={ "M" (limit) " 0V16" } {}
            }
            path.span d={ "M" (x(range.low)) " 4v8m0 -4H" (x(range.high)) "m0 -4v8" } {}
            circle cx=(x(range.value)) cy="8" r="3" {}
        }
    }
}
