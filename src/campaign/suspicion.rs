//! Signs, in the readings themselves, that something other than the antenna changed them.

use super::record::Level;
use super::rig::NOTHING_HEARD;
use crate::pattern::Antenna;
use crate::reconstruct::Code;
use crate::units::{Dbm, Decibels, Degrees};

/// A level at least this far above the noise floor is a signal.
pub const SIGNAL: Decibels = Decibels(10.0);
/// What is said when the antennas may not have been swapped.
pub const NOT_SWAPPED: &str = "the antenna under test reads exactly like the reference, which may still be mounted. If so, mount the antenna under test and measure again";
/// The most angles of one cut that are read again.
const MOST_SUSPECTS: usize = 4;
/// Up to this many decibels above the floor is noise.
const NOISE: f64 = 7.0;
/// The side of a null is seldom this many decibels above the floor.
const CLIFF: f64 = 30.0;

/// True too where the floor is not known, unless nothing was heard at all.
pub fn is_above(level: Dbm, noise_floor: Option<Dbm>, margin: Decibels) -> bool {
    level > NOTHING_HEARD && noise_floor.is_none_or(|floor| level.0 >= floor.0 + margin.0)
}

/// Whether two readings of one point differ by no more than drift and noise explain.
pub fn agree(a: Dbm, b: Dbm, noise_floor: Option<Dbm>, max_drift: Decibels) -> bool {
    let amplitude = |level: Dbm| level.milliwatts().sqrt();
    let (weaker, stronger) = (amplitude(a).min(amplitude(b)), amplitude(a).max(amplitude(b)));
    stronger <= weaker * max_drift.amplitude_ratio() + 3.0 * noise_floor.map_or(0.0, amplitude)
}

/// The samples at which the signal may have dropped out: those in the noise beside one far above
/// it, the steepest first, and any in the noise at the `strong` angle of the check point. A null
/// can look the same, so they have to be read again. `cut` is by ascending angle.
pub fn dropouts(
    cut: &[Level],
    step: Degrees,
    noise_floor: Option<Dbm>,
    strong: Option<Degrees>,
) -> Vec<Level> {
    let lowest = cut.iter().map(|sample| sample.power.0).fold(f64::MAX, f64::min);
    let floor = noise_floor.map_or(lowest, |floor| floor.0);
    let beside = |at: usize, side: isize| {
        let other = cut.get(at.checked_add_signed(side)?)?;
        ((other.angle.0 - cut[at].angle.0).abs() < 1.5 * step.0).then_some(other.power.0 - floor)
    };
    let in_noise = |height: f64| height <= NOISE;
    let mut suspects = Vec::new();
    for (at, sample) in cut.iter().enumerate().filter(|it| in_noise(it.1.power.0 - floor)) {
        if Some(sample.angle) == strong && noise_floor.is_some() {
            suspects.push((f64::MAX, *sample));
        }
        for side in [-1, 1] {
            // A null is one sample wide, and its sides are far less steep if it is wider.
            let steep = if beside(at, -side).is_none_or(in_noise) { 20.0 } else { CLIFF };
            suspects
                .extend(beside(at, side).filter(|&edge| edge >= steep).map(|edge| (edge, *sample)));
        }
    }
    suspects.sort_by(|a, b| b.0.total_cmp(&a.0));
    suspects.into_iter().map(|suspect| suspect.1).take(MOST_SUSPECTS).collect()
}

/// Whether the noise around one point of a sweep fills it, or ends in a cliff. Among hundreds of
/// frequencies some always have a deep null, but that deepens gradually along the sweep.
pub fn is_abrupt(sweep: &[Dbm], at: usize, noise_floor: Dbm) -> bool {
    let height = |level: &Dbm| Some(level.0 - noise_floor.0).filter(|&height| height > NOISE);
    let edges = [sweep[..at].iter().rev().find_map(height), sweep[at..].iter().find_map(height)];
    edges.into_iter().flatten().reduce(f64::max).is_none_or(|edge| edge >= CLIFF)
}

