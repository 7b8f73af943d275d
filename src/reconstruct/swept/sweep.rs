//! One antenna's readings around a frequency, as a table with nothing missing.

use num_complex::Complex64;
use quietzone_pattern::{Line, Stop};
use quietzone_units::{Degrees, Hertz, Millimetres};

use super::angles::{Angles, SAME_ANGLE, direction};
use super::matrix::inner;
use super::support::{FEWEST_POINTS, median_step, same_within, window};
use crate::parallel;

/// In metres a nanosecond.
pub const LIGHT: f64 = quietzone_units::SPEED_OF_LIGHT / 1e9;
/// Probe positions closer than this many wavelengths are one position.
const SAME_POSITION: f64 = 0.01;
/// No instrument reads beyond this, in dBm. Analyzers send such values to mean "no reading".
const WILDEST_POWER: f64 = 400.0;
/// A reading that one position lacks is interpolated across this many degrees, or `GAP_STEPS`.
const GAP_DEGREES: f64 = 6.0;
const GAP_STEPS: f64 = 3.2;

/// The readings at one angle: for each position, the field at each frequency.
pub type Column = Vec<Complex64>;

/// Delays are in nanoseconds, frequencies in gigahertz and lengths in metres.
#[derive(Clone, Debug)]
pub struct Sweep {
    /// The frequency whose pattern is wanted.
    pub frequency: f64,
    /// The frequencies measured, less that one. Ascending, and never none.
    pub offsets: Vec<f64>,
    /// Ascending, and never none.
    pub positions: Vec<f64>,
    pub cuts: Vec<Angles>,
    /// Those of each cut in turn. Without phase they are amplitudes.
    pub columns: Vec<Column>,
    pub has_phase: bool,
    /// The largest change of amplitude between two turns' readings in one direction, over the
    /// largest amplitude.
    pub drift: f64,
}

/// The readings of one cut at one position.
struct Turn {
    angles: Angles,
    fields: Vec<Vec<Complex64>>,
    drift: f64,
}

impl Sweep {
    /// Gathers cuts, each of which is some lines, at the positions `wanted` or else at their own.
    /// An error completes "the scan of the antenna".
    pub fn gather(
        cuts: &[Vec<&Line>],
        frequency: Hertz,
        wanted: Option<&[f64]>,
    ) -> Result<Self, String> {
        let mut frequencies = window(cuts.iter().flatten().copied(), frequency)?;
        // Lines that hold only a stray point or two of the window belong to other sweeps.
        let held = |line: &Line| frequencies.iter().filter(|&&it| find(line, it).is_some()).count();
        let most = cuts.iter().flatten().map(|line| held(line)).max().unwrap_or(0);
        let belongs = |line: &&Line| !line.stops.is_empty() && 2 * held(line) > most;
        let cuts: Vec<Vec<_>> =
            cuts.iter().map(|cut| cut.iter().copied().filter(belongs).collect()).collect();
        let lines = || cuts.iter().flatten();
        lines().try_for_each(|line| check(line))?;
        let needed = frequencies.len().min(FEWEST_POINTS);
        frequencies.retain(|&it| lines().all(|line| find(line, it).is_some()));
        if frequencies.len() < needed || cuts.iter().any(Vec::is_empty) {
            return Err(format!(
                "has other frequencies around {frequency} in one turn than in another. Measure \
                 every turn with the same sweep"
            ));
        }
        let has_phase = lines().all(|line| line.stops.iter().all(|stop| stop.phase.is_some()));
        let near = SAME_POSITION * frequency.wavelength().0 / 1e3;
        let place = |line: &Line| line.pose.position.0 / 1e3;
        let mut positions: Vec<_> = lines().map(|line| place(line)).collect();
        positions.sort_by(f64::total_cmp);
        positions.dedup_by(|next, kept| *next - *kept <= near);
        let mut sweep = Self {
            frequency: frequency.0 / 1e9,
            offsets: frequencies.iter().map(|it| (it - frequency.0) / 1e9).collect(),
            positions: wanted.map_or(positions, <[f64]>::to_vec),
            cuts: Vec::new(),
            columns: Vec::new(),
            has_phase,
            drift: 0.0,
        };
        for cut in &cuts {
            let turn = |&position: &f64| {
                let there = cut.iter().filter(|line| (place(line) - position).abs() <= near);
                Turn::of(there.copied(), &frequencies, has_phase).ok_or_else(|| {
                    format!(
                        "has no turn at {}, where other turns were measured. Measure it there \
                         too, or remove that position",
                        Millimetres(position * 1e3)
                    )
                })
            };
            sweep.add(&sweep.positions.iter().map(turn).collect::<Result<Vec<_>, _>>()?)?;
        }
        Ok(sweep)
    }

