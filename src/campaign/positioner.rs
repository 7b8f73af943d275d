//! A stage, and whether its position can be believed.

use quietzone_drivers::motion::{Fix, Stage, Travel};
use quietzone_drivers::{ErrorKind, Identity, Readback};

use super::journal::{Journal, Severity};
use super::record::{Standing, State};
use super::rig::Role;
use super::trouble::{Blame, Trouble};
use super::{Doubt, Error};

/// Told each position, in degrees or millimetres.
type Observer = Box<dyn Fn(f64) + Send + Sync>;

pub struct Positioner<T: Travel> {
    pub stage: Stage<T>,
    role: Role,
    /// The config's `home`.
    wish: Option<bool>,
    homes: bool,
    restarted: bool,
    restarts_unseen: bool,
    /// Where it was last sent and where it came to rest. `None` until it has been placed.
    rest: Option<(T, T)>,
    /// Whether a move of ours may be under way.
    moving: bool,
    observer: Observer,
}

impl<T: Travel> Positioner<T> {
    pub fn new(role: Role, stage: Stage<T>, wish: Option<bool>, observer: Observer) -> Self {
        Self {
            stage,
            role,
            wish,
            homes: false,
            restarted: false,
            restarts_unseen: true,
            rest: None,
            moving: false,
            observer,
        }
    }

    pub async fn connect(&mut self) -> Result<(Identity, Readback), Trouble> {
        self.rest = None;
        let info = self.stage.connect().await.of(self.role)?;
        if self.wish == Some(true) && !info.can_home {
            let name = self.role.name();
            return Err(Trouble::Mismatch(format!(
                "the {name}'s controller ({}) cannot home. Set home = false under [{name}]",
                info.identity
            )));
        }
        self.homes = self.wish.unwrap_or(info.can_home);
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

    pub fn is_placed(&self) -> bool {
        self.rest.is_some()
    }

    /// Where it came to rest.
    pub fn position(&self) -> T {
        self.rest.map_or(T::new(0.0), |rest| rest.1)
    }

    /// How long a move to `target` should take.
    pub fn time_to(&self, target: T) -> std::time::Duration {
        let distance = T::new((target.value() - self.position().value()).abs());
        self.stage.travel_time(distance, self.stage.settings().speed)
    }

    /// Homes it, or else trusts its controller where nothing speaks against that or the operator
    /// has `vouched` for it.
    pub async fn place(&mut self, journal: &mut Journal, vouched: bool) -> Result<(), Trouble> {
        let name = self.role.name();
        if !self.homes {
            let reading = self.stage.position().await.of(self.role)?.position;
            let at_origin = self.is_origin(reading);
            let believable = match *standing(&mut journal.state, self.role) {
                Standing::Untouched => true,
                Standing::AtOrigin => at_origin || !self.restarted,
                Standing::Away => !(self.restarted || (at_origin && self.restarts_unseen)),
                Standing::Lost | Standing::Questioned => false,
            };
            // The operator's word covers only an axis that they were asked about.
            let vouched =
                vouched && *standing(&mut journal.state, self.role) == Standing::Questioned;
            if !believable && !vouched {
                self.stand(journal, Standing::Questioned).await?;
                let message = format!(
                    "the {name} is not homed, and its controller may have restarted, so its reading of {reading:.2} may be false. If it is elsewhere, bring it there by hand, with its cable unwound"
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
        self.restarted = false;
        let position = self.witness(placed)?;
        self.came_to_rest(journal, position, position).await
    }

    /// Moves to `target` unless it is there. Returns whether it moved.
    pub async fn go(&mut self, journal: &mut Journal, target: T) -> Result<bool, Trouble> {
        if !self.moving && self.rest.is_some_and(|rest| rest.0 == target) {
            return Ok(false);
        }
        self.set_off(journal).await?;
        let reached = self.stage.move_to(target).await;
        let reached = self.witness(reached)?;
        self.came_to_rest(journal, target, reached).await.map(|()| true)
    }

    /// Fails unless it is still where it was left.
    pub async fn verify(&mut self) -> Result<(), Trouble> {
        let fix = self.stage.position().await;
        self.witness(fix.map(|fix| fix.position)).map(drop)
    }

    /// Must come before any move.
    pub async fn set_off(&mut self, journal: &mut Journal) -> Result<(), Trouble> {
        self.stand(journal, Standing::Away).await?;
        self.moving = true;
        Ok(())
    }

    /// Between `set_off` and `came_to_rest`, so that it needs no journal while it runs.
    pub async fn sweep(
        &mut self,
        target: T,
        speed: T::Speed,
        on_fix: &mut (dyn FnMut(Fix<T>) + Send),
    ) -> Result<T, Trouble> {
        let observer = &self.observer;
        let mut both = |fix: Fix<T>| {
            observer(fix.position.value());
            on_fix(fix);
        };
        let reached = self.stage.sweep_to(target, speed, &mut both).await;
        self.witness(reached)
    }

    pub async fn came_to_rest(
        &mut self,
        journal: &mut Journal,
        target: T,
        reached: T,
    ) -> Result<(), Trouble> {
        (self.rest, self.moving) = (Some((target, reached)), false);
        (self.observer)(reached.value());
        let standing = if self.is_origin(reached) { Standing::AtOrigin } else { Standing::Away };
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
            let stopped = self.stage.stop().await;
            let position = self.witness(stopped)?;
            (self.rest, self.moving) = (self.rest.map(|_| (position, position)), false);
        }
        Ok(())
    }

    pub fn may_be_moving(&self) -> bool {
        self.moving
    }

    /// Records a restart that was seen, so that a later process knows of it too.
    pub async fn remember(&mut self, journal: &mut Journal) -> Result<(), Error> {
        let away = *standing(&mut journal.state, self.role) == Standing::Away;
        match self.rest {
            _ if self.restarted && away => self.stand(journal, Standing::Lost).await,
            Some((_, at)) if !self.moving && self.is_origin(at) => {
                self.stand(journal, Standing::AtOrigin).await
            }
            _ => Ok(()),
        }
    }

    fn witness(&mut self, outcome: quietzone_drivers::Result<T>) -> Result<T, Trouble> {
        // Steps are lost in a stall or at a limit switch.
        let lost = |kind| matches!(kind, ErrorKind::PositionLost | ErrorKind::Alarm);
        self.restarted |= outcome.as_ref().is_err_and(|error| lost(error.kind()));
        outcome.of(self.role)
    }

    /// Whether a controller that has just restarted would read this.
    fn is_origin(&self, position: T) -> bool {
        let settings = self.stage.settings();
        (position.value() + settings.offset.value()).abs() <= settings.backlash.value() + 1e-3
    }

    async fn stand(&self, journal: &mut Journal, now: Standing) -> Result<(), Error> {
        // A homed axis is not followed, which matters if a later config turns its homing off.
        let now = if self.homes { Standing::Lost } else { now };
        journal.save(|state| *standing(state, self.role) = now).await
    }
}

fn standing(state: &mut State, role: Role) -> &mut Standing {
    if role == Role::Slider { &mut state.slider } else { &mut state.turntable }
}
