//! What a column's heading says about it.

use super::cuts::{Coordinate, Plane};
use super::number::Number;
use super::unit::{Level, Unit};
use crate::units::Hertz;

/// What a column holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Role {
    /// A direction, and which one if the heading says.
    Angle(Option<Coordinate>),
    Frequency,
    Position,
    Level,
    /// Known to be none of those, such as a phase or a time.
    Other,
    #[default]
    Unknown,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Heading {
    /// As written.
    pub text: String,
    pub role: Role,
    pub unit: Option<Unit>,
    /// A number with its unit that holds for the whole column, as in `gain 28 GHz` or `25 mm`.
    pub quantity: Option<Number>,
    /// The plane that holds for the whole column, as in `Phi='0deg'`.
    pub plane: Option<Plane>,
    /// In lower case, without what follows HFSS's ` - `.
    name: String,
}

impl Heading {
    pub fn parse(text: &str) -> Self {
        let lower = text.trim().to_lowercase();
        let name = match lower.split_once(" - ") {
            Some((name, fixed)) if fixed.contains('=') => name,
            _ => &lower,
        };
        let quantity = Number::parse(&lower).or_else(|| quantity_in(&lower));
        let mut heading = Self {
            text: text.trim().to_owned(),
            role: Role::Unknown,
            unit: unit_in(name, quantity),
            quantity,
            plane: lower.split_whitespace().find_map(Plane::parse),
            name: name.to_owned(),
        };
        heading.role = heading.find_role();
        heading
    }

    /// Whether one of these is a word of it.
    pub fn has_word(&self, any: &[&str]) -> bool {
        words(&self.name).any(|word| any.contains(&word))
    }

    /// Whether one of these is in it, as a word or within one.
    pub fn mentions(&self, any: &[&str]) -> bool {
        any.iter().any(|part| self.name.contains(part))
    }

    pub fn is_directivity(&self) -> bool {
        self.mentions(&["directiv", "dirtotal"]) || self.has_word(&["dir"])
    }

    pub fn level(&self) -> Option<Level> {
        if let Some(Unit::Level(level)) = self.unit { Some(level) } else { None }
    }

    pub fn frequency(&self) -> Option<Hertz> {
        let number = self.quantity?;
        let Some(Unit::Frequency(size)) = number.unit else { return None };
        Some(Hertz(number.value * size))
    }

    /// Takes the unit that the column's cells carry.
    pub fn set_unit(&mut self, unit: Unit) {
        self.unit = Some(unit);
        self.role = self.find_role();
    }

    fn find_role(&self) -> Role {
        let coordinate = words(&self.name).find_map(Coordinate::parse);
        let other = ["real", "imag", "cang", "arg", "ax", "index", "date", "time"];
        if self.mentions(&["phase", "axial", "timestamp", "ang_deg(", "ang_rad("])
            || self.has_word(&other)
            || matches!(words(&self.name).next(), Some("re" | "im"))
        {
            return Role::Other;
        }
        let levels = ["gain", "power", "level", "amplitu", "magn", "loss", "atten", "rssi", "eirp"];
        match self.unit {
            Some(Unit::Level(_)) => Role::Level,
            Some(Unit::Angle(_)) => Role::Angle(coordinate),
            Some(Unit::Frequency(_)) => Role::Frequency,
            Some(Unit::Length(_)) => Role::Position,
            None if self.mentions(&levels) || self.is_directivity() => Role::Level,
            None if self.has_word(&["abs", "amp", "ampl", "mag", "snr", "s21"]) => Role::Level,
            None if self.plane.is_some() => Role::Unknown,
            None if coordinate.is_some() => Role::Angle(coordinate),
            None if self.mentions(&["angle", "turntable", "bearing"]) => Role::Angle(None),
            None if self.mentions(&["freq"]) => Role::Frequency,
            None if self.mentions(&["position", "slider"]) || self.has_word(&["pos"]) => {
                Role::Position
            }
            None => Role::Unknown,
        }
    }
}

