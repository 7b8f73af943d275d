//! Whether a sweep suits the room.

use quietzone_units::{Decibels, Hertz};

use super::Case;
use super::advice::for_radio;
use crate::evidence::SweepSigns;
use crate::methods::Method;
use crate::reason::{Code, Reason};
use crate::table::{Advice, LIGHT, Table, widest_span};
use crate::tuning::table::WIDEST_STEP;
use crate::tuning::verdict::*;

pub fn all(case: &Case<'_>) -> Vec<Reason> {
    let each = || case.readings.tables().zip(&case.evidence().sweeps);
    let mut reasons: Vec<_> = each().find_map(|it| coarse(case, it)).into_iter().collect();
    reasons.extend(each().find_map(|it| narrow(case, it)).filter(|_| !case.is_radio()));
    // The reference divides out even the earliest echoes.
    if reasons.is_empty() && !case.chosen.methods.contains(&Method::Divided) {
        reasons.extend(close_echo(case));
    }
    reasons.extend(each().find_map(|it| direct_path(case, it.1)));
    reasons
}

/// The usual sweep, widened for this room's first echo, and finer if late ones have folded back.
fn advice(case: &Case<'_>) -> Advice {
    let (aut, evidence) = (case.readings.aut, case.evidence());
    let usual = Advice::usual(case.readings.frequency);
    let mut step = usual.span.0 / (usual.points - 1) as f64;
    if evidence.sweeps.iter().any(|it| has_folded(case, it)) {
        step = step.min(aut.step() * 1e9 / 2.0);
    }
    Advice::in_steps(evidence.needed_span(case.readings.frequency), Hertz(step))
}

/// `sweep`, or what a radio can do in its place.
fn remedy(case: &Case<'_>, sweep: String) -> String {
    if case.is_radio() { for_radio(case) } else { sweep }
}

fn has_folded(case: &Case<'_>, signs: &SweepSigns) -> bool {
    signs.folded > FOLDED_SHARE * case.error.power_ratio()
}

pub fn own_response(case: &Case<'_>) -> Option<Reason> {
    let message = "The gain of the antenna under test changes quickly with frequency, in a way that the \
                   reference's scan does not show. That is a resonance, a filter or a mismatched lead of \
                   its own, so it was kept in the result. Its level then rests on the reference's \
                   reading of the room at this frequency.";
    let alone = "The gain changes quickly with frequency, by more than the room's echoes explain. That is a \
                 resonance, a filter or a mismatched lead of either antenna, so it was kept in the result. \
                 What the floor's echo adds to it is in the interval.";
    let message = if case.readings.reference.is_some() { message } else { alone };
    case.evidence().rings.then(|| Reason::remark(Code::OwnResponse, message))
}

pub fn uncorrected(case: &Case<'_>) -> Reason {
    if !case.evidence().sweeps.is_empty() {
        let table = case.readings.aut;
        let remedy = if case.is_radio() {
            for_radio(case)
        } else if case.evidence().is_narrow(table) {
            format!("Sweep {}.", advice(case))
        } else if !table.has_phase {
            "Measure phase too, with a network analyzer.".to_owned()
        } else if case.readings.reference.is_none() {
            "Measure a reference antenna whose pattern is known, which shows the room.".to_owned()
        } else {
            "Move both antennas further from the floor and the walls, or closer to each other."
                .to_owned()
        };
        let message = format!(
            "This is the cut as it was measured, with the room's echoes still in it, since no correction \
             could be shown to help. The first echoes come too soon to be told from the antenna's own \
             response. {remedy}"
        );
        return Reason::doubt(Code::Uncorrected, message);
    }
    let message = format!(
        "This is the cut as it was measured, with the room's echoes still in it: one turn at one \
         frequency cannot tell them from the pattern. The interval allows for an ordinary room. {} at \
         several positions of a slider with a reference antenna whose pattern is known.",
        match case.is_radio() {
            true => "Measure".to_owned(),
            false => format!("Sweep {} around this frequency, or measure", advice(case)),
        }
    );
    Reason::doubt(Code::Uncorrected, message)
}

