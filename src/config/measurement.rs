//! What to measure, checked against the rig.

use std::path::Path;
use std::time::Duration;

use super::document::{ConfigError, Reader};
use super::frequencies::Spectrum;
use super::keys::Keys;
use super::limits::Scope;
use super::matching::Matching;
use super::reference::Reference;
use super::rig::RigConfig;
use super::role::Role;
use super::scan::{Mode, Positions};
use super::through::{Through, Unknown};
use crate::limits::Limits;
use crate::pattern::sphere::same_line;
use crate::pattern::{Antenna, Metrics, Range};
use crate::plan::{RARE_CHECKS, Setting, Turn};
use crate::reconstruct::Known;
use crate::reconstruct::{Device, FEWEST_STEPS_IN_BEAM, Options};
use crate::report::Unit;
use crate::units::{Decibels, Degrees, Hertz, Millimetres};

const MAX_NAME_CHARS: usize = 200;
/// A point is one frequency that was asked for, at one stop.
const MAX_POINTS: usize = 10_000_000;
/// With the sweeps' own frequencies. The record then takes about 2 GB.
const MAX_READINGS: usize = 200_000_000;

#[derive(Clone, Debug)]
pub struct Measurement {
    pub name: String,
    pub unit: Unit,
    pub limits: Limits,
    /// Where results are wanted: in the order written, and never none.
    pub frequencies: Vec<Hertz>,
    pub spectrum: Spectrum,
    pub mode: Mode,
    pub turn: Turn,
    pub settle: Duration,
    /// How many readings are averaged at each stop.
    pub repeats: u32,
    /// `None` takes those of the reused run.
    pub positions: Option<Positions>,
    /// Each is ascending, and empty if that is no axis of the measurement.
    pub rolls: Vec<Degrees>,
    pub polarisations: Vec<Degrees>,
    pub reference: Reference,
    /// In place of a reference.
    pub through: Option<Through>,
    /// Without it, no reflection is read.
    pub matching: Option<Matching>,
    pub reconstruction: Options,
    pub watch: Watch,
}

/// How the check point is watched.
#[derive(Clone, Copy, Debug)]
pub struct Watch {
    /// The least time between its readings.
    pub every: Duration,
    pub max_drift: Decibels,
}

