//! The Gauss-Newton normal equations: the cost as a quadratic around one model.

use std::f64::consts::TAU;

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::cholesky::Cholesky;
use super::curvature::{Block, Curvature, RAY_PARTS};
use super::data::Row;
use super::model::{Model, Ray};
use super::modes::Modes;
use super::objective::{Objective, Scope, Unknown};
use crate::parallel;

/// Keeps the equations solvable where the known pattern is the same all round.
const SKEW_PRECISION: f64 = 1.0;

/// Where each unknown lies: the paths' terms, the skew, the clutter, then the patterns.
#[derive(Clone)]
struct Layout {
    unknowns: Vec<Unknown>,
    skew: Option<usize>,
    clutter: Option<usize>,
    /// Each antenna, with where its modes begin.
    patterns: Vec<(usize, usize)>,
    size: usize,
    /// How many of a ray's parts may change.
    parts: usize,
}

impl Layout {
    fn new(objective: &Objective<'_>, model: &Model, scope: Scope) -> Self {
        let all = scope == Scope::All;
        let unknowns = objective.unknowns(model, scope);
        let mut size = unknowns.len();
        let mut take = |count: usize| {
            size += count;
            size - count
        };
        let skew = all.then(|| take(1));
        let clutter = model.clutter.as_ref().filter(|_| all).map(|modes| take(2 * modes.0.len()));
        let antennas = scope.antennas(model);
        let patterns = antennas.map(|it| (it, take(2 * model.patterns[it].0.len()))).collect();
        Self {
            unknowns,
            skew,
            clutter,
            patterns,
            size,
            parts: if all { RAY_PARTS } else { RAY_PARTS - 1 },
        }
    }
}

/// That an unknown moves one part of one of a row's rays, and by how much.
struct Link {
    unknown: usize,
    part: usize,
    factor: f64,
}

pub(super) struct Normal {
    layout: Layout,
    /// Only the lower triangle counts.
    curvature: DMatrix<f64>,
    downhill: Vec<f64>,
}

impl Normal {
    pub fn new(objective: &Objective<'_>, model: &Model, scope: Scope) -> Self {
        let layout = Layout::new(objective, model, scope);
        let each = parallel::map(&layout.patterns, |&(antenna, at)| {
            let (layout, size) = (layout.clone(), layout.size);
            let mut normal =
                Self { layout, curvature: DMatrix::zeros(size, size), downhill: vec![0.0; size] };
            for (row, weights) in objective.rows(antenna) {
                normal.add_row(objective, model, row, weights, at);
            }
            normal.add_prior(
                at,
                &model.patterns[antenna],
                objective.mode_precisions(model, antenna),
            );
            normal
        });
        let mut normal = each.into_iter().reduce(Self::plus).expect("every scope has an antenna");
        if let Some((at, clutter)) = normal.layout.clutter.zip(model.clutter.as_ref()) {
            normal.add_prior(at, clutter, vec![objective.clutter_precision(); clutter.0.len()]);
        }
        for (at, unknown) in normal.layout.unknowns.iter().enumerate() {
            normal.curvature[(at, at)] += unknown.precision;
            normal.downhill[at] -=
                unknown.precision * model.paths[unknown.path].value(unknown.term);
        }
        normal.layout.skew.inspect(|&at| normal.curvature[(at, at)] += SKEW_PRECISION);
        normal
    }

    fn plus(mut self, other: Self) -> Self {
        self.curvature += other.curvature;
        self.downhill.iter_mut().zip(other.downhill).for_each(|(own, other)| *own += other);
        self
    }

    fn add_prior(&mut self, first: usize, modes: &Modes, precisions: Vec<f64>) {
        for (number, (mode, precision)) in modes.0.iter().zip(precisions).enumerate() {
            for (at, value) in (first + 2 * number..).zip([mode.re, mode.im]) {
                self.curvature[(at, at)] += precision;
                self.downhill[at] -= precision * value;
            }
        }
    }

    /// The rays of one row that may change, and the unknowns that change them, in ascending order.
    fn links(&self, model: &Model, row: &Row) -> (Vec<Ray>, Vec<Link>) {
        let Some(place) = row.place.filter(|_| !self.layout.unknowns.is_empty()) else {
            let Some(skew) = self.layout.skew else { return Default::default() };
            let link = Link { unknown: skew, part: self.layout.parts - 1, factor: 1.0 };
            return (vec![Ray { gain: Complex64::ONE, angle: model.skew }], vec![link]);
        };
        let derivatives: Vec<_> =
            model.paths.iter().map(|path| path.derivatives(row.antenna, place)).collect();
        let links = self.layout.unknowns.iter().enumerate().flat_map(|(unknown, it)| {
            let Ray { gain, angle } = derivatives[it.path](it.term);
            let parts = (self.layout.parts * it.path..).zip([gain.re, gain.im, angle]);
            parts.filter(|part| part.1 != 0.0).map(move |(part, factor)| Link {
                unknown,
                part,
                factor,
            })
        });
        (model.paths.iter().map(|path| path.ray(row.antenna, place)).collect(), links.collect())
    }

