//! `report.html`: one file that opens offline and prints.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::content::{Measured, Report};
use super::figures::{Figures, Overview};
use super::plot::Drawing;
use super::{provenance, words};
use crate::pattern::Metrics;
use crate::reconstruct::Verdict;

/// With more frequencies than this, the rest have their plots as files only.
const MOST_SECTIONS: usize = 12;

const MOST_ECHOES: usize = 10;

/// Nothing may be loaded or run, whatever finds its way into the page.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

pub(super) struct Page<'a> {
    report: &'a Report,
    /// The indices of the results that get a section.
    shown: Vec<usize>,
    sections: Vec<Markup>,
}

impl<'a> Page<'a> {
    pub fn new(report: &'a Report) -> Self {
        let count = report.results.len();
        let stride = count.div_ceil(MOST_SECTIONS).max(1);
        // The worst come first, and the rest are spread over the band.
        let mut shown: Vec<_> = (0..count).collect();
        shown.sort_by_key(|&index| {
            (std::cmp::Reverse(report.results[index].reconstruction.verdict()), index % stride)
        });
        shown.truncate(MOST_SECTIONS);
        Self { report, shown, sections: Vec::new() }
    }

    /// Takes the plots of the result with this index.
    pub fn add(&mut self, index: usize, figures: &Figures) {
        if self.shown.contains(&index) {
            self.sections.push(section(self.report, index, figures));
        }
    }

    pub fn finish(self, overview: &Overview) -> String {
        let report = self.report;
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta http-equiv="Content-Security-Policy" content=(POLICY);
                    title { (report.name) ": antenna pattern, " (report.verdict().key()) }
                    style { (PreEscaped(include_str!("report.css"))) }
                }
                body {
                    (head(report))
                    @if let Some(peak_gain) = &overview.peak_gain { (self.frequencies(peak_gain)) }
                    @for section in &self.sections { (section) }
                    (provenance::course(report, overview.drift.as_ref().map(figure)))
                    (provenance::to_repeat(report))
                    footer {
                        "Made by quietzone " (env!("CARGO_PKG_VERSION")) ". One cut was measured, in "
                        "the plane that the turntable sweeps. An angle is the turntable's reading, "
                        "and 0° faces the probe. Echo removal builds on Wang et al., "
                        "doi 10.1109/TAP.2023.3324129."
                    }
                }
            }
        };
        page.into_string()
    }

    fn frequencies(&self, peak_gain: &Drawing) -> Markup {
        let report = self.report;
        html! {
            section {
                h2 { "Across the frequencies" }
                (figure(peak_gain))
                table.figures {
                    thead { tr {
                        @for name in ["Frequency", "Verdict", "Peak", "95 % band", "Direction", "Beamwidth", "Error", "Method"] { th { (name) } }
                    } }
                    @for (index, result) in report.results.iter().enumerate() {
                        @let (found, scale) = (&result.reconstruction, report.scale(result));
                        @let [peak, direction, beamwidth, ..] = words::on_scale(found.metrics, scale);
                        tr {
                            th {
                                @if self.shown.contains(&index) { a href={ "#f" (index) } { (found.frequency) } }
                                @else { (found.frequency) }
                            }
                            td { (tag(found.verdict(), found.verdict().key())) }
                            td { (peak.1) } td { (words::peak_band(result, scale)) }
                            td { (direction.1) } td { (beamwidth.1) }
                            td { (format!("{:.0}", found.estimated_error)) } td { (found.method.key()) }
                        }
                    }
                }
                @if self.shown.len() < report.results.len() {
                    p.aside {
                        (self.shown.len()) " of the " (report.results.len()) " frequencies follow in "
                        "full, the worst among them. The folder plots holds the plots of all."
                    }
                }
            }
        }
    }
}

fn figure(drawing: &Drawing) -> Markup {
    html! { figure { (PreEscaped(drawing.svg())) } }
}

fn tag(verdict: Verdict, text: &str) -> Markup {
    html! { span.tag.(verdict.key()) { (text) } }
}

