//! The reasons for a verdict, each once however many frequencies have it.

use std::cmp::Reverse;

use super::content::Report;
use super::words::capitalised;
use crate::reconstruct::{Code, Reason, Verdict};
use crate::units::Hertz;

/// More frequencies than these are counted, and not named.
const MOST_NAMED: usize = 3;

/// One reason, wherever it was found.
pub(super) struct Cause {
    /// As it reads where the estimated error is highest.
    pub reason: Reason,
    quoted_at: Hertz,
    /// Whether it reads otherwise at another frequency.
    varies: bool,
    /// Ascending.
    pub frequencies: Vec<Hertz>,
}

impl Cause {
    /// Whether it lowers the verdict. If not, it is only a note.
    pub fn is_doubt(&self) -> bool {
        self.reason.verdict > Verdict::Good
    }

    pub fn severity(&self) -> &'static str {
        if self.is_doubt() { self.reason.verdict.key() } else { "note" }
    }

    /// The message, after where it applies unless that is everywhere alike.
    pub fn in_words(&self, report: &Report) -> String {
        self.among(report.frequency_count())
    }

    /// The same where there are `all` frequencies.
    pub fn among(&self, all: usize) -> String {
        let quoted = self.quoted_at;
        let place = match (&self.frequencies[..], self.varies) {
            (own, false) if own.len() >= all => String::new(),
            (own, false) => format!("At {}: ", listed(own, all)),
            (own, true) => format!("At {}, as here at {quoted}: ", listed(own, all)),
        };
        place + &capitalised(&self.reason.message)
    }
}

/// Some ascending frequencies out of `all`, in a few words.
pub(super) fn listed(frequencies: &[Hertz], all: usize) -> String {
    match frequencies {
        [_, _, ..] if frequencies.len() >= all => format!("all {all} frequencies"),
        [first, .., last] if frequencies.len() > MOST_NAMED => {
            format!("{} of {all} frequencies between {first} and {last}", frequencies.len())
        }
        few => few.iter().map(Hertz::to_string).collect::<Vec<_>>().join(", "),
    }
}

/// Up to its first full stop.
pub(super) fn first_sentence(message: &str) -> &str {
    message.find(". ").map_or(message, |end| &message[..=end])
}

/// What a message says first, without the numbers and the states that differ between frequencies.
fn gist(message: &str) -> String {
    let own = message.strip_prefix("in state ").and_then(|it| it.split_once(": "));
    let words = first_sentence(own.map_or(message, |it| it.1)).split(' ');
    let stays = |word: &&str| !word.contains(|c: char| c.is_ascii_digit()) && !word.contains("Hz");
    words.filter(stays).collect()
}

/// What to mend first comes first, and the notes last.
pub(super) fn grouped(report: &Report) -> Vec<Cause> {
    let mut results: Vec<_> = report.results.iter().map(|it| &it.found).collect();
    results.sort_by(|a, b| b.estimated_error.0.total_cmp(&a.estimated_error.0));
    let found =
        results.iter().flat_map(|it| it.reasons.iter().map(|own| (own.clone(), it.frequency)));
    let lost = report.failed.iter().map(|failed| (failed.reason(), failed.frequency));
    group(lost.chain(found))
}

/// Each reads as where it comes first.
pub(super) fn group(found: impl Iterator<Item = (Reason, Hertz)>) -> Vec<Cause> {
    let mut causes: Vec<(String, Cause)> = Vec::new();
    for (reason, frequency) in found {
        let gist = gist(&reason.message);
        // Two at one frequency are two findings, however alike they read.
        let is_same = |(seen, it): &&mut (String, Cause)| {
            (it.reason.code, it.reason.verdict, seen) == (reason.code, reason.verdict, &gist)
                && it.frequencies.last() != Some(&frequency)
        };
        match causes.iter_mut().find(is_same) {
            Some((_, cause)) => {
                cause.varies |= cause.reason != reason;
                cause.frequencies.push(frequency);
            }
            None => {
                let frequencies = vec![frequency];
                causes.push((
                    gist,
                    Cause { reason, quoted_at: frequency, varies: false, frequencies },
                ));
            }
        }
    }
    let mut causes: Vec<_> = causes.into_iter().map(|it| it.1).collect();
    causes.iter_mut().for_each(|it| it.frequencies.sort_by(|a, b| a.0.total_cmp(&b.0)));
    // A high error follows from the faults, and its message points back at the first of them.
    let follows = |it: &Cause| matches!(it.reason.code, Code::HighError | Code::TargetMissed);
    causes.sort_by_key(|it| {
        (!it.is_doubt(), follows(it), Reverse(it.reason.verdict), it.reason.rank())
    });
    causes
}
