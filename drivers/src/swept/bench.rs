//! A bench network analyzer, or a spectrum analyzer with a tracking generator, on channel 1.
//!
//! Nothing is preset, loaded or deleted, since that would discard the user's calibration.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use num_complex::Complex64;

use super::ceiling;
use super::device::{CALIBRATION, Findings, Parameter, SweepSettings, Sweeper};
use super::fresh::{Fetcher, Request};
use super::hp;
use super::numbers::{self, ByteOrder};
use super::panel::{self, Panel};
use super::profile::{Kind, Profile};
use super::span::Span;
use super::trace;
use crate::link::Endpoint;
use crate::receiver::{Correction, Port};
use crate::scpi::text::{Command, Keyword, at_port};
use crate::scpi::{Session, reply};
use crate::units::{Decibels, Hertz, Seconds};
use crate::{ErrorKind, Identity, Readback, Result};

/// How long a change of mode may take. It loads another application.
const SWITCHING: Duration = Duration::from_secs(60);
/// How long the sweep that the user left running is taken to last.
const USERS_SWEEP: Duration = Duration::from_secs(5);
/// No analyzer sweeps for longer.
const LONGEST_SWEEP: Seconds = Seconds(16_000.0);

/// What `prepare` found out about a span.
#[derive(Clone)]
struct Prepared {
    span: Span,
    /// As the analyzer tells it, or else the least that its bandwidth allows.
    duration: Duration,
    /// The queries for its calibration and offsets, and their replies.
    watched: Vec<(String, String)>,
    corrected: bool,
}

pub(super) struct Bench {
    session: Session,
    kind: Kind,
    /// The profile that the config names.
    chosen: Option<Profile>,
    /// The profile in use, once connected.
    profile: Option<Arc<Profile>>,
    panel: Panel,
    points: RangeInclusive<usize>,
    prepared: Vec<Prepared>,
    order: ByteOrder,
    fetcher: Fetcher,
    /// The query for its RF switch, if it answers one.
    output: Option<String>,
    is_on: bool,
    /// The queries for what is only read, such as its offsets, and their replies.
    checked: Vec<(String, String)>,
    parameter: Parameter,
}

impl Bench {
    pub fn new(
        kind: Kind,
        endpoint: Endpoint,
        chosen: Option<Profile>,
        settings: SweepSettings,
    ) -> Self {
        Self {
            session: Session::new(endpoint, settings.timeout),
            kind,
            chosen,
            profile: None,
            panel: Panel::new(settings),
            points: 2..=2,
            prepared: Vec::new(),
            order: ByteOrder::default(),
            fetcher: Fetcher::default(),
            output: None,
            is_on: false,
            checked: Vec::new(),
            parameter: Parameter::S21,
        }
    }

    fn profile(&self) -> Result<Arc<Profile>> {
        self.profile
            .clone()
            .ok_or_else(|| self.session.error(ErrorKind::Disconnected, "is not connected"))
    }

    /// The reply to a header's query, if the profile has the header and this model knows it.
    async fn value(&mut self, header: Option<&str>) -> Result<Option<String>> {
        let Some(header) = header else { return Ok(None) };
        self.session.ask_optional(&format!("{header}?")).await
    }

    async fn switch_mode(&mut self, mode: &Keyword, value: &str) -> Result<()> {
        if self.value(Some(&mode.header)).await?.is_some_and(|now| reply::shows(&now, value)) {
            return Ok(());
        }
        self.session.send(&format!("{} {value}", &*mode.header)).await?;
        self.session.complete(SWITCHING).await?;
        match self.value(Some(&mode.header)).await? {
            Some(now) if !reply::shows(&now, value) => {
                let what = format!("stays in mode {now}. Check that it has the option for {value}");
                Err(self.session.error(ErrorKind::Refused, what))
            }
            _ => Ok(()),
        }
    }

    /// An offset of the display shifts every reading.
    async fn read_offset(&mut self, profile: &Profile, findings: &mut Findings) -> Result<()> {
        let header = profile.headers.display_offset.as_deref();
        let Some((header, reply)) = header.zip(self.value(header).await?) else { return Ok(()) };
        let offset = reply.split(',').next().and_then(reply::number).map(Decibels);
        findings
            .record("level_offset", offset.ok_or_else(|| self.session.garbled(header, &reply))?);
        self.checked.push((format!("{header}?"), reply));
        Ok(())
    }

    /// Selects the trace that is measured, which some settings belong to.
    async fn select_trace(&mut self, profile: &Profile) -> Result<()> {
        let Some(command) = &profile.select else { return Ok(()) };
        self.session.send(command).await
    }

