//! Whether the distance can be believed, where the gain rests on it.

use quietzone_units::Seconds;

use super::Case;
use crate::budget::{Term, level_of};
use crate::friis::Link;
use crate::reason::{Code, Reason};
use crate::table::LIGHT;
use crate::tuning::friis::{LATEST, MOST_BY_DISTANCE, SOONEST};
use crate::tuning::verdict::DELAY_CELLS;

/// The through leaves the delay of the air and the two antennas, and no antenna's is below zero.
pub fn delay(case: &Case<'_>) -> Option<Reason> {
    let (late, aut) = (case.readings.link?.late?, case.readings.aut);
    let (blur, metres) = (DELAY_CELLS / aut.span(), late.abs() * LIGHT);
    if late < -(SOONEST.0 * 1e9 + blur) {
        let message = format!(
            "The direct path comes {:.1} ns sooner than the distance allows, which is {metres:.2} m of air, \
             and the gain rests on that distance. Measure it again, from the turntable's axis to the probe's \
             face. If it is right, the through held a cable that the antennas did not.",
            -late
        );
        return Some(Reason::doubt(Code::DistanceMismatch, message));
    }
    let [remarked, doubted] =
        LATEST.map(|(time, periods)| late > (time.0 * 1e9).max(periods / aut.frequency) + blur);
    let Seconds(stated) = case.options.range.aut_delay.unwrap_or_default();
    let message = format!(
        "The direct path comes {late:.1} ns later than the distance explains, which is {metres:.2} m of air, \
         and the gain rests on that distance. Measure it again. If it is right, the antennas hold the wave \
         back, as a lead, a filter or a resonance does: state `aut_delay = \"{:.1} ns\"` under [range].",
        stated * 1e9 + late
    );
    let reason = if doubted { Reason::doubt } else { Reason::remark };
    remarked.then(|| reason(Code::DistanceMismatch, message))
}

pub fn too_near(case: &Case<'_>) -> Option<Reason> {
    let link = case.readings.link?;
    let (_, (_, variance)) =
        Link::TERMS.into_iter().zip(link.terms).find(|it| it.0 == Term::Distance)?;
    let level = level_of(variance);
    let message = format!(
        "A probe of {:.0} dBi is large for this distance, so the gain is uncertain by {level:.1}. Move it \
         out to {:.1} m{}.",
        link.gain.0,
        case.readings.aut.range().abs() * (1.2 * level.0 / MOST_BY_DISTANCE.0).max(1.5),
        match link.is_centre_known {
            true => "",
            false =>
                ", or state how far its phase centre lies behind its face as `probe_behind` under [range]",
        }
    );
    (level > MOST_BY_DISTANCE).then(|| Reason::doubt(Code::NearField, message))
}
