//! How pure an antenna's polarisation is.

use std::f64::consts::FRAC_1_SQRT_2;

use num_complex::Complex64;
use quietzone_units::{Decibels, Degrees};

use super::cuts::{Cut, Plane, Sphere};
use super::weights::{Figure, Refusal};

/// An ellipse is thinner than this only in a calculation.
const THINNEST: f64 = 1e-5;

/// The way that the field turns, seen along its travel from the antenna.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    /// Clockwise.
    Right,
    /// Anticlockwise.
    Left,
    /// Neither hand is the stronger by more than the interval.
    Linear,
}

impl Sense {
    /// Its name in results.
    pub fn key(self) -> &'static str {
        match self {
            Self::Right => "right",
            Self::Left => "left",
            Self::Linear => "linear",
        }
    }
}

/// One amplitude over another, each with its margin.
pub(super) fn ratio(over: (f64, f64), under: (f64, f64)) -> Figure<Decibels> {
    let level = |over: f64, under: f64| 20.0 * (over / under.max(THINNEST * over)).log10();
    let value = level(over.0, under.0);
    // The margin is that of the side which matters: how much worse the ratio may be.
    let margin = level(over.0 + over.1, over.0).hypot(value - level(over.0, under.0 + under.1));
    Figure { value: Decibels(value), margin: Decibels(margin) }
}

/// The polarisation in one direction.
pub(super) struct Ellipse {
    pub axial_ratio: Figure<Decibels>,
    pub sense: Sense,
    /// The stronger hand over the weaker.
    pub purity: Figure<Decibels>,
    /// The amplitudes of the right hand and the left, and the margin of each.
    hands: ([f64; 2], f64),
}

/// One roll's polarisation at each angle of its sphere.
#[derive(Clone, Debug, PartialEq)]
pub struct Circular {
    /// The antenna's.
    pub roll: Degrees,
    /// The axial ratio, and the lower and the upper edge of its 95 % interval. A linear wave has
    /// [`Self::LINEAR`].
    pub axial_ratios: Vec<[Decibels; 3]>,
    /// The right-hand cut and the left-hand one, in dBic if the sphere is in dBi. They have no phase,
    /// and their `polarisation` means nothing.
    pub hands: Result<[Cut; 2], Refusal>,
}

impl Circular {
    /// The highest axial ratio that is given.
    pub const LINEAR: Decibels = Decibels(100.0);
}

impl Sphere {
    /// At each roll that has two polarisations at right angles.
    ///
    /// # Errors
    ///
    /// There is no such roll, or no phase.
    pub fn circular_cuts(&self) -> Result<Vec<Circular>, Refusal> {
        let of_plane = |plane: &Plane<'_>| {
            let all = (0..self.angles.len()).map(|index| Ellipse::at(plane, index));
            let all = all.collect::<Result<Vec<_>, _>>()?;
            let hand = |hand: usize| {
                // A hand that is not there at all still needs a level in decibels.
                let field =
                    |it: &Ellipse| it.hands.0[hand].max(THINNEST * it.hands.0[1 - hand]).into();
                let fields: Vec<_> = all.iter().map(field).collect();
                let margins = all.iter().map(|it| [it.hands.1; 2]).collect();
                Cut { margins, ..Cut::exact(plane.first.roll, Degrees(0.0), &fields, false) }
            };
            let axial_ratios = all.iter().map(Ellipse::with_interval).collect();
            Ok(Circular { roll: plane.first.roll, axial_ratios, hands: Ok([0, 1].map(hand)) })
        };
        let planes = self.planes();
        if planes.is_empty() {
            return Err(Refusal::OnePolarisation);
        }
        planes.iter().map(of_plane).collect()
    }
}

impl Ellipse {
    pub fn at(plane: &Plane<'_>, index: usize) -> Result<Self, Refusal> {
        let has_phase = plane.first.phases.is_some() && plane.second.phases.is_some();
        let [across, along] = plane.fields(index).filter(|_| has_phase).ok_or(Refusal::NoPhase)?;
        // A right-handed field follows the probe's turn, so it reaches 90 a quarter cycle late.
        let [right, left] =
            [1.0, -1.0].map(|hand| (across + hand * Complex64::I * along).norm() * FRAC_1_SQRT_2);
        let phase_margin = plane.first.phase_margin.0.hypot(plane.second.phase_margin.0);
        let turned = across.norm().min(along.norm()) * phase_margin.to_radians();
        let margin = plane.first.margin(index).hypot(plane.second.margin(index)).hypot(turned);
        let (major, minor) = ((right + left) * FRAC_1_SQRT_2, (right - left).abs() * FRAC_1_SQRT_2);
        let (each, floor) = (margin * FRAC_1_SQRT_2, THINNEST * major);
        Ok(Self {
            axial_ratio: ratio((major, each), (minor, each)),
            sense: match right - left {
                _ if minor <= margin.max(floor) => Sense::Linear,
                lead if lead > 0.0 => Sense::Right,
                _ => Sense::Left,
            },
            purity: ratio((right.max(left), each), (right.min(left), each)),
            hands: ([right, left], each),
        })
    }

    /// The axial ratio is `(1 + ρ) / (1 − ρ)`, where `ρ` is the weaker hand over the stronger. The
    /// interval is taken in `ρ`, whose error is even.
    fn with_interval(&self) -> [Decibels; 3] {
        let ([right, left], margin) = self.hands;
        let weaker = right.min(left) / right.max(left);
        let reach = margin * weaker.hypot(1.0) / right.max(left);
        // An error in any phase adds to a hand that is nearly nothing. Its mean square is half of this reach's.
        let least = (weaker * weaker - reach * reach / 2.0).max(0.0).sqrt() - reach;
        [weaker, least.max(0.0), (weaker + reach).min(1.0)]
            .map(|it| Decibels((20.0 * ((1.0 + it) / (1.0 - it)).log10()).min(Circular::LINEAR.0)))
    }
}

impl<'a> Plane<'a> {
    /// The co-polar cut, which is the one with the higher peak, and the cross-polar one.
    pub(super) fn co_and_cross(&self) -> [&'a Cut; 2] {
        let top = |cut: &Cut| cut.gains.iter().map(|gain| gain.0).fold(f64::MIN, f64::max);
        if top(self.first) >= top(self.second) {
            [self.first, self.second]
        } else {
            [self.second, self.first]
        }
    }

    /// The co-polar peak over the highest cross-polar gain within its half-power beam.
    pub(super) fn cross_polar(&self) -> Figure<Decibels> {
        let [co, cross] = self.co_and_cross();
        let read =
            |cut: &Cut, index: usize| (cut.gains[index].amplitude_ratio(), cut.margin(index));
        let higher = |a: (f64, f64), b: (f64, f64)| if b.0 > a.0 { b } else { a };
        let all = 0..co.gains.len();
        let peak = all.clone().map(|index| read(co, index)).fold((0.0, 0.0), higher);
        let beam = all.filter(|&index| read(co, index).0 >= FRAC_1_SQRT_2 * peak.0);
        ratio(peak, beam.map(|index| read(cross, index)).fold((0.0, 0.0), higher))
    }
}
