//! The simulated rig: room physics, simulated backends and wire emulators.

mod cable_ends;
mod channel;
pub mod faults;
mod flaws;
pub mod motion;
mod plugin;
pub mod radio;
pub mod rig;
pub mod wire;
