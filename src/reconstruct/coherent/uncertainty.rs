//! How far the result can be trusted.
//!
//! The posterior variance takes the minimum found for the only one, and so is several decibels too
//! hopeful in a room. The band adds what other fits and the echoes from out of the plane show, and
//! scales the sum by signs of a poor fit. The constants were fitted to the errors in 1,500
//! simulated rooms other than the benchmark's, which scatter about the estimate by some 5 dB.
//! After any change to the search, check them with `cargo bench -- rooms`.

use super::data::Data;
use super::layout::Layout;
use super::model::{AUT, Model, Path, REFERENCE};
use super::normal;
use super::objective::{Objective, Scope};
use super::refinement::{calibrated, unseen_misfit};
use super::rivals::Rivals;
use crate::fourier::{amplitudes, blur, mean, peak, squared_differences};

/// How a fit's own figures predict its errors.
struct Calibration {
    /// The weights of the posterior variance, of the squares by which other fits differ, and of the
    /// power that only the antenna under test receives from echoes which do not ripple.
    weights: [f64; 3],
    /// The power to which each of the `Signs` is raised.
    exponents: Signs,
    /// How much of each suspicion counts in the estimated error: the misfit of the known lobes, that
    /// at unseen positions, and the dispute over echoes that do not ripple.
    suspicions: [f64; 3],
}

/// Ratios of about 1, by which the error grows.
struct Signs {
    /// How far fits of like cost differ, over the posterior.
    disagreement: f64,
    /// How far the reference misses its known side and back lobes, over the posterior.
    known_misfit: f64,
    /// The posterior over the variance of a plain mean of the cuts.
    amplification: f64,
    /// The pattern's mean power over its peak, against `USUAL_WIDTH`.
    width: f64,
    /// `USUAL_POSITIONS` over the positions.
    sparseness: f64,
}

const FROM_POWER: Calibration = Calibration {
    weights: [1.3, 0.7, 2.1],
    exponents: Signs {
        disagreement: 0.28,
        known_misfit: 0.19,
        amplification: 0.17,
        width: 0.19,
        sparseness: 0.6,
    },
    suspicions: [2.0, 0.15, 0.07],
};
/// With phase, a fit of higher cost is seldom the right one, and every echo's phase is measured.
const WITH_PHASE: Calibration = Calibration {
    weights: [0.9, 0.6, 2.7],
    exponents: Signs {
        disagreement: 0.0,
        known_misfit: 0.3,
        amplification: 0.42,
        width: 0.27,
        sparseness: 0.54,
    },
    suspicions: [2.0, 0.15, 0.0],
};
/// That of a 70-degree beam.
const USUAL_WIDTH: f64 = 0.2;
const USUAL_POSITIONS: f64 = 12.0;
/// The reference's side and back lobes lie under this share of its peak amplitude.
const SIDE_LOBES: f64 = 0.2;
/// A misfit under this share of the posterior variance is luck.
const LEAST_MISFIT: f64 = 0.01;
/// The share of the misfit in the reference's beam that passes into the gain.
const BEAM_SHARE: f64 = 0.5;
/// The same for the square of a drift: the two campaigns' mean levels differ by about half of it.
const DRIFT_SHARE: f64 = 0.25;
/// An echo's steadiness to this power is near 1 only if it does not ripple at all.
const STRICTLY_STEADY: i32 = 6;
/// How far an error spreads from where its signs are seen, in radians.
const BLUR: f64 = 0.15;
/// Only keeps the equations solvable along what no reading depends on, such as a pattern's phase.
const DAMPING: f64 = 1e-9;

impl Signs {
    fn raised_to(&self, exponents: &Self) -> f64 {
        self.disagreement.powf(exponents.disagreement)
            * self.known_misfit.powf(exponents.known_misfit)
            * self.amplification.powf(exponents.amplification)
            * self.width.powf(exponents.width)
            * self.sparseness.powf(exponents.sparseness)
    }
}

/// The mean square by which the reference misses its known side and back lobes, as the echoes that
/// would cause it would show in the antenna under test.
fn known_misfit(data: &Data, model: &Model) -> f64 {
    let known = data.known();
    let (scale, _) = known.calibration(model);
    let pairs = known.amplitude.iter().zip(known.predicted(model));
    let (squares, weights) = pairs.fold((0.0, 0.0), |sum, (known, fitted)| {
        let weight = 1.0 / (1.0 + (known / SIDE_LOBES).powi(4));
        (sum.0 + weight * (known - scale * fitted.norm()).powi(2), sum.1 + weight)
    });
    squares / weights * model.patterns[AUT].energy() / model.patterns[REFERENCE].energy()
}

/// The power that the antenna under test receives at each angle from echoes of the power `of`.
fn ghosts(model: &Model, size: usize, of: impl Fn(&Path) -> f64) -> Vec<f64> {
    let mut sum = vec![0.0; size];
    for echo in model.echoes() {
        let share = of(echo) / model.direct_level().powi(2);
        let powers = model.patterns[AUT].turned(echo.angle).power(size);
        sum.iter_mut().zip(powers).for_each(|(sum, power)| *sum += share * power);
    }
    sum
}

/// In squares of the amplitude of the antenna under test.
pub(super) struct Uncertainty {
    /// At each angle.
    pub variance: Vec<f64>,
    /// What the few results that are far worse than their band show beforehand. It is a warning too
    /// often idle to widen the band by, so it counts only towards the verdict.
    pub suspected: f64,
}

