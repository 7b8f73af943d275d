//! A step over frequency that all angles share, as where an uncalibrated analyzer switches bands.
//! Across a step, each point follows from those beside it only once one side has been scaled.

use num_complex::Complex64;
use quietzone_units::Hertz;

use super::lattice::{Gap, Lattice};
use crate::math::fourier::{highest_at, median};
use crate::math::matrix::{Matrix, inner};
use crate::table::Table;
use crate::tuning::clean::bands::*;

/// One that was undone. The side that holds the table's frequency keeps its level.
#[derive(Clone, Copy, Debug)]
pub struct BandStep {
    /// The points on either side.
    pub between: [Hertz; 2],
    /// The field above it over that below.
    pub factor: Complex64,
    keeps_lower: bool,
}

impl BandStep {
    pub fn as_read(&self, frequency: Hertz) -> f64 {
        match (frequency.0 > self.between[0].0.midpoint(self.between[1].0), self.keeps_lower) {
            (true, true) => self.factor.norm(),
            (false, false) => self.factor.norm().recip(),
            _ => 1.0,
        }
    }
}

/// For each table, the steps that it had.
pub fn remove(tables: &mut [Table]) -> Vec<Vec<BandStep>> {
    let mut all = vec![Vec::new(); tables.len()];
    for _ in 0..MOST {
        let sweeps: Vec<_> = tables.iter().map(Lattice::of).collect();
        let found = sweeps.iter().flatten().filter_map(Lattice::worst);
        let Some((frequency, own)) = found.max_by(|a, b| a.1.gain().total_cmp(&b.1.gain())) else {
            break;
        };
        // One instrument has one step, and the antenna with the better sweep measures it for both.
        let fits: Vec<_> = sweeps.iter().map(|it| it.as_ref()?.across(frequency)).collect();
        let shares = |fit: &Fit| {
            fit.with(own.factor()) < EXPLAINED.1 * fit.with(fit.factor()).max(1.0)
                && fit.with(own.factor()) < fit.with(Complex64::ONE) + 1.0
        };
        let pooled = fits.iter().flatten().filter(|it| shares(it)).fold(Fit::default(), Fit::plus);
        for ((table, steps), fit) in tables.iter_mut().zip(&mut all).zip(&fits) {
            if fit.as_ref().is_some_and(shares) {
                let factor = pooled.factor().inv();
                steps.push(undo(
                    table,
                    frequency,
                    if table.has_phase { factor } else { factor.sqrt() },
                ));
            }
        }
    }
    all
}

fn undo(table: &mut Table, frequency: f64, factor: Complex64) -> BandStep {
    let (first, points) =
        (table.offsets.partition_point(|it| table.frequency + it < frequency), table.points());
    let between = [first - 1, first].map(|it| table.frequency_at(table.offsets[it]));
    let keeps_lower = table.offsets[first - 1].midpoint(table.offsets[first]) >= 0.0;
    let (side, by) = if keeps_lower { (first..points, factor.inv()) } else { (0..first, factor) };
    for sweep in table.columns.iter_mut().flat_map(|column| column.chunks_mut(points)) {
        sweep[side.clone()].iter_mut().for_each(|it| *it *= by);
    }
    BandStep { between, factor, keeps_lower }
}

/// The misfit across one place, as forms in its two sides. That of a place with no step is 1.
#[derive(Clone, Copy, Default)]
struct Fit {
    below: f64,
    both: Complex64,
    above: f64,
}

impl Fit {
    fn plus(self, other: &Self) -> Self {
        Self {
            below: self.below + other.below,
            both: self.both + other.both,
            above: self.above + other.above,
        }
    }

    /// Equation 44. What the upper side is best multiplied by.
    fn factor(&self) -> Complex64 {
        Complex64::from_polar((self.below / self.above).sqrt(), (-self.both).conj().arg())
    }

    fn with(&self, factor: Complex64) -> f64 {
        (self.below + 2.0 * (self.both * factor).re + self.above * factor.norm_sqr())
            / factor.norm()
    }

    fn gain(&self) -> f64 {
        self.with(Complex64::ONE) / self.with(self.factor()).max(1.0)
    }
}

impl Lattice {
    /// The likeliest step, if it is one: a frequency within it, and its fit.
    fn worst(&self) -> Option<(f64, Fit)> {
        let runs = self.runs(0..0);
        let left = self.predictor(&runs)?.1;
        // A prediction fails as its end crosses the step.
        let (worst, usual) = (highest_at(&left), median(left.iter().copied()));
        let end = Some(runs[worst] + self.taps).filter(|_| left[worst] > EXPLAINED.0 * usual);
        let gaps =
            (1..self.places.len()).filter(|&at| self.places[at - 1].0.is_none()).take(4 * MOST);
        // A large step spoils the prediction everywhere, and shows plainly in the level.
        let levels: Vec<_> = self.places.iter().map(|it| inner(&it.1, &it.1).re.ln()).collect();
        let rises: Vec<_> = levels
            .windows(2)
            .map(|it| Some((it[1] - it[0]).abs()).filter(|it| it.is_finite()).unwrap_or(0.0))
            .collect();
        let plain = Some(highest_at(&rises))
            .filter(|&at| rises[at] > EXPLAINED.0 * median(rises.iter().copied()));
        let tried =
            end.into_iter().flat_map(|it| it - 3..=it).chain(gaps).chain(plain.map(|it| it + 1));
        // One point at the end of a sweep fits any step.
        let tried = tried.filter(|at| (2..self.places.len() - 1).contains(at));
        let below = |at: usize| Some(self.places[at].0? - 1e-9);
        let fits = tried.filter_map(below).filter_map(|it| Some((it, self.across(it)?)));
        let best = fits.max_by(|a, b| a.1.gain().total_cmp(&b.1.gain()))?;
        let factor = best.1.factor();
        (best.1.gain() > EXPLAINED.0
            && best.1.with(factor) < EXPLAINED.1
            && factor.ln().norm() > LEAST)
            .then_some(best)
    }

    /// The fit across the two points that `frequency` lies between.
    fn across(&self, frequency: f64) -> Option<Fit> {
        let above = self.places.iter().position(|it| it.0.is_some_and(|own| own > frequency))?;
        let below = self.places[..above].iter().rposition(|it| it.0.is_some())?;
        let (weights, left) = self.predictor(&self.runs(below..above + 1))?;
        let Gap { near, misfit, free, .. } =
            self.gap(below, above, &weights).filter(|_| above - below <= self.taps / 2)?;
        let side = |is_above: bool| -> Vec<Complex64> {
            let value = |place: usize, sweep: usize| match (near.start + place >= above) == is_above
            {
                true => self.places[near.start + place].1[sweep],
                false => Complex64::ZERO,
            };
            let values = Matrix::from_fn(near.len(), self.places[0].1.len(), value);
            let misfit = misfit.times(&values);
            // A frequency that was left out may have had any value.
            let spared = free.times(
                &free.adjoint().times(&free).inverse().times(&free.adjoint().times(&misfit)),
            );
            let each =
                (0..misfit.columns()).flat_map(|at| misfit.column(at).zip(spared.column(at)));
            each.map(|(all, spared)| all - spared).collect()
        };
        let ([lower, upper], usual) =
            ([false, true].map(side), misfit.rows() as f64 * median(left));
        Some(Fit {
            below: inner(&lower, &lower).re / usual,
            both: inner(&lower, &upper) / usual,
            above: inner(&upper, &upper).re / usual,
        })
    }
}
