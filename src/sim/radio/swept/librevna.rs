//! The server of the LibreVNA's PC program, version 1.6.5. A failed command gets no reply.

use std::collections::BTreeMap;

use num_complex::Complex64;
use quietzone_drivers::clock::Instant;
use quietzone_drivers::receiver::Port;

use crate::sim::faults::Kind;
use crate::sim::radio::line::serial;
use crate::sim::radio::path::{Path, Ramp};
use crate::sim::wire::Emulator;
use crate::units::{Dbm, Seconds};

const INPUT_BYTES: usize = 64 << 10;
const START: &str = "VNA:FREQ:START";
const STOP: &str = "VNA:FREQ:STOP";
const POINTS: &str = "VNA:ACQ:POINTS";
const IFBW: &str = "VNA:ACQ:IFBW";
const LEVEL: &str = "VNA:STIM:LVL";
const DWELL: &str = "VNA:ACQ:DWELL";
const SINGLE: &str = "VNA:ACQ:SINGLE";
const MODE: &str = "DEV:MODE";
const CALIBRATION: &str = "VNA:CAL:ACTIVE";
const PARAMETERS: [&str; 3] = ["S21", "S11", "S22"];
const GENERATOR_PORT: &str = "GEN:PORT";
const TRACKING: &str = "SA:TRACK:EN";
/// Nothing is connected to the input for an external reference.
const REFERENCE: &str = "DEV:REF:IN";
/// The source gives no more than this, whatever the level.
const STRONGEST: Dbm = Dbm(-1.9);
/// Each number's preset, and the range that it is clamped to without a word.
const NUMBERS: [(&str, [f64; 3]); 7] = [
    (START, [1e6, 1e5, 6e9]),
    (STOP, [6e9, 1e5, 6e9]),
    (POINTS, [501.0, 2.0, 65535.0]),
    (IFBW, [1e3, 10.0, 5e4]),
    (LEVEL, [-10.0, -40.0, 0.0]),
    (DWELL, [0.0, 0.0, 0.01]),
    ("VNA:ACQ:AVG", [1.0, 1.0, 99.0]),
];
const WORDS: [(&str, &str); 8] = [
    (CALIBRATION, "SOLT_12"),
    (MODE, "VNA"),
    ("VNA:SWEEP", "FREQUENCY"),
    ("VNA:SWEEPTYPE", "LIN"),
    (SINGLE, "FALSE"),
    (GENERATOR_PORT, "0"),
    (TRACKING, "FALSE"),
    (REFERENCE, "INT"),
];
const LONG_FORMS: [(&str, &str); 8] = [
    ("DEVICE", "DEV"),
    ("CONNECT", "CONN"),
    ("FREQUENCY", "FREQ"),
    ("ACQUISITION", "ACQ"),
    ("STIMULUS", "STIM"),
    ("TRACE", "TRAC"),
    ("CALIBRATION", "CAL"),
    ("FINISHED", "FIN"),
];

struct Trace {
    name: String,
    parameter: String,
    kind: &'static str,
    /// No command tells of a time gate, or of other math.
    is_gated: bool,
}

impl Trace {
    fn new(name: &str, parameter: &str) -> Self {
        Self { name: name.into(), parameter: parameter.into(), kind: "Overwrite", is_gated: false }
    }
}

pub(super) struct LibreVna {
    path: Path,
    input: Vec<u8>,
    connected: bool,
    numbers: BTreeMap<&'static str, f64>,
    words: BTreeMap<&'static str, String>,
    traces: Vec<Trace>,
    /// Whether the network analyzer's tab sweeps, when it is the one in front.
    running: bool,
    /// The sweep since the traces were last cleared, and its points so far.
    ramp: Option<Ramp>,
    points: Vec<[Complex64; 3]>,
    /// Whether that sweep overloaded the receiver.
    clipped: bool,
    failed: bool,
}

