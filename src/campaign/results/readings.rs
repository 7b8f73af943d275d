//! The record's stops as lines: with drift taken out, and as if the axes had gone where they should.

use std::ops::Range;

use num_complex::Complex64;

use super::drift::{DECIBELS_PER_DEGREE, Drift};
use super::matching::Reflected;
use crate::campaign::course::poses;
use crate::campaign::record::{self, Check, LineKey, Record, State, Stored};
use crate::campaign::standard::Standard;
use crate::config::{Config, Role};
use crate::pattern::{Antenna, Line, Pose, Stop};
use crate::plan::Turn;
use crate::reconstruct::Through;
use crate::units::{Dbm, Degrees, Hertz, Millimetres};

/// Nearer to its plan than this, an axis is where it should be. It is 0.3 degrees of phase at 28 GHz.
const ON_POSITION: Millimetres = Millimetres(0.01);
const ON_ANGLE: Degrees = Degrees(0.003);

/// What the check points showed at one frequency.
pub struct Watched {
    /// As planned.
    pub frequency: Hertz,
    /// Those that had a signal, oldest first.
    pub checks: Vec<Check>,
    pub level: Drift,
    pub phase: Drift,
}

pub struct Readings<'a> {
    pub record: &'a Record,
    pub config: &'a Config,
    pub state: State,
    /// For each point, where the receiver truly measured.
    pub frequencies: Vec<Hertz>,
    pub through: Option<Through>,
    pub reflected: Option<Reflected>,
    /// Every check, oldest first.
    pub checks: Vec<Check>,
    watched: Vec<Watched>,
    reached: Vec<[Millimetres; 2]>,
}

impl<'a> Readings<'a> {
    pub fn of(record: &'a Record, config: &'a Config) -> record::Result<Self> {
        let (spectrum, max_drift) =
            (&config.measurement.spectrum, config.measurement.watch.max_drift);
        let (all, frequencies) = (record.checks()?, record.frequencies()?);
        let joined = record.sweep(Standard::Through.key())?;
        let since = joined.as_ref().map(|it| it.0.time);
        let through = joined.zip(config.measurement.through.as_ref()).map(|((_, it), keys)| {
            let stops = vec![Stop { angle: Degrees(0.0), power: it.power, phase: it.phase }];
            let line = Line { pose: Pose::default(), frequencies: frequencies.clone(), stops };
            Through { line, attenuation: keys.attenuation, uncertainty: keys.uncertainty }
        });
        let watched = spectrum.watched.iter().map(|&point| {
            let frequency = spectrum.frequencies[point];
            let own = all.iter().filter(|it| it.point.frequency == frequency && !it.point.silent);
            let checks: Vec<_> = own.copied().collect();
            let (level, phase) =
                (Drift::of_level(&checks, since, max_drift), Drift::of_phase(&checks, max_drift));
            Watched { frequency, checks, level, phase }
        });
        let state = record.state()?;
        let reflected = config.measurement.matching.map(|it| Reflected::of(record, &state, it));
        Ok(Self {
            record,
            config,
            reflected: reflected.transpose()?.flatten(),
            state,
            frequencies,
            through,
            watched: watched.filter(|it| !it.checks.is_empty()).collect(),
            checks: all,
            reached: record.positions_reached()?,
        })
    }

    /// The watched frequency that stands for `point`: the nearest that saw each antenna, if any did.
    pub fn watched(&self, point: usize) -> Option<&Watched> {
        let frequency = self.config.measurement.spectrum.frequencies[point];
        let saw_both = |it: &Watched| {
            it.checks[0].point.line.antenna != it.checks[it.checks.len() - 1].point.line.antenna
        };
        let remoteness =
            |it: &&Watched| (!saw_both(it), (it.frequency.0 - frequency.0).abs() as u64);
        self.watched.iter().min_by_key(remoteness)
    }

    /// The planned lines of `antenna`, by position, roll and polarisation.
    pub fn keys(&self, antenna: Antenna) -> Vec<LineKey> {
        let mut positions = self.state.positions(antenna);
        positions.sort_by(|a, b| a.0.total_cmp(&b.0));
        poses(self.config, antenna, &positions)
            .into_iter()
            .map(|pose| LineKey { antenna, pose })
            .collect()
    }

    /// All that a `channel` of `antenna` has at `points`.
    pub fn lines(
        &self,
        antenna: Antenna,
        channel: usize,
        points: Range<usize>,
    ) -> record::Result<Vec<Line>> {
        let mut lines = Vec::new();
        for key in self.keys(antenna) {
            lines.extend(self.line(key, channel, points.clone())?);
        }
        Ok(lines)
    }

