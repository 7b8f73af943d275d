//! A room with its antennas, and what passes between them.

use std::f64::consts::{PI, TAU};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use num_complex::Complex64;
use quietzone_pattern::{Antenna, Distance, Pattern, Pose, Range};
use quietzone_units::{Decibels, Degrees, Hertz, Millimetres, Seconds};

use super::antenna::{Load, Radiator};
use super::layout::{self, Layout};
use super::paths::{Path, Ray, Source};
use super::settings::{
    AntennaSettings, CableSettings, DriftSettings, SceneError, SceneSettings, Table,
};
use super::space::{Rotation, Vector};
use super::span::Span;

/// A ray that has bounced down to this share of the direct path's power is dropped. That saves
/// work in a chamber, and stays under the noise of any receiver.
const FAINTEST: f64 = 1e-12;

/// An antenna's size is left out of a ray where it would change less than this share of the direct
/// path's amplitude, since summing over the antenna takes ten times as long.
const SMALLEST_EFFECT: f64 = 1e-3;

/// A room and both antennas: the truth, which only the simulated instruments may see.
#[derive(Clone, Debug)]
pub struct Scene {
    /// The frequency at which the antennas and the materials are described.
    frequency: Hertz,
    range: f64,
    slider: Vector,
    probe: Radiator,
    reference: Radiator,
    aut: Radiator,
    /// The direct one is first.
    paths: Vec<Path>,
    drift: Option<DriftSettings>,
    cable: CableSettings,
    is_far: bool,
    /// The probe stands still for a whole turn of the table, so its rays are kept.
    last: Arc<Mutex<Option<Arc<Channel>>>>,
}

/// All that reaches the turntable, with the probe in one pose.
#[derive(Debug)]
pub(super) struct Channel {
    pose: Pose,
    frequencies: Vec<Hertz>,
    span: Span,
    /// Each with what multiplies its field at each frequency: probe, cables, delay and spreading.
    rays: Vec<(Ray, Vec<Complex64>)>,
}

impl Scene {
    /// `load` reads the pattern file that an antenna's settings name.
    pub fn new(settings: &SceneSettings<'_>, load: &mut Load<'_>) -> Result<Self, SceneError> {
        let frequency = settings.frequency;
        let range = layout::distance(&Table("room".into()), settings.room.distance, frequency)?;
        let room = settings.room.or_experiment(Millimetres(range), frequency.wavelength());
        if let Some(drift) = &room.phase_drift {
            let table = Table("room.phase_drift".into());
            table.within("swing", drift.swing, Degrees(0.0)..=Degrees(3600.0))?;
            table.within("period", drift.period, Seconds(1e-3)..=Seconds(1e8))?;
        }
        let cable = Table("room.cable".into());
        cable.within("delay", room.cable.delay, Seconds(0.0)..=Seconds(1e-3))?;
        cable.within("loss", room.cable.loss, Decibels(0.0)..=Decibels(200.0))?;
        let mut radiator = |key: &str, given: Option<&AntennaSettings>, beamwidth| {
            let given = given.cloned().unwrap_or_default();
            Radiator::new(&Table(key.into()), &given, Degrees(beamwidth), frequency, load)
        };
        Ok(Self {
            frequency,
            range,
            slider: Vector::towards(room.slider_direction),
            probe: radiator("room.probe", room.probe.as_ref(), 40.0)?,
            reference: radiator("reference", settings.reference, 20.0)?,
            aut: radiator("aut", settings.aut, 40.0)?,
            paths: Layout { room: &room, range, frequency, seed: settings.seed }.paths()?,
            drift: room.phase_drift,
            cable: room.cable,
            is_far: room.far_field,
            last: Arc::default(),
        })
    }

    pub(super) fn in_the_far_field(&self) -> Self {
        Self { is_far: true, ..self.clone() }
    }

    /// The same, with the beam of the antenna under test turned `by` so much in its own plane at roll 0.
    pub fn with_beam(&self, by: Degrees) -> Self {
        let mut scene = self.clone();
        scene.aut.mount = Rotation::about(Vector::Z, Degrees(-by.0)).after(scene.aut.mount);
        scene
    }

    /// The same as a calibration of `count` antennas has it, with the one of this `number` on the table
    /// and the next as the probe. Three are the antenna under test, the probe and the reference, and two
    /// are both the first. With a count of 0 nothing changes places.
    ///
    /// The probe's spreading then starts from its middle, and not from its face, as gain by a through
    /// would show.
    pub fn paired(&self, number: usize, count: usize) -> Self {
        let all = [&self.aut, if count == 2 { &self.aut } else { &self.probe }, &self.reference];
        let [aut, mut probe] = [number, (number + 1) % count.max(2)].map(|at| all[at % 3].clone());
        let ahead = std::mem::take(&mut probe.centre.x) * self.frequency.wavelength().0;
        Self { aut, probe, range: self.range - ahead, last: Arc::default(), ..self.clone() }
    }

