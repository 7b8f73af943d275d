//! The antennas' match in a report.

mod files;
mod plot;

use std::collections::BTreeMap;

use crate::limits::Matched;
use crate::pattern::Antenna;
use crate::pattern::matching::Match;
use crate::units::{Decibels, Hertz};
pub(super) use files::{figures_json, json, write_table};
pub(super) use plot::{is_drawn_with_it, trend};

/// The calibration that a match rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Basis {
    /// An open, a short and a load, which the run asked for.
    Guided,
    /// The analyzer's own, checked with an open.
    Analyzer,
    /// Whichever the user made for a file.
    File,
}

/// What was found of the antennas' reflections.
#[derive(Clone, Debug)]
pub struct Matches {
    /// Each antenna's match, or why its reading is not shown.
    pub antennas: BTreeMap<Antenna, Result<Match, String>>,
    pub basis: Basis,
    /// The analyzer's port that the turntable's cable was on.
    pub port: u8,
    /// The return loss at which a matched band ends.
    pub threshold: Decibels,
}

impl Matches {
    pub fn of(&self, antenna: Antenna) -> Option<&Match> {
        self.antennas.get(&antenna)?.as_ref().ok()
    }

    /// That of the antenna under test, as it bears on `frequency`.
    pub(super) fn at(&self, frequency: Hertz) -> Option<Matched<'_>> {
        Some(Matched {
            found: self.antennas.get(&Antenna::Aut)?,
            threshold: self.threshold,
            frequency,
        })
    }

    /// What the data sheet says under its figures.
    pub(super) fn in_words(&self, has_gain: bool) -> Option<String> {
        self.of(Antenna::Aut)?;
        let basis = match self.basis {
            Basis::Guided => "was calibrated at the cable's end with an open, a short and a load",
            Basis::Analyzer => {
                "rests on the analyzer's own calibration, checked with an open at the cable's end"
            }
            Basis::File => "comes from a file, whose calibration was not checked",
        };
        let gains = " The peak gain is the realised gain, which counts the mismatch loss. The IEEE gain leaves that loss out.";
        Some(format!("The match {basis}.{}", if has_gain { gains } else { "" }))
    }
}
