//! The same readings give the same answer, whatever else was measured beside them.

use quietzone::pattern::{Antenna, Line, Pose};
use quietzone::reconstruct::{
    Code, Known, Method, Options, Reconstruction, Reference, Verdict, Wanted, reconstruct,
    reconstruct_each,
};
use quietzone::room::random::{self, Cover};
use quietzone::units::{Degrees, Hertz, Millimetres};
use rayon::prelude::*;

use super::bench::{Bench, PLATE};
use super::rooms::{covered, exact, median};
use super::swept::{Case, Form, PHASE};
use crate::support::quietzone;

const NARROW_POWER: Form = Form { narrow: true, phase: false, ..PHASE };

fn rolled(lines: &[Line], roll: impl Fn(usize) -> f64) -> Vec<Line> {
    let turn = |(at, line): (usize, &Line)| Line {
        pose: Pose { roll: Some(Degrees(roll(at))), ..line.pose },
        ..line.clone()
    };
    lines.iter().enumerate().map(turn).collect()
}

#[test]
fn a_second_polarisation_leaves_the_main_cut_to_the_fit() {
    let folder = tempfile::tempdir().unwrap();
    let demo = include_str!("../../../config/demo.toml").replace("\"1 deg\"", "\"2 deg\"");
    let both = demo.replace("[scan]", "[scan]\npolarisations = ['0 deg', '90 deg']")
        + "[polariser]\ndriver = 'sim'\nspeed = '10 deg/s'\nlimits = ['-5 deg', '95 deg']";
    std::fs::write(folder.path().join("horn.csv"), include_str!("../../../config/horn.csv"))
        .unwrap();
    let [_, both] = [("one", demo), ("both", both)].map(|(name, config)| {
        std::fs::write(folder.path().join("c.toml"), config).unwrap();
        let summary =
            quietzone(folder.path(), &["run", "c.toml", "--out", name, "--json"]).exits(0).json();
        assert_eq!((&summary["method"], &summary["verdict"]), (&"coherent".into(), &"good".into()));
        summary
    });
    let apart = quietzone(folder.path(), &["compare", "both", "one", "--json"]).exits(0).json();
    assert!(apart["error_db"].as_f64().unwrap() < -50.0, "{apart}");
    assert_eq!([0, 1].map(|at| &both["sphere"]["cuts"][at]["method"]), ["coherent", "slider"]);
}

#[test]
fn a_sweep_has_one_estimated_error_alone_and_at_two_rolls() {
    for (seed, method) in (0..4).flat_map(|seed| [(seed, Method::Auto), (seed, Method::SweptPower)])
    {
        let (mut case, form) =
            (Case::usual(random::room(seed), true), Form { method, ..NARROW_POWER });
        let alone = case.reconstruct(form);
        case.lines[1] =
            [0.0, 30.0].into_iter().flat_map(|roll| rolled(&case.lines[1], |_| roll)).collect();
        let twice = case.reconstruct(form);
        assert_eq!(alone.method, twice.method);
        let errors = [alone, twice].map(|it| it.estimated_error.0);
        assert!((errors[0] - errors[1]).abs() < 0.05, "{seed}, {method}: {errors:?}");
    }
}

#[test]
fn rolls_that_an_encoder_reads_a_hair_apart_are_one_cut() {
    let mut bench = Bench::new(PLATE, &[0.0, 20.0, 45.0, 75.0, 110.0, 140.0]);
    let clean = bench.run().unwrap();
    for hair in [1e-4, 0.01] {
        bench.aut = rolled(&bench.aut, |at| hair * at as f64);
        bench.reference = rolled(&bench.reference, |at| -hair * at as f64);
        let found = bench.run().unwrap();
        assert!(found.sphere.is_none() && found.pattern == clean.pattern, "{:?}", found.reasons);
    }
}

#[test]
fn a_slider_that_never_moved_is_unusable_by_every_method() {
    let room = random::room_of(0, Cover::Bare, Hertz(5.8e9));
    let stuck = |sweep: &[Hertz], phase, known: &Known| {
        let [lines, aut] = [Antenna::Reference, Antenna::Aut].map(|antenna| {
            // Each turn has noise of its own.
            let poses = [0.0, 1e-6, 2e-6, 3e-6, 4e-6].map(|it| Pose::at(Millimetres(it)));
            let mut lines = room.trial.lines(antenna, &poses, sweep, Degrees(3.0), phase);
            lines.iter_mut().for_each(|line| line.pose.position.0 *= 6e7);
            lines
        });
        let reference = Some(Reference { lines: &lines, known });
        let found =
            reconstruct(&aut, reference, room.trial.frequency, &Options::default()).unwrap();
        (
            found.method,
            found.reasons.iter().find(|it| it.code == Code::SliderStuck).map(|it| it.verdict),
        )
    };
    let pattern = room.trial.pattern(Antenna::Reference, Degrees(3.0));
    let (gain, pattern) = (Known::Gain(pattern.highest()), pattern.into());
    let (one, sweep) = ([room.trial.frequency], room.sweep(15));
    let all = [
        stuck(&one, false, &pattern),
        stuck(&one, false, &gain),
        stuck(&sweep, false, &gain),
        stuck(&sweep, true, &gain),
    ];
    assert!(all.iter().all(|it| it.1 == Some(Verdict::Unusable)), "{all:?}");
    assert!(all[1].0 == Method::Slider && all[2].0 == Method::SweptPower, "{all:?}");
}

