//! A network analyzer, or a spectrum analyzer with a tracking generator, behind a SCPI parser.
//! Its trace is a buffer that a sweep overwrites point by point, and that can be read at any time.

use std::collections::BTreeMap;

use num_complex::Complex64;
use quietzone_drivers::clock::Instant;
use quietzone_drivers::receiver::Port;

use super::parser::{Instrument, Outcome};
use super::sweepers::{
    AVERAGING, Action, COMMON, CORRECTION, COUPLED, DISPLAY, Dialect, KIND, Lists, PARAMETER,
    Quantity, SOURCE,
};
use super::syntax::{
    Chosen, Complaint, ILLEGAL_VALUE, UNDEFINED_HEADER, block, clip, number, scientific, switch,
};
use super::trackers::TRACK;
use crate::sim::faults::{Faults, Kind};
use crate::sim::radio::path::{Path, Ramp};
use crate::sim::radio::receiver::BOTTOM;
use crate::units::{Dbm, Seconds};

const TRIGGER_IGNORED: Complaint = Complaint(-211, "Trigger ignored");
const INFINITY: f64 = 9.9e37;
/// The name of the user's own measurement, of S11.
const USERS_TRACE: &str = "Trc1";
/// A real trace is never the same twice, whatever the noise floor. This keeps that so.
const JITTER: f64 = 1e-6;

pub(super) struct Sweeper {
    dialect: &'static Dialect,
    path: Path,
    /// By [`Quantity`].
    numbers: [f64; 8],
    chosen: Chosen,
    on: bool,
    /// The parameters of the measurements that have been defined, by name, and the selected one of all.
    defined: BTreeMap<String, String>,
    selected: String,
    /// The sweep under way, and how many of its points are in the buffer.
    sweep: Option<(Ramp, usize)>,
    buffer: Vec<Complex64>,
    sweeps: u32,
}

impl Sweeper {
    pub fn new(dialect: &'static Dialect, path: Path) -> Self {
        let bandwidth = if dialect.has_phase { 1e4 } else { 1e6 };
        let sweeper = Self {
            dialect,
            path,
            numbers: [1e7, 1e9, dialect.points[1] as f64, bandwidth, -10.0, 10.0, 0.0, -10.0],
            chosen: Chosen::default(),
            on: dialect.has_phase,
            defined: BTreeMap::new(),
            selected: USERS_TRACE.to_owned(),
            sweep: None,
            buffer: vec![Complex64::ZERO; dialect.points[1]],
            sweeps: 0,
        };
        sweeper.drive();
        sweeper
    }

    fn get(&self, quantity: Quantity) -> f64 {
        self.numbers[quantity as usize]
    }

    /// The path gets the most that any port puts out.
    fn drive(&self) {
        let level = self.get(Quantity::Level).max(self.get(Quantity::SecondLevel));
        self.path.drive(Dbm(level + self.dialect.leftovers.lift(&self.chosen).0), self.on);
    }

    fn ramp(&self) -> Ramp {
        let [start, stop, points, bandwidth, ..] = self.numbers;
        let point_time = match self.dialect.has_phase {
            true => 1.0 / bandwidth + 2e-5,
            false => (2.5 * (stop - start) / bandwidth.powi(2)).clamp(0.05, 1000.0) / points,
        };
        let point_time = Seconds(point_time).duration();
        Ramp { start, stop, points: points as usize, begins: Instant::now(), point_time }
    }

    fn set_number(&mut self, quantity: Quantity, value: f64) -> Result<(), Complaint> {
        let [fewest, _, most] = self.dialect.points.map(|count| count as f64);
        // Neither end of the sweep may pass the other.
        let (value, outcome) = clip(
            value,
            match quantity {
                Quantity::Start => [9e3, self.get(Quantity::Stop)],
                Quantity::Stop => [self.get(Quantity::Start), self.dialect.top_frequency],
                Quantity::Points => [fewest, most],
                Quantity::Bandwidth => [10.0, 1e6],
                Quantity::Level | Quantity::SecondLevel => [-40.0, 10.0],
                Quantity::Attenuation => [0.0, 30.0],
                Quantity::ReferenceLevel => [-100.0, 20.0],
            },
        );
        self.numbers[quantity as usize] = value;
        if matches!(quantity, Quantity::Level | Quantity::SecondLevel)
            && self.chosen.is_preset(COUPLED)
        {
            self.numbers[Quantity::Level as usize] = value;
            self.numbers[Quantity::SecondLevel as usize] = value;
        }
        self.buffer.resize(self.get(Quantity::Points) as usize, Complex64::ZERO);
        self.sweep = self.sweep.map(|_| (self.ramp(), 0));
        self.drive();
        outcome
    }

