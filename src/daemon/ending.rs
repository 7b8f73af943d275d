//! What the end of an execution means for the queue, without I/O.

use super::entry::{Campaign, Stage};
use super::queue::Queue;
use super::status::sentence;
use super::time::Time;
use crate::campaign::{Doubt, Error, Finished};
use crate::config::Occasion;

/// Said only of a rig that has confirmed its stop, or was at rest.
pub const STOPPED: &str = "The operator stopped the rig. Nothing moves until you continue.";

pub struct Ending {
    pub outcome: Result<Finished, Error>,
    /// What the engine could not stop.
    pub unconfirmed: Vec<String>,
    pub has_report: bool,
    /// Whether it was stopped only for a shutdown or for aiming.
    pub will_resume: bool,
}

/// Holds the queue for what may still be moving or radiating, and returns that in words.
pub fn raise_alarm(queue: &mut Queue, unconfirmed: &[String]) -> String {
    queue.unconfirmed = unconfirmed.iter().map(|it| sentence(it)).collect();
    let list = queue.unconfirmed.join("\n");
    let words = format!("The rig was told to stop, but not all of it answered.\n{list}");
    queue.hold = Some(words.clone());
    words
}

/// Holds the queue for `why`, or frees it, unless an alarm stands.
pub fn hold(queue: &mut Queue, why: Option<String>) {
    if queue.unconfirmed.is_empty() {
        queue.hold = why;
    }
}

pub fn position_warning(aborted: &Campaign) -> String {
    format!(
        "{aborted} was aborted with the position in doubt. Check that each axis is where its controller says before you continue."
    )
}

/// Brings `campaign` and the queue up to date, and returns what people must be told.
pub fn settle(
    queue: &mut Queue,
    campaign: &mut Campaign,
    ending: Ending,
) -> Vec<(Occasion, String)> {
    let Ending { outcome, unconfirmed, has_report, will_resume } = ending;
    let resumes = will_resume && queue.hold.is_none() && matches!(outcome, Err(Error::Stopped));
    let list: String = unconfirmed.iter().map(|it| format!("\n{}", sentence(it))).collect();
    // The next start takes the rig in hand again, and a hold would lose the night.
    let alarm = (!unconfirmed.is_empty() && !resumes).then(|| raise_alarm(queue, &unconfirmed));
    let doubt = match outcome {
        Err(Error::Paused { doubt, .. }) => doubt,
        _ => None,
    };
    let mut news = Vec::new();
    match outcome {
        // Even if the engine had finished before the order reached it.
        _ if campaign.state == Stage::Aborted => {
            if doubt == Some(Doubt::Position) {
                hold(queue, Some(position_warning(campaign)));
            }
        }
        Ok(Finished { verdict, in_words, summary, .. }) => {
            campaign.end(Stage::Finished, Some(in_words), Time::now());
            (campaign.verdict, campaign.report) = (Some(verdict.key().to_owned()), has_report);
            campaign.limits = serde_json::from_value(summary["limits"]["result"].clone()).ok();
            news.push((Occasion::Finished, format!("{campaign} {}", campaign.outcome())));
        }
        Err(Error::Stopped) if resumes => {}
        Err(Error::Stopped) => campaign.pause(alarm.unwrap_or_else(|| STOPPED.to_owned()), None),
        // A rig that refuses one campaign is likely to refuse the rest, so they wait too.
        Err(fault) => {
            let fault = fault.to_string();
            campaign.pause(format!("{}{list}", sentence(&fault)), doubt);
            return vec![(Occasion::Fault, format!("{campaign} is paused: {fault}{list}"))];
        }
    }
    if !list.is_empty() {
        news.push((Occasion::Fault, format!("the rig of {campaign} may not have stopped.{list}")));
    }
    news
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::daemon::entry::Limits;
    use crate::daemon::queue::Request;
    use crate::reconstruct::Verdict;

    fn running() -> (Queue, Campaign) {
        let mut queue = Queue::default();
        queue.add(Request { name: "horn".into(), ..Request::default() }, Time::now()).unwrap();
        queue.begin(1, Time::now());
        let campaign = queue.campaigns[0].clone();
        (queue, campaign)
    }

    fn ending(outcome: Result<Finished, Error>, unconfirmed: &[&str]) -> Ending {
        let unconfirmed = unconfirmed.iter().map(|&it| it.to_owned()).collect();
        Ending { outcome, unconfirmed, has_report: true, will_resume: false }
    }

    fn dud() -> Result<Finished, Error> {
        let summary = json!({ "limits": { "result": "fail" } });
        Ok(Finished { verdict: Verdict::Good, summary, in_words: String::new() })
    }

    #[test]
    fn a_dud_that_was_measured_well_is_announced_as_failing() {
        let (mut queue, mut campaign) = running();
        let news = settle(&mut queue, &mut campaign, ending(dud(), &[]));
        let words =
            "\"horn\" (campaign 1) fails its limits. The verdict on the measurement is good";
        assert_eq!(news, [(Occasion::Finished, words.to_owned())]);
        assert_eq!(campaign.limits, Some(Limits::Fail));
    }

    #[test]
    fn a_campaign_aborted_during_its_reconstruction_is_never_finished() {
        let (mut queue, mut campaign) = running();
        campaign.end(Stage::Aborted, None, Time::now());
        assert_eq!(settle(&mut queue, &mut campaign, ending(dud(), &[])), []);
        assert_eq!((campaign.state, campaign.verdict), (Stage::Aborted, None));
    }

    #[test]
    fn a_stop_that_was_ignored_holds_the_queue_and_is_told_however_the_run_ended() {
        for outcome in [dud(), Err(Error::Stopped), Err(Error::Refused("no".into()))] {
            let (mut queue, mut campaign) = running();
            queue.hold = Some(STOPPED.to_owned());
            let news = settle(&mut queue, &mut campaign, ending(outcome, &["it still turns"]));
            hold(&mut queue, None);
            let (occasion, told) = news.last().unwrap();
            assert!(*occasion == Occasion::Fault && told.contains("It still turns."), "{told}");
            assert!(queue.hold.unwrap().contains("It still turns."));
            assert!(!campaign.message.unwrap().contains("Nothing moves"));
        }
    }
}
