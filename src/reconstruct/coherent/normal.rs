//! The normal equations of the whole fit. The unknowns that belong to one position are eliminated
//! there, so the work grows only linearly with the number of positions.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::linalg::solvers::{DenseSolveCore, Llt, Solve};
use faer::{Accum, ColRef, Mat, Par, Side};
use num_complex::Complex64;
use rayon::prelude::*;

use super::curvature::{Block, Curvature, Dense, dot};
use super::data::{Data, Row};
use super::model::{ANGLE, Local, Model, Modes, Ray};
use super::prior::{Prior, Term};

/// The positions are summed in this many fixed groups, so that threads cannot change the rounding.
const GROUPS: usize = 2;

/// The order of the shared unknowns: the paths' terms, the skew, then each pattern's modes.
struct Layout {
    terms: Vec<Term>,
    patterns: Vec<usize>,
    size: usize,
}

impl Layout {
    fn new(model: &Model, terms: Vec<Term>) -> Self {
        let mut size = terms.len() + 1;
        let starts = model.patterns.iter().map(|modes| {
            size += 2 * modes.0.len();
            size - 2 * modes.0.len()
        });
        Self { patterns: starts.collect(), terms, size }
    }
}

/// The equations of one position's own unknowns: the wobble, then the clutter.
struct Eliminated {
    own: Llt<f64>,
    /// Their coupling to the shared unknowns, with their slope as the last row, times the inverse
    /// of the transposed factor of `own`.
    coupling: Dense,
}

/// The cost as a quadratic around one model.
pub(super) struct Normal {
    layout: Layout,
    shared: Llt<f64>,
    downhill: Vec<f64>,
    eliminated: Vec<Eliminated>,
}

/// What the cuts at one position say about the rays there.
struct RayEquations {
    /// One column for each part of each ray: its coupling to the patterns, then its slope.
    coupling: Dense,
    /// Its coupling to the rays and to the clutter, then the clutter's to itself.
    own: Dense,
}

struct Builder<'a> {
    data: &'a Data,
    model: &'a Model,
    prior: &'a Prior,
    layout: &'a Layout,
}

