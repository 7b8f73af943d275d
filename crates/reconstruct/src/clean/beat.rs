//! Leakage, in a sweep of power alone. It beats with the direct path as an echo does, but the beat's
//! size follows the pattern, where an echo's follows the pattern times a turned copy of it.
//!
//! The beat is taken out here. The leakage's own power stays in the readings, which would otherwise
//! fall below zero in a null, and the solver takes it off their means.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::Leak;
use crate::math::fourier::{hann, highest_at, peak};
use crate::math::matrix::Matrix;
use crate::table::Table;
use crate::tuning::clean::leak::*;

/// Delays to a resolution cell.
const DENSITY: f64 = 4.0;

/// The beats of a table's strongest cut, at the first position.
struct Beats {
    delays: Vec<f64>,
    /// For each delay, the beat's power at each angle.
    powers: Vec<Vec<f64>>,
    /// The mean power at each angle.
    levels: Vec<f64>,
    /// The mean in decibels at each angle, as a power. It is that of the strongest path, if one stands out.
    strongest: Vec<f64>,
    /// The least of those. No path is stronger there.
    floor: f64,
}

impl Beats {
    fn of(table: &Table) -> Option<Self> {
        let cut = table.strongest_cut();
        if table.has_phase || table.points() < FEWEST_POINTS || table.cuts[cut].width() < LEAST_TURN
        {
            return None;
        }
        let (columns, window) = (table.part(&table.columns, cut), hann(&table.offsets));
        let some: Vec<_> =
            Table::some_of(columns.len()).map(|at| table.at(&columns[at], 0)).collect();
        let level =
            |it: &&[Complex64]| it.iter().zip(&window).map(|(it, by)| it.norm_sqr() * by).sum();
        let levels: Vec<f64> = some.iter().map(level).collect();
        let logarithm = |it: &&[Complex64]| {
            it.iter().zip(&window).map(|(it, by)| it.norm_sqr().ln() * by).sum()
        };
        let strongest: Vec<_> = some.iter().map(logarithm).map(f64::exp).collect();
        let floor = strongest.iter().copied().fold(f64::MAX, f64::min);
        let last = (table.span() / table.step() / 2.0 - 1.0).min(table.points() as f64);
        let delays = (2 * DENSITY as u32..(DENSITY * last) as u32)
            .map(|at| f64::from(at) / DENSITY / table.span());
        let delays: Vec<_> = delays.collect();
        let wave = |at: usize, point: usize| {
            Complex64::from_polar(window[point], TAU * table.offsets[point] * delays[at])
        };
        let ripple = |point: usize, at: usize| (some[at][point].norm_sqr() - levels[at]).into();
        let map = Matrix::from_fn(delays.len(), table.points(), wave).times(&Matrix::from_fn(
            table.points(),
            some.len(),
            ripple,
        ));
        let powers = (0..delays.len())
            .map(|row| (0..some.len()).map(|at| map.at(row, at).norm_sqr()).collect());
        Some(Self { powers: powers.collect(), delays, levels, strongest, floor })
    }

    fn is_peak(&self, at: usize, angle: usize) -> bool {
        self.powers[at.saturating_sub(1)..]
            .iter()
            .take(3)
            .all(|it| it[angle] <= self.powers[at][angle])
    }

