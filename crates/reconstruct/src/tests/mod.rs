//! From end to end, in a room of a few exact paths.

mod choices;
mod currents;
mod flaws;
mod phase;
mod radios;
mod range;
mod responses;
mod verdicts;

use std::f64::consts::TAU;

use num_complex::Complex64;
use quietzone_pattern::{Distance, Line, Pattern, Pose, Range, Stop};
use quietzone_units::{Dbm, Decibels, Degrees, Hertz, Millimetres};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::table::LIGHT;
use crate::*;

const FREQUENCY: Hertz = Hertz(5e9);
/// In metres, and in nanoseconds.
const RANGE: f64 = 3.0;
const CABLE: f64 = 37.0;

/// The known patterns are exact here, and the interval is told so.
const EXACT: Options = Options {
    method: Method::Auto,
    window: Window::Auto,
    gate: Gate::Auto,
    known_uncertainty: Some(Decibels(0.0)),
    range: Range::FAR,
    proven: Proven::NOTHING,
    is_reference_reused: false,
    can_sweep: false,
    device: None,
};

/// The field of an antenna at an angle in degrees.
type Shape = fn(f64) -> f64;

fn horn(angle: f64) -> f64 {
    4.0 * (0.02 + (9.0 * (angle.to_radians().cos() - 1.0)).exp())
}

/// A beam at 10 degrees, with a null behind it.
fn patch(angle: f64) -> f64 {
    1.0 + (angle - 10.0).to_radians().cos()
}

fn truth(shape: Shape) -> Pattern {
    let point = |angle: f64| (Degrees(angle), Decibels::from_power_ratio(shape(angle).powi(2)));
    Pattern::new((-180..180).map(f64::from).map(point)).unwrap()
}

#[derive(Clone)]
struct Lab {
    /// Each has a delay in nanoseconds, a direction in degrees and a level in dB.
    echoes: Vec<(f64, f64, f64)>,
    frequencies: Vec<Hertz>,
    angles: Vec<f64>,
    /// In metres.
    positions: Vec<f64>,
    has_phase: bool,
    /// The antenna under test resonates with this quality factor.
    quality: f64,
    /// What reaches the receiver by another way than the antennas, 6 ns early.
    leakage: f64,
    noise: f64,
}

impl Lab {
    fn new(has_phase: bool) -> Self {
        Self {
            echoes: vec![(5.0, 55.0, -12.0), (11.0, 180.0, -10.0), (17.5, -80.0, -15.0)],
            frequencies: Vec::new(),
            angles: (-36..36).map(|at| f64::from(5 * at)).collect(),
            positions: vec![0.0],
            has_phase,
            quality: 8.0,
            leakage: 0.0,
            noise: 1e-3,
        }
        .sweep(600e6, 41)
    }

    fn sweep(self, span: f64, points: usize) -> Self {
        let at = |point: usize| (point as f64 - (points - 1) as f64 / 2.0) / points.max(2) as f64;
        let stretch = span * points.max(2) as f64 / (points.max(2) - 1) as f64;
        Self {
            frequencies: (0..points).map(|it| Hertz(FREQUENCY.0 + stretch * at(it))).collect(),
            ..self
        }
    }

    fn slider(self) -> Self {
        Self { positions: vec![0.0, 0.13, 0.31, 0.42, 0.63, 0.8], ..self }
    }

