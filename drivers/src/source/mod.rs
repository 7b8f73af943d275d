//! Signal generators.

mod generator;
#[cfg(test)]
mod tests;

use std::time::Duration;

use async_trait::async_trait;

use crate::link::Endpoint;
use crate::units::{Dbm, Hertz};
use crate::{Error, ErrorKind, Identity, Readback, Result};

/// How a generator is set up.
#[derive(Clone, Debug)]
pub struct SourceSettings {
    /// Output level.
    pub level: Dbm,
    /// RF is never switched on while the level, as read back, is above this.
    pub max_level: Dbm,
    /// The wait after a change of frequency, or after switching on.
    pub settle: Duration,
    /// How long a reply may take.
    pub timeout: Duration,
}

impl SourceSettings {
    /// `level`, unless it is above the ceiling.
    pub fn checked_level(&self) -> Result<Dbm> {
        self.allow(self.level)
    }

    fn allow(&self, level: Dbm) -> Result<Dbm> {
        if level <= self.max_level {
            return Ok(level);
        }
        let message = format!(
            "the generator's level of {level} is above the ceiling of {}, so RF stays off. Lower `level` or raise `max_level` under [generator]",
            self.max_level
        );
        Err(Error::new(ErrorKind::Refused, message))
    }
}

/// A source of one steady carrier.
#[async_trait]
pub trait SignalSource: Send {
    /// Opens the link afresh and identifies the instrument. Changes no setting.
    async fn connect(&mut self) -> Result<Identity>;
    /// Closes the link.
    async fn disconnect(&mut self);
    /// Sets an unmodulated carrier at `frequency` and the configured level, and reads it back.
    /// Leaves RF off.
    async fn configure(&mut self, frequency: Hertz) -> Result<Readback>;
    /// Changes only the frequency, and waits for it to settle.
    async fn tune(&mut self, frequency: Hertz) -> Result<()>;
    /// Switches RF and reads it back. Switching off reopens the link if it has to.
    async fn set_output(&mut self, on: bool) -> Result<()>;
    /// Fails unless frequency, level and RF state are still as they were set.
    async fn verify(&mut self) -> Result<()>;
}

/// A Keysight or Rohde & Schwarz generator, told apart by `*IDN?`.
pub fn generator(endpoint: Endpoint, settings: SourceSettings) -> Box<dyn SignalSource> {
    Box::new(generator::Generator::new(endpoint, settings))
}
