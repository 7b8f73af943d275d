//! What one antenna's sweep shows of its own quality, and the errors that it cannot show.

use super::direct::Separation;
use super::sounding::transform;
use crate::estimate::Estimate;
use crate::math::fourier::{hann, mean, median};
use crate::table::{Angles, Column, LIGHT, Table};
use crate::tuning::interval::{ALL_ECHOES, BACK_ECHOES, ECHO_DECAY, RESOLVED};
use crate::tuning::swept::{FEWEST_FOR_TAIL, USEFUL_SLIDER};
use crate::tuning::table::FEWEST_POINTS;

#[derive(Clone, Copy, Debug)]
pub struct Quality {
    /// The noise power of one reading.
    pub noise: f64,
    /// The power of the echoes that have folded round into each resolution cell.
    pub folded: f64,
    /// Whether the slider moved enough to tell echoes apart.
    pub has_slider: bool,
    /// The relative variance in amplitude from the echoes that come too soon for this sweep to see.
    pub unresolved: f64,
}

impl Quality {
    /// `echoes` is what is left of each column without its direct path.
    pub fn of(table: &Table, found: &Separation, echoes: &[Column]) -> Self {
        let (rough, tail) = (table.roughness(), tail(table, found.has_phase, echoes));
        let let_through: f64 = hann(&table.offsets).iter().map(|it| it * it).sum();
        let noise = tail.map_or(rough, |tail| rough.min(tail / let_through));
        let late = tail.filter(|_| table.points() >= FEWEST_FOR_TAIL);
        let has_slider = has_slider(table);
        let folded = late.map_or(0.0, |tail| tail - noise * let_through);
        Self { noise, folded, has_slider, unresolved: unresolved(table.span(), has_slider) }
    }

    /// Counts those echoes in. `room_known` says that the reference has shown them by direction.
    pub fn allow_for_unresolved(&self, angles: &Angles, room_known: bool, estimate: &mut Estimate) {
        let powers: Vec<_> = estimate.field.iter().map(|it| it.norm_sqr()).collect();
        let (usual, step) = (mean(powers.iter().copied()), angles.step());
        let behind = |at: usize| match angles.nearest(angles.degrees[at] + 180.0) {
            (behind, off) if off <= step => powers[behind],
            _ => usual,
        };
        match (self.has_slider, room_known) {
            (true, true) => {}
            (true, false) => estimate.widen(|at, _| self.unresolved * behind(at)),
            (false, _) => estimate.widen(|_, power| self.unresolved * (power + usual) / 2.0),
        }
    }
}

/// Whether the slider moved enough to tell echoes apart.
pub fn has_slider(table: &Table) -> bool {
    let moved = table.positions.len() - table.standstill().map_or(0, |same| same.count() - 1);
    moved >= USEFUL_SLIDER.0 && table.travel() * table.frequency / LIGHT >= USEFUL_SLIDER.1
}

/// Equation 29. What an ordinary room has of echoes that a span cannot resolve, as a relative
/// variance in amplitude.
fn unresolved(span: f64, has_slider: bool) -> f64 {
    let (start, power) = if has_slider { BACK_ECHOES } else { ALL_ECHOES };
    let late = (RESOLVED / span.max(1e-9) - start).max(0.0);
    // Half of an error in the field is in its amplitude.
    power * (1.0 - (-late / ECHO_DECAY).exp()) / 2.0
}

/// The power in each cell at the latest delays that the sweep shows.
fn tail(table: &Table, has_phase: bool, echoes: &[Column]) -> Option<f64> {
    if table.points() < FEWEST_POINTS {
        return None;
    }
    let (cell, period) = (table.span().recip(), table.step().recip());
    let end = if has_phase { -2.0 * cell } else { period / 2.0 };
    let delays: Vec<_> = (0..9).map(|at| end - f64::from(at) * period / 80.0).collect();
    let map = transform(table, echoes, &delays, &Table::some_of(echoes.len()).collect::<Vec<_>>());
    Some(median(map.into_iter().map(mean)))
}
