//! The sixth stage: the uncertainty as named terms. The interval and the estimated error are sums
//! of these, and nothing else widens a result.

use quietzone_pattern::sphere::same_line;
use quietzone_units::{Decibels, Degrees};

use crate::estimate::{Estimate, highest};
use crate::evidence::Evidence;
use crate::friis::Link;
use crate::input::{Device, Proven};
use crate::keyed::keyed;
use crate::math::fourier::mean;
use crate::mismatch::Mismatch;
use crate::standards::Readings;
use crate::table::Table;
use crate::tuning::interval::*;

keyed! {
    /// A cause of uncertainty.
    #[non_exhaustive]
    Term {
        /// What is left of the room's echoes, in both antennas' readings.
        Echoes = "echoes",
        /// The receiver's noise, after averaging.
        Noise = "noise",
        /// The gain of the reference antenna.
        Reference = "reference",
        /// The gain of the probe, which stands in for a reference antenna's.
        ProbeGain = "probe-gain",
        /// The adapter or the attenuator in the through, and the receiver's linearity down from its level.
        Through = "through",
        /// The distance to the probe's phase centre, and the near field across the probe.
        Distance = "probe-distance",
        /// A probe that points a little past the antenna.
        Aim = "probe-aim",
        /// How far two antennas that were taken to be alike may differ.
        Likeness = "likeness",
        /// A level that changed during the measurement, or between the two antennas.
        Drift = "drift",
        /// The loss of the cable's connector, which is made again for the second antenna.
        Reconnection = "cable-reconnection",
        /// The wave that goes to and fro between an antenna and the analyzer.
        Mismatch = "mismatch",
        /// The loss of the cable as it bends with the table.
        Flex = "cable-flex",
        /// A receiver that reads a strong signal too low.
        Compression = "compression",
        /// What is left of the leakage past the antennas.
        Leakage = "leakage",
        /// Readings and frequencies that were left out, and bridged.
        BadReadings = "bad-readings",
        /// A table that was not at the angle that it reported.
        Turntable = "turntable",
        /// A ripple over frequency that may be the antenna's own or the room's.
        Response = "antenna-response",
        /// The antennas' offsets from the turntable's axis.
        Mount = "mount",
        /// The near field across the antennas' widths, and the probe's beam across them.
        Width = "near-field-width",
        /// The near field across their heights, which one cut does not show.
        Height = "near-field-height",
        /// What the probe takes of the polarisation at right angles to its own.
        ProbePolarisation = "probe-polarisation",
        /// How far the cuts of a sphere disagree where they meet.
        CutAgreement = "cut-agreement",
        /// How far the level of a radio's channel can be told from the room's ripple over the channels.
        Channel = "channel-level",
        /// The power into the reference antenna, which a radio's EIRP is measured against.
        Feed = "feed-power",
        /// The step from what the analyzer shows of a radio to the power of its whole burst.
        Duty = "duty-cycle",
    }
}

keyed! {
    /// Where the size of a term comes from. Later ones are less sure.
    Source {
        /// From this measurement's own readings.
        Measured = "measured",
        /// From the user.
        Stated = "stated",
        /// A usual value, since nothing tells better.
        Assumed = "assumed",
    }
}

/// One line of an uncertainty budget.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Contribution {
    /// Its cause.
    pub term: Term,
    /// How far it may move the peak gain either way, at 95 %.
    pub level: Decibels,
    /// Where that figure comes from.
    pub source: Source,
}

/// What is known of the level beyond the readings, each at 95 %.
#[derive(Clone, Copy, Debug, Default)]
pub struct Beyond {
    /// Whether the reference's gain is in dBi, and so can be wrong.
    pub is_absolute: bool,
    pub reference: Option<Decibels>,
    pub drift: Option<Decibels>,
    pub mismatch: Option<Mismatch>,
    pub proven: Proven,
    pub device: Option<Device>,
}

impl Term {
    /// Whether it comes of the range's lengths, so that no change to the room or the sweep mends it.
    pub(crate) fn is_of_range(self) -> bool {
        matches!(self, Self::Mount | Self::Width | Self::Height)
    }
}

