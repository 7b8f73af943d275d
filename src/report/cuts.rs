//! The main cuts of a data sheet, with the limits that apply to them.

use super::content::{Measured, Report, Scale};
use super::figures::{Fitted, axis_name, level_axis};
use super::plot::{Axis, Chart, Colour, Series, Style};
use super::words;
use crate::limits::{Bounds, MaskOf, MaskSegment};
use crate::pattern::sphere::same_line;
use crate::pattern::{Metrics, Pattern};
use crate::units::Degrees;

/// A limit on the peak is drawn this far to either side of it.
const AROUND_THE_PEAK: f64 = 20.0;

/// A cut's name, and its pattern with the edges of its interval.
type Cut = (&'static str, [Pattern; 3]);

/// Those that the figures and the limits are of: the turntable's plane first.
fn cuts(result: &Measured) -> Vec<Cut> {
    let found = &result.found;
    let planes = [(0.0, "Roll 0°, both polarisations"), (90.0, "Roll 90°, both polarisations")];
    let of_sphere = found.sphere.iter().flat_map(|it| {
        let (sphere, totals) = (&it.sphere, it.sphere.total_cuts());
        planes.into_iter().filter_map(move |(roll, name)| {
            let cut = totals.iter().find(|it| same_line(it.roll, Degrees(roll)))?;
            let edge = |side: usize| sphere.pattern_of(|at| sphere.interval(cut, at)[side]);
            Some((name, [sphere.pattern_of(|at| cut.gains[at])?, edge(0)?, edge(1)?]))
        })
    });
    let mut cuts: Vec<_> = of_sphere.collect();
    if cuts.first().is_none_or(|it| it.0 != planes[0].1) {
        let name = if found.sphere.is_some() { "Main cut, one polarisation" } else { "Measured" };
        cuts.insert(0, (name, [&found.pattern, &found.low, &found.high].map(Pattern::clone)));
    }
    cuts
}

/// The lines of a limit from one angle up to another, cut in two where they pass 180 degrees.
pub(super) fn limit_lines(from: f64, to: f64, bounds: Bounds<f64>) -> Vec<Series> {
    let width = if to >= from { (to - from).min(360.0) } else { (to - from).rem_euclid(360.0) };
    let start = (from + 180.0).rem_euclid(360.0) - 180.0;
    let beyond = (start + width > 180.0).then_some((-180.0, start + width - 360.0));
    let parts = [(start, (start + width).min(180.0))].into_iter().chain(beyond);
    let lines = parts.flat_map(|(from, to)| {
        // Fine enough to be an arc in a polar plot.
        let steps = ((to - from) / 4.0).ceil().max(1.0);
        let angles = (0..=steps as u32).map(move |at| from + (to - from) * f64::from(at) / steps);
        Series::limits(&angles.collect::<Vec<_>>(), bounds)
    });
    lines.collect()
}

/// At one frequency.
pub(super) fn chart(report: &Report, result: &Measured) -> Chart {
    let (scale, limits, cuts) = (report.scale(result), &report.limits, cuts(result));
    let (offset, upright) = (scale.offset(), &cuts[0].1[0]);
    let Metrics { peak_gain, peak_angle, .. } = Metrics::of(upright);
    let mut series = Vec::new();
    let mut levels = Vec::new();
    let mut draw = |from: f64, to: f64, bounds: Bounds<f64>, zero: f64| {
        let bounds =
            Bounds { min: bounds.min.map(|it| it + zero), max: bounds.max.map(|it| it + zero) };
        levels.extend(bounds.min);
        series.extend(limit_lines(from, to, bounds));
    };
    for &MaskSegment { of, from, to, min, max, relative } in &limits.mask {
        if of == MaskOf::Gain && (relative || scale != Scale::Relative) {
            let zero = offset + if relative { peak_gain.0 } else { 0.0 };
            draw(from.0, to.0, Bounds { min, max }.map(|it| it.0), zero);
        }
    }
    // Over a sphere, the peak may be in neither cut.
    let of_peak = match scale {
        _ if result.found.sphere.is_some() => None,
        Scale::Gain => limits.gain.map(|it| it.map(|it| it.0)),
        Scale::Eirp(_) => limits.eirp.map(|it| it.map(|it| it.0)),
        Scale::Relative => None,
    };
    series.iter_mut().take(1).for_each(|it| it.name = "Limit".to_owned());
    if let Some(Bounds { min, max }) = of_peak {
        let [from, to] = [-1.0, 1.0].map(|side| peak_angle.0 + side * AROUND_THE_PEAK);
        levels.extend(min);
        // Unlike a mask's, this line is missed by a curve that stays clear of it.
        for (level, name) in
            [(min, "The peak must reach this"), (max, "The peak must stay under this")]
        {
            let lines = limit_lines(from, to, Bounds { min: level, max: None }).into_iter();
            let colour = if level == min { Colour::Black } else { Colour::Orange };
            series.extend(
                lines
                    .enumerate()
                    .map(|(at, it)| it.into_line(if at == 0 { name } else { "" }, colour)),
            );
        }
    }
    if let Some(golden) = &limits.golden
        && let Some(wanted) =
            golden.at(result.found.frequency).first().filter(|_| result.found.sphere.is_none())
    {
        let own = Metrics::of(&wanted.pattern).peak_gain.0;
        let offset = offset + if golden.relative { peak_gain.0 - own } else { 0.0 };
        let points = Series::turn(&wanted.pattern, offset);
        series.push(Series::new("Golden unit", Colour::Grey, Style::Dashed, points));
    }
    for ((name, patterns), colour) in cuts.iter().zip([Colour::Blue, Colour::Purple]) {
        let [pattern, low, high] = patterns.each_ref().map(|it| Series::turn(it, offset));
        series.push(Series::new(*name, colour, Style::Line, pattern).with_interval(low, high));
    }
    let top = cuts.iter().map(|it| it.1[0].highest().0 + offset).fold(f64::MIN, f64::max);
    let y = level_axis(axis_name(report, result), top, upright, offset);
    let y = levels.into_iter().fold(y, |y, level| y.reaching(&Axis::below("", level, 5.0)));
    Chart { x: Axis::angle(), y, series }
}

/// What is said under a title.
pub(super) const SHADING: &str = "The shading along a curve is its 95 % interval.";

pub(super) fn draw(report: &Report, result: &Measured) -> Option<Fitted> {
    let title = format!("Pattern at {}{}", result.found.frequency, words::in_state(result));
    let note = format!("{} {SHADING}", words::standing(report, result));
    Some(Fitted::both_ways(
        &chart(report, result),
        &title,
        note.trim(),
        &words::standing(report, result),
    ))
}
