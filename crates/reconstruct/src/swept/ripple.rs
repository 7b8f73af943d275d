//! What all angles of a sweep share: its ripple over frequency, and what the room does to each mode.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::direct::Turn;
use super::ringing::Shared;
use crate::math::fourier::{bin, hann, highest_at, mean, order, peak, taper, wrap};
use crate::math::matrix::{Matrix, inner};
use crate::math::parallel;
use crate::table::{Column, Ring, Table};
use crate::tuning::swept::own::{FAINTEST_MODE, MOST_LIFT};

/// The pattern that `columns` share, and with it their response at each reading. That is 1 on average.
/// Without phase the columns are powers, and the response is an amplitude.
pub fn common_response(
    columns: &[Column],
    offsets: &[f64],
    places: usize,
    has_phase: bool,
) -> Vec<Complex64> {
    let rows = offsets.len() * places;
    let window: Vec<_> = hann(offsets).into_iter().cycle().take(rows).collect();
    let mut common = vec![Complex64::ONE; rows];
    if has_phase {
        let readings = Matrix::from_fn(rows, columns.len(), |row, at| columns[at][row]);
        // The first round is a plain gate on the direct path.
        for _ in 0..3 {
            let weighted: Vec<_> = common.iter().zip(&window).map(|(it, by)| it * by).collect();
            common = readings.apply(&readings.adjoint_apply(&weighted));
            let size = inner(&common, &common).re.sqrt();
            common.iter_mut().for_each(|it| *it /= size);
        }
    } else {
        let levels = columns.iter().map(|column| mean(column.iter().map(|it| it.re)).sqrt());
        let weights = lobes(&levels.collect::<Vec<_>>());
        let logarithm = |row: usize| -> f64 {
            let each = columns.iter().zip(&weights).filter(|it| *it.1 > 1e-6);
            each.map(|(column, by)| by * column[row].re.max(f64::MIN_POSITIVE).ln() / 2.0).sum()
        };
        common = (0..rows).map(|row| logarithm(row).exp().into()).collect();
    }
    let size = mean(common.iter().map(Complex64::norm_sqr)).sqrt();
    let held =
        |it: &Complex64| Complex64::from_polar((it.norm() / size).max(MOST_LIFT.recip()), it.arg());
    common.iter().map(held).collect()
}

/// Weights that favour the lobes of a pattern, where the direct path rules. They sum to 1.
fn lobes(amplitudes: &[f64]) -> Vec<f64> {
    let top = peak(amplitudes);
    let sum: f64 = amplitudes.iter().map(|it| (it / top).powi(4)).sum();
    amplitudes.iter().map(|it| (it / top).powi(4) / sum).collect()
}

/// It is 1 for an antenna that is the same all round, and less the narrower its beam.
pub fn breadth(amplitudes: &[f64]) -> f64 {
    mean(amplitudes.iter().copied()).powi(2) / mean(amplitudes.iter().map(|it| it * it))
}

/// One cut of one antenna over the whole sweep.
pub struct Sweep<'a> {
    pub table: &'a Table,
    pub cut: usize,
    /// At the same positions for both antennas.
    pub turns: Vec<Turn>,
    /// The direct path in the middle.
    pub pattern: Vec<Complex64>,
    pub has_phase: bool,
    /// The power of one reading's noise.
    pub noise: f64,
}

