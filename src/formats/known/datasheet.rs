//! A data sheet's table: only the peak gain or the antenna factor, against frequency.

use super::columns;
use super::content::Content;
use crate::formats::fault::Fault;
use crate::formats::options::PatternOptions;
use crate::formats::plane;
use crate::formats::table::{Column, FREQUENCY_TOLERANCE, Role, Table, choose_among};
use crate::formats::unit::{ISOTROPIC_FIELD_SQUARED, Level, Unit};
use crate::formats::warning::Warnings;
use crate::reconstruct::Verdict;
use crate::units::{Decibels, Hertz};

/// The headings of a calibration's further columns.
pub const UNCERTAINTY: &str = "uncertainty_db";
pub const BEHIND: &str = "behind_mm";
pub const VERDICT: &str = "verdict";

/// An antenna factor is stated for a receiver of this many ohms.
const LOAD: f64 = 50.0;

/// One gain in two units agrees within this after rounding, in dB.
const ROUNDING: f64 = 0.15;

/// The calibrations of two bands agree within this where they join, in dB.
const STEP_AT_A_JOIN: f64 = 0.5;

/// Of two columns with no heading, heads the first as the frequency if it can be nothing else: it
/// runs to millions, or the title gives its unit and it is no turn.
pub fn head_frequencies(table: &mut Table, options: &PatternOptions) {
    let [first, second] = table.with_role(|_| true)[..] else { return };
    let is_open = options.angle_column.is_none()
        && options.angle_unit.is_none()
        && !matches!(second.heading.role, Role::Angle(_))
        && first.cells.is_sorted()
        && table.could_be_frequencies(first);
    if !is_open {
        return;
    }
    let (from, to) = plane::span(first.cells.iter().copied());
    let is_a_turn = to - from <= 360.0 && plane::is_full_turn(first.cells.iter().copied());
    let titled = table.title.only_unit(|unit| matches!(unit, Unit::Frequency(_)));
    if let Some(unit) = titled.or((from >= 1e6).then_some(Unit::Frequency(1.0)))
        && !is_a_turn
    {
        let at = first.number - 1;
        table.columns[at].heading.set_unit(unit);
        table.warnings.remark(format!("column {} was taken as the frequency", at + 1));
    }
}

/// Whether the table has no direction but the boresight, and most of its frequencies once.
pub fn is_datasheet(table: &Table, options: &PatternOptions) -> bool {
    let mut angles = table.with_role(|role| matches!(role, Role::Angle(_)));
    // Beside a gain, "E-plane (deg)" is a beamwidth.
    angles.retain(|it| !it.heading.mentions(&["plane", "bw"]) || it.heading.mentions(&["angle"]));
    options.angle_column.is_none()
        && angles.iter().all(|column| column.cells.iter().all(|&cell| cell == 0.0))
        && table.is_one_sweep()
}

pub fn read(table: &Table, options: &PatternOptions) -> Result<Content, Fault> {
    let frequencies = table.frequencies(&[])?.ok_or_else(|| {
        Fault::new("its frequency has no unit. Head the column frequency_mhz or frequency_ghz")
    })?;
    let column = match &options.column {
        Some(name) => table.find(name, "column")?,
        None => gain_column(table)?,
    };
    let (mut content, _) = columns::described(table, column, options)?;
    table.warn_of_gaps(column, &mut content.warnings);
    let rows_of = |column: &Column| -> Result<Vec<_>, Fault> {
        let rows = frequencies.iter().copied().map(Hertz).zip(column.numbers()?.iter().copied());
        let mut rows: Vec<_> = rows.filter(|row| !row.1.is_nan()).collect();
        rows.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
        Ok(rows)
    };
    content.gains = rows_of(column)?;
    let own = |name: &str, within: std::ops::RangeInclusive<f64>| {
        let column = headed(table, name);
        let rows = column.map_or(Ok(Vec::new()), rows_of)?;
        match rows.iter().find(|row| !within.contains(&row.1)) {
            Some((at, value)) => Err(Fault::new(format!(
                "its {name} is {value} at {at}. Give from {} to {}",
                within.start(),
                within.end()
            ))),
            None => Ok(rows),
        }
    };
    content.uncertainties = own(UNCERTAINTY, 0.0..=60.0)?;
    content.centres = own(BEHIND, -1e4..=1e4)?;
    if let Some(column) = headed(table, UNCERTAINTY).filter(|it| it.heading.text != UNCERTAINTY) {
        content.warnings.remark(format!("column {} was taken to be at 95 %", column.label()));
    }
    if let Some(column) = headed(table, VERDICT) {
        // A column that is the same on every row has no labels.
        let labels = column.labels();
        let text = |row: usize| match &labels {
            Some(it) => it.names.get(it.index[row] as usize),
            None => column.texts.first(),
        };
        let is_doubt =
            |row| text(row).is_some_and(|it| !it.eq_ignore_ascii_case(Verdict::Good.key()));
        let rows = frequencies.iter().enumerate();
        content.doubts =
            rows.map(|(row, &it)| (Hertz(it), f64::from(u8::from(is_doubt(row))))).collect();
        content.doubts.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
    }
    content.steps.push(format!("the peak gain at each frequency from column {}", column.label()));
    let named = column.heading.is_antenna_factor().then_some(Level::AntennaFactor);
    if options.level_unit()?.or(named).or(content.unit) == Some(Level::AntennaFactor) {
        content.gains.iter_mut().for_each(|row| row.1 = gain_of_factor(row.0, row.1));
        (content.unit, content.called_relative) = (Some(Level::Dbi), false);
        content.warnings.remark(format!(
            "column {} was taken as an antenna factor in dB/m, and converted to gain for {LOAD} ohms",
            column.label()
        ));
    }
    Ok(content)
}

