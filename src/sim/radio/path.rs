//! The simulated radio as an analyzer that sweeps sees it: a source that follows the receiver.

use std::time::Duration;

use num_complex::Complex64;
use quietzone_drivers::clock::Instant;
use quietzone_drivers::receiver::Port;

use super::receiver::Receiver;
use super::shared::Shared;
use super::transmitter::{Output, Transmitter};
use crate::sim::faults::{Faults, Kind};
use crate::units::{Dbm, Hertz};

#[derive(Clone)]
pub(super) struct Path {
    pub transmitter: Shared<Transmitter>,
    pub receiver: Shared<Receiver>,
}

impl Path {
    pub fn faults(&self) -> Faults {
        self.receiver.lock().faults.clone()
    }

    /// Sets the analyzer's own source.
    pub fn drive(&self, level: Dbm, on: bool) {
        let mut transmitter = self.transmitter.lock();
        let output = Output { level, on, ..transmitter.output() };
        if output != transmitter.output() {
            transmitter.set(output);
        }
    }

    /// The field at the input, in square roots of milliwatts.
    pub fn field(&self, frequency: Hertz, at: Instant) -> Complex64 {
        self.receiver.lock().tracked(frequency, at)
    }

    /// The field over that of the source, as it is set.
    pub fn s21(&self, frequency: Hertz, at: Instant) -> Complex64 {
        let level = self.transmitter.lock().output().level;
        self.field(frequency, at) / level.milliwatts().sqrt()
    }

    /// The parameter of this name. `corrects` tells whether the analyzer corrects a port's reflection.
    pub fn parameter(
        &self,
        name: &str,
        frequency: Hertz,
        at: Instant,
        corrects: impl Fn(Port) -> bool,
    ) -> Complex64 {
        let port = match name {
            "S21" | "S12" => return self.s21(frequency, at),
            "S22" => Port::Two,
            _ => Port::One,
        };
        self.receiver.lock().reflection(port, frequency, at, corrects(port))
    }

    /// The reflection at port 1.
    pub fn s11(&self, frequency: Hertz, at: Instant, is_corrected: bool) -> Complex64 {
        self.parameter("S11", frequency, at, |_| is_corrected)
    }

    /// Whether an injected overload spoils what is measured now.
    pub fn is_overloaded(&self) -> bool {
        let faults = self.faults();
        faults.take(Kind::Overload).is_some() || faults.during(Kind::Overload, Instant::now())
    }
}

/// A sweep that has been started, with both ends included.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ramp {
    pub start: f64,
    pub stop: f64,
    pub points: usize,
    pub begins: Instant,
    pub point_time: Duration,
}

impl Ramp {
    pub fn frequency(&self, point: usize) -> Hertz {
        let gaps = self.points.max(2) - 1;
        Hertz(self.start + ((self.stop - self.start) * point as f64 / gaps as f64).round())
    }

    /// When the measurement of `point` begins.
    pub fn at(&self, point: usize) -> Instant {
        self.begins + self.point_time * point as u32
    }

    pub fn ends(&self) -> Instant {
        self.at(self.points)
    }

    /// How many points have been measured by now.
    pub fn done(&self) -> usize {
        let elapsed = Instant::now().saturating_duration_since(self.begins);
        ((elapsed.as_nanos() / self.point_time.as_nanos().max(1)) as usize).min(self.points)
    }
}
