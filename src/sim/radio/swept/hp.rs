//! An HP 8753 or 8720, which takes mnemonics. It starts as a user left it: sweeping S11, with a
//! calibration that is not interpolated.

use std::collections::{BTreeMap, VecDeque};

use num_complex::Complex64;
use quietzone_drivers::clock::Instant;

use crate::sim::radio::line::serial;
use crate::sim::radio::path::{Path, Ramp};
use crate::sim::wire::Emulator;
use crate::units::{Dbm, Hertz, Seconds};

const POINTS: [f64; 8] = [3.0, 11.0, 51.0, 101.0, 201.0, 401.0, 801.0, 1601.0];
const BANDWIDTHS: [f64; 6] = [10.0, 30.0, 100.0, 300.0, 1000.0, 3000.0];
const PARAMETERS: [&str; 6] = ["S11", "S21", "AR", "BR", "S12", "S22"];
const SWEEP_TYPES: [&str; 5] = ["LINFREQ", "LOGFREQ", "LISFREQ", "CWTIME", "POWS"];
/// The start, stop and points that the user calibrated.
const CALIBRATED: [f64; 3] = [1e9, 2e9, 201.0];
const SWEEP: [&str; 3] = ["STAR", "STOP", "POIN"];
const LONGEST_INPUT: usize = 4096;

pub(super) struct Hp {
    model: String,
    path: Path,
    /// By mnemonic. A switch or a choice is 0 or 1, and one that this model lacks is absent.
    values: BTreeMap<&'static str, f64>,
    input: Vec<u8>,
    errors: VecDeque<&'static str>,
    /// Whether `OPC?` waits for the next command that can end.
    is_armed: bool,
    /// No command is read until this has ended.
    ramp: Option<Ramp>,
    data: Vec<Complex64>,
}

fn nearest(choices: &[f64], value: f64) -> f64 {
    choices
        .iter()
        .copied()
        .min_by(|a, b| (a - value).abs().total_cmp(&(b - value).abs()))
        .unwrap_or(value)
}

impl Hp {
    pub fn new(model: String, path: Path) -> Self {
        let (is_late, is_one_way) = (model[4..].starts_with(['D', 'E']), model.ends_with("ET"));
        let off = PARAMETERS[..if is_one_way { 4 } else { 6 }].iter().chain(&SWEEP_TYPES);
        let mut values: BTreeMap<_, _> =
            off.chain(&["DUAC", "HOLD"]).map(|&it| (it, 0.0)).collect();
        values.extend(SWEEP.into_iter().zip(CALIBRATED));
        values.extend([("IFBW", 3000.0), ("POWE", -10.0), ("SWET", 0.0)]);
        values.extend(["S11", "LINFREQ", "CORR", "AVERO"].map(|it| (it, 1.0)));
        // Its calibration is of port 1 alone.
        values.insert("CALIS111", 1.0);
        values.extend(
            ["CALIS221", "CALIFUL2"].map(|it| (it, 0.0)).iter().filter(|_| !is_one_way).copied(),
        );
        values.extend(model.starts_with("875").then_some(("SLOPO", 0.0)));
        values.extend(is_late.then_some(("SOUP", 1.0)));
        values.extend((is_late && !is_one_way).then_some(("PORTP", 1.0)));
        let (input, errors, data) = Default::default();
        let hp = Self { model, path, values, input, errors, is_armed: false, ramp: None, data };
        hp.drive();
        hp
    }

    fn is(&self, name: &str) -> bool {
        self.values.get(name) == Some(&1.0)
    }

    fn drive(&self) {
        // A slope lifts the top of the sweep.
        let level = self.values["POWE"] + if self.is("SLOPO") { 6.0 } else { 0.0 };
        self.path.drive(Dbm(level), self.values.get("SOUP") != Some(&0.0));
    }

    fn resolved(&self, hertz: f64) -> f64 {
        let unit = if self.model == "8720B" { 1e5 } else { 1.0 };
        let [low, high] = if self.model.starts_with("875") { [3e5, 6e9] } else { [1.3e8, 20e9] };
        (hertz.clamp(low, high) / unit).round() * unit
    }

    fn set(&mut self, name: &'static str, value: f64) {
        let value = match name {
            "STAR" | "STOP" => self.resolved(value),
            "POIN" => nearest(&POINTS, value),
            "IFBW" => nearest(&BANDWIDTHS, value),
            "POWE" => value.clamp(-85.0, 10.0),
            _ => value,
        };
        self.values.insert(name, value);
        if self.values["STAR"] > self.values["STOP"] {
            self.values.extend([("STAR", value), ("STOP", value)]);
        }
        if name == "CORR" && value == 1.0 {
            self.values.extend(SWEEP.into_iter().zip(CALIBRATED));
        } else if self.is("CORR") && SWEEP.map(|it| self.values[it]) != CALIBRATED {
            self.values.insert("CORR", 0.0);
            self.errors.push_back("66,\"CORRECTION TURNED OFF\"");
        }
        self.drive();
    }

