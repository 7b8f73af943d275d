//! Echo-free antenna patterns from readings taken in a room.
//!
//! [`reconstruct`] takes the [`Line`](quietzone_pattern::Line)s that were measured, and returns the
//! pattern with its 95 % interval, its uncertainty budget and a verdict. [`reconstruct_each`] does so
//! at many frequencies. `docs/theory/equations.md` in the repository has the equations, by the numbers that the
//! comments here give.
//!
//! ```
//! use std::f64::consts::TAU;
//!
//! use num_complex::Complex64;
//! use quietzone_pattern::{Line, Range, Stop};
//! use quietzone_reconstruct::{Known, Options, Reference, Term, Verdict, reconstruct};
//! use quietzone_units::{Dbm, Decibels, Degrees, Hertz};
//!
//! // One turn of an antenna with this peak amplitude and sharpness, swept over 600 MHz. A wall at 60
//! // degrees sends an echo that is 10 dB down and 8 ns late.
//! let turn = |peak: f64, sharpness: f64| {
//!     let beam = |angle: f64| peak * (sharpness * (angle.to_radians().cos() - 1.0)).exp();
//!     let frequencies: Vec<_> = (-25..=25).map(|n| Hertz(5e9 + 12e6 * f64::from(n))).collect();
//!     let stop = |angle: f64| {
//!         let echo = |f: &Hertz| Complex64::from_polar(0.32, -TAU * f.0 * 8e-9);
//!         let s21 = frequencies.iter().map(|f| 1e-3 * (beam(angle) + echo(f) * beam(angle - 60.0)));
//!         Stop {
//!             angle: Degrees(angle),
//!             power: s21.clone().map(|it| Dbm::from_milliwatts(it.norm_sqr())).collect(),
//!             phase: Some(s21.map(|it| Degrees(it.arg().to_degrees())).collect()),
//!         }
//!     };
//!     let stops = (-36..36).map(|step| stop(5.0 * f64::from(step))).collect();
//!     vec![Line { frequencies: frequencies.clone(), stops, ..Line::default() }]
//! };
//! let (horn, patch) = (turn(10.0, 8.0), turn(2.0, 1.5));
//!
//! let reference = Reference { lines: &horn, known: &Known::Gain(Decibels(20.0)) };
//! let mut options = Options::default();
//! options.range = Range::FAR;
//! let result = reconstruct(&patch, Some(reference), Hertz(5e9), &options)?;
//!
//! assert_eq!(result.verdict(), Verdict::Good);
//! assert!((result.metrics.peak_gain.0 - 6.02).abs() < 0.05);
//! // The data sheet's gain is the largest term, until its uncertainty is stated.
//! let largest = result.budget.iter().max_by(|a, b| a.level.0.total_cmp(&b.level.0)).unwrap();
//! assert_eq!(largest.term, Term::Reference);
//! # Ok::<(), quietzone_reconstruct::ReconstructError>(())
//! ```

#![warn(missing_docs)]

// The stages, in order.
mod table;

mod clean;

mod place;

mod separate;

mod calibrate;
mod friis;

mod budget;
mod sphere;

mod checks;

mod phase;

// What runs them, and what passes between them.
mod error;
mod estimate;
mod evidence;
mod input;
mod keyed;
mod pipeline;
mod reason;
mod result;
mod room;
mod standards;
pub mod study;
mod unknown;

// The methods, their two solvers, and every constant that was chosen.
mod math;
mod methods;
mod mismatch;
mod single;
mod swept;
mod tuning;

#[cfg(test)]
mod tests;

pub use budget::{Contribution, Source, Term};
pub use error::ReconstructError;
pub use evidence::{Arrival, Echo, Sounding};
pub use friis::{Friis, Probe, Through};
pub use input::{Device, Known, KnownCut, Proven, Reference, Wanted};
pub use methods::Method;
pub use mismatch::Mismatch;
pub use phase::{DelayOf, GroupDelay, Phase, PhaseCut, PhaseSign};
pub use pipeline::{Options, reconstruct, reconstruct_each};
pub use place::{Placement, Transform};
pub use reason::{Code, Reason, Verdict, rounded_up};
pub use result::{Reconstruction, SphereResult, Survey};
pub use room::{sound, strays, survey};
pub use single::{Gate, Window};
pub use table::{Advice, frequencies, main_cut};
pub use tuning::table::FEWEST_STEPS_IN_BEAM;
pub use unknown::{Rated, Ratings, Unknown, rate_each};
