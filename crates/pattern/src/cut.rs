//! An antenna's gain around one full turn.

use quietzone_units::{Decibels, Degrees};

/// Gains are held within this of 0 dB, so that their linear values stay finite.
const GAIN_LIMIT: Decibels = Decibels(300.0);

/// The widest step between points that still describes a cut.
const WIDEST_STEP: Degrees = Degrees(45.0);

/// A gap wider than this is a missing sector if the rest of the turn is much denser.
const WIDEST_HOLE: Degrees = Degrees(20.0);

/// Why a set of points is not a pattern.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct PatternError(String);

/// Gain against turntable angle, around one full turn.
#[derive(Clone, Debug, PartialEq)]
pub struct Pattern {
    /// Ascending, distinct, and from -180 up to but not including 180.
    angles: Vec<Degrees>,
    gains: Vec<Decibels>,
    absolute: bool,
    /// Nothing is known between neighbours that are further apart than this.
    widest_step: Degrees,
}

impl Pattern {
    /// A pattern in dBi from points in any order. Points in one direction, such as 0 and 360, are
    /// averaged as power. A null deeper than -300 dB is kept as -300 dB.
    ///
    /// # Errors
    ///
    /// A value is not a number, or the points do not go round the turn: two neighbours are more
    /// than 45 degrees apart, or more than 20 degrees and three times as far as any other two.
    pub fn new(
        points: impl IntoIterator<Item = (Degrees, Decibels)>,
    ) -> Result<Self, PatternError> {
        let pattern = Self::sorted(points)?;
        pattern.check_coverage()?;
        Ok(pattern)
    }

    /// As [`Self::new`], but the points may leave out parts of the turn, which stay unknown.
    pub fn partial(
        points: impl IntoIterator<Item = (Degrees, Decibels)>,
    ) -> Result<Self, PatternError> {
        let mut pattern = Self::sorted(points)?;
        if let Err(error) = pattern.check_coverage() {
            let count = pattern.angles.len() as isize;
            let mut steps: Vec<_> =
                (0..count).map(|i| pattern.angle(i + 1) - pattern.angle(i)).collect();
            steps.sort_by(f64::total_cmp);
            let usual = steps.get(steps.len().saturating_sub(1) / 2).ok_or(error)?;
            pattern.widest_step = Degrees((3.0 * usual).clamp(WIDEST_HOLE.0, WIDEST_STEP.0));
        }
        Ok(pattern)
    }

    fn sorted(points: impl IntoIterator<Item = (Degrees, Decibels)>) -> Result<Self, PatternError> {
        let mut points = points.into_iter().map(checked).collect::<Result<Vec<_>, _>>()?;
        points.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
        let (angles, gains) = points.chunk_by(|a, b| a.0 == b.0).map(averaged).unzip();
        Ok(Self { angles, gains, absolute: true, widest_step: Degrees(f64::INFINITY) })
    }

    /// Whether a part of the turn is unknown, as after a sector scan.
    pub fn is_partial(&self) -> bool {
        self.widest_step.0.is_finite()
    }

    /// Whether it knows the gain in a direction.
    pub fn covers(&self, angle: Degrees) -> bool {
        !self.gain_at(angle).0.is_nan()
    }

