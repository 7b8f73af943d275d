//! The thread that owns the queue: it carries out orders, and starts one run after another.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use tokio::sync::oneshot;

use super::board::Board;
use super::handle::Handle;
use super::notify::Notifier;
use super::plot::Plot;
use super::queue::{Campaign, Queue, Refusal, Request, Stage};
use super::status::{Prompt, sentence};
use super::store::Store;
use super::submission::Submission;
use super::time::Time;
use crate::campaign::{self, Control, Doubt, Finished, Listener, Notice, Options, Run};
use crate::config::{Document, Occasion};
use crate::report;

/// How often a start time is compared with the wall clock, which may jump.
const TICK: Duration = Duration::from_secs(1);
const STOPPED: &str = "The operator stopped the rig. Nothing moves until you continue.";

pub type Order = Box<dyn FnOnce(&mut Scheduler) + Send>;

pub struct Scheduler {
    /// Before `store`, so that the rig has stopped when the directory's lock is let go.
    engine: Option<Engine>,
    store: Store,
    queue: Queue,
    handle: Handle,
    notifier: Notifier,
    /// What the operator vouched for when continuing.
    settled: Option<Doubt>,
    shutting_down: bool,
}

/// One execution of a run.
struct Engine {
    control: Control,
    thread: Option<JoinHandle<()>>,
}

