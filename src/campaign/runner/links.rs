//! Bringing the rig up, and leaving it safe.

use std::collections::BTreeMap;

use quietzone_drivers::ErrorKind;

use super::bench::Bench;
use crate::campaign::error::Error;
use crate::campaign::journal::Severity;
use crate::campaign::notice::Notice;
use crate::campaign::reuse;
use crate::campaign::rig::Rig;
use crate::campaign::trouble::{Blame, Step, Trouble};
use crate::config::Role;
use crate::pattern::SAME_FREQUENCY;
use crate::report::Instrument;

/// Which instruments this execution has in hand.
#[derive(Default)]
pub struct Links {
    /// Those that are connected and set up.
    ready: Vec<Role>,
    /// By role: the record's latest account. Its identity is that of the first.
    recorded: BTreeMap<String, Instrument>,
    /// An instrument that is not ours, and must be left alone.
    stranger: Option<Role>,
    analyzer_taken_over: bool,
    /// What the axes have warned of. Each reconnection would say it again.
    warned: Vec<String>,
}

impl Links {
    pub fn new(recorded: Vec<Instrument>) -> Self {
        Self {
            recorded: recorded.into_iter().map(|it| (it.role.clone(), it)).collect(),
            ..Self::default()
        }
    }

    pub fn is_ready(&self, role: Role) -> bool {
        self.ready.contains(&role)
    }

    /// Connects and sets up whatever is not ready. Nothing moves.
    pub async fn bring_up(&mut self, bench: &mut Bench<'_>) -> Step {
        let mut answered = Vec::new();
        // A device may have power only while it is mounted.
        let device = Some(bench.rig.radio.source()).filter(|&it| it == Role::Device);
        for role in bench.config.rig.roles().into_iter().chain(device) {
            if !self.is_ready(role) {
                bench.say(format!("Connecting to the {role}"));
                answered.push((role, self.connect(bench, role).await?));
            }
        }
        for (role, mut instrument) in answered {
            if role == Role::Analyzer {
                self.set_up_analyzer(bench, &mut instrument).await?;
            } else if !role.is_axis() {
                let frequency = bench.config.measurement.frequencies[0];
                instrument.settings = bench.rig.radio.configure_source(role, frequency).await?;
            }
            let state = Ok(instrument.identity.clone());
            bench.journal.publish(Notice::Health { role: role.key(), state });
            self.record(bench, role, instrument).await?;
            self.ready.push(role);
        }
        for warning in self.new_warnings(bench) {
            bench.journal.note(Severity::Warning, warning).await?;
        }
        bench.recount();
        Ok(())
    }

    fn new_warnings(&mut self, bench: &mut Bench<'_>) -> Vec<String> {
        let mut warnings = bench.rig.axes.take_warnings();
        warnings.retain(|warning| !self.warned.contains(warning));
        self.warned.extend(warnings.iter().cloned());
        warnings
    }

    async fn set_up_analyzer(
        &mut self,
        bench: &mut Bench<'_>,
        instrument: &mut Instrument,
    ) -> Step {
        let (Bench { rig: Rig { radio, .. }, journal, config, .. }, role) = (bench, Role::Analyzer);
        match &journal.state.analyzer_settings {
            Some(_) if self.analyzer_taken_over => {}
            // What a killed process left must not pass for the user's choice.
            Some(saved) => radio.receiver.restore(saved).await.of(role)?,
            None => {
                let saved = radio.receiver.save().await.of(role)?;
                journal.save(|state| state.analyzer_settings = Some(saved)).await?;
            }
        }
        self.analyzer_taken_over = true;
        let setup = radio.configure(&config.measurement.spectrum.frequencies).await?;
        instrument.settings = setup.settings;
        let offset = reuse::same_level_offset(&journal.state, instrument)?;
        let calibration = reuse::same_calibration(&journal.state, instrument)?;
        journal
            .save(|state| (state.level_offset, state.calibration) = (offset, calibration))
            .await?;
        for warning in radio.warnings.iter().filter(|_| !self.recorded.contains_key(role.key())) {
            journal.caution(warning.clone()).await?;
        }
        if journal.tally.total(|_| true) == 0 {
            return Ok(journal
                .write(move |record| record.set_frequencies(&setup.frequencies))
                .await?);
        }
        let stored = journal.with(|record| record.frequencies()).await?;
        match stored
            .iter()
            .zip(&setup.frequencies)
            .find(|(a, b)| (a.0 - b.0).abs() > SAME_FREQUENCY.0)
        {
            Some((then, now)) => Err(Trouble::Mismatch(format!(
                "the analyzer now measures at {now}, where the readings so far are at {then}. Use the same sweep as for those, or measure afresh"
            ))),
            None => Ok(()),
        }
    }

