//! Campaigns: what comes next, carrying it out, and the record.

pub mod aim;
pub mod commission;
mod contact;
mod control;
mod course;
mod error;
mod foresight;
mod homed;
mod journal;
mod legs;
mod lock;
pub mod manual;
mod notice;
mod record;
mod reflections;
mod results;
mod reuse;
mod rig;
mod run;
mod runner;
mod standard;
mod stored;
mod suspicion;
mod trouble;

pub use contact::contact;
pub use control::{Control, Options};
pub use error::{Doubt, Error};
pub use foresight::{Promised, foresee, foresee_resume};
pub use lock::folder as lock_folder;
pub use notice::{Listener, Notice, Request};
pub use results::{Exported, Finished, StoredReference, export, rebuild, stored_reference};
pub use rig::{NOTHING_HEARD, Simulate, Simulated, Staging};
pub use run::Run;
pub use standard::Standard;
pub use stored::{Outline, has_record, outline, stored_document};
