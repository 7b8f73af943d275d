//! What is on the ends of the simulated network analyzer's two cables.

use std::sync::Arc;

use num_complex::Complex64;
use quietzone_drivers::receiver::Port;

use super::radio::{Plane, Radio, source_match};
use crate::campaign::Standard;
use crate::config::Matching;
use crate::config::flaws::Flaws;
use crate::pattern::Antenna;
use crate::pattern::matching::{Kit, Termination};
use crate::room::Scene;
use crate::units::Hertz;

/// No load is perfect. This is a return loss of 46 dB.
const LOAD: Complex64 = Complex64::new(0.004, 0.003);

/// The antenna on the turntable, and the standard that is connected in its place.
pub type Connected = (Antenna, Option<Standard>);

pub struct CableEnds {
    /// One, or one for each pair of a calibration.
    scenes: Vec<Scene>,
    /// The turntable's, and the probe's.
    ports: [Port; 2],
    kit: Kit,
    flaws: Flaws,
}

impl CableEnds {
    /// Unless `[match]` says otherwise, the probe is on port 1.
    pub fn new(scenes: Vec<Scene>, matching: Option<Matching>, flaws: Flaws) -> Arc<Self> {
        let is_first = matching.is_some_and(|it| it.port == Port::One) != flaws.ports_swapped;
        let ports = if is_first { [Port::One, Port::Two] } else { [Port::Two, Port::One] };
        Arc::new(Self { scenes, ports, kit: matching.map(|it| it.kit).unwrap_or_default(), flaws })
    }

    /// Plugs both cables into `radio`. `connected` tells what is on them at any time.
    pub fn plug(
        self: &Arc<Self>,
        radio: &Radio,
        connected: impl Fn() -> Connected + Clone + Send + Sync + 'static,
    ) {
        for (end, port) in self.ports.into_iter().enumerate() {
            let (ends, connected) = (self.clone(), connected.clone());
            radio.terminate(
                port,
                Arc::new(move |frequency| ends.reflections(connected(), frequency)[end]),
            );
            if self.flaws.calibrated_at_connector {
                radio.calibrated_at(port, Plane::Connector);
            }
        }
    }

    /// On the turntable's cable, and on the probe's.
    fn reflections(&self, (antenna, standard): Connected, frequency: Hertz) -> [Complex64; 2] {
        let scene = self.scenes.get(antenna.number().unwrap_or(0));
        let of = |antenna| scene.map_or(Complex64::ONE, |it| it.reflection(antenna, frequency));
        match standard {
            Some(Standard::Through) => [1, 0].map(|end| source_match(self.ports[end], frequency)),
            Some(Standard::OnePort(Termination::Load)) => [LOAD, of(None)],
            Some(Standard::OnePort(it)) => [self.kit.reflection(it, frequency), of(None)],
            None if self.flaws.unplugged && antenna == Antenna::Aut => [Complex64::ONE, of(None)],
            None => [of(Some(antenna)), of(None)],
        }
    }

    /// What multiplies S21: the sum of the wave's trips between the antenna and the port, 1 / (1 − Γₛ Γ).
    pub fn mismatch(&self, connected: Connected, frequency: Hertz) -> Complex64 {
        if !self.flaws.mismatch {
            return Complex64::ONE;
        }
        (1.0 - source_match(self.ports[0], frequency) * self.reflections(connected, frequency)[0])
            .inv()
    }
}
