//! Antennas whose gain changes quickly with frequency, and rooms that are few wavelengths long.

use super::currents::{Currents, Hall, holds_peak};
use super::*;

type Feed = fn(f64) -> Complex64;

fn detuned(frequency: f64, at: f64, width: f64) -> Complex64 {
    Complex64::new(0.0, 2.0 * (frequency - at) / width)
}

const FEEDS: [(&str, Feed); 4] = [
    ("a dip of 3 dB", |it| (0.7 + detuned(it, 2.452, 0.04)) / (1.0 + detuned(it, 2.452, 0.04))),
    ("a notch", |it| (0.15 + detuned(it, 2.448, 0.03)) / (1.0 + detuned(it, 2.448, 0.03))),
    ("a filter", |it| {
        let s = detuned(it, 2.44, 0.1);
        ((1.0 + s) * (1.0 + s + s * s)).inv()
    }),
    ("a pigtail", |it| 0.85 / (1.0 - Complex64::from_polar(0.15, -TAU * (it - 2.45) * 7.5))),
];

fn own_range(hall: &Hall) -> Range {
    let on_axis = Some(Millimetres(0.0));
    Range { reference_ahead: on_axis, aut_ahead: on_axis, ..hall.range() }
}

#[test]
fn an_antennas_own_response_is_gain_and_not_echo() {
    for (has_phase, within) in [(true, 0.3), (false, 0.7)] {
        let hall = Hall { has_phase, points: 81, ..Hall::bare(2.45, 0.5) };
        for (name, feed) in FEEDS {
            let aut = Currents::panel(2.45, [3, 2], true).fed(feed);
            let (result, truth) =
                (hall.cut(&aut, Some(&hall.horn()), own_range(&hall)), aut.truth(2.45));
            let off = result.metrics.peak_gain.0 - truth.highest().0;
            assert!(holds_peak(&result, &truth), "{name}, {has_phase}: {off}");
            // From power alone, this pigtail hides under the side wall's echo, which comes as late.
            if !has_phase && name == "a pigtail" {
                assert_eq!(result.verdict(), Verdict::Doubtful);
            } else {
                assert!(
                    off.abs() < within && codes(&result).contains(&"own-response"),
                    "{name}, {has_phase}: {off}"
                );
            }
        }
        let smooth =
            hall.cut(&Currents::panel(2.45, [3, 2], true), Some(&hall.horn()), own_range(&hall));
        assert!(!codes(&smooth).contains(&"own-response"));
    }
}

#[test]
fn the_references_own_ripple_is_its_gain_too() {
    let hall = Hall::bare(2.45, 0.5);
    let (aut, horn) = (Currents::panel(2.45, [3, 2], true), hall.horn().fed(FEEDS[3].1));
    let result = hall.cut(&aut, Some(&horn), hall.range());
    assert!(
        (result.metrics.peak_gain.0 - aut.truth(2.45).highest().0).abs() < 0.3,
        "{:?}",
        result.metrics
    );
}

#[test]
fn a_filtered_gnss_antenna_has_the_gain_of_its_pass_band() {
    // Five poles over 40 MHz, which leave only noise in most of the sweep.
    let filter = |frequency: f64| {
        let pole = |n: u8| Complex64::cis(TAU * f64::from(2 * n + 6) / 20.0);
        (0..5).map(|n| -pole(n) / (detuned(frequency, 1.58, 0.04) - pole(n))).product()
    };
    let hall = Hall { points: 101, ..Hall::bare(1.575, 0.4) };
    let aut = Currents::panel(1.575, [1, 1], true).fed(filter);
    let (result, truth) = (hall.cut(&aut, Some(&hall.horn()), hall.range()), aut.truth(1.575));
    assert!(
        (result.metrics.peak_gain.0 - truth.highest().0).abs() < 0.7,
        "{:?} {:?}",
        result.metrics,
        result.reasons
    );
    assert_right(&result, &truth, -24.0);
}

#[test]
fn with_no_room_a_resonant_antenna_keeps_its_gain() {
    // Two coupled resonances, as a stacked patch has.
    let stacked =
        |it: f64| ((1.0 + detuned(it, 2.42, 0.09)) * (1.0 + detuned(it, 2.5, 0.14))).inv();
    for has_phase in [true, false] {
        let hall = Hall { reflections: [0.0; 2], has_phase, ..Hall::bare(2.45, 0.6) };
        let aut = Currents::panel(2.45, [1, 1], true).fed(stacked);
        let result = hall.cut(&aut, Some(&hall.horn()), own_range(&hall));
        let off = result.metrics.peak_gain.0 - aut.truth(2.45).highest().0;
        assert!(off.abs() < 0.15, "{has_phase}: {off}");
    }
}

