//! The table of every frequency.

use std::cmp::Reverse;

use maud::{Markup, html};

use super::parts::{cell, tag, verdict};
use super::{data_sheet, picker};
use crate::report::assessment::Assessment;
use crate::report::entries::Entry;

/// As many figures as fit across a page, and as many rows as fit down one.
const MOST_COLUMNS: usize = 5;
const MOST_PRINTED: usize = 32;

/// The peak, the figures with the worst limits, and then others, in the data sheet's order.
fn columns<'a>(all: &'a Assessment<'_>) -> Vec<&'a Entry> {
    let rank = |entry: &Entry| {
        let limit = entry.check.as_ref()?.limit;
        all.tallies.iter().position(|it| it.worst.limit == limit)
    };
    let mut entries: Vec<_> = all.featured().entries.iter().enumerate().collect();
    entries.retain(|(_, it)| it.is_known || it.check.is_some());
    entries.sort_by_key(|&(index, it)| (index > 0, rank(it).unwrap_or(usize::MAX)));
    entries.truncate(MOST_COLUMNS);
    entries.sort_by_key(|it| it.0);
    entries.into_iter().map(|it| it.1).collect()
}

/// Whether each point is printed: those that span the band, and the worst of the others.
fn printed(all: &Assessment<'_>) -> Vec<bool> {
    let spanning: Vec<_> = all.spread(MOST_PRINTED / 2).iter().map(|it| it.frequency).collect();
    let stride = all.points.len().div_ceil(MOST_PRINTED / 2);
    let mut order: Vec<_> = (0..all.points.len()).collect();
    order.sort_by_key(|&index| {
        let it = &all.points[index];
        let is_worst = all.tallies.iter().any(|tally| tally.worst.frequency == it.frequency);
        let is_sure = is_worst || spanning.contains(&it.frequency);
        (Reverse((is_sure, it.decision, it.verdict())), index % stride)
    });
    let mut printed = vec![false; order.len()];
    order.into_iter().take(MOST_PRINTED).for_each(|index| printed[index] = true);
    printed
}

pub fn section(all: &Assessment<'_>) -> Markup {
    if all.points.len() < 2 {
        return html! {};
    }
    let (columns, has_limits) = (columns(all), all.decision().is_some());
    html! {
        section #frequencies {
            h2 { "At each frequency" }
            (picker::markup(all))
            div.sideways.long { table.figures {
                thead { tr {
                    th { "Frequency" }
                    @if has_limits { th { "Result" } }
                    @for entry in &columns { th { (entry.name) } }
                    th { "Measurement" }
                } }
                tbody {
                    @for (point, is_printed) in all.points.iter().zip(printed(all)) {
                        tr class=[(!is_printed).then_some("unprinted")] {
                            th { (point.frequency) }
                            @if has_limits { td { @if let Some(it) = point.decision { (tag(it)) } } }
                            @for entry in &columns { (cell(point.like(entry), false, false)) }
                            td { (verdict(point.verdict())) }
                        }
                    }
                }
            } }
            @if all.points.len() > MOST_PRINTED {
                p.aside.printed {
                    "These are " (MOST_PRINTED) " of the " (all.points.len()) " frequencies, with the "
                    "worst among them. On a screen, this report shows them all."
                }
            }
            (data_sheet::further_trends(all))
        }
    }
}
