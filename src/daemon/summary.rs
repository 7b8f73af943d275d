//! A run's `summary.json`. It has the last word on a result, since `reconstruct` may write it again.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::entry::{Campaign, Limits, Stage, Unit};
use super::queue::Queue;
use super::status::sentence;
use super::store::Store;
use crate::report;

#[derive(Deserialize)]
pub struct Summary {
    pub name: String,
    pub verdict: String,
    #[serde(default)]
    pub unit: Unit,
    #[serde(default)]
    pub frequencies: Vec<Figures>,
    reasons: Vec<Reason>,
    limits: Option<Judged>,
}

#[derive(Deserialize)]
struct Reason {
    message: String,
    /// The message with the frequencies at which it holds.
    text: Option<String>,
}

#[derive(Deserialize)]
struct Judged {
    result: Limits,
    checks: Vec<Check>,
}

#[derive(Deserialize)]
struct Check {
    frequency_hz: u64,
    result: Limits,
}

/// The figures at one frequency, under their keys in `summary.json`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Figures {
    pub frequency_hz: u64,
    pub verdict: Option<String>,
    pub absolute: Option<bool>,
    pub peak_gain_db: Option<f64>,
    pub peak_gain_low_db: Option<f64>,
    pub peak_gain_high_db: Option<f64>,
    pub peak_eirp_dbm: Option<f64>,
    pub peak_angle_deg: Option<f64>,
    pub hpbw_deg: Option<f64>,
    pub side_lobe_db: Option<f64>,
    pub front_to_back_db: Option<f64>,
    /// As the report shows them. For a sphere these are the sphere's, and those above the main cut's.
    #[serde(default)]
    pub data_sheet: Vec<Shown>,
}

/// One row of a report's figures.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Shown {
    pub key: Option<String>,
    pub name: String,
    pub text: String,
    pub remark: String,
    pub value: Option<f64>,
    pub low: Option<f64>,
    pub high: Option<f64>,
    pub result: Option<Limits>,
}

impl Summary {
    /// `None` for a run with no result, or whose folder has been taken away.
    pub fn read(folder: &Path) -> Option<Self> {
        let read: Self = serde_json::from_slice(&bytes(folder)?).ok()?;
        let lacks = |it: &Figures| it.peak_gain_db.is_some() && it.data_sheet.is_empty();
        // The long way is several times slower, and a list reads many summaries.
        if read.frequencies.iter().any(lacks) {
            Self::deserialize(parsed(folder)?).ok()
        } else {
            Some(read)
        }
    }

    pub fn limits(&self) -> Option<Limits> {
        self.limits.as_ref().map(|it| it.result)
    }

    /// The worst answer to the limits at each frequency that has any.
    pub fn limits_by_frequency(&self) -> BTreeMap<u64, Limits> {
        let mut worst = BTreeMap::new();
        for check in self.limits.iter().flat_map(|it| &it.checks) {
            let so_far = worst.entry(check.frequency_hz).or_insert(check.result);
            *so_far = check.result.max(*so_far);
        }
        worst
    }
}

/// Those of the summary in `folder`, once any change of its results is complete.
fn bytes(folder: &Path) -> Option<Vec<u8>> {
    report::settle(folder).ok()?;
    fs::read(folder.join(report::SUMMARY)).ok()
}

/// The summary in `folder`, with a data sheet at each frequency.
pub fn parsed(folder: &Path) -> Option<Value> {
    let mut summary = serde_json::from_slice(&bytes(folder)?).ok()?;
    report::complete_summary(&mut summary);
    Some(summary)
}

/// When the summary in `folder` was written.
pub fn written(folder: &Path) -> Option<String> {
    let time = fs::metadata(folder.join(report::SUMMARY)).and_then(|it| it.modified()).ok()?;
    Some(Timestamp::try_from(time).ok()?.to_string())
}

/// The campaigns that have ended and whose summaries have been written since, as they now stand.
pub fn revised(store: &Store, queue: &Queue) -> Vec<Campaign> {
    let revise = |campaign: &Campaign| {
        let folder = store.folder(campaign);
        // Before the reading, so that a change in between is seen the next time.
        let written = written(&folder).filter(|it| campaign.result_written.as_ref() != Some(it))?;
        let summary = Summary::read(&folder)?;
        let mut now = Campaign {
            state: Stage::Finished,
            started: campaign.started.or(campaign.ended),
            limits: summary.limits(),
            verdict: Some(summary.verdict),
            report: folder.join(report::PAGE).is_file(),
            ..campaign.clone()
        };
        // An entry that has no such time yet keeps its own words, if they still hold.
        if now != *campaign || campaign.result_written.is_some() {
            let reasons = summary
                .reasons
                .iter()
                .map(|it| format!("\n  - {}", it.text.as_ref().unwrap_or(&it.message)));
            let outcome = sentence(&format!("it {}", now.outcome()));
            now.message = Some(outcome + &reasons.collect::<String>());
        }
        // `resume` may have measured what an abort left undone.
        now.has_reference = campaign.has_reference.filter(|_| !campaign.lost_its_reference());
        Some(Campaign { result_written: Some(written), ..now })
    };
    queue.campaigns.iter().filter(|it| it.state.is_over()).filter_map(revise).collect()
}
