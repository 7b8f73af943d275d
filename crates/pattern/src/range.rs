//! The lengths of a range, as a tape measure gives them.

use std::fmt;
use std::str::FromStr;

use quietzone_units::{Hertz, Millimetres, Seconds};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::Antenna;

/// A slip of the unit is more likely than a range outside these.
const DISTANCES: [Millimetres; 2] = [Millimetres(50.0), Millimetres(1e7)];
/// No turntable carries more.
const LARGEST_ANTENNA: Millimetres = Millimetres(20_000.0);

/// How far the probe is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Distance {
    /// So far that neither an antenna's size nor its mount matters.
    Far,
    /// From the turntable's axis to the probe's face, at slider position 0.
    At(Millimetres),
}

impl FromStr for Distance {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.trim().eq_ignore_ascii_case("far") {
            return Ok(Self::Far);
        }
        text.parse().map(Self::At).map_err(|why| format!("{why}, or \"far\" for far-field data"))
    }
}

impl<'de> Deserialize<'de> for Distance {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        struct Text;
        impl de::Visitor<'_> for Text {
            type Value = Distance;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a length with its unit, in quotes, like \"2.5 m\", or \"far\"")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Distance, E> {
                text.parse().map_err(E::custom)
            }
        }
        input.deserialize_str(Text)
    }
}

impl fmt::Display for Distance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Far => f.write_str("far"),
            Self::At(length) => write!(f, "{} m", (length.0 * 1e3).round() / 1e6),
        }
    }
}

/// What is known of the range. Whatever is left out is measured, or assumed in the budget.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Range {
    /// To the probe.
    pub distance: Option<Distance>,
    /// How far the middle of the reference antenna stands before the turntable's axis.
    pub reference_ahead: Option<Millimetres>,
    /// The same for the antenna under test.
    pub aut_ahead: Option<Millimetres>,
    /// How far the probe's phase centre lies behind its face. Only gain by a through needs it.
    pub probe_behind: Option<Millimetres>,
    /// The size of the antenna under test in the plane of the cut.
    pub aut_width: Option<Millimetres>,
    /// Its size across that plane.
    pub aut_height: Option<Millimetres>,
    /// How much longer a wave takes through it than through the reference, for a lead or a filter of its own.
    pub aut_delay: Option<Seconds>,
}

/// As a config has it, with only the keys that are known.
impl Serialize for Range {
    fn serialize<S: Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
        output.collect_map(self.entries())
    }
}

/// A length that no range has.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct RangeError {
    /// Its name in [`Range`].
    pub key: &'static str,
    /// What is wrong with it, and what to do.
    pub message: String,
}

impl Range {
    /// For far-field data.
    pub const FAR: Self = Self {
        distance: Some(Distance::Far),
        reference_ahead: None,
        aut_ahead: None,
        probe_behind: None,
        aut_width: None,
        aut_height: None,
        aut_delay: None,
    };

    /// How far the middle of one antenna stands before the axis.
    pub fn ahead(&self, antenna: Antenna) -> Option<Millimetres> {
        match antenna {
            Antenna::Reference => self.reference_ahead,
            _ => self.aut_ahead,
        }
    }

    /// Each key that is known, with its value as a config has it.
    pub fn entries(&self) -> Vec<(&'static str, String)> {
        let lengths = [
            ("reference_ahead", self.reference_ahead),
            ("aut_ahead", self.aut_ahead),
            ("probe_behind", self.probe_behind),
            ("aut_width", self.aut_width),
            ("aut_height", self.aut_height),
        ];
        let lengths =
            lengths.into_iter().filter_map(|(key, length)| Some((key, length?.to_string())));
        let delay =
            self.aut_delay.map(|it| ("aut_delay", format!("{} ns", (it.0 * 1e12).round() / 1e3)));
        let distance = self.distance.map(|it| ("distance", it.to_string()));
        distance.into_iter().chain(lengths).chain(delay).collect()
    }

    /// What holds for any antenna under test that is measured against the same reference.
    pub fn of_reference(self) -> Self {
        Self { distance: self.distance, reference_ahead: self.reference_ahead, ..Self::default() }
    }

