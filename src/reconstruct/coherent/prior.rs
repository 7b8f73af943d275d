//! What is expected of the unknowns before the data are seen: zero-mean Gaussians.

use super::model::{ANGLE, LEVEL, Model, Modes, PHASE};

/// One coefficient of a path's parabolas that the fit may change.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    pub path: usize,
    pub part: usize,
    pub degree: usize,
    /// The inverse of its expected square.
    pub precision: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Prior {
    /// Whether paths may be more than plane waves.
    pub curved: bool,
    /// For each pattern, the variance of each mode's real part and of its imaginary part.
    pub spectra: Vec<Vec<f64>>,
    /// The same for every mode of the clutter.
    pub clutter: f64,
    /// The variance of each part of each path's wobble.
    pub wobble: Vec<[f64; 3]>,
}

impl Prior {
    /// A mild preference for low orders.
    pub fn vague(model: &Model, curved: bool) -> Self {
        let spectrum = |modes: &Modes| {
            let knee = modes.band() as f64 / 2.0;
            modes.orders().map(|order| 1e-2 / (1.0 + (order / knee).powi(10))).collect()
        };
        Self {
            curved,
            spectra: model.patterns.iter().map(spectrum).collect(),
            clutter: 0.0,
            wobble: Vec::new(),
        }
    }

    /// The free coefficients. `reach` is half the slider's travel in wavelengths.
    pub fn terms(&self, model: &Model, reach: f64) -> Vec<Term> {
        // The travel against the range, for a range of some tens of wavelengths.
        let near = (reach / 40.0).clamp(1e-4, 0.3);
        let mut terms = Vec::new();
        for path in 0..model.paths.len() {
            let mut free = |part, degree, deviation: f64| {
                terms.push(Term { path, part, degree, precision: deviation.powi(-2) });
            };
            free(LEVEL, 0, 10.0);
            if path > 0 {
                free(PHASE, 0, 1e3);
                free(PHASE, 1, 1e4);
                free(ANGLE, 0, 1e2);
            }
            if self.curved || path == 0 {
                free(LEVEL, 1, 0.3 * near);
            }
            if self.curved {
                free(LEVEL, 2, 0.3 * near * near);
                free(ANGLE, 1, if path == 0 { 0.1 } else { 0.3 } * near);
                if path > 0 {
                    free(ANGLE, 2, 0.2 * near * near);
                    free(PHASE, 2, 0.5 * reach * near);
                }
            }
        }
        terms
    }

    /// What the prior adds to the cost.
    pub fn cost(&self, model: &Model, reach: f64) -> f64 {
        let term = |t: &Term| t.precision * model.paths[t.path].0[t.part][t.degree].powi(2);
        let mut cost: f64 = self.terms(model, reach).iter().map(term).sum();
        for (modes, spectrum) in model.patterns.iter().zip(&self.spectra) {
            cost += modes.0.iter().zip(spectrum).map(|(a, v)| a.norm_sqr() / v).sum::<f64>();
        }
        for local in &model.locals {
            let parts = local.wobble.as_flattened().iter().zip(self.wobble.as_flattened());
            cost +=
                local.clutter.energy() / self.clutter + parts.map(|(w, v)| w * w / v).sum::<f64>();
        }
        cost
    }
}