fn words(name: &str) -> impl Iterator<Item = &str> {
    name.split(|c: char| !c.is_alphanumeric() && !"°˚".contains(c)).filter(|w| !w.is_empty())
}

/// The unit in `gain [dBi]`, `gain_dbi`, `Angle/°`, `GainDbi` or `dB(Gain)`.
fn unit_in(name: &str, quantity: Option<Number>) -> Option<Unit> {
    let bracketed = name.split(['[', '(']).skip(1).filter_map(|part| part.split([']', ')']).next());
    // Alone or first, a short word such as "m" or "v" is a name, and "in" is English.
    let named = words(name)
        .enumerate()
        .filter(|&(index, word)| word != "in" && (index > 0 || word.len() > 1))
        .map(|(_, word)| word);
    let joined = ["dbi", "dbd", "dbm", "deg", "mm", "ghz", "mhz", "°"].into_iter().filter(|unit| {
        name.strip_suffix(unit).is_some_and(|rest| rest.ends_with(char::is_alphabetic))
    });
    let inches = name.ends_with("_in").then_some("in");
    let units: Vec<_> = (bracketed.chain(named).chain(joined).chain(inches))
        .filter_map(Unit::parse)
        .filter(|&unit| quantity.is_none_or(|number| number.unit != Some(unit)))
        .collect();
    // "Gain (V)" in dBi is a polarisation, not volts.
    let decibels = |unit: &&Unit| matches!(unit, Unit::Level(level) if !level.is_linear());
    let volts = |unit: &&Unit| **unit == Unit::Level(Level::Amplitude) && name.contains("gain");
    units.iter().find(decibels).or_else(|| units.iter().find(|unit| !volts(unit))).copied()
}

/// The first frequency in a heading, or else its first number with a unit.
fn quantity_in(text: &str) -> Option<Number> {
    let parts: Vec<_> = text.split(|c| " _='()[]@".contains(c)).filter(|p| !p.is_empty()).collect();
    let pairs = parts.windows(2).filter_map(|pair| Number::parse(&pair.join(" ")));
    let numbers: Vec<_> = (parts.iter().filter_map(|part| Number::parse(part)).chain(pairs))
        .filter(|number| !matches!(number.unit, None | Some(Unit::Level(_))))
        .collect();
    let frequency = numbers.iter().find(|n| matches!(n.unit, Some(Unit::Frequency(_))));
    frequency.or(numbers.first()).copied()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headings_give_role_and_unit() {
        let level = |level| Some(Unit::Level(level));
        for (text, role, unit) in [
            ("gain_dbi", Role::Level, level(Level::Dbi)),
            ("PowerDbm", Role::Level, level(Level::Dbm(0.0))),
            ("Gain in dBd", Role::Level, level(Level::Dbd)),
            ("Gain (V) [dBi]", Role::Level, level(Level::Dbi)),
            ("Abs(Phi  )[dBi   ]", Role::Level, level(Level::Dbi)),
            ("dB(GainTotal) [] - Freq='77GHz' Phi='0deg'", Role::Level, level(Level::Db)),
            ("Phase(Theta)[deg.]", Role::Other, Some(Unit::Angle(1.0))),
            ("Winkel/°", Role::Angle(None), Some(Unit::Angle(1.0))),
            ("Phi   [deg.]", Role::Angle(Some(Coordinate::Phi)), Some(Unit::Angle(1.0))),
            ("Freq [MHz]", Role::Frequency, Some(Unit::Frequency(1e6))),
            ("Position (m)", Role::Position, Some(Unit::Length(1e3))),
            ("28 GHz", Role::Unknown, None),
            ("M", Role::Unknown, None),
            ("sample", Role::Unknown, None),
            ("Re(Etheta)", Role::Other, None),
            ("Gain (dB re isotropic)", Role::Level, level(Level::Db)),
        ] {
            let heading = Heading::parse(text);
            assert_eq!((heading.role, heading.unit), (role, unit), "{text}");
        }
    }
}
