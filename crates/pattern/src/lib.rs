//! What is measured and what results: lines, patterns, spheres and their figures.

#![warn(missing_docs)]

mod antenna;
mod cut;
mod line;
pub mod matching;
mod metrics;
mod range;
pub mod sphere;

pub use antenna::Antenna;
pub use cut::{Pattern, PatternError};
pub use line::{Line, Pose, SAME_FREQUENCY, Stop};
pub use metrics::Metrics;
pub use range::{Distance, Range, RangeError, far_field_distance};
