//! Analyzers that sweep: every driver, against the emulator of every model.

mod faults;
mod hp;
mod leftovers;
mod pocket;
mod reflection;
mod settings;
mod sweeps;

use std::f64::consts::TAU;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use num_complex::Complex64;
use quietzone::sim::faults::{Device, Fault, Faults, Kind};
use quietzone::sim::radio::{self, Radio, RadioSettings};
use quietzone::sim::wire::{self, Emulator, Served};
use quietzone::units::{Dbm, Decibels, Hertz, Seconds};
use quietzone_drivers::Result;
use quietzone_drivers::clock::{Instant, sleep, sleep_until};
use quietzone_drivers::receiver::{Reading, Receiver, Setup};
use quietzone_drivers::swept::{self, Driver, SweepSettings};

const NETWORK: Driver = Driver::Scpi(swept::Kind::Network, None);
const TRACKING: Driver = Driver::Scpi(swept::Kind::Tracking, None);
/// Every emulated source is at this level, unless it is set.
const SENT: Dbm = Dbm(-10.0);
const TIMEOUT: Duration = Duration::from_secs(5);
/// When a test's fault strikes. Setting up is long over by then.
const STRIKE: f64 = 100.0;

type Model = (Driver, &'static str);

fn models(drivers: &[Driver]) -> Vec<Model> {
    let of = |driver: &Driver| {
        radio::swept_models(driver).into_iter().map(|it| (driver.clone(), it)).collect::<Vec<_>>()
    };
    drivers.iter().flat_map(of).collect()
}

fn all_models() -> Vec<Model> {
    models(&[Driver::NanoVna, Driver::LibreVna, Driver::TinySa, Driver::Hp8753, NETWORK, TRACKING])
}

/// One of each way of reading a sweep, for tests that are costly.
fn each_protocol() -> Vec<Model> {
    let nanovnas = ["h4", "classic", "v2"].map(|model| (Driver::NanoVna, model));
    let scpi = [(NETWORK, "pna"), (NETWORK, "copper-mountain"), (TRACKING, "siglent")];
    let others =
        [(Driver::LibreVna, "librevna"), (Driver::TinySa, "ultra"), (Driver::Hp8753, "8753d")];
    [&nanovnas[..], &scpi, &others].concat()
}

/// Within the range of every model.
fn grid(points: usize) -> Vec<Hertz> {
    (0..points)
        .map(|point| Hertz((400e6 + 200e6 * point as f64 / (points - 1) as f64).round()))
        .collect()
}

/// The channel as the antenna stands at first. Level and phase both tell the frequency.
fn transfer(frequency: Hertz) -> Complex64 {
    Complex64::from_polar(frequency.0 / 5e10, -TAU * frequency.0 * 3e-9)
}

/// What a test hears of the wire, and does to it.
#[derive(Default)]
struct Tap {
    heard: Vec<u8>,
    /// Reaches the device before the driver's next bytes, as if from its front panel.
    whisper: Vec<u8>,
    /// Damages the next reply that holds readings.
    damage: Option<fn(&mut Vec<u8>)>,
}

struct Tapped(Box<dyn Emulator>, Arc<Mutex<Tap>>);

impl Tapped {
    fn pass(&self, out: &mut Vec<u8>) {
        let holds_readings =
            out.len() == 32 && !out.is_ascii() || out.len() > 150 || out.starts_with(b"#A");
        if let Some(damage) = self.1.lock().unwrap().damage.take_if(|_| holds_readings) {
            damage(out);
        }
    }
}

impl Emulator for Tapped {
    fn opened(&mut self, out: &mut Vec<u8>) {
        self.0.opened(out);
    }

    fn receive(&mut self, bytes: &[u8], out: &mut Vec<u8>) {
        let whisper = std::mem::take(&mut self.1.lock().unwrap().whisper);
        if !whisper.is_empty() {
            self.0.receive(&whisper, &mut Vec::new());
        }
        self.1.lock().unwrap().heard.extend(bytes);
        self.0.receive(bytes, out);
        self.pass(out);
    }

    fn wake_at(&self) -> Option<Instant> {
        self.0.wake_at()
    }

    fn wake(&mut self, out: &mut Vec<u8>) {
        self.0.wake(out);
        self.pass(out);
    }

    fn power_cycle(&mut self, out: &mut Vec<u8>) {
        self.0.power_cycle(out);
    }
}

struct Bench {
    /// For messages.
    case: String,
    driver: Driver,
    radio: Radio,
    served: Served,
    receiver: Box<dyn Receiver>,
    setup: Setup,
    start: Instant,
    tap: Arc<Mutex<Tap>>,
    /// When the antenna was turned. Each time takes 3 dB off.
    turns: Arc<Mutex<Vec<Instant>>>,
}

impl Bench {
    fn new(model: &Model) -> Self {
        Self::with(model, SweepSettings::leaving_all(TIMEOUT), None)
    }

    /// `fault` strikes at [`STRIKE`], and lasts so many seconds.
    fn with((driver, model): &Model, settings: SweepSettings, fault: Option<(Kind, f64)>) -> Self {
        let turns = Arc::new(Mutex::new(Vec::new()));
        let seen = turns.clone();
        let channel =
            move |frequency, at: Instant| transfer(frequency) * loss(&seen.lock().unwrap(), at);
        let timed = |(kind, duration)| Fault {
            device: Device::Analyzer,
            kind,
            at: Seconds(STRIKE),
            duration: Seconds(duration),
        };
        let faults = Faults::new(Device::Analyzer, fault.map(timed).as_slice());
        let radio = RadioSettings {
            seed: 1,
            free_running: matches!(driver, Driver::TinySa).then_some((Hertz(500e6), SENT)),
            frequency_error: Hertz(0.0),
            level_drift_per_hour: Decibels(0.0),
            noise_floor: Some(Dbm(-150.0)),
            sweep_delay: Seconds(0.0),
        };
        let radio = Radio::new(radio, Arc::new(channel), faults.clone(), Faults::none());
        let tap = Arc::default();
        let emulator = Tapped(radio.swept_emulator(driver, Some(model)).unwrap(), Arc::clone(&tap));
        let is_usb = matches!(driver, Driver::NanoVna | Driver::TinySa);
        let serve = if is_usb { wire::in_process_serial } else { wire::in_process };
        let served = serve(model, Box::new(emulator), vec![faults]);
        Self {
            case: format!("{driver:?} {model} {fault:?}"),
            receiver: swept::receiver(driver.clone(), served.endpoint.clone(), settings),
            driver: driver.clone(),
            radio,
            served,
            setup: Setup::default(),
            start: Instant::now(),
            tap,
            turns,
        }
    }

    /// What a run does at first, and after a temporary fault.
    async fn bring_up(&mut self, frequencies: &[Hertz]) -> Result<()> {
        self.receiver.disconnect().await;
        self.receiver.connect().await?;
        self.setup = self.receiver.configure(frequencies).await?;
        self.receiver.set_output(true).await
    }

    /// Set up, and with one reading behind it.
    async fn ready(mut self, frequencies: &[Hertz]) -> Self {
        self.bring_up(frequencies).await.unwrap_or_else(|why| panic!("{}: {why}", self.case));
        self.expect_reading().await;
        self
    }

    /// Turns the antenna, which takes long enough for any queue to fill with the old angle.
    async fn turn(&self) {
        sleep(Duration::from_secs(2)).await;
        self.turns.lock().unwrap().push(Instant::now());
    }

    /// Reads every point, and panics if the reading is anything but the channel as it is now.
    async fn read(&mut self) -> Result<()> {
        let points: Vec<_> = (0..self.setup.frequencies.len()).collect();
        let reading = self.receiver.read(&points).await?;
        self.assert_true(&reading, &points);
        Ok(())
    }

    async fn expect_reading(&mut self) {
        self.read().await.unwrap_or_else(|why| panic!("{}: {why}", self.case));
    }

    fn assert_true(&self, reading: &Reading, points: &[usize]) {
        let has_phase =
            !matches!(self.driver, Driver::TinySa | Driver::Scpi(swept::Kind::Tracking, _));
        assert_eq!(
            (reading.power.len(), reading.phase.is_some()),
            (points.len(), has_phase),
            "{}",
            self.case
        );
        let loss = loss(&self.turns.lock().unwrap(), Instant::now());
        for (at, &point) in points.iter().enumerate() {
            let truth = transfer(self.setup.frequencies[point]) * loss;
            let level = 20.0 * truth.norm().log10() + if has_phase { 0.0 } else { SENT.0 };
            // The tinySA counts in thirty-seconds of a decibel.
            let tolerance = if matches!(self.driver, Driver::TinySa) { 0.02 } else { 0.002 };
            let power = reading.power[at];
            assert!(
                (power.0 - level).abs() < tolerance,
                "{}: {power} for {level} at {point}",
                self.case
            );
            if let Some(phase) = &reading.phase {
                let error = (Complex64::cis(phase[at].0.to_radians()) / truth).arg();
                assert!(
                    error.abs() < 1e-3,
                    "{}: the phase at {point} is {error} rad off",
                    self.case
                );
            }
        }
    }

    fn tap(&self) -> MutexGuard<'_, Tap> {
        self.tap.lock().unwrap()
    }

    fn heard(&self) -> String {
        String::from_utf8_lossy(&self.tap().heard).into_owned()
    }

    async fn until(&self, seconds: f64) {
        sleep_until(self.start + Duration::from_secs_f64(seconds)).await;
    }
}

fn loss(turns: &[Instant], at: Instant) -> f64 {
    Decibels(-3.0 * turns.iter().filter(|&&turn| turn <= at).count() as f64).amplitude_ratio()
}
