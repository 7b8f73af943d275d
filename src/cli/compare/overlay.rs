//! One pattern laid over another, at one frequency.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::sphere::{Overlap, Totals};
use super::stored::Stored;
use crate::cli::exit::{self, Failure};
use crate::cli::inspect;
use crate::formats::{self, KnownFile, PatternOptions};
use crate::pattern::Pattern;
use crate::report::plot::Drawing;
use crate::report::{self, Compared, Comparison};
use crate::units::Hertz;

/// The cuts of a solver's sphere that can be roll 0, the frame of our own exports first.
const QUARTER_TURNS: [&str; 4] = ["phi=90", "phi=0", "phi=270", "phi=180"];

/// A later quarter turn is taken only if it fits better by this, in dB.
const CLEARLY_BETTER: f64 = 1.0;

/// A total this close to one polarisation's gain, as an error in dB, is that gain.
const ONE_POLARISATION: f64 = -40.0;

pub enum Source {
    Run(Stored),
    File(PathBuf),
}

/// Which of a run's patterns is wanted.
#[derive(Clone)]
pub struct Focus {
    pub frequency: Option<Hertz>,
    pub state: Option<String>,
}

pub struct Overlay {
    pub drawing: Drawing,
    pub words: String,
    pub json: Value,
}

impl Overlay {
    /// `options` are for the second.
    pub fn of(
        [first, second]: [&Source; 2],
        at: &Focus,
        options: &PatternOptions,
        normalise: bool,
    ) -> Result<Self, Failure> {
        let mut result = Side::read(first, at, &PatternOptions::default(), None)?;
        let facing = Some(&result.totals).filter(|_| matches!(first, Source::Run(_)));
        let at = Focus { frequency: result.frequency.or(at.frequency), ..at.clone() };
        let mut other = Side::read(second, &at, options, facing)?;
        result.show_total_against(&other);
        other.show_total_against(&result);
        if result.compared.pattern.error_against(&other.compared.pattern).0.is_nan() {
            return Err(Failure::bad_input("the two patterns have no direction in common"));
        }
        let overlap = Overlap::of(&result.totals, &other.totals, normalise);
        let across = overlap.as_ref().and_then(|it| it.across.clone()).map(|[own, its]| {
            let side = |side: &Side, pattern| Compared {
                name: format!("{}, roll 90", side.compared.name),
                pattern,
                interval: None,
            };
            Comparison::new(side(&result, own), side(&other, its), normalise).overlay()
        });
        let comparison = Comparison::new(result.compared, other.compared, normalise);
        if let Some(error) = comparison.better_mirrored() {
            exit::tell(format_args!(
                "warning: with one pattern mirrored, the error is {error:.1}. They may have opposite \
                 senses of rotation; --mirror flips the second"
            ));
        }
        let mut json = comparison.json();
        json["sphere"] = overlap.as_ref().map(Overlap::json).into();
        let sphere = overlap.map(|it| it.in_words() + "\n\n").unwrap_or_default();
        Ok(Self {
            drawing: Drawing::column([comparison.overlay()].into_iter().chain(across)),
            words: sphere + &comparison.in_words(),
            json,
        })
    }
}

struct Side {
    compared: Compared,
    /// The one that it states.
    frequency: Option<Hertz>,
    /// Empty unless it is a sphere.
    totals: Totals,
}

fn known(path: &Path, bytes: &[u8], options: &PatternOptions) -> Result<KnownFile, Failure> {
    formats::read_known(&path.display().to_string(), bytes, options).map_err(Failure::bad_input)
}

impl Side {
    /// Its gain in both polarisations together, at roll 0.
    fn total(&self) -> Option<&Pattern> {
        self.totals.iter().find(|it| it.0.0 == 0.0).map(|it| &it.1)
    }

