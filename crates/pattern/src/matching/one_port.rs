//! The one-port calibration. For a reflection Γ at the cable's end, an analyzer reads
//!
//! ```text
//! m = e₀₀ + t Γ / (1 − e₁₁ Γ)
//! ```
//!
//! with the directivity e₀₀, the source match e₁₁ and the tracking t. Three known reflections give
//! all three. Any correction of the analyzer's own is of this form too, so it may be on or off.

use std::f64::consts::TAU;
use std::fmt;

use num_complex::Complex64;
use quietzone_units::{Decibels, Hertz, Seconds};

use super::figures::{Match, Reflection};

/// The 95 % error of an open's or a short's phase, in radians, where its delay is stated.
const STANDARD_PHASE: f64 = 0.035;
/// That of a delay which is not stated. An SMA open's fringing field alone is 2.5 ps.
const UNSTATED_DELAY: Seconds = Seconds(3e-12);
/// What a connector and a bent cable change of Γ, at 95 %.
const REPEATABILITY: f64 = 0.005;
/// The share of its directivity by which an analyzer drifts, at 95 %.
const DRIFT: f64 = 0.02;
/// Two standards in each other's place give a source match near 3, and no port has one this poor.
const WORST_SOURCE_MATCH: f64 = 0.7;
/// Of the three distances between the standards' readings, the shortest is half the longest in a
/// perfect port, and 0.15 of it at the worst source match.
const CLOSEST_STANDARDS: f64 = 0.1;
/// Readings that differ by less than this many times their noise are of one thing.
const NOISE_MARGIN: f64 = 4.0;
/// Under a calibration at the cable's end, an open reads within this of |Γ| = 1. It is 0.5 dB.
const OPEN_MAGNITUDE: f64 = 0.06;
/// It also reads within this phase, in radians, of an open behind a line no longer than this.
const OPEN_PHASE: f64 = 0.2;
const LONGEST_OPEN: Seconds = Seconds(50e-12);

/// A standard of known reflection.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
#[serde(rename_all = "lowercase")]
pub enum Termination {
    /// Γ = 1.
    Open,
    /// Γ = −1.
    Short,
    /// Γ = 0.
    Load,
}

impl Termination {
    /// In the order in which they are read.
    pub const ALL: [Self; 3] = [Self::Open, Self::Short, Self::Load];

    /// Its name in files and in messages.
    pub fn key(self) -> &'static str {
        ["open", "short", "load"][self as usize]
    }
}

impl fmt::Display for Termination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.key())
    }
}

/// What is known of the standards.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Kit {
    /// The least return loss of the load.
    pub load: Decibels,
    /// One way, with that of its fringing field.
    pub open_delay: Option<Seconds>,
    /// One way.
    pub short_delay: Option<Seconds>,
}

impl Default for Kit {
    /// The SMA standards that come with a pocket analyzer.
    fn default() -> Self {
        Self { load: Decibels(35.0), open_delay: None, short_delay: None }
    }
}

impl Kit {
    /// The same for a calibration that was made with the definitions of its standards.
    pub fn defined(self) -> Self {
        let [open_delay, short_delay] =
            [self.open_delay, self.short_delay].map(|it| it.or(Some(Seconds(0.0))));
        Self { open_delay, short_delay, ..self }
    }

    /// What `standard` is taken to reflect.
    pub fn reflection(&self, standard: Termination, frequency: Hertz) -> Complex64 {
        let (size, delay) = match standard {
            Termination::Open => (1.0, self.open_delay),
            Termination::Short => (-1.0, self.short_delay),
            Termination::Load => (0.0, None),
        };
        size * Complex64::cis(-round_trip(frequency, delay.unwrap_or_default()))
    }

