//! A unit's axial ratio and its two hands, as limits judge them.

use super::figures::{Banded, Range};
use super::settings::MaskOf;
use super::subject::{Found, OUTSIDE, Subject};
use crate::pattern::Pattern;
use crate::pattern::sphere::{Circular, Refusal, Sphere};
use crate::units::{Decibels, Degrees};

/// One roll's axial ratio or hand, with the edges of its interval.
pub fn patterns(sphere: &Sphere, cut: &Circular, of: MaskOf) -> Result<[Pattern; 3], Refusal> {
    let hand = match of {
        MaskOf::Gain | MaskOf::AxialRatio => None,
        hand => {
            Some(&cut.hands.as_ref().map_err(|why| *why)?[usize::from(hand == MaskOf::LeftHand)])
        }
    };
    let levels = |at: usize| {
        hand.map_or(cut.axial_ratios[at], |hand| {
            let [low, high] = sphere.interval(hand, at);
            [hand.gains[at], low, high]
        })
    };
    let part = |part: usize| sphere.pattern_of(|at| levels(at)[part]).ok_or(Refusal::FewAngles);
    Ok([part(0)?, part(1)?, part(2)?])
}

impl Subject<'_> {
    fn circular_cuts(&self) -> Result<(&Sphere, &[Circular]), String> {
        let found = self.cuts.ok_or(Refusal::OnePolarisation.to_string())?;
        Ok((&found.sphere, found.circular.as_ref().map_err(Refusal::to_string)?))
    }

    /// The highest of a figure over all rolls, or with `f64::min` the lowest.
    fn over_rolls(
        &self,
        of: MaskOf,
        pick: fn(f64, f64) -> f64,
        figure: impl Fn(Banded<'_>) -> Option<Range>,
    ) -> Found {
        if of != MaskOf::AxialRatio {
            self.require_absolute()?;
        }
        let (sphere, cuts) = self.circular_cuts()?;
        let each = cuts.iter().map(|cut| {
            let [pattern, low, high] = &patterns(sphere, cut, of).map_err(|why| why.to_string())?;
            figure(Banded { pattern, low, high, level_uncertainty: Decibels(0.0) })
                .ok_or(OUTSIDE.into())
        });
        let each = each.collect::<Result<Vec<_>, String>>()?;
        Range::extreme(each.into_iter(), pick).ok_or(OUTSIDE.into())
    }

    pub(super) fn peak_of_hand(&self, hand: MaskOf) -> Found {
        self.over_rolls(hand, f64::max, |it| Some(it.gain()))
    }

    pub(super) fn circular_over(
        &self,
        of: MaskOf,
        angles: [Degrees; 2],
        pick: fn(f64, f64) -> f64,
    ) -> Found {
        self.over_rolls(of, pick, |it| it.over(angles, false, pick))
    }

    /// At the reading nearest to the peak.
    pub(super) fn axial_ratio(&self) -> Found {
        let (sphere, cuts) = self.circular_cuts()?;
        let peak = self.cuts.and_then(|it| it.figures.peak_direction.ok());
        let found = peak.and_then(|peak| {
            let off = |at: &usize| Degrees(sphere.angles[*at].0 - peak.angle.0).wrapped().0.abs();
            let nearest = (0..sphere.angles.len()).min_by(|a, b| off(a).total_cmp(&off(b)))?;
            Some(cuts.iter().find(|it| it.roll == peak.roll)?.axial_ratios[nearest])
        });
        let [value, low, high] = found.ok_or(Refusal::FewAngles.to_string())?.map(|it| it.0);
        Ok(Range { value, low, high })
    }
}
