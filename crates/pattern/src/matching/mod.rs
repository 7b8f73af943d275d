//! An antenna's match: from an analyzer's raw reflections to return loss, VSWR and the matched band.

mod bands;
mod figures;
mod one_port;
#[cfg(test)]
mod tests;

pub use bands::{Edge, MatchedBand, USUAL_THRESHOLD};
pub use figures::{Bounded, Match, Reflection};
pub use one_port::{BadStandards, Kit, OnePort, Raw, Termination};
