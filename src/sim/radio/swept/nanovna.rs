//! The NanoVNAs that have a text shell.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;
use std::time::Duration;

use num_complex::Complex64;
use quietzone_drivers::clock::Instant;

use super::shell::{Commands, whole};
use crate::sim::radio::path::{Path, Ramp};
use crate::units::{Dbm, Decibels};

const LEVEL: Dbm = Dbm(-10.0);
const WIDEST_HZ: u64 = 4000;
/// Bits of a scan's mask that only recent firmware of DiSlord's has.
const NO_DELAY: u16 = 16;
const NO_OFFSET: u16 = 32;
const BINARY: u16 = 128;
const CHOICES: [&str; 5] = ["1000", "300", "100", "30", "10"];

/// What the argument of `bandwidth` is.
#[derive(Clone, Copy, PartialEq)]
enum Bandwidth {
    Count,
    Hertz,
    Missing,
}

pub(super) struct Firmware {
    pub name: &'static str,
    board: &'static str,
    version: &'static str,
    points: RangeInclusive<u64>,
    /// Where frequencies have 64 bits: the highest that gives more than zeros.
    top_hz: Option<f64>,
    bandwidth: Bandwidth,
    /// The bits that a scan's mask may have.
    mask: u16,
    separator: &'static str,
    /// What a point takes beyond its two measurements.
    overhead: Duration,
}

const H4: Firmware = Firmware {
    name: "h4",
    board: "Board: NanoVNA-H 4",
    version: "1.2.52",
    points: 1..=401,
    top_hz: None,
    bandwidth: Bandwidth::Count,
    mask: 7 | NO_DELAY | NO_OFFSET | BINARY,
    separator: ".",
    overhead: Duration::from_micros(500),
};
const CLASSIC: Firmware = Firmware {
    name: "classic",
    board: "Board: NanoVNA",
    version: "0.8.0",
    points: 1..=101,
    bandwidth: Bandwidth::Hertz,
    mask: 7,
    overhead: Duration::from_millis(6),
    ..H4
};
const F: Firmware = Firmware {
    name: "f",
    board: "Model:        NanoVNA-F",
    version: "1.0.5",
    bandwidth: Bandwidth::Missing,
    ..CLASSIC
};
/// Its maker's client gives `scan` no mask. What it does with one is not known.
const SV4401A: Firmware = Firmware {
    name: "sv4401a",
    board: "Model:        SV4401A",
    version: "0.7.1",
    points: 101..=1001,
    top_hz: Some(4.4e9),
    mask: 0,
    overhead: Duration::from_micros(500),
    ..F
};
pub(super) static FIRMWARES: [Firmware; 7] = [
    H4,
    // The hardest of that lineage on a driver: it ignores the later bits, and is set to commas.
    Firmware {
        name: "h",
        board: "Board: NanoVNA-H",
        points: 1..=101,
        mask: 7,
        separator: ",",
        ..H4
    },
    CLASSIC,
    F,
    Firmware {
        name: "f-v3",
        board: "Model:        NanoVNA-F_V3",
        version: "0.5.8",
        points: 51..=801,
        top_hz: Some(6e9),
        overhead: Duration::from_micros(3500),
        ..F
    },
    SV4401A,
    Firmware { name: "sv6301a", board: "Model:        SV6301A", top_hz: Some(6.3e9), ..SV4401A },
];

/// A command that takes time.
#[derive(Clone, Copy)]
enum Job {
    Scan(Ramp, u16),
    /// `cal` is answered once the sweep on the screen has ended.
    Status(Instant),
}

/// The sweep on the screen.
#[derive(Clone, Copy)]
enum Screen {
    RunsSince(Instant),
    RestsFrom(Instant),
}

pub(super) struct NanoVna {
    firmware: &'static Firmware,
    path: Path,
    /// Start, stop and points, as the user has them, and as they were last swept.
    sweep: [u64; 3],
    swept: [u64; 3],
    screen: Screen,
    /// The bandwidth is the widest over this and one.
    count: u64,
    calibrated: bool,
    /// Whether the calibration in its memory has a load, an open and a short.
    has_one_port: bool,
    /// The electrical delays of S11 and S21, in picoseconds. Older firmware has one for both.
    delays: [f64; 2],
    offset: Decibels,
    job: Option<Job>,
    /// The S11 and S21 of the last scan, which `data` prints however old they are.
    buffer: Vec<[Complex64; 2]>,
}

impl NanoVna {
    pub fn new(firmware: &'static Firmware, path: Path) -> Self {
        path.drive(LEVEL, true);
        let sweep = [50_000, 900_000_000, *firmware.points.end()];
        Self {
            firmware,
            path,
            sweep,
            swept: sweep,
            screen: Screen::RunsSince(Instant::now()),
            count: 3,
            calibrated: false,
            has_one_port: true,
            delays: [0.0; 2],
            offset: Decibels(0.0),
            job: None,
            buffer: vec![[Complex64::ZERO; 2]; sweep[2] as usize],
        }
    }

