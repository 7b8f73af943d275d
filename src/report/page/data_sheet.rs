//! The figures of the data sheet, how sure they are, and their plots.

use maud::{Markup, html};

use super::answer::{MOST_DOUBTS, MOST_LIMITS};
use super::parts::{cell, fitted, plots, prose, tag, verdict};
use crate::limits::quantity::{EFFICIENCY, IEEE_GAIN};
use crate::reconstruct::Verdict;
use crate::report::assessment::{Assessment, Point};
use crate::report::entries::Row;
use crate::report::figures::Fitted;
use crate::report::gallery::{Draw, PLOTS, Part};
use crate::report::plot::{NARROW, WIDE};
use crate::report::trends::Trend;
use crate::report::{budget, words};

/// As many frequencies as fit across a page.
const MOST_COLUMNS: usize = 5;
/// With more lines of reasons, limits and figures than these, they run well onto the second page.
const ROOMY_LINES: usize = 34;

pub fn figures(all: &Assessment<'_>) -> Markup {
    let (points, is_single) = (all.spread(MOST_COLUMNS), all.points.len() == 1);
    let rows = all.featured().entries.iter().filter(|it| it.is_figure());
    // A phone has room for the featured frequency alone.
    let roomy = |point: &Point<'_>| point.frequency != all.featured().frequency;
    // Each reason for a figure that is not known, once.
    let mut refusals: Vec<(&str, Vec<&str>)> = Vec::new();
    for entry in
        points.iter().flat_map(|it| &it.entries).filter(|it| !it.is_known && it.is_figure())
    {
        match refusals.iter_mut().find(|it| it.0 == entry.shown.remark) {
            Some((_, names)) if names.contains(&&*entry.name) => {}
            Some((_, names)) => names.push(&entry.name),
            None => refusals.push((&entry.shown.remark, vec![&entry.name])),
        }
    }
    let [has_efficiency, has_ieee_gain] = [EFFICIENCY.key, IEEE_GAIN.key].map(|key| {
        all.featured().entries.iter().any(|it| it.is_known && it.row == Row::Figure(key))
    });
    let of_match = all.report.matches.as_ref().and_then(|it| it.in_words(has_ieee_gain));
    let cuts = all.featured_result().found.sphere.as_ref().map(|it| it.sphere.cuts.len());
    html! {
        h2 { "Figures" }
        div.sideways { table #figures .figures.single[is_single] {
            @if !is_single {
                thead { tr { th {} @for point in &points { th.roomy[roomy(point)] { (point.frequency) } } } }
                @if all.decision().is_some() {
                    tr { th { "Result" } @for point in &points { td.roomy[roomy(point)] { @if let Some(it) = point.decision { (tag(it)) } } } }
                }
                @if all.report.verdict() > Verdict::Good {
                    tr { th { "Measurement" } @for point in &points { td.roomy[roomy(point)] { (verdict(point.verdict())) } } }
                }
            }
            @for entry in rows {
                tr { th { (entry.name) } @for point in &points { (cell(point.like(entry), true, roomy(point))) } }
            }
        } }
        @for (why, names) in refusals { p.aside { (names.join(", ")) ": not known, since " (prose(why)) "." } }
        @if let Some(words) = of_match { p.aside { (words) } }
        @if points.len() < all.points.len() || cuts.is_some() {
            p.aside {
                @if points.len() < all.points.len() {
                    span.roomy { "These are " (points.len()) " of the " (all.points.len()) " frequencies. " }
                }
                @if let Some(cuts) = cuts { "The figures stand on " (cuts) " cuts. " }
                @if has_efficiency { "The efficiency counts the mismatch." }
            }
        }
    }
}

pub fn uncertainty(all: &Assessment<'_>) -> Markup {
    html! {
        section #uncertainty .whole {
            h2 { "Uncertainty" }
            p {
                strong { (budget::total_in_words(all)) "." } " " (budget::largest_in_words(all)) " "
                (words::estimated_error(all))
            }
            @if all.decision().is_some() {
                p.aside {
                    "Every ± is at 95 %. A figure passes or fails only if its whole interval does. "
                    "Otherwise it is too close to call."
                }
            } @else {
                p.aside { "Every ± is at 95 %." }
            }
        }
    }
}

pub fn trends(all: &Assessment<'_>, part: Part) -> Vec<Trend> {
    let each = PLOTS.iter().filter(|it| it.part == Some(part)).map(|plot| match plot.draw {
        Draw::Trends(trends) => trends(all),
        _ => Vec::new(),
    });
    each.flatten().collect()
}

/// How many plots against frequency fit the two pages. The rest follow the data sheet.
fn room_for_trends(all: &Assessment<'_>) -> usize {
    let doubts = all.causes.iter().filter(|it| it.is_doubt()).count().min(MOST_DOUBTS);
    let figures = all.featured().entries.iter().filter(|it| it.is_figure());
    let figures: usize = figures.map(|it| 1 + usize::from(!it.shown.remark.is_empty())).sum();
    let lines = 3 * (doubts + all.tallies.len().min(MOST_LIMITS)) + figures;
    if lines <= ROOMY_LINES { 4 } else { 2 }
}

/// Two to a row. With an odd number, the first has a row to itself.
pub fn side_by_side(all: &Assessment<'_>, trends: &[Trend]) -> Markup {
    let drawn = |trend: &Trend, width| {
        fitted(&Fitted { wide: trend.draw(all, width), narrow: Some(trend.draw(all, NARROW)) })
    };
    let (alone, pairs) = trends.split_at(trends.len() % 2);
    html! {
        @for trend in alone { (drawn(trend, WIDE)) }
        @for pair in pairs.chunks(2) { div.pair { @for trend in pair { (drawn(trend, WIDE / 2.0)) } } }
    }
}

pub fn against_frequency(all: &Assessment<'_>) -> Markup {
    let trends = trends(all, Part::Band);
    html! {
        @if !trends.is_empty() {
            section #trends {
                h2 { "Against frequency" }
                (side_by_side(all, &trends[..trends.len().min(room_for_trends(all))]))
            }
        }
    }
}

/// Those for which the data sheet had no room.
pub fn further_trends(all: &Assessment<'_>) -> Markup {
    side_by_side(all, trends(all, Part::Band).get(room_for_trends(all)..).unwrap_or_default())
}

pub fn cuts(all: &Assessment<'_>) -> Markup {
    html! { section #cuts .whole { h2 { "Against angle" } (plots(all, Part::Cuts)) } }
}
