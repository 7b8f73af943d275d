//! A port of the simulated network analyzer, with its cable: what it makes of a reflection.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;
use quietzone_drivers::receiver::Port;

use crate::units::{Decibels, Hertz, Seconds};

/// The reflection of whatever is on the end of a cable.
pub type Termination = Arc<dyn Fn(Hertz) -> Complex64 + Send + Sync>;

/// Where the user calibrated the analyzer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Plane {
    #[default]
    CableEnd,
    /// Its own connector, so that the cable is taken for a part of what is measured.
    Connector,
}

/// A wave of this amplitude and delay.
#[derive(Clone, Copy)]
struct Term(f64, Seconds);

impl Term {
    fn at(self, frequency: Hertz) -> Complex64 {
        Complex64::from_polar(self.0, -TAU * frequency.0 * self.1.0)
    }
}

/// A cable's loss one way is this at 1 GHz, and grows as the root of the frequency.
const CABLE_LOSS: Decibels = Decibels(0.8);

/// The reflection that an antenna sees, looking into the cable of `port`.
pub fn source_match(port: Port, frequency: Hertz) -> Complex64 {
    let port = TestPort::new(port);
    port.source_match.at(frequency) * port.cable(frequency)
}

#[derive(Clone)]
pub(super) struct TestPort {
    directivity: Term,
    source_match: Term,
    tracking: Term,
    /// One way.
    cable_delay: Seconds,
    pub plane: Plane,
    pub termination: Termination,
}

impl TestPort {
    /// Those of a cheap bridge, and no two alike. The cable's end is open.
    pub fn new(port: Port) -> Self {
        let scale = if port == Port::One { 1.0 } else { 1.2 };
        Self {
            directivity: Term(0.06 * scale, Seconds(0.4e-9 * scale)),
            source_match: Term(0.1 * scale, Seconds(0.7e-9 * scale)),
            tracking: Term(0.9 / scale, Seconds(1.1e-9 * scale)),
            cable_delay: Seconds(7.3e-9 * scale),
            plane: Plane::default(),
            termination: Arc::new(|_| Complex64::ONE),
        }
    }

    /// There and back.
    fn cable(&self, frequency: Hertz) -> Complex64 {
        let loss = Decibels(-CABLE_LOSS.0 * (frequency.0 / 1e9).sqrt());
        Term(loss.amplitude_ratio(), self.cable_delay).at(frequency).powi(2)
    }

    /// m = e₀₀ + t Γ / (1 − e₁₁ Γ) + noise, where Γ is the reflection at the analyzer's connector.
    /// An analyzer that corrects solves that for Γ, at the plane of its calibration.
    pub fn read(&self, frequency: Hertz, noise: Complex64, is_corrected: bool) -> Complex64 {
        let [directivity, source_match, tracking] =
            [self.directivity, self.source_match, self.tracking].map(|term| term.at(frequency));
        let cable = self.cable(frequency);
        let inner = (self.termination)(frequency) * cable;
        let returned = tracking * inner / (1.0 - source_match * inner) + noise;
        if !is_corrected {
            return directivity + returned;
        }
        let inner = returned / (tracking + source_match * returned);
        if self.plane == Plane::CableEnd { inner / cable } else { inner }
    }
}
