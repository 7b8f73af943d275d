//! The queue and its rules, without I/O. Its JSON is both what is stored and what the API gives.

use serde::{Deserialize, Serialize};

use super::entry::{Campaign, Stage, Unit};
use super::rig::Zeros;
use super::time::Time;
use crate::report::Sheet;

/// The most campaigns that may wait.
const MAX_QUEUED: usize = 1000;
const MAX_SLUG_CHARS: usize = 40;
/// How far in the past a start time may be: clocks differ, but yesterday is a typing error.
const LATE_SECONDS: i64 = 600;

/// An order that was not carried out.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("{0}")]
    Invalid(String),
    #[error("{0}")]
    Unknown(String),
    /// It does not suit the present state.
    #[error("{0}")]
    Conflict(String),
    /// The daemon's own fault, such as a full disk.
    #[error("{0}")]
    Unavailable(String),
}

/// What the queue needs to know of a submission.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub name: String,
    pub start: Option<Time>,
    pub mounted: bool,
    pub reference_run: Option<u64>,
    pub unit: Unit,
    pub key: Option<String>,
    /// Whether it is the next unit of an earlier campaign.
    pub is_repeat: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Queue {
    /// The highest id ever given.
    pub last_id: u64,
    /// Why nothing may start until the operator continues.
    pub hold: Option<String>,
    /// What did not confirm the last stop. It is shown until the operator continues.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unconfirmed: Vec<String>,
    #[serde(default, skip_serializing_if = "Zeros::is_empty")]
    pub zero: Zeros,
    /// That of the last commissioning.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sheet: Option<Sheet>,
    /// In the order submitted, which is that of their ids.
    pub campaigns: Vec<Campaign>,
}

impl Queue {
    pub fn get(&self, id: u64) -> Result<&Campaign, Refusal> {
        let at = self.campaigns.binary_search_by_key(&id, |campaign| campaign.id);
        at.map(|at| &self.campaigns[at]).map_err(|_| {
            Refusal::Unknown(format!("there is no campaign {id}. `quietzone status` lists them"))
        })
    }

    /// Changes a campaign that is known to be there.
    pub fn change(&mut self, id: u64, change: impl FnOnce(&mut Campaign)) {
        if let Some(campaign) = self.campaigns.iter_mut().find(|campaign| campaign.id == id) {
            change(campaign);
        }
    }

    /// The campaign that has the rig.
    pub fn current(&self) -> Option<&Campaign> {
        self.campaigns.iter().find(|campaign| campaign.state.has_the_rig())
    }

    pub fn queued(&self) -> impl Iterator<Item = &Campaign> {
        self.campaigns.iter().filter(|campaign| campaign.state == Stage::Queued)
    }

    /// The campaign whose reference this one reuses.
    pub fn source(&self, campaign: &Campaign) -> Option<&Campaign> {
        self.get(campaign.reference_run?).ok()
    }

    /// The queued campaigns that wait for no other one's reference.
    pub fn independent(&self) -> impl Iterator<Item = &Campaign> {
        let is_ready = |source: &Campaign| source.state.is_over() && !source.lost_its_reference();
        self.queued().filter(move |campaign| self.source(campaign).is_none_or(is_ready))
    }

    /// The start time that comes first, and its campaign.
    pub fn next_start(&self) -> Option<(Time, &Campaign)> {
        self.independent().filter_map(|it| Some((it.start?, it))).min_by_key(|it| it.0)
    }

    /// The first queued campaign that waits for a reference which will not come, and its source.
    pub fn orphan(&self) -> Option<(&Campaign, &Campaign)> {
        let mut dependants = self.queued().filter_map(|it| Some((it, self.source(it)?)));
        dependants.find(|(_, source)| source.lost_its_reference())
    }

    /// The campaigns that measure a reference in place of `lost`.
    pub fn heirs(&self, lost: u64) -> impl Iterator<Item = &Campaign> {
        self.campaigns.iter().filter(move |it| it.in_place_of == Some(lost))
    }

    /// The campaign that a free rig should take up now.
    pub fn due(&self, now: Time) -> Option<&Campaign> {
        match self.current() {
            _ if self.hold.is_some() => None,
            Some(current) => Some(current).filter(|current| current.state == Stage::Running),
            None => self.independent().find(|next| next.start.is_none_or(|start| start <= now)),
        }
    }

