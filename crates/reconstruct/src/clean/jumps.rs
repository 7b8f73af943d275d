//! Jumps from one angle to the next. A pattern is smooth, and so is every echo of it.
//!
//! If the level stepped, the jump is in proportion to the readings. If the table slipped, it is in
//! proportion to their slope. A room that changed does neither, and does no harm.

use num_complex::Complex64;
use quietzone_units::Degrees;

use super::turn::smooth;
use crate::math::fourier::{highest_at, mean, peak, quantile};
use crate::math::matrix::inner;
use crate::table::{Angles, Column, Table};
use crate::tuning::clean::jumps::*;
use crate::tuning::swept::WIDE;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cause {
    /// The field was multiplied by this. Within the turn, that has been undone.
    Level(Complex64),
    /// The signal all but went, or came back.
    Dropout,
    /// The table was this much further on than it said, from there on.
    Slip(Degrees),
    /// The readings on the two sides have little in common.
    Unknown,
}

#[derive(Clone, Copy, Debug)]
pub struct Jump {
    pub between: [Degrees; 2],
    /// Whether that is where the two ends of the turn meet.
    pub is_seam: bool,
    pub cause: Cause,
}

/// Undoes the steps in level, and returns every jump.
pub fn remove(table: &mut Table) -> Vec<Jump> {
    let (top, strong, mut all) = (peak(&table.peaks()), table.strong_cuts(), Vec::new());
    for (cut, is_strong) in strong.into_iter().enumerate() {
        // One frequency fits any cause, and so is evidence of none.
        if is_strong && table.points() > 1 && is_fine(table, cut) {
            all.extend((0..table.positions.len()).flat_map(|at| of_turn(table, cut, at, top)));
        }
    }
    all
}

/// Whether a cut has enough angles, and enough across its beam, to be smooth from one to the next.
fn is_fine(table: &Table, cut: usize) -> bool {
    let (angles, powers) = (&table.cuts[cut], table.mean_powers(cut));
    let top = highest_at(&powers);
    let beside = [-2, 2].map(|by| powers[angles.wrap(top as isize + by)]);
    angles.count() as isize >= 4 * SIDE && peak(&beside) > NARROWEST * powers[top]
}

fn of_turn(table: &mut Table, cut: usize, position: usize, top: f64) -> Vec<Jump> {
    let (angles, own, points) = (table.cuts[cut].clone(), table.columns_of(cut), table.points());
    let first = if angles.is_sector() {
        angles.widest_gap().0
    } else {
        angles.nearest(table.start).0 as isize
    };
    let mut undone = Vec::new();
    let (turn, mut found) = loop {
        let turn = Turn::new(table, cut, position, top);
        let found = turn.jumps(first);
        let step = found.iter().find(|it| it.0 != first && matches!(it.1, Cause::Level(_)));
        let Some(&(at, Cause::Level(factor))) = step.filter(|_| undone.len() < MOST) else {
            break (turn, found);
        };
        for index in at..first + angles.count() as isize {
            let column = &mut table.columns[own.start + angles.wrap(index)];
            column[position * points..][..points].iter_mut().for_each(|it| *it /= factor);
        }
        undone.push((at, Cause::Level(factor)));
    };
    // A turn that closes has not slipped.
    let closes = !angles.is_sector() && found.iter().all(|it| it.0 != first);
    found.retain(|&(at, cause)| match cause {
        // The level may have drifted all the way round.
        Cause::Level(factor) if at == first => {
            let change = (factor.norm() - 1.0).abs() * turn.amplitude(at);
            table.repeat_change = Some(table.repeat_change.unwrap_or(0.0).max(change));
            false
        }
        cause => cause != Cause::Unknown || !closes,
    });
    undone
        .retain(|it| matches!(it.1, Cause::Level(factor) if factor.norm().ln().abs() > LEAST_STEP));
    let jump = |(at, cause): (isize, Cause)| Jump {
        between: [at - 1, at].map(|it| Degrees(angles.at(it)).wrapped()),
        is_seam: at == first,
        cause,
    };
    undone.into_iter().chain(found).map(jump).collect()
}

/// One cut at one position.
struct Turn {
    angles: Angles,
    /// At each angle, what is smooth at some of the frequencies. The table's peak is 1.
    sweeps: Vec<Column>,
    has_phase: bool,
    /// Whether the readings tell the paths apart. If not, a kink in the pattern can pass for any cause.
    is_telling: bool,
    /// The relative variance of each reading's amplitude.
    jitter: f64,
}

fn power(values: &[Complex64]) -> f64 {
    inner(values, values).re / values.len() as f64
}

fn sum(a: &[Complex64], b: &[Complex64], by: f64) -> Column {
    a.iter().zip(b).map(|(a, b)| a + b * by).collect()
}

