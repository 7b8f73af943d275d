//! What the 95 % interval is made of, beyond what the readings show.

use quietzone_units::Decibels;

/// The half-width of a 95 % interval, in standard deviations.
pub const COVER: f64 = 1.96;
/// A result is clipped this far under its peak.
pub const FLOOR: Decibels = Decibels(-80.0);

/// At 95 %, for a reference whose uncertainty is not stated. Makers of standard gain horns quote 0.3
/// to 0.5 dB.
pub const ASSUMED_REFERENCE: Decibels = Decibels(0.5);
/// How far a generator's level, less a cable's loss, is usually known at 95 %.
pub const ASSUMED_FEED: Decibels = Decibels(0.5);
/// At 95 %, for a sound coaxial connector that is undone and tightened again.
pub const ASSUMED_RECONNECTION: Decibels = Decibels(0.05);
/// At 95 %, where no reflection was read. It holds for antennas with a VSWR of 1.4 on a cable with a
/// return loss of 35 dB, which takes a good 10 dB attenuator on its end.
pub const ASSUMED_MISMATCH: Decibels = Decibels(0.05);
/// The return loss of a port through its cable, where only the antenna's was read.
pub const ASSUMED_SOURCE_MATCH: Decibels = Decibels(20.0);
/// That of what the antenna is compared with, if it was not read. It is a VSWR of 1.5.
pub const ASSUMED_ANTENNA_MATCH: Decibels = Decibels(14.0);
/// At 95 %, for warm instruments between the two antennas, if nothing watched the level.
pub const ASSUMED_DRIFT: Decibels = Decibels(0.05);
/// What an ordinary horn takes of the field at right angles to its own, as a standard deviation.
/// Readings cannot tell this from the antenna's own cross-polarisation.
pub const PROBE_LEAK: Decibels = Decibels(-35.0);

/// The one safety factor, on the estimated error of a result that rests on the slider. Echoes that
/// keep in step along it go unseen in few rooms, and then badly. That is too rare to widen every
/// interval by, but a wrong `good` costs more than a wrong `doubtful`.
pub const SLIDER_CAUTION: Decibels = Decibels(3.5);

/// How the figures of a fit at one frequency predict its errors. `cargo bench -- fit` fits these.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct FitRule {
    /// The weight of each of [`Symptoms::parts`](crate::study::Symptoms::parts).
    pub weights: [f64; 3],
    /// The power to which each of [`Symptoms::signs`](crate::study::Symptoms::signs) is raised.
    pub exponents: [f64; 5],
    /// How much of each of [`Symptoms::suspicions`](crate::study::Symptoms::suspicions) counts in the
    /// estimated error.
    pub suspicions: [f64; 3],
}

/// For power alone. The errors in 1,500 simulated rooms scatter about it by some 5 dB.
pub const FROM_POWER: FitRule = FitRule {
    weights: [1.3, 0.7, 2.1],
    exponents: [0.28, 0.19, 0.17, 0.19, 0.6],
    suspicions: [2.0, 0.15, 0.07],
};
/// With phase, a fit of higher cost is seldom the right one, and every echo's phase is measured.
pub const WITH_PHASE: FitRule = FitRule {
    weights: [0.9, 0.6, 2.7],
    exponents: [0.0, 0.3, 0.42, 0.27, 0.54],
    suspicions: [2.0, 0.15, 0.0],
};
/// The factors on the variance that the weights give: without a slider and with one, and in each
/// without phase and with it. `cargo bench -- fit` fits these too.
pub const SWEEP_SCALES: [[f64; 2]; 2] = [[1.42, 1.03], [1.12, 1.04]];

/// A pattern's mean power over its peak, for a 70-degree beam. The rules' signs are 1 for this.
pub const USUAL_WIDTH: f64 = 0.2;
/// Likewise, for the number of positions.
pub const USUAL_POSITIONS: f64 = 12.0;
/// The reference's side and back lobes lie under this share of its peak amplitude.
pub const SIDE_LOBES: f64 = 0.2;
/// A misfit under this share of the posterior variance is luck.
pub const LEAST_MISFIT: f64 = 0.01;
/// The share of the misfit in the reference's beam that passes into the gain.
pub const BEAM_SHARE: f64 = 0.5;
/// The same for the square of a drift: the two campaigns' mean levels differ by about half of it.
pub const DRIFT_SHARE: f64 = 0.25;
/// An echo's steadiness to this power is near 1 only if it does not ripple at all.
pub const STRICTLY_STEADY: i32 = 6;
/// How far an error spreads from where its signs are seen, in radians.
pub const ERROR_BLUR: f64 = 0.15;
/// The same for the difference between the fit and a pattern that it judges.
pub const JUDGED_BLUR: f64 = 0.1;
/// What weak echoes beside the direct path do unseen by a fit, since they hardly change along the
/// slider: a variance against the peak power, and the least one against each angle's own.
pub const UNSEEN_BY_FIT: (Decibels, Decibels) = (Decibels(-59.2), Decibels(-48.0));

/// What no sweep shows, such as the probe's aim. The least variance is the first, against the peak
/// power, and as much again on average in proportion to each angle's power. However narrow the beam,
/// that proportion is at most the second.
pub const UNSEEN_BY_WEIGHTS: (Decibels, Decibels) = (Decibels(-51.0), Decibels(-40.0));
/// The weights resolve an echo down to this share of a resolution cell.
pub const RESOLVED: f64 = 0.75;
/// An ordinary room's echoes: when they start, in nanoseconds, and their power, -17 dB.
pub const ALL_ECHOES: (f64, f64) = (2.5, 0.02);
/// The same for those from behind the turntable, which no slider tells apart: -20 dB.
pub const BACK_ECHOES: (f64, f64) = (super::swept::layout::BACK_WALL, 0.01);
/// Either dies away in this many nanoseconds.
pub const ECHO_DECAY: f64 = 8.0;
/// The share of a room's echoes that a reference horn hears while it faces the probe.
pub const REFERENCE_HEARS: f64 = 0.1;
