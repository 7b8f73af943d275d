//! The simulated spectrum analyzer, apart from any protocol.

mod response;
mod screen;

use std::time::Duration;

use num_complex::Complex64;
use quietzone_drivers::Readback;
use quietzone_drivers::clock::Instant;
use quietzone_drivers::receiver::Port;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::port::TestPort;
use super::shared::{Channel, RadioSettings, Shared};
use super::transmitter::Transmitter;
use crate::sim::faults::{Faults, Kind};
use crate::units::{Dbm, Decibels, Hertz, Seconds};

/// What is shown where there is neither signal nor noise.
pub(super) const BOTTOM: Dbm = Dbm(-200.0);
/// The IF stage clips this far above the reference level.
const IF_HEADROOM: Decibels = Decibels(10.0);
/// The mixer clips at this level, after the attenuator.
const MIXER_LIMIT: Dbm = Dbm(5.0);
/// The channel is costly to compute, so points closer together than this are interpolated.
const CHANNEL_INTERVAL: Duration = Duration::from_millis(1);
/// The bandwidth that the noise floor is in, until a config names its own.
const USUAL_RBW: Hertz = Hertz(10e3);

/// The analyzer's settings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Panel {
    pub centre: Hertz,
    pub span: Hertz,
    pub rbw: Hertz,
    pub sweep_time: Seconds,
    pub points: usize,
    pub reference_level: Dbm,
    pub attenuation: Decibels,
    pub auto_align: bool,
}

impl Panel {
    pub const FACTORY: Self = Self {
        centre: Hertz(750e6),
        span: Hertz(1.5e9),
        rbw: Hertz(1e6),
        sweep_time: Seconds(0.05),
        points: 1001,
        reference_level: Dbm(0.0),
        attenuation: Decibels(10.0),
        auto_align: true,
    };

    pub fn readback(&self) -> Readback {
        [
            ("frequency", self.centre.to_string()),
            ("span", self.span.to_string()),
            ("rbw", self.rbw.to_string()),
            ("sweep_time", self.sweep_time.to_string()),
            ("points", self.points.to_string()),
            ("reference_level", self.reference_level.to_string()),
            ("attenuation", self.attenuation.to_string()),
            ("alignment", self.auto_align.to_string()),
        ]
        .map(|(name, value)| (name.to_owned(), value))
        .into()
    }

    /// The inverse of `readback`.
    pub fn from_readback(saved: &Readback) -> Option<Self> {
        Some(Self {
            centre: saved.get("frequency")?.parse().ok()?,
            span: saved.get("span")?.parse().ok()?,
            rbw: saved.get("rbw")?.parse().ok()?,
            sweep_time: saved.get("sweep_time")?.parse().ok()?,
            points: saved.get("points")?.parse().ok()?,
            reference_level: saved.get("reference_level")?.parse().ok()?,
            attenuation: saved.get("attenuation")?.parse().ok()?,
            auto_align: saved.get("alignment")?.parse().ok()?,
        })
    }

    fn clips_at(&self) -> Dbm {
        Dbm((self.reference_level.0 + IF_HEADROOM.0).min(MIXER_LIMIT.0 + self.attenuation.0))
    }

    /// The amplitude that a Gaussian resolution filter passes of a carrier at `frequency`, at the
    /// point `fraction` of the way through the sweep.
    fn passes(&self, frequency: Hertz, fraction: f64) -> f64 {
        let tuned = self.centre.0 + self.span.0 * (fraction - 0.5);
        let bucket = self.span.0 / self.points as f64;
        let offset = ((frequency.0 - tuned).abs() - bucket / 2.0).max(0.0);
        0.5f64.powf(2.0 * (offset / self.rbw.0).powi(2))
    }
}

/// A sweep that has been started.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sweep {
    panel: Panel,
    begins: Instant,
}

impl Sweep {
    pub fn new(panel: Panel, begins: Instant) -> Self {
        Self { panel, begins }
    }

    pub fn ends(&self) -> Instant {
        self.at(1.0)
    }

