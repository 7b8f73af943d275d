//! What goes into a report.

use jiff::Timestamp;
use quietzone_drivers::{Identity, Readback};

use crate::pattern::{Antenna, Metrics, Pattern, Scan};
use crate::reconstruct::{Options, Reason, Reconstruction, Verdict};
use crate::units::{Dbm, Decibels, Hertz};

/// A reading less than this far above the noise floor is marked as near it.
pub const NOISE_MARGIN: Decibels = Decibels(10.0);

/// A finished measurement.
#[derive(Clone, Debug)]
pub struct Report {
    pub name: String,
    /// One for each frequency, and never none.
    pub results: Vec<Measured>,
    /// The choices that the reconstruction was made with.
    pub options: Options,
    /// The power fed to the reference antenna. With it, the result is a transmitter's EIRP:
    /// the reconstructed gain plus this.
    pub reference_input: Option<Dbm>,
    /// The role and name of each file that the scans and the known pattern came from.
    pub inputs: Vec<(String, String)>,
    /// `None` when the scans came from files.
    pub run: Option<RunDetails>,
}

impl Report {
    /// The worst over the frequencies.
    pub fn verdict(&self) -> Verdict {
        let verdicts = self.results.iter().map(|result| result.reconstruction.verdict());
        verdicts.max().unwrap_or(Verdict::Unusable)
    }

    pub(super) fn is_simulated(&self) -> bool {
        self.run.as_ref().is_some_and(|run| run.simulated)
    }

    pub(super) fn has_several_frequencies(&self) -> bool {
        self.results.len() > 1
    }

    /// How a result's levels are shown to people.
    pub(super) fn scale(&self, result: &Measured) -> Scale {
        match (result.reconstruction.pattern.is_absolute(), self.reference_input) {
            (false, _) => Scale::Relative,
            (true, None) => Scale::Gain,
            (true, Some(input)) => Scale::Eirp(input),
        }
    }

    /// Each reason once, worst first, with the frequencies at which it was found.
    pub(super) fn reasons(&self) -> Vec<(&Reason, Vec<Hertz>)> {
        let mut reasons: Vec<(&Reason, Vec<Hertz>)> = Vec::new();
        for Measured { reconstruction, .. } in &self.results {
            for reason in &reconstruction.reasons {
                match reasons.iter_mut().find(|seen| seen.0 == reason) {
                    Some(seen) => seen.1.push(reconstruction.frequency),
                    None => reasons.push((reason, vec![reconstruction.frequency])),
                }
            }
        }
        reasons.sort_by_key(|reason| std::cmp::Reverse(reason.0.verdict));
        reasons
    }
}

/// What a result's levels mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scale {
    Gain,
    /// On the scale of a known pattern that is itself relative.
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

    pub fn unit(self) -> &'static str {
        match self {
            Self::Gain => "dBi",
            Self::Relative => "dB",
            Self::Eirp(_) => "dBm",
        }
    }

    /// What is added to the reconstructed gain.
    pub fn offset(self) -> f64 {
        if let Self::Eirp(input) = self { input.0 } else { 0.0 }
    }
}

/// The data and the result at one frequency.
#[derive(Clone, Debug)]
pub struct Measured {
    pub reference: Scan,
    pub aut: Scan,
    pub known: Pattern,
    pub reconstruction: Reconstruction,
    /// Measured with the generator off.
    pub noise_floor: Option<Dbm>,
    /// How many readings are within 10 dB of that floor.
    pub near_noise_floor: usize,
}

impl Measured {
    /// Adds something that the reader should know, and that leaves the verdict as it is.
    pub fn remark(&mut self, code: &str, message: impl Into<String>) {
        self.reconstruction.reasons.push(Reason::new(code, Verdict::Good, message));
    }

    pub(super) fn scans(&self) -> [(Antenna, &Scan); 2] {
        [(Antenna::Reference, &self.reference), (Antenna::Aut, &self.aut)]
    }

    /// The level below which a reading is near the noise floor.
    pub(super) fn noise_limit(&self) -> Option<Dbm> {
        self.noise_floor.map(|floor| Dbm(floor.0 + NOISE_MARGIN.0))
    }

    /// The edges of the band in the direction of the peak.
    pub(super) fn peak_band(&self) -> [Decibels; 2] {
        let Reconstruction { low, high, metrics, .. } = &self.reconstruction;
        let Metrics { peak_angle, peak_gain, .. } = *metrics;
        [
            Decibels(low.gain_at(peak_angle).0.min(peak_gain.0)),
            Decibels(high.gain_at(peak_angle).0.max(peak_gain.0)),
        ]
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
    /// `turntable`, `slider`, `analyzer` or `generator`.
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