    fn ramp(&self, [start, stop, points]: [u64; 3], begins: Instant) -> Ramp {
        let measuring = Duration::from_secs(2 * (self.count + 1)) / WIDEST_HZ as u32;
        Ramp {
            start: start as f64,
            stop: stop as f64,
            points: points as usize,
            begins,
            point_time: measuring + self.firmware.overhead,
        }
    }

    /// When the sweep that is on the screen now has ended.
    fn screen_ends(&self) -> Instant {
        match self.screen {
            Screen::RestsFrom(then) => then.max(Instant::now()),
            Screen::RunsSince(then) => {
                let one = self.ramp(self.sweep, then).ends() - then;
                then + one * (then.elapsed().div_duration_f64(one) as u32 + 1)
            }
        }
    }

    /// Only DiSlord's firmware breaks its sweep off. Returns when it rests.
    fn pause(&mut self) -> Instant {
        let breaks = self.firmware.bandwidth == Bandwidth::Count;
        let rests = if breaks { Instant::now() } else { self.screen_ends() };
        self.screen = Screen::RestsFrom(rests);
        rests
    }

    fn start_scan(&mut self, numbers: &[u64]) -> String {
        let ([start, stop], points) = match *numbers {
            [start, stop] => ([start, stop], self.sweep[2]),
            [start, stop, points] | [start, stop, points, _] => ([start, stop], points),
            _ => return "usage: scan {start(Hz)} {stop(Hz)} [points] [outmask]\r\n".to_owned(),
        };
        if start == 0 || start > stop {
            return "frequency range is invalid\r\n".to_owned();
        }
        if !self.firmware.points.contains(&points) {
            return format!("sweep points exceeds range {}\r\n", self.firmware.points.end());
        }
        if self.firmware.bandwidth == Bandwidth::Count {
            self.sweep[2] = points;
        }
        self.swept = [start, stop, points];
        let mask = numbers.get(3).map_or(0, |&mask| mask as u16 & self.firmware.mask);
        let begins = self.pause();
        self.job = Some(Job::Scan(self.ramp(self.swept, begins), mask));
        String::new()
    }

    fn measure(&self, ramp: &Ramp, point: usize, mask: u16) -> [Complex64; 2] {
        let frequency = ramp.frequency(point);
        if self.firmware.top_hz.is_some_and(|top| frequency.0 > top) {
            return [Complex64::ZERO; 2];
        }
        let delays = if mask & NO_DELAY == 0 { self.delays } else { [0.0; 2] };
        let turns = delays.map(|delay| Complex64::cis(TAU * frequency.0 * delay * 1e-12));
        let gain = if mask & NO_OFFSET == 0 { self.offset.amplitude_ratio() } else { 1.0 };
        let s11 = self.path.s11(frequency, ramp.at(point), self.calibrated && self.has_one_port);
        [s11 * turns[0], self.path.s21(frequency, ramp.at(point)) * gain * turns[1]]
    }

    fn bandwidth(&mut self, words: &[&str], numbers: &[u64]) -> String {
        match (self.firmware.bandwidth, words) {
            (Bandwidth::Missing, _) => "bandwidth?\r\n".to_owned(),
            (Bandwidth::Hertz, [word]) if CHOICES.contains(word) => {
                self.count = WIDEST_HZ / numbers[0] - 1;
                String::new()
            }
            (Bandwidth::Hertz, _) => format!("usage: bandwidth {{{}}}\r\n", CHOICES.join("|")),
            (Bandwidth::Count, _) => {
                self.count = match *numbers {
                    [count] => count & 0x1ff,
                    [hertz, _] => (WIDEST_HZ / hertz.max(1)).clamp(1, 512) - 1,
                    _ => self.count,
                };
                format!("bandwidth {} ({}Hz)\r\n", self.count, WIDEST_HZ / (self.count + 1))
            }
        }
    }

    fn pair(&self, value: Complex64) -> String {
        let part = |part: f64| match part.is_finite() {
            true => format!("{:.9}", part as f32).replace('.', self.firmware.separator),
            false => "\x19".to_owned(),
        };
        format!("{} {}", part(value.re), part(value.im))
    }
}

impl Commands for NanoVna {
    const ABORTS: bool = false;

    fn longest_line(&self) -> usize {
        if self.firmware.bandwidth == Bandwidth::Count { 63 } else { 47 }
    }

