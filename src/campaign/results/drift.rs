//! What the readings of the check point say about the level, and its correction.

use jiff::Timestamp;

use crate::campaign::record::Check;
use crate::pattern::Antenna;
use crate::reconstruct::study::COVER;
use crate::units::{Decibels, Degrees};

/// A cable's phase drifts far more than its loss. Beyond this, a turn could be mistaken for one the
/// other way round.
const MOST_TURN: Degrees = Degrees(90.0);
/// A small change of phase spoils a field as much as this many decibels of level for each degree.
pub const DECIBELS_PER_DEGREE: f64 = 20.0 / std::f64::consts::LN_10 * std::f64::consts::PI / 180.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// Within the noise of the checks, so a correction would only add that noise.
    None,
    /// Small and smooth, and corrected.
    Corrected,
    /// The largest change, which is too large to correct.
    Large(Decibels),
    /// The largest departure from a smooth course.
    Rough(Decibels),
}

/// The course of the level at one frequency.
pub struct Drift {
    pub kind: Kind,
    /// The largest jump that the operator accepted. Such jumps are always taken out.
    pub jump: Option<Decibels>,
    /// How far it may have gone on between the two antennas, where no check sees it, at 95 %.
    /// `None` unless the checks tell.
    pub unseen: Option<Decibels>,
    /// For each check, its antenna, time and what is taken out there.
    corrections: Vec<(Antenna, f64, f64)>,
}

impl Drift {
    /// `checks` are those of one frequency, oldest first. What happens during work by hand cannot
    /// be seen, so each check point is taken to start at the level at which the one before ended.
    /// `since` is when a through was read before them.
    pub fn of_level(checks: &[Check], since: Option<Timestamp>, max_drift: Decibels) -> Self {
        let bend = Decibels(max_drift.0 / 4.0);
        Self::of(checks, since, [max_drift, bend], |before, after| after.power.0 - before.power.0)
    }

    /// The same for the phase, in units of `DECIBELS_PER_DEGREE`.
    pub fn of_phase(checks: &[Check], max_drift: Decibels) -> Self {
        let most = Decibels(MOST_TURN.0 * DECIBELS_PER_DEGREE);
        Self::of(checks, None, [most, max_drift], |before, after| {
            let turned = after.phase.zip(before.phase).map_or(0.0, |(a, b)| a.0 - b.0);
            Degrees(turned).wrapped().0 * DECIBELS_PER_DEGREE
        })
    }

    /// It is corrected up to `most` in all, unless it leaves a smooth course by `most_bend`.
    fn of(
        checks: &[Check],
        since: Option<Timestamp>,
        [most, most_bend]: [Decibels; 2],
        change: impl Fn(&Check, &Check) -> f64,
    ) -> Self {
        let (mut gradual, mut jumps, mut jump) = (vec![0.0], vec![0.0], None::<f64>);
        let (mut significant, mut largest, mut roughest) = (false, 0.0f64, 0.0f64);
        for (at, pair) in checks.windows(2).enumerate() {
            let same = pair[0].point.line == pair[1].point.line;
            let change = if same { change(&pair[0], &pair[1]) } else { 0.0 };
            let (slow, sudden) = if pair[1].accepted { (0.0, change) } else { (change, 0.0) };
            gradual.push(gradual[at] + slow);
            jumps.push(jumps[at] + sudden);
            if sudden.abs() > jump.unwrap_or(0.0).abs() {
                jump = Some(sudden);
            }
            let (total, allowed) = (gradual[at + 1], checks[0].noise(&pair[1]));
            significant |= total.abs() > allowed + 1e-6;
            if total.abs() > (most.0 + allowed).max(largest.abs()) {
                largest = total;
            }
        }
        for (three, level) in checks.windows(3).zip(gradual.windows(3)) {
            let time = |at: usize| three[at].at.elapsed_s;
            let share = (time(1) - time(0)) / (time(2) - time(0)).max(1e-9);
            let bend = (level[1] - level[0] - share * (level[2] - level[0])).abs();
            let same = three[0].point.line == three[2].point.line;
            if same && bend > (most_bend.0 + three[0].noise(&three[1])).max(roughest) {
                roughest = bend;
            }
        }
        let kind = match () {
            () if largest != 0.0 => Kind::Large(Decibels(largest)),
            () if roughest != 0.0 => Kind::Rough(Decibels(roughest)),
            () if significant => Kind::Corrected,
            () => Kind::None,
        };
        let unseen = unseen(checks, since, &gradual).filter(|_| kind != Kind::None).map(Decibels);
        let corrections = checks.iter().zip(gradual).zip(jumps).map(|((check, slow), sudden)| {
            let slow = if kind == Kind::Corrected { slow } else { 0.0 };
            (check.point.line.antenna, check.at.elapsed_s, slow + sudden)
        });
        Self { kind, jump: jump.map(Decibels), unseen, corrections: corrections.collect() }
    }

