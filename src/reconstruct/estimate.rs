//! One method's pattern with its uncertainty, and the band that follows from it.

use super::error::ReconstructError;
use super::fourier::{amplitudes, blur, mean, peak, squared_differences};
use super::grid::interpolate;
use super::inputs::Inputs;
use super::noise::Noise;
use super::options::Method;
use super::verdict::ERROR_LIMITS;
use crate::verdict::COVER;
use quietzone_pattern::Pattern;
use quietzone_units::Decibels;

/// Power is clipped at this share of the peak: -80 dB.
const FLOOR: f64 = 1e-8;
/// What weak echoes beside the direct path do unseen, since they hardly change along the slider:
/// 0.035 dB of the gain, and -59 dB of the peak.
const UNSEEN: Noise = Noise { additive: 1.2e-6, relative: 1.6e-5 };
/// The variance is itself an estimate, and a wrong `good` costs more than a wrong `doubtful`: 3.5 dB.
const CAUTION: f64 = 2.25;

/// A pattern on the grid of the antenna under test, in the scale of the gridded scans.
#[derive(Clone, Debug)]
pub(super) struct Estimate {
    pub method: Method,
    /// It may be negative where the data are poor.
    pub power: Vec<f64>,
    /// The variance of the amplitude.
    pub variance: Vec<f64>,
    /// A further mean square that may hide in it. It counts in the error, but not in the band.
    pub suspected: f64,
}

impl Estimate {
    /// `variance` is that of the errors which the method can see.
    pub fn new(method: Method, power: Vec<f64>, mut variance: Vec<f64>) -> Self {
        let top = peak(&power);
        for (variance, local) in variance.iter_mut().zip(blur(&power, 0.15)) {
            *variance = variance.max(0.0) + UNSEEN.additive * top + UNSEEN.relative * local;
        }
        Self { method, power, variance, suspected: 0.0 }
    }

    /// The paper's pattern instead, if this one is not good and the two agree within its error. Then
    /// nothing shows that the fit is any better, and an average cannot go astray as a search can.
    pub fn or_papers(self, paper: Vec<f64>) -> Self {
        let is_good = Decibels::from_power_ratio(self.error().powi(2)).0 <= ERROR_LIMITS[0];
        let agrees = mean(self.apart(&paper)) < mean(self.variance.iter().copied());
        if is_good || !agrees { self } else { Self { method: Method::Paper, power: paper, ..self } }
    }

    /// The local mean square of the difference in amplitude.
    fn apart(&self, power: &[f64]) -> Vec<f64> {
        blur(&squared_differences(&amplitudes(power), &amplitudes(&self.power)), 0.1)
    }

    /// The RMS error in amplitude that it is unlikely to exceed, over the peak amplitude.
    pub fn error(&self) -> f64 {
        let square = mean(self.variance.iter().copied()) + self.suspected;
        (CAUTION * square / peak(&self.power).max(FLOOR)).sqrt().min(1.0)
    }

    /// Another method's pattern, which is as far from the truth as it is from this one, give or
    /// take this one's own error.
    pub fn judge(&self, method: Method, power: Vec<f64>) -> Self {
        let variance = self.apart(&power).iter().zip(&self.variance).map(|(a, b)| a + b).collect();
        Self { method, power, variance, suspected: self.suspected }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_pattern_is_returned_unless_the_fit_is_clearly_better() {
        let choice = |variance: f64, paper: f64| {
            let fit = Estimate::new(Method::Coherent, vec![1.0; 36], vec![variance; 36]);
            fit.or_papers(vec![paper; 36]).method
        };
        assert_eq!(choice(1e-2, 1.1), Method::Paper);
        assert_eq!(choice(1e-2, 2.0), Method::Coherent);
        assert_eq!(choice(1e-5, 1.0), Method::Coherent);
    }
}