/// Even if the scheduler panics, nothing goes on moving unwatched.
impl Drop for Engine {
    fn drop(&mut self) {
        if thread::panicking() {
            self.control.stop();
        }
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

impl Scheduler {
    /// The receiver gets a value after a clean shutdown, and is closed otherwise.
    pub fn start(
        store: Store,
        mut queue: Queue,
        rig: Document,
        board: Arc<Board>,
        notifier: Notifier,
    ) -> std::io::Result<(Handle, oneshot::Receiver<()>)> {
        if let Some(current) = queue.current().filter(|it| it.state == Stage::Running).cloned() {
            match queue.hold.clone() {
                // The daemon died between the order to stop and the engine's answer.
                Some(why) => queue.change(current.id, |it| it.pause(why, None)),
                None => board.log("warning", format!("{current} was interrupted")),
            }
        }
        let (orders, inbox) = mpsc::channel();
        let handle = Handle { board, rig: Arc::new(rig), orders };
        let scheduler = Self {
            engine: None,
            store,
            queue,
            handle: handle.clone(),
            notifier,
            settled: None,
            shutting_down: false,
        };
        scheduler.publish();
        let (done, ended) = oneshot::channel();
        thread::Builder::new().name("scheduler".into()).spawn(move || {
            scheduler.run(&inbox);
            let _ = done.send(());
        })?;
        Ok((handle, ended))
    }

    fn run(mut self, inbox: &mpsc::Receiver<Order>) {
        let mut wait = Duration::ZERO;
        while !self.shutting_down || self.engine.is_some() {
            // Orders come first: one of them may be to stop.
            if let Ok(order) = inbox.recv_timeout(wait) {
                order(&mut self);
                wait = Duration::ZERO;
            } else if let Some(due) = self.queue.due(Time::now()).filter(|_| self.engine.is_none())
            {
                self.take_up(due.clone());
                self.publish();
            } else {
                wait = TICK;
            }
        }
    }

    pub fn add(
        &mut self,
        request: Request,
        submission: &Submission,
    ) -> Result<(Campaign, Vec<String>), Refusal> {
        let mut queue = self.queue.clone();
        let (campaign, warnings) = queue.add(request, Time::now())?;
        self.store.save_submission(campaign.id, submission)?;
        self.commit(queue)?;
        self.log("info", format!("Queued {campaign}"));
        Ok((campaign, warnings))
    }

    /// Stops the running campaign, and holds the queue.
    pub fn pause(&mut self) -> Result<(), Refusal> {
        self.handle.board.stop_engine();
        if self.queue.hold.is_none() {
            self.queue.hold = Some(STOPPED.to_owned());
            self.log("warning", "The operator stopped the rig".into());
            // It may have been about to resume.
            let resuming = self.queue.current().filter(|it| it.state == Stage::Running);
            if let Some(id) = resuming.filter(|_| self.engine.is_none()).map(|it| it.id) {
                let doubt = self.settled.take();
                self.queue.change(id, |it| it.pause(STOPPED.to_owned(), doubt));
            }
            self.save();
        }
        Ok(())
    }

    /// Says yes to the prompt `id`, if that is still the one being asked.
    pub fn answer(&mut self, id: &str) -> Result<(), Refusal> {
        let prompt = self.handle.board.update(|live| live.prompt.take_if(|it| it.id == id));
        let stale = || {
            let why = "that question is no longer being asked, so nothing was confirmed. Look at the state again";
            Refusal::Conflict(why.to_owned())
        };
        let prompt = prompt.ok_or_else(stale)?;
        if let Some(engine) = &self.engine {
            engine.control.confirm().then_some(()).ok_or_else(stale)?;
        } else {
            let mut queue = Queue { hold: None, ..self.queue.clone() };
            if let Some(id) = queue.current().map(|paused| paused.id) {
                queue.begin(id, Time::now());
            }
            self.commit(queue)?;
            self.settled = prompt.doubt;
        }
        self.log("info", format!("The operator answered \"{}\"", prompt.answer));
        Ok(())
    }

    /// Ends a campaign for good. What it has measured stays in its folder.
    pub fn abort(&mut self, id: u64) -> Result<(), Refusal> {
        let campaign = self.queue.get(id)?.clone();
        if campaign.state.is_over() {
            let state = campaign.state.key();
            return Err(Refusal::Conflict(format!("{campaign} is already over: it is {state}")));
        }
        let mut queue = self.queue.clone();
        queue.change(id, |it| it.end(Stage::Aborted, None, Time::now()));
        if campaign.state.has_the_rig() {
            self.handle.board.stop_engine();
            self.settled = None;
            // Whoever aborts may be on the way to the rig, so the next campaign waits.
            let waits = queue.queued().next().is_some();
            queue.hold = waits.then(|| format!("{campaign} was aborted. The queue waits for you."));
            if campaign.doubt == Some(Doubt::Position) {
                queue.hold = Some(position_warning(&campaign));
            }
        }
        self.commit(queue)?;
        self.store.discard_submission(id);
        self.log("warning", format!("The operator aborted {campaign}"));
        Ok(())
    }

    /// A running campaign stays marked as running, so that the next start resumes it.
    pub fn shut_down(&mut self) {
        self.shutting_down = true;
        self.handle.board.stop_engine();
    }

    pub fn is_alive(&self) -> bool {
        self.engine.as_ref().is_none_or(|engine| engine.control.is_alive())
    }

    /// Shows the queue on the board.
    pub fn publish(&self) {
        let queue = Arc::new(self.queue.clone());
        let control = self.engine.as_ref().map(|engine| engine.control.clone());
        let prompt = Prompt::of(&queue);
        self.handle.board.update(|live| {
            let same = |(old, new): (&Prompt, &Prompt)| old.question == new.question;
            if control.is_none() && !live.prompt.as_ref().zip(prompt.as_ref()).is_some_and(same) {
                live.prompt = prompt;
            }
            (live.queue, live.control) = (queue, control);
        });
    }

    fn take_up(&mut self, campaign: Campaign) {
        let id = campaign.id;
        if campaign.state == Stage::Running {
            self.log("info", format!("Resuming {campaign}"));
            let run = Run::open(&self.store.folder(&campaign), Some(&self.handle.rig));
            if let Err(error) = run.and_then(|run| self.execute(&campaign, run)) {
                self.ended(id, Err(error));
            }
            return;
        }
        let run = match self.create(&campaign) {
            Ok(run) => run,
            Err(why) => {
                self.tell(Occasion::Fault, &campaign, format!("{campaign} could not start: {why}"));
                self.queue.change(id, |it| it.end(Stage::Failed, Some(why), Time::now()));
                return self.save();
            }
        };
        let mut queue = self.queue.clone();
        queue.begin(id, Time::now());
        if let Err(why) = self.commit(queue) {
            let why = format!("{campaign} was not started: {why}.");
            self.tell(Occasion::Fault, &campaign, why.clone());
            self.queue.hold = Some(why);
            return;
        }
        self.store.discard_submission(id);
        self.handle.board.update(|live| (live.plot, live.progress) = (Plot::default(), None));
        self.log("info", format!("Starting {campaign}"));
        if let Err(error) = self.execute(&campaign, run) {
            self.ended(id, Err(error));
        }
    }

    /// Checks the submission again, since the rig's config may have changed while it waited.
    fn create(&self, campaign: &Campaign) -> Result<Run, String> {
        let mut config = self.store.submission(campaign.id)?.config(&self.handle.rig)?;
        if let Some(id) = campaign.reference_run {
            let reused = self.queue.get(id).map_err(|refusal| refusal.to_string())?;
            if reused.started.is_none() {
                return Err(format!("it reuses the reference of {reused}, which never ran"));
            }
            config.measurement.reference.run_folder = Some(self.store.folder(reused));
        }
        Run::create(config, &self.store.vacant_folder(campaign)?).map_err(|error| error.to_string())
    }

    fn execute(&mut self, campaign: &Campaign, run: Run) -> Result<(), campaign::Error> {
        let options = Options {
            mounted: campaign.mounted,
            settled: self.settled.take().into_iter().collect(),
            ask_when_simulated: true,
            wait_for_rig: true,
        };
        let (id, control) = (campaign.id, Control::default());
        let (listener, orders) = (self.listener(campaign.clone()), self.handle.orders.clone());
        // The board has the control before anything can move, so that a stop always finds it.
        self.engine = Some(Engine { control: control.clone(), thread: None });
        self.handle.board.update(|live| live.activity = None);
        self.publish();
        let thread = thread::Builder::new().name("engine".into()).spawn(move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| run.execute(&options, &control, listener)));
            let outcome = outcome.unwrap_or_else(|_| {
                let message = "quietzone itself failed. Check that the rig is still and RF is off, and report this with the daemon's log";
                Err(campaign::Error::Paused { message: message.to_owned(), doubt: None })
            });
            let _ = orders.send(Box::new(move |scheduler| {
                scheduler.ended(id, outcome);
                scheduler.publish();
            }));
        });
        let thread = thread.map_err(|error| campaign::Error::Refused(error.to_string()))?;
        if let Some(engine) = &mut self.engine {
            engine.thread = Some(thread);
        }
        Ok(())
    }

    fn listener(&self, campaign: Campaign) -> Listener {
        let (board, notifier) = (self.handle.board.clone(), self.notifier.clone());
        Arc::new(move |notice| {
            if let Notice::Ask(antenna) = notice {
                let words = format!("{campaign} waits for the operator to mount the {antenna}");
                notifier.send(Occasion::Operator, &campaign, &words);
                board.log("info", words);
            }
            board.hear(notice);
        })
    }

    fn ended(&mut self, id: u64, outcome: Result<Finished, campaign::Error>) {
        self.engine = None;
        let Ok(mut campaign) = self.queue.get(id).cloned() else { return };
        let doubt = match outcome {
            Err(campaign::Error::Paused { doubt, .. }) => doubt,
            _ => None,
        };
        // "Stopped" must not be shown while an axis may be moving or RF may be on.
        let warnings = self.handle.board.update(|live| std::mem::take(&mut live.warnings));
        let warnings: String = warnings.iter().map(|it| format!("\n{}", sentence(it))).collect();
        let unconfirmed =
            format!("The rig was told to stop, but not all of it answered.{warnings}");
        match outcome {
            Ok(Finished { verdict, in_words, .. }) => {
                campaign.end(Stage::Finished, Some(in_words), Time::now());
                campaign.verdict = Some(verdict.key().to_owned());
                campaign.report = self.store.folder(&campaign).join(report::PAGE).is_file();
                let words = format!("{campaign} finished with the verdict {}", verdict.key());
                self.tell(Occasion::Finished, &campaign, words);
            }
            Err(_) if campaign.state == Stage::Aborted => {
                if !warnings.is_empty() {
                    self.queue.hold = Some(unconfirmed);
                } else if doubt == Some(Doubt::Position) {
                    self.queue.hold = Some(position_warning(&campaign));
                }
            }
            Err(campaign::Error::Stopped) if self.shutting_down && self.queue.hold.is_none() => {}
            Err(campaign::Error::Stopped) => {
                campaign
                    .pause(if warnings.is_empty() { STOPPED.into() } else { unconfirmed }, None);
            }
            // A rig that refuses one campaign is likely to refuse the rest, so they wait too.
            Err(fault) => {
                let words = format!("{campaign} is paused: {fault}{warnings}");
                campaign.pause(format!("{}{warnings}", sentence(&fault.to_string())), doubt);
                self.tell(Occasion::Fault, &campaign, words);
            }
        }
        self.queue.change(id, |it| *it = campaign);
        self.save();
    }

    /// For a change that may happen only if it is on the disk.
    fn commit(&mut self, queue: Queue) -> Result<(), Refusal> {
        self.store.save(&queue)?;
        self.queue = queue;
        Ok(())
    }

    /// For a change that has happened anyway.
    fn save(&self) {
        if let Err(why) = self.store.save(&self.queue) {
            self.log("fault", sentence(&why.to_string()));
        }
    }

    fn tell(&self, occasion: Occasion, campaign: &Campaign, words: String) {
        self.notifier.send(occasion, campaign, &words);
        self.log(if occasion == Occasion::Fault { "fault" } else { "info" }, words);
    }

    fn log(&self, level: &str, words: String) {
        self.handle.board.log(level, words);
    }
}

fn position_warning(aborted: &Campaign) -> String {
    format!(
        "{aborted} was aborted with the position in doubt. Check that each axis is where its controller says before you continue."
    )
}
