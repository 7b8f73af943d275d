//! The Prometheus page. No label holds a user's text.

use super::board::Live;
use super::describe;
use super::entry::{Limits, Stage};
use super::status::{Health, State};
use crate::reconstruct::Verdict;

#[derive(Default)]
struct Page(String);

impl Page {
    /// A metric with one value for each of its labels.
    fn series<'a>(
        &mut self,
        (name, label): (&str, &str),
        help: &str,
        values: impl IntoIterator<Item = (&'a str, u64)>,
    ) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        self.0 += &format!("# HELP quietzone_{name} {help}\n# TYPE quietzone_{name} {kind}\n");
        for (key, value) in values {
            let labels =
                if key.is_empty() { String::new() } else { format!("{{{label}=\"{key}\"}}") };
            self.0 += &format!("quietzone_{name}{labels} {value}\n");
        }
    }

    fn single(&mut self, name: &str, help: &str, value: impl Into<Option<u64>>) {
        self.series((name, ""), help, value.into().map(|value| ("", value)));
    }
}

pub fn page(live: &Live, viewers: usize) -> String {
    let (status, counts, mut page) = (describe::status(live), live.counts, Page::default());
    let campaigns = || live.queue.campaigns.iter();
    page.series(("build_info", "version"), "The version that runs.", [(&*status.version, 1)]);
    let states = State::ALL.map(|(state, key)| (key, u64::from(state == status.state)));
    page.series(("state", "state"), "1 for the state that the daemon is in.", states);
    let stages =
        Stage::ALL.map(|it| (it.key(), campaigns().filter(|one| one.state == it).count() as u64));
    page.series(("campaigns", "state"), "Campaigns in each state.", stages);
    let verdicts = [Verdict::Good, Verdict::Doubtful, Verdict::Unusable].map(Verdict::key);
    let with = |key| campaigns().filter(|one| one.verdict.as_deref() == Some(key)).count() as u64;
    let verdicts = verdicts.map(|key| (key, with(key)));
    page.series(("verdicts", "verdict"), "Finished campaigns with each verdict.", verdicts);
    let judged = |result| campaigns().filter(|one| one.limits == Some(result)).count() as u64;
    let judged = Limits::ALL.map(|result| (result.key(), judged(result)));
    page.series(("limits", "result"), "Finished campaigns with each answer to limits.", judged);
    let known = status.instruments.iter().filter(|it| it.health != Health::Unknown);
    let up = known.map(|it| (&*it.role, u64::from(it.health == Health::Ok)));
    page.series(("instrument_up", "role"), "1 if the instrument answered when last asked.", up);

    let progress = status.progress;
    let (done, total) = progress.map(|it| (it.done as u64, it.total as u64)).unzip();
    page.single("points_done", "Points that the current campaign has stored.", done);
    page.single("points_planned", "Points that the current campaign plans.", total);
    let left = progress.and_then(|it| it.seconds_left);
    page.single("remaining_seconds", "Measuring time left in the current campaign.", left);
    let last = counts.last_reading.map(|time| time.unix().unsigned_abs());
    page.single("last_reading_timestamp_seconds", "When the latest reading was taken.", last);
    page.single("readings_total", "Readings taken.", counts.readings);
    page.single("faults_total", "Faults logged.", counts.faults);
    let tries = [("delivered", counts.notifications), ("failed", counts.failed_notifications)];
    page.series(("notifications_total", "outcome"), "Tries to deliver a notification.", tries);
    page.single("viewers", "Open event streams.", viewers as u64);
    page.0
}
