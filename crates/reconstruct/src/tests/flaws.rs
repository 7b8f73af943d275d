//! A rig that is broken gives the right pattern, or names the true cause first.

use super::*;

/// One reading, with where it was taken.
struct Place {
    angle: f64,
    /// From the middle of the sweep, in gigahertz.
    offset: f64,
    is_aut: bool,
}

/// The horn's peak, in root milliwatts.
const PEAK: f64 = 4.08 * 3.162e-3;

fn spoilt(
    mut lines: Vec<Line>,
    is_aut: bool,
    flaw: &mut impl FnMut(Complex64, Place) -> Complex64,
) -> Vec<Line> {
    for Line { frequencies, stops, .. } in &mut lines {
        for stop in stops {
            for (at, frequency) in frequencies.iter().enumerate() {
                let field = flaw(
                    stop.field(at),
                    Place {
                        angle: stop.angle.0,
                        offset: 1e-9 * (frequency.0 - FREQUENCY.0),
                        is_aut,
                    },
                );
                stop.power[at] = Dbm::from_milliwatts(field.norm_sqr());
                stop.phase.iter_mut().for_each(|it| it[at] = Degrees(field.arg().to_degrees()));
            }
        }
    }
    lines
}

fn against(aut: &[Line], reference: &[Line], known: Known, options: &Options) -> Reconstruction {
    reconstruct(aut, Some(Reference { lines: reference, known: &known }), FREQUENCY, options)
        .unwrap()
}

/// Both antennas through an instrument with a `flaw`.
fn through(lab: &Lab, mut flaw: impl FnMut(Complex64, Place) -> Complex64) -> Reconstruction {
    let (reference, aut) =
        (spoilt(lab.lines(horn, 0.0), false, &mut flaw), spoilt(lab.aut(), true, &mut flaw));
    against(&aut, &reference, truth(horn).into(), &EXACT)
}

/// A turn that truly stood at `stood` of each angle that it gives.
fn turned(lab: &Lab, shape: Shape, stood: fn(f64) -> f64) -> Vec<Line> {
    let mut lines = Lab { angles: lab.angles.iter().map(|&it| stood(it)).collect(), ..lab.clone() }
        .lines(shape, 1.0);
    lines[0]
        .stops
        .iter_mut()
        .zip(&lab.angles)
        .for_each(|(stop, &angle)| stop.angle = Degrees(angle));
    lines
}

fn lab(has_phase: bool) -> Lab {
    let echoes = vec![(5.0, 55.0, -15.0), (11.0, 180.0, -14.0), (17.5, -80.0, -18.0)];
    Lab { echoes, ..Lab::new(has_phase) }.sweep(600e6, 81)
}

#[track_caller]
fn assert_first(result: &Reconstruction, code: &str, verdict: Verdict) {
    assert_eq!(
        (codes(result).first().copied(), result.verdict()),
        (Some(code), verdict),
        "{:?}",
        result.reasons
    );
}

/// It is as right as with no flaw, and says what was taken out.
#[track_caller]
fn assert_cleaned(result: &Reconstruction, code: &str, most: f64) {
    assert_close(result, most);
    assert_first(result, code, Verdict::Good);
}

#[test]
fn leakage_is_taken_out_even_when_it_outshines_the_antenna() {
    for leakage in [0.2, 1.0, 6.0] {
        let lab = Lab { leakage, ..lab(true) };
        assert_cleaned(&lab.with_reference(), "leakage", -45.0);
        assert_cleaned(&lab.alone(), "leakage", -45.0);
    }
}

#[test]
fn from_power_alone_leakage_is_named_and_the_interval_holds() {
    // It leads the direct path by 6 ns, and cannot be told from an echo that lags by as much.
    let echoes = vec![(13.0, 55.0, -15.0), (17.5, 180.0, -14.0)];
    let result = Lab { leakage: 0.4, echoes, ..lab(false) }.with_reference();
    assert_eq!(codes(&result)[0], "leakage", "{:?}", result.reasons);
    assert_close(&result, -34.0);
}

