//! Taking the reference campaign from an earlier run.

use std::collections::BTreeMap;

use jiff::Timestamp;
use quietzone_drivers::motion::Travel;

use super::record::{self, Check, Cut, Moment, Record, Reused, State, Stored};
use super::trouble::Trouble;
use super::{Error, results, run};
use crate::config::{Analyzer, AxisConfig, Config, Positions};
use crate::formats::listed;
use crate::pattern::Antenna;
use crate::report::Instrument;

/// Past this age, a reused reference earns a warning.
pub const FRESH_DAYS: f64 = 7.0;

/// The settings on which the meaning of a sample depends, by their keys.
pub fn geometry(config: &Config) -> BTreeMap<String, String> {
    fn axis<T: Travel>(name: &str, config: &AxisConfig<T>) -> [(String, String); 3] {
        let stage = &config.stage;
        [
            ("scale", stage.scale.to_string()),
            ("offset", stage.offset.to_string()),
            ("reversed", stage.reversed.to_string()),
        ]
        .map(|(key, value)| (format!("[{name}] {key}"), value))
    }
    let (rig, turn) = (&config.rig, config.measurement.turn);
    let sensor = match &rig.analyzer {
        Analyzer::Simulated { .. } => "sim",
        Analyzer::Scpi { .. } => "scpi",
        Analyzer::Command { .. } => "command",
    };
    let level =
        rig.generator.as_ref().map_or("none".to_owned(), |it| it.settings.level.to_string());
    let others = [
        ("[scan] angle_step", turn.step().to_string()),
        ("the first angle that [turntable] limits allow", turn.start.to_string()),
        ("[analyzer] driver", sensor.to_owned()),
        ("[generator] level", level),
    ];
    let axes = axis("turntable", &rig.turntable).into_iter().chain(axis("slider", &rig.slider));
    axes.chain(others.map(|(key, value)| (key.to_owned(), value))).collect()
}

/// Refuses a config under which the samples of `state` would mean something else.
pub fn require_same_geometry(state: &State, config: &Config, earlier: &str) -> Result<(), Error> {
    for (key, now) in geometry(config) {
        if let Some(then) = state.geometry.get(&key).filter(|&then| *then != now) {
            return Err(Error::Refused(format!(
                "{key} is {now}, but {earlier} {then}. Set it back, or measure afresh"
            )));
        }
    }
    let [low, high] = config.rig.slider.stage.reach();
    match state.positions(Antenna::Reference).into_iter().find(|it| !(low..=high).contains(it)) {
        Some(position) => Err(Error::Refused(format!(
            "the slider's limits are {low} to {high}, but {earlier} a position at {position}. Set them back, or measure afresh"
        ))),
        None => Ok(()),
    }
}

/// Refuses an instrument other than the one that measured a reused reference. Its firmware may
/// have been updated since.
pub fn require_same_instrument(state: &State, instrument: &Instrument) -> Result<(), Trouble> {
    let Instrument { role, identity, .. } = instrument;
    let then = state.reused.as_ref().and_then(|reused| reused.identities.get(role));
    match then.filter(|then| (&then.model, &then.serial) != (&identity.model, &identity.serial)) {
        Some(then) => Err(Trouble::Mismatch(format!(
            "the {role} is {identity}, but the reference was measured with {then}. Use that one, or measure the reference again"
        ))),
        None => Ok(()),
    }
}

/// The analyzer's level offset, which is the user's to set, unless it has changed since the
/// first sample. A change would go straight into the gain.
pub fn same_level_offset(state: &State, analyzer: &Instrument) -> Result<Option<String>, Trouble> {
    match (&state.level_offset, analyzer.settings.get("level_offset")) {
        (Some(then), Some(now)) if then != now => Err(Trouble::Mismatch(format!(
            "the analyzer's reference level offset is {now}, but was {then} for the samples so far. Set it back on the instrument"
        ))),
        (then, now) => Ok(then.as_ref().or(now).cloned()),
    }
}

/// A run whose reference suits a config.
pub struct Source {
    record: Record,
    state: State,
    reused: Reused,
    checks: Vec<Check>,
}

