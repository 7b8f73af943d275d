//! What the ripple of one angle's power says of its direct path.
//!
//! The mean in decibels is the strongest path, and the others beat with it. The direct path is either that
//! one or among the others. Behind a beam, the beats hold it far more closely than a division can.

use crate::tuning::swept::beats::*;

/// Powers at one angle.
pub struct Beats {
    /// The mean in decibels, and its variance.
    pub strongest: f64,
    pub variance: f64,
    /// What the other paths have together.
    pub rest: f64,
}

impl Beats {
    /// How likely the direct path is to have a power, before any other estimate.
    fn prior(&self, power: f64) -> f64 {
        let among_rest =
            (1.0 + (power / (REST.0 * self.rest).max(f64::MIN_POSITIVE)).powi(REST.1)).recip();
        let is_strongest =
            power > self.strongest - TOO_HIGH * self.rest - 2.0 * self.variance.sqrt();
        // Where all fields are equally likely, an amplitude is likely in proportion to its size.
        power.sqrt() * among_rest.max(if is_strongest { STRONGEST } else { NEITHER })
    }

    /// Equation 23. Given an estimate of the direct path's power, which may be negative: the square of its
    /// mean amplitude, and the edges of its interval.
    pub fn likely(&self, estimate: f64, variance: f64) -> [f64; 3] {
        let deviation = variance.sqrt().max(1e-10);
        let [low, high] =
            [-4.0, 4.0].map(|by| (estimate.max(0.0) + by * deviation).max(0.0).sqrt());
        let amplitude = |steps: f64| low + (high - low) * steps / STEPS as f64;
        let weights: [f64; STEPS] = std::array::from_fn(|at| {
            let power = amplitude(at as f64 + 0.5).powi(2);
            let surprise = 1.0 + ((power - estimate) / deviation).powi(2) / FREEDOM;
            self.prior(power) * surprise.powf(-(FREEDOM + 1.0) / 2.0)
        });
        let sum: f64 = weights.iter().sum();
        let middle =
            weights.iter().enumerate().map(|(at, by)| by * (at as f64 + 0.5)).sum::<f64>() / sum;
        // So many steps lie under a share of the weight.
        let steps = |share: f64| {
            let mut left = share * sum;
            let mut one = |by: &f64| {
                let taken = (left / by).clamp(0.0, 1.0);
                left -= by;
                taken
            };
            weights.iter().map(&mut one).sum::<f64>()
        };
        let [middle, low, high] =
            [middle, steps(0.025), steps(0.975)].map(|it| amplitude(it).powi(2));
        let power = middle.min(self.strongest);
        [power, low.min(power), high.max(power)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vague_estimate_is_held_under_the_rest_and_a_sure_one_stands() {
        let beats = Beats { strongest: 0.04, variance: 0.0, rest: 0.0016 };
        for estimate in [-0.004, 0.0, 0.004] {
            let [power, low, high] = beats.likely(estimate, 0.004f64.powi(2)).map(f64::sqrt);
            assert!(
                (0.025..0.05).contains(&power) && low < 0.02 && high > 0.04,
                "{low} {power} {high}"
            );
        }
        for estimate in [0.0004, 0.01, 0.039] {
            let [power, low, high] = beats.likely(estimate, 1e-10);
            assert!((power - estimate).abs() < 2e-6 && low < estimate && estimate < high);
        }
    }
}
