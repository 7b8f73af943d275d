//! A look at each line as it comes, for a signal that dropped out or the wrong antenna.

use std::ops::Range;

use super::bench::{Bench, compute};
use crate::campaign::course::is_co_polar;
use crate::campaign::legs::Traverse;
use crate::campaign::record::{CheckPoint, Level, LineKey, Stored, as_line, levels};
use crate::campaign::suspicion::{self, SIGNAL, is_above};
use crate::campaign::trouble::{Step, Trouble};
use crate::config::Role;
use crate::pattern::{Antenna, Pose};
use crate::reconstruct::{self, Code, Verdict};
use crate::units::{Dbm, Decibels};

/// A line whose mean power is this far from the last one's brings the check forward.
const SURPRISE: Decibels = Decibels(3.0);
/// The most readings of a line that are taken again at frequencies that are not watched.
const MOST_OTHER_SUSPECTS: usize = 8;
/// What one cut of the reference can already tell.
const EARLY_REASONS: [Code; 3] =
    [Code::ReferenceAskew, Code::ReferenceMirrored, Code::ReferenceMismatch];

/// A reading that may have been taken with the signal out.
struct Suspect {
    point: usize,
    sample: Level,
    noise_floor: Option<Dbm>,
}

fn is_turned_alike(a: Pose, b: Pose) -> bool {
    (a.roll, a.polarisation) == (b.roll, b.polarisation)
}

/// Those among the `stops` of `line`, whose check point is on `check`.
fn suspects(
    bench: &Bench<'_>,
    line: LineKey,
    check: LineKey,
    stops: &[Stored],
    points: Range<usize>,
) -> Vec<Suspect> {
    let (measurement, mut all, mut others) = (&bench.config.measurement, Vec::new(), Vec::new());
    for point in points {
        let frequency = measurement.spectrum.frequencies[point];
        let Some(near) = bench.nearest_check(check, frequency).map(|it| it.point) else { break };
        let (is_watched, noise_floor) = (near.frequency == frequency, near.noise_floor);
        if is_watched || noise_floor.is_some() {
            let strong =
                (is_watched && is_turned_alike(line.pose, check.pose)).then_some(near.angle);
            let mut found = suspicion::dropouts(
                &levels(stops, point),
                measurement.turn.step(),
                noise_floor,
                strong,
            );
            if let Some(floor) = noise_floor.filter(|_| measurement.spectrum.is_swept()) {
                found.retain(|sample| {
                    let mut own = stops
                        .iter()
                        .filter(|it| it.angle == sample.angle && it.points().contains(&point));
                    own.any(|it| suspicion::is_abrupt(&it.reading.power, point - it.first, floor))
                });
            }
            let list = if is_watched { &mut all } else { &mut others };
            list.extend(found.into_iter().map(|sample| Suspect { point, sample, noise_floor }));
        }
    }
    let stride = others.len().div_ceil(MOST_OTHER_SUSPECTS).max(1);
    all.extend(others.into_iter().step_by(stride));
    all
}

/// A transmitter can fail and return between two checks.
pub async fn rule_out_dropouts(bench: &mut Bench<'_>, check: LineKey) -> Step {
    for (line, points) in bench.journal.with(|record| record.unconfirmed()).await? {
        let stops = bench.journal.stops(line, points.clone()).await?;
        for Suspect { point, sample, noise_floor } in
            suspects(bench, line, check, &stops, points.clone())
        {
            let now = bench.level_at(line.pose, sample.angle, point).await?.power;
            if now.0 > sample.power.0 + SIGNAL.0 && is_above(now, noise_floor, SIGNAL) {
                bench.journal.discard(move |record| record.discard_line(line, points)).await?;
                let message = format!(
                    "the signal dropped out during the cut{}, which is discarded. Check the transmitter and its cables",
                    place(bench, line.pose).map(|place| format!(" at {place}")).unwrap_or_default()
                );
                return Err(Trouble::Signal(message, None));
            }
        }
    }
    Ok(())
}