    /// Equation 46. The delay and the power of leakage that these show by themselves.
    fn leak(&self) -> Option<(f64, f64)> {
        let (top, lowest) =
            (highest_at(&self.levels), self.levels.iter().copied().fold(f64::MAX, f64::min));
        let fit = |at: usize, sign: f64| {
            // The beat's power is that of the leakage times what is left of the level without it.
            let (beats, level) = (&self.powers[at], self.levels[top]);
            let rough = level / 2.0 + sign * (level * level / 4.0 - beats[top]).max(0.0).sqrt();
            let own = |angle: usize| {
                if sign < 0.0 {
                    self.strongest[angle]
                } else {
                    (self.levels[angle] - rough).max(0.0)
                }
            };
            let rest = |angle: usize| {
                if sign < 0.0 { self.levels[angle] - own(angle) } else { lowest - rough }
            };
            let is_clear =
                |&angle: &usize| own(angle) > (LOBE[0] * own(top)).max(2.0 * rest(angle));
            // An echo has a lobe of its own, in which it beats with the leakage at another delay.
            let (count, side) = (beats.len(), |by: usize| {
                (0..beats.len() / 2).map(move |it| (top + it * by) % beats.len())
            });
            let lobe: Vec<_> = side(1)
                .take_while(is_clear)
                .chain(side(count - 1).skip(1).take_while(is_clear))
                .collect();
            let sizes: Vec<_> = lobe.iter().map(|&it| (beats[it] / own(it)).sqrt()).collect();
            let weighted = |value: &dyn Fn(f64) -> f64| {
                let sum: f64 =
                    lobe.iter().zip(&sizes).map(|(&it, &size)| own(it).sqrt() * value(size)).sum();
                sum / lobe.iter().map(|&it| own(it).sqrt()).sum::<f64>()
            };
            let size = weighted(&|it| it);
            let (leak, misfit) = (size * size, weighted(&|it| (it / size - 1.0).powi(2)));
            let is_leak = misfit < FOLLOWS
                && lobe.iter().any(|&it| own(it) < LOBE[1] * own(top))
                && (LEAST[0] * own(top)..(1.0 + 2.0 * DOUBT) * lowest).contains(&leak)
                && beats
                    .iter()
                    .zip(&self.levels)
                    .all(|(beat, level)| *beat < BOUNDED.powi(2) * leak * level);
            is_leak.then_some((
                self.delays[at],
                if self.floor < ALONE * leak { self.floor } else { leak },
            ))
        };
        let peaks = (0..self.delays.len()).filter(|&at| self.is_peak(at, top));
        peaks
            .flat_map(|at| [fit(at, -1.0), fit(at, 1.0)])
            .flatten()
            .max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The same, if they bear out what the other antenna's showed. The antenna's own delay shifts the beat.
    fn like(&self, (delay, leak): (f64, f64)) -> Option<(f64, f64)> {
        let (top, cell) =
            (highest_at(&self.levels), DENSITY * (self.delays.get(1)? - self.delays[0]));
        let expected = leak * (self.levels[top] - leak).max(0.0);
        let near = (0..self.delays.len()).filter(|&at| (self.delays[at] - delay).abs() < cell);
        let best = near.max_by(|&a, &b| self.powers[a][top].total_cmp(&self.powers[b][top]))?;
        let holds =
            self.powers[best][top] > expected / BOUNDED.powi(6) && ALONE * self.floor > leak;
        holds.then_some((self.delays[best], leak.min(self.floor)))
    }
}

/// For each table, the leakage that was found.
pub fn remove(tables: &mut [Table]) -> Vec<Option<Leak>> {
    let all: Vec<_> = tables.iter().map(Beats::of).collect();
    // It is in both scans, and what stayed in the reference's would pass for the room.
    let is_in_first =
        |it: &(f64, f64)| all[0].as_ref().is_none_or(|first| first.like(*it).is_some());
    let shown = all.iter().flatten().filter_map(Beats::leak).find(is_in_first);
    let one = |(table, beats): (&mut Table, &Option<Beats>)| {
        let beats = beats.as_ref()?;
        let (delay, leak) = beats.like(shown?).or_else(|| beats.leak())?;
        subtract(table, delay, leak);
        let power = leak / (peak(&beats.levels) - leak).max(DEPTH * leak);
        // The two scans hold the same leakage, so what one lacks of the other's was missed.
        let lacks = 1.0 - leak / shown?.1;
        Some(Leak { power, left: MISSED.0.hypot(lacks.max(0.0)) * power })
    };
    tables.iter_mut().zip(&all).map(one).collect()
}

/// Fits each sweep with a beat whose size may slope, and takes that out.
fn subtract(table: &mut Table, delay: f64, leak: f64) {
    let (points, window, span) = (table.points(), hann(&table.offsets), table.span());
    let term = |point: usize, term: usize| {
        let (offset, wave) =
            (table.offsets[point], Complex64::cis(TAU * table.offsets[point] * delay));
        [wave.re, wave.im, 1.0][term % 3] * (offset / span).powi(term as i32 / 3)
    };
    let basis = Matrix::from_fn(points, 6, |point, at| term(point, at).into());
    let weighted =
        Matrix::from_fn(6, points, |at, point| (term(point, at) * window[point].sqrt()).into());
    let fit = weighted.times(&basis).inverse().times(&weighted);
    for sweep in table.columns.iter_mut().flat_map(|column| column.chunks_mut(points)) {
        let powers: Vec<Complex64> = sweep.iter().map(|it| it.norm_sqr().into()).collect();
        let mut sizes = fit.apply(&powers);
        (sizes[2], sizes[5]) = (Complex64::ZERO, Complex64::ZERO);
        for ((field, power), beat) in sweep.iter_mut().zip(&powers).zip(basis.apply(&sizes)) {
            *field = (power.re - beat.re).max(DOUBT * leak).sqrt().into();
        }
    }
    table.leak = leak;
}
