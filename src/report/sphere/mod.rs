//! A sphere's part of the results.

mod figures;
mod plots;
mod table;

pub(super) use figures::json;
pub(super) use plots::{cuts_at, map, view};
pub(super) use table::write;

/// Draws the view that can be turned. The dashboard serves it as a module.
pub const SCRIPT: &str = include_str!("sphere.js");