impl Turn {
    fn new(table: &Table, cut: usize, position: usize, top: f64) -> Self {
        let points = (0..table.points()).step_by(table.points().div_ceil(32));
        let sweep = |column: &Column| {
            let own = table.at(column, position);
            points.clone().map(|at| smooth(own[at] / top.sqrt(), table.has_phase)).collect()
        };
        let sweeps = table.part(&table.columns, cut).iter().map(sweep).collect();
        Self {
            angles: table.cuts[cut].clone(),
            sweeps,
            has_phase: table.has_phase,
            is_telling: table.has_phase || table.span() >= WIDE,
            jitter: table.jitter,
        }
    }

    fn sweep(&self, at: isize) -> &[Complex64] {
        &self.sweeps[self.angles.wrap(at)]
    }

    /// The mean power at one angle.
    fn level(&self, at: isize) -> f64 {
        mean(self.sweep(at).iter().map(|it| if self.has_phase { it.norm_sqr() } else { it.re }))
    }

    /// Beside the jump before `at`, over the peak amplitude.
    fn amplitude(&self, at: isize) -> f64 {
        self.level(at - 1).midpoint(self.level(at)).sqrt().max(f64::MIN_POSITIVE.sqrt())
    }

    /// What turns the power of a change in the sweeps at `at` into that of a change in the field.
    fn scale(&self, at: isize) -> f64 {
        if self.has_phase { 1.0 } else { (2.0 * self.amplitude(at)).powi(-2) }
    }

    /// Those of the divided difference around the jump before `at`, which pass a step unchanged.
    fn weights(&self, at: isize) -> Vec<f64> {
        let nodes: Vec<_> = (at - SIDE..at + SIDE).map(|it| self.angles.at(it)).collect();
        let weight = |own: &f64| {
            nodes.iter().filter(|&it| it != own).map(|it| own - it).product::<f64>().recip()
        };
        let weights: Vec<_> = nodes.iter().map(weight).collect();
        let of_step: f64 = weights[SIDE as usize..].iter().sum();
        weights.iter().map(|it| it / of_step).collect()
    }

    /// The power that jitter gives that difference. Unlike noise, it is greatest in the lobes.
    fn jitter_at(&self, at: isize) -> f64 {
        let each = self.weights(at).into_iter().zip(at - SIDE..);
        4.0 * self.jitter * each.map(|(by, at)| by * by * power(self.sweep(at))).sum::<f64>()
    }

    /// Equation 43. The parts of a divided difference before `at` and from there on. Their sum is the
    /// jump there.
    fn sides(&self, at: isize) -> [Column; 2] {
        let weights = self.weights(at);
        [0, SIDE].map(|first| {
            let mut total = vec![Complex64::ZERO; self.sweeps[0].len()];
            for node in first..first + SIDE {
                let by = weights[node as usize];
                total
                    .iter_mut()
                    .zip(self.sweep(at - SIDE + node))
                    .for_each(|(sum, it)| *sum += it * by);
            }
            total
        })
    }

