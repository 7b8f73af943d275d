//! A stage, and whether its position can be believed.

use std::time::Duration;

use quietzone_drivers::motion::{Axis, Fix};
use quietzone_drivers::{ErrorKind, Identity, Readback};

use super::stage::AnyStage;
use crate::campaign::error::{Doubt, Error};
use crate::campaign::journal::{Journal, Severity};
use crate::campaign::record::Standing;
use crate::campaign::trouble::{Blame, Trouble};
use crate::config::{AxisConfig, Role};
use crate::plan::USUAL_RAMP;

/// Told each position, in degrees or millimetres.
type Observer = Box<dyn Fn(f64) + Send + Sync>;

/// Its positions are in degrees or millimetres.
pub struct Positioner {
    pub stage: AnyStage,
    pub role: Role,
    config: AxisConfig,
    /// Whether its controller has ever told how it moves.
    is_known: bool,
    homes: bool,
    restarted: bool,
    restarts_unseen: bool,
    /// Whether neither this execution nor the operator has had it in view yet.
    unattended: bool,
    /// Whether this execution has placed it, so that its stage knows its course better than the record.
    is_followed: bool,
    /// Where it was last sent and where it came to rest. `None` until it has been placed.
    rest: Option<(f64, f64)>,
    /// Whether a move of ours may be under way.
    moving: bool,
    observer: Observer,
}

impl Positioner {
    pub fn new(config: AxisConfig, axis: Box<dyn Axis>, observer: Observer) -> Self {
        let zero = config.zero;
        let observer = Box::new(move |position| observer(position + zero));
        Self {
            stage: AnyStage::new(&config, axis),
            role: config.role,
            restarts_unseen: !config.is_manual(),
            config,
            is_known: false,
            homes: false,
            restarted: false,
            unattended: true,
            is_followed: false,
            rest: None,
            moving: false,
            observer,
        }
    }

    pub async fn connect(&mut self) -> Result<(Identity, Readback), Trouble> {
        self.rest = None;
        let info = self.stage.connect().await.of(self.role)?;
        if self.config.home == Some(true) && !info.can_home {
            let (name, table) = (self.role, self.role.key());
            return Err(Trouble::Mismatch(format!(
                "the {name}'s controller ({}) cannot home. Set home = false under [{table}]",
                info.identity
            )));
        }
        self.homes = self.config.home.unwrap_or(info.can_home);
        self.is_known = true;
        self.restarts_unseen = info.drive.restarts_unseen;
        self.restarted |= info.position_in_doubt;
        Ok((info.identity, info.settings))
    }

    pub async fn disconnect(&mut self) {
        self.rest = None;
        self.stage.disconnect().await;
    }

    /// Whether it is homed before it moves. Known once connected.
    pub fn homes(&self) -> bool {
        self.homes
    }

    /// Whether its controller has restarted, or lost the position in some other way.
    pub fn is_in_doubt(&self) -> bool {
        self.restarted
    }

    /// Whether it can be moved by hand, with neither its controller nor a homing to show that.
    pub fn is_loose(&self) -> bool {
        !self.homes && self.stage.lets_go()
    }

    /// Takes note of work on the rig, after which it is homed again if it may have moved. Even a
    /// motor that holds can be made to skip by a `wrench` on what it carries.
    pub fn touched(&mut self, wrench: bool) {
        if self.homes && (wrench || self.stage.lets_go()) {
            self.rest = None;
        }
    }

    /// The operator has seen where it stands.
    pub fn attended(&mut self) {
        self.unattended = false;
    }

    pub fn is_placed(&self) -> bool {
        self.rest.is_some()
    }

    /// Where it came to rest.
    pub fn position(&self) -> f64 {
        self.rest.map_or(0.0, |rest| rest.1)
    }

    /// How long an ordinary move over `distance` should take.
    pub fn time_over(&self, distance: f64) -> Duration {
        let ramp = if self.is_known || distance == 0.0 { Duration::ZERO } else { USUAL_RAMP };
        self.stage.travel_time(distance, self.config.speed) + ramp
    }

    /// Homes it, or else trusts its controller where nothing speaks against that or the operator
    /// has `vouched` for it.
    pub async fn place(&mut self, journal: &mut Journal, vouched: bool) -> Result<(), Trouble> {
        let name = self.role.name();
        if !self.homes {
            let reading = self.stage.position().await.of(self.role)?;
            let course = journal.state.courses.get(&self.role).unwrap_or(&self.config.limits);
            let is_off = !self.is_followed && self.stage.may_have_restarted(reading, *course);
            let (at_origin, reading) = (self.config.is_origin(reading), self.role.shown(reading));
            let is_suspect = self.is_loose() && self.unattended;
            let believable = match *journal.state.standing(self.role) {
                Standing::Untouched => true,
                _ if is_suspect => false,
                Standing::AtOrigin => at_origin || !self.restarted,
                Standing::Away => !(self.restarted || is_off),
                Standing::Lost | Standing::Questioned => false,
            };
            // The operator's word covers only an axis that they were asked about.
            let vouched = vouched && *journal.state.standing(self.role) == Standing::Questioned;
            if !believable && !vouched {
                self.stand(journal, Standing::Questioned).await?;
                let why = match is_suspect && !self.restarted {
                    true => "may have been moved while nothing held it",
                    false => "its controller may have restarted",
                };
                let message = format!(
                    "the {name} is not homed, and {why}, so its reading of {reading:.2} may be false. If it is elsewhere, bring it there by hand, with its cable unwound"
                );
                return Err(Error::Paused { message, doubt: Some(Doubt::Position) }.into());
            }
            if self.restarted || !believable {
                let message = format!("The {name} is not homed. It is taken to be at {reading:.2}");
                journal.note(Severity::Warning, message).await?;
            }
        }
        journal.save(|state| state.moved = true).await?;
        self.moving = true;
        let placed =
            if self.homes { self.stage.home().await } else { self.stage.trust_position().await };
        (self.restarted, self.unattended) = (false, false);
        let position = self.witness(placed)?;
        self.is_followed = true;
        self.record_course(journal, [position; 2]).await?;
        self.came_to_rest(journal, position, position).await
    }

