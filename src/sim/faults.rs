//! Faults injected into the simulated rig, each at a set time.
//!
//! The schedule only says what is due. The simulated devices and the wire carry it out.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use quietzone_drivers::clock::Instant;

pub use crate::config::Role as Device;
pub use crate::config::faults::{Fault, Kind, TEMPORARY};

/// The faults of one device. Clones share which have been taken.
#[derive(Clone, Debug)]
pub struct Faults {
    start: Instant,
    all: Arc<[Fault]>,
    untaken: Arc<Mutex<Vec<Fault>>>,
}

impl Faults {
    /// Those of `faults` that befall `device`, timed from now.
    pub fn new(device: Device, faults: &[Fault]) -> Self {
        let own: Vec<_> = faults.iter().filter(|fault| fault.device == device).copied().collect();
        Self {
            start: Instant::now(),
            all: own.as_slice().into(),
            untaken: Arc::new(Mutex::new(own)),
        }
    }

    /// No faults at all.
    pub fn none() -> Self {
        Self::new(Device::Turntable, &[])
    }

    /// Takes a fault of `kind` whose time has come, and returns its duration. Each is taken once.
    pub fn take(&self, kind: Kind) -> Option<Duration> {
        let mut untaken = self.untaken.lock().unwrap_or_else(PoisonError::into_inner);
        let due = untaken
            .iter()
            .position(|fault| fault.kind == kind && self.begins(fault) <= Instant::now())?;
        Some(untaken.remove(due).duration.duration())
    }

    /// When the next untaken fault of one of `kinds` begins.
    pub fn next(&self, kinds: &[Kind]) -> Option<Instant> {
        let untaken = self.untaken.lock().unwrap_or_else(PoisonError::into_inner);
        untaken
            .iter()
            .filter(|fault| kinds.contains(&fault.kind))
            .map(|fault| self.begins(fault))
            .min()
    }

    /// Whether `at` lies within the duration of a fault of `kind`, taken or not.
    pub fn during(&self, kind: Kind, at: Instant) -> bool {
        self.since(kind, at).is_some()
    }

    /// When the fault of `kind` began within whose duration `at` lies.
    pub fn since(&self, kind: Kind, at: Instant) -> Option<Instant> {
        self.all.iter().filter(|fault| fault.kind == kind).find_map(|fault| {
            let begins = self.begins(fault);
            (begins <= at && at < begins + fault.duration.duration()).then_some(begins)
        })
    }

    /// Whether a fault of `kind` has begun.
    pub fn has_begun(&self, kind: Kind) -> bool {
        self.all.iter().any(|fault| fault.kind == kind && self.begins(fault) <= Instant::now())
    }

    fn begins(&self, fault: &Fault) -> Instant {
        self.start + fault.at.duration()
    }
}