#[test]
fn a_table_that_stands_still_is_no_omni() {
    for has_phase in [true, false] {
        let lab = lab(has_phase);
        let [reference, aut] = [horn, patch].map(|it| turned(&lab, it, |_| 0.0));
        assert_first(
            &against(&aut, &reference, truth(horn).into(), &EXACT),
            "table-still",
            Verdict::Unusable,
        );
        assert_first(
            &reconstruct(&aut, None, FREQUENCY, &EXACT).unwrap(),
            "table-still",
            Verdict::Doubtful,
        );
    }
}

#[test]
fn nor_is_a_wide_beam_that_stood_still_after_the_reference_had_turned() {
    let aut = turned(&lab(true), patch, |_| 0.0);
    let result = against(&aut, &lab(true).lines(horn, 0.0), truth(horn).into(), &EXACT);
    assert_first(&result, "table-still", Verdict::Unusable);
}

#[test]
fn an_antenna_that_is_off_its_cable_is_no_omni() {
    let lab = Lab { leakage: 0.02, ..lab(true) };
    let result =
        against(&lab.lines(|_| 0.0, 1.0), &lab.lines(horn, 0.0), truth(horn).into(), &EXACT);
    assert_first(&result, "not-connected", Verdict::Unusable);
}

#[test]
fn a_true_omni_and_a_clean_chamber_stay_good() {
    let round: Shape = |_| 1.28;
    for echoes in [lab(true).echoes, Vec::new()] {
        let lab = Lab { echoes, ..lab(true) };
        let result =
            against(&lab.lines(round, 1.0), &lab.lines(horn, 0.0), truth(horn).into(), &EXACT);
        assert_right(&result, &truth(round), -40.0);
        assert_eq!(codes(&result), [""; 0]);
    }
}

#[test]
fn a_table_that_slips_or_has_another_scale_is_named() {
    type Stood = fn(f64) -> f64;
    let cases: [(Stood, &str); 4] = [
        (|it| if it > 40.0 { it - 7.0 } else { it }, "table-slipped"),
        (|it| it / 2.0, "turn-open"),
        (|it| it * 0.97, "turn-open"),
        (|it| it * 2.0, "turn-repeats"),
    ];
    for (at, (stood, code)) in cases.into_iter().enumerate() {
        let result =
            reconstruct(&turned(&lab(true), patch, stood), None, FREQUENCY, &EXACT).unwrap();
        assert_eq!(codes(&result)[0], code, "{at}: {:?}", result.reasons);
        assert_ne!(result.verdict(), Verdict::Good, "{at}");
    }
}

#[test]
fn spikes_dead_sweeps_and_lost_readings_are_left_out() {
    type Flaw = fn(Complex64, Place) -> Complex64;
    let flaws: [Flaw; 5] = [
        |field, at| {
            if (50.0..=55.0).contains(&at.angle) && at.offset.abs() < 1e-3 {
                Complex64::from_polar(3.0 * PEAK, at.angle)
            } else {
                field
            }
        },
        |field, at| if at.is_aut && at.angle == 30.0 { Complex64::ONE } else { field },
        |field, at| if at.angle == 15.0 { 1e-4 * field } else { field },
        |field, at| if at.angle == -20.0 && at.offset.abs() < 1e-3 { 30.0 * field } else { field },
        |field, at| {
            if at.angle == 10.0 && at.offset.abs() < 0.02 { f64::NAN * field } else { field }
        },
    ];
    for flaw in flaws {
        assert_cleaned(&through(&lab(true), flaw), "bad-readings", -48.0);
        let result = through(&lab(false), flaw);
        assert_close(&result, -35.0);
        assert!(codes(&result).contains(&"bad-readings"), "{:?}", result.reasons);
    }
}

#[test]
fn disturbed_frequencies_are_left_out() {
    for band in [0.095..0.1, -0.06..0.02] {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let result = through(&lab(true), |field, at| {
            let noise =
                Complex64::from_polar(PEAK * random.random::<f64>(), TAU * random.random::<f64>());
            if band.contains(&at.offset) { field + noise } else { field }
        });
        assert_cleaned(&result, "interference", -42.0);
    }
}

