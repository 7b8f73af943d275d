//! Finds where an antenna stands from readings with phase, and how many modes it has.
//!
//! The delay shows the place roughly and without ambiguity. The phase shows it finely.

use std::f64::consts::{PI, TAU};

use nalgebra::{Matrix3, Vector3};
use num_complex::Complex64;
use quietzone_pattern::sphere::Sphere;
use quietzone_units::Degrees;

use super::wavenumber;
use crate::math::fourier::{hann, highest_at, mean, median, order, peak, taper};
use crate::math::matrix::Matrix;
use crate::swept::direct_path;
use crate::table::{Angles, LIGHT, Ring, Table};
use crate::tuning::place::centre::*;
use crate::tuning::place::{BEYOND_EXTENT, IN_EXTENT, ORDINARY_AHEAD};
use crate::tuning::swept::WIDE;
use crate::tuning::table::FEWEST_POINTS;

#[derive(Clone, Debug)]
pub struct Centre {
    /// In the antenna's own frame: before the axis, to the left and above.
    pub place: [f64; 3],
    /// Of the first of those.
    pub deviation: f64,
    /// False if the readings showed too little of that, so that it is where it was expected.
    pub is_measured: bool,
    /// The phase centre of its main lobe, in the same frame. A narrow beam shows it too poorly, and
    /// has the place that its delay shows instead.
    pub of_lobe: [f64; 3],
    /// How far ahead of `place` the main lobe is taken to spread from across the cut.
    pub across: f64,
    /// How far ahead it may spread from.
    pub doubt: f64,
    /// The mean square order of the direct path about that place.
    pub spread: f64,
    /// Its highest order that counts, over the frequency in gigahertz.
    extent: f64,
    /// Of the direct path from the axis, at the first position, in nanoseconds.
    pub delay: f64,
}

/// The angles of one cut that are looked at, at one position.
struct Look<'a> {
    angles: Angles,
    roll: Degrees,
    sweeps: Vec<&'a [Complex64]>,
    /// Of its strongest direction's direct path.
    delay: f64,
    /// The mean heading of its lobes.
    facing: Vector3<f64>,
}

fn heading(roll: Degrees, angle: f64) -> Vector3<f64> {
    Sphere::heading(roll, Degrees(angle)).into()
}

/// How much nearer to a probe at `distance` a place is than the axis. `None` is far away.
fn lead(place: &Vector3<f64>, heading: &Vector3<f64>, distance: Option<f64>) -> f64 {
    distance.map_or(place.dot(heading), |it| it - (heading * it - place).norm())
}

/// The mean of a sweep under `window`, with an arrival at `delay` standing still, and the power that
/// is left beside it.
pub fn gate(offsets: &[f64], window: &[f64], sweep: &[Complex64], delay: f64) -> (Complex64, f64) {
    let (mut sum, mut power) = (Complex64::ZERO, 0.0);
    for ((offset, weight), field) in offsets.iter().zip(window).zip(sweep) {
        sum += field * Complex64::from_polar(*weight, TAU * offset * delay);
        power += weight * field.norm_sqr();
    }
    (sum, (power - sum.norm_sqr()).max(0.0))
}

impl<'a> Look<'a> {
    fn all(table: &'a Table) -> Vec<Self> {
        let strong = table.strong_cuts();
        let cuts: Vec<_> = (0..strong.len()).filter(|&cut| strong[cut]).collect();
        let count = if table.span() >= WIDE { 1 } else { table.positions.len() };
        let mut looks = Vec::new();
        for position in (0..count).step_by(count.div_ceil(MOST.2)) {
            let delay = direct_path(table, position).delay;
            for &cut in cuts.iter().step_by(cuts.len().div_ceil(MOST.0).max(1)) {
                let (all, roll) = (&table.cuts[cut], table.orientations[cut].roll);
                let stride = all.count().div_ceil(MOST.1);
                let degrees: Vec<_> = all.degrees.iter().copied().step_by(stride).collect();
                let columns = table.part(&table.columns, cut).iter().step_by(stride);
                let sweeps: Vec<_> = columns.map(|column| table.at(column, position)).collect();
                let window = hann(&table.offsets);
                let power = |it| gate(&table.offsets, &window, it, delay).0.norm_sqr();
                let powers: Vec<_> = sweeps.iter().copied().map(power).collect();
                let sum: Vector3<f64> =
                    degrees.iter().zip(&powers).map(|(&at, &by)| heading(roll, at) * by).sum();
                let facing = sum / powers.iter().sum::<f64>();
                looks.push(Self { angles: Angles { degrees }, roll, sweeps, delay, facing });
            }
        }
        looks
    }

