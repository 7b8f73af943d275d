//! The third stage: the antenna's offset and size, and the range carried out to the far field.
//!
//! | File | Job |
//! |---|---|
//! | `centre` | Finds where the antenna stands, from its delay and its phase |
//! | `refine`, `cylinder`, `spherical` | Carry readings with phase out to the far field, mode by mode |
//! | `mount` | What the offset does to an amplitude, beyond what the modes undo |
//! | `doubt`, with `seen` | What is not corrected, for the budget |
//! | `phase` | The same for the phase |
//!
//! Lengths are in metres.

mod centre;
mod cylinder;
mod doubt;
mod mount;
mod phase;
mod refine;
mod seen;
mod spherical;

use std::f64::consts::TAU;

use num_complex::Complex64;
use quietzone_pattern::{Antenna, Distance, Range};
use quietzone_units::{Hertz, Millimetres};

use crate::keyed::keyed;
use crate::math::fourier::mean;
use crate::math::parallel;
use crate::table::{LIGHT, Table};
use crate::tuning::place::*;
use centre::Centre;

pub use doubt::Doubts;
pub use seen::height_loss;

keyed! {
    /// How an antenna's readings were carried out to the far field.
    Transform {
        /// Each cut by itself, which mends the antenna's width and not its height.
        Cylindrical = "cylindrical",
        /// The whole sphere together.
        Spherical = "spherical",
    }
}

/// Where one antenna stood, as its readings with phase show it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Placement {
    /// Which one.
    pub antenna: Antenna,
    /// How far its main lobe's phase centre is before the turntable's axis, and to the side that faces
    /// the probe at 90 degrees. `None` if the readings show that too poorly, as those of a very narrow beam do. For the
    /// antenna under test it is that of [`PhaseCut::centre`](crate::PhaseCut::centre), where there is one.
    pub centre: Option<[Millimetres; 2]>,
    /// `None` unless a distance was stated.
    pub transform: Option<Transform>,
}

/// How one antenna stood on the range.
#[derive(Clone, Debug)]
pub struct Site {
    antenna: Antenna,
    /// To the middle of the slider. It is infinite for far-field data, and `None` if unknown.
    distance: Option<f64>,
    stated_ahead: Option<f64>,
    centre: Option<Centre>,
    transform: Option<Transform>,
    /// In a sphere that was carried out whole, the share of the power that its rolls barely hold.
    between_rolls: f64,
}

/// In radians a metre, at a frequency in gigahertz.
fn wavenumber(frequency: f64) -> f64 {
    TAU * frequency / LIGHT
}

fn metres(length: Millimetres) -> f64 {
    length.0 / 1e3
}

/// Finds how the antenna of `table` stood, and takes out of its readings what can be taken out before
/// the echoes are. `sense` is negative if the positions count towards the turntable.
pub fn place(table: &mut Table, range: &Range, sense: f64) -> Site {
    let distances = match range.distance {
        Some(Distance::At(at_zero)) => {
            // Whatever the positions' zero, the probe does not pass through the antenna.
            let least = metres(at_zero) / 4.0;
            let at = |position: &f64| (metres(at_zero) + sense * position).max(least);
            Some(table.positions.iter().map(at).collect::<Vec<_>>())
        }
        _ => None,
    };
    let middle = distances.as_ref().map(|all| mean(all.iter().copied()));
    table.stated_range = middle.map(|it| it.copysign(sense));
    let stated_ahead = range.ahead(table.antenna).map(metres);
    let has_modes = table.has_phase && table.cuts.iter().all(|it| it.count() >= FEWEST_ANGLES);
    let mut site = Site {
        antenna: table.antenna,
        distance: middle.or(range.distance.map(|_| f64::INFINITY)),
        stated_ahead,
        centre: has_modes.then(|| Centre::find(table, stated_ahead, middle)).flatten(),
        transform: None,
        between_rolls: 0.0,
    };
    let Some(centre) = &site.centre else { return site };
    if let Some(distances) = &distances {
        site.transform = Some(match spherical::carry(table, centre, distances) {
            Some(between_rolls) => {
                site.between_rolls = between_rolls;
                Transform::Spherical
            }
            None => {
                cylinder::carry(table, centre, distances);
                Transform::Cylindrical
            }
        });
    }
    line_up(table, centre);
    site
}

/// Equation 4. Delays each column by its lead, so that the direct path arrives at once at every angle.
fn line_up(table: &mut Table, centre: &Centre) {
    let cuts = 0..table.cuts.len();
    let leads = |cut: usize| centre.leads(table.orientations[cut].roll, &table.cuts[cut], None);
    table.leads = cuts.flat_map(leads).collect();
    table.is_aliased = table
        .cuts
        .iter()
        .any(|cut| centre.highest_order(table.frequency) > TOP_ORDERS * 180.0 / cut.step());
    table.delay_spread = centre.spread.sqrt() / (TAU * table.frequency);
    let offsets = &table.offsets;
    parallel::map(table.columns.iter_mut().zip(&table.leads), |(column, lead)| {
        let lags: Vec<_> =
            offsets.iter().map(|it| Complex64::cis(-TAU * it * lead / LIGHT)).collect();
        column.iter_mut().zip(lags.iter().cycle()).for_each(|(field, lag)| *field *= lag);
    });
}

impl Site {
    /// `None` without phase.
    pub fn placement(&self, frequency: Hertz) -> Option<Placement> {
        let &Centre { of_lobe: [ahead, left, _], is_measured, deviation, .. } =
            self.centre.as_ref()?;
        let is_sure = is_measured && deviation < SURE_CENTRE * metres(frequency.wavelength());
        let centre = is_sure.then(|| [ahead, -left].map(|it| Millimetres(1e3 * it)));
        Some(Placement { antenna: self.antenna, centre, transform: self.transform })
    }

    /// Of its direct path from the axis, in nanoseconds, with the cables. `None` without phase.
    pub fn delay(&self) -> Option<f64> {
        self.centre.as_ref().map(|it| it.delay)
    }

    /// Of how far its middle is before the axis, at a frequency in gigahertz.
    pub fn ahead_deviation(&self, frequency: f64) -> f64 {
        match (self.stated_ahead, &self.centre) {
            (Some(_), _) => STATED_AHEAD.0.hypot(STATED_AHEAD.1 * LIGHT / frequency),
            (None, Some(centre)) => centre.deviation,
            (None, None) => ORDINARY_AHEAD,
        }
    }

    /// Its middle, as far as that is known: before the axis, to the left and above.
    pub fn middle(&self) -> [f64; 3] {
        let [ahead, left, above] = self.centre.as_ref().map_or([0.0; 3], |it| it.place);
        [self.stated_ahead.unwrap_or(ahead), left, above]
    }
}
