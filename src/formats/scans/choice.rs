//! The choice among a scan's columns. One command reads several files with one set of options, so
//! each option goes to the files that it fits.

use crate::formats::fault::{Fault, listed};
use crate::formats::options::PatternOptions;
use crate::formats::table::{Column, Role, Table};
use crate::formats::unit::Level;
use crate::formats::warning::Warnings;

pub const LAYOUTS: &str = "Head the columns angle_deg and power_dbm, with position_mm, \
                           frequency_hz, phase_deg, roll_deg and polarisation_deg where those were \
                           measured; or, for a matrix, angle_deg and then each position, like \"25 mm\"";

const FIXED: [&str; 8] = [
    "position_mm",
    "angle_deg",
    "power_dbm",
    "phase_deg",
    "roll_deg",
    "polarisation_deg",
    "s21_re",
    "s21_im",
];

/// The one of `found` that is the `what`: that with the fixed name, or else the one that varies.
pub fn at_most_one<'a>(
    what: &str,
    advice: &str,
    mut found: Vec<&'a Column>,
) -> Result<Option<&'a Column>, Fault> {
    let is_fixed =
        |it: &&Column| FIXED.iter().any(|name| name.eq_ignore_ascii_case(&it.heading.text));
    if found.iter().any(is_fixed) {
        found.retain(is_fixed);
    } else if found.iter().any(|column| column.varies()) {
        found.retain(|column| column.varies());
    }
    if found.len() > 1 {
        let columns = listed(found.iter().map(|column| column.label()));
        return Err(Fault::new(format!("columns {columns} could each be the {what}. {advice}")));
    }
    Ok(found.pop())
}

#[derive(Clone, Debug, Default)]
pub struct ScanOptions {
    /// Of these, the two columns and the two units serve a scan.
    pub given: PatternOptions,
    /// Whether a known pattern is read with them too. A scan then takes only what it cannot be read
    /// without, or a heading of its own.
    pub beside_pattern: bool,
    pub subject: Subject,
}

/// What was measured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Subject {
    #[default]
    Aut,
    /// It may be one sweep on its boresight.
    Reference,
    /// It is one sweep, with no direction.
    Through,
}

/// The options, as one table takes them up.
pub struct Choices<'a> {
    pub options: &'a ScanOptions,
    /// The flags of those that were taken.
    pub used: Vec<&'static str>,
}

impl Choices<'_> {
    /// The turntable's angle, among the columns that are headed as one.
    pub fn angle<'t>(
        &mut self,
        table: &'t Table,
        headed: Vec<&'t Column>,
        warnings: &mut Warnings,
    ) -> Result<Option<&'t Column>, Fault> {
        let mut fit = table.with_role(|role| {
            matches!(role, Role::Angle(_) | Role::Position | Role::Other | Role::Unknown)
        });
        fit.retain(|it| it.heading.role != Role::Position || it.heading.unit.is_none());
        let name = self.options.given.angle_column.as_deref();
        self.column(table, ("angle", "angle-column"), name, headed, &fit, warnings)
    }

    /// The received power, among the columns that are headed as one.
    pub fn power<'t>(
        &mut self,
        table: &'t Table,
        headed: Vec<&'t Column>,
        warnings: &mut Warnings,
    ) -> Result<Option<&'t Column>, Fault> {
        let fit = table.with_role(|role| matches!(role, Role::Level | Role::Unknown));
        let name = self.options.given.column.as_deref();
        self.column(table, ("power", "column"), name, headed, &fit, warnings)
    }

    fn column<'t>(
        &mut self,
        table: &Table,
        (what, flag): (&str, &'static str),
        name: Option<&str>,
        headed: Vec<&'t Column>,
        fit: &[&'t Column],
        warnings: &mut Warnings,
    ) -> Result<Option<&'t Column>, Fault> {
        let advice = format!("Choose with --{flag}, by heading or number");
        let own = at_most_one(what, &advice, headed.clone());
        let is_meant = |column: &&Column| {
            let Ok(Some(own)) = own else { return true };
            let is_headed = headed.iter().any(|it| it.number == column.number);
            // A number says nothing of which file it counts in.
            let by_heading = name.is_some_and(|name| name.trim().parse::<usize>().is_err());
            match self.options.beside_pattern {
                true => is_headed && by_heading && own.number != column.number,
                false => is_headed || by_heading,
            }
        };
        let Some(column) = name.and_then(|name| table.named(fit, name)).filter(is_meant) else {
            return own;
        };
        self.used.push(flag);
        warnings.remark(format!("column {} was taken as the {what}", column.label()));
        Ok(Some(column))
    }

    /// The turntable's angles, in degrees.
    pub fn degrees(&mut self, table: &Table, column: &Column) -> Result<Vec<f64>, Fault> {
        let (own, size) = (table.degrees(column, None), self.options.given.angle_size()?);
        let is_settled =
            column.heading.unit.is_some() || (self.options.beside_pattern && own.is_ok());
        if is_settled || size.is_none() {
            return own;
        }
        self.used.push("angle-unit");
        table.degrees(column, size)
    }

    /// The unit of powers for which the file states none.
    pub fn unit(&mut self, values: &[f64]) -> Result<Option<Level>, Fault> {
        let is_settled = self.options.beside_pattern && values.iter().any(|&value| value < 0.0);
        let is_power = |unit: &Level| !unit.is_absolute() && *unit != Level::AntennaFactor;
        let unit = self.options.given.level_unit()?.filter(is_power).filter(|_| !is_settled);
        self.used.extend(unit.map(|_| "unit"));
        Ok(unit)
    }
}
