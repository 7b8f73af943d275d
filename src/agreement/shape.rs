//! Two runs' shapes.
//!
//! With `a` and `b` as the amplitudes, `z(φ) = (a(φ) − s b(φ + t)) / σ(φ)`. The scale `s` is fitted over
//! all cuts, and the turn `t` for each. A sector's figure is the RMS of `z`. However the errors of its
//! angles are correlated, that passes a high limit no more often than one normal deviate does.

use super::finding::{Bounded, Finding};
use crate::pattern::Pattern;
use crate::units::{Decibels, Degrees};

/// No budget covers how well an antenna was aimed by hand, so this much of a turn is taken out.
pub const MOST_TURN: Degrees = Degrees(2.0);

/// The sectors of a turn. The first is centred on 0 degrees.
const SECTORS: usize = 8;

/// More angles of one cut than this tell nothing more.
const MOST_ANGLES: usize = 720;

/// The step over which a slope is taken, in degrees.
const SLOPE_STEP: f64 = 0.05;

/// The fit of the scale and the turns has settled after this many rounds.
const ROUNDS: usize = 3;

/// Where two shapes differ most, against their intervals.
#[derive(Clone, Copy, Debug)]
pub struct ShapeDifference {
    /// How many sectors were compared.
    pub sectors: usize,
    /// The RMS difference in the worst of them, in standard deviations.
    pub deviations: f64,
    /// The cut of that sector, its worst angle, and the difference there.
    pub roll: Degrees,
    pub polarisation: Degrees,
    pub angle: Degrees,
    pub difference: Decibels,
    /// How much further on the second run has the features of the strongest cut.
    pub turn: Degrees,
}

/// One angle of both runs.
struct Point {
    angle: f64,
    amplitudes: [f64; 2],
    /// Of the second amplitude, for each degree.
    slope: f64,
    variances: [[f64; 2]; 2],
    /// What reading the second between its angles may add to its variance.
    between: f64,
}

impl Point {
    fn apart(&self, scale: f64) -> f64 {
        self.amplitudes[0] - scale * self.amplitudes[1]
    }

    /// Each interval counts on the side that faces the other.
    fn variance(&self, scale: f64) -> f64 {
        let is_lower = usize::from(self.apart(scale) < 0.0);
        let other = self.variances[1][1 - is_lower] + self.between;
        self.variances[0][is_lower] + scale * scale * other
    }

    fn square(&self, scale: f64) -> f64 {
        self.apart(scale).powi(2) / self.variance(scale)
    }
}

/// The square by which a straight line between a pattern's angles misses its cubic. That is large only
/// beside a null, where neither is right.
fn between(pattern: &Pattern, angle: Degrees) -> f64 {
    let (angles, angle) = (pattern.angles(), angle.wrapped());
    let after = angles.partition_point(|it| it.0 <= angle.0);
    let [left, right] = [after + angles.len() - 1, after].map(|it| it % angles.len());
    let from_left = |to: Degrees| (to.0 - angles[left].0).rem_euclid(360.0);
    let share = from_left(angle) / from_left(angles[right]).max(f64::MIN_POSITIVE);
    let [left, right] = [left, right].map(|at| pattern.gains()[at].amplitude_ratio());
    (left + share * (right - left) - pattern.gain_at(angle).amplitude_ratio()).powi(2)
}

/// At the first cut's angles, with the second read `turn` further on.
fn points([own, other]: [&Bounded; 2], without: [[f64; 2]; 2], turn: f64) -> Vec<Point> {
    let amplitude = |angle: f64| other.pattern.gain_at(Degrees(angle)).amplitude_ratio();
    let point = |(angle, gain): (Degrees, Decibels)| {
        let there = Degrees(angle.0 + turn);
        let slope = (amplitude(there.0 + SLOPE_STEP) - amplitude(there.0 - SLOPE_STEP)) / 2.0;
        other.pattern.covers(there).then(|| Point {
            angle: angle.0,
            amplitudes: [gain.amplitude_ratio(), amplitude(there.0)],
            slope: if slope.is_nan() { 0.0 } else { slope / SLOPE_STEP },
            variances: [own.variances(angle, without[0]), other.variances(there, without[1])],
            between: between(&other.pattern, there),
        })
    };
    let stride = own.pattern.angles().len().div_ceil(MOST_ANGLES);
    own.pattern.points().step_by(stride).filter_map(point).collect()
}

