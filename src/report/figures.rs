//! The plots of the room, the scans and the drift, and what all plots share.

use std::collections::BTreeMap;

use super::content::{CheckReading, Measured, NOISE_MARGIN, Raw, Report};
use super::plot::{Axis, Chart, Colour, Drawing, HeatMap, NARROW, Series, Style, WIDE};
use super::rounding::rounded;
use super::{room, words};
use crate::pattern::{Antenna, Line, Pattern};
use crate::units::{Dbm, Degrees, Millimetres};

/// A heat map has no more cells than this, however many readings it shows.
const MOST_ROWS: usize = 32;
const MOST_COLUMNS: usize = 360;

/// A scale deep enough for a pattern's side lobes, but not for every null.
pub(super) fn level_axis(name: String, peak: f64, pattern: &Pattern, offset: f64) -> Axis {
    let mut gains: Vec<_> = pattern.gains().iter().map(|gain| gain.0 + offset).collect();
    gains.sort_by(f64::total_cmp);
    let low = gains.get(gains.len() / 10).copied().unwrap_or(peak);
    Axis::below(name, peak, (((peak - low + 10.0) / 10.0).ceil() * 10.0).clamp(20.0, 60.0))
}

pub(super) fn axis_name(report: &Report, result: &Measured) -> String {
    let scale = report.scale(result);
    format!("{} ({})", words::capitalised(scale.quantity()), scale.unit())
}

fn subtitle(report: &Report, text: &str) -> String {
    format!("{}{text}", if report.is_simulated() { "Simulated data. " } else { "" })
}

/// A plot, and the same laid out for a phone if it can be.
pub(super) struct Fitted {
    pub wide: Drawing,
    pub narrow: Option<Drawing>,
}

impl From<Drawing> for Fitted {
    fn from(wide: Drawing) -> Self {
        Self { wide, narrow: None }
    }
}

impl Fitted {
    /// Polar and flat. A phone has room only for the `short_note`.
    pub fn both_ways(chart: &Chart, title: &str, note: &str, short_note: &str) -> Self {
        let narrow = [chart.legend(NARROW), chart.polar(NARROW), chart.cartesian(NARROW, 260.0)];
        let narrow = Some(Drawing::column(narrow).titled(title, short_note));
        Self { wide: chart.both_ways().titled(title, note), narrow }
    }
}

pub(super) fn delays(report: &Report, result: &Measured) -> Option<Fitted> {
    let title = format!("Echoes by delay at {}", result.found.frequency);
    Some(room::plot(result.found.sounding.as_ref()?, &title, report.is_simulated()).into())
}

pub(super) fn scan(report: &Report, result: &Measured, antenna: Antenna) -> Option<Fitted> {
    result.lines().find(|it| it.0 == antenna)?;
    Some(heat_map(report, result, antenna, &result.raw(antenna)).into())
}

/// The main cut with and without the echoes.
pub(super) fn pattern(report: &Report, result: &Measured) -> Option<Fitted> {
    let (found, scale) = (&result.found, report.scale(result));
    let turn = |pattern| Series::turn(pattern, scale.offset());
    let mut series = vec![
        Series::new(
            "Uncorrected, with echoes",
            Colour::Orange,
            Style::ThinLine,
            turn(&found.uncorrected),
        ),
        Series::new(
            "Corrected, with its 95 % interval",
            Colour::Blue,
            Style::Line,
            turn(&found.pattern),
        )
        .with_interval(turn(&found.low), turn(&found.high)),
    ];
    let noisy = angles_near_noise(result);
    if !noisy.is_empty() {
        // Marked along the top of the scale, where they hide nothing.
        let marks = noisy.into_iter().map(|angle| (angle.0, f64::INFINITY));
        series.push(Series::new("Read near the noise floor", Colour::Grey, Style::Dots, marks));
    }
    let top = found.pattern.highest().0.max(found.uncorrected.highest().0) + scale.offset();
    let y = level_axis(axis_name(report, result), top, &found.pattern, scale.offset());
    let [(_, peak), (_, direction), (_, beamwidth), ..] = words::on_scale(found.metrics, scale);
    let title = format!("{} at {}{}", report.name, found.frequency, words::in_state(result));
    let standing = words::standing(report, result);
    let peak = format!("{} {peak} at {direction}, beamwidth {beamwidth}.", scale.peak().name);
    let cut = if found.sphere.is_some() { " The main cut alone." } else { "" };
    let note = format!("{standing}{cut} {peak}");
    Some(Fitted::both_ways(&Chart { x: Axis::angle(), y, series }, &title, note.trim(), &standing))
}

/// Linear power, summed for a mean.
#[derive(Clone, Copy, Default)]
struct Mean(f64, f64);

impl Mean {
    fn add(&mut self, power: Dbm) {
        *self = Self(self.0 + power.milliwatts(), self.1 + 1.0);
    }

    /// NaN if nothing was added.
    fn dbm(self) -> f64 {
        10.0 * (self.0 / self.1).log10()
    }
}