/// The column with this heading, in whichever case and with whatever between its words.
fn headed<'a>(table: &'a Table, name: &str) -> Option<&'a Column> {
    let letters = |text: &str| text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    table.columns.iter().find(|column| letters(&column.heading.text) == letters(name))
}

/// In dBi, from a factor AF = E / V in dB/m. The power received, V² / R, is the density E² / η
/// times the effective area G λ² / 4π. So G = 4π η / (R λ² AF²), which for 50 ohms is
/// 20 log10(f / MHz) - AF - 29.77 in decibels.
fn gain_of_factor(frequency: Hertz, factor: f64) -> f64 {
    let impedance = std::f64::consts::TAU * ISOTROPIC_FIELD_SQUARED;
    let metres = frequency.wavelength().0 / 1e3;
    let at_0_db = 4.0 * std::f64::consts::PI * impedance / (LOAD * metres * metres);
    Decibels::from_power_ratio(at_0_db).0 - factor
}

/// A gain goes before an antenna factor, and that before any other level.
fn gain_column(table: &Table) -> Result<&Column, Fault> {
    let levels = table.level_candidates(&[])?;
    let mut gains = levels.clone();
    gains.retain(|it| it.heading.is_gain() || it.heading.level().is_some_and(Level::is_absolute));
    // A maker's table often gives one gain in dBi, in dBd and as a ratio.
    if let Some(dbi) = gains.iter().copied().find(|it| it.heading.level() == Some(Level::Dbi)) {
        let restates = |other: &Column| {
            other.heading.level().filter(|&unit| unit != Level::Dbi).is_some_and(|unit| {
                let mut pairs = other.cells.iter().zip(&dbi.cells);
                pairs.all(|(own, dbi)| (unit.decibels(*own) - dbi).abs() < ROUNDING)
            })
        };
        gains.retain(|column| !restates(column));
    }
    let mut factors = table.with_role(|_| true);
    factors.retain(|column| {
        column.heading.is_antenna_factor() && !column.heading.mentions(&["unc", "±"])
    });
    match [gains, factors, levels].into_iter().find(|found| !found.is_empty()).as_deref() {
        Some(&[column]) => Ok(column),
        _ => {
            let why = "it has no angles, and no one column of gain against frequency";
            Err(choose_among(why, "column", &table.with_role(|_| true)))
        }
    }
}

/// On a straight line between the nearest frequencies, each of which has the mean of its rows.
/// `gains` are ascending.
pub fn gain_at(
    gains: &[(Hertz, Decibels)],
    frequency: Hertz,
    warnings: &mut Warnings,
) -> Result<Decibels, Fault> {
    let rows: Vec<_> = gains.chunk_by(|a, b| a.0 == b.0).collect();
    let after = rows.partition_point(|same| same[0].0 < frequency);
    let mut mean = |same: &[(Hertz, Decibels)]| {
        let (least, most) = plane::span(same.iter().map(|row| row.1.0));
        if least < most {
            warnings.doubt_if(
                most - least > STEP_AT_A_JOIN,
                format!(
                    "it gives both {least:.2} and {most:.2} dBi at {}; they were averaged. Keep \
                     the row that is right",
                    same[0].0
                ),
            );
        }
        same.iter().map(|row| row.1.0).sum::<f64>() / same.len() as f64
    };
    let is_near = |at: Hertz| (at.0 / frequency.0 - 1.0).abs() <= FREQUENCY_TOLERANCE;
    match (rows[..after].last(), rows.get(after)) {
        (Some(low), Some(high)) if frequency < high[0].0 => {
            let share = (frequency.0 - low[0].0.0) / (high[0].0.0 - low[0].0.0);
            let low = mean(low);
            Ok(Decibels(low + share * (mean(high) - low)))
        }
        (low, high) => {
            let nearest = high.or(low).filter(|same| is_near(same[0].0));
            nearest.map(|same| Decibels(mean(same))).ok_or_else(|| {
                let [from, to] =
                    [gains.first(), gains.last()].map(|it| it.copied().unwrap_or_default().0);
                Fault::new(format!(
                    "it gives the gain from {from} to {to}, and so none at {frequency}. Add a row"
                ))
            })
        }
    }
}

/// A further column's value, on a straight line between the nearest rows. `rows` are ascending.
pub fn beside(rows: &[(Hertz, f64)], frequency: Hertz) -> Option<f64> {
    let after = rows.partition_point(|row| row.0 < frequency);
    match (rows[..after].last(), rows.get(after)) {
        (Some(low), Some(high)) => {
            Some(low.1 + (high.1 - low.1) * (frequency.0 - low.0.0) / (high.0.0 - low.0.0))
        }
        (low, high) => low.or(high).map(|row| row.1),
    }
}
