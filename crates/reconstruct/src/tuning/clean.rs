//! What counts as a flaw of the rig. Each limit is far from what a healthy rig shows, since a false
//! alarm teaches people to ignore the true ones.

/// For `clean/strays.rs`.
pub mod strays {
    /// With fewer angles, no reading follows from its neighbours.
    pub const FEWEST_ANGLES: usize = 12;
    /// A reading that is off by less than this share of the peak amplitude does no harm.
    pub const LEAST: f64 = 0.03;
    /// A stray reading's residual has this many times the power of the usual one around it.
    pub const STANDS_OUT: f64 = 150.0;
    /// Near one that stands out, a reading with this many times the usual power is the likelier cause.
    pub const LOUD: f64 = 6.0;
    /// A frequency with more strays than this share of its angles is disturbed as a whole.
    pub const MOST: f64 = 0.2;
    /// Without one dead sweep, or two in a row, the residual around them falls by this factor. Leaving
    /// out the sweeps beside a step gains 8 and 30.
    pub const EXPLAINED: [f64; 2] = [100.0, 300.0];
    /// A sweep that is higher than its neighbours by a factor within these may be a narrow beam, if it
    /// is also this steady from one frequency to the next.
    pub const PENCIL: ([f64; 2], f64) = ([10.0, 1e6], 0.9);
    /// A frequency is disturbed if its residual has this many times the usual power, and this share of
    /// the peak amplitude.
    pub const DISTURBED: (f64, f64) = (40.0, 0.01);
    /// The share of a sweep that may be left out.
    pub const MOST_LEFT_OUT: f64 = 0.7;
    /// Across frequencies that were left out, the antenna may have a resonance of this quality factor.
    pub const UNSEEN_QUALITY: f64 = 10.0;
}

/// For `clean/jumps.rs`.
pub mod jumps {
    /// A jump is measured by the divided difference over so many angles on each side.
    pub const SIDE: isize = 5;
    /// Two angles from its peak, a beam that is sampled finely enough still has this share of its power.
    pub const NARROWEST: f64 = 0.15;
    /// A jump is compared with this quantile of those that are so many angles away.
    pub const AROUND: (f64, std::ops::Range<isize>) = (0.6, SIDE..17);
    /// Beyond the noise, it has this many times their power. That is far more than a level shows that
    /// jitters from sweep to sweep.
    pub const STANDS_OUT: f64 = 60.0;
    /// Somebody who walks past disturbs the angles beside it too. So of those that are so many away, none
    /// exceeds the usual by this factor and has this share of its power, unless the turn fails to close.
    pub const QUIET: (std::ops::Range<isize>, f64, f64) = (SIDE..2 * SIDE + 3, 3.0, 2e-3);
    /// It has this many times the power of the noise, and this share of the peak's.
    pub const LEAST: (f64, f64) = (3.5, 1e-5);
    /// Its two neighbours differ by less than this share of it: within the turn, where the ends meet,
    /// and at a plain slip. A kink in the pattern gives 0.2, and a lobe at one angle 0.17.
    pub const KINKED: [f64; 3] = [0.12, 0.16, 0.3];
    /// A slip is plain if a step in level leaves this share of the jump, and it leaves this share of that.
    pub const PLAIN: f64 = 0.15;
    /// Where the ends meet, the jump has at least this share of the power that one within the turn predicts.
    pub const BORNE_OUT: f64 = 0.3;
    /// From power alone, a slip of more than so many steps is believed only of a turn that plainly does
    /// not close. A narrow lobe looks like one.
    pub const LARGE_SLIP: f64 = 2.0;
    /// The slope overrates what such a slip does where the ends meet, so at most this many times the noise is
    /// expected there.
    pub const LARGE_SHOWS: f64 = 10.0;
    /// A step in level is undone only if it has this many times the power of the noise.
    pub const SURE_STEP: f64 = 8.0;
    /// A step in level leaves less than this share of it unexplained, and a slip less than the second.
    pub const UNEXPLAINED: [f64; 2] = [0.03, 0.4];
    /// The level is blamed if it leaves less than a slip by this factor.
    pub const PREFERRED: f64 = 3.0;
    /// A smaller slip, in degrees, is play in the gears.
    pub const LEAST_SLIP: f64 = 0.7;
    /// A smaller step in level, in nepers, does no harm. It is 0.1 dB.
    pub const LEAST_STEP: f64 = 0.012;
    /// Across a dropout's edge the power changes by this factor.
    pub const DROPOUT: f64 = 30.0;
    /// A jump of no known cause counts from this share of the power there, and of the peak power.
    pub const UNKNOWN: (f64, f64) = (0.02, 1e-4);
    /// No turn has more steps in level that are worth undoing.
    pub const MOST: usize = 6;
}

