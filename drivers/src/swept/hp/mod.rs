//! The HP 8752 and 8753, and the 8719, 8720 and 8722, on their active channel.
//!
//! Nothing is preset, saved or recalled, since that would discard the user's calibration.

mod bus;
mod model;

use std::ops::RangeInclusive;
use std::time::Duration;

use async_trait::async_trait;
use num_complex::Complex64;

use super::device::{CALIBRATION, Findings, LARGEST_S21, Parameter, SweepSettings, Sweeper};
use super::span::Span;
use crate::link::Endpoint;
use crate::receiver::{Correction, Port};
use crate::scpi::reply;
use crate::units::{Dbm, Hertz, Seconds};
use crate::{ErrorKind, Identity, Readback, Result};
use bus::Bus;
pub(super) use model::Model;
use model::POINTS;

const SWEEP_TYPES: [&str; 5] = ["LINFREQ", "LOGFREQ", "LISFREQ", "CWTIME", "POWS"];
/// In the order in which they are put back.
const NUMBERS: [&str; 5] = ["STAR", "STOP", "POIN", "IFBW", "POWE"];
/// An 8753C may take this long to interpolate its calibration for a new sweep.
const INTERPOLATING: Duration = Duration::from_secs(90);
/// With the transform on, the start is a time. No frequency of theirs is this low.
const LOWEST_HZ: f64 = 1e3;

pub(super) struct Hp {
    bus: Bus,
    settings: SweepSettings,
    model: Model,
    /// The mnemonics that are asked again after each sweep, and their values.
    held: Vec<(&'static str, f64)>,
    bandwidth: Hertz,
    /// The sweep that it is set to, if that is known.
    span: Option<Span>,
    /// Whether its calibration is on. One that any span has switched off stays off for the others.
    is_corrected: bool,
    parameter: Parameter,
}

impl Hp {
    pub fn new(endpoint: Endpoint, settings: SweepSettings) -> Self {
        Self {
            bus: Bus::new(endpoint, settings.timeout),
            settings,
            model: Model::default(),
            held: Vec::new(),
            bandwidth: Hertz(10.0),
            span: None,
            is_corrected: false,
            parameter: Parameter::S21,
        }
    }

    async fn number(&mut self, mnemonic: &str) -> Result<f64> {
        self.bus.number(mnemonic, Duration::ZERO).await
    }

    /// Reads a value, which must then stay as it is.
    async fn hold(&mut self, mnemonic: &'static str) -> Result<f64> {
        let value = self.number(mnemonic).await?;
        self.held.retain(|it| it.0 != mnemonic);
        self.held.push((mnemonic, value));
        Ok(value)
    }

    /// Sends `command`, after which `mnemonic` must be on or off.
    async fn force(&mut self, command: &str, mnemonic: &'static str, on: bool) -> Result<()> {
        self.bus.send(command).await?;
        if self.hold(mnemonic).await? == f64::from(on) {
            return Ok(());
        }
        let what = format!("does not obey `{command}`. Preset it, and recall your calibration");
        Err(self.bus.error(ErrorKind::Garbled, what))
    }

    async fn show(&mut self, parameter: Parameter) -> Result<()> {
        let before = std::mem::replace(&mut self.parameter, parameter);
        self.held.retain(|it| it.0 != before.name());
        match self.model.parameters() {
            [] => self.bus.send(parameter.name()).await,
            _ => self.force(parameter.name(), parameter.name(), true).await,
        }
    }

