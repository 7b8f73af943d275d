//! Past campaigns: their figures, for a list and as a table.

use serde::{Deserialize, Serialize};

use super::entry::{Campaign, Limits};
use super::store::Store;
use super::summary::{Figures, Shown, Summary};
use crate::limits::QUANTITIES;
use crate::limits::quantity::{
    BEAMWIDTH, DIRECTION, DIRECTIVITY, FRONT_TO_BACK, PEAK_GAIN, SIDE_LOBE,
};

/// The body of `GET /api/results`.
#[derive(Debug, Serialize, Deserialize)]
pub struct Found {
    /// How many match, shown or not.
    pub total: usize,
    pub campaigns: Vec<Listed>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Listed {
    #[serde(flatten)]
    pub campaign: Campaign,
    /// Those of its first frequency.
    pub figures: Option<Figures>,
    /// How many frequencies it has a result for.
    pub frequencies: usize,
}

fn summary(store: &Store, campaign: &Campaign) -> Option<Summary> {
    campaign.verdict.as_ref().and_then(|_| Summary::read(&store.folder(campaign)))
}

pub fn listed(store: &Store, campaign: &Campaign) -> Listed {
    let all = summary(store, campaign).map(|it| it.frequencies).unwrap_or_default();
    Listed { campaign: campaign.clone(), frequencies: all.len(), figures: all.into_iter().next() }
}

const COLUMNS: &str = "campaign,ended,name,serial,operator,state,verdict,limits,notes,\
frequency_hz,scale,peak_gain_db,peak_gain_low_db,peak_gain_high_db,peak_angle_deg,hpbw_deg,\
side_lobe_db,front_to_back_db,run_verdict,run_limits,peak_name,peak_low,peak_high";

/// The keys of the figures that have no column among those, which follow them.
fn further_figures() -> Vec<&'static str> {
    let keys = QUANTITIES.iter().map(|it| it.key);
    keys.filter(|key| !COLUMNS.split(',').any(|column| column == *key)).collect()
}

/// One row for each campaign and frequency.
pub fn csv(store: &Store, campaigns: &[&Campaign]) -> String {
    // Without the mark, Excel does not take the names for UTF-8.
    let further = further_figures();
    let mut table = format!("\u{feff}{COLUMNS},{}\r\n", further.join(","));
    let answers = |verdict: Option<&str>, limits: Option<Limits>| {
        format!("{},{}", verdict.unwrap_or_default(), limits.map(Limits::key).unwrap_or_default())
    };
    for campaign in campaigns {
        let Campaign { id, name, state, verdict, limits, unit, ended, .. } = campaign;
        let (ended, state) = (ended.map(String::from).unwrap_or_default(), state.key());
        let [name, serial, operator, notes] =
            [name, &unit.serial, &unit.operator, &unit.notes].map(|text| cell(text));
        let of_run = answers(verdict.as_deref(), *limits);
        let mut rows = Vec::new();
        if let Some(summary) = summary(store, campaign) {
            let limits = summary.limits_by_frequency();
            rows.extend(summary.frequencies.iter().map(|it| {
                let own = answers(it.verdict.as_deref(), limits.get(&it.frequency_hz).copied());
                (own, it.cells(), it.further_cells(&further))
            }));
        }
        if rows.is_empty() {
            rows.push((of_run.clone(), Default::default(), vec![String::new(); 3 + further.len()]));
        }
        for (own, figures, further) in rows {
            let (figures, further) = (figures.join(","), further.join(","));
            table += &format!(
                "{id},{ended},{name},{serial},{operator},{state},{own},{notes},{figures},{of_run},{further}\r\n"
            );
        }
    }
    table
}

fn number(value: Option<f64>) -> String {
    value.map(|it| it.to_string()).unwrap_or_default()
}

impl Figures {
    fn shown(&self, key: &str) -> Option<&Shown> {
        self.data_sheet.iter().find(|it| it.key.as_deref() == Some(key))
    }

    /// A sphere has the figures that its report shows, or none. One cut has its own, where a beam or
    /// a side lobe that is not there is an empty cell.
    fn cells(&self) -> [String; 9] {
        let is_sphere = self.shown(DIRECTIVITY.key).is_some();
        let figure = |key, part: fn(&Shown) -> Option<f64>, of_cut| {
            number(if is_sphere { self.shown(key).and_then(part) } else { of_cut })
        };
        let scale = self.absolute.map(|absolute| if absolute { "absolute" } else { "relative" });
        [
            self.frequency_hz.to_string(),
            scale.unwrap_or_default().to_owned(),
            figure(PEAK_GAIN.key, |it| it.value, self.peak_gain_db),
            figure(PEAK_GAIN.key, |it| it.low, self.peak_gain_low_db),
            figure(PEAK_GAIN.key, |it| it.high, self.peak_gain_high_db),
            figure(DIRECTION.key, |it| it.value, self.peak_angle_deg),
            figure(BEAMWIDTH.key, |it| it.value, self.hpbw_deg),
            figure(SIDE_LOBE.key, |it| it.value, self.side_lobe_db),
            figure(FRONT_TO_BACK.key, |it| it.value, self.front_to_back_db),
        ]
    }

    /// The name and the interval of the peak's level, be it gain or EIRP, and the figures of `keys`.
    fn further_cells(&self, keys: &[&str]) -> Vec<String> {
        let peak = self.data_sheet.first();
        let name = peak.map(|it| cell(&it.name)).unwrap_or_default();
        let edges = [peak.and_then(|it| it.low), peak.and_then(|it| it.high)];
        let values = keys.iter().map(|key| self.shown(key).and_then(|it| it.value));
        [name].into_iter().chain(edges.into_iter().chain(values).map(number)).collect()
    }
}

/// A user's text as one cell. A spreadsheet takes these first signs for a formula, even in quotes.
fn cell(text: &str) -> String {
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    format!("\"{guard}{}\"", text.replace('"', "\"\""))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::daemon::entry::{Stage, Unit};
    use crate::daemon::queue::{Queue, Request};
    use crate::daemon::time::Time;

    fn queue() -> Queue {
        let mut queue = Queue::default();
        let time = Time::try_from("2031-05-17T12:00:00Z".to_owned()).unwrap();
        for (name, serial, state, limits) in [
            ("Horn", "SN-A7", Stage::Finished, Some(Limits::Pass)),
            ("Horn", "=SUM(\"x\")", Stage::Finished, Some(Limits::Fail)),
            ("Übertrager", "SN-A9", Stage::Failed, None),
            ("Horn", "SN-A8", Stage::Queued, None),
        ] {
            let unit = Unit { serial: serial.into(), ..Unit::default() };
            let request = Request { name: name.into(), unit, ..Request::default() };
            let id = queue.add(request, time).unwrap().0.id;
            queue.change(id, |it| (it.state, it.limits, it.ended) = (state, limits, Some(time)));
        }
        queue
    }

    #[test]
    fn a_users_text_is_one_cell_and_never_a_formula() {
        let queue = queue();
        let empty = tempfile::tempdir().unwrap();
        let table = csv(&Store::open(empty.path()).unwrap().0, &[queue.get(2).unwrap()]);
        let row =
            r#"2,2031-05-17T12:00:00Z,"Horn","'=SUM(""x"")","",finished,,fail,"",,,,,,,,,,,fail"#;
        let lines: Vec<_> = table.lines().collect();
        assert_eq!(lines[1].trim_end_matches(','), row);
        assert_eq!(lines[1].split(',').count(), lines[0].split(',').count());
    }
}
