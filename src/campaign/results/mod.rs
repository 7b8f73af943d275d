//! From the record to the results.

mod analysis;
mod calibration;
mod drift;
mod files;
mod findings;
mod matching;
mod readings;
mod survey;

pub use analysis::Finished;
pub use files::{Exported, export, finish, rebuild};
pub use survey::{StoredReference, stored_reference};