    /// Adds a cut, on the angles of its fullest turn.
    fn add(&mut self, turns: &[Turn]) -> Result<(), String> {
        let fuller = |a: &Turn, b: &Turn| a.angles.count() >= b.angles.count();
        let fullest = turns.iter().fold(&turns[0], |a, b| if fuller(a, b) { a } else { b });
        let step = fullest.angles.step();
        for &angle in &fullest.angles.degrees {
            let mut column = Column::new();
            for (turn, position) in turns.iter().zip(&self.positions) {
                column.extend(turn.at(angle, step).ok_or_else(|| {
                    format!(
                        "at {} is a partial turn: it has no reading near {:.1}, where other \
                         positions have one. Measure the same angles at every position, or remove \
                         this position",
                        Millimetres(position * 1e3),
                        Degrees(angle)
                    )
                })?);
            }
            self.columns.push(column);
        }
        self.cuts.push(fullest.angles.clone());
        self.drift = turns.iter().map(|turn| turn.drift).fold(self.drift, f64::max);
        Ok(())
    }

    pub fn without_phase(&self) -> Self {
        let amplitudes = |column: &Column| column.iter().map(|it| it.norm().into()).collect();
        Self {
            columns: self.columns.iter().map(amplitudes).collect(),
            has_phase: false,
            offsets: self.offsets.clone(),
            positions: self.positions.clone(),
            cuts: self.cuts.clone(),
            ..*self
        }
    }

    pub fn points(&self) -> usize {
        self.offsets.len()
    }

    pub fn span(&self) -> f64 {
        self.offsets[self.points() - 1] - self.offsets[0]
    }

    pub fn step(&self) -> f64 {
        median_step(&self.offsets)
    }

    pub fn travel(&self) -> f64 {
        self.positions[self.positions.len() - 1] - self.positions[0]
    }

    /// The part of a column at one position.
    pub fn at<'a>(&self, column: &'a [Complex64], position: usize) -> &'a [Complex64] {
        &column[position * self.points()..][..self.points()]
    }

    /// The amplitudes at the first position and the point nearest the wanted frequency.
    pub fn uncorrected(&self) -> Vec<f64> {
        let off = |at: &usize| self.offsets[*at].abs();
        let nearest = (0..self.points()).min_by(|a, b| off(a).total_cmp(&off(b))).unwrap_or(0);
        self.columns.iter().map(|column| column[nearest].norm()).collect()
    }
}

/// A Hann window over uneven offsets, which sums to 1 and leaves no point out.
pub fn hann(offsets: &[f64]) -> Vec<f64> {
    let last = offsets.len() - 1;
    let step = ((offsets[last] - offsets[0]) / last.max(1) as f64).max(1e-12);
    let weight = |at: usize| {
        let along = (offsets[at] - offsets[0] + step) / (offsets[last] - offsets[0] + 2.0 * step);
        let room = offsets[(at + 1).min(last)] - offsets[at.saturating_sub(1)];
        (std::f64::consts::PI * along).sin().powi(2) * room.max(1e-12)
    };
    let sum: f64 = (0..=last).map(weight).sum();
    (0..=last).map(|at| weight(at) / sum).collect()
}

