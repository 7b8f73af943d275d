//! A pattern from a file of any known format.

use std::collections::BTreeMap;

use super::cuts::{self, Cut};
use super::options::{LEVEL_UNITS, PatternOptions, option};
use super::text::{self, Line};
use super::unit::Level;
use super::{Fault, FormatError, columns, grasp, msi, nsma, solvers};
use crate::pattern::Pattern;
use crate::units::{Decibels, Degrees, Hertz};

/// Solvers write anything from -200 to -1000 dB for "no field".
const FLOOR: f64 = -200.0;

/// No antenna's peak lies outside these, in dBi.
const PEAK_GAINS: std::ops::RangeInclusive<f64> = -100.0..=90.0;

/// The kinds of pattern file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    Table,
    Msi,
    Nsma,
    Cst,
    Feko,
    Grasp,
}

impl Format {
    /// Its name in JSON, and in words.
    pub fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Table => ("csv", "table (CSV, TSV or spaces)"),
            Self::Msi => ("msi", "MSI Planet"),
            Self::Nsma => ("nsma", "NSMA"),
            Self::Cst => ("cst", "CST far-field text"),
            Self::Feko => ("feko", "FEKO far field"),
            Self::Grasp => ("grasp", "GRASP cuts"),
        }
    }

    fn detect(lines: &[Line<'_>]) -> Self {
        let start = &lines[..lines.len().min(200)];
        if nsma::is_nsma(start) {
            Self::Nsma
        } else if msi::is_msi(start) {
            Self::Msi
        } else if solvers::is_feko(start) {
            Self::Feko
        } else if solvers::is_cst(start) {
            Self::Cst
        } else if grasp::is_grasp(start) {
            Self::Grasp
        } else {
            Self::Table
        }
    }
}

/// A pattern, and how it was read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PatternFile {
    pub pattern: Pattern,
    /// The frequency that the file states for this pattern.
    pub frequency: Option<Hertz>,
    /// What the user should know, such as a peak that is not on the cut.
    pub warnings: Vec<String>,
    pub format: Format,
    /// The cut taken.
    pub cut: String,
    /// Every full cut at this frequency, in the order that the `cut` option numbers them.
    pub cuts: Vec<String>,
    /// Every frequency in the file.
    pub frequencies: Vec<Hertz>,
    /// The steps from the file's numbers to the pattern.
    pub steps: Vec<String>,
}

/// What a format's reader found.
#[derive(Debug, Default)]
pub(super) struct Content {
    pub cuts: Vec<Cut>,
    /// The unit of the cuts' levels, if the file states it.
    pub unit: Option<Level>,
    /// Whether plain decibels are called a gain, and so may be dBi.
    pub called_gain: bool,
    pub steps: Vec<String>,
    pub warnings: Vec<String>,
}

/// Reads a pattern in any known format. `frequency` picks among several.
pub fn read_pattern(
    name: &str,
    bytes: &[u8],
    frequency: Option<Hertz>,
    options: &PatternOptions,
) -> Result<PatternFile, FormatError> {
    let text = text::decode(name, bytes)?;
    read(&text, options.pattern_frequency.or(frequency), options).map_err(|f| f.in_file(name))
}

fn read(
    text: &str,
    frequency: Option<Hertz>,
    options: &PatternOptions,
) -> Result<PatternFile, Fault> {
    let lines = text::lines(text)?;
    let format = Format::detect(&lines);
    if matches!(format, Format::Msi | Format::Nsma | Format::Grasp) {
        refuse_table_options(format, options)?;
    }
    let mut content = match format {
        Format::Table => columns::read(&lines, options),
        Format::Msi => msi::read(&lines),
        Format::Nsma => nsma::read(&lines),
        Format::Cst => solvers::read_cst(&lines, options),
        Format::Feko => solvers::read_feko(&lines, options),
        Format::Grasp => grasp::read(&lines, options),
    }?;
    let choice =
        cuts::choose(std::mem::take(&mut content.cuts), frequency, options.cut.as_deref())?;
    content.warnings.extend(choice.warning);

    let unit = content.settle_unit(&choice.cut, options)?;
    let missed = unit.decibels(choice.peak) - unit.decibels(choice.cut.peak());
    if missed > 0.5 {
        content.warnings.push(format!(
            "the file's highest level is {missed:.1} dB above the peak of this cut. Check that it \
             is the plane that the turntable sweeps, or choose another with {}",
            option("cut")
        ));
    }
    Ok(PatternFile {
        pattern: content.pattern(&choice.cut, unit, options)?,
        frequency: choice.cut.frequency,
        warnings: content.warnings,
        format,
        cut: choice.cut.label(),
        cuts: choice.offered,
        frequencies: choice.frequencies,
        steps: content.steps,
    })
}

