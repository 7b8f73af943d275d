//! Quantities that carry their unit, and how they are read from text such as `28 GHz`.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use serde::de::{self, Deserialize, Deserializer, Visitor};

/// Metres per second.
#[doc(hidden)]
pub const SPEED_OF_LIGHT: f64 = 299_792_458.0;

/// A half-wave dipole's gain in dBi, which is the zero of dBd.
#[doc(hidden)]
pub const DIPOLE_GAIN: f64 = 2.15;

/// Far beyond any real value in base units, and small enough that arithmetic cannot overflow.
const LARGEST: f64 = 1e15;

/// Why a text is not a quantity.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct UnitError(String);

struct Dimension {
    name: &'static str,
    example: &'static str,
    /// Spellings, each with its size in the base unit.
    units: &'static [(&'static str, f64)],
}

impl Dimension {
    fn parse(&self, text: &str) -> Result<f64, UnitError> {
        let (number, unit) = self.split(text)?;
        let value = number * self.factor(&unit).ok_or_else(|| self.unknown(text, &unit))?;
        if value.abs() > LARGEST {
            return Err(self.refuse(text, "the number is too large"));
        }
        Ok(value)
    }

    fn split(&self, text: &str) -> Result<(f64, String), UnitError> {
        let plain = text.trim().replace(['\u{2212}', '\u{2013}'], "-");
        let plain = decimal_point(&plain);
        let (number, unit) = (1..=plain.len().min(40))
            .rev()
            .filter_map(|at| plain.split_at_checked(at))
            .find_map(|(number, unit)| Some((number.parse::<f64>().ok()?, unit)))
            .filter(|(number, _)| number.is_finite())
            .ok_or_else(|| self.refuse(text, "it does not start with a number"))?;
        if unit.starts_with(',') {
            // "1,250 mm" is a thousand times longer in some countries than in others.
            return Err(self.refuse(text, "use a decimal point, and no commas"));
        }
        Ok((number, unit.split_whitespace().collect()))
    }

    fn factor(&self, unit: &str) -> Option<f64> {
        self.units.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit)).map(|unit| unit.1)
    }

    fn unknown(&self, text: &str, unit: &str) -> UnitError {
        if unit.is_empty() {
            return self.refuse(text, "it has no unit");
        }
        let names: Vec<_> = self.units.iter().map(|unit| unit.0).collect();
        self.refuse(text, &format!("the unit must be one of {}", names.join(", ")))
    }

    fn refuse(&self, text: &str, why: &str) -> UnitError {
        UnitError(format!(
            "\"{text}\" is not {}: {why}. Write it like \"{}\"",
            self.name, self.example
        ))
    }
}

/// Turns a comma into a point, unless it could as well set off thousands.
fn decimal_point(text: &str) -> String {
    let Some((whole, rest)) = text.split_once(',') else { return text.to_owned() };
    let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
    let is_decimal = digits > 0 && (digits != 3 || whole.trim_start_matches('-') == "0");
    if is_decimal && !whole.contains('.') { format!("{whole}.{rest}") } else { text.to_owned() }
}

/// Accepts text only, so that a bare number is refused with an example.
struct Text(&'static Dimension);

impl Visitor<'_> for Text {
    type Value = String;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} with its unit, in quotes, like \"{}\"", self.0.name, self.0.example)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<String, E> {
        Ok(text.to_owned())
    }
}

/// Rounds away the noise of binary fractions, unless the caller asks for a precision.
fn show(f: &mut fmt::Formatter<'_>, value: f64, unit: &str) -> fmt::Result {
    match f.precision() {
        Some(digits) => write!(f, "{value:.digits$} {unit}"),
        None => write!(f, "{} {unit}", (value * 1e9).round() / 1e9 + 0.0),
    }
}

