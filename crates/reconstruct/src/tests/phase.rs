//! What the phase tells, against closed forms.

use nalgebra::Vector3;
use quietzone_pattern::sphere::{Circular, Figure, Refusal, Sense};
use quietzone_units::Seconds;

use super::currents::{Currents, Hall};
use super::*;

fn phase(result: &Reconstruction) -> &Phase {
    result.phase.as_ref().unwrap()
}

/// Asserts that the interval holds `truth`, and is no wider than `widest` either way.
#[track_caller]
fn holds([value, margin]: [f64; 2], truth: f64, widest: f64) {
    assert!((value - truth).abs() <= margin && margin <= widest, "{value} ± {margin} for {truth}");
}

fn centre(result: &Reconstruction) -> [[f64; 2]; 2] {
    phase(result).cuts[0].centre.unwrap().map(|it| [it.value.0, it.margin.0])
}

fn delay(result: &Reconstruction) -> ([f64; 2], DelayOf) {
    let GroupDelay { delay: Figure { value, margin }, of, .. } = phase(result).group_delay.unwrap();
    ([value, margin].map(|it| it.0 * 1e9), of)
}

fn with_other_sign(mut line: Line) -> Line {
    line.stops.iter_mut().flat_map(|it| it.phase.iter_mut().flatten()).for_each(|it| it.0 = -it.0);
    line
}

#[test]
fn a_dipole_has_its_phase_centre_where_it_stands_and_a_flat_phase_about_it() {
    let dipole = Currents::panel(2.45, [1, 1], false).moved(0.17, -0.03);
    for (hall, widest) in [(Hall::bare(2.45, 0.5), 3.0), (Hall::anechoic(2.45, 2.5), 8.0)] {
        let result = hall.cut(&dipole, None, hall.range());
        holds(centre(&result)[0], 170.0, widest);
        holds(centre(&result)[1], 30.0, widest);
        let cut = &phase(&result).cuts[0];
        for (at, angle) in cut.angles.iter().enumerate() {
            let (sin, cos) = angle.0.to_radians().sin_cos();
            let truth = 360.0 * 2.45 / LIGHT * (0.17 * cos + 0.03 * sin);
            let off = Degrees(cut.about_axis[at].0 - truth).wrapped().0;
            assert!(off.abs().max(cut.phases[at].0.abs()) < 3.0, "{off} at {angle}");
        }
    }
}

/// An aperture lit as `exp(−x² / w² − j k x² / 2L)` sends a Gaussian beam, whose waist lies
/// `L / (1 + (2L / k w²)²)` behind it.
#[test]
fn a_flared_horn_has_its_phase_centre_at_the_waist_of_its_beam() {
    let (width, length, ahead) = (0.06, 0.3, 0.1);
    let mut horn = Currents::panel(10.0, [25, 1], true);
    for (place, _, strength) in &mut horn.dipoles {
        let lag = TAU * 10.0 / LIGHT / (2.0 * length);
        *strength *= (-place.y.powi(2) * Complex64::new(1.0 / (width * width), lag)).exp();
    }
    // In one sheet, the currents have no depth of their own.
    horn.dipoles.retain(|it| it.0.x > 0.0);
    horn.dipoles.iter_mut().for_each(|it| it.0.x = ahead);
    let hall = Hall { span: 1.0, points: 61, ..Hall::anechoic(10.0, 2.5) }.in_steps(1.5);
    let hall = Hall {
        angles: hall.angles.iter().copied().filter(|it| it.abs() <= 75.0).collect(),
        ..hall
    };
    let waist = length / (1.0 + (2.0 * length / (TAU * 10.0 / LIGHT * width * width)).powi(2));
    let range = Range { aut_ahead: Some(Millimetres(1e3 * ahead)), ..hall.range() };
    let [value, margin] = centre(&hall.cut(&horn, None, range))[0];
    // The closed form is paraxial, which is good to 2 % of the depth for this beam.
    holds([value, margin + 0.02e3 * waist], 1e3 * (ahead - waist), 10.0);
}

#[test]
fn with_no_distance_the_interval_reaches_a_centre_that_the_range_has_moved() {
    let (hall, patch) = (Hall::bare(5.8, 0.8), Currents::panel(5.8, [1, 1], true).moved(0.2, 0.0));
    let [told, untold] =
        [hall.range(), Range::default()].map(|it| centre(&hall.cut(&patch, None, it))[0]);
    assert!(untold[0] - told[0] > 5.0 && told[1] < 4.0, "{told:?} {untold:?}");
    holds(untold, told[0], 35.0);
}

