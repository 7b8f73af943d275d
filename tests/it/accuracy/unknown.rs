//! Three unknown antennas in a bare room, measured against each other as a technician would.

use std::fmt;

use quietzone::pattern::{Antenna, Line, Pose, Stop};
use quietzone::reconstruct::{Options, Ratings, Through, Unknown, Verdict, Wanted, rate_each};
use quietzone::room::random::{self, Cover, Trial};
use quietzone::room::{AntennaSettings, Model, RoomSettings, SceneSettings};
use quietzone::units::{Dbm, Decibels, Degrees, Hertz, Length, Millimetres};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// A horn, a patch or a dipole, aimed by eye. It radiates from behind its face.
fn antenna(dice: &mut ChaCha8Rng, frequency: Hertz) -> AntennaSettings {
    let kind = dice.random_range(0..5);
    let mut any = |low: f64, high: f64| dice.random_range(low..high);
    let (beamwidth, q, depth) = match kind {
        0..3 => (Some(any(25.0, 60.0)), any(0.5, 3.0), any(0.2, 1.2)),
        3 => (Some(any(65.0, 90.0)), any(8.0, 20.0), any(0.0, 0.1)),
        _ => (None, any(4.0, 8.0), 0.0),
    };
    AntennaSettings {
        model: Some(if beamwidth.is_some() { Model::Horn } else { Model::Dipole }),
        beamwidth: beamwidth.map(Degrees),
        front_to_back: beamwidth.map(|_| Decibels(any(15.0, 30.0))),
        efficiency: Some(Decibels(any(-2.0, -0.2))),
        q: Some(q),
        resonance: Some(Hertz(frequency.0 * (1.0 + any(-0.1, 0.1) / q))),
        ahead: Some(Length::Fixed(Millimetres(-depth * frequency.wavelength().0))),
        direction: Degrees(any(-2.0, 2.0)),
        elevation: Degrees(any(-2.0, 2.0)),
        ..AntennaSettings::default()
    }
}

/// The calibration of `count` antennas in room `seed`, from 2 to 10 GHz, and their true gains. Each length
/// is off as a tape measure's is, each connection has a loss of its own, and so has the adapter.
pub fn calibrate(seed: u64, count: usize) -> (Ratings, Vec<f64>) {
    let mut dice = ChaCha8Rng::seed_from_u64(seed);
    let frequency = Hertz((dice.random_range(2e3f64.ln()..1e4f64.ln()).exp()).round() * 1e6);
    let drawn = random::room_of(seed, Cover::Bare, frequency);
    let [aut, probe, reference] = [(); 3].map(|()| antenna(&mut dice, frequency));
    let room = RoomSettings { probe: Some(probe), ..drawn.room.clone() };
    let settings = SceneSettings {
        seed,
        frequency,
        room: &room,
        reference: Some(&reference),
        aut: Some(&aut),
    };
    let (trial, sweep) = (Trial::new(&settings, drawn.trial.snr).unwrap(), drawn.sweep(61));
    let mut off = |deviation: f64| deviation * dice.sample::<f64, _>(StandardNormal);

    let (mut turns, mut truths) = (Vec::new(), Vec::new());
    for number in 0..count {
        let scene = trial.scene.paired(number, count);
        truths.push(20.0 * scene.field(Antenna::Aut, frequency, Degrees(0.0)).norm().log10());
        let trial = Trial { scene, seed: 3 * seed + number as u64, ..trial };
        let mut lines = trial.lines(Antenna::Aut, &[Pose::default()], &sweep, Degrees(5.0), true);
        let connection = off(0.03);
        lines[0].stops.iter_mut().flat_map(|it| &mut it.power).for_each(|it| it.0 += connection);
        turns.push(lines);
    }
    let (joined, adapter) = (sweep.iter().map(|&it| trial.scene.through(it)), 0.04 + off(0.03));
    let stop = Stop {
        angle: Degrees(0.0),
        power: joined.clone().map(|it| Dbm(20.0 * it.norm().log10() - adapter)).collect(),
        phase: Some(joined.map(|it| Degrees(it.arg().to_degrees())).collect()),
    };
    let line = Line { frequencies: sweep, stops: vec![stop], ..Line::default() };
    let through = Through { line, attenuation: Decibels(0.0), uncertainty: None };
    let distance = room.distance.at(frequency).0;
    let unknown = turns.iter().zip(["a", "b", "c"]).map(|(lines, name)| Unknown {
        name,
        lines,
        face_ahead: Millimetres(off(5.0)),
        distance: Millimetres(distance + off(5.0)),
    });
    let wanted = [Wanted { frequency, ..Wanted::default() }];
    let mut found = rate_each(&Vec::from_iter(unknown), &through, &wanted, &Options::default());
    (found.remove(0).unwrap(), truths)
}

/// What many calibrations come to.
pub struct Figures {
    pub median_error: f64,
    worst_error: f64,
    pub share_inside: f64,
    pub median_interval: f64,
    share_good: f64,
    /// The worst error that was called good.
    pub worst_good: f64,
}

impl Figures {
    pub fn of(all: &[(Ratings, Vec<f64>)]) -> Self {
        let mut rows = Vec::new();
        for (ratings, truths) in all {
            let is_good = Verdict::of(&ratings.reasons) == Verdict::Good;
            let each = ratings.antennas.iter().map(|it| it.probe).zip(truths);
            rows.extend(each.map(|(it, truth)| {
                ((it.gain.0 - truth).abs(), it.uncertainty.unwrap().0, is_good)
            }));
        }
        let median = |mut values: Vec<f64>| {
            values.sort_by(f64::total_cmp);
            values[values.len() / 2]
        };
        let share = |count: usize| count as f64 / rows.len() as f64;
        Self {
            median_error: median(rows.iter().map(|it| it.0).collect()),
            worst_error: rows.iter().map(|it| it.0).fold(0.0, f64::max),
            share_inside: share(rows.iter().filter(|it| it.0 <= it.1).count()),
            median_interval: median(rows.iter().map(|it| it.1).collect()),
            share_good: share(rows.iter().filter(|it| it.2).count()),
            worst_good: rows.iter().filter(|it| it.2).map(|it| it.0).fold(0.0, f64::max),
        }
    }
}

impl fmt::Display for Figures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { median_error, worst_error, median_interval, worst_good, .. } = self;
        let [inside, good] = [self.share_inside, self.share_good].map(|it| 100.0 * it);
        write!(
            f,
            "error {median_error:.2} dB at the median and {worst_error:.2} at worst; {inside:.0} % inside an interval of \
             ±{median_interval:.2} dB at the median; {good:.0} % good, of which the worst is {worst_good:.2} dB off"
        )
    }
}
