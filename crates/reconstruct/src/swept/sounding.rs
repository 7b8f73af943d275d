//! The room's echoes by delay and direction.

use std::f64::consts::TAU;

use num_complex::Complex64;
use quietzone_units::{Decibels, Degrees, Seconds};

use super::direct::Separation;
use crate::evidence::{Arrival, Sounding};
use crate::math::fourier::hann;
use crate::math::fourier::{mean, peak};
use crate::math::matrix::Matrix;
use crate::table::{Column, LIGHT, Table};
use crate::tuning::swept::sounding::*;

/// Equation 30. The echoes' power at some delays (rows) in some columns.
pub fn transform(
    table: &Table,
    echoes: &[Column],
    delays: &[f64],
    columns: &[usize],
) -> Vec<Vec<f64>> {
    let window = hann(&table.offsets);
    let wave = |at: usize, point: usize| {
        Complex64::from_polar(window[point], TAU * table.offsets[point] * delays[at])
    };
    let echo = |point: usize, at: usize| echoes[columns[at]][point];
    let map = Matrix::from_fn(delays.len(), table.points(), wave).times(&Matrix::from_fn(
        table.points(),
        columns.len(),
        echo,
    ));
    let row = |row| (0..columns.len()).map(|at| map.at(row, at).norm_sqr()).collect();
    (0..delays.len()).map(row).collect()
}

/// The sounding of the first cut, at the first position.
pub fn sound(table: &Table, found: &Separation, echoes: &[Column]) -> Sounding {
    let (cut, cell, period) = (&table.cuts[0], table.span().recip(), table.step().recip());
    let (first, last) =
        if found.has_phase { (-2.0, period - 2.0 * cell) } else { (0.0, period / 2.0) };
    let rows = (last.min(LATEST.max(4.0 * cell)) / cell * DENSITY).max(DENSITY) as i32;
    let delays: Vec<_> =
        ((first * DENSITY) as i32..=rows).map(|row| f64::from(row) * cell / DENSITY).collect();
    let (from, width) = match cut.widest_gap() {
        (beyond, gap) if cut.is_sector() => (cut.at(beyond), 360.0 - gap),
        _ => (cut.degrees[0], 360.0 - cut.step().max(FINEST_STEP)),
    };
    let from = if from + width > 270.0 { from - 360.0 } else { from };
    let step = cut.step() * (FINEST_STEP / cut.step() - 1e-6).ceil();
    let angles: Vec<_> =
        (0..=(width / step + 1e-6) as u32).map(|at| from + f64::from(at) * step).collect();
    let columns: Vec<_> = angles.iter().map(|&angle| cut.nearest(angle).0).collect();
    let direct: Vec<_> = columns.iter().map(|&at| found.direct[at].field.norm_sqr()).collect();
    let top = peak(&direct);
    let mut map = transform(table, echoes, &delays, &columns);
    map.iter_mut().flatten().for_each(|power| *power /= top);
    // The antenna faces an echo when it has turned as far from the peak of its own beam.
    let facing = direct.iter().position(|&it| it >= top).unwrap_or(0);
    let boresight = angles[facing];
    let has_directions = !cut.is_sector() && mean(direct.iter().copied()) < DIRECTIVE * top;
    let arrival = |(row, at): (usize, usize)| {
        let [before, level, after] =
            [row - 1, row, row + 1].map(|row| map[row][at].max(FLOOR).ln());
        let between = 0.5 * (after - before) / (2.0 * level - before - after).max(1e-9);
        // The readings were lined up for the direct path, and the antenna faces an echo as it faces that.
        let lead = table.leads[columns[facing]] - table.leads[columns[at]];
        let lead = if has_directions && found.has_phase { lead / LIGHT } else { 0.0 };
        Arrival {
            delay: Seconds((delays[row] + between * cell / DENSITY + lead) * 1e-9),
            direction: Degrees(angles[at] - if has_directions { boresight } else { 0.0 }).wrapped(),
            level: Decibels::from_power_ratio(map[row][at]),
        }
    };
    let earliest = delays.partition_point(|&delay| delay < 0.9 * cell);
    let row = |(delay, echoes): (&f64, &Vec<f64>)| {
        // The direct path is drawn with the window's main lobe, and none of its side lobes.
        let lobe = (-1.34 * (delay / cell).powi(2)).exp() / top;
        let powers = echoes.iter().zip(&direct).map(|(echo, direct)| echo + lobe * direct);
        powers.map(|power| Decibels::from_power_ratio(power.max(FLOOR))).collect()
    };
    Sounding {
        echoes: peaks(&map, earliest, has_directions).into_iter().map(arrival).collect(),
        levels: delays.iter().zip(&map).map(row).collect(),
        delays: delays.iter().map(|delay| Seconds(delay * 1e-9)).collect(),
        angles: angles.iter().map(|&angle| Degrees(angle)).collect(),
        has_directions,
        has_phase: found.has_phase,
    }
}

/// The rows and columns of the echoes from the row `earliest` on, strongest first.
fn peaks(map: &[Vec<f64>], earliest: usize, has_directions: bool) -> Vec<(usize, usize)> {
    let width = map[0].len();
    let mut all: Vec<_> = map.iter().flatten().copied().collect();
    let middle = all.len() / 2;
    let least = WEAKEST.0.max(WEAKEST.1 * *all.select_nth_unstable_by(middle, f64::total_cmp).1);
    let power = |(row, at): (usize, usize)| map[row][at % width];
    let is_peak = |&(row, at): &(usize, usize)| {
        let beside = [(row - 1, at), (row + 1, at), (row, at + 1), (row, at + width - 1)];
        power((row, at)) > least && beside.into_iter().all(|it| power(it) <= power((row, at)))
    };
    let inside =
        (earliest.max(1)..map.len() - 1).flat_map(|row| (0..width).map(move |at| (row, at)));
    let mut peaks: Vec<_> = inside.filter(is_peak).collect();
    peaks.sort_by(|&a, &b| power(b).total_cmp(&power(a)));
    let mut kept: Vec<(usize, usize)> = Vec::new();
    for peak in peaks {
        let is_part_of = |&stronger: &(usize, usize)| {
            let cells = peak.0.abs_diff(stronger.0) as f64 / DENSITY;
            let share = power(peak) / power(stronger);
            let joined = |from: usize, to: usize| {
                let mut between = from..from + (to + width - from) % width;
                between.all(|at| power((peak.0, at)) > DIP * power(peak))
            };
            let same_lobe = joined(peak.1, stronger.1) || joined(stronger.1, peak.1);
            (cells < 1.0 && (!has_directions || share < SIDE_LOBES.0 || same_lobe))
                || (cells < NEARBY && share < SIDE_LOBES.1)
        };
        if kept.len() < MOST_LISTED && !kept.iter().any(is_part_of) {
            kept.push(peak);
        }
    }
    kept
}