/// The whole degrees at which the antenna under test's mean reading is near the noise floor.
fn angles_near_noise(result: &Measured) -> Vec<Degrees> {
    let Some(limit) = result.noise_limit() else { return Vec::new() };
    let mut means: BTreeMap<i32, Mean> = BTreeMap::new();
    for (_, angle, power) in result.raw(Antenna::Aut).0 {
        means.entry(angle.wrapped().0.round() as i32).or_default().add(power);
    }
    let near = means.into_iter().filter(|(_, mean)| mean.dbm() < limit.0);
    near.map(|(angle, _)| Degrees(angle.into())).collect()
}

pub(super) fn echoes(report: &Report, result: &Measured) -> Drawing {
    let found = &result.found;
    let points = || found.echoes.iter().map(|echo| (echo.direction.0, echo.level.0));
    let strongest = points().map(|point| point.1).fold(0.0, f64::max);
    let series = vec![
        Series::new("Direct path", Colour::Blue, Style::Stems, [(0.0, 0.0)]),
        Series::new("Echoes", Colour::Red, Style::Stems, points()),
    ];
    let chart = Chart { x: Axis::angle(), y: Axis::below("", strongest, 45.0), series };
    Drawing::column([chart.legend(380.0), chart.polar(380.0)]).titled(
        &format!("Echoes at {}", found.frequency),
        &subtitle(report, "In dB against the direct path."),
    )
}

fn heat_map(report: &Report, result: &Measured, antenna: Antenna, scan: &Raw) -> Drawing {
    let positions = scan.positions();
    let together = positions.len().div_ceil(MOST_ROWS).max(1);
    let columns = result.found.pattern.angles().len().clamp(1, MOST_COLUMNS);
    let mut cells = vec![vec![Mean::default(); columns]; positions.len().div_ceil(together)];
    for &(at, angle, power) in &scan.0 {
        let row = positions.partition_point(|&position| position < at) / together;
        let share = (angle.wrapped().0 + 180.0) / 360.0;
        // The nudge keeps an angle on a cell's edge from falling either way by rounding.
        cells[row][(share * columns as f64 + 0.25) as usize % columns].add(power);
    }
    let row = |(position, cells): (&Millimetres, Vec<Mean>)| {
        (rounded(position.0, 1).to_string(), cells.into_iter().map(Mean::dbm).collect::<Vec<_>>())
    };
    let rows: Vec<_> = positions.iter().step_by(together).zip(cells).map(row).collect();
    let top = rows.iter().flat_map(|row| &row.1).copied().fold(f64::NEG_INFINITY, f64::max);
    let mut note = match positions.len() {
        1 => format!("{} readings at one probe position.", scan.0.len()),
        count => format!("{} readings at {count} probe positions.", scan.0.len()),
    };
    // Only a network analyzer gives phase.
    let (quantity, unit) =
        if result.aut.iter().any(Line::has_phase) { ("S21", "dB") } else { ("Power", "dBm") };
    if let Some(Dbm(floor)) = result.noise_floor {
        note += &format!(" Grey is within {NOISE_MARGIN} of the noise floor, {floor:.1} {unit}.");
    }
    let grey_below = result.noise_limit().map(|limit| limit.0);
    let depth = grey_below.map_or(50.0, |limit| ((top - limit) / 5.0).ceil() * 5.0 + 5.0);
    let map = HeatMap {
        x: Axis::angle(),
        y: "Probe position (mm)".to_owned(),
        rows,
        scale: Axis::below(format!("{quantity} ({unit})"), top, depth.clamp(10.0, 50.0)),
        grey_below,
    };
    let title = format!("Scan of the {antenna} at {}", result.found.frequency);
    map.draw(WIDE, if positions.len() > 1 { 220.0 } else { 160.0 })
        .titled(&title, &subtitle(report, &note))
}

pub(super) fn drift(report: &Report) -> Option<Fitted> {
    let run = report.run.as_ref().filter(|run| !run.checks.is_empty())?;
    let start = run.checks.iter().map(|check| check.at).min().unwrap_or(run.started);
    let point =
        |check: &CheckReading| (check.at.duration_since(start).as_secs_f64() / 60.0, check.drift.0);
    let style = if report.has_several_frequencies() { Style::Dots } else { Style::LineAndDots };
    let series = [(Antenna::Reference, Colour::Green), (Antenna::Aut, Colour::Blue)].map(
        |(antenna, colour)| {
            let checks = run.checks.iter().filter(|check| check.antenna == antenna);
            Series::new(words::capitalised(&antenna.to_string()), colour, style, checks.map(point))
        },
    );
    let points = || run.checks.iter().map(point);
    let x = Axis::around("Time from the first check (min)", points().map(|p| p.0), 0.0);
    let y = Axis::around("Drift (dB)", points().map(|p| p.1).chain([-0.1, 0.1]), 0.0);
    let note =
        subtitle(report, "The check point between cuts, against each antenna's first reading.");
    Some(Chart { x, y, series: series.into() }.figure(WIDE, 180.0).titled("Drift", &note).into())
}
