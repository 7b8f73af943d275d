//! `report.html`: one file that opens offline and prints.

mod answer;
mod calibration;
mod data_sheet;
mod details;
mod frequencies;
mod parts;
mod picker;
mod provenance;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use maud::{DOCTYPE, Markup, PreEscaped, html};
use rustls::crypto::ring::cipher_suite::TLS13_AES_128_GCM_SHA256;

pub(super) use calibration::calibration;
pub(super) use parts::prose;

use super::assessment::Assessment;
use super::plot::Drawing;
use super::{room, sphere, words};
use crate::reconstruct::{Sounding, Verdict};

/// A section is empty for a report that has nothing for it.
type Section = fn(&Assessment<'_>) -> Markup;

/// Did the unit pass, what are its figures, and how sure are they. It must fit two pages of A4.
const DATA_SHEET: &[Section] = &[
    answer::head,
    answer::unit,
    answer::measurement,
    answer::limits,
    data_sheet::figures,
    data_sheet::uncertainty,
    data_sheet::against_frequency,
    data_sheet::cuts,
];

/// And why.
const DETAILS: &[Section] = &[
    answer::further_limits,
    frequencies::section,
    details::remarks,
    details::budget,
    details::states,
    details::sphere,
    details::phase,
    details::room,
    provenance::course,
    provenance::to_repeat,
];

/// The sources by which a content security policy lets the page's own scripts run, and no other.
pub fn script_source() -> String {
    // HTTPS brings a SHA-256 with it, which spares a dependency.
    let suite = TLS13_AES_128_GCM_SHA256.tls13().expect("it is a suite of TLS 1.3");
    let hash = |script: &str| STANDARD.encode(suite.common.hash_provider.hash(script.as_bytes()));
    [sphere::SCRIPT, picker::SCRIPT].map(|it| format!("'sha256-{}'", hash(it))).join(" ")
}

/// Nothing may be loaded, and nothing else run, whatever finds its way into the page.
fn policy() -> String {
    format!("default-src 'none'; style-src 'unsafe-inline'; script-src {}", script_source())
}

pub(super) fn of(all: &Assessment<'_>) -> String {
    let (subject, verdict) = (words::subject(all.report), all.report.verdict());
    let doubt = (verdict > Verdict::Good).then(|| words::measurement_heading(verdict));
    let answers = all.decision().map(|it| words::unit_heading(Some(it))).into_iter().chain(doubt);
    let answers: Vec<_> = answers.collect();
    let simulated = all.report.is_simulated().then(|| "Simulated".to_owned());
    let corner = answers.iter().cloned().chain(simulated).collect::<Vec<_>>().join(" · ");
    // Each printed page names the unit and its result, so that none can be handed on without them.
    let margins = format!(
        "@page {{ @top-left {{ content: {} }} @top-right {{ content: {} }} }}",
        css_text(&subject),
        css_text(&corner)
    );
    let body = html! {
        style { (PreEscaped(margins)) }
        label.unprinted #short { input type="checkbox"; " Print only the data sheet" }
        main #data-sheet { @for section in DATA_SHEET { (section(all)) } }
        div #details { @for section in DETAILS { (section(all)) } }
    };
    document(&[vec![subject], answers].concat().join(" · "), body)
}

/// A string of CSS that can hold nothing but text.
fn css_text(text: &str) -> String {
    let letter = |c: char| match c.is_ascii_alphanumeric() {
        true => c.to_string(),
        false => format!("\\{:06x}", u32::from(c)),
    };
    format!("\"{}\"", text.chars().take(80).map(letter).collect::<String>())
}

pub(super) fn document(title: &str, body: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content=(policy());
                title { (title) }
                style { (PreEscaped(include_str!("report.css"))) }
            }
            body {
                (body)
                footer {
                    "Made by quietzone " (env!("CARGO_PKG_VERSION")) ". An angle is the turntable's "
                    "reading, and 0° faces the probe. Echo removal builds on Wang et al., "
                    "doi 10.1109/TAP.2023.3324129."
                }
            }
        }
    };
    page.into_string()
}

/// The page of a room that was only sounded.
pub(super) fn sounding(name: &str, sounding: &Sounding, plot: Drawing) -> String {
    let body = html! {
        header { p.aside { "The room's echoes" } h1 { (name) } }
        (parts::fitted(&plot.into()))
        (room::table(sounding))
    };
    document(&format!("{name}: the room's echoes"), body)
}
