//! The thread that owns the queue: it carries out orders, and starts one run after another.

mod by_hand;
mod runs;

use std::sync::{Arc, mpsc};
use std::time::Duration;

use super::board::Board;
use super::ending::{self, STOPPED, position_warning};
use super::engine::Engine;
use super::entry::{Campaign, Stage};
use super::notify::Notifier;
use super::queue::{Queue, Refusal, Request};
use super::rig::Rig;
use super::status::{Prompt, sentence};
use super::store::Store;
use super::submission::Submission;
use super::time::Time;
use crate::campaign::{self, Control, Doubt};
use crate::config::Occasion;

/// How often a start time is compared with the wall clock, which may jump.
const TICK: Duration = Duration::from_secs(1);

pub type Order = Box<dyn FnOnce(&mut Scheduler) + Send>;

pub struct Scheduler {
    /// Before `store`, so that the rig has stopped when the directory's lock is let go.
    engine: Option<Engine>,
    store: Arc<Store>,
    queue: Queue,
    rig: Arc<Rig>,
    board: Arc<Board>,
    orders: mpsc::Sender<Order>,
    notifier: Notifier,
    /// What the operator vouched for when continuing.
    settled: Option<Doubt>,
    /// The aiming for which the running campaign has been told to let go of the rig.
    next_aiming: Option<by_hand::Aiming>,
    shutting_down: bool,
}

impl Scheduler {
    /// `orders` must lead to the inbox that `run` is given.
    pub fn new(
        (store, mut queue): (Arc<Store>, Queue),
        rig: Arc<Rig>,
        board: Arc<Board>,
        notifier: Notifier,
        orders: mpsc::Sender<Order>,
    ) -> Self {
        if let Some(current) = queue.current().filter(|it| it.state == Stage::Running).cloned() {
            if queue.hold.is_some() {
                let lost = "The daemon ended before the rig had confirmed the stop. Look at the axes and the generator";
                let why = ending::raise_alarm(&mut queue, &[lost.to_owned()]);
                queue.change(current.id, |it| it.pause(why, None));
            } else {
                board.log("warning", format!("{current} was interrupted"));
            }
        }
        let (engine, settled, next_aiming, shutting_down) = (None, None, None, false);
        Self {
            engine,
            store,
            queue,
            rig,
            board,
            orders,
            notifier,
            settled,
            next_aiming,
            shutting_down,
        }
    }

