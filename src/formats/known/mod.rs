//! What is known of an antenna, from a file of any known format.
//!
//! Each format's reader gives the `content` of the file. `choice` then picks a cut, and `scale`
//! puts it in decibels, so those rules are the same for every format.

mod choice;
mod columns;
mod content;
mod cut;
mod datasheet;
mod fields;
mod file;
mod format;
mod grasp;
mod grid;
mod matrix;
mod msi;
mod nec;
mod nsma;
mod probe;
mod rolls;
mod scale;
mod solvers;
mod sweeps;

pub(super) use datasheet::{BEHIND, UNCERTAINTY, VERDICT};
pub use file::{KnownAt, KnownFile, PatternFile, read_known, read_pattern};
pub use format::Format;
pub use probe::ProbeGain;