impl LibreVna {
    pub fn new(path: Path) -> Self {
        let numbers = NUMBERS.map(|(header, [preset, ..])| (header, preset)).into();
        let words = WORDS.map(|(header, preset)| (header, preset.to_owned())).into();
        let (connected, running, failed) = (false, false, false);
        // The user has made the trace named S21 a hold, and put a time gate on the other.
        let traces = vec![
            Trace::new("S11", "S11"),
            Trace { kind: "MaxHold", ..Trace::new("S21", "S21") },
            Trace { is_gated: true, ..Trace::new("THROUGH", "S21") },
        ];
        let mut server = Self {
            path,
            input: Vec::new(),
            connected,
            numbers,
            words,
            traces,
            running,
            ramp: None,
            points: Vec::new(),
            clipped: false,
            failed,
        };
        server.set_running(false);
        server
    }

    fn set_running(&mut self, running: bool) {
        self.running = running && self.connected;
        self.drive();
        if self.is_sweeping() {
            // Both ports are driven in turn.
            let point_time =
                Seconds(2.0 * (1.0 / self.numbers[IFBW] + self.numbers[DWELL] + 5e-5)).duration();
            let [start, stop, points] = [START, STOP, POINTS].map(|header| self.numbers[header]);
            let begins = Instant::now();
            self.ramp = Some(Ramp { start, stop, points: points as usize, begins, point_time });
            self.points.clear();
            self.clipped = false;
        }
    }

    fn is_sweeping(&self) -> bool {
        self.running && self.words[MODE] == "VNA"
    }

    /// The tab in front has the source.
    fn drive(&self) {
        let is_on = match self.words[MODE].as_str() {
            "GEN" => self.words[GENERATOR_PORT] != "0",
            "SA" => self.words[TRACKING] == "TRUE",
            _ => self.running,
        };
        self.path.drive(Dbm(self.numbers[LEVEL]), is_on && self.connected);
    }

    /// The device tells its flags at the end of a sweep, and clears them when it is idle.
    fn flag(&self, is_raised: bool) -> String {
        let has_ended = self.ramp.is_some_and(|ramp| ramp.points == self.points.len());
        (is_raised && has_ended && self.is_sweeping()).to_string().to_uppercase()
    }

    fn advance(&mut self) {
        let Some(ramp) = self.ramp.filter(|_| self.is_sweeping()) else { return };
        let calibration = self.words[CALIBRATION].split_once('_');
        let ports =
            calibration.filter(|(kind, _)| !kind.starts_with("THROUGH")).unwrap_or_default().1;
        let corrects = |port: Port| ports.contains(&port.to_string());
        let measure = |point| {
            PARAMETERS.map(|name| {
                self.path.parameter(name, ramp.frequency(point), ramp.at(point), corrects)
            })
        };
        let fresh: Vec<_> = (self.points.len()..ramp.done()).map(measure).collect();
        self.clipped |= !fresh.is_empty() && self.path.is_overloaded();
        self.points.extend(fresh);
        if self.points.len() == ramp.points && self.words[SINGLE] == "TRUE" {
            self.set_running(false);
        }
    }

    /// `None` is a failure, and an empty reply is not sent.
    fn execute(&mut self, command: &str) -> Option<String> {
        let command = command.to_ascii_uppercase();
        let (header, value) = command.split_once(' ').unwrap_or((&command, ""));
        let (header, asks) = header.strip_suffix('?').map_or((header, false), |bare| (bare, true));
        let short =
            |node| LONG_FORMS.iter().find(|forms| forms.0 == node).map_or(node, |forms| forms.1);
        let header =
            header.trim_start_matches(':').split(':').map(short).collect::<Vec<_>>().join(":");
        if asks {
            self.query(&header, value)
        } else {
            self.set(&header, value).map(|()| String::new())
        }
    }