    /// Returns after `shut_down`, once the rig has stopped.
    pub fn run(mut self, inbox: &mpsc::Receiver<Order>) {
        let mut wait = Duration::ZERO;
        while !self.shutting_down || self.engine.is_some() {
            // Orders come first: one of them may be to stop.
            if let Ok(order) = inbox.recv_timeout(wait) {
                order(&mut self);
                wait = Duration::ZERO;
            } else if self.provide_for_orphan() {
                self.publish();
                wait = Duration::ZERO;
            } else if let Some(due) = self.queue.due(Time::now()).filter(|_| self.engine.is_none())
            {
                self.take_up(due.clone());
                self.publish();
            } else {
                let is_left = self.board.snapshot().aim.is_some_and(|aim| !aim.is_watched());
                // A campaign that has lent the rig would only wait for the same operator.
                if is_left && self.queue.due(Time::now()).is_some_and(|it| it.started.is_none()) {
                    self.board.stop_engine();
                }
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

    /// Takes in results that were made again from outside.
    pub fn revise(&mut self, revised: Vec<Campaign>) -> Result<(), Refusal> {
        if !self.is_stopping() {
            revised.into_iter().for_each(|new| self.queue.change(new.id, |it| *it = new));
            self.save();
        }
        Ok(())
    }

    /// Stops the running campaign, and holds the queue.
    pub fn pause(&mut self) -> Result<(), Refusal> {
        self.board.stop_engine();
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
    pub fn answer(&mut self, id: &str, reply: &str) -> Result<(), Refusal> {
        let prompt = self.board.update(|live| live.prompt.take_if(|it| it.id == id));
        let stale = || {
            let why = "that question is no longer being asked, so nothing was confirmed. Look at the state again";
            Refusal::Conflict(why.to_owned())
        };
        let prompt = prompt.ok_or_else(stale)?;
        if let Some(engine) = &self.engine {
            engine.control.reply(reply).then_some(()).ok_or_else(stale)?;
        } else {
            let mut queue = Queue { hold: None, unconfirmed: Vec::new(), ..self.queue.clone() };
            if let Some(id) = queue.current().map(|paused| paused.id) {
                queue.begin(id, Time::now());
            }
            self.commit(queue)?;
            self.settled = prompt.doubt;
        }
        let said = if reply.is_empty() { prompt.answer } else { reply.escape_debug().to_string() };
        self.log("info", format!("The operator answered \"{said}\""));
        Ok(())
    }

    /// Aborts a campaign, unless it has started since the operator last saw it.
    pub fn remove(&mut self, id: u64) -> Result<(), Refusal> {
        match self.queue.get(id)? {
            campaign if campaign.state.has_the_rig() => Err(Refusal::Conflict(format!(
                "{campaign} has started meanwhile, and goes on. To end it, abort it"
            ))),
            _ => self.abort(id),
        }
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
            self.board.stop_engine();
            self.settled = None;
            // Whoever aborts may be on the way to the rig, so the next campaign waits.
            let waits = queue.queued().next().is_some();
            let is_joined = crate::campaign::outline(&self.store.folder(&campaign))
                .is_ok_and(|it| it.may_be_joined);
            let why = match campaign.doubt {
                _ if is_joined => Some(format!(
                    "{campaign} was aborted while the two cables may be joined. Part them before you continue, since the table may then turn."
                )),
                Some(Doubt::Position) => Some(position_warning(&campaign)),
                _ => waits.then(|| format!("{campaign} was aborted. The queue waits for you.")),
            };
            ending::hold(&mut queue, why);
        }
        self.commit(queue)?;
        self.log("warning", format!("The operator aborted {campaign}"));
        Ok(())
    }

    /// A running campaign stays marked as running, so that the next start resumes it.
    pub fn shut_down(&mut self) {
        self.shutting_down = true;
        self.board.stop_engine();
    }

    pub fn is_alive(&self) -> bool {
        self.engine.as_ref().is_none_or(|engine| engine.control.is_alive())
    }

    /// Shows the queue on the board.
    pub fn publish(&self) {
        // Viewers are sent the queue again only when it is another.
        let shown = self.board.snapshot().queue;
        let queue = if *shown == self.queue { shown } else { Arc::new(self.queue.clone()) };
        let control = self.engine.as_ref().map(|engine| engine.control.clone());
        let prompt = Prompt::of(&queue);
        self.board.update(|live| {
            let same = |(old, new): (&Prompt, &Prompt)| old.question == new.question;
            if control.is_none() && !live.prompt.as_ref().zip(prompt.as_ref()).is_some_and(same) {
                live.prompt = prompt;
            }
            (live.queue, live.control) = (queue, control);
        });
    }

    /// Gives `work` the rig and a thread. Its outcome comes back here as an order.
    fn start<T: Send + 'static>(
        &mut self,
        work: impl FnOnce(&Control) -> Result<T, campaign::Error> + Send + 'static,
        ended: impl FnOnce(&mut Self, Result<T, campaign::Error>) + Copy + Send + 'static,
    ) {
        // The board has the control before anything can move, so that a stop always finds it.
        self.engine = Some(Engine::default());
        self.publish();
        let orders = self.orders.clone();
        let report = move |outcome| {
            let _ = orders.send(Box::new(move |scheduler| {
                ended(scheduler, outcome);
                scheduler.publish();
            }));
        };
        if let Some(Err(why)) = self.engine.as_mut().map(|engine| engine.start(work, report)) {
            ended(self, Err(campaign::Error::Refused(why.to_string())));
        }
    }

    /// Until its engine has stopped, an aborted run may yet finish its reference or its result.
    fn is_stopping(&self) -> bool {
        self.engine.as_ref().is_some_and(|engine| engine.control.is_stopped())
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
        self.notifier.send(occasion, Some(campaign), &words);
        self.log(if occasion == Occasion::Fault { "fault" } else { "info" }, words);
    }

    fn log(&self, level: &str, words: String) {
        self.board.log(level, words);
    }
}
