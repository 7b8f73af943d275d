//! Which columns of a scan's table say where each reading was taken.

use super::choice::{Choices, LAYOUTS, Subject, at_most_one};
use super::readings::{ON_BORESIGHT, Readings};
use crate::formats::fault::Fault;
use crate::formats::limits::VALUES;
use crate::formats::plane::{self, Coordinate};
use crate::formats::table::{Column, Heading, Role, Table};
use crate::formats::unit::{Level, Unit};
use crate::formats::warning::Warnings;

const ROLL: Role = Role::Angle(Some(Coordinate::Roll));
const POLARISATION: Role = Role::Angle(Some(Coordinate::Polarisation));

fn is_turntable(role: Role) -> bool {
    matches!(role, Role::Angle(_)) && role != ROLL && role != POLARISATION
}

pub fn missing(what: &str, flag: &str) -> Fault {
    Fault::new(format!(
        "no column of numbers is headed as the {what}. Name it with --{flag}. {LAYOUTS}"
    ))
}

/// The readings without their powers, and the numbers of the columns that were used. `across` are
/// the columns of a matrix, whose readings follow one another.
pub fn read(
    table: &Table,
    across: &[&Column],
    choices: &mut Choices<'_>,
    warnings: &mut Warnings,
) -> Result<(Readings, Vec<usize>), Fault> {
    VALUES.check(table.lines.len() * across.len().max(1))?;
    table.check_text(|role| is_turntable(role) || role == Role::Position)?;
    let mut taken: Vec<_> = across.iter().map(|column| column.number).collect();
    let mut sides: Vec<_> =
        table.with_role(|_| true).into_iter().filter(|it| !taken.contains(&it.number)).collect();
    let headed = sides.iter().copied().filter(|it| is_turntable(it.heading.role)).collect();
    let mut angle = choices.angle(table, headed, warnings)?;
    let first = sides.first().copied();
    sides.retain(|it| angle.is_none_or(|angle| angle.number != it.number));
    let pick = |what: &str, is: &dyn Fn(&Column) -> bool| {
        at_most_one(what, LAYOUTS, sides.iter().copied().filter(|column| is(column)).collect())
    };
    // A height or a range is no place on the slider.
    let is_slider = |it: &Column| {
        it.heading.role == Role::Position && !it.heading.has_word(&["height", "distance", "range"])
    };
    let mut position = pick("probe position", &is_slider)?;
    let mut roll = pick("roll", &|it| it.heading.role == ROLL && it.holds_angles())?;
    let polarisation =
        pick("polarisation", &|it| it.heading.role == POLARISATION && it.holds_angles())?;

    let top = Top::of(table, across)?;
    let unnamed = first.filter(|it| matches!(it.heading.role, Role::Unknown | Role::Level));
    let goes_round = |values: &[f64]| plane::is_full_turn(values.iter().copied());
    let role = top.as_ref().map(|top| match (top.heading.role, unnamed) {
        (Role::Unknown, _) if angle.is_some() => Role::Position,
        (Role::Unknown, Some(side)) if position.is_none() && goes_round(&side.cells) => {
            Role::Position
        }
        (Role::Unknown, _) if position.is_some() || goes_round(&top.values) => Role::Angle(None),
        (role, _) => role,
    });
    match role {
        Some(role) if is_turntable(role) && table.frequency_column().is_none() => {
            position = position.or(unnamed.filter(|_| angle.is_none()))
        }
        Some(role) if is_turntable(role) => {}
        Some(_) => angle = angle.or(unnamed),
        None if angle.is_none() => angle = roll.take(),
        None => {}
    }

    let degrees = |column: Option<&Column>| column.map(|it| table.degrees(it, None)).transpose();
    let millimetres = |it: &Column, warnings: &mut Warnings| {
        millimetres(table.complete(it)?, &it.heading, warnings)
    };
    let mut axes = [
        angle.map(|column| choices.degrees(table, column)).transpose()?,
        position.map(|column| millimetres(column, warnings)).transpose()?,
        degrees(roll)?,
        degrees(polarisation)?,
        None,
    ];
    axes[4] = table.frequencies(&axes.iter().flatten().map(Vec::as_slice).collect::<Vec<_>>())?;
    let used = [angle, position, roll, polarisation, table.frequency_column()];
    taken.extend(used.into_iter().flatten().map(|column| column.number));
    if let Some((top, role)) = top.zip(role) {
        let (at, values) = top.values(role, warnings)?;
        if let Some(column) = used[at].filter(|it| at == 0 || it.varies()) {
            return Err(Fault::new(match at {
                0 => {
                    format!("it has angles both ways, so it is a sphere and not a scan. {LAYOUTS}")
                }
                _ => format!(
                    "column {} and the headings give the same thing. {LAYOUTS}",
                    column.label()
                ),
            }));
        }
        axes.iter_mut().flatten().for_each(|axis| *axis = axis.repeat(across.len()));
        let rows = table.lines.len();
        axes[at] = Some(values.into_iter().flat_map(|it| std::iter::repeat_n(it, rows)).collect());
    }
    let [angle, position, roll, polarisation, frequency] = axes;
    // A data sheet has the same shape as a sweep on the boresight, but is no reading.
    let is_sheet = |it: &Column| {
        it.heading.is_gain()
            || it.heading.is_antenna_factor()
            || it.heading.level().is_some_and(Level::is_absolute)
    };
    let angle = match angle {
        Some(angle) => angle,
        None if choices.options.subject != Subject::Aut
            && across.is_empty()
            && table.is_one_sweep()
            && !table.columns.iter().any(is_sheet) =>
        {
            if choices.options.subject == Subject::Reference {
                warnings.remark(ON_BORESIGHT);
            }
            vec![0.0; table.lines.len()]
        }
        None => return Err(missing("angle", "angle-column")),
    };
    Ok((Readings { frequency, position, roll, polarisation, angle, ..Readings::default() }, taken))
}

