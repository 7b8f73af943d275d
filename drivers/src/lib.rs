//! Instrument drivers for quietzone: motion axes, power sensors and signal sources.
//!
//! Every method that waits on a device has a deadline, and every future may be dropped at any
//! await point: that is how a stop overtakes whatever else is going on.

mod error;
mod identity;
pub mod link;
pub mod motion;
mod scpi;
pub mod sensor;
pub mod source;
#[cfg(test)]
mod transcript;
pub mod units;

pub use error::{Error, ErrorKind, Result};
pub use identity::{Identity, Readback};