/// For `clean/bands.rs` and `clean/lattice.rs`.
pub mod bands {
    /// A prediction draws on one neighbour for so many points of the sweep, within these counts.
    pub const TAPS: (usize, [usize; 2]) = (5, [4, 16]);
    /// More angles tell no more.
    pub const MOST_COLUMNS: usize = 32;
    /// Undoing a step lowers the misfit across it by the first factor, to within the second of that
    /// elsewhere. A notch gains less, and stays a misfit.
    pub const EXPLAINED: (f64, f64) = (5.0, 6.0);
    /// A smaller step, in nepers, does no harm. It is 0.17 dB, or 1.1 degrees.
    pub const LEAST: f64 = 0.02;
    /// No sweep that one pattern draws on holds more band switches.
    pub const MOST: usize = 3;
    /// The share of the readings' power that is taken for noise at the least, so that ideal data
    /// leave the prediction well posed.
    pub const NOISE: f64 = 1e-7;
}

/// For `clean/leak.rs` and `clean/beat.rs`.
pub mod leak {
    /// Fewer points cannot tell it from the direct path.
    pub const FEWEST_POINTS: usize = 15;
    /// Over less of a turn, in degrees, the direct path itself may be steady.
    pub const LEAST_TURN: f64 = 150.0;
    /// An antenna shows its leakage by itself if its paths are steady by no more than this: the power
    /// of their mean over that of the rest.
    pub const ROUNDEST: f64 = 20.0;
    /// Leakage is this many times steadier than those paths, and at least as steady as the second.
    pub const STEADIER: (f64, f64) = (30.0, 12.0);
    /// Its power in the two antennas' scans differs by less than this factor.
    pub const ALIKE: f64 = 10.0;
    /// The part that turns must be this far above the noise at its delay.
    pub const CLEAR: f64 = 30.0;
    /// Its amplitude changes by less than this share of its peak from one angle to the next. A person
    /// who walks past comes and goes faster.
    pub const SMOOTH: f64 = 0.6;
    /// Leakage under this share of the direct path's peak power is left to the weights: without phase,
    /// and with it.
    pub const LEAST: [f64; 2] = [2e-3, 5e-4];
    /// It is taken out down to this share.
    pub const DEPTH: f64 = 1e-6;
    /// The most waves that it is made of.
    pub const MOST_WAVES: usize = 100;
    /// Leakage that outshines the antenna has this share of its power in one arrival, or peaks within
    /// so many nanoseconds of no delay at all. Otherwise it is a round pattern with its echoes.
    pub const OUTSHINES: (f64, f64) = (0.99, 2.5);
    /// Such leakage also leads by at least this many nanoseconds. What turns sooner after a round
    /// pattern is its own cable.
    pub const LEADS: f64 = 5.0;
    /// From power alone: the lobe reaches down to this share of the peak, and at least to the second.
    pub const LOBE: [f64; 2] = [0.03, 0.3];
    /// Over that lobe, the beat follows the direct path with no more than this share of misfit.
    pub const FOLLOWS: f64 = 0.02;
    /// Nowhere is it more than this many times the amplitude that leakage could cause.
    pub const BOUNDED: f64 = 1.6;
    /// Where the mean in decibels comes within this factor of it, that is the leakage alone.
    pub const ALONE: f64 = 1.4;
    /// The share by which the power of leakage that was found from its beat may be off.
    pub const DOUBT: f64 = 0.1;
    /// The RMS share of that power that is missed, as in simulated rooms. The weakest angle caps what is found,
    /// so it is too high by only the second share of that.
    pub const MISSED: (f64, f64) = (0.07, 0.3);
}

/// For `clean/sign.rs`. All are natural logarithms of odds for the other sign.
pub mod sign {
    /// For each factor of e by which the echoes follow the first arrival more closely.
    pub const BY_ECHOES: f64 = 2.5;
    /// If its first arrival peaks nearer to 0 degrees, by more than so many degrees.
    pub const BY_AIM: (f64, f64) = (2.0, 15.0);
    /// If it gives the direct path a delay under half of what the sweep holds.
    pub const BY_DELAY: f64 = 0.5;
    /// The sign is reversed above this, and unsure within this of even odds.
    pub const SURE: f64 = 1.2;
    /// Without echoes, the wait is this many resolution cells for each unit of the direct path.
    pub const LEAST_WAIT: f64 = 0.3;
}

/// For `clean/turning.rs`.
pub mod turning {
    /// Over less of a turn, in degrees, any pattern may be flat.
    pub const LEAST_TURN: f64 = 60.0;
    /// A difference is noise if it is no smoother round the turn than white noise by this share, or by
    /// so many standard deviations of that measure.
    pub const WHITE_WITHIN: (f64, f64) = (0.15, 4.0);
    /// It is nothing under the first share of the power, and never noise over the second.
    pub const SAME: [f64; 2] = [3e-6, 1e-2];
    /// A table that stands still may drift by this factor in power.
    pub const DRIFTS: f64 = 1.26;
    /// One scan is a copy of another if they differ by less than this share of the peak power, which is
    /// less than any noise.
    pub const COPY: f64 = 1e-9;
    /// A turn is searched for up to this many copies of itself.
    pub const MOST_COPIES: usize = 4;
    /// Only a pattern that varies by this factor in power shows that.
    pub const VARIES: f64 = 3.0;
}
