//! The solver that weighs readings, by the file that uses each constant.

/// From this span, the sweep at each position can stand alone.
pub const WIDE: f64 = 0.3;
/// From power alone, the direct path is clean where the echoes add less than this share to it.
pub const CLEAN_DIRECT: f64 = 0.3;
/// The shape that is found without the common response is taken unless it is this many times less sure.
pub const SHAPE_PREFERRED: f64 = 2.0;
/// The echoes that a sweep cannot resolve have this many times the power that they are seen to add.
pub const UNSEEN_ECHOES: f64 = 4.0;
/// With fewer points, the first echoes spill over into the latest delays.
pub const FEWEST_FOR_TAIL: usize = 16;
/// A slider tells echoes apart with this many positions, over this many wavelengths.
pub const USEFUL_SLIDER: (usize, f64) = (3, 2.0);
/// The plain gate's whole width is kept within these: an antenna's own delays, and a room's.
pub const GATE_WIDTHS: [f64; 2] = [1.0, 12.0];

/// For `swept/direct.rs`.
pub mod direct {
    /// The most readings of an angle that are learnt from together, since the work grows as their
    /// cube. Neighbouring frequencies are averaged down to it, which only weakens late echoes.
    pub const MOST_READINGS: usize = 112;
    /// The most positions that are learnt from together, which leaves seven points to each.
    pub const MOST_POSITIONS: usize = 16;
    /// Keeps the logarithm of a lost reading finite: -100 dB of that angle's mean.
    pub const DEEPEST_FADE: f64 = 1e-10;
    /// The weights move the mean in decibels from a plain window's by at most this many times the RMS ripple.
    pub const MOST_SHIFT: f64 = 1.0;
    /// From power alone, this share of an echo that is barely resolved is taken to stay in the level.
    pub const CROWDING_DOUBT: f64 = 0.1;
    /// A parabola undoes a sharp resonance only roughly: the level's doubt for each time that the
    /// sweep's edge had to be lifted.
    pub const RESONANCE_DOUBT: f64 = 2.5e-3;
}

/// For `swept/delay.rs`.
pub mod delay {
    /// Samples of the delay profile in each resolution cell, which is one over the span.
    pub const OVERSAMPLING: f64 = 4.0;
    /// Uneven frequencies are rounded to this share of a step, for the FFT.
    pub const LATTICE: f64 = 1.0 / 8.0;
    /// The most steps of that lattice, which bounds the FFT however the points bunch.
    pub const MOST_STEPS: f64 = 16_384.0;
    /// More angles than this add nothing to the profile.
    pub const MOST_COLUMNS: usize = 96;
    /// The direct path is sought down to -15 dB of the strongest. Anything weaker is more likely a
    /// late echo that has folded round.
    pub const WEAKEST_DIRECT: f64 = 0.03;
    /// Arrivals count from -25 dB, which is above the window's side lobes.
    pub const WEAKEST_COUNTED: f64 = 3e-3;
    /// Half the width of the window's main lobe, in resolution cells, and a little more.
    pub const LOBE: f64 = 2.5;
}

/// For `swept/response.rs`.
pub mod response {
    /// The factor on power is kept within these, since a parabola can fall below zero.
    pub const FACTORS: [f64; 2] = [0.05, 100.0];
    /// A resonance and its mirror image in time have the same magnitude, and with a delay nearly the
    /// same phase. So the factor's phase may fall by no more than this, in radians a gigahertz.
    pub const ACAUSAL: f64 = 0.2;
    /// Each pass of the search for the delay is a quarter as wide as the last.
    pub const PASSES: usize = 3;
    /// Enough for the power method on matrices of two or three rows.
    pub const ITERATIONS: usize = 30;
}

