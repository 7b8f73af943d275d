//! From a table's columns to cuts: CSV, TSV and HFSS reports.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use super::cuts::{self, Coordinate, Cut, Plane};
use super::heading::Role;
use super::known::Content;
use super::options::{PatternOptions, option};
use super::table::{Column, Table};
use super::text::Line;
use super::unit::{Level, Unit};
use super::{Fault, listed, quoted};
use crate::units::Hertz;

/// A line through fewer directions than this is where two other cuts cross.
const FEWEST_POINTS: usize = 4;

pub(super) fn read(lines: &[Line<'_>], options: &PatternOptions) -> Result<Content, Fault> {
    let table = match Table::read_across(lines) {
        Some(table) => table,
        None => Table::read(lines)?,
    };
    let is_scan = table.with_role(|role| role == Role::Position).iter().any(|column| {
        column.varies() && column.heading.mentions(&["position"]) && column.heading.unit.is_some()
    });
    if is_scan {
        return Err(Fault::new(
            "it has several probe positions, so it is a scan and not a pattern. A pattern has an \
             angle and a gain on each row",
        ));
    }
    // Our own results give a band beside the gain.
    let has = |name: &str| table.columns.iter().find(|column| column.heading.text == name);
    let mut content = content(&table, options, has("gain_low_dbi").and(has("gain_dbi")))?;
    if has("scale").is_some_and(|column| column.text.as_deref() == Some("relative")) {
        (content.unit, content.called_gain) = (Some(Level::Db), false);
    }
    Ok(content)
}

/// The cuts in a table. `usual` is the level column unless the options name another.
pub(super) fn content(
    table: &Table,
    options: &PatternOptions,
    usual: Option<&Column>,
) -> Result<Content, Fault> {
    let named = options.column.as_ref().map(|name| find(table, name, "column")).transpose()?;
    let level = named.or(usual);
    let grid = Grid::new(table, options, level)?;
    let levels = match level {
        Some(level) => vec![level],
        None => level_columns(table, &grid).or_else(|fault| {
            // No choice of column helps where no cut goes round, so that is said first.
            let flat = grid.cuts(&vec![0.0; table.lines.len()]);
            let frequency = flat.first().and_then(|cut| cut.frequency);
            cuts::choose(flat, frequency, Some("1"))?;
            Err(fault)
        })?,
    };
    let heading = &levels[0].heading;
    let mut content = Content {
        unit: heading.level(),
        called_gain: heading.mentions(&["gain"]) || heading.is_directivity(),
        warnings: table.warnings.clone(),
        ..Content::default()
    };
    if heading.mentions(&["normali", "relativ"]) || heading.has_word(&["norm", "rel"]) {
        content.called_gain = false;
        content.unit = content.unit.map(|unit| if unit.is_absolute() { Level::Db } else { unit });
    }
    if heading.is_directivity() && options.peak_gain.is_none() {
        content.warnings.push(format!(
            "the levels are directivity, which exceeds gain by the antenna's losses. If those \
             matter, give {}",
            option("peak_gain")
        ));
    }
    let is_loss = heading.mentions(&["loss", "atten"]) && !content.called_gain;
    content.steps.push(format!(
        "angles from column {}; {} from column {}",
        listed(grid.axes.iter().map(|axis| axis.column.label())),
        if is_loss { "losses" } else { "levels" },
        listed(levels.iter().map(|column| column.label()))
    ));
    for column in levels {
        content.warnings.extend(table.gaps(column));
        let sign = if is_loss { -1.0 } else { 1.0 };
        let values: Vec<_> = column.numbers()?.iter().map(|value| sign * value).collect();
        content.cuts.extend(grid.cuts(&values).into_iter().map(|cut| Cut {
            plane: column.heading.plane.filter(|_| grid.axes.len() == 1).unwrap_or(cut.plane),
            frequency: column.heading.frequency().or(cut.frequency),
            ..cut
        }));
    }
    Ok(content)
}

/// The column that the user named.
fn find<'a>(table: &'a Table, name: &str, key: &str) -> Result<&'a Column, Fault> {
    let plain = |text: &str| text.to_lowercase().split_whitespace().collect::<String>();
    let wanted = plain(name);
    let matching = |test: &dyn Fn(&Column) -> bool| {
        let mut found = table.columns.iter().filter(|column| test(column));
        found.next().filter(|_| found.next().is_none())
    };
    (matching(&|column| column.number.to_string() == wanted))
        .or_else(|| matching(&|column| plain(&column.heading.text) == wanted))
        .or_else(|| matching(&|column| plain(&column.heading.text).contains(&wanted)))
        .ok_or_else(|| {
            let all: Vec<_> = table.columns.iter().collect();
            choose_among(&format!("no one column is called {}", quoted(name)), key, &all)
        })
}