/// The multiple of `basis` that best explains what is left of the difference.
fn fitted<'a>(
    points: impl IntoIterator<Item = &'a Point>,
    scale: f64,
    basis: impl Fn(&Point) -> f64,
) -> f64 {
    let (shared, own) = points.into_iter().fold((0.0, f64::MIN_POSITIVE), |sums, it| {
        let weighted = basis(it) / it.variance(scale);
        (sums.0 + weighted * it.apart(scale), sums.1 + weighted * basis(it))
    });
    shared / own
}

impl ShapeDifference {
    /// `None` if they have no direction in common.
    pub(super) fn of(own: &Finding, other: &Finding) -> Option<Self> {
        // The finer cut is the one that is read between its angles.
        let step = |it: &Finding| {
            let steps = it.cuts[0].pattern.angles().windows(2).map(|it| it[1].0 - it[0].0);
            steps.fold(360.0, f64::min)
        };
        if step(own) >= step(other) {
            return Self::on_angles_of(own, other);
        }
        Self::on_angles_of(other, own).map(|it| Self {
            difference: Decibels(-it.difference.0),
            turn: Degrees(-it.turn.0),
            ..it
        })
    }

    fn on_angles_of(own: &Finding, other: &Finding) -> Option<Self> {
        let (cuts, without) = (own.shared_cuts(other), [own.of_level(), other.of_level()]);
        let mut turns = vec![0.0; cuts.len()];
        let mut all: Vec<_> = cuts.iter().map(|&it| points(it, without, 0.0)).collect();
        let top =
            |all: &[Point], at: usize| all.iter().map(|it| it.amplitudes[at]).fold(0.0, f64::max);
        let strongest =
            (0..all.len()).max_by(|&a, &b| top(&all[a], 0).total_cmp(&top(&all[b], 0)))?;
        let mut scale = top(&all[strongest], 0) / top(&all[strongest], 1);
        for _ in 0..ROUNDS {
            for ((cut, own), turn) in cuts.iter().zip(&mut all).zip(&mut turns) {
                let further = fitted(&*own, scale, |it| scale * it.slope);
                *turn = (*turn + further).clamp(-MOST_TURN.0, MOST_TURN.0);
                *own = points(*cut, without, *turn);
            }
            scale += fitted(all.iter().flatten(), scale, |it| it.amplitudes[1]);
        }
        let mut sectors = Vec::new();
        for (cut, points) in cuts.iter().zip(&all) {
            let sector_of = |it: &Point| {
                (it.angle / 360.0 * SECTORS as f64).round().rem_euclid(SECTORS as f64) as usize
            };
            sectors.extend((0..SECTORS).filter_map(|sector| {
                let within: Vec<_> = points.iter().filter(|it| sector_of(it) == sector).collect();
                let worst =
                    within.iter().max_by(|a, b| a.square(scale).total_cmp(&b.square(scale)))?;
                let sum: f64 = within.iter().map(|it| it.square(scale)).sum();
                let [a, b] = worst.amplitudes;
                Some(Self {
                    sectors: 1,
                    deviations: (sum / within.len() as f64).sqrt(),
                    roll: cut[0].roll,
                    polarisation: cut[0].polarisation,
                    angle: Degrees(worst.angle),
                    difference: Decibels::from_power_ratio((a / (scale * b)).powi(2)),
                    turn: Degrees(turns[strongest]),
                })
            }));
        }
        let worst = sectors.iter().max_by(|a, b| a.deviations.total_cmp(&b.deviations))?;
        worst.deviations.is_finite().then_some(Self { sectors: sectors.len(), ..*worst })
    }
}
