//! One antenna's scans, and their frequencies.

use std::path::Path;

use super::choice::{Choices, ScanOptions};
use super::readings::Readings;
use super::{folder, table};
use crate::formats::fault::{Fault, FormatError, quoted};
use crate::formats::known::Format;
use crate::formats::options::PatternOptions;
use crate::formats::table::{Role, Table, Title};
use crate::formats::warning::Warnings;
use crate::formats::{foreign, source, text, touchstone};
use crate::pattern::Line;
use crate::units::Hertz;

/// Two read-backs of one setting are within this, in dB.
const SAME_LEVEL: f64 = 0.2;

#[derive(Clone, Debug)]
pub struct ScanFile {
    /// By roll, polarisation and position. If the file states no frequency, they have none until
    /// [`Self::assume`] gives it.
    pub lines: Vec<Line>,
    /// What the user should know, such as rows that were left out.
    pub warnings: Warnings,
    name: String,
    stated: Vec<Hertz>,
    title: Title,
    /// Whether the levels are powers in dBm or ratios such as S21, if the file says.
    in_dbm: Option<bool>,
    /// The heading and value of each level that was set and held, such as the power sent.
    settings: Vec<(String, f64)>,
    /// The flags of the options that it was read by.
    used: Vec<&'static str>,
}

/// Reads a table of scans, or a folder that has a Touchstone file for each angle.
pub fn read_lines(path: &Path, options: &ScanOptions) -> Result<ScanFile, FormatError> {
    let name = path.display().to_string();
    if !path.is_dir() {
        return read_scans(&name, &text::read_file(path)?, options);
    }
    let mut warnings = Warnings::default();
    let readings = folder::read(path, options.subject, &mut warnings)?;
    ScanFile::of_touchstone(&name, readings, warnings).map_err(|it| it.in_file(&name))
}

/// Reads a table of scans, or a reference's one Touchstone file. `name` is for messages, and may
/// end in `#` and a sheet.
pub fn read_scans(
    name: &str,
    bytes: &[u8],
    options: &ScanOptions,
) -> Result<ScanFile, FormatError> {
    let read = || {
        let text = source::text(name, bytes)?;
        let lines = text::lines(&text)?;
        if touchstone::is_touchstone(name, &lines) {
            let mut warnings = Warnings::default();
            let readings = folder::read_alone(name, &lines, options.subject, &mut warnings)?;
            return ScanFile::of_touchstone(name, readings, warnings);
        }
        let mut table = read_table(&lines)?;
        // The memory of the text, and then of the table, is given back before more is taken.
        drop(lines);
        drop(text);
        let mut warnings = std::mem::take(&mut table.warnings);
        let mut choices = Choices { options, used: Vec::new() };
        let (sorted, in_dbm) = table::read(&mut table, &mut choices, &mut warnings)?;
        let (settings, used) = (settings(&table), choices.used);
        let is_own = table.columns.iter().any(|column| column.heading.text == "power_dbm");
        let title = std::mem::take(&mut table).title;
        let lines = sorted.lines(&mut warnings)?;
        // Beside a phase, our own tables give S21 as `power_dbm`.
        let in_dbm = in_dbm.filter(|&it| !(it && is_own && lines.iter().all(Line::has_phase)));
        Ok(ScanFile { title, in_dbm, settings, used, ..ScanFile::new(name, lines, warnings) })
    };
    read().map_err(|fault: Fault| fault.in_file(name))
}

fn settings(table: &Table) -> Vec<(String, f64)> {
    let mut settings = Vec::new();
    for column in table.with_role(|role| role == Role::Level) {
        let value = column.cells.iter().copied().find(|cell| !cell.is_nan());
        if let Some(value) = value.filter(|_| column.heading.is_setting()) {
            settings.push((column.heading.text.to_lowercase(), value));
        }
    }
    settings
}