    /// Defining a trace that is there already leaves an error, and so does deleting one that is not.
    async fn send_for(&mut self, port: Port, commands: &[Command]) -> Result<()> {
        for command in commands {
            self.session.send(&at_port(command, port)).await?;
        }
        self.session.send("*CLS").await
    }

    /// Moves to `span`. The sweep in hand would swallow the next trigger, so it is ended.
    async fn go_to(&mut self, profile: &Profile, span: Span) -> Result<Span> {
        let moves = !self.panel.is_at(span);
        let taken = self.panel.set_span(&mut self.session, &profile.numbers(), span).await?;
        if moves {
            if let Some(abort) = &profile.sweep.abort {
                self.session.send(abort).await?;
            }
            let slowest = self.prepared.iter().map(|prepared| prepared.duration).max();
            self.session.complete(self.longest(span, slowest.unwrap_or(USERS_SWEEP))).await?;
            // A command that this model lacks has left an error behind.
            self.session.send("*CLS").await?;
        }
        Ok(taken)
    }

    async fn duration(&mut self, profile: &Profile, span: Span) -> Result<Duration> {
        let told = self.value(profile.headers.sweep_time.as_deref()).await?;
        let least = match self.kind {
            Kind::Network => span.points as f64 / self.panel.bandwidth().0,
            Kind::Tracking => {
                (span.stop_hz - span.start_hz) as f64 / self.panel.bandwidth().0.powi(2)
            }
        };
        let told = told.as_deref().and_then(reply::number).filter(|&seconds| seconds > 0.0);
        Ok(Seconds(told.unwrap_or(least).min(LONGEST_SWEEP.0)).duration())
    }

    /// The sweep time leaves out retuning, processing and a calibration's reverse sweep.
    fn longest(&self, span: Span, duration: Duration) -> Duration {
        (3 * duration).max(self.panel.longest(span))
    }

    /// Where no command sets the count of points, a trace tells it.
    async fn count_points(&mut self, profile: &Profile) -> Result<usize> {
        let data = self.session.ask_data(&profile.sweep.trace).await?;
        let count = numbers::text(&data).map(|values| values.len() / self.width());
        count
            .filter(|&count| count >= 2)
            .ok_or_else(|| self.session.garbled(&profile.sweep.trace, data))
    }

    /// How many numbers make a point.
    fn width(&self) -> usize {
        if self.kind == Kind::Network { 2 } else { 1 }
    }

    async fn axis(&mut self, query: &str, span: Span) -> Result<Vec<Hertz>> {
        let data = self.session.ask_data(query).await?;
        for order in [ByteOrder::Little, ByteOrder::Big] {
            let values = numbers::decode(&data, span.points, order).unwrap_or_default();
            let axis: Vec<_> = values.into_iter().map(Hertz).collect();
            if span.has_axis(&axis) {
                self.order = order;
                return Ok(axis);
            }
        }
        let what = format!(
            "answered `{query}` with other frequencies than it was given. Check that channel 1 has a linear sweep of frequency"
        );
        Err(self.session.error(ErrorKind::Garbled, what))
    }
}

#[async_trait]
impl Sweeper for Bench {
    async fn connect(&mut self) -> Result<Identity> {
        self.session.syntax.errors = None;
        let identity = self.session.connect().await?;
        if hp::Model::of(&identity).is_some() {
            let what = format!(
                "is {identity}, which speaks no SCPI. Set driver = \"hp8753\" under [analyzer]"
            );
            return Err(self.session.error(ErrorKind::Refused, what));
        }
        let Some(profile) = self.chosen.clone().or_else(|| Profile::of(self.kind, &identity))
        else {
            let kind = match self.kind {
                Kind::Network => "network analyzer",
                Kind::Tracking => "analyzer with a tracking generator",
            };
            let what = format!(
                "is {identity}, which no built-in profile of a {kind} fits. Check `driver` and `address` under [analyzer], or set `model` there to {}, or `profile` to a file of your own",
                self.kind.choices()
            );
            return Err(self.session.error(ErrorKind::Refused, what));
        };
        self.profile = Some(Arc::new(profile));
        Ok(identity)
    }

    fn close(&mut self) {
        self.session.close();
    }

    /// Another mode does not know this mode's queries, so there only the mode is saved.
    async fn save(&mut self) -> Result<Readback> {
        let profile = self.profile()?;
        let mut headers = profile.changed();
        if let Some(mode) = &profile.mode {
            if self
                .value(Some(&mode.header))
                .await?
                .is_some_and(|now| !reply::shows(&now, &mode.value))
            {
                headers.clear();
            }
            headers.push(&mode.header);
        }
        self.select_trace(&profile).await?;
        let saved = panel::save(&mut self.session, &headers).await?;
        self.session.send("*CLS").await.map(|()| saved)
    }