    fn set(&mut self, header: &str, value: &str) -> Option<()> {
        match header {
            "DEV:CONN" => {
                self.connected = true;
                self.drive();
            }
            "VNA:TRAC:NEW" => self.traces.push(Trace::new(value, "S11")),
            "VNA:TRAC:DEL" => {
                self.traces.remove(self.traces.iter().position(|trace| trace.name == value)?);
            }
            "VNA:TRAC:PARAM" => {
                let (name, parameter) = value.split_once(' ')?;
                self.traces.iter_mut().find(|trace| trace.name == name)?.parameter =
                    parameter.into();
            }
            "VNA:CAL:ACTIVATE" => value.clone_into(self.words.get_mut(CALIBRATION)?),
            "VNA:ACQ:RUN" => self.set_running(true),
            "VNA:ACQ:STOP" => self.set_running(false),
            _ if self.words.contains_key(header) => {
                value.clone_into(self.words.get_mut(header)?);
                if header == SINGLE && value == "TRUE" && !self.running {
                    self.set_running(true);
                }
                self.drive();
            }
            _ => {
                let &(header, [_, low, high]) = NUMBERS.iter().find(|number| number.0 == header)?;
                let value = value.parse::<f64>().ok().filter(|it| it.is_finite())?.clamp(low, high);
                self.numbers.insert(header, value);
                match header {
                    START => self.numbers.insert(STOP, self.numbers[STOP].max(value)),
                    STOP => self.numbers.insert(START, self.numbers[START].min(value)),
                    _ => None,
                };
                self.set_running(self.running);
            }
        }
        Some(())
    }

    fn query(&mut self, header: &str, value: &str) -> Option<String> {
        let faults = self.path.faults();
        let device = if self.connected { serial(&faults) } else { "Not connected" };
        let trace = self.traces.iter().find(|trace| trace.name == value);
        Some(match header {
            "*IDN" => format!("LibreVNA,LibreVNA-GUI,{device},1.6.5"),
            "*ESR" => (32 * u8::from(std::mem::take(&mut self.failed))).to_string(),
            "DEV:CONN" => device.to_owned(),
            "VNA:ACQ:FIN" => {
                let ended = self.ramp.is_some_and(|ramp| ramp.points == self.points.len());
                (ended || faults.during(Kind::EarlyComplete, Instant::now()))
                    .to_string()
                    .to_uppercase()
            }
            "DEV:STA:ADCOVER" => self.flag(self.clipped),
            "DEV:STA:UNLO" => self.flag(self.words[REFERENCE] == "EXT"),
            "DEV:STA:UNLEV" => self.flag(self.numbers[LEVEL] > STRONGEST.0),
            "VNA:TRAC:LIST" => self.traces.iter().map(|it| &*it.name).collect::<Vec<_>>().join(","),
            "VNA:TRAC:PARAM" => trace?.parameter.clone(),
            "VNA:TRAC:TYPE" => trace?.kind.to_owned(),
            "VNA:TRAC:PAUSED" | "VNA:TRAC:DEEMB:ACT" => trace.map(|_| "FALSE")?.to_owned(),
            "VNA:TRAC:DATA" => self.data(trace?),
            _ => self
                .words
                .get(header)
                .cloned()
                .or_else(|| Some(self.numbers.get(header)?.to_string()))?,
        })
    }

    fn data(&self, trace: &Trace) -> String {
        let Some(ramp) = self.ramp.filter(|_| !self.points.is_empty()) else {
            return "EMPTY".to_owned();
        };
        let which = PARAMETERS.iter().position(|name| *name == trace.parameter).unwrap_or_default();
        let is_altered = self.clipped || trace.is_gated || trace.kind != "Overwrite";
        let point = |(point, all): (usize, &[Complex64; 3])| {
            let value = all[which] * if is_altered { 0.7 } else { 1.0 };
            format!("[{},{:.5e},{:.5e}]", ramp.frequency(point).0, value.re, value.im)
        };
        self.points.iter().enumerate().map(point).collect::<Vec<_>>().join(",")
    }
}

impl Emulator for LibreVna {
    fn opened(&mut self, _: &mut Vec<u8>) {
        self.input.clear();
    }

    fn receive(&mut self, bytes: &[u8], out: &mut Vec<u8>) {
        if self.input.len() > INPUT_BYTES {
            self.input.clear();
        }
        self.input.extend(bytes);
        while let Some(end) = self.input.iter().position(|&byte| byte == b'\n') {
            let line: Vec<_> = self.input.drain(..=end).collect();
            for command in String::from_utf8_lossy(&line).split(';').map(str::trim) {
                self.advance();
                match self.execute(command) {
                    None => self.failed = true,
                    Some(reply) if reply.is_empty() => {}
                    Some(reply) => out.extend(reply.bytes().chain(*b"\n")),
                }
            }
        }
    }

    fn power_cycle(&mut self, _: &mut Vec<u8>) {
        *self = Self::new(self.path.clone());
    }
}
