//! Pattern files and scans, as other programs and people write them.

mod commands;
mod fixtures;
mod hostile;
mod makers;
mod scans;
mod tables;
