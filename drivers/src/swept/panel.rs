//! The settings of an analyzer that sweeps under SCPI: written, read back, watched and restored.

use std::collections::BTreeMap;
use std::time::Duration;

use super::device::{Findings, SweepSettings};
use super::span::Span;
use crate::scpi::reply::{self, excerpt};
use crate::scpi::text::{self, Header, Keyword};
use crate::scpi::{Session, Setting, Settings};
use crate::units::{Dbm, Decibels, Hertz, Seconds};
use crate::{ErrorKind, Readback, Result};

/// Bandwidths come in steps of 1, 3, 10, so the nearest may be this many times off.
const BANDWIDTH_STEP: f64 = 3.4;
/// Retuning and settling take less than this for each point.
const POINT_OVERHEAD: Seconds = Seconds(2e-3);
/// A full calibration sweeps in both directions, and a filter settles in about twice its period.
const PERIODS_PER_POINT: f64 = 4.0;
const OUT_OF_RANGE: &str = "Check that `frequency` and `sweep` are within this analyzer's range";

/// The headers of the numbers that every such analyzer has.
#[derive(Clone, Copy)]
pub(super) struct Headers<'a> {
    pub start: &'a str,
    pub stop: &'a str,
    /// `None` where the count is fixed.
    pub points: Option<&'a str>,
    pub bandwidth: &'a str,
    pub level: &'a str,
    pub attenuation: Option<&'a str>,
    pub reference_level: Option<&'a str>,
}

impl<'a> Headers<'a> {
    /// In the order in which to restore them. The stop comes twice, as in `write_span`.
    pub fn all(self) -> Vec<&'a str> {
        let mut all = vec![self.stop, self.start, self.stop, self.bandwidth, self.level];
        all.extend([self.points, self.attenuation, self.reference_level].into_iter().flatten());
        all
    }
}

pub(super) struct Panel {
    wanted: SweepSettings,
    /// Numbers as first read back, so that an analyzer that restarts does not go on with others.
    kept: BTreeMap<&'static str, f64>,
    /// All that is set, but for the span.
    settings: Settings,
    span: Option<(Span, Settings)>,
}

impl Panel {
    pub fn new(wanted: SweepSettings) -> Self {
        Self { wanted, kept: BTreeMap::new(), settings: Settings::default(), span: None }
    }

    pub fn bandwidth(&self) -> Hertz {
        Hertz(self.kept.get("bandwidth").map_or(1.0, |hertz| hertz.max(1.0)))
    }

    pub fn reference_level(&self) -> Option<Dbm> {
        self.kept.get("reference_level").copied().map(Dbm)
    }

    /// How long a sweep may take, for all that the bandwidth tells.
    pub fn longest(&self, span: Span) -> Duration {
        let point = POINT_OVERHEAD.0 + PERIODS_PER_POINT / self.bandwidth().0;
        Seconds(span.points as f64 * point).duration()
    }

    /// Forgets what is set.
    pub fn clear(&mut self) {
        (self.settings, self.span) = (Settings::default(), None);
    }