    /// RF stays off, however the user had it.
    async fn restore(&mut self, saved: &Readback) -> Result<()> {
        let profile = self.profile()?;
        self.transmit(false).await?;
        let mut headers = profile.changed();
        headers.extend(profile.mode.as_ref().map(|mode| &*mode.header));
        // A spectrum analyzer that does not know its profile's switch has no source.
        let has_none = self.kind == Kind::Tracking && profile.headers.output.is_some();
        if self.output.is_none() && !has_none {
            let now = self.value(Some(&profile.headers.level)).await?;
            let left = ceiling::not_put_back(&profile, &self.panel, saved, now.as_deref());
            headers.retain(|header| !left.contains(header));
        }
        self.select_trace(&profile).await?;
        // Selecting a source or a mode can switch RF on. The first is done while the level is ours.
        let (first, rest) = headers.split_at(usize::from(profile.tracking.is_some()));
        for part in [first, rest].into_iter().filter(|part| !part.is_empty()) {
            panel::restore(&mut self.session, part, saved).await?;
            self.transmit(false).await?;
        }
        // This waits for it all to arrive. `*OPC?` could wait for ever, for a sweep or a trigger.
        self.session.send("*CLS").await?;
        self.session.catch_up().await.map(drop)
    }

    async fn set_up(&mut self, _: [Hertz; 2], findings: &mut Findings) -> Result<()> {
        let profile = self.profile()?;
        self.prepared.clear();
        self.parameter = Parameter::S21;
        self.fetcher.lose_track();
        if let Some(mode) = &profile.mode {
            self.switch_mode(mode, &mode.value).await?;
        }
        self.transmit(false).await?;

        self.select_trace(&profile).await?;
        for command in &profile.prepare {
            self.session.send(command).await?;
        }
        self.session.send("*CLS").await?;
        if let Some(query) = &profile.errors {
            let entry = self.session.ask_optional(query).await?;
            self.session.syntax.errors =
                entry.as_deref().and_then(reply::error_code).map(|_| query.to_string());
        }
        self.panel.clear();
        for Keyword { name, header, value } in profile.fixed.iter().chain(&profile.source) {
            self.panel.fix(&mut self.session, name, header, value).await?;
        }
        self.panel.neutralise(&mut self.session, &profile.neutral).await?;
        // Some models know these commands only in the mode that they are in by now.
        self.transmit(false).await?;
        self.checked = ceiling::check(&mut self.session, &profile).await?;
        self.read_offset(&profile, findings).await?;
        self.panel.set_levels(&mut self.session, &profile.numbers(), findings).await?;
        self.panel.limit_ports(&mut self.session, &profile.headers.port_level).await?;
        if let Some(Keyword { name, header, value }) = &profile.tracking {
            self.panel.fix(&mut self.session, name, header, value).await?;
            self.transmit(false).await?;
        }
        self.points = match profile.sweep.points {
            Some([fewest, most]) => fewest.into()..=most.into(),
            None => self.count_points(&profile).await.map(|count| count..=count)?,
        };
        let stage = if profile.experimental { " (experimental)" } else { "" };
        findings.record("profile", format!("{}{stage}", profile.name));
        if self.output.is_none() {
            findings.record("rf_off", "not confirmed");
            findings.warn("this analyzer does not confirm that it switches its source off, so take it to be on after a run. Settings that could pass `max_level` are not put back");
        }
        Ok(())
    }

    fn points(&self) -> RangeInclusive<usize> {
        self.points.clone()
    }

    async fn prepare(&mut self, span: Span, findings: &mut Findings) -> Result<Vec<Hertz>> {
        let profile = self.profile()?;
        let header = profile.headers.calibration.as_deref();
        let is_on =
            |state: &Option<String>| state.as_ref().is_some_and(|it| !reply::shows(it, "OFF"));
        let before = self.value(header).await?;
        let taken = self.go_to(&profile, span).await?;
        let state = self.value(header).await?;
        let corrected = is_on(&state);
        if is_on(&before) && !corrected {
            findings.warn("the analyzer switched its calibration off for this sweep. To use one, calibrate with the config's frequencies and points");
        }
        let shown = state.as_ref().map_or("unknown", |_| if corrected { "on" } else { "off" });
        let is_mixed = findings.readback.get(CALIBRATION).is_some_and(|other| other != shown);
        findings.record(CALIBRATION, if is_mixed { "on for a part" } else { shown });
        let watched = header.map(|header| format!("{header}?")).into_iter().zip(state);
        let watched = watched.chain(self.checked.iter().cloned()).collect();
        let duration = self.duration(&profile, span).await?;
        self.prepared.push(Prepared { span, duration, watched, corrected });
        self.session.send("*CLS").await?;
        match &profile.sweep.axis {
            Some(query) => self.axis(query, span).await,
            None => Ok(taken.axis()),
        }
    }

