use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::*;
use crate::pattern::{Distance, Pattern};
use crate::reconstruct::Term;
use crate::units::{Decibels, Degrees, Millimetres};

/// The 95 % reach of a run's own error in level, and of its reference's, in dB.
const OWN: f64 = 0.1;
const REFERENCE: f64 = 0.5;

fn beam(angle: f64) -> f64 {
    3.0 * (0.05 + (6.0 * (angle.to_radians().cos() - 1.0)).exp())
}

/// A run that read these amplitudes in steps of `step`.
fn run(step: usize, amplitude: impl Fn(f64) -> f64) -> Finding {
    let share = |level: f64| Decibels(level).amplitude_ratio() - 1.0;
    let pattern = |way: f64| {
        let factor = 1.0 + way * share(OWN).hypot(share(REFERENCE));
        let level = |at: f64| Decibels::from_power_ratio((factor * amplitude(at)).powi(2));
        Pattern::new((-180..180).step_by(step).map(f64::from).map(|at| (Degrees(at), level(at))))
            .unwrap()
    };
    let (roll, polarisation) = (Degrees(0.0), Degrees(0.0));
    Finding {
        frequency: Hertz(5e9),
        state: None,
        level: Level::Gain,
        cuts: vec![Bounded {
            roll,
            polarisation,
            pattern: pattern(0.0),
            edges: [-1.0, 1.0].map(pattern),
        }],
        budget: vec![(Term::Echoes, Decibels(OWN)), (Term::Reference, Decibels(REFERENCE))],
        standard: Some(Decibels(15.0)),
        has_own_standard: false,
        distance: None,
    }
}

fn raised(by: f64) -> Finding {
    run(5, |at| beam(at) * Decibels(by).amplitude_ratio())
}

fn judged(runs: &[Finding]) -> Agreement {
    Agreement::of(&runs.iter().map(std::slice::from_ref).collect::<Vec<_>>()).unwrap()
}

#[test]
fn the_factor_is_that_of_the_normal_distribution() {
    for (chance, expected) in [(0.05, 1.959_96), (0.002_699_8, 3.0), (5.733e-7, 5.0)] {
        assert!((factor(chance) - expected).abs() < 5e-4, "{}", factor(chance));
    }
}

#[test]
fn one_reference_excuses_no_difference_and_two_do() {
    let shared = judged(&[raised(0.0), raised(0.4)]);
    let allowed = shared.pairings[0].peak.unwrap().allowed(shared.factors[0]).0;
    assert!(!shared.holds() && (allowed - OWN * 2f64.sqrt() * 2.241 / 1.96).abs() < 0.003);
    let another = Finding { standard: Some(Decibels(12.0)), ..raised(0.4) };
    assert!(judged(&[raised(0.0), another]).holds());
    assert!(judged(&[raised(0.0), Finding { has_own_standard: true, ..raised(0.4) }]).holds());
}

#[test]
fn a_probes_gain_cancels_between_two_throughs_but_not_against_a_reference() {
    let by_probe = |by: f64| {
        let mut finding = raised(by);
        finding.budget[1].0 = Term::ProbeGain;
        finding
    };
    assert!(!judged(&[by_probe(0.0), by_probe(0.4)]).holds());
    assert!(judged(&[raised(0.0), by_probe(0.4)]).holds());
}

#[test]
fn the_mismatch_of_one_antenna_on_one_rig_excuses_no_difference() {
    let mismatched = |by: f64| {
        let mut finding = raised(by);
        finding.budget[1].0 = Term::Mismatch;
        finding
    };
    assert!(!judged(&[mismatched(0.0), mismatched(0.4)]).holds());
}

#[test]
fn no_reference_excuses_another_shape() {
    let lobe = run(5, |at| beam(at) * if (at - 90.0).abs() < 25.0 { 1.05 } else { 1.0 });
    let found = judged(&[raised(0.0), Finding { standard: Some(Decibels(12.0)), ..lobe }]);
    let ShapeDifference { angle, difference, .. } = found.worst().shape;
    assert!(!found.holds() && (angle.0 - 90.0).abs() < 25.0 && difference.0 < -0.3, "{found:?}");
}

#[test]
fn a_height_excuses_a_difference_between_two_distances_only() {
    let tall = |by: f64, distance: f64| {
        let mut finding = raised(by);
        let cut = &mut finding.cuts[0];
        let reach = [OWN, REFERENCE, 1.0].map(|it| (Decibels(it).amplitude_ratio() - 1.0).powi(2));
        let up = 20.0 * (1.0 + reach.iter().sum::<f64>().sqrt()).log10();
        cut.edges[1] =
            Pattern::new(cut.pattern.points().map(|it| (it.0, Decibels(it.1.0 + up)))).unwrap();
        finding.budget.push((Term::Height, Decibels(1.0)));
        Finding { distance: Some(Distance::At(Millimetres(distance))), ..finding }
    };
    assert!(judged(&[tall(0.0, 3000.0), tall(-0.6, 1500.0)]).holds());
    assert!(!judged(&[tall(0.0, 3000.0), tall(-0.6, 3000.0)]).holds());
}

#[test]
fn a_small_turn_and_other_steps_are_no_disagreement_and_a_large_turn_is() {
    let turned = |by: f64| judged(&[run(3, beam), run(5, |at| beam(at - by))]);
    assert!(turned(1.3).holds() && (turned(1.3).worst().shape.turn.0 - 1.3).abs() < 0.05);
    assert!(!turned(4.0).holds());
}

#[test]
fn relative_runs_are_compared_in_shape_alone() {
    let found = judged(&[raised(0.0), Finding { level: Level::Relative, ..raised(-9.0) }]);
    assert!(found.holds() && found.worst().peak.is_none());
}

#[test]
fn a_run_stands_out_only_against_a_majority_that_agrees() {
    let outliers =
        |levels: &[f64]| judged(&Vec::from_iter(levels.iter().map(|&it| raised(it)))).outliers();
    assert_eq!(outliers(&[0.0, 1.0, 0.05]), [1]);
    assert_eq!(outliers(&[1.0, 0.0, 0.05, -1.0, 0.0]), [0, 3]);
    for levels in [&[0.0, 1.0][..], &[0.0, 1.0, 2.0], &[0.0, 0.0, 1.0, 1.0], &[0.0, 0.13, 0.26]] {
        assert_eq!(outliers(levels), [0; 0], "{levels:?}");
    }
}

#[test]
fn honest_runs_agree_as_often_at_many_frequencies_as_at_one() {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    for (runs, frequencies) in [(2, 1), (3, 4)] {
        let mut finding = |at: u8| {
            let error = OWN / COVER * random.sample::<f64, _>(StandardNormal);
            let found = run(45, |at| beam(at) * Decibels(error).amplitude_ratio());
            Finding { frequency: Hertz(1e9 + 1e8 * f64::from(at)), ..found }
        };
        let mut fails = || {
            let all: Vec<Vec<_>> =
                (0..runs).map(|_| (0..frequencies).map(&mut finding).collect()).collect();
            !Agreement::of(&all.iter().map(Vec::as_slice).collect::<Vec<_>>()).unwrap().holds()
        };
        // Only the peaks err here, and they have half of the chance: 10 in 400.
        let failed = (0..400).filter(|_| fails()).count();
        assert!((3..=20).contains(&failed), "{failed} with {runs} runs");
    }
}
