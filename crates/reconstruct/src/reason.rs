//! The verdict on a measurement, and every reason that there can be for it.

use quietzone_units::Decibels;

use crate::keyed::keyed;

keyed! {
    /// How far a result can be trusted. Worse verdicts compare as greater.
    Verdict {
        /// The estimated error is -35 dB or less, and all checks pass.
        Good = "good",
        /// Read the reasons before using it.
        Doubtful = "doubtful",
        /// Measure again.
        Unusable = "unusable",
    }
}

impl Verdict {
    /// The worst that any of `reasons` allows.
    pub fn of(reasons: &[Reason]) -> Self {
        reasons.iter().map(|reason| reason.verdict).max().unwrap_or(Self::Good)
    }

    /// The verdict on a level that should be low, or `None` if it is under both limits.
    pub(crate) fn graded(level: Decibels, [doubtful, unusable]: [Decibels; 2]) -> Option<Self> {
        (level > doubtful).then_some(if level > unusable { Self::Unusable } else { Self::Doubtful })
    }
}

keyed! {
    /// What a check found. The reconstruction gives those up to `SphereIncomplete`. The others are
    /// for the program that measures or reads the lines.
    #[non_exhaustive]
    Code {
        /// An antenna reads only what leaks past it.
        NotConnected = "not-connected",
        /// The readings do not change as the table turns.
        TableStill = "table-still",
        /// The turn holds the same readings more than once.
        TurnRepeats = "turn-repeats",
        /// The readings jump within the turn, or do not meet at its ends.
        TableSlipped = "table-slipped",
        /// The two ends of a turn miss each other.
        TurnOpen = "turn-open",
        /// The antenna under test reads exactly like the reference.
        SameAntenna = "same-antenna",
        /// The reference's scan may not hold the peak that its gain is given for.
        ReferencePeakUnseen = "reference-peak-unseen",
        /// The direct path comes at another time than the reference's.
        RangeChanged = "range-changed",
        /// The direct path comes sooner or later after the through than the distance allows.
        DistanceMismatch = "distance-mismatch",
        /// A reflection that was read cannot be the antenna's, so its match is not shown.
        NoMatch = "no-match",
        /// Two antennas that were taken to be alike are not.
        AntennasDiffer = "antennas-differ",
        /// The gain is more than the pattern allows, or the efficiency over 100 %.
        GainImpossible = "gain-impossible",
        /// The level stepped within a turn.
        LevelStep = "level-step",
        /// Spikes, dead sweeps or lost readings were bridged.
        BadReadings = "bad-readings",
        /// Disturbed frequencies were left out.
        Interference = "interference",
        /// A step over frequency that all angles share was undone.
        BandStep = "band-step",
        /// Leakage past the antennas was taken out.
        Leakage = "leakage",
        /// The phase has the other sign, or may have.
        PhaseSign = "phase-sign",
        /// The estimated error is high.
        HighError = "high-error",
        /// An antenna's peak is near the noise.
        LowSignal = "low-signal",
        /// Turns at several positions are the same, in a room with echoes.
        SliderStuck = "slider-stuck",
        /// The antenna under test receives echoes that the reference did not.
        RoomChanged = "room-changed",
        /// The two antennas' levels part along the slider.
        LevelDrift = "level-drift",
        /// Two readings in one direction differ.
        LevelChanged = "level-changed",
        /// The reference differs from its known pattern.
        ReferenceMismatch = "reference-mismatch",
        /// The known pattern's mirror image fits better.
        ReferenceMirrored = "reference-mirrored",
        /// The reference's beam is turned.
        ReferenceAskew = "reference-askew",
        /// The room is known for only one polarisation of the probe.
        ReferenceOnePlane = "reference-one-plane",
        /// The positions are too few for the room's echoes.
        FewPositions = "few-positions",
        /// The angles are too far apart for a beam.
        CoarseGrid = "coarse-grid",
        /// Late echoes fold onto the direct path.
        SweepCoarse = "sweep-coarse",
        /// The span is too narrow for the room's first echoes.
        SweepNarrow = "sweep-narrow",
        /// An echo lies at the limit of what the span resolves.
        EchoClose = "echo-close",
        /// Two arrivals could be the direct path.
        DirectPathUnsure = "direct-path-unsure",
        /// An echo is stronger than the direct path.
        EchoStronger = "echo-stronger",
        /// The cut still has its echoes, since no correction could be shown to help.
        Uncorrected = "uncorrected",
        /// There is no reference antenna.
        Relative = "relative",
        /// Only a part of the turn was measured.
        Sector = "sector",
        /// No set of paths fits the readings.
        FitFailed = "fit-failed",
        /// Some cuts could not have the method that was asked for.
        MethodReplaced = "method-replaced",
        /// A length of the range was not stated, so an ordinary one is assumed.
        RangeUnknown = "range-unknown",
        /// The probe is too near for what could not be corrected of the antenna's size.
        NearField = "near-field",
        /// The antenna's gain changes quickly with frequency, by itself.
        OwnResponse = "own-response",
        /// The cuts of a sphere differ where they meet.
        CutsDisagree = "cuts-disagree",
        /// The phase wanders from cut to cut.
        PhaseUnsteady = "phase-unsteady",
        /// The cuts give no directivity or efficiency.
        SphereIncomplete = "sphere-incomplete",
        /// The check point drifted too far or too unevenly to correct.
        Drift = "drift",
        /// Drift may have gone on between the two antennas.
        SwapDrift = "swap-drift",
        /// The operator accepted a jump in level.
        LevelJump = "level-jump",
        /// The run gave a warning about its readings.
        RunWarning = "run-warning",
        /// The reference moved on its mount during a pause.
        ReferenceMoved = "reference-moved",
        /// The antenna under test moved on its mount during a pause.
        AutMoved = "aut-moved",
        /// The signal is modulated or comes in bursts, and was read as a steady carrier.
        NotSteady = "not-steady",
        /// An antenna gave no signal at this frequency.
        NoSignal = "no-signal",
        /// The readings gave no pattern at this frequency.
        NoPattern = "no-pattern",
        /// An axis may have been turned by hand, unseen.
        LooseAxis = "loose-axis",
        /// The delay of the analyzer's trace could not be measured.
        SweepDelay = "sweep-delay",
        /// Automatic positions did not reach their target.
        TargetMissed = "target-missed",
        /// A reused reference is old.
        OldReference = "old-reference",
        /// Reading the known pattern's file gave a warning.
        KnownPattern = "known-pattern",
        /// Reading a scan's file gave a warning.
        ScanFile = "scan-file",
    }
}