fn choose_among(why: &str, key: &str, columns: &[&Column]) -> Fault {
    let columns = listed(columns.iter().map(|column| column.label()));
    Fault::new(format!("{why}. Choose with {}, by heading or number: {columns}", option(key)))
}

/// One column, or several whose headings give each its own frequency or plane.
fn level_columns<'a>(table: &'a Table, grid: &Grid<'_>) -> Result<Vec<&'a Column>, Fault> {
    let free = |role| {
        let mut columns = table.with_role(|found| found == role);
        columns.retain(|column| grid.axes.iter().all(|axis| axis.column.number != column.number));
        columns
    };
    let mut columns = free(Role::Level);
    // One heading may stand for the numbered columns after it: "Amplitude 5.0, 5.1, 5.2".
    let mut others = free(Role::Unknown);
    others.retain(|column| columns.is_empty() || column.heading.quantity.is_some());
    columns.extend(others);
    columns.sort_by_key(|column| column.number);
    let tag = |column: &Column| (column.heading.frequency(), column.heading.plane);
    let told_apart = |(at, column): (usize, &&Column)| {
        tag(column) != (None, None)
            && column.heading.level() == columns[0].heading.level()
            && columns[..at].iter().all(|earlier| tag(earlier) != tag(column))
    };
    match columns.len() {
        0 => Err(choose_among(
            "no column is headed as a level",
            "column",
            &table.with_role(|_| true),
        )),
        1 => Ok(columns),
        _ if columns.iter().enumerate().all(told_apart) => Ok(columns),
        count => {
            Err(choose_among(&format!("{count} columns could hold the level"), "column", &columns))
        }
    }
}

struct Axis<'a> {
    column: &'a Column,
    coordinate: Option<Coordinate>,
    degrees: Vec<f64>,
}

/// The direction and frequency of each row.
struct Grid<'a> {
    /// One, or two that are theta and phi or azimuth and elevation.
    axes: Vec<Axis<'a>>,
    frequencies: Option<Vec<f64>>,
}

impl<'a> Grid<'a> {
    fn new(
        table: &'a Table,
        options: &PatternOptions,
        level: Option<&Column>,
    ) -> Result<Self, Fault> {
        let columns = match &options.angle_column {
            Some(name) => vec![find(table, name, "angle_column")?],
            None => angle_columns(table, level)?,
        };
        let axis = |column: &'a Column| {
            let coordinate = if let Role::Angle(at) = column.heading.role { at } else { None };
            Ok(Axis { column, coordinate, degrees: degrees(table, column, options.angle_size()?)? })
        };
        let axes = columns.into_iter().map(axis).collect::<Result<_, Fault>>()?;
        Ok(Self { axes, frequencies: table.frequencies()? })
    }

    fn cuts(&self, levels: &[f64]) -> Vec<Cut> {
        match &self.axes[..] {
            [a, b] => [self.along(a, Some(b), levels), self.along(b, Some(a), levels)].concat(),
            axes => axes.iter().flat_map(|axis| self.along(axis, None, levels)).collect(),
        }
    }

    fn along(&self, swept: &Axis<'_>, held: Option<&Axis<'_>>, levels: &[f64]) -> Vec<Cut> {
        let mut cuts: BTreeMap<(i64, i64), Cut> = BTreeMap::new();
        for (row, &level) in levels.iter().enumerate().filter(|(_, level)| !level.is_nan()) {
            let frequency = self.frequencies.as_ref().map(|all| Hertz(all[row]));
            let at = held.map_or(0.0, |axis| axis.degrees[row]);
            let plane = held.and_then(|axis| axis.coordinate).map(|name| Plane::At(name, at));
            cuts.entry((frequency.unwrap_or_default().0 as i64, cuts::key(at)))
                .or_insert_with(|| Cut::new(plane.unwrap_or(Plane::Unnamed), frequency, Vec::new()))
                .points
                .push((swept.degrees[row], level));
        }
        let is_line = |cut: &Cut| {
            let at_pole =
                matches!(cut.plane, Plane::At(Coordinate::Theta, at) if at % 180.0 == 0.0);
            let mut angles: Vec<_> = cut.points.iter().map(|point| cuts::key(point.0)).collect();
            angles.sort_unstable();
            angles.dedup();
            held.is_none() || (angles.len() > FEWEST_POINTS && !at_pole)
        };
        cuts.into_values().filter(is_line).collect()
    }
}

