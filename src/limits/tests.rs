use super::Decision::{Fail, Pass, TooClose};
use super::MaskOf;
use super::figures::Banded;
use super::*;
use crate::pattern::Pattern;
use crate::reconstruct::KnownCut;
use crate::reconstruct::{Code, Reason, Verdict};
use crate::units::{Decibels, Degrees, Hertz};

const FREQUENCY: Hertz = Hertz(2.4e9);

/// 12 dBi and 40 degrees wide, with a lobe of -15 dB at 90 degrees and a floor of -25 dB.
fn horn(aim: f64, offset: f64) -> Pattern {
    let beam = |angle: f64, width: f64| -12.04 * (Degrees(angle).wrapped().0 / width).powi(2);
    let gain = |angle: f64| beam(angle - aim, 40.0).max(beam(angle - aim - 90.0, 20.0) - 15.0);
    let angles = (-180..180).map(f64::from);
    Pattern::new(angles.map(|at| (Degrees(at), Decibels(12.0 + offset + gain(at).max(-25.0)))))
        .unwrap()
}

/// The checks of a horn whose interval is `interval` either way, of which `level` is common to all angles.
fn judged(limits: &Limits, aim: f64, interval: f64, level: f64) -> Vec<Check> {
    let [pattern, low, high] = [0.0, -interval, interval].map(|offset| horn(aim, offset));
    let cut =
        Banded { pattern: &pattern, low: &low, high: &high, level_uncertainty: Decibels(level) };
    checks(limits, FREQUENCY, Some(&Subject::of_cut(cut)), &[])
}

fn decided(limits: &Limits) -> Decision {
    judged(limits, 0.0, 0.2, 0.0).iter().map(Check::decision).max().unwrap()
}

fn bounds<T>(unit: fn(f64) -> T, min: f64, max: f64) -> Option<Bounds<T>> {
    Some(Bounds { min: Some(unit(min)), max: Some(unit(max)) })
}

#[test]
fn a_figure_passes_or_fails_only_with_its_whole_interval() {
    let none = Limits::default;
    for (min, wanted) in [(11.7, Pass), (11.9, TooClose), (12.1, TooClose), (12.3, Fail)] {
        assert_eq!(decided(&Limits { gain: bounds(Decibels, min, 20.0), ..none() }), wanted);
    }
    for (max, wanted) in [(43.0, Pass), (42.0, TooClose), (38.0, TooClose), (37.0, Fail)] {
        assert_eq!(decided(&Limits { beamwidth: bounds(Degrees, 0.0, max), ..none() }), wanted);
    }
    for (max, wanted) in [(-14.5, Pass), (-15.0, TooClose), (-15.5, Fail)] {
        assert_eq!(decided(&Limits { side_lobe: bounds(Decibels, -99.0, max), ..none() }), wanted);
    }
    for (min, wanted) in [(24.5, Pass), (25.0, TooClose), (25.5, Fail)] {
        let front_to_back = bounds(Decibels, min, 99.0);
        assert_eq!(decided(&Limits { front_to_back, ..none() }), wanted);
    }
}

#[test]
fn an_uncertain_level_blurs_the_gain_and_not_the_shape() {
    let limits = Limits {
        gain: bounds(Decibels, 11.5, 20.0),
        beamwidth: bounds(Degrees, 39.5, 40.5),
        ..Limits::default()
    };
    let decisions: Vec<_> = judged(&limits, 0.0, 1.0, 1.0).iter().map(Check::decision).collect();
    assert_eq!(decisions, [TooClose, Pass]);
}

#[test]
fn pointing_is_judged_across_the_back_of_the_turn() {
    let limits = Limits { pointing: bounds(Degrees, 170.0, 190.0), ..Limits::default() };
    for (aim, wanted) in [(-178.0, Pass), (171.0, TooClose), (-160.0, Fail)] {
        assert_eq!(judged(&limits, aim, 0.05, 0.0)[0].decision(), wanted, "{aim}");
    }
}

#[test]
fn a_mask_holds_between_its_angles_only() {
    let mask = |from, to, max, relative| {
        let (from, to, max) = (Degrees(from), Degrees(to), Some(Decibels(max)));
        Limits {
            mask: vec![MaskSegment { of: MaskOf::Gain, from, to, min: None, max, relative }],
            ..Limits::default()
        }
    };
    assert_eq!(decided(&mask(60.0, -60.0, -10.0, false)), Fail);
    assert_eq!(decided(&mask(120.0, -60.0, -10.0, false)), Pass);
    assert_eq!(decided(&mask(60.0, 120.0, -14.0, true)), Pass);
    assert_eq!(decided(&mask(-180.0, 180.0, 0.0, true)), Pass);
}

#[test]
fn a_unit_is_held_to_the_golden_ones_gain_or_to_its_shape() {
    let like = |pattern, relative| {
        let cut = KnownCut { roll: Degrees(0.0), polarisation: Degrees(0.0), pattern };
        // As planned, where the analyzer measured a little beside it.
        let cuts = vec![(Hertz(FREQUENCY.0 + 3.0), vec![cut])];
        let golden = Golden { cuts, tolerance: Decibels(1.0), depth: Decibels(10.0), relative };
        decided(&Limits { golden: Some(golden), ..Limits::default() })
    };
    assert_eq!(
        [0.5, 0.9, 1.5].map(|offset| like(horn(0.0, offset), false)),
        [Pass, TooClose, Fail]
    );
    let shape = || horn(0.0, 9.0).with_absolute(false);
    assert_eq!([like(shape(), true), like(shape(), false)], [Pass, TooClose]);
    assert_eq!(like(horn(5.0, 0.0), false), Fail);
}

#[test]
fn only_a_doubt_that_the_interval_counts_leaves_a_pass() {
    let pattern = &horn(0.0, 0.0);
    let cut = Banded { pattern, low: pattern, high: pattern, level_uncertainty: Decibels(0.0) };
    let with = |code, verdict| {
        [10.0, 14.0].map(|min| {
            let limits = Limits { gain: bounds(Decibels, min, 20.0), ..Limits::default() };
            let reasons = [Reason::new(code, verdict, "")];
            checks(&limits, FREQUENCY, Some(&Subject::of_cut(cut)), &reasons)[0].decision()
        })
    };
    assert_eq!(with(Code::HighError, Verdict::Doubtful), [Pass, Fail]);
    assert_eq!(with(Code::OldReference, Verdict::Good), [Pass, Fail]);
    for code in [Code::Drift, Code::LevelJump, Code::AutMoved, Code::RoomChanged, Code::EchoClose] {
        assert_eq!(with(code, Verdict::Doubtful), [TooClose, Fail], "{code}");
    }
    assert_eq!(with(Code::HighError, Verdict::Unusable), [TooClose; 2]);
}

#[test]
fn a_figure_that_is_not_known_never_passes() {
    let limits = Limits { efficiency: bounds(Decibels, -99.0, 99.0), ..Limits::default() };
    assert_eq!(decided(&limits), TooClose);
    let limits = Limits { gain: bounds(Decibels, -99.0, 99.0), ..Limits::default() };
    let pattern = &horn(0.0, 0.0).with_absolute(false);
    let cut = Banded { pattern, low: pattern, high: pattern, level_uncertainty: Decibels(0.0) };
    let check = &checks(&limits, FREQUENCY, Some(&Subject::of_cut(cut)), &[])[0];
    assert!(check.decision() == TooClose && check.in_words().contains("relative"));
}