#[test]
fn a_step_in_level_in_mid_turn_is_named_and_the_interval_holds() {
    let result =
        through(
            &lab(true),
            |field, at| if at.is_aut && at.angle > 42.0 { 0.8 * field } else { field },
        );
    assert_eq!(codes(&result)[0], "level-step", "{:?}", result.reasons);
    assert_close(&result, -15.0);
    assert!((result.metrics.beamwidth.unwrap().0 - 131.0).abs() < 1.5, "{:?}", result.metrics);
}

#[test]
fn a_response_that_all_angles_share_does_no_harm() {
    let step = |field, at: Place| {
        if at.offset > 0.05 { field * Complex64::from_polar(1.122, 0.17) } else { field }
    };
    assert_cleaned(&through(&lab(true), step), "band-step", -50.0);
    // A gate that was applied before leaves the ends of the sweep low.
    let gated = through(&Lab { echoes: Vec::new(), ..lab(true) }, |field, at| {
        field * (1.0 - 0.5 * (-(0.3 - at.offset.abs()) / 0.03).exp())
    });
    assert_close(&gated, -45.0);
    assert_eq!(gated.verdict(), Verdict::Good, "{:?}", gated.reasons);
}

#[test]
fn phase_with_the_other_sign_gives_the_same_pattern() {
    assert_cleaned(&through(&lab(true), |field, _| field.conj()), "phase-sign", -50.0);
    let aut = spoilt(lab(true).aut(), true, &mut |field, _| field.conj());
    assert_cleaned(&reconstruct(&aut, None, FREQUENCY, &EXACT).unwrap(), "phase-sign", -50.0);
}

#[test]
fn a_sector_that_misses_the_references_peak_gives_no_gain_to_trust() {
    let lab = Lab { angles: (6..=30).map(|at| f64::from(5 * at)).collect(), ..lab(true) };
    let result = lab.by(Method::Auto, Some(Known::Gain(truth(horn).highest()))).unwrap();
    assert_first(&result, "reference-peak-unseen", Verdict::Unusable);
}

#[test]
fn an_impossible_gain_and_one_scan_given_twice_are_named() {
    let crossed = through(&lab(true), |field, at| if at.is_aut { field } else { 0.1 * field });
    assert_first(&crossed, "gain-impossible", Verdict::Doubtful);
    let scan = lab(true).lines(horn, 0.0);
    assert_first(
        &against(&scan, &scan, truth(horn).into(), &EXACT),
        "same-antenna",
        Verdict::Doubtful,
    );
}

#[test]
fn a_reused_reference_at_another_delay_is_named() {
    let (lab, reused) = (lab(true), Options { is_reference_reused: true, ..EXACT });
    let with_more_air = |metres: f64, options| {
        let mut later = |field, at: Place| {
            field
                * Complex64::from_polar(RANGE / (RANGE + metres), -TAU * at.offset * metres / LIGHT)
        };
        against(
            &spoilt(lab.lines(patch, 1.0), true, &mut later),
            &lab.lines(horn, 0.0),
            truth(horn).into(),
            options,
        )
    };
    assert_first(&with_more_air(1.2, &reused), "range-changed", Verdict::Doubtful);
    assert_eq!(with_more_air(0.0, &reused).verdict(), Verdict::Good);
}

#[test]
fn a_beam_that_falls_between_the_steps_is_named() {
    let pencil: Shape = |angle| 0.1 + 5.6 * (-0.0385 * (angle - 5.0).powi(2)).exp();
    let lab = Lab { angles: (-18..18).map(|at| f64::from(10 * at)).collect(), ..lab(true) };
    assert_first(
        &reconstruct(&lab.lines(pencil, 1.0), None, FREQUENCY, &EXACT).unwrap(),
        "coarse-grid",
        Verdict::Doubtful,
    );
}

#[test]
fn a_sweep_so_coarse_that_an_echo_may_fold_unseen_is_named() {
    let lab = Lab {
        echoes: vec![(8.0, 40.0, -9.0), (14.0, -70.0, -12.0), (40.0, 120.0, -14.0)],
        ..lab(true)
    };
    assert_first(&lab.clone().sweep(500e6, 21).alone(), "sweep-coarse", Verdict::Doubtful);
    assert_cleaned(&lab.sweep(500e6, 81).alone(), "relative", -50.0);
}

