//! Reading and writing pattern files and scans.
//!
//! A file becomes text (`source`), and most text becomes a `table`. `known` makes patterns of it,
//! and `scans` lines. One rule holds throughout: a column, title or unit that changes the meaning
//! is used, refused by name, or warned of.

mod export;
mod fault;
mod foreign;
mod known;
mod limits;
mod number;
mod options;
mod plane;
mod scans;
mod source;
mod table;
mod text;
mod touchstone;
mod unit;
mod warning;
mod workbook;

pub use export::{
    SPHERE_FILES, TouchstoneFolder, gains_csv, msi_planes, pattern_csv, sphere_texts,
};
pub use fault::FormatError;
pub(crate) use fault::{listed, numbered};
pub use known::{Format, KnownAt, KnownFile, PatternFile, ProbeGain, read_known, read_pattern};
pub use options::PatternOptions;
pub use scans::{ScanFile, ScanOptions, Subject, read_lines, read_scans};
pub use text::{decode, read_file};
pub use touchstone::{Touchstone, read_reflection, read_touchstone};
pub use warning::{Severity, Warning, Warnings};