    fn trigger(&mut self) -> Result<(), Complaint> {
        let is_armed =
            self.dialect.armed.iter().all(|(choice, needed)| self.chosen.get(*choice) == *needed);
        if !is_armed || self.sweep.is_some() {
            return Err(TRIGGER_IGNORED);
        }
        let mut ramp = self.ramp();
        ramp.begins += self.dialect.delay;
        (self.sweep, self.sweeps) = (Some((ramp, 0)), self.sweeps + 1);
        Ok(())
    }

    fn trace(&self) -> Vec<f64> {
        if self.path.is_overloaded() {
            return vec![INFINITY; self.buffer.len() * (1 + usize::from(self.dialect.has_phase))];
        }
        if !self.dialect.has_phase {
            let level = |field: &Complex64| Dbm::from_milliwatts(field.norm_sqr()).0.max(BOTTOM.0);
            return self.buffer.iter().map(level).collect();
        }
        self.buffer.iter().flat_map(|value| [value.re, value.im]).collect()
    }

    /// That of the selected trace. The buffer keeps the last one's until it is swept again.
    fn parameter(&self) -> String {
        self.defined.get(&self.selected).cloned().unwrap_or_else(|| self.chosen.get(PARAMETER))
    }

    /// The place of its calibration among those of [`KIND`], if that is on.
    fn calibration(&self) -> Option<usize> {
        let kind = KIND.1.iter().position(|kind| *kind == self.chosen.get(KIND));
        kind.filter(|_| self.chosen.is_preset(CORRECTION))
    }

    fn encode(&self, values: &[f64]) -> Outcome {
        let format = self.dialect.format.map(|format| self.chosen.get(format));
        let Some(format) = format.filter(|format| format.starts_with("REAL")) else {
            let words: Vec<_> = values.iter().map(|value| scientific(*value, 11)).collect();
            return match self.dialect.lists {
                Lists::Bare => Outcome::text(words.join(",")),
                Lists::TrailingComma => Outcome::text(words.join(",") + ","),
                Lists::Block(separator) => {
                    Outcome::Reply(block(words.join(separator).as_bytes(), 9))
                }
            };
        };
        let is_big =
            self.dialect.big_endian.is_some_and(|(choice, big)| self.chosen.get(choice) == big);
        let bytes = values.iter().flat_map(|&value| {
            let mut bytes = match format.ends_with("32") {
                true => (value as f32).to_le_bytes().to_vec(),
                false => value.to_le_bytes().to_vec(),
            };
            if is_big {
                bytes.reverse();
            }
            bytes
        });
        Outcome::Reply(block(&bytes.collect::<Vec<_>>(), self.dialect.digits))
    }
}

fn unquoted(text: &str) -> String {
    text.trim().trim_matches(['\'', '"']).to_owned()
}

impl Instrument for Sweeper {
    type Action = Action;

    fn headers(&self) -> Vec<(&'static str, Action)> {
        let leftovers = self.dialect.leftovers.all().map(|it| (it.0, Action::Keyword(it)));
        // The first that fits counts, so a dialect's own comes before a common one.
        [&self.dialect.headers.concat(), COMMON].concat().into_iter().chain(leftovers).collect()
    }

    fn identity(&self) -> [&'static str; 2] {
        self.dialect.identity
    }

    fn faults(&self) -> Faults {
        self.path.faults()
    }

