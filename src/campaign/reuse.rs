//! Taking the reference campaign from an earlier run.

use std::collections::BTreeMap;

use jiff::Timestamp;

use quietzone_drivers::swept::CALIBRATION;

use super::course::poses;
use super::error::Error;
use super::record::{self, Check, CheckPoint, LineKey, Moment, Record, Reused, State, Stored};
use super::reflections::Inheritance;
use super::stored::{self, unreadable};
use super::suspicion::moved_code;
use super::trouble::Trouble;
use crate::config::{Config, Measurement, Positions, Role};
use crate::formats::listed;
use crate::pattern::{Antenna, Distance, Pose, Range, SAME_FREQUENCY};
use crate::plan::Turn;
use crate::reconstruct::Verdict;
use crate::report::Instrument;
use crate::units::{Degrees, Hertz};

/// Past this age, a reused reference earns a warning.
pub const FRESH_DAYS: f64 = 7.0;
/// Two readings of a tape measure differ by this share. It moves the gain by 0.04 dB.
const SAME_DISTANCE: f64 = 0.005;
const FIRST_ANGLE: &str = "the first angle that [turntable] limits allow";
const LAST_ANGLE: &str = "the last angle of a cut";

const DEVICE: &str = "[device]";

/// The settings on which the meaning of a sample depends, by their keys.
pub fn geometry(config: &Config) -> BTreeMap<String, String> {
    let (rig, turn) = (&config.rig, config.measurement.turn);
    let axes = rig.axes.iter().flat_map(|axis| {
        [
            ("scale", axis.scale.to_string()),
            ("offset", axis.role.shown(axis.offset).to_string()),
            ("reversed", axis.reversed.to_string()),
        ]
        .map(|(key, value)| (format!("[{}] {key}", axis.role.key()), value))
    });
    let level = rig
        .generator
        .as_ref()
        .and_then(|it| it.level)
        .map_or("none".to_owned(), |it| it.to_string());
    let device = match (&rig.device, rig.states()) {
        (None, _) => "left out".to_owned(),
        (_, []) => "given".to_owned(),
        (_, states) => format!("given with the states {}", states.join(", ")),
    };
    let others = [
        ("[scan] angle_step", turn.step().to_string()),
        (FIRST_ANGLE, turn.start.to_string()),
        (LAST_ANGLE, turn.end().to_string()),
        ("[analyzer] driver", rig.analyzer.kind().to_owned()),
        ("[generator] level", level),
        (DEVICE, device),
    ];
    axes.chain(others.map(|(key, value)| (key.to_owned(), value))).collect()
}

/// Refuses a `config` under which the samples of the run of `before` and `state` would mean
/// something else.
pub fn require_same_geometry(before: &Config, state: &State, config: &Config) -> Result<(), Error> {
    require_geometry(geometry_of(before, state), state, config, "this run began with")
}

fn geometry_of(config: &Config, state: &State) -> BTreeMap<String, String> {
    geometry(config).into_iter().chain(state.geometry.clone()).collect()
}

fn require_geometry(
    then: BTreeMap<String, String>,
    state: &State,
    config: &Config,
    earlier: &str,
) -> Result<(), Error> {
    let refuse =
        |what: String| Err(Error::Refused(format!("{what}. Set it back, or measure afresh")));
    let now = geometry(config);
    for (key, then) in then {
        match now.get(&key).map_or("not given", String::as_str) {
            now if now != then => return refuse(format!("{key} is {now}, but {earlier} {then}")),
            _ => {}
        }
    }
    let slider = config.rig.axis(Role::Slider);
    match state.reference_positions_mm.iter().find_map(|&position| slider?.allows(position).err()) {
        Some(why) => refuse(format!("{why}, but {earlier} a position there")),
        None => Ok(()),
    }
}

