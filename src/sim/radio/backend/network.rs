//! A simulated network analyzer: the transmitter and the receiver as one instrument, with phase.

use std::time::Duration;

use async_trait::async_trait;
use quietzone_drivers::clock::{Instant, sleep};
use quietzone_drivers::receiver::{self, Correction, Pace, Port, Reading, Reflection, Setup};
use quietzone_drivers::{Error, ErrorKind, Identity, Readback, Result};

use crate::sim::faults::Kind;
use crate::sim::radio::line::Line;
use crate::sim::radio::receiver::Receiver;
use crate::sim::radio::shared::Shared;
use crate::sim::radio::transmitter::{Output, Transmitter};
use crate::units::{Dbm, Degrees, Hertz, Seconds};

/// At this level, a received power in dBm is S21 in dB.
const LEVEL: Dbm = Dbm(0.0);

pub struct Network {
    receiver: Shared<Receiver>,
    transmitter: Shared<Transmitter>,
    line: Line,
    /// Of a whole sweep.
    sweep_time: Duration,
    frequencies: Vec<Hertz>,
}

impl Network {
    pub(in crate::sim::radio) fn new(
        receiver: Shared<Receiver>,
        transmitter: Shared<Transmitter>,
        sweep_time: Duration,
        timeout: Duration,
    ) -> Self {
        let (faults, source) = (receiver.lock().faults.clone(), transmitter.clone());
        let line =
            Line::new("network analyzer", faults, timeout, move |at| source.lock().power_cycle(at));
        Self { receiver, transmitter, line, sweep_time, frequencies: Vec::new() }
    }

    async fn sweep(&mut self) -> Result<()> {
        self.line.exchange().await?;
        sleep(self.sweep_time).await;
        self.line.exchange().await?;
        let (now, faults) = (Instant::now(), self.receiver.lock().faults.clone());
        if faults.take(Kind::Overload).is_some() || faults.during(Kind::Overload, now) {
            return Err(Error::new(
                ErrorKind::Overload,
                "the simulated network analyzer is overloaded",
            ));
        }
        Ok(())
    }

    fn send(&self, change: impl FnOnce(Output) -> Output) {
        let mut transmitter = self.transmitter.lock();
        let output = change(transmitter.output());
        transmitter.set(output);
    }
}

#[async_trait]
impl receiver::Receiver for Network {
    async fn connect(&mut self) -> Result<Identity> {
        self.line.connect().await
    }

    async fn disconnect(&mut self) {
        self.line.close();
    }

    async fn save(&mut self) -> Result<Readback> {
        self.line.exchange().await.map(|()| Readback::new())
    }

    async fn restore(&mut self, _saved: &Readback) -> Result<()> {
        self.line.exchange().await
    }

    async fn configure(&mut self, frequencies: &[Hertz]) -> Result<Setup> {
        self.line.exchange().await?;
        self.frequencies = frequencies.to_vec();
        self.send(|output| Output { level: LEVEL, on: false, ..output });
        let settings = [
            ("points", frequencies.len().to_string()),
            ("sweep_time", Seconds(self.sweep_time.as_secs_f64()).to_string()),
        ];
        let settings = settings.map(|(name, value)| (name.to_owned(), value)).into();
        Ok(Setup { frequencies: frequencies.to_vec(), settings, warnings: Vec::new() })
    }

    async fn read(&mut self, points: &[usize]) -> Result<Reading> {
        self.sweep().await?;
        let measure = |&point: &usize| {
            self.send(|output| Output { frequency: self.frequencies[point], ..output });
            // On the real clock, the source was retuned later than `now`.
            let field = self.receiver.lock().field(Instant::now());
            (Dbm::from_milliwatts(field.norm_sqr()), Degrees(field.arg().to_degrees()))
        };
        let (power, phase) = points.iter().map(measure).unzip();
        Ok(Reading { power, phase: Some(phase) })
    }

    async fn reflection(&mut self, port: Port) -> Result<Reflection> {
        self.sweep().await?;
        let mut receiver = self.receiver.lock();
        let read = |&frequency: &Hertz| receiver.reflection(port, frequency, Instant::now(), false);
        Ok(Reflection {
            values: self.frequencies.iter().map(read).collect(),
            correction: Correction::Off,
        })
    }

    fn pace(&self) -> Pace {
        Pace { overhead: self.sweep_time, whole_sweeps: true, ..Pace::default() }
    }

    fn output(&self) -> receiver::Output {
        receiver::Output::Switched
    }

    async fn set_output(&mut self, on: bool) -> Result<()> {
        match self.line.exchange().await {
            Err(_) if !on => self.line.connect().await.map(drop),
            reached => reached,
        }?;
        self.send(|output| Output { on, ..output });
        Ok(())
    }
}
