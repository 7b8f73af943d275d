//! Finds the room's part in the ripple of an antenna that has a response of its own.
//!
//! A resonance is confined to some of the sweep, and an echo ripples all of it alike. So the response is
//! fitted as a few [`Factor`]s and a smooth rest, while the powers of the echoes are learnt by delay.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::factor::Factor;
use super::filter::likeness;
use super::layout::Delays;
use super::ripple::between;
use crate::math::fourier::{hann, highest_at, mean};
use crate::math::matrix::{Matrix, inner};
use crate::math::parallel;
use crate::table::median_step;
use crate::tuning::swept::direct::MOST_READINGS;
use crate::tuning::swept::own::LEAD;
use crate::tuning::swept::ringing::*;

/// What all angles share, at each frequency.
pub struct Shared {
    pub offsets: Vec<f64>,
    /// The logarithm of a factor on the field. It is real without phase.
    pub values: Vec<Complex64>,
    /// The relative power of the noise.
    pub noise: Vec<f64>,
    pub has_phase: bool,
}

/// One echo that the room may add to that: its delay, and its power as expected and at the most.
pub struct Expected {
    pub delay: f64,
    pub power: f64,
    pub most: f64,
}

/// Every fit that was tried.
pub struct Ringing {
    offsets: Vec<f64>,
    fits: Vec<Remainder>,
    /// The mean power of the noise.
    noise: f64,
}

/// What one fit leaves to the room.
struct Remainder {
    /// The logarithm of how likely the fit makes the readings.
    evidence: f64,
    /// At each frequency, the logarithm of a factor on the amplitude, and its variance.
    room: Vec<[f64; 2]>,
    /// The power of the echoes that this takes.
    power: f64,
}

impl Ringing {
    /// Adds the factor that helps most, until none does.
    pub fn fit(shared: &Shared, echoes: &[Expected]) -> Self {
        let model = Model::new(shared.binned(), echoes);
        let mut best = model.settle(Vec::new());
        let mut fits = vec![model.remainder(&best)];
        for _ in 0..MOST_ADDED {
            let settle = |more| model.settle([best.factors.clone(), more].concat());
            let tried = parallel::map(model.candidates(&best), settle);
            fits.extend(parallel::map(&tried, |it| model.remainder(it)));
            match tried.into_iter().max_by(|a, b| a.evidence.total_cmp(&b.evidence)) {
                Some(next) if next.evidence > best.evidence => best = next,
                _ => break,
            }
        }
        let noise = model.window.iter().zip(&model.shared.noise).map(|(by, it)| by * it).sum();
        Self { offsets: model.shared.offsets, fits, noise }
    }

    /// The logarithm of the room's factor on the amplitude at `wanted`, and its variance, over all fits
    /// by their evidence. `None` if each would take stronger echoes than a room of this `power` has.
    pub fn room(&self, wanted: f64, power: f64) -> Option<(f64, f64)> {
        let fits = || self.fits.iter().filter(|it| it.power < MOST_ROOM * (power + self.noise));
        let best = fits().map(|it| it.evidence).reduce(f64::max)?;
        let average = |value: &dyn Fn(f64, f64) -> f64| {
            let one = |fit: &Remainder| {
                let [room, variance] = [0, 1].map(|which| {
                    between(&self.offsets, wanted).map(|(at, by)| by * fit.room[at][which]).sum()
                });
                ((fit.evidence - best) / HEDGE).exp() * value(room, variance)
            };
            fits().map(one).sum::<f64>()
        };
        let sum = average(&|_, _| 1.0);
        let room = average(&|room, _| room) / sum;
        let variance = average(&|own, variance| variance.max(0.0) + (own - room).powi(2)) / sum;
        variance.is_finite().then_some((room, variance))
    }
}

impl Shared {
    /// Neighbouring frequencies are averaged, since the work grows as the cube of their number.
    fn binned(&self) -> Self {
        let bin = self.offsets.len().div_ceil(MOST_READINGS);
        let means = |all: &[f64]| -> Vec<f64> {
            all.chunks_exact(bin).map(|it| mean(it.iter().copied())).collect()
        };
        let values = self.values.chunks_exact(bin);
        Self {
            offsets: means(&self.offsets),
            values: values.map(|it| it.iter().sum::<Complex64>() / bin as f64).collect(),
            noise: means(&self.noise).iter().map(|it| it / bin as f64).collect(),
            has_phase: self.has_phase,
        }
    }
}

