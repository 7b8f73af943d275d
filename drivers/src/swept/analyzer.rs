//! Any device that sweeps, as a receiver.

use async_trait::async_trait;
use num_complex::Complex64;

use super::device::{Findings, Parameter, Sweeper};
use super::span::{Segment, segments};
use crate::receiver::{Correction, Output, Pace, Port, Reading, Receiver, Reflection, Setup};
use crate::units::{Dbm, Degrees, Hertz};
use crate::{Error, ErrorKind, Identity, Readback, Result};

/// How many connections are tried in order to switch RF off.
const ATTEMPTS: usize = 3;

pub(super) struct Analyzer {
    device: Box<dyn Sweeper>,
    pace: Pace,
    output: Output,
    /// Who answered `connect`. `None` before that and after `disconnect`.
    identity: Option<Identity>,
    /// Whether the last operation ended well. If not, a reply may still be on its way.
    in_step: bool,
    /// `None` unless the device is known to be set up. That is the caller's to do again, as it has
    /// to know whether the calibration is still the same.
    segments: Option<Vec<Segment>>,
}

impl Analyzer {
    pub fn new(device: Box<dyn Sweeper>, pace: Pace, output: Output) -> Self {
        Self { device, pace, output, identity: None, in_step: false, segments: None }
    }

    /// Starts an operation, on a new connection to the same device if need be.
    async fn begin(&mut self) -> Result<()> {
        let Some(known) = self.identity.clone() else {
            return Err(Error::new(ErrorKind::Disconnected, "the analyzer is not connected"));
        };
        if !std::mem::take(&mut self.in_step) {
            self.segments = None;
            let found = self.device.connect().await?;
            if found != known {
                let message = format!(
                    "the analyzer is now {found}, and no longer {known}. Check its port or address"
                );
                return Err(Error::new(ErrorKind::Garbled, message));
            }
        }
        Ok(())
    }

    fn end<T>(&mut self, outcome: T) -> Result<T> {
        self.in_step = true;
        Ok(outcome)
    }

    fn not_set_up<T>(&mut self) -> Result<T> {
        self.in_step = true;
        Err(Error::new(
            ErrorKind::Garbled,
            "the analyzer was interrupted, and has to be set up again",
        ))
    }

    /// The device's own frequencies for `segments`.
    async fn prepare(
        &mut self,
        segments: &[Segment],
        findings: &mut Findings,
    ) -> Result<Vec<Hertz>> {
        let mut own = Vec::new();
        for segment in segments {
            let axis = self.device.prepare(segment.span, findings).await?;
            own.extend(segment.wanted.iter().map(|&point| axis[point]));
        }
        Ok(own)
    }

    async fn switch_off(&mut self) -> Result<()> {
        if self.identity.is_none() {
            self.connect().await?;
        }
        self.begin().await?;
        self.device.transmit(false).await?;
        self.end(())
    }
}

#[async_trait]
impl Receiver for Analyzer {
    async fn connect(&mut self) -> Result<Identity> {
        (self.in_step, self.segments) = (false, None);
        let identity = self.device.connect().await.inspect_err(|_| self.device.close())?;
        self.identity = Some(identity.clone());
        self.end(identity)
    }

    async fn disconnect(&mut self) {
        self.device.close();
        (self.identity, self.in_step) = (None, false);
    }

    async fn save(&mut self) -> Result<Readback> {
        self.begin().await?;
        let saved = self.device.save().await?;
        self.end(saved)
    }

    async fn restore(&mut self, saved: &Readback) -> Result<()> {
        self.begin().await?;
        self.segments = None;
        self.device.restore(saved).await?;
        self.end(())
    }

    async fn configure(&mut self, frequencies: &[Hertz]) -> Result<Setup> {
        let (Some(&low), Some(&high)) = (frequencies.first(), frequencies.last()) else {
            return Err(Error::new(ErrorKind::Refused, "the analyzer was given no frequency"));
        };
        self.begin().await?;
        self.segments = None;
        let mut findings = Findings::default();
        self.device.set_up([low, high], &mut findings).await?;
        loop {
            let points = self.device.points();
            let segments = segments(frequencies, &points);
            let frequencies = match self.prepare(&segments, &mut findings).await {
                // It has named a lower limit than its model suggested.
                Err(_) if self.device.points().end() < points.end() => continue,
                own => own?,
            };
            findings.record("segments", segments.len());
            self.segments = Some(segments);
            let Findings { readback: settings, warnings } = findings;
            return self.end(Setup { frequencies, settings, warnings });
        }
    }

    async fn read(&mut self, points: &[usize]) -> Result<Reading> {
        self.begin().await?;
        let Some(segments) = &self.segments else { return self.not_set_up() };
        let (mut fields, mut first) = (Vec::<Complex64>::new(), 0);
        for segment in segments {
            let within = first..first + segment.wanted.len();
            let asked: Vec<_> = points.iter().filter(|point| within.contains(point)).collect();
            if !asked.is_empty() {
                let sweep = self.device.sweep(segment.span).await?;
                fields.extend(asked.into_iter().map(|point| sweep[segment.wanted[point - first]]));
            }
            first = within.end;
        }
        let phase = || fields.iter().map(|field| Degrees(field.arg().to_degrees())).collect();
        let reading = Reading {
            power: fields.iter().map(|field| Dbm::from_milliwatts(field.norm_sqr())).collect(),
            phase: self.device.has_phase().then(phase),
        };
        self.end(reading)
    }

    async fn reflection(&mut self, port: Port) -> Result<Reflection> {
        self.begin().await?;
        let Some(segments) = &self.segments else { return self.not_set_up() };
        if !self.device.reflects(port) {
            let lacking = if self.device.reflects(Port::One) { port } else { Port::One };
            return self.end(()).and(Err(lacking.unreadable()));
        }
        // If this is cut short, `configure` has to follow, and that selects S21 again.
        self.device.select(Parameter::Reflection(port)).await?;
        let mut read = Reflection { values: Vec::new(), correction: Correction::OnePort };
        for segment in segments {
            let sweep = self.device.sweep(segment.span).await?;
            read.values.extend(segment.wanted.iter().map(|&point| sweep[point]));
            let here = self.device.correction(port).await?;
            let is_mixed = read.values.len() > segment.wanted.len() && here != read.correction;
            read.correction = if is_mixed { Correction::Unknown } else { here };
        }
        self.device.select(Parameter::S21).await?;
        self.end(read)
    }

    fn pace(&self) -> Pace {
        self.pace
    }

    fn output(&self) -> Output {
        self.output
    }

    async fn set_output(&mut self, on: bool) -> Result<()> {
        if !self.device.has_switch() {
            return Ok(());
        }
        if on {
            self.begin().await?;
            if self.segments.is_none() {
                return self.not_set_up();
            }
            self.device.transmit(true).await?;
            return self.end(());
        }
        let mut outcome = self.switch_off().await;
        for _ in 1..ATTEMPTS {
            if outcome.is_err() {
                outcome = self.switch_off().await;
            }
        }
        outcome.map_err(|error| {
            Error::new(
                error.kind(),
                format!("RF may still be on, so switch it off by hand: {error}"),
            )
        })
    }
}
