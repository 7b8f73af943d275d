//! From power alone: takes the echoes out where they outweigh the direct path.
//!
//! Over a sweep the paths add as powers, so the total is the pattern convolved with the room's
//! echoes by direction, which the reference shows. Dividing those out is good in the nulls, but
//! echoes from the floor and the ceiling see each antenna differently. The mean in decibels is
//! exact in the lobes, so it measures that error, and a Gaussian process carries the correction
//! into the nulls. What is left in doubt there is settled by the [`Beats`].

use std::f64::consts::TAU;

use num_complex::Complex64;
use quietzone_pattern::Pattern;
use quietzone_units::{Decibels, Degrees};

use super::beats::Beats;
use super::direct::{Direct, estimate};
use crate::estimate::Estimate;
use crate::evidence::Echo;
use crate::math::fourier::{
    blur, filter, mean, order, peak, samples, spectrum, squared_differences,
};
use crate::math::matrix::Matrix;
use crate::math::nnls;
use crate::table::Angles;
use crate::tuning::interval::COVER;
use crate::tuning::swept::deconvolve::*;

/// The room's echoes by direction.
#[derive(Clone, Debug)]
pub struct Room {
    /// Their power against the direct path, at even angles from 0.
    shares: Vec<f64>,
}

impl Room {
    /// Equation 22. `scale` turns the reference's fields into roots of gains, and `skew` is how far it
    /// is turned. `None` unless it went round the turn.
    pub fn fit(
        angles: &Angles,
        direct: &[Direct],
        known: &Pattern,
        scale: f64,
        skew: Degrees,
    ) -> Option<Self> {
        let grid = grid(angles)?;
        let size = grid.count();
        let unit = known.highest().power_ratio();
        let total: Vec<_> = direct.iter().map(|it| it.total * scale.powi(2) / unit).collect();
        let total = angles.resample(&total, &grid);
        let gain = |angle: &f64| known.gain_at(Degrees(angle - skew.0)).power_ratio() / unit;
        let known: Vec<_> = grid.degrees.iter().map(gain).collect();
        let (modes, floor) = (spectrum(&known), WEIGHT_FLOOR * peak(&total));
        // For each turn of the known pattern, its weighted sum with the values.
        let project = |value: &dyn Fn(usize) -> f64| {
            let weighted: Vec<_> = (0..size).map(|at| value(at) / (total[at] + floor)).collect();
            samples(spectrum(&weighted).iter().zip(&modes).map(|(a, b)| a * b.conj()).collect())
        };
        let column = |turn: usize| project(&|at| known[(at + size - turn) % size]);
        Some(Self { shares: nnls::solve(column, &project(&|at| total[at] - known[at])) })
    }

    /// The direction of each in degrees, and its share.
    fn paths(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        let step = 360.0 / self.shares.len() as f64;
        let paths = self.shares.iter().enumerate().filter(|(_, share)| **share > 0.0);
        paths.map(move |(at, &share)| (Degrees(at as f64 * step).wrapped().0, share))
    }

    /// The power of all its echoes against the direct path.
    pub fn power(&self) -> f64 {
        self.shares.iter().sum()
    }

    /// Their power in so far as they look like the direct path to an antenna with these amplitudes.
    pub fn overlap(&self, angles: &Angles, amplitudes: &[f64]) -> f64 {
        let own: f64 = amplitudes.iter().map(|it| it * it).sum();
        let one = |(turn, share): (f64, f64)| {
            let pairs = angles.degrees.iter().zip(amplitudes);
            let shared: f64 =
                pairs.map(|(angle, it)| it * amplitudes[angles.nearest(angle - turn).0]).sum();
            share * (shared / own).powi(2)
        };
        self.paths().filter(|path| path.0.abs() >= SAME_DIRECTION).map(one).sum()
    }

    /// Strongest first.
    pub fn echoes(&self) -> Vec<Echo> {
        let mut left: Vec<(f64, f64)> = self.paths().collect();
        let mut echoes = Vec::new();
        while let Some(&(middle, _)) = left.iter().max_by(|a, b| a.1.total_cmp(&b.1)) {
            let off = |path: &(f64, f64)| Degrees(path.0 - middle).wrapped().0;
            let (near, rest): (Vec<(f64, f64)>, Vec<_>) =
                left.iter().partition(|path| off(path).abs() <= SAME_DIRECTION);
            let share: f64 = near.iter().map(|path| path.1).sum();
            let direction = middle + near.iter().map(|it| off(it) * it.1).sum::<f64>() / share;
            if share > WEAKEST_LISTED {
                let level = Decibels::from_power_ratio(share);
                echoes.push(Echo {
                    direction: Degrees(direction).wrapped(),
                    level,
                    ripple_rate: None,
                });
            }
            left = rest;
        }
        echoes.sort_by(|a, b| b.level.0.total_cmp(&a.level.0));
        echoes
    }

