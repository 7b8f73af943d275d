//! An axis in the measurement's own units, kept inside its limits.

mod moves;
mod play;
mod settings;
mod watch;

use std::fmt::Display;
use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::{Axis, AxisInfo, Drive};
use crate::units::Seconds;
use crate::{Error, ErrorKind, Result};
use play::Play;
use settings::{is_within, ordered};
use watch::{Sight, Stillness};

pub use settings::{StageSettings, Travel};

/// A position, and when it was true.
#[derive(Clone, Copy, Debug)]
pub struct Fix<T> {
    /// Where the stage was.
    pub position: T,
    /// When.
    pub at: Instant,
}

/// What the controller's position is worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Trust {
    /// Nothing speaks against it, but nobody has vouched for it on this connection.
    Unchecked,
    /// This outlasts the connection, since the evidence may not.
    Doubted,
    Trusted,
}

/// A turntable or slider.
pub struct Stage<T: Travel> {
    name: &'static str,
    axis: Box<dyn Axis>,
    settings: StageSettings<T>,
    drive: Drive,
    can_home: bool,
    trust: Trust,
    /// Where the drive was last seen and where it is bound. It must be found between the two.
    course: Option<[f64; 2]>,
    /// Whether a move has been sent, and not seen to end.
    underway: bool,
    /// The target of the last move, if it got there.
    reached: Option<f64>,
    play: Play,
}

impl<T: Travel> Stage<T> {
    /// Wraps `axis`. `name` is what messages call it.
    pub fn new(name: &'static str, axis: Box<dyn Axis>, settings: StageSettings<T>) -> Self {
        Self {
            name,
            axis,
            play: Play::unknown(settings.backlash.value()),
            settings,
            drive: Drive::default(),
            can_home: false,
            trust: Trust::Unchecked,
            course: None,
            underway: false,
            reached: None,
        }
    }

    /// Its settings.
    pub fn settings(&self) -> &StageSettings<T> {
        &self.settings
    }

    /// Connects, and refuses settings that the controller cannot honour. Moves nothing.
    pub async fn connect(&mut self) -> Result<AxisInfo> {
        self.withdraw_trust();
        if let Some(flaw) = self.settings.flaw() {
            return Err(self.error(ErrorKind::Refused, format!("cannot be used: {flaw}")));
        }
        let connected = self.axis.connect().await;
        let mut info = self.noted(connected)?;
        if let Some(misfit) = self.settings.misfit(&info.drive) {
            return Err(self.error(ErrorKind::Refused, format!("cannot be used: {misfit}")));
        }
        (self.drive, self.can_home) = (info.drive.clone(), info.can_home);
        let course = self.course;
        let sight = match self.look().await {
            Err(error) if error.kind() == ErrorKind::PositionLost => self.look().await,
            // It was raised before this program's time, or has been reported already.
            Err(error) if error.kind() == ErrorKind::Alarm && course.is_none() => {
                tracing::warn!("cleared an earlier alarm: {error}");
                self.look().await
            }
            sight => sight,
        }?;
        // A restart in mid-move leaves a zero that may well lie on the way.
        let is_zeroed = self.drive.restarts_unseen
            && sight.status.position.0 == 0.0
            && course.is_some_and(|[seen, _]| !is_within(sight.drive, [seen; 2], self.tolerance()));
        if info.position_in_doubt || is_zeroed {
            self.doubt();
        }
        info.position_in_doubt = self.trust == Trust::Doubted;
        let (asked, speed) = (self.settings.speed, self.actual_speed(self.settings.speed));
        if T::per_second(speed) < T::per_second(asked) * 0.99 {
            tracing::warn!("the {}'s controller slows {asked} to {speed:.2}", self.name);
        }
        Ok(info)
    }

    /// Closes the link.
    pub async fn disconnect(&mut self) {
        self.withdraw_trust();
        self.axis.disconnect().await;
    }

    /// Homes, and returns where that left it.
    pub async fn home(&mut self) -> Result<T> {
        let _turn = self.axis.take_turn().await;
        self.come_to_rest_for_homing().await?;
        let homed = self.search_for_home().await;
        let sight = self.stopping_on_error(homed).await?;
        Ok(self.vouch_for(&sight))
    }

    async fn come_to_rest_for_homing(&mut self) -> Result<()> {
        if !self.can_home {
            // An axis that is not connected has its own complaint.
            self.look().await?;
            let why = "cannot home: its controller has no homing, or has it switched off. Set `home = false` to use the position that it reports";
            return Err(self.error(ErrorKind::Refused, why));
        }
        self.doubt();
        self.come_to_rest().await.map(drop)
    }

