//! Where readings were taken, and how each possible echo would vary across them.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::math::matrix::Matrix;
use crate::table::LIGHT;
use crate::table::median_step;
use crate::tuning::swept::layout::*;

/// Each position in turn, with every frequency.
#[derive(Clone, Debug)]
pub struct Layout {
    /// In gigahertz.
    pub frequency: f64,
    /// From that frequency.
    pub offsets: Vec<f64>,
    /// In metres away from the turntable, from their mean.
    pub places: Vec<f64>,
    /// From the turntable to that mean.
    pub range: f64,
    pub has_phase: bool,
    /// Across the antenna.
    pub delay_spread: f64,
}

/// Possible echoes, as columns, and the power of each.
#[derive(Clone, Debug)]
pub struct Echoes {
    pub waves: Matrix,
    pub powers: Vec<f64>,
}

/// Echoes by delay, on the frequencies of one position. Their covariance depends only on how far two
/// frequencies are apart, and an even sweep has few such lags.
pub struct Delays {
    points: usize,
    /// Each echo's wave (columns) at each lag (rows).
    waves: Matrix,
    /// For each pair of frequencies, the later one first, the row of their lag.
    lags: Vec<usize>,
}

impl Delays {
    pub fn new(offsets: &[f64], delays: &[f64]) -> Self {
        let points = offsets.len();
        let mut pairs: Vec<_> = (0..points).flat_map(|a| (0..=a).map(move |b| (a, b))).collect();
        let lag = |&(a, b): &(usize, usize)| offsets[a] - offsets[b];
        pairs.sort_by(|a, b| lag(a).total_cmp(&lag(b)));
        let (mut lags, mut firsts) = (vec![0; points * points], Vec::new());
        for pair in pairs {
            if firsts.last().is_none_or(|first| lag(&pair) - lag(first) > SAME_LAG) {
                firsts.push(pair);
            }
            lags[pair.0 * points + pair.1] = firsts.len() - 1;
        }
        let each = Matrix::from_fn(points, delays.len(), |row, at| {
            Complex64::cis(-TAU * offsets[row] * delays[at])
        });
        let wave = |row: usize, at| each.at(firsts[row].0, at) * each.at(firsts[row].1, at).conj();
        Self { points, waves: Matrix::from_fn(firsts.len(), delays.len(), wave), lags }
    }

    /// Their covariance between two frequencies, if they have these powers.
    pub fn covariance(&self, powers: &[f64]) -> impl Fn(usize, usize) -> Complex64 + use<'_> {
        let by_lag = self.waves.apply(&powers.iter().map(|&it| it.into()).collect::<Vec<_>>());
        move |a, b| match a >= b {
            true => by_lag[self.lags[a * self.points + b]],
            false => by_lag[self.lags[b * self.points + a]].conj(),
        }
    }

    /// `a* M a` for each echo's wave, where `M` is Hermitian and taken at every position.
    pub fn forms(&self, matrix: &Matrix) -> Vec<f64> {
        let mut sums = vec![Complex64::ZERO; self.waves.rows()];
        for first in (0..matrix.rows()).step_by(self.points) {
            for (a, b) in (0..self.points).flat_map(|b| (b..self.points).map(move |a| (a, b))) {
                let times = if a == b { 1.0 } else { 2.0 };
                sums[self.lags[a * self.points + b]] += matrix.at(first + a, first + b) * times;
            }
        }
        self.waves.adjoint_apply(&sums).iter().map(|it| it.re).collect()
    }
}

/// One resonance of the antenna's pattern. Both are in gigahertz.
#[derive(Clone, Copy, Debug)]
pub struct Resonance {
    offset: f64,
    half_width: f64,
}

impl Resonance {
    pub fn at(self, offset: f64) -> Complex64 {
        Complex64::new(1.0, (offset - self.offset) / self.half_width).inv()
    }
}

impl Layout {
    pub fn size(&self) -> usize {
        self.offsets.len() * self.places.len()
    }

    pub fn offset(&self, row: usize) -> f64 {
        self.offsets[row % self.offsets.len()]
    }

    pub fn place(&self, row: usize) -> f64 {
        self.places[row / self.offsets.len()]
    }

    /// The least difference in delay that a plain transform resolves.
    pub fn cell(&self) -> f64 {
        (self.offsets[self.offsets.len() - 1] - self.offsets[0]).max(1e-9).recip()
    }

