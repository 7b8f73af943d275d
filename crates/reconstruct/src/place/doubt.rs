//! What the range may have done to a result beyond what was corrected, as terms of the budget.

use num_complex::Complex64;
use quietzone_pattern::Range;
use quietzone_units::{Decibels, Degrees, Millimetres};

use super::cylinder::outward;
use super::seen::{Beam, Seen, height_loss};
use super::{Site, Transform, metres, wavenumber};
use crate::budget::{Part, Source, Term};
use crate::estimate::{Estimate, highest};
use crate::math::fourier::{blur, highest_at, inverse, mean, order, taper};
use crate::standards::Readings;
use crate::table::{Angles, Ring, Table};
use crate::tuning::interval::COVER;
use crate::tuning::place::*;

/// The terms of every cut, and what the checks need to know of them.
#[derive(Default)]
pub struct Doubts {
    pub of_cut: Vec<Vec<Part>>,
    /// The keys of [`Range`] that were missed.
    pub unstated: Vec<&'static str>,
    pub transform: Option<Transform>,
    /// The width and the height of the antenna under test, as stated or as its pattern shows them.
    pub size: [Millimetres; 2],
    pub is_width_stated: bool,
    /// The share of its power in the highest orders that the angles hold, beyond its own error.
    pub between_angles: f64,
}

/// Equation 37. At each angle, the square of what the range does to a field, and that field's mean
/// square order. Without phase, only a share of the change is taken to show in the amplitude.
fn blurring(ring: &Ring, field: &[Complex64], has_phase: bool, range: f64) -> (Vec<f64>, f64) {
    let (mut modes, size) = (ring.modes(field), ring.size());
    let (mut moment, total) = (0.0, modes.iter().map(Complex64::norm_sqr).sum::<f64>());
    for (bin, mode) in modes.iter_mut().enumerate() {
        moment += mode.norm_sqr() * order(bin, size).powi(2);
        *mode *= outward(order(bin, size), range);
    }
    inverse(&mut modes, size);
    let change = |(far, near): (&Complex64, Complex64)| match has_phase {
        true => (far.norm() - near.norm()).powi(2),
        false => (IN_AMPLITUDE * (far - near)).norm_sqr(),
    };
    let squares =
        blur(&modes.iter().zip(ring.onto(field)).map(change).collect::<Vec<_>>(), range.powf(-0.5));
    let squares = ring.back(&squares.iter().map(|&it| it.into()).collect::<Vec<_>>());
    (squares.iter().map(|it| it.re.max(0.0)).collect(), moment / total.max(f64::MIN_POSITIVE))
}

/// A cut's field about the antenna's centre.
fn centred(table: &Table, at: usize, cut: &Estimate, k: f64) -> Vec<Complex64> {
    let pairs = cut.field.iter().zip(table.part(&table.leads, at));
    pairs.map(|(field, lead)| field * Complex64::cis(-k * lead)).collect()
}

/// The share of a cut's power in its highest orders about its centre, beyond its own error.
fn between_angles(table: &Table, at: usize, cut: &Estimate, k: f64) -> f64 {
    let modes = Ring::new(&table.cuts[at]).modes(&centred(table, at, cut, k));
    let is_top =
        |bin: &usize| order(*bin, modes.len()).abs() >= TOP_ORDERS * modes.len() as f64 / 2.0;
    let top: f64 = (0..modes.len()).filter(is_top).map(|bin| modes[bin].norm_sqr()).sum();
    let own = 2.0 * (1.0 - TOP_ORDERS) * mean(cut.variance[1].iter().copied());
    (top - own).max(0.0) / modes.iter().map(Complex64::norm_sqr).sum::<f64>()
}

/// All that the terms of one result rest on.
struct Case<'a> {
    aut: Seen<'a>,
    reference: Option<Seen<'a>>,
    has_level: bool,
    /// The mean square order that the stated width allows.
    stated_spread: Option<f64>,
    between_angles: f64,
}