/// Each antenna is aimed by itself, so a reference may be reused under another zero. Within one
/// run, a change would turn part of a cut.
pub fn require_same_zeros(before: &Config, config: &Config) -> Result<(), Error> {
    for then in &before.rig.axes {
        if let Some(now) = config.rig.axis(then.role).filter(|now| now.zero != then.zero) {
            let [table, now, then] = [
                then.role.key().to_owned(),
                Degrees(now.zero).to_string(),
                Degrees(then.zero).to_string(),
            ];
            return Err(Error::Refused(format!(
                "[{table}] zero is {now}, but this run began with {then}. Set it back, or measure afresh"
            )));
        }
    }
    Ok(())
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

/// The same for its calibration. Readings with one and without do not mix.
pub fn same_calibration(state: &State, analyzer: &Instrument) -> Result<Option<String>, Trouble> {
    match (&state.calibration, analyzer.settings.get(CALIBRATION)) {
        (Some(then), Some(now)) if then != now => Err(Trouble::Mismatch(format!(
            "the analyzer's calibration is {now}, but was {then} for the samples so far. Set it back on the instrument, or measure afresh"
        ))),
        (then, now) => Ok(then.as_ref().or(now).cloned()),
    }
}

/// Refuses a `config` that cannot use the reference of the run of `earlier` and `state`, whether
/// that is measured yet or not.
pub fn require_fit(config: &Config, earlier: &Config, state: &State) -> Result<(), Error> {
    let (measurement, refuse) = (&config.measurement, |why: String| Err(Error::Refused(why)));
    if state.aut_only {
        return refuse("that run has no reference. Name one that has".to_owned());
    }
    let measured = &earlier.measurement.frequencies;
    if let Some(frequency) = measurement.frequencies.iter().find(|it| !measured.contains(it)) {
        return refuse(format!(
            "that reference was measured at the frequency {}, not at {frequency}. Measure a new one",
            listed(measured)
        ));
    }
    let (own, swept) = (&measurement.spectrum.frequencies, &earlier.measurement.spectrum);
    let is_there =
        |it: &&Hertz| (swept.frequencies[swept.point(**it)].0 - it.0).abs() <= SAME_FREQUENCY.0;
    if let Some(frequency) = own.iter().find(|it| !is_there(it)) {
        return refuse(format!(
            "that reference was not measured at {frequency}. Use its `sweep`, or measure a new one"
        ));
    }
    let turned = |of: &Measurement| of.orientations(Antenna::Reference).len();
    if turned(measurement) > turned(&earlier.measurement) {
        return refuse(
            "that reference was not measured in both polarisations. Measure a new one".to_owned(),
        );
    }
    if let Some(Positions::Fixed(asked)) = &measurement.positions {
        let (positions, advice) =
            (state.positions(Antenna::Reference), "Leave out `positions` to take those");
        if state.planning {
            return refuse(format!("that reference's positions are not chosen yet. {advice}"));
        } else if asked.len() != positions.len() || asked.iter().any(|it| !positions.contains(it)) {
            let positions = listed(&positions);
            return refuse(format!(
                "that reference was measured at other positions: {positions}. {advice}"
            ));
        }
    }
    let [now, then] = [measurement.reconstruction.range, range_of(&earlier.measurement, state)];
    if let (Some(Distance::At(now)), Some(Distance::At(then))) = (now.distance, then.distance)
        && (now.0 / then.0 - 1.0).abs() > SAME_DISTANCE
    {
        let [now, then] = [now, then].map(Distance::At);
        return refuse(format!(
            "[range] distance is {now}, but the reference was measured at {then}. If the probe has moved, measure the reference again"
        ));
    }
    let mut then = geometry_of(earlier, state);
    then.remove(DEVICE);
    if is_same_circle(measurement.turn, earlier.measurement.turn) {
        then.retain(|key, _| key != FIRST_ANGLE && key != LAST_ANGLE);
    }
    require_geometry(then, state, config, "the reference was measured with")
}

/// What a run knew of its range, with what it took over.
pub fn range_of(measurement: &Measurement, state: &State) -> Range {
    measurement.reconstruction.range.or(state
        .reused
        .as_ref()
        .map(|it| it.range)
        .unwrap_or_default())
}

/// Whether two turns stop in the same directions. Another zero moves the cable's limits, and with
/// them the angle at which a full turn begins.
fn is_same_circle(a: Turn, b: Turn) -> bool {
    let steps_apart = (a.start.0 - b.start.0) / a.step().0;
    a.is_full()
        && b.is_full()
        && a.steps == b.steps
        && (steps_apart - steps_apart.round()).abs() < 1e-4
}

/// Makes a refusal point at the line that names the run.
pub fn at_key(config: &Config, error: Error) -> Error {
    Error::Refused(config.documents[0].error("reference.run", error).to_string())
}

/// A run whose reference suits a config.
pub struct Source {
    record: Record,
    state: State,
    earlier: Measurement,
    reused: Reused,
    checks: Vec<Check>,
    reflections: Option<Inheritance>,
}

impl Source {
    pub fn open(config: &Config) -> Result<Self, Error> {
        Self::suiting(config).map_err(|error| at_key(config, error))
    }

    fn suiting(config: &Config) -> Result<Self, Error> {
        let measurement = &config.measurement;
        let refuse = |why: String| Err(Error::Refused(why));
        let Some(folder) = &measurement.reference.run_folder else {
            return refuse("there is no such run here. Name a finished one".to_owned());
        };
        let (record, earlier) = stored::open(folder)?;
        let read = || Ok((record.state()?, record.checks()?, record.instruments()?));
        let (state, mut checks, instruments) = read().map_err(|why| unreadable(folder, &why))?;
        if earlier.measurement.through.is_some() {
            return refuse("that run has a through, and no reference. Copy its [through] table, or give a calibration's file as the `pattern`".to_owned());
        }
        if !state.aut_only && !state.finished.contains(&Antenna::Reference) {
            return refuse(
                "that run has not finished measuring its reference. Resume it first".to_owned(),
            );
        }
        require_fit(config, &earlier, &state)?;

        checks.retain(|check| check.point.line.antenna == Antenna::Reference);
        let now = Timestamp::now();
        let age = checks.last().map_or(0.0, |last| now.duration_since(last.at.time).as_secs_f64());
        let of_rig = instruments.into_iter().filter(|it| it.role != Role::Device.key());
        let identities = of_rig.map(|it| (it.role, it.identity)).collect();
        let (earlier, inherited) = (earlier.measurement, state.reused.as_ref());
        let (uncertainty, input_power) =
            (earlier.reconstruction.known_uncertainty, earlier.reference.input_power);
        let of_file =
            earlier.reference.uncertainties.iter().flatten().map(|it| it.0).reduce(f64::max);
        let uncertainty_db =
            uncertainty.map(|it| it.0).or(of_file).or(inherited.and_then(|it| it.uncertainty_db));
        let reused = Reused {
            name: earlier.name.clone(),
            age_days: age.max(0.0) / 86400.0,
            identities,
            // It belongs to the known pattern, and goes where that goes.
            uncertainty_db: uncertainty_db.filter(|_| measurement.reference.known.is_empty()),
            input_power_dbm: input_power
                .map(|it| it.0)
                .or(inherited.and_then(|it| it.input_power_dbm)),
            range: range_of(&earlier, &state).of_reference(),
        };
        let reflections = Inheritance::of(earlier.matching, &state, measurement.matching);
        Ok(Self { record, state, earlier, reused, checks, reflections })
    }

    /// Gives a new run what it takes over.
    pub fn hand_down(&self, state: &mut State, config: &Config) {
        state.reference_positions_mm.clone_from(&self.state.reference_positions_mm);
        state.aut_positions_mm.clone_from(&self.state.aut_positions_mm);
        state.expected_error_db = self.state.expected_error_db;
        state.extending = matches!(config.measurement.positions, Some(Positions::Auto(_)))
            && state.has_spare_positions();
        state.finished = vec![Antenna::Reference];
        state.reused = Some(self.reused.clone());
        state.level_offset.clone_from(&self.state.level_offset);
        state.calibration.clone_from(&self.state.calibration);
        self.reflections.iter().for_each(|it| it.hand_down(state));
        state.flags = self.state.flags.clone();
        // The earlier run's own antenna under test is nothing to this one.
        state.flags.remove(&moved_code(Antenna::Aut));
        if config.measurement.reference.known.is_empty() {
            let doubts =
                self.earlier.reference.findings.iter().filter(|it| it.verdict > Verdict::Good);
            state.flags.extend(doubts.map(|it| (it.code, it.message.clone())));
        }
    }

    /// Copies the reference's data, so that the new folder stands alone.
    pub fn copy_into(&self, record: &Record, config: &Config) -> record::Result<()> {
        // They come before the start of the new run's clock.
        let end = self.checks.last().map_or(0.0, |check| check.at.elapsed_s);
        let earlier = |at: Moment| Moment { elapsed_s: at.elapsed_s - end, ..at };
        let (measurement, theirs) = (&config.measurement, &self.earlier.spectrum);
        for (index, &frequency) in measurement.frequencies.iter().enumerate() {
            let own = measurement.reference.known.get(index).cloned();
            own.or(self.record.known(frequency)?)
                .iter()
                .try_for_each(|it| record.add_known(frequency, it))?;
        }
        let points: Vec<_> =
            measurement.spectrum.frequencies.iter().map(|&it| theirs.point(it)).collect();
        let actual = self.record.frequencies()?;
        record.set_frequencies(&points.iter().map(|&point| actual[point]).collect::<Vec<_>>())?;
        self.reflections
            .iter()
            .try_for_each(|it| it.copy([&self.record, record], &points, earlier))?;
        let (antenna, turn) = (Antenna::Reference, measurement.turn);
        // The same direction, as this run's turn counts it.
        let counted = |angle: Degrees| turn.angle(turn.index(angle));
        for pose in poses(config, antenna, &self.state.positions(antenna)) {
            // An axis that either run did not use stood at 0.
            let named =
                |role: Role, used: &[Degrees]| used.first().map(|_| Degrees(role.place_in(pose)));
            let (roll, polarisation) = (
                named(Role::Roll, &self.earlier.rolls),
                named(Role::Polariser, &self.earlier.polarisations),
            );
            let stops = self.record.stops(
                LineKey { antenna, pose: Pose { roll, polarisation, ..pose } },
                0,
                theirs.all(),
            )?;
            let wanted = stops.into_iter().filter_map(|stop| {
                let [first, end] = [stop.first, stop.points().end]
                    .map(|limit| points.partition_point(|&it| it < limit));
                let places: Vec<_> =
                    points[first..end].iter().map(|point| point - stop.first).collect();
                let angle = counted(stop.angle);
                (first < end).then(|| {
                    Stored {
                        angle,
                        actual: (
                            stop.actual.0,
                            Degrees(stop.actual.1.0 + (angle.0 - stop.angle.0)),
                        ),
                        first,
                        reading: stop.reading.at(&places),
                        at: earlier(stop.at),
                    }
                    .alone()
                })
            });
            record.add_stops(LineKey { antenna, pose }, &wanted.collect::<Vec<_>>())?;
        }
        // Each frequency that is watched now takes over the checks that stood for it then.
        for frequency in
            measurement.spectrum.watched.iter().map(|&it| measurement.spectrum.frequencies[it])
        {
            let watched = self.checks.iter().map(|check| check.point.frequency);
            let nearest = watched
                .min_by(|a, b| (a.0 - frequency.0).abs().total_cmp(&(b.0 - frequency.0).abs()));
            for check in self.checks.iter().filter(|check| Some(check.point.frequency) == nearest) {
                let point =
                    CheckPoint { frequency, angle: counted(check.point.angle), ..check.point };
                record.add_check(&Check { point, at: earlier(check.at), ..*check })?;
            }
        }
        Ok(())
    }
}

/// A warning, if the reused reference is old.
pub fn staleness(state: &State) -> Option<String> {
    let days = state.reused.as_ref()?.age_days;
    (days > FRESH_DAYS).then(|| {
        format!("the reused reference is {days:.0} days old. The gain is right only if the transmitter, the cables and the room are as they were then")
    })
}