    /// What the echoes from at least `aside` degrees do to each mode of a pattern.
    fn response(&self, size: usize, aside: f64) -> Vec<Complex64> {
        let paths: Vec<_> = self.paths().filter(|path| path.0.abs() >= aside).collect();
        let mode = |bin| {
            let turned = |&(angle, share): &(f64, f64)| {
                Complex64::from_polar(share, -order(bin, size) * angle.to_radians())
            };
            paths.iter().map(turned).sum()
        };
        (0..size).map(mode).collect()
    }

    /// The pattern of a cut. `None` unless it went round the turn.
    pub fn remove(&self, angles: &Angles, direct: &[Direct]) -> Option<Estimate> {
        let grid = grid(angles)?;
        let size = grid.count();
        let unit = direct.iter().map(|it| it.total).fold(0.0, f64::max);
        let on_grid = |value: fn(&Direct) -> f64, unit: f64| {
            angles.resample(&direct.iter().map(|it| value(it) / unit).collect::<Vec<_>>(), &grid)
        };
        let (total, bound) =
            (on_grid(|it| it.total, unit), on_grid(|it| it.field.norm_sqr(), unit));
        let bound_variance = on_grid(|it| 4.0 * it.variance * it.field.norm_sqr(), unit * unit);
        let total_variance = on_grid(|it| it.total_variance, unit * unit);
        let undo =
            |echoes: &Complex64| (echoes + 1.0).conj() / ((echoes + 1.0).norm_sqr() + DAMPING);
        let undo: Vec<_> = self.response(size, 0.0).iter().map(undo).collect();
        let divided = convolve(&total, &undo);
        let first: Vec<_> =
            divided.iter().zip(&bound).map(|(it, most)| it.max(0.0).min(*most)).collect();
        let echoes = convolve(&first, &self.response(size, SAME_DIRECTION));
        let doubt = |at: usize| {
            let rest = (total[at] - first[at]).max(1e-9);
            let lead = (first[at] / rest).max(1e-2);
            (MEAN_DOUBT * rest / (lead * lead)).powi(2) + bound_variance[at] + 1e-12
        };
        let seen: Vec<_> = (0..size).map(|at| (divided[at] - bound[at], doubt(at))).collect();
        let errors = regress(&error_basis(&first, &echoes), &seen);
        let excess = |at: usize| {
            let power = divided[at] - errors[at].0;
            let is_weak = first[at] < 0.75 * total[at];
            // Where one path rules, the direct path is that one or within the rest. Only an echo that has
            // changed since the reference puts it in between.
            let is_ruled = bound[at] > RULES.0 * total[at] && echoes[at] > total[at] - bound[at];
            let between = if is_ruled {
                (power - (total[at] - bound[at])).min(2.0 * (bound[at] - power))
                    - RULES.1 * total[at]
            } else {
                0.0
            };
            (-power)
                .max(if is_weak { power - bound[at] } else { 0.0 })
                .max(between)
                .max(0.0)
                .powi(2)
        };
        let excess = blur(&(0..size).map(excess).collect::<Vec<_>>(), SMOOTHNESS.0);
        // Strong echoes make the division magnify what it is given.
        let magnified = mean(undo.iter().map(Complex64::norm_sqr)).max(1.0);
        let raw: Vec<_> = (0..size).map(|at| divided[at] - errors[at].0).collect();
        // Two echoes that come equally late beat round the turn, more finely than the beam is wide.
        let width = FINE.0 * TAU * mean(first.iter().copied()) / peak(&first);
        let smooth = filter(&raw, |order| (-0.5 * (order * width).powi(2)).exp().into());
        let fine = blur(&squared_differences(&raw, &smooth), SMOOTHNESS.0);
        let (rest, usual) = (on_grid(|it| it.rest, unit), mean(echoes.iter().copied()));
        let unlike = unlikeness(&divided, &bound, &echoes);
        let point = |at: usize| {
            let variance = magnified * (errors[at].1 + LEFT_OF_TOTAL * total_variance[at])
                + UNSEEN_EXCESS * excess[at]
                + unlike.powi(2) * (echoes[at].powi(2) + usual.powi(2));
            let is_error = variance / (variance + FINE.1 * fine[at]).max(f64::MIN_POSITIVE);
            let beats =
                Beats { strongest: bound[at], variance: bound_variance[at], rest: rest[at] };
            beats.likely(raw[at] + is_error * (smooth[at] - raw[at]), variance)
        };
        let points: Vec<_> = (0..size).map(point).collect();
        let [amplitude, low, high] = [0, 1, 2].map(|side| {
            let powers =
                grid.resample(&points.iter().map(|it| it[side]).collect::<Vec<_>>(), angles);
            powers.iter().map(|power| (power * unit).sqrt()).collect::<Vec<_>>()
        });
        let variance = |edge: &[f64]| {
            edge.iter().zip(&amplitude).map(|(edge, it)| ((edge - it) / COVER).powi(2)).collect()
        };
        Some(Estimate {
            clipped: grid.carry(&raw, angles).iter().filter(|power| **power < 0.0).count(),
            field: amplitude.iter().map(|&it| it.into()).collect(),
            variance: [variance(&low), variance(&high)],
            ..Estimate::default()
        })
    }
}

