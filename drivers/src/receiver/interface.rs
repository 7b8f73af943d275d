//! What every receiver does.

use std::collections::BTreeMap;
use std::time::Duration;

use async_trait::async_trait;

use super::reflection::{Port, Reflection};
use crate::sensor::{Carrier, Signal, Study, Trace};
use crate::source::SignalSource;
use crate::units::{Dbm, Degrees, Hertz};
use crate::{Error, ErrorKind, Identity, Readback, Result};

/// What was read at one stop.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reading {
    /// One for each point asked for. A network analyzer's is S21 in dB. One that was lost is not a number.
    pub power: Vec<Dbm>,
    /// Likewise, if the receiver measures phase. A later wave lags.
    pub phase: Option<Vec<Degrees>>,
}

impl Reading {
    /// The part of a whole sweep that is at `points`.
    pub fn at(&self, points: &[usize]) -> Self {
        Self {
            power: points.iter().map(|&point| self.power[point]).collect(),
            phase: self.phase.as_ref().map(|all| points.iter().map(|&point| all[point]).collect()),
        }
    }
}

/// What a receiver made of the frequencies that it was given.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Setup {
    /// Where it truly measures, one for each that was asked for.
    pub frequencies: Vec<Hertz>,
    /// As read back.
    pub settings: Readback,
    /// What a technician should know before relying on it.
    pub warnings: Vec<String>,
}

/// How long `read` takes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pace {
    /// For each call.
    pub overhead: Duration,
    /// For each point that is measured.
    pub point: Duration,
    /// For each change of frequency within a call.
    pub retune: Duration,
    /// Whether every configured point is measured, however few are asked for.
    pub whole_sweeps: bool,
}

impl Pace {
    /// The time to read `asked` of the `configured` points.
    pub fn reading(&self, asked: usize, configured: usize) -> Duration {
        let points = if self.whole_sweeps { configured } else { asked } as u32;
        self.overhead + self.point * points + self.retune * points.saturating_sub(1)
    }
}

/// What `set_output` can do about the signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    /// RF can be switched off, and `read` then gives the noise floor.
    Switched,
    /// RF is on at least while it reads, so the noise floor cannot be measured.
    Steady,
}

/// Whose signal a receiver hears.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Emitter {
    /// The rig's own source.
    #[default]
    Generator,
    /// The unit under test.
    Device,
}

/// Something that gives readings. A reading is fresh, valid and taken with the settings asked for;
/// anything else is an error. A *point* is an index into the configured frequencies.
#[async_trait]
pub trait Receiver: Send {
    /// Opens the link afresh and identifies the instrument. Changes no setting.
    async fn connect(&mut self) -> Result<Identity>;
    /// Closes the link.
    async fn disconnect(&mut self);
    /// The user's own settings, to be handed to `restore`, perhaps by another process.
    async fn save(&mut self) -> Result<Readback>;
    /// Puts back what `save` returned.
    async fn restore(&mut self, saved: &Readback) -> Result<()>;
    /// Sets everything up for `read`, and reads it back. Its own RF is left off if it can be.
    /// `frequencies` ascend. They may be one, or several sweeps with gaps, or unevenly spaced.
    async fn configure(&mut self, frequencies: &[Hertz]) -> Result<Setup>;
    /// One reading at `points`, which ascend, begun after this call.
    async fn read(&mut self, points: &[usize]) -> Result<Reading>;
    /// An estimate, which needs no connection.
    fn pace(&self) -> Pace;
    /// It may be known only once connected.
    fn output(&self) -> Output;
    /// Switches RF, as far as the instrument can. Switching off reopens the link if it has to.
    async fn set_output(&mut self, on: bool) -> Result<()>;

    /// The reflection at `port`, begun after this call and with RF on. `read` is as before afterwards.
    async fn reflection(&mut self, _port: Port) -> Result<Reflection> {
        Err(Port::One.unreadable())
    }

    /// The source of `emitter`, if that is an instrument of its own. The caller connects and configures it.
    fn source(&mut self, _emitter: Emitter) -> Option<&mut dyn SignalSource> {
        None
    }

    /// From now on it tunes and switches the source of `emitter`, and leaves the other alone.
    fn hear(&mut self, _emitter: Emitter) {}

    /// Puts the source that it hears into `state`.
    async fn set_state(&mut self, _state: &str) -> Result<()> {
        Ok(())
    }

    /// Looks for the carrier near `point`, and reads it there from now on. `None` if it does not
    /// search, or if nothing stands clear of the noise.
    async fn find_carrier(&mut self, _point: usize) -> Result<Option<Carrier>> {
        Ok(None)
    }

    /// Tells it where an earlier search found the carrier of `point`.
    fn expect_carrier(&mut self, _point: usize, _carrier: Hertz) {}

    /// Finds the width and the bursts of the signal near `point`. Later readings are not changed.
    async fn study(&mut self, _point: usize) -> Result<Study> {
        Ok(Study::Blind)
    }

    /// From now on `read` gives the power of the whole signal during a burst, by the signal of the
    /// nearest point, and ignores where a carrier was found. With none it reads a steady carrier.
    /// This outlasts `connect` and `configure`.
    fn expect_signals(&mut self, _signals: BTreeMap<usize, Signal>) {}

    /// A quick test. False if the signal at `point` comes in bursts, or is too wide to be read as
    /// a steady carrier. True if there is none, or if that cannot be told.
    async fn is_steady(&mut self, _point: usize) -> Result<bool> {
        Ok(true)
    }

    /// Holds self-alignment off, or lets one that is due run and waits for it.
    async fn hold_alignment(&mut self, _hold: bool) -> Result<()> {
        Ok(())
    }

    /// Sets up `trace` at `point`, with about this duration and count of levels, and returns the
    /// duration that was read back. `None` if it has no trace. A later `read` undoes it.
    async fn prepare_trace(
        &mut self,
        _point: usize,
        _duration: Duration,
        _levels: usize,
    ) -> Result<Option<Duration>> {
        Ok(None)
    }

    /// Triggers the prepared trace at once, and waits for it.
    async fn trace(&mut self) -> Result<Trace> {
        Err(Error::new(ErrorKind::Refused, "the analyzer gives no trace over time"))
    }
}