    fn lines(&self, shape: Shape, quality: f64) -> Vec<Line> {
        let mut random = ChaCha8Rng::seed_from_u64(quality.to_bits());
        let mut field = |x: f64, angle: f64, frequency: &Hertz| {
            let path = |&(delay, direction, level): &(f64, f64, f64)| {
                let image = RANGE + LIGHT * delay;
                let cosine = if direction == 180.0 { 1.0 } else { RANGE / image };
                let length = (image * image + 2.0 * image * x * cosine + x * x).sqrt();
                let size =
                    Decibels(level).amplitude_ratio() * shape(angle - direction) * image / length;
                size * Complex64::cis(-TAU * frequency.0 * 1e-9 * (CABLE + length / LIGHT))
            };
            let ratio = frequency.0 / FREQUENCY.0;
            let all: Complex64 = self.echoes.iter().chain(&[(0.0, 0.0, 0.0)]).map(path).sum();
            let early = -TAU * frequency.0 * 1e-9 * (CABLE + RANGE / LIGHT - 6.0);
            let [re, im] = [(); 2].map(|()| random.random_range(-self.noise..self.noise));
            all / ratio / Complex64::new(1.0, quality * (ratio - ratio.recip()))
                + Complex64::from_polar(self.leakage, early)
                + Complex64::new(re, im)
        };
        let mut line = |x: f64| {
            let mut stop = |angle: f64| {
                let fields: Vec<_> =
                    self.frequencies.iter().map(|it| field(x, angle, it)).collect();
                let phase = fields.iter().map(|it| Degrees(it.arg().to_degrees())).collect();
                Stop {
                    angle: Degrees(angle),
                    power: fields
                        .iter()
                        .map(|it| Dbm::from_milliwatts(1e-5 * it.norm_sqr()))
                        .collect(),
                    phase: self.has_phase.then_some(phase),
                }
            };
            Line {
                pose: Pose { position: Millimetres(1e3 * x), ..Pose::default() },
                frequencies: self.frequencies.clone(),
                stops: self.angles.iter().map(|&angle| stop(angle)).collect(),
            }
        };
        self.positions.iter().map(|&x| line(x)).collect()
    }

    fn aut(&self) -> Vec<Line> {
        self.lines(patch, self.quality)
    }

    fn by(&self, method: Method, known: Option<Known>) -> Result<Reconstruction, ReconstructError> {
        let lines = self.lines(horn, 0.0);
        let reference = known.as_ref().map(|known| Reference { lines: &lines, known });
        reconstruct(&self.aut(), reference, FREQUENCY, &Options { method, ..EXACT })
    }

    fn with_reference(&self) -> Reconstruction {
        self.by(Method::Auto, Some(truth(horn).into())).unwrap()
    }

    fn alone(&self) -> Reconstruction {
        self.by(Method::Auto, None).unwrap()
    }
}

/// The truth, at the level of a relative result's peak.
fn like(result: &Reconstruction, truth: &Pattern) -> Pattern {
    let found = &result.pattern;
    let on_its_angles = found.angles().iter().map(|&angle| truth.gain_at(angle).0);
    let shift = found.highest().0 - on_its_angles.fold(f64::MIN, f64::max);
    let shift = if found.is_absolute() { 0.0 } else { shift };
    Pattern::new(truth.points().map(|(angle, gain)| (angle, Decibels(gain.0 + shift)))).unwrap()
}

fn error_against(result: &Reconstruction, truth: &Pattern) -> f64 {
    result.pattern.error_against(&like(result, truth)).0
}

/// The share of the angles at which the interval holds the truth, to within the result's floor.
fn covered(result: &Reconstruction, truth: &Pattern) -> f64 {
    let truth = like(result, truth);
    let floor = result.pattern.highest().0 - 79.9;
    let holds = |((angle, low), high): &((Degrees, Decibels), &Decibels)| {
        (low.0..=high.0).contains(&truth.gain_at(*angle).0.max(floor))
    };
    let edges = result.low.points().zip(result.high.gains());
    edges.filter(holds).count() as f64 / result.low.angles().len() as f64
}

#[track_caller]
fn assert_close(result: &Reconstruction, most: f64) {
    assert_right(result, &truth(patch), most);
}

/// Asserts an error under `most` dB, and an interval that holds the truth.
#[track_caller]
fn assert_right(result: &Reconstruction, truth: &Pattern, most: f64) {
    let (error, covered) = (error_against(result, truth), covered(result, truth));
    assert!(
        error < most && covered >= 0.85,
        "{error:.1} dB, {covered:.2} covered, {:?}: {:?} {:?}",
        result.method,
        result.budget,
        result.reasons
    );
}

fn codes(result: &Reconstruction) -> Vec<&str> {
    result.reasons.iter().map(|reason| reason.code.key()).collect()
}