macro_rules! quantity {
    ($(#[$doc:meta])* $type:ident, $name:literal, $example:literal, $units:expr $(, shown in $unit:literal)?) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
        pub struct $type(pub f64);

        impl $type {
            const DIMENSION: Dimension = Dimension { name: $name, example: $example, units: &$units };
        }

        impl FromStr for $type {
            type Err = UnitError;

            fn from_str(text: &str) -> Result<Self, UnitError> {
                Self::DIMENSION.parse(text).map(Self)
            }
        }

        impl<'de> Deserialize<'de> for $type {
            fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                input.deserialize_str(Text(&Self::DIMENSION))?.parse().map_err(de::Error::custom)
            }
        }

        /// With every digit, so that it reads back the same.
        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
                let base = Self::DIMENSION.units.iter().find(|unit| unit.1 == 1.0);
                output.collect_str(&format_args!("{} {}", self.0, base.map_or("", |unit| unit.0)))
            }
        }

        $(impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                show(f, self.0, $unit)
            }
        })?
    };
}

quantity!(
    /// A frequency.
    Hertz, "a frequency", "28 GHz", [("Hz", 1.0), ("kHz", 1e3), ("MHz", 1e6), ("GHz", 1e9), ("THz", 1e12)]
);
quantity!(
    /// An angle. On the turntable, 0 faces the probe.
    Degrees, "an angle", "1 deg",
    [("deg", 1.0), ("°", 1.0), ("degree", 1.0), ("degrees", 1.0), ("rad", 180.0 / std::f64::consts::PI)],
    shown in "deg"
);
quantity!(
    /// A length.
    Millimetres, "a length", "25 mm",
    [("um", 1e-3), ("µm", 1e-3), ("mm", 1.0), ("cm", 10.0), ("m", 1e3), ("in", 25.4), ("ft", 304.8)],
    shown in "mm"
);
quantity!(
    /// A turntable's speed.
    DegreesPerSecond, "a turning speed", "6 deg/s",
    [("deg/s", 1.0), ("°/s", 1.0), ("deg/min", 1.0 / 60.0), ("rpm", 6.0)],
    shown in "deg/s"
);
quantity!(
    /// A slider's speed.
    MillimetresPerSecond, "a speed", "20 mm/s",
    [("mm/s", 1.0), ("cm/s", 10.0), ("m/s", 1e3), ("mm/min", 1.0 / 60.0), ("in/s", 25.4)],
    shown in "mm/s"
);
quantity!(
    /// A power level.
    Dbm, "a power level", "-10 dBm", [("dBm", 1.0)], shown in "dBm"
);
quantity!(
    /// A ratio, or a gain over an isotropic antenna.
    Decibels, "a level in decibels", "-6 dB", [("dB", 1.0), ("dBi", 1.0)], shown in "dB"
);
quantity!(
    /// A span of time, as written in a config.
    Seconds, "a time", "200 ms",
    [("ps", 1e-12), ("ns", 1e-9), ("us", 1e-6), ("µs", 1e-6), ("ms", 1e-3), ("s", 1.0), ("min", 60.0), ("h", 3600.0), ("d", 86400.0)],
    shown in "s"
);
quantity!(
    /// A length as a multiple of the wavelength.
    Wavelengths, "a length", "0.5 wavelengths",
    [("wavelengths", 1.0), ("wavelength", 1.0), ("lambda", 1.0), ("λ", 1.0), ("wl", 1.0)],
    shown in "wavelengths"
);

impl Hertz {
    /// The wavelength in free space.
    pub fn wavelength(self) -> Millimetres {
        Millimetres(1e3 * SPEED_OF_LIGHT / self.0)
    }
}

impl fmt::Display for Hertz {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (unit, size) = [("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3)]
            .into_iter()
            .find(|(_, size)| self.0.abs() >= *size)
            .unwrap_or(("Hz", 1.0));
        show(f, self.0 / size, unit)
    }
}

impl Dbm {
    /// Linear power, which is what may be averaged.
    pub fn milliwatts(self) -> f64 {
        Decibels(self.0).power_ratio()
    }

    /// The level of a linear power.
    pub fn from_milliwatts(power: f64) -> Self {
        Self(Decibels::from_power_ratio(power).0)
    }
}

impl Decibels {
    /// The ratio of powers.
    pub fn power_ratio(self) -> f64 {
        10f64.powf(self.0 / 10.0)
    }

    /// The ratio of field amplitudes.
    pub fn amplitude_ratio(self) -> f64 {
        10f64.powf(self.0 / 20.0)
    }

