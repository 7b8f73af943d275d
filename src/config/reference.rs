//! The `[reference]` table: the antenna whose gain is known.

use std::path::PathBuf;

use serde::Deserialize;

use super::document::{ConfigError, Reader};
use super::forms::{Label, OneOrMore};
use crate::formats::{self, PatternOptions, Warning};
use crate::reconstruct::Known;
use crate::reconstruct::{Code, Reason};
use crate::units::{Dbi, Dbm, Decibels, Hertz};

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ReferenceKeys {
    pub pattern: OneOrMore<String>,
    gain: OneOrMore<Dbi>,
    pub run: Option<String>,
    only: bool,
    column: Option<Label>,
    angle_column: Option<Label>,
    pattern_frequency: Option<Hertz>,
    cut: Option<Label>,
    unit: Option<String>,
    angle_unit: Option<String>,
    peak_gain: OneOrMore<Dbi>,
    mirror: bool,
    pub uncertainty: Option<Decibels>,
    input_power: Option<Dbm>,
    pub input_uncertainty: Option<Decibels>,
}

#[derive(Clone, Debug)]
pub struct Reference {
    /// What is known of it at each frequency. Empty if that comes from the reused run.
    pub known: Vec<Known>,
    /// How far its file says that its gain may be off there, where it says.
    pub uncertainties: Vec<Option<Decibels>>,
    /// The names of its files.
    pub files: Vec<String>,
    /// What reading them gave cause to say.
    pub findings: Vec<Reason>,
    /// The run to reuse, as written.
    pub run: Option<String>,
    /// Where that run is.
    pub run_folder: Option<PathBuf>,
    /// Whether to measure the reference alone.
    pub only: bool,
    pub input_power: Option<Dbm>,
}

impl Reference {
    /// Whether the campaign has a reference at all.
    pub fn is_given(&self) -> bool {
        !self.known.is_empty() || !self.files.is_empty() || self.run.is_some()
    }

    /// A `stored` one is in the record as it was read then, whatever today's reader makes of it.
    pub(super) fn read(
        keys: &ReferenceKeys,
        frequencies: &[Hertz],
        reader: &mut Reader,
        stored: bool,
    ) -> Result<Self, ConfigError> {
        let (files, gains, peak_gains) = (&keys.pattern.0, &keys.gain.0, &keys.peak_gain.0);
        let why = "`only` measures the reference, and `run` reuses one. Remove either";
        reader.require(!(keys.only && keys.run.is_some()), "reference.only", why)?;
        let why = "`gain` is for a reference with no `pattern`. To make a relative pattern absolute, write `peak_gain`";
        reader.require(gains.is_empty() || files.is_empty(), "reference.gain", why)?;
        for (key, count) in
            [("pattern", files.len()), ("gain", gains.len()), ("peak_gain", peak_gains.len())]
        {
            let why = format!("give one, or one for each of the {} frequencies", frequencies.len());
            reader.require(
                count <= 1 || count == frequencies.len(),
                &format!("reference.{key}"),
                why,
            )?;
        }
        let possible = gains.iter().all(|gain| (-50.0..=80.0).contains(&gain.0));
        reader.require(possible, "reference.gain", "give from -50 dBi to 80 dBi")?;
        let run_folder = keys.run.as_ref().filter(|_| reader.on_disk);
        let mut reference = Self {
            known: gains
                .iter()
                .cycle()
                .take(frequencies.len())
                .map(|&gain| Known::Gain(gain.into()))
                .collect(),
            uncertainties: Vec::new(),
            files: files.clone(),
            findings: Vec::new(),
            run: keys.run.clone(),
            run_folder: run_folder.map(|run| reader.document.folder.join(run)),
            only: keys.only,
            input_power: keys.input_power,
        };
        reader.require(
            reference.is_given() || !reader.document.table()?.contains_key("reference"),
            "reference",
            "[reference] needs the reference antenna's known pattern, like pattern = \"horn.csv\", or its `gain`, or a `run` to reuse",
        )?;
        let read = reference.read_files(keys, frequencies, reader);
        if stored { Ok(reference) } else { read.map(|()| reference) }
    }

    fn read_files(
        &mut self,
        keys: &ReferenceKeys,
        frequencies: &[Hertz],
        reader: &mut Reader,
    ) -> Result<(), ConfigError> {
        let (names, peak_gains, mut last) = (&keys.pattern.0, &keys.peak_gain.0, None);
        for (at, &frequency) in frequencies.iter().enumerate() {
            let Some(name) = names.get(at).or(names.first()) else { break };
            let options = PatternOptions {
                column: keys.column.as_ref().map(ToString::to_string),
                angle_column: keys.angle_column.as_ref().map(ToString::to_string),
                pattern_frequency: keys.pattern_frequency,
                cut: keys.cut.as_ref().map(ToString::to_string),
                unit: keys.unit.clone(),
                angle_unit: keys.angle_unit.clone(),
                peak_gain: peak_gains.get(at).or(peak_gains.first()).copied(),
                mirror: keys.mirror,
            };
            let key = format!("reference.pattern.{at}");
            let file = match last.take().filter(|_| names.len() == 1 && peak_gains.len() <= 1) {
                Some(same) => same,
                None => {
                    let bytes = reader.file(name).map_err(|why| reader.error(&key, why))?;
                    formats::read_known(name, &bytes, &options)
                        .map_err(|why| reader.error(&key, why))?
                }
            };
            let mut read = file.at(frequency).map_err(|why| reader.error(&key, why))?;
            if at == 1 && names.len() == 1 && read.frequency.is_none() {
                read.warnings.push(Warning::from(
                    "it names no frequency, so one pattern is used for all. List one file for each frequency if the gain varies".to_owned(),
                ));
            }
            for warning in read.warnings {
                let words = format!("{name}: {warning}");
                if !reader.warnings.contains(&words) {
                    reader.warnings.push(words);
                    self.findings.push(warning.reason(Code::KnownPattern, name));
                }
            }
            self.known.push(read.known);
            self.uncertainties.push(read.uncertainty);
            last = Some(file);
        }
        Ok(())
    }
}
