//! The LibreVNA, through the server in its PC program. That is not standard SCPI: it has no error
//! queue, answers each query on a line of its own, and lets later commands overtake `*OPC?`.

use std::ops::RangeInclusive;
use std::time::Duration;

use async_trait::async_trait;
use num_complex::Complex64;

use super::device::{CALIBRATION, Findings, LARGEST_S21, Parameter, SweepSettings, Sweeper};
use super::panel::{self, Panel};
use super::span::Span;
use crate::clock::{Instant, sleep};
use crate::link::Endpoint;
use crate::receiver::{Correction, Port};
use crate::scpi::{Session, reply};
use crate::units::{Hertz, Seconds};
use crate::{Error, ErrorKind, Identity, Readback, Result};

const HEADERS: panel::Headers = panel::Headers {
    start: "VNA:FREQ:START",
    stop: "VNA:FREQ:STOP",
    points: Some("VNA:ACQ:POINTS"),
    bandwidth: "VNA:ACQ:IFBW",
    level: "VNA:STIM:LVL",
    attenuation: None,
    reference_level: None,
};
/// Name, header and value. Older programs lack the dwell time, and 1.6.0 the spacing, where a wrong
/// one shows in the axis.
const FIXED: [(&str, &str, &str); 5] = [
    // A single sweep ends with the device idle, which clears its flags before they can be read.
    ("single", SINGLE, "FALSE"),
    ("sweep", "VNA:SWEEP", "FREQUENCY"),
    ("spacing", "VNA:SWEEPTYPE", "LIN"),
    ("averages", "VNA:ACQ:AVG", "1"),
    ("dwell", "VNA:ACQ:DWELL", "0"),
];
const SINGLE: &str = "VNA:ACQ:SINGLE";
const STOP: &str = "VNA:ACQ:STOP";
const MODE: &str = "DEV:MODE";
/// Mode, header and value for off. These sources run whenever their tab is in front.
const OTHER_SOURCES: [(&str, &str, &str); 2] =
    [("GEN", "GEN:PORT", "0"), ("SA", "SA:TRACK:EN", "FALSE")];
/// No command tells of the math on a trace, such as a time gate. A new trace has none.
const OWN_TRACE: &str = "QUIETZONE";
/// The queries of the device's flags, and what each means.
const FLAGS: [(&str, ErrorKind, &str); 3] = [
    ("DEV:STA:ADCOVER?", ErrorKind::Overload, "is overloaded. Lower `level` under [analyzer]"),
    (
        "DEV:STA:UNLO?",
        ErrorKind::Garbled,
        "has an oscillator that is not locked. Check its reference input, `frequency` and `sweep`",
    ),
    (
        "DEV:STA:UNLEV?",
        ErrorKind::Refused,
        "cannot reach its level. Set a `level` under [analyzer] that is further from its limits, such as -10 dBm",
    ),
];
/// The device sends its flags after the last point of a sweep, and they get this long to arrive.
const FLAGS_DELAY: Duration = Duration::from_millis(10);
const CALIBRATION_QUERY: &str = "VNA:CAL:ACTIVE?";
/// The kinds of calibration that hold all three terms of each port that they name, as in `SOLT_12`.
const FULL_CALIBRATIONS: [&str; 4] = ["OSL", "SOLT", "SOLTwithoutRxMatch", "TRL"];
const NOT_CONNECTED: &str = "Not connected";
/// What the device itself holds. Only newer programs cut longer sweeps into segments.
const MOST_POINTS: usize = 4501;
const POLL: Duration = Duration::from_millis(2);
/// How often the program is asked whether it has found the device.
const CONNECT_POLL: Duration = Duration::from_millis(100);

pub(super) struct LibreVna {
    session: Session,
    panel: Panel,
    /// The name of the trace that shows the selected parameter.
    trace: String,
    /// Queries that tell what that trace holds, and their replies.
    watched: Vec<(String, String)>,
    /// As the program named it when it was set up.
    calibration: String,
}

