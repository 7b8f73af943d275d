//! Antenna patterns from readings taken in a room with echoes.
//!
//! [`reconstruct::reconstruct`] takes the [`pattern::Line`]s of the antenna under test and of any
//! reference antenna, and returns the echo-free pattern with its interval, its uncertainty budget and
//! a verdict. Its page has an example. Measuring is the job of the `quietzone` program.

// These serve the program, its tests and its benchmarks. They may change in any release.
#[doc(hidden)]
pub mod agreement;
#[doc(hidden)]
pub mod campaign;
#[doc(hidden)]
pub mod cli;
#[doc(hidden)]
pub mod config;
#[doc(hidden)]
pub mod daemon;
mod disk;
#[doc(hidden)]
pub mod formats;
#[doc(hidden)]
pub mod limits;
#[doc(hidden)]
pub mod plan;
#[doc(hidden)]
pub mod report;
#[doc(hidden)]
pub mod sim;

#[doc(inline)]
pub use quietzone_pattern as pattern;
#[doc(inline)]
pub use quietzone_reconstruct as reconstruct;
#[doc(hidden)]
pub use quietzone_room as room;
#[doc(inline)]
pub use quietzone_units as units;
