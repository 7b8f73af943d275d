//! Carries out one leg at a time, and waits out faults. What comes next is not decided here.

mod bench;
mod check;
mod continuous;
mod device;
mod drive;
mod links;
mod lookout;
mod matching;
mod mounting;
mod pass;
mod planning;
mod progress;
mod recovery;
mod standards;
mod steps;
mod strays;

pub use bench::Bench;
pub use drive::Runner;
