//! The reconstruction against the truth, in simulated rooms.

mod advice;
mod bench;
mod friis;
mod grids;
mod healthy;
mod one_path;
mod phase;
mod refit;
mod rooms;
mod statistics;
mod swept;
mod unknown;
mod verdicts;

use bench::{Bench, PLATE};
use quietzone::pattern::Metrics;
use quietzone::reconstruct::{Method, Verdict, survey};
use quietzone::units::Decibels;

#[test]
fn three_positions_on_a_short_slider_are_enough_and_map_the_echo() {
    let found = Bench::new(PLATE, &[0.0, 25.0, 50.0]).is_good_to(-50.0);
    assert_eq!(found.method, Method::Coherent);
    let [echo] = found.echoes[..] else { panic!("{:?}", found.echoes) };
    assert!((echo.direction.0 + 28.0).abs() < 0.5 && (echo.level.0 + 4.0).abs() < 0.3, "{echo:?}");
    assert!((echo.ripple_rate.unwrap() - 0.117).abs() < 0.005, "{echo:?}");
}

#[test]
fn mirrored_echoes_are_separated() {
    let room = r#"room.echo = [{ direction = "25 deg", level = "-6 dB" },
                               { direction = "-25 deg", level = "-8 dB" }]"#;
    let found = Bench::new(room, &[0.0, 30.0, 55.0, 90.0, 140.0]).is_good_to(-50.0);
    let directions: Vec<_> = found.echoes.iter().map(|echo| echo.direction.0.round()).collect();
    assert_eq!(directions, [25.0, -25.0]);
}

#[test]
fn a_wide_reference_does_not_swap_the_echo_for_the_direct_path() {
    let settings = format!("{PLATE}\nreference.beamwidth = \"60 deg\"\naut.beamwidth = \"20 deg\"");
    Bench::new(&settings, &[0.0, 25.0, 50.0, 75.0, 100.0]).is_good_to(-45.0);
}

#[test]
fn a_small_room_whose_echo_moves_with_the_slider() {
    let room = r#"room.distance = "800 mm"
                  room.far_field = true
                  room.probe.beamwidth = "90 deg"
                  room.wall = [{ direction = "90 deg", distance = "300 mm" }]"#;
    Bench::new(room, &[0.0, 20.0, 50.0, 90.0, 140.0, 200.0]).is_good_to(-48.0);
}

#[test]
fn the_antenna_under_test_may_skip_positions() {
    let mut bench = Bench::new(PLATE, &[0.0, 25.0, 50.0, 75.0, 100.0]);
    bench.aut.retain(|line| (20.0..80.0).contains(&line.pose.position.0));
    bench.is_good_to(-48.0);
}

#[test]
fn each_method_can_be_forced_and_has_an_honest_interval() {
    let mut bench = Bench::new(PLATE, &[0.0, 37.0, 74.0, 111.0, 148.0, 185.0]);
    for (method, most) in
        [(Method::Paper, -30.0), (Method::Power, -35.0), (Method::Coherent, -52.0)]
    {
        bench.options.method = method;
        let found = bench.run().unwrap();
        assert_eq!(found.method, method);
        assert!(bench.error(&found) < most, "{method:?}: {}", bench.error(&found));
        assert!(rooms::covered(&found, &bench.truth) > 0.9, "{method:?}");
        assert!(found.uncorrected.error_against(&bench.truth).0 > -25.0);
    }
}

#[test]
fn the_number_of_threads_does_not_change_the_result() {
    let bench = Bench::new(PLATE, &[0.0, 25.0, 50.0, 90.0]);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| bench.run().unwrap())
    });
    assert_eq!((one.pattern, one.high, one.echoes), (three.pattern, three.high, three.echoes));
}

#[test]
fn a_stated_uncertainty_widens_the_interval_and_a_relative_pattern_stays_relative() {
    let mut bench = Bench::new(PLATE, &[0.0, 25.0, 50.0]);
    let plain = bench.run().unwrap();
    bench.options.known_uncertainty = Some(Decibels(0.5));
    bench.known = bench.known.with_absolute(false);
    let stated = bench.run().unwrap();
    let [plain_margin, stated_margin] =
        [&plain, &stated].map(|it| Metrics::of(&it.high).peak_gain.0 - it.metrics.peak_gain.0);
    assert!(
        plain_margin < 0.2 && (0.5..0.6).contains(&stated_margin),
        "{plain_margin} {stated_margin}"
    );
    assert_eq!(stated.verdict(), Verdict::Good);
    assert!(
        plain.pattern.is_absolute() && !stated.pattern.is_absolute() && !stated.low.is_absolute()
    );
}

#[test]
fn a_survey_finds_the_echo_and_the_noise_from_one_position_up() {
    for positions in [&[0.0][..], &[0.0, 25.0], &[0.0, 25.0, 60.0, 110.0]] {
        let bench = Bench::new(PLATE, positions);
        let found = survey(&bench.reference, &bench.known, bench.trial.frequency).unwrap();
        assert_eq!(found.reasons, [], "{positions:?}");
        let echo = found.echoes[0];
        assert!((echo.direction.0 + 28.0).abs() < 3.0, "{positions:?}: {echo:?}");
        assert_eq!(echo.ripple_rate.is_some(), positions.len() >= 3);
        let lead = Metrics::of(&bench.known).peak_gain.0 - Metrics::of(&bench.truth).peak_gain.0;
        assert!(
            (found.snr.0 - bench.trial.snr.0 - lead).abs() < 3.0,
            "{positions:?}: {}",
            found.snr
        );
    }
}

#[test]
fn what_the_phase_tells_is_close_and_inside_its_interval_in_random_rooms() {
    let tallies = [phase::Tally::of_cuts(0..24), phase::Tally::of_polarisations(0..8)];
    let all: Vec<_> = tallies.iter().flat_map(phase::Tally::each).collect();
    // The most that the median error may be, and the median margin.
    let most = [[0.3, 2.5], [0.2, 1.5], [0.03, 0.2], [0.15, 0.8], [0.3, 0.5]];
    assert_eq!(all.len(), most.len());
    for ((name, errors), most) in all.into_iter().zip(most) {
        let (held, [error, margin]) = (errors.held(), errors.medians());
        assert!(
            held >= 0.9 && error < most[0] && margin < most[1],
            "{name}: {held} {error} {margin}"
        );
    }
}
