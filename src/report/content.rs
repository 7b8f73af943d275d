//! What goes into a report.

use std::sync::Arc;

use jiff::Timestamp;
use quietzone_drivers::sensor::Signal;
use quietzone_drivers::{Identity, Readback};
use rayon::prelude::*;

use crate::limits::quantity::{PEAK_EIRP, PEAK_GAIN, PEAK_RELATIVE};
use crate::limits::{self, Check, Limits, Quantity, Subject};
use crate::pattern::sphere::Coverage;
use crate::pattern::{Antenna, Line, Metrics};
use crate::reconstruct::{Code, Known, main_cut};
use crate::reconstruct::{Options, Probe, Reason, Reconstruction, Through, Verdict};
use crate::units::{Dbm, Decibels, Degrees, Hertz, Millimetres};

/// A reading less than this far above the noise floor is marked as near it.
pub const NOISE_MARGIN: Decibels = Decibels(10.0);

/// A finished measurement.
#[derive(Clone, Debug, Default)]
pub struct Report {
    pub name: String,
    pub unit: Unit,
    /// One for each frequency that gave a pattern, and never none.
    pub results: Vec<Measured>,
    /// The other frequencies.
    pub failed: Vec<Failed>,
    pub limits: Limits,
    /// `None` if no reflection was read.
    pub matches: Option<super::Matches>,
    /// The choices that the reconstruction was made with.
    pub options: Options,
    /// The power fed to the reference antenna. With it, the result is a transmitter's EIRP:
    /// the reconstructed gain plus this.
    pub reference_input: Option<Dbm>,
    /// What stood in for a reference antenna.
    pub through: Option<Through>,
    /// The role and name of each file that the scans and the known pattern came from.
    pub inputs: Vec<(String, String)>,
    /// `None` when the scans came from files.
    pub run: Option<RunDetails>,
}

impl Report {
    /// The worst over the frequencies.
    pub fn verdict(&self) -> Verdict {
        let verdicts = self.results.iter().map(|result| result.found.verdict());
        verdicts.max().filter(|_| self.failed.is_empty()).unwrap_or(Verdict::Unusable)
    }

    /// The lines of each antenna that was measured, each once though several results share it.
    pub fn scans(&self) -> Vec<(Antenna, Vec<&Line>)> {
        let of = |antenna| {
            let sets = self.results.iter().flat_map(Measured::lines).filter(|it| it.0 == antenna);
            let mut sets: Vec<_> = sets.map(|(_, lines)| lines).collect();
            sets.dedup_by(|a, b| std::ptr::eq(*a, *b));
            (!sets.is_empty()).then(|| (antenna, sets.into_iter().flatten().collect()))
        };
        [Antenna::Reference, Antenna::Aut].into_iter().filter_map(of).collect()
    }

    /// Each limit at each frequency, in each state.
    pub fn checks(&self) -> Vec<Check> {
        if self.limits.is_empty() {
            return Vec::new();
        }
        let judged = self.results.par_iter().flat_map_iter(|whole| {
            let missing = whole.found.reasons.iter().filter(|it| it.code == Code::NoPattern);
            let lost = missing
                .take(1)
                .flat_map(|_| limits::checks(&self.limits, whole.found.frequency, None, &[]));
            let each = whole.each().iter().flat_map(|result| {
                let (cut, subject) = (&result.found, self.subject(result));
                let checks =
                    limits::checks(&self.limits, cut.frequency, Some(&subject), &cut.reasons);
                checks.into_iter().map(|check| Check { state: result.state.clone(), ..check })
            });
            each.chain(lost)
        });
        let lost =
            self.failed.iter().flat_map(|it| limits::checks(&self.limits, it.frequency, None, &[]));
        judged.collect::<Vec<_>>().into_iter().chain(lost).collect()
    }

    /// The unit as one result shows it.
    pub(super) fn subject<'a>(&'a self, result: &'a Measured) -> Subject<'a> {
        Subject::new(&result.found, self.reference_input, self.options.device.is_some())
            .with_match(self.matches.as_ref().and_then(|it| it.at(result.found.frequency)))
    }

