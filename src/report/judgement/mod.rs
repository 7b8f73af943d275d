//! Whether runs agree, for people and for scripts.

mod page;
mod words;

use jiff::Timestamp;
use serde_json::{Value, json};

use super::rounding::rounded;
use crate::agreement::{Agreement, FALSE_ALARM, Finding, Pairing, is_same_frequency};
use crate::reconstruct::Verdict;

/// One of the runs.
#[derive(Clone, Debug)]
pub struct Entrant {
    pub name: String,
    pub serial: String,
    pub finished: Option<Timestamp>,
    pub verdict: Verdict,
    pub is_simulated: bool,
    /// A checksum, which tells one measurement that was reconstructed twice.
    pub readings: Option<u32>,
    pub findings: Vec<Finding>,
}

/// Some runs, each of which was compared with another.
#[derive(Clone, Debug)]
pub struct Judgement {
    pub runs: Vec<Entrant>,
    pub agreement: Agreement,
}

impl Judgement {
    /// The error says which run has nothing to be compared in.
    pub fn of(runs: Vec<Entrant>) -> Result<Self, String> {
        let agreement = Agreement::of(&runs.iter().map(|it| &it.findings[..]).collect::<Vec<_>>());
        let alone =
            (0..runs.len()).rfind(|&run| agreement.as_ref().is_none_or(|it| !it.includes(run)));
        match (agreement, alone) {
            (Some(agreement), None) => Ok(Self { runs, agreement }),
            (_, alone) => Err(format!(
                "{} has no frequency, state and direction in common with another run, among those \
                 asked for. Compare runs of one config",
                alone.map_or("a run", |run| &runs[run].name)
            )),
        }
    }

    /// The pairings at each frequency and in each state.
    fn groups(&self) -> Vec<Vec<&Pairing>> {
        let mut groups: Vec<Vec<&Pairing>> = Vec::new();
        for pairing in &self.agreement.pairings {
            let near = groups.iter_mut().rev();
            let mut near =
                near.take_while(|it| is_same_frequency(it[0].frequency, pairing.frequency));
            match near.find(|it| it[0].state == pairing.state) {
                Some(group) => group.push(pairing),
                None => groups.push(vec![pairing]),
            }
        }
        groups
    }

    fn finding(&self, run: usize, at: &Pairing) -> Option<&Finding> {
        self.runs[run].findings.iter().find(|it| it.is_at(at.frequency, &at.state))
    }

    pub fn json(&self) -> Value {
        let Self { runs, agreement } = self;
        let result = |holds: bool| if holds { "agree" } else { "disagree" };
        let pairing = |it: &Pairing| {
            let ((peak_share, shape_share), shape) = (agreement.shares(it), it.shape);
            let peak = it.peak.zip(peak_share).map(|(peak, share)| {
                json!({
                    "difference_db": rounded(peak.difference.0, 3),
                    "allowed_db": rounded(peak.allowed(agreement.factors[0]).0, 3),
                    "share": rounded(share, 3),
                    "same_reference": peak.shares_standard,
                })
            });
            json!({
                "runs": it.runs.map(|run| &runs[run].name),
                "frequency_hz": it.frequency.0.round() as u64,
                "state": it.state,
                "result": result(agreement.share(it) <= 1.0),
                "peak": peak,
                "shape": {
                    "share": rounded(shape_share, 3),
                    "roll_deg": shape.roll.0,
                    "polarisation_deg": shape.polarisation.0,
                    "angle_deg": rounded(shape.angle.0, 2),
                    "difference_db": rounded(shape.difference.0, 3),
                    "turn_deg": rounded(shape.turn.0, 2),
                },
            })
        };
        let run = |it: &Entrant| json!({ "name": it.name, "verdict": it.verdict.key(), "simulated": it.is_simulated });
        json!({
            "result": result(agreement.holds()),
            "stands_out": Vec::from_iter(agreement.outliers().into_iter().map(|run| &runs[run].name)),
            "message": self.findings_in_words().join(" "),
            "notes": self.notes(),
            "false_alarm": FALSE_ALARM,
            "runs": Vec::from_iter(runs.iter().map(run)),
            "comparisons": Vec::from_iter(agreement.pairings.iter().map(pairing)),
        })
    }
}
