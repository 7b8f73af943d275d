//! A unit's figures, and pass or fail against the limits set for it, allowing for the 95 % interval.

mod circular;
mod figures;
mod judge;
mod matching;
pub mod quantity;
mod settings;
mod standing;
mod subject;
mod tally;
#[cfg(test)]
mod tests;
mod wording;

pub use circular::patterns as circular_patterns;
pub use figures::Range;
pub use judge::{Check, Decision, checks};
pub use matching::Matched;
pub use quantity::{Figure, QUANTITIES, Quantity, figures};
pub use settings::{Bounds, Dbic, Golden, Limits, MaskOf, MaskSegment, PhaseLimits, RequiredBand};
pub use subject::{Found, Subject, budget_total};
pub use tally::Tally;
pub use wording::{Shown, degrees, with_unit};