fn angle_columns<'a>(table: &'a Table, level: Option<&Column>) -> Result<Vec<&'a Column>, Fault> {
    let mut headed = table.with_role(|role| matches!(role, Role::Angle(_)));
    if headed.is_empty() {
        return unheaded_angle_column(table, level).map(|column| vec![column]);
    }
    if !headed.iter().any(|column| column.varies()) {
        return Err(Fault::new(format!(
            "no angle varies (column {}), so this is not a cut. Export the level against angle at \
             one frequency",
            listed(headed.iter().map(|column| column.label()))
        )));
    }
    let first = |at| headed.iter().copied().find(|c| c.heading.role == Role::Angle(Some(at)));
    let pair = |a, b| Some(vec![first(a)?, first(b)?]);
    let pair = pair(Coordinate::Theta, Coordinate::Phi)
        .or_else(|| pair(Coordinate::Azimuth, Coordinate::Elevation));
    headed.retain(|column| column.varies());
    match pair {
        Some(pair) => Ok(pair),
        None if headed.len() == 1 => Ok(headed),
        None => Err(choose_among("several columns hold angles", "angle_column", &headed)),
    }
}

/// The column that steps evenly round a turn; or, of only two, the first.
fn unheaded_angle_column<'a>(
    table: &'a Table,
    level: Option<&Column>,
) -> Result<&'a Column, Fault> {
    let mut free = table.with_role(|role| matches!(role, Role::Unknown | Role::Position));
    free.retain(|column| column.varies() && level.is_none_or(|it| it.number != column.number));
    let steps_round = |column: &&Column| {
        let mut angles = column.cells.clone();
        angles.sort_by(f64::total_cmp);
        angles.dedup();
        let (least, most) = cuts::span(angles.windows(2).map(|pair| pair[1] - pair[0]));
        most < 1.5 * least && cuts::is_full_turn(angles)
    };
    match (&free.iter().copied().filter(steps_round).collect::<Vec<_>>()[..], &free[..]) {
        (&[column], _) | ([], &[column] | &[column, _]) => Ok(column),
        _ => Err(choose_among(
            "no column is headed as the angle",
            "angle_column",
            &table.with_role(|_| true),
        )),
    }
}

/// A column's angles in degrees. `size` is that of the unit that the user gave.
pub(super) fn degrees(
    table: &Table,
    column: &Column,
    size: Option<f64>,
) -> Result<Vec<f64>, Fault> {
    let cells = table.complete(column)?;
    let (from, to) = cuts::span(cells.iter().copied());
    let size = match (size, column.heading.unit) {
        (Some(size), _) | (None, Some(Unit::Angle(size))) => size,
        _ if (3.0..TAU + 0.01).contains(&(to - from)) => {
            return Err(Fault::new(format!(
                "the angles in column {} run from {from} to {to} with no unit, and look like \
                 radians. Head it angle_rad, or for a pattern give {} as rad",
                column.label(),
                option("angle_unit")
            )));
        }
        _ => 1.0,
    };
    if let Some(row) = cells.iter().position(|cell| (cell * size).abs() > 1080.0) {
        let why = format!("an angle of {} degrees is over three turns", cells[row] * size);
        return Err(Fault::at(table.lines[row], format!("{why}. Check it, and its unit")));
    }
    Ok(cells.iter().map(|cell| cell * size).collect())
}