    fn set(&mut self, action: Action, value: &str) -> Result<(), Complaint> {
        match action {
            Action::Number(quantity) => self.set_number(quantity, number(value)?)?,
            Action::Keyword(choice) => {
                self.chosen.set(choice, value)?;
                if choice.0 == TRACK.0 {
                    self.on = !self.chosen.is_preset(TRACK);
                }
            }
            Action::Every(choices, keyword) => {
                let keyword = if value.is_empty() { keyword } else { value };
                choices.iter().try_for_each(|&choice| self.chosen.set(choice, keyword))?;
            }
            Action::Internal => {
                self.chosen.set(SOURCE, if switch(value)? { "IMM" } else { "MAN" })?
            }
            Action::Output => self.on = switch(value)?,
            Action::Define => match value.split_once(',').map(|(a, b)| [a, b].map(unquoted)) {
                Some([name, parameter])
                    if PARAMETER.1.contains(&&*parameter) && !self.defined.contains_key(&name) =>
                {
                    self.defined.insert(name, parameter);
                }
                _ => return Err(ILLEGAL_VALUE),
            },
            Action::Delete => drop(self.defined.remove(&unquoted(value)).ok_or(ILLEGAL_VALUE)?),
            Action::Select => match unquoted(value.split(',').next().unwrap_or(value)) {
                name if name == USERS_TRACE || self.defined.contains_key(&name) => {
                    self.selected = name
                }
                _ => return Err(ILLEGAL_VALUE),
            },
            Action::Trigger => self.trigger()?,
            Action::Abort => self.sweep = None,
            Action::Nothing | Action::Constant(_) => {}
            _ => return Err(UNDEFINED_HEADER),
        }
        self.drive();
        Ok(())
    }

    fn query(&mut self, action: Action, value: &str) -> Result<Outcome, Complaint> {
        let ramp = self.ramp();
        Ok(Outcome::text(match action {
            Action::Number(Quantity::Points) => format!("{:+}", ramp.points),
            Action::Number(quantity) => scientific(self.get(quantity), 11).to_uppercase(),
            Action::SweepTime => scientific((ramp.ends() - ramp.begins).as_secs_f64(), 6),
            Action::Keyword(choice) => self.chosen.get(choice),
            Action::Internal => u8::from(self.chosen.is_preset(SOURCE)).to_string(),
            Action::Output => u8::from(self.on).to_string(),
            Action::Select => format!("\"{}\"", self.selected),
            Action::Constant(text) => text.to_owned(),
            Action::Trace(names) if names.iter().any(|name| name.eq_ignore_ascii_case(value)) => {
                return Ok(self.encode(&self.trace()));
            }
            Action::Named if value.eq_ignore_ascii_case(&self.parameter()) => {
                return Ok(self.encode(&self.trace()));
            }
            Action::Kind(replies) => replies[self.calibration().unwrap_or(KIND.1.len())].to_owned(),
            Action::Trace(_) | Action::Named => return Err(ILLEGAL_VALUE),
            Action::Formatted => {
                let mut values = self.trace();
                if self.chosen.get(DISPLAY) != "POL" {
                    for pair in values.as_chunks_mut::<2>().0 {
                        *pair = [20.0 * pair[0].hypot(pair[1]).log10(), 0.0];
                    }
                }
                return Ok(self.encode(&values));
            }
            Action::Axis => {
                let axis: Vec<_> = (0..ramp.points).map(|point| ramp.frequency(point).0).collect();
                return Ok(self.encode(&axis));
            }
            _ => return Err(UNDEFINED_HEADER),
        }))
    }

    fn reset(&mut self) {
        *self = Self { sweeps: self.sweeps, ..Self::new(self.dialect, self.path.clone()) };
    }

    fn advance(&mut self) -> Option<Instant> {
        let (ramp, stored) = self.sweep?;
        let kept = if self.chosen.get(AVERAGING) == "1" { 0.5 } else { 0.0 };
        let error = self.dialect.leftovers.error(&self.chosen).amplitude_ratio();
        let (gain, done) = (error * (1.0 + JITTER * f64::from(self.sweeps % 7)), ramp.done());
        let (parameter, calibration) = (self.parameter(), self.calibration());
        let corrects = |port| matches!((calibration, port), (Some(0), _) | (Some(1), Port::One));
        for point in stored..done {
            let (frequency, at) = (ramp.frequency(point), ramp.at(point));
            let read = match self.dialect.has_phase {
                true => self.path.parameter(&parameter, frequency, at, corrects),
                false => self.path.field(frequency, at),
            };
            let old = self.buffer[point];
            self.buffer[point] = old * kept + read * gain * (1.0 - kept);
        }
        self.sweep = (done < ramp.points).then_some((ramp, done));
        self.sweep.map(|_| ramp.ends())
    }

    fn pending_until(&self) -> Option<Instant> {
        let early =
            !self.dialect.waits || self.faults().during(Kind::EarlyComplete, Instant::now());
        self.sweep.filter(|_| !early).map(|(ramp, _)| ramp.ends())
    }
}
