//! Tells the antenna's own ripple over frequency from the room's.
//!
//! A notch, a filter or a mismatched lead is the same at every angle, and so is part of every echo. An
//! echo is in both antennas' scans, though. So the reference predicts what the room does to the antenna
//! under test, and whatever ripple is left beyond that prediction's error is the antenna's own.

use std::f64::consts::TAU;

use num_complex::Complex64;
use quietzone_units::Decibels;

use super::ringing::{Expected, Ringing, Shared};
use super::ripple::{Sweep, between, value_at, waves};
use super::unseen::{cable_line, overhead, wave_in};
use crate::math::fourier::{mean, taper, wrap};
use crate::math::matrix::{Matrix, inner};
use crate::table::{LIGHT, Ring};
use crate::tuning::phase::UNRESOLVED;
use crate::tuning::swept::layout::DECAY;
use crate::tuning::swept::own::*;

/// What the sweep took for echoes, and the reference does not explain.
pub struct Leftover {
    shared: Shared,
    /// Once the antenna may have a response of its own.
    ringing: Option<Ringing>,
    /// The logarithm of a factor, at each frequency.
    ripple: Vec<Complex64>,
    /// Which of the delays may be that of the rig's cable, and its part of the ripple.
    cable: Option<(usize, Vec<Complex64>)>,
    bend: f64,
    /// Of the antenna's pattern.
    breadth: f64,
    delays: Vec<f64>,
    /// At each delay: its power, and what the floor, the ceiling and the noise could cause.
    powers: Vec<f64>,
    explained: Vec<f64>,
    /// How much more they might cause, since a cut shows so little of either beam's height. Where the
    /// other echoes are not predicted, their own allowance covers that.
    slack: Vec<f64>,
    /// How the other echoes are spread over those delays, if they could not be predicted. It sums to 1.
    unpredicted: Option<Vec<f64>>,
    /// With no reference, the expected power of the floor's and the ceiling's echoes: what passes for the
    /// direct path, and all.
    overhead: [f64; 2],
    /// See [`Evidence::room_likeness`](crate::evidence::Evidence::room_likeness).
    pub likeness: Option<f64>,
}

/// What is made of it.
#[derive(Clone, Copy, Debug)]
pub struct Own {
    /// How much of the leftover is the antenna's own.
    pub share: f64,
    /// What that does to the level.
    pub factor: f64,
    /// The relative variance of the level, from the room in what was kept and the antenna in what was not.
    pub variance: f64,
    /// What a dip that is not ruled out adds to that, below the level only.
    pub dip: f64,
    /// The same from what is too unlikely for the interval, and counts in the verdict.
    pub suspected: f64,
    /// The logarithm of the room's factor on the level, beyond what the reference predicts, and its variance.
    pub room: (f64, f64),
    /// What the leftover adds to the group delay, in nanoseconds, and the variance of that.
    pub delay: f64,
    pub delay_variance: f64,
}

impl Own {
    pub const NONE: Self = Self {
        share: 0.0,
        factor: 1.0,
        variance: 0.0,
        dip: 0.0,
        suspected: 0.0,
        room: (0.0, 0.0),
        delay: 0.0,
        delay_variance: 0.0,
    };

    /// The same with the level left alone, and the change in its variance.
    pub fn as_doubt(self) -> Self {
        let variance = self.variance + self.factor.ln().powi(2);
        Self { share: 0.0, factor: 1.0, variance, ..self }
    }

    /// Whether the antenna is more likely than not to have a response of its own.
    pub fn rings(&self) -> bool {
        self.share > 0.5
    }
}

/// The power of all of a spectrum. The window spreads each delay over one and a half cells.
fn total(powers: impl IntoIterator<Item = f64>) -> f64 {
    powers.into_iter().sum::<f64>() / (1.5 * DELAYS.0)
}

/// How the echoes of the floor and the ceiling are spread over delay, if they fall in `decay`.
fn early(delay: f64, decay: f64) -> f64 {
    (-delay / decay).exp() * taper(-delay, -LEAD.0[0], -LEAD.0[0] / 2.0)
}

