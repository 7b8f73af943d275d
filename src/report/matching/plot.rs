//! The return loss against frequency, with each limit where it holds.

use crate::limits::quantity::{RETURN_LOSS, VSWR};
use crate::limits::{Bounds, Check, Decision};
use crate::pattern::Antenna;
use crate::pattern::matching::{Bounded, Match, Reflection};
use crate::report::assessment::Assessment;
use crate::report::plot::{Axis, Chart, Colour, Series, Style};
use crate::report::trends::{Trend, frequency_unit};
use crate::units::Hertz;

/// No calibration shows more, in dB, and a deep null would flatten the rest.
const DEEPEST: f64 = 45.0;
/// A limit at one frequency is drawn this share of the axis wide, so that it can be seen.
const NARROWEST: f64 = 0.04;

/// Whether this plot has the limit of `check`, which then needs none of its own.
pub fn is_drawn_with_it(check: &Check) -> bool {
    check.is_of_a_band() || [Some(RETURN_LOSS.key), Some(VSWR.key)].contains(&check.figure)
}

pub fn trend(all: &Assessment<'_>) -> Vec<Trend> {
    let Some(matches) = &all.report.matches else { return Vec::new() };
    let found = matches.of(Antenna::Aut).filter(|it| it.points.len() > 1);
    let chart = found.map(|found| chart(all, found, matches.threshold.0));
    Vec::from_iter(chart.map(|chart| Trend { title: RETURN_LOSS.name.to_owned(), chart }))
}

/// Each limit as a return loss, with the frequencies between which it holds.
fn limits(all: &Assessment<'_>) -> Vec<([Hertz; 2], Bounds<f64>)> {
    let limits = &all.report.limits;
    let judged = [0, all.points.len() - 1].map(|at| all.points[at].frequency);
    let of_vswr = |ratio: f64| (20.0 * ((ratio + 1.0) / (ratio - 1.0)).log10()).min(DEEPEST);
    let each = [
        limits.return_loss.map(|it| (judged, it.map(|it| it.0))),
        limits
            .vswr
            .map(|it| (judged, Bounds { min: it.max.map(of_vswr), max: it.min.map(of_vswr) })),
        limits
            .matched_band
            .map(|it| ([it.from, it.to], Bounds { min: Some(it.threshold.0), max: None })),
    ];
    each.into_iter().flatten().collect()
}

fn chart(all: &Assessment<'_>, found: &Match, threshold: f64) -> Chart {
    let (unit, size) = frequency_unit(found.points[0].frequency);
    let x = Axis::around(
        format!("Frequency ({unit})"),
        found.points.iter().map(|it| it.frequency.0 / size),
        0.0,
    );
    let place = |point: &Reflection, of: fn(Bounded) -> f64| {
        (point.frequency.0 / size, of(point.return_loss()))
    };
    let limits = limits(all);
    let levels = found.points.iter().map(|it| (it.return_loss().value + 1.0).min(DEEPEST));
    let marked = limits.iter().flat_map(|it| [it.1.min, it.1.max]).flatten().chain([threshold]);
    let y =
        Axis::around("Return loss (dB)", levels.chain(marked.map(|it| it + 2.0)).chain([0.0]), 0.0);

    let [left, right] = x.ends();
    let line = [(left, threshold), (right, threshold)];
    let mut series = vec![Series::new("", Colour::Grey, Style::ThinLine, line)];
    for (ends, bounds) in limits {
        let [from, to] = ends.map(|it| it.0 / size);
        let more = if from == to { NARROWEST * (right - left) / 2.0 } else { 0.0 };
        series.extend(Series::limits(&[from - more, to + more], bounds));
    }
    series.iter_mut().skip(1).take(1).for_each(|it| it.name = "Limit".to_owned());
    for (number, sweep) in found.sweeps().enumerate() {
        let edge = |of: fn(Bounded) -> f64| Vec::from_iter(sweep.iter().map(|it| place(it, of)));
        let style = if sweep.len() > 15 { Style::Line } else { Style::LineAndDots };
        let own = Series::new(
            if number == 0 { "Measured" } else { "" },
            Colour::Blue,
            style,
            edge(|it| it.value),
        );
        series.push(own.with_interval(edge(|it| it.low), edge(|it| it.high)));
    }
    for (name, colour, decision) in [
        ("Too close to call", Colour::Orange, Decision::TooClose),
        ("Fail", Colour::Red, Decision::Fail),
    ] {
        let missed =
            all.checks.iter().filter(|it| is_drawn_with_it(it) && it.decision() == decision);
        let points = missed.filter_map(|check| match all.report.limits.matched_band {
            Some(band) if check.is_of_a_band() => found.worst(band.from, band.to),
            _ => found.at(check.frequency),
        });
        let mut points = Vec::from_iter(points.map(|it| place(&it, |it| it.value)));
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points.dedup();
        series.extend((!points.is_empty()).then(|| Series::new(name, colour, Style::Dots, points)));
    }
    Chart { x, y, series }
}
