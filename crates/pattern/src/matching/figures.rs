//! What follows from a calibrated reflection Γ, each with its 95 % interval.

use num_complex::Complex64;
use quietzone_units::Hertz;

/// A figure and its 95 % interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounded {
    /// The estimate.
    pub value: f64,
    /// The lower end.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

/// The calibrated reflection at an antenna's connector, at one frequency.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reflection {
    /// Where it was read.
    pub frequency: Hertz,
    /// Γ, which is the antenna's S11.
    pub value: Complex64,
    /// Half the 95 % interval of |Γ|.
    pub uncertainty: f64,
}

/// |Γ| and the ends of its interval are held between these, so that every figure is finite. They are a
/// return loss of 100 dB and a VSWR of 1000.
const MAGNITUDES: [f64; 2] = [1e-5, 999.0 / 1001.0];

impl Reflection {
    /// |Γ|.
    pub fn magnitude(self) -> Bounded {
        let held = |size: f64| size.clamp(MAGNITUDES[0], MAGNITUDES[1]);
        let value = held(self.value.norm());
        Bounded { value, low: held(value - self.uncertainty), high: held(value + self.uncertainty) }
    }

    /// Any figure that only rises or only falls with |Γ|.
    fn figure(self, of: impl Fn(f64) -> f64) -> Bounded {
        let Bounded { value, low, high } = self.magnitude();
        Bounded { value: of(value), low: of(low).min(of(high)), high: of(low).max(of(high)) }
    }

    /// −20 log₁₀ |Γ|, in dB. It is positive, and more is better.
    pub fn return_loss(self) -> Bounded {
        self.figure(|size| 20.0 * size.recip().log10())
    }

    /// (1 + |Γ|) / (1 − |Γ|).
    pub fn vswr(self) -> Bounded {
        self.figure(|size| (1.0 + size) / (1.0 - size))
    }

    /// −10 log₁₀ (1 − |Γ|²), in dB: the share of the power that never enters the antenna.
    pub fn mismatch_loss(self) -> Bounded {
        self.figure(|size| 10.0 * (1.0 - size * size).recip().log10())
    }

    /// The gain of IEEE Std 145, which counts only the power that enters: the realised gain plus the
    /// mismatch loss. Their errors are independent, so each side of the interval is a root sum of squares.
    pub fn ieee_gain(self, realised: Bounded) -> Bounded {
        let loss = self.mismatch_loss();
        let value = realised.value + loss.value;
        Bounded {
            value,
            low: value - (realised.value - realised.low).hypot(loss.value - loss.low),
            high: value + (realised.high - realised.value).hypot(loss.high - loss.value),
        }
    }
}

/// An antenna's calibrated reflection over frequency.
#[derive(Clone, Debug, PartialEq)]
pub struct Match {
    /// Ascending in frequency.
    pub points: Vec<Reflection>,
}

impl Match {
    /// At `frequency`. Between two points, |Γ| and its phase are interpolated apart, as a lead turns
    /// the phase quickly. `None` outside the sweeps.
    pub fn at(&self, frequency: Hertz) -> Option<Reflection> {
        let next = self.points.partition_point(|it| it.frequency < frequency);
        let around = &self.points[next.saturating_sub(1)..self.points.len().min(next + 1)];
        // An analyzer may round a frequency to six digits, or to a step of whole hertz.
        let is_there = |it: &&Reflection| (it.frequency.0 / frequency.0 - 1.0).abs() < 5e-6;
        if let Some(point) = around.iter().find(is_there) {
            return Some(Reflection { frequency, ..*point });
        }
        let &[below, above] = around else { return None };
        if above.frequency.0 - below.frequency.0 > self.widest_step() {
            return None;
        }
        let share = (frequency.0 - below.frequency.0) / (above.frequency.0 - below.frequency.0);
        let between = |low: f64, high: f64| low + share * (high - low);
        let [low, high] = [below, above].map(|it| it.value.norm());
        let phase = below.value.arg() + share * (above.value * below.value.conj()).arg();
        Some(Reflection {
            frequency,
            value: Complex64::from_polar(between(low, high), phase),
            uncertainty: between(below.uncertainty, above.uncertainty).hypot((high - low) / 2.0),
        })
    }

    /// The worst match from one frequency to another, if one sweep covers them.
    pub fn worst(&self, from: Hertz, to: Hertz) -> Option<Reflection> {
        let ends = [self.at(from)?, self.at(to)?];
        let inside = |it: &&Reflection| from < it.frequency && it.frequency < to;
        let all: Vec<_> = [&ends[0]]
            .into_iter()
            .chain(self.points.iter().filter(inside))
            .chain([&ends[1]])
            .collect();
        let widest = self.widest_step();
        let is_covered = all.windows(2).all(|it| it[1].frequency.0 - it[0].frequency.0 <= widest);
        let worst = all.into_iter().max_by(|a, b| a.value.norm().total_cmp(&b.value.norm()));
        worst.copied().filter(|_| is_covered)
    }

    /// The runs of points that have no gap between them.
    pub fn sweeps(&self) -> impl Iterator<Item = &[Reflection]> {
        let widest = self.widest_step();
        self.points.chunk_by(move |a, b| b.frequency.0 - a.frequency.0 <= widest)
    }

    /// A step beyond three times the median, or beyond 5 % of the frequency where there are only
    /// a few points, is a gap in which nothing is known.
    fn widest_step(&self) -> f64 {
        let mut steps: Vec<_> =
            self.points.windows(2).map(|it| it[1].frequency.0 - it[0].frequency.0).collect();
        steps.sort_by(f64::total_cmp);
        match steps.len() {
            0 => 0.0,
            1..5 => 0.05 * self.points[0].frequency.0,
            count => 3.0 * steps[count / 2],
        }
    }

    /// A point that gives back more than it is sent, by twice its interval. No passive antenna has one.
    pub fn active_point(&self) -> Option<&Reflection> {
        self.points.iter().find(|it| it.value.norm() - 2.0 * it.uncertainty > 1.0)
    }
}