impl Leftover {
    /// `reference` was measured with the same polarisation, if `is_alike`. `probe` is the probe's gain, if that
    /// stands in for a reference.
    pub fn new(
        aut: &Sweep<'_>,
        reference: Option<&Sweep<'_>>,
        is_alike: bool,
        probe: Option<Decibels>,
    ) -> Self {
        let (offsets, cell) = (&aut.table.offsets, aut.table.span().recip());
        let last = (aut.table.points() as f64 / 2.0).min(DELAYS.1);
        let delays: Vec<_> =
            (2..(DELAYS.0 * last) as u32).map(|it| f64::from(it) * cell / DELAYS.0).collect();
        let spectrum = |waves: &Matrix, values: &[Complex64]| -> Vec<f64> {
            waves.apply(values).iter().map(Complex64::norm_sqr).collect()
        };
        let over_positions = |all: Vec<Vec<Complex64>>| -> Vec<Complex64> {
            (0..all[0].len())
                .map(|at| all.iter().map(|it| it[at]).sum::<Complex64>() / all.len() as f64)
                .collect()
        };
        let own_waves = waves(aut, &delays);
        let mut ripple = over_positions(aut.turns.iter().map(|turn| aut.ripple(turn)).collect());
        // The mean gain round a cut is the directivity across it.
        let taller = reference.map_or(1.0, |it| it.mean_power() / aut.mean_power());
        let breadth = aut.breadth().max(NARROWEST * taller.max(1.0)).min(1.0);
        let mut explained: Vec<_> =
            delays.iter().map(|&it| UNHEARD.2 * breadth * breadth * early(it, UNHEARD.1)).collect();
        let lines = probe.map_or(Vec::new(), |it| overhead(aut, it, &delays));
        let likely = || delays.iter().map(|&it| early(it, OVERHEAD.1));
        let all = total(likely()).max(f64::MIN_POSITIVE);
        let overhead: Vec<_> =
            lines.iter().zip(likely()).map(|(power, it)| power * it / all).collect();
        explained.iter_mut().zip(&overhead).for_each(|(it, room)| *it += room);
        let passes = |(room, delay): (&f64, &f64)| room * PASSES / (1.0 + (delay / cell).powi(4));
        let overhead = [total(overhead.iter().zip(&delays).map(passes)), total(overhead)];
        let (mut slack, mut likeness, mut known) = (vec![0.0; delays.len()], None, Vec::new());
        let mut unpredicted = Some(delays.iter().map(|it| (-it / DECAY).exp()).collect::<Vec<_>>());
        // It is one line at some delay, and not spread over all that are likely.
        slack.iter_mut().zip(lines).for_each(|(it, power)| *it = ONE_LINE * power);
        if let Some(reference) = reference {
            let range = reference.table.range().abs();
            let its_waves = waves(reference, &delays);
            let echoes = reference.echoes(&its_waves);
            let can_predict = is_alike && aut.has_modes() && reference.has_modes();
            let [predicted, ahead] = if can_predict {
                let ring = Ring::new(&aut.table.cuts[aut.cut]);
                let modes = aut.modes(&ring, aut.table.points() / 2, |at| aut.pattern[at]);
                let powers: Vec<_> = modes.iter().map(Complex64::norm_sqr).collect();
                let shapes = [powers, reference.pencil()];
                let all: Vec<_> =
                    reference.turns.iter().map(|it| reference.predicted(it, &shapes)).collect();
                [0, 1].map(|which| over_positions(all.iter().map(|it| it[which].clone()).collect()))
            } else {
                let ripple =
                    over_positions(reference.turns.iter().map(|it| reference.ripple(it)).collect());
                [ripple.clone(), ripple]
            };
            let on_own = |values: &[Complex64]| -> Vec<Complex64> {
                let each = offsets.iter().map(|&it| value_at(&reference.table.offsets, values, it));
                each.map(|it| if aut.has_phase { it } else { it.re.into() }).collect()
            };
            known = on_own(&predicted);
            let [found, expected] = [&ripple, &known].map(|it| own_waves.apply(it));
            let power = inner(&expected, &expected).re;
            let is_told = can_predict
                && total([power]) > TELLS.0.max(TELLS.1 * total([inner(&found, &found).re]));
            likeness = is_told.then(|| inner(&expected, &found).re / power);
            ripple.iter_mut().zip(&known).for_each(|(value, room)| *value -= room);
            let from_ahead: Vec<_> =
                ripple.iter().zip(on_own(&ahead)).map(|(a, b)| a + b).collect();
            let heard = spectrum(&own_waves, &from_ahead);
            for (at, its) in spectrum(&its_waves, &ahead).into_iter().enumerate() {
                let elevated = ELEVATED.0[usize::from(can_predict)] * breadth * breadth;
                let elevation = (range / (range + LIGHT * delays[at])).acos().to_degrees();
                let by_beams = BY_BEAMS.0 * reference.elevated(elevation, taller).min(BY_BEAMS.1);
                let gain = (elevated * early(delays[at], ELEVATED.1))
                    .max(by_beams * early(delays[at], DECAY))
                    + if can_predict { UNPREDICTED.0 } else { 1.0 };
                // A strong ripple in the reference alone is the reference's own.
                let in_both = (gain * its).min((IN_BOTH.0 * heard[at]).max(IN_BOTH.1));
                if can_predict {
                    slack[at] = SLACK.0 * (by_beams * its).min(in_both)
                        + SLACK.1 * breadth * breadth * echoes[at];
                }
                explained[at] +=
                    in_both + if can_predict { UNPREDICTED.1 * breadth * echoes[at] } else { 0.0 };
            }
            unpredicted = (!can_predict).then(|| echoes.iter().map(|it| it.powf(EVENED)).collect());
        }
        // A reading of nothing has no logarithm.
        ripple.iter_mut().filter(|it| !it.is_finite()).for_each(|it| *it = Complex64::ZERO);
        let powers = spectrum(&own_waves, &ripple);
        let cable =
            cable_line(&delays, &powers).map(|at| (at, wave_in(&ripple, offsets, delays[at])));
        let noise = aut.noise() + reference.map_or(0.0, Sweep::noise);
        let noise = noise / total(delays.iter().map(|_| 1.0));
        explained.iter_mut().for_each(|it| *it += noise);
        if let Some(shares) = &mut unpredicted {
            let sum = total(shares.iter().copied()).max(f64::MIN_POSITIVE);
            shares.iter_mut().for_each(|share| *share /= sum);
        }
        Self {
            shared: aut.shared(&known),
            ringing: None,
            ripple,
            cable,
            bend: aut.bend(),
            breadth: aut.breadth(),
            delays,
            powers,
            explained,
            slack,
            unpredicted,
            overhead,
            likeness,
        }
    }

