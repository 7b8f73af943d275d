//! Where an antenna stands in the plane of a cut, and what the range may have left in its phase.

use num_complex::Complex64;
use quietzone_pattern::sphere::Sphere;
use quietzone_units::Degrees;

use super::Site;
use super::cylinder::outward;
use crate::math::fourier::order;
use crate::table::{Angles, Ring};
use crate::tuning::place::{ORDINARY_DISTANCE, STATED_DISTANCE};

impl Site {
    /// The place about which its readings were lined up: before the axis, and towards 90 degrees.
    pub fn in_plane(&self, roll: Degrees) -> [f64; 2] {
        let place = self.centre.as_ref().map_or([0.0; 3], |it| it.place);
        [0.0, 90.0].map(|angle| {
            Sphere::heading(roll, Degrees(angle)).iter().zip(place).map(|(a, b)| a * b).sum()
        })
    }

    /// At each angle, one deviation of the phase that the range has added to `field`, which is about
    /// that place. It is the lag of an antenna beside the line of sight, `k x² / 2R`, and that of its
    /// own width. A transform leaves only what the distance may be off by.
    pub fn phase_left(
        &self,
        angles: &Angles,
        roll: Degrees,
        field: &[Complex64],
        k: f64,
    ) -> Vec<f64> {
        let distance = self.distance.unwrap_or(ORDINARY_DISTANCE);
        if distance.is_infinite() {
            return vec![0.0; field.len()];
        }
        let left = if self.transform.is_some() { STATED_DISTANCE } else { 1.0 };
        let ring = Ring::new(angles);
        let mut modes = ring.modes(field);
        for (bin, mode) in modes.iter_mut().enumerate() {
            *mode *= outward(order(bin, ring.size()), k * distance) - 1.0;
        }
        let [ahead, aside] = self.in_plane(roll);
        let one = |((change, field), angle): ((Complex64, &Complex64), &f64)| {
            let (sin, cos) = angle.to_radians().sin_cos();
            let of_width = ((field + change) * field.conj()).arg();
            left * (of_width + k * (aside * cos - ahead * sin).powi(2) / (2.0 * distance))
        };
        ring.samples(modes).into_iter().zip(field).zip(&angles.degrees).map(one).collect()
    }
}