/// The numbers that head the columns of a matrix.
struct Top {
    heading: Heading,
    values: Vec<f64>,
}

impl Top {
    fn of(table: &Table, across: &[&Column]) -> Result<Option<Self>, Fault> {
        let numbers: Vec<_> = across.iter().filter_map(|column| column.heading.quantity).collect();
        let Some(first) = numbers.first() else { return Ok(None) };
        if numbers.iter().any(|number| number.unit != first.unit) {
            return Err(Fault::new("the headings of the matrix differ in unit. Use one unit"));
        }
        let named = Some(&across[0].heading).filter(|it| [ROLL, POLARISATION].contains(&it.role));
        let mut heading = table.top.as_ref().or(named).cloned().unwrap_or_default();
        let is_axis = |unit: &Unit| matches!(unit, Unit::Length(_) | Unit::Frequency(_));
        let titled = table.title.only_unit(is_axis).filter(|_| table.top.is_none());
        let has_angles = !table.with_role(is_turntable).is_empty();
        if let Some(unit) = first.unit.or(titled.filter(|_| has_angles)) {
            heading.set_unit(unit);
        }
        Ok(Some(Self { heading, values: numbers.iter().map(|number| number.value).collect() }))
    }

    /// Which axis they are, in the order of [`read`], and their values in its unit.
    fn values(self, role: Role, warnings: &mut Warnings) -> Result<(usize, Vec<f64>), Fault> {
        let scaled = |size: f64| self.values.iter().map(move |value| value * size);
        let degrees = match self.heading.unit {
            Some(Unit::Angle(size)) => scaled(size).collect(),
            _ => self.values.clone(),
        };
        match (role, self.heading.unit) {
            (Role::Position, _) => {
                let (from, to) = plane::span(self.values.iter().copied());
                // A slider's positions start near its end, and the frequencies of a sweep far from 0.
                if self.heading.role == Role::Unknown && from > 2.0 * (to - from) {
                    return Err(Fault::new(format!(
                        "the headings run from {from} to {to} with no unit, and could be positions \
                         or frequencies. Write each like \"25 mm\" or \"2400 MHz\""
                    )));
                }
                Ok((1, millimetres(&self.values, &self.heading, warnings)?))
            }
            (ROLL, _) => Ok((2, degrees)),
            (POLARISATION, _) => Ok((3, degrees)),
            (Role::Angle(_), _) => Ok((0, degrees)),
            (Role::Frequency, Some(Unit::Frequency(size)))
                if self.values.iter().all(|it| it * size >= 1.0) =>
            {
                Ok((4, scaled(size).map(f64::round).collect()))
            }
            (Role::Frequency, _) => Err(Fault::new(
                "the headings are not plainly frequencies. Write each like \"2400 MHz\"",
            )),
            _ => Err(Fault::new(format!("it is not clear which way the angles run. {LAYOUTS}"))),
        }
    }
}

fn millimetres(
    values: &[f64],
    heading: &Heading,
    warnings: &mut Warnings,
) -> Result<Vec<f64>, Fault> {
    let (from, to) = plane::span(values.iter().copied());
    let size = match heading.unit {
        Some(Unit::Length(size)) => size,
        _ if from == to => 1.0,
        // Counted off or in metres, they would give a wrong ripple and no sign of it.
        _ if to - from < values.len().min(12) as f64
            || heading.mentions(&["wavel", "lambda", "λ"]) =>
        {
            return Err(Fault::new(format!(
                "the positions run from {from} to {to}, and have no unit of length. {LAYOUTS}"
            )));
        }
        _ => {
            warnings.remark("the positions have no unit, and were taken as mm");
            1.0
        }
    };
    Ok(values.iter().map(|value| (value * size * 1e6).round() / 1e6).collect())
}
