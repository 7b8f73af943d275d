//! How far each reading of a cut is from what its neighbours in angle predict.

use std::ops::Range;

use num_complex::Complex64;

use crate::math::fourier::median;
use crate::table::{Angles, Column, bridged};

/// One cut. A row is a place in its columns: one frequency at one position.
pub struct Turn<'a> {
    pub angles: &'a Angles,
    pub columns: &'a mut [Column],
    has_phase: bool,
    jitters: bool,
    step: f64,
    /// For each angle, the neighbours that predict it.
    stencils: Vec<Vec<(usize, f64)>>,
}

/// What varies smoothly with angle: the field, or without phase the power. An amplitude has a cusp
/// in every null.
pub fn smooth(field: Complex64, has_phase: bool) -> Complex64 {
    if has_phase { field } else { field.norm_sqr().into() }
}

impl<'a> Turn<'a> {
    /// Neighbours on each side in a prediction.
    pub const REACH: isize = 2;

    pub fn new(
        angles: &'a Angles,
        columns: &'a mut [Column],
        has_phase: bool,
        jitters: bool,
    ) -> Self {
        let step = angles.step();
        let stencil = |at| angles.weights_without(at, Self::REACH as usize, step, |_| true);
        let stencils =
            (0..angles.count()).map(|at| stencil(at).unwrap_or(vec![(at, 1.0)])).collect();
        Self { angles, columns, has_phase, jitters, step, stencils }
    }

    pub fn count(&self) -> usize {
        self.columns.len()
    }

    pub fn power(&self, at: usize, row: usize) -> f64 {
        self.columns[at][row].norm_sqr()
    }

    /// The median power of some rows at one angle.
    pub fn level(&self, at: usize, rows: &[usize]) -> f64 {
        median(rows.iter().map(|&row| self.power(at, row)))
    }

    /// Equation 42. The power by which a reading is off, on the scale of a field.
    pub fn residual(&self, at: usize, row: usize) -> f64 {
        let value = |at: usize| smooth(self.columns[at][row], self.has_phase);
        let predicted: Complex64 = self.stencils[at].iter().map(|&(it, by)| value(it) * by).sum();
        let off = (value(at) - predicted).norm_sqr();
        if self.has_phase {
            return off;
        }
        // Beside a spike the prediction is too high, and beside a dropout too low.
        let near = self.stencils[at].iter().map(|it| value(it.0).re).fold(value(at).re, f64::max);
        off / (4.0 * near).max(f64::MIN_POSITIVE)
    }

    /// The angles whose residuals a change to those of `changed` alters.
    pub fn near(&self, changed: Range<isize>) -> impl Iterator<Item = usize> + Clone + use<'a> {
        let angles = self.angles;
        (changed.start - Self::REACH..changed.end + Self::REACH).map(|it| angles.wrap(it))
    }

    /// Replaces the readings of one row at the angles that are `bad`. Returns how far off each may now
    /// be. Across too wide a gap, that is as far as the row reaches.
    pub fn bridge(&mut self, row: usize, bad: &[usize]) -> Vec<f64> {
        let mut is_usable = vec![true; self.count()];
        bad.iter().for_each(|&at| is_usable[at] = false);
        let field = |at: usize| self.columns[at][row];
        let usable = || (0..self.count()).filter(|&at| is_usable[at]);
        let mend = |&at: &usize| {
            let by = |reach| {
                let weights =
                    self.angles.weights_without(at, reach, self.step, |it| is_usable[it])?;
                Some((bridged(&weights, field), weights.len()))
            };
            // A polynomial through readings that jitter can fall to nothing, so they get a straight line.
            // A bridge is about a third as far off as one of fewer points.
            match by(if self.jitters { 1 } else { 3 }) {
                Some((line, 2)) if self.jitters => {
                    (line, by(2).map_or(0.0, |it| (line - it.0).norm()))
                }
                Some((fine, count)) => {
                    let rough = [2, 1].into_iter().filter_map(by).find(|it| it.1 < count);
                    (fine, (fine - rough.map_or(Complex64::ZERO, |it| it.0)).norm() / 3.0)
                }
                None => {
                    let off = |it: &usize| at.abs_diff(*it).min(self.count() - at.abs_diff(*it));
                    let highest = usable().map(|it| field(it).norm()).fold(0.0, f64::max);
                    (usable().min_by_key(off).map_or(Complex64::ZERO, field), highest / 2.0)
                }
            }
        };
        let mended: Vec<_> = bad.iter().map(mend).collect();
        bad.iter().zip(&mended).for_each(|(&at, it)| self.columns[at][row] = it.0);
        mended.into_iter().map(|it| it.1).collect()
    }
}