impl Source {
    pub fn open(config: &Config) -> Result<Self, Error> {
        let at_key = |error: Error| {
            Error::Refused(config.documents[0].error("reference.run", error).to_string())
        };
        Self::suiting(config).map_err(at_key)
    }

    fn suiting(config: &Config) -> Result<Self, Error> {
        let measurement = &config.measurement;
        let refuse = |why: String| Err(Error::Refused(why));
        let Some(folder) = &measurement.reference.run_folder else {
            return refuse("there is no such run here. Name a finished one".to_owned());
        };
        let (record, earlier) = results::open(folder)?;
        let read = || Ok((record.state()?, record.checks()?, record.instruments()?));
        let (state, mut checks, instruments) =
            read().map_err(|why| run::unreadable(folder, &why))?;
        if !state.finished.contains(&Antenna::Reference) {
            return refuse(
                "that run has not finished measuring its reference. Resume it first".to_owned(),
            );
        }
        let measured = &earlier.measurement.frequencies;
        if let Some(frequency) = measurement.frequencies.iter().find(|it| !measured.contains(it)) {
            return refuse(format!(
                "that reference was measured at the frequency {}, not at {frequency}. Measure a new one",
                listed(measured)
            ));
        }
        let positions = state.positions(Antenna::Reference);
        if let Some(Positions::Fixed(asked)) = &measurement.positions
            && (asked.len() != positions.len() || asked.iter().any(|it| !positions.contains(it)))
        {
            return refuse(format!(
                "that reference was measured at other positions: {}. Leave out `positions` to take those",
                listed(&positions)
            ));
        }
        require_same_geometry(&state, config, "the reference was measured with")?;

        checks.retain(|it| {
            it.point.cut.antenna == Antenna::Reference
                && measurement.frequencies.contains(&it.point.cut.frequency)
        });
        let now = Timestamp::now();
        let age = checks.last().map_or(0.0, |last| now.duration_since(last.at.time).as_secs_f64());
        let identities = instruments.into_iter().map(|it| (it.role, it.identity)).collect();
        let reused =
            Reused { name: earlier.measurement.name, age_days: age.max(0.0) / 86400.0, identities };
        Ok(Self { record, state, reused, checks })
    }

    /// Gives a new run what it takes over.
    pub fn hand_down(&self, state: &mut State) {
        state.reference_positions_mm.clone_from(&self.state.reference_positions_mm);
        state.aut_positions_mm.clone_from(&self.state.aut_positions_mm);
        state.expected_error_db = self.state.expected_error_db;
        state.finished = vec![Antenna::Reference];
        state.reused = Some(self.reused.clone());
        state.level_offset.clone_from(&self.state.level_offset);
        state.flags = self.state.flags.clone();
        // The earlier run's own antenna under test is nothing to this one.
        state.flags.remove(&super::suspicion::moved_code(Antenna::Aut));
    }

    /// Copies the reference's data, so that the new folder stands alone.
    pub fn copy_into(&self, record: &Record, config: &Config) -> record::Result<()> {
        // They come before the start of the new run's clock.
        let end = self.checks.last().map_or(0.0, |check| check.at.elapsed_s);
        let earlier = |at: Moment| Moment { elapsed_s: at.elapsed_s - end, ..at };
        for (index, &frequency) in config.measurement.frequencies.iter().enumerate() {
            match config.measurement.reference.known.get(index) {
                Some(known) => record.add_known(frequency, known)?,
                None => record.add_known(frequency, &self.record.known(frequency)?)?,
            }
            for position in self.state.positions(Antenna::Reference) {
                for sample in
                    self.record.samples(Cut { antenna: Antenna::Reference, frequency, position })?
                {
                    record.add_sample(&Stored { at: earlier(sample.at), ..sample })?;
                }
            }
        }
        self.checks
            .iter()
            .try_for_each(|&check| record.add_check(&Check { at: earlier(check.at), ..check }))
    }
}

/// A warning, if the reused reference is old.
pub fn staleness(state: &State) -> Option<String> {
    let days = state.reused.as_ref()?.age_days;
    (days > FRESH_DAYS).then(|| {
        format!("the reused reference is {days:.0} days old. The gain is right only if the transmitter, the cables and the room are as they were then")
    })
}
