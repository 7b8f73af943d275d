//! The reflections in a record: the standards', which calibrate the port, and each antenna's.

use num_complex::Complex64;
use quietzone_drivers::receiver::{Correction, Reading};
use serde::{Deserialize, Serialize};

use super::record::{self, Moment, Record, RecordError, State};
use super::standard::Standard;
use crate::config::{Guidance, Matching};
use crate::pattern::Antenna;
use crate::pattern::matching::{BadStandards, OnePort, Raw, Termination};
use crate::units::{Dbm, Degrees};

/// How far a run has come with them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Reflections {
    /// What the analyzer said of its correction when it read the open. It holds for all the others.
    pub correction: Option<Correction>,
    /// Whether the standards so far have shown that the analyzer's own calibration will do.
    pub by_analyzer: bool,
    /// Those that have been read.
    pub antennas: Vec<Antenna>,
}

impl Reflections {
    /// Those that the calibration needs, as far as that is known.
    pub fn terminations(&self) -> &'static [Termination] {
        if self.by_analyzer { &[Termination::Open, Termination::Short] } else { &Termination::ALL }
    }
}

/// Each is swept twice, since the difference shows the noise.
fn sweep_names(key: &str) -> [String; 2] {
    [1, 2].map(|number| format!("reflection of {key} {number}"))
}

/// `key` is that of a standard or an antenna.
pub fn store(
    record: &Record,
    key: &str,
    at: Moment,
    sweeps: &[Vec<Complex64>; 2],
) -> record::Result<()> {
    sweep_names(key).iter().zip(sweeps).try_for_each(|(name, values)| {
        let power = values.iter().map(|it| Dbm::from_milliwatts(it.norm_sqr())).collect();
        let phase = Some(values.iter().map(|it| Degrees(it.arg().to_degrees())).collect());
        record.set_sweep(name, at, &Reading { power, phase })
    })
}

fn sweep(record: &Record, name: &str) -> record::Result<(Moment, Reading)> {
    record
        .sweep(name)?
        .ok_or_else(|| RecordError::Damaged(format!("it has lost its sweep `{name}`")))
}

pub fn raw(record: &Record, key: &str) -> record::Result<Raw> {
    let [first, second] = sweep_names(key).map(|name| {
        let (_, Reading { power, phase }) = sweep(record, &name)?;
        let value = |(size, phase): (&Dbm, &Degrees)| {
            Complex64::from_polar(size.milliwatts().sqrt(), phase.0.to_radians())
        };
        record::Result::Ok(Vec::from_iter(power.iter().zip(phase.iter().flatten()).map(value)))
    });
    Ok(Raw::mean(&first?, &second?))
}

/// The port as the analyzer corrects it, if the open shows that to be right.
pub fn of_analyzer(record: &Record, matching: Matching) -> record::Result<Option<OnePort>> {
    let open = raw(record, Termination::Open.key())?;
    Ok(OnePort::corrected(&record.frequencies()?, matching.analyzers_kit, &open))
}

/// Whether the short reads as one too. The bare end of the other cable passes for an open, and not for this.
pub fn is_short(record: &Record, matching: Matching) -> record::Result<bool> {
    let mut turned = raw(record, Termination::Short.key())?;
    turned.values.iter_mut().for_each(|it| *it = -*it);
    Ok(OnePort::corrected(&record.frequencies()?, matching.analyzers_kit, &turned).is_some())
}

/// The port as the three standards show it.
pub fn guided(
    record: &Record,
    matching: Matching,
) -> record::Result<Result<OnePort, BadStandards>> {
    let [open, short, load] = Termination::ALL.map(|it| raw(record, it.key()));
    Ok(OnePort::solve(&record.frequencies()?, matching.kit, [&open?, &short?, &load?]))
}

/// What a run that reuses a reference takes over: the port's calibration and the reference's reflection.
pub struct Inheritance(Reflections);

impl Inheritance {
    /// `None` unless the run of `state` calibrated the port as `now` asks.
    pub fn of(then: Option<Matching>, state: &State, now: Option<Matching>) -> Option<Self> {
        let (then, now, mut taken) = (then?, now?, state.reflections.clone());
        let is_allowed = !taken.by_analyzer || now.calibration == Guidance::Auto;
        taken.antennas.retain(|&it| it == Antenna::Reference);
        ((then.port, then.kit) == (now.port, now.kit) && is_allowed).then_some(Self(taken))
    }

    pub fn hand_down(&self, state: &mut State) {
        state.standards.extend(self.0.terminations().iter().map(|&it| Standard::OnePort(it)));
        state.reflections = self.0.clone();
    }

    /// Copies the sweeps at the earlier run's `points`.
    pub fn copy(
        &self,
        [from, to]: [&Record; 2],
        points: &[usize],
        earlier: impl Fn(Moment) -> Moment,
    ) -> record::Result<()> {
        let standards = self.0.terminations().iter().map(|it| it.key());
        let keys = standards.chain(self.0.antennas.iter().map(|it| it.key()));
        keys.flat_map(sweep_names).try_for_each(|name| {
            let (at, reading) = sweep(from, &name)?;
            to.set_sweep(&name, earlier(at), &reading.at(points))
        })
    }
}
