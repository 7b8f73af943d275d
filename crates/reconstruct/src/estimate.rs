//! What every method gives for one cut.

use num_complex::Complex64;

use crate::math::fourier::{mean, peak};

/// The direct path at each angle of a cut. Fields are in the method's own units until they are
/// calibrated, and their squares are gains after that.
#[derive(Clone, Debug, Default)]
pub struct Estimate {
    /// It is real without phase.
    pub field: Vec<Complex64>,
    /// The variance of the amplitude from echoes and noise, below it and above it. From power alone
    /// the two sides differ.
    pub variance: [Vec<f64>; 2],
    /// The part of that which noise alone would cause, alike at all angles.
    pub noise: f64,
    /// The same for jitter, as a share of each angle's power.
    pub jitter: f64,
    /// The relative variance from a drift that the method measured.
    pub drift: Option<f64>,
    /// The same from a ripple over frequency that may be the antenna's or the radio's own, or the room's.
    pub response: Option<f64>,
    /// At each angle, the least variance that the method can vouch for.
    pub floor: Vec<f64>,
    /// A further mean square that may hide in it. It counts in the verdict, and not in the interval.
    pub suspected: f64,
    /// Whether it removes echoes by their ripple along the slider from power alone, or at one
    /// frequency. That fails in few rooms, and then badly.
    pub rests_on_slider: bool,
    /// At how many angles the power came out below zero.
    pub clipped: usize,
    /// `None` without a reference antenna.
    pub calibration: Option<Calibration>,
}

/// What the reference antenna tells of a method's units.
#[derive(Clone, Copy, Debug, Default)]
pub struct Calibration {
    /// Turns a field into the root of a gain.
    pub scale: f64,
    /// The relative variance of that, from the echoes and the noise in the reference's readings.
    pub variance: f64,
}

impl Estimate {
    pub fn amplitudes(&self) -> Vec<f64> {
        self.field.iter().map(|field| field.norm_sqr().sqrt()).collect()
    }

    pub fn powers(&self) -> Vec<f64> {
        self.field.iter().map(Complex64::norm_sqr).collect()
    }

    pub fn has_phase(&self) -> bool {
        self.field.iter().any(|field| field.im != 0.0)
    }

    /// The variance above each amplitude, with that of its level. Below them, it may allow for echoes
    /// that no method could see.
    pub fn variances(&self) -> Vec<f64> {
        let level = self.calibration.map_or(0.0, |it| it.variance) + self.response.unwrap_or(0.0);
        self.variance[1].iter().zip(self.powers()).map(|(own, power)| own + level * power).collect()
    }

    /// The mean variance that the antenna's own response gives its amplitudes.
    pub fn response_variance(&self) -> f64 {
        self.response.unwrap_or(0.0) * mean(self.powers())
    }

    pub fn peak(&self) -> f64 {
        peak(&self.amplitudes())
    }

    /// Adds a variance on both sides, given a point's index and its power.
    pub fn widen(&mut self, variance: impl Fn(usize, f64) -> f64) {
        for (at, field) in self.field.iter().enumerate() {
            let more = variance(at, field.norm_sqr());
            self.variance.iter_mut().for_each(|side| side[at] += more);
        }
    }

    /// Puts other amplitudes in place of its own. They are as far from the truth as they are from
    /// its own, give or take its own error.
    pub fn replace(&mut self, amplitudes: &[f64]) {
        self.widen(|at, power| (amplitudes[at] - power.sqrt()).powi(2));
        for (field, &amplitude) in self.field.iter_mut().zip(amplitudes) {
            *field = Complex64::from_polar(amplitude, field.arg());
        }
    }

    /// Keeps its own amplitudes.
    pub fn take_phases(&mut self, other: &Self) {
        for (field, other) in self.field.iter_mut().zip(&other.field) {
            *field = Complex64::from_polar(field.norm(), other.arg());
        }
    }

    /// The same in units that are `factor` times smaller.
    pub fn scaled(mut self, factor: f64) -> Self {
        self.field.iter_mut().for_each(|field| *field *= factor);
        let squares = self
            .variance
            .iter_mut()
            .flatten()
            .chain(&mut self.floor)
            .chain([&mut self.noise, &mut self.suspected]);
        squares.for_each(|square| *square *= factor * factor);
        self.calibration.iter_mut().for_each(|it| it.scale /= factor);
        self
    }
}

/// The highest amplitude in any of `cuts`.
pub fn highest(cuts: &[Estimate]) -> f64 {
    cuts.iter().map(Estimate::peak).fold(0.0, f64::max)
}
