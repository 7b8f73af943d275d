//! From what the state directory holds to a run, to the next one like it, or to aiming.

use super::board::Live;
use super::describe;
use super::entry::Campaign;
use super::queue::{Queue, Refusal};
use super::results;
use super::status::State;
use super::store::Store;
use super::submission::Submission;
use crate::campaign::{self, Run};
use crate::config::Document;
use crate::pattern::Antenna;
use crate::reconstruct::Verdict;
use crate::units::Hertz;
use crate::{formats, report};

/// Checks the submission again, since the rig may have changed while it waited.
pub fn create(
    store: &Store,
    queue: &Queue,
    rig: &Document,
    campaign: &Campaign,
) -> Result<Run, String> {
    let mut config = store.submission(campaign.id)?.config(rig)?;
    config.measurement.reference.run_folder = queue.source(campaign).map(|it| store.folder(it));
    Run::create(config, &store.vacant_folder(campaign)?).map_err(|error| error.to_string())
}

/// Adds the pattern of the golden unit, if that is one of the daemon's own runs. It is a copy, so
/// that a later run of the same name does not take its place in a repeat.
pub fn add_golden(submission: &mut Submission, queue: &Queue, store: &Store) -> Result<(), String> {
    let Some(run) = submission.wanted_run() else { return Ok(()) };
    let golden = queue.named("`golden`", &run).map_err(|refusal| refusal.to_string())?;
    let refused = |why: &str| format!("{golden} cannot be the golden unit: {why}. Name another");
    if golden.verdict.as_deref().is_none_or(|verdict| verdict == Verdict::Unusable.key()) {
        return Err(refused("it has no usable result"));
    }
    for file in crate::config::GOLDEN_FILES {
        match formats::read_file(&store.folder(golden).join(file)) {
            Ok(content) => submission.add_run(&run, file, &content),
            Err(_) if file == report::PATTERN => {
                return Err(refused("its folder holds no pattern"));
            }
            Err(_) => {}
        }
    }
    Ok(())
}

/// What a campaign was submitted as. That moves into its record when it starts, which it may have
/// done since `campaign` was copied.
pub fn submitted(store: &Store, campaign: &Campaign) -> Result<Submission, String> {
    let folder = store.folder(campaign);
    store.submission(campaign.id).or_else(|why| {
        if campaign.started.is_none() && !campaign::has_record(&folder) {
            return Err(why);
        }
        campaign::stored_document(&folder).map(Submission::of).map_err(|why| why.to_string())
    })
}

/// The campaign whose reference a repeat of `campaign` can reuse, if any has it or will.
pub fn source_for_repeat(store: &Store, queue: &Queue, campaign: &Campaign) -> Option<u64> {
    let is_there = |it: &&Campaign| !it.state.is_over() || campaign::has_record(&store.folder(it));
    let first = queue.source(campaign).filter(is_there).unwrap_or(campaign);
    let next = |lost: &&Campaign| queue.source(lost).or_else(|| queue.heirs(lost.id).last());
    let mut line = std::iter::successors(Some(first), next).take(queue.campaigns.len());
    line.find(|it| !it.lost_its_reference()).map(|it| it.id)
}

/// What is to be aimed.
pub struct Target {
    pub frequency: Hertz,
    /// The states of the device that is to be heard, if one is.
    pub device: Option<Vec<String>>,
    /// The campaign that waits for an antenna to be mounted, and that antenna.
    pub awaited: Option<(u64, Antenna)>,
}

/// What aiming may begin with. `None` if it goes on as it is, with RF on.
pub fn aiming(
    store: &Store,
    live: &Live,
    rig: &Document,
    (asked, device): (Option<Hertz>, Option<bool>),
) -> Result<Option<Target>, Refusal> {
    if let Some(remote) = live.aim.as_ref() {
        let view = remote.view();
        let now = Hertz(view.frequency_hz);
        if asked.is_some_and(|asked| asked.0.round() != now.0)
            || device.is_some_and(|device| device != view.device)
        {
            let source = if view.device { "a device" } else { "its own source" };
            let why = format!("the rig is being aimed at {now}, with {source}. End that first");
            return Err(Refusal::Conflict(why));
        }
        remote.switch_rf(true);
        return Ok(None);
    }
    let antenna = live.prompt.as_ref().and_then(|it| it.antenna);
    let Some((campaign, antenna)) = live.queue.current().zip(antenna) else {
        let when = "aimed only while the daemon is idle, or asks for an antenna";
        let frequency = when_idle(store, live, asked, when)?;
        let device = device.unwrap_or_default().then(Vec::new);
        return Ok(Some(Target { frequency, device, awaited: None }));
    };
    let config = submitted(store, campaign).and_then(|it| it.config(rig));
    let config = config.map_err(Refusal::Unavailable)?;
    let is_parted =
        || crate::campaign::outline(&store.folder(campaign)).is_ok_and(|it| !it.may_be_joined);
    if config.measurement.through.is_some() && !is_parted() {
        let why = "the two cables may still be joined, so nothing moves. Aim this antenna by eye, or before its campaign";
        return Err(Refusal::Conflict(why.to_owned()));
    }
    let is_device = device.unwrap_or(antenna == Antenna::Aut && config.rig.device.is_some());
    Ok(Some(Target {
        frequency: asked.unwrap_or(config.measurement.frequencies[0]),
        device: is_device.then(|| config.rig.states().to_vec()),
        awaited: Some((campaign.id, antenna)),
    }))
}

/// The frequency at which the rig may be worked on by hand, if nothing else has it. `when` ends
/// the refusal's "the rig can be".
pub fn when_idle(
    store: &Store,
    live: &Live,
    asked: Option<Hertz>,
    when: &str,
) -> Result<Hertz, Refusal> {
    let status = describe::status(live);
    if !matches!(status.state, State::Idle | State::Scheduled) {
        return Err(Refusal::Conflict(format!("the rig can be {when}. {}", status.headline)));
    }
    let why = "there is no result yet to take the frequency from. Give one, like 2.4 GHz";
    asked
        .or_else(|| last_frequency(store, &live.queue))
        .ok_or_else(|| Refusal::Invalid(why.to_owned()))
}

/// The first frequency of the last result.
fn last_frequency(store: &Store, queue: &Queue) -> Option<Hertz> {
    let last = queue.past().into_iter().find(|campaign| campaign.verdict.is_some())?;
    Some(Hertz(results::listed(store, last).figures?.frequency_hz as f64))
}