/// For `swept/layout.rs`.
pub mod layout {
    /// What comes within this many resolution cells of the direct path counts as the antenna's own.
    pub const OWN_CELLS: f64 = 1.2;
    /// In nanoseconds, that is no less than an antenna's size, and no more than a low floor's delay.
    pub const OWN_DELAYS: [f64; 2] = [1.2, 2.4];
    /// The wall behind the turntable is at least a metre away. Its echo, in nanoseconds, keeps its
    /// phase along the slider.
    pub const BACK_WALL: f64 = 7.0;
    /// The delays, in nanoseconds, of the floor, the ceiling and the side walls: first, step, count.
    pub const SURFACES: (f64, f64, usize) = (2.5, 1.25, 8);
    /// How far such an echo's ripple, in cycles a wavelength, may be from what its delay suggests,
    /// since the range is only roughly known.
    pub const RATE_DOUBT: f64 = 0.2;
    /// Ripple rates are tried in steps of a quarter cycle over the slider, but no finer than this.
    pub const FINEST_RATE: f64 = 1.0 / 400.0;
    /// Echoes are first guessed to be this share of the power in each nanosecond, and to die away
    /// in `DECAY` nanoseconds. Learning soon forgets both.
    pub const FIRST_GUESS: f64 = 8e-3;
    pub const DECAY: f64 = 15.0;
    /// Two pairs of frequencies are equally far apart within this. Files round to whole hertz.
    pub const SAME_LAG: f64 = 2.5e-9;
    /// The half-widths of the resonances that are tried are the span over these.
    pub const RESONANCE_WIDTHS: [f64; 3] = [5.0, 10.0, 20.0];
    /// They are tried out to this share of the span from its middle, if each half-width has so many points.
    pub const RESONANCE_REACH: f64 = 0.6;
    pub const RESONANCE_POINTS: f64 = 2.0;
}

/// For `swept/filter.rs`.
pub mod filter {
    /// More rounds sharpen the echoes further, and no longer change the weights.
    pub const ROUNDS: usize = 14;
    /// The common response is fitted again after this many, as the echoes become known.
    pub const ROUNDS_TO_REFIT: usize = 3;
    /// The exponent of each update. At 1 it is MacKay's rule, which can overshoot.
    pub const STRIDE: f64 = 0.8;
    /// The spreads of delay across a small and a large antenna, which let the pattern change with
    /// frequency. Each is the greater of so many nanoseconds and so many periods, and is first guessed
    /// to have this share of the power.
    pub const ANTENNA_SIZES: [(f64, f64, f64); 2] = [(0.12, 0.3, 1e-2), (0.35, 0.85, 1e-4)];
    /// A part of the direct path with a wider spread, in nanoseconds, may be an echo from a near wall.
    pub const SOONEST_ECHO: f64 = 0.7;
    /// The first guess of each resonance's share. It is low, so that the room has the first claim.
    pub const RINGING: f64 = 1e-5;
    /// The first guess of the noise, and its floor, which keeps the covariance invertible.
    pub const NOISE: (f64, f64) = (1e-3, 1e-8);
    /// The share of the error that is the same at all angles.
    pub const COMMON: f64 = 0.4;
}