impl Measurement {
    /// A `stored` one has its known pattern in the record, so its files need not read any more.
    /// `range` is the rig's, which its own keys add to and replace.
    pub(super) fn read(
        keys: &Keys,
        rig: &RigConfig,
        range: Range,
        reader: &mut Reader,
        stored: bool,
    ) -> Result<Self, ConfigError> {
        let stem = Path::new(&reader.document.name).file_stem().unwrap_or_default();
        let name = keys.name.clone().unwrap_or_else(|| stem.to_string_lossy().into_owned());
        let plain = name.chars().count() <= MAX_NAME_CHARS && !name.contains(char::is_control);
        let why = format!("a name is one line of at most {MAX_NAME_CHARS} characters");
        reader.require(plain, "name", why)?;

        let (frequencies, spectrum) = Spectrum::read(
            keys.frequency.as_ref(),
            keys.sweep.as_ref(),
            rig.device.is_some(),
            reader,
        )?;
        let scan = &keys.scan;
        let turn = scan.turn(rig.turntable(), reader)?;
        let rolls = scan.rolls(rig.axis(Role::Roll), reader)?;
        let polarisations = scan.polarisations(rig.axis(Role::Polariser), reader)?;
        let is_one_cut = rolls.is_empty() && polarisations.len() <= 1;
        let can_plan = is_one_cut && turn.is_full() && !keys.reference.pattern.0.is_empty();
        let (slider, reuses) = (rig.axis(Role::Slider), keys.reference.run.is_some());
        let needed = can_plan && !reuses && !spectrum.is_swept();
        let positions = match scan.positions(frequencies[0], slider, needed, reader)? {
            None if !reuses => {
                let [low, high] = slider.map_or([0.0; 2], |slider| slider.reach());
                Some(Positions::Fixed(vec![Millimetres(0f64.clamp(low, high))]))
            }
            given => given,
        };
        reader.require(
            can_plan || reuses || !matches!(positions, Some(Positions::Auto(_))),
            "scan.positions",
            "automatic positions need the reference's `pattern` and one full cut. List them, or leave them out and use a `sweep`",
        )?;

        let (uncertainty, feed) = (keys.reference.uncertainty, keys.reference.input_uncertainty);
        for (key, level) in
            [("reference.uncertainty", uncertainty), ("reference.input_uncertainty", feed)]
        {
            let sensible = level.is_none_or(|level| (0.0..=20.0).contains(&level.0));
            reader.require(sensible, key, "give from 0 dB to 20 dB")?;
        }
        let range = reader.range(keys.range.or(range))?;
        let max_drift = keys.watch.max_drift.unwrap_or(Decibels(1.0));
        reader.require(max_drift.0 > 0.0, "watch.max_drift", "give more than 0 dB")?;
        let checks_are_cheap = scan.mode == Mode::Step && rolls.is_empty();
        let every = if checks_are_cheap { 0.0 } else { RARE_CHECKS.as_secs_f64() };
        let reference = Reference::read(&keys.reference, &frequencies, reader, stored)?;
        let why = "the gain comes from a [reference] or from a [through]. Remove either";
        reader.require(keys.through.is_none() || !reference.is_given(), "through", why)?;
        let through =
            keys.through.as_ref().map(|it| Through::read(it, &frequencies, (rig, &range), reader));
        let through = through.transpose()?;
        let uncertainty = uncertainty.or(keys.through.as_ref().and_then(|it| it.probe_uncertainty));
        let matching = keys.matching.as_ref().map(|it| it.read(rig, reader)).transpose()?;
        let is_crossed =
            |&at: &Degrees| polarisations.iter().any(|&it| same_line(it, Degrees(at.0 + 90.0)));
        let is_relative = |known: &Known| known.main_cut().is_some_and(|cut| !cut.is_absolute());
        let scope = Scope {
            frequencies: &frequencies,
            turn,
            has_gain: through.is_some()
                || (reference.is_given() && !reference.known.iter().any(is_relative)),
            has_input: reference.input_power.is_some() || reuses,
            is_radio: rig.device.is_some(),
            has_several_cuts: !is_one_cut,
            may_have_phase: rig.device.is_none() && rig.analyzer.has_phase() != Some(false),
            is_swept: keys.sweep.is_some() || frequencies.len() > 1,
            has_standard: through.is_some() || reference.is_given(),
            planes: if polarisations.iter().any(is_crossed) { rolls.len().max(1) } else { 0 },
            matching,
            spectrum: &spectrum,
            is_stored: stored,
        };
        let measurement = Self {
            limits: keys.limits.read(scope, reader)?,
            name,
            unit: keys.unit.read(reader)?,
            spectrum,
            mode: scan.mode,
            turn,
            settle: reader.time("scan.settle", scan.settle, 0.2)?,
            repeats: scan.repeats(reader)?,
            positions,
            rolls,
            polarisations,
            reference,
            through,
            matching,
            reconstruction: {
                let (mut options, keys) = (Options::default(), &keys.reconstruction);
                options.method = keys.method.unwrap_or(options.method);
                options.window = keys.window.unwrap_or(options.window);
                options.gate = keys.gate.unwrap_or(options.gate);
                (options.known_uncertainty, options.range) = (uncertainty, range);
                (options.proven, options.can_sweep) =
                    (rig.proven, rig.retunes() && rig.device.is_none());
                options.device = rig.device.as_ref().map(|_| Device { feed, burst: None });
                options
            },
            watch: Watch { every: reader.time("watch.every", keys.watch.every, every)?, max_drift },
            frequencies,
        };
        measurement.suits(rig, reader)?;
        measurement.suits_a_calibration(reader)?;
        measurement.is_within_bounds(rig.states().len().max(1), reader)?;
        if !stored {
            measurement.resolves_the_beam(reader)?;
            reader.warnings.extend(measurement.shortcoming().map(str::to_owned));
            reader
                .warnings
                .extend(measurement.setting(rig).warnings().into_iter().map(|it| it.message));
        }
        Ok(measurement)
    }

    /// The antennas whose gains it finds, if it is a calibration.
    pub fn unknown(&self) -> &[Unknown] {
        self.through.as_ref().map_or(&[], |it| &it.unknown)
    }

    /// The rolls and polarisations of an antenna's lines. The reference is measured only where its
    /// polarisation is the probe's, 0 and 90 degrees.
    pub fn orientations(&self, antenna: Antenna) -> Vec<(Option<Degrees>, Option<Degrees>)> {
        let each = |list: &[Degrees]| match list {
            [] => vec![None],
            _ => list.iter().copied().map(Some).collect(),
        };
        let (rolls, polarisations) = (each(&self.rolls), each(&self.polarisations));
        if antenna == Antenna::Aut {
            let with = |&roll| polarisations.iter().map(move |&polarisation| (roll, polarisation));
            return rolls.iter().flat_map(with).collect();
        }
        let (upright, across) = (|_| Degrees(0.0), Degrees(90.0));
        let mut both = vec![(rolls[0].map(upright), polarisations[0].map(upright))];
        if !self.rolls.is_empty() && self.polarisations.contains(&across) {
            both.push((Some(across), Some(across)));
        }
        both
    }

    /// How it stands on its range, at its highest frequency.
    pub(crate) fn setting(&self, rig: &RigConfig) -> Setting {
        Setting {
            range: self.reconstruction.range,
            frequency: Hertz(self.frequencies.iter().map(|it| it.0).fold(0.0, f64::max)),
            step: self.turn.step(),
            has_phase: rig.analyzer.has_phase(),
            is_sphere: self.rolls.len() > 2 && self.polarisations.len() == 2,
        }
    }

