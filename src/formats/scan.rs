//! Scans from a table: a reading on each row, or a matrix of angles by positions.

use std::collections::BTreeMap;

use super::heading::{Heading, Role};
use super::table::{Column, SAME_FREQUENCY, Table};
use super::unit::{Level, Unit};
use super::{Fault, FormatError, columns, cuts, listed, text};
use crate::pattern::{Sample, Scan};
use crate::units::{Dbm, Degrees, Hertz, Millimetres};

/// No receiver reads outside these. Instruments write 9.91e37 or -999 for "no reading".
const POWERS: std::ops::RangeInclusive<f64> = -300.0..=200.0;

/// A matrix could otherwise give one for each column.
const MOST_WARNINGS: usize = 6;

const LAYOUTS: &str = "Head the columns position_mm, angle_deg and power_dbm; or, for a matrix, \
                       angle_deg and then each position, like \"25 mm\"";

/// One antenna's scans.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ScanFile {
    name: String,
    /// By ascending frequency; or one scan, if the file states none.
    scans: Vec<(Option<Hertz>, Scan)>,
    /// What the user should know, such as rows that were left out.
    pub warnings: Vec<String>,
}

impl ScanFile {
    /// The frequencies that the file states.
    pub fn frequencies(&self) -> Vec<Hertz> {
        self.scans.iter().filter_map(|scan| scan.0).collect()
    }

    /// The scan at a frequency. One that states no frequency is taken to be at any.
    pub fn at(&self, frequency: Hertz) -> Result<&Scan, FormatError> {
        let distance = |at: Option<Hertz>| at.map_or(0.0, |at| (at.0 / frequency.0 - 1.0).abs());
        let nearest = self.scans.iter().min_by(|a, b| distance(a.0).total_cmp(&distance(b.0)));
        nearest.filter(|scan| distance(scan.0) < SAME_FREQUENCY).map(|scan| &scan.1).ok_or_else(
            || {
                let stated = listed(self.frequencies());
                Fault::new(format!("it has no readings at {frequency}, only at {stated}"))
                    .in_file(&self.name)
            },
        )
    }
}

/// Reads one antenna's scans. `name` is for messages.
pub fn read_scans(name: &str, bytes: &[u8]) -> Result<ScanFile, FormatError> {
    let text = text::decode(name, bytes)?;
    let read = || {
        let table = Table::read(&text::lines(&text)?)?;
        let mut reader = Reader {
            table: &table,
            frequencies: table.frequencies()?,
            scans: BTreeMap::new(),
            warnings: table.warnings.clone(),
        };
        let across: Vec<_> =
            table.columns.iter().filter(|c| c.heading.quantity.is_some()).collect();
        if across.len() >= 2 { reader.matrix(&across) } else { reader.rows() }?;
        Ok(reader.finish(name))
    };
    read().map_err(|fault: Fault| fault.in_file(name))
}

struct Reader<'a> {
    table: &'a Table,
    frequencies: Option<Vec<f64>>,
    scans: BTreeMap<Option<u64>, Scan>,
    warnings: Vec<String>,
}

