//! The sheet in which a commissioning ends.

use std::collections::BTreeMap;

use maud::{Markup, html};
use serde::{Deserialize, Serialize};

use super::page::prose;
use super::rounding::rounded;
use crate::reconstruct::Proven;
use crate::units::{Decibels, Hertz};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Finding {
    Fine,
    Mend,
    Unmeasured,
}

impl Finding {
    /// In words, and as the class of a tag.
    fn shown(self) -> [&'static str; 2] {
        match self {
            Self::Fine => ["fine", "good"],
            Self::Mend => ["mend", "doubtful"],
            Self::Unmeasured => ["not measured", "plain"],
        }
    }
}

/// One thing that was looked at.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Item {
    /// It ends in the unit of `value`.
    pub key: String,
    pub name: String,
    pub value: Option<f64>,
    pub shown: String,
    pub finding: Finding,
    /// What to do about it, or why it was not measured.
    pub note: String,
}

impl Item {
    pub fn new(key: &str, name: &str, value: f64, shown: String) -> Self {
        let value = Some(rounded(value, 5)).filter(|it| it.is_finite());
        Self { value, shown, finding: Finding::Fine, ..Self::unmeasured(key, name, "") }
    }

    pub fn unmeasured(key: &str, name: &str, why: &str) -> Self {
        let (key, name, note) = (key.to_owned(), name.to_owned(), why.to_owned());
        Self { key, name, value: None, shown: String::new(), finding: Finding::Unmeasured, note }
    }

    /// A flaw that has no one figure.
    pub fn found(key: &str, name: &str, message: &str, needs_mending: bool) -> Self {
        let finding = if needs_mending { Finding::Mend } else { Finding::Fine };
        Self { shown: "found".to_owned(), finding, ..Self::unmeasured(key, name, message) }
    }

    pub fn mended(self, is_needed: bool, remedy: &str) -> Self {
        if is_needed {
            Self { finding: Finding::Mend, note: remedy.to_owned(), ..self }
        } else {
            self
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sheet {
    /// In UTC.
    pub date: String,
    pub frequency_hz: u64,
    pub simulated: bool,
    /// What to mend first, and what the rig can achieve, in sentences.
    pub headline: String,
    pub achieves: String,
    /// Of the commissioning's own turn: as the rig stands, and without the terms that were measured.
    pub estimated_error_db: Option<f64>,
    pub estimated_error_once_mended_db: Option<f64>,
    /// What the rig adds to that of the reference's gain, at 95 %.
    pub gain_uncertainty_db: f64,
    /// In the order in which they are best mended.
    pub items: Vec<Item>,
    /// The keys of a config's `[commissioned]` table.
    pub terms: BTreeMap<String, String>,
}

impl Sheet {
    pub fn new(
        frequency: Hertz,
        simulated: bool,
        items: Vec<Item>,
        errors: [Option<Decibels>; 2],
        proven: &Proven,
    ) -> Self {
        let levels = [
            ("reconnection", proven.reconnection),
            ("drift", proven.drift),
            ("flex", proven.flex),
            ("compression", proven.compression),
        ];
        let levels = || levels.iter().filter_map(|(key, level)| Some((*key, (*level)?)));
        let gain = levels().map(|it| it.1.0.powi(2)).sum::<f64>().sqrt();
        let date = jiff::Timestamp::now().strftime("%F").to_string();
        let terms = levels().map(|(key, level)| (key, format!("{:.3} dB", level.0.min(20.0))));
        let terms = terms
            .chain(proven.angle.map(|it| ("angle", format!("{:.2} deg", it.0.min(180.0)))))
            .chain([("date", date.clone())]);
        let first = items.iter().find(|it| it.finding == Finding::Mend);
        let headline = first.map_or("Nothing needs mending.".to_owned(), |it| {
            format!(
                "Mend first: {}. {} Then commission the rig again.",
                it.name.to_lowercase(),
                it.note
            )
        });
        let pattern = match errors {
            [Some(now), Some(best)] if now.0 > best.0 + 1.0 => format!(
                "With this antenna and no reference, a pattern has an estimated error of {now:.0}, and would have {best:.0} on a flawless table and cables. A good one has -35 dB or less."
            ),
            [Some(now), _] => format!(
                "With this antenna and no reference, a pattern has an estimated error of {now:.0}. A good one has -35 dB or less."
            ),
            _ => "The turn gave no pattern.".to_owned(),
        };
        let [now, best] = errors.map(|it| it.map(|it| rounded(it.0, 1)));
        Self {
            date,
            frequency_hz: frequency.0 as u64,
            simulated,
            headline,
            achieves: format!("{pattern} The rig adds ±{gain:.2} dB to the uncertainty of a gain."),
            estimated_error_db: now,
            estimated_error_once_mended_db: best,
            gain_uncertainty_db: rounded(gain, 3),
            items,
            terms: terms.map(|(key, value)| (key.to_owned(), value)).collect(),
        }
    }

    pub fn needs_mending(&self) -> bool {
        self.items.iter().any(|it| it.finding == Finding::Mend)
    }

    /// The table that gives later budgets its terms.
    pub fn table(&self) -> String {
        let keys = self.terms.iter().map(|(key, value)| format!("{key} = \"{value}\"\n"));
        format!("[commissioned]\n{}", keys.collect::<String>())
    }

    pub(super) fn title(&self) -> String {
        let simulated = if self.simulated { "simulated " } else { "" };
        format!("The {simulated}rig at {}, on {}", Hertz(self.frequency_hz as f64), self.date)
    }

    pub fn in_words(&self) -> String {
        let row = |it: &Item| {
            let note =
                if it.note.is_empty() { String::new() } else { format!("\n      {}", it.note) };
            format!("  {:<27}{:<27}{}{note}\n", it.name, it.shown, it.finding.shown()[0])
        };
        let rows: String = self.items.iter().map(row).collect();
        format!("{}\n{rows}{}\n{}", self.title(), self.achieves, self.headline)
    }

    pub(super) fn markup(&self) -> Markup {
        html! {
            header { p.aside { "Commissioning" } h1 { (self.title()) } }
            p { strong { (prose(&self.headline)) } }
            p { (self.achieves) }
            table {
                tr { th { "What" } th { "Measured" } th { "Finding" } th { "What to do" } }
                @for item in &self.items {
                    @let [words, class] = item.finding.shown();
                    tr { td { (item.name) } td { (item.shown) } td { span.tag.(class) { (words) } } td { (prose(&item.note)) } }
                }
            }
            p { "Later budgets use these terms once the rig's config holds them:" }
            pre { (self.table()) }
        }
    }
}
