//! What an antenna's offset from the axis does to its amplitude: it is nearer to the probe at some
//! angles, and sees the probe in another direction than the turntable's reading.
//!
//! Each echo feels the offset in its own way, so the readings are left alone. The known pattern is
//! brought in to the range, and the result is carried out from it.

use num_complex::Complex64;
use quietzone_pattern::Pattern;
use quietzone_pattern::sphere::Sphere;
use quietzone_units::{Decibels, Degrees};

use super::{Site, Transform};
use crate::estimate::Estimate;
use crate::input::{Known, KnownCut};
use crate::math::fourier::highest_at;
use crate::table::{Angles, Table};

impl Site {
    /// The distance, if there is anything to correct.
    fn near(&self) -> Option<f64> {
        self.distance.filter(|it| it.is_finite() && self.transform != Some(Transform::Spherical))
    }

    /// Equation 8. At a turntable angle, the direction in which the antenna sees the probe, and the
    /// factor from the amplitude there to that in the far field.
    fn view(&self, distance: f64, roll: Degrees, angle: f64) -> (f64, f64) {
        let (mut place, heading) = (self.middle(), Sphere::heading(roll, Degrees(angle)));
        let found = self.centre.as_ref().filter(|_| self.stated_ahead.is_none());
        place[0] += found.map_or(0.0, |it| it.across);
        let away = (0..3).map(|axis| (heading[axis] - place[axis] / distance).powi(2));
        let ratio = away.sum::<f64>().sqrt();
        // The modes have undone the parallax, and the spreading in the plane of the cut.
        if self.transform.is_some() {
            return (angle, ratio.sqrt());
        }
        let sine = place[0] * angle.to_radians().sin() / (distance * ratio);
        (angle + sine.clamp(-1.0, 1.0).asin().to_degrees(), ratio)
    }

    /// What is known of the reference, as it shows in `table`. `None` if that is no different.
    pub fn brought_in(&self, table: &Table, known: &Known) -> Option<Known> {
        let distance = self.near()?;
        let lowered = |gain: Decibels, ratio: f64| Decibels(gain.0 - 20.0 * ratio.log10());
        let cut = |cut: &KnownCut| {
            let point = |&angle: &Degrees| {
                let (direction, ratio) = self.view(distance, cut.roll, angle.0);
                (angle, lowered(cut.pattern.gain_at(Degrees(direction)), ratio))
            };
            let pattern = Pattern::new(cut.pattern.angles().iter().map(point)).ok()?;
            Some(KnownCut { pattern: pattern.with_absolute(cut.pattern.is_absolute()), ..*cut })
        };
        match known {
            Known::Cuts(cuts) => cuts.iter().map(cut).collect::<Option<_>>().map(Known::Cuts),
            Known::Gain(gain) => {
                let main = table.main_cut();
                let beam = table.cuts[main].degrees[highest_at(&table.mean_powers(main))];
                let ratio = self.view(distance, table.orientations[main].roll, beam).1;
                Some(Known::Gain(lowered(*gain, ratio)))
            }
        }
    }

    /// Makes one cut's estimate, at an offset from the table's frequency, that of the far field. Its
    /// phase is then that at the turntable's axis.
    pub fn carry_out(&self, table: &Table, at: usize, offset: f64, cut: &mut Estimate) {
        if cut.has_phase() {
            let fields = cut.field.iter_mut().zip(table.columns_of(at));
            fields.for_each(|(field, column)| *field *= table.about_axis(column, offset));
        }
        let Some(distance) = self.near() else { return };
        let (angles, roll) = (&table.cuts[at], table.orientations[at].roll);
        // The turntable angle at which the antenna sees the probe in each direction.
        let turned = |&direction: &f64| match self.transform {
            None => {
                let sine = self.middle()[0] * direction.to_radians().sin() / distance;
                direction - sine.clamp(-1.0, 1.0).asin().to_degrees()
            }
            Some(_) => direction,
        };
        let from = Angles { degrees: angles.degrees.iter().map(turned).collect() };
        let ratios: Vec<_> =
            from.degrees.iter().map(|&it| self.view(distance, roll, it).1).collect();
        let moved = |squares: &[f64]| -> Vec<f64> {
            let squares = match from.degrees == angles.degrees {
                true => squares.to_vec(),
                false => angles.resample(squares, &from),
            };
            squares.iter().zip(&ratios).map(|(square, ratio)| square * ratio * ratio).collect()
        };
        let powers = moved(&cut.powers());
        for (field, power) in cut.field.iter_mut().zip(powers) {
            *field = Complex64::from_polar(power.sqrt(), field.arg());
        }
        for squares in cut.variance.iter_mut().chain([&mut cut.floor]) {
            *squares = moved(squares);
        }
    }
}