/// A dipole behind 3 ns of line and a resonance of `Q = 6`, whose delay is `2 Q / ω`.
fn fed_dipole() -> (Currents, f64) {
    let feed = |at: f64| {
        Complex64::cis(-TAU * at * 3.0) / Complex64::new(1.0, 6.0 * (at / 5.8 - 5.8 / at))
    };
    (Currents::panel(5.8, [1, 1], false).moved(0.15, 0.0).fed(feed), 3.0 + 12.0 / (TAU * 5.8))
}

#[test]
fn a_group_delay_says_what_it_is_of_and_only_the_whole_paths_has_the_cables() {
    let (hall, (aut, own)) = (Hall::bare(5.8, 0.8), fed_dipole());
    let horn = hall.horn().moved(0.05, 0.0).fed(|at| Complex64::cis(-TAU * at * 0.8));
    let stated = Range { reference_ahead: Some(Millimetres(50.0)), ..hall.range() };
    let (found, of) = delay(&hall.cut(&aut, Some(&horn), stated));
    assert_eq!(of, DelayOf::AgainstReference);
    holds(found, own - 0.8, 0.3);

    let (found, of) = delay(&hall.cut(&aut, None, hall.range()));
    assert_eq!(of, DelayOf::WholePath);
    holds(found, own + CABLE + hall.distance / LIGHT, 0.3);

    let lines = [hall.line(&aut, [0.0; 2])];
    let frequencies = lines[0].frequencies.clone();
    let lag = frequencies.iter().map(|it| Degrees(-360.0 * it.0 * 1e-9 * CABLE).wrapped());
    let stop = Stop {
        angle: Degrees(0.0),
        power: vec![Dbm(0.0); frequencies.len()],
        phase: Some(lag.collect()),
    };
    let line = Line { frequencies, stops: vec![stop], ..Line::default() };
    let through = Through { line, attenuation: Decibels(0.0), uncertainty: None };
    let friis = Some(Friis { through: &through, probe: Probe::default() });
    let wanted = [Wanted { frequency: Hertz(5.8e9), friis, ..Wanted::default() }];
    let options = Options { range: hall.range(), ..EXACT };
    let (found, of) =
        delay(&reconstruct_each(&lines, &[], &wanted, &options).next().unwrap().unwrap());
    assert_eq!(of, DelayOf::WithProbe);
    holds(found, own, 0.3);
}

/// A Butterworth band-pass of the second order delays by `√2 (1 + x²) / (π B (1 + x⁴))`, where `x` is the
/// offset over half of its width `B`.
#[test]
fn a_filters_group_delay_follows_its_closed_form_over_frequency() {
    let (hall, width) = (Hall { points: 121, ..Hall::bare(5.8, 0.8) }, 0.16);
    let detuned = move |at: f64| 2.0 * (at - 5.8) / width;
    let filter =
        move |at: f64| Complex64::new(1.0 - detuned(at).powi(2), 2f64.sqrt() * detuned(at)).inv();
    let horn = hall.horn();
    let lines = [&horn.clone().fed(filter), &horn].map(|it| [hall.line(it, [0.0; 2])]);
    let known = [5.72, 5.76, 5.8, 5.85, 5.92].map(|at| (at, Known::from(horn.truth(at))));
    let wanted = known.each_ref().map(|it| Wanted {
        frequency: Hertz(it.0 * 1e9),
        known: Some(&it.1),
        ..Wanted::default()
    });
    let on_axis = Some(Millimetres(0.0));
    let range = Range { aut_ahead: on_axis, reference_ahead: on_axis, ..hall.range() };
    let options = Options { range, ..EXACT };
    for (result, (at, _)) in reconstruct_each(&lines[0], &lines[1], &wanted, &options).zip(&known) {
        let x = detuned(*at).powi(2);
        let truth = 2f64.sqrt() * (1.0 + x) / (TAU / 2.0 * width * (1.0 + x * x));
        let ([value, margin], _) = delay(&result.unwrap());
        holds([value, margin], truth, 1.0);
        assert!((value - truth).abs() < 0.15, "{value} for {truth}");
    }
}

#[test]
fn a_stated_delay_picks_among_those_that_read_alike() {
    let hall = Hall::bare(5.8, 0.8);
    let aut = hall.horn().fed(|at| Complex64::cis(-TAU * at * 51.0));
    let with = |aut_delay| {
        delay(&hall.cut(&aut, Some(&hall.horn()), Range { aut_delay, ..hall.range() })).0
    };
    holds(with(None), 51.0 - 75.0, 0.6);
    holds(with(Some(Seconds(45e-9))), 51.0, 0.6);
}

