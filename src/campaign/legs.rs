//! What comes next. It follows from the course and the record alone, so that starting, recovering
//! from a fault and resuming after a crash are all the same thing.

use std::ops::Range;

use super::course::Course;
use super::record::{LineKey, State, Tally};
use super::standard::Standard;
use crate::config::{Matching, Role};
use crate::pattern::Antenna;
use crate::plan::{Stretch, Turn};
use crate::units::Degrees;

#[derive(Clone, Debug, PartialEq)]
pub enum Leg {
    /// Ask the planner for the next position.
    Choose,
    /// Give the antenna under test another position, if its result misses the target.
    Extend,
    /// Have a standard connected, and read it.
    Connect(Standard),
    /// Make sure of the antenna on the turntable.
    Mount(Antenna),
    /// Home the axes, switch RF on, and make sure of the antenna's aim.
    Prepare(Antenna),
    /// Have the operator move a manual axis.
    Adjust(Role, f64),
    /// Read the check point, which is on this line.
    Check(LineKey),
    /// Read the reflection of the antenna that is mounted.
    Reflect(Antenna, Matching),
    Measure(Traverse),
    Finish(Antenna),
    Park,
    Done,
}

/// One travel of the table.
#[derive(Clone, Debug, PartialEq)]
pub struct Traverse {
    pub line: LineKey,
    /// The line of its check point.
    pub check: LineKey,
    pub points: Range<usize>,
    /// Indices, in the order of travel.
    pub angles: Vec<usize>,
}

/// What holds in this execution alone.
#[derive(Clone, Copy, Debug, Default)]
pub struct Situation {
    /// The antenna that has been made sure of.
    pub mounted: Option<Antenna>,
    pub prepared: bool,
    pub check_due: bool,
    /// Whether all frequencies are read at each angle, or each has a turn of its own.
    pub together: bool,
    pub table: Degrees,
}

pub fn next_leg(course: &Course, state: &State, tally: &Tally, now: Situation) -> Leg {
    // Someone may have their hands on the rig.
    if let Some((axis, to)) = state.turning {
        return Leg::Adjust(axis, to);
    }
    if let Some(&standard) = course.standards.iter().find(|it| !state.standards.contains(it)) {
        return Leg::Connect(standard);
    }
    if state.planning && state.reference_positions_mm.is_empty() {
        return Leg::Choose;
    }
    let unfinished = course.antennas.iter().find(|it| !state.finished.contains(&it.0));
    let Some(&(antenna, ref stretches)) = unfinished else {
        return if state.parked { Leg::Done } else { Leg::Park };
    };
    if now.mounted != Some(antenna) {
        return Leg::Mount(antenna);
    } else if !now.prepared {
        return Leg::Prepare(antenna);
    }
    let adjustment = |stretch: &Stretch| {
        let mut wanted = course.manual.iter().map(|&axis| (axis, axis.place_in(stretch.check)));
        wanted.find(|(axis, to)| state.by_hand.get(axis) != Some(to))
    };
    let here = stretches.iter().find(|stretch| adjustment(stretch).is_none());
    let check = here.map(|stretch| Leg::Check(LineKey { antenna, pose: stretch.check }));
    let next =
        stretches.iter().find_map(|it| Some((it, traverse(course, antenna, it, tally, now)?)));
    // Nothing is left behind, or settled, that no check has vouched for.
    let closing = check.clone().filter(|_| tally.unconfirmed);
    match next.map(|(stretch, traverse)| (adjustment(stretch), traverse)) {
        Some((Some((axis, to)), _)) => closing.unwrap_or(Leg::Adjust(axis, to)),
        Some((None, traverse)) if now.check_due => Leg::Check(traverse.check),
        Some((None, traverse)) => match course.matching {
            Some(keys) if !state.reflections.antennas.contains(&antenna) => {
                Leg::Reflect(antenna, keys)
            }
            _ => Leg::Measure(traverse),
        },
        None => check.filter(|_| now.check_due).unwrap_or(match state.planning {
            true => Leg::Choose,
            false if state.extending && antenna == Antenna::Aut => closing.unwrap_or(Leg::Extend),
            false => closing.unwrap_or(Leg::Finish(antenna)),
        }),
    }
}

fn traverse(
    course: &Course,
    antenna: Antenna,
    stretch: &Stretch,
    tally: &Tally,
    now: Situation,
) -> Option<Traverse> {
    let (check, width) =
        (LineKey { antenna, pose: stretch.check }, if now.together { course.points } else { 1 });
    let splits = |line| course.may_split && line == check;
    // The rest of a line that was split waits for the table's way back.
    let (mut begun, mut untouched, mut waiting) = (Vec::new(), Vec::new(), Vec::new());
    for line in stretch.lines.iter().map(|&pose| LineKey { antenna, pose }) {
        for points in (0..course.points).step_by(width).map(|first| first..first + width) {
            match tally.count(line, points.clone()) {
                0 => untouched.push((line, points)),
                all if all == course.turn.count * width => {}
                _ if splits(line) => waiting.push((line, points)),
                _ => begun.push((line, points)),
            }
        }
    }
    let (line, points) = begun.iter().chain(&untouched).chain(&waiting).next()?.clone();
    let lacks = |&angle: &usize| !tally.missing(line, angle, points.clone()).is_empty();
    let missing = (0..course.turn.count).filter(lacks).collect();
    let split = splits(line) && waiting.is_empty() && untouched.len().is_multiple_of(2);
    Some(Traverse { line, check, points, angles: route(course.turn, missing, now.table, split) })
}

/// The `missing` angles from their nearer end. With `split`, a table that faces the probe takes the
/// first half of a line on its way out and leaves the rest for its way back, which saves a turn.
fn route(turn: Turn, mut missing: Vec<usize>, at: Degrees, split: bool) -> Vec<usize> {
    let (Some(&first), Some(&last)) = (missing.first(), missing.last()) else { return missing };
    let (below, above) = (at.0 - turn.angle(first).0, turn.angle(last).0 - at.0);
    let in_the_middle = missing.len() == turn.count && below > 90.0 && above > 90.0;
    if in_the_middle && split {
        missing.retain(|&index| turn.angle(index).0 <= at.0 + turn.step().0 / 2.0);
        missing.reverse();
    } else if !in_the_middle && above.abs() < below.abs() {
        missing.reverse();
    }
    missing
}

#[cfg(test)]
mod tests;