fn read_table(lines: &[text::Line<'_>]) -> Result<Table, Fault> {
    match Format::detect(lines, &PatternOptions::default()) {
        Format::Table => foreign::text(lines).map_or_else(|| Table::read(lines), Err),
        format => Err(Fault::new(format!(
            "it is a pattern ({}) and not a scan. Give it as the known pattern",
            format.names().1
        ))),
    }
}

impl ScanFile {
    fn new(name: &str, lines: Vec<Line>, warnings: Warnings) -> Self {
        let mut stated = Vec::new();
        for (at, line) in lines.iter().enumerate() {
            if at == 0 || line.frequencies != lines[at - 1].frequencies {
                stated.extend(&line.frequencies);
            }
        }
        stated.sort_by(|a: &Hertz, b| a.0.total_cmp(&b.0));
        stated.dedup();
        Self {
            lines,
            warnings,
            name: name.to_owned(),
            stated,
            title: Title::default(),
            in_dbm: None,
            settings: Vec::new(),
            used: Vec::new(),
        }
    }

    fn of_touchstone(
        name: &str,
        readings: Readings,
        mut warnings: Warnings,
    ) -> Result<Self, Fault> {
        let lines = readings.sorted()?.lines(&mut warnings)?;
        Ok(Self { in_dbm: Some(false), ..Self::new(name, lines, warnings) })
    }

    /// The options that none of the scans was read by.
    pub fn options_left(scans: &[Self], options: &PatternOptions) -> PatternOptions {
        let left = |flag, value: &Option<String>| {
            value.clone().filter(|_| scans.iter().all(|scan| !scan.used.contains(&flag)))
        };
        PatternOptions {
            column: left("column", &options.column),
            angle_column: left("angle-column", &options.angle_column),
            unit: left("unit", &options.unit),
            angle_unit: left("angle-unit", &options.angle_unit),
            ..options.clone()
        }
    }

    /// With no pattern to take the rest, an option that is left would seem to have worked.
    pub fn refuse_options_left(
        scans: &[Self],
        options: &PatternOptions,
    ) -> Result<(), FormatError> {
        let Some(flags) = Self::options_left(scans, options).as_flags() else { return Ok(()) };
        let names: Vec<_> = scans.iter().map(|scan| scan.name.as_str()).collect();
        let why = "A scan takes only the name of one of its columns, or a unit that its heading \
                   lacks. The other options are for a known pattern";
        Err(Fault::new(format!("{flags} would have no effect. {why}"))
            .in_file(&names.join(" and ")))
    }

    /// The frequencies that the file states for its readings, ascending.
    pub fn frequencies(&self) -> Vec<Hertz> {
        self.stated.clone()
    }

    /// Takes a file that states no frequency to be at this one, with a doubt if its title differs.
    pub fn assume(&mut self, frequency: Hertz) {
        if !self.stated.is_empty() {
            return;
        }
        self.lines.iter_mut().for_each(|line| line.frequencies = vec![frequency]);
        if let Some(other) = self.title.other_than(frequency) {
            self.warnings.doubt(format!(
                "the title gives {other}, not {frequency}. Correct it, or the frequency asked for"
            ));
        }
    }

    /// Doubts a gain that is made from files with other settings, or from a power in one and a
    /// ratio, such as S21, in the other.
    pub fn hold_against(&mut self, reference: &Self) {
        for (heading, own) in &self.settings {
            let same = reference.settings.iter().find(|it| it.0 == *heading);
            if let Some(other) = same.map(|it| it.1).filter(|it| (it - own).abs() > SAME_LEVEL) {
                self.warnings.doubt(format!(
                    "{} is {own}, but {other} in {}, and the gain was not corrected for that. \
                     Correct the powers, and delete the column",
                    quoted(heading),
                    reference.name
                ));
            }
        }
        if let Some((own, _)) = self.in_dbm.zip(reference.in_dbm).filter(|(a, b)| a != b) {
            let kinds = ["powers in dBm", "ratios such as S21 or a loss"];
            self.warnings.doubt(format!(
                "the levels are {}, but those of {} are {}. Unless 0 dBm was sent, the gain is off \
                 by that power. Save both alike",
                kinds[usize::from(!own)],
                reference.name,
                kinds[usize::from(own)]
            ));
        }
    }
}
