//! Figures against frequency, with their limits.

use super::assessment::{Assessment, Point};
use super::entries::{Entry, Row};
use super::figures::axis_name;
use super::plot::{Axis, Chart, Colour, Drawing, Series, Style};
use super::{matching, words};
use crate::limits::quantity::IEEE_GAIN;
use crate::limits::{Bounds, Decision, Range};
use crate::reconstruct::Verdict;
use crate::units::Hertz;

const HEIGHT: f64 = 220.0;

/// A plot against frequency, which the page draws as wide as it has room for.
pub(super) struct Trend {
    pub title: String,
    pub chart: Chart,
}

/// A figure at one frequency.
pub(super) struct Reading {
    pub frequency: Hertz,
    pub range: Range,
    pub decision: Option<Decision>,
    pub verdict: Verdict,
}

/// The name and the size of the unit of an axis that starts at `lowest`.
pub(super) fn frequency_unit(lowest: Hertz) -> (&'static str, f64) {
    if lowest.0 >= 1e9 { ("GHz", 1e9) } else { ("MHz", 1e6) }
}

impl Trend {
    /// `readings` ascend in frequency, and `axis` names their values, with the unit.
    pub fn new(
        title: String,
        axis: String,
        readings: &[Reading],
        bounds: Option<Bounds<f64>>,
    ) -> Self {
        let (unit, size) =
            frequency_unit(readings.first().map(|it| it.frequency).unwrap_or_default());
        let line = |level: fn(Range) -> f64, is_drawn: &dyn Fn(&Reading) -> bool| {
            let drawn = readings.iter().filter(|it| is_drawn(it));
            drawn.map(|it| (it.frequency.0 / size, level(it.range))).collect::<Vec<_>>()
        };
        let [values, low, high] = [|it: Range| it.value, |it: Range| it.low, |it: Range| it.high]
            .map(|it| line(it, &|_| true));
        let x = Axis::around(format!("Frequency ({unit})"), values.iter().map(|it| it.0), 0.0);
        // One interval that reaches down to nothing must not flatten the rest.
        let edges = readings
            .iter()
            .map(|it| it.range)
            .flat_map(|Range { value, low, high }| [low.max(value - 10.0), high.min(value + 10.0)]);
        let limits =
            bounds.iter().flat_map(|it| [it.min.map(|at| at - 0.3), it.max.map(|at| at + 0.3)]);
        let y = Axis::around(axis, edges.chain(limits.flatten()), 2.0);
        let mut series = bounds.map_or(Vec::new(), |it| Series::limits(&x.ends(), it));
        series.iter_mut().take(1).for_each(|it| it.name = "Limit".to_owned());
        let style = if readings.len() > 60 { Style::Line } else { Style::LineAndDots };
        series.push(Series::new("Measured", Colour::Blue, style, values).with_interval(low, high));
        type Test<'a> = &'a dyn Fn(&Reading) -> bool;
        let marks: [(_, _, Test<'_>); 3] = [
            ("Measurement not good", Colour::Grey, &|it| it.verdict > Verdict::Good),
            ("Too close to call", Colour::Orange, &|it| it.decision == Some(Decision::TooClose)),
            ("Fail", Colour::Red, &|it| it.decision == Some(Decision::Fail)),
        ];
        for (name, colour, is_marked) in marks {
            let style = if colour == Colour::Grey { Style::Rings } else { Style::Dots };
            let points = line(|it| it.value, is_marked);
            series.extend((!points.is_empty()).then(|| Series::new(name, colour, style, points)));
        }
        Self { title, chart: Chart { x, y, series } }
    }

    /// One row of the data sheet at every frequency.
    fn of_row(all: &Assessment<'_>, entry: &Entry, axis: String) -> Option<Self> {
        let reading = |point: &Point<'_>| {
            let own = point.like(entry)?;
            let (frequency, verdict) = (point.frequency, point.verdict());
            Some(Reading { frequency, range: own.range?, decision: own.decision(), verdict })
        };
        let readings: Vec<_> = all.points.iter().filter_map(reading).collect();
        // With states, a figure's row has no check of its own, though the limit holds for it too.
        let mut worst = all.tallies.iter().map(|it| &it.worst);
        let of_figure = worst.find(|it| it.figure.map(Row::Figure) == Some(entry.row));
        let bounds = entry.check.as_ref().or(of_figure).map(|it| it.bounds);
        let is_drawn = all.points.len() > 1 && !readings.is_empty();
        is_drawn.then(|| Self::new(entry.name.clone(), axis, &readings, bounds))
    }

    /// A plot of the realised gain, with the IEEE gain above it where that is known.
    fn with_ieee_gain(mut self, all: &Assessment<'_>) -> Self {
        let size = frequency_unit(all.points[0].frequency).1;
        let gain = |point: &Point<'_>| {
            let own = point.entries.iter().find(|it| it.row == Row::Figure(IEEE_GAIN.key))?;
            Some((point.frequency.0 / size, own.range?.value))
        };
        let points: Vec<_> = all.points.iter().filter_map(gain).collect();
        if !points.is_empty() {
            let Chart { y, series, .. } = &mut self.chart;
            *y = y.holding(points.iter().map(|it| it.1));
            series
                .iter_mut()
                .filter(|it| it.name == "Measured")
                .for_each(|it| it.name = "Realised".to_owned());
            series.push(Series::new(IEEE_GAIN.name, Colour::Green, Style::ThinLine, points));
        }
        self
    }

    pub fn draw(&self, all: &Assessment<'_>, width: f64) -> Drawing {
        self.chart.figure(width, HEIGHT).titled(&self.title, words::simulated(all.report))
    }
}

/// The peak's level.
pub(super) fn peak(all: &Assessment<'_>) -> Vec<Trend> {
    let axis = axis_name(all.report, all.featured_result());
    let first = all.featured().entries.first();
    first
        .and_then(|entry| Trend::of_row(all, entry, axis))
        .map(|it| it.with_ieee_gain(all))
        .into_iter()
        .collect()
}

/// Every other figure that has a limit, the worst first.
pub(super) fn limited(all: &Assessment<'_>) -> Vec<Trend> {
    let others = all.featured().entries.get(1..).unwrap_or_default();
    let trends = all.tallies.iter().filter(|it| !matching::is_drawn_with_it(&it.worst)).filter_map(
        |tally| {
            let is_own =
                |it: &&Entry| it.check.as_ref().is_some_and(|it| it.limit == tally.worst.limit);
            let entry = others.iter().find(is_own)?;
            let axis = match tally.worst.unit {
                "" => entry.name.clone(),
                "deg" => "Angle (deg)".to_owned(),
                unit if unit.starts_with("dB") => format!("Level ({unit})"),
                unit => unit.to_owned(),
            };
            Trend::of_row(all, entry, axis)
        },
    );
    trends.collect()
}
