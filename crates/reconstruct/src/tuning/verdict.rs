//! The limits of the checks, and of the advice. A pair of limits is for doubtful and for unusable.

use quietzone_units::{Decibels, Degrees, Hertz, Millimetres, Seconds};

/// Of the estimated error. At -35 dB, a side lobe 20 dB down is right to about 1.5 dB.
pub const ERROR_LIMITS: [Decibels; 2] = [Decibels(-35.0), Decibels(-22.0)];
/// Of the noise against the direct path's peak.
pub const NOISE_LIMITS: [Decibels; 2] = [Decibels(-25.0), Decibels(-12.0)];
/// Of how far the reference is from its known pattern. Data sheets are seldom truer than the first.
pub const MISMATCH_LIMITS: [Decibels; 2] = [Decibels(-33.0), Decibels(-22.0)];
/// A reference that is turned by more than these gets a remark, and a doubt.
pub const SKEW_LIMITS: [Degrees; 2] = [Degrees(1.0), Degrees(2.0)];
/// Of the echoes that only the antenna under test receives, against the direct path.
pub const CHANGE_LIMITS: [Decibels; 2] = [Decibels(-25.0), Decibels(-12.0)];
/// They must also be this far above what is unexplained in the reference's scan. Less comes from
/// the floor and the ceiling, which a wide antenna sees and the reference does not.
pub const CHANGE_OVER_UNEXPLAINED: Decibels = Decibels(30.0);
/// With fewer positions under test, a changed room may as well be too few of them.
pub const SURE_OF_CHANGE: usize = 5;
/// Of how far the two antennas' levels part along the slider.
pub const DRIFT_LIMITS: [Decibels; 2] = [Decibels(0.6), Decibels(3.0)];
/// Of how far two readings in one direction differ.
pub const REPEAT_LIMITS: [Decibels; 2] = [Decibels(0.3), Decibels(2.0)];
/// Noise explains so many standard deviations of that, since the largest of many is taken.
pub const REPEAT_NOISE: f64 = 4.0;
/// Of how far the cuts of a sphere differ at the boresight, with phase.
pub const POLE_LIMITS: [Decibels; 2] = [Decibels(0.3), Decibels(2.0)];
/// From power alone, the echoes of an ordinary room leave up to half a decibel by themselves.
pub const POLE_LIMITS_OF_POWER: [Decibels; 2] = [Decibels(0.7), Decibels(2.0)];
/// With more scatter than this, the phase says nothing of use about the polarisation.
pub const PHASE_LIMIT: Degrees = Degrees(20.0);
/// An ellipse has three figures, so fewer cuts always agree at a pole.
pub const FEWEST_CUTS: usize = 4;
/// A pole weaker than this share of the peak amplitude is judged as if it were that strong.
pub const WEAKEST_POLE: f64 = 0.3;
/// A reading is strong from this share of the pole's highest amplitude.
pub const STRONG_AT_POLE: f64 = 0.6;

/// Fewer positions cannot tell an echo's level from its phase.
pub const FEWEST_POSITIONS: usize = 3;
/// More positions than this gain little in a room, since some echoes never ripple.
pub const AMPLE_POSITIONS: usize = 12;
/// A travel is short under so many wavelengths. Under this length, the slider is likely to have more.
pub const SHORT_TRAVEL: (f64, Millimetres) = (8.0, Millimetres(300.0));
/// Each echo above this asks for two positions.
pub const STRONG_ECHO: Decibels = Decibels(-20.0);
/// Echoes weaker than this do little harm even if they cannot be removed.
pub const HARMLESS_ECHO: Decibels = Decibels(-30.0);
/// A beam with fewer steps across it is blamed for a high error. Power varies twice as fast as the field.
pub const STEPS_IN_BEAM: f64 = 3.0;
/// One with fewer than the first is doubted even without. So is one with fewer than the second whose peak
/// may lie this far above the highest reading, since a narrower beam between two angles looks as wide.
pub const UNRESOLVED_BEAM: ([f64; 2], Decibels) = ([1.2, 1.9], Decibels(0.5));
/// The mirror image is believed if the fitted paths leave this share of the mismatch, from this
/// mismatch on.
pub const MIRROR_BY_PATHS: (f64, Decibels) = (0.5, Decibels(-40.0));
/// The same for the echo profile's misfit.
pub const MIRROR_BY_PROFILE: (f64, Decibels) = (0.3, Decibels(-46.0));
/// Even one turn shows a reference that is turned by this many of its beamwidths.
pub const POINTS_ELSEWHERE: f64 = 0.6;