    /// A solver's cut is a total, so one polarisation's gain must not be held against it.
    fn show_total_against(&mut self, other: &Self) {
        if other.total() != Some(&other.compared.pattern) {
            return;
        }
        let Some(pattern) = self.total().cloned() else { return };
        if pattern.error_against(&self.compared.pattern).0 > ONE_POLARISATION {
            let name = format!("{}, total gain", self.compared.name);
            self.compared = Compared { name, pattern, interval: None };
        }
    }

    /// A solver's sphere is turned to fit the measured one that it is `facing`.
    fn read(
        source: &Source,
        at: &Focus,
        options: &PatternOptions,
        facing: Option<&Totals>,
    ) -> Result<Self, Failure> {
        let (path, frequency) = match source {
            Source::Run(run) => return Self::of_run(run, at, options),
            Source::File(path) => (path, at.frequency),
        };
        let bytes = formats::read_file(path).map_err(Failure::bad_input)?;
        let (mut file, mut name) = (known(path, &bytes, options)?, path.display().to_string());
        if let Some(facing) = facing.filter(|it| options.cut.is_none() && !it.is_empty()) {
            let fits = QUARTER_TURNS.into_iter().filter_map(|cut| {
                let totals = file.with_cut(cut).totals(frequency).ok()?;
                Some((cut, Overlap::of(facing, &totals, true)?.error.0))
            });
            if let Some((cut, _)) =
                fits.reduce(|a, b| if b.1 < a.1 - CLEARLY_BETTER { b } else { a })
            {
                exit::tell(format_args!(
                    "{name}: {cut} was taken as roll 0, since that fits best. --cut names another"
                ));
                (file, name) = (file.with_cut(cut), format!("{name} ({cut})"));
            }
        }
        let cut = file.pattern(frequency).map_err(Failure::bad_input)?;
        inspect::warn(path, &cut.warnings);
        let totals = file.totals(frequency).map_err(Failure::bad_input)?;
        let compared = Compared { name, pattern: cut.pattern, interval: None };
        Ok(Self { compared, frequency: cut.frequency, totals })
    }

    fn of_run(run: &Stored, at: &Focus, options: &PatternOptions) -> Result<Self, Failure> {
        let (folder, states) = (&run.folder, run.states());
        let state = match at.state.as_deref() {
            _ if states.is_empty() => None,
            Some(state) if !states.contains(&state) => {
                return Err(Failure::bad_input(format!(
                    "{} has no state \"{state}\". Choose with --state: {}",
                    folder.display(),
                    states.join(", ")
                )));
            }
            state => state.or(states.first().copied()),
        };
        let has_sphere = folder.join(report::SPHERE).exists();
        let table =
            if options.cut.is_some() && has_sphere { report::SPHERE } else { report::PATTERN };
        let open = |table: &str, options: &PatternOptions| {
            let file = known(&folder.join(table), &run.table_of(table, state)?, options)?;
            Ok::<_, Failure>(file.with_sectors())
        };
        let read = |options: &PatternOptions| {
            open(table, options)?.pattern(at.frequency).map_err(Failure::bad_input)
        };
        let file = read(options)?;
        inspect::warn(folder, &file.warnings);
        let edge = |column: &str| {
            let options = PatternOptions { column: Some(column.to_owned()), ..options.clone() };
            read(&options).ok().map(|edge| edge.pattern)
        };
        // A new peak gain would move each edge by another amount.
        let interval =
            edge("gain_low_dbi").zip(edge("gain_high_dbi")).filter(|_| options.peak_gain.is_none());
        let totals = match has_sphere {
            true => open(report::SPHERE, options)?.totals(file.frequency),
            false => Ok(Totals::new()),
        };
        let name = run.label() + &state.map(|it| format!(", state {it}")).unwrap_or_default();
        Ok(Self {
            compared: Compared { name, pattern: file.pattern, interval: interval.map(Into::into) },
            frequency: file.frequency,
            totals: totals.map_err(Failure::bad_input)?,
        })
    }
}
