//! One antenna, measured several times in a seeded random room. The `agreement` benchmark shares this.

use quietzone::agreement::{Agreement, Bounded, Finding, Level};
use quietzone::pattern::{Antenna, Line, Pose};
use quietzone::reconstruct::{Known, Options, Reconstruction, Wanted, reconstruct_each};
use quietzone::room::SceneSettings;
use quietzone::room::random::{self, RandomRoom, Trial};
use quietzone::units::{Degrees, Hertz, Length};

const STEP: Degrees = Degrees(3.0);

/// What is changed between two runs.
#[derive(Clone, Copy, Debug)]
pub enum Change {
    /// The antenna stands half as far before the axis, and is aimed half a degree aside.
    Mounting,
    /// The probe stands a quarter further away.
    Distance,
}

/// In how many rooms two honest runs agreed, and in how many each fault was caught.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub rooms: usize,
    pub agreed: usize,
    /// A loss of 1 dB.
    pub loss: usize,
    /// The same around 20 degrees only.
    pub dent: usize,
}

fn scaled(length: Length, by: f64, frequency: Hertz) -> Length {
    let mut length = length.at(frequency);
    length.0 *= by;
    Length::Fixed(length)
}

fn changed(room: &RandomRoom, change: Change) -> Trial {
    let (mut walls, mut aut, Trial { frequency, seed, snr, .. }) =
        (room.room.clone(), room.aut.clone(), room.trial.clone());
    match change {
        Change::Mounting => {
            aut.ahead = aut.ahead.map(|it| scaled(it, 0.5, frequency));
            aut.direction.0 += 0.5;
        }
        Change::Distance => walls.distance = scaled(walls.distance, 1.25, frequency),
    }
    let (reference, aut) = (Some(&room.reference), Some(&aut));
    let settings = SceneSettings { seed, frequency, room: &walls, reference, aut };
    Trial { seed: !seed, ..Trial::new(&settings, snr).unwrap() }
}

fn finding(found: &Reconstruction, known: &Known, options: &Options) -> Finding {
    let (pattern, edges) = (found.pattern.clone(), [found.low.clone(), found.high.clone()]);
    Finding {
        frequency: found.frequency,
        state: None,
        level: Level::Gain,
        cuts: vec![Bounded { roll: Degrees(0.0), polarisation: Degrees(0.0), pattern, edges }],
        budget: found.budget.iter().map(|it| (it.term, it.level)).collect(),
        standard: Some(known.highest()),
        has_own_standard: false,
        distance: options.range.distance,
    }
}

/// At three frequencies, with the reference's uncertainty left at its assumed 0.5 dB.
fn measured(room: &RandomRoom, trial: &Trial, phase: bool, loss: fn(f64) -> f64) -> Vec<Finding> {
    let sweep = room.sweep(61);
    let [reference, mut aut]: [Vec<Line>; 2] = [Antenna::Reference, Antenna::Aut]
        .map(|antenna| trial.lines(antenna, &[Pose::default()], &sweep, STEP, phase));
    for stop in &mut aut[0].stops {
        stop.power.iter_mut().for_each(|it| it.0 -= loss(stop.angle.0));
    }
    let known = [25, 30, 35].map(|at| {
        (sweep[at], Known::from(trial.scene.pattern(Antenna::Reference, sweep[at], STEP)))
    });
    let wanted = known.each_ref().map(|it| Wanted {
        frequency: it.0,
        known: Some(&it.1),
        ..Wanted::default()
    });
    let mut options = Options::default();
    options.range = trial.scene.range();
    let results = reconstruct_each(&aut, &reference, &wanted, &options).zip(&known);
    results.map(|(found, known)| finding(&found.unwrap(), &known.1, &options)).collect()
}

/// A smooth dent, 1 dB deep.
fn dent(angle: f64) -> f64 {
    (-((angle - 20.0) / 20.0).powi(2)).exp()
}

pub fn tally(seeds: std::ops::Range<u64>, change: Change, phase: bool) -> Tally {
    let mut tally = Tally::default();
    for room in seeds.map(random::room) {
        let (first, again) = (measured(&room, &room.trial, phase, |_| 0.0), changed(&room, change));
        let agrees =
            |loss| Agreement::of(&[&first, &measured(&room, &again, phase, loss)]).unwrap();
        let (honest, loss, dent) = (agrees(|_| 0.0), agrees(|_| 1.0), agrees(dent));
        tally.rooms += 1;
        tally.agreed += usize::from(honest.holds());
        tally.loss += usize::from(!loss.holds());
        tally.dent += usize::from(!dent.holds());
    }
    tally
}
