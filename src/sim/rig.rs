//! The whole simulated rig: motors and a radio in one room.

use std::rc::Rc;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use quietzone_drivers::clock::Instant;
use quietzone_drivers::motion::Axis;
use quietzone_drivers::receiver::{Receiver, Tuned};
use quietzone_drivers::source::{SignalSource, SourceSettings};

use super::cable_ends::CableEnds;
use super::channel::Room;
use super::faults::Faults;
use super::flaws::Bench;
use super::motion::{Motor, MotorSettings};
use super::radio::{Radio, RadioSettings, Rssi, SimulatedRadio};
use crate::campaign::commission::Chore;
use crate::campaign::{Simulated, Staging, Standard};
use crate::config::radio::SimulatedRssi;
use crate::config::{Analyzer, Config, RigConfig, Role};
use crate::pattern::{Antenna, Pose};
use crate::units::{Degrees, Millimetres};

/// The simulated hardware, on the clock of the runtime that made it. Clones are the same world.
#[derive(Clone)]
pub struct World {
    /// In the order of `Role::AXES`. One that the rig lacks stands at 0.
    motors: [Motor; 4],
    pub radio: Radio,
    /// The unit under test, if it transmits by itself.
    pub device: Option<SimulatedRadio>,
    /// What the analyzer is instead, and its seed.
    rssi: Option<(SimulatedRssi, u64)>,
    /// By role.
    faults: [Faults; 7],
    bench: Arc<Mutex<Bench>>,
}

fn locked<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The simulation of a campaign's devices that say `driver = "sim"`.
pub fn simulate(staging: Staging<'_>) -> Rc<dyn Simulated> {
    let is_tuned = staging.rig.generator.as_ref().is_some_and(|it| it.endpoint.is_none());
    Rc::new(World::new(staging, is_tuned))
}

impl World {
    /// The hardware behind emulators, whose generator is simulated whatever the config says.
    pub fn emulated(config: &Config) -> Self {
        Self::new(Staging::of(config, Duration::ZERO), config.rig.generator.is_some())
    }

    fn new(
        Staging { rig, scene, frequency, through, matching, since }: Staging<'_>,
        has_generator: bool,
    ) -> Self {
        let (simulation, schedule) = (&rig.simulation, rig.simulation.faults(since));
        let faults = Role::ALL.map(|role| Faults::new(role, &schedule));
        let of = |role: Role| faults[role as usize].clone();
        let motors = Role::AXES.map(|role| motor(rig, role, of(role)));
        let seed = simulation.seed.wrapping_add(since.as_millis() as u64);
        let bench = Arc::new(Mutex::new(Bench::new(simulation.flaws, seed)));

        let runs_free = !has_generator && !rig.analyzer.has_own_source();
        let radio = RadioSettings {
            seed,
            free_running: frequency
                .filter(|_| runs_free)
                .map(|at| (at, simulation.transmitter_level)),
            frequency_error: simulation.frequency_error,
            level_drift_per_hour: simulation.level_drift_per_hour,
            noise_floor: simulation.noise.then_some(simulation.noise_floor),
            sweep_delay: simulation.sweep_delay,
        };
        let fixed = frequency.filter(|_| rig.device_setter().is_none());
        let device = rig.device.as_ref().map(|it| {
            SimulatedRadio::new(simulation.device, &it.states, fixed, &radio, of(Role::Device))
        });

        let unit = device.clone();
        let (start, axes, own) = (Instant::now(), motors.clone(), bench.clone());
        // One for each state of a device, whose beams point different ways.
        let beam = |state: usize| Degrees(simulation.device.beam_step.0 * state as f64);
        // Or one for each pair of a calibration.
        let unknown = through.map(|it| it.unknown.len());
        let rooms =
            (0..unknown.unwrap_or(rig.states().len()).max(1)).filter_map(|at| match unknown {
                Some(count) => Some(scene?.paired(at, count)),
                None => Some(scene?.with_beam(beam(at))),
            });
        let (cables, pad) =
            (scene.cloned(), through.map_or(1.0, |it| it.attenuation.amplitude_ratio()));
        let ends = CableEnds::new(rooms.clone().collect(), matching, simulation.flaws);
        let ports = ends.clone();
        let rooms: Vec<_> = rooms.map(Room::new).map(Mutex::new).collect();
        let drifts = simulation.room.phase_drift.is_some();
        let channel = move |frequency, at: Instant| {
            let mut bench = locked(&own);
            let [angle, position, roll, polarisation] =
                bench.places(axes.each_ref().map(|it| it.true_position(at)));
            let [roll, polarisation] = [roll, polarisation].map(|angle| Some(Degrees(angle)));
            let pose = Pose { position: Millimetres(position), roll, polarisation };
            let elapsed = since + at.saturating_duration_since(start);
            let angle = Degrees(angle);
            let unit = unit.as_ref().filter(|_| bench.antenna == Antenna::Aut);
            let place = (bench.antenna, pose, angle, if drifts { elapsed } else { Duration::ZERO });
            let room =
                rooms.get(unit.map(SimulatedRadio::state).or(bench.antenna.number()).unwrap_or(0));
            let air = match bench.standard {
                Some(Standard::Through) => cables.as_ref().map(|it| it.through(frequency) / pad),
                Some(Standard::OnePort(_)) => None,
                None => room.map(|room| locked(room).field(place, frequency)),
            };
            let level = unit.map_or(1.0, |it| it.ripple(frequency).amplitude_ratio());
            let level = level * ends.mismatch((bench.antenna, bench.standard), frequency);
            bench.read(air.unwrap_or_default() * level, frequency, angle)
        };
        let radio = Radio::new(radio, Arc::new(channel), of(Role::Analyzer), of(Role::Generator));
        let own = bench.clone();
        ports.plug(&radio, move || {
            let bench = locked(&own);
            (bench.antenna, bench.standard)
        });
        Self { motors, radio, device, rssi: simulation.rssi.map(|it| (it, seed)), faults, bench }
    }