    async fn transmit(&mut self, on: bool) -> Result<()> {
        let profile = self.profile()?;
        let Some(header) = profile.headers.output.as_deref() else { return Ok(()) };
        if on {
            // The level has passed the ceiling, and this makes sure that it is still the same.
            self.panel.verify(&mut self.session, &self.checked).await?;
        }
        let state = if on { "ON" } else { "OFF" };
        self.session.send(&format!("{header} {state}")).await?;
        let now = self.value(Some(header)).await?;
        (self.output, self.is_on) = (now.as_ref().map(|_| format!("{header}?")), on);
        match now {
            Some(now) if reply::shows(&now, state) => Ok(()),
            Some(now) => Err(self.session.garbled(&format!("{header}?"), now)),
            None if self.kind == Kind::Tracking && on => {
                let what = "has no tracking generator. Add a [generator] to the config, or leave `sweep` out";
                Err(self.session.error(ErrorKind::Refused, what))
            }
            None => self.session.send("*CLS").await,
        }
    }

    fn reflects(&self, _: Port) -> bool {
        self.kind == Kind::Network
            && self.profile.as_ref().is_some_and(|it| it.reflection.is_some())
    }

    async fn select(&mut self, parameter: Parameter) -> Result<()> {
        let profile = self.profile()?;
        let Some((reflection, s21)) = profile.reflecting() else { return Ok(()) };
        // Its buffer holds the other parameter, so a trace that differs need not be a new one.
        self.fetcher.lose_track();
        match (std::mem::replace(&mut self.parameter, parameter), parameter) {
            (_, Parameter::Reflection(port)) => {
                self.send_for(port, &reflection.prepare).await?;
                self.panel.change(&mut self.session, s21, &at_port(&reflection.value, port)).await
            }
            (Parameter::Reflection(port), Parameter::S21) => {
                self.panel.change(&mut self.session, s21, &s21.value).await?;
                self.send_for(port, &reflection.finish).await
            }
            (Parameter::S21, Parameter::S21) => Ok(()),
        }
    }

    async fn correction(&mut self, port: Port) -> Result<Correction> {
        let profile = self.profile()?;
        let state = self.value(profile.headers.calibration.as_deref()).await?;
        let mut is_full = false;
        if let Some((reflection, query)) =
            profile.reflection.as_ref().and_then(|it| Some((it, it.kind.as_ref()?)))
            && let Some(kind) = self.session.ask_optional(&at_port(query, port)).await?
        {
            let plain = |text: &str| text.replace([' ', '"', '\'', '+'], "").to_ascii_uppercase();
            let fits = |full: &str| plain(&kind).starts_with(&plain(&at_port(full, port)));
            is_full = reflection.full.iter().any(|full| fits(full));
        }
        self.session.send("*CLS").await?;
        Ok(match state {
            Some(state) if reply::shows(&state, "OFF") => Correction::Off,
            Some(_) if is_full => Correction::OnePort,
            _ => Correction::Unknown,
        })
    }

    async fn sweep(&mut self, span: Span) -> Result<Vec<Complex64>> {
        let profile = self.profile()?;
        let prepared = self.prepared.iter().find(|prepared| prepared.span == span).cloned();
        let Prepared { duration, mut watched, corrected, .. } = prepared
            .ok_or_else(|| self.session.error(ErrorKind::Garbled, "has not been set up"))?;
        self.go_to(&profile, span).await?;
        let mut query = profile.sweep.trace.to_string();
        if let (Parameter::Reflection(port), Some(own)) = (self.parameter, &profile.reflection) {
            query = own.trace.as_ref().map_or(query, |trace| at_port(trace, port));
            // Whether it corrects may go by the trace.
            watched.clone_from(&self.checked);
        }
        let request = Request {
            trigger: &profile.sweep.start,
            query: &query,
            count: span.points * self.width(),
            order: self.order,
            shortest: duration,
            longest: self.longest(span, duration),
        };
        let values = self.fetcher.fetch(&mut self.session, &request).await?;
        // This comes after the fetch, so that it covers everything up to the last byte.
        self.panel.verify(&mut self.session, &watched).await?;
        if let Some(query) = self.output.clone() {
            let now = self.session.ask(&query, Duration::ZERO).await?;
            if reply::shows(&now, "ON") != self.is_on {
                let what =
                    "has had its source switched. It has restarted, or somebody else is using it";
                return Err(self.session.error(ErrorKind::Garbled, what));
            }
        }
        // A normalised trace has another scale.
        let top = self.panel.reference_level().filter(|_| !corrected);
        trace::fields(&self.session, self.kind, &values, top)
    }

    fn has_switch(&self) -> bool {
        true
    }

    fn has_phase(&self) -> bool {
        self.kind == Kind::Network
    }
}