    /// S21 with the two cables joined.
    pub fn through(&self, frequency: Hertz) -> Complex64 {
        let loss = Decibels(-self.cable.loss.0 * (frequency.0 / self.frequency.0).sqrt());
        Complex64::from_polar(loss.amplitude_ratio(), -TAU * frequency.0 * self.cable.delay.0)
    }

    /// An antenna's true S11, or with none the probe's.
    pub fn reflection(&self, antenna: Option<Antenna>, frequency: Hertz) -> Complex64 {
        let radiator = antenna.map_or(&self.probe, |it| self.radiator(it));
        radiator.reflection(&Span::new(&[frequency], self.frequency))
    }

    /// What a tape measure would show of the range.
    pub fn range(&self) -> Range {
        if self.is_far {
            return Range::FAR;
        }
        let wavelength = self.frequency.wavelength().0;
        let [reference, aut] = [&self.reference, &self.aut]
            .map(|it| it.lengths().map(|it| Some(Millimetres(it * wavelength))));
        Range {
            distance: Some(Distance::At(Millimetres(self.range))),
            reference_ahead: reference[0],
            aut_ahead: aut[0],
            aut_width: aut[1],
            aut_height: aut[2],
            ..Range::default()
        }
    }

    /// S21 at each of `frequencies`, `elapsed` into the simulation.
    pub fn sweep(
        &self,
        antenna: Antenna,
        pose: Pose,
        angle: Degrees,
        frequencies: &[Hertz],
        elapsed: Duration,
    ) -> Vec<Complex64> {
        let last = || self.last.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = last().clone().filter(|it| it.pose == pose && it.frequencies == frequencies);
        let channel = kept.unwrap_or_else(|| {
            let channel = Arc::new(self.channel(pose, frequencies));
            *last() = Some(channel.clone());
            channel
        });
        self.receive(&channel, antenna, angle, elapsed)
    }

    /// S21 at one frequency, with no roll and the probe upright.
    pub fn transfer(
        &self,
        antenna: Antenna,
        frequency: Hertz,
        position: Millimetres,
        angle: Degrees,
        elapsed: Duration,
    ) -> Complex64 {
        self.sweep(antenna, Pose { position, ..Pose::default() }, angle, &[frequency], elapsed)[0]
    }

    /// An antenna's true pattern, in steps of `step`, which is held between 0.01 and 45 degrees.
    pub fn pattern(&self, antenna: Antenna, frequency: Hertz, step: Degrees) -> Pattern {
        self.cut(antenna, frequency, Degrees(0.0), Degrees(0.0), step)
    }

    /// Likewise, for any roll of the antenna and any polarisation of an ideal probe.
    pub fn cut(
        &self,
        antenna: Antenna,
        frequency: Hertz,
        roll: Degrees,
        polarisation: Degrees,
        step: Degrees,
    ) -> Pattern {
        let gain = |angle| self.cut_field(antenna, frequency, roll, polarisation, angle).norm_sqr();
        Pattern::new(turn(step).map(|angle| (angle, Decibels::from_power_ratio(gain(angle)))))
            .expect("a validated antenna has a finite gain all the way round")
    }

    /// An antenna's true complex pattern. Its square magnitude is the gain.
    pub fn field(&self, antenna: Antenna, frequency: Hertz, angle: Degrees) -> Complex64 {
        self.cut_field(antenna, frequency, Degrees(0.0), Degrees(0.0), angle)
    }

    /// Likewise, for any roll and polarisation.
    pub fn cut_field(
        &self,
        antenna: Antenna,
        frequency: Hertz,
        roll: Degrees,
        polarisation: Degrees,
        angle: Degrees,
    ) -> Complex64 {
        let radiator = self.radiator(antenna);
        let attitude = attitude(radiator, roll, angle);
        let wanted = Rotation::about(Vector::X, polarisation).apply(Vector::Z);
        let span = Span::new(&[frequency], self.frequency);
        radiator.field(attitude.undo(Vector::X), &span).along(attitude.undo(wanted))
    }

    /// An antenna's true efficiency: its mean gain over all directions.
    pub fn efficiency(&self, antenna: Antenna, frequency: Hertz) -> Decibels {
        let span = Span::new(&[frequency], self.frequency);
        Decibels::from_power_ratio(self.radiator(antenna).efficiency(&span))
    }