    /// At each angle, the direct path of an antenna at `place` without the phase of its lead, and the
    /// power of the echoes.
    fn gated(&self, table: &Table, place: &Vector3<f64>, at: Option<f64>) -> Vec<(Complex64, f64)> {
        let (window, k) = (hann(&table.offsets), wavenumber(table.frequency));
        let one = |(&angle, sweep): (&f64, &&[Complex64])| {
            let lead = lead(place, &heading(self.roll, angle), at);
            let delay = self.delay + (place.dot(&self.facing) - lead) / LIGHT;
            let (field, rest) = gate(&table.offsets, &window, sweep, delay);
            (field * Complex64::cis(-k * lead), rest)
        };
        self.angles.degrees.iter().zip(&self.sweeps).map(one).collect()
    }
}

/// How far ahead the antenna must stand for its first arrival to line up over the turn.
fn by_delay(table: &Table, look: &Look<'_>, expected: f64) -> f64 {
    let step = table.span().recip() / FINENESS;
    let reach =
        (2.0 * (REACH + expected.abs()) / LIGHT / step).min(1e3) as usize + FINENESS as usize;
    let window = hann(&table.offsets);
    let waves = Matrix::from_fn(2 * reach + 1, table.points(), |row, point| {
        let delay = look.delay + (row as f64 - reach as f64) * step;
        Complex64::from_polar(window[point], TAU * table.offsets[point] * delay)
    });
    let some: Vec<_> = Table::some_of(look.sweeps.len()).collect();
    let map = waves.times(&Matrix::from_fn(table.points(), some.len(), |point, at| {
        look.sweeps[some[at]][point]
    }));
    let profile = |at| (0..map.rows()).map(|row| map.at(row, at).norm_sqr()).collect::<Vec<_>>();
    let profiles: Vec<_> = (0..some.len()).map(profile).collect();
    let peaks: Vec<_> = profiles.iter().map(|it| peak(it)).collect();
    let weight = |own: &f64| (own + FAINTEST * peak(&peaks)).powf(EMPHASIS - 1.0);
    let weights: Vec<_> = peaks.iter().map(weight).collect();
    let lever = |&at: &usize| look.angles.degrees[at].to_radians().cos() - look.facing.x;
    let levers: Vec<_> = some.iter().map(lever).collect();
    let lined = |ahead: f64, late: f64| -> f64 {
        let one = |at: usize| {
            let row = reach as f64 + late - ahead * levers[at] / LIGHT / step;
            let near = (row.round() as usize).clamp(1, 2 * reach - 1);
            let ([a, b, c], off) =
                ([near - 1, near, near + 1].map(|it| profiles[at][it]), row - near as f64);
            weights[at] * (b + off * (c - a) / 2.0 + off * off * (a - 2.0 * b + c) / 2.0)
        };
        (0..some.len()).map(one).sum()
    };
    let tried: Vec<_> = (-50..=50).map(|it| expected + REACH * f64::from(it) / 50.0).collect();
    let best =
        |&ahead: &f64| (-4..=4).map(|late| lined(ahead, f64::from(late) / 2.0)).fold(0.0, f64::max);
    tried[highest_at(&tried.iter().map(best).collect::<Vec<_>>())]
}

