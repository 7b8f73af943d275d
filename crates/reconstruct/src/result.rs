//! What a reconstruction returns.

use std::sync::Arc;

use quietzone_pattern::sphere::{Circular, Figures, Refusal, Sphere};
use quietzone_pattern::{Metrics, Pattern};
use quietzone_units::{Decibels, Hertz};

use crate::budget::Contribution;
use crate::evidence::{Echo, Sounding};
use crate::methods::Method;
use crate::phase::Phase;
use crate::place::Placement;
use crate::reason::{Reason, Verdict};

/// The echo-free pattern at one frequency, and how far it can be trusted.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reconstruction {
    /// The frequency that was wanted.
    pub frequency: Hertz,
    /// The method that gave `pattern`. It is never [`Method::Auto`].
    pub method: Method,
    /// The cut nearest to roll and polarisation 0. It is in dBi if what is known of the reference is.
    pub pattern: Pattern,
    /// The lower edge of the 95 % interval, on the same angles.
    pub low: Pattern,
    /// The upper edge of the 95 % interval, on the same angles.
    pub high: Pattern,
    /// What plain gain substitution at the first position gives, on the same angles.
    pub uncorrected: Pattern,
    /// The figures of `pattern`.
    pub metrics: Metrics,
    /// What the interval is made of at the peak of `pattern`. The terms add as squares.
    pub budget: Vec<Contribution>,
    /// The part of the interval that moves all angles together, and so leaves the shape alone.
    pub level_uncertainty: Decibels,
    /// The RMS error in amplitude that all cuts together are unlikely to exceed, over the peak
    /// amplitude. Unlike the interval, it leaves out the uncertainty of the reference's gain.
    pub estimated_error: Decibels,
    /// The same without the range's terms, which no change to the room or the scan would lessen.
    pub room_error: Decibels,
    /// Where each antenna that was measured with phase stood, the reference first.
    pub placements: Vec<Placement>,
    /// What the checks found: faults of the rig, then what follows from them, and then remarks.
    pub reasons: Vec<Reason>,
    /// The echoes by direction, strongest first.
    pub echoes: Vec<Echo>,
    /// The echoes by delay, given a sweep. Neighbouring frequencies share theirs.
    pub sounding: Option<Arc<Sounding>>,
    /// At how many angles of `pattern` the power came out below zero, or under the floor of -80 dB.
    pub clipped: usize,
    /// Given readings with phase.
    pub phase: Option<Phase>,
    /// Given several rolls or polarisations.
    pub sphere: Option<SphereResult>,
}

impl Reconstruction {
    /// The worst that any reason allows.
    pub fn verdict(&self) -> Verdict {
        Verdict::of(&self.reasons)
    }

    /// Adds findings from outside the reconstruction, but for faults that it has named itself.
    pub fn add_reasons(&mut self, found: impl IntoIterator<Item = Reason>) {
        let is_new = |it: &Reason| {
            !(it.code.is_of_rig() && self.reasons.iter().any(|own| own.code == it.code))
        };
        let found: Vec<_> = found.into_iter().filter(is_new).collect();
        self.reasons.extend(found);
        self.reasons.sort_by_key(Reason::rank);
    }
}

/// Every cut, and what follows from them together.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SphereResult {
    /// The cuts, with their intervals.
    pub sphere: Sphere,
    /// Directivity, efficiency, axial ratio and the like.
    pub figures: Figures,
    /// The axial ratio and the two hands at each roll, or why there are none.
    pub circular: Result<Vec<Circular>, Refusal>,
    /// The method that gave each cut.
    pub methods: Vec<Method>,
}

/// The room, as the reference's readings at one frequency show it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Survey {
    /// The echoes, strongest first.
    pub echoes: Vec<Echo>,
    /// The direct path's peak power over the noise.
    pub snr: Decibels,
    /// What these echoes leave unexplained beyond noise: RMS amplitude over the peak amplitude.
    pub unexplained: Decibels,
    /// What the checks on the reference found.
    pub reasons: Vec<Reason>,
}
