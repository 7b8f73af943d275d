//! The plots of what the phase tells.

use super::{centre, circular, cuts, delay, delay_name, in_nanoseconds};
use crate::limits::{MaskOf, Range, circular_patterns};
use crate::pattern::sphere::{Sense, same_line};
use crate::reconstruct::{PhaseCut, PhaseSign};
use crate::report::assessment::Assessment;
use crate::report::content::{Measured, Report, Scale};
use crate::report::cuts::{SHADING, limit_lines};
use crate::report::figures::{Fitted, level_axis};
use crate::report::plot::{Axis, Chart, Colour, Drawing, NARROW, Series, Style, WIDE};
use crate::report::trends::{Reading, Trend};
use crate::report::words;
use crate::units::Degrees;

const HEIGHT: f64 = 240.0;

/// A phase that may be further off than this, in degrees, is not drawn.
const VAGUEST_PHASE: f64 = 45.0;

/// Side lobes often lie at 180 degrees, which must not be the edge of the plot.
const LOWEST_PHASE: f64 = -90.0;

/// Above this axial ratio, in dB, a wave is as good as linear.
const HIGHEST_RATIO: f64 = 20.0;

fn flat(chart: &Chart, title: &str, note: &str) -> Fitted {
    let narrow = Some(chart.figure(NARROW, HEIGHT).titled(title, ""));
    Fitted { wide: chart.figure(WIDE, HEIGHT).titled(title, note.trim()), narrow }
}

pub fn phase(report: &Report, result: &Measured) -> Option<Fitted> {
    let all = cuts(result);
    let is_centred = all.first()?.centre.is_some();
    let of_cut = |(cut, colour): (&PhaseCut, Colour)| -> Vec<Series> {
        let shown = |at: usize| (cut.phases[at].0 - LOWEST_PHASE).rem_euclid(360.0) + LOWEST_PHASE;
        let known: Vec<_> =
            (0..cut.angles.len()).filter(|&at| cut.margins[at].0 <= VAGUEST_PHASE).collect();
        // The line is broken where the phase is not known, and where it wraps.
        let runs = known.chunk_by(|&a, &b| b == a + 1 && (shown(a) - shown(b)).abs() < 90.0);
        let run = |(number, run): (usize, &[usize])| {
            let line = |way: f64| {
                Vec::from_iter(
                    run.iter().map(|&at| (cut.angles[at].0, shown(at) + way * cut.margins[at].0)),
                )
            };
            let name = if number == 0 && all.len() > 1 {
                format!("Roll {}°", cut.roll.0)
            } else {
                String::new()
            };
            let style = if run.len() > 1 { Style::Line } else { Style::Dots };
            Series::new(name, colour, style, line(0.0)).with_interval(line(-1.0), line(1.0))
        };
        runs.enumerate().map(run).collect()
    };
    let series = all.iter().zip([Colour::Blue, Colour::Purple]).flat_map(of_cut).collect();
    let y = Axis::new("Phase (deg)", LOWEST_PHASE, LOWEST_PHASE + 360.0).with_step(90.0);
    let about = if is_centred { "the phase centre" } else { "the turntable's axis" };
    let title = format!("Phase about {about} at {}", result.found.frequency);
    Some(flat(
        &Chart { x: Axis::angle(), y, series },
        &title,
        &format!("{} {SHADING}", words::standing(report, result)),
    ))
}

/// Whether it has a hand at its peak, or might have.
pub(super) fn is_elliptical(result: &Measured) -> bool {
    let sense = result.found.sphere.as_ref().map(|it| it.figures.sense);
    circular(result).is_some() && sense != Some(Ok(Sense::Linear))
}