/// A Gaussian process: the smooth rest of the response, the echoes and the noise.
struct Model<'a> {
    shared: Shared,
    echoes: &'a [Expected],
    delays: Delays,
    /// The covariances whose powers are learnt, each with its first guess: the smooth ones, and the noise.
    parts: Vec<(Matrix, f64)>,
    /// A level and a slope that are left free, and what the model itself may miss at each frequency.
    free: Matrix,
    missed: Vec<f64>,
    window: Vec<f64>,
    step: f64,
    span: f64,
    /// Half of a field is in its amplitude, so a reading without phase counts half.
    share: f64,
}

struct Fit {
    factors: Vec<Factor>,
    evidence: f64,
    /// The covariance of the smooth rest, and the precision of all but the factors.
    smooth: Matrix,
    precision: Matrix,
    /// What the factors leave.
    left: Vec<Complex64>,
}

impl<'a> Model<'a> {
    fn new(shared: Shared, echoes: &'a [Expected]) -> Self {
        let (offsets, size) = (&shared.offsets, shared.offsets.len());
        let (span, share) =
            (offsets[size - 1] - offsets[0], if shared.has_phase { 1.0 } else { 0.5 });
        let square =
            |at: &dyn Fn(usize, usize) -> f64| Matrix::from_fn(size, size, |a, b| at(a, b).into());
        let smooth =
            |(spread, power)| (square(&|a, b| likeness(spread, offsets[a] - offsets[b])), power);
        let noise = square(&|a, b| if a == b { share * shared.noise[a] } else { 0.0 });
        let out = |at: usize| (2.0 * (offsets[at] - offsets[0]) / span - 1.0).abs();
        let squares: Vec<_> = hann(offsets).iter().map(|it| it * it).collect();
        let sum: f64 = squares.iter().sum();
        let delays: Vec<_> = echoes.iter().map(|it| it.delay).collect();
        Self {
            delays: Delays::new(offsets, &delays),
            parts: ANTENNA_PARTS.map(smooth).into_iter().chain([(noise, 1.0)]).collect(),
            free: square(&|a, b| FREE * (1.0 + offsets[a] * offsets[b] * (TAU / span).powi(2))),
            missed: (0..size).map(|at| MISSED.0 + MISSED.1 * out(at).powi(MISSED.2)).collect(),
            window: squares.iter().map(|it| it / sum).collect(),
            step: median_step(offsets),
            shared,
            echoes,
            span,
            share,
        }
    }

    /// As the readings show it.
    fn seen(&self, value: Complex64) -> Complex64 {
        if self.shared.has_phase { value } else { value.re.into() }
    }

    fn left(&self, factors: &[Factor]) -> Vec<Complex64> {
        let left = |(&offset, value): (&f64, &Complex64)| {
            value - self.seen(factors.iter().map(|it| it.logarithm(offset)).sum())
        };
        self.shared.offsets.iter().zip(&self.shared.values).map(left).collect()
    }

    /// The slopes of the factors' numbers, in columns, and the covariance of those numbers.
    fn slopes(&self, factors: &[Factor], precision: &Matrix) -> (Matrix, Matrix) {
        let (offsets, count) = (&self.shared.offsets, Factor::NUMBERS * factors.len());
        let slopes = Matrix::from_fn(offsets.len(), count, |row, at| {
            self.seen(
                factors[at / Factor::NUMBERS].slopes(offsets[row], self.step)[at % Factor::NUMBERS],
            )
        });
        let told = slopes.adjoint().times(&precision.times(&slopes));
        let with_prior = |a, b| 2.0 * self.share * told.at(a, b).re + f64::from(u8::from(a == b));
        (slopes, Matrix::from_fn(count, count, |a, b| with_prior(a, b).into()).inverse())
    }

