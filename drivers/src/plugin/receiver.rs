//! A plug-in as the analyzer.

use std::time::Duration;

use async_trait::async_trait;
use num_complex::Complex64;
use serde_json::{Value, json};

use super::answer::Answer;
use super::talk::{Conversation, Greeting};
use crate::receiver::{Correction, Output, Pace, Port, Reading, Receiver, Reflection, Setup};
use crate::sensor::is_plausible;
use crate::units::{Dbm, Decibels, Degrees, Hertz};
use crate::{Identity, Readback, Result};

/// No unwrapped phase is larger, in degrees.
const WILDEST_PHASE: f64 = 1e9;

pub(super) struct Plugin {
    program: Conversation,
    /// How long one point may take.
    point: Duration,
    greeting: Option<Greeting>,
    /// How many frequencies it has been set up for, if it has been.
    points: Option<usize>,
}

impl Plugin {
    pub fn new(program: Conversation, point: Duration) -> Self {
        Self { program, point, greeting: None, points: None }
    }

    fn has_phase(&self) -> bool {
        self.greeting.as_ref().is_some_and(|greeting| greeting.can("phase"))
    }
}

/// The `count` numbers under `key`. One that was lost is not a number.
fn numbers(answer: &Answer, key: &str, count: usize, fits: fn(f64) -> bool) -> Result<Vec<f64>> {
    let what = format!("a list with one entry for each of \"points\", {count} in this case");
    let list = answer.required(key, &what, |it| it.as_array().filter(|it| it.len() == count))?;
    let number = |value: &Value| {
        match value {
        Value::Null => Ok(f64::NAN),
        _ => value.as_f64().filter(|&it| fits(it)).ok_or_else(|| {
            answer.wrong(&format!(
                "has an entry in \"{key}\" that is no such number. Give null for a reading that was lost"
            ))
        }),
    }
    };
    list.iter().map(number).collect()
}

#[async_trait]
impl Receiver for Plugin {
    async fn connect(&mut self) -> Result<Identity> {
        self.points = None;
        let greeting = self.program.start("analyzer").await?;
        Ok(self.greeting.insert(greeting).identity.clone())
    }

    async fn disconnect(&mut self) {
        self.program.close();
    }

    async fn save(&mut self) -> Result<Readback> {
        Ok(Readback::new())
    }

    async fn restore(&mut self, _saved: &Readback) -> Result<()> {
        Ok(())
    }

    async fn configure(&mut self, frequencies: &[Hertz]) -> Result<Setup> {
        self.points = None;
        let hertz: Vec<_> = frequencies.iter().map(|it| it.0.round() as u64).collect();
        let request = json!({ "op": "configure", "frequencies_hz": hertz });
        self.program.ask(&request, self.point * hertz.len() as u32).await?;
        self.points = Some(hertz.len());
        let phase = if self.has_phase() { "yes" } else { "no" };
        let oddity = self.greeting.iter().filter_map(Greeting::oddity);
        Ok(Setup {
            frequencies: frequencies.to_vec(),
            settings: [("phase".to_owned(), phase.to_owned())].into(),
            warnings: oddity.map(|it| format!("the analyzer's plug-in {it}")).collect(),
        })
    }

    async fn read(&mut self, points: &[usize]) -> Result<Reading> {
        if self.points.is_none() {
            return Err(self.program.not_set_up());
        }
        let (request, count) = (json!({ "op": "read", "points": points }), points.len());
        let answer = self.program.ask(&request, self.point * count as u32).await?;
        let mut power = numbers(&answer, "power_dbm", count, |it| is_plausible(Dbm(it)))?;
        let mut phase = None;
        if self.has_phase() {
            let read = numbers(&answer, "phase_deg", count, |it| it.abs() < WILDEST_PHASE)?;
            // A reading is whole or lost.
            power.iter_mut().zip(&read).filter(|it| it.1.is_nan()).for_each(|it| *it.0 = f64::NAN);
            phase = Some(read.into_iter().map(|it| Degrees(it).wrapped()).collect());
        }
        Ok(Reading { power: power.into_iter().map(Dbm).collect(), phase })
    }

    async fn reflection(&mut self, port: Port) -> Result<Reflection> {
        let count = self.points.ok_or_else(|| self.program.not_set_up())?;
        if !self.greeting.as_ref().is_some_and(|greeting| greeting.can("reflection")) {
            return Err(Port::One.unreadable());
        }
        let points: Vec<_> = (0..count).collect();
        let request = json!({ "op": "reflection", "port": port as u8, "points": points });
        let answer = self.program.ask(&request, self.point * count as u32).await?;
        let levels = numbers(&answer, "magnitude_db", count, |it| is_plausible(Dbm(it)))?;
        let phases = numbers(&answer, "phase_deg", count, |it| it.abs() < WILDEST_PHASE)?;
        if levels.iter().chain(&phases).any(|it| it.is_nan()) {
            return Err(answer.wrong("has lost a reading. A reflection must be whole"));
        }
        let value = |(level, phase): (f64, f64)| {
            Complex64::from_polar(Decibels(level).amplitude_ratio(), phase.to_radians())
        };
        let correction = match answer.optional("corrected", "true or false", Value::as_bool)? {
            Some(true) => Correction::OnePort,
            Some(false) => Correction::Off,
            None => Correction::Unknown,
        };
        Ok(Reflection { values: levels.into_iter().zip(phases).map(value).collect(), correction })
    }

    fn pace(&self) -> Pace {
        Pace { point: self.point, ..Pace::default() }
    }

    fn output(&self) -> Output {
        Output::Steady
    }

    async fn set_output(&mut self, _on: bool) -> Result<()> {
        Ok(())
    }
}
