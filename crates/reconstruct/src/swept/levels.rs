//! The level of each of a radio's channels, which is part of the answer and no echo.
//!
//! What all angles and positions share is those levels plus the room's ripple. The levels are unrelated
//! from channel to channel. The reference shows one part of the ripple and the rest is smooth, so a
//! Gaussian process tells them apart. The weights then work on channels that were made equal, and the
//! wanted one gets its level back.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::own::Own;
use super::quality::has_slider;
use super::ripple::{between, breadth};
use crate::math::fourier::{amplitudes, highest_at, mean};
use crate::math::matrix::{Matrix, inner};
use crate::table::{Table, relative_variance, same_within};
use crate::tuning::interval::{ALL_ECHOES, BACK_ECHOES, ECHO_DECAY};
use crate::tuning::radio::*;
use crate::tuning::table::FEWEST_POINTS;

pub struct Levels {
    /// For each channel, the logarithm of its factor on the amplitude, and the variance of that.
    each: Vec<(f64, f64)>,
    /// Their variance from channel to channel.
    spread: f64,
}

impl Levels {
    /// Equation 49. `None` unless the table is a sweep of a radio's channels.
    pub fn of(table: &Table, reference: Option<&Table>) -> Option<Self> {
        let (points, offsets) = (table.points(), &table.offsets);
        if !table.is_radio || !(FEWEST_POINTS..=CHANNELS[1]).contains(&points) {
            return None;
        }
        let (rows, kept) = table.lobe_levels();
        let shared = table.over_positions(&rows);
        let reference = reference.filter(|it| it.points() >= FEWEST_POINTS);
        let known = reference.map_or_else(|| vec![0.0; points], |it| ripple_of(it, offsets));
        // The path's own loss rises with frequency.
        let seen =
            (0..points).map(|at| shared[at] - known[at] + (offsets[at] / table.frequency).ln_1p());
        let usual = mean(seen.clone());
        let seen: Vec<Complex64> = seen.map(|it| (it - usual).into()).collect();
        let noise = table.jitter * kept / table.positions.len() as f64;
        let moving = moving_ripple(&rows, &shared);
        let (first, power) = steady_echoes(table);
        // The transform of a power that dies away from the first delay.
        let steady = Matrix::from_fn(points, points, |a, b| {
            let turn = TAU * (offsets[a] - offsets[b]);
            (Complex64::cis(turn * first) / Complex64::new(1.0, -turn * ECHO_DECAY)).re.into()
        });
        let white = Matrix::from_fn(points, points, |a, b| f64::from(u8::from(a == b)).into());
        let (shapes, guesses) = ([&white, &steady], [relative_variance(USUAL_SPREAD), power]);
        // The constant, of 1 neper, leaves the mean level free.
        let precision = |powers: [f64; 2]| {
            let covariance = |a, b| {
                let fixed = moving.at(a, b) + UNLIKE_REFERENCE.powi(2) * known[a] * known[b] + 1.0;
                white.at(a, b) * (powers[0] + noise) + steady.at(a, b) * powers[1] + fixed
            };
            Matrix::from_fn(points, points, covariance).inverse()
        };
        let mut powers = guesses;
        for _ in 0..ROUNDS {
            let precision = precision(powers);
            let whitened = precision.apply(&seen);
            powers = [0, 1].map(|at| {
                let found = powers[at].powi(2) * inner(&whitened, &shapes[at].apply(&whitened)).re;
                let values = powers[at] * precision.trace_with(shapes[at]);
                (found + GUESS_WEIGHT * guesses[at]) / (values + GUESS_WEIGHT)
            });
            powers[1] = powers[1].min(STRONGEST_ROOM * guesses[1]);
        }
        let (precision, spread) = (precision(powers), powers[0]);
        // The mean of the levels stays in the readings, so only each one's distance from it is in doubt.
        let apart =
            Matrix::from_fn(points, points, |a, b| white.at(a, b) - (points as f64).recip());
        let variances = precision.forms(&apart).into_iter();
        let variances = variances.map(|it| spread * (1.0 - (points as f64).recip() - spread * it));
        let levels = precision.apply(&seen).into_iter().map(|it| spread * it.re);
        let unknown = reference.map_or(relative_variance(USUAL_RIPPLE), |_| 0.0);
        let each: Vec<_> = levels.zip(variances.map(|it| it.max(0.0) + unknown)).collect();
        each.iter().all(|it| (it.0 + it.1).is_finite()).then_some(Self { each, spread })
    }

