//! What the direct path's phase tells: the phase pattern, the phase centre and the group delay.
//!
//! All of it rests on the weights with phase, whichever method gave the gains.

mod cut;
mod delay;

use quietzone_pattern::sphere::{Figure, same_line};
use quietzone_units::{Degrees, Millimetres, Seconds};

use crate::budget::Term;
use crate::checks::Case;
use crate::clean::{Flaws, Sign};
use crate::keyed::keyed;
use crate::methods::Separated;
use crate::pipeline::Options;
use crate::place::Site;
use crate::tuning::interval::COVER;

keyed! {
    /// How sure it is that a later wave lags. With the other sign, the two hands would change places,
    /// and phases, delays and the phase centre would change their signs. Later ones are less sure.
    PhaseSign {
        /// The room's echoes show it, since they come after the direct path.
        Measured = "measured",
        /// The readings show nothing either way. It is so on every network analyzer.
        Assumed = "assumed",
        /// The readings speak against it, so nothing that rests on it is given.
        Unsure = "unsure",
    }
}

keyed! {
    /// What a group delay is of.
    DelayOf {
        /// The antenna's delay less the reference antenna's. The cables, the probe and the air cancel.
        AgainstReference = "against-reference",
        /// The antenna's delay and the probe's together. The through and the distance have taken out the cables and the air.
        WithProbe = "with-probe",
        /// The whole path, with the cables, the probe and the air. It is not the antenna's own.
        WholePath = "whole-path",
    }
}

/// The phase in one cut. Each list has a value for each of `angles`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PhaseCut {
    /// The antenna's.
    pub roll: Degrees,
    /// The probe's.
    pub polarisation: Degrees,
    /// Ascending.
    pub angles: Vec<Degrees>,
    /// About the phase centre, or without one about the axis. Its mean over the main lobe is 0, and a
    /// later wave lags.
    pub phases: Vec<Degrees>,
    /// The same about the turntable's axis.
    pub about_axis: Vec<Degrees>,
    /// How far either may be off, at 95 %. At 180 degrees nothing is known.
    pub margins: Vec<Degrees>,
    /// The point about which the main lobe's phase is flattest: before the axis, and to the side that
    /// faces the probe at 90 degrees. `None` if the lobe is too narrow or too noisy to show one.
    pub centre: Option<[Figure<Millimetres>; 2]>,
}

/// The slope of the main lobe's phase over frequency, counted from each antenna's middle.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct GroupDelay {
    /// With its margin.
    pub delay: Figure<Seconds>,
    /// What it includes.
    pub of: DelayOf,
    /// One over the sweep's step. Delays that differ by whole multiples of this read alike.
    pub period: Seconds,
}

/// What readings with phase tell beyond the gain.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Phase {
    /// What the rest depends on. If it is unsure, there is no rest.
    pub sign: PhaseSign,
    /// The stronger polarisation at the roll of the main cut, and at right angles to that.
    pub cuts: Vec<PhaseCut>,
    /// Given a sweep.
    pub group_delay: Option<GroupDelay>,
}

impl PhaseSign {
    /// The least sure of the antennas'.
    pub(crate) fn of(flaws: &[&Flaws]) -> Self {
        let each = flaws.iter().map(|it| match it.sign {
            Sign::Confirmed | Sign::Reversed => Self::Measured,
            Sign::AsWritten => Self::Assumed,
            Sign::Unsure => Self::Unsure,
        });
        each.max().unwrap_or(Self::Assumed)
    }
}

impl Phase {
    /// `sites` has the reference's first. `None` if the phase is noise.
    pub(crate) fn of(
        case: &Case<'_>,
        separated: &Separated,
        sites: &[&Site],
        sign: PhaseSign,
    ) -> Option<Self> {
        let Case { readings, budget, options: Options { proven, range, .. }, .. } = *case;
        let (table, site) = (readings.aut, *sites.last()?);
        site.delay()?;
        if sign == PhaseSign::Unsure {
            return Some(Self { sign, cuts: Vec::new(), group_delay: None });
        }
        let (peaks, strong, main) = (table.peaks(), table.strong_cuts(), table.main_cut());
        let in_plane = |turned: f64| {
            let roll = Degrees(table.orientations[main].roll.0 + turned);
            let all = (0..peaks.len()).filter(|&at| same_line(table.orientations[at].roll, roll));
            all.max_by(|&a, &b| peaks[a].total_cmp(&peaks[b])).filter(|&at| strong[at])
        };
        let is_of_rig = |term| {
            matches!(term, Term::BadReadings | Term::Leakage | Term::Flex | Term::ProbePolarisation)
        };
        let angle = [proven.angle, proven.by_hand].map(|it| it.unwrap_or_default().0);
        let cut = |at: usize| {
            let of_rig = cut::OfRig {
                variances: budget.relative_variances(at, is_of_rig),
                angle: angle[0].hypot(angle[1]).to_radians() / COVER,
            };
            Some(cut::of(readings, site, at, separated.cuts[at].as_ref()?, &of_rig))
        };
        Some(Self {
            sign,
            cuts: [0.0, 90.0].into_iter().filter_map(in_plane).filter_map(cut).collect(),
            group_delay: delay::of(readings, &separated.evidence.timings, sites, range.aut_delay),
        })
    }
}