/// For `swept/own.rs` and `swept/ripple.rs`.
pub mod own {
    /// A predicted ripple tells whether the room is the same from this power, and from this share of the
    /// ripple that is found.
    pub const TELLS: (f64, f64) = (1e-3, 0.2);
    /// With fewer points, there are too few delays to tell a response from an echo. The second
    /// holds along a slider, which takes the echoes out by itself.
    pub const FEWEST_POINTS: [usize; 2] = [16, 7];
    /// More positions than this tell no more.
    pub const MOST_POSITIONS: usize = 6;
    /// Delays are looked at this many to a resolution cell, and up to this many cells.
    pub const DELAYS: (f64, f64) = (3.0, 60.0);
    /// A mode of the reference shows the room down to this share of its strongest mode's power.
    pub const FAINTEST_MODE: f64 = 1e-3;
    /// An antenna with a broad beam hears more of the floor and the ceiling than the reference does: this
    /// many times the square of its breadth, against the reference's own beam and against a clean one.
    /// Later echoes come from nearer the horizon, so it falls in so many nanoseconds. They were fitted
    /// in simulated rooms.
    pub const ELEVATED: ([f64; 2], f64) = ([36.0, 84.0], 5.0);
    /// It hears at least this share of what the two beams say, since not all that the reference heard came
    /// from there. And they are believed up to this ratio, since a null in the reference is never as deep.
    pub const BY_BEAMS: (f64, f64) = (0.5, 1e3);
    /// A beam that is narrow in the cut may still be tall, so its breadth is at least this, times how
    /// much taller it is than the reference's.
    pub const NARROWEST: f64 = 0.3;
    /// The room causes at most this many times the ripple that the antenna under test has, or this power.
    pub const IN_BOTH: (f64, f64) = (10.0, 6e-4);
    /// From power alone, an echo's beat hardly shows its strength, so the beats are raised to this power.
    pub const EVENED: f64 = 0.7;
    /// The odds that an antenna has a feature of its own at the wanted frequency, and its usual size as a
    /// share of the amplitude.
    pub const FEATURE: (f64, f64) = (0.07, 0.25);
    /// A dip is deep from this many nepers, which is 1 dB. It shows at every delay, and before any wall's
    /// echo with at least this share of its square depth.
    pub const DEEP: (f64, f64) = (0.115, 0.01);
    /// The share of the reference's echoes that its modes do not predict: of those from the probe's
    /// side, and of all.
    pub const UNPREDICTED: (f64, f64) = (0.1, 5e-3);
    /// The power of a floor's echo that the reference does not hear at all, at worst; the nanoseconds in
    /// which it falls; and its usual power for an antenna that is the same all round.
    pub const UNHEARD: (f64, f64, f64) = (3e-3, 3.0, 1.5e-4);
    /// With a through and no reference: the power that a floor and a ceiling reflect together, the nanoseconds
    /// in which their delays fall off, and the least that a beam sends their way.
    pub const OVERHEAD: (f64, f64, f64) = (0.3, 4.0, 0.02);
    /// A probe with no more than this gain lights the wall behind it too. With more, its back lobe falls by this power.
    /// That echo begins within these nanoseconds.
    pub const BEHIND: (f64, i32, [f64; 2]) = (1.7, 4, [3.0, 5.0]);
    /// A line in the ripple may be such an echo up to this many times its expected power.
    pub const ONE_LINE: f64 = 2.0;
    /// The share of such an echo that passes for the direct path when it comes at once. It was fitted in simulated rooms.
    pub const PASSES: f64 = 0.12;
    /// Where ripple shows within so many resolution cells, at least this share of its power has passed unseen.
    pub const SHOWS: (f64, f64) = (1.5, 0.5);
    /// When the antenna's response is fitted, no echo may grow to more than this many times all that is allowed for.
    pub const MOST_EXPECTED: f64 = 10.0;
    /// A ripple is the antenna's own in so far as it is this many times what the room could cause.
    pub const CLEAR: f64 = 3.0;
    /// It must also exceed this many times what the beams say, and this share of all the reference's echoes,
    /// which may have come from above or below too.
    pub const SLACK: (f64, f64) = (8.0, 0.5);
    /// A feature at the wanted frequency moves the level by this many times its mean square ripple.
    pub const GATHERED: f64 = 8.0;
    /// A response that bends by more than one resonance explains takes the floor's echo along with it. So
    /// this share of its mean square bend counts as a ripple of its own.
    pub const BEND: f64 = 10.0;
    /// An error in the level is the same at every angle, so it exceeds its mean square more often than an
    /// error in the shape does. The verdict counts this share more of it.
    pub const ONE_DRAW: f64 = 0.8;
    /// A 95 % interval may miss this often.
    pub const RARE: f64 = 0.05;
    /// A mismatched lead ripples with a delay within these nanoseconds, by at most this power.
    pub const LEAD: ([f64; 2], f64) = ([2.0, 10.0], 0.02);
    /// The rig's own cable ripples from so many nanoseconds on. Its line has this many times the power of
    /// the dip before it, which is sought from so much before a lead's longest delay.
    pub const CABLE: (f64, f64, f64) = (12.0, 10.0, 2.0);
    /// A line with less than this share of the strongest ripple's power may be the end of a resonance.
    pub const FAINTEST_CABLE: f64 = 0.05;
    /// An antenna of this breadth is round.
    pub const ROUND: f64 = 0.85;
    /// From so many nanoseconds on, one echo may have this share of the power of all.
    pub const ONE_WALL: (f64, f64) = (6.0, 0.8);
    /// How often a ripple that the room could have caused is taken to be such a lead's.
    pub const HOW_OFTEN: f64 = 0.02;
    /// An ordinary room's echoes against the direct path, where the reference cannot tell.
    pub const ORDINARY_ECHOES: f64 = 0.04;
    /// The same with a probe of 0 dBi, which lights the whole room. More gain lights less of it.
    pub const ECHOES_OF_ROUND: f64 = 0.5;
    /// No reading is lifted by more than this factor in amplitude when the response is divided out.
    pub const MOST_LIFT: f64 = 300.0;
}

