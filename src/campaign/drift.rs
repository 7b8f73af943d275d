//! What the readings of the check point say about the level, and its correction.

use super::record::Check;
use crate::pattern::Antenna;
use crate::units::Decibels;

/// How many standard errors noise is allowed to explain.
const NOISE: f64 = 4.0;

/// Whether the level changed by more than `max_drift` from one check to the next.
pub fn jumped(before: &Check, after: &Check, max_drift: Decibels) -> bool {
    (after.power.0 - before.power.0).abs() > max_drift.0 + noise(before, after)
}

fn noise(a: &Check, b: &Check) -> f64 {
    NOISE * a.scatter.0.hypot(b.scatter.0)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// Within the noise of the checks, so a correction would only add that noise.
    None,
    /// Small and smooth, and corrected.
    Corrected,
    /// The largest change, which is beyond `max_drift`.
    Large(Decibels),
    /// The largest departure from a smooth course.
    Rough(Decibels),
}

/// The course of the level at one frequency.
pub struct Drift {
    pub kind: Kind,
    /// The largest jump that the operator accepted. Such jumps are always taken out.
    pub jump: Option<Decibels>,
    /// For each check, its antenna, time and what is taken out there.
    corrections: Vec<(Antenna, f64, f64)>,
}

impl Drift {
    /// `checks` are those of one frequency, oldest first. What happens during the swap cannot be
    /// seen, so the second antenna is taken to start at the level at which the first ended.
    pub fn of(checks: &[Check], max_drift: Decibels) -> Self {
        let (mut gradual, mut jumps, mut jump) = (vec![0.0], vec![0.0], None::<f64>);
        let (mut significant, mut largest, mut roughest) = (false, 0.0f64, 0.0f64);
        for (at, pair) in checks.windows(2).enumerate() {
            let same = pair[0].point.cut.antenna == pair[1].point.cut.antenna;
            let change = if same { pair[1].power.0 - pair[0].power.0 } else { 0.0 };
            let (slow, sudden) = if pair[1].accepted { (0.0, change) } else { (change, 0.0) };
            gradual.push(gradual[at] + slow);
            jumps.push(jumps[at] + sudden);
            if sudden.abs() > jump.unwrap_or(0.0).abs() {
                jump = Some(sudden);
            }
            let (total, allowed) = (gradual[at + 1], noise(&checks[0], &pair[1]));
            significant |= total.abs() > allowed + 1e-6;
            if total.abs() > (max_drift.0 + allowed).max(largest.abs()) {
                largest = total;
            }
        }
        for (three, level) in checks.windows(3).zip(gradual.windows(3)) {
            let time = |at: usize| three[at].at.elapsed_s;
            let share = (time(1) - time(0)) / (time(2) - time(0)).max(1e-9);
            let bend = (level[1] - level[0] - share * (level[2] - level[0])).abs();
            let same = three[0].point.cut.antenna == three[2].point.cut.antenna;
            if same && bend > (max_drift.0 / 4.0 + noise(&three[0], &three[1])).max(roughest) {
                roughest = bend;
            }
        }
        let kind = match () {
            () if largest != 0.0 => Kind::Large(Decibels(largest)),
            () if roughest != 0.0 => Kind::Rough(Decibels(roughest)),
            () if significant => Kind::Corrected,
            () => Kind::None,
        };
        let corrections = checks.iter().zip(gradual).zip(jumps).map(|((check, slow), sudden)| {
            let slow = if kind == Kind::Corrected { slow } else { 0.0 };
            (check.point.cut.antenna, check.at.elapsed_s, slow + sudden)
        });
        Self { kind, jump: jump.map(Decibels), corrections: corrections.collect() }
    }

    /// What to subtract from a sample of `antenna` taken at `elapsed_s`.
    pub fn correction(&self, antenna: Antenna, elapsed_s: f64) -> Decibels {
        let after = self.corrections.partition_point(|it| (it.0, it.1) <= (antenna, elapsed_s));
        let own = |at: usize| self.corrections.get(at).filter(|it| it.0 == antenna);
        Decibels(match (own(after.wrapping_sub(1)), own(after)) {
            (Some(a), Some(b)) => a.2 + (b.2 - a.2) * (elapsed_s - a.1) / (b.1 - a.1),
            (Some(end), None) | (None, Some(end)) => end.2,
            (None, None) => 0.0,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::campaign::record::{CheckPoint, Cut, Moment};
    use crate::units::{Dbm, Degrees, Hertz, Millimetres};

    /// A check every 100 s: first the reference's levels, then those of the other antenna.
    fn checks(reference: &[f64], aut: &[f64], scatter: f64) -> Vec<Check> {
        let levels = reference.iter().map(|it| (Antenna::Reference, it));
        let levels = levels.chain(aut.iter().map(|it| (Antenna::Aut, it)));
        let check = |(index, (antenna, &level))| Check {
            point: CheckPoint {
                cut: Cut { antenna, frequency: Hertz(1e9), position: Millimetres(0.0) },
                angle: Degrees(0.0),
                carrier: Hertz(1e9),
                noise_floor: None,
            },
            power: Dbm(level),
            scatter: Decibels(scatter),
            accepted: false,
            at: Moment { time: jiff::Timestamp::UNIX_EPOCH, elapsed_s: 100.0 * index as f64 },
        };
        levels.enumerate().map(check).collect()
    }

    fn drift(checks: &[Check]) -> Drift {
        Drift::of(checks, Decibels(1.0))
    }

    #[test]
    fn smooth_drift_is_carried_across_the_swap() {
        let drift = drift(&checks(&[-40.0, -40.1, -40.2], &[-50.0, -50.1], 0.001));
        assert_eq!(drift.kind, Kind::Corrected);
        assert!((drift.correction(Antenna::Reference, 50.0).0 + 0.05).abs() < 1e-9);
        assert!((drift.correction(Antenna::Aut, 350.0).0 + 0.25).abs() < 1e-9);
    }

    #[test]
    fn noise_large_drift_and_rough_drift_are_left_alone() {
        for (levels, scatter, kind) in [
            ([-40.0, -40.25, -40.0], 0.1, Kind::None),
            ([-40.0, -40.75, -41.5], 0.001, Kind::Large(Decibels(-1.5))),
            ([-40.0, -40.5, -40.0], 0.001, Kind::Rough(Decibels(0.5))),
        ] {
            let drift = drift(&checks(&levels, &[], scatter));
            assert_eq!(drift.kind, kind);
            assert_eq!(drift.correction(Antenna::Reference, 100.0), Decibels(0.0));
        }
    }

    #[test]
    fn an_accepted_jump_is_taken_out() {
        let mut checks = checks(&[-40.0, -43.0, -43.0], &[], 0.001);
        checks[1].accepted = true;
        let drift = drift(&checks);
        assert_eq!((drift.kind, drift.jump), (Kind::None, Some(Decibels(-3.0))));
        assert_eq!(drift.correction(Antenna::Reference, 150.0), Decibels(-3.0));
    }
}