/// Where a frequency is among a line's own.
fn find(line: &Line, frequency: f64) -> Option<usize> {
    let after = line.frequencies.partition_point(|own| own.0 < frequency);
    let off = |at: &usize| (line.frequencies[*at].0 - frequency).abs();
    let beside = after.saturating_sub(1)..line.frequencies.len().min(after + 1);
    beside.min_by(|a, b| off(a).total_cmp(&off(b))).filter(|at| off(at) <= same_within(frequency))
}

/// Refuses what no instrument gives, so that nothing later need doubt a number.
fn check(line: &Line) -> Result<(), String> {
    let count = line.frequencies.len();
    let sane = |stop: &&Stop| {
        let finite =
            |all: &Vec<Degrees>| all.len() == count && all.iter().all(|it| it.0.is_finite());
        line.pose.position.0.abs() < 1e9
            && stop.angle.0.abs() < 1e9
            && stop.power.len() == count
            && stop.power.iter().all(|power| power.0.abs() < WILDEST_POWER)
            && stop.phase.as_ref().is_none_or(finite)
    };
    line.stops.iter().find(|stop| !sane(stop)).map_or(Ok(()), |stop| {
        Err(format!(
            "holds a reading that no instrument gives, at {} and {}. Remove it, or measure that \
             point again",
            line.pose.position, stop.angle
        ))
    })
}

impl Turn {
    fn of<'a>(
        lines: impl Iterator<Item = &'a Line>,
        frequencies: &[f64],
        has_phase: bool,
    ) -> Option<Self> {
        let mut stops: Vec<(f64, Vec<Complex64>)> = Vec::new();
        for line in lines {
            let places: Vec<_> = frequencies.iter().filter_map(|&it| find(line, it)).collect();
            stops.extend(parallel::map(&line.stops, |stop| {
                let fields = places.iter().map(|&at| stop.field(at));
                let fields = fields.map(|it| if has_phase { it } else { it.norm().into() });
                (direction(stop.angle), fields.collect())
            }));
        }
        stops.sort_by(|a, b| a.0.total_cmp(&b.0));
        let size = |fields: &[Complex64]| inner(fields, fields).re.sqrt();
        let largest = stops.iter().map(|stop| size(&stop.1)).reduce(f64::max)?;
        let (mut degrees, mut fields, mut drift) = (Vec::new(), Vec::new(), 0.0_f64);
        for same in stops.chunk_by(|a, b| b.0 - a.0 < SAME_ANGLE) {
            let mut mean = vec![Complex64::ZERO; frequencies.len()];
            for (_, again) in same {
                // A cable that has wound up by a turn has another phase.
                let share = Complex64::cis(inner(again, &same[0].1).arg()) / same.len() as f64;
                mean.iter_mut().zip(again).for_each(|(mean, field)| *mean += field * share);
                drift = drift.max((size(again) - size(&same[0].1)).abs() / largest);
            }
            degrees.push(same[0].0);
            fields.push(mean);
        }
        Some(Self { angles: Angles { degrees }, fields, drift })
    }

    /// Its fields in a direction, unless it has no readings near that.
    fn at(&self, angle: f64, step: f64) -> Option<Vec<Complex64>> {
        let (nearest, off) = self.angles.nearest(angle);
        let before = self.angles.before(angle);
        let (from, to) = (self.angles.at(before), self.angles.at(before + 1));
        if off < SAME_ANGLE || to - from > GAP_DEGREES.max(GAP_STEPS * step) {
            return (off < 0.3 * step).then(|| self.fields[nearest].clone());
        }
        let fields = |at: isize| &self.fields[at.rem_euclid(self.fields.len() as isize) as usize];
        let pairs = fields(before).iter().zip(fields(before + 1));
        Some(pairs.map(|(a, b)| a + (b - a) * ((angle - from) / (to - from))).collect())
    }
}
