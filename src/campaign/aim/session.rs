//! The rig while it is being aimed.

use std::time::Duration;

use quietzone_drivers::ErrorKind;
use quietzone_drivers::clock::sleep;
use quietzone_drivers::receiver::Emitter;
use quietzone_drivers::sensor::Study;

use super::peak::{Finding, Search};
use super::remote::{Desk, Remote, Task};
use super::view::{AimedAxis, Rf};
use crate::campaign::control::Control;
use crate::campaign::error::Error;
use crate::campaign::manual::with_radio;
use crate::campaign::notice::{Listener, Notice};
use crate::campaign::rig::{NOTHING_HEARD, Positioner, Rig, Signals, Simulate};
use crate::campaign::trouble::{Blame, Step, Trouble};
use crate::config::{Config, Role};
use crate::pattern::Antenna;
use crate::report::Instrument;

/// How often the operator's wishes are looked at.
const TICK: Duration = Duration::from_millis(50);
/// The wait before each reading, in which the antenna stops swaying.
const SETTLE: Duration = Duration::from_millis(100);
/// Left alone this long, the instruments are let go. Until then the axes need no new homing.
const ABANDONED: Duration = Duration::from_secs(10 * 60);
/// A device's signal is studied again once it is this much stronger, in decibels, since a weak one
/// hides its width and its bursts.
const RESTUDY_DB: f64 = 6.0;

/// Serves `remote` until `control` stops it or it is abandoned. It blocks, and leaves RF off.
/// A device is heard if `config` has one. `antenna` is the one that a simulated room holds.
pub fn attend(
    config: &Config,
    antenna: Antenna,
    remote: &Remote,
    control: &Control,
    listener: &Listener,
    simulate: Simulate,
) -> Result<(), Error> {
    // The stop is taken inside, where the axes can still be told of it.
    let (frequencies, never) = (&config.measurement.frequencies, Control::default());
    with_radio(config, frequencies, &never, simulate, async |rig, radio| {
        rig.room.iter().for_each(|room| room.mount(antenna));
        let (moving, search_above, is_overloaded) = (None, f64::MIN, false);
        let mut session =
            Session { config, rig, remote, listener, moving, search_above, is_overloaded };
        let outcome = tokio::select! {
            biased;
            () = control.stopped() => Ok(()),
            outcome = session.serve(radio, control) => outcome,
        };
        session.make_safe(true).await.and(outcome)
    })
}

struct Session<'a> {
    config: &'a Config,
    rig: &'a mut Rig,
    remote: &'a Remote,
    listener: &'a Listener,
    /// The axis that has been told to move, and not been seen at rest since.
    moving: Option<Role>,
    /// The signal is looked for before a reading, if the last level was above this.
    search_above: f64,
    /// Whether the outcome that is shown is an overload, which the next good reading ends.
    is_overloaded: bool,
}