impl LibreVna {
    pub fn new(endpoint: Endpoint, settings: SweepSettings) -> Self {
        let session = Session::new(endpoint, settings.timeout);
        let (trace, watched, calibration) = Default::default();
        Self { session, panel: Panel::new(settings), trace, watched, calibration }
    }

    async fn device(&mut self) -> Result<String> {
        let deadline = self.session.deadline(Duration::ZERO);
        let mut serial = self.session.ask("DEV:CONN?", Duration::ZERO).await?;
        if serial == NOT_CONNECTED {
            self.session.send("DEV:CONN").await?;
        }
        while serial == NOT_CONNECTED {
            if Instant::now() > deadline {
                let what = "is the LibreVNA program, but it finds no device. Check the USB cable";
                return Err(self.session.error(ErrorKind::Disconnected, what));
            }
            sleep(CONNECT_POLL).await;
            serial = self.session.ask("DEV:CONN?", Duration::ZERO).await?;
        }
        Ok(serial)
    }

    async fn is_true(&mut self, query: &str) -> Result<bool> {
        match self.session.ask(query, Duration::ZERO).await?.as_str() {
            "TRUE" => Ok(true),
            "FALSE" => Ok(false),
            other => Err(self.session.garbled(query, other)),
        }
    }

    /// Switches off the source that the tab of `mode` has for itself, if any.
    async fn silence_tab(&mut self, mode: &str) -> Result<()> {
        for (_, header, off) in OTHER_SOURCES.into_iter().filter(|source| source.0 == mode) {
            self.session.send(&format!("{header} {off}")).await?;
            let query = format!("{header}?");
            let reply = self.session.ask(&query, Duration::ZERO).await?;
            if reply != off {
                return Err(self.session.garbled(&query, reply));
            }
        }
        Ok(())
    }

    async fn trace_names(&mut self) -> Result<Vec<String>> {
        let list = self.session.ask_optional("VNA:TRAC:LIST?").await?.unwrap_or_default();
        Ok(list.split(',').filter(|name| !name.contains([' ', ';'])).map(str::to_owned).collect())
    }

    async fn add_trace(&mut self, parameter: Parameter) -> Result<()> {
        self.session.send(&format!("VNA:TRAC:DEL {OWN_TRACE}")).await?;
        // Version 1.6.0 deletes none.
        if !self.trace_names().await?.iter().any(|name| name == OWN_TRACE) {
            self.session.send(&format!("VNA:TRAC:NEW {OWN_TRACE}")).await?;
        }
        self.session.send(&format!("VNA:TRAC:PARAM {OWN_TRACE} {parameter}")).await
    }

    /// A trace's name says nothing of what it holds.
    async fn find_trace(&mut self, parameter: Parameter) -> Result<()> {
        let mut names = self.trace_names().await?;
        names.sort_by_key(|name| (name != OWN_TRACE, name != parameter.name()));
        for name in names {
            let (mut watched, mut is_live) = (Vec::new(), true);
            for (what, wanted) in [
                ("PARAM", parameter.name()),
                ("PAUSED", "FALSE"),
                ("TYPE", "Overwrite"),
                ("DEEMB:ACT", "FALSE"),
            ] {
                let query = format!("VNA:TRAC:{what}? {name}");
                match self.session.ask_optional(&query).await? {
                    Some(reply) if reply.eq_ignore_ascii_case(wanted) => {
                        watched.push((query, reply))
                    }
                    // No new trace is de-embedded, so this only watches for a change.
                    None if what == "DEEMB:ACT" => {}
                    _ => is_live = false,
                }
            }
            if is_live {
                watched.push((CALIBRATION_QUERY.to_owned(), self.calibration.clone()));
                (self.trace, self.watched) = (name, watched);
                return Ok(());
            }
        }
        let what = format!(
            "has no live trace of {parameter}. In the LibreVNA program, add one that is not paused, de-embedded or a hold, with no space in its name"
        );
        Err(self.session.error(ErrorKind::Refused, what))
    }

