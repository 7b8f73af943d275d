//! A run's folder, read back with its intervals and its budgets.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::Value;

use crate::agreement::{Bounded, Finding, Level, is_same_frequency};
use crate::cli::exit::Failure;
use crate::cli::folders::read_summary;
use crate::formats;
use crate::pattern::{Antenna, Pattern};
use crate::reconstruct::{Term, Verdict};
use crate::report::{self, Entrant, Settings};
use crate::units::{Decibels, Degrees, Hertz};

pub struct Stored {
    pub folder: PathBuf,
    pub summary: Value,
}

/// One of the tables that a run writes. Their cells are never quoted.
struct Table {
    path: PathBuf,
    text: String,
}

/// A state, and some numbers.
type Row<'a, const N: usize> = (Option<&'a str>, [f64; N]);

impl Table {
    fn read(path: PathBuf) -> Result<Self, Failure> {
        let bytes = formats::read_file(&path).map_err(Failure::bad_input)?;
        Ok(Self { text: String::from_utf8_lossy(&bytes).into_owned(), path })
    }

    fn column(&self, heading: &str) -> Option<usize> {
        self.text.lines().next()?.split(',').position(|it| it == heading)
    }

    /// With the numbers under `headings`. A column that is absent reads as 0.
    fn rows<const N: usize>(&self, headings: [&str; N]) -> Result<Vec<Row<'_, N>>, Failure> {
        let (columns, state) = (headings.map(|it| self.column(it)), self.column("state"));
        let lines = self.text.lines().zip(1..).skip(1).filter(|it| !it.0.is_empty());
        let rows = lines.map(|(line, number)| {
            let cells: Vec<_> = line.split(',').collect();
            let read = |at: usize| cells.get(at).and_then(|it| it.parse().ok()).unwrap_or(f64::NAN);
            let values = columns.map(|at| at.map_or(0.0, read));
            match values.iter().position(|it| !it.is_finite()) {
                None => Ok((state.and_then(|at| cells.get(at).copied()), values)),
                Some(at) => Err(self.damaged(&format!("line {number} has no {}", headings[at]))),
            }
        });
        rows.collect()
    }

    fn damaged(&self, why: &str) -> Failure {
        Failure::bad_input(format!(
            "{} is damaged: {why}. `quietzone reconstruct FOLDER` writes it again",
            self.path.display()
        ))
    }
}

/// A term that this version does not know is taken to be each run's own.
fn budget(entry: &Value) -> Option<Vec<(Term, Decibels)>> {
    let line =
        |it: &Value| Some((Term::deserialize(&it["term"]).ok()?, Decibels(it["db"].as_f64()?)));
    Some(entry["budget"].as_array()?.iter().filter_map(line).collect())
}

fn verdict(entry: &Value) -> Verdict {
    let poor = [Verdict::Doubtful, Verdict::Unusable];
    poor.into_iter().find(|it| entry["verdict"] == it.key()).unwrap_or(Verdict::Good)
}

impl Stored {
    pub fn open(folder: &Path) -> Result<Self, Failure> {
        Ok(Self { folder: folder.to_owned(), summary: read_summary(folder)? })
    }

    /// Its folder, and what a reader must know of it.
    pub fn label(&self) -> String {
        let poor = Some(verdict(&self.summary)).filter(|it| *it != Verdict::Good);
        let simulated = (self.summary["simulated"] == true).then_some("simulated");
        let labels = poor.map(Verdict::key).into_iter().chain(simulated);
        labels.fold(self.folder.display().to_string(), |name, label| format!("{name} ({label})"))
    }

    /// The summary of each state at each frequency.
    fn entries(&self) -> impl Iterator<Item = &Value> {
        let frequencies = self.summary["frequencies"].as_array().into_iter().flatten();
        frequencies.flat_map(|it| it["states"].as_array().map_or(std::slice::from_ref(it), |it| it))
    }

    /// In the order of the tables.
    pub fn states(&self) -> Vec<&str> {
        let mut states = Vec::new();
        for state in self.entries().filter_map(|it| it["state"].as_str()) {
            if !states.contains(&state) {
                states.push(state);
            }
        }
        states
    }

    /// One of its tables, with only the rows of `state` if it has states.
    pub fn table_of(&self, name: &str, state: Option<&str>) -> Result<Vec<u8>, Failure> {
        let path = self.folder.join(name);
        let Some(state) = state else {
            return formats::read_file(&path).map_err(Failure::bad_input);
        };
        let table = Table::read(path)?;
        let rows = table.text.lines().filter_map(|line| line.rsplit_once(',')).enumerate();
        let kept = rows.filter(|(at, row)| *at == 0 || row.1 == state);
        Ok(kept.flat_map(|(_, row)| [row.0, "\n"]).collect::<String>().into_bytes())
    }