    /// Appends a campaign, and returns it with what its submitter should know.
    pub fn add(&mut self, request: Request, now: Time) -> Result<(Campaign, Vec<String>), Refusal> {
        if self.queued().count() >= MAX_QUEUED {
            let why = format!("the queue is at its limit of {MAX_QUEUED} campaigns. Abort some");
            return Err(Refusal::Conflict(why));
        }
        if let Some(start) = request.start.filter(|start| start.unix() < now.unix() - LATE_SECONDS)
        {
            // Whoever typed it may be in another time zone, so no time of day is quoted.
            let minutes = (now.unix() - start.unix()) / 60;
            let ago = match minutes / 60 {
                ..2 => format!("{minutes} minutes"),
                hours @ ..48 => format!("{hours} hours"),
                hours => format!("{} days", hours / 24),
            };
            return Err(Refusal::Invalid(format!(
                "the start time has passed, {ago} ago by the daemon's clock. Check its date, or leave it out"
            )));
        }
        // Whoever got no answer sends the unit again.
        let is_twin = |it: &&Campaign| {
            let (theirs, own) = (&it.unit, &request.unit);
            !it.state.is_over()
                && (&it.name, it.start) == (&request.name, request.start)
                && (&theirs.serial, &theirs.notes) == (&own.serial, &own.notes)
        };
        let is_named = request.is_repeat && !request.unit.serial.is_empty();
        if let Some(twin) = self.campaigns.iter().find(is_twin).filter(|_| is_named) {
            return Err(Refusal::Conflict(format!(
                "{twin} is already in the queue. To measure this unit twice, give it a note"
            )));
        }
        let reference_run = request.reference_run;
        let start = request.start.unwrap_or(now);
        let first = self.current().or_else(|| {
            let is_earlier = |other: &Campaign| other.start.is_none_or(|other| other <= start);
            self.queued().find(|other| is_earlier(other) || Some(other.id) == reference_run)
        });
        let mut warnings = Vec::new();
        if let Some(first) = first.filter(|_| request.mounted) {
            warnings.push(format!(
                "{first} has the turntable first, so the operator will be asked to mount this campaign's antenna"
            ));
        }
        let mounted = request.mounted && first.is_none();
        if mounted {
            self.forget_mounted();
        }
        self.last_id += 1;
        let folder = folder_name(self.last_id, &request.name);
        let campaign = Campaign {
            start: request.start,
            mounted,
            reference_run,
            unit: request.unit,
            request_key: request.key,
            ..Campaign::new(self.last_id, request.name, folder, now)
        };
        self.campaigns.push(campaign.clone());
        Ok((campaign, warnings))
    }

    /// Those that have ended, the latest first.
    pub fn past(&self) -> Vec<&Campaign> {
        let mut past: Vec<_> = self.campaigns.iter().filter(|it| it.state.is_over()).collect();
        past.sort_by_key(|campaign| std::cmp::Reverse((campaign.ended, campaign.id)));
        past
    }

    /// Gives the rig to a campaign. Whatever was on the turntable for another one comes off.
    pub fn begin(&mut self, id: u64, now: Time) {
        self.forget_mounted();
        self.change(id, |campaign| {
            (campaign.state, campaign.message, campaign.doubt) = (Stage::Running, None, None);
            campaign.started.get_or_insert(now);
        });
    }

    pub fn forget_mounted(&mut self) {
        self.campaigns.iter_mut().for_each(|campaign| campaign.mounted = false);
    }

    /// Finds the run that `key` names by its id, or the latest of that name. A path finds nothing.
    pub fn named(&self, key: &str, run: &str) -> Result<&Campaign, Refusal> {
        let usable = || {
            let latest_first = self.campaigns.iter().rev();
            latest_first.filter(|it| !it.state.is_over() || it.started.is_some())
        };
        let by_id = usable().find(|it| it.id.to_string() == run || it.folder == run);
        let by_name = || usable().find(|it| it.name == run && it.state != Stage::Aborted);
        by_id.or_else(by_name).ok_or_else(|| {
            Refusal::Invalid(format!(
                "{key} asks for the run \"{run}\", which this daemon has neither made nor queued. Give an id or a name that `quietzone status` lists"
            ))
        })
    }
}