/// For `swept/ringing.rs` and `swept/factor.rs`.
pub mod ringing {
    /// A root's half-width is at least this share of the sweep's step, and at most so many spans.
    pub const WIDTHS: (f64, f64) = (0.125, 2.0);
    /// Roots are sought at this many half-widths, from half of the span down, each half of the last.
    pub const MOST_WIDTHS: usize = 7;
    /// Two poles start this share of their half-width to either side of their middle.
    pub const PAIR: f64 = 0.3;
    /// How far the two parts of a lead's reflection and its delay may be off at first.
    pub const LEAD_DOUBTS: [f64; 3] = [0.2, 0.2, 3.0];
    /// No more than this share of a wave comes back along a lead.
    pub const STRONGEST_LEAD: f64 = 0.8;
    /// How often factors are added, and what each must add to the logarithm of the evidence.
    pub const MOST_ADDED: usize = 5;
    pub const FACTOR_COST: f64 = 3.0;
    /// The spreads of delay in the smooth rest of the response, each with the first guess of its variance.
    pub const ANTENNA_PARTS: [(f64, f64); 2] = [(0.12, 1e-2), (0.35, 1e-4)];
    /// The variance of the level, which leaves it free.
    pub const FREE: f64 = 3.0;
    /// The variance of what the model misses: everywhere, and at the ends of the sweep, towards which it
    /// grows with this power. There the pattern has changed most, and the echoes with it.
    pub const MISSED: (f64, f64, i32) = (3e-6, 5e-3, 8);
    /// The powers start at this many times what is expected, so that the room has the first claim.
    pub const FIRST_GUESS: f64 = 3.0;
    /// What is expected counts as much as so many values that were seen.
    pub const GUESS_WEIGHT: f64 = 0.3;
    /// Rounds of learning the powers. More change nothing.
    pub const ROUNDS: usize = 3;
    /// The most steps of a descent, the shares of a step that are tried, and the gain at which it ends.
    pub const DESCENT: (usize, [f64; 4], f64) = (6, [1.0, 0.3, 0.1, 0.02], 0.02);
    /// A fit is dropped if it leaves this many times the power that the room is expected to have.
    pub const MOST_ROOM: f64 = 3.0;
    /// The logarithm of the evidence is divided by this when fits are weighed, since no model is exact.
    pub const HEDGE: f64 = 1.5;
}

/// For `methods/divided.rs`.
pub mod divided {
    /// Keeps the division finite where the echoes cancel a mode.
    pub const DAMPING: f64 = 0.01;
    /// The gate on the reference passes echoes up to so many resolution cells.
    pub const GATE_CELLS: f64 = 1.5;
    /// The share of the echoes' power that the division leaves, since they do not all come level, and the
    /// further share if all of them pass that gate.
    pub const LEFT: (f64, f64) = (0.01, 0.4);
    /// The same share for each square radian of phase between the two antennas' offsets.
    pub const LEFT_OFF_AXIS: f64 = 0.003;
    /// The relative variance of the level from the floor and the ceiling, which no cut tells apart, at the least, and further if they all pass that gate.
    pub const LEVEL: (f64, f64) = (1e-4, 4e-3);
    /// The sweep's own figure for that is believed while under these shares of the echoes pass the gate.
    pub const RESOLVES: [f64; 2] = [0.08, 0.2];
    /// With no known pattern, this many times the echoes that pass the gate are left.
    pub const UNKNOWN: f64 = 1.0;
    /// Where this method is needed, the sweep may be this far off in the reference's shape.
    pub const UNSEEN_MISMATCH: quietzone_units::Decibels = quietzone_units::Decibels(-28.0);
    /// Two antennas that are alike hear the room alike. All of those shares are left once this share of
    /// the power differs between their patterns.
    pub const UNLIKE: f64 = 0.05;
    /// The share of the reference's misfit to its known pattern that passes into the result.
    pub const MISFIT: f64 = 0.25;
    /// It is tried only if the sweep's estimated error is above this, in decibels.
    pub const WORTH_TRYING: f64 = -42.0;
}

/// For `swept/smooth.rs`.
pub mod smooth {
    /// With fewer angles, the finest detail may well be the pattern's own.
    pub const FEWEST_ANGLES: usize = 60;
    /// A mode is kept in so far as it exceeds the noise this many times.
    pub const CLEAR: f64 = 2.0;
    /// Fine detail beyond this many times the expected error is not noise.
    pub const MOST_NOISE: f64 = 8.0;
    /// Nor does a level wander by more than this share from one angle to the next.
    pub const MOST_JITTER: f64 = 0.03;
}

