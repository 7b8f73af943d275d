//! The results of a calibration: a gain file for each antenna, and a sheet for all.

use std::io;

use serde_json::{Value, json};

use super::content::{Failed, RunDetails};
use super::draft::Draft;
use super::json::reason_json;
use super::matching::Matches;
use super::reasons::{Cause, group};
use super::rounding::rounded;
use super::{PAGE, page, words, write_summary};
use crate::formats::gains_csv;
use crate::pattern::Antenna;
use crate::pattern::matching::Reflection;
use crate::reconstruct::{Rated, Ratings, Verdict};
use crate::units::Hertz;

/// More frequencies than this are thinned in the terminal.
const MOST_ROWS: usize = 7;
const MOST_DOUBTS: usize = 3;

#[derive(Clone, Debug)]
pub struct Calibration {
    pub name: String,
    pub antennas: Vec<String>,
    /// By ascending frequency.
    pub results: Vec<Ratings>,
    pub failed: Vec<Failed>,
    pub matches: Option<Matches>,
    pub run: RunDetails,
}

pub(super) fn file(antenna: &str) -> String {
    format!("gain-{antenna}.csv")
}

pub(super) fn gain(rated: &Rated) -> String {
    let uncertainty = rated.probe.uncertainty.unwrap_or_default();
    format!("{:.2} ± {:.2} dBi", rated.probe.gain.0, uncertainty.0)
}

impl Calibration {
    /// The worst over the frequencies.
    pub fn verdict(&self) -> Verdict {
        let verdicts = self.results.iter().map(|it| Verdict::of(&it.reasons));
        verdicts.max().filter(|_| self.failed.is_empty()).unwrap_or(Verdict::Unusable)
    }

    pub(super) fn causes(&self) -> Vec<Cause> {
        let found = self
            .results
            .iter()
            .flat_map(|it| it.reasons.iter().map(|why| (why.clone(), it.frequency)));
        group(self.failed.iter().map(|it| (it.reason(), it.frequency)).chain(found))
    }

    /// Of one antenna, if its match was read and can be believed.
    pub(super) fn reflection(&self, at: usize, frequency: Hertz) -> Option<Reflection> {
        self.matches.as_ref()?.of(*Antenna::UNKNOWN.get(at)?)?.at(frequency)
    }

    pub(super) fn frequency_count(&self) -> usize {
        self.results.len() + self.failed.len()
    }

    /// Returns the summary.
    pub fn write(&self, draft: &Draft) -> io::Result<Value> {
        let verdicts: Vec<_> = self.results.iter().map(|it| Verdict::of(&it.reasons)).collect();
        for (at, name) in self.antennas.iter().enumerate().filter(|_| !self.results.is_empty()) {
            let rows: Vec<_> =
                self.results.iter().map(|it| (it.frequency, it.antennas[at].probe)).collect();
            draft.save_text(&file(name), &gains_csv(&rows, &verdicts))?;
        }
        draft.save_text(PAGE, &page::calibration(self))?;
        let summary = self.summary();
        write_summary(draft, &summary).map(|()| summary)
    }

    fn summary(&self) -> Value {
        let hertz = |it: Hertz| it.0.round() as u64;
        let antenna = |(at, name): (usize, &String)| {
            let row = |ratings: &Ratings| {
                let Rated { probe, budget, .. } = &ratings.antennas[at];
                let budget = budget.iter().map(|it| json!({ "term": it.term, "db": rounded(it.level.0, 3), "source": it.source }));
                let reflection = self.reflection(at, ratings.frequency);
                json!({
                    "frequency_hz": hertz(ratings.frequency),
                    "gain_dbi": rounded(probe.gain.0, 3),
                    "uncertainty_db": probe.uncertainty.map(|it| rounded(it.0, 3)),
                    "behind_mm": probe.behind.map(|it| rounded(it.0, 1)),
                    "return_loss_db": reflection.map(|it| rounded(it.return_loss().value, 2)),
                    "verdict": Verdict::of(&ratings.reasons).key(),
                    "budget": budget.collect::<Vec<_>>(),
                })
            };
            json!({ "name": name, "file": file(name), "frequencies": self.results.iter().map(row).collect::<Vec<_>>() })
        };
        let reason = |cause: Cause| {
            let mut reason = reason_json(&cause.reason);
            reason["frequencies_hz"] = cause.frequencies.into_iter().map(hertz).collect();
            reason
        };
        json!({
            "name": self.name,
            "version": env!("CARGO_PKG_VERSION"),
            "simulated": self.run.simulated,
            "started": self.run.started.to_string(),
            "finished": self.run.finished.to_string(),
            "verdict": self.verdict().key(),
            "reasons": self.causes().into_iter().map(reason).collect::<Vec<_>>(),
            "antennas": self.antennas.iter().enumerate().map(antenna).collect::<Vec<_>>(),
        })
    }

    pub fn in_words(&self) -> String {
        let row = |first: String, cells: Vec<String>| {
            format!(
                "\n  {first:<13}{}",
                cells.iter().map(|it| format!("{it:<20}")).collect::<String>().trim_end()
            )
        };
        let mut text = format!("{}: gain on the boresight", self.name)
            + &row(String::new(), self.antennas.clone());
        for ratings in self.results.iter().step_by(self.results.len().div_ceil(MOST_ROWS).max(1)) {
            text +=
                &row(ratings.frequency.to_string(), ratings.antennas.iter().map(gain).collect());
        }
        let files: Vec<_> = self.antennas.iter().map(|it| file(it)).collect();
        text += &format!(
            "\nFiles: {}\n{}.",
            files.join(", "),
            words::measurement_heading(self.verdict())
        );
        let doubts: Vec<_> = self.causes().into_iter().filter(Cause::is_doubt).collect();
        text.extend(doubts.iter().take(MOST_DOUBTS).map(|it| {
            format!(
                "\n  {} ({}): {}",
                it.severity(),
                it.reason.code,
                it.among(self.frequency_count())
            )
        }));
        if doubts.len() > MOST_DOUBTS {
            text += "\n  The report has the other reasons.";
        }
        text
    }
}