/// A pose in words, if the rig has more than one.
pub fn place(bench: &Bench<'_>, pose: Pose) -> Option<String> {
    let parts = [
        bench.config.rig.axis(Role::Slider).map(|_| format!("{:.1}", pose.position)),
        pose.roll.map(|roll| format!("roll {roll}")),
        pose.polarisation.map(|angle| format!("polarisation {angle}")),
    ];
    Some(parts.into_iter().flatten().collect::<Vec<_>>().join(", ")).filter(|it| !it.is_empty())
}

/// Decides after each traverse whether the check is due.
pub async fn look_over(bench: &mut Bench<'_>, traverse: &Traverse) -> Step {
    let (&Traverse { line, check, .. }, points) = (traverse, &traverse.points);
    let Some(main) = bench.main_check(check) else { return Ok(()) };
    let stops = bench.journal.stops(line, points.clone()).await?;
    let since = bench.journal.now().elapsed_s - main.at.elapsed_s;
    bench.due.check |= since >= bench.config.measurement.watch.every.as_secs_f64()
        || !suspects(bench, line, check, &stops, points.clone()).is_empty();
    for watched in bench.watched(check) {
        let (point, tally) = (bench.point(watched.point.frequency), &bench.journal.tally);
        if !points.contains(&point) || !tally.is_complete(line, point..point + 1) {
            continue;
        }
        let is_sibling = |other: &LineKey| {
            *other != line
                && is_turned_alike(other.pose, line.pose)
                && tally.is_complete(*other, point..point + 1)
        };
        let (cut, latest) = (levels(&stops, point), tally.latest(line.antenna));
        if let Some(before) = latest.into_iter().find(is_sibling) {
            let before = levels(&bench.journal.stops(before, point..point + 1).await?, point);
            let change = suspicion::mean_power(&cut).0 - suspicion::mean_power(&before).0;
            bench.due.check |= change.abs() > SURPRISE.0;
        } else if watched == main
            && is_turned_alike(line.pose, check.pose)
            && is_co_polar(line.pose)
        {
            look_for_wrong_antenna(bench, CheckPoint { line, ..main.point }, cut).await?;
        }
    }
    Ok(())
}

/// `cut` is an antenna's first whole one, on the line and at the frequency of `at`.
async fn look_for_wrong_antenna(bench: &mut Bench<'_>, at: CheckPoint, cut: Vec<Level>) -> Step {
    let (CheckPoint { line, frequency, noise_floor, .. }, point) = (at, bench.point(at.frequency));
    let weakest = cut.iter().map(|sample| sample.power.0).fold(f64::MAX, f64::min);
    let known = bench.journal.with(move |record| record.known(frequency)).await?;
    // A round antenna under test reads so too, and is believed of a rig that has shown a signal.
    let should_vary = match &known {
        Some(known) => line.antenna == Antenna::Reference && known.has_beam(),
        None => noise_floor.is_none(),
    };
    let is_flat = suspicion::mean_power(&cut).0 < weakest + SURPRISE.0 / 2.0;
    if should_vary && is_flat && bench.config.measurement.turn.is_full() {
        let check = if noise_floor.is_some() {
            "the table and the antenna turn"
        } else {
            "the transmitter is on, and that the table turns"
        };
        let message = format!("The level hardly changes as the table turns. Check that {check}");
        return Ok(bench.journal.flag(Code::TableStill, message).await?);
    }
    let mut findings = Vec::new();
    if line.antenna != Antenna::Reference {
        let line = LineKey { antenna: Antenna::Reference, ..line };
        let reference = levels(&bench.journal.stops(line, point..point + 1).await?, point);
        if suspicion::same_antenna(&reference, &cut, noise_floor) {
            findings.push(suspicion::NOT_SWAPPED.to_owned());
        }
    } else if Role::Roll.place_in(line.pose) == 0.0 {
        let survey = compute(move || {
            reconstruct::survey(
                &[as_line(line.pose, frequency, &cut)],
                known?.main_cut()?,
                frequency,
            )
            .ok()
        });
        // Whatever one cut cannot settle is judged with the result.
        let reasons = survey.await?.into_iter().flat_map(|survey| survey.reasons);
        let telling =
            reasons.filter(|it| it.verdict > Verdict::Good && EARLY_REASONS.contains(&it.code));
        findings.extend(telling.map(|reason| reason.message));
    }
    for finding in findings {
        bench.journal.caution(format!("After the first cut: {finding}")).await?;
    }
    Ok(())
}