    /// What the record has of one line at `points`. That is one line, unless it was left with more
    /// angles at some frequencies than at others.
    pub fn line(
        &self,
        key: LineKey,
        channel: usize,
        points: Range<usize>,
    ) -> record::Result<Vec<Line>> {
        let mut stops = self.record.stops(key, channel, points)?;
        let turn = self.config.measurement.turn;
        // Stops that were taken in one turn have the same points.
        stops.sort_by_key(|stop| (stop.first, stop.points().end));
        let mut lines: Vec<Line> = Vec::new();
        for together in stops.chunk_by_mut(|a, b| a.points() == b.points()) {
            self.take_out_drift(key.antenna, together);
            let line = Line {
                pose: self.reached(key.pose),
                frequencies: self
                    .frequencies
                    .get(together[0].points())
                    .unwrap_or_default()
                    .to_vec(),
                stops: (0..together.len()).map(|at| on_its_angle(turn, together, at)).collect(),
            };
            match lines.last_mut().filter(|last| continues(last, &line)) {
                Some(last) => join(last, line),
                None => lines.push(line),
            }
        }
        Ok(lines)
    }

    fn reached(&self, planned: Pose) -> Pose {
        let reached = self.reached.iter().find(|it| it[0] == planned.position);
        match reached.filter(|[planned, reached]| (reached.0 - planned.0).abs() > ON_POSITION.0) {
            Some([_, reached]) => Role::Slider.placed(planned, (reached.0 * 1e3).round() / 1e3),
            None => planned,
        }
    }

    fn take_out_drift(&self, antenna: Antenna, stops: &mut [Stored]) {
        for (at, point) in stops[0].points().enumerate() {
            let Some(watched) = self.watched(point) else { continue };
            // A cable's phase drifts in proportion to the frequency.
            let scale = self.frequencies[point].0 / watched.frequency.0 / DECIBELS_PER_DEGREE;
            for Stored { reading, at: moment, .. } in &mut *stops {
                reading.power[at].0 -= watched.level.correction(antenna, moment.elapsed_s).0;
                if let Some(phase) = &mut reading.phase {
                    phase[at].0 -= scale * watched.phase.correction(antenna, moment.elapsed_s).0;
                }
            }
        }
    }
}

fn continues(line: &Line, next: &Line) -> bool {
    let angles = |line: &Line| line.stops.iter().map(|stop| stop.angle).collect::<Vec<_>>();
    line.frequencies.last() < next.frequencies.first() && angles(line) == angles(next)
}

fn join(line: &mut Line, next: Line) {
    line.frequencies.extend(next.frequencies);
    for (stop, more) in line.stops.iter_mut().zip(next.stops) {
        stop.power.extend(more.power);
        stop.phase.iter_mut().zip(more.phase).for_each(|(phase, more)| phase.extend(more));
    }
}

/// The stop at `at`, carried from the angle that the table reached to the planned one, along the
/// curve through its neighbours at the angles that they reached.
fn on_its_angle(turn: Turn, stops: &[Stored], at: usize) -> Stop {
    /// Two neighbours on each side follow a beam closely, even with four steps across it.
    const REACH: isize = 2;
    /// A curve through noise may do anything, so the power is changed by this factor at most.
    const MOST: f64 = 4.0;
    let (own, step) = (&stops[at], turn.step().0);
    let as_read = |stop: &Stored| Stop {
        angle: stop.angle,
        power: stop.reading.power.clone(),
        phase: stop.reading.phase.clone(),
    };
    let off = |stop: &Stored| Degrees(stop.actual.1.0 - own.angle.0).wrapped().0;
    if off(own).abs() <= ON_ANGLE.0 {
        return as_read(own);
    }
    let beside = |by: isize| &stops[(at as isize + by).rem_euclid(stops.len() as isize) as usize];
    let mut near: Vec<&Stored> = vec![own];
    for stop in (1..=REACH).flat_map(|by| [beside(-by), beside(by)]) {
        // A coarse sensor reports one angle for two stops.
        let is_apart = near.iter().all(|other| (off(other) - off(stop)).abs() > step / 3.0);
        if is_apart && off(stop).abs() < (REACH as f64 + 1.0) * step {
            near.push(stop);
        }
    }
    let weight = |stop: &Stored| -> f64 {
        let others = near.iter().filter(|other| other.angle != stop.angle);
        others.map(|other| off(other) / (off(other) - off(stop))).product()
    };
    let near: Vec<_> = near.iter().map(|stop| (weight(stop), as_read(stop))).collect();
    let mut stop = as_read(own);
    for point in (0..stop.power.len()).filter(|&at| !near.iter().any(|it| it.1.is_lost(at))) {
        let power = if let Some(phase) = &mut stop.phase {
            let field: Complex64 = near.iter().map(|(weight, it)| weight * it.field(point)).sum();
            phase[point] = Degrees(field.arg().to_degrees());
            field.norm_sqr()
        } else {
            near.iter().map(|(weight, it)| weight * it.power[point].milliwatts()).sum()
        };
        let read = stop.power[point].milliwatts();
        stop.power[point] = Dbm::from_milliwatts(power.max(read / MOST).min(read * MOST));
    }
    stop
}
