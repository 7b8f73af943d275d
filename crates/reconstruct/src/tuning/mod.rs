//! Every number that was chosen rather than derived, with its unit and its reason.
//!
//! Unless its type or its comment says otherwise, a share is one of power, an angle is in radians, a
//! delay in nanoseconds and a span in gigahertz. After a change, run `cargo bench -- rooms` and
//! `cargo bench -- sweeps`. After one to a solver, fit the interval again with `cargo bench -- fit`.

pub mod calibration;
pub mod clean;
pub mod friis;
pub mod interval;
pub mod phase;
pub mod place;
pub mod radio;
pub mod single;
pub mod swept;
pub mod table;
pub mod verdict;