impl Session<'_> {
    async fn serve(&mut self, radio: Vec<Instrument>, control: &Control) -> Step {
        let remote = self.remote;
        for role in self.config.rig.roles() {
            match radio.iter().find(|it| it.role == role.key()) {
                Some(it) => self.heard(role, Ok(it.identity.clone())),
                None => self.connect(role).await?,
            }
        }
        if self.config.rig.device.is_some() {
            self.hear_device().await?;
        }
        self.show_rf();
        self.switch_rf().await?;
        remote.update(Desk::clear);
        while remote.alone_for() < ABANDONED {
            control.expect(ABANDONED);
            let transmitting = self.rig.radio.transmitting;
            let must_stop = || {
                let (is_watched, desk) = (remote.is_watched(), remote.desk());
                let is_active = transmitting || desk.wants_rf || desk.view.busy.is_some();
                desk.wants_halt || (is_active && !is_watched)
            };
            let interrupted = async {
                while !must_stop() {
                    sleep(TICK).await;
                }
            };
            tokio::select! {
                biased;
                () = interrupted => self.interrupt().await?,
                outcome = self.step() => if let Err(trouble) = outcome {
                    self.recover(trouble).await?;
                },
            }
        }
        Ok(())
    }

    /// In its first state, if it has any.
    async fn hear_device(&mut self) -> Step {
        let Config { rig, measurement, .. } = self.config;
        self.rig.radio.hear(Emitter::Device, Signals::default()).await?;
        if self.rig.radio.source() == Role::Device {
            self.rig.connect(Role::Device).await?;
            self.rig.radio.configure_source(Role::Device, measurement.frequencies[0]).await?;
        }
        self.rig.radio.enter(rig.states().first().map(String::as_str)).await
    }

    /// One task, or else one reading.
    async fn step(&mut self) -> Step {
        let task = self.remote.desk().tasks.pop_front();
        self.switch_rf().await?;
        let Some((role, task)) = task else { return self.read().await.map(drop) };
        let outcome = self.perform(role, task).await?;
        self.read().await?;
        self.finish(outcome);
        Ok(())
    }

    async fn interrupt(&mut self) -> Step {
        let is_watched = self.remote.is_watched();
        let wants_rf = self.remote.update(|desk| {
            desk.wants_rf &= is_watched;
            desk.wants_rf
        });
        self.make_safe(!wants_rf).await?;
        let why = match (is_watched, self.rig.radio.is_switched()) {
            (true, _) => "stopped on request",
            (false, true) => "nobody was watching, so RF went off",
            (false, false) => "nobody was watching, so the readings stopped",
        };
        self.finish(Err(why.to_owned()));
        Ok(())
    }

    /// The operator is there to put an axis or an overload right. Anything else ends the aiming.
    async fn recover(&mut self, trouble: Trouble) -> Step {
        let Trouble::Instrument(role, error) = &trouble else { return Err(trouble) };
        let role = *role;
        if !role.is_axis() && error.kind() != ErrorKind::Overload {
            self.heard(role, Err(error.to_string()));
            return Err(trouble);
        }
        self.make_safe(false).await?;
        if role.is_axis() {
            self.connect(role).await?;
            // Steps may have been lost, whatever the controller says.
            self.show(role, |axis| axis.placed = false);
        }
        self.is_overloaded = !role.is_axis();
        self.remote.update(|desk| {
            desk.view.level_dbm = None;
            // A task that came during a reading is still to be done.
            if role.is_axis() || desk.tasks.is_empty() {
                desk.clear();
            }
            desk.view.conclude(Err(trouble.message()));
        });
        Ok(())
    }

    /// After a failure, the jogs that wait are dropped.
    fn finish(&mut self, outcome: Result<String, String>) {
        self.is_overloaded = false;
        self.remote.update(|desk| match desk.tasks.front().filter(|_| outcome.is_ok()) {
            Some((role, _)) => desk.view.busy = Some(format!("Moving the {role}")),
            None => {
                desk.clear();
                desk.view.conclude(outcome);
            }
        });
    }

    /// Stops what moves, and RF too if `silent`. What does not confirm that is published.
    async fn make_safe(&mut self, silent: bool) -> Step {
        let (Rig { axes, radio, .. }, moving) = (&mut *self.rig, self.moving.take());
        let halting = async {
            let stage = &mut axes.get(moving?)?.stage;
            match stage.stop().await {
                // That may only have been the news of why the move failed.
                Err(error)
                    if matches!(error.kind(), ErrorKind::Alarm | ErrorKind::PositionLost) =>
                {
                    Some(stage.stop().await)
                }
                stopped => Some(stopped),
            }
        };
        let silencing = async { if silent { radio.silence().await } else { Ok(()) } };
        let (stopped, silenced) = tokio::join!(halting, silencing);
        for ignored in axes.0.iter_mut().filter_map(|axis| axis.stage.take_disobedience()) {
            (self.listener)(Notice::Unconfirmed(ignored));
        }
        let mut outcome = Ok(());
        if let Some((role, stopped)) = moving.zip(stopped) {
            match stopped.of(role) {
                Ok(position) => self.arrive(role, position),
                Err(trouble) => {
                    let doubt =
                        format!("The {role} did not confirm that it has stopped. Look at it");
                    outcome = self.unconfirmed(&doubt, trouble);
                }
            }
        }
        match silenced {
            Ok(()) => self.show_rf(),
            Err(trouble) => {
                self.remote.update(|desk| desk.view.rf = Rf::Unknown);
                outcome = self.unconfirmed("RF may still be on. Switch it off by hand", trouble);
            }
        }
        outcome
    }

    fn unconfirmed(&self, doubt: &str, trouble: Trouble) -> Step {
        (self.listener)(Notice::Unconfirmed(format!("{doubt} ({})", trouble.message())));
        Err(trouble)
    }

    async fn connect(&mut self, role: Role) -> Step {
        let connected = self.rig.connect(role).await;
        self.heard(
            role,
            connected.as_ref().map(|it| it.identity.clone()).map_err(Trouble::message),
        );
        connected?;
        let axis = self.axis(role);
        let (homes, is_believed) = (axis.homes(), !axis.homes() && !axis.is_in_doubt());
        let stage = &mut axis.stage;
        stage.take_warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
        let position =
            if is_believed { stage.trust_position().await } else { stage.position().await };
        self.show(role, |axis| (axis.homes, axis.placed) = (homes, is_believed));
        self.arrive(role, position.of(role)?);
        Ok(())
    }

    async fn switch_rf(&mut self) -> Step {
        let wanted = self.remote.is_watched() && self.remote.desk().wants_rf;
        if wanted != self.rig.radio.transmitting {
            self.remote.update(|desk| desk.view.rf = Rf::Unknown);
            // If this is cut short, RF counts as on.
            let switched = self.rig.radio.transmit(wanted).await;
            switched.inspect_err(|_| self.rig.radio.transmitting = true)?;
            self.show_rf();
        }
        Ok(())
    }

    fn show_rf(&self) {
        let radio = &self.rig.radio;
        let rf = match (radio.transmitting, radio.is_switched()) {
            (true, true) => Rf::On,
            (true, false) if self.config.rig.analyzer.has_own_source() => Rf::On,
            (false, true) => Rf::Off,
            (_, false) => Rf::Unswitched,
        };
        self.remote.update(|desk| {
            desk.view.rf = rf;
            desk.view.level_dbm.take_if(|_| !radio.transmitting);
        });
    }

    /// `None` while RF is off.
    async fn read(&mut self) -> Step<Option<f64>> {
        sleep(SETTLE).await;
        if !self.rig.radio.transmitting {
            return Ok(None);
        }
        let last = self.remote.desk().view.level_dbm;
        if last.unwrap_or(NOTHING_HEARD.0) > self.search_above {
            self.search().await?;
        }
        let level = self.rig.radio.read(&[0]).await?.power[0].0.max(NOTHING_HEARD.0);
        let was_overloaded = std::mem::take(&mut self.is_overloaded);
        self.remote.update(|desk| {
            desk.view.outcome.take_if(|it| was_overloaded && !it.ok);
            desk.view.add_level(level);
        });
        Ok(Some(level))
    }

    /// With the antenna pointing away, there may be nothing to find at first.
    async fn search(&mut self) -> Step {
        let radio = &mut self.rig.radio;
        if !radio.hears_device() {
            if radio.find_carrier(0).await?.is_some() {
                self.search_above = f64::MAX;
            }
            return Ok(());
        }
        match radio.study(0).await? {
            Study::Nothing => {}
            Study::Blind => self.search_above = f64::MAX,
            Study::Found { signal, carrier } => {
                let signals = Signals { by_point: [(0, signal)].into(), ..Signals::default() };
                radio.hear(Emitter::Device, signals).await?;
                self.search_above = carrier.level.0 + RESTUDY_DB;
            }
        }
        Ok(())
    }

    /// The inner error is a refusal, after which the rig is as it was.
    async fn perform(&mut self, role: Role, task: Task) -> Step<Result<String, String>> {
        let AimedAxis { placed, homes, limits: [low, high], .. } = self.seen(role);
        let outside = |target: f64| {
            let [target, low, high] = [target, low, high].map(|it| role.shown(it));
            format!("{target:.2} is outside the {role}'s limits of {low:.2} to {high:.2}")
        };
        if let Task::Move(target) = task
            && !(low..=high).contains(&target)
        {
            return Ok(Err(outside(target)));
        } else if task == Task::Place || (!placed && homes) {
            self.place(role, homes).await?;
        } else if !placed {
            return Ok(Err(format!(
                "the {role} is not homed, and its reading may be false. If it is elsewhere, bring it there by hand. Then confirm it, on the page or with `quietzone aim home`"
            )));
        }
        self.remote.update(|desk| desk.view.follow(role));
        let here = self.seen(role).position.unwrap_or_default();
        let target = match task {
            Task::Place => here,
            Task::Jog(by) => here + by,
            Task::Move(target) => target,
            Task::Peak(span) => return self.find_peak(role, here, span).await,
        };
        if task != Task::Place && !(low..=high).contains(&target) {
            return Ok(Err(outside(target)));
        }
        let reached = if task == Task::Place { here } else { self.go(role, target).await? };
        Ok(Ok(format!("the {role} is at {:.2}", role.shown(reached))))
    }

    async fn find_peak(
        &mut self,
        role: Role,
        start: f64,
        span: f64,
    ) -> Step<Result<String, String>> {
        let mut search = Search::new(start, span, self.seen(role).limits);
        let why = loop {
            let mut levels = Vec::new();
            for position in search.positions() {
                self.go(role, position).await?;
                levels.push(self.read().await?.unwrap_or(f64::MIN));
            }
            match search.judge(&levels) {
                Finding::Again => {}
                Finding::Peak(position) => {
                    let reached = role.shown(self.go(role, position).await?);
                    return Ok(Ok(format!(
                        "the peak is at {reached:.2}, where the {role} now stands"
                    )));
                }
                Finding::AtLimit => {
                    break "the level still rises at the limit of the axis. Turn the antenna on its mount";
                }
                Finding::Unclear => {
                    break "there is no clear peak. Check the signal, or aim by eye if the pattern is round";
                }
            }
        };
        let [low, high] = self.seen(role).limits;
        self.go(role, start.clamp(low, high)).await?;
        Ok(Err(why.to_owned()))
    }

    async fn place(&mut self, role: Role, homes: bool) -> Step {
        self.show(role, |axis| axis.placed = false);
        self.moving = Some(role);
        let stage = &mut self.axis(role).stage;
        let position = if homes { stage.home().await } else { stage.trust_position().await };
        self.arrive(role, position.of(role)?);
        self.show(role, |axis| axis.placed = true);
        Ok(())
    }

    /// From and to positions as the operator sees them.
    async fn go(&mut self, role: Role, target: f64) -> Step<f64> {
        let zero = self.seen(role).zero.unwrap_or_default();
        self.moving = Some(role);
        let reached = self.axis(role).stage.move_to(target + zero).await.of(role)?;
        self.arrive(role, reached);
        Ok(reached - zero)
    }

    /// `position` is the stage's own.
    fn arrive(&mut self, role: Role, position: f64) {
        self.moving = None;
        self.axis(role).observe(position);
        self.show(role, |axis| axis.position = Some(position - axis.zero.unwrap_or_default()));
    }

    fn axis(&mut self, role: Role) -> &mut Positioner {
        self.rig.axes.get(role).expect("the remote takes tasks only for the rig's axes")
    }

    fn seen(&self, role: Role) -> AimedAxis {
        self.remote.desk().view.axis(role).cloned().expect("the view has every axis with a motor")
    }

    fn show(&self, role: Role, change: impl FnOnce(&mut AimedAxis)) {
        self.remote.update(|desk| desk.view.change_axis(role, change));
    }

    fn heard(&self, role: Role, state: Result<quietzone_drivers::Identity, String>) {
        (self.listener)(Notice::Health { role: role.key(), state });
    }
}