#[test]
fn a_wider_span_is_never_the_worse_for_an_echo_that_it_begins_to_resolve() {
    let lab = Lab { echoes: vec![(2.5, 20.0, -26.0), (11.0, 180.0, -20.0)], ..lab(true) };
    for span in [330e6, 500e6, 730e6] {
        assert_cleaned(&lab.clone().sweep(span, 81).alone(), "relative", -35.0);
    }
}

/// Somebody who walks past during ten stops of the antenna under test.
struct Walker {
    from: f64,
    /// Of the echo against the horn's peak, and where it first comes from.
    size: f64,
    direction: f64,
    /// Its delay grows by this for each square stop from the nearest.
    bend: f64,
}

impl Walker {
    fn echo(&self, shape: Shape, at: &Place) -> Complex64 {
        let steps = (at.angle - self.from) / 5.0;
        let delay = CABLE + RANGE / LIGHT + 3.0 + self.bend * (steps - 5.0).powi(2);
        let size = self.size
            * PEAK
            * shape(at.angle - self.direction + 3.0 * steps)
            * f64::from(at.is_aut && (0.0..10.0).contains(&steps));
        Complex64::from_polar(size, -TAU * (5.0 + at.offset) * delay)
    }
}

#[test]
fn somebody_who_walks_past_is_no_slip_of_the_table() {
    for from in [-150.0, -40.0, 20.0, 75.0] {
        let result = through(&lab(true), |field, at| {
            field + Walker { from, size: 0.04, direction: 50.0, bend: 0.02 }.echo(patch, &at)
        });
        assert_close(&result, -40.0);
        assert!(
            result.reasons.iter().all(|it| !it.code.is_of_rig()),
            "{from}: {:?}",
            result.reasons
        );
    }
}

#[test]
fn the_ripple_of_a_mismatched_port_is_not_the_antennas_own() {
    for (has_phase, most) in [(true, -48.0), (false, -38.0)] {
        let result = through(&lab(has_phase), |field, at| {
            field
                / (1.0
                    - Complex64::from_polar(0.08 * f64::from(at.is_aut), -TAU * at.offset * 22.0))
        });
        assert_close(&result, most);
    }
}

#[test]
fn from_power_alone_a_strong_echo_that_changed_after_the_reference_is_not_good() {
    let with = |direction, level| Lab {
        echoes: vec![(9.0, 40.0, -12.0), (22.0, direction, level)],
        ..lab(false)
    };
    let beam: Shape = |it| 2.8 * (0.1 + 0.9 * (2.5 * (it.to_radians().cos() - 1.0)).exp());
    let reference = with(170.0, -16.0).lines(horn, 0.0);
    let verdict =
        |lab: Lab| against(&lab.lines(beam, 0.0), &reference, truth(horn).into(), &EXACT).verdict();
    assert_eq!(verdict(with(170.0, -16.0)), Verdict::Good);
    assert!(
        verdict(with(170.0, -12.0)) > Verdict::Good && verdict(with(-120.0, -16.0)) > Verdict::Good
    );
}

#[test]
fn a_jump_that_looks_like_a_large_slip_is_none_if_the_turn_closes() {
    // Somebody walks past behind a narrow beam.
    let lab = Lab { noise: 0.01, ..lab(true) };
    for from in (0..120).step_by(10).map(f64::from) {
        let walker = Walker { from, size: 0.01, direction: 180.0, bend: 0.1 };
        let mut walks = |field, at: Place| field + walker.echo(horn, &at);
        let aut = spoilt(lab.lines(horn, 1.0), true, &mut walks);
        let result = against(&aut, &lab.lines(horn, 0.0), truth(horn).into(), &EXACT);
        assert!(
            result.reasons.iter().all(|it| !it.code.is_of_rig()),
            "{from}: {:?}",
            result.reasons
        );
    }
}
