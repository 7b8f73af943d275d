//! Columns of numbers, found among titles, comments and footers.

use super::heading::{Heading, Role};
use super::layout::{Layout, SAMPLE, is_number};
use super::number::{self, Number};
use super::split::{Separator, comment, count_numbers};
use super::text::Line;
use super::unit::Unit;
use super::{Fault, quoted};

/// Bounds the memory that a table can take.
const MOST_CELLS: usize = 30_000_000;

/// Frequencies this close, as a share, are one.
pub(super) const SAME_FREQUENCY: f64 = 2e-6;

/// What stands for minus infinity in decibels.
const NO_SIGNAL: f64 = -300.0;

#[derive(Clone, Debug, Default)]
pub(super) struct Column {
    /// From 1, as the user counts.
    pub number: usize,
    pub heading: Heading,
    /// NaN where the cell is empty or holds text.
    pub cells: Vec<f64>,
    /// The first cell that holds text.
    pub text: Option<String>,
    /// It only matters if the column is used.
    fault: Option<Fault>,
    /// The line of the first number that could be thousands, with a point and with a comma.
    doubtful: [Option<(usize, String)>; 2],
}

impl Column {
    /// The cells, once it is sure that none was misread.
    pub fn numbers(&self) -> Result<&[f64], Fault> {
        self.fault.clone().map_or(Ok(&self.cells), Err)
    }

    pub fn has_numbers(&self) -> bool {
        self.cells.iter().any(|cell| !cell.is_nan())
    }

    pub fn varies(&self) -> bool {
        let mut numbers = self.cells.iter().filter(|cell| !cell.is_nan());
        numbers.next().is_some_and(|first| numbers.any(|cell| cell != first))
    }

    /// Its number and heading, for messages.
    pub fn label(&self) -> String {
        match self.heading.text.as_str() {
            "" => self.number.to_string(),
            text => format!("{} {}", self.number, quoted(text)),
        }
    }

    /// Adds a cell, and returns its decimal mark.
    fn push(&mut self, line: usize, cell: &str) -> Option<char> {
        let Some(number) = Number::parse(cell) else {
            self.push_text(line, cell);
            return None;
        };
        self.cells.push(number.value);
        if number.could_be_thousands {
            let slot = &mut self.doubtful[usize::from(number.mark == Some(','))];
            slot.get_or_insert_with(|| (line, cell.to_owned()));
        }
        match (number.unit, self.heading.unit) {
            (Some(unit), None) => self.heading.set_unit(unit),
            (Some(unit), Some(stated)) if unit != stated => {
                let why = format!("{} is not in its column's unit. Use one unit", quoted(cell));
                self.fault.get_or_insert(Fault::at(line, why));
            }
            _ => {}
        }
        number.mark
    }

