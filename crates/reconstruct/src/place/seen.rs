//! How large one antenna is and how surely it is placed, by what was stated and what its beam shows.

use std::f64::consts::{LN_2, TAU};

use num_complex::Complex64;
use quietzone_pattern::{Metrics, Pattern};
use quietzone_units::Decibels;

use super::{Site, Transform};
use crate::math::fourier::{highest_at, mean, peak};
use crate::table::{Angles, LIGHT};
use crate::tuning::interval::COVER;
use crate::tuning::place::*;

/// What the mean power of one cut tells of an antenna's size.
pub struct Beam {
    /// The mean square order of a Gaussian beam as wide.
    spread: f64,
    /// Its peak over its mean round the turn.
    directivity: f64,
    /// Of the angle of its peak.
    pub cosine: f64,
}

impl Beam {
    pub fn new(angles: &Angles, powers: &[f64]) -> Self {
        let gains = powers.iter().map(|&it| Decibels::from_power_ratio(it));
        let pattern = Pattern::partial(angles.all().zip(gains)).ok();
        let width = pattern.and_then(|it| Metrics::of(&it).beamwidth);
        let covered = (angles.count() as f64 * angles.step() / 360.0).min(1.0);
        Self {
            spread: width.map_or(0.0, |it| 2.0 * LN_2 / it.0.to_radians().powi(2)),
            directivity: peak(powers) / (covered * mean(powers.iter().copied())),
            cosine: angles.degrees[highest_at(powers)].to_radians().cos(),
        }
    }

    /// The height that an evenly lit antenna needs for this beam to have `gain`: `G = D₂ 2 h / λ`.
    pub fn height(&self, gain: f64, k: f64) -> f64 {
        TAU / k * gain / (2.0 * self.directivity)
    }
}

/// Equation 38. The share of its amplitude that an evenly lit height loses on the range, if its own
/// edge lags by `flare`.
pub fn height_loss(height: f64, k: f64, distance: f64, flare: f64) -> f64 {
    const STEPS: u8 = 64;
    let field = |lag: f64| {
        let along = (0..STEPS).map(|step| (f64::from(step) + 0.5) / f64::from(STEPS));
        along.map(|it| Complex64::cis(lag * it * it)).sum::<Complex64>().norm()
    };
    // Beyond a turn and a half the loss swings, and only its envelope counts.
    let lag = k * height * height / (8.0 * distance) + flare;
    let first = lag.min(0.9 * TAU);
    let loss = field(flare) / field(first) * (lag / first).max(1.0).sqrt();
    loss.min(MOST_LOSS.amplitude_ratio()) - 1.0
}

/// One antenna, as the terms see it.
pub struct Seen<'a> {
    pub site: &'a Site,
    pub beam: Beam,
    pub k: f64,
    pub distance: f64,
}

impl Seen<'_> {
    pub fn is_ahead_known(&self) -> bool {
        self.site.stated_ahead.is_some()
            || self.site.transform == Some(Transform::Spherical)
            || self.site.centre.as_ref().is_some_and(|it| it.is_measured)
    }

    /// The share of the spreading that depends on where the antenna's middle is.
    pub fn spreading(&self) -> f64 {
        match self.site.transform {
            None => 1.0,
            Some(Transform::Cylindrical) => 0.5,
            Some(Transform::Spherical) => 0.0,
        }
    }

    /// Over the distance: the offset that may be uncorrected, and the deviation of the offset itself.
    pub fn offsets(&self) -> (f64, f64) {
        let deviation = self.site.ahead_deviation(self.k * LIGHT / TAU);
        let left = if self.site.distance.is_some() { STATED_DISTANCE } else { 1.0 };
        // It has a sign, so that it cancels between two antennas that are alike.
        let offset =
            left * self.site.middle()[0] + self.site.centre.as_ref().map_or(0.0, |it| it.doubt);
        (offset / self.distance, deviation / self.distance)
    }

    /// Its mean square order.
    pub fn spread(&self) -> f64 {
        self.site.centre.as_ref().map_or(self.beam.spread, |it| it.spread)
    }

    /// The share of what the near field does across its width that is not corrected.
    pub fn width_left(&self) -> f64 {
        if self.site.transform.is_some() { STATED_DISTANCE } else { 1.0 }
    }

    /// The relative deviation from a probe that lights its edges less than its middle.
    pub fn probe_taper(&self) -> f64 {
        let angle = self.spread().sqrt() / (self.k * self.distance);
        (2.0 * LN_2 * (angle / NARROW_PROBE.0.to_radians()).powi(2) / COVER).min(1.0)
    }

    /// The relative variance of its peak from its width.
    pub fn peak_variance(&self) -> f64 {
        self.flare_variance() + self.probe_taper().powi(2)
    }

    /// The part of that which the curved wave and its own flare cause together.
    pub fn flare_variance(&self) -> f64 {
        let lag = self.spread() / (self.k * self.distance);
        (self.width_left() * IN_AMPLITUDE * (0.8 * lag + lag * lag)).min(1.0).powi(2)
    }

    /// Its height, if it reads this gain. A tall antenna reads less than it has, and so seems less tall.
    pub fn height_by(&self, gain: f64) -> f64 {
        let seeming = self.beam.height(gain, self.k);
        let again = |height: f64, _| seeming * (1.0 + self.losses(height)[0]).powi(2);
        TAPER * (0..3).fold(seeming, again)
    }

    /// What its height takes of its amplitude: with no flare, and at the most.
    pub fn losses(&self, height: f64) -> [f64; 2] {
        let reach = if self.site.distance.is_some() { 1.0 } else { COVER };
        let flare = ((self.k * height).powi(2) / (8.0 * TAU * FLARE.0)).min(FLARE.1);
        [(0.0, 1.0), (flare, reach)].map(|(flare, reach)| match self.site.transform {
            Some(Transform::Spherical) => 0.0,
            _ => height_loss(height, self.k, self.distance / reach, flare),
        })
    }
}