impl Sweep<'_> {
    /// The relative power of the noise in what the angles share, at one frequency.
    pub fn noise(&self) -> f64 {
        self.noise / inner(&self.pattern, &self.pattern).re / self.turns.len() as f64
    }

    /// From the angles to what they share.
    fn weights(&self) -> Vec<Complex64> {
        match self.has_phase {
            true => self.pattern.iter().map(Complex64::conj).collect(),
            false => {
                let amplitudes: Vec<_> = self.pattern.iter().map(|it| it.re).collect();
                lobes(&amplitudes).into_iter().map(Into::into).collect()
            }
        }
    }

    /// The mean square by which the level of the direct path bends over the sweep, in nepers. One
    /// resonance has been taken out of it.
    pub fn bend(&self) -> f64 {
        let level = |it: &Complex64| if self.has_phase { it.norm().ln() } else { it.re };
        let levels: Vec<_> =
            self.turns[0].direct.apply(&self.weights()).iter().map(level).collect();
        let (offsets, window) = (&self.table.offsets, hann(&self.table.offsets));
        let average = |value: &dyn Fn(usize) -> f64| -> f64 {
            (0..window.len()).map(|at| window[at] * value(at)).sum()
        };
        let (middle, usual) = (average(&|at| offsets[at]), average(&|at| levels[at]));
        let slope = average(&|at| (offsets[at] - middle) * levels[at])
            / average(&|at| (offsets[at] - middle).powi(2));
        average(&|at| (levels[at] - usual - slope * (offsets[at] - middle)).powi(2))
    }

    /// The logarithm of what the readings share, over what the direct path accounts for.
    pub fn ripple(&self, turn: &Turn) -> Vec<Complex64> {
        let weights = self.weights();
        let pairs = turn.heard.apply(&weights).into_iter().zip(turn.direct.apply(&weights));
        pairs
            .map(
                |(heard, direct)| {
                    if self.has_phase { (heard / direct).ln() } else { heard - direct }
                },
            )
            .collect()
    }

    /// What the readings share, as they were read, against the direct path in the middle. `predicted`
    /// is the room's part as far as that is known.
    pub fn shared(&self, predicted: &[Complex64]) -> Shared {
        let (offsets, weights) = (self.table.offsets.clone(), self.weights());
        let logarithms = |of: &Matrix| -> Vec<_> {
            of.apply(&weights)
                .into_iter()
                .map(|it| if self.has_phase { it.ln() } else { it })
                .collect()
        };
        let middle = offsets.len() / 2;
        let mut values = vec![Complex64::ZERO; offsets.len()];
        for Turn { heard, direct, flattened } in &self.turns {
            let mut own: Vec<_> =
                logarithms(heard).iter().zip(flattened).map(|(a, b)| a - b).collect();
            for at in 1..own.len() {
                own[at].im = own[at - 1].im + wrap(own[at].im - own[at - 1].im);
            }
            let usual =
                Complex64::new((logarithms(direct)[middle] - flattened[middle]).re, own[middle].im);
            values
                .iter_mut()
                .zip(own)
                .for_each(|(sum, it)| *sum += (it - usual) / self.turns.len() as f64);
        }
        let of_direct = self.noise();
        let noise = values.iter().map(|it| of_direct * (-2.0 * it.re).exp()).collect();
        values.iter_mut().zip(predicted).for_each(|(it, room)| *it -= room);
        Shared { offsets, values, noise, has_phase: self.has_phase }
    }

    /// The modes about the turntable's axis, at one frequency.
    pub fn modes(
        &self,
        ring: &Ring,
        point: usize,
        value: impl Fn(usize) -> Complex64,
    ) -> Vec<Complex64> {
        let columns = self.table.columns_of(self.cut).enumerate();
        let turned =
            |(at, column)| value(at) * self.table.about_axis(column, self.table.offsets[point]);
        ring.modes(&columns.map(turned).collect::<Vec<_>>())
    }

    pub fn breadth(&self) -> f64 {
        breadth(&self.pattern.iter().map(|it| it.norm()).collect::<Vec<_>>())
    }

    /// Round the turn, at the frequency where that is highest.
    pub fn mean_power(&self) -> f64 {
        let columns = self.table.part(&self.table.columns, self.cut);
        let at = |point: usize| mean(columns.iter().map(|column| column[point].norm_sqr()));
        Table::some_of(self.table.points()).map(at).fold(0.0, f64::max)
    }

    /// How much more an antenna with a beam that is so many times `taller` hears from an elevation in
    /// degrees. This one's beam is taken to be round.
    pub fn elevated(&self, elevation: f64, taller: f64) -> f64 {
        let powers: Vec<_> = self.pattern.iter().map(Complex64::norm_sqr).collect();
        let width = taller * 360.0 * mean(powers.iter().copied()) / peak(&powers);
        (-PI * (elevation / width).powi(2)).exp() / self.beside(elevation).max(f64::MIN_POSITIVE)
    }

    /// Its power so many degrees to either side of its peak, over that of the peak.
    pub fn beside(&self, degrees: f64) -> f64 {
        let powers: Vec<_> = self.pattern.iter().map(Complex64::norm_sqr).collect();
        let (angles, top) = (&self.table.cuts[self.cut], highest_at(&powers));
        let at = |share: f64| powers[angles.nearest(angles.degrees[top] + share * degrees).0];
        mean([-1.1, -1.0, -0.9, 0.9, 1.0, 1.1].map(at)) / powers[top]
    }

    /// Whether its modes are those of a whole turn.
    pub fn has_modes(&self) -> bool {
        self.has_phase && !self.table.is_aliased && !self.table.cuts[self.cut].is_sector()
    }

    /// Equation 24. The ripple that the room, as this shows it, gives each of two antennas with these
    /// powers in their modes.
    pub fn predicted(&self, turn: &Turn, shapes: &[Vec<f64>; 2]) -> [Vec<Complex64>; 2] {
        let ring = Ring::new(&self.table.cuts[self.cut]);
        let at = |point: usize| {
            let [heard, direct] = [&turn.heard, &turn.direct]
                .map(|it| self.modes(&ring, point, |at| it.at(point, at)));
            let echoes = echoes_by_mode(&heard, &direct);
            shapes.each_ref().map(|powers| {
                let shared = (0..powers.len()).map(|at| (order(at, powers.len()), powers[at]));
                let shared = shared.filter(|it| 2.0 * it.0.abs() < ring.size() as f64);
                let sum: Complex64 = shared
                    .map(|(order, power)| echoes[bin(order as isize, ring.size())].0 * power)
                    .sum();
                (1.0 + sum / powers.iter().sum::<f64>()).ln()
            })
        };
        let all = parallel::map(0..self.table.points(), at);
        [0, 1].map(|which| all.iter().map(|it| it[which]).collect())
    }

    /// The power in each mode of the narrowest clean beam that its own modes can form. That hears only
    /// what comes from the probe's side, which is the floor and the ceiling.
    pub fn pencil(&self) -> Vec<f64> {
        let ring = Ring::new(&self.table.cuts[self.cut]);
        let modes = self.modes(&ring, self.table.points() / 2, |at| self.pattern[at]);
        let trusted =
            echoes_by_mode(&modes, &modes).into_iter().enumerate().filter(|it| it.1.1 > 0.5);
        let last = trusted.map(|it| order(it.0, ring.size()).abs()).fold(0.0, f64::max);
        (0..ring.size()).map(|at| taper(order(at, ring.size()).abs(), 0.0, last + 1.0)).collect()
    }

    /// The power of its echoes at each delay, over that of its direct path. From power alone only
    /// their proportions are right.
    pub fn echoes(&self, waves: &Matrix) -> Vec<f64> {
        let (Turn { heard, direct, .. }, some) =
            (&self.turns[0], Vec::from_iter(Table::some_of(self.pattern.len())));
        let rest = |row, at: usize| heard.at(row, some[at]) - direct.at(row, some[at]);
        let map = waves.times(&Matrix::from_fn(heard.rows(), some.len(), rest));
        let middle = some.iter().map(|&at| direct.at(direct.rows() / 2, at).norm_sqr());
        let unit = if self.has_phase { mean(middle) } else { 1.0 };
        (0..map.rows())
            .map(|row| mean((0..some.len()).map(|at| map.at(row, at).norm_sqr())) / unit)
            .collect()
    }
}

