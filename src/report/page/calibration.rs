//! The sheet of a calibration.

use maud::{Markup, html};

use super::parts::{figure, prose, verdict};
use super::{document, provenance};
use crate::limits::Range;
use crate::reconstruct::{Ratings, Verdict};
use crate::report::calibration::{Calibration, file, gain};
use crate::report::plot::{Axis, Chart, Colour, Drawing, Series, Style};
use crate::report::trends::{Reading, Trend};
use crate::report::{budget, words};

/// Two plots stand side by side.
const PLOT: [f64; 2] = [440.0, 220.0];

pub fn calibration(found: &Calibration) -> String {
    let (whole, causes) = (found.verdict(), found.causes());
    let method = match found.antennas.len() {
        2 => {
            "The two antennas are taken to be alike. Each was turned with the other as the probe, and each has half of the gain that Friis' equation gives them together."
        }
        _ => {
            "Each antenna was turned with the next as the probe. Friis' equation gives the sum of each pair's gains, and the three sums give each gain."
        }
    };
    let body = html! {
        header {
            p.aside { "Calibration of unknown antennas" }
            h1 { (found.name) }
            dl.facts { div { dt { "Measured" } dd { (provenance::time(found.run.finished)) " UTC" } } }
        }
        section #measurement .(words::tone(whole)) {
            p {
                strong { (words::measurement_heading(whole)) "." }
                @if whole > Verdict::Good { " Read the reasons before you measure with these gains." }
            }
            ul.causes {
                @for cause in &causes {
                    li { span.tag.(cause.severity()) { (cause.severity()) } span { (prose(&cause.among(found.frequency_count()))) } }
                }
            }
            @if found.run.simulated { p.notice { strong { "Simulated." } " No real antenna was measured." } }
        }
        section {
            h2 { "Realised gain on the boresight" }
            p { (method) " The uncertainty is at 95 %." }
            div.long.sideways { (gains(found)) }
        }
        @if let Some(middle) = found.results.get(found.results.len() / 2) {
            @for (at, name) in found.antennas.iter().enumerate() { (antenna(found, middle, at, name)) }
            (terms(found, middle))
        }
        section { h2 { "Events" } (provenance::events(&found.run)) (provenance::rig(&found.run)) }
    };
    document(&format!("{}: calibration", found.name), body)
}

fn gains(found: &Calibration) -> Markup {
    html! {
        table.figures {
            thead { tr { th { "Frequency" } @for name in &found.antennas { th { (name) } } th { "Measurement" } } }
            @for ratings in &found.results {
                tr {
                    th { (ratings.frequency) }
                    @for (at, rated) in ratings.antennas.iter().enumerate() {
                        td {
                            (gain(rated))
                            @if let Some(loss) = found.reflection(at, ratings.frequency).map(|it| it.return_loss()) {
                                small { (format!("return loss {:.1} dB ({:.1} to {:.1})", loss.value, loss.low, loss.high)) }
                            }
                        }
                    }
                    td { (verdict(Verdict::of(&ratings.reasons))) }
                }
            }
        }
    }
}

fn antenna(found: &Calibration, middle: &Ratings, at: usize, name: &str) -> Markup {
    let reading = |ratings: &Ratings| {
        let probe = ratings.antennas[at].probe;
        let (value, margin) = (probe.gain.0, probe.uncertainty.unwrap_or_default().0);
        let range = Range { value, low: value - margin, high: value + margin };
        Reading {
            frequency: ratings.frequency,
            range,
            decision: None,
            verdict: Verdict::of(&ratings.reasons),
        }
    };
    let readings: Vec<_> = found.results.iter().map(reading).collect();
    let trend = Trend::new("Gain".to_owned(), "Gain (dBi)".to_owned(), &readings, None);
    let rated = &middle.antennas[at];
    let cut = Chart {
        x: Axis::angle(),
        y: Axis::below("Gain (dBi)", rated.pattern.highest().0, 40.0),
        series: vec![Series::new(
            "Measured",
            Colour::Blue,
            Style::Line,
            Series::turn(&rated.pattern, 0.0),
        )],
    };
    let simulated = if found.run.simulated { "Simulated data." } else { "" };
    let draw = |chart: &Chart, title: &str| -> Drawing {
        chart.figure(PLOT[0], PLOT[1]).titled(title, simulated)
    };
    html! {
        section.whole {
            h2 { (name) }
            p {
                "Give " code { (file(name)) } " as " code { "pattern" } " under [reference], or as " code { "probe_gain" } " under [through]."
                @if let Some(behind) = rated.probe.behind {
                    (format!(" At {}, its phase centre is {:.0} mm {} its face.", middle.frequency, behind.0.abs(), if behind.0 < 0.0 { "before" } else { "behind" }))
                }
            }
            div.pair {
                @if readings.len() > 1 { (figure(&draw(&trend.chart, &trend.title))) }
                (figure(&draw(&cut, &format!("Cut at {}", middle.frequency))))
            }
        }
    }
}

fn terms(found: &Calibration, middle: &Ratings) -> Markup {
    let level = |level: f64| format!("± {level:.2} dB");
    html! {
        section.whole {
            h2 { "Uncertainty budget at " (middle.frequency) }
            div.sideways {
                table.budget {
                    thead { tr { th { "Term" } @for name in &found.antennas { th { (name) } } th { "Source" } th.aside { "What it covers" } } }
                    @for (row, line) in middle.antennas[0].budget.iter().enumerate() {
                        tr {
                            th { (budget::name(line.term)) }
                            @for rated in &middle.antennas { td { (level(rated.budget[row].level.0)) } }
                            td { (line.source.key()) }
                            td.aside { (line.term.meaning()) }
                        }
                    }
                    tr.main {
                        th { "Together" }
                        @for rated in &middle.antennas { td { (level(rated.probe.uncertainty.unwrap_or_default().0)) } }
                        td {} td.aside { "The root of the sum of the squares." }
                    }
                }
            }
        }
    }
}