#[test]
fn a_sweep_of_power_counts_the_angles_that_came_out_below_zero() {
    let pencil = format!("{PLATE}\naut = {{ beamwidth = '25 deg', front_to_back = '70 dB' }}");
    let trial = Bench::new(&pencil, &[0.0]).trial;
    let sweep: Vec<_> = (-20..=20).map(|at| Hertz(28e9 + 20e6 * f64::from(at))).collect();
    let [lines, aut] = [Antenna::Reference, Antenna::Aut]
        .map(|it| trial.lines(it, &[Pose::default()], &sweep, Degrees(3.0), false));
    let known = trial.pattern(Antenna::Reference, Degrees(1.0)).into();
    let found = reconstruct(
        &aut,
        Some(Reference { lines: &lines, known: &known }),
        trial.frequency,
        &Options::default(),
    )
    .unwrap();
    let unsure =
        found.low.gains().iter().filter(|low| low.0 < found.pattern.highest().0 - 60.0).count();
    assert!(
        found.method == Method::SweptPower && (1..=unsure).contains(&found.clipped),
        "{} of {unsure}",
        found.clipped
    );
}

#[test]
fn a_gate_gives_each_frequency_the_same_beside_its_neighbours() {
    let case = Case::usual(random::room(0), false);
    let mut options = exact(&random::room(0).trial);
    options.method = Method::Gate;
    let wanted = case.lines[1][0].frequencies[36..=44].iter().step_by(4);
    let wanted: Vec<_> =
        wanted.map(|&frequency| Wanted { frequency, known: None, ..Wanted::default() }).collect();
    for (together, wanted) in reconstruct_each(&case.lines[1], &[], &wanted, &options).zip(&wanted)
    {
        let alone = reconstruct(&case.lines[1], None, wanted.frequency, &options).unwrap();
        assert_eq!(together.unwrap().pattern, alone.pattern);
    }
}

/// For the two outermost of some frequencies that share a room: the error in dB and the share of the
/// angles in the interval, each as shared and as reconstructed alone.
fn shared_and_alone(seed: u64) -> [Vec<[(f64, f64); 2]>; 2] {
    let sweep: Vec<_> = (0..=110).map(|at| Hertz(2.45e9 + 10e6 * f64::from(at))).collect();
    let trial = random::room_of(seed, Cover::Bare, Hertz(3e9)).trial;
    let step = Degrees(8.0);
    let mut both = [Antenna::Reference, Antenna::Aut]
        .map(|it| trial.lines(it, &[Pose::default()], &sweep, step, true));
    [(true, [43, 67]), (false, [53, 57])].map(|(with_phase, outermost)| {
        let known = |at| Known::from(trial.scene.pattern(Antenna::Reference, at, step));
        let asked = outermost.map(|at| (sweep[at], known(sweep[at])));
        let wanted = asked.each_ref().map(|it| Wanted {
            frequency: it.0,
            known: Some(&it.1),
            ..Wanted::default()
        });
        let stops = both.iter_mut().flatten().flat_map(|line| &mut line.stops);
        stops.for_each(|stop| stop.phase = stop.phase.take().filter(|_| with_phase));
        let [lines, aut] = &both;
        let shared: Vec<_> =
            reconstruct_each(aut, lines, &wanted, &exact(&trial)).map(Result::unwrap).collect();
        assert_eq!(shared[0].sounding, shared[1].sounding);
        let pair = |(shared, (frequency, known)): (&Reconstruction, &(Hertz, Known))| {
            let alone =
                reconstruct(aut, Some(Reference { lines, known }), *frequency, &exact(&trial));
            let truth = trial.scene.pattern(Antenna::Aut, *frequency, step);
            [shared, &alone.unwrap()]
                .map(|it| (it.pattern.error_against(&truth).0, covered(it, &truth)))
        };
        shared.iter().zip(&asked).map(pair).collect()
    })
}

#[test]
fn frequencies_that_share_a_room_are_nearly_as_accurate_and_keep_their_interval() {
    let rooms: Vec<_> = (0..32).into_par_iter().map(shared_and_alone).collect();
    for form in [0, 1] {
        let all = || rooms.iter().flat_map(|room| &room[form]);
        let loss = median(all().map(|[shared, alone]| shared.0 - alone.0));
        let [shared, alone] =
            [0, 1].map(|way| all().map(|it| it[way].1).sum::<f64>() / all().count() as f64);
        let figures = format!("{loss:.2} dB lost; {shared:.3} covered against {alone:.3}");
        println!("{figures}");
        assert!(loss < 1.0 && shared > alone - 0.04, "{figures}");
    }
}
