//! A campaign's way from the queue to its end.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::Scheduler;
use crate::campaign::{self, Finished, Listener, Notice, Options, Request, Run};
use crate::config::{Occasion, Role};
use crate::daemon::admission::Outlook;
use crate::daemon::ending::{self, Ending};
use crate::daemon::entry::{Campaign, Stage};
use crate::daemon::plot::Plot;
use crate::daemon::queue::Refusal;
use crate::daemon::time::Time;
use crate::daemon::{launch, recovery, summary};
use crate::report;
use crate::sim::rig::simulate;

impl Scheduler {
    /// Finds another reference for one campaign that has lost its own. False if nothing changed.
    pub(super) fn provide_for_orphan(&mut self) -> bool {
        let Some((orphan, lost)) = self.queue.orphan().filter(|_| !self.is_stopping()) else {
            return false;
        };
        let (orphan, lost, rig) = (orphan.clone(), lost.clone(), self.rig.document(&self.queue));
        let outlook = Outlook { store: &self.store, queue: &self.queue, rig: &rig };
        let (submission, source) = match outlook.succession(&orphan, &lost) {
            Ok(found) => found,
            Err(why) => {
                self.fail(&orphan, format!("{lost} ended without the reference for it: {why}"));
                return true;
            }
        };
        if let Err(why) = self.store.save_submission(orphan.id, &submission) {
            let is_news = self.queue.hold.is_none();
            if is_news {
                self.hold_for(&orphan, &why);
            }
            return is_news;
        }
        self.queue.change(orphan.id, |it| {
            (it.reference_run, it.in_place_of) = (source, source.is_none().then_some(lost.id));
            (it.start, it.mounted) = (it.start.max(lost.start), false);
        });
        self.save();
        if source.is_none() {
            self.log("warning", format!("{orphan} will measure the reference, in place of {lost}"));
        }
        true
    }

    /// Holds the queue, because the disk did not take what `campaign` needs in order to start.
    fn hold_for(&mut self, campaign: &Campaign, why: &Refusal) {
        let why = format!("{campaign} was not started: {why}.");
        self.tell(Occasion::Fault, campaign, why.clone());
        self.queue.hold = Some(why);
    }

    fn fail(&mut self, campaign: &Campaign, why: String) {
        self.tell(Occasion::Fault, campaign, format!("{campaign} could not start: {why}"));
        self.queue.change(campaign.id, |it| it.end(Stage::Failed, Some(why), Time::now()));
        self.save();
    }

    pub(super) fn take_up(&mut self, campaign: Campaign) {
        let (id, rig) = (campaign.id, self.rig.document(&self.queue));
        if campaign.state == Stage::Running {
            self.log("info", format!("Resuming {campaign}"));
            return match Run::open(&self.store.folder(&campaign), Some(&rig)) {
                Ok(run) => self.execute(&campaign, run),
                Err(error) => self.ended(id, Err(error)),
            };
        }
        let run = match launch::create(&self.store, &self.queue, &rig, &campaign) {
            Ok(run) => run,
            Err(why) => return self.fail(&campaign, why),
        };
        let mut queue = self.queue.clone();
        queue.begin(id, Time::now());
        if let Err(why) = self.commit(queue) {
            return self.hold_for(&campaign, &why);
        }
        self.store.discard_submission(id);
        self.board.update(|live| (live.plot, live.progress) = (Plot::default(), None));
        self.log("info", format!("Starting {campaign}"));
        self.execute(&campaign, run);
    }

    fn execute(&mut self, campaign: &Campaign, run: Run) {
        let options = Options {
            mounted: campaign.mounted,
            settled: self.settled.take().into_iter().collect(),
            ask_when_simulated: true,
            wait_for_rig: true,
            ..Options::default()
        };
        let (id, listener) = (campaign.id, self.listener(campaign.clone()));
        self.board.update(|live| live.activity = None);
        let work = move |control: &_| run.execute(&options, control, listener, simulate);
        self.start(work, move |scheduler, outcome| scheduler.ended(id, outcome));
    }

    fn listener(&self, campaign: Campaign) -> Listener {
        let (board, notifier) = (self.board.clone(), self.notifier.clone());
        let is_at_the_table = AtomicBool::new(false);
        Arc::new(move |notice| {
            // Whoever turns the table by hand is called once, and not for each angle.
            if let Notice::Ask(request) = &notice
                && !(matches!(request, Request::Turn { axis: Role::Turntable, .. })
                    && is_at_the_table.swap(true, Ordering::Relaxed))
            {
                let words = format!("{campaign} waits for the operator to {request}");
                notifier.send(Occasion::Operator, Some(&campaign), &words);
                board.log("info", words);
            }
            board.hear(notice);
        })
    }

    fn ended(&mut self, id: u64, outcome: Result<Finished, campaign::Error>) {
        self.engine = None;
        let Ok(mut campaign) = self.queue.get(id).cloned() else { return };
        let folder = self.store.folder(&campaign);
        campaign.has_reference = Some(recovery::has_reference(&self.store, &campaign));
        campaign.result_written = summary::written(&folder);
        let unconfirmed = self.board.update(|live| std::mem::take(&mut live.unconfirmed));
        let ending = Ending {
            outcome,
            has_report: folder.join(report::PAGE).is_file(),
            will_resume: self.shutting_down
                || (self.next_aiming.is_some() && unconfirmed.is_empty()),
            unconfirmed,
        };
        for (occasion, words) in ending::settle(&mut self.queue, &mut campaign, ending) {
            self.tell(occasion, &campaign, words);
        }
        self.queue.change(id, |it| *it = campaign);
        self.save();
        self.aim_if_wanted();
    }
}