impl Case<'_> {
    fn source(&self) -> Source {
        if self.aut.site.distance.is_some() { Source::Stated } else { Source::Assumed }
    }

    /// Equation 36.
    fn mount(&self, angles: &Angles, amplitudes: &[f64]) -> Part {
        let (aut, (offset, deviation)) = (&self.aut, self.aut.offsets());
        // A shape is held to its own peak.
        let pivot = if self.has_level { 0.0 } else { aut.beam.cosine };
        let [shared, level] = self.reference.as_ref().map_or([0.0; 2], |it| {
            <[f64; 2]>::from(it.offsets()).map(|offset| offset * it.spreading() * it.beam.cosine)
        });
        let parallax = if aut.site.transform.is_some() { 0.0 } else { 1.0 };
        let one = |((angle, amplitude), slope): ((&f64, &f64), f64)| {
            let (sin, cos) = angle.to_radians().sin_cos();
            let change = aut.spreading() * amplitude * (cos - pivot) + parallax * slope * sin;
            (offset * change - shared * amplitude).powi(2)
                + (deviation * change).powi(2)
                + (level * amplitude).powi(2)
        };
        let each = angles.degrees.iter().zip(amplitudes).zip(angles.slopes(amplitudes));
        let all = || self.reference.iter().chain([aut]);
        let source = match all().all(|it| it.site.stated_ahead.is_none() && it.is_ahead_known()) {
            _ if !all().all(Seen::is_ahead_known) => Source::Assumed,
            true if aut.site.distance.is_some() => Source::Measured,
            _ => self.source(),
        };
        Part::even(Term::Mount, source, each.map(one).collect())
    }

    fn width(&self, table: &Table, at: usize, cut: &Estimate) -> Part {
        let (aut, angles, amplitudes) = (&self.aut, &table.cuts[at], &cut.amplitudes());
        let (ring, range) = (Ring::new(angles), aut.k * aut.distance);
        let has_phase = cut.has_phase() && aut.site.centre.is_some();
        let field = if has_phase {
            centred(table, at, cut, aut.k)
        } else {
            amplitudes.iter().map(|&it| it.into()).collect()
        };
        let (blurred, seeming) = blurring(&ring, &field, has_phase, range);
        // In the near field a beam is wider, so by its amplitude an antenna seems smaller than it is.
        let larger = match self.stated_spread.or(aut.site.centre.as_ref().map(|it| it.spread)) {
            _ if has_phase => 1.0,
            Some(spread) => (spread / seeming.max(1.0)).clamp(1.0, 16.0).sqrt(),
            None => 1.0 + MAY_BE_LARGER * seeming / (2.0 * range),
        };
        let level =
            self.reference.as_ref().map_or(0.0, Seen::peak_variance) + aut.probe_taper().powi(2);
        // A flared reference spreads from behind its middle and reads too low, so the truth is seldom higher.
        let unlikely =
            self.reference.as_ref().map_or(0.0, |it| (1.0 - NOT_FLARED) * it.flare_variance());
        let usual = mean(amplitudes.iter().map(|it| it * it));
        // What the angles or the rolls do not hold is carried out as if it were something else.
        let lag = |order: f64| (order * order / (2.0 * range)).min(1.0).powi(2);
        let aliased = match aut.site.transform {
            None => 0.0,
            Some(_) => {
                usual * self.between_angles * lag(ring.size() as f64 / 2.0)
                    + usual * aut.site.between_rolls * lag(2.0 * aut.spread().sqrt())
            }
        };
        // Beside a sector's edge, the modes lack what lay beyond it.
        let (beyond, is_sector) = (angles.widest_gap().0, angles.is_sector());
        let margin = (2.0 * aut.spread().sqrt() / range + range.powf(-0.5)).to_degrees();
        let is_at_edge = |angle: f64| {
            let off = |edge: isize| Degrees(angle - angles.at(edge)).wrapped().0.abs();
            is_sector && off(beyond).min(off(beyond - 1)) < margin
        };
        let slopes = angles.slopes(amplitudes);
        let one = |at: usize| {
            let left = if is_at_edge(angles.degrees[at]) { 1.0 } else { aut.width_left() };
            // The modes spread as cylinders do, which is right only for the antenna's middle.
            let slant = slopes[at] * angles.degrees[at].to_radians().sin() / (2.0 * range);
            let slant =
                if aut.site.transform == Some(Transform::Cylindrical) { slant } else { 0.0 };
            (left * larger).powi(2) * blurred[at]
                + slant * slant
                + level * amplitudes[at].powi(2)
                + aliased
        };
        let below: Vec<_> = (0..amplitudes.len()).map(one).collect();
        // An uncorrected width takes from the lobes what a height does.
        let loss_of = |width: f64| height_loss(width, aut.k, aut.distance, 0.0);
        let loss = match self.stated_spread {
            _ if aut.site.transform.is_some() => 0.0,
            Some(spread) => loss_of((12.0 * spread).sqrt() / aut.k),
            None if aut.site.centre.is_some() => 0.0,
            // No antenna has a narrower beam than the range allows, so a wider one may look the same.
            None => {
                let [from, to] = NARROWEST_BEAM.0;
                let may_be = 1.0 - taper(aut.spread() / range, from, to);
                may_be * loss_of((8.0 * NARROWEST_BEAM.1 * aut.distance / aut.k).sqrt())
            }
        };
        let reach = |(own, amplitude): (&f64, &f64)| {
            (own - unlikely * amplitude * amplitude).max((amplitude * loss / COVER).powi(2))
        };
        let above = below.iter().zip(amplitudes).map(reach).collect();
        Part { variance: [below.clone(), above], ..Part::even(Term::Width, self.source(), below) }
    }
}

