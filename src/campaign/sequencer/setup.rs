//! Bringing the rig up, and leaving it safe.

use super::{Sequencer, Step};
use crate::campaign::journal::Severity;
use crate::campaign::rig::{Rig, Role};
use crate::campaign::trouble::{Blame, Trouble};
use crate::campaign::{Doubt, Error, Notice, PAUSED, reuse};
use crate::report::Instrument;

impl Sequencer<'_> {
    /// Connects and sets up whatever is not ready. Nothing moves.
    pub(super) async fn bring_up(&mut self) -> Step {
        let mut answered = Vec::new();
        for &role in self.rig.roles() {
            if !self.ready.contains(&role) {
                self.say(format!("Connecting to the {}", role.name()));
                answered.push((role, self.connect(role).await?));
            }
        }
        let frequency = self.config.measurement.frequencies[0];
        for (role, mut instrument) in answered {
            match (role, &mut self.rig.source) {
                (Role::Analyzer, _) => {
                    self.tuned = None;
                    if let Some(saved) = &self.journal.state.analyzer_settings {
                        // What a killed process left must not pass for the user's choice.
                        if !self.analyzer_taken_over {
                            self.rig.sensor.restore(saved).await.of(role)?;
                        }
                    } else {
                        let saved = self.rig.sensor.save().await.of(role)?;
                        self.journal.save(|state| state.analyzer_settings = Some(saved)).await?;
                    }
                    self.analyzer_taken_over = true;
                    instrument.settings = self.rig.sensor.configure(frequency).await.of(role)?;
                    let offset = reuse::same_level_offset(&self.journal.state, &instrument)?;
                    self.journal.save(|state| state.level_offset = offset).await?;
                }
                (Role::Generator, Some(source)) => {
                    (self.tuned, self.transmitting) = (None, false);
                    instrument.settings = source.configure(frequency).await.of(role)?;
                }
                _ => {}
            }
            self.identities.insert(instrument.role.clone(), instrument.identity.clone());
            self.journal.publish(Notice::Health {
                role: role.name(),
                state: Ok(instrument.identity.clone()),
            });
            self.journal.write(move |record| record.add_instrument(&instrument)).await?;
            self.ready.push(role);
        }
        self.recount();
        Ok(())
    }

    /// Connects, and refuses any instrument but the one that the data came from.
    pub(super) async fn connect(&mut self, role: Role) -> Step<Instrument> {
        let instrument = self.rig.connect(role).await?;
        let (name, identity) = (role.name(), &instrument.identity);
        let same = match self.identities.get(name).filter(|&first| first != identity) {
            Some(first) => Err(Trouble::Mismatch(format!(
                "the {name} is now {identity}, but the run began with {first}. Connect that one again"
            ))),
            None => reuse::require_same_instrument(&self.journal.state, &instrument),
        };
        same.inspect_err(|_| self.stranger = Some(role)).map(|()| instrument)
    }

    /// Homes or trusts each axis that has been connected afresh.
    pub(super) async fn place(&mut self) -> Step {
        let vouched = self.options.settled.contains(&Doubt::Position);
        if !self.rig.turntable.is_placed() {
            self.say("Finding the turntable's position");
            self.check_due = true;
            self.rig.turntable.place(&mut self.journal, vouched).await?;
        }
        if !self.rig.slider.is_placed() {
            self.say("Finding the slider's position");
            self.check_due = true;
            self.rig.slider.place(&mut self.journal, vouched).await?;
        }
        self.options.settled.retain(|&doubt| doubt != Doubt::Position);
        Ok(())
    }

    pub(super) async fn remember_axes(&mut self) -> Result<(), Error> {
        self.rig.turntable.remember(&mut self.journal).await?;
        self.rig.slider.remember(&mut self.journal).await
    }

    /// Stops the axes, turns RF off and restores the analyzer, whatever has gone wrong.
    pub(super) async fn wind_down(mut self, outcome: Result<(), Error>) -> Result<(), Error> {
        let known = self.identities.contains_key(Role::Generator.name());
        // Another generator is left alone.
        let stranded = known && self.stranger == Some(Role::Generator);
        let ours = known && !stranded;
        let Rig { turntable, slider, source, .. } = &mut self.rig;
        let axes = async {
            if outcome.is_ok() {
                return [Ok(()), Ok(())];
            }
            tokio::join!(turntable.send_stop(), slider.send_stop());
            [turntable.halt().await, slider.halt().await]
        };
        let rf = async {
            match source.as_mut().filter(|_| ours) {
                Some(source) => source.set_output(false).await.of(Role::Generator),
                None if stranded => Err(Trouble::Mismatch(
                    "the generator that the run began with cannot be reached".to_owned(),
                )),
                None => Ok(()),
            }
        };
        let (halts, rf) = tokio::join!(axes, rf);
        self.say("Restoring the analyzer's settings");
        let restored = self.restore_analyzer().await;

        let mut warnings = Vec::new();
        let moving = [self.rig.turntable.may_be_moving(), self.rig.slider.may_be_moving()];
        for (halt, moving) in halts.into_iter().zip(moving) {
            // An alarm is the controller's own stop.
            if let Err(Trouble::Instrument(role, error)) = halt
                && moving
                && error.kind().may_pass()
            {
                warnings.push(format!(
                    "The {} did not confirm that it has stopped. Look at it",
                    role.name()
                ));
            }
        }
        if let Err(trouble) = rf {
            warnings
                .push(format!("RF may still be on. Switch it off by hand ({})", trouble.message()));
        }
        if let Err(trouble) = restored {
            warnings
                .push(format!("The analyzer's settings were not restored ({})", trouble.message()));
        }
        let last = match &outcome {
            Ok(()) => (Severity::Info, "The rig is parked".to_owned()),
            Err(Error::Stopped) => (Severity::Warning, format!("{PAUSED} on request")),
            Err(error) => (Severity::Fault, format!("{PAUSED}: {error}")),
        };
        // On a full disk these fail too, and the operator must still hear every one.
        let mut kept = self.remember_axes().await;
        for (severity, message) in
            warnings.into_iter().map(|it| (Severity::Warning, it)).chain([last])
        {
            kept = kept.and(self.journal.note(severity, message).await);
        }
        outcome.and(kept).and(self.journal.flush().await)
    }

    async fn restore_analyzer(&mut self) -> Step {
        let role = Role::Analyzer;
        let saved = self.journal.state.analyzer_settings.clone();
        let Some(saved) = saved.filter(|_| self.stranger != Some(role)) else { return Ok(()) };
        if !self.ready.contains(&role) || self.rig.sensor.restore(&saved).await.is_err() {
            self.connect(role).await?;
            self.rig.sensor.restore(&saved).await.of(role)?;
        }
        // If this is not kept, the next process merely restores the same settings again.
        let _ = self.journal.save(|state| state.analyzer_settings = None).await;
        Ok(())
    }
}
