//! Results and readings as text for other programs.

mod cut;
mod gains;
mod resample;
mod sphere;
mod sweeps;

pub use cut::{msi_planes, pattern_csv};
pub use gains::gains_csv;
pub use sphere::{SPHERE_FILES, sphere_texts};
pub use sweeps::TouchstoneFolder;
