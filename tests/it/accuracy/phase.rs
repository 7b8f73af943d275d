//! What the phase tells in seeded random rooms, against the truth. The `phase` benchmark shares this.

use std::f64::consts::TAU;

use num_complex::Complex64;
use quietzone::pattern::{Antenna, Pose, Range};
use quietzone::reconstruct::{Options, PhaseCut, Reconstruction, Reference, reconstruct};
use quietzone::room::random::{self, RandomRoom, Trial};
use quietzone::room::{AntennaSettings, SceneSettings, Sense};
use quietzone::units::{Decibels, Degrees, Hertz};

const STEP: Degrees = Degrees(3.0);

/// The errors of one kind of figure, each with how far its interval reaches on that side.
#[derive(Clone, Debug, Default)]
pub struct Errors(pub Vec<[f64; 2]>);

impl Errors {
    /// The share that the interval holds.
    pub fn held(&self) -> f64 {
        self.0.iter().filter(|it| it[0].abs() <= it[1]).count() as f64 / self.0.len() as f64
    }

    /// Of the errors and of the margins.
    pub fn medians(&self) -> [f64; 2] {
        [0, 1].map(|at| {
            let mut all: Vec<_> = self.0.iter().map(|it| it[at].abs()).collect();
            all.sort_by(f64::total_cmp);
            all[all.len() / 2]
        })
    }
}

#[derive(Clone, Debug, Default)]
pub struct Tally {
    /// In degrees, within 20 dB of the peak.
    pub phase: Errors,
    /// In millimetres, ahead and aside.
    pub centre: Errors,
    /// In nanoseconds, against the reference.
    pub delay: Errors,
    /// In dB, within 10 dB of the peak.
    pub axial_ratio: Errors,
    pub hands: Errors,
}

fn measured(
    room: &RandomRoom,
    trial: &Trial,
    polarisations: &[f64],
    is_placed: bool,
) -> Reconstruction {
    let pose = |&it: &f64| Pose { polarisation: Some(Degrees(it)), ..Pose::default() };
    let (poses, sweep) = (Vec::from_iter(polarisations.iter().map(pose)), room.sweep(81));
    let aut = trial.lines(Antenna::Aut, &poses, &sweep, STEP, true);
    let lines = trial.lines(Antenna::Reference, &poses[..1], &sweep, STEP, true);
    let (mut options, range) = (Options::default(), trial.scene.range());
    options.known_uncertainty = Some(Decibels(0.0));
    options.range =
        if is_placed { range } else { Range { reference_ahead: None, aut_ahead: None, ..range } };
    let reference =
        Reference { lines: &lines, known: &trial.pattern(Antenna::Reference, STEP).into() };
    reconstruct(&aut, Some(reference), trial.frequency, &options).unwrap()
}

/// The phase centre of the true far field, ahead and aside in millimetres. It is the point about which
/// the main lobe's phase is flattest, found here by Gram and Schmidt's method.
fn true_centre(trial: &Trial) -> [f64; 2] {
    let k = TAU / trial.frequency.wavelength().0;
    let ahead = trial.scene.range().aut_ahead.unwrap().0;
    let field = |angle: f64| {
        trial.scene.field(Antenna::Aut, trial.frequency, Degrees(angle))
            * Complex64::cis(-k * ahead * angle.to_radians().cos())
    };
    let top = peak_angle(trial, Antenna::Aut).0;
    let is_in = |angle: &f64| field(*angle).norm_sqr() >= 0.1 * field(top).norm_sqr();
    let before =
        (1..120).map(|it| top - STEP.0 * f64::from(it)).take_while(is_in).last().unwrap_or(top);
    let lobe: Vec<_> =
        (0..120).map(|it| before + STEP.0 * f64::from(it)).take_while(is_in).collect();
    let weighted = |value: &dyn Fn(f64) -> f64| {
        Vec::from_iter(lobe.iter().map(|&it| field(it).norm() * value(it)))
    };
    let mut unwrapped = 0.0;
    let mut phases = weighted(&|_| 1.0);
    for (weight, &angle) in phases.iter_mut().zip(&lobe) {
        unwrapped += (field(angle) * Complex64::cis(-unwrapped)).arg();
        *weight *= unwrapped;
    }
    let share = |of: &[f64], along: &[f64]| {
        of.iter().zip(along).map(|(a, b)| a * b).sum::<f64>()
            / along.iter().map(|it| it * it).sum::<f64>()
    };
    let less = |of: &[f64], along: &[f64]| {
        let share = share(of, along);
        Vec::from_iter(of.iter().zip(along).map(|(a, b)| a - share * b))
    };
    let level = weighted(&|_| 1.0);
    let [cos, sin] =
        [f64::cos, f64::sin].map(|wave| less(&weighted(&|it| k * wave(it.to_radians())), &level));
    [ahead + share(&phases, &less(&cos, &sin)), share(&phases, &less(&sin, &cos))]
}

fn peak_angle(trial: &Trial, antenna: Antenna) -> Degrees {
    trial.pattern(antenna, STEP).points().max_by(|a, b| a.1.0.total_cmp(&b.1.0)).unwrap().0
}

