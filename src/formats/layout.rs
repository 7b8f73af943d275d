//! Where a table's heading and rows are, among titles and comments.

use super::heading::{Heading, Role};
use super::split::{Separator, comment, count_numbers, filled};
use super::text::Line;
use super::unit::Unit;
use super::{Fault, number, quoted};

/// How many lines are looked at to find the layout.
pub(super) const SAMPLE: usize = 200;

/// How the rows of numbers are laid out.
pub(super) struct Layout {
    separator: Separator,
    /// The columns that mostly hold numbers. The first tells a row of data from other lines.
    pub numeric: Vec<usize>,
    /// The usual count of cells.
    pub width: usize,
    /// Whether empty cells are only tabs doubled to line the columns up.
    padded: bool,
}

impl Layout {
    pub fn detect(lines: &[Line<'_>]) -> Option<Self> {
        let spread = lines.iter().rev().step_by(lines.len().div_ceil(SAMPLE).max(1));
        let sample: Vec<_> = spread.filter(|line| comment(line.text).is_none()).copied().collect();
        let separator = Separator::detect(&sample)?;
        let mut rows: Vec<_> = sample.iter().map(|line| separator.cells(line.text)).collect();
        rows.retain(|cells| count_numbers(cells) >= 2);
        let count = filled(rows.first()?).count();
        let padded = separator == Separator::Mark('\t')
            && rows.iter().all(|cells| !cells[0].is_empty() && filled(cells).count() == count);
        if padded {
            rows.iter_mut().for_each(|cells| cells.retain(|cell| !cell.is_empty()));
        }
        rows.sort_by_key(Vec::len);
        let width = rows[rows.len() / 2].len();
        let is_numeric = |&column: &usize| {
            2 * rows.iter().filter(|cells| is_number(cells, column)).count() >= rows.len()
        };
        let numeric: Vec<_> = (0..width).filter(is_numeric).collect();
        (numeric.len() >= 2).then_some(Self { separator, numeric, width, padded })
    }

    pub fn cells<'a>(&self, line: &'a str) -> Vec<&'a str> {
        let mut cells = self.separator.cells(line);
        cells.retain(|cell| !self.padded || !cell.is_empty());
        cells
    }

    /// The index of the first row of data.
    pub fn start(&self, lines: &[Line<'_>]) -> Option<usize> {
        let whole = lines.iter().position(|line| {
            let cells = self.cells(line.text);
            comment(line.text).is_none() && self.numeric.iter().all(|&at| is_number(&cells, at))
        })?;
        // A first row with a gap or a slip in it must not pass for a title or a heading.
        let is_damaged = |at: &usize| {
            let cells = self.cells(lines[*at].text);
            let sized = self.separator != Separator::Spaces || cells.len() == self.width;
            let under_heading = || {
                let above = at.checked_sub(1).and_then(|above| self.headings(&lines[above]));
                above.is_some_and(|above| self.is_plain_heading(&above))
            };
            let key = self.numeric[0];
            let is_mistyped = cells.get(key).is_some_and(|cell| {
                number::starts_as_number(cell) && !cell.trim().contains(char::is_whitespace)
            });
            let is_data = is_number(&cells, key)
                || (count_numbers(&cells) > 0
                    && comment(lines[*at].text).is_none()
                    && (is_mistyped || under_heading()));
            sized && is_data && !names_an_angle(&cells)
        };
        Some(whole - (0..whole).rev().take_while(is_damaged).count())
    }

    /// Words for every column, one of which is an angle.
    fn is_plain_heading(&self, cells: &[&str]) -> bool {
        cells.len() >= self.width && count_numbers(cells) == 0 && names_an_angle(cells)
    }

    fn headings<'a>(&self, line: &Line<'a>) -> Option<Vec<&'a str>> {
        let mut cells =
            self.separator.headings(comment(line.text).unwrap_or(line.text), self.width);
        if self.padded && filled(&cells).count() == self.width {
            cells.retain(|cell| !cell.is_empty());
        }
        if self.separator != Separator::Spaces {
            return (cells.len() >= 2).then_some(cells);
        }
        if cells.len() + 1 == self.width && count_numbers(&cells) == cells.len() {
            cells.insert(0, "");
        }
        (cells.len() == self.width).then_some(cells)
    }

    /// The heading line among those above the data, and its cells joined with a row of units.
    pub fn header<'a>(&self, above: &[Line<'a>]) -> Result<Option<(Line<'a>, Vec<String>)>, Fault> {
        let worded = above.iter().rev().filter(|line| line.text.contains(char::is_alphanumeric));
        let mut rows: Vec<_> =
            worded.take(5).filter_map(|line| Some((*line, self.headings(line)?))).collect();
        let is_unit = |cell: &str| Unit::parse(bare(cell)).is_some();
        let has_units = matches!(&rows[..], [(_, last), (_, before), ..] if filled(last).all(is_unit)
            || (self.is_plain_heading(before) && count_numbers(last) == 0 && !names_an_angle(last)));
        let units = has_units.then(|| rows.remove(0));

        let is_setting = |cells: &[&str]| cells.len() == 2 && is_number(cells, 1);
        let nearest = rows.first().filter(|(line, cells)| {
            names_an_angle(cells) || (comment(line.text).is_none() && !is_setting(cells))
        });
        let named = || rows.iter().find(|row| names_an_angle(&row.1) && !is_setting(&row.1));
        let Some((line, cells)) = nearest.or_else(named).or(units.as_ref()) else {
            return Ok(None);
        };
        let joined = cells.iter().enumerate().map(|(at, cell)| match &units {
            Some((line, units)) => with_unit(line.number, cell, units.get(at).unwrap_or(&"")),
            None => Ok((*cell).to_owned()),
        });
        Ok(Some((*line, joined.collect::<Result<_, _>>()?)))
    }

    /// Refuses a row whose cells may have slipped into the wrong columns.
    pub fn check_width(
        &self,
        line: usize,
        cells: &[&str],
        named: Option<usize>,
    ) -> Result<(), Fault> {
        let expected = named.unwrap_or(self.width);
        let slipped = match self.separator {
            Separator::Spaces => cells.len() != expected,
            Separator::Mark(',') => count_numbers(cells.get(expected..).unwrap_or_default()) > 0,
            Separator::Mark(_) => self.padded && cells.len() != self.width && cells.len() > 1,
        };
        if !slipped {
            return Ok(());
        }
        let advice = match self.separator {
            Separator::Mark(',') => "If it has decimal commas, put semicolons between the cells",
            _ => "Correct it, or delete the line",
        };
        let count = cells.len();
        Err(Fault::at(line, format!("the row has {count} cells, not {expected}. {advice}")))
    }
}

pub(super) fn is_number(cells: &[&str], at: usize) -> bool {
    cells.get(at).and_then(|cell| number::value(cell)).is_some()
}

fn names_an_angle(cells: &[&str]) -> bool {
    cells.iter().any(|cell| matches!(Heading::parse(cell).role, Role::Angle(_)))
}

/// A heading joined with the cell below it in a row of units.
fn with_unit(line: usize, heading: &str, unit: &str) -> Result<String, Fault> {
    match (Heading::parse(heading).unit, Unit::parse(bare(unit))) {
        (None, Some(_)) => Ok(format!("{heading} [{}]", bare(unit))),
        (Some(stated), Some(below)) if stated != below => {
            let (heading, unit) = (quoted(heading), quoted(unit));
            Err(Fault::at(line, format!("the unit {unit} contradicts {heading}. Keep one of them")))
        }
        _ => Ok(heading.to_owned()),
    }
}

fn bare(unit: &str) -> &str {
    unit.trim_matches(['[', ']', '(', ')'])
}