    async fn search_for_home(&mut self) -> Result<Sight> {
        // Controllers home at a speed of their own, and may cross the whole travel twice.
        let [low, high] = self.settings.limits.map(T::value);
        let crossing = self.travel_time(T::new(high - low), self.settings.speed);
        let allowed = Duration::from_secs(120) + 3 * crossing;
        let deadline = Instant::now() + allowed;
        self.underway = true;
        let started = self.axis.start_homing(deadline).await;
        self.noted(started)?;
        loop {
            sleep(self.drive.poll).await;
            let sight = self.look().await?;
            if !sight.status.moving && sight.status.in_doubt {
                let why = "stopped before it had found its home. Check its power and home switch";
                return Err(self.error(ErrorKind::PositionLost, why));
            } else if !sight.status.moving {
                return Ok(sight);
            } else if sight.status.at > deadline {
                let seconds = allowed.as_secs();
                let why = format!("found no home in {seconds} s. Check its home switch");
                return Err(self.error(ErrorKind::Alarm, why));
            }
        }
    }

    /// Takes the controller's position as true without homing, and unlocks it if it needs that.
    /// Fails if doubt has arisen since `connect`.
    pub async fn trust_position(&mut self) -> Result<T> {
        let _turn = self.axis.take_turn().await;
        self.come_to_rest().await?;
        let unlocked = self.axis.unlock().await;
        self.noted(unlocked)?;
        let sight = self.look().await?;
        if sight.status.in_doubt {
            let why = "cannot move without homing: its controller has no reference. Home it, or set `home = true`";
            return Err(self.error(ErrorKind::Refused, why));
        }
        Ok(self.vouch_for(&sight))
    }

    /// Where it is now. Works before homing too. Fails if it is not where it was left.
    pub async fn position(&mut self) -> Result<Fix<T>> {
        self.look().await.map(|sight| fix(&sight))
    }

    /// The speed at which it will move when asked for `speed`, under the controller's cap.
    pub fn actual_speed(&self, speed: T::Speed) -> T::Speed {
        let cap = self.drive.top_speed.map_or(f64::INFINITY, |top| top.0 / self.settings.scale);
        T::speed(T::per_second(speed).min(cap))
    }

    /// How long a move over `distance` should take at `speed`, with the ramps and the speed cap
    /// that the controller reported.
    pub fn travel_time(&self, distance: T, speed: T::Speed) -> Duration {
        if distance.value() == 0.0 {
            return Duration::ZERO;
        }
        self.motion_time(distance.value(), speed) + self.rest_time()
    }

    /// The distance needed to reach `speed` from rest. A controller that does not tell its
    /// acceleration is given half a second.
    pub fn run_up(&self, speed: T::Speed) -> T {
        let speed = T::per_second(self.actual_speed(speed));
        let ramp = self.acceleration().map_or(speed / 2.0, |rate| speed * speed / rate / 2.0);
        T::new(ramp + self.settings.backlash.value())
    }

    /// Writes the stop command and waits for nothing.
    pub async fn send_stop(&mut self) -> Result<()> {
        let sent = self.axis.send_stop().await;
        self.noted(sent)
    }

    /// Stops, waits until it is at rest, and returns where. It can move again afterwards.
    pub async fn stop(&mut self) -> Result<T> {
        self.come_to_rest().await.map(|sight| T::new(sight.load))
    }

    async fn come_to_rest(&mut self) -> Result<Sight> {
        self.send_stop().await?;
        let mut sight = self.look().await?;
        let speed = T::per_second(self.settings.speed);
        let braking = Seconds(self.acceleration().map_or(0.0, |rate| speed / rate)).duration();
        let deadline = Instant::now() + Duration::from_secs(10) + 2 * braking + self.rest_time();
        let mut stillness = Stillness::new(sight.drive, self.noise());
        let mut told = Instant::now();
        while stillness.after(&sight).is_none_or(|still| still < self.rest_time()) {
            if sight.status.at > deadline {
                let why = "is still moving after it was told to stop. Switch it off now";
                return Err(self.error(ErrorKind::Alarm, why));
            }
            // Some controllers miss a command that comes hard on the heels of another.
            if told.elapsed() > Duration::from_millis(250) + self.rest_time() + braking {
                self.send_stop().await?;
                told = Instant::now();
            }
            sleep(self.drive.poll / 2).await;
            sight = self.look().await?;
        }
        self.rest_at(&sight);
        Ok(sight)
    }