    /// Keeps an instrument's settings whenever they are not those that the record has.
    async fn record(&mut self, bench: &mut Bench<'_>, role: Role, now: Instrument) -> Step {
        if let Some(before) = self.recorded.insert(now.role.clone(), now.clone()) {
            // An analyzer is set up at whichever frequency comes first.
            let changes = now.settings.iter().filter(|(name, _)| *name != "frequency").filter_map(
                |(name, value)| {
                    let then = before.settings.get(name).filter(|then| *then != value)?;
                    Some(format!("{name} is {value} and was {then}"))
                },
            );
            let changes = changes.collect::<Vec<_>>().join(", ");
            if changes.is_empty() {
                return Ok(());
            }
            let message = format!("From here on, the {role}'s {changes}");
            // An axis's settings move no level, and the geometry is checked by itself.
            match role.is_axis() || bench.journal.tally.total(|_| true) == 0 {
                true => bench.journal.note(Severity::Warning, message).await?,
                false => bench.journal.caution(message).await?,
            }
        }
        Ok(bench.journal.write(move |record| record.add_instrument(&now)).await?)
    }

    /// Connects, and refuses any instrument but the one that the data came from.
    pub async fn connect(&mut self, bench: &mut Bench<'_>, role: Role) -> Step<Instrument> {
        let instrument = bench.rig.connect(role).await?;
        let (identity, first) = (&instrument.identity, self.recorded.get(role.key()));
        let same = match first.map(|first| &first.identity).filter(|&first| first != identity) {
            Some(first) => Err(Trouble::Mismatch(format!(
                "the {role} is now {identity}, but the run began with {first}. Connect that one again"
            ))),
            None => reuse::require_same_instrument(&bench.journal.state, &instrument),
        };
        same.inspect_err(|_| self.stranger = Some(role)).map(|()| instrument)
    }

    /// Has the analyzer and the sources set up afresh.
    pub fn distrust_radio(&mut self) {
        self.ready.retain(|role| role.is_axis());
    }

    /// Closes the link to `role`, and so to every axis of the same controller.
    pub async fn drop_link(&mut self, bench: &mut Bench<'_>, role: Role) {
        for role in bench.config.rig.sharing_a_port(role) {
            self.ready.retain(|&other| other != role);
            bench.rig.disconnect(role).await;
        }
    }

    /// Stops the axes, turns RF off and restores the analyzer, whatever has gone wrong.
    pub async fn wind_down(
        mut self,
        bench: &mut Bench<'_>,
        outcome: Result<(), Error>,
    ) -> Result<(), Error> {
        let Rig { axes, radio, .. } = &mut bench.rig;
        let halting = async { if outcome.is_ok() { Vec::new() } else { axes.halt().await } };
        let silencing = async {
            if !self.recorded.contains_key(radio.source().key()) {
                Ok(())
            } else if self.stranger != Some(radio.source()) {
                radio.silence().await
            } else if radio.is_switched() {
                // Another instrument is left alone.
                let source = radio.source();
                Err(Trouble::Mismatch(format!(
                    "the {source} that the run began with cannot be reached"
                )))
            } else {
                Ok(())
            }
        };
        let (moving, rf) = tokio::join!(halting, silencing);
        bench.say("Restoring the analyzer's settings");
        let restored = self.restore_analyzer(bench).await;

        let mut warnings = Vec::new();
        for (role, trouble) in moving {
            warnings.push(match trouble {
                Trouble::Instrument(_, error) if error.kind() == ErrorKind::Runaway => {
                    format!(
                        "The {role} is still moving after it was told to stop. Switch it off now"
                    )
                }
                _ => format!("The {role} did not confirm that it has stopped. Look at it"),
            });
        }
        if let Err(trouble) = rf {
            warnings
                .push(format!("RF may still be on. Switch it off by hand ({})", trouble.message()));
        }
        // An axis that came to rest only by force must not pass for one that obeyed.
        warnings.extend(bench.rig.axes.0.iter_mut().filter_map(|it| it.stage.take_disobedience()));
        let others = self.new_warnings(bench);
        let journal = &mut bench.journal;
        warnings.iter().for_each(|warning| journal.publish(Notice::Unconfirmed(warning.clone())));
        if let Err(trouble) = restored {
            warnings
                .push(format!("The analyzer's settings were not restored ({})", trouble.message()));
        }
        // On a full disk these fail too, and the operator must still hear every one.
        let mut kept = bench.rig.axes.remember(journal).await;
        for warning in warnings.into_iter().chain(others) {
            kept = kept.and(journal.note(Severity::Warning, warning).await);
        }
        kept = kept.and(match &outcome {
            Ok(()) => journal.note(Severity::Info, "The rig is parked").await,
            Err(Error::Stopped) => {
                journal.note_quietly(Severity::Warning, "The run is paused on request".into()).await
            }
            Err(error) => {
                journal.note_quietly(Severity::Fault, format!("The run is paused: {error}")).await
            }
        });
        outcome.and(kept).and(journal.flush().await)
    }

    async fn restore_analyzer(&mut self, bench: &mut Bench<'_>) -> Step {
        let role = Role::Analyzer;
        let saved = bench.journal.state.analyzer_settings.clone();
        let Some(saved) = saved.filter(|_| self.stranger != Some(role)) else { return Ok(()) };
        if !self.is_ready(role) || bench.rig.radio.receiver.restore(&saved).await.is_err() {
            self.connect(bench, role).await?;
            bench.rig.radio.receiver.restore(&saved).await.of(role)?;
        }
        // If this is not kept, the next process merely restores the same settings again.
        let _ = bench.journal.save(|state| state.analyzer_settings = None).await;
        Ok(())
    }
}