/// The name, the verdict and its reasons.
fn head(report: &Report) -> Markup {
    let (verdict, reasons) = (report.verdict(), report.reasons());
    html! {
        header {
            p.aside {
                "Antenna pattern"
                @match &report.results[..] {
                    [only] => { " at " (only.reconstruction.frequency) },
                    all => { " at " (all.len()) " frequencies" },
                }
                @if let Some(run) = &report.run { ", " (provenance::time(run.finished)) " UTC" }
            }
            h1 { (report.name) }
        }
        section.verdict.(verdict.key()) {
            p { strong { "Verdict: " (verdict.key()) } " " (words::advice(verdict)) }
            @if !reasons.is_empty() {
                ul {
                    @for (reason, at) in &reasons {
                        li {
                            span.tag.(words::severity(reason.verdict)) { (words::severity(reason.verdict)) }
                            span { (words::applies_at(report, at)) (words::capitalised(&reason.message)) }
                        }
                    }
                }
            }
        }
        @for (name, text) in words::notices(report) { p.notice { strong { (name) "." } " " (text) } }
    }
}

fn section(report: &Report, index: usize, figures: &Figures) -> Markup {
    let result = &report.results[index];
    let found = &result.reconstruction;
    html! {
        section.frequency[report.has_several_frequencies()] id={ "f" (index) } {
            h2 {
                "Pattern"
                @if report.has_several_frequencies() {
                    " at " (found.frequency) " " (tag(found.verdict(), found.verdict().key()))
                }
            }
            (figure(&figures.pattern))
            (metrics(report, result))
            div.whole {
                h3 { "The room" }
                div.beside { (figure(&figures.echoes)) div { (echoes(result)) } }
            }
            div.whole {
                h3 { "Raw scans" }
                @for scan in &figures.scans { (figure(scan)) }
            }
        }
    }
}

fn metrics(report: &Report, result: &Measured) -> Markup {
    let (found, scale) = (&result.reconstruction, report.scale(result));
    let corrected = words::on_scale(found.metrics, scale);
    let uncorrected = words::on_scale(Metrics::of(&found.uncorrected), scale);
    let percent = 100.0 * found.estimated_error.amplitude_ratio();
    html! {
        table.figures.whole {
            thead { tr {
                th {} th { "Peak " (scale.quantity()) }
                @for (name, _) in &corrected[1..] { th { (name) } }
            } }
            tr.main { th { "Corrected" } @for (_, value) in &corrected { td { (value) } } }
            tr.aside { th { "Uncorrected" } @for (_, value) in &uncorrected { td { (value) } } }
        }
        p {
            "The peak's 95 % band is " (words::peak_band(result, scale)) " " (scale.unit()) ". "
            "The estimated error over the turn is " (format!("{:.0}", found.estimated_error))
            ", or " (format!("{percent:.2}")) " % of the peak amplitude, by the "
            (found.method.key()) " method. "
            @match report.options.known_uncertainty {
                Some(doubt) => { "The band allows " (doubt) " for the reference antenna's pattern. " },
                None => "The band takes the reference antenna's pattern as exact. ",
            }
            @if found.clipped > 0 {
                "At " (found.clipped) " angles the level is too low to tell from zero. "
            }
            "The uncorrected pattern is plain gain substitution at one probe position."
        }
    }
}

fn echoes(result: &Measured) -> Markup {
    let echoes = &result.reconstruction.echoes;
    html! {
        @if echoes.is_empty() {
            p { "No echo stands out in the reference antenna's scan." }
        } @else {
            table.figures {
                thead { tr { th { "Echo" } th { "Direction" } th { "Against the direct path" } } }
                @for (number, echo) in (1..).zip(echoes.iter().take(MOST_ECHOES)) {
                    tr { th { (number) } td { (words::degrees(echo.direction.0)) } td { (format!("{:.1}", echo.level)) } }
                }
            }
            p.aside {
                @if echoes.len() > MOST_ECHOES { "summary.json lists all " (echoes.len()) ". " }
                "With the turntable at an echo's direction, the antenna faces what reflects it. "
                "Absorber there helps most."
            }
        }
    }
}
