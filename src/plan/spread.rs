//! Positions that tell a room's paths apart.
//!
//! Two positions repeat each other when every pair of paths meets at both in the same phase. That
//! likeness depends only on their distance, so a good set has the least likeness over its pairs.

use std::f64::consts::{PI, TAU};

use super::room::Room;
use crate::units::Millimetres;

/// Power shows only the cosine of a phase, so opposite phases repeat each other in part.
const SECOND_HARMONIC: f64 = 0.5;

/// How well a ripple's rate is known, as a share of it.
const RATE_DOUBT: f64 = 0.04;

/// The weight of paths that nobody has seen, against all those that are known.
const UNSEEN: f64 = 0.3;

/// Unseen paths look alike at positions closer than about this many wavelengths.
const UNSEEN_REACH: f64 = 3.0;

/// The wavelengths of slider that suit a room of which nothing is known.
pub(super) const USUAL_SPAN: f64 = 20.0;

/// More wavelengths than this move the echoes themselves in most rooms.
const LONGEST_SPAN: f64 = 60.0;

/// The places tried for one position.
const CANDIDATES: u16 = 2000;

struct Ripple {
    per_millimetre: f64,
    weight: f64,
}

/// Chooses positions on a stretch of the slider.
pub(super) struct Spread {
    ripples: Vec<Ripple>,
    /// The longest one among the rooms.
    wavelength: f64,
    candidates: Vec<Millimetres>,
}

impl Spread {
    pub fn new(rooms: &[Room], travel: [Millimetres; 2]) -> Self {
        let wavelength = rooms.iter().map(|room| room.frequency.wavelength().0).fold(0.0, f64::max);
        let mut ripples: Vec<Ripple> = rooms
            .iter()
            .flat_map(|room| {
                room.pairs().into_iter().map(|[a, b]| Ripple {
                    per_millimetre: (a.rate - b.rate).abs() / room.frequency.wavelength().0,
                    weight: a.level.amplitude_ratio() * b.level.amplitude_ratio(),
                })
            })
            .collect();
        let total: f64 = ripples.iter().map(|ripple| ripple.weight).sum();
        ripples.iter_mut().for_each(|ripple| ripple.weight /= total);
        // One period of the slowest ripple that matters, if any slider could hold it.
        let periods = ripples.iter().filter(|r| r.weight > 0.05).map(|r| 1.0 / r.per_millimetre);
        let span = periods
            .filter(|&period| period < 4.0 * LONGEST_SPAN * wavelength)
            .fold(USUAL_SPAN * wavelength, f64::max)
            .min(LONGEST_SPAN * wavelength);
        let mut candidates: Vec<_> = (0..=CANDIDATES)
            .map(|i| along(travel, span, f64::from(i) / f64::from(CANDIDATES)))
            .collect();
        candidates.dedup();
        Self { ripples, wavelength, candidates }
    }

    fn likeness(&self, distance: f64) -> f64 {
        let seen = self.ripples.iter().map(|ripple| {
            let cycles = ripple.per_millimetre * distance;
            let certainty = (-2.0 * (PI * RATE_DOUBT * cycles).powi(2)).exp();
            let second = SECOND_HARMONIC * certainty.powi(4) * (2.0 * TAU * cycles).cos();
            ripple.weight * (certainty * (TAU * cycles).cos() + second)
        });
        seen.sum::<f64>() + UNSEEN * (-distance.abs() / (UNSEEN_REACH * self.wavelength)).exp()
    }

    fn repeats(&self, position: Millimetres, others: &[Millimetres]) -> f64 {
        others.iter().map(|other| self.likeness(position.0 - other.0)).sum()
    }

    /// The position that adds most to `taken`. `None` if the slider has no room for another.
    pub fn next(&self, taken: &[Millimetres]) -> Option<Millimetres> {
        let apart = |place: &&Millimetres| {
            taken.iter().all(|other| (place.0 - other.0).abs() >= self.wavelength / 16.0)
        };
        let scored = self.candidates.iter().filter(apart).map(|&at| (self.repeats(at, taken), at));
        scored.min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    }

    /// Up to `count` positions, ascending, from the start of the travel.
    pub fn choose(&self, count: usize) -> Vec<Millimetres> {
        let mut chosen = Vec::new();
        while chosen.len() < count
            && let Some(position) = self.next(&chosen)
        {
            chosen.push(position);
        }
        // The early ones were placed without knowing of the later ones.
        for index in (1..chosen.len()).cycle().take(4 * count) {
            let old = chosen.remove(index);
            chosen.insert(index, self.next(&chosen).unwrap_or(old));
        }
        chosen.sort_by(|a, b| a.0.total_cmp(&b.0));
        chosen
    }

    /// `positions` without the one that adds least.
    pub fn without_one(&self, positions: &[Millimetres]) -> Vec<Millimetres> {
        let repeats = |&position: &Millimetres| self.repeats(position, positions);
        let least = positions.iter().max_by(|a, b| repeats(a).total_cmp(&repeats(b)));
        positions.iter().filter(|&position| Some(position) != least).copied().collect()
    }
}

/// The place at `share` of the first `span` millimetres of `travel`, as a number fit for a config.
pub(super) fn along(travel: [Millimetres; 2], span: f64, share: f64) -> Millimetres {
    let (low, high) = (travel[0].0.min(travel[1].0), travel[0].0.max(travel[1].0));
    let span = span.min(high - low);
    let per_millimetre = if span < 50.0 { 100.0 } else { 10.0 };
    Millimetres((((low + share * span) * per_millimetre).round() / per_millimetre).clamp(low, high))
}