/// An option that is ignored would let the user believe that it had worked.
fn refuse_table_options(format: Format, options: &PatternOptions) -> Result<(), Fault> {
    let given = [
        ("column", options.column.is_some() && format != Format::Grasp),
        ("angle_column", options.angle_column.is_some()),
        ("angle_unit", options.angle_size()?.is_some_and(|size| size != 1.0)),
        ("unit", options.unit.is_some()),
    ];
    match given.into_iter().find(|pair| pair.1) {
        None => Ok(()),
        Some((key, _)) => Err(Fault::new(format!(
            "the {} format fixes its own columns and units. Leave out {}; to set the level, give {}",
            format.names().1,
            option(key),
            option("peak_gain")
        ))),
    }
}

impl Content {
    fn settle_unit(&mut self, cut: &Cut, options: &PatternOptions) -> Result<Level, Fault> {
        let lowest = cuts::span(cut.points.iter().map(|point| point.1)).0;
        let normalised = cut.peak().abs() < 0.005;
        let unit = match (options.level_unit()?, self.unit) {
            (Some(unit), _) => unit,
            (None, Some(Level::Db)) if self.called_gain && !normalised => {
                self.warnings.push("the gain is in \"dB\", which was taken as dBi".to_owned());
                Level::Dbi
            }
            (None, Some(unit)) => unit,
            (None, None) if lowest < 0.0 => {
                self.steps.push("no unit is stated; levels below zero can only be dB".to_owned());
                Level::Db
            }
            (None, None) => {
                return Err(Fault::new(format!(
                    "the levels have no unit and none is negative, so they could be decibels or \
                     linear. Say which with {}: {LEVEL_UNITS}",
                    option("unit")
                )));
            }
        };
        if unit.is_linear() && lowest < 0.0 {
            return Err(Fault::new(format!(
                "the levels go down to {lowest}, so they cannot be {}. Give their unit with {}",
                unit.name(),
                option("unit")
            )));
        }
        if unit.is_linear() || unit == Level::Dbd {
            self.steps.push(format!("levels converted from {}", unit.name()));
        }
        Ok(unit)
    }

    fn pattern(
        &mut self,
        cut: &Cut,
        unit: Level,
        options: &PatternOptions,
    ) -> Result<Pattern, Fault> {
        let peak = unit.decibels(cut.peak());
        let shift = options.peak_gain.map_or(0.0, |gain| gain.0 - peak);
        let absolute = unit.is_absolute() || options.peak_gain.is_some();
        let believable = if absolute { PEAK_GAINS } else { FLOOR + 20.0..=-FLOOR };
        if peak <= FLOOR || !believable.contains(&(peak + shift)) {
            return Err(Fault::new(format!(
                "the cut peaks at {:.1} dB, which no antenna does. Check {} and {}",
                if peak <= FLOOR { peak } else { peak + shift },
                option("column"),
                option("unit")
            )));
        }
        if let Some(gain) = options.peak_gain {
            self.steps.push(format!("peak set to {} dBi, from {peak:.2}", gain.0));
        } else if !absolute {
            self.warnings.push(format!(
                "the levels are relative, so results will be too. For dBi, give {}, or {} if they \
                 are in dBi already",
                option("peak_gain"),
                option("unit")
            ));
        }
        let level = |value| Decibels((unit.decibels(value) + shift).max(FLOOR));
        let points: Vec<_> = cut.points.iter().map(|&(a, x)| (Degrees(a), level(x))).collect();
        self.warnings.extend(disagreement(&points, Decibels(peak + shift)));
        let pattern = Pattern::new(points).map_err(|error| Fault::new(error.to_string()))?;
        let pattern = pattern.with_absolute(absolute);
        if options.mirror {
            self.steps.push("mirrored".to_owned());
            return Ok(pattern.mirrored());
        }
        Ok(pattern)
    }
}

/// A warning where one direction is given twice, with amplitudes over 3 % of the peak apart.
fn disagreement(points: &[(Degrees, Decibels)], peak: Decibels) -> Option<String> {
    let mut seen = BTreeMap::new();
    points.iter().find_map(|&(angle, level)| {
        let first = *seen.entry(cuts::key(angle.wrapped().0)).or_insert(level);
        let apart = (first.amplitude_ratio() - level.amplitude_ratio()).abs();
        (apart > 0.03 * peak.amplitude_ratio()).then(|| {
            format!("{angle} is given as both {first:.2} and {level:.2}; they were averaged")
        })
    })
}