/// The curves of the principal planes, over their masks.
fn curves(
    report: &Report,
    result: &Measured,
    roll: f64,
    kinds: &[(MaskOf, &str, Colour)],
) -> Option<Vec<Series>> {
    let (sphere, all) = circular(result).filter(|_| is_elliptical(result))?;
    let cut = all.iter().find(|it| same_line(it.roll, Degrees(roll)))?;
    let masks = report.limits.mask.iter().filter(|it| kinds.iter().any(|kind| kind.0 == it.of));
    let mut series: Vec<_> =
        masks.flat_map(|it| limit_lines(it.from.0, it.to.0, it.bounds().map(|it| it.0))).collect();
    for &(of, name, colour) in kinds {
        let [pattern, low, high] =
            circular_patterns(sphere, cut, of).ok()?.map(|it| Series::turn(&it, 0.0));
        series.push(Series::new(name, colour, Style::Line, pattern).with_interval(low, high));
    }
    Some(series)
}

/// At rolls of 0 and 90 degrees.
pub fn hands(report: &Report, result: &Measured) -> Option<Fitted> {
    let kinds = [
        (MaskOf::RightHand, "Right hand", Colour::Blue),
        (MaskOf::LeftHand, "Left hand", Colour::Orange),
    ];
    let top = result.found.sphere.as_ref()?.figures.peak_gain.ok()?.value.0;
    let name =
        if report.scale(result) == Scale::Relative { "Relative gain (dB)" } else { "Gain (dBic)" };
    let is_assumed = result.found.phase.as_ref().is_none_or(|it| it.sign == PhaseSign::Assumed);
    let sign = if is_assumed { "The hands are as shown if a later wave lags." } else { "" };
    let note = format!("{} {sign} {SHADING}", words::standing(report, result));
    let plane = |roll: f64| {
        let y = level_axis(name.to_owned(), top, &result.found.pattern, 0.0);
        let chart = Chart { x: Axis::angle(), y, series: curves(report, result, roll, &kinds)? };
        let title = format!("Circular cuts at roll {roll}°, {}", result.found.frequency);
        Some(Fitted::both_ways(&chart, &title, note.trim(), sign))
    };
    let (wide, narrow): (Vec<_>, Vec<_>) =
        [0.0, 90.0].into_iter().filter_map(plane).map(|it| (it.wide, it.narrow)).unzip();
    (!wide.is_empty()).then(|| Fitted {
        wide: Drawing::column(wide),
        narrow: Some(Drawing::column(narrow.into_iter().flatten())),
    })
}

pub fn axial_ratio(report: &Report, result: &Measured) -> Option<Fitted> {
    let planes = [(0.0, "Roll 0°", Colour::Blue), (90.0, "Roll 90°", Colour::Purple)].into_iter();
    let series =
        planes.filter_map(|it| curves(report, result, it.0, &[(MaskOf::AxialRatio, it.1, it.2)]));
    let series: Vec<_> = series.flatten().collect();
    let chart =
        Chart { x: Axis::angle(), y: Axis::new("Axial ratio (dB)", 0.0, HIGHEST_RATIO), series };
    let title = format!("Axial ratio at {}", result.found.frequency);
    let note = format!("{} {SHADING}", words::standing(report, result));
    (!chart.series.is_empty()).then(|| flat(&chart, &title, &note))
}

fn trend(
    all: &Assessment<'_>,
    title: &str,
    axis: &str,
    of: fn(&Measured) -> Option<Range>,
) -> Vec<Trend> {
    let readings = all.results().filter_map(|(point, result)| {
        let (frequency, verdict) = (point.frequency, point.verdict());
        Some(Reading { frequency, range: of(result)?, decision: None, verdict })
    });
    let readings: Vec<_> = readings.collect();
    Vec::from_iter(
        (readings.len() > 1)
            .then(|| Trend::new(title.to_owned(), axis.to_owned(), &readings, None)),
    )
}

pub fn centre_trend(all: &Assessment<'_>) -> Vec<Trend> {
    trend(all, "Phase centre", "Before the axis (mm)", |it| Some(centre(cuts(it).first()?)?[0]))
}

pub fn delay_trend(all: &Assessment<'_>) -> Vec<Trend> {
    let Some(first) = all.results().find_map(|it| delay(it.1)) else { return Vec::new() };
    trend(all, delay_name(first.of), "Delay (ns)", |it| delay(it).map(in_nanoseconds))
}
