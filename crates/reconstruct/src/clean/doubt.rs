//! What the rig's flaws may have left in a result, as terms of the budget.

use super::{Cause, Flaws};
use crate::budget::{Budget, Part, Source, Term, variance_of};
use crate::input::Proven;
use crate::standards::Readings;
use crate::table::Table;
use crate::tuning::clean::leak::MISSED;
use crate::tuning::clean::strays::UNSEEN_QUALITY;
use crate::tuning::interval::COVER;

/// `flaws` are those of each table, the reference's first.
pub fn count(flaws: &[&Flaws], readings: &Readings<'_>, proven: &Proven, budget: &mut Budget<'_>) {
    let (aut, own, peak) = (readings.aut, flaws[flaws.len() - 1], budget.peak);
    let slips = own.jumps.iter().map(|jump| match jump.cause {
        // Nothing tells which side of a slip was right.
        Cause::Slip(by) => by.0.powi(2) / 2.0,
        _ => 0.0,
    });
    let [told, by_hand] =
        [proven.angle, proven.by_hand].map(|it| it.map_or(0.0, |it| (it.0 / COVER).powi(2)));
    let angles = [(slips.sum::<f64>() + told, Source::Measured), (by_hand, Source::Assumed)];
    for cut in 0..aut.cuts.len() {
        let errors = aut.part(&own.strays.errors, cut);
        if errors.iter().any(|&it| it > 0.0) {
            budget
                .add(cut, Term::BadReadings, Source::Measured, |at, _| (errors[at] * peak).powi(2));
        }
        if let Some(leak) = own.leak {
            let left = leak.left * peak * peak;
            let powers = budget.cuts[cut].powers();
            // Half of an error in the field is in its amplitude. Without phase it adds as a power, and so
            // may be all that was read in a null.
            let side = |by: f64| {
                let reach = |power: f64| power.sqrt() - (power + by * COVER * left).max(0.0).sqrt();
                let variance = |&power: &f64| {
                    if aut.has_phase { left / 2.0 } else { (reach(power) / COVER).powi(2) }
                };
                powers.iter().map(variance).collect()
            };
            let part = Part::new(Term::Leakage, Source::Measured, [-1.0, MISSED.1].map(side));
            budget.push(cut, part);
        }
        for (angle, source) in angles.into_iter().filter(|it| it.0 > 0.0) {
            let slopes = aut.cuts[cut].slopes(&budget.cuts[cut].amplitudes());
            budget
                .add(cut, Term::Turntable, source, |at, _| angle * slopes[at].to_radians().powi(2));
        }
        if let Some(flex) = proven.flex {
            budget.add(cut, Term::Flex, Source::Measured, |_, power| variance_of(flex) * power);
        }
        // The peaks of both antennas may be compressed, or only one, and the weak parts are not.
        if let Some(compression) = proven.compression {
            budget.add(cut, Term::Compression, Source::Measured, |_, power| {
                variance_of(compression) * power
            });
        }
    }
    // A shape alone has no level.
    for (table, flaws) in readings.tables().zip(flaws).filter(|_| readings.has_level()) {
        for jump in &flaws.jumps {
            if let Cause::Level(factor) = jump.cause {
                budget.add_common(Term::Drift, (factor.norm().ln() / COVER).powi(2));
            }
        }
        if !flaws.strays.disturbed.is_empty() {
            budget.add_common(Term::BadReadings, unseen_response(table, flaws, readings));
        }
    }
}

/// The relative variance of a level whose nearest reading is some way off in frequency. A resonance
/// moves it by `(2 Q δ)² / 2`, and half of that is taken to be foreseen.
fn unseen_response(table: &Table, flaws: &Flaws, readings: &Readings<'_>) -> f64 {
    let all = table.offsets.iter().map(|&it| table.frequency_at(it));
    let read = all.filter(|it| {
        flaws.strays.disturbed.iter().all(|other| (other.0 - it.0).abs() > 1e8 * table.step())
    });
    let off = read.map(|it| (it.0 / readings.frequency.0 - 1.0).abs()).fold(1.0, f64::min);
    ((2.0 * UNSEEN_QUALITY * off).powi(2) / 4.0).powi(2)
}
