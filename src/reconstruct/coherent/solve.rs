//! The stages of the coherent fit, in order, and the grids that they work on.

use super::data::Data;
use super::describe;
use super::model::{AUT, REFERENCE};
use super::objective::Objective;
use super::refinement::{calibrated, refined};
use super::rivals::{self, Rivals};
use super::search::Search;
use super::uncertainty::{self, Uncertainty};
use crate::estimate::Estimate;
use crate::fourier::{amplitudes, peak, resample};
use crate::grid::Turns;
use crate::inputs::{Inputs, Reference};
use crate::options::Method;
use crate::profile::Profile;
use crate::room::{Room, Solution};

/// More positions than this make the search slower, but no surer.
const MOST_SEARCHED: usize = 12;
/// The numbers of angles that the stages work on. All transform fast.
const GRIDS: [usize; 8] = [96, 120, 144, 180, 240, 360, 720, 1440];
/// The search and the refinement need the orders of power down to these shares of its mean.
const SEARCHED_DETAIL: f64 = 5e-3;
const REFINED_DETAIL: f64 = 1e-3;
/// A field has a little over half the orders of its power.
const FIELD_ORDERS: f64 = 0.6;
/// A phase centre four wavelengths off the axis adds this many, which power does not show.
const OFF_AXIS_ORDERS: usize = 24;
/// The most orders searched: those that 360 angles hold.
const MOST_ORDERS: usize = 140;
/// The first estimate is raised to this amplitude, since a zero has no phase to retrieve: -40 dB.
const LEAST_FIRST: f64 = 0.01;

fn searched_order(scan: &Turns) -> usize {
    let order = (FIELD_ORDERS * scan.bandwidth(SEARCHED_DETAIL) as f64) as usize;
    (order + OFF_AXIS_ORDERS).min(MOST_ORDERS)
}

fn grid_of(least: usize) -> usize {
    GRIDS.into_iter().find(|size| *size >= least).unwrap_or(GRIDS[GRIDS.len() - 1])
}

/// Two and a half angles for each order.
fn search_grid(order: usize) -> usize {
    grid_of(order * 5 / 2)
}

/// The scan's own, unless a coarser one holds all its detail inside what resampling leaves alone.
fn refinement_grid(scan: &Turns, least: usize) -> usize {
    grid_of((scan.bandwidth(REFINED_DETAIL) * 10 / 3).max(least)).min(scan.grid.size)
}

fn of_reference(reference: &Reference<'_>, known_size: usize, size: usize) -> Data {
    let mut data = Data::new(reference, known_size);
    data.add(REFERENCE, (&reference.scan, reference.fields.as_ref()), 0.., size);
    data
}

fn of_both(inputs: &Inputs<'_>, known_size: usize, sizes: [usize; 2]) -> Data {
    let mut data = of_reference(&inputs.reference, known_size, sizes[REFERENCE]);
    data.add(AUT, (&inputs.aut, inputs.fields.as_ref()), inputs.places.iter().copied(), sizes[AUT]);
    data
}

/// The room, from the reference's scan alone.
pub(crate) fn survey(reference: &Reference<'_>, profile: &Profile) -> Room {
    let order = searched_order(&reference.scan);
    let size = search_grid(order);
    let data = of_reference(reference, size, size).thinned(MOST_SEARCHED);
    let search = Search { data: &data, orders: [order; 2] };
    let model = rivals::straightest(search.ranked(search.reference(profile)), data.places.len());
    describe::room(reference, &data, &refined(&data, model))
}

/// `by_power` is the `power` method's pattern. `None` if the numbers break down.
pub(crate) fn solve(inputs: &Inputs<'_>, profile: &Profile, by_power: &[f64]) -> Option<Solution> {
    let Inputs { reference, aut, .. } = inputs;
    let orders = [&reference.scan, aut].map(searched_order);
    let size = search_grid(orders[REFERENCE].max(orders[AUT]));
    let coarse = of_both(inputs, size, [size; 2]).thinned(MOST_SEARCHED);
    let search = Search { data: &coarse, orders };
    let averaged = |size| amplitudes(&resample(by_power, size));
    let first: Vec<_> = averaged(size).iter().map(|amplitude| amplitude.max(LEAST_FIRST)).collect();
    let fits = search.both(search.reference(profile), &first);

    let sizes = [&reference.scan, aut].map(|scan| refinement_grid(scan, size));
    let fine = of_both(inputs, sizes[REFERENCE].max(size), sizes);
    let model = refined(&fine, fits[0].model.clone());
    let objective = Objective::around(&fine, &model).doubting_known(&model);

    let drift = describe::drift(&fine, &model);
    let rivals = Rivals { fits: &fits, data: &coarse, averaged: &averaged(sizes[AUT].max(size)) };
    let amplitude = rivals.mean_with(&calibrated(&fine, &model).amplitude(aut.grid.size));
    let power = amplitude.iter().map(|it| it * it).collect();
    let Uncertainty { variance, suspected } = uncertainty::of(&objective, &model, &rivals, drift)?;
    let estimate = Estimate::new(Method::Coherent, power, resample(&variance, aut.grid.size));
    let noise = describe::noise_power(aut, objective.scatter[AUT]);
    let solution = Solution {
        room: describe::room(reference, &fine, &model),
        snr: model.direct_level().powi(2) * peak(&estimate.power) / noise,
        is_noisy: objective.scatter[AUT].excess() < objective.scatter[AUT].noise,
        drift,
        unshared: describe::unshared(&objective, &model),
        estimate: Estimate { suspected, ..estimate },
    };
    let Estimate { power, variance, .. } = &solution.estimate;
    let is_finite = power.iter().chain(variance).chain([&suspected]).all(|it| it.is_finite());
    is_finite.then_some(solution)
}
