//! A scan from a folder that has a Touchstone file for each stop, or from a reference's one file.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

use super::choice::Subject;
use super::names::{self, Places};
use super::readings::{ON_BORESIGHT, Readings};
use crate::formats::fault::{Fault, FormatError, quoted};
use crate::formats::limits::{FILES, VALUES};
use crate::formats::text::{self, Line};
use crate::formats::touchstone::{self, Extent};
use crate::formats::warning::Warnings;
use crate::pattern::SAME_FREQUENCY;
use crate::units::{Decibels, Degrees, Hertz};

pub fn read(
    folder: &Path,
    subject: Subject,
    warnings: &mut Warnings,
) -> Result<Readings, FormatError> {
    let in_folder = |fault: Fault| fault.in_file(&folder.display().to_string());
    let names = list(folder).map_err(in_folder)?;
    let places = match &names[..] {
        [only] => boresight(only, subject, warnings),
        _ => names::read(&names, warnings),
    };
    let places = places.map_err(in_folder)?;
    check_once_each(&names, &places).map_err(in_folder)?;
    let mut sweeps = Sweeps::default();
    for name in &names {
        let path = folder.join(name);
        let bytes = text::read_file(&path)?;
        let mut add = || sweeps.add(name, &text::lines(&text::decoded(&bytes)?)?, warnings);
        add().map_err(|fault| fault.in_file(&path.display().to_string()))?;
        VALUES.check(sweeps.frequencies.len() * names.len()).map_err(in_folder)?;
    }
    sweeps.at(places).map_err(in_folder)
}

/// One file, which only a reference can be.
pub fn read_alone(
    name: &str,
    lines: &[Line<'_>],
    subject: Subject,
    warnings: &mut Warnings,
) -> Result<Readings, Fault> {
    let places = boresight(name.rsplit('/').next().unwrap_or(name), subject, warnings)?;
    let mut sweeps = Sweeps::default();
    sweeps.add(name, lines, warnings)?;
    sweeps.at(places)
}

fn boresight(name: &str, subject: Subject, warnings: &mut Warnings) -> Result<Places, Fault> {
    let advice = "Name the folder that has a file for each angle";
    if subject == Subject::Aut {
        return Err(Fault::new(format!(
            "it is one Touchstone file, a sweep at one angle. {advice}"
        )));
    }
    if let Some(angle) = names::angle_in(name).filter(|_| subject == Subject::Reference) {
        return Err(Fault::new(format!(
            "its name gives {}, but a reference's one sweep must be on its boresight. {advice}, or \
             take the angle out of the name if the beam points there",
            Degrees(angle)
        )));
    }
    if subject == Subject::Reference {
        warnings.remark(ON_BORESIGHT);
    }
    Ok(Places { angle: vec![0.0], ..Places::default() })
}

/// The files read so far, one after another.
#[derive(Default)]
struct Sweeps {
    /// The name of the first, whose frequencies all must have.
    first: String,
    frequencies: Vec<Hertz>,
    power: Vec<f64>,
    phase: Vec<f64>,
    extents: Vec<Extent>,
}

impl Sweeps {
    fn add(
        &mut self,
        name: &str,
        lines: &[Line<'_>],
        warnings: &mut Warnings,
    ) -> Result<(), Fault> {
        let file = touchstone::read(name, lines)?;
        if file.ports == 1 {
            return Err(Fault::new(
                "it has one port, so it holds a reflection and not the path between the antennas. \
                 Save S21, as .s2p",
            ));
        }
        if self.extents.is_empty() {
            (self.first, self.frequencies) = (name.to_owned(), file.frequencies.clone());
        }
        let sweep = &self.frequencies;
        let is_same = |(a, b): (&Hertz, &Hertz)| (a.0 - b.0).abs() <= SAME_FREQUENCY.0;
        if file.frequencies.len() != sweep.len() || !file.frequencies.iter().zip(sweep).all(is_same)
        {
            let words =
                |it: &[Hertz]| format!("{} from {} to {}", it.len(), it[0], it[it.len() - 1]);
            return Err(Fault::new(format!(
                "its frequencies ({}) are not those of {} ({}). Use one sweep at every angle",
                words(&file.frequencies),
                quoted(&self.first),
                words(sweep)
            )));
        }
        if file.ports > 2 {
            warnings.remark(format!("of the files' {} ports, S21 was taken", file.ports));
        }
        warnings.extend(file.warnings);
        self.extents.push(file.extent);
        for (value, frequency) in file.values.iter().zip(sweep) {
            // Nothing radiates at 0 Hz, and a zero is no reading.
            let is_read = frequency.0 >= 1.0 && value.norm_sqr() > 0.0;
            self.power.push(if is_read {
                Decibels::from_power_ratio(value.norm_sqr()).0
            } else {
                f64::NAN
            });
            self.phase.push(value.arg().to_degrees());
        }
        Ok(())
    }

    fn at(self, places: Places) -> Result<Readings, Fault> {
        Extent::check_scan(&self.extents)?;
        let sweep: Vec<_> = self.frequencies.iter().map(|it| it.0.round()).collect();
        let for_each = |values: Vec<f64>| -> Vec<f64> {
            values.into_iter().flat_map(|value| std::iter::repeat_n(value, sweep.len())).collect()
        };
        Ok(Readings {
            frequency: Some(sweep.repeat(self.extents.len())),
            position: places.position.map(for_each),
            roll: places.roll.map(for_each),
            polarisation: places.polarisation.map(for_each),
            angle: for_each(places.angle),
            power: self.power,
            phase: Some(self.phase),
        })
    }
}

/// The names of its Touchstone files: at least one, and none that is hidden.
fn list(folder: &Path) -> Result<Vec<String>, Fault> {
    let unreadable = |error| Fault::new(format!("the folder cannot be read: {error}"));
    let mut names = Vec::new();
    for entry in fs::read_dir(folder).map_err(unreadable)? {
        let name = entry.map_err(unreadable)?.file_name().to_string_lossy().into_owned();
        if touchstone::has_its_extension(&name) && !name.starts_with('.') {
            names.push(name);
            FILES.check(names.len())?;
        }
    }
    if names.is_empty() {
        return Err(Fault::new(
            "it is a folder with no Touchstone files, like room_35deg.s2p. Name one that has a \
             file for each angle, or name a file",
        ));
    }
    names.sort();
    Ok(names)
}

fn check_once_each(names: &[String], places: &Places) -> Result<(), Fault> {
    let axes = [
        Some(&places.angle),
        places.position.as_ref(),
        places.roll.as_ref(),
        places.polarisation.as_ref(),
    ];
    let mut seen = HashMap::new();
    for (at, name) in names.iter().enumerate() {
        let place = axes.map(|axis| axis.map(|axis| (axis[at] + 0.0).to_bits()));
        if let Some(other) = seen.insert(place, name) {
            let (other, name) = (quoted(other), quoted(name));
            return Err(Fault::new(format!("{other} and {name} are for the same angle. Keep one")));
        }
    }
    Ok(())
}
