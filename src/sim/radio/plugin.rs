//! The analyzer, the generator and the device behind plug-ins.

use std::time::Duration;

use quietzone_drivers::clock::Instant;
use quietzone_drivers::receiver::Port;
use serde_json::{Value, json};

use super::SimulatedRadio;
use super::path::Path;
use super::shared::Shared;
use super::transmitter::{Output, Transmitter};
use crate::sim::plugin::Device;
use crate::units::{Dbm, Hertz};

/// How far from its frequency the analyzer hears a carrier.
const HALF_BANDWIDTH: Hertz = Hertz(500e3);
const POINT_TIME: Duration = Duration::from_micros(200);

/// With a generator it reads power. Without one it tunes the source itself, and has phase and raw reflections.
pub(super) struct Analyzer {
    pub path: Path,
    pub has_source: bool,
    pub frequencies: Vec<f64>,
}

impl Device for Analyzer {
    fn hello(&self) -> Value {
        json!({ "can": self.has_source.then_some(["phase", "reflection"]) })
    }

    fn obey(&mut self, op: &str, request: &Value) -> Option<(Value, Duration)> {
        if op == "configure" {
            let listed = request["frequencies_hz"].as_array()?.iter();
            self.frequencies = listed.map(Value::as_f64).collect::<Option<_>>()?;
            return Some((json!({}), Duration::ZERO));
        }
        let is_known = op == "read" || op == "reflection" && self.has_source;
        let (points, now) = (request["points"].as_array().filter(|_| is_known)?, Instant::now());
        let port = request["port"].as_i64().and_then(|number| Port::try_from(number).ok());
        if self.path.is_overloaded() {
            return Some((json!({ "error": "the input clips", "temporary": true }), POINT_TIME));
        }
        let read = |point: &Value| {
            let frequency = Hertz(*self.frequencies.get(point.as_u64()? as usize)?);
            let mut receiver = self.path.receiver.lock();
            let field = match receiver.input(now) {
                _ if op == "reflection" => receiver.reflection(port?, frequency, now, false),
                _ if self.has_source => receiver.tracked(frequency, now),
                Some((sent, _)) if (sent.0 - frequency.0).abs() <= HALF_BANDWIDTH.0 => {
                    receiver.field(now)
                }
                _ => receiver.noise(),
            };
            Some((Dbm::from_milliwatts(field.norm_sqr()).0.max(-200.0), field.arg().to_degrees()))
        };
        let (power, phase): (Vec<_>, Vec<_>) = points.iter().map(read).collect::<Option<_>>()?;
        let answer = match op {
            "read" => json!({ "power_dbm": power, "phase_deg": phase }),
            _ => json!({ "magnitude_db": power, "phase_deg": phase, "corrected": false }),
        };
        Some((answer, POINT_TIME * points.len() as u32))
    }

    fn power_cycle(&mut self) {
        self.frequencies.clear();
    }
}

/// The generator, unless it is a `device`.
pub(super) struct Source {
    pub transmitter: Shared<Transmitter>,
    pub device: Option<SimulatedRadio>,
}

impl Device for Source {
    fn hello(&self) -> Value {
        json!({ "can": self.device.is_none().then_some(["level"]) })
    }

    fn obey(&mut self, op: &str, request: &Value) -> Option<(Value, Duration)> {
        (op == "set").then_some(())?;
        if let Some((device, state)) = self.device.as_ref().zip(request["state"].as_str())
            && !device.enter(state)
        {
            return Some((json!({ "error": "there is no such state" }), Duration::ZERO));
        }
        let asked = Dbm(request["level_dbm"].as_f64().unwrap_or_default());
        let mut transmitter = self.transmitter.lock();
        let Output { frequency, on, .. } = transmitter.output();
        transmitter.set(Output {
            frequency: request["frequency_hz"].as_f64().map_or(frequency, Hertz),
            level: self.device.as_ref().map_or(asked, SimulatedRadio::level),
            on: request["on"].as_bool().unwrap_or(on),
        });
        Some((json!({}), Duration::ZERO))
    }

    fn power_cycle(&mut self) {
        self.transmitter.lock().power_cycle(Instant::now());
    }
}
