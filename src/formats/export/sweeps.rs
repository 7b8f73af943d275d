//! Readings with phase, as a folder of Touchstone files.

use std::collections::HashMap;
use std::fmt::Write as _;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use num_complex::Complex64;

use crate::pattern::matching::Match;
use crate::pattern::{Line, Pose};
use crate::units::{Degrees, Hertz};

const OPTIONS: &str = "# Hz S RI R 50\n";
const FILLER: &str = "A zero only fills a column, and does not mean a perfect match.";

/// A two-port file for each stop that has phase, which [`crate::formats::read_lines`] reads back.
pub struct TouchstoneFolder {
    path: PathBuf,
    head: String,
    /// The antenna's match, and whether it was on port 2.
    reflection: Option<(Match, bool)>,
    /// The highest frequency in each file so far.
    reached: HashMap<String, Hertz>,
}

impl TouchstoneFolder {
    pub fn new(path: &Path) -> Self {
        let head = format!(
            "! quietzone: only S21 was measured. S11, S12 and S22 were not.\n! {FILLER}\n{OPTIONS}"
        );
        Self { path: path.to_owned(), head, reflection: None, reached: HashMap::new() }
    }

    /// Puts the match of the antenna, which was on port 1 or 2, into each file. It also gets a one-port file,
    /// beside the folder.
    pub fn reflecting(self, found: &Match, port: u8) -> io::Result<Self> {
        let mut alone = format!(
            "! quietzone: the antenna's calibrated reflection, at its connector\n{OPTIONS}"
        );
        for point in &found.points {
            let _ = writeln!(alone, "{:.0} {}", point.frequency.0, pair(point.value));
        }
        self.path.parent().map_or(Ok(()), fs::create_dir_all)?;
        fs::write(self.path.with_extension("s1p"), alone)?;
        let [own, other] = if port == 2 { ["S22", "S11"] } else { ["S11", "S22"] };
        let head = format!(
            "! quietzone: {own} is the calibrated reflection of the antenna on the turntable, read once for all angles.\n\
             ! S21 is as the analyzer gave it. S12 and {other} were not measured.\n! {FILLER}\n{OPTIONS}"
        );
        Ok(Self { head, reflection: Some((found.clone(), port == 2)), ..self })
    }

    /// Those at ports 1 and 2, as text.
    fn reflections(&self, frequency: Hertz) -> [String; 2] {
        let mut both = [0.0.into(); 2];
        if let Some((found, is_second)) = &self.reflection {
            both[usize::from(*is_second)] =
                found.at(frequency).map(|it| it.value).unwrap_or_default();
        }
        both.map(pair)
    }

    /// Lines that differ only in their frequencies share their files.
    pub fn add(&mut self, line: &Line) -> io::Result<()> {
        let (true, Some(&first), Some(&last)) =
            (line.has_phase(), line.frequencies.first(), line.frequencies.last())
        else {
            return Ok(());
        };
        if self.reached.is_empty() {
            fs::create_dir_all(&self.path)?;
        }
        let reflections: Vec<_> = line.frequencies.iter().map(|&it| self.reflections(it)).collect();
        for stop in &line.stops {
            let mut rows = String::new();
            for (index, frequency) in line.frequencies.iter().enumerate() {
                // Every file has the whole sweep, and a zero is no reading.
                let s21 = if stop.is_lost(index) { 0.0.into() } else { stop.field(index) };
                // Writing to a string cannot fail.
                let [s11, s22] = &reflections[index];
                let _ = writeln!(
                    rows,
                    "{:.0} {s11} {:.6e} {:.6e} 0 0 {s22}",
                    frequency.0, s21.re, s21.im
                );
            }
            let name = name(line.pose, stop.angle);
            let (path, reached) = (self.path.join(&name), self.reached.get(&name).copied());
            match reached {
                None => fs::write(path, self.head.clone() + &rows)?,
                Some(reached) if reached < first => {
                    File::options().append(true).open(path)?.write_all(rows.as_bytes())?;
                }
                Some(_) => fs::write(
                    &path,
                    self.head.clone() + &rising(&(fs::read_to_string(&path)? + &rows)),
                )?,
            }
            self.reached.insert(name, Hertz(last.0.max(reached.unwrap_or(last).0)));
        }
        Ok(())
    }
}

fn pair(value: Complex64) -> String {
    if value == Complex64::ZERO {
        "0 0".to_owned()
    } else {
        format!("{:.6e} {:.6e}", value.re, value.im)
    }
}

/// The rows of a file's text in order of frequency, each once.
fn rising(text: &str) -> String {
    let frequency = |row: &str| row.split(' ').next()?.parse::<u64>().ok();
    let mut rows: Vec<_> = text.lines().filter(|row| frequency(row).is_some()).collect();
    rows.sort_by_key(|row| frequency(row));
    rows.dedup_by_key(|row| frequency(row));
    rows.join("\n") + "\n"
}

fn name(pose: Pose, angle: Degrees) -> String {
    let short = |value: f64| (value * 1e4).round() / 1e4 + 0.0;
    let parts = [
        Some(format!("position_{}mm", short(pose.position.0))),
        pose.roll.map(|roll| format!("roll_{}deg", short(roll.0))),
        pose.polarisation.map(|at| format!("polarisation_{}deg", short(at.0))),
        Some(format!("angle_{}deg.s2p", short(angle.0))),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join("_")
}