    /// Delays from `first`, `density` to a cell, to `clear` cells short of where they fold back.
    /// Power shows a delay and its negative alike.
    fn delays(&self, first: f64, density: f64, clear: f64) -> Vec<f64> {
        let cell = self.cell();
        let cells =
            (median_step(&self.offsets) * cell).recip().min(2.0 * self.offsets.len() as f64);
        let last = if self.has_phase { cells - clear } else { cells / 2.0 };
        let count = ((last - first / cell).max(1.0) * density) as usize;
        let count = if self.offsets.len() > 1 { count } else { 1 };
        (0..count).map(|at| first + at as f64 * cell / density).collect()
    }

    /// Echoes by delay alone, and the first guess of their powers. Each takes a new phase at every position.
    pub fn by_delay(&self) -> (Delays, Vec<f64>) {
        let (delays, powers);
        if self.places.len() > 1 {
            delays = self.delays(0.0, 3.0, 0.0);
            powers = vec![FIRST_GUESS / 8.0; delays.len()];
        } else {
            delays = self.delays(
                (OWN_CELLS * self.cell()).clamp(OWN_DELAYS[0], OWN_DELAYS[1]),
                4.0,
                2.0,
            );
            let each = FIRST_GUESS * self.cell().min(DECAY) / 4.0;
            powers = delays.iter().map(|delay| each * ((-delay / DECAY).exp() + 1e-3)).collect();
        }
        (Delays::new(&self.offsets, &delays), powers)
    }

    /// Where the pattern might resonate, in the sweep and just beyond it. One that does makes its
    /// part of the sweep count for little, which chooses the span from the data.
    pub fn resonances(&self) -> Vec<Resonance> {
        let (span, middle) = (self.cell().recip(), self.offsets[0] + self.cell().recip() / 2.0);
        let of_width = |&parts: &f64| {
            let count = (RESONANCE_REACH * parts).ceil() as i32;
            let half_width = span / parts;
            (-count..=count).map(move |at| Resonance {
                offset: middle + f64::from(at) * half_width,
                half_width,
            })
        };
        let is_resolved = |parts: &&f64| self.offsets.len() as f64 >= RESONANCE_POINTS * **parts;
        RESONANCE_WIDTHS.iter().filter(is_resolved).flat_map(of_width).collect()
    }

    /// Echoes whose phase along the slider follows from geometry: those of the back wall, and of
    /// surfaces that run beside the range, each of which mirrors the antenna.
    pub fn along_slider(&self) -> Option<Echoes> {
        let travel = (self.places[self.places.len() - 1] - self.places[0]).abs();
        if travel == 0.0 {
            return None;
        }
        // Each is a delay, and the cosine of its angle at the probe.
        let mut images: Vec<_> =
            self.delays(BACK_WALL, 3.0, 1.0).iter().map(|&it| (it, 1.0)).collect();
        let behind = images.len();
        let step = (LIGHT / self.frequency / travel / 4.0).clamp(FINEST_RATE, RATE_DOUBT);
        let reach = (RATE_DOUBT / step) as i32;
        for delay in (0..SURFACES.2).map(|at| SURFACES.0 + SURFACES.1 * at as f64) {
            let expected = self.range / (self.range + LIGHT * delay);
            let cosines = (-reach..=reach).map(|steps| expected + f64::from(steps) * step);
            images.extend(cosines.filter(|&cosine| cosine <= 1.0).map(|cosine| (delay, cosine)));
        }
        let wave = |row: usize, at: usize| {
            let ((delay, cosine), x) = (images[at], self.place(row));
            let image = self.range + LIGHT * delay;
            let path = (image * image + 2.0 * image * x * cosine + x * x).abs().sqrt();
            let excess = (path - self.range - x) / LIGHT;
            Complex64::cis(-TAU * (self.frequency + self.offset(row)) * excess)
        };
        let beside = 2.0 * FIRST_GUESS / (images.len() - behind) as f64;
        let power = |at| if at < behind { FIRST_GUESS / 25.0 } else { beside };
        Some(Echoes {
            waves: Matrix::from_fn(self.size(), images.len(), wave),
            powers: (0..images.len()).map(power).collect(),
        })
    }
}