    /// The Gauss-Newton method, with each step shortened until it helps.
    fn descend(&self, mut factors: Vec<Factor>, precision: &Matrix) -> Vec<Factor> {
        let cost = |factors: &[Factor]| {
            let left = self.left(factors);
            inner(&left, &precision.apply(&left)).re
        };
        let mut now = cost(&factors);
        for _ in 0..DESCENT.0 {
            let (slopes, covariance) = self.slopes(&factors, precision);
            let pulls = slopes.adjoint_apply(&precision.apply(&self.left(&factors)));
            let steps = covariance.apply(&pulls.iter().map(|it| it.re.into()).collect::<Vec<_>>());
            let tried = |length: f64| {
                let steps: Vec<_> =
                    steps.iter().map(|it| 2.0 * self.share * length * it.re).collect();
                let each = factors.iter().zip(steps.chunks(Factor::NUMBERS));
                let moved: Vec<_> =
                    each.map(|(it, by)| it.moved(by, self.step, self.span)).collect();
                (cost(&moved), moved)
            };
            let Some((next, moved)) = DESCENT.1.into_iter().map(tried).find(|it| it.0 < now) else {
                break;
            };
            let gain = now - next;
            (now, factors) = (next, moved);
            if gain < DESCENT.2 {
                break;
            }
        }
        factors
    }

    /// Equation 26. Fits the factors and learns the powers in turn.
    fn settle(&self, mut factors: Vec<Factor>) -> Fit {
        let (size, count) = (self.shared.offsets.len(), self.echoes.len());
        let of_echoes = self.echoes.iter().map(|it| (self.share * it.power, self.share * it.most));
        let (guesses, most): (Vec<_>, Vec<_>) =
            of_echoes.chain(self.parts.iter().map(|it| (it.1, f64::MAX))).unzip();
        let mut powers: Vec<_> = guesses.iter().map(|it| FIRST_GUESS * it).collect();
        let mut rounds = 0..ROUNDS;
        loop {
            let part = |at: usize, a, b| self.parts[at].0.at(a, b) * powers[count + at];
            let smooth = Matrix::from_fn(size, size, |a, b| {
                self.free.at(a, b)
                    + (0..ANTENNA_PARTS.len()).map(|at| part(at, a, b)).sum::<Complex64>()
            });
            let by_delay = self.delays.covariance(&powers[..count]);
            let (precision, volume) = Matrix::from_fn(size, size, |a, b| {
                let noise =
                    part(ANTENNA_PARTS.len(), a, b) + if a == b { self.missed[a] } else { 0.0 };
                smooth.at(a, b) + self.seen(by_delay(a, b)) + noise
            })
            .inverse_and_volume();
            factors = self.descend(factors, &precision);
            let left = self.left(&factors);
            let whitened = precision.apply(&left);
            if rounds.next().is_none() {
                let astray =
                    powers.iter().zip(&guesses).map(|(it, guess)| guess / it + (it / guess).ln());
                let evidence = -self.share * (volume + inner(&left, &whitened).re)
                    - GUESS_WEIGHT * astray.sum::<f64>()
                    - FACTOR_COST * factors.len() as f64;
                return Fit { factors, evidence, smooth, precision, left };
            }
            let square = Matrix::from_fn(size, size, |a, b| whitened[a] * whitened[b].conj());
            let [found, expected] = [&square, &precision].map(|it| {
                let of_parts = self.parts.iter().map(|part| it.trace_with(&part.0));
                self.delays.forms(it).into_iter().chain(of_parts).collect::<Vec<_>>()
            });
            for (at, power) in powers.iter_mut().enumerate() {
                let told = self.share * *power;
                let mean = (told * *power * found[at].max(0.0) + GUESS_WEIGHT * guesses[at])
                    / (told * expected[at].max(0.0) + GUESS_WEIGHT);
                *power = mean.min(most[at]);
            }
        }
    }

    /// What neither the factors nor the smooth rest account for.
    fn room(&self, fit: &Fit) -> Vec<Complex64> {
        let smooth = fit.smooth.apply(&fit.precision.apply(&fit.left));
        fit.left.iter().zip(smooth).map(|(left, smooth)| left - smooth).collect()
    }

