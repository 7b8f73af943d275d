//! Whether the table turned as it said.

use quietzone_pattern::Antenna;
use quietzone_units::Degrees;

use super::Case;
use crate::budget::Term;
use crate::clean::{Cause, Flaws, Jump};
use crate::input::Known;
use crate::reason::{Code, Reason, Verdict};
use crate::tuning::swept::WIDE;
use crate::tuning::verdict::*;

/// At most one, since each makes the signs of the others.
pub fn reason(case: &Case<'_>) -> Option<Reason> {
    still(case).or_else(|| repeats(case)).or_else(|| slipped(case))
}

/// A perfectly round antenna on the axis reads the same. It hears all of the room's echoes, though,
/// where a beam that stands still hears few.
fn still(case: &Case<'_>) -> Option<Reason> {
    let evidence = case.evidence();
    let is_still = |it: &Flaws| {
        it.turning.is_constant || (it.turning.has_fixed_echoes && !evidence.is_anechoic)
    };
    let (own, reference) =
        (case.flaws[case.flaws.len() - 1], case.readings.reference.as_ref().map(|_| case.flaws[0]));
    let flaws = reference
        .filter(|it| is_still(it) && case.known.is_some_and(Known::has_beam))
        .or(Some(own).filter(|it| is_still(it)))?;
    let antenna = flaws.antenna;
    let gain = (case.is_absolute() && antenna == Antenna::Aut)
        .then(|| super::of_amplitude(case.budget.peak));
    let echoes =
        evidence.echo_power.filter(|&it| it > HARMLESS_ECHO.power_ratio() && !evidence.is_anechoic);
    let shows_ripple = case.readings.aut.span() >= WIDE && !evidence.is_narrow(case.readings.aut);
    let hears = echoes.map(|all| own.turning.ripple / all).filter(|_| shows_ripple);
    let is_deaf = antenna == Antenna::Aut
        && hears.is_some_and(|it| it < HEARS_ECHOES[2].power_ratio())
        && gain.is_some_and(|it| it.0 < 0.0);
    if is_deaf
        || gain.is_some_and(|it| it < ROUND_GAINS[0])
        || own.leak.is_some_and(|it| it.power > ONLY_LEAK.power_ratio())
    {
        let message = format!(
            "The {antenna} reads the same weak signal at every angle, so what is read has leaked past it. \
             Check that it is connected to its cable."
        );
        return Some(Reason::new(Code::NotConnected, Verdict::Unusable, message));
    }
    let may_be_round = antenna == Antenna::Aut
        && gain.is_none_or(|it| it < ROUND_GAINS[1])
        && hears
            .is_none_or(|it| it > HEARS_ECHOES[usize::from(case.is_error_high())].power_ratio());
    let is_like_round =
        evidence.room_likeness.is_none_or(|it| it > ROUND_LIKENESS || !shows_ripple);
    let if_round = " Only a perfectly round antenna, exactly on the axis, would read so too.";
    let (verdict, unless) = match reference {
        Some(_) if may_be_round && is_like_round => return None,
        // A response of its own blurs the likeness.
        Some(_) if may_be_round && hears.is_some_and(|it| it > OWN_RIPPLE.power_ratio()) => {
            (Verdict::Doubtful, if_round)
        }
        Some(_) => (Verdict::Unusable, ""),
        // Leakage has no echoes.
        None if evidence.is_anechoic => (
            Verdict::Doubtful,
            " An antenna that is not connected would read so too, or one that is perfectly round.",
        ),
        None => (Verdict::Doubtful, if_round),
    };
    let message = format!(
        "The {antenna} reads the same at every angle, to within noise, so it did not turn.{unless} Watch \
         whether the table and the antenna turn: the motor may have no power, or its coupling be loose."
    );
    Some(Reason::new(Code::TableStill, verdict, message))
}

/// Where a reference with one beam turned once, the antenna under test may be as symmetric as it likes.
fn repeats(case: &Case<'_>) -> Option<Reason> {
    let (flaws, copies) = (case.flaws[0], case.flaws[0].turning.copies?);
    // A dipole's field changes its sign from front to back, but its power does not.
    let is_dipole = copies == 2
        && !case.readings.aut.has_phase
        && case.beamwidth.is_some_and(|it| it > DIPOLE_BEAM);
    let (verdict, unless) = match flaws.antenna {
        Antenna::Reference if case.known.is_some_and(Known::has_beam) => (Verdict::Unusable, ""),
        Antenna::Aut if !is_dipole && case.options.proven.angle.is_none() => {
            (Verdict::Doubtful, ", unless the antenna is perfectly symmetric")
        }
        _ => return None,
    };
    let message = format!(
        "The turn of the {} repeats within itself every {:.0}, so the table turned {copies} times as far as \
         it was told{unless}. Look at the cable before you go on. `quietzone commission` measures the table's `scale`.",
        flaws.antenna,
        Degrees(360.0 / copies as f64)
    );
    Some(Reason::new(Code::TurnRepeats, verdict, message))
}

fn slipped(case: &Case<'_>) -> Option<Reason> {
    let size = |(antenna, jump): (Antenna, &Jump)| match jump.cause {
        // A round pattern is the same however far it slips.
        Cause::Slip(_)
            if antenna == Antenna::Aut
                && case.budget.error_of(|it| it == Term::Turntable) < HARMLESS_SLIP =>
        {
            0.0
        }
        Cause::Slip(by) => by.0.abs(),
        Cause::Unknown => SLIP_LIMITS[0].0,
        Cause::Level(_) | Cause::Dropout => 0.0,
    };
    let all = case.flaws.iter().flat_map(|it| it.jumps.iter().map(|jump| (it.antenna, jump)));
    let all = all.filter(|&it| size(it) > 0.0);
    let largest = all.clone().map(size).reduce(f64::max)?;
    // A slip within the turn shows again where its ends meet.
    let rank = |it: (Antenna, &Jump)| (!it.1.is_seam && 2.0 * size(it) > largest, size(it));
    let (antenna, jump) = all.reduce(|a, b| if rank(b) > rank(a) { b } else { a })?;
    let [from, to] = jump.between;
    let by = match jump.cause {
        Cause::Slip(by) => format!(" by about {:.1}", Degrees(by.0.abs())),
        _ => String::new(),
    };
    let message = match jump.is_seam {
        true => format!(
            "The turn of the {antenna} does not close on itself: its ends miss each other{by}. The table \
             slipped, or does not turn as far as it is told. `quietzone commission` measures which."
        ),
        false => format!(
            "The readings of the {antenna} jump between {from:.0} and {to:.0}, as if the table had slipped{by} \
             or the antenna had been knocked. If nobody was near it, halve the turntable's `speed`, so that its motor loses no steps."
        ),
    };
    let verdict = [Verdict::Good, Verdict::Doubtful, Verdict::Unusable]
        [SLIP_LIMITS.iter().filter(|it| largest >= it.0).count()];
    Some(Reason::new(
        if jump.is_seam { Code::TurnOpen } else { Code::TableSlipped },
        verdict,
        message,
    ))
}
