use std::f64::consts::TAU;

use num_complex::Complex64;
use quietzone_units::{Decibels, Hertz, Seconds};

use super::Termination::{Load, Open, Short};
use super::*;

const RESONANCE: f64 = 2.4e9;
const Q: f64 = 12.0;

fn frequencies() -> Vec<Hertz> {
    (0..=200).map(|at| Hertz(2.2e9 + 2e6 * f64::from(at))).collect()
}

fn wave(size: f64, delay: f64, at: Hertz) -> Complex64 {
    Complex64::from_polar(size, -TAU * at.0 * delay)
}

/// A series circuit of 50 ohms.
fn antenna(at: Hertz) -> Complex64 {
    let detuned = Complex64::new(0.0, Q * (at.0 / RESONANCE - RESONANCE / at.0));
    detuned / (1.0 + detuned)
}

fn exactly(value: impl Fn(Hertz) -> Complex64) -> Raw {
    Raw { values: frequencies().into_iter().map(value).collect(), noise: 0.0 }
}

/// Through a poor bridge and a long cable.
fn raw(reflection: impl Fn(Hertz) -> Complex64) -> Raw {
    exactly(|at| {
        let true_value = reflection(at);
        wave(0.1, 1e-9, at)
            + wave(0.6, 2e-8, at) * true_value / (1.0 - wave(0.2, 17e-9, at) * true_value)
    })
}

fn port(kit: Kit) -> OnePort {
    let read = Termination::ALL.map(|standard| raw(|at| kit.reflection(standard, at)));
    OnePort::solve(&frequencies(), kit, read.each_ref()).unwrap()
}

#[test]
fn an_error_box_is_taken_out_exactly() {
    let [open_delay, short_delay] = [30e-12, 17e-12].map(|it| Some(Seconds(it)));
    let offset = Kit { open_delay, short_delay, ..Kit::default() };
    assert!((offset.reflection(Short, Hertz(1e9)) - wave(-1.0, 34e-12, Hertz(1e9))).norm() < 1e-12);
    for port in [Kit::default(), offset].map(port) {
        for point in port.correct(&raw(antenna)).points {
            assert!((point.value - antenna(point.frequency)).norm() < 1e-12);
        }
        assert!(port.source_match().iter().all(|size| (size - 0.2).abs() < 1e-12));
    }
}

#[test]
fn the_figures_are_those_of_the_tables() {
    let value = Complex64::new(0.0, 1.0 / 3.0);
    let point = Reflection { frequency: Hertz(1e9), value, uncertainty: 1.0 / 6.0 };
    let assert_near = |found: Bounded, expected: [f64; 3]| {
        let pairs = [found.value, found.low, found.high].into_iter().zip(expected);
        assert!(pairs.into_iter().all(|(a, b)| (a - b).abs() < 1e-3), "{found:?}");
    };
    assert_near(point.vswr(), [2.0, 1.4, 3.0]);
    assert_near(point.return_loss(), [9.542, 6.021, 15.563]);
    assert_near(point.mismatch_loss(), [0.512, 0.122, 1.249]);
    assert_near(point.ieee_gain(Bounded { value: 5.0, low: 4.7, high: 5.3 }), [5.512, 5.02, 6.308]);
    let vague = Reflection { uncertainty: 0.7, ..point };
    assert_eq!([vague.return_loss().high, vague.vswr().high].map(f64::round), [100.0, 1000.0]);
}

#[test]
fn a_tuned_circuit_is_matched_over_its_known_band() {
    let found = port(Kit::default()).correct(&raw(antenna));
    // |Γ|² = x² / (1 + x²) is a tenth at x = Q (f / f₀ − f₀ / f) = ±1/3.
    let half = 1.0 / (6.0 * Q);
    let [from, to] = [-half, half].map(|it| RESONANCE * (it.hypot(1.0) + it));
    let [band] = found.bands(Decibels(10.0))[..] else { panic!() };
    assert!((band.from.at.0 - from).abs() < 2e4 && (band.to.at.0 - to).abs() < 2e4, "{band:?}");
    assert_eq!(band.best.frequency, Hertz(RESONANCE));
    // There, d|Γ| / df = 2 Q / f₀ / (1 + x²)^1.5.
    let slope = 2.0 * Q / RESONANCE / (10.0f64 / 9.0).powf(1.5);
    let spread = 4.0 * found.at(Hertz(to)).unwrap().uncertainty / slope;
    assert!(((band.width().high - band.width().low) / spread - 1.0).abs() < 0.15);

    let [wide] = found.bands(Decibels(0.5))[..] else { panic!() };
    assert!(wide.from.is_end_of_sweep && wide.to.is_end_of_sweep && !band.to.is_end_of_sweep);
    assert_eq!(wide.width().high, f64::INFINITY);
}

