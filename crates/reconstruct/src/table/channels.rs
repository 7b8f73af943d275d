//! Whether the frequencies of a sweep are a radio's channels, each with a level of its own.
//!
//! Such levels are the same at every angle and position, and unrelated from one channel to the next. An
//! echo or a lead's ripple has one delay, a notch or a step has one place, and a room full of echoes
//! differs from angle to angle.

use std::f64::consts::{LN_2, TAU};

use num_complex::Complex64;

use super::{Table, relative_variance};
use crate::math::fourier::{hann, mean, median, peak};
use crate::tuning::radio::*;

impl Table {
    /// For each position and frequency, the logarithm of the amplitude in the lobes of the strongest cut.
    /// With it comes the share of one reading's relative noise that it keeps.
    pub fn lobe_levels(&self) -> (Vec<f64>, f64) {
        let cut = self.strongest_cut();
        let powers = self.mean_powers(cut);
        let top = peak(&powers).max(f64::MIN_POSITIVE);
        let weights: Vec<_> = powers.iter().map(|it| (it / top).powi(2)).collect();
        let sum = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let level = |row: usize| {
            let each = self.part(&self.columns, cut).iter().zip(&weights);
            let logarithm = |field: Complex64| field.norm_sqr().max(1e-10 * top).ln() / 2.0;
            each.map(|(column, by)| by * logarithm(column[row])).sum::<f64>() / sum
        };
        let kept = weights.iter().map(|it| (it / sum).powi(2)).sum();
        ((0..self.columns[0].len()).map(level).collect(), kept)
    }

    /// For each frequency, the mean over the positions of values that are by row.
    pub fn over_positions(&self, rows: &[f64]) -> Vec<f64> {
        let of_point = |point: usize| mean(rows[point..].iter().step_by(self.points()).copied());
        (0..self.points()).map(of_point).collect()
    }

    /// `reference` went through the same room and instrument.
    pub fn shows_channels(&self, reference: Option<&Self>) -> bool {
        let is_band =
            self.span() < WIDEST_BAND && (CHANNELS[0]..=CHANNELS[1]).contains(&self.points());
        if self.has_phase || !is_band {
            return false;
        }
        let (levels, kept) = self.lobe_levels();
        let shared = self.over_positions(&levels);
        let own = self.white_part(&shared);
        let noise = self.jitter * kept / self.positions.len() as f64;
        if own < relative_variance(LEAST_SPREAD).max(CLEAR * noise) {
            return false;
        }
        // A round antenna that stands in one place hears every echo alike at every angle.
        let powers = self.mean_powers(self.strongest_cut());
        let is_blind = self.positions.len() == 1 && mean(powers.clone()) > ROUND * peak(&powers);
        let by_others = match reference.filter(|it| it.points() >= CHANNELS[0]) {
            // The reference shows them only roughly, since it hears less of the floor and the ceiling.
            Some(it) if is_blind => CLEAR * it.roughness_over_frequency(&vec![0.0; it.points()]),
            Some(it) => it.white_part(&it.over_positions(&it.lobe_levels().0)),
            None if is_blind => return false,
            None => 0.0,
        };
        own > CLEAR * self.roughness_over_frequency(&shared).max(by_others)
    }

    /// Equation 48. The variance of what is spread over all frequencies and over all delays.
    fn white_part(&self, levels: &[f64]) -> f64 {
        let bends: Vec<_> = levels.windows(3).map(|it| it[0] - 2.0 * it[1] + it[2]).collect();
        let by_place = median(bends.iter().map(|it| it * it)) / (6.0 * 0.455);
        let window = hann(&self.offsets[1..self.points() - 1]);
        let at_rate = |step: usize| {
            // In cycles a channel, from a sixth, since the bends keep too little of anything slower.
            let rate = (1.0 + 2.0 * step as f64 / bends.len() as f64) / 6.0;
            let each = bends.iter().zip(&window).enumerate();
            let sum: Complex64 =
                each.map(|(at, (it, by))| Complex64::cis(TAU * rate * at as f64) * it * by).sum();
            sum.norm_sqr() / (2.0 - 2.0 * (TAU * rate).cos()).powi(2)
        };
        let let_through: f64 = window.iter().map(|it| it * it).sum();
        by_place.min(median((0..bends.len()).map(at_rate)) / (LN_2 * let_through))
    }

    /// The relative variance from one frequency to the next of the amplitudes, less the logarithms that
    /// they `share`. Each angle is multiplied by the next, whose noise is another.
    fn roughness_over_frequency(&self, share: &[f64]) -> f64 {
        let (columns, usual) =
            (self.part(&self.columns, self.strongest_cut()), mean(share.to_vec()));
        let (mut products, mut powers) = (Vec::new(), Vec::new());
        for at in Self::some_of(columns.len() - 1) {
            for position in 0..self.positions.len() {
                let [here, next] = [at, at + 1].map(|at| -> Vec<f64> {
                    let each = self.at(&columns[at], position).iter().zip(share);
                    each.map(|(field, level)| field.norm() * (usual - level).exp()).collect()
                });
                let bend = |it: &[f64]| it[0] - 2.0 * it[1] + it[2];
                let pairs = here.windows(3).zip(next.windows(3));
                products.push(mean(pairs.map(|(a, b)| bend(a) * bend(b))) / 6.0);
                powers.push(mean(here.iter().map(|it| it * it)));
            }
        }
        mean(products) / mean(powers).max(f64::MIN_POSITIVE)
    }
}