    /// Moves to `target` unless it is there. Returns whether it moved.
    pub async fn go(&mut self, journal: &mut Journal, target: f64) -> Result<bool, Trouble> {
        if !self.moving && self.rest.is_some_and(|rest| rest.0 == target) {
            return Ok(false);
        }
        let from = self.rest.filter(|_| !self.moving);
        self.set_off_along(journal, from.map_or(self.config.limits, |it| [it.1, target])).await?;
        let reached = self.stage.move_to(target).await;
        let reached = self.witness(reached)?;
        self.came_to_rest(journal, target, reached).await.map(|()| true)
    }

    /// Fails unless it is still where it was left.
    pub async fn verify(&mut self) -> Result<(), Trouble> {
        let fix = self.stage.position().await;
        self.witness(fix).map(drop)
    }

    /// Must come before any sweep.
    pub async fn set_off(&mut self, journal: &mut Journal) -> Result<(), Trouble> {
        self.set_off_along(journal, self.config.limits).await
    }

    async fn set_off_along(
        &mut self,
        journal: &mut Journal,
        course: [f64; 2],
    ) -> Result<(), Trouble> {
        self.record_course(journal, course).await?;
        self.stand(journal, Standing::Away).await?;
        self.moving = true;
        Ok(())
    }

    /// Between `set_off` and `came_to_rest`, so that it needs no journal while it runs.
    pub async fn sweep(
        &mut self,
        target: f64,
        speed: f64,
        on_fix: &mut (dyn FnMut(Fix<f64>) + Send),
    ) -> Result<f64, Trouble> {
        let observer = &self.observer;
        let mut both = |fix: Fix<f64>| {
            observer(fix.position);
            on_fix(fix);
        };
        let reached = self.stage.sweep_to(target, speed, &mut both).await;
        self.witness(reached)
    }

    pub async fn came_to_rest(
        &mut self,
        journal: &mut Journal,
        target: f64,
        reached: f64,
    ) -> Result<(), Trouble> {
        (self.rest, self.moving) = (Some((target, reached)), false);
        (self.observer)(reached);
        let standing =
            if self.config.is_origin(reached) { Standing::AtOrigin } else { Standing::Away };
        Ok(self.stand(journal, standing).await?)
    }

    /// Writes the stop command, if this process has the stage in hand.
    pub async fn send_stop(&mut self) {
        if self.moving || self.is_placed() {
            // `halt` follows, and reports a stage that cannot be reached.
            let _ = self.stage.send_stop().await;
        }
    }

    /// Brings it to rest, if it has been told to move or to stop.
    pub async fn halt(&mut self) -> Result<(), Trouble> {
        if self.moving || self.is_placed() {
            // After a stop that fails or is cut short, it has to be placed again.
            let rest = self.rest.take();
            let stopped = self.stage.stop().await;
            self.moving = self.stage.may_be_moving();
            self.restarted |= self.stage.is_in_doubt();
            let position = self.witness(stopped)?;
            self.rest = rest.map(|_| (position, position));
        }
        Ok(())
    }

    /// Tells a simulated room where its stage has gone outside a run.
    pub fn observe(&self, position: f64) {
        (self.observer)(position);
    }

    /// Whether it can be believed to be at `left`, where an earlier process left it.
    pub async fn is_still_at(&mut self, left: f64) -> Result<bool, Trouble> {
        let reading = self.stage.position().await.of(self.role)?;
        let may_have_restarted =
            self.restarted || (self.restarts_unseen && self.config.is_origin(reading));
        Ok(!may_have_restarted
            && !self.stage.lets_go()
            && (reading - left).abs() <= self.config.tolerance + self.config.backlash)
    }

    pub fn may_be_moving(&self) -> bool {
        self.moving
    }

    /// Records a restart that was seen, so that a later process knows of it too.
    pub async fn remember(&mut self, journal: &mut Journal) -> Result<(), Error> {
        let away = *journal.state.standing(self.role) == Standing::Away;
        match self.rest {
            _ if self.restarted && away => self.stand(journal, Standing::Lost).await,
            Some((_, at)) if !self.moving && self.config.is_origin(at) => {
                self.stand(journal, Standing::AtOrigin).await
            }
            Some((_, at)) if !self.moving => self.record_course(journal, [at; 2]).await,
            _ => Ok(()),
        }
    }

    fn witness(&mut self, outcome: quietzone_drivers::Result<f64>) -> Result<f64, Trouble> {
        // Steps are lost in a stall or at a limit switch.
        let lost = |kind| matches!(kind, ErrorKind::PositionLost | ErrorKind::Alarm);
        self.restarted |= outcome.as_ref().is_err_and(|error| lost(error.kind()));
        outcome.of(self.role)
    }

    /// Lets a later process judge its first reading.
    async fn record_course(&self, journal: &mut Journal, course: [f64; 2]) -> Result<(), Error> {
        if self.homes || !self.restarts_unseen {
            return Ok(());
        }
        journal.save(|state| _ = state.courses.insert(self.role, course)).await
    }

    async fn stand(&self, journal: &mut Journal, now: Standing) -> Result<(), Error> {
        // A homed axis is not followed, which matters if a later config turns its homing off.
        let now = if self.homes { Standing::Lost } else { now };
        journal.save(|state| *state.standing(self.role) = now).await
    }
}