    /// The first flag that is raised. Only a device that is still sweeping has them.
    async fn flag(&mut self) -> Result<Option<Error>> {
        sleep(FLAGS_DELAY).await;
        for (query, kind, what) in FLAGS {
            if self.is_true(query).await? {
                return Ok(Some(self.session.error(kind, what)));
            }
        }
        Ok(None)
    }

    /// The trace, once the sweep has ended and all of it is there.
    async fn finished(&mut self, span: Span) -> Result<Option<Vec<Complex64>>> {
        if !self.is_true("VNA:ACQ:FIN?").await? {
            return Ok(None);
        }
        let query = format!("VNA:TRAC:DATA? {}", self.trace);
        let line = self.session.ask(&query, Duration::ZERO).await?;
        let (axis, values) = trace(&line).ok_or_else(|| self.session.garbled(&query, &line))?;
        if axis.len() < span.points {
            return Ok(None);
        }
        if !span.has_axis(&axis) {
            let what = "sweeps other frequencies than it was given. Check that its sweep is linear";
            return Err(self.session.error(ErrorKind::Garbled, what));
        }
        if values.iter().any(|value| value.norm() > LARGEST_S21) {
            let what = "gives a reading that is out of range. Calibrate it again, or lower `level` under [analyzer]";
            return Err(self.session.error(ErrorKind::Overload, what));
        }
        Ok(Some(values))
    }
}

/// Reads `[Hz,re,im],[Hz,re,im]`.
fn trace(line: &str) -> Option<(Vec<Hertz>, Vec<Complex64>)> {
    if line == "EMPTY" {
        return Some(Default::default());
    }
    let point = |text: &str| match reply::numbers(text.as_bytes())?[..] {
        [hertz, re, im] => Some((Hertz(hertz), Complex64::new(re, im))),
        _ => None,
    };
    line.strip_prefix('[')?.strip_suffix(']')?.split("],[").map(point).collect()
}

/// Up to 1.5.1 every command gets a reply, and nothing waits for a sweep.
fn is_recent(firmware: &str) -> bool {
    let mut numbers = firmware.split(|c: char| !c.is_ascii_digit()).flat_map(str::parse::<u32>);
    (numbers.next(), numbers.next()) >= (Some(1), Some(6))
}

/// What a run changes, in the order in which to put it back.
fn changed() -> Vec<&'static str> {
    [FIXED.map(|(_, header, _)| header).to_vec(), HEADERS.all(), vec![MODE]].concat()
}

#[async_trait]
impl Sweeper for LibreVna {
    async fn connect(&mut self) -> Result<Identity> {
        let identity = self.session.connect().await?;
        let what = if !identity.model.starts_with("LibreVNA") {
            format!(
                "is {identity}, not the LibreVNA program. Check `driver` and `address` under [analyzer]"
            )
        } else if !is_recent(&identity.firmware) {
            format!(
                "is version {} of the LibreVNA program. Update it to 1.6 or later",
                identity.firmware
            )
        } else {
            let serial = self.device().await?;
            if identity.serial == NOT_CONNECTED {
                // Its identity has changed with that, and the session knows its replies by it.
                self.session.connect().await?;
            }
            return Ok(Identity { model: "LibreVNA".to_owned(), serial, ..identity });
        };
        Err(self.session.error(ErrorKind::Refused, what))
    }

    fn close(&mut self) {
        self.session.close();
    }

    async fn save(&mut self) -> Result<Readback> {
        panel::save(&mut self.session, &changed()).await
    }