    /// The points from `start` on, one way round, for a turn or until the gain is unknown.
    pub(super) fn walk(&self, start: isize, way: isize) -> impl Iterator<Item = isize> + '_ {
        let points = (0..self.angles.len() as isize).map(move |n| start + way * n);
        points.take_while(move |&i| i == start || self.is_joined(i, i - way))
    }

    fn is_joined(&self, a: isize, b: isize) -> bool {
        (self.angle(a) - self.angle(b)).abs() <= self.widest_step.0 + 1e-6
    }

    fn check_coverage(&self) -> Result<(), PatternError> {
        let count = self.angles.len();
        if count < 2 {
            let held = if count == 0 { "no points" } else { "only one direction" };
            return Err(PatternError(format!("the pattern has {held}; it needs a full turn")));
        }
        let mut gaps: Vec<_> =
            (0..count as isize).map(|i| (self.angle(i + 1) - self.angle(i), i)).collect();
        gaps.sort_by(|a, b| b.0.total_cmp(&a.0));
        let ((widest, at), (next, _)) = (gaps[0], gaps[1]);
        if widest > WIDEST_HOLE.0 + 1e-6 && widest > 3.0 * next {
            let [from, to] = [at, at + 1].map(|i| Degrees(self.angle(i)).wrapped());
            return Err(PatternError(format!(
                "the pattern covers only part of a turn: it has no points in the {} from {from} \
                 to {to}. Echoes arrive from all sides, so it needs a full turn",
                Degrees(widest)
            )));
        }
        if widest > WIDEST_STEP.0 + 1e-6 {
            return Err(PatternError(format!(
                "the pattern's points are up to {} apart; it needs a full turn in steps of \
                 {WIDEST_STEP} or less",
                Degrees(widest)
            )));
        }
        Ok(())
    }

    /// The same pattern, marked as in dBi or as relative to an unknown level.
    pub fn with_absolute(self, absolute: bool) -> Self {
        Self { absolute, ..self }
    }

    /// The same with every level higher `by` so much.
    pub fn raised(&self, by: Decibels) -> Self {
        Self { gains: self.gains.iter().map(|it| Decibels(it.0 + by.0)).collect(), ..self.clone() }
    }

    /// Whether the gains are in dBi.
    pub fn is_absolute(&self) -> bool {
        self.absolute
    }

    /// Its angles: ascending, from -180 up to but not including 180.
    pub fn angles(&self) -> &[Degrees] {
        &self.angles
    }

    /// The gain at each of its angles.
    pub fn gains(&self) -> &[Decibels] {
        &self.gains
    }

    /// The gain in any direction: a cubic through the amplitudes of the four nearest points.
    /// Outside the sector that a sector scan measured, it is not a number.
    pub fn gain_at(&self, angle: Degrees) -> Decibels {
        let angle = direction(angle).0;
        let below = self.angles.partition_point(|known| known.0 <= angle) as isize - 1;
        if self.angle(below) == angle {
            return self.gain(below);
        }
        if !self.is_joined(below, below + 1) {
            return Decibels(f64::NAN);
        }
        let nodes = [-1, 0, 1, 2]
            .map(|step| (self.angle(below + step), self.gain(below + step).amplitude_ratio()));
        let cubic: f64 = nodes
            .iter()
            .map(|&(at, amplitude)| {
                let others = nodes.iter().filter(|other| other.0 != at);
                amplitude * others.map(|other| (angle - other.0) / (at - other.0)).product::<f64>()
            })
            .sum();
        // Beside a null or a sudden change of step, a cubic swings far from its points.
        let (left, right) = (nodes[1].1, nodes[2].1);
        let held = cubic.max(0.5 * left.min(right)).min(1.12 * left.max(right));
        Decibels::from_power_ratio(held * held)
    }

    /// The same pattern with the other sense of rotation.
    pub fn mirrored(&self) -> Self {
        let mut points: Vec<_> =
            self.points().map(|(angle, gain)| (direction(Degrees(-angle.0)), gain)).collect();
        points.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
        let (angles, gains) = points.into_iter().unzip();
        Self { angles, gains, ..*self }
    }

    /// The RMS difference in amplitude from `truth` round the turn, over the peak amplitude of
    /// `truth`. Nothing is normalised. It is taken on the coarser of the two grids, where both
    /// are known.
    pub fn error_against(&self, truth: &Self) -> Decibels {
        let grid = if self.angles.len() < truth.angles.len() { self } else { truth };
        let (mut sum, mut covered) = (0.0, 0.0);
        for i in 0..grid.angles.len() as isize {
            let beside = [i - 1, i + 1].into_iter().filter(|&other| grid.is_joined(i, other));
            let share: f64 = beside.map(|other| (grid.angle(other) - grid.angle(i)).abs()).sum();
            let amplitude = |of: &Self| of.gain_at(Degrees(grid.angle(i))).amplitude_ratio();
            let square = (amplitude(self) - amplitude(truth)).powi(2);
            if !square.is_nan() {
                sum += share.max(1e-9) * square;
                covered += share.max(1e-9);
            }
        }
        if covered == 0.0 {
            return Decibels(f64::NAN);
        }
        Decibels::from_power_ratio(sum / covered / truth.highest().power_ratio())
    }

    /// Each angle with its gain.
    pub fn points(&self) -> impl Iterator<Item = (Degrees, Decibels)> + '_ {
        self.angles.iter().copied().zip(self.gains.iter().copied())
    }

    /// The highest of its gains.
    pub fn highest(&self) -> Decibels {
        Decibels(self.gains.iter().map(|gain| gain.0).fold(f64::MIN, f64::max))
    }

    /// The angle of a point, counting on past either end into the next turn.
    pub(super) fn angle(&self, index: isize) -> f64 {
        let count = self.angles.len() as isize;
        self.angles[index.rem_euclid(count) as usize].0 + 360.0 * index.div_euclid(count) as f64
    }

    /// The gain of a point, counting as [`Self::angle`] does.
    pub(super) fn gain(&self, index: isize) -> Decibels {
        self.gains[index.rem_euclid(self.gains.len() as isize) as usize]
    }
}

/// Wraps and rounds, so that one direction has one value however it was computed.
fn direction(angle: Degrees) -> Degrees {
    let rounded = (angle.wrapped().0 * 1e9).round() / 1e9;
    Degrees(if rounded >= 180.0 { -180.0 } else { rounded + 0.0 })
}

fn checked((angle, gain): (Degrees, Decibels)) -> Result<(Degrees, Decibels), PatternError> {
    if !angle.0.is_finite() {
        return Err(PatternError("one of the pattern's angles is not a finite number".into()));
    }
    if gain.0.is_nan() {
        return Err(PatternError(format!("the gain at {angle} is not a number")));
    }
    if gain > GAIN_LIMIT {
        return Err(PatternError(format!(
            "the gain at {angle} is over {GAIN_LIMIT}; check that the levels are in decibels"
        )));
    }
    Ok((direction(angle), Decibels(gain.0.max(-GAIN_LIMIT.0))))
}