    fn finish(&mut self, ramp: Ramp) {
        let name = PARAMETERS.into_iter().find(|it| self.is(it)).unwrap_or_default();
        let corrects = |port| {
            self.is("CORR") && (self.is("CALIFUL2") || self.is(&format!("CALIS{port}{port}1")))
        };
        let measure = |point| {
            let frequency = Hertz(self.resolved(ramp.frequency(point).0));
            self.path.parameter(name, frequency, ramp.at(point), corrects)
        };
        let fresh: Vec<_> = (0..ramp.points).map(measure).collect();
        self.data = match self.is("AVERO") && self.data.len() == fresh.len() {
            true => fresh.iter().zip(&self.data).map(|(new, old)| (new + old) / 2.0).collect(),
            false => fresh,
        };
        if self.path.is_overloaded() {
            self.errors.push_back("59,\"OVERLOAD ON INPUT B, POWER REDUCED\"");
        }
    }

    /// `None` for what this model does not know.
    fn obey(&mut self, command: &str) -> Option<Vec<u8>> {
        let named = |name: &str| self.values.get_key_value(name).map(|it| *it.0);
        let group = [&PARAMETERS[..], &SWEEP_TYPES].into_iter().find(|it| it.contains(&command));
        match command {
            "OUTPIDEN" | "IDN?" | "*IDN?" => {
                let serial = serial(&self.path.faults());
                return Some(format!("HEWLETT PACKARD,{},{serial},7.74\n", self.model).into());
            }
            "OUTPERRO" => {
                return Some(
                    format!("{}\n", self.errors.pop_front().unwrap_or("0,\"NO ERRORS\"")).into(),
                );
            }
            "OUTPDATA" => {
                let floats = self.data.iter().flat_map(|it| [it.re as f32, it.im as f32]);
                let header = [*b"#A", (8 * self.data.len() as u16).to_be_bytes()].concat();
                return Some(header.into_iter().chain(floats.flat_map(f32::to_be_bytes)).collect());
            }
            "FORM2" => {}
            "OPC?" => self.is_armed = true,
            "HOLD" | "CONT" => self.set("HOLD", (command == "HOLD").into()),
            "SING" => {
                let [start, stop, points] = SWEEP.map(|it| self.values[it]);
                let point_time = Seconds(1e-4 + 1.0 / self.values["IFBW"]).duration();
                self.ramp = Some(Ramp {
                    start,
                    stop,
                    points: points as usize,
                    begins: Instant::now(),
                    point_time,
                });
                self.set("HOLD", 1.0);
            }
            _ if group.is_some() => {
                let chosen = named(command)?;
                let known: Vec<_> = group?.iter().filter_map(|it| named(it)).collect();
                self.values.extend(known.into_iter().map(|it| (it, f64::from(it == chosen))));
            }
            _ => {
                if let Some(name) = command.strip_suffix('?') {
                    let (value, is_number) =
                        (self.values.get(name)?, ["IFBW", "POWE", "SWET"].contains(&name));
                    return Some(match is_number || SWEEP.contains(&name) {
                        true => format!("{value:>24.15E}\n").into(),
                        false => format!("{value}\n").into(),
                    });
                }
                let (name, value) = match command.split_once(' ') {
                    Some((name, text)) => (
                        name,
                        text.trim_end_matches("HZ")
                            .parse()
                            .ok()
                            .filter(|it: &f64| it.is_finite())?,
                    ),
                    None => command
                        .strip_suffix("OFF")
                        .zip(Some(0.0))
                        .or(command.strip_suffix("ON").zip(Some(1.0)))?,
                };
                self.set(named(name)?, value);
            }
        }
        Some(Vec::new())
    }
}

impl Emulator for Hp {
    /// As a device clear does, this empties its queues. A sweep goes on.
    fn opened(&mut self, _: &mut Vec<u8>) {
        self.input.clear();
        self.is_armed = false;
    }

    fn receive(&mut self, bytes: &[u8], out: &mut Vec<u8>) {
        self.input.extend(bytes.iter().take(LONGEST_INPUT.saturating_sub(self.input.len())));
        while self.ramp.is_none()
            && let Some(end) = self.input.iter().position(|byte| b";\n".contains(byte))
        {
            let command: Vec<_> = self.input.drain(..=end).take(end).collect();
            let command = String::from_utf8_lossy(&command).trim().to_ascii_uppercase();
            match if command.is_empty() { Some(Vec::new()) } else { self.obey(&command) } {
                Some(reply) => out.extend(reply),
                None => self.errors.push_back("33,\"SYNTAX ERROR\""),
            }
            self.errors.truncate(20);
        }
    }

    fn wake_at(&self) -> Option<Instant> {
        self.ramp.map(|ramp| ramp.ends())
    }

    fn wake(&mut self, out: &mut Vec<u8>) {
        let Some(ramp) = self.ramp.take() else { return };
        self.finish(ramp);
        if std::mem::take(&mut self.is_armed) {
            out.extend(b"1\n");
        }
        self.receive(&[], out);
    }

    fn power_cycle(&mut self, _: &mut Vec<u8>) {
        self.path.transmitter.lock().power_cycle(Instant::now());
        *self = Self::new(self.model.clone(), self.path.clone());
    }
}