/// One term of one cut.
#[derive(Clone)]
pub struct Part {
    pub term: Term,
    pub source: Source,
    /// Of the amplitude at each angle, below it and above it.
    pub variance: [Vec<f64>; 2],
    /// The mean square error that is expected of it. For a bias, that is more than its variance.
    pub expected: f64,
}

impl Part {
    pub fn new(term: Term, source: Source, variance: [Vec<f64>; 2]) -> Self {
        Self { term, source, expected: mean(variance.iter().flatten().copied()), variance }
    }

    /// One that reaches equally far both ways.
    pub fn even(term: Term, source: Source, variance: Vec<f64>) -> Self {
        Self::new(term, source, [variance.clone(), variance])
    }
}

/// A term that moves all angles of all cuts together, and so leaves every ratio alone.
struct Common {
    term: Term,
    source: Source,
    /// Relative.
    variance: f64,
    /// The verdict is of the measurement, so it leaves out what the user vouches for, and what has
    /// a reason of its own.
    in_verdict: bool,
}

pub struct Budget<'a> {
    /// In gain.
    pub cuts: &'a [Estimate],
    parts: Vec<Vec<Part>>,
    common: Vec<Common>,
    /// The highest amplitude.
    pub peak: f64,
}

/// The relative variance in amplitude of a level that is good to `level` at 95 %.
pub fn variance_of(level: Decibels) -> f64 {
    ((Decibels(level.0.abs().min(60.0)).amplitude_ratio() - 1.0) / COVER).powi(2)
}

/// Equation 35. How far a relative variance in amplitude moves a level, at 95 %.
pub fn level_of(variance: f64) -> Decibels {
    Decibels(20.0 * (1.0 + COVER * variance.sqrt()).log10())
}

/// Where a cut's power is highest, and that power.
fn peak_of(cut: &Estimate) -> (usize, f64) {
    let powers = cut.field.iter().map(|field| field.norm_sqr()).enumerate();
    powers.fold((0, f64::MIN_POSITIVE), |a, b| if b.1 > a.1 { b } else { a })
}

fn common_terms(beyond: Beyond, link: Option<Link>) -> Vec<Common> {
    let term = |term, source, level, in_verdict| Common {
        term,
        source,
        variance: variance_of(level),
        in_verdict,
    };
    let reference = match beyond.reference {
        Some(stated) => Some(term(Term::Reference, Source::Stated, stated, false)),
        None => beyond
            .is_absolute
            .then(|| term(Term::Reference, Source::Assumed, ASSUMED_REFERENCE, false)),
    };
    let of_link = link.iter().flat_map(|it| Link::TERMS.into_iter().zip(it.terms));
    let of_link = of_link.map(|(term, (source, variance))| Common {
        term,
        source,
        variance,
        in_verdict: false,
    });
    let reference = reference.filter(|_| link.is_none());
    let of_rig = |of, proven: Option<Decibels>, assumed| match proven {
        Some(level) => term(of, Source::Measured, level, true),
        None => term(of, Source::Assumed, assumed, true),
    };
    let drift = match beyond.drift {
        Some(watched) => term(Term::Drift, Source::Measured, watched, false),
        None => of_rig(Term::Drift, beyond.proven.drift, ASSUMED_DRIFT),
    };
    let reconnection = of_rig(Term::Reconnection, beyond.proven.reconnection, ASSUMED_RECONNECTION);
    let feed = beyond.device.filter(|_| beyond.is_absolute).map(|device| match device.feed {
        Some(stated) => term(Term::Feed, Source::Stated, stated, false),
        None => term(Term::Feed, Source::Assumed, ASSUMED_FEED, false),
    });
    let burst = beyond.device.and_then(|device| device.burst);
    let duty = burst.map(|level| term(Term::Duty, Source::Measured, level, false));
    let assumed = (Source::Assumed, variance_of(ASSUMED_MISMATCH));
    let (source, variance) = beyond.mismatch.map_or(assumed, Mismatch::variance);
    let mismatch = Common { term: Term::Mismatch, source, variance, in_verdict: false };
    [reference, Some(drift), Some(reconnection), Some(mismatch), feed, duty]
        .into_iter()
        .flatten()
        .chain(of_link)
        .collect()
}

