//! `divided`: divides the room out mode by mode, as the reference shows it at the wanted frequency.
//!
//! It asks nothing of how the antenna under test changes with frequency, nor that the sweep resolves
//! the first echoes. It does take the echoes to come level, so it is second best where a sweep works.

use std::f64::consts::TAU;

use num_complex::Complex64;
use quietzone_pattern::sphere::same_line;
use quietzone_units::Degrees;

use super::swept_phase;
use super::task::{Outcome, Separated, Task, require};
use crate::estimate::{Calibration, Estimate};
use crate::math::fourier::{bin, hann, mean, order, peak, taper};
use crate::math::matrix::inner;
use crate::standards::{KnownPart, Standard};
use crate::swept::{between, common_response, direct_path, echoes_by_mode};
use crate::table::{Column, LIGHT, Ring, Table};
use crate::tuning::interval::{ALL_ECHOES, ECHO_DECAY};
use crate::tuning::swept::divided::*;
use crate::tuning::swept::own::ONE_DRAW;

/// The sweep gives the evidence, and the least interval.
pub fn separate(task: &Task<'_>) -> Outcome {
    let (readings, needs) =
        (task.readings, "full turns of a sweep with phase, and a reference antenna");
    let is_whole =
        |it: &Table| it.has_phase && !it.is_aliased && !it.cuts.iter().any(|cut| cut.is_sector());
    require(readings.reference.is_some() && readings.tables().all(is_whole), needs)?;
    let Separated { cuts, mut evidence } = swept_phase::separate(task)?;
    let divided = |(at, swept): (usize, Option<Estimate>)| {
        let (reference, (table, standard)) = (readings.reference.as_ref()?, readings.standard(at)?);
        let [own, its] = [readings.aut.orientations[at], table.orientations[standard.cut]];
        let skew = evidence.references.get(reference.of_cut[at])?.skew;
        let room = |&place: &usize| Room::new(table, &standard, skew, place, task);
        let rooms = reference.places.iter().map(room).enumerate();
        let all: Vec<_> = rooms
            .map(|(position, room)| room.remove(task, at, position, evidence.unpredicted))
            .collect();
        same_line(own.polarisation, its.polarisation).then(|| Some(together(&all, &swept?)))?
    };
    let cuts = cuts.into_iter().enumerate().map(divided).collect();
    // What the sweep found of the reference's shape is no surer than the sweep is here.
    for comparison in &mut evidence.references {
        comparison.mismatch =
            (comparison.mismatch.powi(2) - UNSEEN_MISMATCH.power_ratio()).max(0.0).sqrt();
    }
    Ok(Separated { cuts, evidence })
}

/// One cut at one position, with the direct path standing still over the sweep.
fn aligned(table: &Table, cut: usize, position: usize) -> Vec<Column> {
    let delay = direct_path(table, position).delay;
    let turns: Vec<_> = table.offsets.iter().map(|it| Complex64::cis(TAU * it * delay)).collect();
    let align = |column: &Column| {
        table.at(column, position).iter().zip(&turns).map(|(a, b)| a * b).collect()
    };
    table.part(&table.columns, cut).iter().map(align).collect()
}

/// Values of one cut at the wanted frequency, with their phase about the turntable's axis.
fn about_axis(
    table: &Table,
    cut: usize,
    wanted: f64,
    values: impl Iterator<Item = Complex64>,
) -> Vec<Complex64> {
    values
        .zip(table.columns_of(cut))
        .map(|(it, column)| it * table.about_axis(column, wanted))
        .collect()
}

fn heard(table: &Table, cut: usize, columns: &[Column], wanted: f64) -> Vec<Complex64> {
    let at =
        |column: &Column| between(&table.offsets, wanted).map(|(at, by)| column[at] * by).sum();
    about_axis(table, cut, wanted, columns.iter().map(at))
}

/// The room at one position.
struct Room {
    /// For each mode: what the echoes add to it, and how far that can be trusted.
    echoes: Vec<(Complex64, f64)>,
    /// The reference's own modes, as roots of gains.
    direct: Vec<Complex64>,
    /// Turns a reading into the root of a gain.
    scale: f64,
    /// The power of the echoes against the direct path.
    power: f64,
    /// The mean square misfit of the reference's amplitudes to those known, over their mean square.
    misfit: Option<f64>,
    /// The reference's offset from the axis, in metres.
    offset: f64,
}

impl Room {
    fn new(
        table: &Table,
        standard: &Standard<'_>,
        skew: Degrees,
        position: usize,
        task: &Task<'_>,
    ) -> Self {
        let (angles, wanted) =
            (&table.cuts[standard.cut], table.offset_of(task.readings.frequency));
        let columns = aligned(table, standard.cut, position);
        // A gate shows the reference's phase round the turn, once its response is taken out.
        let common = common_response(&columns, &table.offsets, 1, true);
        let weights: Vec<_> =
            hann(&table.offsets).iter().zip(&common).map(|(by, it)| (by / it).conj()).collect();
        let gated =
            about_axis(table, standard.cut, wanted, columns.iter().map(|it| inner(&weights, it)));
        let top = peak(&gated.iter().map(|it| it.norm()).collect::<Vec<_>>());
        let known = |(field, angle): (&Complex64, &f64)| match standard.known {
            KnownPart::Gain(gain) => field * gain.amplitude_ratio() / top,
            KnownPart::Pattern(known) => Complex64::from_polar(
                known.gain_at(Degrees(angle - skew.0)).amplitude_ratio(),
                field.arg(),
            ),
        };
        let direct: Vec<_> = gated.iter().zip(&angles.degrees).map(known).collect();
        let own = inner(&direct, &direct).re;
        let mut heard = heard(table, standard.cut, &columns, wanted);
        let level = inner(&direct, &heard) / own;
        heard.iter_mut().for_each(|it| *it /= level);
        let (ring, power) = (Ring::new(angles), inner(&heard, &heard).re / own - 1.0);
        let modes = ring.modes(&direct);
        Self {
            echoes: echoes_by_mode(&ring.modes(&heard), &modes),
            direct: modes,
            scale: level.norm().recip(),
            power,
            misfit: match standard.known {
                KnownPart::Gain(_) => None,
                KnownPart::Pattern(_) => {
                    Some(1.0 - inner(&direct, &gated).norm_sqr() / (own * inner(&gated, &gated).re))
                }
            },
            offset: table.leads[table.columns_of(standard.cut).start + angles.nearest(0.0).0],
        }
    }

