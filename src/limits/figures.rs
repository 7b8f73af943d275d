//! A pattern's figures, each with the range that the 95 % interval allows it.

use super::settings::Golden;
use crate::pattern::{Metrics, Pattern};
use crate::units::{Decibels, Degrees};

/// Stands for a level that is not there at all, such as a side lobe of a pattern without one.
pub(super) const NOTHING: Decibels = Decibels(-100.0);

/// A mask is tried at least this finely, so that one between two readings is still judged.
const MASK_STEP: Degrees = Degrees(0.25);

/// A figure as found, and the least and the most that it could be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

impl Range {
    /// From `value` out to the farthest of `others` on either side.
    pub fn around(value: f64, others: impl IntoIterator<Item = f64>) -> Self {
        others.into_iter().fold(Self { value, low: value, high: value }, |range, other| Self {
            value,
            low: range.low.min(other),
            high: range.high.max(other),
        })
    }

    /// Whether there is a level at all.
    pub fn is_something(&self) -> bool {
        self.value > NOTHING.0
    }

    pub fn within(value: f64, margin: f64) -> Self {
        Self { value, low: value - margin, high: value + margin }
    }

    fn minus(self, other: Self) -> Self {
        Self {
            value: self.value - other.value,
            low: self.low - other.high,
            high: self.high - other.low,
        }
    }

    /// The greatest, or with `f64::min` the least, of several figures.
    pub(super) fn extreme(
        all: impl Iterator<Item = Self>,
        pick: fn(f64, f64) -> f64,
    ) -> Option<Self> {
        all.reduce(|a, b| Self {
            value: pick(a.value, b.value),
            low: pick(a.low, b.low),
            high: pick(a.high, b.high),
        })
    }
}

/// A pattern with its 95 % interval.
#[derive(Clone, Copy, Debug)]
pub struct Banded<'a> {
    pub pattern: &'a Pattern,
    pub low: &'a Pattern,
    pub high: &'a Pattern,
    /// The part of the interval that moves all angles together, and so leaves the shape alone.
    pub level_uncertainty: Decibels,
}

