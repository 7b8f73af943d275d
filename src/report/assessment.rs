//! What a report says of the unit at each frequency, found once for the page, the terminal and
//! `summary.json`.

use rayon::prelude::*;

use super::content::{Measured, Report};
use super::entries::{self, Entry};
use super::reasons::{self, Cause};
use crate::limits::{Check, Decision, Tally};
use crate::reconstruct::Verdict;
use crate::units::Hertz;

pub(super) struct Assessment<'a> {
    pub report: &'a Report,
    /// Each limit at each frequency, in each state.
    pub checks: Vec<Check>,
    /// One for each limit, the worst first.
    pub tallies: Vec<Tally>,
    /// The reasons for the measurement's verdict, in the order in which to mend them.
    pub causes: Vec<Cause>,
    /// From the lowest frequency up.
    pub points: Vec<Point<'a>>,
    /// The index of the point that is shown in full. It has a result.
    featured: usize,
}

/// One frequency.
pub(super) struct Point<'a> {
    pub frequency: Hertz,
    /// `None` if there is no pattern.
    pub result: Option<&'a Measured>,
    pub entries: Vec<Entry>,
    /// The unit's, if it has limits.
    pub decision: Option<Decision>,
}

impl Point<'_> {
    /// The measurement's.
    pub fn verdict(&self) -> Verdict {
        self.result.map_or(Verdict::Unusable, |it| it.found.verdict())
    }

    /// Its entry in the same row as `other`.
    pub fn like(&self, other: &Entry) -> Option<&Entry> {
        self.entries.iter().find(|it| it.row == other.row)
    }
}

impl<'a> Assessment<'a> {
    pub fn of(report: &'a Report) -> Self {
        let checks = report.checks();
        let tallies = Tally::of(&checks);
        let found = report.results.iter().map(|it| (it.found.frequency, Some(it)));
        let mut all: Vec<_> =
            found.chain(report.failed.iter().map(|it| (it.frequency, None))).collect();
        all.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
        let point = |(frequency, result)| {
            let mut own: Vec<_> = tallies.iter().filter_map(|it| it.at(frequency)).collect();
            own.sort_by_key(|it| it.limit);
            let decision = own.iter().map(|it| it.decision()).max();
            Point { frequency, result, entries: entries::of(report, result, &own), decision }
        };
        let points: Vec<_> = all.into_par_iter().map(point).collect();
        let worst = tallies.first().map(|it| &it.worst).filter(|it| it.decision() > Decision::Pass);
        let claim = |&index: &usize| {
            let it = &points[index];
            let is_worst = worst.is_some_and(|worst| worst.frequency == it.frequency);
            let off_middle = std::cmp::Reverse(index.abs_diff(points.len() / 2));
            (it.result.is_some(), is_worst, it.decision, it.verdict(), off_middle)
        };
        let featured = (0..points.len()).max_by_key(claim).unwrap_or(0);
        Self { report, checks, tallies, causes: reasons::grouped(report), points, featured }
    }

    /// The unit's answer. `None` without limits.
    pub fn decision(&self) -> Option<Decision> {
        self.tallies.first().map(|it| it.worst.decision())
    }

    /// Where the unit is worst, or else where the measurement is, or else the middle of the band.
    pub fn featured(&self) -> &Point<'a> {
        &self.points[self.featured]
    }

    pub fn featured_result(&self) -> &'a Measured {
        self.featured().result.unwrap_or(&self.report.results[0])
    }

    /// At most `count` points that span the band, with the featured one in place of its nearest.
    pub fn spread(&self, count: usize) -> Vec<&Point<'a>> {
        let (last, count) = (self.points.len() - 1, count.min(self.points.len()));
        let mut chosen: Vec<_> = (0..count).map(|at| at * last / (count - 1).max(1)).collect();
        if !chosen.contains(&self.featured) {
            let inner = chosen.iter_mut().filter(|at| count < 3 || (**at != 0 && **at != last));
            inner
                .min_by_key(|at| at.abs_diff(self.featured))
                .into_iter()
                .for_each(|at| *at = self.featured);
        }
        chosen.into_iter().map(|index| &self.points[index]).collect()
    }

    /// The points that have a pattern.
    pub fn results(&self) -> impl Iterator<Item = (&Point<'a>, &'a Measured)> {
        self.points.iter().filter_map(|it| Some((it, it.result?)))
    }
}
