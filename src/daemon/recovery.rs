//! Bringing the queue into line with the runs' folders, at start-up.

use std::fs;
use std::io;

use super::entry::{Campaign, Stage};
use super::queue::{Queue, folder_name};
use super::store::Store;
use super::summary::{self, Summary};
use super::time::Time;
use crate::campaign;

/// Lists the runs that the queue does not know, and returns how many those were.
pub fn recover(store: &Store, queue: &mut Queue) -> io::Result<usize> {
    let before = queue.campaigns.len();
    for namesakes in store.folders()?.chunk_by(|a, b| a.0 == b.0) {
        let id = namesakes[0].0;
        let Err(at) = queue.campaigns.binary_search_by_key(&id, |it| it.id) else { continue };
        let found =
            namesakes.iter().filter_map(|(_, folder)| from_folder(store, queue, id, folder));
        // Someone's copy of a run gives way to the run.
        if let Some(run) = found.min_by_key(|it| it.folder != folder_name(id, &it.name)) {
            queue.campaigns.insert(at, run);
        }
    }
    for revised in summary::revised(store, queue) {
        queue.change(revised.id, |it| *it = revised);
    }
    let unfinished = |it: &&mut Campaign| it.started.is_some() && it.state != Stage::Finished;
    for campaign in queue.campaigns.iter_mut().filter(unfinished) {
        if campaign.has_reference.is_none() {
            campaign.has_reference = Some(has_reference(store, campaign));
        }
    }
    Ok(queue.campaigns.len() - before)
}

pub fn has_reference(store: &Store, campaign: &Campaign) -> bool {
    campaign::outline(&store.folder(campaign)).is_ok_and(|run| run.has_reference)
}

/// It is listed as aborted until its summary is read, so nothing moves for it.
fn from_folder(store: &Store, queue: &Queue, id: u64, folder: &str) -> Option<Campaign> {
    let mut found = Campaign::new(id, folder.to_owned(), folder.to_owned(), Time::now());
    let path = store.folder(&found);
    let mut span = None;
    match campaign::outline(&path) {
        Ok(campaign::Outline { measurement, has_reference, span: events, .. }) => {
            let source = measurement.reference.run.and_then(|run| {
                let mut earlier = queue.campaigns.iter().rev().filter(|it| it.id < id);
                let named = earlier.find(|it| it.folder == run || it.name == run);
                run.parse().ok().filter(|&source| source < id).or(named.map(|it| it.id))
            });
            (found.name, found.unit, span) = (measurement.name, measurement.unit, events);
            (found.reference_run, found.has_reference) = (source, Some(has_reference));
        }
        Err(_) => match Summary::read(&path) {
            Some(summary) => (found.name, found.unit) = (summary.name, summary.unit),
            None if campaign::has_record(&path) => {}
            None => return None,
        },
    }
    // A simulation's clock runs ahead, but nothing happened after the folder last changed.
    let changed = jiff::Timestamp::try_from(fs::metadata(&path).ok()?.modified().ok()?).ok()?;
    let [started, ended] = span.unwrap_or([changed; 2]).map(|at| Time::from(at.min(changed)));
    let why = format!(
        "It was not finished when the queue lost sight of it. `quietzone resume {}` goes on with it",
        path.display()
    );
    found.end(Stage::Aborted, Some(why), ended);
    Some(Campaign { submitted: started, started: Some(started), ..found })
}
