//! Learns the weights that pass the direct path and null this room's echoes.
//!
//! The readings at one angle are one draw from a Gaussian: the direct path, which changes slowly
//! with frequency, plus echoes, plus noise. The power of every possible echo is learnt from all
//! angles by sparse Bayesian learning. The weights are then the best linear unbiased estimate,
//! which comes with its variance.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::layout::{Delays, Echoes, Layout, Resonance};
use super::response::Flattening;
use crate::math::fourier::hann;
use crate::math::matrix::{Matrix, inner};
use crate::tuning::swept::filter::*;
use crate::tuning::table::FEWEST_POINTS;

/// What was learnt of the room and the antenna from one set of readings.
pub struct Filter {
    pub flattening: Flattening,
    /// The power that was put at the earliest delays, as a share of the mean square of the flattened
    /// readings. It gathers there when an echo comes too soon to be told from the direct path.
    pub crowding: f64,
    mean_square: f64,
    /// The frequency of each row, and the resolution cell.
    offsets: Vec<f64>,
    cell: f64,
    /// The spread of delays in each smooth part of the direct path, and its power.
    parts: Vec<(f64, f64)>,
    /// Those that were found, each with its power.
    resonances: Vec<(Resonance, f64)>,
    has_phase: bool,
    covariance: Matrix,
    precision: Matrix,
    /// The covariance of a polynomial's coefficients, if that were free to be the common response.
    free: Matrix,
}

/// For the direct path at one frequency.
pub struct Weights {
    /// The direct path is the sum of the flattened readings times these.
    pub values: Vec<Complex64>,
    /// The estimate's variance, as a share of the mean square of the flattened readings.
    pub variance: f64,
    /// The same for the error that all angles share, since a slow ripple can pass for the common
    /// response.
    pub common_variance: f64,
}

impl Filter {
    /// The direct path's covariance between some frequencies (rows) and others.
    fn direct(&self, rows: &[f64], columns: &[f64]) -> Matrix {
        let waves = |offsets: &[f64]| {
            Matrix::from_fn(offsets.len(), self.resonances.len(), |row, at| {
                self.resonances[at].0.at(offsets[row]) * self.resonances[at].1.sqrt()
            })
        };
        let ringing = waves(rows).times(&waves(columns).adjoint());
        Matrix::from_fn(rows.len(), columns.len(), |row, at| {
            let smooth = self.parts.iter().map(|it| it.1 * likeness(it.0, rows[row] - columns[at]));
            let sum = ringing.at(row, at) + smooth.sum::<f64>();
            if self.has_phase { sum } else { sum.re.into() }
        })
    }

    /// The weights of [`Self::weights`] for many frequencies, in a row for each.
    pub fn smoother(&self, wanted: &[f64]) -> Matrix {
        let weights = self.direct(wanted, &self.offsets).times(&self.precision);
        let sums = weights.apply(&vec![Complex64::ONE; self.offsets.len()]);
        Matrix::from_fn(wanted.len(), self.offsets.len(), |row, at| weights.at(row, at) / sums[row])
    }

    /// Equation 20. The best linear unbiased weights for the frequency at `wanted`.
    pub fn weights(&self, wanted: f64) -> Weights {
        let shared: Vec<_> = self.direct(&self.offsets, &[wanted]).column(0).collect();
        let mut weights = self.precision.apply(&shared);
        let sum: Complex64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= sum);
        let own = self.direct(&[wanted], &[wanted]).at(0, 0).re;
        let variance = own - 2.0 * inner(&weights, &shared).re
            + inner(&weights, &self.covariance.apply(&weights)).re;
        let variance = variance.max(0.0);
        let terms = (0..self.free.rows() as i32).map(|term| (wanted * self.cell).powi(term).into());
        let terms: Vec<Complex64> = terms.collect();
        let free = (inner(&terms, &self.free.apply(&terms)).re - own).max(variance);
        Weights {
            values: weights.iter().map(Complex64::conj).collect(),
            variance: (variance / self.mean_square).min(1.0),
            // The response is neither known nor free to be any parabola.
            common_variance: (COMMON * (variance * free).sqrt() / self.mean_square).min(1.0),
        }
    }
}

/// A part of the direct path, or the noise: its covariance, and its power.
struct Part {
    shape: Matrix,
    power: f64,
}

