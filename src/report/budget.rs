//! The uncertainty budget, as a calibration laboratory prints one.

use maud::{Markup, html};

use super::assessment::Assessment;
use super::words::capitalised;
use crate::limits::budget_total;
use crate::reconstruct::{Contribution, Reconstruction, Source, Term};

pub(super) fn name(term: Term) -> String {
    capitalised(&term.key().replace('-', " ").replace("near field", "near-field"))
}

/// Each term and then their total: the name, the level, the source and what it covers.
pub(super) fn rows(found: &Reconstruction) -> Vec<[String; 4]> {
    let row = |name, level: f64, source: &str, meaning: &str| {
        [name, format!("± {level:.2} dB"), source.to_owned(), meaning.to_owned()]
    };
    let terms = found
        .budget
        .iter()
        .map(|it| row(name(it.term), it.level.0, it.source.key(), it.term.meaning()));
    let total =
        row("Together".into(), budget_total(found), "", "The root of the sum of the squares.");
    terms.chain([total]).collect()
}

pub(super) fn table(found: &Reconstruction) -> Markup {
    let is_assumed = |it: &Contribution| {
        matches!((it.term, it.source), (Term::Reference | Term::ProbeGain, Source::Assumed))
    };
    html! {
        table.budget {
            thead { tr { th { "Term" } th { "At the peak, 95 %" } th { "Source" } th.aside { "What it covers" } } }
            @for [name, level, source, meaning] in rows(found) {
                tr.main[source.is_empty()] { th { (name) } td { (level) } td { (source) } td.aside { (meaning) } }
            }
        }
        @if found.budget.iter().any(is_assumed) {
            p.aside { "No certificate's uncertainty was stated for the known antenna, so a usual one is assumed." }
        }
    }
}

/// The least and the most over the frequencies, such as "± 0.54 to ± 0.70 dB". It is the margin of
/// the peak that is shown, which over a sphere need not be the main cut's.
fn totals(all: &Assessment<'_>) -> String {
    let totals = all.results().map(|(point, result)| {
        let of_sphere =
            point.entries.first().and_then(|it| it.range).filter(|_| result.found.sphere.is_some());
        of_sphere.map_or(budget_total(&result.found), |it| it.high - it.value)
    });
    let (least, most) =
        totals.fold((f64::MAX, 0.0), |ends: (f64, f64), it| (ends.0.min(it), ends.1.max(it)));
    match [least, most].map(|it| format!("± {it:.2}")) {
        [least, most] if least == most => format!("{most} dB"),
        [least, most] => format!("{least} to {most} dB"),
    }
}

/// The largest term at any frequency.
fn largest<'a>(all: &Assessment<'a>) -> Option<&'a Contribution> {
    all.results().flat_map(|it| &it.1.found.budget).max_by(|a, b| a.level.0.total_cmp(&b.level.0))
}

pub(super) fn total_in_words(all: &Assessment<'_>) -> String {
    format!(
        "The peak {} is known to {}",
        all.report.scale(all.featured_result()).quantity(),
        totals(all)
    )
}

pub(super) fn largest_in_words(all: &Assessment<'_>) -> String {
    largest(all).map_or(String::new(), |it| {
        format!(
            "The largest term of the budget is \u{201c}{}\u{201d}, with ± {:.2} ({}).",
            name(it.term),
            it.level,
            it.source
        )
    })
}

/// For a terminal.
pub(super) fn in_a_line(all: &Assessment<'_>) -> String {
    let largest =
        largest(all).map(|it| format!(", mostly {} ({})", name(it.term).to_lowercase(), it.source));
    format!("Uncertainty: {} at 95 %{}", totals(all), largest.unwrap_or_default())
}
