//! What a lab knows of its reference antenna and its rig.

use quietzone_pattern::{Line, Metrics, Pattern};
use quietzone_units::{Decibels, Degrees, Hertz};

use crate::friis::Friis;
use crate::mismatch::Mismatch;
use crate::tuning::verdict::ONE_BEAM;

/// One cut of an antenna, as the lab knows it.
#[derive(Clone, Debug)]
pub struct KnownCut {
    /// The antenna's roll.
    pub roll: Degrees,
    /// The probe's polarisation.
    pub polarisation: Degrees,
    /// A full turn.
    pub pattern: Pattern,
}

/// What is known of the reference antenna at one frequency.
#[derive(Clone, Debug)]
pub enum Known {
    /// At least one cut. A [`Pattern`] converts into this.
    Cuts(Vec<KnownCut>),
    /// Only its peak gain, in dBi, as on a data sheet.
    Gain(Decibels),
}

impl From<Pattern> for Known {
    fn from(pattern: Pattern) -> Self {
        Self::Cuts(vec![KnownCut { roll: Degrees(0.0), polarisation: Degrees(0.0), pattern }])
    }
}

impl Known {
    /// The cut at roll and polarisation 0.
    pub fn main_cut(&self) -> Option<&Pattern> {
        let Self::Cuts(cuts) = self else { return None };
        let main = cuts.iter().find(|cut| cut.roll.0 == 0.0 && cut.polarisation.0 == 0.0);
        main.map(|cut| &cut.pattern)
    }

    /// Its peak gain.
    pub fn highest(&self) -> Decibels {
        match self {
            Self::Gain(gain) => *gain,
            Self::Cuts(cuts) => {
                Decibels(cuts.iter().map(|it| it.pattern.highest().0).fold(f64::MIN, f64::max))
            }
        }
    }

    /// Whether it has one main beam, so that it shows what the turntable does.
    pub fn has_beam(&self) -> bool {
        self.main_cut().map_or(self.highest(), |it| Metrics::of(it).front_to_back) > ONE_BEAM
    }

    /// Whether it is in dBi.
    pub fn is_absolute(&self) -> bool {
        !matches!(self, Self::Cuts(cuts) if cuts.iter().any(|cut| !cut.pattern.is_absolute()))
    }
}

/// The reference antenna's readings, and what is known of it.
#[derive(Clone, Copy, Debug)]
pub struct Reference<'a> {
    /// Measured in the same place as the antenna under test, and at least at its positions.
    pub lines: &'a [Line],
    /// At the frequency that is wanted.
    pub known: &'a Known,
}

/// A frequency at which a pattern is wanted, with what is known there beyond the readings.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wanted<'a> {
    /// One that was measured, or any within a sweep.
    pub frequency: Hertz,
    /// Of the reference antenna. With neither this nor `friis`, the result is relative to its own peak.
    pub known: Option<&'a Known>,
    /// How far the reference's gain may be off here, at 95 %, unless the options say.
    pub uncertainty: Option<Decibels>,
    /// What gives the gain if there is no reference antenna.
    pub friis: Option<Friis<'a>>,
    /// The reflections at the turntable's connector, if they were read.
    pub mismatch: Option<Mismatch>,
    /// How far the level may have drifted from one antenna to the other, at 95 %, if it was watched.
    pub drift: Option<Decibels>,
}

/// A unit that transmits by itself, so that its level is an EIRP. Each of its channels has a level of
/// its own, and it cannot be made to sweep beyond them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Device {
    /// How far the power into the reference antenna may be off, at 95 %. Without it, 0.5 dB is assumed.
    pub feed: Option<Decibels>,
    /// How far the step from what the analyzer shows to the power of a whole burst may be off, at 95 %.
    pub burst: Option<Decibels>,
}

/// What commissioning has measured of a rig. The budget assumes or leaves out what is `None`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Proven {
    /// How far the level moves when a connector is made again, at 95 %.
    pub reconnection: Option<Decibels>,
    /// How far it drifts while the antennas are swapped.
    pub drift: Option<Decibels>,
    /// How far it moves, from lowest to highest, as the cable bends over a turn.
    pub flex: Option<Decibels>,
    /// How much too low the receiver reads the strongest signal.
    pub compression: Option<Decibels>,
    /// How far the table may be from the angle that it reports.
    pub angle: Option<Degrees>,
    /// The same for a table that is turned by hand. This alone is assumed, and not measured.
    pub by_hand: Option<Degrees>,
}

impl Proven {
    /// For a rig that was not commissioned.
    pub const NOTHING: Self = Self {
        reconnection: None,
        drift: None,
        flex: None,
        compression: None,
        angle: None,
        by_hand: None,
    };
}