impl Code {
    /// Whether it names a fault of the rig or the setup, which makes the room look worse than it is.
    pub fn is_of_rig(self) -> bool {
        self < Self::HighError
    }

    /// Whether it says that the interval is wide, and no more. Any other doubt is a fault of
    /// unknown size.
    pub fn is_in_interval(self) -> bool {
        matches!(
            self,
            Self::HighError
                | Self::BadReadings
                | Self::Interference
                | Self::Leakage
                | Self::LowSignal
                | Self::RangeUnknown
                | Self::NearField
                | Self::TargetMissed
                | Self::LevelDrift
                | Self::SwapDrift
        )
    }
}

/// Something that a check found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reason {
    /// Which check.
    pub code: Code,
    /// The best verdict that it allows. `Good` makes it a remark.
    pub verdict: Verdict,
    /// What was seen, and what to do about it.
    pub message: String,
}

impl Reason {
    /// One that allows no better than `verdict`.
    pub fn new(code: Code, verdict: Verdict, message: impl Into<String>) -> Self {
        Self { code, verdict, message: message.into() }
    }

    /// Its place in a list. What to mend comes first, then what follows from that, and then remarks.
    pub fn rank(&self) -> impl Ord + use<> {
        let depth = match self.code {
            Code::NoSignal | Code::ReferenceMoved | Code::AutMoved | Code::LooseAxis => 0,
            code if code.is_of_rig() => 1,
            Code::SliderStuck
            | Code::Drift
            | Code::LevelJump
            | Code::LevelChanged
            | Code::LowSignal => 2,
            Code::HighError | Code::TargetMissed => 4,
            _ => 3,
        };
        // Among the rig's faults, each can cause the signs of those after it.
        (
            self.verdict == Verdict::Good,
            depth,
            self.code.min(Code::HighError),
            std::cmp::Reverse(self.verdict),
        )
    }

    /// One that makes a result doubtful.
    pub fn doubt(code: Code, message: impl Into<String>) -> Self {
        Self::new(code, Verdict::Doubtful, message)
    }

    /// One that leaves the verdict alone.
    pub fn remark(code: Code, message: impl Into<String>) -> Self {
        Self::new(code, Verdict::Good, message)
    }
}

/// Rounded up to a tenth of a decibel, so that a level over a limit never reads as the limit.
pub fn rounded_up(level: Decibels) -> Decibels {
    Decibels((level.0 * 10.0).ceil() / 10.0)
}

#[test]
fn an_error_just_over_a_limit_does_not_read_as_the_limit() {
    assert_eq!([-34.99, -35.0].map(|it| rounded_up(Decibels(it)).0), [-34.9, -35.0]);
    let graded = |level| Verdict::graded(Decibels(level), crate::tuning::verdict::ERROR_LIMITS);
    assert_eq!(
        [-35.0, -34.99, -21.9].map(graded),
        [None, Some(Verdict::Doubtful), Some(Verdict::Unusable)]
    );
}