    /// What the room and the noise could cause at one of the delays.
    fn room(&self, overlap: f64, at: usize) -> f64 {
        self.explained[at] + self.unpredicted.as_ref().map_or(0.0, |it| overlap * it[at])
    }

    /// Fits the antenna's own response, so that a ripple which is kept need not keep the room's with it.
    pub fn fit_response(&mut self) {
        let overlap = ORDINARY_ECHOES * self.breadth.powi(3);
        let expected = |(at, &delay): (usize, &f64)| {
            let is_cable =
                self.cable.as_ref().is_some_and(|it| it.0.abs_diff(at) as f64 <= DELAYS.0);
            let power = self.room(overlap, at) + if is_cable { self.powers[at] } else { 0.0 };
            let most = power + self.slack[at] + UNHEARD.0 * (-delay / UNHEARD.1).exp();
            Expected { delay, power: total([power]), most: MOST_EXPECTED * total([most]) }
        };
        let echoes: Vec<_> = self.delays.iter().enumerate().map(expected).collect();
        self.ringing = Some(Ringing::fit(&self.shared, &echoes));
    }

    /// Equation 25. `overlap` is the power of the echoes that have the antenna's own pattern, which
    /// counts where they could not be predicted.
    pub fn judge(&self, overlap: f64, wanted: f64) -> Own {
        let room = |at: usize| self.room(overlap, at);
        // Each wall's echo is then the same at all angles.
        let is_round = self.breadth > ROUND;
        let all = || 0..self.delays.len();
        // The reference may have a null towards the floor, and hear nothing of its echo.
        let unheard = |at: usize| UNHEARD.0 * early(self.delays[at], UNHEARD.1);
        let cable = self.cable.as_ref().filter(|it| self.powers[it.0] > CLEAR * room(it.0));
        let of_cable = cable.map_or(0.0, |it| self.at(&it.1, wanted));
        let (change, doubt) = (self.at(&self.ripple, wanted) - of_cable, total(all().map(room)));
        let allowed = doubt + cable.map_or(0.0, |it| self.powers[it.0]);
        let fitted = self.ringing.as_ref().and_then(|it| it.room(wanted, allowed));
        // Most of the echoes that could not be predicted may be one wall's.
        let of_wall = |at: usize| {
            if is_round && self.unpredicted.is_some() && self.delays[at] > ONE_WALL.0 {
                ONE_WALL.1 * overlap
            } else {
                0.0
            }
        };
        // What comes later may be the rig's cable, and any response of the antenna's own shows sooner too.
        let beyond = |walls: f64| {
            let early = all().filter(|&at| self.delays[at] < CABLE.0);
            total(early.map(|at| {
                (self.powers[at]
                    - self.slack[at]
                    - walls * of_wall(at)
                    - CLEAR * (room(at) + unheard(at)))
                .max(0.0)
            }))
        };
        // Half of an error in the field is in its amplitude.
        let by_room = (doubt + total(all().map(unheard))) / 2.0;
        let by_either = by_room + FEATURE.1.powi(2);
        let surprise = change * change * (by_room.recip() - by_either.recip()) / 2.0;
        let [odds, with_no_wall] = [1.0, 0.0].map(|walls| {
            FEATURE.0 * (by_room / by_either).sqrt() * surprise.min(50.0).exp()
                + ((GATHERED * beyond(walls) + BEND * self.bend) / doubt).powi(2)
        });
        let [share, at_most] = [odds, with_no_wall].map(|it| it / (1.0 + it));
        let of_lead = all().filter(|&at| (LEAD.0[0]..LEAD.0[1]).contains(&self.delays[at]));
        let possible =
            total(of_lead.map(|at| self.powers[at].powi(2) / (self.powers[at] + room(at))))
                .min(LEAD.1);
        // What happens less often than an interval misses does not widen it.
        let likely = ((share - RARE) / (1.0 - RARE)).max(0.0);
        let (kept, [passed, whole]) = (odds / (odds + odds.recip()), self.overhead);
        // A fit that gives the room a dip does not show that the dip is no resonance.
        let in_change = kept * fitted.map_or(0.0, |it| it.0 - of_cable);
        let if_kept = doubt / 2.0 + kept * fitted.map_or(0.0, |it| it.1 - doubt / 2.0);
        let change = change - in_change;
        let missed = (1.0 - share) * change * change;
        // A deep dip that is not ruled out lies in the interval, however much likelier the room is.
        let soonest =
            mean(all().filter(|&at| self.delays[at] < ONE_WALL.0).map(|at| self.powers[at]));
        let is_unsure = is_round || self.overhead[1] > 0.0;
        let dip = if is_unsure && change < -DEEP.0 && soonest > DEEP.1 * change * change {
            (change * (1.0 - kept)).powi(2)
        } else {
            0.0
        };
        let [later, smoothed] = [1.0, 3.0].map(|steps| {
            let of = |ripple| self.delay_at(ripple, wanted, steps);
            of(&self.ripple) - cable.map_or(0.0, |it| of(&it.1))
        });
        // An echo moves the delay by its share of the field times its own delay.
        let by_echoes = total(all().map(|at| room(at) * self.delays[at].powi(2))) / 2.0;
        // Only a part of an echo that comes so soon shows as ripple.
        let span = self.shared.offsets[self.shared.offsets.len() - 1] - self.shared.offsets[0];
        let soon = all().filter(|&at| whole > 0.0 && self.delays[at] * span < SHOWS.0);
        let passed = passed.max((1.0 - kept) * SHOWS.1 * mean(soon.map(|at| self.powers[at])));
        let least = if fitted.is_some() { 0.0 } else { kept * whole / 2.0 };
        let variance = (likely * likely * if_kept).max(least) + passed / 2.0 + likely * missed;
        let own = Own {
            delay: later * kept,
            delay_variance: likely * (likely * by_echoes + (1.0 - share) * later * later)
                + (kept * UNRESOLVED * (later - smoothed)).powi(2),
            share,
            room: (in_change, if_kept),
            // The likelier cause is all but taken, since half of a ripple is right for neither.
            factor: (change * kept).exp(),
            variance,
            dip: (dip - variance).max(0.0),
            suspected: ONE_DRAW * variance.max(dip / 2.0)
                + (at_most - likely) * missed
                + (1.0 - share) * HOW_OFTEN * possible / 2.0,
        };
        if own.variance.is_finite() { own } else { Own::NONE }
    }

    pub fn power(&self) -> f64 {
        total(self.powers.iter().copied())
    }

    /// The group delay of a ripple, over so many steps of the sweep.
    fn delay_at(&self, ripple: &[Complex64], wanted: f64, steps: f64) -> f64 {
        let offsets = &self.shared.offsets;
        let (first, last) = (offsets[0], offsets[offsets.len() - 1]);
        let half = steps * (last - first) / (2 * offsets.len() - 2) as f64;
        let [below, above] = [wanted - half, wanted + half].map(|it| it.clamp(first, last));
        let turned = value_at(offsets, ripple, above) - value_at(offsets, ripple, below);
        -wrap(turned.im) / (TAU * (above - below).max(half))
    }

    /// The logarithm of a ripple's amplitude.
    fn at(&self, ripple: &[Complex64], wanted: f64) -> f64 {
        between(&self.shared.offsets, wanted).map(|(at, weight)| weight * ripple[at].re).sum()
    }
}
