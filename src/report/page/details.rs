//! Why the figures are what they are: the sections after the data sheet, each once.

use maud::{Markup, PreEscaped, html};

use super::answer::{MOST_DOUBTS, causes};
use super::data_sheet::{side_by_side, trends};
use super::parts::{figure, heading, plots, tag, verdict};
use crate::limits;
use crate::limits::quantity::{BEAMWIDTH, DIRECTION, RADIATED_POWER};
use crate::pattern::Metrics;
use crate::reconstruct::rounded_up;
use crate::report::assessment::Assessment;
use crate::report::content::Measured;
use crate::report::gallery::Part;
use crate::report::{budget, figures, phase, range, room, sphere, states, words};

const MOST_ECHOES: usize = 8;

/// The reasons for which the data sheet had no room, and the notes.
pub fn remarks(all: &Assessment<'_>) -> Markup {
    let (doubts, notes): (Vec<_>, Vec<_>) = all.causes.iter().partition(|it| it.is_doubt());
    let rest = [doubts.get(MOST_DOUBTS..).unwrap_or_default(), &notes].concat();
    let noise = words::near_noise_floor(all.report);
    html! {
        @if !rest.is_empty() || noise.is_some() {
            section #remarks {
                h2 { "Notes on the measurement" }
                (causes(all, &rest))
                @if let Some(noise) = noise { p { (noise) } }
            }
        }
    }
}

pub fn budget(all: &Assessment<'_>) -> Markup {
    let found = &all.featured_result().found;
    let name = if found.sphere.is_some() {
        "Uncertainty budget of the main cut"
    } else {
        "Uncertainty budget"
    };
    html! { section #budget .whole { (heading(all, name)) (budget::table(found)) } }
}

pub fn states(all: &Assessment<'_>) -> Markup {
    let result = all.featured_result();
    html! {
        @if !result.states.is_empty() {
            section #states {
                h2 { "The states" @if all.points.len() > 1 { " at " (result.found.frequency) } }
                (plots(all, Part::States))
                (each_state(all, result))
            }
        }
    }
}

/// Each state's result and main figures, and the coverage in words.
fn each_state(all: &Assessment<'_>, result: &Measured) -> Markup {
    let report = all.report;
    let keys = [report.scale(result).peak().key, RADIATED_POWER.key, DIRECTION.key, BEAMWIDTH.key];
    let figures = |state| {
        let figures = limits::figures(&report.subject(state), &report.limits).into_iter();
        figures.filter(|it| keys.contains(&it.key))
    };
    let decision = |state: &Measured| {
        let own = all.checks.iter().filter(|it| it.frequency == state.found.frequency);
        own.filter(|it| it.state == state.state).map(|it| it.decision()).max()
    };
    html! {
        div.sideways { table.figures {
            thead { tr {
                th { "State" }
                @if all.decision().is_some() { th { "Result" } }
                @for figure in figures(result) { th { (figure.label) } }
                th { "Measurement" }
            } }
            @for state in &result.states {
                tr {
                    th { (state.state.as_deref().unwrap_or_default()) }
                    @if let Some(decision) = decision(state) { td { (tag(decision)) } }
                    @for figure in figures(state) { td { (figure.shown.text) } }
                    td { (verdict(state.found.verdict())) }
                }
            }
        } }
        @if let Some(text) = states::coverage_in_words(report, result) { p { (words::capitalised(&text)) "." } }
    }
}

pub fn sphere(all: &Assessment<'_>) -> Markup {
    let result = all.featured_result();
    html! {
        @if result.found.sphere.is_some() {
            section #sphere {
                (heading(all, "The sphere"))
                @if let Some(view) = sphere::view(all.report, result) {
                    figure.sphere {
                        div data-sphere=(view.to_string()) {
                            p.aside { "The view in three dimensions needs JavaScript. The map below shows the same." }
                        }
                        figcaption { span.unprinted { "Drag to turn it. " } "Left and up are the antenna's own, at roll 0°." }
                    }
                    script type="module" { (PreEscaped(sphere::SCRIPT)) }
                }
                (plots(all, Part::Sphere))
                p.aside {
                    "The margins allow for a probe whose own cross-polarisation is about -35 dB. A "
                    "poorer one shows as the antenna's."
                }
            }
        }
    }
}

pub fn phase(all: &Assessment<'_>) -> Markup {
    let result = all.featured_result();
    html! {
        @if result.found.phase.is_some() {
            section #phase {
                (heading(all, "What the phase tells"))
                @for text in phase::in_words(result) { p { (text) } }
                (plots(all, Part::Phase))
                (side_by_side(all, &trends(all, Part::Phase)))
            }
        }
    }
}

pub fn room(all: &Assessment<'_>) -> Markup {
    let (report, result) = (all.report, all.featured_result());
    html! {
        section #room {
            (heading(all, "The room"))
            (plots(all, Part::Room))
            div.whole {
                @if let Some(sounding) = &result.found.sounding {
                    (room::table(sounding))
                } @else {
                    div.beside { (figure(&figures::echoes(report, result))) div { (echoes(result)) } }
                }
            }
            (correction(all))
            (plots(all, Part::Scans))
        }
    }
}

/// What taking the echoes out changed.
fn correction(all: &Assessment<'_>) -> Markup {
    let result = all.featured_result();
    let (found, scale) = (&result.found, all.report.scale(result));
    let corrected = words::on_scale(found.metrics, scale);
    let uncorrected = words::on_scale(Metrics::of(&found.uncorrected), scale);
    let percent = 100.0 * found.estimated_error.amplitude_ratio();
    html! {
        div.whole {
            div.sideways { table.figures {
                thead { tr { th { "Main cut" } @for (name, _) in &corrected { th { (name) } } } }
                tr { th { "Corrected" } @for (_, value) in &corrected { td { (value) } } }
                tr { th { "Uncorrected" } @for (_, value) in &uncorrected { td { (value) } } }
            } }
            p {
                "The uncorrected pattern is what one probe position read at this frequency. The "
                (found.method.key()) " method leaves an estimated error of "
                (format!("{:.1}", rounded_up(found.estimated_error))) ", or " (format!("{percent:.2}"))
                " % of the peak amplitude. "
                @if found.clipped > 0 { "At " (found.clipped) " angles the level is too low to tell from zero. " }
                @if let Some(place) = range::found_in_words(found) { (words::capitalised(&place)) "." }
            }
        }
    }
}

fn echoes(result: &Measured) -> Markup {
    let echoes = &result.found.echoes;
    html! {
        @if echoes.is_empty() {
            p { "No echo stands out." }
        } @else {
            table.figures {
                thead { tr { th { "Echo" } th { "Direction" } th { "Against the direct path" } } }
                @for (number, echo) in (1..).zip(echoes.iter().take(MOST_ECHOES)) {
                    tr { th { (number) } td { (words::degrees(echo.direction.0)) } td { (format!("{:.1}", echo.level)) } }
                }
            }
            p.aside {
                @if echoes.len() > MOST_ECHOES { "These are the strongest of " (echoes.len()) ". " }
                "With the turntable at an echo's direction, the antenna faces what reflects it. "
                "Absorber there helps most."
            }
        }
    }
}
