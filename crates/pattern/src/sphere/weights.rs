//! Integration over the sphere.

use std::f64::consts::{PI, TAU};

use quietzone_units::{Decibels, Degrees};

use super::cuts::{Plane, SAME_ANGLE};

/// Three rolls hold a dipole's pattern exactly, and fewer hold no pattern at all.
pub const WIDEST_ROLL_GAP: Degrees = Degrees(60.0);

/// What the gaps between the readings may leave open before an integral is refused.
const MOST_LEFT_OPEN: Decibels = Decibels(1.5);

/// A gap this many times the next widest is the part of the turn that a sector leaves out.
const SECTOR_GAP: f64 = 1.5;

/// A value, and how far it may be off either way, at 95 %.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Figure<T> {
    /// The best estimate.
    pub value: T,
    /// Half the width of its interval.
    pub margin: T,
}

/// Why the readings cannot support a figure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum Refusal {
    #[error("it needs two polarisations at right angles; measure at 0 and 90 deg")]
    OnePolarisation,
    #[error("the rolls are too far apart for this antenna; use a smaller roll_step")]
    FewRolls,
    #[error("the angles are too far apart for this antenna; use a smaller angle_step")]
    FewAngles,
    #[error("it depends on the part of the turn that was left out; measure a wider sector")]
    Sector,
    #[error("it needs a reference antenna whose gain is known")]
    Relative,
    #[error("it needs phase; measure with a network analyzer")]
    NoPhase,
    #[error("it rests on the sign of phase, which these readings leave in doubt")]
    UnsureSign,
    #[error("that plane was not measured; include rolls of 0 and 90 deg")]
    NoPlane,
    #[error("that plane misses the main beam")]
    OffBeam,
    #[error("the gain never falls by 3 dB in that plane")]
    NoBeam,
}

/// The index of the angle after which a sector leaves out the rest of the turn.
fn sector_end(gaps: &[f64]) -> Option<usize> {
    let mut order: Vec<_> = (0..gaps.len()).collect();
    order.sort_by(|&a, &b| gaps[b].total_cmp(&gaps[a]));
    let (widest, next) = (*order.first()?, order.get(1).map_or(0.0, |&at| gaps[at]));
    (gaps[widest] > SECTOR_GAP * next).then_some(widest)
}

/// From each of some ascending angles to the next.
fn gaps(angles: &[Degrees], period: f64) -> Vec<f64> {
    let next = |i: usize| angles.get(i + 1).map_or(angles[0].0 + period, |next| next.0);
    (0..angles.len()).map(|i| next(i) - angles[i].0).collect()
}

/// Each angle's share of the sphere. They add up to less than 1 in a sector.
pub(super) fn shares(angles: &[Degrees]) -> Vec<f64> {
    let (gaps, count) = (gaps(angles, 360.0), angles.len());
    if gaps.iter().all(|gap| (gap - gaps[0]).abs() < SAME_ANGLE) {
        // Clenshaw and Curtis: the sine's magnitude as a series, cut off where the grid is. That
        // is exact for any pattern that the grid holds.
        let share = |angle: &Degrees| {
            let terms = (1..=count / 4).map(|k| {
                let (last, k) = (if 4 * k == count { 0.5 } else { 1.0 }, k as f64);
                last * (2.0 * k * angle.0.to_radians()).cos() / (4.0 * k * k - 1.0)
            });
            (1.0 - 2.0 * terms.sum::<f64>()) / count as f64
        };
        return angles.iter().map(share).collect();
    }
    // The share from 0 to an angle.
    let up_to = |degrees: f64| {
        let half_turns = (degrees / 180.0).floor();
        (2.0 * half_turns + 1.0 - (degrees * TAU / 360.0 - PI * half_turns).cos()) / 4.0
    };
    let end = sector_end(&gaps);
    let reach = |i: usize| if end == Some(i) { 0.0 } else { gaps[i] / 2.0 };
    let cell = |i: usize| {
        up_to(angles[i].0 + reach(i)) - up_to(angles[i].0 - reach((i + count - 1) % count))
    };
    (0..count).map(cell).collect()
}

/// The mean of `gain` over every `strides[0]`th plane and `strides[1]`th angle.
fn mean(
    planes: &[Plane<'_>],
    angles: &[Degrees],
    strides: [usize; 2],
    gain: impl Fn(&Plane<'_>, usize) -> f64,
) -> f64 {
    let planes: Vec<_> = planes.iter().step_by(strides[0]).collect();
    let gaps = gaps(&planes.iter().map(|plane| line_of(plane)).collect::<Vec<_>>(), 180.0);
    let shares = shares(&angles.iter().copied().step_by(strides[1]).collect::<Vec<_>>());
    let each = planes.iter().enumerate().map(|(i, plane)| {
        let round = shares.iter().enumerate().map(|(j, share)| share * gain(plane, j * strides[1]));
        round.sum::<f64>() * (gaps[i] + gaps[(i + gaps.len() - 1) % gaps.len()]) / 360.0
    });
    each.sum()
}

fn line_of(plane: &Plane<'_>) -> Degrees {
    Degrees(plane.first.roll.0.rem_euclid(180.0))
}

/// The mean gain over all directions. Its margin takes every reading to err the same way, and adds
/// what halving the grid changes, and what would come of the `peak` gain in all that was left out.
pub(super) fn mean_gain(
    planes: &[Plane<'_>],
    angles: &[Degrees],
    peak: Decibels,
) -> Result<Figure<Decibels>, Refusal> {
    let mut planes = planes.to_vec();
    planes.sort_by(|a, b| line_of(a).0.total_cmp(&line_of(b).0));
    let rolls: Vec<_> = planes.iter().map(line_of).collect();
    if gaps(&rolls, 180.0).iter().any(|gap| *gap > WIDEST_ROLL_GAP.0 + SAME_ANGLE) {
        return Err(Refusal::FewRolls);
    }
    let over = |strides| mean(&planes, angles, strides, |plane, i| plane.total(i).0.powi(2));
    let whole = over([1, 1]);
    let against = |other: f64| Decibels::from_power_ratio(other / whole).0.abs();
    let left_out = (1.0 - shares(angles).iter().sum::<f64>()).max(0.0);
    let open = [
        (against(whole + left_out * peak.power_ratio()), Refusal::Sector),
        (against(over([2, 1])), Refusal::FewRolls),
        (against(over([1, 2])), Refusal::FewAngles),
    ];
    if let Some(&(_, refusal)) = open.iter().find(|(by, _)| *by > MOST_LEFT_OPEN.0) {
        return Err(refusal);
    }
    let raised = mean(&planes, angles, [1, 1], |plane, index| {
        let (amplitude, margin) = plane.total(index);
        (amplitude + margin).powi(2)
    });
    let margin = open.iter().fold(against(raised), |margin, (by, _)| margin.hypot(*by));
    Ok(Figure { value: Decibels::from_power_ratio(whole), margin: Decibels(margin) })
}
