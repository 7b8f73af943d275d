//! One cut's phase, and the centre of its main lobe. Lengths are in metres.

use std::f64::consts::{PI, TAU};

use nalgebra::{Matrix3, Vector3};
use num_complex::Complex64;
use quietzone_pattern::sphere::Figure;
use quietzone_units::{Degrees, Millimetres};

use super::PhaseCut;
use crate::estimate::Estimate;
use crate::math::fourier::{highest_at, wrap};
use crate::place::Site;
use crate::standards::Readings;
use crate::table::{Angles, LIGHT};
use crate::tuning::interval::COVER;
use crate::tuning::phase::*;

/// What the rig's flaws add to the method's own errors.
pub struct OfRig {
    /// Of the phase at each angle.
    pub variances: Vec<f64>,
    /// The deviation of the turntable's angle, in radians.
    pub angle: f64,
}

/// The errors of the phase at one angle, in radians.
struct Errors {
    /// The deviation of what is unrelated from one angle to the next.
    noise: f64,
    /// That of what changes slowly.
    slow: f64,
    /// What the range may have done, with its sign, as one deviation.
    range: f64,
}

/// The main lobe, in order round the turn.
struct Lobe {
    /// For each point, its index, its angle in radians and its unwrapped phase.
    points: Vec<(usize, f64, f64)>,
    /// For each point, what a radian of its phase does to the fit's three unknowns.
    gains: Vec<Vector3<f64>>,
}

impl Lobe {
    /// The fit is `ψ = ψ₀ + k (a cos φ + s sin φ)`, with the power as the weight.
    fn of(angles: &Angles, field: &[Complex64], k: f64) -> Option<Self> {
        let powers: Vec<_> = field.iter().map(Complex64::norm_sqr).collect();
        let (top, step) = (highest_at(&powers) as isize, angles.step());
        let least = powers[top as usize] / LOBE_DEPTH.power_ratio();
        let reach = |way: isize, most: isize| {
            let is_in = |at: isize| {
                powers[angles.wrap(at)] >= least
                    && Angles::can_bridge((angles.at(at) - angles.at(at - way)).abs(), step)
            };
            (1..=most).take_while(|steps| is_in(top + way * steps)).count() as isize
        };
        let others = angles.count() as isize - 1;
        let before = reach(-1, others);
        let (mut points, mut phase) = (Vec::new(), 0.0);
        for at in top - before..=top + reach(1, others - before) {
            phase += wrap(field[angles.wrap(at)].arg() - phase);
            points.push((angles.wrap(at), angles.at(at).to_radians(), phase));
        }
        let row = |it: &(usize, f64, f64)| Vector3::new(1.0, k * it.1.cos(), k * it.1.sin());
        let weighted = |it: &(usize, f64, f64)| row(it) * (powers[it.0] / least);
        let normal: Matrix3<f64> = points.iter().map(|it| weighted(it) * row(it).transpose()).sum();
        let inverse = normal.try_inverse().filter(|_| points.len() >= FEWEST_IN_LOBE)?;
        Some(Self { gains: points.iter().map(|it| inverse * weighted(it)).collect(), points })
    }

    fn fit(&self) -> Vector3<f64> {
        self.gains.iter().zip(&self.points).map(|(gain, point)| gain * point.2).sum()
    }

    /// Of one of the fit's unknowns.
    fn variance(&self, errors: &[Errors], unknown: usize) -> f64 {
        let each = self.gains.iter().zip(&self.points);
        let each: Vec<_> = each.map(|(gain, it)| (gain[unknown], it.1, &errors[it.0])).collect();
        let noise: f64 = each.iter().map(|it| (it.0 * it.2.noise).powi(2)).sum();
        let range: f64 = each.iter().map(|it| it.0 * it.2.range).sum();
        let sectors = each.chunks(each.len().div_ceil(MOST_SECTORS));
        let sectors: Vec<(f64, f64)> =
            sectors.map(|all| (all[0].1, all.iter().map(|it| it.0 * it.2.slow).sum())).collect();
        let length = ALIKE_OVER * (each[each.len() - 1].1 - each[0].1);
        let alike = |a: f64, b: f64| (-0.5 * (wrap(a - b) / length).powi(2)).exp();
        let slow: f64 =
            sectors.iter().flat_map(|a| sectors.iter().map(|b| a.1 * b.1 * alike(a.0, b.0))).sum();
        noise + slow.max(0.0) + range * range + RUNOUT * RUNOUT
    }
}