    /// Each angle that follows a jump, in the order of the turn from `first` on.
    fn jumps(&self, first: isize) -> Vec<(isize, Cause)> {
        let (count, step) = (self.angles.count() as isize, self.angles.step());
        let is_whole = |&at: &isize| {
            (at - SIDE + 1..at + SIDE)
                .all(|it| self.angles.at(it) - self.angles.at(it - 1) < 1.6 * step)
        };
        let difference =
            |at| Some(at).filter(is_whole).map(|at| self.sides(at)).map(|[a, b]| sum(&a, &b, 1.0));
        let differences: Vec<_> = (0..count).map(difference).collect();
        let powers: Vec<_> = differences.iter().map(|it| it.as_deref().map(power)).collect();
        let noise =
            quantile((0..count).filter_map(|at| Some(powers[at as usize]? * self.scale(at))), 0.25);
        let jump = |at: isize| {
            let near = |by: isize| powers[self.angles.wrap(at + by)];
            let (own, noise) = (near(0)?, noise / self.scale(at));
            let noise = if self.jitter > 0.0 { noise.max(self.jitter_at(at)) } else { noise };
            if own < (LEAST.0 * noise).max(LEAST.1 / self.scale(at))
                || (1 - SIDE..SIDE).any(|by| near(by) > Some(own))
            {
                return None;
            }
            let around =
                quantile(AROUND.1.flat_map(|by| [near(-by), near(by)]).flatten(), AROUND.0);
            let [before, after] =
                [-1, 1].map(|by| differences[self.angles.wrap(at + by)].as_deref());
            // Noise alone leaves three tenths of its power in that half difference.
            let kink = (power(&sum(after?, before?, -1.0)) / 4.0 - 0.3 * noise) / own;
            let stands_out = own - noise > STANDS_OUT * (around - 1.5 * noise);
            let (cause, is_plain) = stands_out.then(|| self.cause(at, own - noise, noise))??;
            (kink < KINKED[if is_plain { 2 } else { usize::from(at == first) }].powi(2))
                .then_some(cause)
        };
        let mut all: Vec<_> =
            (first..first + count).filter_map(|at| Some((at, jump(at)?))).collect();
        // What happens within a whole turn shows again where its ends meet.
        let (within, (rise, run)) = (all.iter().filter(|it| it.0 != first), self.rise(first));
        let expected = |cause: &Cause| match cause {
            Cause::Slip(by) => power(&rise) * (by.0 / run).powi(2),
            Cause::Level(by) => power(self.sweep(first)) * (by - 1.0).norm_sqr(),
            _ => 0.0,
        };
        let seen = powers[self.angles.wrap(first)];
        let is_open = all.first().is_some_and(|it| it.0 == first);
        let is_pair = within.filter(|it| matches!(it.1, Cause::Level(_))).count() > 1;
        let is_alone = |at: isize| {
            let near = |by: isize| Some(powers[self.angles.wrap(at + by)]? * self.scale(at + by));
            let usual = quantile(AROUND.1.flat_map(|by| [near(-by), near(by)]).flatten(), AROUND.0);
            let most = (QUIET.1 * usual).max(QUIET.2 * near(0).unwrap_or(0.0));
            QUIET.0.flat_map(|by| [near(-by), near(by)]).flatten().all(|it| it < most)
        };
        let bears_out = |expected: f64| seen.is_none_or(|it| it > BORNE_OUT * expected);
        all.retain(|(at, cause)| match cause {
            Cause::Slip(_) if !is_open && !is_alone(*at) => false,
            Cause::Slip(by) if by.0.abs() > LARGE_SLIP * step => {
                let shows = self.has_phase && bears_out(expected(cause).min(LARGE_SHOWS * noise));
                *at == first || shows || (is_open && self.is_telling)
            }
            Cause::Level(_) | Cause::Slip(_) if !self.is_telling => false,
            Cause::Level(_) | Cause::Slip(_) => {
                *at == first || is_pair || bears_out(expected(cause))
            }
            Cause::Unknown => *at == first || self.is_telling,
            Cause::Dropout => true,
        });
        all
    }

    /// How the sweeps change on the two sides of the jump before `at`, and over what angle.
    fn rise(&self, at: isize) -> (Column, f64) {
        let step = |from: isize| {
            (
                sum(self.sweep(from + 1), self.sweep(from), -1.0),
                self.angles.at(from + 1) - self.angles.at(from),
            )
        };
        let [(before, run), (after, more)] = [at - 2, at].map(step);
        (sum(&before, &after, 1.0), run + more)
    }

    /// Of a jump with this power beyond the noise, and whether it is plainly a slip: every path has moved
    /// along its own slope.
    fn cause(&self, at: isize, size: f64, noise: f64) -> Option<(Cause, bool)> {
        if (self.level(at) / self.level(at - 1)).ln().abs() > DROPOUT.ln() {
            return Some((Cause::Dropout, false));
        }
        let [before, after] = self.sides(at);
        let (jump, both) =
            (sum(&before, &after, 1.0), inner(&before, &after) / before.len() as f64);
        let factor = Complex64::from_polar((power(&after) / power(&before)).sqrt(), (-both).arg());
        let by_level = 2.0 * ((power(&before) * power(&after)).sqrt() - both.norm()) - noise;
        let (rise, run) = self.rise(at);
        let share = inner(&rise, &jump).re / inner(&rise, &rise).re.max(f64::MIN_POSITIVE);
        let (slip, by_slip) = (share * run, power(&sum(&jump, &rise, -share)) - noise);
        let luck = noise / 2.0;
        if by_level < UNEXPLAINED[0] * size + luck && PREFERRED * by_level.max(0.0) + luck < by_slip
        {
            let factor = if self.has_phase { factor } else { factor.sqrt() };
            (factor.ln().norm() > LEAST_STEP && size > SURE_STEP * noise)
                .then_some((Cause::Level(factor), false))
        } else if by_slip < UNEXPLAINED[1] * size + luck {
            let is_plain = self.is_telling
                && by_slip.max(0.0) < PLAIN * by_level.min(size)
                && by_level > PLAIN * size;
            (slip.abs() >= LEAST_SLIP).then_some((Cause::Slip(Degrees(slip)), is_plain))
        } else {
            let least = (UNKNOWN.0 * self.amplitude(at).powi(2)).max(UNKNOWN.1);
            (size * self.scale(at) > least).then_some((Cause::Unknown, false))
        }
    }
}
