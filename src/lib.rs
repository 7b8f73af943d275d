//! Antenna patterns from power readings taken in a room with echoes.

pub mod campaign;
pub mod cli;
pub mod config;
pub mod daemon;
pub mod formats;
pub mod pattern;
pub mod plan;
pub mod reconstruct;
pub mod report;
pub mod sim;

pub use quietzone_drivers::units;