/// `cut` is the direct path in the table's cut `at`, as the weights give it.
pub fn of(
    readings: &Readings<'_>,
    site: &Site,
    at: usize,
    cut: &Estimate,
    rig: &OfRig,
) -> PhaseCut {
    let (table, k) = (readings.aut, TAU * readings.frequency.0 / 1e9 / LIGHT);
    let (angles, orientation) = (&table.cuts[at], table.orientations[at]);
    // About the place that was found for the echoes' sake, the phase changes too slowly to alias.
    let leads = table.part(&table.leads, at);
    let placed = cut.field.iter().zip(leads);
    let placed: Vec<_> = placed
        .map(|(field, lead)| field * Complex64::cis(-TAU * table.frequency * lead / LIGHT))
        .collect();
    let [ahead, aside] = site.in_plane(orientation.roll);
    let by_range = site.phase_left(angles, orientation.roll, &placed, k);
    let errors = |index: usize| {
        let power = placed[index].norm_sqr().max(f64::MIN_POSITIVE);
        let floor = cut.floor.get(index).copied().unwrap_or(0.0);
        let all = cut.variance[0][index].max(cut.variance[1][index]).max(floor);
        let noise = cut.noise.min(all);
        let (sin, cos) = angles.degrees[index].to_radians().sin_cos();
        let turned = k * (aside * cos - ahead * sin) * rig.angle;
        Errors {
            noise: (noise / power).sqrt(),
            slow: ((all - noise) / power + rig.variances[index] + turned * turned).sqrt(),
            range: by_range[index],
        }
    };
    let errors: Vec<_> = (0..placed.len()).map(errors).collect();

    let lobe = Lobe::of(angles, &placed, k);
    let fit = lobe.as_ref().map(Lobe::fit);
    let zero = fit.map_or_else(|| placed[highest_at(&cut.powers())].arg(), |it| it.x);
    let centre = lobe.zip(fit).map(|(lobe, fit)| {
        [(1, ahead), (2, aside)]
            .map(|(at, from)| (from + fit[at], COVER * lobe.variance(&errors, at).sqrt()))
    });
    let centre = centre.filter(|both| both.iter().all(|it| it.1 < VAGUEST_CENTRE));
    let about = |[a, s]: [f64; 2]| -> Vec<Complex64> {
        let each = placed.iter().zip(&angles.degrees).map(|(field, angle)| {
            let (sin, cos) = angle.to_radians().sin_cos();
            field * Complex64::cis(k * ((ahead - a) * cos + (aside - s) * sin) - zero)
        });
        each.collect()
    };
    let (about_axis, mut phases) =
        (about([0.0; 2]), about(centre.map_or([0.0; 2], |it| it.map(|it| it.0))));
    if centre.is_none() {
        let top = phases[highest_at(&cut.powers())].conj();
        phases.iter_mut().for_each(|it| *it *= top);
    }
    let degrees = |all: &[Complex64]| all.iter().map(|it| Degrees(it.arg().to_degrees())).collect();
    let margin = |it: &Errors| {
        let reach = COVER * it.noise.hypot(it.slow).hypot(it.range).hypot(k * RUNOUT);
        Degrees(if reach < 1.0 { reach.asin() } else { PI }.to_degrees())
    };
    let in_millimetres = |(value, margin): (f64, f64)| Figure {
        value: Millimetres(1e3 * value),
        margin: Millimetres(1e3 * margin),
    };
    PhaseCut {
        roll: orientation.roll,
        polarisation: orientation.polarisation,
        angles: angles.all().collect(),
        about_axis: degrees(if centre.is_some() { &about_axis } else { &phases }),
        phases: degrees(&phases),
        margins: errors.iter().map(margin).collect(),
        centre: centre.map(|it| it.map(in_millimetres)),
    }
}