    fn at(&self, fraction: f64) -> Instant {
        self.begins + self.panel.sweep_time.duration().mul_f64(fraction)
    }
}

/// How the samples in a point are combined.
#[derive(Clone, Copy)]
pub(super) enum Detector {
    /// Their mean power.
    Power,
    /// Anything else. It is taken to read noise 2.51 dB low, as a mean of decibels does.
    Other,
}

/// What a sweep saw.
pub(super) struct Capture<Level = Dbm> {
    pub levels: Vec<Level>,
    /// The input was too strong for the settings, and the levels are clipped.
    pub clipped: bool,
    /// The injected overload: the instrument gives no levels, and no reason.
    pub invalid: bool,
}

pub(super) struct Receiver {
    pub panel: Panel,
    pub faults: Faults,
    pub noise_floor: Option<Dbm>,
    /// The one that feeds the antenna on the turntable.
    pub transmitter: Shared<Transmitter>,
    channel: Channel,
    sweep_delay: Duration,
    aligning_until: Instant,
    rng: ChaCha8Rng,
    /// The bandwidth that `noise_floor` is in.
    pub floor_rbw: Hertz,
    /// When a burst began.
    epoch: Instant,
    /// A stream of its own, so that a look at the screen leaves a carrier's readings as they were.
    screen_rng: ChaCha8Rng,
    ports: [TestPort; 2],
    /// Likewise, for reflections.
    port_rng: ChaCha8Rng,
}

impl Receiver {
    pub fn new(
        settings: &RadioSettings,
        transmitter: Shared<Transmitter>,
        channel: Channel,
        faults: Faults,
    ) -> Self {
        Self {
            panel: Panel::FACTORY,
            faults,
            noise_floor: settings.noise_floor,
            transmitter,
            channel,
            sweep_delay: settings.sweep_delay.duration(),
            aligning_until: Instant::now(),
            rng: ChaCha8Rng::seed_from_u64(settings.seed),
            floor_rbw: USUAL_RBW,
            epoch: Instant::now(),
            screen_rng: ChaCha8Rng::seed_from_u64(!settings.seed),
            ports: [Port::One, Port::Two].map(TestPort::new),
            port_rng: ChaCha8Rng::seed_from_u64(settings.seed.rotate_left(32) ^ 0x11),
        }
    }

    pub fn power_cycle(&mut self) {
        self.panel = Panel::FACTORY;
        self.aligning_until = Instant::now();
    }

    /// Begins an alignment if one is due and allowed. Returns when the analyzer will be free.
    pub fn align(&mut self) -> Instant {
        if self.panel.auto_align {
            while let Some(duration) = self.faults.take(Kind::Alignment) {
                self.aligning_until = self.aligning_until.max(Instant::now() + duration);
            }
        }
        self.aligning_until.max(Instant::now())
    }

    /// An alignment goes first and nothing says so, which is how it spoils a timed sweep.
    pub fn start(&mut self) -> Sweep {
        Sweep::new(self.panel, self.align() + self.sweep_delay)
    }

    /// The carrier's frequency and its field at the input, in square roots of milliwatts.
    pub fn input(&self, at: Instant) -> Option<(Hertz, Complex64)> {
        let (frequency, level) = self.transmitter.lock().carrier(at)?;
        Some((frequency, (self.channel)(frequency, at) * level.milliwatts().sqrt()))
    }

    /// The field at the input, with noise.
    pub fn field(&mut self, at: Instant) -> Complex64 {
        self.input(at).map(|(_, field)| field).unwrap_or_default() + self.noise()
    }

    /// The field at the input, with noise, where the source follows the analyzer to `frequency`.
    pub fn tracked(&mut self, frequency: Hertz, at: Instant) -> Complex64 {
        let level = self.transmitter.lock().carrier(at).map(|(_, level)| level);
        let field = level.map(|level| (self.channel)(frequency, at) * level.milliwatts().sqrt());
        field.unwrap_or_default() + self.noise()
    }

