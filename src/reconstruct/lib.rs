//! From two scans and a known pattern to the echo-free pattern.

pub mod baselines;
mod checks;
mod coherent;
mod error;
mod estimate;
mod fourier;
mod grid;
mod inputs;
mod known;
#[doc(hidden)]
pub mod lines;
mod nnls;
mod noise;
mod options;
mod outcome;
mod paper;
mod parallel;
mod power;
mod profile;
mod room;
mod single;
mod sphere;
mod swept;
mod verdict;

pub use error::ReconstructError;
#[doc(hidden)]
pub use inputs::FEWEST_STEPS_IN_BEAM;
pub use options::{Method, Options};
pub use outcome::{Echo, Reason, Reconstruction, Survey, Verdict};
pub use paper::{Gate, Window};
pub use single::{paper_pattern, reconstruct, survey};
#[doc(hidden)]
pub use verdict::rounded_up;
