//! Gain with no reference antenna.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use quietzone::pattern::{Distance, Line, Pose, Stop};
use quietzone::reconstruct::{
    Code, Friis, Options, Probe, ReconstructError, Reconstruction, Term, Through, Unknown, Verdict,
    Wanted, rate_each, reconstruct_each,
};
use quietzone::units::{Dbm, Decibels, Degrees, Hertz, Millimetres, SPEED_OF_LIGHT};

use super::statistics::each;
use super::unknown::{Figures, calibrate};

const FREQUENCY: Hertz = Hertz(5e9);
const GAINS: [f64; 2] = [6.0, 10.0];

fn stop(angle: f64, fields: impl Iterator<Item = Complex64> + Clone, has_phase: bool) -> Stop {
    Stop {
        angle: Degrees(angle),
        power: fields.clone().map(|it| Dbm::from_milliwatts(it.norm_sqr())).collect(),
        phase: has_phase.then(|| fields.map(|it| Degrees(it.arg().to_degrees())).collect()),
    }
}

fn sweep(points: i32) -> Vec<Hertz> {
    (0..points).map(|it| Hertz(4.7e9 + 6e8 * f64::from(it) / f64::from(points - 1))).collect()
}

/// 31 ns of cable, whose loss grows with the frequency.
fn cable(frequency: Hertz) -> Complex64 {
    Complex64::from_polar(0.5 * (-0.3 * frequency.0 / 5e9).exp(), -TAU * frequency.0 * 31e-9)
}

fn through(points: i32, has_phase: bool, attenuation: f64) -> Through {
    let (frequencies, attenuation) = (sweep(points), Decibels(attenuation));
    let fields = frequencies.iter().map(|&it| cable(it) / attenuation.amplitude_ratio());
    let stops = vec![stop(0.0, fields, has_phase)];
    Through { line: Line { frequencies, stops, ..Line::default() }, attenuation, uncertainty: None }
}

/// Friis' equation in free space, with the probe at 2 m and `positions` beyond. `own` is the antenna's response.
fn scan(positions: &[f64], has_phase: bool, own: fn(f64) -> Complex64) -> Vec<Line> {
    let frequencies = sweep(61);
    let line = |&position: &f64| {
        let distance = 2.0 + position / 1e3;
        let at = |angle: f64| {
            let beam = Decibels(GAINS[0] + GAINS[1]).amplitude_ratio()
                * (1.5 * (angle.to_radians().cos() - 1.0)).exp();
            let air = |it: &Hertz| {
                let wavelength = SPEED_OF_LIGHT / it.0;
                Complex64::from_polar(
                    beam * wavelength / (4.0 * PI * distance),
                    -TAU * distance / wavelength,
                ) * cable(*it)
                    * own(it.0 / FREQUENCY.0)
            };
            stop(angle, frequencies.iter().map(air), has_phase)
        };
        let stops = (-36..36).map(|step| at(5.0 * f64::from(step))).collect();
        Line { pose: Pose::at(Millimetres(position)), frequencies: frequencies.clone(), stops }
    };
    positions.iter().map(line).collect()
}

fn plain(_: f64) -> Complex64 {
    Complex64::ONE
}

fn gain(
    lines: &[Line],
    through: &Through,
    metres: f64,
    behind: Option<f64>,
) -> Result<Reconstruction, ReconstructError> {
    let probe = Probe {
        gain: Decibels(GAINS[1]),
        uncertainty: Some(Decibels(0.2)),
        behind: behind.map(Millimetres),
    };
    let wanted = [Wanted {
        frequency: FREQUENCY,
        friis: Some(Friis { through, probe }),
        ..Wanted::default()
    }];
    let mut options = Options::default();
    options.range.distance = Some(Distance::At(Millimetres(1e3 * metres)));
    options.range.aut_ahead = Some(Millimetres(0.0));
    reconstruct_each(lines, &[], &wanted, &options).next().unwrap()
}

fn term(found: &Reconstruction, term: Term) -> f64 {
    found.budget.iter().find(|it| it.term == term).unwrap().level.0
}

#[test]
fn free_space_gives_the_gain_however_the_through_and_the_scan_were_read() {
    let slider = [0.0, 70.0, 190.0, 400.0];
    let cases = [
        (&slider[..1], true, through(61, true, 0.0)),
        (&slider[..1], false, through(61, false, 0.0)),
        (&slider[..1], true, through(61, false, 20.0)),
        // Each step turns the cable's phase by more than half a turn.
        (&slider[..1], true, through(31, true, 0.0)),
        (&slider[..1], true, through(401, true, 0.0)),
        (&slider[..], true, through(61, true, 0.0)),
        (&slider[..], false, through(61, true, 0.0)),
    ];
    for (at, (positions, has_phase, through)) in cases.into_iter().enumerate() {
        let found = gain(&scan(positions, has_phase, plain), &through, 2.0, None).unwrap();
        let [peak, raw] = [found.metrics.peak_gain.0, found.uncorrected.highest().0];
        assert!(
            (peak - GAINS[0]).abs() < 0.03 && (raw - GAINS[0]).abs() < 0.03,
            "{at}: {peak} {raw}"
        );
        assert!(
            found.pattern.is_absolute() && found.reasons.iter().all(|it| !it.code.is_of_rig()),
            "{at}"
        );
        assert!((term(&found, Term::ProbeGain) - 0.2).abs() < 1e-9);
        let assumed = if through.attenuation.0 > 0.0 { 0.5 } else { 0.1 };
        assert!((term(&found, Term::Through) - assumed).abs() < 1e-9);
    }
}

