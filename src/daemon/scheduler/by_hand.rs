//! Work in which an operator has the rig: aiming and commissioning.

use std::sync::Arc;

use super::Scheduler;
use crate::campaign::aim::{self, Remote};
use crate::campaign::commission::{USUAL_WATCH, commission};
use crate::campaign::{self, Listener};
use crate::config::{Config, Occasion, Role};
use crate::daemon::entry::Stage;
use crate::daemon::launch::Target;
use crate::daemon::queue::Refusal;
use crate::daemon::{ending, launch};
use crate::pattern::Antenna;
use crate::report::Sheet;
use crate::sim::rig::simulate;
use crate::units::Hertz;

/// Aiming that is about to begin.
pub(super) struct Aiming {
    config: Config,
    remote: Remote,
    awaited: Option<(u64, Antenna)>,
    /// False if it was ended while the run was still letting go of the rig.
    is_wanted: bool,
}

impl Scheduler {
    /// Gives the rig to whoever aims, or turns RF on again if they have it.
    pub fn begin_aiming(
        &mut self,
        frequency: Option<Hertz>,
        device: Option<bool>,
    ) -> Result<(), Refusal> {
        let (live, rig) = (self.board.snapshot(), self.rig.document(&self.queue));
        if self.is_stopping() && self.next_aiming.is_none() {
            return Err(Refusal::Conflict("the rig is stopping. Try again in a moment".into()));
        }
        let Some(Target { frequency, device, awaited }) =
            launch::aiming(&self.store, &live, &rig, (frequency, device))?
        else {
            return Ok(());
        };
        let config = self.rig.aiming(frequency, device);
        let config = config.map_err(|why| Refusal::Invalid(why.to_string()))?;
        // Whoever aims may change the antenna.
        let mut queue = self.queue.clone();
        queue.forget_mounted();
        self.commit(queue)?;
        let woken = self.board.clone();
        let remote = Remote::new(&config, &self.queue.zero, move || woken.update(|_| ()));
        self.board.update(|live| (live.aim, live.aim_fault) = (Some(remote.clone()), None));
        self.log("info", format!("Aiming at {frequency}"));
        let aiming = Aiming { config, remote, awaited, is_wanted: true };
        if awaited.is_some() {
            self.next_aiming = Some(aiming);
            self.board.stop_engine();
        } else {
            self.aim(aiming);
        }
        Ok(())
    }

    pub fn end_aiming(&mut self) -> Result<(), Refusal> {
        self.next_aiming.iter_mut().for_each(|aiming| aiming.is_wanted = false);
        self.board.stop_engine_if(|live| live.aim.is_some());
        Ok(())
    }

    /// After a run has let go of the rig: begins the aiming that it was stopped for, if nothing
    /// has come between.
    pub(super) fn aim_if_wanted(&mut self) {
        let is_clear = self.queue.hold.is_none()
            && self.queue.current().is_some_and(|it| it.state == Stage::Running)
            && !self.shutting_down;
        match self.next_aiming.take() {
            Some(aiming) if aiming.is_wanted && is_clear => self.aim(aiming),
            _ => self.board.update(|live| live.aim = None),
        }
    }

    fn aim(&mut self, Aiming { config, remote, awaited, .. }: Aiming) {
        let campaign = awaited.and_then(|(id, _)| self.queue.get(id).ok());
        let folder = campaign.map(|it| self.store.folder(it));
        let usual = if config.rig.device.is_some() { Antenna::Aut } else { Antenna::Reference };
        let (antenna, board) = (awaited.map_or(usual, |it| it.1), self.board.clone());
        let listener: Listener = Arc::new(move |notice| board.hear(notice));
        let work = move |control: &_| {
            let attend = || aim::attend(&config, antenna, &remote, control, &listener, simulate);
            match folder {
                Some(folder) => {
                    aim::interlude(&folder, &config, || attend().map(|()| remote.view()))
                }
                None => attend(),
            }
        };
        self.start(work, Self::aiming_ended);
    }

    pub fn keep_zero(&mut self, axis: Role, zero: f64) -> Result<(), Refusal> {
        let mut queue = self.queue.clone();
        queue.zero.insert(axis, zero);
        queue.zero.retain(|_, zero| *zero != 0.0);
        self.commit(queue)?;
        self.log(
            "info",
            format!("The {axis}'s zero is set {} from the config's", axis.shown(zero)),
        );
        Ok(())
    }

    fn aiming_ended(&mut self, outcome: Result<(), campaign::Error>) {
        let fault = self.hand_back("aiming", outcome.err());
        // A campaign that lent the rig goes on by itself, unless the rig was stopped.
        if let Some((id, why)) = self.queue.current().map(|it| it.id).zip(self.queue.hold.clone()) {
            self.queue.change(id, |it| it.pause(why, None));
            self.save();
        }
        // Before the queue is shown, so that the aiming is over when the stop is.
        self.board.update(|live| (live.aim, live.aim_fault) = (None, fault));
        self.publish();
    }

    pub fn begin_commissioning(&mut self, frequency: Option<Hertz>) -> Result<(), Refusal> {
        let when = "commissioned only while the daemon is idle";
        let frequency = launch::when_idle(&self.store, &self.board.snapshot(), frequency, when)?;
        let config =
            self.rig.commissioning(frequency).map_err(|why| Refusal::Invalid(why.to_string()))?;
        let mut queue = self.queue.clone();
        queue.forget_mounted();
        self.commit(queue)?;
        self.board.update(|live| {
            (live.commissioning, live.commissioning_fault, live.activity) = (true, None, None)
        });
        self.log("info", format!("Commissioning the rig at {frequency}"));
        let board = self.board.clone();
        let listener: Listener = Arc::new(move |notice| board.hear(notice));
        let work =
            move |control: &_| commission(&config, USUAL_WATCH, control, &listener, simulate);
        self.start(work, Self::commissioning_ended);
        Ok(())
    }

    fn commissioning_ended(&mut self, outcome: Result<Sheet, campaign::Error>) {
        let fault = self.hand_back("commissioning", outcome.as_ref().err().cloned());
        if let Ok(sheet) = outcome {
            self.log(
                if sheet.needs_mending() { "warning" } else { "info" },
                sheet.headline.clone(),
            );
            self.queue.sheet = Some(sheet);
            self.save();
        }
        self.publish();
        self.board.update(|live| {
            (live.commissioning, live.commissioning_fault, live.progress) = (false, fault, None)
        });
    }

    /// Takes the rig back after `what`, and holds the queue if it may not have stopped. Returns the fault in words.
    fn hand_back(&mut self, what: &str, fault: Option<campaign::Error>) -> Option<String> {
        self.engine = None;
        let fault = fault.map(|it| match it {
            campaign::Error::Stopped => "it was stopped".to_owned(),
            fault => fault.to_string(),
        });
        match &fault {
            Some(fault) => self.log("fault", format!("The {what} ended: {fault}")),
            None => self.log("info", format!("The {what} has ended")),
        }
        let unconfirmed = self.board.update(|live| std::mem::take(&mut live.unconfirmed));
        if !unconfirmed.is_empty() {
            let alarm = ending::raise_alarm(&mut self.queue, &unconfirmed);
            self.notifier.send(Occasion::Fault, None, &alarm);
            self.save();
        }
        fault
    }
}
