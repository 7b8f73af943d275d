//! `gate`: a plain time gate, for comparison.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::swept_phase;
use super::task::{Outcome, Separated, Task};
use crate::calibrate;
use crate::math::fourier::{hann, mean};
use crate::swept::direct_path;
use crate::table::{Column, Table};
use crate::tuning::swept::GATE_WIDTHS;

/// It has no interval of its own, so `swept-phase` judges it.
pub fn separate(task: &Task<'_>) -> Outcome {
    let Separated { cuts, evidence } = swept_phase::separate(task)?;
    // The gate ends half way to the first echo.
    let delays = evidence.sounding.iter().flat_map(|it| &it.echoes).map(|echo| echo.delay.0 * 1e9);
    let width = delays.fold(GATE_WIDTHS[1], f64::min).max(GATE_WIDTHS[0]);
    let frequency = task.readings.frequency;
    let gated: Vec<_> = task
        .readings
        .tables()
        .map(|it| {
            let places = match &task.readings.reference {
                Some(reference) if it.antenna == reference.table.antenna => {
                    reference.places.clone()
                }
                _ => (0..it.positions.len()).collect(),
            };
            (it.antenna, amplitudes(it, &places, it.offset_of(frequency), width))
        })
        .collect();
    let read = |table: &Table, _: &[usize]| {
        gated.iter().filter(|it| it.0 == table.antenna).flat_map(|it| it.1.clone()).collect()
    };
    let mut cuts = calibrate::to_gain(cuts.into_iter().flatten().collect());
    for (at, cut) in cuts.iter_mut().enumerate() {
        cut.replace(&calibrate::substituted(task.readings, at, read));
    }
    Ok(Separated { cuts: cuts.into_iter().map(Some).collect(), evidence })
}

/// Equation 28. The amplitude of each column behind a gate of `width` nanoseconds on the direct path,
/// at the offset `wanted`, averaged over some positions.
fn amplitudes(table: &Table, places: &[usize], wanted: f64, width: f64) -> Vec<f64> {
    let sinc = |x: f64| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
    // The transform of a gate whose sides slope over a quarter of its width each.
    let gate = |offset: f64| sinc(0.75 * width * offset) * sinc(0.25 * width * offset);
    let window = hann(&table.offsets);
    let taps: Vec<_> =
        table.offsets.iter().zip(window).map(|(it, by)| gate(it - wanted) * by).collect();
    let sum: f64 = taps.iter().sum();
    let weights = |&position: &usize| {
        let delay = direct_path(table, position).delay;
        let weight =
            |(tap, offset): (&f64, &f64)| Complex64::from_polar(tap / sum, TAU * offset * delay);
        (position, taps.iter().zip(&table.offsets).map(weight).collect::<Vec<_>>())
    };
    let weights: Vec<_> = places.iter().map(weights).collect();
    let gated = |column: &Column| {
        mean(weights.iter().map(|(position, weights)| {
            let terms = table.at(column, *position).iter().zip(weights).map(|(a, b)| a * b);
            terms.sum::<Complex64>().norm()
        }))
    };
    table.columns.iter().map(gated).collect()
}
