//! What one run found at one frequency, and which of its errors another run has too.

use super::{COVER, is_same_frequency};
use crate::pattern::sphere::same_line;
use crate::pattern::{Distance, Metrics, Pattern};
use crate::reconstruct::Term;
use crate::units::{Decibels, Degrees, Hertz};

/// Two references whose stated gains are this close, in dB, are taken to be one antenna.
const SAME_REFERENCE: f64 = 0.02;

/// Files round the interval and the budget, so no variance is left smaller than this share of the power.
const ROUNDING: f64 = 1e-6;

/// One cut with the edges of its 95 % interval.
#[derive(Clone, Debug)]
pub struct Bounded {
    pub roll: Degrees,
    pub polarisation: Degrees,
    pub pattern: Pattern,
    pub edges: [Pattern; 2],
}

/// What a run's levels are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Relative,
    Gain,
    Eirp,
}

/// One run at one frequency, in one state.
#[derive(Clone, Debug)]
pub struct Finding {
    pub frequency: Hertz,
    pub state: Option<String>,
    pub level: Level,
    /// Never none.
    pub cuts: Vec<Bounded>,
    /// Each term at the peak, at 95 %.
    pub budget: Vec<(Term, Decibels)>,
    /// The stated gain of the reference or the probe that its level rests on, by which that antenna is recognised.
    pub standard: Option<Decibels>,
    /// Whether that antenna is its own, whatever its gain.
    pub has_own_standard: bool,
    pub distance: Option<Distance>,
}

/// Whether a term is the error of a standard and its cables, which every run that uses them repeats.
fn is_of_standard(term: Term) -> bool {
    matches!(term, Term::Reference | Term::Feed | Term::ProbeGain | Term::Through | Term::Mismatch)
}

/// Whether it is repeated by those of them that have one distance.
fn is_of_distance(term: Term) -> bool {
    matches!(term, Term::Height | Term::Distance)
}

/// Whether a term moves all angles together, and so cannot change a shape.
fn is_of_level(term: Term) -> bool {
    is_of_standard(term)
        || is_of_distance(term)
        || matches!(term, Term::Reconnection | Term::Duty | Term::Aim)
}

impl Bounded {
    /// The variance of the amplitude below it and above it, without these relative variances.
    pub(super) fn variances(&self, angle: Degrees, without: [f64; 2]) -> [f64; 2] {
        let amplitude = self.pattern.gain_at(angle).amplitude_ratio();
        [0, 1].map(|side| {
            let reach = (self.edges[side].gain_at(angle).amplitude_ratio() - amplitude) / COVER;
            let power = amplitude * amplitude;
            (reach * reach - without[side] * power).max(ROUNDING * power)
        })
    }
}

impl Finding {
    pub fn is_at(&self, frequency: Hertz, state: &Option<String>) -> bool {
        is_same_frequency(self.frequency, frequency) && self.state == *state
    }

    /// Its cut at the roll and polarisation of another's.
    pub fn cut_like(&self, other: &Bounded) -> Option<&Bounded> {
        self.cuts.iter().find(|it| {
            Degrees(it.roll.0 - other.roll.0).wrapped().0.abs() < 0.02
                && same_line(it.polarisation, other.polarisation)
        })
    }

    /// The cuts that both have, its own first.
    pub(super) fn shared_cuts<'a>(&'a self, other: &'a Self) -> Vec<[&'a Bounded; 2]> {
        self.cuts.iter().filter_map(|own| Some([own, other.cut_like(own)?])).collect()
    }

    /// In doubt it is the same, since that excuses less.
    pub fn shares_standard(&self, other: &Self) -> bool {
        let apart = self.standard.zip(other.standard).map(|(a, b)| (a.0 - b.0).abs());
        let is_by_probe = |it: &Self| it.budget.iter().any(|line| line.0 == Term::ProbeGain);
        is_by_probe(self) == is_by_probe(other)
            && !self.has_own_standard
            && !other.has_own_standard
            && apart.is_none_or(|it| it <= SAME_REFERENCE)
    }

    /// The relative variance, below and above, of the terms that are `wanted`. They must be in
    /// proportion to the amplitude at every angle.
    fn relative(&self, wanted: impl Fn(Term) -> bool) -> [f64; 2] {
        // A height's loss reaches one way. The budget has the longer side, and the interval shows which.
        let main = &self.cuts[0];
        let [below, above] = main.variances(Metrics::of(&main.pattern).peak_angle, [0.0; 2]);
        [below > above, below <= above].map(|is_longer| {
            let terms = self.budget.iter().filter(|it| wanted(it.0));
            let terms = terms.filter(|it| it.0 != Term::Height || is_longer);
            terms.map(|it| ((it.1.amplitude_ratio() - 1.0) / COVER).powi(2)).sum()
        })
    }

    /// That of the errors which `other` has too, and which therefore cancel in a difference.
    pub(super) fn shared_with(&self, other: &Self) -> [f64; 2] {
        let shares_standard = self.shares_standard(other);
        let is_same_range = self.distance.is_some() && self.distance == other.distance;
        self.relative(|term| {
            shares_standard && (is_of_standard(term) || (is_of_distance(term) && is_same_range))
        })
    }

    /// That of the errors which leave its shape alone.
    pub(super) fn of_level(&self) -> [f64; 2] {
        self.relative(is_of_level)
    }
}
