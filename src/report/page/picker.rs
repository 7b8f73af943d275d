//! The frequency picker: one frame, and the data from which its script draws any frequency.

use std::collections::HashMap;

use maud::{Markup, PreEscaped, html};
use rayon::prelude::*;
use serde_json::{Value, json};

use super::parts::fitted;
use crate::limits::Decision;
use crate::reconstruct::Verdict;
use crate::report::assessment::{Assessment, Point};
use crate::report::figures::Fitted;
use crate::report::plot::{Chart, STEPS};
use crate::report::{budget, cuts, words};

pub const SCRIPT: &str = include_str!("picker.js");

/// The curves of all frequencies share about this many points, but each keeps enough for its shape.
const ALL_POINTS: usize = 90_000;
const FEWEST_POINTS: usize = 180;

/// Each text once, since neighbouring frequencies share most of theirs.
#[derive(Default)]
struct Texts(HashMap<String, usize>);

impl Texts {
    fn numbers<T: Into<String>>(&mut self, texts: impl IntoIterator<Item = T>) -> Vec<usize> {
        let mut number = |text: T| {
            let next = self.0.len();
            *self.0.entry(text.into()).or_insert(next)
        };
        texts.into_iter().map(&mut number).collect()
    }

    fn in_order(self) -> Vec<String> {
        let mut all: Vec<_> = self.0.into_iter().collect();
        all.sort_by_key(|it| it.1);
        all.into_iter().map(|it| it.0).collect()
    }
}

/// What `picker.js` calls a `Picked`.
fn picked(
    all: &Assessment<'_>,
    point: &Point<'_>,
    chart: Option<&Chart>,
    texts: &mut Texts,
) -> Value {
    let verdict = point.verdict();
    let head = [
        point.frequency.to_string(),
        point
            .decision
            .map(|it| format!("At this frequency: {}", it.in_words()))
            .unwrap_or_default(),
        point.decision.map_or("", Decision::key).to_owned(),
        words::measurement_heading(verdict),
        words::tone(verdict).to_owned(),
        point.result.map(words::in_state).unwrap_or_default(),
    ];
    let figures = point.entries.iter().map(|entry| {
        let limit = entry.check.as_ref().map(|it| it.bounds_in_words()).unwrap_or_default();
        let [key, result] =
            [Decision::key, Decision::in_words].map(|it| entry.decision().map_or("", it));
        let caveat = entry.check.as_ref().and_then(|it| it.unmet_caveat());
        let remark = caveat.map_or(entry.shown.remark.clone(), |it| format!("No pass: {it}"));
        texts.numbers([&*entry.name, &entry.shown.text, &remark, &limit, result, key])
    });
    let figures: Vec<_> = figures.collect();
    let lost = all.report.failed.iter().filter(|it| it.frequency == point.frequency);
    let found = point.result.iter().flat_map(|it| it.found.reasons.iter().cloned());
    let doubts = found.chain(lost.map(|it| it.reason())).filter(|it| it.verdict > Verdict::Good);
    let doubts = texts.numbers(doubts.map(|it| words::capitalised(&it.message)));
    let budget = point.result.iter().flat_map(|it| budget::rows(&it.found));
    let budget: Vec<_> = budget.map(|row| texts.numbers(row.into_iter().take(3))).collect();
    let most = (ALL_POINTS / all.points.len()).max(FEWEST_POINTS);
    let traces = chart.iter().flat_map(|it| it.traces(most));
    let traces =
        traces.map(|it| texts.numbers([it.pen].into_iter().chain(it.curves.into_iter().flatten())));
    let traces: Vec<_> = traces.collect();
    json!([texts.numbers(head), figures, doubts, budget, traces])
}

/// It stays hidden unless its script runs.
pub fn markup(all: &Assessment<'_>) -> Markup {
    let chart_at = |point: &Point<'_>| point.result.map(|it| cuts::chart(all.report, it));
    let mut charts: Vec<_> = all.points.par_iter().map(chart_at).collect();
    // One scale for all, so that a curve moves only where the level does.
    let mut frame = cuts::chart(all.report, all.featured_result());
    frame.y = charts.iter().flatten().fold(frame.y, |y, it| y.reaching(&it.y));
    charts.iter_mut().flatten().for_each(|it| it.y = frame.y.clone());
    let mut texts = Texts::default();
    let points = all.points.iter().zip(&charts);
    let points: Vec<_> =
        points.map(|(it, chart)| picked(all, it, chart.as_ref(), &mut texts)).collect();
    let first = all.points.iter().position(|it| it.frequency == all.featured().frequency);
    let data =
        json!({ "texts": texts.in_order(), "points": points, "first": first, "steps": STEPS });
    let relative = words::relative(all.report, all.featured_result());
    let standing = format!("{} {relative}", words::simulated(all.report));
    let note = format!("{} {}", standing.trim(), cuts::SHADING);
    html! {
        div #picker hidden {
            div.controls {
                button type="button" data-step="-1" aria-label="The next lower frequency" { "‹" }
                select aria-label="Frequency" {}
                button type="button" data-step="1" aria-label="The next higher frequency" { "›" }
                input type="range" min="0" max=(all.points.len() - 1) aria-label="Frequency";
            }
            div.answers aria-live="polite" {}
            (fitted(&Fitted::both_ways(&frame, "Pattern", note.trim(), standing.trim())))
            div.sideways { table.picked {} }
            details { summary { "The uncertainty budget at this frequency" } table.budget {} }
            // In a script element, only "<" could end the data early.
            script type="application/json" { (PreEscaped(data.to_string().replace('<', "\\u003c"))) }
        }
        script type="module" { (PreEscaped(SCRIPT)) }
    }
}