    /// Half the 95 % interval of |Γ|, as far as the standards and the connection decide it:
    ///
    /// ```text
    /// u² = (ρ (1 + |Γ|²))² + (|Γ|² δ / 2)² + r²
    /// ```
    ///
    /// The load's reflection ρ becomes a residual directivity and source match. An error δ between
    /// the phases of the open and the short becomes a source match, and r is the repeatability.
    pub fn uncertainty(&self, frequency: Hertz, magnitude: f64) -> f64 {
        let [open, short] = [self.open_delay, self.short_delay].map(|stated| match stated {
            Some(_) => STANDARD_PHASE,
            None => STANDARD_PHASE + round_trip(frequency, UNSTATED_DELAY),
        });
        let power = magnitude * magnitude;
        let load = (1.0 + power) / self.load.amplitude_ratio();
        load.hypot(power * open.hypot(short) / 2.0).hypot(REPEATABILITY)
    }
}

/// The phase of a line's `delay`, there and back.
fn round_trip(frequency: Hertz, delay: Seconds) -> f64 {
    2.0 * TAU * frequency.0 * delay.0
}

/// What an analyzer read of one thing, at each frequency.
#[derive(Clone, Debug, PartialEq)]
pub struct Raw {
    /// The readings m.
    pub values: Vec<Complex64>,
    /// The root mean square of their noise.
    pub noise: f64,
}

impl Raw {
    /// The mean of two sweeps. Half their difference has the same noise as that mean.
    pub fn mean(first: &[Complex64], second: &[Complex64]) -> Self {
        let pairs = || first.iter().zip(second);
        Self {
            values: pairs().map(|(a, b)| (a + b) / 2.0).collect(),
            noise: rms(pairs().map(|(a, b)| (a - b).norm() / 2.0)),
        }
    }

    fn distance(&self, other: &Self) -> f64 {
        rms(self.values.iter().zip(&other.values).map(|(a, b)| (a - b).norm()))
    }
}

fn rms(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), it| (sum + it * it, count + 1.0));
    (sum / f64::max(count, 1.0)).sqrt()
}

/// Why three readings are not those of an open, a short and a load.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BadStandards {
    /// All read alike, so they were not on the port that was read.
    AllAlike,
    /// These two read alike.
    Alike(Termination, Termination),
    /// They differ, but no port would read them so at this frequency.
    MixedUp(Hertz),
}

/// The error terms at one frequency.
#[derive(Clone, Copy, Debug)]
struct Terms {
    frequency: Hertz,
    directivity: Complex64,
    source_match: Complex64,
    tracking: Complex64,
    /// How far an open was seen to read from |Γ| = 1.
    tracking_error: f64,
}

impl Terms {
    /// With the load's Γ = 0, its reading is e₀₀. For the other two, 1 / Γ = e₁₁ + t / (m − e₀₀).
    fn solve(frequency: Hertz, kit: &Kit, [open, short, load]: [Complex64; 3]) -> Self {
        let [x_open, x_short] = [open, short].map(|read| (read - load).inv());
        let [y_open, y_short] =
            [Termination::Open, Termination::Short].map(|it| kit.reflection(it, frequency).inv());
        let tracking = (y_open - y_short) / (x_open - x_short);
        let source_match = y_open - tracking * x_open;
        Self { frequency, directivity: load, source_match, tracking, tracking_error: 0.0 }
    }

    /// Γ = (m − e₀₀) / (t + e₁₁ (m − e₀₀)), and |dΓ / dm|.
    fn correct(&self, read: Complex64) -> (Complex64, f64) {
        let returned = read - self.directivity;
        let sent = self.tracking + self.source_match * returned;
        (returned / sent, self.tracking.norm() / sent.norm_sqr())
    }
}

/// A port whose errors are known, up to the end of its cable.
#[derive(Clone, Debug)]
pub struct OnePort {
    kit: Kit,
    terms: Vec<Terms>,
    /// That of the standards' readings.
    noise: f64,
}