    /// `at` is where the modes of the row's antenna begin.
    fn add_row(
        &mut self,
        objective: &Objective<'_>,
        model: &Model,
        row: &Row,
        weights: &[f64],
        at: usize,
    ) {
        let pattern = &model.patterns[row.antenna];
        let channel = row.channel(model, pattern.order());
        let comparison = objective.compare(row, pattern.times(&channel).field(row.size()));
        let (rays, links) = self.links(model, row);
        let curvature = Curvature::new(&comparison, weights, pattern, &rays, self.layout.parts);

        let mut blocks = Vec::new();
        if let (Some(at), Some(clutter), Some(_)) = (self.layout.clutter, &model.clutter, row.place)
        {
            let order = clutter.order().min(pattern.order());
            blocks.push(Block {
                at: at + 2 * (clutter.order() - order),
                factors: pattern.within(order),
            });
        }
        blocks.push(Block { at, factors: &channel.0 });
        for (number, &block) in blocks.iter().enumerate() {
            block.add_gradient(&curvature.downhill, &mut self.downhill);
            blocks[number..]
                .iter()
                .for_each(|&below| curvature.add(&mut self.curvature, below, block));
        }

        let (parts, size) = (&curvature.parts, self.layout.size);
        let mut between = vec![0.0; parts.len() * parts.len()];
        for (a, part) in parts.iter().enumerate() {
            for (b, other) in parts[..=a].iter().enumerate() {
                let value = part.response.dot(&other.change);
                (between[a * parts.len() + b], between[b * parts.len() + a]) = (value, value);
            }
        }
        let mut coupling = vec![0.0; size];
        for (number, part) in parts.iter().enumerate() {
            coupling.fill(0.0);
            let between = &between[number * parts.len()..];
            links
                .iter()
                .for_each(|link| coupling[link.unknown] += link.factor * between[link.part]);
            blocks.iter().for_each(|block| block.add_gradient(&part.response, &mut coupling));
            let downhill = part.change.dot(&curvature.downhill);
            for link in links.iter().filter(|link| link.part == number) {
                self.downhill[link.unknown] += link.factor * downhill;
                let column = &mut self.curvature.as_mut_slice()[link.unknown * size..][..size];
                let cells = column[link.unknown..].iter_mut().zip(&coupling[link.unknown..]);
                cells.for_each(|(cell, value)| *cell += link.factor * value);
            }
        }
    }

    /// The step to the bottom of the quadratic, with Marquardt's `damping`. `None` if the numbers
    /// have broken down.
    pub fn step(mut self, damping: f64) -> Option<Step> {
        (0..self.layout.size).for_each(|at| self.curvature[(at, at)] *= 1.0 + damping);
        let factor = Cholesky::new(self.curvature)?;
        Some(Step { changes: factor.solve(self.downhill), factor, layout: self.layout })
    }
}

/// A change to every unknown.
pub(super) struct Step {
    layout: Layout,
    changes: Vec<f64>,
    factor: Cholesky,
}

impl Step {
    /// The model after `share` of the step.
    pub fn apply(&self, model: &Model, share: f64) -> Model {
        let mut model = model.clone();
        let add = |modes: &mut Modes, at: usize| {
            for (mode, change) in modes.0.iter_mut().zip(self.changes[at..].chunks_exact(2)) {
                *mode += share * Complex64::new(change[0], change[1]);
            }
        };
        for (unknown, change) in self.layout.unknowns.iter().zip(&self.changes) {
            *model.paths[unknown.path].term(unknown.term) += share * change;
        }
        model.skew += self.layout.skew.map_or(0.0, |at| share * self.changes[at]);
        if let Some((clutter, at)) = model.clutter.as_mut().zip(self.layout.clutter) {
            add(clutter, at);
        }
        self.layout
            .patterns
            .iter()
            .for_each(|&(antenna, at)| add(&mut model.patterns[antenna], at));
        model
    }

    /// The posterior variance of the amplitude of `pattern`, the model's last, at `size` angles.
    pub fn variance(&self, pattern: &Modes, size: usize) -> Vec<f64> {
        let at_each = pattern.field(size).into_iter().enumerate().map(|(at, field)| {
            let angle = TAU * at as f64 / size as f64;
            let gradient = Modes::wave(Complex64::cis(field.arg()), angle, pattern.order());
            self.factor.variance(gradient.0.iter().flat_map(|it| [it.re, it.im]).collect())
        });
        at_each.collect()
    }
}
