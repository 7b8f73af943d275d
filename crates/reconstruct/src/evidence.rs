//! What a method saw of the room, the rig and the reference. The checks judge it.

use std::sync::Arc;

use quietzone_pattern::Antenna;
use quietzone_units::{Decibels, Degrees, Hertz, Seconds};

use crate::table::{Advice, Table};
use crate::tuning::table::FEWEST_POINTS;
use crate::tuning::verdict::{DECISIVE_ECHO, NARROW_SHARE, REPEAT_NOISE, SOONEST_ECHO};

/// One path other than the direct one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Echo {
    /// The turntable angle at which the antenna faces it.
    pub direction: Degrees,
    /// Its power against the direct path.
    pub level: Decibels,
    /// The cycles that its phase gains on the direct path for each wavelength of slider travel,
    /// given three positions or more. Power readings show neither its sign nor whole cycles between
    /// even positions, so it is the value nearest to a wall's `1 - |cos(direction)|`.
    pub ripple_rate: Option<f64>,
}

/// One echo, told apart by its delay.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Arrival {
    /// After the direct path.
    pub delay: Seconds,
    /// The turntable angle at which the antenna faces it.
    pub direction: Degrees,
    /// Its power against the direct path.
    pub level: Decibels,
}

/// The room, by delay and direction.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sounding {
    /// Even and ascending, with the direct path at 0.
    pub delays: Vec<Seconds>,
    /// Even and ascending.
    pub angles: Vec<Degrees>,
    /// For each delay, the power at each angle against the direct path's peak.
    pub levels: Vec<Vec<Decibels>>,
    /// Strongest first.
    pub echoes: Vec<Arrival>,
    /// False if the antenna's beam was too wide to tell where an echo comes from.
    pub has_directions: bool,
    /// Power alone shows the weaker of two paths that beat, so an echo may be stronger than it is
    /// drawn, and two echoes that beat may show as a third.
    pub has_phase: bool,
}

/// The reference, as its readings show it, against its known pattern.
#[derive(Clone, Copy, Debug, Default)]
pub struct Comparison {
    /// How far it is turned.
    pub skew: Degrees,
    /// How far it differs beyond that and its own error: RMS amplitude over the peak amplitude.
    pub mismatch: f64,
    /// Whether the pattern's mirror image fits clearly better.
    pub is_mirrored: bool,
}

/// The direct path among the arrivals of a sweep with phase.
#[derive(Clone, Copy, Debug, Default)]
pub struct DirectPath {
    /// In nanoseconds, with the cables.
    pub delay: f64,
    /// The power of the strongest arrival against this one's, if that is an echo.
    pub outshone: Option<f64>,
    /// Whether a strong arrival shortly before it might be the direct path instead.
    pub contested: bool,
}

/// The group delay of one antenna's main lobe, in nanoseconds.
#[derive(Clone, Copy, Debug)]
pub struct Timing {
    /// From the turntable's axis, with the cables.
    pub delay: f64,
    pub variance: f64,
    /// The lobe's mean heading, in the antenna's own frame.
    pub facing: [f64; 3],
}

/// What one antenna's sweep shows.
#[derive(Clone, Copy, Debug)]
pub struct SweepSigns {
    pub antenna: Antenna,
    /// Whether the slider tells echoes apart too.
    pub has_slider: bool,
    /// The echoes that have folded round into each resolution cell, over the direct path's peak power.
    pub folded: f64,
    /// The mean power of the echoes that are barely resolved, in the same measure.
    pub crowding: f64,
    pub path: DirectPath,
}

/// What a fit of the room's paths at one frequency shows.
#[derive(Clone, Copy, Debug)]
pub struct FitSigns {
    /// The power that the antenna under test receives and the reference's echoes do not explain,
    /// over the direct path's.
    pub unshared: f64,
    /// What they leave unexplained of the reference's own scan, in the same measure.
    pub unexplained: f64,
    /// By what share the amplitude of the antenna under test gains on the reference's, from the
    /// first position to the last.
    pub drift: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Evidence {
    /// For each antenna that was judged, its direct path's peak power over one reading's noise.
    pub snr: Vec<(Antenna, f64)>,
    pub references: Vec<Comparison>,
    /// For each antenna, the reference first. It needs a sweep with phase.
    pub timings: Vec<Option<Timing>>,
    /// Strongest first.
    pub echoes: Vec<Echo>,
    /// The power of all echoes against the direct path, if a reference's sweep showed it.
    pub echo_power: Option<f64>,
    /// The share of the ripple that the reference predicts, which the antenna under test shows. It is
    /// about 1 in one room. `None` if there is too little to tell.
    pub room_likeness: Option<f64>,
    /// Whether the ripple that all angles share was found to be the antenna's own.
    pub rings: bool,
    /// The logarithm of the factor that the floor and the ceiling give a level that rests on the reference
    /// alone, and its variance.
    pub unpredicted: (f64, f64),
    /// The directions of the echoes that do most harm, worst first.
    pub harmful: Vec<Degrees>,
    /// Whether the room was shown to have no echo that matters.
    pub is_anechoic: bool,
    /// Whether what the method leaves is mostly noise, rather than echoes.
    pub is_noisy: bool,
    pub uses_phase: bool,
    /// Whether the reference showed the room's echoes by direction, for every cut.
    pub is_room_known: bool,
    /// Empty unless a sweep was used.
    pub sweeps: Vec<SweepSigns>,
    pub sounding: Option<Arc<Sounding>>,
    pub fit: Option<FitSigns>,
    /// Whether a fit was tried, and its numbers broke down.
    pub fit_failed: bool,
}

impl Evidence {
    pub fn snr_of(&self, antenna: Antenna) -> Option<f64> {
        self.snr.iter().find(|it| it.0 == antenna).map(|it| it.1)
    }

    /// The usual span, widened for this room's first echo.
    pub fn needed_span(&self, frequency: Hertz) -> Hertz {
        let echoes =
            self.sounding.iter().flat_map(|it| &it.echoes).filter(|it| it.level > DECISIVE_ECHO);
        let first =
            echoes.map(|echo| echo.delay.0).fold(f64::INFINITY, f64::min).max(SOONEST_ECHO.0);
        let own = Advice::for_echoes(frequency, Seconds(first), Seconds(0.0)).span;
        Hertz(own.0.max(Advice::usual(frequency).span.0))
    }

    /// Whether a table has a sweep, but less of one than this room needs.
    pub fn is_narrow(&self, table: &Table) -> bool {
        let needed = self.needed_span(Hertz(table.frequency * 1e9));
        table.points() >= FEWEST_POINTS && table.span() * 1e9 < NARROW_SHARE * needed.0
    }

    /// How far two readings in one direction differ beyond their noise, over the peak amplitude.
    pub fn repeat_change(&self, table: &Table) -> Option<f64> {
        let noise =
            self.snr_of(table.antenna).map_or(0.0, |snr| (snr * table.points() as f64).powf(-0.5));
        let noise = noise.max((2.0 * table.jitter / table.points() as f64).sqrt());
        table.repeat_change.map(|change| (change - REPEAT_NOISE * noise).max(0.0))
    }
}