    /// Reads the position, and fails the first time that it is not to be believed.
    async fn look(&mut self) -> Result<Sight> {
        let status = self.axis.status().await;
        let status = self.noted(status)?;
        let drive = self.settings.position_at(status.position);
        if status.in_doubt && self.trust != Trust::Doubted {
            self.doubt();
            let why =
                "has lost its position: its controller restarted, or has no reference. Home it";
            return Err(self.error(ErrorKind::PositionLost, why));
        }
        if let Some(course @ [_, bound]) = self.course {
            // A servo overshoots a little, and a rotator coasts and sways.
            let leeway = if !self.drive.is_paced { 3.0 } else { f64::from(status.moving) };
            if !is_within(drive, course, 2.0 * self.tolerance() + leeway) {
                return Err(self.astray(drive, bound, status.moving));
            }
            let [low, high] = ordered(course);
            self.course = Some([drive.max(low).min(high), bound]);
        }
        Ok(Sight { drive, load: self.play.follow(drive), status })
    }

    fn astray(&mut self, drive: f64, bound: f64, moving: bool) -> Error {
        let expected = if self.underway { "on its way to" } else { "at" };
        let advice = if self.drive.is_paced {
            "Its controller restarted, or something else is moving it. Check the cable's slack, and home it"
        } else {
            "It may be taking the other way round. Check the cable's slack, and that `offset` keeps the controller's angles at or above zero"
        };
        self.doubt();
        let why = format!(
            "reads {:.3}, but should be {expected} {:.3}. {advice}",
            T::new(drive),
            T::new(bound)
        );
        self.error(if moving { ErrorKind::Alarm } else { ErrorKind::PositionLost }, why)
    }

    fn vouch_for(&mut self, sight: &Sight) -> T {
        self.trust = Trust::Trusted;
        self.play = Play::unknown(self.settings.backlash.value());
        self.rest_at(sight);
        T::new(self.play.follow(sight.drive))
    }

    fn rest_at(&mut self, sight: &Sight) {
        self.underway = false;
        self.reached = None;
        self.course = (self.trust != Trust::Doubted).then_some([sight.drive; 2]);
    }

    fn doubt(&mut self) {
        self.trust = Trust::Doubted;
        self.course = None;
    }

    fn withdraw_trust(&mut self) {
        if self.trust == Trust::Trusted {
            self.trust = Trust::Unchecked;
        }
    }

    /// After an alarm, only a sensor that needs no homing still knows where the load is.
    fn alarmed(&mut self) {
        self.withdraw_trust();
        self.course = None;
        if self.drive.is_paced {
            self.doubt();
        }
    }

    /// Draws the lesson from a driver's error, and names the stage in it.
    fn noted<R>(&mut self, result: Result<R>) -> Result<R> {
        result.map_err(|error| {
            match error.kind() {
                ErrorKind::PositionLost => self.doubt(),
                ErrorKind::Alarm => self.alarmed(),
                _ => {}
            }
            Error::new(error.kind(), format!("the {}: {error}", self.name))
        })
    }

    async fn stopping_on_error<R>(&mut self, result: Result<R>) -> Result<R> {
        if result.is_err()
            && let Err(error) = self.send_stop().await
        {
            tracing::debug!("no stop could be sent: {error}");
        }
        result
    }

    fn error(&self, kind: ErrorKind, what: impl Display) -> Error {
        Error::new(kind, format!("the {} {what}", self.name))
    }

    fn step(&self) -> f64 {
        self.drive.step.0 / self.settings.scale
    }

    fn tolerance(&self) -> f64 {
        self.settings.tolerance.value().max(self.step())
    }

    fn acceleration(&self) -> Option<f64> {
        self.drive.acceleration.map(|rate| rate / self.settings.scale)
    }

    fn motion_time(&self, distance: f64, speed: T::Speed) -> Duration {
        let (distance, speed) = (distance.abs(), T::per_second(self.actual_speed(speed)));
        Seconds(match self.acceleration() {
            Some(rate) if distance < speed * speed / rate => 2.0 * (distance / rate).sqrt(),
            Some(rate) => distance / speed + speed / rate,
            None => distance / speed,
        })
        .duration()
    }

    /// With no word from the controller, rest shows only as a position that stays the same.
    fn rest_time(&self) -> Duration {
        let two_steps = 2.0 * self.step() / T::per_second(self.settings.speed);
        Seconds(if self.drive.is_paced { 0.0 } else { two_steps.max(0.5) }).duration()
    }

    /// A change of position too small to be taken for motion.
    fn noise(&self) -> f64 {
        T::per_second(self.settings.speed) * self.rest_time().as_secs_f64() / 20.0
    }
}

fn fix<T: Travel>(sight: &Sight) -> Fix<T> {
    Fix { position: T::new(sight.load), at: sight.status.at }
}
