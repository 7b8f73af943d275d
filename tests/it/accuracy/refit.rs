//! Fits a rule for the interval at one frequency to true errors. The `fit` benchmark shares this.

use quietzone::pattern::{Antenna, Pose};
use quietzone::reconstruct::Reference;
use quietzone::reconstruct::study::{COVER, FitRule, Observation, SLIDER_CAUTION, observe};
use quietzone::room::random::RandomRoom;
use quietzone::units::Degrees;

const STEP: Degrees = Degrees(2.0);
/// Of the angles that the interval is to hold, and of the errors that their estimate is to exceed.
pub const SHARE: f64 = 0.95;

/// One room's result, with its true error in amplitude at each angle.
pub struct Example {
    pub seen: Observation,
    errors: Vec<f64>,
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |sums, it| (sums.0 + it, sums.1 + 1.0));
    sum / count
}

impl Example {
    /// `None` if the room gives no fit.
    pub fn of(room: &RandomRoom, positions: usize, with_phase: bool) -> Option<Self> {
        // The rule is for the echoes alone. The range has terms of its own.
        let trial = &room.trial.in_the_far_field();
        let poses: Vec<_> = room.even_positions(positions).into_iter().map(Pose::at).collect();
        let both = [Antenna::Reference, Antenna::Aut];
        let [lines, aut] =
            both.map(|it| trial.lines(it, &poses, &[trial.frequency], STEP, with_phase));
        let [known, truth] = both.map(|it| trial.pattern(it, STEP));
        let seen =
            observe(&aut, Reference { lines: &lines, known: &known.into() }, trial.frequency)
                .ok()??;
        let pairs = seen.angles.iter().zip(&seen.amplitudes);
        let errors = pairs.map(|(&angle, it)| (it - truth.gain_at(angle).amplitude_ratio()).abs());
        Some(Self { errors: errors.collect(), seen })
    }

    pub fn variances(&self, rule: &FitRule) -> Vec<f64> {
        self.seen.symptoms.variance(rule).iter().zip(&self.seen.fixed).map(|(a, b)| a + b).collect()
    }

    /// Each angle's error over the half-width of its interval.
    fn against_interval(&self, rule: &FitRule) -> Vec<f64> {
        let pairs = self.errors.iter().zip(self.variances(rule));
        pairs.map(|(error, variance)| error / (COVER * variance.sqrt())).collect()
    }

    /// The RMS error over the estimated one.
    fn against_estimate(&self, rule: &FitRule) -> f64 {
        let square = mean(self.variances(rule).into_iter()) + self.seen.symptoms.suspected(rule);
        (mean(self.errors.iter().map(|it| it * it)) / (SLIDER_CAUTION.power_ratio() * square))
            .sqrt()
    }
}

/// Equation 41. It is least where `SHARE` of the ratios are under 1, and as near to 1 as they can be.
/// In logarithms, a quiet room counts as much as a bare one.
fn loss(ratios: impl Iterator<Item = f64>) -> f64 {
    mean(ratios.map(|ratio| ratio.max(1e-6).ln()).map(|it| it * (SHARE - f64::from(it < 0.0))))
}

/// How well a rule does.
pub struct Standing {
    /// That of the interval.
    pub loss: f64,
    pub covered: f64,
    pub under_estimate: f64,
}

impl Standing {
    pub fn of(rule: &FitRule, examples: &[Example]) -> Self {
        let ratios: Vec<_> = examples.iter().flat_map(|it| it.against_interval(rule)).collect();
        Self {
            loss: loss(ratios.iter().copied()),
            covered: mean(ratios.iter().map(|&it| f64::from(it <= 1.0))),
            under_estimate: mean(
                examples.iter().map(|it| f64::from(it.against_estimate(rule) <= 1.0)),
            ),
        }
    }
}

/// The interval's constants first, and then those that count in the estimated error alone.
pub fn fit(start: FitRule, examples: &[Example]) -> FitRule {
    let of_interval =
        |rule: &FitRule| loss(examples.iter().flat_map(|it| it.against_interval(rule)));
    let of_estimate = |rule: &FitRule| loss(examples.iter().map(|it| it.against_estimate(rule)));
    descend(descend(start, 0..8, of_interval), 8..11, of_estimate)
}

/// Moves one of the `free` constants at a time, in ever smaller steps. None goes below zero.
fn descend(
    mut rule: FitRule,
    free: std::ops::Range<usize>,
    loss: impl Fn(&FitRule) -> f64,
) -> FitRule {
    let (mut least, mut step) = (loss(&rule), 0.32);
    while step > 0.005 {
        let before = least;
        for (at, by) in free.clone().flat_map(|at| [(at, step), (at, -step)]) {
            let mut other = rule;
            let FitRule { weights, exponents, suspicions } = &mut other;
            let moved = weights.iter_mut().chain(exponents).chain(suspicions).skip(at).take(1);
            moved.for_each(|it| *it = (*it + by * it.max(0.3)).max(0.0));
            let own = loss(&other);
            if own < least {
                (rule, least) = (other, own);
            }
        }
        step *= if least < before - 1e-6 { 1.0 } else { 0.5 };
    }
    rule
}
