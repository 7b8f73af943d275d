//! One limit over all frequencies and states.

use std::cmp::Ordering;

use super::judge::{Check, Decision};
use crate::units::Hertz;

/// The checks of one limit.
pub struct Tally {
    /// The worst at each frequency, from the lowest frequency up.
    pub checks: Vec<Check>,
    pub worst: Check,
}

impl Tally {
    /// One for each limit, the worst first.
    pub fn of(checks: &[Check]) -> Vec<Self> {
        let mut all: Vec<_> = checks.iter().collect();
        all.sort_by(|a, b| a.limit.cmp(&b.limit).then(a.frequency.0.total_cmp(&b.frequency.0)));
        let of_limit = |own: &[&Check]| {
            let each = own.chunk_by(|a, b| a.frequency == b.frequency).filter_map(worst);
            Some(Self { checks: each.collect(), worst: worst(own)? })
        };
        let mut tallies: Vec<_> =
            all.chunk_by(|a, b| a.limit == b.limit).filter_map(of_limit).collect();
        // Decibels and degrees compare only by how many of its own intervals each is out.
        tallies.sort_by(|a, b| by(&b.worst, &a.worst, |it| excess(it) / spread(it)));
        tallies
    }

    /// The frequencies at which this is the answer.
    pub fn frequencies(&self, decision: Decision) -> Vec<Hertz> {
        self.checks.iter().filter(|it| it.decision() == decision).map(|it| it.frequency).collect()
    }

    pub fn at(&self, frequency: Hertz) -> Option<&Check> {
        let found = self.checks.binary_search_by(|it| it.frequency.0.total_cmp(&frequency.0));
        found.ok().map(|index| &self.checks[index])
    }
}

fn worst(checks: &[&Check]) -> Option<Check> {
    checks.iter().max_by(|a, b| by(a, b, excess)).map(|&it| it.clone())
}

fn by(a: &Check, b: &Check, measure: fn(&Check) -> f64) -> Ordering {
    a.decision().cmp(&b.decision()).then(measure(a).total_cmp(&measure(b)))
}

/// How far the value is outside its limits. It is negative inside them, and 0 if it is not known.
fn excess(check: &Check) -> f64 {
    let Ok(range) = &check.found else { return 0.0 };
    let under = check.bounds.min.map(|min| min - range.value);
    let over = check.bounds.max.map(|max| range.value - max);
    under.into_iter().chain(over).fold(f64::MIN, f64::max)
}

fn spread(check: &Check) -> f64 {
    check.found.as_ref().map_or(1.0, |it| (it.high - it.low).max(0.01))
}
