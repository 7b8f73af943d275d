//! A receiver and a source, taken from one frequency to the next together.

use std::collections::BTreeMap;
use std::time::Duration;

use async_trait::async_trait;

use super::interface::{Emitter, Output, Pace, Reading, Receiver, Setup};
use super::reflection::{Port, Reflection};
use crate::sensor::{Carrier, Signal, Study, Trace};
use crate::source::SignalSource;
use crate::units::Hertz;
use crate::{Error, ErrorKind, Identity, Readback, Result};

/// A source, and how long it takes after a change of frequency.
type Source = (Box<dyn SignalSource>, Duration);

/// They are one receiver.
pub struct Stepped {
    receiver: Box<dyn Receiver>,
    /// By emitter.
    sources: [Option<Source>; 2],
    heard: Emitter,
    frequencies: Vec<Hertz>,
    /// The point that the source is at, if that is known.
    tuned: Option<usize>,
}

impl Stepped {
    /// An emitter with no source is somebody else's to tune.
    pub fn new(
        receiver: Box<dyn Receiver>,
        generator: Option<Source>,
        device: Option<Source>,
    ) -> Self {
        let (sources, heard) = ([generator, device], Emitter::Generator);
        Self { receiver, sources, heard, frequencies: Vec::new(), tuned: None }
    }

    async fn tune(&mut self, point: usize) -> Result<()> {
        let unset = || Error::new(ErrorKind::Refused, "the analyzer has not been set up");
        let frequency = *self.frequencies.get(point).ok_or_else(unset)?;
        let Some((source, _)) = &mut self.sources[self.heard as usize] else { return Ok(()) };
        if self.tuned.take() != Some(point) {
            source.tune(frequency).await.map_err(Error::of_source)?;
        }
        self.tuned = Some(point);
        Ok(())
    }
}

#[async_trait]
impl Receiver for Stepped {
    async fn connect(&mut self) -> Result<Identity> {
        self.tuned = None;
        self.receiver.connect().await
    }

    async fn disconnect(&mut self) {
        self.receiver.disconnect().await;
    }

    async fn save(&mut self) -> Result<Readback> {
        self.receiver.save().await
    }

    async fn restore(&mut self, saved: &Readback) -> Result<()> {
        self.receiver.restore(saved).await
    }

    async fn configure(&mut self, frequencies: &[Hertz]) -> Result<Setup> {
        (self.frequencies, self.tuned) = (frequencies.to_vec(), None);
        self.receiver.configure(frequencies).await
    }

    async fn read(&mut self, points: &[usize]) -> Result<Reading> {
        if self.sources[self.heard as usize].is_none() {
            return self.receiver.read(points).await;
        }
        // Starting at the frequency that the last reading ended on saves a retune.
        let backwards = self.tuned == points.last().copied();
        let mut each = Vec::with_capacity(points.len());
        for at in 0..points.len() {
            let point = points[if backwards { points.len() - 1 - at } else { at }];
            self.tune(point).await?;
            each.push(self.receiver.read(&[point]).await?);
        }
        if backwards {
            each.reverse();
        }
        Ok(Reading {
            power: each.iter().map(|one| one.power[0]).collect(),
            phase: each.iter().map(|one| Some(one.phase.as_ref()?[0])).collect(),
        })
    }

    fn pace(&self) -> Pace {
        let own = self.receiver.pace();
        let settle = self.sources[self.heard as usize].as_ref().map_or(Duration::ZERO, |it| it.1);
        Pace { retune: own.retune + settle, ..own }
    }

    fn output(&self) -> Output {
        self.sources[self.heard as usize]
            .as_ref()
            .map_or(self.receiver.output(), |_| Output::Switched)
    }

    async fn set_output(&mut self, on: bool) -> Result<()> {
        match &mut self.sources[self.heard as usize] {
            Some((source, _)) => source.set_output(on).await.map_err(Error::of_source),
            None => self.receiver.set_output(on).await,
        }
    }

    async fn reflection(&mut self, port: Port) -> Result<Reflection> {
        self.receiver.reflection(port).await
    }

    fn hear(&mut self, emitter: Emitter) {
        (self.heard, self.tuned) = (emitter, None);
    }

    fn source(&mut self, emitter: Emitter) -> Option<&mut dyn SignalSource> {
        // The caller may tune it.
        self.tuned = None;
        Some(&mut *self.sources[emitter as usize].as_mut()?.0)
    }

    async fn set_state(&mut self, state: &str) -> Result<()> {
        let Some((source, _)) = &mut self.sources[self.heard as usize] else { return Ok(()) };
        source.set_state(state).await.map_err(Error::of_source)
    }

    async fn find_carrier(&mut self, point: usize) -> Result<Option<Carrier>> {
        self.tune(point).await?;
        self.receiver.find_carrier(point).await
    }

    fn expect_carrier(&mut self, point: usize, carrier: Hertz) {
        self.receiver.expect_carrier(point, carrier);
    }

    async fn study(&mut self, point: usize) -> Result<Study> {
        self.tune(point).await?;
        self.receiver.study(point).await
    }

    fn expect_signals(&mut self, signals: BTreeMap<usize, Signal>) {
        self.receiver.expect_signals(signals);
    }

    async fn is_steady(&mut self, point: usize) -> Result<bool> {
        self.tune(point).await?;
        self.receiver.is_steady(point).await
    }

    async fn hold_alignment(&mut self, hold: bool) -> Result<()> {
        self.receiver.hold_alignment(hold).await
    }

    async fn prepare_trace(
        &mut self,
        point: usize,
        duration: Duration,
        levels: usize,
    ) -> Result<Option<Duration>> {
        self.tune(point).await?;
        self.receiver.prepare_trace(point, duration, levels).await
    }

    async fn trace(&mut self) -> Result<Trace> {
        self.receiver.trace().await
    }
}
