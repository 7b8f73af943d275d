//! What to do about a high error.

use quietzone_units::{Degrees, Millimetres};

use super::Case;
use crate::budget::Term;
use crate::methods::Method;
use crate::table::{Advice, Angles};
use crate::tuning::verdict::*;

/// The one thing that helps most, of those that this rig can do.
pub fn for_high_error(case: &Case<'_>) -> String {
    if case.is_radio() {
        return for_radio(case);
    }
    let evidence = case.evidence();
    let is_swept = !evidence.sweeps.is_empty();
    let when = |holds: bool, advice: &str| holds.then(|| advice.to_owned());
    let is_sector = case.readings.tables().any(|it| it.cuts.iter().any(Angles::is_sector));
    let lacks_room =
        !(evidence.is_room_known || evidence.fit.is_some() || (is_swept && evidence.uses_phase));
    // The slider moves along such an echo as it does along the direct path, so more positions do not tell them apart.
    let is_behind = evidence.harmful.first().is_some_and(|it| it.0.abs() >= BEHIND.0);
    let sweep = format!(
        "A sweep tells echoes apart by their delay: try {}.",
        Advice::usual(case.readings.frequency)
    );
    let (count, travel) =
        (case.readings.aut.positions.len(), Millimetres(1e3 * case.readings.aut.travel()));
    let is_short = travel < SHORT_TRAVEL.1
        && travel.0 < SHORT_TRAVEL.0 * case.readings.frequency.wavelength().0;
    // Nothing tells how long the slider is, so this names no length.
    let slider = evidence.fit.map(|_| {
        format!(
            "Measure both antennas at {} uneven positions, over all of the slider.",
            count.max(AMPLE_POSITIONS)
        )
    });
    let response = case.budget.error_of(|it| it == Term::Response);
    let is_response = response.0 > case.error.0 + TO_BLAME.0;
    let remedies = [
        when(case.chosen.methods.contains(&Method::Gate), "Leave the method at `auto`."),
        when(!is_swept && (case.options.can_sweep || case.readings.aut.has_phase), &sweep),
        slider.clone().filter(|_| is_short),
        when(evidence.is_noisy, "The readings are noisy: narrow the analyzer's bandwidth."),
        when(
            case.readings.tables().any(|it| it.is_aliased) && response > ERROR_LIMITS[0],
            "Measure in finer steps, so that the reference can tell the room's ripple from the antenna's own.",
        ),
        // With phase, only the floor's and the ceiling's echoes can pass for the antenna's own response.
        absorber(&[Degrees(0.0)]).filter(|_| is_response && evidence.uses_phase),
        when(lacks_room && is_sector, "Measure a full turn."),
        when(
            lacks_room,
            "Measure a reference antenna whose pattern is known, which shows the room.",
        ),
        slider.filter(|_| count < AMPLE_POSITIONS && !is_behind),
        absorber(&evidence.harmful),
    ];
    remedies.into_iter().flatten().next().unwrap_or(sweep)
}

/// The same for a radio, which has no frequencies but its channels.
pub fn for_radio(case: &Case<'_>) -> String {
    let (evidence, aut) = (case.evidence(), case.readings.aut);
    let when = |holds: bool, advice: &str| holds.then(|| advice.to_owned());
    let count = aut.positions.len();
    let slider = format!(
        "Measure both antennas at {} uneven positions of a slider, over all of its length.",
        count.max(AMPLE_POSITIONS)
    );
    let is_mostly = |term| case.budget.error_of(|it| it == term).0 > case.error.0 + MOSTLY.0;
    // The slider moves along such an echo as it does along the direct path.
    let is_behind = evidence.harmful.first().is_some_and(|it| it.0.abs() >= BEHIND.0);
    let remedies = [
        when(count < FEWEST_POSITIONS, &slider),
        when(
            is_mostly(Term::Noise),
            "The readings scatter: average more at each stop, with `repeats`.",
        ),
        when(
            case.readings.known_pattern(aut.main_cut()).is_none(),
            "Measure a reference antenna whose pattern is known, which shows the room.",
        ),
        when(aut.cuts.iter().any(Angles::is_sector), "Measure a full turn."),
        absorber(&[Degrees(180.0)]).filter(|_| is_mostly(Term::Channel)),
        when(count < AMPLE_POSITIONS && !is_behind, &slider),
        absorber(&evidence.harmful),
    ];
    remedies.into_iter().flatten().next().unwrap_or(slider)
}

fn absorber(harmful: &[Degrees]) -> Option<String> {
    let mut named: Vec<Degrees> = Vec::new();
    for &direction in harmful {
        let is_near =
            |other: &Degrees| Degrees(other.0 - direction.0).wrapped().0.abs() < ONE_SHEET.0;
        if named.len() < MOST_NAMED && !named.iter().any(is_near) {
            named.push(direction);
        }
    }
    let places = named.iter().map(|direction| match direction.0.abs() {
        aside if aside < FROM_THE_FLOOR.0 => {
            "on the floor and a low ceiling, halfway to the probe".to_owned()
        }
        aside if aside >= BEHIND.0 => {
            format!("on the wall behind the turntable, toward {direction:.0}")
        }
        _ => format!("on what the antenna faces at {direction:.0}"),
    });
    let places = places.collect::<Vec<_>>().join("; then ");
    (!places.is_empty()).then(|| format!("Put absorber {places}."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn absorber_is_asked_for_once_in_each_place() {
        assert_eq!(
            absorber(&[179.0, -178.0, 2.0, 40.0, -60.0].map(Degrees)).unwrap(),
            "Put absorber on the wall behind the turntable, toward 179 deg; then on the floor and a \
             low ceiling, halfway to the probe; then on what the antenna faces at 40 deg."
        );
        assert_eq!(absorber(&[]), None);
    }
}