struct Model<'a> {
    layout: &'a Layout,
    direct: Vec<Part>,
    noise: Part,
    ringing: Echoes,
    /// With the power of each.
    by_delay: (Delays, Vec<f64>),
    along_slider: Option<Echoes>,
}

/// What the readings still hold of the response that all angles share.
#[derive(Clone, Copy)]
pub enum Common<'a> {
    /// It is fitted as one resonance.
    ToFit,
    /// None. Dividing it out has raised the noise of each row by this factor, if by any.
    Gone(Option<&'a [f64]>),
}

/// Learns from readings, with a column for each angle.
pub fn learn(layout: &Layout, readings: &Matrix, common: Common<'_>) -> Filter {
    let size = layout.size();
    let squares = readings.times(&readings.adjoint());
    let scale = size as f64 / trace(&squares).max(f64::MIN_POSITIVE);
    let seen = Matrix::from_fn(size, size, |row, column| squares.at(row, column) * scale);
    let offsets: Vec<_> = (0..size).map(|row| layout.offset(row)).collect();
    let is_sweep = layout.offsets.len() >= FEWEST_POINTS;
    let flatten = matches!(common, Common::ToFit) && is_sweep;
    // The energy that a form finds in the flattened readings is itself a form in the factors.
    let energy = |form: &dyn Fn(usize, usize) -> Complex64| {
        Matrix::from_fn(size, size, |row, column| form(row, column) * seen.at(column, row))
    };
    let mut flattening = Flattening::none(layout.has_phase);
    if flatten {
        let window = hann(&layout.offsets);
        let weight = |row: usize| window[row % window.len()];
        let at_no_delay = energy(&|row, column| (weight(row) * weight(column)).into());
        let all = energy(&|row, column| diagonal(row, column, weight(row)));
        flattening = flattening.refit(&offsets, &at_no_delay, &all, 0.8 * layout.cell());
    }
    let all = energy(&|row, column| diagonal(row, column, 1.0));
    // With the common response still in the readings, these would take the floor's echo with it.
    let resonances = match common {
        Common::Gone(Some(_)) => layout.resonances(),
        _ => Vec::new(),
    };
    let mut model = Model::new(layout, &resonances);
    if let Common::Gone(Some(gains)) = common {
        model.noise.shape = Matrix::from_fn(size, size, |row, to| diagonal(row, to, gains[row]));
    }
    let mut flat = seen.clone();
    for round in 0..ROUNDS {
        let precision = model.covariance().inverse();
        if flatten && round % ROUNDS_TO_REFIT == 0 {
            // Under the first guess, a delay could hand the direct path to the earliest echoes.
            if round > 0 || !layout.has_phase {
                let surprise = energy(&|row, column| precision.at(row, column));
                flattening = flattening.refit(&offsets, &all, &surprise, 0.3 * layout.cell());
            }
            let factors: Vec<_> = offsets.iter().map(|&offset| flattening.at(offset)).collect();
            flat = Matrix::from_fn(size, size, |row, column| {
                factors[row] * seen.at(row, column) * factors[column].conj()
            });
            let gain = |row: usize| factors[row].norm().powi(if layout.has_phase { 2 } else { 1 });
            model.noise.shape = Matrix::from_fn(size, size, |row, to| diagonal(row, to, gain(row)));
        }
        model.update(&precision, &precision.times(&flat).times(&precision));
    }
    let covariance = model.covariance();
    let precision = covariance.inverse();
    let powers = |row: usize, term| (offsets[row] * layout.cell()).powi(term as i32).into();
    let basis = Matrix::from_fn(size, if is_sweep { 3 } else { 1 }, powers);
    let mean_square = (trace(&flat) / size as f64).max(f64::MIN_POSITIVE);
    let parts = direct_parts(layout).zip(&model.direct).map(|(it, part)| (it.0, part.power));
    let parts: Vec<_> = parts.collect();
    // A wave takes as long to cross a very large antenna as the first echoes do to come.
    let rivals = parts
        .iter()
        .filter(|it| it.0 > SOONEST_ECHO.max(ANTENNA_SIZES[1].1 / layout.frequency))
        .map(|it| &it.1);
    let earliest: f64 = model.by_delay.1.iter().take(2).chain(rivals).sum();
    Filter {
        flattening,
        crowding: if layout.places.len() == 1 && is_sweep { earliest / mean_square } else { 0.0 },
        mean_square,
        cell: layout.cell(),
        parts,
        resonances: resonances.into_iter().zip(model.ringing.powers).collect(),
        has_phase: layout.has_phase,
        free: basis.adjoint().times(&precision.times(&basis)).inverse(),
        offsets,
        covariance,
        precision,
    }
}

