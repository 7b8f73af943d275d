//! What the phase tells, and how surely.

use quietzone_units::{Decibels, Degrees};

/// The phase centre is that of the main lobe down to this far under its peak.
pub const LOBE_DEPTH: Decibels = Decibels(10.0);
/// With fewer angles in that lobe, any phase has a centre.
pub const FEWEST_IN_LOBE: usize = 5;
/// A centre that may be further off than this, in metres, says nothing.
pub const VAGUEST_CENTRE: f64 = 0.5;
/// What is left of the echoes changes slowly with angle. It is alike over this share of the lobe's width.
pub const ALIKE_OVER: f64 = 0.25;
/// The deviation of a turntable's axis from where it should be as it turns, in metres.
pub const RUNOUT: f64 = 5e-5;
/// The errors of a lobe are gathered into at most this many sectors.
pub const MOST_SECTORS: usize = 48;

/// The group delay is the mean over the directions within this of the peak, and over at most so many.
pub const TIMED: (Decibels, usize) = (Decibels(3.0), 32);
/// The slope of the phase is taken over this share of the sweep's span on either side.
pub const SLOPE_SPAN: f64 = 0.005;
/// An error that the weights let through comes this many resolution cells late.
pub const ERROR_DELAY: f64 = 0.5;
/// A sharp feature's delay is higher than a step shows. What is missed is taken to be this many times
/// what a slope over three steps misses of that over one.
pub const UNRESOLVED: f64 = 1.2;
/// The deviation of the delay of the adapter in a through, in nanoseconds. At 95 % that is 2 cm of line.
pub const ADAPTER_DELAY: f64 = 0.05;

/// At 95 %, how far the phase may wander from one cut to the next, where too few cuts meet to show it.
pub const ASSUMED_WANDER: Degrees = Degrees(2.0);