    async fn restore(&mut self, saved: &Readback) -> Result<()> {
        // Single mode starts a sweep, which must end before it has the user's level or power sweep.
        panel::restore(&mut self.session, &[SINGLE], saved).await?;
        self.session.send(STOP).await?;
        self.session.send(&format!("VNA:TRAC:DEL {OWN_TRACE}")).await?;
        self.silence_tab(saved.get(MODE).map_or("", String::as_str)).await?;
        panel::restore(&mut self.session, &changed(), saved).await?;
        self.transmit(false).await
    }

    async fn set_up(&mut self, _: [Hertz; 2], findings: &mut Findings) -> Result<()> {
        // Or its tab would take up the user's sweep as it comes to the front.
        self.session.send(STOP).await?;
        self.session.send(&format!("{MODE} VNA")).await?;
        self.panel.clear();
        self.panel.set_levels(&mut self.session, &HEADERS, findings).await?;
        for (name, header, value) in FIXED {
            self.panel.fix(&mut self.session, name, header, value).await?;
        }
        let calibration = self.session.ask(CALIBRATION_QUERY, Duration::ZERO).await?;
        findings.record(CALIBRATION, if calibration == "None" { "off" } else { &calibration });
        self.calibration = calibration;
        self.select(Parameter::S21).await?;
        if self.trace != OWN_TRACE {
            findings.warn(format!("the LibreVNA program gave no new trace, so its trace {} is read. Make sure that this has no time gate or other math", self.trace));
        }
        Ok(())
    }

    fn points(&self) -> RangeInclusive<usize> {
        2..=MOST_POINTS
    }

    async fn prepare(&mut self, span: Span, _: &mut Findings) -> Result<Vec<Hertz>> {
        let taken = self.panel.set_span(&mut self.session, &HEADERS, span).await?;
        self.transmit(false).await?;
        Ok(taken.axis())
    }

    /// Each sweep switches it on.
    async fn transmit(&mut self, on: bool) -> Result<()> {
        if !on {
            self.session.send(STOP).await?;
            let mode = self.session.ask(&format!("{MODE}?"), Duration::ZERO).await?;
            self.silence_tab(&mode).await?;
        }
        Ok(())
    }

    fn reflects(&self, _: Port) -> bool {
        true
    }

    async fn select(&mut self, parameter: Parameter) -> Result<()> {
        self.add_trace(parameter).await?;
        self.find_trace(parameter).await
    }

    /// It does not tell for which frequencies: beyond them, it goes on with the terms of their ends.
    async fn correction(&mut self, port: Port) -> Result<Correction> {
        Ok(match self.calibration.split_once('_') {
            None if self.calibration == "None" => Correction::Off,
            Some((_, ports)) if !ports.contains(&port.to_string()) => Correction::Off,
            Some((kind, _)) if FULL_CALIBRATIONS.contains(&kind) => Correction::OnePort,
            _ => Correction::Unknown,
        })
    }

    async fn sweep(&mut self, span: Span) -> Result<Vec<Complex64>> {
        self.panel.set_span(&mut self.session, &HEADERS, span).await?;
        // This clears the traces, so all that they then hold was measured after it.
        self.session.send("VNA:ACQ:RUN").await?;
        let deadline = self.session.deadline(self.panel.longest(span));
        // The old trace may count as finished for a moment, but no sweep is quicker than this.
        sleep(Seconds(span.points as f64 / self.panel.bandwidth().0).duration()).await;
        let values = loop {
            match self.finished(span).await? {
                Some(values) => break values,
                None if Instant::now() < deadline => sleep(POLL).await,
                None => {
                    let what = "did not finish its sweep in time. Check the LibreVNA's USB cable, or raise `timeout` under [analyzer]";
                    return Err(self.session.error(ErrorKind::Timeout, what));
                }
            }
        };
        let flag = self.flag().await?;
        self.transmit(false).await?;
        self.panel.verify(&mut self.session, &self.watched).await?;
        flag.map_or(Ok(values), Err)
    }

    fn has_switch(&self) -> bool {
        true
    }

    fn has_phase(&self) -> bool {
        true
    }
}
