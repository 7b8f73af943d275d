//! The record's reflections as the antennas' matches. One that may not be its antenna's is withheld.

use std::collections::BTreeMap;

use quietzone_drivers::receiver::Correction;

use crate::campaign::record::{self, Record, State};
use crate::campaign::reflections;
use crate::config::Matching;
use crate::pattern::Antenna;
use crate::pattern::matching::{OnePort, Raw, Termination};
use crate::reconstruct::{Code, Mismatch, Reason, Source};
use crate::report::{Basis, Matches};

pub struct Reflected {
    pub matches: Matches,
    /// For each point, what an antenna sees in its cable, if that is known.
    cable: Option<(Vec<f64>, Source)>,
}

impl Reflected {
    /// `None` until an antenna has been read.
    pub fn of(record: &Record, state: &State, matching: Matching) -> record::Result<Option<Self>> {
        let read = &state.reflections;
        if read.antennas.is_empty() {
            return Ok(None);
        }
        let (port, load) = match read.by_analyzer {
            true => (reflections::of_analyzer(record, matching)?, None),
            false => (
                reflections::guided(record, matching)?.ok(),
                Some(reflections::raw(record, Termination::Load.key())?),
            ),
        };
        let basis = if read.by_analyzer { Basis::Analyzer } else { Basis::Guided };
        let matches = |antennas| Matches {
            antennas,
            basis,
            port: matching.port as u8,
            threshold: matching.threshold,
        };
        // A run that reuses a reference may have fewer frequencies than the standards were judged at.
        let Some(port) = port else {
            let why = |&it| {
                (it, Err("the standards give no calibration at these frequencies".to_owned()))
            };
            return Ok(Some(Self {
                matches: matches(read.antennas.iter().map(why).collect()),
                cable: None,
            }));
        };
        let (mut antennas, mut reference) = (BTreeMap::new(), None);
        for &antenna in &read.antennas {
            let raw = reflections::raw(record, antenna.key())?;
            let found = port.correct(&raw);
            let why = match found.active_point() {
                Some(point) => Some(format!(
                    "at {} it reflects more than it is sent, so the cable or the analyzer has changed since the calibration",
                    point.frequency
                )),
                None => unchanged(&port, &raw, [load.as_ref(), reference.as_ref()]),
            };
            antennas.insert(antenna, why.map_or(Ok(found), Err));
            reference = reference.or((antenna == Antenna::Reference).then_some(raw));
        }
        // Behind a correction of the analyzer's, the port's true source match cannot be seen.
        let sizes = port.source_match();
        let cable = match matching.source_match {
            _ if read.correction == Some(Correction::Off) => Some((sizes, Source::Measured)),
            stated => {
                stated.map(|it| (vec![it.amplitude_ratio().recip(); sizes.len()], Source::Stated))
            }
        };
        Ok(Some(Self { matches: matches(antennas), cable }))
    }

    /// Of a calibration's antennas, the two that are worst matched stand for all.
    pub fn mismatch(&self, point: usize) -> Option<Mismatch> {
        let found = self.matches.antennas.values().flatten();
        let mut sizes: Vec<_> =
            found.filter_map(|it| Some(it.points.get(point)?.magnitude().value)).collect();
        sizes.sort_by(f64::total_cmp);
        let cable =
            self.cable.as_ref().and_then(|(sizes, source)| Some((*sizes.get(point)?, *source)));
        Some(Mismatch { antenna: sizes.pop()?, other: sizes.pop(), cable })
    }

    pub fn reasons(&self) -> impl Iterator<Item = Reason> {
        self.matches.antennas.iter().filter_map(|(antenna, found)| {
            let why = found.as_ref().err()?;
            let message = format!("The match of the {antenna} is not shown: {why}. Check what is on the turntable's cable, and measure again.");
            Some(Reason::doubt(Code::NoMatch, message))
        })
    }
}

/// Why a reading is of something that was connected before, if it is.
fn unchanged(port: &OnePort, raw: &Raw, earlier: [Option<&Raw>; 2]) -> Option<String> {
    let mut named = ["the load", "the reference antenna"].into_iter().zip(earlier);
    let (name, _) = named.find(|(_, before)| before.is_some_and(|it| port.reads_alike(raw, it)))?;
    Some(format!("it reads exactly as {name} did"))
}