#[test]
fn a_pattern_that_turns_round_within_the_sweep_is_taken_from_where_it_does_not() {
    // A director that resonates 7 % above the wanted frequency, and beyond that is a reflector.
    let hall = Hall { points: 81, ..Hall::bare(2.45, 0.5) };
    let fed = Currents::panel(2.45, [1, 1], true);
    let resonance = |it: f64| Complex64::new(0.0, -1.2) / (1.0 + detuned(it, 2.62, 0.08));
    let director = Currents::panel(2.45, [1, 1], false).moved(0.05, 0.0).fed(resonance);
    let mut line = hall.line(&fed, [0.0; 2]);
    for (stop, more) in line.stops.iter_mut().zip(&hall.line(&director, [0.0; 2]).stops) {
        let fields: Vec<_> = (0..81).map(|at| stop.field(at) + more.field(at)).collect();
        stop.power = fields.iter().map(|it| Dbm::from_milliwatts(it.norm_sqr())).collect();
        stop.phase = Some(fields.iter().map(|it| Degrees(it.arg().to_degrees())).collect());
    }
    let field = |angle: f64| fed.far(2.45, [0.0; 2], angle) + director.far(2.45, [0.0; 2], angle);
    let gain = |angle: f64| (Degrees(angle), Decibels::from_power_ratio(field(angle).norm_sqr()));
    let truth = Pattern::new((-180..180).map(f64::from).map(gain)).unwrap();
    let result =
        reconstruct(&[line], None, Hertz(2.45e9), &Options { range: hall.range(), ..EXACT });
    assert_right(&result.unwrap(), &truth, -38.0);
}

#[test]
fn at_433_mhz_the_reference_takes_most_of_the_room_out() {
    let hall = Hall { distance: 3.0, reflections: [0.4, 0.1], ..Hall::bare(0.433, 0.1) };
    let aut = Currents::panel(0.433, [1, 1], true).fed(|it| (1.0 + detuned(it, 0.435, 0.03)).inv());
    let (reference, truth) = (Currents::panel(0.433, [2, 1], true), aut.truth(0.433));
    let result = hall.cut(&aut, Some(&reference), hall.range());
    let most = result.uncorrected.error_against(&truth).0 - 10.0;
    assert_right(&result, &truth, most);
    let divided = hall.by(Method::Divided, &aut, Some(&reference), hall.range());
    assert_eq!(divided.method, Method::Divided);
    assert_right(&divided, &truth, most);
}

#[test]
fn where_no_correction_can_be_shown_to_help_the_cut_is_left_as_it_was() {
    let hall = Hall { has_phase: false, reflections: [0.2, 0.2], ..Hall::bare(0.433, 0.02) };
    let aut = Currents::panel(0.433, [1, 1], true).fed(|it| (1.0 + detuned(it, 0.433, 0.01)).inv());
    let result = hall.cut(&aut, None, Range::FAR);
    assert_eq!((result.method, result.verdict()), (Method::Uncorrected, Verdict::Doubtful));
    assert!(result.pattern.error_against(&result.uncorrected).0 < -100.0);
    assert!(result.reasons[0].message.contains("Sweep a span of"), "{:?}", result.reasons);
}

#[test]
fn the_floors_echo_is_not_kept_along_with_a_resonance() {
    // So broad a beam hears far more of the floor than the reference does, which moves it by 0.6 dB.
    let mut all = Vec::new();
    for distance in [2.0, 2.2, 2.4, 2.6, 2.8, 3.0] {
        let hall = Hall { distance, reflections: [0.2, 0.3], points: 81, ..Hall::bare(2.45, 0.5) };
        for (_, feed) in &FEEDS[..3] {
            let aut = Currents::panel(2.45, [2, 1], true).fed(*feed);
            let (result, truth) =
                (hall.cut(&aut, Some(&hall.horn()), hall.range()), aut.truth(2.45));
            let off = result.metrics.peak_gain.0 - truth.highest().0;
            let is_held = holds_peak(&result, &truth);
            assert!(is_held || result.verdict() != Verdict::Good, "{distance} m: {off}");
            let advice = result.reasons.iter().find(|it| it.code == Code::HighError);
            assert!(advice.is_none_or(|it| !it.message.contains("noisy")), "{advice:?}");
            all.push((off.abs(), is_held));
        }
    }
    assert!(all.iter().map(|it| it.0).sum::<f64>() < 0.35 * all.len() as f64, "{all:?}");
    assert!(all.iter().filter(|it| !it.1).count() <= 2, "{all:?}");
}

#[test]
fn a_filtered_dipole_is_not_condemned_for_standing_still() {
    let aut = Currents::panel(2.45, [1, 1], false).fed(|it| {
        let s = detuned(it, 2.45, 0.15);
        0.9 / (1.0 + s + s * s / 2.0)
    });
    for distance in (0..6).map(|it| 2.0 + 0.08 * f64::from(it)) {
        let hall = Hall { distance, points: 81, ..Hall::bare(2.45, 0.5) };
        let reasons = hall.cut(&aut, Some(&hall.horn()), hall.range()).reasons;
        let condemns = |it: &Reason| it.code.is_of_rig() && it.verdict == Verdict::Unusable;
        assert!(!reasons.iter().any(condemns), "{distance} m: {reasons:?}");
    }
}

#[test]
fn an_end_fire_antenna_at_433_mhz_is_right_at_three_wavelengths() {
    let hall = Hall { reflections: [0.0; 2], distance: 2.0, ..Hall::bare(0.433, 0.1) };
    let dipole = Currents::panel(0.433, [1, 1], false);
    for sizes in [[0.7, 0.4, 0.2], [0.2, 0.4, 0.7], [0.35, 0.7, 0.35]] {
        let element = |(ahead, size): (f64, f64)| {
            let (place, moment, own) = dipole.clone().moved(ahead, 0.0).dipoles[0];
            (place, moment, own * Complex64::from_polar(size, -TAU * 0.433 / LIGHT * ahead))
        };
        let dipoles = [-0.15, 0.0, 0.15].into_iter().zip(sizes).map(element).collect();
        let aut = Currents { dipoles, ..dipole.clone() };
        assert_right(&hall.cut(&aut, Some(&dipole), hall.range()), &aut.truth(0.433), -38.0);
    }
}
