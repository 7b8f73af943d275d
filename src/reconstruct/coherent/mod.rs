//! The `coherent` method: fits each reading as the magnitude of a sum of waves.
//!
//! The search finds smooth paths on a coarse grid, first from the reference and then from both
//! scans. The refinement then frees each position and learns how uncertain the result is.

mod changes;
mod curvature;
mod data;
mod describe;
mod model;
mod normal;
mod prior;
mod refine;
mod retrieve;
mod ripple;
mod search;
mod uncertainty;

use super::Method;
use super::estimate::Estimate;
use super::fourier::{peak, resample};
use super::grid::Cuts;
use super::inputs::{Inputs, Reference, working_size};
use super::profile::Profile;
use super::room::Room;
use data::Data;
use model::{AUT, Model, Modes, REFERENCE};
use normal::Fit;
use search::Search;

/// The variance that the search allows for what smooth paths leave out: -40 dB.
const SLACK: f64 = 1e-4;
/// The same at the start of the refinement, which then learns it.
const FINAL_SLACK: f64 = 1e-7;
/// More positions than this make the search slower, but no surer.
const MOST_SEARCHED: usize = 12;

/// The result for both scans.
pub(super) struct Solution {
    pub estimate: Estimate,
    pub room: Room,
    /// The direct path's peak power over the noise, for the antenna under test.
    pub snr: f64,
    pub misfits: Misfits,
}

/// What smooth paths leave unexplained beyond noise, each as a mean square over the peak power.
#[derive(Clone, Copy, Debug)]
pub(super) struct Misfits {
    /// Of the reference's scan alone.
    pub reference: f64,
    /// Of both scans in one room.
    pub together: f64,
    /// Of both scans, each in a room of its own.
    pub apart: f64,
}

/// The highest order searched. A power pattern has twice the orders of its field, to which a phase
/// centre some wavelengths off the axis adds more.
fn band(scan: &Cuts) -> usize {
    (scan.bandwidth(5e-3) * 6 / 10 + 24).min(140)
}

/// The data for the search: a grid that just holds `band`, and a limited number of positions.
fn coarse(reference: &Reference<'_>, aut: Option<(&Cuts, &[usize])>, band: usize) -> Data {
    let size =
        [96, 120, 144, 180, 240].into_iter().find(|size| 5 * band <= 2 * size).unwrap_or(360);
    let mut data = Data::new(&reference.scan.positions(), &reference.known(size));
    data.add(REFERENCE, &reference.scan, 0.., size, SLACK);
    if let Some((aut, places)) = aut {
        data.add(AUT, aut, places.iter().copied(), size, SLACK);
    }
    let mut data = data.thinned(MOST_SEARCHED);
    // A single cut cannot show that the known pattern is wrong, so it gets a fixed share of the say.
    data.known.weight.fill(0.5 * data.stops.len() as f64 / SLACK);
    data
}

/// How hard to search, given the scans and the grid of the search.
fn effort(scans: &[&Cuts], data: &Data) -> f64 {
    let of = |scan: &&Cuts| match scan.cuts.len() {
        ..3 => 0.0,
        _ => (scan.grid.size as f64 / data.known.size() as f64).powi(2),
    };
    scans.iter().map(of).fold(1.0, f64::min)
}

/// The room, from the reference's scan alone.
pub(super) fn survey(reference: &Reference<'_>, profile: &Profile) -> Room {
    let band = band(&reference.scan);
    let data = coarse(reference, None, band);
    let search = Search {
        data: &data,
        beamwidth: reference.beamwidth,
        effort: effort(&[&reference.scan], &data),
    };
    let model = search.reference(profile, band).0.model;
    describe::room(reference, &data, &model, search.excess(&model))
}

/// The smooth paths and both patterns. `first` is a first estimate of the power pattern.
fn search_both(inputs: &Inputs<'_>, profile: &Profile, first: &[f64]) -> (Model, Misfits) {
    let Inputs { reference, aut, places } = inputs;
    let bands = [band(&reference.scan), band(aut)];
    let data = coarse(reference, Some((aut, places)), bands[REFERENCE].max(bands[AUT]));
    let (reference_data, aut_data) = (data.without(AUT), data.without(REFERENCE));
    let search = |data, scans: &[&Cuts]| Search {
        data,
        beamwidth: reference.beamwidth,
        effort: effort(scans, data),
    };
    let both = search(&data, &[&reference.scan, aut]);
    let (of_reference, of_aut) =
        (search(&reference_data, &[&reference.scan]), search(&aut_data, &[aut]));
    let first = resample(first, data.known.size());

    let (Fit { model: alone, .. }, others) = of_reference.reference(profile, bands[REFERENCE]);
    let baseline = of_reference.excess(&alone);
    let spoilt = |model: &Model| both.excess(model) > 3.0 * baseline + search::SETTLED;
    let mut fit = both.join(&alone, &first, bands[AUT]);
    if spoilt(&fit.model) {
        fit = both.rescue(fit, &first);
    }
    fit = both.explore(both.reconsider(fit, &others, &first));
    let mut apart = f64::INFINITY;
    if both.effort > 0.0 && spoilt(&fit.model) {
        let own = of_aut.explore(of_aut.join(&alone, &first, bands[AUT])).model;
        apart = f64::midpoint(baseline, of_aut.excess(&own));
        fit = both.reconcile(fit, &alone, &own);
    }
    let together = both.excess(&fit.model);
    (fit.model, Misfits { reference: baseline, together, apart: apart.min(together) })
}

/// `first` is a first estimate of the power pattern. `None` if the numbers break down.
pub(super) fn solve(inputs: &Inputs<'_>, profile: &Profile, first: &[f64]) -> Option<Solution> {
    let Inputs { reference, aut, places } = inputs;
    let (smooth, misfits) = search_both(inputs, profile, first);
    let size = working_size(aut).min(aut.grid.size);
    let mut fine = Data::new(&reference.scan.positions(), &reference.known(reference.size));
    fine.add(
        REFERENCE,
        &reference.scan,
        0..,
        reference.size.min(reference.scan.grid.size),
        FINAL_SLACK,
    );
    fine.add(AUT, aut, places.iter().copied(), size, FINAL_SLACK);
    let refined = refine::refine(&mut fine, smooth.clone())?;
    let model = &refined.model;

    let turn = Modes::channel(
        &[[uncertainty::scale(&fine, model), 0.0, describe::swept(model)]],
        model.band(),
    );
    let power = model.patterns[AUT].times(&turn).power(aut.grid.size);
    let variance =
        uncertainty::variance(&fine, &refined, &smooth, misfits.together, working_size(aut));
    let variance = resample(&variance, aut.grid.size);
    let mut room = describe::room(reference, &fine, model, misfits.together);
    room.echoes = describe::echoes(&fine, &smooth);
    let direct = model.paths[0].level().powi(2) * peak(&power);
    let snr = direct / aut.noise.floor().min(8.0 * fine.misfit(model, AUT)).max(1e-12);
    let estimate = Estimate::new(Method::Coherent, power, variance);
    let finite = estimate.power.iter().chain(&estimate.variance).all(|value| value.is_finite());
    finite.then_some(Solution { estimate, room, snr, misfits })
}
