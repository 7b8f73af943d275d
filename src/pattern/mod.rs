//! Patterns, scans and their metrics.

mod cut;
mod metrics;
mod scan;

pub use cut::{Pattern, PatternError};
pub use metrics::Metrics;
pub use scan::{Antenna, Sample, Scan};