/// For `swept/deconvolve.rs`.
pub mod deconvolve {
    /// Across a wider gap, in degrees, an echo's lobe could pass unseen.
    pub const WIDEST_HOLE: f64 = 20.0;
    /// Work round the turn is done on at most this many angles: four across a beam of one degree.
    pub const FINEST_GRID: usize = 1440;
    /// The fit to the reference weighs each angle by its amplitude, down to this share of the peak power.
    pub const WEIGHT_FLOOR: f64 = 3e-3;
    /// Keeps the division finite where the echoes cancel a mode of the direct path.
    pub const DAMPING: f64 = 4e-5;
    /// Echoes within this many degrees of each other, or of the direct path, are taken as one.
    pub const SAME_DIRECTION: f64 = 12.0;
    /// Echoes under this share of the direct path's power are not listed: -30 dB.
    pub const WEAKEST_LISTED: f64 = 1e-3;
    /// How far the division is expected to be off, as shares of: the direct power, alike at all angles;
    /// the same, by angle; the echoes' power at that angle; and their mean power.
    pub const DOUBTS: [f64; 4] = [0.05, 0.03, 0.02, 0.015];
    /// Over how many radians those errors stay alike, and the highest order that this leaves.
    pub const SMOOTHNESS: (f64, usize) = (0.3, 10);
    /// The mean in decibels is off by the echoes' power times this, over the square of the direct
    /// path's lead on them. So it counts for nothing until that lead is about 10 dB.
    pub const MEAN_DOUBT: f64 = 36.0;
    /// A power below zero, or above the mean in decibels, is an error in plain sight. Those nearby are
    /// taken to have this share of its variance.
    pub const UNSEEN_EXCESS: f64 = 0.5;
    /// The echoes differ between the antennas by this share of what the lobes show, and at most by the second share.
    pub const UNLIKE: (f64, f64) = (0.3, 0.035);
    /// In a lobe, the direct path has this many times the power of the echoes.
    pub const LEADS: f64 = 3.0;
    /// Detail is fine under this share of the beam's width. It is the antenna's in so far as this share of its
    /// mean square exceeds the variance.
    pub const FINE: (f64, f64) = (0.075, 0.5);
    /// One path rules where the mean in decibels has this share of the mean power. An echo may
    /// differ by the second share between the antennas, which hear it from other heights.
    pub const RULES: (f64, f64) = (0.7, 0.2);
    /// The share of the total's variance that the correction leaves.
    pub const LEFT_OF_TOTAL: f64 = 0.35;
    /// With no reference, the strongest echo may be this many times the strongest that was seen, since
    /// an echo that stands alone makes no ripple. It is taken to be at most -7 dB.
    pub const HIDDEN_ECHO: (f64, f64) = (10.0, 0.2);
}

/// For `swept/beats.rs`. These were fitted in simulated rooms.
pub mod beats {
    /// A path that is not the strongest has at most this many times the rest. Beyond, its chance falls by this power.
    pub const REST: (f64, i32) = (1.2, 8);
    /// The mean in decibels exceeds the strongest path by at most this share of the rest.
    pub const TOO_HIGH: f64 = 0.5;
    /// Against a power within the rest: the chance of one that is the strongest, and of one between the two.
    pub const STRONGEST: f64 = 0.15;
    pub const NEITHER: f64 = 0.015;
    /// The degrees of freedom of the estimate's error, which has long tails.
    pub const FREEDOM: f64 = 4.0;
    /// So many amplitudes are tried.
    pub const STEPS: usize = 32;
}

/// For `swept/sounding.rs`.
pub mod sounding {
    /// The map ends here, in nanoseconds, or where delays fold back.
    pub const LATEST: f64 = 100.0;
    /// Rows of the map in each resolution cell.
    pub const DENSITY: f64 = 3.0;
    /// The map's finest step, in degrees.
    pub const FINEST_STEP: f64 = 2.0;
    /// Echoes are listed down to -35 dB of the direct path, and 10 dB above the map's median.
    pub const WEAKEST: (f64, f64) = (3e-4, 10.0);
    /// An echo under this share of a stronger one nearby is that one's side lobe: in angle at the same
    /// delay, and in delay within `NEARBY` cells.
    pub const SIDE_LOBES: (f64, f64) = (0.25, 2e-3);
    pub const NEARBY: f64 = 4.0;
    /// Two peaks at one delay are two echoes if the level between them falls to this share.
    pub const DIP: f64 = 0.5;
    pub const MOST_LISTED: usize = 12;
    /// An antenna tells directions if its mean gain round the turn is under this share of its peak.
    pub const DIRECTIVE: f64 = 0.45;
    /// The map's floor: -100 dB.
    pub const FLOOR: f64 = 1e-10;
}
