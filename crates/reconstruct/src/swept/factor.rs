//! What an antenna's own response is made of: resonances, and a lead that is mismatched at both ends.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::tuning::swept::ringing::{LEAD_DOUBTS, STRONGEST_LEAD, WIDTHS};

/// One factor on the field, as a function of the offset in frequency.
#[derive(Clone, Copy, Debug)]
pub enum Factor {
    /// `(root + j offset)` to the power 1 for a zero, and -1 for a pole. The root's real part is its
    /// half-width, and its imaginary part the negative of its offset.
    Root { power: f64, root: Complex64 },
    /// A wave that goes to and fro, and comes back `delay` later with the share `reflection`.
    Lead { reflection: Complex64, delay: f64 },
}

impl Factor {
    /// How many numbers describe one.
    pub const NUMBERS: usize = 3;

    pub fn pole(root: Complex64) -> Self {
        Self::Root { power: -1.0, root }
    }

    pub fn zero(root: Complex64) -> Self {
        Self::Root { power: 1.0, root }
    }

    pub fn logarithm(self, offset: f64) -> Complex64 {
        match self {
            Self::Root { power, root } => power * (root + Complex64::I * offset).ln(),
            Self::Lead { reflection, delay } => {
                -(1.0 - reflection * Complex64::cis(-TAU * offset * delay)).ln()
            }
        }
    }

    /// How far each of its numbers may be off before the readings are seen, in a sweep with this `step`.
    fn doubts(self, step: f64) -> [f64; Self::NUMBERS] {
        match self {
            Self::Root { root, .. } => [root.re + step, root.re + step, 0.0],
            Self::Lead { .. } => LEAD_DOUBTS,
        }
    }

    /// How its logarithm changes when each of its numbers does, by that number's doubt.
    pub fn slopes(self, offset: f64, step: f64) -> [Complex64; Self::NUMBERS] {
        let (slope, by_delay) = match self {
            Self::Root { power, root } => (power / (root + Complex64::I * offset), Complex64::ZERO),
            Self::Lead { reflection, delay } => {
                let wave = Complex64::cis(-TAU * offset * delay);
                let slope = wave / (1.0 - reflection * wave);
                (slope, -Complex64::I * TAU * offset * reflection * slope)
            }
        };
        let doubts = self.doubts(step);
        [slope * doubts[0], Complex64::I * slope * doubts[1], by_delay * doubts[2]]
    }

    /// With each number changed by so many of its doubts, as far as a sweep of this `step` and `span` could
    /// show the result.
    pub fn moved(self, by: &[f64], step: f64, span: f64) -> Self {
        let doubts = self.doubts(step);
        let change = Complex64::new(by[0] * doubts[0], by[1] * doubts[1]);
        match self {
            Self::Root { power, root } => {
                let Complex64 { re, im } = root + change;
                let width = re.max(WIDTHS.0 * step).min(WIDTHS.1 * span);
                Self::Root { power, root: Complex64::new(width, im.clamp(-span, span)) }
            }
            Self::Lead { reflection, delay } => {
                let reflection = reflection + change;
                Self::Lead {
                    reflection: reflection / (reflection.norm() / STRONGEST_LEAD).max(1.0),
                    delay: (delay + by[2] * doubts[2]).max(0.0),
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_slopes_are_those_of_the_logarithm() {
        let (root, reflection) = (Complex64::new(0.02, -0.05), Complex64::new(0.1, 0.07));
        for factor in
            [Factor::pole(root), Factor::zero(root), Factor::Lead { reflection, delay: 5.0 }]
        {
            for (at, slope) in factor.slopes(0.03, 0.005).into_iter().enumerate() {
                let mut by = [0.0; Factor::NUMBERS];
                by[at] = 1e-7;
                let change = factor.moved(&by, 0.005, 0.5).logarithm(0.03) - factor.logarithm(0.03);
                assert!((change / 1e-7 - slope).norm() < 1e-5, "{factor:?}, {at}");
            }
        }
    }
}