    /// Sets the source's level, the bandwidth and the input's levels.
    pub async fn set_levels(
        &mut self,
        session: &mut Session,
        headers: &Headers<'_>,
        findings: &mut Findings,
    ) -> Result<()> {
        let wanted = &self.wanted;
        let value = |name: &str, given: Option<f64>| given.or(self.kept.get(name).copied());
        let near = |name, header, show: fn(f64) -> String, given, tolerance| {
            let setting = Setting::number(name, header, show).vital();
            match value(name, given) {
                Some(value) => setting.near(value, tolerance),
                None => setting,
            }
        };
        let level = wanted.level.map(|level| wanted.allow(level)).transpose()?;
        let level = near("level", headers.level, dbm, level.map(|it| it.0), 0.5);
        let mut bandwidth = Setting::number("bandwidth", headers.bandwidth, hertz).vital();
        if let Some(hertz) = value("bandwidth", wanted.bandwidth.map(|it| it.0)) {
            bandwidth = bandwidth.to(hertz).within(hertz / BANDWIDTH_STEP..=hertz * BANDWIDTH_STEP);
        }
        let mut all = vec![
            level.or_else("Check `level` under [analyzer]"),
            bandwidth.or_else("Check `bandwidth` under [analyzer]"),
        ];
        // Attenuation goes first, as it limits the reference level.
        all.extend(headers.attenuation.map(|header| {
            let decibels: fn(f64) -> String = |value| Decibels(value).to_string();
            near("attenuation", header, decibels, wanted.attenuation.map(|it| it.0), 5.0)
                .or_else("Check `attenuation` under [analyzer]")
        }));
        all.extend(headers.reference_level.map(|header| {
            near("reference_level", header, dbm, wanted.reference_level.map(|it| it.0), 1.0)
                .or_else("Check `reference_level` under [analyzer]")
        }));
        let settings = Settings::apply(session, all).await?;
        wanted.allow(Dbm(settings.number("level").unwrap_or(f64::INFINITY)))?;
        // A bandwidth that follows the span would change with it, until it is written.
        if let Some(hertz) = settings.number("bandwidth") {
            session.send(&format!("{} {hertz}", headers.bandwidth)).await?;
        }
        for name in ["level", "bandwidth", "attenuation", "reference_level"] {
            self.kept.extend(settings.number(name).map(|value| (name, value)));
        }
        findings.readback.extend(settings.readback());
        self.settings.extend(settings);
        Ok(())
    }

    /// Sets a keyword, written as manuals do. It is watched if this model answers its query.
    pub async fn fix(
        &mut self,
        session: &mut Session,
        name: &str,
        header: &str,
        value: &str,
    ) -> Result<()> {
        let command = text::command(header, value);
        if session.ask_optional(&format!("{header}?")).await?.is_none() {
            return session.send(&command).await;
        }
        let setting = Setting::keyword(name, header, value).by(command).vital();
        self.settings.extend(Settings::apply(session, vec![setting]).await?);
        Ok(())
    }

    /// Gives another value to a keyword that has been fixed.
    pub async fn change(
        &mut self,
        session: &mut Session,
        keyword: &Keyword,
        value: &str,
    ) -> Result<()> {
        self.settings.forget(&keyword.name);
        self.fix(session, &keyword.name, &keyword.header, value).await
    }

    /// Sets and watches those of `keywords` that this model has, and makes sure that all so far
    /// hold together.
    pub async fn neutralise(&mut self, session: &mut Session, keywords: &[Keyword]) -> Result<()> {
        let mut known = Vec::new();
        for Keyword { name, header, value } in keywords {
            known.extend(Setting::neutral(session, name, header, value).await?.map(Setting::vital));
        }
        self.settings.extend(Settings::apply(session, known).await?);
        self.settings.confirm(session).await
    }

    /// Brings each port that this model has down to the level, and watches it. A calibration
    /// drives the other ports too.
    pub async fn limit_ports(&mut self, session: &mut Session, headers: &[Header]) -> Result<()> {
        let ceiling = self.wanted.max_level.0;
        let level = self.kept.get("level").copied().unwrap_or(ceiling);
        let mut ports = Vec::new();
        for header in headers {
            let now = session.ask_optional(&format!("{}?", &**header)).await?;
            let Some(now) = now.as_deref().and_then(reply::number) else { continue };
            let port = Setting::number("port_level", header, dbm).within(f64::MIN..=ceiling);
            let port = port.or_else("Check `level` and `max_level` under [analyzer]").vital();
            ports.push(if now > level { port.to(level) } else { port });
        }
        self.settings.extend(Settings::apply(session, ports).await?);
        Ok(())
    }

    /// Whether a level, as the analyzer gave it, is within the ceiling.
    pub fn allows(&self, level: &str) -> bool {
        reply::number(level).is_some_and(|level| self.wanted.allow(Dbm(level)).is_ok())
    }

    /// Whether it stands at `span` already.
    pub fn is_at(&self, span: Span) -> bool {
        self.span.as_ref().is_some_and(|(own, _)| *own == span)
    }