    /// Why the result will keep its echoes, if it will.
    fn shortcoming(&self) -> Option<&'static str> {
        let stays = matches!(&self.positions, Some(Positions::Fixed(list)) if list.len() == 1);
        match (self.spectrum.is_swept(), self.reference.is_given()) {
            (true, _) => None,
            (false, false) => Some(
                "with no `sweep` and no [reference], the echoes cannot be told from the pattern. The readings are exported, but no good result can come of them",
            ),
            (false, true) => stays.then_some(
                "with no `sweep` and one probe position, the echoes cannot be told from the pattern. Add a sweep or more positions, unless the room has no echoes",
            ),
        }
    }

    fn suits(&self, rig: &RigConfig, reader: &Reader) -> Result<(), ConfigError> {
        let needs_source =
            rig.device.is_none() || (self.reference.is_given() && self.reference.run.is_none());
        if rig.device.is_some() {
            self.suits_a_device(rig, needs_source, reader)?;
        }
        reader.require(
            rig.retunes() || !needs_source || self.spectrum.frequencies.len() == 1,
            if self.frequencies.len() == 1 { "sweep" } else { "frequency" },
            "several frequencies need a [generator] to retune. Add one to the rig, or give one frequency",
        )?;
        let why = "an analyzer with a source of its own is read while the table stands. Use mode = \"step\"";
        reader.require(
            self.mode == Mode::Step || !rig.analyzer.has_own_source(),
            "scan.mode",
            why,
        )?;
        let why = "a table that is turned by hand is read while it stands. Use mode = \"step\"";
        reader.require(
            self.mode == Mode::Step || !rig.turntable().is_manual(),
            "scan.mode",
            why,
        )?;
        for (role, is_used) in [
            (Role::Roll, !self.rolls.is_empty()),
            (Role::Polariser, !self.polarisations.is_empty()),
        ] {
            if let Some(Err(why)) = rig.axis(role).filter(|_| !is_used).map(|it| it.allows(0.0)) {
                let why =
                    format!("the {role} stands at 0 deg in this scan, but {why}. Set its `offset`");
                return Err(reader.error("scan", why));
            }
        }
        Ok(())
    }

    fn suits_a_calibration(&self, reader: &Reader) -> Result<(), ConfigError> {
        if self.unknown().is_empty() {
            return Ok(());
        }
        let why = "a calibration tells the echoes from the gain by their delay. Add a `sweep`";
        reader.require(self.spectrum.is_swept(), "through.antennas", why)?;
        let why =
            "a calibration takes one cut of each antenna. Remove `roll_step` and `polarisations`";
        reader.require(self.rolls.is_empty() && self.polarisations.is_empty(), "scan", why)?;
        let why = "a calibration finds where each antenna radiates from over a full turn. Remove `from` and `to`";
        reader.require(self.turn.is_full(), "scan", why)?;
        reader.require(
            self.limits.is_empty(),
            "limits",
            "a calibration has no unit to judge. Remove [limits]",
        )
    }

    fn suits_a_device(
        &self,
        rig: &RigConfig,
        measures_reference: bool,
        reader: &Reader,
    ) -> Result<(), ConfigError> {
        let why = "this analyzer measures only its own source. A device needs a spectrum analyzer, or a plug-in that reads its level";
        reader.require(!rig.analyzer.has_own_source(), "device", why)?;
        let why = "a device is read while the table stands. Use mode = \"step\"";
        reader.require(self.mode == Mode::Step, "scan.mode", why)?;
        let why = "a device's EIRP is found against the power into the reference antenna. Give that, after the cable's loss, like input_power = \"-1.5 dBm\"";
        reader.require(
            !measures_reference || self.reference.input_power.is_some(),
            "reference",
            why,
        )
    }

    fn is_within_bounds(&self, states: usize, reader: &Reader) -> Result<(), ConfigError> {
        let positions = match &self.positions {
            Some(Positions::Fixed(list)) => list.len(),
            Some(Positions::Auto(goal)) => goal.most,
            None => 1,
        };
        let lines = [Antenna::Reference, Antenna::Aut].map(|it| self.orientations(it).len());
        let stops =
            (lines[0] + lines[1] * states).max(self.unknown().len()) * positions * self.turn.count;
        for (what, each, limit) in [
            ("points", self.frequencies.len(), MAX_POINTS),
            ("readings", self.spectrum.frequencies.len(), MAX_READINGS),
        ] {
            let count = stops.saturating_mul(each);
            let why = format!(
                "the plan has {count} {what}, and the limit is {limit}. Use fewer positions or frequencies, or a larger angle step"
            );
            reader.require(count <= limit, "scan", why)?;
        }
        Ok(())
    }

    /// The reconstruction would refuse coarse steps too, but only in the morning.
    fn resolves_the_beam(&self, reader: &Reader) -> Result<(), ConfigError> {
        let (step, cuts) =
            (self.turn.step(), self.reference.known.iter().filter_map(|it| it.main_cut()));
        for width in cuts.filter_map(|known| Metrics::of(known).beamwidth) {
            let why = format!(
                "steps of {step} are too coarse for the reference's beam of {width:.1}. Use {:.1} or less",
                Degrees(width.0 / 4.0)
            );
            reader.require(width.0 >= FEWEST_STEPS_IN_BEAM * step.0, "scan.angle_step", why)?;
        }
        Ok(())
    }
}