/// `None` if the numbers break down.
pub(super) fn of(
    objective: &Objective<'_>,
    model: &Model,
    rivals: &Rivals<'_>,
    drift: f64,
) -> Option<Uncertainty> {
    let (data, size) = (objective.data, rivals.averaged.len());
    let rule = if data.has_phase(AUT) { WITH_PHASE } else { FROM_POWER };
    let power = calibrated(data, model).power(size);
    let amplitude = amplitudes(&power);
    let (factor, unseen) = rayon::join(
        || normal::factor(objective, model, &Layout::new(objective, model, Scope::All), DAMPING),
        || unseen_misfit(objective, model),
    );
    let posterior = normal::variance(&factor?, &model.patterns[AUT], size);
    let average = |values: &[f64]| mean(values.iter().copied());
    let (hopeful, misfit) = (average(&posterior), known_misfit(data, model));
    let (positions, direct) = (data.cuts(AUT).count() as f64, model.direct_level().powi(2));
    let others = rivals.against(&amplitude);
    // A geometric mean, so that one wild fit does not decide.
    let logs = others.iter().map(|(belief, squares)| belief * (average(squares) / hopeful).ln_1p());
    let signs = Signs {
        disagreement: logs.sum::<f64>().exp(),
        known_misfit: (misfit / hopeful).max(LEAST_MISFIT),
        amplification: hopeful * positions * direct / objective.scatter[AUT].effective,
        width: average(&power) / peak(&power) / USUAL_WIDTH,
        sparseness: USUAL_POSITIONS / positions,
    };

    let differing = (0..size).map(|at| others.iter().map(|it| it.0 * it.1[at]).sum());
    let differing = blur(&differing.collect::<Vec<f64>>(), BLUR);
    let steadiness = |echo: &Path| echo.steadiness(&data.places);
    let unshared = ghosts(model, size, |it| (it.out_of_plane * steadiness(it)).norm_sqr());
    let parts =
        (0..size).map(|at| weighted([posterior[at], differing[at], unshared[at]], rule.weights));
    let parts: Vec<_> = parts.collect();
    // The parts tell the error's size better than its place, so the band follows only their root.
    let shape = amplitudes(&parts);
    let level = signs.raised_to(&rule.exponents) * average(&parts) / average(&shape);
    let in_gain = BEAM_SHARE * data.known().calibration(model).1 + DRIFT_SHARE * drift * drift;
    let variance = shape.iter().zip(blur(&power, BLUR));
    let variance = variance.map(|(shape, power)| level * shape + in_gain * power).collect();

    // The fit takes an echo that does not ripple out by its phase, which all fits may have wrong
    // alike. The average takes it out by its power, so where the two differ one of them is wrong.
    let steady = |it: &Path| it.gain_for(AUT).norm_sqr() * steadiness(it).powi(STRICTLY_STEADY);
    let apart = blur(&squared_differences(rivals.averaged, &amplitude), BLUR);
    let disputed = mean(ghosts(model, size, steady).iter().zip(apart).map(|(a, b)| a.min(b)));
    let suspected = weighted([misfit, unseen / direct, disputed], rule.suspicions);
    Some(Uncertainty { variance, suspected })
}

fn weighted(values: [f64; 3], weights: [f64; 3]) -> f64 {
    values.iter().zip(weights).map(|(value, weight)| value * weight).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::coherent::descent::Fit;
    use crate::coherent::fixture::{SIZE, readings, truth};

    /// Of `model` on its own readings, beside one other fit and an average that are both turned.
    fn beside(model: &Model, cost: f64, average_turned: f64) -> Uncertainty {
        let (data, mut rival) = (readings(model, false), model.clone());
        rival.patterns[AUT] = rival.patterns[AUT].turned(0.1);
        let fits = &[Fit { model: model.clone(), cost: 0.0 }, Fit { model: rival, cost }];
        let averaged = &model.patterns[AUT].turned(average_turned).amplitude(SIZE);
        let rivals = Rivals { data: &data, fits, averaged };
        of(&Objective::around(&data, model), model, &rivals, 0.0).unwrap()
    }

    #[test]
    fn another_fit_widens_the_band_only_if_it_is_about_as_good() {
        let [near, far] = [0.0, 1e5].map(|cost| mean(beside(&truth(), cost, 0.0).variance));
        assert!(near > 100.0 * far);
    }

    #[test]
    fn an_echo_that_the_reference_does_not_share_widens_the_band_where_it_arrives() {
        let mut model = truth();
        model.paths[2].out_of_plane = 0.03.into();
        let [shared, unshared] = [truth(), model].map(|it| beside(&it, 1e5, 0.0).variance);
        let (behind, ahead) = (0, SIZE / 2);
        assert!(unshared[behind] > 3.0 * unshared[ahead]);
        assert!(unshared[behind] > 100.0 * shared[behind]);
    }

    #[test]
    fn a_dispute_with_the_average_is_suspect_only_under_an_echo_that_does_not_ripple() {
        let mut rippling = truth();
        rippling.paths.pop();
        let [steady, rippling] = [truth(), rippling].map(|it| beside(&it, 1e5, 1.0).suspected);
        assert!(steady > 100.0 * rippling && steady > 100.0 * beside(&truth(), 1e5, 0.0).suspected);
    }
}