    /// Sets `span`, and returns it as it read back.
    pub async fn set_span(
        &mut self,
        session: &mut Session,
        headers: &Headers<'_>,
        span: Span,
    ) -> Result<Span> {
        let settings = match self.span.take() {
            Some((own, settings)) if own == span => settings,
            _ => write_span(session, headers, span).await?,
        };
        let end = |name, wanted: u64| settings.number(name).map_or(wanted, |it| it.round() as u64);
        let start_hz = end("start", span.start_hz);
        let taken = Span { start_hz, stop_hz: end("stop", span.stop_hz).max(start_hz), ..span };
        self.span = Some((span, settings));
        Ok(taken)
    }

    /// Fails if a setting has changed, or a query of `watched` no longer has its reply.
    pub async fn verify(
        &mut self,
        session: &mut Session,
        watched: &[(String, String)],
    ) -> Result<()> {
        self.settings.verify(session, &[]).await?;
        if let Some((_, settings)) = &mut self.span {
            settings.verify(session, &[]).await?;
        }
        for (query, before) in watched {
            let now = session.ask(query, Duration::ZERO).await?;
            if now != *before {
                let what = format!(
                    "answered `{query}` with `{before}`, and now with {}. It has restarted, or somebody else is using it",
                    excerpt(now)
                );
                return Err(session.error(ErrorKind::Garbled, what));
            }
        }
        Ok(())
    }
}

/// Writes only what differs, since a write may switch the user's calibration off.
async fn write_span(session: &mut Session, headers: &Headers<'_>, span: Span) -> Result<Settings> {
    let mut numbers = vec![
        ("start", headers.start, span.start_hz as f64, OUT_OF_RANGE),
        ("stop", headers.stop, span.stop_hz as f64, OUT_OF_RANGE),
    ];
    let too_many = "Check that the profile suits this model";
    numbers.extend(headers.points.map(|header| ("points", header, span.points as f64, too_many)));
    // The stop goes both first and last, or the old range could hold either end back.
    for &(_, header, value, _) in [&numbers[1]].into_iter().chain(&numbers) {
        let now = session.ask(&format!("{header}?"), Duration::ZERO).await?;
        if reply::number(&now) != Some(value) {
            session.send(&format!("{header} {value}")).await?;
        }
    }
    let watch = |(name, header, value, advice): (&str, &str, f64, &'static str)| {
        // Some analyzers reply with seven digits only.
        let tolerance = 0.5 + value * 5e-7;
        let show: fn(f64) -> String =
            if name == "points" { |count| count.to_string() } else { hertz };
        let setting = Setting::number(name, header, show);
        setting.within(value - tolerance..=value + tolerance).or_else(advice).vital()
    };
    Settings::apply(session, numbers.into_iter().map(watch).collect()).await
}

fn dbm(value: f64) -> String {
    Dbm(value).to_string()
}

fn hertz(value: f64) -> String {
    Hertz(value).to_string()
}

/// Whether a value can be sent back, and cannot smuggle a command onto the wire.
fn is_plain(value: &str) -> bool {
    let is_plain = |byte: u8| (b' '..=b'~').contains(&byte) && !b";?".contains(&byte);
    (1..100).contains(&value.len()) && value.bytes().all(is_plain)
}

/// The values of those of `headers` that this model has.
pub(super) async fn save(session: &mut Session, headers: &[&str]) -> Result<Readback> {
    let mut saved = Readback::new();
    for &header in headers {
        let value = session.ask_optional(&format!("{header}?")).await?;
        saved.extend(value.filter(|value| is_plain(value)).map(|value| (header.to_owned(), value)));
    }
    Ok(saved)
}

/// Puts back those of `headers` that have changed.
pub(super) async fn restore(
    session: &mut Session,
    headers: &[&str],
    saved: &Readback,
) -> Result<()> {
    for &header in headers {
        let Some(value) = saved.get(header).filter(|value| is_plain(value)) else { continue };
        if session.ask_optional(&format!("{header}?")).await?.as_ref() != Some(value) {
            session.send(&format!("{header} {value}")).await?;
        }
    }
    Ok(())
}
