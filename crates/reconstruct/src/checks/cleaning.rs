//! What was taken out of the readings. Each is a remark, unless what it left spoils the result.

use quietzone_pattern::Antenna;
use quietzone_units::{Decibels, Degrees, Hertz};

use super::{Case, of_amplitude};
use crate::budget::Term;
use crate::clean::{Cause, Flaws, Sign, Spot};
use crate::reason::{Code, Reason, Verdict};
use crate::tuning::verdict::TO_BLAME;

pub fn all(case: &Case<'_>) -> Vec<Reason> {
    let graded = |code, term: Term, message: String| {
        let is_blamed = case.is_error_high()
            && case.budget.error_of(|it| it == term).0 > case.error.0 + TO_BLAME.0;
        Reason::new(code, if is_blamed { Verdict::Doubtful } else { Verdict::Good }, message)
    };
    let each = || case.flaws.iter().copied();
    let mut reasons = Vec::new();
    reasons.extend(each().find_map(dropout));
    reasons
        .extend(each().filter_map(level_step).map(|it| graded(Code::LevelStep, Term::Drift, it)));
    reasons.extend(
        each().filter_map(unread).map(|it| graded(Code::BadReadings, Term::BadReadings, it)),
    );
    reasons.extend(
        each()
            .rev()
            .find_map(interference)
            .map(|it| graded(Code::Interference, Term::BadReadings, it)),
    );
    reasons.extend(each().find_map(band_step));
    reasons.extend(each().rev().find_map(|it| leakage(case, it)));
    reasons.extend(each().find_map(sign));
    reasons
}

fn dropout(flaws: &Flaws) -> Option<Reason> {
    let [from, to] = flaws.jumps.iter().find(|it| it.cause == Cause::Dropout)?.between;
    let message = format!(
        "The signal of the {} drops out or comes back between {from:.0} and {to:.0}, and is gone for too \
         many angles to bridge. Look for a loose connector or a break in the cable that turns.",
        flaws.antenna
    );
    Some(Reason::new(Code::LevelStep, Verdict::Unusable, message))
}

fn level_step(flaws: &Flaws) -> Option<String> {
    let steps = flaws.jumps.iter().filter_map(|jump| match jump.cause {
        Cause::Level(factor) => Some((of_amplitude(factor.norm()), jump.between)),
        _ => None,
    });
    let (size, [from, to]) = steps.max_by(|a, b| a.0.0.abs().total_cmp(&b.0.0.abs()))?;
    Some(format!(
        "The level of the {} stepped by {size:.1} between {from:.0} and {to:.0}. The step was undone, \
         but a gain may be off by as much. Tighten the connectors of the cable that turns.",
        flaws.antenna
    ))
}

fn counted(count: usize, one: &str) -> String {
    format!("{count} {one}{}", if count == 1 { "" } else { "s" })
}

fn unread(flaws: &Flaws) -> Option<String> {
    let unheard = (flaws.strays.unheard > 0).then(|| {
        format!(
            "At {}, readings of the {} were lost beside its weakest, and are taken to be below the \
             receiver's floor. To see into those nulls, transmit more power or shorten the range.",
            counted(flaws.strays.unheard, "angle"),
            flaws.antenna
        )
    });
    unheard.into_iter().chain(bad_readings(flaws)).reduce(|first, second| first + " " + &second)
}

fn bad_readings(Flaws { antenna, strays, .. }: &Flaws) -> Option<String> {
    let some = |spots: &[Spot], what: &str| {
        let Spot { angle, frequency, .. } = spots.first()?;
        let frequency = frequency.map(|it| format!(" and {it}")).unwrap_or_default();
        let first = if spots.len() == 1 { "" } else { "the first " };
        Some(format!("{} ({first}at {angle:.0}{frequency})", counted(spots.len(), what)))
    };
    let lost = (strays.lost > 0).then(|| counted(strays.lost, "lost reading"));
    let parts = [some(&strays.dead, "dead sweep"), some(&strays.spikes, "spike"), lost];
    let parts: Vec<_> = parts.into_iter().flatten().collect();
    (!parts.is_empty()).then(|| {
        format!(
            "The scan of the {antenna} has {}. Each was left out, and bridged from the angles beside it. \
             If that matters, measure those angles again.",
            parts.join(", and ")
        )
    })
}

fn interference(Flaws { antenna, strays, .. }: &Flaws) -> Option<String> {
    let (first, last) = (strays.disturbed.first()?, strays.disturbed.last()?);
    let (which, remedy) = match strays.disturbed.len() {
        1 => (
            format!("The point at {first} is"),
            "If the analyzer switches bands there, move the sweep by half a step.",
        ),
        count => (
            format!("{count} points from {first} to {last} are"),
            "Switch off whatever transmits there, such as Wi-Fi or a phone.",
        ),
    };
    Some(format!(
        "{which} unsteady in the sweeps of the {antenna}, from interference or a glitch of the analyzer, \
         and left out. {remedy}"
    ))
}

fn band_step(flaws: &Flaws) -> Option<Reason> {
    let steps = flaws.steps.iter().map(|step| {
        let ([from, to], turn): ([Hertz; 2], _) =
            (step.between, Degrees(step.factor.arg().to_degrees()));
        let phase = if turn.0.abs() < 0.5 { String::new() } else { format!(" and {turn:.0}") };
        format!("by {:.1}{phase} between {from} and {to}", of_amplitude(step.factor.norm()))
    });
    let message = format!(
        "Every sweep steps {}, as an analyzer does at a band switch. That was undone. Calibrating the \
         analyzer removes it at the source.",
        steps.collect::<Vec<_>>().join(", and ")
    );
    (!flaws.steps.is_empty()).then(|| Reason::remark(Code::BandStep, message))
}

/// From power alone it also beats with every echo, which the budget counts among those.
fn leakage(case: &Case<'_>, flaws: &Flaws) -> Option<Reason> {
    let level = Decibels::from_power_ratio(flaws.leak?.power);
    let message = format!(
        "Leakage reaches the receiver past the antennas, at {level:.0} against the peak of the {}. It does \
         not turn with the antenna, and was taken out. To lessen it, lay the two cables apart.",
        flaws.antenna
    );
    let left = match case.evidence().uses_phase {
        true => case.budget.error_of(|it| it == Term::Leakage),
        false => level,
    };
    let is_blamed =
        flaws.antenna == Antenna::Aut && case.is_error_high() && left.0 > case.error.0 + TO_BLAME.0;
    Some(Reason::new(
        Code::Leakage,
        if is_blamed { Verdict::Doubtful } else { Verdict::Good },
        message,
    ))
}

fn sign(flaws: &Flaws) -> Option<Reason> {
    let antenna = flaws.antenna;
    match flaws.sign {
        Sign::AsWritten | Sign::Confirmed => None,
        Sign::Reversed => Some(Reason::remark(
            Code::PhaseSign,
            format!(
                "In the scan of the {antenna} the echoes come before the direct path, so its phase has \
                 the other sign: a later wave leads. It was negated."
            ),
        )),
        Sign::Unsure => Some(Reason::doubt(
            Code::PhaseSign,
            format!(
                "In the scan of the {antenna} either an echo is stronger than the direct path, or the \
                 phase has the other sign and this is an echo's pattern. It was taken as written, with a \
                 later wave lagging. Aim the probe and the antenna at each other at 0 degrees, and measure again."
            ),
        )),
    }
}
