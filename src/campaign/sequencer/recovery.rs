//! Waiting out faults.

use std::time::Duration;

use quietzone_drivers::ErrorKind;
use tokio::time::{Instant, sleep};

use super::Sequencer;
use crate::campaign::journal::Severity;
use crate::campaign::rig::{Rig, Role};
use crate::campaign::trouble::Trouble;
use crate::campaign::{Error, Notice, reuse};

const FIRST_WAIT: Duration = Duration::from_secs(1);
const LONGEST_WAIT: Duration = Duration::from_secs(30);
/// The most that one attempt counts against the patience. A longer one was measuring.
const LONGEST_ATTEMPT: Duration = Duration::from_secs(60);
/// An overload that outlasts these retries is a setting to change.
const OVERLOAD_RETRIES: u32 = 4;

/// The faults since the run last gained ground.
#[derive(Default)]
struct Streak {
    attempts: u32,
    overloads: u32,
    spent: Duration,
    /// The most points that the record has had.
    best: usize,
}

impl Sequencer<'_> {
    /// Advances until the run is complete, or a fault lasts.
    pub(super) async fn persevere(&mut self) -> Result<(), Error> {
        let load = self
            .journal
            .with(|record| Ok((record.cuts()?, record.checks()?, record.instruments()?)));
        let instruments;
        (self.cuts, self.checks, instruments) = load.await?;
        self.identities = instruments.into_iter().map(|it| (it.role, it.identity)).collect();
        if !self.options.wait_for_rig {
            self.bring_up().await.map_err(|trouble| self.end(trouble))?;
        }
        let verb = if self.journal.state.moved { "resumed" } else { "started" };
        self.journal.note(Severity::Info, format!("The run is {verb}")).await?;
        if let Some(warning) = reuse::staleness(&self.journal.state) {
            self.journal.note(Severity::Warning, warning).await?;
        }
        let mut streak = Streak::default();
        loop {
            let began = Instant::now();
            let Err(trouble) = self.advance().await else { return Ok(()) };
            if self.points_done() > streak.best {
                streak = Streak { best: self.points_done(), ..Streak::default() };
            } else {
                streak.spent += began.elapsed().min(LONGEST_ATTEMPT);
            }
            self.recover(trouble, &mut streak).await?;
        }
    }

    fn report_health(&self, trouble: &Trouble) {
        if let Trouble::Instrument(role, error) = trouble {
            self.journal
                .publish(Notice::Health { role: role.name(), state: Err(error.to_string()) });
        }
    }

    fn end(&self, trouble: Trouble) -> Error {
        self.report_health(&trouble);
        trouble.into_error(self.journal.state.moved)
    }

    async fn recover(&mut self, trouble: Trouble, streak: &mut Streak) -> Result<(), Error> {
        let may_pass = match &trouble {
            Trouble::Instrument(_, error) if error.kind() == ErrorKind::Overload => {
                streak.overloads += 1;
                streak.overloads <= OVERLOAD_RETRIES
            }
            Trouble::Instrument(_, error) => error.kind().may_pass(),
            Trouble::Signal(..) => true,
            Trouble::Mismatch(_) | Trouble::Lasting(_) => false,
        };
        if matches!(trouble, Trouble::Instrument(Role::Generator, _))
            && !self.generator_was_steady().await
        {
            self.discard_unconfirmed().await.map_err(|trouble| self.end(trouble))?;
        }
        if !may_pass {
            return Err(self.end(trouble));
        }
        self.report_health(&trouble);
        self.stop_turning().await?;
        let wait = (FIRST_WAIT * 2u32.pow(streak.attempts.min(16))).min(LONGEST_WAIT);
        (streak.attempts, streak.spent) = (streak.attempts + 1, streak.spent + wait);
        let (message, mut doubt) = (trouble.message(), None);
        match trouble {
            Trouble::Instrument(role, _) => self.drop_link(role).await,
            Trouble::Signal(_, about) => {
                (self.check_due, self.carrier_in_doubt, doubt) = (true, true, about)
            }
            Trouble::Mismatch(_) | Trouble::Lasting(_) => {}
        }
        // A restarted generator looks like a lost signal until it is asked.
        if self.ready.contains(&Role::Generator)
            && self.carrier_in_doubt
            && self.verify_generator().await.is_err()
        {
            self.discard_unconfirmed().await.map_err(|trouble| self.end(trouble))?;
            self.drop_link(Role::Generator).await;
        }
        if streak.spent > self.config.rig.patience {
            let message =
                format!("{message}. The fault has outlasted the `patience` under [recovery]");
            return Err(Error::Paused { message, doubt });
        }
        let seconds = wait.as_secs();
        self.journal
            .note(Severity::Fault, format!("{message}. Trying again in {seconds} s"))
            .await?;
        self.remember_axes().await?;
        self.say("Waiting out a fault");
        self.progress.interrupt();
        sleep(wait).await;
        Ok(())
    }

    /// Whether no sample is in doubt after the generator's fault. It may only have dropped an
    /// idle connection.
    async fn generator_was_steady(&mut self) -> bool {
        !self.transmitting
            || !self.ready.contains(&Role::Generator)
            || (self.connect(Role::Generator).await.is_ok()
                && self.verify_generator().await.is_ok())
    }

    /// Stops an axis whose move was cut short. One that cannot be reached is opened afresh.
    async fn stop_turning(&mut self) -> Result<(), Error> {
        let Rig { turntable, slider, .. } = &mut self.rig;
        let halts = [
            if turntable.may_be_moving() { turntable.halt().await } else { Ok(()) },
            if slider.may_be_moving() { slider.halt().await } else { Ok(()) },
        ];
        for trouble in halts.into_iter().filter_map(Result::err) {
            match trouble {
                Trouble::Instrument(role, error) if error.kind().may_pass() => {
                    self.drop_link(role).await
                }
                lasting => return Err(self.end(lasting)),
            }
        }
        Ok(())
    }

    async fn drop_link(&mut self, role: Role) {
        let axes = [Role::Turntable, Role::Slider];
        let shared = axes.contains(&role) && self.config.rig.axes_share_a_port();
        for &role in if shared { &axes[..] } else { std::slice::from_ref(&role) } {
            self.ready.retain(|&other| other != role);
            self.rig.disconnect(role).await;
        }
    }
}