#[test]
fn the_distance_runs_to_the_probes_phase_centre_and_the_interval_holds_one_that_is_not_stated() {
    let (lines, through) = (scan(&[0.0], true, plain), through(61, true, 0.0));
    let told = gain(&lines, &through, 1.96, Some(40.0)).unwrap();
    assert!((told.metrics.peak_gain.0 - GAINS[0]).abs() < 0.02);
    let untold = gain(&lines, &through, 1.97, None).unwrap();
    let low = GAINS[0] - untold.metrics.peak_gain.0;
    assert!(
        (low - 20.0 * (2.0f64 / 1.97).log10()).abs() < 0.02 && low < term(&untold, Term::Distance),
        "{low}"
    );
}

#[test]
fn a_distance_that_the_delay_belies_is_doubted() {
    let (lines, through) = (scan(&[0.0], true, plain), through(61, true, 0.0));
    for (metres, words) in [(2.5, "sooner"), (0.5, "later")] {
        let found = gain(&lines, &through, metres, None).unwrap();
        let first = &found.reasons[0];
        assert_eq!((first.code, first.verdict), (Code::DistanceMismatch, Verdict::Doubtful));
        assert!(first.message.contains(words), "{}", first.message);
    }
}

#[test]
fn an_antennas_own_dip_is_not_erased_and_called_good() {
    let dip = |ratio: f64| {
        let detuning = Complex64::new(0.0, 80.0 * (ratio - 1.0 / ratio));
        (detuning + 0.5) / (detuning + 1.0)
    };
    let found = gain(&scan(&[0.0], true, dip), &through(61, true, 0.0), 2.0, None).unwrap();
    let (truth, ahead) = (GAINS[0] - 6.02, Degrees(0.0));
    assert!(
        (found.low.gain_at(ahead).0..found.high.gain_at(ahead).0).contains(&truth),
        "{:?}",
        found.metrics
    );
    assert!((found.metrics.peak_gain.0 - truth).abs() < 0.5, "{:?}", found.metrics);
}

#[test]
fn a_through_that_does_not_cover_the_sweep_is_refused() {
    let mut short = through(61, true, 0.0);
    short.line.stops[0].power[50..].fill(Dbm(f64::NAN));
    let why = gain(&scan(&[0.0], true, plain), &short, 2.0, None).unwrap_err().to_string();
    assert!(
        why.contains("from 4.7 GHz to 5.19 GHz, but the antenna from 4.7 GHz to 5.3 GHz"),
        "{why}"
    );
}

#[test]
fn two_antennas_have_half_of_their_sum_each_unless_their_turns_differ() {
    let (first, through) = (scan(&[0.0], true, plain), through(61, true, 0.0));
    let rate = |second: &[Line]| {
        let (face_ahead, distance) = (Millimetres(0.0), Millimetres(2000.0));
        let both = [("a", &first[..]), ("b", second)].map(|(name, lines)| Unknown {
            name,
            lines,
            face_ahead,
            distance,
        });
        let wanted = [Wanted { frequency: FREQUENCY, ..Wanted::default() }];
        rate_each(&both, &through, &wanted, &Options::default()).remove(0).unwrap()
    };
    let alike = rate(&first);
    assert!((alike.antennas[1].probe.gain.0 - 8.0).abs() < 0.03, "{:?}", alike.antennas[1].probe);
    assert_eq!(Verdict::of(&alike.reasons), Verdict::Good, "{:?}", alike.reasons);
    let weaker = rate(&scan(&[0.0], true, |_| Complex64::from(0.85)));
    assert!(
        weaker.reasons.iter().any(|it| it.code == Code::AntennasDiffer),
        "{:?}",
        weaker.reasons
    );
}

#[test]
fn three_unknown_antennas_in_100_bare_rooms_get_their_gains() {
    let figures = Figures::of(&each(100, |seed| calibrate(seed, 3)));
    println!("{figures}");
    assert!(figures.median_error <= 0.15 && figures.median_interval <= 0.4, "{figures}");
    assert!(figures.share_inside >= 0.9 && figures.worst_good < 0.6, "{figures}");
}

#[test]
fn two_that_are_alike_get_theirs() {
    let figures = Figures::of(&each(20, |seed| calibrate(seed, 2)));
    println!("{figures}");
    assert!(figures.median_error <= 0.15 && figures.share_inside >= 0.9, "{figures}");
}
