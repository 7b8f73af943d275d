//! What an antenna's feed does over frequency, at all angles alike.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use quietzone_units::{Decibels, Hertz, Seconds};

use super::settings::{AntennaSettings, SceneError, Table};
use super::span::Span;

/// One part of a feed. Frequencies are multiples of the scene's, and delays are in its periods.
#[derive(Clone, Copy, Debug)]
pub(super) enum Response {
    /// A tuned circuit, which passes `inside` at its resonance and `outside` far from it. A series
    /// circuit across the line, as a trap or a parasitic slot, makes a notch.
    Tuned { at: f64, q: f64, inside: f64, outside: f64 },
    /// A Butterworth band-pass, whose half-power width is `at / q`.
    Filter { at: f64, q: f64, order: u8 },
    /// A lead that is mismatched at both ends. `reflection` is the product of the two.
    Pigtail { reflection: f64, round_trip: f64 },
}

impl Response {
    /// Those that the settings name, in a scene at `frequency`.
    pub fn all(
        table: &Table,
        settings: &AntennaSettings,
        frequency: Hertz,
    ) -> Result<Vec<Self>, SceneError> {
        let tuned = |key, given: Option<Hertz>| {
            Ok(table.within(key, given.unwrap_or(frequency), Hertz(1.0)..=Hertz(1e15))?.0
                / frequency.0)
        };
        let quality = |key, q| table.within(key, q, 0.0..=1e4);
        let mut all = Vec::new();
        if let Some(q) = settings.q {
            let (at, q) = (tuned("resonance", settings.resonance)?, quality("q", q)?);
            all.push(Self::Tuned { at, q, inside: 1.0, outside: 0.0 });
        }
        if let Some(notch) = &settings.notch {
            let depth =
                table.within("notch.depth", notch.depth, Decibels(0.0)..=Decibels(100.0))?;
            let (at, q) =
                (tuned("notch.frequency", notch.frequency)?, quality("notch.q", notch.q)?);
            all.push(Self::Tuned { at, q, inside: depth.amplitude_ratio().recip(), outside: 1.0 });
        }
        if let Some(filter) = &settings.filter {
            let at = tuned("filter.frequency", filter.frequency)?;
            let widths = Hertz(at * frequency.0 * 1e-4)..=Hertz(at * frequency.0 * 2.0);
            let q =
                at * frequency.0 / table.within("filter.bandwidth", filter.bandwidth, widths)?.0;
            all.push(Self::Filter {
                at,
                q,
                order: table.within("filter.order", filter.order, 1..=10)?,
            });
        }
        if let Some(pigtail) = &settings.pigtail {
            let delay =
                table.within("pigtail.delay", pigtail.delay, Seconds(0.0)..=Seconds(1e-6))?;
            let level = table.within(
                "pigtail.reflection",
                pigtail.reflection,
                Decibels(-100.0)..=Decibels(-3.0),
            )?;
            all.push(Self::Pigtail {
                reflection: level.amplitude_ratio(),
                round_trip: 2.0 * delay.0 * frequency.0,
            });
        }
        Ok(all)
    }

    /// Its reflection at `scale`, where it passes `passed`.
    pub fn reflection(self, scale: f64, passed: Complex64) -> Complex64 {
        let detuned = |at: f64, q: f64| Complex64::new(0.0, q * (scale / at - at / scale));
        match self {
            // In series with the line, or else across it.
            Self::Tuned { outside: 0.0, .. } => 1.0 - passed,
            Self::Tuned { .. } => passed - 1.0,
            // Neither loses any power.
            Self::Filter { at, q, order } => detuned(at, q).powi(order.into()) * passed,
            Self::Pigtail { reflection, round_trip } => {
                let ends = 1.0 - Complex64::cis(-TAU * round_trip * scale);
                reflection.sqrt() * ends * passed / (1.0 - reflection)
            }
        }
    }

    /// Multiplies a value for each frequency.
    pub fn apply(self, span: &Span, values: &mut [Complex64]) {
        for (value, &scale) in values.iter_mut().zip(&span.scales) {
            let detuned = |at: f64, q: f64| Complex64::new(0.0, q * (scale / at - at / scale));
            *value *= match self {
                Self::Tuned { at, q, inside, outside } => {
                    (inside + outside * detuned(at, q)) / (1.0 + detuned(at, q))
                }
                // Its poles lie evenly on the left half of the unit circle.
                Self::Filter { at, q, order } => {
                    let pole = |n: u8| {
                        Complex64::cis(PI * (f64::from(2 * n + order) + 1.0) / f64::from(2 * order))
                    };
                    (0..order).map(|n| -pole(n) / (detuned(at, q) - pole(n))).product()
                }
                // The sum of all the wave's trips to and fro.
                Self::Pigtail { reflection, round_trip } => {
                    (1.0 - reflection)
                        / (1.0 - Complex64::from_polar(reflection, -TAU * round_trip * scale))
                }
            };
        }
    }
}