    fn remainder(&self, fit: &Fit) -> Remainder {
        let (room, (slopes, covariance)) =
            (self.room(fit), self.slopes(&fit.factors, &fit.precision));
        // The smooth rest makes up for some of a change in the factors.
        let made_up = fit.smooth.times(&fit.precision.times(&slopes));
        let felt = |at, row| (slopes.at(row, at) - made_up.at(row, at)).re.into();
        let by_factors = covariance.forms(&Matrix::from_fn(slopes.columns(), room.len(), felt));
        let told = fit.precision.forms(&fit.smooth);
        let variance =
            |at: usize| (fit.smooth.at(at, at).re - told[at]) / (2.0 * self.share) + by_factors[at];
        let power: f64 = room.iter().zip(&self.window).map(|(it, by)| by * it.norm_sqr()).sum();
        Remainder {
            evidence: fit.evidence,
            room: room.iter().enumerate().map(|(at, it)| [it.re, variance(at)]).collect(),
            power: power / self.share,
        }
    }

    /// Where a further dip or bump, a pole, a pair of poles and a lead would each help most.
    fn candidates(&self, fit: &Fit) -> Vec<Vec<Factor>> {
        let (offsets, whitened) = (&self.shared.offsets, fit.precision.apply(&fit.left));
        let widths = std::iter::successors(Some(self.span / 2.0), |it| Some(it / 2.0));
        let along = |width: f64| {
            let middles = (-1..=(self.span / width) as i32 + 1).map(f64::from);
            middles.map(move |at| Complex64::new(width, -(offsets[0] + at * width)))
        };
        let roots: Vec<_> = widths
            .take_while(|&it| it > self.step / 2.0)
            .take(MOST_WIDTHS)
            .flat_map(along)
            .collect();
        // For a shape at each root: how well it matches what is left, and its own size.
        let matches = |shape: &dyn Fn(Complex64, f64) -> Complex64| {
            let shapes = Matrix::from_fn(offsets.len(), roots.len(), |row, at| {
                self.seen(shape(roots[at], offsets[row]))
            });
            shapes
                .adjoint_apply(&whitened)
                .into_iter()
                .zip(fit.precision.forms(&shapes))
                .collect::<Vec<_>>()
        };
        let best = |gains: &mut dyn Iterator<Item = f64>| highest_at(&gains.collect::<Vec<_>>());
        let bumps = matches(&|root, offset| root.re / (root + Complex64::I * offset));
        let at = best(&mut bumps.iter().map(|it| it.0.norm_sqr() / (it.1 + 1.0)));
        // ln((r + a + j x) / (r - a + j x)) is about 2 a / (r + j x).
        let half = bumps[at].0 / (bumps[at].1 + 1.0) / 2.0;
        let beside = |side: f64| {
            let Complex64 { re, im } = roots[at];
            Complex64::new(
                re * (side * half.re.clamp(-1.2, 1.2)).exp(),
                im + side * re * half.im.clamp(-0.5, 0.5),
            )
        };
        let poles = matches(&|root, offset| Factor::pole(root).logarithm(offset));
        let [one, two] = [1.0, 2.0]
            .map(|count| roots[best(&mut poles.iter().map(|it| 2.0 * it.0.re - count * it.1))]);
        let mut all = vec![
            vec![Factor::zero(beside(1.0)), Factor::pole(beside(-1.0))],
            vec![Factor::pole(one)],
            [-1.0, 1.0].map(|side| Factor::pole(two + Complex64::I * side * PAIR * two.re)).into(),
        ];
        if !fit.factors.iter().any(|it| matches!(it, Factor::Lead { .. })) {
            all.extend(self.lead(fit).map(|it| vec![it]));
        }
        all
    }

    /// The strongest ripple that a fit leaves at the delays of a lead.
    fn lead(&self, fit: &Fit) -> Option<Factor> {
        let room = self.room(fit);
        let ripple = |delay: f64| {
            let each = room.iter().zip(&self.window).zip(&self.shared.offsets);
            let wave = each
                .map(|((it, by), offset)| it * Complex64::from_polar(*by, TAU * offset * delay));
            (wave.sum::<Complex64>() / self.share, delay)
        };
        let delays =
            self.echoes.iter().map(|it| it.delay).filter(|it| (LEAD.0[0]..LEAD.0[1]).contains(it));
        let (reflection, delay) =
            delays.map(ripple).max_by(|a, b| a.0.norm().total_cmp(&b.0.norm()))?;
        Some(Factor::Lead { reflection, delay }.moved(
            &[0.0; Factor::NUMBERS],
            self.step,
            self.span,
        ))
    }
}