    pub fn motor(&self, axis: Role) -> &Motor {
        &self.motors[axis as usize]
    }

    /// Puts `antenna` on the turntable.
    pub fn mount(&self, antenna: Antenna) {
        self.radio.hear(self.device.as_ref().filter(|_| antenna == Antenna::Aut));
        let mut bench = locked(&self.bench);
        bench.standard = None;
        if bench.antenna != antenna {
            bench.mount(antenna);
            self.motors.iter().for_each(Motor::jostle);
        }
    }

    pub fn connect(&self, standard: Standard) {
        locked(&self.bench).standard = Some(standard);
    }

    /// Does a chore of commissioning, and returns what an operator would reply.
    pub fn attend(&self, chore: Chore) -> String {
        let counted = self.motors.each_ref().map(|it| it.true_position(Instant::now()));
        locked(&self.bench).attend(chore, counted)
    }

    /// The faults of a device, for the wire that leads to it.
    pub fn faults(&self, role: Role) -> Faults {
        self.faults[role as usize].clone()
    }
}

impl Simulated for World {
    fn axis(&self, role: Role) -> Box<dyn Axis> {
        self.motor(role).axis()
    }

    fn follower(&self, role: Role) -> Box<dyn Fn(f64) + Send + Sync> {
        let motor = self.motor(role).clone();
        Box::new(move |position| motor.place(position))
    }

    fn analyzer(&self, config: &Analyzer) -> Option<Box<dyn Receiver>> {
        if let Some((settings, seed)) = self.rssi {
            return Some(Box::new(Rssi::new(self.radio.clone(), settings, seed)));
        }
        Some(match *config {
            Analyzer::Simulated { ref settings, .. } => {
                Box::new(Tuned::new(self.radio.sensor(settings.clone()), settings.sweep_time))
            }
            Analyzer::SimulatedNetwork { sweep_time, timeout } => {
                self.radio.network(sweep_time, timeout)
            }
            _ => return None,
        })
    }

    fn generator(&self, settings: SourceSettings) -> Box<dyn SignalSource> {
        self.radio.source(settings)
    }

    fn device(&self, settle: Duration, timeout: Duration) -> Option<Box<dyn SignalSource>> {
        Some(self.device.as_ref()?.source(settle, timeout))
    }

    fn mount(&self, antenna: Antenna) {
        World::mount(self, antenna);
    }

    fn connect(&self, standard: Standard) {
        World::connect(self, standard);
    }

    fn attend(&self, chore: Chore) -> String {
        World::attend(self, chore)
    }
}

fn motor(rig: &RigConfig, role: Role, faults: Faults) -> Motor {
    let (simulation, axis) = (&rig.simulation, rig.axis(role));
    let (speed, backlash) = axis.map_or((1.0, 0.0), |axis| (axis.speed, axis.backlash));
    // A controller that cannot home takes no speed either, so the motor must set it.
    let is_unpaced = axis.and_then(|it| it.connection()).is_some_and(|it| !it.protocol.can_home());
    let settings = MotorSettings {
        acceleration: speed / simulation.ramp.0,
        top_speed: if is_unpaced { speed } else { (2.0 * speed).max(1000.0) },
        step: if role == Role::Slider {
            simulation.slider_step.0
        } else {
            simulation.turntable_step.0
        },
        start: 0.0,
        reboots_on_open: simulation.reboots_on_open,
    };
    let unknown = if role == Role::Turntable { simulation.flaws.backlash.0 } else { 0.0 };
    Motor::new(settings, faults).with_backlash(backlash + unknown)
}
