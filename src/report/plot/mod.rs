//! Plots as SVG: line charts, polar charts and heat maps.
//!
//! A drawing has its own white ground and uses no ids, styles or scripts, so it reads the same
//! alone, inside a page, and on a dark background.

mod axis;
mod chart;
mod drawing;
mod heat;
mod traces;

pub use axis::Axis;
pub use chart::{Chart, Colour, Series, Style};
pub use drawing::{Drawing, NARROW, WIDE};
pub use heat::HeatMap;
pub use traces::{STEPS, Trace};
