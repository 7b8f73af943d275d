//! An antenna's gain in every direction, as cuts through its boresight.

mod coverage;
mod cuts;
mod figures;
mod grid;
mod polarisation;
#[cfg(test)]
mod tests;
mod weights;

pub use coverage::Coverage;
pub use cuts::{Cut, Sphere, same_line};
pub use figures::{Direction, Figures};
pub use grid::{Boresight, Grid};
pub use polarisation::{Circular, Sense};
pub use weights::{Figure, Refusal, WIDEST_ROLL_GAP};