    /// Equation 27. One cut under test, as roots of gains.
    fn remove(
        &self,
        task: &Task<'_>,
        cut: usize,
        position: usize,
        unpredicted: (f64, f64),
    ) -> Removed {
        let (table, size) = (task.readings.aut, self.echoes.len());
        let (angles, wanted) = (&table.cuts[cut], table.offset_of(task.readings.frequency));
        let ring = Ring::new(angles);
        let mut modes = ring.modes(&heard(table, cut, &aligned(table, cut, position), wanted));
        let apart = table.leads[table.columns_of(cut).start + angles.nearest(0.0).0] - self.offset;
        // Echoes that pass the gate have bent the reference's phase.
        let gated = 1.0 - (-(GATE_CELLS / table.span() - ALL_ECHOES.0).max(0.0) / ECHO_DECAY).exp();
        let left = (LEFT.0
            + LEFT.1 * gated * gated
            + LEFT_OFF_AXIS * (TAU * table.frequency * apart / LIGHT).powi(2))
        .min(2.0);
        let resolves = taper(gated, RESOLVES[0], RESOLVES[1]);
        let undo_floor = (-resolves * unpredicted.0).exp();
        // Without a known pattern, those echoes have bent its amplitude too.
        let misfit = self.misfit.map_or(UNKNOWN * gated * self.power, |it| MISFIT * it);
        let (mut variance, mut total, mut shared) = ([0.0; 2], 0.0, Complex64::ZERO);
        for (at, mode) in modes.iter_mut().enumerate() {
            let order = order(at, ring.size());
            let its = (2.0 * order.abs() < size as f64).then(|| bin(order as isize, size));
            let (echoes, trust) = its.map_or((Complex64::ZERO, 0.0), |at| self.echoes[at]);
            let undo =
                (1.0 + echoes).conj() * (1.0 + DAMPING) / ((1.0 + echoes).norm_sqr() + DAMPING);
            *mode *= undo * self.scale * undo_floor;
            let magnified = mode.norm_sqr() * undo.norm_sqr();
            variance[0] += magnified * (left * self.power + misfit) * trust;
            variance[1] += magnified * self.power * (1.0 - trust).powi(2);
            total += mode.norm_sqr();
            shared += its.map_or(Complex64::ZERO, |at| self.direct[at].conj() * *mode);
        }
        let its = inner(&self.direct, &self.direct).re;
        let unlike = ((total + its - 2.0 * shared.norm()) / total / UNLIKE).clamp(0.0, 1.0);
        let fields = ring.samples(modes).into_iter().zip(table.columns_of(cut));
        Removed {
            field: fields.map(|(it, column)| it / table.about_axis(column, wanted)).collect(),
            // Half of an error in the field is in its amplitude.
            variance: (if self.misfit.is_some() { unlike } else { 1.0 } * variance[0]
                + variance[1])
                / total
                / 2.0,
            level_variance: unlike
                * (LEVEL.0.max(unpredicted.1 * resolves) + LEVEL.1 * gated * gated),
        }
    }
}

/// One cut at one position. Its variances are relative to its mean power.
struct Removed {
    field: Vec<Complex64>,
    variance: f64,
    level_variance: f64,
}

/// The mean over the positions, with the phase and the floor of the sweep's own estimate.
fn together(all: &[Removed], swept: &Estimate) -> Estimate {
    let count = all.len() as f64;
    let turns: Vec<_> =
        all.iter().map(|it| Complex64::cis(inner(&it.field, &swept.field).arg()) / count).collect();
    let field = |at: usize| all.iter().zip(&turns).map(|(it, by)| it.field[at] * by).sum();
    let field: Vec<Complex64> = (0..swept.field.len()).map(field).collect();
    let usual = mean(field.iter().map(Complex64::norm_sqr));
    // Some echoes keep their phase along the slider, so errors average out only in part.
    let share = mean(all.iter().map(|it| it.variance)) / count.sqrt();
    let level = mean(all.iter().map(|it| it.level_variance));
    let variance: Vec<_> = field
        .iter()
        .map(|it| share * (it.norm_sqr() + usual) / 2.0 + level * it.norm_sqr())
        .collect();
    let least = swept.clone().scaled((usual / mean(swept.powers())).sqrt());
    Estimate {
        field,
        variance: [variance.clone(), variance],
        noise: least.noise,
        floor: least.floor,
        suspected: ONE_DRAW * level * usual,
        calibration: Some(Calibration { scale: 1.0, variance: 0.0 }),
        ..Estimate::default()
    }
}