/// In nanoseconds from its middle, in the direction of its peak.
fn true_delay(trial: &Trial, antenna: Antenna) -> f64 {
    let (top, ahead) = (peak_angle(trial, antenna), trial.scene.range().ahead(antenna).unwrap().0);
    let [below, above] =
        [-1e5, 1e5].map(|by| trial.scene.field(antenna, Hertz(trial.frequency.0 + by), top));
    let aside = if antenna == Antenna::Aut { true_centre(trial)[1] } else { 0.0 };
    (ahead * top.0.to_radians().cos() + aside * top.0.to_radians().sin()) / 299.792_458
        - (above / below).arg() / (TAU * 2e-4)
}

fn phase_errors(trial: &Trial, cut: &PhaseCut) -> Vec<[f64; 2]> {
    let field = |&angle: &Degrees| trial.scene.field(Antenna::Aut, trial.frequency, angle);
    let truth: Vec<_> = cut.angles.iter().map(field).collect();
    let top = truth.iter().map(Complex64::norm_sqr).fold(0.0, f64::max);
    let off = |at: usize| {
        Complex64::cis(cut.about_axis[at].0.to_radians()) * truth[at].conj() * truth[at].norm()
    };
    let within = |share: f64| {
        Vec::from_iter((0..truth.len()).filter(|&at| truth[at].norm_sqr() > share * top))
    };
    // A phase pattern has no zero of its own. A side lobe may have either sign, and is left out of it.
    let zero: Complex64 = within(0.1).into_iter().map(off).sum();
    let error = |at: usize| [(off(at) * zero.conj()).arg().to_degrees(), cut.margins[at].0];
    within(0.01).into_iter().map(error).collect()
}

impl Tally {
    /// Each kind that it has, with its unit.
    pub fn each(&self) -> impl Iterator<Item = (&'static str, &Errors)> {
        let all = [
            ("phase in degrees", &self.phase),
            ("phase centre in mm", &self.centre),
            ("group delay in ns", &self.delay),
            ("axial ratio in dB", &self.axial_ratio),
            ("gain of the hand in dB", &self.hands),
        ];
        all.into_iter().filter(|it| !it.1.0.is_empty())
    }

    /// Every second room has its antennas' places stated.
    pub fn of_cuts(seeds: std::ops::Range<u64>) -> Self {
        let mut tally = Self::default();
        for seed in seeds {
            let room = random::room(seed);
            let trial = &room.trial;
            let Some(phase) = measured(&room, trial, &[0.0], seed % 2 == 0).phase else { continue };
            for cut in &phase.cuts {
                tally.phase.0.extend(phase_errors(trial, cut));
                let pairs = cut.centre.iter().flatten().zip(true_centre(trial));
                tally
                    .centre
                    .0
                    .extend(pairs.map(|(found, truth)| [found.value.0 - truth, found.margin.0]));
            }
            let truth = true_delay(trial, Antenna::Aut) - true_delay(trial, Antenna::Reference);
            let delay = phase
                .group_delay
                .map(|it| [it.delay.value.0 * 1e9 - truth, it.delay.margin.0 * 1e9]);
            tally.delay.0.extend(delay);
        }
        tally
    }

    /// With a circular horn of each hand in turn, whose axial ratio is from 0 to 4 dB.
    pub fn of_polarisations(seeds: std::ops::Range<u64>) -> Self {
        let mut tally = Self::default();
        for seed in seeds {
            let (room, sense) =
                (random::room(seed), if seed % 2 == 0 { Sense::Right } else { Sense::Left });
            let aut = AntennaSettings {
                beamwidth: Some(Degrees(70.0)),
                sense: Some(sense),
                axial_ratio: Some(Decibels((seed % 5) as f64)),
                ahead: room.aut.ahead,
                ..AntennaSettings::default()
            };
            let (frequency, reference) = (room.trial.frequency, Some(&room.reference));
            let settings =
                SceneSettings { seed, frequency, room: &room.room, reference, aut: Some(&aut) };
            let trial = Trial::new(&settings, room.trial.snr).unwrap();
            let found = measured(&room, &trial, &[0.0, 90.0], false).sphere.unwrap();
            let circular = &found.circular.unwrap()[0];
            let top = trial.pattern(Antenna::Aut, STEP).highest().amplitude_ratio();
            for (at, &angle) in found.sphere.angles.iter().enumerate() {
                let [across, along] = [0.0, 90.0].map(|it| {
                    trial.scene.cut_field(Antenna::Aut, frequency, Degrees(0.0), Degrees(it), angle)
                });
                if across.norm() < 0.316 * top {
                    continue;
                }
                let error = |[found, low, high]: [Decibels; 3], truth: f64| {
                    [
                        found.0 - truth,
                        if truth < found.0 { found.0 - low.0 + 1e-9 } else { high.0 - found.0 },
                    ]
                };
                let hands =
                    [1.0, -1.0].map(|it| (across + it * Complex64::I * along).norm() / 2f64.sqrt());
                let truth = 20.0 * ((hands[0] + hands[1]) / (hands[0] - hands[1]).abs()).log10();
                tally.axial_ratio.0.push(error(circular.axial_ratios[at], truth));
                let own = usize::from(sense == Sense::Left);
                tally.hands.0.extend(circular.hands.iter().map(|cuts| {
                    let [low, high] = found.sphere.interval(&cuts[own], at);
                    error([cuts[own].gains[at], low, high], 20.0 * hands[own].log10())
                }));
            }
        }
        tally
    }
}