    fn banner(&self) -> &'static str {
        "NanoVNA Shell"
    }

    fn run(&mut self, words: &[&str]) -> String {
        let Some((&command, words)) = words.split_first() else { return String::new() };
        let bits = if self.firmware.top_hz.is_some() { u64::MAX } else { u32::MAX.into() };
        let numbers: Vec<_> = words.iter().map(|word| whole(word) & bits).collect();
        let value = words.last().and_then(|word| word.parse::<f64>().ok()).unwrap_or_default();
        let is_recent = self.firmware.mask & NO_OFFSET != 0;
        let lines = |lines: Vec<String>| lines.iter().flat_map(|line| [line, "\r\n"]).collect();
        match (command, words) {
            ("version", _) => format!("{}\r\n", self.firmware.version),
            ("info", _) => format!("{}\r\nVersion: {}\r\nSimulated\r\n", self.firmware.board, self.firmware.version),
            ("help", _) => "Commands: scan data frequencies sweep bandwidth cal edelay pause resume version info help\r\n".to_owned(),
            ("scan", _) => self.start_scan(&numbers),
            ("bandwidth", _) => self.bandwidth(words, &numbers),
            ("sweep", []) => format!("{} {} {}\r\n", self.sweep[0], self.sweep[1], self.sweep[2]),
            ("sweep", _) => {
                self.sweep.iter_mut().zip(numbers).for_each(|(own, number)| *own = number);
                self.sweep[2] = self.sweep[2].clamp(2, *self.firmware.points.end());
                self.swept = self.sweep;
                String::new()
            }
            ("frequencies", _) => {
                let ramp = self.ramp(self.swept, Instant::now());
                lines((0..ramp.points).map(|point| ramp.frequency(point).0.to_string()).collect())
            }
            ("data", _) => {
                let channel = usize::from(words == ["1"]);
                lines(self.buffer.iter().map(|both| self.pair(both[channel])).collect())
            }
            ("cal", ["reset"]) => {
                (self.calibrated, self.has_one_port) = (false, false);
                String::new()
            }
            ("cal", []) => {
                self.job = Some(Job::Status(self.screen_ends()));
                String::new()
            }
            ("cal", [state @ ("on" | "off")]) => {
                self.calibrated = *state == "on";
                String::new()
            }
            ("edelay", []) => format!("{:.9}\r\n", self.delays[0]).replace('.', self.firmware.separator),
            ("edelay", _) => {
                match words[0] {
                    _ if !is_recent => self.delays = [value; 2],
                    "s21" => self.delays[1] = value,
                    _ => self.delays[0] = value,
                }
                String::new()
            }
            ("s21offset", [_]) if is_recent => {
                self.offset = Decibels(value);
                String::new()
            }
            ("pause", _) => {
                self.pause();
                String::new()
            }
            ("resume", _) => {
                (self.swept, self.screen) = (self.sweep, Screen::RunsSince(Instant::now()));
                String::new()
            }
            _ => format!("{command}?\r\n"),
        }
    }

    fn busy_until(&self) -> Option<Instant> {
        self.job.map(|job| match job {
            Job::Scan(ramp, _) => ramp.ends(),
            Job::Status(due) => due,
        })
    }

    fn finish(&mut self) -> Vec<u8> {
        let Some(Job::Scan(ramp, mask)) = self.job.take() else {
            let terms = if self.has_one_port { "load Es Er Et " } else { "" };
            return format!("{terms}{}\r\n", if self.calibrated { "cal'ed " } else { "" }).into();
        };
        self.buffer = (0..ramp.points).map(|point| self.measure(&ramp, point, mask)).collect();
        if self.path.is_overloaded() {
            self.buffer[0][1].re = f64::INFINITY;
        }
        let is_binary = mask & BINARY != 0;
        let mut out = Vec::new();
        if is_binary {
            out.extend([mask, ramp.points as u16].iter().flat_map(|word| word.to_le_bytes()));
        }
        for (point, &[s11, s21]) in self.buffer.iter().enumerate().filter(|_| mask != 0) {
            let hertz = (mask & 1 != 0).then_some(ramp.frequency(point).0 as u64);
            let values = [(2, s11), (4, s21)].into_iter().filter(|(bit, _)| mask & bit != 0);
            if is_binary {
                out.extend(hertz.into_iter().flat_map(|hertz| (hertz as u32).to_le_bytes()));
                let parts = values.flat_map(|(_, value)| [value.re as f32, value.im as f32]);
                out.extend(parts.flat_map(f32::to_le_bytes));
            } else {
                let words = hertz.map(|hertz| hertz.to_string()).into_iter();
                for word in words.chain(values.map(|(_, value)| self.pair(value))) {
                    out.extend(word.bytes().chain(*b" "));
                }
                out.extend(b"\r\n");
            }
        }
        out
    }

    fn reset(&mut self) {
        *self = Self::new(self.firmware, self.path.clone());
    }
}
