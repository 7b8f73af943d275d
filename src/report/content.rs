//! What goes into a report.

use jiff::Timestamp;
use quietzone_drivers::{Identity, Readback};

use crate::pattern::{Antenna, Pattern, Scan};
use crate::reconstruct::{Reconstruction, Verdict};
use crate::units::{Dbm, Decibels, Hertz};

/// A finished measurement.
#[derive(Clone, Debug)]
pub struct Report {
    pub name: String,
    /// One for each frequency, and never none.
    pub results: Vec<Measured>,
    /// The power fed to the reference antenna. With it, the result is a transmitter's EIRP:
    /// the reconstructed gain plus this.
    pub reference_input: Option<Dbm>,
    /// The names of the files that the scans and the known pattern came from, with their roles.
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