    /// The same, with what it leaves out taken from `other`.
    pub fn or(self, other: Self) -> Self {
        Self {
            distance: self.distance.or(other.distance),
            reference_ahead: self.reference_ahead.or(other.reference_ahead),
            aut_ahead: self.aut_ahead.or(other.aut_ahead),
            probe_behind: self.probe_behind.or(other.probe_behind),
            aut_width: self.aut_width.or(other.aut_width),
            aut_height: self.aut_height.or(other.aut_height),
            aut_delay: self.aut_delay.or(other.aut_delay),
        }
    }

    /// Refuses lengths that cannot all be true.
    ///
    /// # Errors
    ///
    /// The first such length.
    pub fn check(&self) -> Result<(), RangeError> {
        let refuse = |key, message| Err(RangeError { key, message });
        let (mut reach, [nearest, farthest]) = (LARGEST_ANTENNA, DISTANCES);
        if let Some(Distance::At(distance)) = self.distance {
            if !(nearest..=farthest).contains(&distance) {
                let [from, to] = DISTANCES.map(Distance::At);
                return refuse(
                    "distance",
                    format!(
                        "a distance of {distance} is not between {from} and {to}. Measure from the \
                         turntable's axis to the probe's face, and check the unit"
                    ),
                );
            }
            reach.0 = reach.0.min(distance.0);
        }
        let half = Millimetres(reach.0 / 2.0);
        if let Some(behind) = self.probe_behind.filter(|it| !(-half.0..=half.0).contains(&it.0)) {
            let why = format!(
                "a phase centre {behind} behind the probe's face is more than {half} from it. Check the unit"
            );
            return refuse("probe_behind", why);
        }
        for (key, ahead) in
            [("reference_ahead", self.reference_ahead), ("aut_ahead", self.aut_ahead)]
        {
            if let Some(ahead) = ahead.filter(|it| !(-half.0..=half.0).contains(&it.0)) {
                return refuse(
                    key,
                    format!(
                        "an antenna that stands {ahead} before the axis is more than {half} from \
                         it, which is too far for this range. Check the unit, and the distance"
                    ),
                );
            }
        }
        for (key, size) in [("aut_width", self.aut_width), ("aut_height", self.aut_height)] {
            if let Some(size) = size.filter(|it| !(0.0..=reach.0).contains(&it.0)) {
                return refuse(
                    key,
                    format!(
                        "the antenna's size is {size}, and on this range it must be from 0 mm to \
                         {reach}. Check the unit, and the distance"
                    ),
                );
            }
        }
        Ok(())
    }
}

/// The usual far-field distance of an antenna of some size: `2 D² / λ`.
pub fn far_field_distance(size: Millimetres, frequency: Hertz) -> Millimetres {
    Millimetres(2.0 * size.0 * size.0 / frequency.wavelength().0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_distance_is_a_length_or_far() {
        assert_eq!(" Far ".parse(), Ok(Distance::Far));
        assert_eq!("2,5 m".parse::<Distance>().unwrap().to_string(), "2.5 m");
        assert!("2.5".parse::<Distance>().unwrap_err().contains("or \"far\""));
    }

    #[test]
    fn a_length_in_the_wrong_unit_is_refused_by_its_key() {
        let at = |length| Range { distance: Some(Distance::At(Millimetres(length))), ..Range::FAR };
        let metres = Some(Millimetres(120e3));
        for (range, key) in [
            (at(2.5), "distance"),
            (at(f64::NAN), "distance"),
            (Range { aut_ahead: Some(Millimetres(-1300.0)), ..at(2500.0) }, "aut_ahead"),
            (Range { reference_ahead: metres, ..Range::default() }, "reference_ahead"),
            (Range { aut_height: metres, ..at(2500.0) }, "aut_height"),
            (Range { aut_width: Some(Millimetres(-1.0)), ..Range::FAR }, "aut_width"),
        ] {
            assert_eq!(range.check().unwrap_err().key, key);
        }
        assert_eq!(Range { aut_ahead: Some(Millimetres(-120.0)), ..at(2500.0) }.check(), Ok(()));
    }
}