impl<'a> Reader<'a> {
    fn only(&self, what: &str, role: impl Fn(Role) -> bool) -> Result<&'a Column, Fault> {
        let mut found = self.table.with_role(&role);
        if found.is_empty() {
            // A column with the right heading but only text in it has a better message of its own.
            let mut headed = self.table.columns.iter().filter(|column| role(column.heading.role));
            headed.try_for_each(|column| column.numbers().map(drop))?;
        }
        if found.len() > 1 {
            let fixed = ["position_mm", "angle_deg", "power_dbm"];
            let exact = |c: &&Column| fixed.iter().any(|f| f.eq_ignore_ascii_case(&c.heading.text));
            if found.iter().any(exact) {
                found.retain(exact);
            } else if found.iter().any(|column| column.varies()) {
                found.retain(|column| column.varies());
            }
        }
        let why = match found[..] {
            [column] => return Ok(column),
            [] => format!("no column of numbers is headed as the {what}"),
            _ => format!(
                "columns {} could each be the {what}",
                listed(found.iter().map(|c| c.label()))
            ),
        };
        Err(Fault::new(format!("{why}. {LAYOUTS}")))
    }

    fn rows(&mut self) -> Result<(), Fault> {
        let position = self.only("probe position", |role| role == Role::Position)?;
        let angle = self.only("angle", |role| matches!(role, Role::Angle(_)))?;
        let power = self.only("power", |role| role == Role::Level)?;
        let positions = self.millimetres(self.table.complete(position)?, &position.heading)?;
        let angles = columns::degrees(self.table, angle, None)?;
        self.add(power, |row| (positions[row], angles[row]))
    }

    fn matrix(&mut self, across: &[&Column]) -> Result<(), Fault> {
        let mut sides = self.table.with_role(|role| !matches!(role, Role::Frequency | Role::Other));
        sides.retain(|column| column.heading.quantity.is_none());
        let side = match sides[..] {
            [side] => side,
            _ => return Err(Fault::new(format!("its layout is not clear. {LAYOUTS}"))),
        };
        // A corner such as "angle_deg \ position_mm" heads both the side and the top.
        let corner = &side.heading.text;
        let halves = corner.split_once(['\\', '|']).or_else(|| corner.split_once('/'));
        let halves = halves.map(|(down, top)| (Heading::parse(down), Heading::parse(top)));
        let names_both = |(down, top): &(Heading, Heading)| {
            matches!(
                (down.role, top.role),
                (Role::Angle(_), Role::Position) | (Role::Position, Role::Angle(_))
            )
        };
        let (down, mut top) =
            halves.filter(names_both).unwrap_or_else(|| (side.heading.clone(), Heading::default()));
        let numbers: Vec<_> = across.iter().filter_map(|column| column.heading.quantity).collect();
        if numbers.iter().any(|number| number.unit != numbers[0].unit) {
            return Err(Fault::new("the headings of the matrix differ in unit. Use one unit"));
        }
        if let Some(unit) = numbers[0].unit {
            top.set_unit(unit);
        }
        let tops: Vec<_> = numbers.iter().map(|number| number.value).collect();
        let cells = self.table.complete(side)?;
        let goes_round = |values: &[f64]| cuts::is_full_turn(values.iter().copied());
        let angles_down = match (down.role, top.role) {
            (Role::Angle(_) | Role::Unknown | Role::Level, Role::Position)
            | (Role::Angle(_), Role::Unknown) => true,
            (Role::Position | Role::Unknown | Role::Level, Role::Angle(_))
            | (Role::Position, Role::Unknown) => false,
            (_, Role::Unknown) if goes_round(cells) != goes_round(&tops) => goes_round(cells),
            _ => {
                return Err(Fault::new(format!(
                    "it is not clear which way the angles run. {LAYOUTS}"
                )));
            }
        };
        let degrees = |values: &[f64], heading: &Heading| {
            let size = if let Some(Unit::Angle(size)) = heading.unit { size } else { 1.0 };
            values.iter().map(|value| value * size).collect::<Vec<_>>()
        };
        let (positions, angles) = match angles_down {
            true => (self.millimetres(&tops, &top)?, degrees(cells, &down)),
            false => (self.millimetres(cells, &down)?, degrees(&tops, &top)),
        };
        across.iter().enumerate().try_for_each(|(at, column)| {
            self.add(column, |row| match angles_down {
                true => (positions[at], angles[row]),
                false => (positions[row], angles[at]),
            })
        })
    }

    fn millimetres(&mut self, values: &[f64], heading: &Heading) -> Result<Vec<f64>, Fault> {
        let (from, to) = cuts::span(values.iter().copied());
        let size = match heading.unit {
            Some(Unit::Length(size)) => size,
            // Counted off or in metres, they would give a wrong ripple and no sign of it.
            _ if to - from < values.len().min(12) as f64
                || heading.mentions(&["wavel", "lambda", "λ"]) =>
            {
                return Err(Fault::new(format!(
                    "the positions run from {from} to {to}, and have no unit of length. {LAYOUTS}"
                )));
            }
            _ => {
                self.warnings.push("the positions have no unit, and were taken as mm".to_owned());
                1.0
            }
        };
        Ok(values.iter().map(|value| (value * size * 1e6).round() / 1e6).collect())
    }

    /// Adds a column of powers. `place` gives a row's position and angle.
    fn add(&mut self, column: &Column, place: impl Fn(usize) -> (f64, f64)) -> Result<(), Fault> {
        let values = column.numbers()?;
        let unit = match column.heading.level() {
            Some(Level::Amplitude) | None
                if column.has_numbers() && !values.iter().any(|&value| value < 0.0) =>
            {
                return Err(Fault::new(format!(
                    "column {} is not plainly a power in decibels. Put dBm or mW in its heading",
                    column.label()
                )));
            }
            unit => unit.unwrap_or(Level::Db),
        };
        self.warnings.extend(self.table.gaps(column));
        for (row, &value) in values.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
            let power = unit.decibels(value);
            if !POWERS.contains(&power) || (unit.is_linear() && value < 0.0) {
                let why = format!("{value} is not a power that a receiver reads. Delete the cell");
                return Err(Fault::at(self.table.lines[row], why));
            }
            let (position, angle) = place(row);
            let frequency = self.frequencies.as_ref().map(|all| all[row] as u64);
            self.scans.entry(frequency).or_default().samples.push(Sample {
                position: Millimetres(position + 0.0),
                angle: Degrees(angle + 0.0),
                power: Dbm(power),
            });
        }
        Ok(())
    }

    /// Sorted, so that the order of the rows cannot change a result.
    fn finish(mut self, name: &str) -> ScanFile {
        let key = |sample: &Sample| [sample.position.0, sample.angle.0, sample.power.0];
        for scan in self.scans.values_mut() {
            scan.samples
                .sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal));
        }
        let pairs = self.scans.values().flat_map(|scan| scan.samples.windows(2));
        let same_point = |pair: &&[Sample]| key(&pair[0])[..2] == key(&pair[1])[..2];
        let mut repeats = pairs.filter(same_point).filter(|pair| pair[0].power != pair[1].power);
        if let Some([Sample { position, angle, .. }, ..]) = repeats.next() {
            self.warnings.insert(0, format!("{} readings repeat a point with another power, first at {position} and {angle}; they were averaged. Check that the file holds one antenna only", repeats.count() + 1));
        }
        if self.warnings.len() > MOST_WARNINGS {
            let more = self.warnings.drain(MOST_WARNINGS - 1..).count();
            self.warnings.push(format!("there are {more} more warnings of these kinds"));
        }
        let scans = self.scans.into_iter().map(|(at, scan)| (at.map(|at| Hertz(at as f64)), scan));
        ScanFile { name: name.to_owned(), scans: scans.collect(), warnings: self.warnings }
    }
}
