//! The antenna's place and size, and what the budget assumes of them. Lengths are in metres.

use quietzone_units::{Decibels, Degrees};

/// A cut with fewer angles has no modes to speak of.
pub const FEWEST_ANGLES: usize = 12;

/// A centre with a larger deviation, in wavelengths, serves the corrections and is not reported.
pub const SURE_CENTRE: f64 = 0.3;

/// For `place/centre.rs`.
pub mod centre {
    /// The centre is sought this far before and behind where it is expected.
    pub const REACH: f64 = 0.5;
    /// More cuts, angles of a cut, or positions tell no more about it.
    pub const MOST: (usize, usize, usize) = (6, 720, 12);
    /// Delays are tried in steps of a resolution cell over this.
    pub const FINENESS: f64 = 8.0;
    /// With a sweep, a direction counts by its power to this exponent. The weak ones, beside and
    /// behind the antenna, have the leverage. At one frequency they are mostly echoes.
    pub const EMPHASIS: f64 = 0.1;
    /// A direction counts for nothing under this share of the peak power.
    pub const FAINTEST: f64 = 1e-4;
    /// The phase is noise if neighbouring fields correlate by less than the first, and their amplitudes
    /// by more than the second.
    pub const STEADY: (f64, f64) = (0.5, 0.9);
    /// The share of the echoes' power that passes the gate.
    pub const LEAKS: f64 = 0.03;
    /// The deviation of the centre that the delay shows: in wavelengths, since an antenna may hold a
    /// wave back on one side, and in resolution cells, since echoes pull it.
    pub const BY_DELAY: (f64, f64) = (1.0, 0.3);
    /// The deviation of the centre that the phase shows from the antenna's middle, in wavelengths for
    /// each unit of the mean square order. A long horn's phase centre lies far behind its mouth, so
    /// beyond this mean square order it grows as the square.
    pub const BY_PHASE: (f64, f64) = (0.1, 10.0);
    /// Those two weigh one against the other. This share of each is counted in the budget.
    pub const LEFT: f64 = 0.2;
    /// A few wires have one phase centre for both planes. Between these mean square orders an antenna
    /// becomes an aperture, whose flare in one plane says nothing of the other.
    pub const APERTURE: [f64; 2] = [2.0, 5.0];
    /// The main lobe's phase centre may lie elsewhere, and this share of the way there counts as a deviation.
    pub const OF_LOBE: f64 = 0.6;
}

/// An order belongs to the antenna if it has this share of the power, and this many times the
/// median of all orders.
pub const IN_EXTENT: (f64, f64) = (3e-6, 6.0);
/// The transform reaches this many orders further, and then fades out over this share of them.
pub const BEYOND_EXTENT: (f64, f64) = (4.0, 0.3);
/// The orders from this share of the highest up show whether the steps are too coarse.
pub const TOP_ORDERS: f64 = 0.85;
/// A mode is carried no further than this share of `k R`, beyond which it does not reach the probe.
pub const STEEPEST: f64 = 0.7;
/// No turn is refined to more angles than this.
pub const FINEST_TURN: usize = 1 << 14;
/// With fewer rolls, a sphere's modes are too few, and each cut is carried by itself.
pub const FEWEST_ROLLS: usize = 3;

/// An unstated distance counts as a deviation of what this one would do. At 95 % that is 1.3 m.
pub const ORDINARY_DISTANCE: f64 = 2.5;
/// The deviation of an unstated offset from the axis. At 95 % that is 18 cm.
pub const ORDINARY_AHEAD: f64 = 0.09;
/// The deviation of a stated offset: a tape measure's, and where an antenna's middle is, in wavelengths.
pub const STATED_AHEAD: (f64, f64) = (0.005, 0.1);
/// The relative deviation of a stated distance. The probe's phase centre lies behind its face.
pub const STATED_DISTANCE: f64 = 0.03;
/// The beamwidth of the narrowest probe that is allowed for, at 95 %. It lights the edges of a wide
/// antenna less than its middle.
pub const NARROW_PROBE: Degrees = Degrees(40.0);
/// The share of what the near field does to the field that shows in its amplitude.
pub const IN_AMPLITUDE: f64 = 0.5;
/// The share of the variance from the reference's flare that holds on the side to which no flare moves it.
pub const NOT_FLARED: f64 = 0.1;
/// An antenna of unknown width is taken to be this much larger than it seems, for each radian by which its
/// modes lag on the range.
pub const MAY_BE_LARGER: f64 = 6.0;
/// Between these mean square orders over `k R`, a beam comes near to the narrowest that the range allows.
/// The antenna may then be so wide that its edge lags by so many radians.
pub const NARROWEST_BEAM: ([f64; 2], f64) = ([0.06, 0.16], std::f64::consts::PI);
/// The lag at the edge of an antenna's own aperture that is allowed for: that of a horn so many
/// wavelengths long, and at most so many radians.
pub const FLARE: (f64, f64) = (3.0, 1.0);
/// An aperture is this many times as high as an evenly lit one of the same gain.
pub const TAPER: f64 = 1.2;
/// The most that a tall antenna is taken to lose. A little further, its beam splits.
pub const MOST_LOSS: Decibels = Decibels(15.0);