/// The mean power of a cut, which changes little from one probe position to the next.
pub fn mean_power(cut: &[Level]) -> Dbm {
    let total: f64 = cut.iter().map(|sample| sample.power.milliwatts()).sum();
    Dbm::from_milliwatts(total / cut.len().max(1) as f64)
}

pub fn peak(cut: &[Level]) -> Option<Level> {
    cut.iter().copied().max_by(|a, b| a.power.0.total_cmp(&b.power.0))
}

/// Whether two whole cuts are more alike, drift aside, than two mountings of an antenna ever are.
pub fn same_antenna(a: &[Level], b: &[Level], noise_floor: Option<Dbm>) -> bool {
    let drift = Decibels((mean_power(a).0 - mean_power(b).0).clamp(-2.0, 2.0)).amplitude_ratio();
    let amplitude = |sample: &Level| sample.power.milliwatts().sqrt();
    let difference: f64 =
        a.iter().zip(b).map(|(a, b)| (amplitude(a) - drift * amplitude(b)).powi(2)).sum();
    let peak = peak(a).map_or(0.0, |peak| peak.power.milliwatts());
    let noise = noise_floor.map_or(0.0, |floor| (1.5 * floor.milliwatts()).min(1e-3 * peak));
    a.len() == b.len() && difference / (a.len() as f64) < 1e-5 * peak + noise
}

/// The code of the finding that `antenna` moved on its mount during a pause.
pub fn moved_code(antenna: Antenna) -> Code {
    if antenna == Antenna::Reference { Code::ReferenceMoved } else { Code::AutMoved }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cut(levels: &[f64]) -> Vec<Level> {
        let sample = |(at, &level)| Level { angle: Degrees(at as f64), power: Dbm(level) };
        levels.iter().enumerate().map(sample).collect()
    }

    fn suspects(levels: &[f64], floor: Option<f64>) -> Vec<f64> {
        dropouts(&cut(levels), Degrees(1.0), floor.map(Dbm), Some(Degrees(0.0)))
            .iter()
            .map(|it| it.angle.0)
            .collect()
    }

    #[test]
    fn both_edges_of_a_dropout_are_suspect() {
        for floor in [Some(-100.0), None] {
            assert_eq!(suspects(&[-60.0, -99.0, -103.0, -98.0, -50.0], floor), [3.0, 1.0]);
        }
    }

    #[test]
    fn a_cut_with_no_signal_at_all_is_suspect() {
        assert_eq!(suspects(&[-101.0, -99.0, -103.0], Some(-100.0)), [0.0]);
    }

    #[test]
    fn a_null_and_a_beam_that_fades_into_the_noise_are_not() {
        assert!(suspects(&[-72.0, -78.0, -99.0, -77.0, -71.0], Some(-100.0)).is_empty());
        assert!(suspects(&[-60.0, -75.0, -90.0, -100.0, -101.0], Some(-100.0)).is_empty());
    }

    #[test]
    fn a_null_deepens_along_a_sweep_and_a_dropout_does_not() {
        let abrupt = |levels: [f64; 4]| is_abrupt(&levels.map(Dbm), 2, Dbm(-100.0));
        assert!(!abrupt([-70.0, -85.0, -99.0, -84.0]));
        assert!(abrupt([-60.0, -101.0, -99.0, -84.0]) && abrupt([-99.0; 4]));
    }

    #[test]
    fn drift_does_not_hide_the_same_antenna() {
        let same = |other: &[f64]| same_antenna(&cut(&[-70.0, -50.0, -60.0]), &cut(other), None);
        assert!(same(&[-70.5, -50.5, -60.5]));
        assert!(!same(&[-70.0, -50.0, -58.0]) && !same(&[-76.0, -56.0, -66.0]));
    }

    #[test]
    fn noise_widens_agreement() {
        assert!(agree(Dbm(-50.0), Dbm(-50.9), None, Decibels(1.0)));
        assert!(!agree(Dbm(-50.0), Dbm(-52.0), Some(Dbm(-100.0)), Decibels(1.0)));
        assert!(agree(Dbm(-80.0), Dbm(-82.0), Some(Dbm(-100.0)), Decibels(1.0)));
    }
}