    /// Every state at every frequency.
    pub(super) fn each(&self) -> impl Iterator<Item = &Measured> {
        self.results.iter().flat_map(Measured::each)
    }

    /// What ends the heading of a table of results.
    pub(super) fn state_heading(&self) -> &'static str {
        if self.each().any(|it| it.state.is_some()) { ",state" } else { "" }
    }

    pub(super) fn is_simulated(&self) -> bool {
        self.run.as_ref().is_some_and(|run| run.simulated)
    }

    pub(super) fn frequency_count(&self) -> usize {
        self.results.len() + self.failed.len()
    }

    pub(super) fn has_several_frequencies(&self) -> bool {
        self.frequency_count() > 1
    }

    /// How a result's levels are shown to people.
    pub(super) fn scale(&self, result: &Measured) -> Scale {
        match (result.found.pattern.is_absolute(), self.reference_input) {
            (false, _) => Scale::Relative,
            (true, None) => Scale::Gain,
            (true, Some(input)) => Scale::Eirp(input),
        }
    }
}

/// Which antenna was under test, and who measured it. Any of it may be empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Unit {
    pub serial: String,
    pub operator: String,
    pub notes: String,
}

/// A frequency whose readings gave no pattern.
#[derive(Clone, Debug)]
pub struct Failed {
    pub frequency: Hertz,
    pub why: String,
}

impl Failed {
    pub(super) fn reason(&self) -> Reason {
        no_pattern(&self.why)
    }
}

pub(super) fn no_pattern(why: &str) -> Reason {
    Reason::new(Code::NoPattern, Verdict::Unusable, format!("there is no pattern: {why}"))
}

/// What a result's levels mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scale {
    Gain,
    /// With no reference, or on the scale of a known pattern that is itself relative.
    Relative,
    /// With the power fed to the reference antenna.
    Eirp(Dbm),
}

impl Scale {
    pub fn quantity(self) -> &'static str {
        match self {
            Self::Gain => "gain",
            Self::Relative => "relative gain",
            Self::Eirp(_) => "EIRP",
        }
    }

    pub fn peak(self) -> Quantity {
        match self {
            Self::Gain => PEAK_GAIN,
            Self::Relative => PEAK_RELATIVE,
            Self::Eirp(_) => PEAK_EIRP,
        }
    }

    pub fn unit(self) -> &'static str {
        self.peak().unit
    }

    /// What is added to the reconstructed gain.
    pub fn offset(self) -> f64 {
        if let Self::Eirp(input) = self { input.0 } else { 0.0 }
    }
}

/// The data and the result at one frequency. For a device with states, it is that of the strongest.
#[derive(Clone, Debug)]
pub struct Measured {
    /// None without a reference. Lines may hold other frequencies too.
    pub reference: Arc<[Line]>,
    pub aut: Arc<[Line]>,
    pub known: Option<Known>,
    /// With a through.
    pub probe: Option<Probe>,
    pub found: Reconstruction,
    /// Measured with the generator off.
    pub noise_floor: Option<Dbm>,
    /// A device's width and bursts.
    pub signal: Option<Signal>,
    pub state: Option<String>,
    /// The results of all states, if there are states.
    pub states: Vec<Self>,
    /// Of those over the whole sphere, in the best state for each direction.
    pub coverage: Option<Coverage>,
}

impl Measured {
    pub fn new(
        reference: Arc<[Line]>,
        aut: Arc<[Line]>,
        known: Option<Known>,
        found: Reconstruction,
    ) -> Self {
        Self {
            reference,
            aut,
            known,
            probe: None,
            found,
            noise_floor: None,
            signal: None,
            state: None,
            states: Vec::new(),
            coverage: None,
        }
    }

    /// The result of each state, or this alone.
    pub(super) fn each(&self) -> &[Self] {
        if self.states.is_empty() { std::slice::from_ref(self) } else { &self.states }
    }

    /// What ends its rows in a table.
    pub(super) fn state_cell(&self) -> String {
        self.state.as_ref().map(|state| format!(",{state}")).unwrap_or_default()
    }

    /// The lines of each antenna that was measured.
    pub(super) fn lines(&self) -> impl Iterator<Item = (Antenna, &[Line])> {
        let both = [(Antenna::Reference, &*self.reference), (Antenna::Aut, &*self.aut)];
        both.into_iter().filter(|(_, lines)| !lines.is_empty())
    }

