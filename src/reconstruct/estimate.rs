//! One method's pattern with its uncertainty, and the band that follows from it.

use super::fourier::{amplitudes, blur, mean, peak};
use super::grid::interpolate;
use super::inputs::Inputs;
use super::{Method, ReconstructError};
use crate::pattern::Pattern;
use crate::units::Decibels;

/// Power is clipped at this share of the peak: -80 dB.
const FLOOR: f64 = 1e-8;
/// The half-width of a 95 % interval, in standard deviations.
const COVER: f64 = 1.96;

/// A pattern on the grid of the antenna under test, in the scale of the gridded scans.
#[derive(Clone, Debug)]
pub(super) struct Estimate {
    pub method: Method,
    /// It may be negative where the data are poor.
    pub power: Vec<f64>,
    /// The variance of the amplitude.
    pub variance: Vec<f64>,
}

impl Estimate {
    /// The expected RMS error in amplitude, over the peak amplitude.
    pub fn error(&self) -> f64 {
        (mean(self.variance.iter().copied()) / peak(&self.power).max(FLOOR)).sqrt().min(1.0)
    }

    /// Another method's pattern, which is as far from the truth as it is from this one, give or
    /// take this one's own error.
    pub fn judge(&self, method: Method, power: Vec<f64>) -> Self {
        let pairs = amplitudes(&power).into_iter().zip(amplitudes(&self.power));
        let apart: Vec<_> = pairs.map(|(a, b)| (a - b).powi(2)).collect();
        let variance = blur(&apart, 0.1).iter().zip(&self.variance).map(|(a, b)| a + b).collect();
        Self { method, power, variance }
    }

    /// Adds an error in the known gain, given at 95 %.
    pub fn widen(&mut self, uncertainty: Decibels) {
        let share = (Decibels(uncertainty.0.abs().min(60.0)).amplitude_ratio() - 1.0) / COVER;
        for (variance, power) in self.variance.iter_mut().zip(&self.power) {
            *variance += share * share * power.max(0.0);
        }
    }

    /// The power at the lower (`side` -1) or upper (`side` 1) edge of the 95 % band.
    pub fn edge(&self, side: f64) -> Vec<f64> {
        let pairs = amplitudes(&self.power).into_iter().zip(&self.variance);
        pairs.map(|(a, variance)| (a + side * COVER * variance.sqrt()).max(0.0).powi(2)).collect()
    }
}

/// Turns power on the grid into patterns on the scan's angles.
pub(super) struct Output<'a> {
    inputs: &'a Inputs<'a>,
    floor: f64,
    absolute: bool,
}

impl<'a> Output<'a> {
    /// The floor lies a fixed way under the peak of `power`.
    pub fn new(inputs: &'a Inputs<'a>, power: &[f64], absolute: bool) -> Self {
        Self { inputs, floor: FLOOR * peak(power).max(FLOOR), absolute }
    }

    pub fn pattern(&self, power: &[f64]) -> Result<Pattern, ReconstructError> {
        let aut = &self.inputs.aut;
        let on_grid: Vec<_> = aut.grid.angles().map(|a| a.0).zip(power.iter().copied()).collect();
        let angles = aut.uneven.clone().unwrap_or_else(|| aut.grid.angles().collect());
        let points = angles.into_iter().map(|angle| {
            let power = interpolate(&on_grid, angle.0).0.max(self.floor);
            (angle, Decibels::from_power_ratio(power * self.inputs.gain()))
        });
        let pattern = Pattern::new(points)
            .map_err(|error| ReconstructError(format!("the scans give no pattern: {error}")))?;
        Ok(pattern.with_absolute(self.absolute))
    }
}
