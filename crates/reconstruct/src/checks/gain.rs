//! Whether the level can be believed: the reference gave it, and the pattern allows it.

use quietzone_units::{Decibels, Degrees, Seconds};

use super::{Case, of_amplitude};
use crate::math::fourier::{highest_at, mean, peak};
use crate::reason::{Code, Reason, Verdict};
use crate::standards::KnownPart;
use crate::table::LIGHT;
use crate::tuning::verdict::*;

/// At most one, since the last follows from any of the others.
pub fn reason(case: &Case<'_>) -> Option<Reason> {
    let of_any =
        [same_antenna, peak_unseen, range_changed].into_iter().find_map(|check| check(case));
    // A radio's level is its own power's, which no beam bounds.
    let is_passive = case.options.device.is_none();
    of_any.or_else(|| is_passive.then(|| efficiency(case).or_else(|| too_high(case)))?)
}

fn same_antenna(case: &Case<'_>) -> Option<Reason> {
    let message = "The scan of the antenna under test is that of the reference, reading for reading. Give \
                   the right file for each.";
    case.flaws.iter().any(|it| it.is_copy).then(|| Reason::doubt(Code::SameAntenna, message))
}

/// A data sheet's gain is that of the peak. One reading alone is taken to be of the peak.
fn peak_unseen(case: &Case<'_>) -> Option<Reason> {
    let (table, standard) = case.readings.standard(case.readings.aut.main_cut())?;
    let angles = Some(&table.cuts[standard.cut]).filter(|it| it.is_sector() && it.count() > 1)?;
    let KnownPart::Gain(_) = standard.known else { return None };
    let (first, top) = (angles.widest_gap().0, highest_at(&table.mean_powers(standard.cut)));
    let is_at_edge = [first, first - 1].iter().any(|&it| angles.wrap(it) == top);
    let verdict = match angles.nearest(0.0).1 <= angles.step() {
        true if !is_at_edge || angles.degrees[top].abs() <= angles.step() => return None,
        false if is_at_edge => Verdict::Unusable,
        _ => Verdict::Doubtful,
    };
    let [from, to] = [first, first - 1].map(|at| Degrees(angles.at(at)).wrapped());
    let message = format!(
        "The reference was measured only from {from:.0} to {to:.0}, which may miss the peak that its gain is \
         given for. Every gain would then be too high. Measure a sector that holds the reference's beam."
    );
    Some(Reason::new(Code::ReferencePeakUnseen, verdict, message))
}

/// An antenna has a delay of its own, so a small change counts only if the echoes have changed too.
fn range_changed(case: &Case<'_>) -> Option<Reason> {
    let (&[Some(reference), Some(own)], aut) = (&case.delays[..], case.readings.aut) else {
        return None;
    };
    let (period, stated) = (aut.step().recip(), case.options.range.aut_delay.unwrap_or_default());
    let late = (own - reference - stated.0 * 1e9 + period / 2.0).rem_euclid(period) - period / 2.0;
    let has_moved = case.evidence().room_likeness.is_some_and(|it| it < SAME_ROOM)
        && !case.evidence().is_narrow(aut);
    let limit = DELAY_LIMITS[usize::from(!has_moved)];
    let least = (limit.0.0 * 1e9).max(limit.1 / aut.frequency).max(DELAY_CELLS / aut.span());
    let is_clear = case.options.is_reference_reused && late.abs() > least;
    let (way, metres) = (if late > 0.0 { "later" } else { "sooner" }, late.abs() * LIGHT);
    let own = Seconds(((stated.0 * 1e9 + late) * 10.0).round() * 1e-10);
    let cause = match has_moved {
        true => "The echoes differ too, so the probe or the table was moved. Measure the reference again.".to_owned(),
        false => format!(
            "If the probe was moved or a cable changed, measure the reference again. If the antenna has a \
             lead or a filter of its own, state `aut_delay = \"{:.1} ns\"` under [range].",
            own.0 * 1e9
        ),
    };
    let message = format!(
        "The direct path of the antenna under test comes {:.1} ns {way} than expected from the reference's, \
         which is {metres:.2} m of air. {cause}",
        late.abs()
    );
    is_clear.then(|| Reason::doubt(Code::RangeChanged, message))
}

/// What makes every gain too high.
fn cause(case: &Case<'_>) -> &'static str {
    match case.readings.link {
        None => {
            "Most likely the reference read too low. Check that it was polarised like the probe and tightly \
             connected, and that its gain is right."
        }
        Some(_) => {
            "Most likely the through read too low. Check that it was tightly connected, and that its \
             attenuator, the distance and the probe's gain are stated right."
        }
    }
}

fn efficiency(case: &Case<'_>) -> Option<Reason> {
    let efficiency = case.sphere?.efficiency.ok()?;
    let beyond = Decibels(efficiency.value.0 - efficiency.margin.0);
    let message = format!(
        "The efficiency comes out at {:.0} %, and no passive antenna has more than 100 %. {}",
        100.0 * efficiency.value.power_ratio(),
        cause(case)
    );
    Some(Reason::new(Code::GainImpossible, Verdict::graded(beyond, EFFICIENCY_LIMITS)?, message))
}

/// Equation 47. A cut shows the directivity within its plane, and the antenna's height bounds that across it.
fn too_high(case: &Case<'_>) -> Option<Reason> {
    let (aut, at) = (case.readings.aut, case.readings.aut.strongest_cut());
    let powers = (case.is_absolute() && case.sphere.is_none_or(|it| it.efficiency.is_err()))
        .then(|| case.chosen.cuts[at].powers())?;
    let within = peak(&powers) / mean(powers.iter().copied()) * 360.0
        / aut.cuts[at].width().max(aut.cuts[at].step());
    let (across, unless) = match case.options.range.aut_height {
        Some(height) => (
            (2.0 * height.0 / case.readings.frequency.wavelength().0).max((within / 3.0).max(2.0)),
            " If it was, the antenna is taller than its `aut_height`.",
        ),
        None => (
            within.max(TALLEST.power_ratio()),
            " If the antenna is a tall column, state its `aut_height`.",
        ),
    };
    let (gain, most) =
        (of_amplitude(case.chosen.cuts[at].peak()), Decibels::from_power_ratio(within * across));
    let beam = case.beamwidth.map_or("no beam".to_owned(), |it| format!("a beam {it:.0} wide"));
    let message = format!(
        "The gain comes out at {:.1} dBi, but a passive antenna with {beam} has at most about {:.0} dBi. \
         {}{unless}",
        gain.0,
        most.0,
        cause(case)
    );
    (gain.0 > most.0 + GAIN_MARGIN.0).then(|| Reason::doubt(Code::GainImpossible, message))
}