impl Doubts {
    /// `sites` has the reference's first, if there is one, and `cuts` are in gain. `gain` is the
    /// reference's, if that is in dBi.
    pub fn new(
        readings: &Readings<'_>,
        sites: &[&Site],
        range: &Range,
        cuts: &[Estimate],
        gain: Option<Decibels>,
    ) -> Self {
        let (table, k) = (readings.aut, wavenumber(readings.frequency.0 / 1e9));
        let (site, top) = (
            sites[sites.len() - 1],
            highest_at(&cuts.iter().map(Estimate::peak).collect::<Vec<_>>()),
        );
        let between = match site.centre.is_some() && cuts[top].has_phase() {
            true => between_angles(table, top, &cuts[top], k),
            false => 0.0,
        };
        let seen = |site, beam| {
            let site: &Site = site;
            Seen { site, beam, k, distance: site.distance.unwrap_or(ORDINARY_DISTANCE) }
        };
        let reference = readings.reference.as_ref().map(|it| {
            let main = it.table.main_cut();
            seen(sites[0], Beam::new(&it.table.cuts[main], &it.table.mean_powers(main)))
        });
        let case = Case {
            aut: seen(site, Beam::new(&table.cuts[top], &cuts[top].powers())),
            reference,
            has_level: readings.has_level(),
            // That of an evenly lit width.
            stated_spread: range.aut_width.map(|it| (k * metres(it)).powi(2) / 12.0),
            between_angles: between,
        };
        // In a sphere, the cuts at other rolls have the width for their height.
        let stated = range.aut_height.into_iter().chain(range.aut_width.filter(|_| cuts.len() > 2));
        let stated = stated.map(metres).reduce(f64::max);
        let height = stated.or((gain.is_some() || readings.link.is_some())
            .then(|| case.aut.height_by(highest(cuts).powi(2))));
        let width = (12.0 * case.stated_spread.unwrap_or(case.aut.spread())).sqrt() / k;
        let mut doubts = Self {
            of_cut: Vec::new(),
            unstated: Vec::new(),
            transform: site.transform,
            size: [width, height.unwrap_or(0.0)].map(|it| Millimetres(1e3 * it)),
            is_width_stated: range.aut_width.is_some(),
            between_angles: between,
        };
        if site.distance == Some(f64::INFINITY) {
            return doubts;
        }
        let lacks = |seen: Option<&Seen<'_>>| seen.is_some_and(|it| !it.is_ahead_known());
        let keys = [
            (site.distance.is_none(), "distance"),
            (lacks(case.reference.as_ref()), "reference_ahead"),
            (lacks(Some(&case.aut)), "aut_ahead"),
        ];
        doubts.unstated = keys.into_iter().filter(|it| it.0).map(|it| it.1).collect();
        // A height takes the same at every angle, so it leaves a shape alone. The reference's makes the
        // result too high, and that of the antenna under test too low.
        let below = case.reference.as_ref().map_or([0.0; 2], |reference| {
            let own = gain.map_or(0.0, |it| TAPER * reference.beam.height(it.power_ratio(), k));
            reference.losses(own).map(|loss| loss / (1.0 + loss))
        });
        let losses = case.has_level.then(|| [below, case.aut.losses(height.unwrap_or(0.0))]);
        let of_cut = |(at, cut): (usize, &Estimate)| {
            let powers = cut.powers();
            let tall = losses.map(|losses| {
                let plain = losses[1][0] - losses[0][0];
                let flared = losses.iter().map(|it| ((it[1] - it[0]) / COVER).powi(2) / 2.0);
                Part {
                    term: Term::Height,
                    source: if stated.is_some() { case.source() } else { Source::Assumed },
                    variance: losses.map(|it| {
                        powers.iter().map(|power| power * (it[1] / COVER).powi(2)).collect()
                    }),
                    expected: (plain * plain + flared.sum::<f64>()) * mean(powers.iter().copied()),
                }
            });
            [case.mount(&table.cuts[at], &cut.amplitudes()), case.width(table, at, cut)]
                .into_iter()
                .chain(tall)
                .collect()
        };
        doubts.of_cut = cuts.iter().enumerate().map(of_cut).collect();
        doubts
    }
}
