//! Whether several measurements of one antenna agree within their budgets.
//!
//! Every two runs are compared at each frequency and state that they share: in peak gain, and in shape
//! over each sector of each cut. The more such comparisons there are, the further each may stray, so
//! that honest runs fail any of them with the chance [`FALSE_ALARM`].

mod finding;
mod peak;
mod shape;
#[cfg(test)]
mod tests;

use crate::units::Hertz;

pub use finding::{Bounded, Finding, Level};
pub use peak::PeakDifference;
pub use shape::{MOST_TURN, ShapeDifference};

/// The peaks have half of it and the shapes the other half, since the shapes are many more.
pub const FALSE_ALARM: f64 = 0.05;

/// The half-width of a 95 % interval, in standard deviations.
const COVER: f64 = 1.96;

/// Two analyzers may round one frequency differently, by up to this share.
const SAME_FREQUENCY: f64 = 1e-4;

/// Two runs at one frequency and in one state.
#[derive(Clone, Debug)]
pub struct Pairing {
    /// The places of the runs, ascending. Differences are the first less the second.
    pub runs: [usize; 2],
    pub frequency: Hertz,
    pub state: Option<String>,
    /// `None` unless both have levels on one scale.
    pub peak: Option<PeakDifference>,
    pub shape: ShapeDifference,
}

/// The outcome for a set of runs.
#[derive(Clone, Debug)]
pub struct Agreement {
    /// By frequency and state, and never none.
    pub pairings: Vec<Pairing>,
    /// How many standard deviations a peak may differ by, and a sector.
    pub factors: [f64; 2],
}

pub fn is_same_frequency(a: Hertz, b: Hertz) -> bool {
    (a.0 / b.0 - 1.0).abs() <= SAME_FREQUENCY
}

/// The size that a normal deviate exceeds with this chance, by Abramowitz and Stegun's 26.2.23.
fn factor(chance: f64) -> f64 {
    let t = (-2.0 * (chance / 2.0).ln()).sqrt();
    t - (2.515_517 + t * (0.802_853 + t * 0.010_328))
        / (1.0 + t * (1.432_788 + t * (0.189_269 + t * 0.001_308)))
}

impl Agreement {
    /// From the findings of each run. `None` if no two have a frequency, a state and a direction in common.
    pub fn of(runs: &[&[Finding]]) -> Option<Self> {
        let mut pairings = Vec::new();
        for (first, second) in (0..runs.len()).flat_map(|b| (0..b).map(move |a| (a, b))) {
            pairings.extend(runs[first].iter().filter_map(|own| {
                let other = runs[second].iter().find(|it| it.is_at(own.frequency, &own.state))?;
                Some(Pairing {
                    runs: [first, second],
                    frequency: own.frequency,
                    state: own.state.clone(),
                    shape: ShapeDifference::of(own, other)?,
                    peak: PeakDifference::of(own, other),
                })
            }));
        }
        pairings.sort_by(|a, b| a.frequency.0.total_cmp(&b.frequency.0));
        let peaks = pairings.iter().filter(|it| it.peak.is_some()).count();
        let sectors = pairings.iter().map(|it| it.shape.sectors).sum();
        let chance = FALSE_ALARM / if peaks > 0 { 2.0 } else { 1.0 };
        let factors = [peaks, sectors].map(|count| factor(chance / count.max(1) as f64));
        (!pairings.is_empty()).then_some(Self { pairings, factors })
    }

    /// The difference in peak gain and that in shape, each over what is allowed.
    pub fn shares(&self, pairing: &Pairing) -> (Option<f64>, f64) {
        let peak = pairing.peak.map(|it| it.difference.0.abs() / it.allowed(self.factors[0]).0);
        (peak, pairing.shape.deviations / self.factors[1])
    }

    /// The larger of those. Over 1, the two runs disagree.
    pub fn share(&self, pairing: &Pairing) -> f64 {
        let (peak, shape) = self.shares(pairing);
        peak.map_or(shape, |peak| peak.max(shape))
    }

    /// The pairing that comes nearest to its allowance, or goes furthest beyond it.
    pub fn worst_of<'a>(&self, all: impl IntoIterator<Item = &'a Pairing>) -> Option<&'a Pairing> {
        all.into_iter().max_by(|a, b| self.share(a).total_cmp(&self.share(b)))
    }

    pub fn worst(&self) -> &Pairing {
        self.worst_of(&self.pairings).unwrap_or(&self.pairings[0])
    }

    pub fn failures(&self) -> impl Iterator<Item = &Pairing> {
        self.pairings.iter().filter(|it| self.share(it) > 1.0)
    }

    pub fn holds(&self) -> bool {
        self.failures().next().is_none()
    }

    /// Whether a run was compared with any other.
    pub fn includes(&self, run: usize) -> bool {
        self.pairings.iter().any(|it| it.runs.contains(&run))
    }

    /// The few runs that each disagree with several others, and without which most runs are left and
    /// agree. Of two runs, neither can be blamed.
    pub fn outliers(&self) -> Vec<usize> {
        let count = self.pairings.iter().map(|it| it.runs[1] + 1).max().unwrap_or(0);
        let mut failed: Vec<_> = self.failures().map(|it| it.runs).collect();
        failed.sort_unstable();
        failed.dedup();
        let mut outliers = Vec::new();
        while !failed.is_empty() {
            let rivals = |run: &usize| failed.iter().filter(|it| it.contains(run)).count();
            let most = (0..count).max_by_key(rivals).filter(|run| rivals(run) > 1);
            let Some(run) = most.filter(|_| 2 * (outliers.len() + 1) < count) else {
                return Vec::new();
            };
            failed.retain(|it| !it.contains(&run));
            outliers.push(run);
        }
        outliers.sort_unstable();
        outliers
    }
}
