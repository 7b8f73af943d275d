//! Ripple that all angles share, and that is neither the antenna's own nor shown by a reference.

use std::f64::consts::TAU;

use num_complex::Complex64;
use quietzone_units::Decibels;

use super::ripple::Sweep;
use crate::math::fourier::{hann, highest_at, peak, taper};
use crate::math::matrix::Matrix;
use crate::table::LIGHT;
use crate::tuning::swept::own::{BEHIND, CABLE, FAINTEST_CABLE, LEAD, OVERHEAD};

/// What the antenna reflects comes back from the analyzer's port, after twice the rig's cable. That is a line
/// by itself, later than any lead of the antenna's own, where a resonance dies away from the start.
pub fn cable_line(delays: &[f64], powers: &[f64]) -> Option<usize> {
    let late = delays.partition_point(|&it| it < CABLE.0);
    let top = late + highest_at(powers.get(late..).filter(|it| !it.is_empty())?);
    let before = (0..top).filter(|&at| delays[at] > LEAD.0[1] - CABLE.2);
    let dip = before.map(|at| powers[at]).reduce(f64::min)?;
    (powers[top] > (CABLE.1 * dip).max(FAINTEST_CABLE * peak(powers))).then_some(top)
}

/// Its size follows the antenna's match, and so may change along a parabola.
pub fn wave_in(ripple: &[Complex64], offsets: &[f64], delay: f64) -> Vec<Complex64> {
    let (window, reach) = (hann(offsets), offsets[offsets.len() - 1] - offsets[0]);
    let term = |point: usize, term: usize| {
        let (sin, cos) = (TAU * offsets[point] * delay).sin_cos();
        [sin, cos][term % 2] * (offsets[point] / reach).powi(term as i32 / 2)
    };
    let basis = Matrix::from_fn(offsets.len(), 6, |point, at| term(point, at).into());
    let weighted = Matrix::from_fn(6, offsets.len(), |at, point| {
        (term(point, at) * window[point].sqrt()).into()
    });
    basis.apply(&weighted.times(&basis).inverse().apply(&weighted.apply(ripple)))
}

/// Equation 52. With no reference to show them, what the floor and the ceiling of an ordinary room send at
/// each delay, and the wall behind the probe. They come from the probe's side, so all angles share them.
pub fn overhead(aut: &Sweep<'_>, probe: Decibels, delays: &[f64]) -> Vec<f64> {
    let range = aut.table.range().abs();
    let one = |delay: &f64| {
        let cosine = range / (range + LIGHT * delay);
        let by_probe = (-probe.power_ratio() * cosine.acos().powi(2) / 4.0).exp();
        let [by_probe, by_own] = [by_probe, aut.beside(cosine.acos().to_degrees())]
            .map(|it| it.min(cosine * cosine).max(OVERHEAD.2));
        let behind = (BEHIND.0 / probe.power_ratio()).min(1.0).powi(BEHIND.1)
            * taper(-delay, -BEHIND.2[1], -BEHIND.2[0]);
        OVERHEAD.0 * cosine * cosine * (by_probe * by_own).max(behind)
    };
    delays.iter().map(one).collect()
}