    /// The highest gain that was stated for its reference or its probe, at each frequency.
    fn standards(&self) -> Result<Vec<(Hertz, Decibels)>, Failure> {
        let paths = [report::KNOWN, report::PROBE].map(|it| self.folder.join(it));
        let Some(path) = paths.into_iter().find(|it| it.exists()) else { return Ok(Vec::new()) };
        let table = Table::read(path)?;
        let rows = table.rows(["frequency_hz", "gain_dbi"])?;
        let highest = |rows: &[Row<'_, 2>]| {
            (Hertz(rows[0].1[0]), Decibels(rows.iter().map(|it| it.1[1]).fold(f64::MIN, f64::max)))
        };
        Ok(rows.chunk_by(|a, b| a.1[0] == b.1[0]).map(highest).collect())
    }

    /// All that it found with a budget.
    fn findings(&self) -> Result<Vec<Finding>, Failure> {
        if self.entries().all(|it| budget(it).is_none()) {
            return Ok(Vec::new());
        }
        let sphere = self.folder.join(report::SPHERE);
        let table =
            Table::read(if sphere.exists() { sphere } else { self.folder.join(report::PATTERN) })?;
        let headings = [
            "frequency_hz",
            "roll_deg",
            "polarisation_deg",
            "angle_deg",
            "gain_dbi",
            "gain_low_dbi",
            "gain_high_dbi",
        ];
        let mut needed = headings[..1].iter().chain(&headings[3..]);
        if let Some(heading) = needed.find(|it| table.column(it).is_none()) {
            return Err(table.damaged(&format!("it has no column {heading}")));
        }
        let (rows, standards) = (table.rows(headings)?, self.standards()?);
        let settings = Settings::deserialize(&self.summary["settings"]).ok();
        let input = settings.and_then(Settings::reference_input);
        let mut findings = Vec::new();
        for rows in rows.chunk_by(|a, b| a.0 == b.0 && a.1[0] == b.1[0]) {
            let (state, frequency) = (rows[0].0, Hertz(rows[0].1[0]));
            let entry = self.entries().find(|it| {
                it["frequency_hz"].as_f64().is_some_and(|it| (it - frequency.0).abs() <= 1.0)
                    && it["state"].as_str() == state
            });
            let Some((entry, budget)) = entry.and_then(|it| Some((it, budget(it)?))) else {
                continue;
            };
            let (level, offset) = match input {
                _ if entry["absolute"] != true => (Level::Relative, 0.0),
                Some(input) => (Level::Eirp, input.0),
                None => (Level::Gain, 0.0),
            };
            let cuts = rows.chunk_by(|a, b| a.1[1..3] == b.1[1..3]).map(|rows| {
                let pattern = |column: usize| {
                    let points =
                        rows.iter().map(|it| (Degrees(it.1[3]), Decibels(it.1[column] + offset)));
                    Pattern::partial(points).map_err(|why| table.damaged(&why.to_string()))
                };
                let [roll, polarisation] = [1, 2].map(|at| Degrees(rows[0].1[at]));
                Ok(Bounded {
                    roll,
                    polarisation,
                    pattern: pattern(4)?,
                    edges: [pattern(5)?, pattern(6)?],
                })
            });
            let mut cuts = cuts.collect::<Result<Vec<_>, Failure>>()?;
            // A lone cut is filed without its roll and polarisation, and stands for the main one.
            cuts.sort_by_key(|it| it.roll.0 != 0.0 || it.polarisation.0 != 0.0);
            findings.push(Finding {
                frequency,
                state: state.map(str::to_owned),
                level,
                cuts,
                budget,
                standard: standards
                    .iter()
                    .find(|it| is_same_frequency(it.0, frequency))
                    .map(|it| it.1),
                has_own_standard: false,
                distance: settings.and_then(|it| it.options().range.distance),
            });
        }
        Ok(findings)
    }

    /// A checksum of the readings of the antenna under test.
    fn readings(&self) -> Option<u32> {
        let mut file = File::open(self.folder.join(report::scan_file(Antenna::Aut))).ok()?;
        let (mut sum, mut block) = (crc32fast::Hasher::new(), vec![0; 1 << 16]);
        loop {
            match file.read(&mut block).ok()? {
                0 => return Some(sum.finalize()),
                count => sum.update(&block[..count]),
            }
        }
    }

    pub fn entrant(&self) -> Result<Entrant, Failure> {
        let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
        Ok(Entrant {
            name: self.folder.display().to_string(),
            serial: text(&self.summary["unit"]["serial"]),
            finished: self.summary["finished"].as_str().and_then(|it| it.parse().ok()),
            verdict: verdict(&self.summary),
            is_simulated: self.summary["simulated"] == true,
            readings: self.readings(),
            findings: self.findings()?,
        })
    }
}