impl Banded<'_> {
    fn at(&self, angle: Degrees) -> Range {
        let edges = [self.low, self.high].map(|edge| edge.gain_at(angle).0);
        Range::around(self.pattern.gain_at(angle).0, edges)
    }

    /// The gain at `angle`, with the uncertainty of the level taken out of its interval.
    fn shape_at(&self, angle: Degrees) -> Range {
        let Range { value, low, high } = self.at(angle);
        let own = |edge: f64, way: f64| {
            let whole = Decibels(edge - value).amplitude_ratio() - 1.0;
            let common = self.level_uncertainty.amplitude_ratio() - 1.0;
            let amplitude = 1.0 + way * (whole * whole - common * common).max(0.0).sqrt();
            value + Decibels::from_power_ratio(amplitude * amplitude).0
        };
        Range::around(value, [own(low, -1.0), own(high, 1.0)])
    }

    fn peak(&self, at: fn(&Self, Degrees) -> Range) -> Range {
        let summit = at(self, Metrics::of(self.pattern).peak_angle);
        let all = self.pattern.angles().iter().map(|&angle| at(self, angle));
        Range::extreme(all.chain([summit]), f64::max).unwrap_or(summit)
    }

    pub(super) fn gain(&self) -> Range {
        self.peak(Self::at)
    }

    /// The figures of the bluntest and of the sharpest pattern inside the interval.
    fn extremes(&self) -> [Metrics; 2] {
        let peak = self.peak(Self::shape_at);
        let top = self.pattern.points().max_by(|a, b| a.1.0.total_cmp(&b.1.0)).map(|it| it.0);
        let blunt = |angle| self.shape_at(angle).high.min(peak.low);
        let sharp = |angle| if Some(angle) == top { peak.high } else { self.shape_at(angle).low };
        [&blunt as &dyn Fn(Degrees) -> f64, &sharp].map(|gain| {
            let points = self.pattern.angles().iter().map(|&angle| (angle, Decibels(gain(angle))));
            Metrics::of(Pattern::partial(points).as_ref().unwrap_or(self.pattern))
        })
    }

    /// A pattern that never falls by 3 dB is a full turn wide, unless it is only a sector.
    pub(super) fn beamwidth(&self) -> Option<Range> {
        let found = Metrics::of(self.pattern);
        let width = |metrics: Metrics| metrics.beamwidth.map_or(360.0, |width| width.0);
        let is_known = found.beamwidth.is_some() || !self.pattern.is_partial();
        is_known.then(|| Range::around(width(found), self.extremes().map(width)))
    }

    /// Every direction in which the peak could be, counted within half a turn of `near`.
    pub(super) fn pointing(&self, near: Degrees) -> Range {
        let counted = |angle: Degrees| near.0 + Degrees(angle.0 - near.0).wrapped().0;
        let peak = self.peak(Self::shape_at);
        let rivals = turn(Degrees(-180.0), Degrees(180.0));
        let rivals = rivals
            .filter(|&angle| self.pattern.covers(angle) && self.shape_at(angle).high >= peak.low);
        Range::around(counted(Metrics::of(self.pattern).peak_angle), rivals.map(counted))
    }

    pub(super) fn side_lobe(&self) -> Range {
        let level = |metrics: Metrics| metrics.side_lobe.map_or(NOTHING.0, |lobe| lobe.1.0);
        let found = Metrics::of(self.pattern);
        let own = found.side_lobe.map(|lobe| self.against_peak(lobe.0));
        let own = own.into_iter().flat_map(|range| [range.low, range.high]);
        // A lobe may also hide in the interval, where the pattern itself shows none.
        Range::around(
            level(found),
            own.chain([level(self.extremes()[0])].into_iter().filter(|it| *it > NOTHING.0)),
        )
    }

    pub(super) fn front_to_back(&self) -> Option<Range> {
        let behind = Degrees(Metrics::of(self.pattern).peak_angle.0 + 180.0);
        self.pattern.covers(behind).then(|| self.peak(Self::shape_at).minus(self.shape_at(behind)))
    }

    fn against_peak(&self, angle: Degrees) -> Range {
        self.shape_at(angle).minus(self.peak(Self::shape_at))
    }

    /// The gain at `angle`, in dBi or against a `peak`.
    fn level(&self, angle: Degrees, peak: Option<Range>) -> Range {
        let Some(peak) = peak else { return self.at(angle) };
        let range = self.shape_at(angle).minus(peak);
        Range { high: range.high.min(0.0).max(range.value), ..range }
    }

    /// The highest gain, or with `f64::min` the lowest, from one angle up to another.
    pub(super) fn over(
        &self,
        [from, to]: [Degrees; 2],
        relative: bool,
        pick: fn(f64, f64) -> f64,
    ) -> Option<Range> {
        turn(from, to).all(|angle| self.pattern.covers(angle)).then_some(())?;
        let peak = relative.then(|| self.peak(Self::shape_at));
        Range::extreme(turn(from, to).map(|angle| self.level(angle, peak)), pick)
    }
}

/// The largest difference between a unit's cuts and the golden unit's that go with them.
pub(super) fn departure(pairs: &[(Banded<'_>, &Pattern)], golden: &Golden) -> Option<Range> {
    let top = pairs.iter().map(|it| Metrics::of(it.1).peak_gain.0).fold(f64::MIN, f64::max);
    let peak = Range::extreme(pairs.iter().map(|it| it.0.peak(Banded::shape_at)), f64::max);
    let (peak, zero) = if golden.relative { (peak, top) } else { (None, 0.0) };
    let floor = top - golden.depth.0;
    let differences = pairs.iter().flat_map(|&(cut, wanted)| {
        cut.pattern.angles().iter().filter(|&&angle| wanted.covers(angle)).map(move |&angle| {
            let gain = wanted.gain_at(angle).0;
            let Range { value, low, high } =
                cut.level(angle, peak).minus(Range::around(gain.max(floor) - zero, []));
            match gain < floor {
                true => Range { value: value.max(0.0), low: low.max(0.0), high: high.max(0.0) },
                false => {
                    Range { value: value.abs(), low: low.max(-high).max(0.0), high: high.max(-low) }
                }
            }
        })
    });
    Range::extreme(differences, f64::max)
}

/// From one angle up to another, both included.
fn turn(from: Degrees, to: Degrees) -> impl Iterator<Item = Degrees> {
    let width =
        if to >= from { (to.0 - from.0).min(360.0) } else { (to.0 - from.0).rem_euclid(360.0) };
    let steps = (width / MASK_STEP.0).ceil().max(1.0);
    (0..=steps as u32).map(move |step| Degrees(from.0 + width * f64::from(step) / steps))
}
