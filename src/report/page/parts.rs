//! Small pieces that the sections share.

use maud::{Markup, PreEscaped, html};

use crate::limits::Decision;
use crate::reconstruct::Verdict;
use crate::report::assessment::Assessment;
use crate::report::entries::Entry;
use crate::report::figures::Fitted;
use crate::report::gallery::{Draw, PLOTS, Part};
use crate::report::plot::Drawing;
use crate::report::words;

/// A message, with what it has in backticks set as code.
pub fn prose(text: &str) -> Markup {
    html! {
        @for (index, part) in text.split('`').enumerate() {
            @if index % 2 == 1 { code { (part) } } @else { (part) }
        }
    }
}

/// The result of one limit, frequency or state. Only a miss is solid, so that it stands out.
pub fn tag(decision: Decision) -> Markup {
    html! { span.tag.result.(decision.key()) { (decision.in_words()) } }
}

/// The measurement's verdict, in a column that is headed as such. A good one is plain text.
pub fn verdict(verdict: Verdict) -> Markup {
    html! {
        @if verdict == Verdict::Good { (verdict.key()) } @else { span.tag.(verdict.key()) { (verdict.key()) } }
    }
}

/// A figure, marked in more than colour unless it passes. A refusal's reason is left to the
/// caller. One that `needs_room` is left out on a phone.
pub fn cell(entry: Option<&Entry>, with_remark: bool, needs_room: bool) -> Markup {
    let missed = entry.and_then(Entry::decision).filter(|it| *it > Decision::Pass);
    let classes: Vec<_> =
        missed.map(Decision::key).into_iter().chain(needs_room.then_some("roomy")).collect();
    html! {
        td class=[Some(classes.join(" ")).filter(|it| !it.is_empty())] {
            @if let Some(Entry { shown, is_known, .. }) = entry {
                @if let Some(missed) = missed { (if missed == Decision::Fail { "✗ " } else { "? " }) }
                (shown.text)
                @if with_remark && *is_known && !shown.remark.is_empty() { " " small { (shown.remark) } }
            } @else { "no pattern" }
        }
    }
}

pub fn figure(drawing: &Drawing) -> Markup {
    html! { figure { (PreEscaped(drawing.svg())) } }
}

/// Without a layout for a phone, a plot is scrolled sideways rather than shrunk past reading.
pub fn fitted(plot: &Fitted) -> Markup {
    html! {
        @if let Some(narrow) = &plot.narrow {
            figure.wide { (PreEscaped(plot.wide.svg())) }
            figure.narrow { (PreEscaped(narrow.svg())) }
        } @else {
            figure.scrolled { (PreEscaped(plot.wide.svg())) }
        }
    }
}

/// The plots of one part of the page, at the featured frequency.
pub fn plots(all: &Assessment<'_>, part: Part) -> Markup {
    let own = PLOTS.iter().filter(|it| it.part == Some(part));
    let drawn = own.filter_map(|plot| match plot.draw {
        Draw::Each(draw) => draw(all.report, all.featured_result()),
        Draw::Once(draw) => draw(all.report),
        Draw::Trends(_) => None,
    });
    html! { @for plot in drawn { (fitted(&plot)) } }
}

/// The heading of a section that is about the featured frequency.
pub fn heading(all: &Assessment<'_>, name: &str) -> Markup {
    let result = all.featured_result();
    html! {
        h2 { (name) @if all.points.len() > 1 { " at " (result.found.frequency) } (words::in_state(result)) }
    }
}
