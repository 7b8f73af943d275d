//! What the budget assumes of a through and a probe. Lengths are in metres.

use quietzone_units::{Decibels, Degrees, Seconds};

/// A through may end this many of its steps short of the scans.
pub const EDGE: f64 = 1.01;
/// At 95 %, for an adapter's loss and the receiver's linearity between the through's level and the
/// antennas'. The second is with an attenuator, of which only its label is known.
pub const ASSUMED_THROUGH: [Decibels; 2] = [Decibels(0.1), Decibels(0.5)];
/// The deviation of a distance by a tape measure.
pub const TAPE: f64 = 0.005;
/// The deviation of a phase centre that was stated or measured, in wavelengths.
pub const KNOWN_CENTRE: f64 = 0.15;
/// At 95 %, how deep one that was not may lie: so many wavelengths for a log-periodic or a Vivaldi, and one
/// more for each so much gain as a ratio, since a horn's length grows as its gain does.
pub const DEEPEST: (f64, f64) = (0.5, 40.0);
/// How much later than it seems the direct path may come, in resolution cells.
pub const DELAY_BLUR: f64 = 0.1;
/// Of an ordinary horn.
pub const APERTURE_EFFICIENCY: f64 = 0.5;
/// How far a probe that is aimed by eye may point past the antenna, at 95 %.
pub const PROBE_AIM: Degrees = Degrees(3.0);
/// A beam's gain as a ratio times its two widths in degrees.
pub const SQUARE_DEGREES: f64 = 30_000.0;
/// The direct path may come this much sooner than the distance allows, since an adapter and an
/// attenuator delay the through.
pub const SOONEST: Seconds = Seconds(0.6e-9);
/// Two antennas are remarked on if they delay it by more than this time and these periods, and doubted
/// from the second pair on. Two patches with a Q of 30 take 19 periods.
pub const LATEST: [(Seconds, f64); 2] = [(Seconds(2e-9), 4.0), (Seconds(3e-9), 20.0)];
/// With a larger term for the distance, the probe is too near for what is known of it.
pub const MOST_BY_DISTANCE: Decibels = Decibels(1.0);
/// At 95 %, how far each of two antennas of one make may be from their mean.
pub const ASSUMED_LIKENESS: Decibels = Decibels(0.2);
/// Two antennas whose turns differ by more are not alike.
pub const UNLIKE: Decibels = Decibels(0.7);
/// An antenna whose gain at 0 degrees is further below its peak was not aimed.
pub const MOST_OFF_PEAK: Decibels = Decibels(1.0);
/// A calibration is good up to this uncertainty, which is what a data sheet is taken to have.
pub const GOOD_CALIBRATION: Decibels = Decibels(0.5);