impl<'a> Budget<'a> {
    /// `cuts` are calibrated.
    pub fn new(
        readings: &Readings<'_>,
        cuts: &'a [Estimate],
        evidence: &Evidence,
        beyond: Beyond,
    ) -> Self {
        let common =
            if readings.has_level() { common_terms(beyond, readings.link) } else { Vec::new() };
        let in_floor: f64 = common.iter().filter(|it| it.in_verdict).map(|it| it.variance).sum();
        // A change that is seen between two readings is taken to have come evenly over the turn.
        let repeats =
            readings.tables().filter_map(|it| Some(evidence.repeat_change(it)?.powi(2) / 3.0));
        let (repeats, peak) = (repeats.reduce(|a, b| a + b), highest(cuts));
        // One reading of one frequency shows nothing of the echoes.
        let is_blind = readings.aut.columns[0].len() == 1 && evidence.fit.is_none();
        let response = if readings.aut.is_radio { Term::Channel } else { Term::Response };
        let parts = |cut: &Estimate| {
            let drift = cut.drift.into_iter().chain(repeats).reduce(|a, b| a + b);
            let level = cut.calibration.map_or(0.0, |it| it.variance);
            let powers = || cut.field.iter().map(|field| field.norm_sqr());
            let noise = cut.variance.each_ref().map(|side| {
                let own = |(it, power): (&f64, f64)| it.min(cut.noise.max(cut.jitter * power));
                side.iter().zip(powers()).map(own).collect::<Vec<_>>()
            });
            let shown =
                |side: usize, at: usize| cut.variance[side][at] + level * cut.field[at].norm_sqr();
            let least = |at: usize| {
                cut.floor[at] - (drift.unwrap_or(0.0) + in_floor) * cut.field[at].norm_sqr()
            };
            let echoes = [0, 1].map(|side| {
                let each = noise[side].iter().enumerate();
                each.map(|(at, noise)| shown(side, at).max(least(at)) - noise).collect()
            });
            let top = peak_of(cut).0;
            let is_assumed = is_blind || least(top) > shown(0, top).max(shown(1, top));
            let source = if is_assumed { Source::Assumed } else { Source::Measured };
            let mut parts = vec![
                Part::new(Term::Echoes, source, echoes),
                Part::new(Term::Noise, Source::Measured, noise),
            ];
            for (term, share) in [(Term::Drift, drift), (response, cut.response)] {
                let variance = |share: f64| powers().map(|power| share * power).collect();
                parts.extend(share.map(|it| Part::even(term, Source::Measured, variance(it))));
            }
            parts
        };
        Self { cuts, parts: cuts.iter().map(parts).collect(), common, peak }
    }

    /// Gives one cut a further term, from a point's index and its power.
    pub fn add(
        &mut self,
        cut: usize,
        term: Term,
        source: Source,
        variance: impl Fn(usize, f64) -> f64,
    ) {
        let each = self.cuts[cut].field.iter().enumerate();
        let side: Vec<_> = each.map(|(at, field)| variance(at, field.norm_sqr())).collect();
        self.push(cut, Part::even(term, source, side));
    }

    pub fn push(&mut self, cut: usize, part: Part) {
        self.parts[cut].push(part);
    }

    /// Adds a relative variance that moves all angles of all cuts together.
    pub fn add_common(&mut self, term: Term, variance: f64) {
        self.common.push(Common { term, source: Source::Measured, variance, in_verdict: true });
    }

    /// Gives each cut those of its `parts` that are `wanted`.
    pub fn extend(&mut self, parts: &[Vec<Part>], wanted: impl Fn(Term) -> bool) {
        for (own, more) in self.parts.iter_mut().zip(parts) {
            own.extend(more.iter().filter(|it| wanted(it.term)).cloned());
        }
    }