/// With no room to divide out, the mean in decibels stands, and the interval reaches down to nothing
/// wherever an echo could be all that was heard.
pub fn bounded(direct: &[Direct]) -> Estimate {
    let mut estimate = estimate(direct);
    let rest = |it: &Direct| (it.total - it.field.norm_sqr()).max(0.0);
    let top = direct.iter().map(|it| it.field.norm_sqr()).fold(0.0, f64::max);
    let hidden =
        (HIDDEN_ECHO.0 * direct.iter().map(rest).fold(0.0, f64::max)).min(HIDDEN_ECHO.1 * top);
    for (below, it) in estimate.variance[0].iter_mut().zip(direct) {
        let power = it.field.norm_sqr();
        // The second term follows the bias of the mean under Rician fading.
        let echo = ((hidden / power).powi(3) + 2.0 * (rest(it) / power).powi(3)).min(1.0);
        *below += power * ((1.0 - (1.0 - echo).sqrt()) / COVER).powi(2);
    }
    estimate
}

/// An even grid that holds the detail of `angles`, if they go round the turn.
fn grid(angles: &Angles) -> Option<Angles> {
    let size = ((360.0 / angles.step()).round() as usize).min(FINEST_GRID);
    (angles.widest_gap().1 <= WIDEST_HOLE).then(|| angles.even(size, None))
}

fn convolve(values: &[f64], response: &[Complex64]) -> Vec<f64> {
    samples(spectrum(values).iter().zip(response).map(|(mode, by)| mode * by).collect())
}

/// The share by which the echoes may differ between the antennas. Where the direct path leads, the division's
/// miss shows it, once a wrong level is allowed for.
fn unlikeness(divided: &[f64], bound: &[f64], echoes: &[f64]) -> f64 {
    let led = || (0..bound.len()).filter(|&at| divided[at] > LEADS * echoes[at]);
    let sum = |of: &dyn Fn(usize) -> f64| led().map(of).sum::<f64>();
    let level = sum(&|at| divided[at] * bound[at]) / sum(&|at| bound[at].powi(2));
    let miss = sum(&|at| (divided[at] - level * bound[at]).powi(2));
    (UNLIKE.0 * (miss / sum(&|at| echoes[at].powi(2))).sqrt()).min(UNLIKE.1)
}

/// The ways in which the division may be off, as columns, each of its expected size.
fn error_basis(direct: &[f64], echoes: &[f64]) -> Matrix {
    let (size, (width, highest)) = (direct.len(), SMOOTHNESS);
    let power = |order: f64| (-0.5 * (order * width).powi(2)).exp();
    let orders = || (0..=2 * highest).map(|wave| wave as f64 - highest as f64);
    let sum: f64 = orders().map(power).sum();
    let sizes: Vec<_> = orders().map(|order| (order, (power(order) / sum).sqrt())).collect();
    let usual = mean(echoes.iter().copied());
    Matrix::from_fn(size, 1 + 3 * sizes.len(), |at, column| {
        let Some(wave) = column.checked_sub(1) else { return (DOUBTS[0] * direct[at]).into() };
        let (kind, (order, amplitude)) = (wave / sizes.len(), sizes[wave % sizes.len()]);
        let (sin, cos) = (order * TAU * at as f64 / size as f64).sin_cos();
        (DOUBTS[1 + kind] * [direct[at], echoes[at], usual][kind] * amplitude * (sin + cos)).into()
    })
}

/// The mean and variance at each row of a sum of the columns with standard normal factors, given
/// a value and its variance for each row.
fn regress(ways: &Matrix, seen: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let (across, count) = (ways.adjoint(), ways.columns());
    let told = across.outer(&seen.iter().map(|it| it.1.recip()).collect::<Vec<_>>());
    let with_prior = |row, column| told.at(row, column) + f64::from(u8::from(row == column));
    let covariance = Matrix::from_fn(count, count, with_prior).inverse();
    let weighted: Vec<Complex64> = seen.iter().map(|it| (it.0 / it.1).into()).collect();
    let means = ways.apply(&covariance.apply(&across.apply(&weighted)));
    means.iter().zip(covariance.forms(&across)).map(|(it, by)| (it.re, by.max(0.0))).collect()
}