    /// Which of `choices` is in use.
    async fn chosen(&mut self, choices: &[&'static str]) -> Result<Option<&'static str>> {
        for &choice in choices {
            if self.bus.is(choice).await? {
                return Ok(Some(choice));
            }
        }
        Ok(None)
    }

    async fn verify(&mut self, more: &[(&'static str, f64)]) -> Result<()> {
        for (mnemonic, then) in [&self.held[..], more].concat() {
            let now = self.number(mnemonic).await?;
            if (now - then).abs() > 1e-9 * then.abs() {
                let what = format!(
                    "now gives {now} for `{mnemonic}?`, which was {then}. It has restarted, or somebody else is using it"
                );
                return Err(self.bus.error(ErrorKind::Garbled, what));
            }
        }
        Ok(())
    }

    /// Returns whether the count of points has changed.
    async fn go_to(&mut self, own: Span) -> Result<bool> {
        let before = self.span.take();
        if before != Some(own) {
            let Span { start_hz, stop_hz, points } = own;
            // Each end pushes the other, so the start is given twice.
            let ends = format!("STAR {start_hz}HZ;STOP {stop_hz}HZ;STAR {start_hz}HZ");
            let start =
                self.bus.number(&format!("POIN {points};{ends};STAR"), INTERPOLATING).await?;
            let taken = [start, self.number("STOP").await?, self.number("POIN").await?];
            if ends_of(own).iter().zip(taken).any(|(asked, taken)| (asked.1 - taken).abs() > 0.5) {
                let what = format!(
                    "sweeps from {} to {} in {} points when asked for {} to {} in {points}. Check that the config's `frequency` and `sweep` are within its range",
                    Hertz(taken[0]),
                    Hertz(taken[1]),
                    taken[2],
                    Hertz(start_hz as f64),
                    Hertz(stop_hz as f64)
                );
                return Err(self.bus.error(ErrorKind::Refused, what));
            }
        }
        self.span = Some(own);
        Ok(before.is_none_or(|before| before.points != own.points))
    }

    /// `OPC?` answers when the command behind it is done.
    async fn sweep_once(&mut self, own: Span) -> Result<()> {
        // It may give 0 for a sweep time that is automatic, and a two-port calibration sweeps twice.
        let least = own.points as f64 * (1.0 / self.bandwidth.0 + 1e-3);
        let longest = Seconds(4.0 * self.number("SWET").await?.max(least).min(86_400.0));
        match self.bus.ask("OPC?;SING", longest.duration()).await? {
            done if reply::number(&done) == Some(1.0) => Ok(()),
            other => Err(self.bus.garbled("OPC?", other)),
        }
    }

    /// An overload turns the source down, and the sweep goes on with useless data.
    async fn heed_errors(&mut self) -> Result<()> {
        for text in self.bus.errors().await? {
            let (kind, advice) = match () {
                () if text.contains("OVERL") => {
                    (ErrorKind::Overload, "Lower `level` under [analyzer]")
                }
                () if text.contains("LOCK") || text.contains("NO IF") => (
                    ErrorKind::Garbled,
                    "Raise `level` under [analyzer], and check the jumper of its R input",
                ),
                () if text.contains("SYNTAX") => {
                    (ErrorKind::Garbled, "Check its cable, and that no other program is using it")
                }
                () => continue,
            };
            return Err(self
                .bus
                .error(kind, format!("reports {}. {advice}", reply::excerpt(text))));
        }
        Ok(())
    }

    async fn require_frequencies(&mut self) -> Result<()> {
        if self.number("STAR").await? >= LOWEST_HZ {
            return Ok(());
        }
        let what = "shows time, not frequency. Switch its transform off, under SYSTEM";
        Err(self.bus.error(ErrorKind::Refused, what))
    }
}

fn ends_of(span: Span) -> [(&'static str, f64); 3] {
    [("STAR", span.start_hz as f64), ("STOP", span.stop_hz as f64), ("POIN", span.points as f64)]
}

#[async_trait]
impl Sweeper for Hp {
    async fn connect(&mut self) -> Result<Identity> {
        self.span = None;
        let identity = self.bus.connect().await?;
        self.model = Model::of(&identity).ok_or_else(|| {
            let what = format!("is {identity}, which is no HP 8752, 8753, 8719, 8720 or 8722. Check `driver` and `address` under [analyzer]");
            self.bus.error(ErrorKind::Refused, what)
        })?;
        Ok(identity)
    }

    fn close(&mut self) {
        self.bus.close();
    }

    async fn save(&mut self) -> Result<Readback> {
        let mut saved = Readback::new();
        let kind = self.chosen(&SWEEP_TYPES).await?;
        // In any other kind of sweep, the start and the stop are not those of the linear one.
        let is_of_frequency = matches!(kind, Some("LINFREQ" | "LOGFREQ"));
        if is_of_frequency {
            self.require_frequencies().await?;
        }
        let numbers = &NUMBERS[if is_of_frequency { 0 } else { 2 }..];
        for &mnemonic in numbers.iter().chain(self.model.switches()).chain(&["CORR", "HOLD"]) {
            saved.insert(mnemonic.to_owned(), self.number(mnemonic).await?.to_string());
        }
        let choices = kind.into_iter().chain(self.chosen(self.model.parameters()).await?);
        saved.extend(choices.map(|choice| (choice.to_owned(), "1".to_owned())));
        Ok(saved)
    }

    /// RF stays off. Where it has no switch, nothing that could pass the ceiling is put back.
    async fn restore(&mut self, saved: &Readback) -> Result<()> {
        self.span = None;
        self.transmit(false).await?;
        let (value, is_off) = (|name: &str| reply::number(saved.get(name)?), self.model.is_late);
        let ceiling = self.settings.max_level.0;
        let is_safe = |name: &str| match name {
            "POWE" => is_off || value(name).is_some_and(|level| level <= ceiling),
            _ => is_off || !["POWS", "SLOPO", "DUAC"].contains(&name),
        };
        let is_on = |name: &&&str| value(name) == Some(1.0) && is_safe(name);
        let mut commands: Vec<_> =
            self.model.parameters().iter().filter(is_on).map(|it| it.to_string()).collect();
        let numbers = NUMBERS.iter().chain(&["STAR"]).filter(|name| is_safe(name));
        commands.extend(numbers.filter_map(|name| Some(format!("{name} {}", value(name)?))));
        commands.extend(SWEEP_TYPES.iter().filter(is_on).map(|it| it.to_string()));
        commands.extend(self.model.switches().iter().filter(is_on).map(|it| format!("{it}ON")));
        commands.push("CORR".to_owned());
        // Back at the sweep that it was made for, a calibration can be switched on again.
        if self.bus.number(&commands.join(";"), INTERPOLATING).await? == 0.0 && is_on(&&"CORR") {
            self.bus.send("CORRON").await?;
        }
        if value("HOLD") == Some(0.0) {
            self.bus.send("CONT").await?;
        }
        self.bus.number("HOLD", INTERPOLATING).await.map(drop)
    }

    async fn set_up(&mut self, _: [Hertz; 2], findings: &mut Findings) -> Result<()> {
        self.span = None;
        self.held.clear();
        self.transmit(false).await?;
        self.bus.errors().await?;
        // With uncoupled ports, the level is that of the port which the parameter drives.
        self.show(Parameter::S21).await?;
        self.force("LINFREQ", "LINFREQ", true).await?;
        self.require_frequencies().await?;
        for &switch in self.model.switches() {
            self.force(&format!("{switch}OFF"), switch, false).await?;
        }
        if self.model.has_port_levels() && !self.bus.is("PORTP").await? {
            let what = "has a level for each port, which would defeat `max_level`. Set its port power to coupled";
            return Err(self.bus.error(ErrorKind::Refused, what));
        }
        if let Some(level) = self.settings.level {
            self.bus.send(&format!("POWE {}", self.settings.allow(level)?.0)).await?;
        }
        let level = self.hold("POWE").await.map(|it| Dbm((it * 100.0).round() / 100.0))?;
        if let Some(asked) = self.settings.level.filter(|asked| (asked.0 - level.0).abs() > 0.1) {
            let what = format!(
                "gives {level} when asked for {asked}. Change `level` under [analyzer], or the analyzer's power range"
            );
            return Err(self.bus.error(ErrorKind::Refused, what));
        }
        findings.record("level", self.settings.allow(level)?);
        if let Some(bandwidth) = self.settings.bandwidth {
            self.bus.send(&format!("IFBW {}", bandwidth.0.round())).await?;
        }
        self.bandwidth = Hertz(self.hold("IFBW").await?.round().max(1.0));
        findings.record("bandwidth", self.bandwidth);
        if !self.model.is_late {
            findings.record("rf_off", "not possible");
            findings.warn("this analyzer cannot switch its source off, so it stays on after a run. Settings that could pass `max_level` are not put back");
        }
        Ok(())
    }

    fn points(&self) -> RangeInclusive<usize> {
        2..=POINTS[POINTS.len() - 1]
    }

    async fn prepare(&mut self, span: Span, findings: &mut Findings) -> Result<Vec<Hertz>> {
        let (own, was_corrected) = (self.model.sweep_for(span), self.bus.is("CORR").await?);
        self.go_to(own).await?;
        // The first reading then takes the extra sweep that a new count of points needs.
        self.span = None;
        let is_corrected = self.bus.is("CORR").await?;
        if was_corrected && !is_corrected {
            findings.warn(format!(
                "the analyzer switched its calibration off for this sweep, which has {} points. It is switched on again afterwards",
                own.points
            ));
        }
        self.is_corrected = is_corrected;
        findings.record(CALIBRATION, if is_corrected { "on" } else { "off" });
        Ok(self.model.points_for(span).map(|(_, hertz)| Hertz(hertz)).collect())
    }

    /// It is held first, since it loses its phase lock in a sweep with no source.
    async fn transmit(&mut self, on: bool) -> Result<()> {
        if on {
            // The level has passed the ceiling, and this makes sure that it is still the same.
            self.verify(&[]).await?;
        } else {
            self.bus.send("HOLD").await?;
        }
        match self.model.is_late {
            true => self.force(if on { "SOUPON" } else { "SOUPOFF" }, "SOUP", on).await,
            false => self.bus.is("HOLD").await.map(drop),
        }
    }

    fn reflects(&self, port: Port) -> bool {
        port == Port::One || self.model.parameters().contains(&"S22")
    }

    async fn select(&mut self, parameter: Parameter) -> Result<()> {
        self.show(parameter).await?;
        // A calibration that was made for S21 alone goes off with another parameter.
        if parameter == Parameter::S21 && self.is_corrected && !self.bus.is("CORR").await? {
            self.bus.number("CORRON;CORR", INTERPOLATING).await?;
        }
        Ok(())
    }

    async fn correction(&mut self, port: Port) -> Result<Correction> {
        if !self.bus.is("CORR").await? {
            return Ok(Correction::Off);
        }
        let kind = self.chosen(self.model.full_calibrations(port)).await?;
        Ok(kind.map_or(Correction::Unknown, |_| Correction::OnePort))
    }

    async fn sweep(&mut self, span: Span) -> Result<Vec<Complex64>> {
        let own = self.model.sweep_for(span);
        if self.go_to(own).await? {
            self.sweep_once(own).await?;
        }
        self.sweep_once(own).await?;
        let fields = self.bus.trace(own.points).await?;
        // These come after the fetch, so that they cover everything up to the last byte.
        self.heed_errors().await?;
        let state = (self.parameter == Parameter::S21).then(|| ("CORR", self.is_corrected.into()));
        self.verify(&[&ends_of(own)[..], state.as_slice()].concat()).await?;
        if let Some(wild) = fields.iter().find(|it| !it.is_finite() || it.norm() > LARGEST_S21) {
            return Err(self.bus.garbled("OUTPDATA", wild.to_string()));
        }
        Ok(self.model.points_for(span).map(|(at, _)| fields[at]).collect())
    }

    fn has_phase(&self) -> bool {
        true
    }

    fn has_switch(&self) -> bool {
        true
    }
}