    fn push_text(&mut self, line: usize, cell: &str) {
        let is_any = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(cell));
        self.cells.push(if is_any(&["-inf", "-infinity"]) { NO_SIGNAL } else { f64::NAN });
        if self.text.is_none() && !is_any(&["", "nan", "na", "n/a", "#n/a", "-inf", "-infinity"]) {
            self.text = Some(cell.to_owned());
            self.fault.get_or_insert(number::not_a_number(line, cell));
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Table {
    pub columns: Vec<Column>,
    /// The line of each row.
    pub lines: Vec<usize>,
    pub warnings: Vec<String>,
}

impl Table {
    pub fn read(lines: &[Line<'_>]) -> Result<Self, Fault> {
        let no_table = || {
            Fault::new(
                "it has no rows of two or more numbers, and is in no other known format. Save it \
                 as CSV with a heading above each column",
            )
        };
        let layout = Layout::detect(lines).ok_or_else(no_table)?;
        let (above, rows) = lines.split_at(layout.start(lines).ok_or_else(no_table)?);
        let header = layout.header(above)?;
        let headings = header.as_ref().map_or(&[][..], |header| &header.1);
        let width = layout.width.max(headings.len());
        if width.saturating_mul(rows.len()) > MOST_CELLS {
            return Err(Fault::new(format!("it has more than the limit of {MOST_CELLS} cells")));
        }
        let column = |at: usize| Column {
            number: at + 1,
            heading: headings.get(at).map(|text| Heading::parse(text)).unwrap_or_default(),
            ..Column::default()
        };
        let columns = (0..width).map(column).collect();
        let mut table = Self { columns, lines: Vec::new(), warnings: Vec::new() };
        table.fill(&layout, rows, header.as_ref().map(|(line, cells)| (line.text, cells.len())))?;
        Ok(table)
    }

    fn fill(
        &mut self,
        layout: &Layout,
        rows: &[Line<'_>],
        header: Option<(&str, usize)>,
    ) -> Result<(), Fault> {
        let key = layout.numeric[0];
        let mut footer: Option<&Line<'_>> = None;
        let (mut points, mut commas) = (0_usize, 0_usize);
        for line in rows {
            let is_rule = !line.text.contains(char::is_alphanumeric);
            if is_rule || comment(line.text).is_some() || header.is_some_and(|h| h.0 == line.text) {
                continue;
            }
            let cells = layout.cells(line.text);
            let first = cells.get(key).copied().unwrap_or_default();
            let keyless =
                first.starts_with('#') || cells.first().is_some_and(|cell| cell.is_empty());
            if !number::starts_as_number(first) && !keyless && !is_number(&cells, key) {
                footer.get_or_insert(line);
                continue;
            }
            if let Some(stray) = footer {
                let text = quoted(stray.text.trim());
                let why = format!(
                    "{text} stands among the numbers. Correct it, or keep one table to a file"
                );
                return Err(Fault::at(stray.number, why));
            }
            layout.check_width(line.number, &cells, header.map(|header| header.1))?;
            self.lines.push(line.number);
            for (at, column) in self.columns.iter_mut().enumerate() {
                match column.push(line.number, cells.get(at).copied().unwrap_or_default()) {
                    Some(',') => commas += 1,
                    Some(_) => points += 1,
                    None => {}
                }
            }
        }
        if let Some(Line { number, text }) = footer {
            let text = quoted(text.trim());
            self.warnings.push(format!("line {number}, {text}, and any after it were left out"));
        }
        self.doubt_the_rarer_mark(commas <= points);
        Ok(())
    }

    /// Among decimal points, `1,250` may be 1.25 or 1250; and the other way round.
    fn doubt_the_rarer_mark(&mut self, comma_is_rarer: bool) {
        for column in &mut self.columns {
            if let Some((line, cell)) = column.doubtful[usize::from(comma_is_rarer)].take() {
                let why = format!(
                    "{} could be thousands or a decimal, as the file mixes points and commas. \
                     Use one decimal mark, and no thousands separator",
                    quoted(&cell)
                );
                column.fault.get_or_insert(Fault::at(line, why));
            }
        }
    }

    /// The table turned on its side, if its few long rows are really columns.
    pub fn read_across(lines: &[Line<'_>]) -> Option<Self> {
        let separator = Separator::detect(lines.get(..=SAMPLE).map_or(lines, |_| &[]))?;
        let rows = lines.iter().filter(|line| comment(line.text).is_none());
        let mut rows: Vec<_> = rows.map(|line| (line.number, separator.cells(line.text))).collect();
        rows.retain(|row| count_numbers(&row.1) >= 2);
        let (number, width) = rows.first().map(|row| (row.0, row.1.len()))?;
        if count_numbers(&rows[0].1) < 8 || width <= 2 * rows.len() {
            return None;
        }
        let turned: Vec<String> = (0..width)
            .map(|at| {
                let cell = |row: &(usize, Vec<&str>)| row.1.get(at).unwrap_or(&"").replace(';', "");
                rows.iter().map(cell).collect::<Vec<_>>().join(";")
            })
            .collect();
        Self::read(&turned.iter().map(|text| Line { number, text }).collect::<Vec<_>>()).ok()
    }

    pub fn with_role(&self, role: impl Fn(Role) -> bool) -> Vec<&Column> {
        self.columns.iter().filter(|c| role(c.heading.role) && c.has_numbers()).collect()
    }

    /// The cells of a column that must have no gaps.
    pub fn complete<'a>(&self, column: &'a Column) -> Result<&'a [f64], Fault> {
        let cells = column.numbers()?;
        match cells.iter().position(|cell| cell.is_nan()) {
            None => Ok(cells),
            Some(row) => Err(Fault::at(
                self.lines[row],
                format!("column {} has no number. Fill it in, or delete the line", column.label()),
            )),
        }
    }

    /// A warning about the rows that have no level in this column.
    pub fn gaps(&self, column: &Column) -> Option<String> {
        let mut rows = self.lines.iter().zip(&column.cells).filter(|(_, cell)| cell.is_nan());
        let (first, _) = rows.next()?;
        Some(format!(
            "column {} has no number in {} of its rows, first on line {first}; they were left out",
            column.label(),
            rows.count() + 1
        ))
    }

    /// The frequency of each row in hertz, if a column gives it.
    pub fn frequencies(&self) -> Result<Option<Vec<f64>>, Fault> {
        let Some(&column) = self.with_role(|role| role == Role::Frequency).first() else {
            return Ok(None);
        };
        let cells = self.complete(column)?;
        let size = match column.heading.unit {
            Some(Unit::Frequency(size)) => size,
            // Only in hertz does an antenna's frequency run to millions.
            _ if cells.iter().all(|&cell| cell >= 1e6) => 1.0,
            _ if !column.varies() => return Ok(None),
            _ => {
                return Err(Fault::new(format!(
                    "column {} has no unit. Head it frequency_hz, frequency_mhz or frequency_ghz",
                    column.label()
                )));
            }
        };
        // An analyzer's log gives the carrier as it wandered, which is still one frequency.
        let mut distinct = cells.to_vec();
        distinct.sort_by(f64::total_cmp);
        distinct.dedup_by(|next, kept| *next - *kept <= kept.abs() * SAME_FREQUENCY);
        let nominal = |cell: &f64| distinct[distinct.partition_point(|start| start <= cell) - 1];
        Ok(Some(cells.iter().map(|cell| (nominal(cell) * size).round()).collect()))
    }
}