    /// An antenna's powers in the main cut, at the measured frequency nearest to this one.
    pub(super) fn raw(&self, antenna: Antenna) -> Raw {
        let lines = main_cut(if antenna == Antenna::Aut { &self.aut } else { &self.reference });
        let off = |frequency: &Hertz| (frequency.0 - self.found.frequency.0).abs();
        let nearest = lines
            .iter()
            .flat_map(|line| &line.frequencies)
            .min_by(|a, b| off(a).total_cmp(&off(b)));
        let each = lines.iter().zip(nearest.into_iter().cycle());
        let readings = each.flat_map(|(line, &at)| {
            line.powers(at).map(|(angle, power)| (line.pose.position, angle, power))
        });
        Raw(readings.collect())
    }

    pub(super) fn raw_of_each(&self) -> impl Iterator<Item = (Antenna, Raw)> {
        self.lines().map(|(antenna, _)| (antenna, self.raw(antenna)))
    }

    /// How many of those readings are near the noise floor, and how many there are.
    pub(super) fn near_noise_floor(&self) -> Option<[usize; 2]> {
        let limit = self.noise_limit()?;
        let all: Vec<_> = self.raw_of_each().flat_map(|(_, raw)| raw.0).collect();
        Some([all.iter().filter(|(.., power)| *power < limit).count(), all.len()])
    }

    /// The level below which a reading is near the noise floor.
    pub(super) fn noise_limit(&self) -> Option<Dbm> {
        self.noise_floor.map(|floor| Dbm(floor.0 + NOISE_MARGIN.0))
    }

    /// The edges of the interval in the direction of the peak.
    pub(super) fn peak_interval(&self) -> [Decibels; 2] {
        let Reconstruction { low, high, metrics, .. } = &self.found;
        let Metrics { peak_angle, peak_gain, .. } = *metrics;
        [
            Decibels(low.gain_at(peak_angle).0.min(peak_gain.0)),
            Decibels(high.gain_at(peak_angle).0.max(peak_gain.0)),
        ]
    }
}

/// One cut's readings at one frequency, as the tables and the plots show them.
pub(super) struct Raw(pub Vec<(Millimetres, Degrees, Dbm)>);

impl Raw {
    /// Those that occur, ascending.
    pub fn positions(&self) -> Vec<Millimetres> {
        self.distinct(|it| it.0.0).map(Millimetres).collect()
    }

    pub fn angles(&self) -> Vec<Degrees> {
        self.distinct(|it| it.1.0).map(Degrees).collect()
    }

    fn distinct(
        &self,
        value: fn(&(Millimetres, Degrees, Dbm)) -> f64,
    ) -> impl Iterator<Item = f64> {
        let mut values: Vec<f64> = self.0.iter().map(value).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        values.into_iter()
    }
}

/// How a run went, and all that is needed to repeat it.
#[derive(Clone, Debug)]
pub struct RunDetails {
    /// The config files, by name, as they were written.
    pub configs: Vec<(String, String)>,
    /// The version of quietzone that measured.
    pub version: String,
    /// Whether the readings came from the simulated room.
    pub simulated: bool,
    pub started: Timestamp,
    pub finished: Timestamp,
    pub instruments: Vec<Instrument>,
    pub checks: Vec<CheckReading>,
    pub events: Vec<Event>,
}

/// An instrument as it answered.
#[derive(Clone, Debug, PartialEq)]
pub struct Instrument {
    /// Its table in the config, such as `turntable`.
    pub role: String,
    pub identity: Identity,
    pub settings: Readback,
}

/// One reading of the check point, between cuts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CheckReading {
    pub at: Timestamp,
    pub antenna: Antenna,
    pub frequency: Hertz,
    pub level: Dbm,
    /// Against this antenna's first reading.
    pub drift: Decibels,
    /// Whether this drift was taken out of the scans before the reconstruction.
    pub corrected: bool,
}

/// Something that happened during a run.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub at: Timestamp,
    /// `info`, `warning` or `fault`.
    pub level: String,
    pub message: String,
}