/// The id, and as much of the name as is safe in any file system.
pub fn folder_name(id: u64, name: &str) -> String {
    let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let slug: String = words.flat_map(|word| ["-", word]).collect();
    let slug: String = slug.to_lowercase().chars().take(MAX_SLUG_CHARS).collect();
    format!("{id:04}{}", slug.trim_end_matches('-'))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(hour: u8) -> Time {
        format!("2031-05-17T{hour:02}:00:00Z").try_into().unwrap()
    }

    fn named(name: &str) -> Request {
        Request { name: name.to_owned(), ..Request::default() }
    }

    fn due(queue: &Queue, hour: u8) -> Option<u64> {
        queue.due(at(hour)).map(|campaign| campaign.id)
    }

    #[test]
    fn a_campaign_waits_for_its_time_and_its_reference_and_others_pass_it() {
        let mut queue = Queue::default();
        queue.add(Request { start: Some(at(22)), ..named("horn") }, at(9)).unwrap();
        queue.add(Request { reference_run: Some(1), ..named("b") }, at(9)).unwrap();
        assert_eq!(due(&queue, 21), None);
        queue.add(named("c"), at(9)).unwrap();
        assert_eq!((due(&queue, 21), due(&queue, 22)), (Some(3), Some(1)));
        queue.change(1, |horn| horn.end(Stage::Finished, None, at(23)));
        assert_eq!(due(&queue, 23), Some(2));
    }

    #[test]
    fn a_paused_campaign_or_a_hold_stops_the_queue() {
        let mut queue = Queue::default();
        queue.add(named("a"), at(9)).unwrap();
        queue.add(named("b"), at(9)).unwrap();
        queue.begin(2, at(9));
        assert_eq!(due(&queue, 9), Some(2), "an interrupted campaign comes first");
        queue.change(2, |b| b.state = Stage::Paused);
        assert_eq!(due(&queue, 9), None);
        queue.change(2, |b| b.end(Stage::Aborted, None, at(9)));
        assert_eq!(due(&queue, 9), Some(1));
        queue.hold = Some(String::new());
        assert_eq!(due(&queue, 9), None);
    }

    #[test]
    fn mounted_holds_only_while_nothing_else_uses_the_turntable() {
        let mounted = |start| Request { mounted: true, start, ..named("m") };
        let mut queue = Queue::default();
        assert!(queue.add(mounted(Some(at(22))), at(9)).unwrap().0.mounted);
        let (behind, warnings) = queue.add(mounted(Some(at(23))), at(9)).unwrap();
        assert!(!behind.mounted && warnings[0].contains("campaign 1"));
        queue.add(named("sooner"), at(9)).unwrap();
        assert!(queue.get(1).unwrap().mounted);
        queue.begin(3, at(9));
        assert!(!queue.get(1).unwrap().mounted);
        assert!(!queue.add(mounted(None), at(9)).unwrap().0.mounted);
    }

    #[test]
    fn bad_requests_leave_the_queue_as_it_was() {
        let mut queue = Queue::default();
        queue.add(named("withdrawn"), at(9)).unwrap();
        queue.change(1, |it| it.end(Stage::Aborted, None, at(9)));
        let before = queue.clone();
        for run in ["1", "withdrawn", "2", "../0001-withdrawn", "runs/monday"] {
            assert!(matches!(queue.named("[reference]", run), Err(Refusal::Invalid(_))), "{run}");
        }
        assert!(queue.add(Request { start: Some(at(8)), ..named("a") }, at(9)).is_err());
        assert_eq!(queue, before);
        (0..MAX_QUEUED).for_each(|_| drop(queue.add(named("a"), at(9)).unwrap()));
        assert!(matches!(queue.add(named("a"), at(9)), Err(Refusal::Conflict(_))));
    }

    #[test]
    fn any_name_gives_a_plain_folder() {
        for (name, folder) in [
            ("Horn 28 GHz", "0007-horn-28-ghz"),
            ("../x", "0007-x"),
            ("<script>", "0007-script"),
            ("天線", "0007"),
        ] {
            assert_eq!(folder_name(7, name), folder);
        }
        assert_eq!(folder_name(7, &"x".repeat(200)).len(), 4 + MAX_SLUG_CHARS);
    }
}