/// The change from one angle to the next.
struct Slope {
    /// Of the heading.
    turn: Vector3<f64>,
    /// One field times the other's conjugate, with the size of its weight.
    product: Complex64,
}

/// A direction counts by its power to the exponent `emphasis`.
fn slopes(
    table: &Table,
    looks: &[Look<'_>],
    place: &Vector3<f64>,
    at: Option<f64>,
    emphasis: f64,
) -> Vec<Slope> {
    let gated: Vec<_> = looks.iter().map(|look| look.gated(table, place, at)).collect();
    let top = gated.iter().flatten().map(|it| it.0.norm_sqr()).fold(0.0, f64::max);
    let mut slopes = Vec::new();
    for (look, fields) in looks.iter().zip(&gated) {
        let (angles, step) = (&look.angles, look.angles.step());
        for (from, (field, rest)) in fields.iter().enumerate() {
            let [a, b] = [from, from + 1].map(|it| angles.at(it as isize));
            let product = fields[(from + 1) % fields.len()].0 * field.conj();
            let size = product.norm();
            if Angles::can_bridge(b - a, step) && size > 0.0 {
                let clean = size / (size + LEAKS * rest + FAINTEST * top);
                let weight = clean * clean * (size / top).powf(emphasis);
                let turn = heading(look.roll, b) - heading(look.roll, a);
                slopes.push(Slope { turn, product: product * weight / size });
            }
        }
    }
    slopes
}

/// Equation 5. The move of the centre that best levels the phase. A jump across a null counts for
/// nothing.
fn by_phase(slopes: &[Slope], k: f64) -> Vector3<f64> {
    let (mut normal, mut sum) = (Matrix3::zeros(), Vector3::zeros());
    for Slope { turn, product } in slopes {
        let weight = product.re.max(0.0);
        normal += turn * turn.transpose() * weight;
        sum += turn * (weight * product.arg() / k);
    }
    // A single cut shows nothing across its plane.
    normal += Matrix3::identity() * 1e-6 * normal.trace();
    normal.try_inverse().map_or(Vector3::zeros(), |it| it * sum)
}

/// Whether the phase jumps from angle to angle, although the amplitude runs smoothly.
fn is_phase_noise(table: &Table, slopes: &[Slope]) -> bool {
    let steady = mean(slopes.iter().map(|it| it.product.re))
        / mean(slopes.iter().map(|it| it.product.norm()));
    let powers = table.mean_powers(table.strongest_cut());
    let smooth =
        mean(powers.windows(2).map(|it| (it[0] * it[1]).sqrt())) / mean(powers.iter().copied());
    steady < STEADY.0 && smooth > STEADY.1
}

/// The mean square order of the direct path, and its highest order that counts.
fn orders(table: &Table, looks: &[Look<'_>], place: &Vector3<f64>, at: Option<f64>) -> (f64, f64) {
    let (mut moment, mut total, mut extent) = (0.0, 0.0, 0.0f64);
    for look in looks {
        let fields: Vec<_> = look.gated(table, place, at).iter().map(|it| it.0).collect();
        let powers: Vec<_> =
            Ring::new(&look.angles).modes(&fields).iter().map(|it| it.norm_sqr()).collect();
        let (size, all) = (powers.len(), powers.iter().sum::<f64>());
        let top = (0..size).filter(|&bin| order(bin, size).abs() >= 0.4 * size as f64);
        // Orders as strong as the rest are an antenna's, however many there are.
        let noise = (IN_EXTENT.1 * median(top.map(|bin| powers[bin])))
            .min(0.01 * mean(powers.iter().copied()));
        for (bin, power) in powers.iter().enumerate().filter(|it| *it.1 > noise) {
            (moment, total) = (moment + power * order(bin, size).powi(2), total + power);
            if *power > IN_EXTENT.0 * all {
                extent = extent.max(order(bin, size).abs());
            }
        }
    }
    (moment / total, extent)
}

impl Centre {
    /// `stated` is how far ahead the antenna was said to stand. `None` if the readings show nothing.
    pub fn find(table: &Table, stated: Option<f64>, distance: Option<f64>) -> Option<Self> {
        let (looks, k) = (Look::all(table), wavenumber(table.frequency));
        let (first, wavelength, expected) = (looks.first()?, TAU / k, stated.unwrap_or(0.0));
        let (mut rough, mut deviation, mut left) = (expected, ORDINARY_AHEAD, 1.0);
        let of_delay = (BY_DELAY.0 * wavelength).hypot(BY_DELAY.1 * LIGHT / table.span());
        // A sector has less leverage, and none from the back lobe.
        let cosines = || first.angles.degrees.iter().map(|it| it.to_radians().cos());
        let leverage = (cosines().fold(-1.0, f64::max) - cosines().fold(1.0, f64::min)) / 2.0;
        let of_delay = of_delay / (leverage * leverage);
        if table.points() >= FEWEST_POINTS && of_delay < REACH {
            (rough, deviation, left) = (by_delay(table, first, expected), of_delay, LEFT);
        }
        let emphasis = if table.span() >= WIDE / 2.0 { EMPHASIS } else { 1.0 };
        // The phase repeats itself, so its search starts from the best of many places.
        let mut place = Vector3::x() * rough;
        let (all, step) =
            (slopes(table, &looks, &place, distance, emphasis), first.angles.step().to_radians());
        let stride = (0.5 / (k * step)).max(REACH / 200.0);
        let count = ((3.0 * deviation).min(REACH) / stride) as i32;
        let moves: Vec<_> = (-count..=count).map(|it| f64::from(it) * stride).collect();
        let level = |by: &f64| -> f64 {
            all.iter().map(|it| (it.product * Complex64::cis(-k * by * it.turn.x)).re).sum()
        };
        place.x += moves[highest_at(&moves.iter().map(level).collect::<Vec<_>>())];
        for _ in 0..2 {
            place += by_phase(&slopes(table, &looks, &place, distance, emphasis), k);
        }
        let in_lobe = slopes(table, &looks, &place, distance, 1.0);
        if is_phase_noise(table, &in_lobe) {
            return None;
        }
        let of_lobe = place + by_phase(&in_lobe, k);
        let seeming = orders(table, &looks, &place, distance).0;
        let of_phase = BY_PHASE.0 * wavelength * seeming * (seeming / BY_PHASE.1).max(1.0);
        let share = deviation.powi(2) / (deviation.powi(2) + of_phase.powi(2));
        let [place, lobe] =
            [place, of_lobe].map(|it| it * share + Vector3::x() * rough * (1.0 - share));
        let (spread, extent) = orders(table, &looks, &place, distance);
        let centre = Self {
            place: place.into(),
            deviation: (LEFT * of_phase * share).hypot(left * deviation * (1.0 - share)),
            is_measured: left < 1.0 || share > 0.5,
            of_lobe: lobe.into(),
            across: taper(seeming, APERTURE[0], APERTURE[1]) * (lobe.x - place.x),
            doubt: OF_LOBE * (lobe.x - place.x),
            spread,
            extent: (extent + BEYOND_EXTENT.0) / table.frequency,
            delay: first.delay + place.dot(&first.facing) / LIGHT,
        };
        let is_near = place.norm() < distance.map_or(PI, |it| it / 2.0) + expected.abs();
        (is_near && spread.is_finite()).then_some(centre)
    }

    /// At each angle of a cut, how much nearer it is than the axis to a probe at `distance`. `None` is
    /// far away.
    pub fn leads(&self, roll: Degrees, angles: &Angles, distance: Option<f64>) -> Vec<f64> {
        let at = |&angle: &f64| lead(&self.place.into(), &heading(roll, angle), distance);
        angles.degrees.iter().map(at).collect()
    }

    /// The antenna's highest order about the turntable's axis, at a frequency in gigahertz.
    pub fn highest_order(&self, frequency: f64) -> f64 {
        wavenumber(frequency) * Vector3::from(self.place).norm() + self.extent * frequency
    }
}