/// What the echoes add to each mode against the direct path, and how far that can be trusted. A mode
/// that the direct path lacks shows nothing.
pub fn echoes_by_mode(heard: &[Complex64], direct: &[Complex64]) -> Vec<(Complex64, f64)> {
    let floor =
        FAINTEST_MODE * direct.iter().map(Complex64::norm_sqr).fold(f64::MIN_POSITIVE, f64::max);
    let one = |(heard, direct): (&Complex64, &Complex64)| {
        let power = direct.norm_sqr() + floor;
        ((heard - direct) * direct.conj() / power, direct.norm_sqr() / power)
    };
    heard.iter().zip(direct).map(one).collect()
}

/// A value between the points of a sweep, by a cubic through the nearest four.
pub fn between(offsets: &[f64], wanted: f64) -> impl Iterator<Item = (usize, f64)> + '_ {
    let wanted = wanted.clamp(offsets[0], offsets[offsets.len() - 1]);
    let after = offsets.partition_point(|&it| it <= wanted);
    let nodes = after.saturating_sub(2)..offsets.len().min(after + 2);
    nodes.clone().map(move |node| {
        let others = nodes.clone().filter(|&other| other != node);
        (node, others.map(|it| (wanted - offsets[it]) / (offsets[node] - offsets[it])).product())
    })
}

pub fn value_at(offsets: &[f64], values: &[Complex64], wanted: f64) -> Complex64 {
    between(offsets, wanted).map(|(at, weight)| values[at] * weight).sum()
}

/// The transform from a table's frequencies to `delays`. An echo of amplitude 1 gives 1.
pub fn waves(sweep: &Sweep<'_>, delays: &[f64]) -> Matrix {
    let (offsets, window) = (&sweep.table.offsets, hann(&sweep.table.offsets));
    // An amplitude has half of an echo at its delay, and half at the negative of that.
    let gain = if sweep.has_phase { 1.0 } else { 2.0 };
    Matrix::from_fn(delays.len(), offsets.len(), |row, at| {
        Complex64::from_polar(gain * window[at], TAU * offsets[at] * delays[row])
    })
}