/// Two crossed dipoles in quadrature, right-handed along the boresight. In the turntable's plane the
/// upright one sends 1 and the level one `level cos φ`.
fn turnstile(level: f64) -> Currents {
    let mut antenna = Currents::panel(2.45, [1, 1], false);
    let (place, _, strength) = antenna.dipoles[0];
    // Sent along x, a right-handed field turns from y to z, so y leads.
    antenna.dipoles.push((place, Vector3::y(), strength * Complex64::I * level));
    antenna.moved(0.04, 0.0)
}

fn both_polarisations(hall: &Hall, aut: &Currents, change: fn(Line) -> Line) -> Reconstruction {
    let lines = [0.0, 90.0].map(|it| change(hall.line(aut, [0.0, it])));
    let (reference, known) =
        ([change(hall.line(&hall.horn(), [0.0; 2]))], hall.horn().truth(2.45).into());
    let reference = Some(Reference { lines: &reference, known: &known });
    reconstruct(&lines, reference, Hertz(2.45e9), &Options { range: hall.range(), ..EXACT })
        .unwrap()
}

#[test]
fn a_turnstile_has_the_axial_ratio_and_the_hands_of_its_closed_form() {
    let as_written: fn(Line) -> Line = |it| it;
    let cases = [
        (Hall::bare(2.45, 0.6), as_written, PhaseSign::Measured),
        (Hall::bare(2.45, 0.6), with_other_sign, PhaseSign::Measured),
        (Hall::anechoic(2.45, 2.5), as_written, PhaseSign::Assumed),
    ];
    for (hall, change, sign) in cases {
        let result = both_polarisations(&hall, &turnstile(0.8), change);
        assert_eq!(phase(&result).sign, sign);
        let SphereResult { sphere, circular, figures, .. } = result.sphere.unwrap();
        let Circular { axial_ratios, hands, .. } = &circular.unwrap()[0];
        let (hands, mut held) = (hands.as_ref().unwrap(), 0);
        for (at, angle) in sphere.angles.iter().enumerate() {
            let level = 0.8 * angle.0.to_radians().cos();
            let truth = (-20.0 * level.abs().log10()).min(Circular::LINEAR.0);
            let [found, low, high] = axial_ratios[at].map(|it| it.0);
            held += usize::from((low..=high).contains(&truth));
            assert!(
                level.abs() < 0.4 || (found - truth).abs() < 0.35,
                "{found} for {truth} at {angle}"
            );
            for (cut, amplitude) in hands.iter().zip([1.0 + level, 1.0 - level]) {
                let truth = Decibels::from_power_ratio(0.75 * amplitude * amplitude);
                let [low, high] = sphere.interval(cut, at);
                held += usize::from((low..=high).contains(&truth));
                assert!(
                    amplitude < 1.0 || (cut.gains[at].0 - truth.0).abs() < 0.2,
                    "{truth} at {angle}"
                );
            }
        }
        assert!(held as f64 >= 0.95 * 3.0 * sphere.angles.len() as f64, "{held}");
        // It is as strong ahead as behind, where it has the other hand.
        let is_ahead = figures.peak_direction.unwrap().angle.0.abs() < 90.0;
        assert!(
            sign == PhaseSign::Assumed
                || figures.sense == Ok(if is_ahead { Sense::Right } else { Sense::Left })
        );
    }
}

#[test]
fn nothing_that_rests_on_an_unsure_sign_is_given() {
    // One echo from ahead, stronger than the direct path, reads the same backwards.
    let lab = Lab { echoes: vec![(9.0, 0.0, 1.0)], quality: 0.0, ..Lab::new(true) };
    let lines = [(0.0, 0.0), (90.0, -90.0)].map(|(polarisation, lag)| {
        let mut line = lab.aut().remove(0);
        line.pose.polarisation = Some(Degrees(polarisation));
        line.stops
            .iter_mut()
            .flat_map(|it| it.phase.iter_mut().flatten())
            .for_each(|it| it.0 += lag);
        line
    });
    let result = reconstruct(&lines, None, FREQUENCY, &EXACT).unwrap();
    assert_eq!(
        *phase(&result),
        Phase { sign: PhaseSign::Unsure, cuts: Vec::new(), group_delay: None }
    );
    let SphereResult { circular, figures, .. } = result.sphere.unwrap();
    assert_eq!(circular.unwrap()[0].hands, Err(Refusal::UnsureSign));
    assert!(
        figures.sense == Err(Refusal::UnsureSign) && figures.axial_ratio.unwrap().value.0 < 0.5
    );
}

#[test]
fn power_alone_tells_nothing_of_phase() {
    assert!(Lab::new(false).with_reference().phase.is_none());
}