    /// Equation 39. Gives each cut what the probe may have taken of the other polarisation at the
    /// same roll.
    pub fn add_probe_leak(&mut self, table: &Table) {
        for (cut, own) in table.orientations.iter().enumerate() {
            let crossed = Degrees(own.polarisation.0 + 90.0);
            let other = table
                .orientations
                .iter()
                .position(|it| it.roll == own.roll && same_line(it.polarisation, crossed));
            let Some(other) = other.map(|at| &self.cuts[at].field) else { continue };
            self.add(cut, Term::ProbePolarisation, Source::Assumed, |at, power| {
                // Beside a stronger field, half of it only turns the phase.
                let leak = PROBE_LEAK.power_ratio() * other[at].norm_sqr();
                leak * (leak + power / 2.0) / (leak + power).max(f64::MIN_POSITIVE)
            });
        }
    }

    /// The share by which all amplitudes may be off together, at 95 %.
    pub fn level_margin(&self) -> f64 {
        COVER * self.common.iter().map(|it| it.variance).sum::<f64>().sqrt()
    }

    /// Equation 33. How far the interval reaches below and above each amplitude of a cut, without
    /// [`Self::level_margin`].
    pub fn margins(&self, cut: usize) -> Vec<[f64; 2]> {
        let variance = |side: usize, at: usize| {
            self.parts[cut].iter().map(|it| it.variance[side][at]).sum::<f64>()
        };
        let angles = 0..self.cuts[cut].field.len();
        angles.map(|at| [0, 1].map(|side| COVER * variance(side, at).sqrt())).collect()
    }

    /// At each angle of a cut, the variance of some terms over the power.
    pub fn relative_variances(&self, cut: usize, counts: impl Fn(Term) -> bool) -> Vec<f64> {
        let parts: Vec<_> = self.parts[cut].iter().filter(|it| counts(it.term)).collect();
        let one = |(at, power): (usize, f64)| {
            parts.iter().map(|it| it.variance[1][at]).sum::<f64>() / power.max(f64::MIN_POSITIVE)
        };
        self.cuts[cut].powers().into_iter().enumerate().map(one).collect()
    }

    /// Equation 34. The RMS error in amplitude that the result is unlikely to exceed, over its peak.
    pub fn error(&self) -> Decibels {
        self.error_of(|_| true)
    }

    /// The same from only some of its terms.
    pub fn error_of(&self, counts: impl Fn(Term) -> bool) -> Decibels {
        let common = self.common.iter().filter(|it| it.in_verdict && counts(it.term));
        let common: f64 = common.map(|it| it.variance).sum();
        let square = |(cut, parts): (&Estimate, &Vec<Part>)| {
            let [others, echoes] = [false, true].map(|of_echoes| {
                let is_wanted =
                    |it: &&Part| counts(it.term) && (it.term == Term::Echoes) == of_echoes;
                parts.iter().filter(is_wanted).map(|it| it.expected).sum::<f64>()
            });
            let suspected = if counts(Term::Echoes) { cut.suspected } else { 0.0 };
            let caution = if cut.rests_on_slider { SLIDER_CAUTION.power_ratio() } else { 1.0 };
            caution * (echoes + suspected) + others + common * mean(cut.powers())
        };
        let square = mean(self.cuts.iter().zip(&self.parts).map(square));
        Decibels::from_power_ratio((square / (self.peak * self.peak)).min(1.0))
    }

    /// Each term at the peak of one cut.
    pub fn lines(&self, cut: usize) -> Vec<Contribution> {
        let (top, power) = peak_of(&self.cuts[cut]);
        let own = self.parts[cut].iter().map(|it| {
            // A bias is given by its reach, rather than by the mean of its two sides.
            let both = if it.term.is_of_range() { f64::max } else { f64::midpoint };
            (it.term, it.source, both(it.variance[0][top], it.variance[1][top]) / power)
        });
        let all: Vec<_> =
            own.chain(self.common.iter().map(|it| (it.term, it.source, it.variance))).collect();
        let line = |&term: &Term| {
            let shares = || all.iter().filter(|it| it.0 == term);
            let largest = shares().max_by(|a, b| a.2.total_cmp(&b.2))?;
            Some(Contribution {
                term,
                level: level_of(shares().map(|it| it.2).sum()),
                source: largest.1,
            })
        };
        Term::ALL.iter().filter_map(line).collect()
    }
}