    pub fn port(&mut self, port: Port) -> &mut TestPort {
        &mut self.ports[port as usize - 1]
    }

    /// The reflection at `port`, with noise. With RF off there is nothing else.
    pub fn reflection(
        &mut self,
        port: Port,
        frequency: Hertz,
        at: Instant,
        is_corrected: bool,
    ) -> Complex64 {
        let noise = noise(self.noise_floor, &mut self.port_rng);
        let Some((_, level)) = self.transmitter.lock().carrier(at) else { return noise };
        self.port(port).read(frequency, noise / level.milliwatts().sqrt(), is_corrected)
    }

    /// Every point of a sweep that has ended, each with noise of its own.
    pub fn trace(&mut self, sweep: &Sweep, detector: Detector) -> Capture {
        if self.waveform().is_some() {
            return self.shown(sweep);
        }
        let gaps = sweep.panel.points.max(2) - 1;
        let affordable = sweep.panel.sweep_time.duration().div_duration_f64(CHANNEL_INTERVAL);
        let steps = (affordable as usize).clamp(1, gaps);
        let inputs = self.inputs(sweep, steps);
        let amplitudes = (0..sweep.panel.points).map(|point| {
            let place = (point * steps) as f64 / gaps as f64;
            let [before, after] = [place.floor(), place.ceil()].map(|step| {
                inputs[step as usize].map_or(0.0, |(frequency, amplitude)| {
                    amplitude * sweep.panel.passes(frequency, point as f64 / gaps as f64)
                })
            });
            before + (after - before) * place.fract()
        });
        self.capture(sweep, detector, amplitudes)
    }

    /// A zero-span sweep that has ended, as one level with one draw of noise.
    pub fn mean(&mut self, sweep: &Sweep) -> Capture {
        if self.waveform().is_some() {
            return self.shown(sweep);
        }
        let inputs = self.inputs(sweep, 2);
        let power = |&(frequency, amplitude): &(Hertz, f64)| {
            (amplitude * sweep.panel.passes(frequency, 0.5)).powi(2)
        };
        let mean = inputs.iter().flatten().map(power).sum::<f64>() / inputs.len() as f64;
        self.capture(sweep, Detector::Power, [mean.sqrt()].into_iter())
    }

    /// The input at both ends of `steps` equal parts of the sweep.
    fn inputs(&self, sweep: &Sweep, steps: usize) -> Vec<Option<(Hertz, f64)>> {
        (0..=steps)
            .map(|step| self.input(sweep.at(step as f64 / steps as f64)))
            .map(|input| input.map(|(frequency, field)| (frequency, field.norm())))
            .collect()
    }

    fn capture(
        &mut self,
        sweep: &Sweep,
        detector: Detector,
        amplitudes: impl Iterator<Item = f64>,
    ) -> Capture {
        let noise_gain = match detector {
            Detector::Power => 1.0,
            Detector::Other => Decibels(-2.51).amplitude_ratio(),
        };
        let top = sweep.panel.clips_at();
        let mut clipped = false;
        let levels = amplitudes
            .map(|amplitude| {
                let level =
                    Dbm::from_milliwatts((self.noise() * noise_gain + amplitude).norm_sqr());
                clipped |= level > top;
                Dbm(level.0.min(top.0).max(BOTTOM.0))
            })
            .collect();
        Capture { levels, clipped, invalid: self.is_spoilt(sweep) }
    }

    fn is_spoilt(&self, sweep: &Sweep) -> bool {
        self.faults.take(Kind::Overload).is_some()
            || self.faults.during(Kind::Overload, sweep.ends())
    }

    pub fn noise(&mut self) -> Complex64 {
        noise(self.noise_floor, &mut self.rng)
    }
}

fn noise(floor: Option<Dbm>, rng: &mut ChaCha8Rng) -> Complex64 {
    let Some(floor) = floor else { return Complex64::ZERO };
    Complex64::new(rng.sample(StandardNormal), rng.sample(StandardNormal))
        * (floor.milliwatts() / 2.0).sqrt()
}
