//! What a method is given, and what it returns.

use std::sync::OnceLock;

use crate::error::ReconstructError;
use crate::estimate::Estimate;
use crate::evidence::Evidence;
use crate::single::{self, Fitted, Gate, Window};
use crate::standards::Readings;
use crate::swept::{self, Learnt};

pub struct Task<'a> {
    pub readings: &'a Readings<'a>,
    pub window: Window,
    pub gate: Gate,
    /// What the sweep solver has learnt of the room. Neighbouring frequencies share it.
    learnt: &'a Learnt,
    /// The fit of each cut at one frequency, which several methods build on.
    fits: OnceLock<Result<Vec<Option<Fitted<'a>>>, ReconstructError>>,
    /// By the weights with phase, which the phase's own results rest on.
    phased: OnceLock<Separated>,
}

#[derive(Clone)]
pub struct Separated {
    /// `None` for a cut that the method cannot serve.
    pub cuts: Vec<Option<Estimate>>,
    pub evidence: Evidence,
}

/// Why a method gives nothing.
pub enum Refusal {
    /// What it needs and the readings lack.
    Needs(&'static str),
    Readings(ReconstructError),
}

pub type Outcome = Result<Separated, Refusal>;

pub fn require(holds: bool, needs: &'static str) -> Result<(), Refusal> {
    holds.then_some(()).ok_or(Refusal::Needs(needs))
}

impl<'a> Task<'a> {
    pub fn new(readings: &'a Readings<'a>, window: Window, gate: Gate, learnt: &'a Learnt) -> Self {
        Self { readings, window, gate, learnt, fits: OnceLock::new(), phased: OnceLock::new() }
    }

    pub fn is_sweep(&self) -> bool {
        self.readings.aut.points() > 1
    }

    pub fn has_moved(&self) -> bool {
        self.readings.aut.positions.len() > 1
    }

    /// Every cut, by the solver that weighs readings over frequency and along the slider.
    pub fn by_weights(&self, use_phase: bool) -> Separated {
        if use_phase {
            self.phased.get_or_init(|| self.solve(true)).clone()
        } else {
            self.solve(false)
        }
    }

    fn solve(&self, use_phase: bool) -> Separated {
        let (cuts, evidence) = swept::solve(self.readings, self.learnt, use_phase);
        Separated { cuts: cuts.into_iter().map(Some).collect(), evidence }
    }

    /// The same with phase, if that was measured. A sweep is not learnt again for a method that did
    /// without it.
    pub fn with_phase(&self) -> Option<&Separated> {
        match self.readings.aut.has_phase {
            true if !self.is_sweep() => Some(self.phased.get_or_init(|| self.solve(true))),
            true => self.phased.get(),
            false => None,
        }
    }

    /// The cuts that the solver for one frequency can fit, each as `method` makes it of that fit.
    pub fn by_fit(&self, method: impl Fn(&Fitted<'a>) -> Estimate) -> Outcome {
        let cuts = 0..self.readings.aut.cuts.len();
        let is_known = cuts.clone().any(|cut| self.readings.known_pattern(cut).is_some());
        require(is_known, "a reference antenna whose pattern is known")?;
        let fits = self.fits.get_or_init(|| single::fit(self.readings));
        let fits = fits.as_ref().map_err(|why| Refusal::Readings(why.clone()))?;
        // They all saw one room, and the main cut is the one that the report shows.
        let mut witnesses = [self.readings.aut.main_cut()].into_iter().chain(cuts);
        let witness = witnesses.find_map(|cut| fits[cut].as_ref());
        Ok(Separated {
            cuts: fits.iter().map(|fit| fit.as_ref().map(&method)).collect(),
            evidence: witness.map(|fit| fit.evidence.clone()).unwrap_or_default(),
        })
    }
}