fn coarse(case: &Case<'_>, (table, signs): (&Table, &SweepSigns)) -> Option<Reason> {
    let step = Hertz((table.step() * 1e6).round() * 1e3);
    let limit = if signs.has_slider { WIDEST_STEP } else { WIDEST_STEP_ALONE };
    // The levels of a radio's channels look like folded echoes.
    let is_blamed = case.is_error_high() && has_folded(case, signs) && !case.is_radio();
    (step > limit || is_blamed).then(|| {
        let message = format!(
            "Steps of {step} are too coarse for this room: an echo that travels {:.1} m further than \
             the direct path folds back onto it. {}",
            LIGHT / table.step(),
            remedy(case, format!("Sweep {}.", advice(case)))
        );
        Reason::doubt(Code::SweepCoarse, message)
    })
}

fn narrow(case: &Case<'_>, (table, signs): (&Table, &SweepSigns)) -> Option<Reason> {
    let instead = if signs.has_slider { "more positions of the" } else { "six positions of a" };
    (case.is_error_high() && case.evidence().is_narrow(table)).then(|| {
        let message = format!(
            "A span of {} cannot tell the direct path from an echo that travels less than {:.1} m \
             further. Sweep {}. If the antenna is too narrow-band for that, measure at {instead} \
             slider, with a reference antenna.",
            Hertz((table.span() * 1e6).round() * 1e3),
            LIGHT / table.span(),
            advice(case)
        );
        Reason::doubt(Code::SweepNarrow, message)
    })
}

/// The weights cannot know how much of such an echo they have let through. From power alone, or where
/// the error is high anyway, all of it is judged.
fn close_echo(case: &Case<'_>) -> Option<Reason> {
    let level =
        Decibels::from_power_ratio(case.evidence().sweeps.iter().map(|it| it.crowding).sum());
    let (table, span) = (case.readings.aut, case.readings.aut.span() * 1e9);
    let wider = ((1.5 * span / 1e7).ceil() * 1e7).min(widest_span(case.readings.frequency).0);
    let remedy = match wider > 1.1 * span {
        _ if case.is_radio() => for_radio(case),
        true => format!("Sweep {}.", Advice::in_steps(Hertz(wider), Hertz(table.step() * 1e9))),
        false => "Move or cover whatever stands within a metre of the line between the antennas, such as a \
                  wall, a table or the mast."
            .to_owned(),
    };
    let message = format!(
        "An echo of about {level:.0} comes too soon for this sweep to tell it from the direct path with \
         certainty. {remedy}"
    );
    let kept_out =
        if case.evidence().uses_phase && !case.is_error_high() { KEPT_OUT.0 } else { 0.0 };
    (level.0 - kept_out > ERROR_LIMITS[0].0).then(|| Reason::doubt(Code::EchoClose, message))
}

fn direct_path(case: &Case<'_>, &SweepSigns { antenna, path, .. }: &SweepSigns) -> Option<Reason> {
    let lead = path.outshone.map(Decibels::from_power_ratio);
    if path.contested || lead.is_some_and(|lead| lead > OUTSHONE_LIMIT) {
        let finer = "If the probe faces the turntable and nothing stands between them, sweep with twice \
                     the points.";
        let message = format!(
            "The sweep of the {antenna} has two arrivals that could each be the direct path. The earlier \
             may be a late echo that has folded round. {}",
            remedy(case, finer.to_owned())
        );
        return Some(Reason::doubt(Code::DirectPathUnsure, message));
    }
    let message = format!(
        "An echo is {:.0} stronger than the direct path, which was found as the earlier arrival. \
         Check that the probe faces the turntable, and that nothing stands between them.",
        lead?
    );
    Some(Reason::remark(Code::EchoStronger, message))
}
