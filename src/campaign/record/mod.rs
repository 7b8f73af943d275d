//! `run.sqlite`: the record of a run, from which everything else can be made again.

mod checks;
mod checksums;
mod database;
mod file;
mod migration;
mod state;
mod stops;
mod sweeps;
mod tally;

pub use checks::{Check, CheckPoint};
pub use database::{Record, RecordError, Result};
pub use file::{FILE, UNFINISHED};
pub use state::{Reused, Standing, State, Studied};
pub use stops::{Level, Moment, Stored, as_line, levels};
pub use tally::{LineKey, Tally};
