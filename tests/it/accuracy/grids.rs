//! Scans as labs really take them, and those that must be refused.

use quietzone::pattern::{Antenna, Sample};
use quietzone::units::{Decibels, Degrees, Hertz, Millimetres};

use super::bench::{Bench, PLATE};

const POSITIONS: [f64; 3] = [0.0, 22.0, 50.0];

fn at_step(step: f64) -> Bench {
    Bench::with(PLATE, &POSITIONS, Degrees(step), Decibels(55.0))
}

#[test]
fn fine_coarse_and_awkward_steps_give_the_scans_own_angles() {
    for step in [0.1, 5.0, 7.0] {
        let bench = at_step(step);
        let found = bench.is_good_to(-42.0);
        let pairs = found.pattern.angles().iter().zip(bench.aut.angles());
        assert_eq!(
            pairs.filter(|(a, b)| (a.0 - b.0).abs() < 1e-5).count(),
            bench.aut.angles().len()
        );
    }
}

#[test]
fn wide_antennas_at_ten_degrees_without_noise() {
    let settings = format!("{PLATE}\nreference.beamwidth = \"40 deg\"\naut.beamwidth = \"60 deg\"");
    Bench::with(&settings, &POSITIONS, Degrees(10.0), Decibels(200.0)).is_good_to(-45.0);
}

#[test]
fn a_shuffled_turn_from_0_to_360_with_holes() {
    let mut bench = at_step(2.0);
    for scan in [&mut bench.reference, &mut bench.aut] {
        scan.samples
            .iter_mut()
            .for_each(|sample| sample.angle.0 = sample.angle.0.rem_euclid(360.0));
        let starts = scan.samples.iter().filter(|sample| sample.angle.0 == 0.0);
        let ends: Vec<_> =
            starts.map(|sample| Sample { angle: Degrees(360.0), ..*sample }).collect();
        let kept = scan.samples.iter().enumerate().filter(|(at, _)| at % 47 > 1);
        scan.samples = kept.map(|(_, sample)| *sample).chain(ends).rev().collect();
    }
    assert_eq!(bench.is_good_to(-48.0).pattern.angles().len(), 180);
}

#[test]
fn the_scans_and_the_known_pattern_may_each_have_their_own_grid() {
    let mut bench = at_step(0.5);
    bench.aut.samples.retain(|sample| sample.angle.0.rem_euclid(2.0) == 0.5);
    bench.reference.samples.retain(|sample| sample.angle.0.rem_euclid(3.0) == 0.0);
    bench.known = bench.trial.pattern(Antenna::Reference, Degrees(2.5));
    assert_eq!(bench.is_good_to(-45.0).pattern.angles()[0], Degrees(-179.5));
}

#[test]
fn refusals_name_the_cause() {
    type Spoiler = fn(&mut Bench);
    let cases: [(Spoiler, &str); 8] = [
        (|it| it.aut.samples.retain(|sample| sample.angle.0.abs() <= 90.0), "is a partial turn"),
        (
            |it| {
                it.reference
                    .samples
                    .retain(|s| s.position.0 != 22.0 || !(10.0..30.0).contains(&s.angle.0))
            },
            "reference antenna at 22 mm is a partial turn",
        ),
        (|it| it.aut.samples.retain(|sample| sample.angle.0 == 0.0), "partial turn"),
        (|it| it.reference.samples.clear(), "holds no readings"),
        (|it| it.aut.samples[5].power.0 = f64::NAN, "no instrument gives"),
        (|it| it.trial.frequency = Hertz(0.0), "not a frequency"),
        (
            |it| it.reference.samples.retain(|sample| sample.position != Millimetres(50.0)),
            "measured at 50 mm, but the reference antenna was not",
        ),
        (
            |it| it.aut.samples.retain(|sample| sample.angle.0 % 60.0 == 0.0),
            "too coarse for any beam",
        ),
    ];
    for (spoil, words) in cases {
        let mut bench = at_step(2.0);
        spoil(&mut bench);
        bench.is_refused_for(words);
    }
    let pencil = format!("{PLATE}\naut.beamwidth = \"5 deg\"");
    Bench::with(&pencil, &POSITIONS, Degrees(8.0), Decibels(55.0))
        .is_refused_for("too coarse for the antenna under test");
}
