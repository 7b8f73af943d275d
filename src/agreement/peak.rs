//! Two runs' peaks.

use super::finding::{Bounded, Finding, Level};
use crate::pattern::{Metrics, Pattern};
use crate::units::Decibels;

/// In the strongest cut that both have, over the angles that both have.
#[derive(Clone, Copy, Debug)]
pub struct PeakDifference {
    pub peaks: [Decibels; 2],
    pub difference: Decibels,
    /// Of the ratio of the amplitudes, without the errors that both runs have.
    deviation: f64,
    /// Whether the error of the reference was among those.
    pub shares_standard: bool,
}

/// A sector may miss the peak of a whole turn.
fn metrics_within(own: &Pattern, other: &Pattern) -> Option<Metrics> {
    if !other.is_partial() {
        return Some(Metrics::of(own));
    }
    let shared = Pattern::partial(own.points().filter(|it| other.covers(it.0))).ok()?;
    Some(Metrics::of(&shared))
}

impl PeakDifference {
    pub(super) fn of(own: &Finding, other: &Finding) -> Option<Self> {
        if own.level != other.level || own.level == Level::Relative {
            return None;
        }
        let height =
            |cuts: &[&Bounded; 2]| cuts[0].pattern.highest().0 + cuts[1].pattern.highest().0;
        let all = own.shared_cuts(other).into_iter();
        let [a, b] = all.max_by(|a, b| height(a).total_cmp(&height(b)))?;
        let tops =
            [metrics_within(&a.pattern, &b.pattern)?, metrics_within(&b.pattern, &a.pattern)?];
        let peaks = tops.map(|it| it.peak_gain);
        // Each interval counts on the side that faces the other.
        let is_lower = usize::from(peaks[0] < peaks[1]);
        let relative = |cut: &Bounded, top: Metrics, shared, side: usize| {
            cut.variances(top.peak_angle, shared)[side]
                / cut.pattern.gain_at(top.peak_angle).power_ratio()
        };
        let variance = relative(a, tops[0], own.shared_with(other), is_lower)
            + relative(b, tops[1], other.shared_with(own), 1 - is_lower);
        variance.is_finite().then(|| Self {
            peaks,
            difference: Decibels(peaks[0].0 - peaks[1].0),
            deviation: variance.sqrt(),
            shares_standard: own.shares_standard(other),
        })
    }

    /// The largest difference that lies within so many standard deviations.
    pub fn allowed(&self, factor: f64) -> Decibels {
        Decibels(20.0 * (1.0 + factor * self.deviation).log10())
    }
}