    /// How far what is not corrected may have moved the gain, at 95 %. `None` unless the checks tell.
    pub fn left_over(&self) -> Option<Decibels> {
        match self.kind {
            Kind::Large(seen) | Kind::Rough(seen) => {
                Some(Decibels(seen.0.hypot(self.unseen.unwrap_or_default().0)))
            }
            Kind::None | Kind::Corrected => self.unseen,
        }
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

/// The drift at any antenna's pace, over all the time between them. Over longer than that pace was
/// watched, it is taken to wander rather than to keep its course.
fn unseen(checks: &[Check], since: Option<Timestamp>, gradual: &[f64]) -> Option<f64> {
    let all: Vec<_> = checks.iter().zip(gradual).collect();
    let each = all.chunk_by(|a, b| a.0.point.line.antenna == b.0.point.line.antenna);
    let spans: Vec<_> =
        each.map(|it| [it[0], it[it.len() - 1]].map(|it| (it.0.at.time, it.1))).collect();
    let seconds = |from: Timestamp, to: Timestamp| to.duration_since(from).as_secs_f64().abs();
    let before = since.zip(spans.first()).map(|(since, first)| seconds(since, first[0].0));
    let between = spans.windows(2).map(|it| seconds(it[0][1].0, it[1][0].0));
    let unwatched = before.into_iter().chain(between).reduce(|a, b| a + b)?;
    let each = spans.iter().filter(|[from, to]| to.0 > from.0).map(|[from, to]| {
        let ratio = unwatched / seconds(from.0, to.0);
        (to.1 - from.1).abs() * ratio.min(ratio.sqrt())
    });
    each.reduce(f64::max).map(|most| COVER * most)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::campaign::record::{CheckPoint, LineKey, Moment};
    use crate::units::{Dbm, Hertz};

    /// A check every 100 s: first the reference's levels, then those of the other antenna.
    fn checks(reference: &[f64], aut: &[f64], scatter: f64) -> Vec<Check> {
        let levels = reference.iter().map(|it| (Antenna::Reference, it));
        let levels = levels.chain(aut.iter().map(|it| (Antenna::Aut, it)));
        let check = |(index, (antenna, &level))| Check {
            point: CheckPoint {
                line: LineKey { antenna, pose: Default::default() },
                frequency: Hertz(1e9),
                angle: Degrees(0.0),
                carrier: Hertz(1e9),
                noise_floor: None,
                silent: false,
            },
            power: Dbm(level),
            phase: None,
            scatter: Decibels(scatter),
            accepted: false,
            at: Moment { time: at_second(100 * index as i64), elapsed_s: 100.0 * index as f64 },
        };
        levels.enumerate().map(check).collect()
    }

    fn at_second(second: i64) -> jiff::Timestamp {
        jiff::Timestamp::from_second(second).unwrap()
    }

    fn drift(checks: &[Check]) -> Drift {
        Drift::of_level(checks, None, Decibels(1.0))
    }

    #[test]
    fn smooth_drift_is_carried_across_the_swap() {
        let drift = drift(&checks(&[-40.0, -40.1, -40.2], &[-50.0, -50.1], 0.001));
        assert_eq!(drift.kind, Kind::Corrected);
        assert!((drift.correction(Antenna::Reference, 50.0).0 + 0.05).abs() < 1e-9);
        assert!((drift.correction(Antenna::Aut, 350.0).0 + 0.25).abs() < 1e-9);
    }

    #[test]
    fn drift_may_go_on_unseen_for_as_long_as_the_swap_takes() {
        let mut checks = checks(&[-40.0, -40.1, -40.2], &[-50.0], 0.001);
        assert!((drift(&checks).unseen.unwrap().0 - COVER * 0.1).abs() < 1e-9);
        checks[3].at.time = at_second(200 + 9 * 200);
        assert!((drift(&checks).unseen.unwrap().0 - COVER * 0.2 * 3.0).abs() < 1e-9);
        assert_eq!(drift(&checks[..3]).unseen, None);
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
    fn the_phase_is_followed_through_its_wrap() {
        let mut checks = checks(&[-40.0; 3], &[], 0.001);
        for (check, phase) in checks.iter_mut().zip([160.0, -180.0, -160.0]) {
            check.phase = Some(Degrees(phase));
        }
        let correction =
            Drift::of_phase(&checks, Decibels(1.0)).correction(Antenna::Reference, 150.0);
        assert!((correction.0 / DECIBELS_PER_DEGREE - 30.0).abs() < 1e-9);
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