    /// A ratio of powers in decibels. Zero gives -300 dB, so the result is always finite.
    pub fn from_power_ratio(ratio: f64) -> Self {
        Self(10.0 * ratio.max(1e-30).log10())
    }
}

impl Degrees {
    /// The same direction, from -180 up to but not including 180.
    pub fn wrapped(self) -> Self {
        Self((self.0 + 180.0).rem_euclid(360.0) - 180.0)
    }
}

impl Seconds {
    /// As a duration, held between zero and a year so that adding it to an instant cannot overflow.
    pub fn duration(self) -> Duration {
        Duration::try_from_secs_f64(self.0.clamp(0.0, 365.0 * 86400.0)).unwrap_or_default()
    }
}

/// An antenna's gain over an isotropic one. Unlike a plain ratio, it may be written in dBd.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Dbi(pub f64);

impl Dbi {
    const DIMENSION: Dimension = Dimension {
        name: "a gain",
        example: "10 dBi",
        units: &[("dBi", 1.0), ("dBd", 1.0), ("dB", 1.0)],
    };
}

impl FromStr for Dbi {
    type Err = UnitError;

    fn from_str(text: &str) -> Result<Self, UnitError> {
        let over_dipole = Self::DIMENSION.split(text)?.1.eq_ignore_ascii_case("dBd");
        Ok(Self(Self::DIMENSION.parse(text)? + if over_dipole { DIPOLE_GAIN } else { 0.0 }))
    }
}

impl<'de> Deserialize<'de> for Dbi {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_str(Text(&Self::DIMENSION))?.parse().map_err(de::Error::custom)
    }
}

impl fmt::Display for Dbi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        show(f, self.0, "dBi")
    }
}

impl From<Dbi> for Decibels {
    fn from(gain: Dbi) -> Self {
        Self(gain.0)
    }
}

/// A length that may be written in wavelengths.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Length {
    /// Written in millimetres, metres or the like.
    Fixed(Millimetres),
    /// Written in wavelengths.
    Electrical(Wavelengths),
}

impl Length {
    /// The length at `frequency`.
    pub fn at(self, frequency: Hertz) -> Millimetres {
        match self {
            Self::Fixed(length) => length,
            Self::Electrical(count) => Millimetres(count.0 * frequency.wavelength().0),
        }
    }
}

impl FromStr for Length {
    type Err = UnitError;

    fn from_str(text: &str) -> Result<Self, UnitError> {
        text.parse().map(Self::Electrical).or_else(|_| {
            text.parse()
                .map(Self::Fixed)
                .map_err(|error| UnitError(format!("{error} or \"2 wavelengths\"")))
        })
    }
}

impl<'de> Deserialize<'de> for Length {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_str(Text(&Millimetres::DIMENSION))?.parse().map_err(de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_value_agree() {
        for text in ["28 GHz", "28GHz", "28000 MHz", "2.8e10 Hz", " 28\u{a0}ghz "] {
            assert_eq!(text.parse(), Ok(Hertz(28e9)), "{text}");
        }
        assert_eq!("2,5 GHz".parse(), Ok(Hertz(2.5e9)));
        assert_eq!("1 rpm".parse(), Ok(DegreesPerSecond(6.0)));
        assert_eq!("\u{2212}28°".parse(), Ok(Degrees(-28.0)));
        assert_eq!(
            "200 ms".parse::<Seconds>().map(Seconds::duration),
            Ok(Duration::from_millis(200))
        );
    }

    #[test]
    fn wavelengths_follow_the_frequency() {
        let length: Length = "2 wavelengths".parse().unwrap();
        assert!((length.at(Hertz(28e9)).0 - 21.4137).abs() < 1e-4);
    }

    #[test]
    fn refusals_name_the_cause() {
        for (text, cause) in [
            ("28", "no unit"),
            ("28 deg", "one of Hz"),
            ("2,400 GHz", "decimal point"),
            ("inf GHz", "number"),
            ("1e300 GHz", "too large"),
            ("", "number"),
        ] {
            let message = text.parse::<Hertz>().unwrap_err().to_string();
            assert!(message.contains(cause), "{message}");
        }
    }

    #[test]
    fn display_reads_back() {
        assert_eq!(Hertz(2.45e9).to_string(), "2.45 GHz");
        assert_eq!(Millimetres(0.1 + 0.2).to_string(), "0.3 mm");
        assert_eq!(format!("{:.1}", Dbm(-47.26)), "-47.3 dBm");
    }
}