impl Builder<'_> {
    /// Adds the patterns' own terms to `shared`, whose last row is the slope.
    fn cuts(
        &self,
        shared: &mut Dense,
        rows: &[Row],
        rays: &[Ray],
        channel: &Modes,
        local: Option<&Local>,
    ) -> RayEquations {
        let (size, parts) = (self.layout.size, 3 * rays.len());
        let count = parts + local.map_or(0, |local| 2 * local.clutter.0.len());
        let (mut coupling, mut own) = (Dense::zero(size + 1, count), Dense::zero(count, count));
        let (mut slope, mut clutter_slope) = (vec![0.0; size], vec![0.0; count]);
        for row in rows {
            let pattern = &self.model.patterns[row.antenna];
            let curvature = Curvature::new(row, pattern, channel, rays);
            let modes = Block {
                at: self.layout.patterns[row.antenna],
                factors: channel.within(pattern.band()),
            };
            let clutter = local.map(|local| {
                let band = local.clutter.band().min(pattern.band());
                Block {
                    at: parts + 2 * (local.clutter.band() - band),
                    factors: pattern.within(band),
                }
            });
            curvature.add(shared, modes, modes, true);
            modes.add_slope(&curvature.downhill, &mut slope);
            for (part, (change, bent)) in curvature.rays.iter().enumerate() {
                modes.add_slope(bent, coupling.column(part));
                coupling.column(part)[size] += dot(change, &curvature.downhill);
                for (cell, (other, _)) in
                    own.column(part).iter_mut().zip(&curvature.rays).skip(part)
                {
                    *cell += dot(other, bent);
                }
                clutter.inspect(|clutter| clutter.add_slope(bent, own.column(part)));
            }
            if let Some(clutter) = clutter {
                curvature.add(&mut own, clutter, clutter, true);
                curvature.add(&mut coupling, modes, clutter, false);
                clutter.add_slope(&curvature.downhill, &mut clutter_slope);
            }
        }
        (0..size).for_each(|at| shared.column(at)[size] += slope[at]);
        (parts..count).for_each(|at| coupling.column(at)[size] += clutter_slope[at]);
        RayEquations { coupling, own }
    }

    /// Carries the rays' equations over to shared unknowns. Each link is such an unknown, the part
    /// of a ray that it moves, and by how much.
    fn chain(shared: &mut Dense, rays: &mut RayEquations, links: &[(usize, usize, f64)]) {
        let count = rays.own.rows;
        for &(unknown, part, factor) in links {
            for other in 0..count {
                let value = rays.own.values[part.min(other) * count + part.max(other)];
                rays.coupling.column(other)[unknown] = factor * value;
            }
        }
        for &(unknown, part, factor) in links {
            let cells = shared.column(unknown).iter_mut().zip(rays.coupling.column(part));
            cells.skip(unknown).for_each(|(cell, value)| *cell += factor * *value);
        }
    }

    /// The share of some positions. `None` if the numbers have broken down.
    fn stops(&self, stops: std::ops::Range<usize>) -> Option<(Dense, Vec<Eliminated>)> {
        let size = self.layout.size;
        let (mut shared, mut eliminated) = (Dense::zero(size + 1, size + 1), Vec::new());
        for at in stops {
            let (stop, local) = (&self.data.stops[at], self.model.locals.get(at));
            let (rays, channel) =
                (self.model.rays(at, stop.place), self.model.channel(at, stop.place));
            let mut equations = self.cuts(&mut shared, &stop.rows, &rays, &channel, local);
            let link = |(at, t): (usize, &Term)| {
                (at, 3 * t.path + t.part, stop.place.powi(t.degree as i32))
            };
            let links: Vec<_> = self.layout.terms.iter().enumerate().map(link).collect();
            Self::chain(&mut shared, &mut equations, &links);
            if let Some(local) = local {
                eliminated.push(self.eliminate(&mut shared, equations, local)?);
            }
        }
        Some((shared, eliminated))
    }

    fn eliminate(
        &self,
        shared: &mut Dense,
        equations: RayEquations,
        local: &Local,
    ) -> Option<Eliminated> {
        let RayEquations { mut coupling, mut own } = equations;
        let wobble = local.wobble.as_flattened().iter().zip(self.prior.wobble.as_flattened());
        let clutter =
            local.clutter.0.iter().flat_map(|c| [&c.re, &c.im]).map(|c| (c, &self.prior.clutter));
        for (at, (value, variance)) in wobble.chain(clutter).enumerate() {
            own.column(at)[at] += 1.0 / variance;
            coupling.column(at)[self.layout.size] -= value / variance;
        }
        let own = own.view().llt(Side::Lower).ok()?;
        own.L().solve_lower_triangular_in_place(coupling.view_mut().transpose_mut());
        let (whole, lower) = (BlockStructure::Rectangular, BlockStructure::TriangularLower);
        let factor = coupling.view();
        matmul(
            shared.view_mut(),
            lower,
            Accum::Add,
            factor,
            whole,
            factor.transpose(),
            whole,
            -1.0,
            Par::Seq,
        );
        Some(Eliminated { own, coupling })
    }

    fn known_and_prior(&self, shared: &mut Dense) {
        let (model, layout) = (self.model, self.layout);
        let (rays, skew) = ([model.known_ray()], layout.terms.len());
        let channel = Modes::channel(&rays, model.band());
        let mut equations =
            self.cuts(shared, std::slice::from_ref(&self.data.known), &rays, &channel, None);
        Self::chain(shared, &mut equations, &[(skew, ANGLE, 1.0)]);
        shared.column(skew)[skew] += 1.0;
        let terms =
            layout.terms.iter().map(|t| (model.paths[t.path].0[t.part][t.degree], t.precision));
        let modes = model
            .patterns
            .iter()
            .flat_map(|modes| &modes.0)
            .zip(self.prior.spectra.iter().flatten());
        let modes = modes
            .flat_map(|(mode, variance)| [(mode.re, 1.0 / variance), (mode.im, 1.0 / variance)]);
        for (at, (value, precision)) in terms.chain([(0.0, 0.0)]).chain(modes).enumerate() {
            shared.column(at)[at] += precision;
            shared.column(at)[layout.size] -= precision * value;
        }
    }
}

/// A change to every unknown.
pub(super) struct Step<'a> {
    layout: &'a Layout,
    shared: Vec<f64>,
    locals: Vec<Vec<f64>>,
}

impl Step<'_> {
    /// The model after `share` of the step.
    pub fn apply(&self, model: &Model, share: f64) -> Model {
        let mut model = model.clone();
        let add = |modes: &mut Modes, changes: &[f64]| {
            for (mode, change) in modes.0.iter_mut().zip(changes.chunks_exact(2)) {
                *mode += share * Complex64::new(change[0], change[1]);
            }
        };
        for (term, change) in self.layout.terms.iter().zip(&self.shared) {
            model.paths[term.path].0[term.part][term.degree] += share * change;
        }
        model.skew += share * self.shared[self.layout.terms.len()];
        for (modes, &at) in model.patterns.iter_mut().zip(&self.layout.patterns) {
            add(modes, &self.shared[at..]);
        }
        for (local, changes) in model.locals.iter_mut().zip(&self.locals) {
            let wobble = local.wobble.as_flattened_mut();
            wobble.iter_mut().zip(changes).for_each(|(part, change)| *part += share * change);
            add(&mut local.clutter, &changes[wobble.len()..]);
        }
        model
    }
}