impl OnePort {
    /// From the readings of the standards at `frequencies`, in the order of [`Termination::ALL`].
    pub fn solve(frequencies: &[Hertz], kit: Kit, read: [&Raw; 3]) -> Result<Self, BadStandards> {
        let noise = rms(read.iter().map(|it| it.noise));
        let pairs = [(0, 1), (0, 2), (1, 2)].map(|(a, b)| (a, b, read[a].distance(read[b])));
        let longest = pairs.iter().map(|it| it.2).fold(0.0, f64::max);
        // What is on another port still drifts a little between the readings.
        let size = rms(read.iter().flat_map(|it| &it.values).map(|it| it.norm()));
        if longest <= 2.0 * NOISE_MARGIN * noise + CLOSEST_STANDARDS * size {
            return Err(BadStandards::AllAlike);
        }
        if let Some(&(a, b, _)) = pairs.iter().find(|it| it.2 < CLOSEST_STANDARDS * longest) {
            return Err(BadStandards::Alike(Termination::ALL[a], Termination::ALL[b]));
        }
        let [open, short, load] = read.map(|it| it.values.iter().copied());
        let terms: Vec<_> = (frequencies.iter().zip(open.zip(short).zip(load)))
            .map(|(&at, ((open, short), load))| Terms::solve(at, &kit, [open, short, load]))
            .collect();
        let is_sound = |it: &Terms| it.source_match.norm() <= WORST_SOURCE_MATCH;
        match terms.iter().find(|it| !is_sound(it)) {
            Some(terms) => Err(BadStandards::MixedUp(terms.frequency)),
            None => Ok(Self { kit, terms, noise }),
        }
    }

    /// A port that the analyzer corrects by itself. `None` unless an `open` on the cable's end reads
    /// as one, which it does not if the calibration is of another place, port or range of frequencies.
    pub fn corrected(frequencies: &[Hertz], kit: Kit, open: &Raw) -> Option<Self> {
        let points = || frequencies.iter().copied().zip(open.values.iter().copied());
        let (start, first) = points().next()?;
        let is_open = |(frequency, value): (Hertz, Complex64)| {
            let turn = |span| OPEN_PHASE + round_trip(Hertz(span), LONGEST_OPEN);
            (value.norm() - 1.0).abs() <= OPEN_MAGNITUDE
                && value.arg().abs() <= turn(frequency.0)
                && (value / first).arg().abs() <= turn(frequency.0 - start.0)
        };
        let terms = points().map(|(frequency, value)| Terms {
            frequency,
            directivity: Complex64::ZERO,
            source_match: Complex64::ZERO,
            tracking: Complex64::ONE,
            tracking_error: (value.norm() - 1.0).abs(),
        });
        points().all(is_open).then(|| Self { kit, terms: terms.collect(), noise: open.noise })
    }

    /// The reflection at the cable's end that was read as `raw`.
    pub fn correct(&self, raw: &Raw) -> Match {
        // Twice the deviation of the part that is along Γ, which has half the power.
        let noise = 2f64.sqrt() * raw.noise.hypot(self.noise);
        let point = |(terms, &read): (&Terms, &Complex64)| {
            let (value, slope) = terms.correct(read);
            let (frequency, size) = (terms.frequency, value.norm().min(1.0));
            let own = slope * noise.hypot(DRIFT * terms.directivity.norm());
            let uncertainty =
                self.kit.uncertainty(frequency, size).hypot(own).hypot(terms.tracking_error * size);
            Reflection { frequency, value, uncertainty }
        };
        Match { points: self.terms.iter().zip(&raw.values).map(point).collect() }
    }

    /// Whether two readings are closer than two things, or two connections of one, would be.
    pub fn reads_alike(&self, first: &Raw, second: &Raw) -> bool {
        let slope = rms(self.terms.iter().map(|it| it.tracking.norm().recip()));
        let noise = first.noise.hypot(second.noise);
        first.distance(second) <= REPEATABILITY / 2.0 / slope + NOISE_MARGIN / 2.0 * noise
    }

    /// |e₁₁| at each frequency. Where the analyzer corrects nothing, an antenna sees this in its cable.
    pub fn source_match(&self) -> Vec<f64> {
        self.terms.iter().map(|it| it.source_match.norm()).collect()
    }
}
