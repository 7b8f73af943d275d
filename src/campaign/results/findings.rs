//! What the campaign itself found, as reasons for a verdict.

use super::drift::{DECIBELS_PER_DEGREE, Kind};
use super::readings::Readings;
use crate::campaign::record::Level;
use crate::campaign::{reuse, suspicion};
use crate::config::Positions;
use crate::pattern::{Antenna, Line};
use crate::reconstruct::{Code, Reason, Verdict, rounded_up};
use crate::units::{Dbm, Decibels, Degrees};

/// Less than this between the antennas is within what any interval allows.
const NOTABLE_DRIFT: Decibels = Decibels(0.1);

/// Those at `point`, where the antennas have these lines.
pub fn at(readings: &Readings<'_>, point: usize, reference: &[Line], aut: &[Line]) -> Vec<Reason> {
    let flags = readings.state.flags.iter().map(|(&code, message)| Reason::doubt(code, message));
    let mut reasons: Vec<_> = flags.collect();
    if not_swapped(readings, point, reference, aut) {
        reasons.push(Reason::doubt(Code::SameAntenna, suspicion::NOT_SWAPPED.to_owned()));
    }
    reasons.extend(readings.state.cautions.iter().map(|it| Reason::remark(Code::RunWarning, it)));
    reasons.extend(silence(readings, point));
    reasons.extend(drift(readings, point));
    reasons.extend(readings.reflected.iter().flat_map(|it| it.reasons()));
    let remark = |message| Reason::remark(Code::OldReference, message);
    reasons.extend(reuse::staleness(&readings.state).map(remark));
    reasons.extend(readings.config.measurement.reference.findings.iter().cloned());
    reasons
}

pub fn noise_floor(readings: &Readings<'_>, point: usize) -> Option<Dbm> {
    readings.watched(point)?.checks.iter().rev().find_map(|check| check.point.noise_floor)
}

/// A finding, if an automatic plan ended above its target. `error` is one frequency's own estimate.
/// The plan's is that of the worst frequency, so it counts only where there is no result.
pub fn missed_target(readings: &Readings<'_>, error: Option<Decibels>) -> Option<Reason> {
    let Some(Positions::Auto(goal)) = readings.config.measurement.positions else { return None };
    let error = error.or(readings.state.expected_error_db.map(Decibels))?;
    (error > goal.target).then(|| {
        let advice = if readings.state.positions(Antenna::Aut).len() < goal.most {
            // The reference's plan stopped by itself, so a higher ceiling would change nothing.
            format!("The antenna takes in more echoes than the plan expected. List {} `positions` over the whole slider", goal.most)
        } else {
            "Raise `max_positions`, widen the slider's `limits` or raise the signal".to_owned()
        };
        let message = format!(
            "the target error of {} was not reached: the estimate is {:.1}. {advice}. In an ordinary room, absorber on the echoes of the map or a `sweep` helps more",
            goal.target,
            rounded_up(error)
        );
        Reason::doubt(Code::TargetMissed, message)
    })
}

pub fn not_swapped(
    readings: &Readings<'_>,
    point: usize,
    reference: &[Line],
    aut: &[Line],
) -> bool {
    let Some(first) = aut.first() else { return false };
    let cut = |lines: &[Line]| {
        let own = lines.iter().filter(|it| it.pose == first.pose);
        let powers = own.flat_map(|line| line.powers(readings.frequencies[point]));
        powers.map(|(angle, power)| Level { angle, power }).collect::<Vec<_>>()
    };
    suspicion::same_antenna(&cut(reference), &cut(aut), noise_floor(readings, point))
}

pub fn silence(readings: &Readings<'_>, point: usize) -> Option<Reason> {
    let frequency = readings.config.measurement.spectrum.frequencies[point];
    let antenna = Antenna::ALL.into_iter().find(|&antenna| {
        let points = readings.checks.iter().map(|check| check.point);
        let mut own =
            points.filter(|it| (it.line.antenna, it.frequency) == (antenna, frequency)).peekable();
        own.peek().is_some() && own.all(|it| it.silent)
    })?;
    let message = format!(
        "the {antenna} gave no signal above the noise at this frequency. Check that the antennas, the cables and the transmitter work here"
    );
    Some(Reason::new(Code::NoSignal, Verdict::Unusable, message))
}

fn drift(readings: &Readings<'_>, point: usize) -> Vec<Reason> {
    let Some(watched) = readings.watched(point) else { return Vec::new() };
    let advice =
        "Let the transmitter and the analyzer warm up, check the cables, and measure again";
    let uncorrected = |what: &str, kind: Kind, show: fn(Decibels) -> String| {
        let how = match kind {
            Kind::Large(change) => {
                format!("drifted by {} during the run, which is too much to correct", show(change))
            }
            Kind::Rough(bend) => {
                format!("wavered by {} between checks, which cannot be corrected", show(bend))
            }
            Kind::None | Kind::Corrected => return None,
        };
        Some(Reason::doubt(Code::Drift, format!("the {what} {how}. {advice}")))
    };
    let level = uncorrected("level", watched.level.kind, |it| format!("{it:.1}"));
    let phase = uncorrected("phase", watched.phase.kind, |it| {
        format!("{:.0}", Degrees(it.0 / DECIBELS_PER_DEGREE))
    });
    // Within one line, a phase that all paths share does not change the pattern.
    let phase = phase.filter(|_| readings.keys(Antenna::Aut).len() > 1);
    let jump = watched.level.jump.map(|jump| {
        let message = format!("the level jumped by {jump:.1} and the operator let the run go on. It was taken for a change in the transmitter or a cable, and taken out. If the room or the antenna changed instead, measure again");
        Reason::doubt(Code::LevelJump, message)
    });
    let unseen = watched.level.unseen.filter(|&it| it > NOTABLE_DRIFT).map(|unseen| {
        let between = if readings.through.is_some() { "the through and the antennas" } else { "the two antennas" };
        let message = format!("the level drifted, and may have gone on by {unseen:.2} between {between}, where no check sees it. The interval allows for that. To narrow it, let the instruments warm up, and measure one soon after the other");
        let verdict = if unseen > readings.config.measurement.watch.max_drift { Verdict::Doubtful } else { Verdict::Good };
        Reason::new(Code::SwapDrift, verdict, message)
    });
    [level, phase, jump, unseen].into_iter().flatten().collect()
}