    /// The power received over the power sent by the direct path alone, at slider position 0 and
    /// at the peak of the antenna's unrolled cut.
    pub fn direct_peak(&self, antenna: Antenna, frequency: Hertz) -> Decibels {
        let direct = self.trace(&self.paths[..1], Pose::default(), &[frequency]);
        let power = |angle| self.receive(&direct, antenna, angle, Duration::ZERO)[0].norm_sqr();
        Decibels::from_power_ratio(turn(Degrees(0.5)).map(power).fold(0.0, f64::max))
    }

    pub(super) fn channel(&self, pose: Pose, frequencies: &[Hertz]) -> Channel {
        self.trace(&self.paths, pose, frequencies)
    }

    /// The Friis equation, in amplitude, as far as it goes without the receiving antenna.
    fn trace(&self, paths: &[Path], pose: Pose, frequencies: &[Hertz]) -> Channel {
        let attitude = Rotation::about(Vector::X, pose.polarisation.unwrap_or_default())
            .after(Rotation::about(Vector::Z, Degrees(180.0)))
            .after(self.probe.mount);
        let sent = |to| self.probe.polarised(attitude.undo(to)).map(|part| attitude.apply(part));
        let place = Vector::X * self.range + self.slider * pose.position.0;
        let rays = Source { place, position: pose.position, sent: &sent }.trace(paths);

        let (span, wavelength) =
            (Span::new(frequencies, self.frequency), self.frequency.wavelength());
        let cable = span.phasors(-TAU * self.frequency.0 * self.cable.delay.0);
        let shared = cable.map(|(scale, delay)| {
            let loss = Decibels(-self.cable.loss.0 * scale.sqrt()).amplitude_ratio();
            delay * loss * wavelength.0 / (4.0 * PI * scale)
        });
        let mut shared: Vec<_> = shared.collect();
        self.probe.tune(&span, &mut shared);
        let weigh = |ray: Ray| {
            let delays = span.phasors(-TAU * ray.length / wavelength.0);
            let mut weights: Vec<_> = delays.zip(&shared).map(|(it, all)| it.1 * all).collect();
            self.probe.spread(attitude.undo(ray.departure), &span, &mut weights);
            (ray, weights)
        };
        let ahead = self.probe.polarised(Vector::X).power() / self.range.powi(2);
        let rays = rays.into_iter().filter(|ray| ray.field.power() >= FAINTEST * ahead);
        Channel { pose, frequencies: frequencies.to_vec(), rays: rays.map(weigh).collect(), span }
    }

    pub(super) fn receive(
        &self,
        channel: &Channel,
        antenna: Antenna,
        angle: Degrees,
        elapsed: Duration,
    ) -> Vec<Complex64> {
        let radiator = self.radiator(antenna);
        let attitude = attitude(radiator, channel.pose.roll.unwrap_or_default(), angle);
        let mut sum = vec![Complex64::ZERO; channel.frequencies.len()];
        let mut values = sum.clone();
        let direct = self.probe.polarised(Vector::X).power() / self.range.powi(2);
        let wavelength = self.frequency.wavelength().0;
        for (ray, weights) in &channel.rays {
            let from = attitude.undo(ray.arrival);
            let distance = if self.is_far { f64::INFINITY } else { ray.radius / wavelength };
            let least = SMALLEST_EFFECT * (direct / ray.field.power()).sqrt();
            values.copy_from_slice(weights);
            let from = radiator.spread_near(from, distance, least, &channel.span, &mut values);
            let mut coupling =
                radiator.polarised(from).couple(ray.field.map(|it| attitude.undo(it)));
            if let Some(drift) = &self.drift {
                coupling *= Complex64::cis(ray.drift(drift, Seconds(elapsed.as_secs_f64())));
            }
            sum.iter_mut().zip(&values).for_each(|(sum, value)| *sum += coupling * value);
        }
        radiator.tune(&channel.span, &mut sum);
        sum
    }

    fn radiator(&self, antenna: Antenna) -> &Radiator {
        match antenna {
            Antenna::Reference => &self.reference,
            _ => &self.aut,
        }
    }
}

/// From the frame of an antenna on the turntable to that of the room.
fn attitude(radiator: &Radiator, roll: Degrees, angle: Degrees) -> Rotation {
    Rotation::about(Vector::Z, angle).after(Rotation::about(Vector::X, roll)).after(radiator.mount)
}

/// The angles of one turn from -180 degrees.
pub fn turn(step: Degrees) -> impl Iterator<Item = Degrees> + Clone {
    let step = if step.0 >= 0.01 { step.0.min(45.0) } else { 0.01 };
    (0..(360.0 / step - 1e-6).ceil() as u32).map(move |i| Degrees(f64::from(i) * step - 180.0))
}
