//! A campaign's lines, in the order that needs the fewest manual steps and then the least motion.

use super::record::{LineKey, State};
use super::standard::Standard;
use crate::config::{Config, Matching, Mode, Positions, Role};
use crate::pattern::{Antenna, Pose};
use crate::plan::{Stretch, Turn};
use crate::units::Millimetres;

/// Further apart than this, as a sine, two polarisations may leave no signal.
const CO_POLAR: f64 = 0.5;

/// What is to be measured, as far as that is settled.
pub struct Course {
    pub turn: Turn,
    /// How many frequencies a line has.
    pub points: usize,
    /// Whether the first line of a stretch may be taken in two halves.
    pub may_split: bool,
    pub manual: Vec<Role>,
    /// What is read before any antenna.
    pub standards: Vec<Standard>,
    pub matching: Option<Matching>,
    /// The antennas that this run measures itself, in order.
    pub antennas: Vec<(Antenna, Vec<Stretch>)>,
}

impl Course {
    pub fn of(config: &Config, state: &State) -> Self {
        Self::at(config, state, |antenna| state.positions(antenna))
    }

    /// For an estimate: an automatic plan is taken at its ceiling until it is settled.
    pub fn at_most(config: &Config, state: &State) -> Self {
        if state.extending {
            return Self::at(config, state, |_| state.positions(Antenna::Reference));
        }
        let (Some(Positions::Auto(goal)), true) = (&config.measurement.positions, state.planning)
        else {
            return Self::of(config, state);
        };
        let [low, high] = goal.travel.map(|end| end.0);
        let at = |index: usize| Millimetres(low + (high - low) * index as f64 / goal.most as f64);
        Self::at(config, state, |_| (0..goal.most).map(at).collect())
    }

    fn at(config: &Config, state: &State, positions: impl Fn(Antenna) -> Vec<Millimetres>) -> Self {
        let measurement = &config.measurement;
        let mut course = Self {
            turn: measurement.turn,
            points: measurement.spectrum.frequencies.len(),
            may_split: measurement.mode == Mode::Continuous
                && measurement.turn.is_full()
                && !measurement.watch.every.is_zero()
                && !state.planning,
            manual: config.rig.set_by_hand().collect(),
            standards: Standard::needed(measurement, state),
            matching: measurement.matching,
            antennas: Vec::new(),
        };
        for &antenna in state.antennas() {
            let mut stretches =
                course.stretches(ordered(config, poses(config, antenna, &positions(antenna))));
            // The next antenna begins with the probe as it was left. A mounting undoes the roll.
            let left = course.antennas.last().and_then(|(_, before)| before.last());
            let steps = |to: Option<&Stretch>| {
                let (left, to) = left.zip(to)?;
                let differs = |axis: &&Role| {
                    **axis != Role::Roll && axis.place_in(left.check) != axis.place_in(to.check)
                };
                Some(course.manual.iter().filter(differs).count())
            };
            if steps(stretches.last()) < steps(stretches.first()) {
                stretches.reverse();
            }
            course.antennas.push((antenna, stretches));
        }
        course
    }

    fn stretches(&self, poses: Vec<Pose>) -> Vec<Stretch> {
        let alike =
            |a: &Pose, b: &Pose| self.manual.iter().all(|it| it.place_in(*a) == it.place_in(*b));
        let stretch = |lines: &[Pose]| {
            let check = lines.iter().copied().min_by(|a, b| crossing(*a).total_cmp(&crossing(*b)));
            Stretch { check: check.unwrap_or_default(), lines: lines.to_vec() }
        };
        poses.chunk_by(alike).map(stretch).collect()
    }

    pub fn lines(&self) -> usize {
        self.antennas.iter().flat_map(|it| &it.1).map(|stretch| stretch.lines.len()).sum()
    }

    pub fn readings(&self) -> usize {
        self.lines() * self.points * self.turn.count
    }

    /// How often the operator is asked to move a manual axis other than the turntable.
    pub fn manual_steps(&self) -> usize {
        let steps = |axis: Role, stretches: Vec<&Stretch>| {
            stretches.chunk_by(|a, b| axis.place_in(a.check) == axis.place_in(b.check)).count()
        };
        let each = self.manual.iter().map(|&axis| match axis {
            Role::Roll => self.antennas.iter().map(|it| steps(axis, it.1.iter().collect())).sum(),
            _ => steps(axis, self.antennas.iter().flat_map(|it| &it.1).collect()),
        });
        each.sum()
    }

    /// Where `line` comes among its antenna's, from 1, and how many those are.
    pub fn number(&self, line: LineKey) -> (usize, usize) {
        let own = self.antennas.iter().filter(|it| it.0 == line.antenna).flat_map(|it| &it.1);
        let poses: Vec<_> = own.flat_map(|stretch| &stretch.lines).collect();
        (poses.iter().take_while(|&&&pose| pose != line.pose).count() + 1, poses.len())
    }
}

/// All of an antenna's lines at `positions`, by position, roll and polarisation.
pub fn poses(config: &Config, antenna: Antenna, positions: &[Millimetres]) -> Vec<Pose> {
    let orientations = config.measurement.orientations(antenna);
    let at = |&position| {
        orientations.iter().map(move |&(roll, polarisation)| Pose { position, roll, polarisation })
    };
    positions.iter().flat_map(at).collect()
}

/// Whether the antenna's main polarisation is near enough to the probe's for a signal to be sure.
pub fn is_co_polar(pose: Pose) -> bool {
    crossing(pose) < CO_POLAR
}

fn crossing(pose: Pose) -> f64 {
    let apart = Role::Roll.place_in(pose) - Role::Polariser.place_in(pose);
    apart.rem_euclid(180.0).to_radians().sin()
}

/// The axis whose step costs most changes least often, and the others go back and forth under it.
fn ordered(config: &Config, poses: Vec<Pose>) -> Vec<Pose> {
    let mut axes: Vec<_> = config.rig.axes[1..]
        .iter()
        .map(|axis| {
            let mut places: Vec<f64> = Vec::new();
            for place in poses.iter().map(|&pose| axis.role.place_in(pose)) {
                if !places.contains(&place) {
                    places.push(place);
                }
            }
            let way: f64 = places.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum();
            let step = way / axis.speed / places.len().saturating_sub(1).max(1) as f64;
            (if axis.is_manual() { f64::INFINITY } else { step }, axis.role, places)
        })
        .collect();
    axes.sort_by(|a, b| b.0.total_cmp(&a.0));
    let rank = |&pose: &Pose| {
        axes.iter().fold(0, |outer, (_, role, places)| {
            let index = places.iter().position(|&it| it == role.place_in(pose)).unwrap_or(0);
            outer * places.len() + if outer % 2 == 0 { index } else { places.len() - 1 - index }
        })
    };
    let mut poses = poses.clone();
    poses.sort_by_cached_key(rank);
    poses
}
