//! One antenna's readings, from a table or from a folder of Touchstone files.

mod axes;
mod choice;
mod file;
mod folder;
mod names;
mod readings;
mod table;
mod unused;

pub use choice::{ScanOptions, Subject};
pub use file::{ScanFile, read_lines, read_scans};