/// With no slider to tell them apart, echoes 12 m late must not fold onto the direct path.
pub const WIDEST_STEP_ALONE: Hertz = Hertz(25e6);
/// Folded echoes are blamed for a high error from this share of it.
pub const FOLDED_SHARE: f64 = 0.25;
/// A span under this share of what the room needs is blamed for it.
pub const NARROW_SHARE: f64 = 0.9;
/// Echoes weaker than this do not decide what span the room needs.
pub const DECISIVE_ECHO: Decibels = Decibels(-28.0);
/// Nor does anything sooner, which belongs to the antenna and its mount.
pub const SOONEST_ECHO: Seconds = Seconds(1e-9);
/// With phase, the weights keep out this much even of an echo at the limit of the span.
pub const KEPT_OUT: Decibels = Decibels(12.0);
/// An echo that outshines the direct path by this much may be the direct path itself.
pub const OUTSHONE_LIMIT: Decibels = Decibels(10.0);
/// Power alone is used in place of phase only if its estimated error is lower by this much.
pub const POWER_OVER_PHASE: Decibels = Decibels(3.1);
/// A correction is not believed if its mean square is this many times that of the reference's echoes.
pub const BEYOND_ECHOES: f64 = 12.0;
/// The steps are too coarse for an antenna with this share of its power in their highest orders.
pub const BETWEEN_ANGLES: Decibels = Decibels(-22.0);

/// The most directions named for absorber.
pub const MOST_NAMED: usize = 3;
/// One sheet of absorber covers directions this far apart.
pub const ONE_SHEET: Degrees = Degrees(12.0);
/// So near to the probe's direction, an echo comes off the floor or the ceiling.
pub const FROM_THE_FLOOR: Degrees = Degrees(12.0);
/// An echo from beyond this comes from behind the turntable.
pub const BEHIND: Degrees = Degrees(165.0);

/// A flaw of the rig is blamed for a high error if its own term is within this of it.
pub const TO_BLAME: Decibels = Decibels(-6.0);
/// A term is most of the error if it is within this of it.
pub const MOSTLY: Decibels = Decibels(-3.0);
/// Of how far the table slipped.
pub const SLIP_LIMITS: [Degrees; 2] = [Degrees(1.5), Degrees(10.0)];
/// A slip that causes a smaller error than this is not named.
pub const HARMLESS_SLIP: Decibels = Decibels(-48.0);
/// A reference has one beam if its front-to-back ratio is over this, or its gain in dBi.
pub const ONE_BEAM: Decibels = Decibels(6.0);
/// An antenna that reads the same all round has a gain between these, in dBi. A short whip has more
/// than the first, and only a long collinear has the second.
pub const ROUND_GAINS: [Decibels; 2] = [Decibels(-25.0), Decibels(8.0)];
/// It hears at least this share of the echoes that the reference shows: if its error is low, and if it
/// is high anyway. With less than the last, it hears nothing of the room.
pub const HEARS_ECHOES: [Decibels; 3] = [Decibels(-5.0), Decibels(-2.5), Decibels(-15.0)];
/// Leakage that is this far above all else leaves nothing of an antenna.
pub const ONLY_LEAK: Decibels = Decibels(20.0);
/// A dipole's two beams are wider than this, and a patch's that were turned twice as fast are not.
pub const DIPOLE_BEAM: Degrees = Degrees(68.0);
/// Across a cut, an antenna of unstated height is given this directivity: a column 12 wavelengths high.
pub const TALLEST: Decibels = Decibels(13.8);
/// A gain may pass its bound by this much, since the bound is rough.
pub const GAIN_MARGIN: Decibels = Decibels(2.0);
/// Of the lower edge of the efficiency's interval.
pub const EFFICIENCY_LIMITS: [Decibels; 2] = [Decibels(0.2), Decibels(2.0)];
/// Of how far the delays of a reused reference and the antenna under test may differ, if their echoes
/// differ too and if not. Each is a time and a number of periods, since a larger antenna takes longer.
pub const DELAY_LIMITS: [(Seconds, f64); 2] = [(Seconds(0.3e-9), 1.0), (Seconds(1.5e-9), 3.0)];
/// A sweep tells a delay to this share of a resolution cell.
pub const DELAY_CELLS: f64 = 0.15;
/// The echoes differ if the antenna under test shows less than this share of the ripple that the
/// reference predicts.
pub const SAME_ROOM: f64 = 0.2;
/// A round antenna has at least this share of it, and a beam that stands still has less.
pub const ROUND_LIKENESS: f64 = 0.7;
/// A ripple this far above all of the echoes is the antenna's own, and hides that share.
pub const OWN_RIPPLE: Decibels = Decibels(7.0);
/// With no slider, echoes one period late may have the power of all echoes, less a factor of e for so
/// many nanoseconds. A bare room's die away faster, and a far wall's need not.
pub const SLOWEST_DECAY: f64 = 13.0;
