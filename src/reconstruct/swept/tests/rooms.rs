//! Accuracy in simulated three-dimensional rooms. `cargo bench -- sweeps` draws many more.

use quietzone_pattern::Antenna;
use quietzone_room::random;

use super::*;
use crate::outcome::Verdict;
use crate::parallel;

const ROOMS: u64 = 9;
const STEP: Degrees = Degrees(4.0);

fn assert_accurate(has_phase: bool, narrow: bool, median: f64) {
    let judge = |seed: u64| {
        let mut room = random::room(seed);
        room.span.0 /= if narrow { 5.0 } else { 1.0 };
        let positions = if narrow { room.even_positions(6) } else { vec![Millimetres(0.0)] };
        let poses: Vec<_> =
            positions.iter().map(|&position| Pose { position, ..Pose::default() }).collect();
        let (trial, sweep) = (&room.trial, room.sweep(if narrow { 9 } else { 61 }));
        let [lines, aut] = [Antenna::Reference, Antenna::Aut]
            .map(|antenna| trial.lines(antenna, &poses, &sweep, STEP, has_phase));
        let known = trial.pattern(Antenna::Reference, STEP).into();
        let reference = Some(Reference { lines: &lines, known: &known });
        let method = if has_phase { Method::SweptPhase } else { Method::SweptPower };
        let options = Options { method, ..Options::default() };
        let result = analyse(&aut, reference, trial.frequency, &options).unwrap().cut;
        let truth = trial.pattern(Antenna::Aut, STEP);
        (error_against(&result, &truth), covered(&result, &truth), result.verdict())
    };
    let mut all = parallel::map(0..ROOMS, judge);
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    assert!(all[all.len() / 2].0 < median, "{all:?}");
    // One error in level takes a whole room out of its band, so it takes the benchmark's many rooms
    // to hold the mean to 90 %.
    assert!(all.iter().map(|it| it.1).sum::<f64>() >= 0.8 * ROOMS as f64, "{all:?}");
    assert!(all.iter().all(|it| it.0 < -33.0 || it.2 != Verdict::Good), "{all:?}");
    assert!(all.iter().filter(|it| it.2 == Verdict::Good).count() >= all.len() / 4, "{all:?}");
}

#[test]
fn a_sweep_with_phase_is_accurate_and_its_band_holds() {
    assert_accurate(true, false, -48.0);
}

#[test]
fn a_sweep_of_power_is_accurate_and_its_band_holds() {
    assert_accurate(false, false, -40.0);
}

#[test]
fn a_narrow_sweep_along_the_slider_is_accurate_and_its_band_holds() {
    assert_accurate(false, true, -37.0);
}