#[test]
fn nothing_is_claimed_between_two_sweeps() {
    let mut found = port(Kit::default()).correct(&raw(antenna));
    found.points.retain(|it| (it.frequency.0 - RESONANCE).abs() > 15e6);
    let [below, above] = found.bands(Decibels(10.0))[..] else { panic!() };
    assert!(below.to.is_end_of_sweep && above.from.is_end_of_sweep);
    assert_eq!([RESONANCE, 2.1e9, 2.7e9].map(|at| found.at(Hertz(at))), [None; 3]);
    assert_eq!(found.worst(Hertz(2.37e9), Hertz(2.43e9)), None);
    assert_eq!(found.worst(Hertz(2.42e9), Hertz(2.451e9)).unwrap().frequency, Hertz(2.451e9));
    let between = Hertz(2.301e9);
    assert!((found.at(between).unwrap().value - antenna(between)).norm() < 1e-4);
}

#[test]
fn the_interval_holds_for_kits_as_poor_as_it_assumes() {
    let (mut inside, mut beyond_a_third, mut all) = (0, 0, 0);
    for trial in 0..200 {
        // Evenly spread from -1 to 1, and independent of each other.
        let [a, b, c, d] =
            [2.0, 3.0, 5.0, 7.0].map(|it: f64| 2.0 * (it.sqrt() * f64::from(trial)).fract() - 1.0);
        let load =
            Complex64::from_polar(Decibels(-35.0).amplitude_ratio() * a.abs().sqrt(), TAU * b);
        let read = [
            raw(|at| wave(1.0, 8e-12 * c, at)),
            raw(|at| wave(-1.0, 8e-12 * d, at)),
            raw(|_| load),
        ];
        let port = OnePort::solve(&frequencies(), Kit::default(), read.each_ref()).unwrap();
        for point in port.correct(&raw(antenna)).points {
            let error = (point.value.norm() - antenna(point.frequency).norm()).abs();
            inside += usize::from(error <= point.uncertainty);
            beyond_a_third += usize::from(error > point.uncertainty / 3.0);
            all += 1;
        }
    }
    assert!(
        100 * inside >= 95 * all && 4 * beyond_a_third >= all,
        "{inside} {beyond_a_third} {all}"
    );
}

#[test]
fn standards_that_were_not_connected_as_asked_are_refused() {
    let [open, short, load] = [1.0, -1.0, 0.0].map(|value| raw(|_| value.into()));
    let probe = [1.0, 1.001, 0.999].map(|drift| raw(|at| antenna(at) * drift));
    let solve = |read| OnePort::solve(&frequencies(), Kit::default(), read).unwrap_err();
    assert_eq!(solve(probe.each_ref()), BadStandards::AllAlike);
    assert_eq!(solve([&open, &open, &load]), BadStandards::Alike(Open, Short));
    assert_eq!(solve([&open, &short, &short]), BadStandards::Alike(Short, Load));
    assert_eq!(solve([&open, &load, &short]), BadStandards::MixedUp(Hertz(2.2e9)));
    assert_eq!(solve([&load, &short, &open]), BadStandards::MixedUp(Hertz(2.2e9)));
}

#[test]
fn an_analyzers_calibration_is_believed_only_at_the_cables_end() {
    let believe = |open: Raw| OnePort::corrected(&frequencies(), Kit::default(), &open);
    let port = believe(exactly(|at| wave(0.97, 60e-12, at))).unwrap();
    let point = port.correct(&exactly(antenna)).points[0];
    let size = antenna(point.frequency).norm();
    assert_eq!(point.value, antenna(point.frequency));
    let of_kit = Kit::default().uncertainty(point.frequency, size);
    assert!((point.uncertainty - of_kit.hypot(0.03 * size)).abs() < 1e-12);
    // A short lead that is a whole turn long at the sweep's middle, a lossy one, and the probe.
    assert!(believe(exactly(|at| wave(0.99, 1.0 / RESONANCE, at))).is_none());
    assert!(believe(exactly(|at| wave(0.9, 0.0, at))).is_none());
    assert!(believe(exactly(antenna)).is_none());
}

#[test]
fn noise_is_measured_and_widens_the_interval() {
    let (clean, port) = (raw(antenna), port(Kit::default()));
    let shaken = |by: f64| clean.values.iter().map(|it| it + by).collect::<Vec<_>>();
    let noisy = Raw::mean(&shaken(0.03), &shaken(-0.03));
    assert!((noisy.noise - 0.03).abs() < 1e-12 && port.reads_alike(&noisy, &clean));
    assert!(!port.reads_alike(&clean, &raw(|at| antenna(Hertz(at.0 + 1e6)))));
    let [clean, noisy] = [clean, noisy].map(|it| port.correct(&it).points[100].uncertainty);
    assert!((noisy - clean.hypot(2f64.sqrt() * 0.03 / 0.6)).abs() < 1e-9);
}