fn averaged(same: &[(Degrees, Decibels)]) -> (Degrees, Decibels) {
    if same.iter().all(|point| point.1 == same[0].1) {
        return same[0];
    }
    let power: f64 = same.iter().map(|point| point.1.power_ratio()).sum();
    (same[0].0, Decibels::from_power_ratio(power / same.len() as f64))
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    pub fn sampled(step: f64, gain: impl Fn(f64) -> f64) -> Pattern {
        let angles = (0..(360.0 / step).round() as usize).map(|i| -180.0 + i as f64 * step);
        Pattern::new(angles.map(|angle| (Degrees(angle), Decibels(gain(angle))))).unwrap()
    }

    /// A 20 dBi beam 20 degrees wide.
    pub fn beam(angle: f64) -> f64 {
        20.0 - (12.0412 * (Degrees(angle).wrapped().0 / 20.0).powi(2)).min(40.0)
    }

    fn flat(angles: impl Iterator<Item = i32>) -> Result<Pattern, PatternError> {
        Pattern::new(angles.map(|angle| (Degrees(angle.into()), Decibels(0.0))))
    }

    #[test]
    fn a_repeated_direction_is_averaged_as_power() {
        let turn = (0..360).map(|angle| (Degrees(angle.into()), Decibels(0.0)));
        let again = (Degrees(360.0 - 1e-12), Decibels::from_power_ratio(3.0));
        let pattern = Pattern::new(turn.chain([again])).unwrap();
        assert_eq!(pattern.angles().len(), 360);
        assert!((pattern.gain_at(Degrees(0.0)).power_ratio() - 2.0).abs() < 1e-12);
    }

    #[test]
    fn refusals_name_the_cause() {
        let with = |angle, gain| Pattern::new([(Degrees(angle), Decibels(gain))]);
        for (result, cause) in [
            (flat(0..0), "no points"),
            (flat([0, 360].into_iter()), "only one direction"),
            (flat(-90..=90), "from 90 deg to -90 deg"),
            (flat(-165..=165), "part of a turn"),
            (flat((0..360).step_by(90)), "90 deg apart"),
            (with(f64::INFINITY, 0.0), "angles"),
            (with(5.0, f64::NAN), "at 5 deg is not a number"),
            (with(5.0, 1e9), "decibels"),
        ] {
            let message = result.unwrap_err().to_string();
            assert!(message.contains(cause), "{message}");
        }
    }

    #[test]
    fn a_sector_knows_nothing_of_the_rest_of_the_turn() {
        let full = sampled(1.0, |angle| beam(angle - 170.0));
        let part =
            Pattern::partial(full.points().filter(|point| point.0.0.abs() >= 150.0)).unwrap();
        assert!(part.is_partial() && !Pattern::partial(full.points()).unwrap().is_partial());
        assert!([150.0, 179.5, -150.0].iter().all(|&angle| part.covers(Degrees(angle))));
        assert!([149.5, 0.0, -149.5].iter().all(|&angle| !part.mirrored().covers(Degrees(angle))));
        assert!(part.error_against(&full) < Decibels(-200.0));
    }

    #[test]
    fn a_grid_may_be_dense_in_the_beam_and_coarse_behind() {
        assert!(flat((-30..30).chain((30..330).step_by(30))).is_ok());
    }

    #[test]
    fn interpolation_is_accurate_across_the_seam() {
        let facing_back = |angle| beam(angle - 178.0);
        let (coarse, fine) = (sampled(5.0, facing_back), sampled(0.5, facing_back));
        let filled = sampled(0.5, |angle| coarse.gain_at(Degrees(angle)).0);
        assert!(filled.error_against(&fine) < Decibels(-65.0));
    }

    #[test]
    fn a_perfect_null_stays_finite() {
        let pattern = sampled(1.0, |angle| if angle == 0.0 { f64::NEG_INFINITY } else { 0.0 });
        assert_eq!(pattern.gain_at(Degrees(0.0)), Decibels(-300.0));
        assert!((-30.0..0.0).contains(&pattern.gain_at(Degrees(0.3)).0));
    }

    #[test]
    fn mirroring_turns_the_beam_the_other_way() {
        let pattern = sampled(1.0, |angle| beam(angle - 30.0)).with_absolute(false);
        let expected = sampled(1.0, |angle| beam(angle + 30.0)).with_absolute(false);
        assert_eq!(pattern.mirrored(), expected);
    }

    #[test]
    fn the_error_is_in_amplitude_and_not_normalised() {
        let truth = sampled(1.0, |_| 6.0);
        let high = sampled(2.0, |_| 6.0 + 20.0 * 1.01f64.log10());
        assert!((high.error_against(&truth).0 + 40.0).abs() < 1e-9);
    }
}