    /// The readings as if all channels had one level.
    pub fn equalised(&self, table: &Table) -> Table {
        let factors: Vec<_> = self.each.iter().map(|it| (-it.0).exp()).collect();
        let mut equal = table.clone();
        for column in &mut equal.columns {
            column.iter_mut().zip(factors.iter().cycle()).for_each(|(it, by)| *it *= by);
        }
        equal
    }

    /// Of the channel at the offset that is `wanted`. One that was not read may have any of their levels.
    pub fn own(&self, table: &Table, wanted: f64) -> Own {
        let near = same_within(table.frequency * 1e9) / 1e9;
        let channel = table.offsets.iter().position(|it| (it - wanted).abs() <= near);
        let (level, variance) = channel.map_or((0.0, self.spread), |at| self.each[at]);
        Own { factor: level.exp(), variance, ..Own::NONE }
    }
}

/// The ripple in the reference's lobes at `offsets`, about a straight line. It is of echoes from the
/// probe's side, such as one that has been to both end walls, and any beam hears those alike.
fn ripple_of(reference: &Table, offsets: &[f64]) -> Vec<f64> {
    let levels = reference.over_positions(&reference.lobe_levels().0);
    let at =
        |&offset: &f64| between(&reference.offsets, offset).map(|it| levels[it.0] * it.1).sum();
    let levels: Vec<f64> = offsets.iter().map(at).collect();
    let (middle, usual) = (mean(offsets.iter().copied()), mean(levels.iter().copied()));
    let pairs = || offsets.iter().zip(&levels).map(|(at, level)| (at - middle, level - usual));
    let slope = mean(pairs().map(|it| it.0 * it.1)) / mean(pairs().map(|it| it.0 * it.0));
    pairs().map(|(at, level)| level - slope * at).collect()
}

/// The covariance of what a mean over the positions keeps of the ripples that differ between them.
fn moving_ripple(rows: &[f64], shared: &[f64]) -> Matrix {
    let (points, count) = (shared.len(), rows.len() / shared.len());
    let levels: Vec<_> = rows.chunks(points).map(|it| mean(it.iter().copied())).collect();
    let usual = mean(levels.iter().copied());
    let ripple = |point, at: usize| rows[at * points + point] - shared[point] - levels[at] + usual;
    let weight = ((count * (count - 1)).max(1) as f64).recip();
    Matrix::from_fn(points, count, |point, at| ripple(point, at).into()).outer(&vec![weight; count])
}

/// The first delay of the echoes that no mean over the positions lessens, and the first guess of the
/// variance that they give the lobes. Along a slider they come from behind the turntable.
fn steady_echoes(table: &Table) -> (f64, f64) {
    let cut = table.strongest_cut();
    let (powers, angles) = (table.mean_powers(cut), &table.cuts[cut]);
    let top = highest_at(&powers);
    let (behind, off) = angles.nearest(angles.degrees[top] + 180.0);
    let ((first, power), heard) = match has_slider(table) && off <= angles.step() {
        true => (BACK_ECHOES, (powers[behind] / powers[top]).powf(BACK_LOBE)),
        false => (ALL_ECHOES, breadth(&amplitudes(&powers)).powi(2)),
    };
    // Half of an echo is in the amplitude.
    (first, power * heard / 2.0)
}