/// How uncertain the fit leaves the unknowns.
pub(super) struct Posterior {
    /// For each pattern, the covariance of its modes' real and imaginary parts.
    pub patterns: Vec<Mat<f64>>,
    /// The variance of each of a position's own unknowns, given the shared ones, summed over
    /// positions.
    pub locals: Vec<f64>,
}

impl Normal {
    /// `damping` is Marquardt's. `None` if the numbers have broken down.
    pub fn new(data: &Data, model: &Model, prior: &Prior, damping: f64) -> Option<Self> {
        let layout = Layout::new(model, prior.terms(model, data.reach));
        let builder = Builder { data, model, prior, layout: &layout };
        let (count, size) = (data.stops.len(), layout.size);
        let groups = if count < 2 * GROUPS { 1 } else { GROUPS };
        let parts: Option<Vec<_>> = (0..groups)
            .into_par_iter()
            .map(|group| builder.stops(group * count / groups..(group + 1) * count / groups))
            .collect();
        let (mut shared, eliminated) = parts?.into_iter().reduce(|mut sum, part| {
            sum.0.values.iter_mut().zip(&part.0.values).for_each(|(sum, value)| *sum += value);
            sum.1.extend(part.1);
            sum
        })?;
        builder.known_and_prior(&mut shared);
        (0..size).for_each(|at| shared.column(at)[at] *= 1.0 + damping);
        let downhill = (0..size).map(|at| shared.column(at)[size]).collect();
        let shared = shared.view().submatrix(0, 0, size, size).llt(Side::Lower).ok()?;
        Some(Self { layout, shared, downhill, eliminated })
    }

    /// The step to the bottom of the quadratic.
    pub fn step(&self) -> Step<'_> {
        let size = self.layout.size;
        let shared = self.shared.solve(ColRef::from_slice(&self.downhill));
        let locals = self.eliminated.iter().map(|Eliminated { own, coupling }| {
            let coupling = coupling.view().transpose();
            let mut change = coupling.col(size) - coupling.subcols(0, size) * &shared;
            own.L().transpose().solve_upper_triangular_in_place(change.as_mat_mut());
            change.iter().copied().collect()
        });
        Step {
            layout: &self.layout,
            locals: locals.collect(),
            shared: shared.iter().copied().collect(),
        }
    }

    pub fn posterior(&self, model: &Model) -> Posterior {
        let (covariance, own): (_, Vec<_>) = rayon::join(
            || self.shared.inverse(),
            || self.eliminated.iter().map(|local| local.own.inverse()).collect(),
        );
        let patterns = model.patterns.iter().zip(&self.layout.patterns).map(|(modes, &at)| {
            covariance.submatrix(at, at, 2 * modes.0.len(), 2 * modes.0.len()).to_owned()
        });
        let count = own.first().map_or(0, Mat::nrows);
        let locals = (0..count).map(|at| own.iter().map(|own| own[(at, at)]).sum()).collect();
        Posterior { patterns: patterns.collect(), locals }
    }
}

/// A model with its cost.
#[derive(Clone, Debug)]
pub(super) struct Fit {
    pub model: Model,
    pub cost: f64,
}

/// Levenberg-Marquardt, until a step gains less than `tolerance` of the cost or `steps` are taken.
pub(super) fn descend(
    data: &Data,
    model: Model,
    prior: &Prior,
    steps: usize,
    tolerance: f64,
) -> Fit {
    let price = |model: Model| {
        let cost = data.cost(&model) + prior.cost(&model, data.reach);
        Fit { model, cost: if cost.is_nan() { f64::INFINITY } else { cost } }
    };
    let mut damping = if model.locals.is_empty() { 1e-3 } else { 1e-5 };
    let mut fit = price(model);
    for _ in 0..steps {
        let better = Normal::new(data, &fit.model, prior, damping).and_then(|normal| {
            let step = normal.step();
            let mut trials = [1.0, 0.4, 0.1]
                .into_iter()
                .map(|share| (share, price(step.apply(&fit.model, share))));
            trials.find(|(_, trial)| trial.cost < fit.cost)
        });
        let Some((share, trial)) = better else {
            damping *= 30.0;
            continue;
        };
        damping *= if share == 1.0 { 0.2 } else { 4.0 };
        let settled = share == 1.0 && fit.cost - trial.cost < tolerance * trial.cost;
        fit = trial;
        if settled {
            break;
        }
    }
    fit
}