fn diagonal(row: usize, column: usize, value: f64) -> Complex64 {
    if row == column { value.into() } else { Complex64::ZERO }
}

fn trace(matrix: &Matrix) -> f64 {
    (0..matrix.rows()).map(|at| matrix.at(at, at).re).sum()
}

/// How alike an antenna with this spread of delays is at two frequencies `apart`.
pub fn likeness(spread: f64, apart: f64) -> f64 {
    (-0.5 * (TAU * spread * apart).powi(2)).exp()
}

/// The spread and first guess of each part of the direct path. The first is the same everywhere.
fn direct_parts(layout: &Layout) -> impl Iterator<Item = (f64, f64)> {
    let sizes =
        ANTENNA_SIZES.map(|(least, periods, power)| (least.max(periods / layout.frequency), power));
    let own = (layout.delay_spread > sizes[1].0).then_some((layout.delay_spread, sizes[1].1));
    [(0.0, 1.0)].into_iter().chain(sizes).chain(own)
}

/// The factor on a power, from the energy found where that power lies and the energy expected.
fn growth(found: f64, expected: f64) -> f64 {
    if expected > 0.0 { (found / expected).clamp(1e-4, 1e4).powf(STRIDE) } else { 1.0 }
}

impl<'a> Model<'a> {
    fn new(layout: &'a Layout, resonances: &[Resonance]) -> Self {
        let size = layout.size();
        let part = |(spread, power)| {
            let alike = |a, b| likeness(spread, layout.offset(a) - layout.offset(b)).into();
            Part { shape: Matrix::from_fn(size, size, alike), power }
        };
        let white = Matrix::from_fn(size, size, |row, column| diagonal(row, column, 1.0));
        let ring = |row, at: usize| resonances[at].at(layout.offset(row));
        Self {
            layout,
            direct: direct_parts(layout).map(part).collect(),
            ringing: Echoes {
                waves: Matrix::from_fn(size, resonances.len(), ring),
                powers: vec![RINGING; resonances.len()],
            },
            noise: Part { shape: white, power: NOISE.0 },
            by_delay: layout.by_delay(),
            along_slider: layout.along_slider(),
        }
    }

    /// Equation 19.
    fn covariance(&self) -> Matrix {
        let (layout, points) = (self.layout, self.layout.offsets.len());
        let (by_delay, ringing) = (
            self.by_delay.0.covariance(&self.by_delay.1),
            self.ringing.waves.outer(&self.ringing.powers),
        );
        let along_slider = self.along_slider.as_ref().map(|it| it.waves.outer(&it.powers));
        Matrix::from_fn(layout.size(), layout.size(), |row, column| {
            let parts = self.direct.iter().chain([&self.noise]);
            let mut sum: Complex64 = parts.map(|it| it.shape.at(row, column) * it.power).sum();
            sum += ringing.at(row, column);
            // The direct path weakens along the slider, by a slope that is left free.
            sum += layout.place(row) * layout.place(column) / layout.range.powi(2);
            sum += along_slider.as_ref().map_or(Complex64::ZERO, |it| it.at(row, column));
            if row / points == column / points {
                sum += by_delay(row % points, column % points);
            }
            if layout.has_phase { sum } else { sum.re.into() }
        })
    }

    /// `whitened` is the readings' covariance with `precision` on either side.
    fn update(&mut self, precision: &Matrix, whitened: &Matrix) {
        for part in self.direct.iter_mut().chain([&mut self.noise]) {
            part.power *=
                growth(whitened.trace_with(&part.shape), precision.trace_with(&part.shape));
        }
        self.noise.power = self.noise.power.max(NOISE.1);
        let grow = |powers: &mut [f64], found: Vec<f64>, expected: Vec<f64>| {
            for (power, (found, expected)) in powers.iter_mut().zip(found.into_iter().zip(expected))
            {
                *power *= growth(found, expected);
            }
        };
        let [found, expected] = [whitened, precision].map(|it| self.by_delay.0.forms(it));
        grow(&mut self.by_delay.1, found, expected);
        for Echoes { waves, powers } in self.along_slider.iter_mut().chain([&mut self.ringing]) {
            grow(powers, whitened.forms(waves), precision.forms(waves));
        }
    }
}
