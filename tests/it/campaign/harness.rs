//! A campaign inside this process, with the simulated truth at hand. Benchmarks use it too.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::rc::Rc;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use num_complex::Complex64;
use quietzone::campaign::commission::{USUAL_WATCH, conduct};
use quietzone::campaign::{Control, Error, Listener, Notice, Options, Request, Run};
use quietzone::config::{Analyzer, Config, Generator, Motive, Role, Setter};
use quietzone::pattern::{Antenna, Pose};
use quietzone::report::Sheet;
use quietzone::sim::motion;
use quietzone::sim::rig::World;
use quietzone::sim::wire::{self, Served};
use quietzone::units::{Dbm, Degrees, Hertz, Millimetres};
use quietzone_drivers::clock::{sleep, timeout};
use tempfile::TempDir;
use toml::{Table, Value};

const DEMO: &str = include_str!("../../../config/demo.toml");
const HORN: &str = include_str!("../../../config/horn.csv");

/// Two coarse cuts of each antenna with no noise, in about ten simulated minutes.
pub const SMALL: &str = r#"
    scan.angle_step = "10 deg"
    scan.positions = ["0 mm", "37 mm"]
    simulation.noise = false
"#;

/// Real drivers, which `Campaign` connects to emulators.
pub const WIRED: &str = r#"
    turntable = { driver = "grbl", port = "a" }
    slider = { driver = "grbl", port = "b" }
    analyzer = { driver = "scpi", address = "emulated.invalid" }
    generator = { driver = "scpi", address = "emulated.invalid" }
"#;

/// Plug-ins for all four.
pub const PLUGGED: &str = r#"
    turntable = { driver = "plugin", command = ["table"] }
    slider = { driver = "plugin", command = ["rail"] }
    analyzer = { driver = "plugin", command = ["receiver"] }
    generator = { driver = "plugin", command = ["source"] }
"#;

/// Five frequencies, and no slider.
pub const SWEPT: &str = r#"
    sweep = { span = "400 MHz", points = 5 }
    scan.positions = false
    slider = false
"#;

/// The simulated network analyzer.
pub const NETWORK: &str = "analyzer.phase = true\ngenerator = false";

/// Two rolls in two polarisations.
pub const SPHERE: &str = r#"
    scan = { roll_step = "90 deg", polarisations = ["0 deg", "90 deg"] }
    roll = { driver = "sim", speed = "10 deg/s", limits = ["-5 deg", "180 deg"] }
    polariser = { driver = "sim", speed = "30 deg/s", limits = ["0 deg", "90 deg"] }
"#;

/// A Bluetooth board that puts 4 dBm into the demo's antenna under test.
pub const RADIO: &str = r#"
    device.driver = "sim"
    reference.input_power = "0 dBm"
    simulation.device.level = "4 dBm"
"#;

/// Writes the demo's config into `folder`, with `changes` laid over it. `false` removes a table, a list or a text.
pub fn write_config(folder: &Path, name: &str, changes: &[&str]) -> PathBuf {
    fn overlay(base: &mut Table, change: Table) {
        for (key, value) in change {
            match (base.get_mut(&key), value) {
                (Some(Value::Table(base)), Value::Table(change)) => overlay(base, change),
                (
                    Some(Value::Table(_) | Value::Array(_) | Value::String(_)),
                    Value::Boolean(false),
                ) => drop(base.remove(&key)),
                (_, value) => drop(base.insert(key, value)),
            }
        }
    }
    let mut table: Table = DEMO.parse().unwrap();
    changes.iter().for_each(|change| overlay(&mut table, change.parse().unwrap()));
    std::fs::write(folder.join("horn.csv"), HORN).unwrap();
    std::fs::write(folder.join(name), table.to_string()).unwrap();
    folder.join(name)
}

/// One reading in the record, as any program would unpack it.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub antenna: Antenna,
    pub frequency: Hertz,
    pub pose: Pose,
    pub angle: Degrees,
    pub power: Dbm,
    pub phase: Option<Degrees>,
    pub actual_angle: Degrees,
    /// Whether a check has vouched for it.
    pub confirmed: bool,
}

pub fn record(run: &Path) -> rusqlite::Connection {
    let flags = rusqlite::OpenFlags::SQLITE_OPEN_READ_WRITE;
    rusqlite::Connection::open_with_flags(run.join("run.sqlite"), flags).unwrap()
}

/// A record for a test to forge: one of format 2, which has no checksums to give that away.
pub fn unsealed(run: &Path) -> rusqlite::Connection {
    let record = record(run);
    record
        .execute_batch("DROP TABLE checksums; DROP TABLE sweeps; PRAGMA user_version = 2")
        .unwrap();
    record
}

pub fn rows(run: &Path) -> Vec<Row> {
    let record = record(run);
    let mut query = record.prepare("SELECT frequency_hz FROM frequencies ORDER BY point").unwrap();
    let frequencies: Vec<f64> = query.query_map([], |row| row.get(0)).unwrap().flatten().collect();
    let sql =
        "SELECT antenna, position_mm, roll_deg, polarisation_deg, angle_deg, actual_angle_deg,
               stops.id <= (SELECT max(last_stop) FROM checks), first_point, has_phase, readings
               FROM stops JOIN lines ON lines.id = line ORDER BY 1, 2, 3, 4, 5";
    let (mut query, mut rows) = (record.prepare(sql).unwrap(), Vec::new());
    let mut stops = query.query([]).unwrap();
    while let Some(stop) = stops.next().unwrap() {
        let angle = |column| stop.get_unwrap::<_, Option<f64>>(column).map(Degrees);
        let (first, packed): (u32, Vec<u8>) = (stop.get_unwrap(7), stop.get_unwrap(9));
        for (&frequency, &bytes) in frequencies[first as usize..].iter().zip(packed.as_chunks().0) {
            let half = |at: usize| f64::from(f32::from_le_bytes(bytes.as_chunks().0[at]));
            let phase = stop.get_unwrap::<_, bool>(8).then(|| Degrees(half(1)));
            rows.push(Row {
                antenna: if stop.get_unwrap::<_, String>(0) == "aut" {
                    Antenna::Aut
                } else {
                    Antenna::Reference
                },
                frequency: Hertz(frequency),
                pose: Pose {
                    position: Millimetres(stop.get_unwrap(1)),
                    roll: angle(2),
                    polarisation: angle(3),
                },
                angle: angle(4).unwrap(),
                power: Dbm(if phase.is_some() { half(0) } else { f64::from_le_bytes(bytes) }),
                phase,
                actual_angle: angle(5).unwrap(),
                confirmed: stop.get_unwrap(6),
            });
        }
    }
    rows.sort_by_key(|row| (row.antenna, row.frequency.0 as u64));
    rows
}

/// One run and its simulated hardware, which outlives each execution as real hardware would.
pub struct Campaign {
    pub folder: PathBuf,
    pub config: Config,
    pub world: World,
    pub options: Options,
    /// The events and questions so far.
    pub log: Arc<Mutex<Vec<String>>>,
    /// Whether the operator really changes the antenna when asked.
    pub operator_swaps: bool,
    pub swap_takes: Duration,
    /// How far from a target the operator leaves a manual axis.
    pub operator_misses: Arc<dyn Fn(f64) -> f64 + Send + Sync>,
    pub run: Run,
    peaks: RefCell<BTreeMap<(Antenna, u64), f64>>,
    _served: Vec<Served>,
    _temporary: TempDir,
}

impl Campaign {
    /// To be called on a runtime whose clock is paused.
    pub fn new(changes: &[&str]) -> Self {
        let temporary = tempfile::tempdir().unwrap();
        let path = write_config(temporary.path(), "campaign.toml", changes);
        let mut config = Config::load_with_scene(&path).unwrap();
        let world = World::emulated(&config);
        let served = connect_emulators(&mut config, &world);
        let folder = temporary.path().join("run");
        Self {
            run: Run::create(config.clone(), &folder).unwrap(),
            folder,
            config,
            world,
            options: Options { mounted: true, wait_for_rig: true, ..Options::default() },
            log: Arc::default(),
            operator_swaps: true,
            swap_takes: Duration::ZERO,
            operator_misses: Arc::new(|_| 0.0),
            peaks: RefCell::default(),
            _served: served,
            _temporary: temporary,
        }
    }

    pub async fn acquire(&mut self) -> Result<(), Error> {
        self.acquire_for(Duration::MAX).await
    }

    /// An operator who does what is asked, and the log.
    fn operator(&self) -> (Control, Listener) {
        let (control, log, world) = (Control::default(), self.log.clone(), self.world.clone());
        let misses = self.operator_misses.clone();
        let (operator, swaps, delay) = (control.clone(), self.operator_swaps, self.swap_takes);
        let listener: Listener = Arc::new(move |notice| match notice {
            Notice::Event(event) => log.lock().unwrap().push(event.message),
            Notice::Ask(request) => {
                let rf = if world.radio.is_transmitting() { "on" } else { "off" };
                log.lock().unwrap().push(format!("asked to {request} with RF {rf}"));
                match request {
                    Request::Mount(antenna) | Request::Arrange(antenna, _) if swaps => {
                        world.mount(antenna)
                    }
                    Request::Connect(standard, _) if swaps => world.connect(standard),
                    Request::Mount(_) | Request::Arrange(..) | Request::Connect(..) => {}
                    Request::Turn { axis, to } => world.motor(axis).place(to + misses(to)),
                    Request::Chore(chore) => {
                        operator.reply(&world.attend(chore));
                        return;
                    }
                }
                if delay.is_zero() {
                    operator.confirm();
                    return;
                }
                let operator = operator.clone();
                tokio::spawn(async move {
                    // The clock stands still by itself while the operator is waited for.
                    tokio::time::advance(delay).await;
                    operator.confirm();
                });
            }
            _ => {}
        });
        (control, listener)
    }

    pub async fn commission(&self) -> Result<Sheet, Error> {
        let ((control, listener), world) = (self.operator(), Rc::new(self.world.clone()));
        conduct(&self.config, USUAL_WATCH, &control, &listener, world).await
    }

    /// Asks for a stop once `time` has passed. A run that lasts a week has hung.
    pub async fn acquire_for(&mut self, time: Duration) -> Result<(), Error> {
        let (control, listener) = self.operator();
        let work = self.run.acquire(Rc::new(self.world.clone()), &self.options, &control, listener);
        let stop = async {
            sleep(time).await;
            control.stop();
            std::future::pending().await
        };
        let outcome = tokio::select! {
            biased;
            outcome = timeout(Duration::from_secs(7 * 86400), work) => outcome.expect("it hangs"),
            never = stop => never,
        };
        self.options = Options { mounted: false, settled: Vec::new(), ..self.options.clone() };
        outcome
    }

    /// The results of a run that is measured.
    pub fn report(&self) -> quietzone::report::Report {
        let draft = quietzone::report::Draft::begin(&self.folder).unwrap();
        quietzone::campaign::rebuild(&self.folder, &draft, |_| {}).unwrap()
    }

    pub fn log(&self) -> String {
        self.log.lock().unwrap().join("\n")
    }

    /// The true field at a row's place turned by `off` degrees, over the direct path's peak.
    pub fn field(&self, row: &Row, off: f64) -> Complex64 {
        let scene = self.config.scene.as_ref().unwrap();
        let angle = Degrees(row.actual_angle.0 + off);
        // An echo's phase follows the frequency that is really sent.
        let carrier = Hertz(row.frequency.0 + self.config.rig.simulation.frequency_error.0);
        scene.sweep(row.antenna, row.pose, angle, &[carrier], Duration::ZERO)[0] / self.peak(row)
    }

    pub fn truth(&self, row: &Row, off: f64) -> f64 {
        self.field(row, off).norm()
    }

    /// The stored amplitude on the same scale. The transmitter sends 1 mW.
    pub fn stored(&self, row: &Row) -> f64 {
        row.power.milliwatts().sqrt() / self.peak(row)
    }

    fn peak(&self, row: &Row) -> f64 {
        let scene = self.config.scene.as_ref().unwrap();
        let find = || scene.direct_peak(row.antenna, row.frequency).amplitude_ratio();
        *self.peaks.borrow_mut().entry((row.antenna, row.frequency.0 as u64)).or_insert_with(find)
    }

    /// What is wrong with the rig or the record, for a noise-free run that is not under way.
    pub fn audit(&self, complete: bool) -> Result<(), String> {
        let measurement = &self.config.measurement;
        let rows = rows(&self.folder);
        // A bin is a mean of power, which differs a little from its centre's, and most in a null.
        let (allowed, filling) = if measurement.mode == quietzone::config::Mode::Step {
            (1e-3, 0.0)
        } else {
            (1e-2, 4e-4)
        };
        let is_wrong = |row: &&Row| {
            let (stored, truth) = (self.stored(row), self.truth(row, 0.0));
            let is_near = (stored - truth).abs() < allowed
                || (0.0..filling).contains(&(stored.powi(2) - truth.powi(2)));
            let field = |phase: Degrees| Complex64::from_polar(stored, phase.0.to_radians());
            let is_near =
                row.phase.map_or(is_near, |it| (field(it) - self.field(row, 0.0)).norm() < allowed);
            !is_near || (row.actual_angle.0 - row.angle.0).abs() > 0.06
        };
        if let Some(row) = rows.iter().filter(|row| complete || row.confirmed).find(is_wrong) {
            return Err(format!(
                "wrong value: {row:?} is {} for {}",
                self.stored(row),
                self.truth(row, 0.0)
            ));
        }
        let key = |row: &Row| (row.antenna, row.frequency, row.pose, row.angle);
        if let Some(pair) = rows.windows(2).find(|pair| key(&pair[0]) == key(&pair[1])) {
            return Err(format!("stored twice: {:?}", pair[0]));
        }
        if let Some(quietzone::config::Positions::Fixed(positions)) = &measurement.positions {
            let lines = |antenna| positions.len() * measurement.orientations(antenna).len();
            let lines = lines(Antenna::Aut)
                + usize::from(measurement.reference.is_given()) * lines(Antenna::Reference);
            let planned = lines * measurement.spectrum.frequencies.len() * measurement.turn.count;
            if complete && rows.len() != planned {
                return Err(format!("{} of {planned} points are stored", rows.len()));
            }
        }
        let rig = &self.config.rig;
        for axis in &rig.axes {
            let (motor, limits) = (self.world.motor(axis.role), axis.limits);
            let [low, high] = motor.extremes();
            if low < limits[0] - 1e-6 || high > limits[1] + 1e-6 {
                return Err(format!("an axis went from {low} to {high}, outside {limits:?}"));
            }
            if motor.is_underway() && !self.log().contains("did not confirm that it has stopped") {
                return Err("an axis is still moving".to_owned());
            }
        }
        if (rig.generator.is_some() || rig.analyzer.has_own_source())
            && self.world.radio.is_transmitting()
            && !self.log().contains("RF may still be on")
            && !self.log().contains("its source off")
        {
            return Err("RF is still on".to_owned());
        }
        Ok(())
    }
}

/// Points each real driver of `config` at an emulator of its protocol.
fn connect_emulators(config: &mut Config, world: &World) -> Vec<Served> {
    let (rig, mut served) = (&mut config.rig, Vec::new());
    let mut ports: Vec<_> = rig.axes.iter().map(|axis| rig.sharing_a_port(axis.role)).collect();
    ports.sort();
    ports.dedup();
    for roles in ports {
        let Some(first) = rig.axis(roles[0]).unwrap().connection() else { continue };
        let motors: Vec<_> = roles.iter().map(|&role| world.motor(role).clone()).collect();
        let controller = motion::controller(first.protocol, &motors).unwrap();
        let faults = roles.iter().map(|&role| world.faults(role)).collect();
        let is_plugin = first.protocol == quietzone_drivers::motion::Protocol::Plugin;
        let serve = if is_plugin { wire::in_process } else { wire::in_process_serial };
        let line = serve(&format!("{:?}", roles[0]), controller.emulator, faults);
        let axes = rig.axes.iter_mut().filter(|axis| roles.contains(&axis.role));
        for (axis, (name, counts)) in axes.zip(controller.axes) {
            let Motive::Controller(connection) = &mut axis.motive else { unreachable!() };
            (connection.endpoint, connection.axis, axis.scale) =
                (line.endpoint.clone(), name, counts);
        }
        served.push(line);
    }
    if let Analyzer::Scpi { endpoint, model, .. } = &mut rig.analyzer {
        let emulator = world.radio.analyzer_emulator(model.as_deref().unwrap_or("keysight"));
        served.push(wire::in_process(
            "analyzer",
            emulator.unwrap(),
            vec![world.faults(Role::Analyzer)],
        ));
        *endpoint = served[served.len() - 1].endpoint.clone();
    }
    let emulator = match &mut rig.analyzer {
        Analyzer::Swept { driver, endpoint, model, .. } => {
            Some((world.radio.swept_emulator(driver, model.as_deref()), endpoint))
        }
        Analyzer::TinySa { endpoint, .. } => Some((world.radio.tinysa_emulator(None), endpoint)),
        Analyzer::Plugin { endpoint, .. } => {
            Some((Ok(world.radio.plugin_emulator(rig.generator.is_none())), endpoint))
        }
        _ => None,
    };
    if let Some((emulator, endpoint)) = emulator {
        let is_serial = matches!(endpoint, quietzone_drivers::link::Endpoint::Serial(_));
        let serve = if is_serial { wire::in_process_serial } else { wire::in_process };
        served.push(serve("analyzer", emulator.unwrap(), vec![world.faults(Role::Analyzer)]));
        *endpoint = served[served.len() - 1].endpoint.clone();
    }
    if let Some(Generator { endpoint: Some(endpoint), is_plugin, .. }) = &mut rig.generator {
        let model = if *is_plugin { "plugin" } else { "keysight" };
        let emulator = world.radio.generator_emulator(model).unwrap();
        served.push(wire::in_process("generator", emulator, vec![world.faults(Role::Generator)]));
        *endpoint = served[served.len() - 1].endpoint.clone();
    }
    if let Some(Setter::Plugin(endpoint)) = rig.device.as_mut().and_then(|it| it.setter.as_mut()) {
        let emulator = world.device.as_ref().unwrap().emulator();
        served.push(wire::in_process("device", emulator, vec![world.faults(Role::Device)]));
        *endpoint = served[served.len() - 1].endpoint.clone();
    }
    served
}

/// One `[[simulation.fault]]`, with times in seconds.
pub fn fault(device: &str, kind: &str, at: f64, duration: f64) -> String {
    format!(
        "[[simulation.fault]]\ndevice = '{device}'\nkind = '{kind}'\nat = '{at} s'\nduration = '{duration} s'\n"
    )
}

/// The furthest that a noise-free reading lies from its angle, in degrees, wherever the pattern
/// is steep and straight enough to tell.
pub fn placing_error(campaign: &Campaign) -> f64 {
    let offsets = rows(&campaign.folder).into_iter().filter_map(|row| {
        let [before, here, after] = [-0.5, 0.0, 0.5].map(|off| campaign.truth(&row, off));
        let (slope, bend) = (after - before, after + before - 2.0 * here);
        let tells =
            slope.abs() > 0.01 && slope.abs() > 10.0 * bend.abs() && here > 5.0 * slope.abs();
        tells.then(|| ((campaign.stored(&row) - here) / slope).abs())
    });
    offsets.reduce(f64::max).expect("no angle is on a slope")
}

/// `quietzone emulate`, which ends when this is dropped.
pub struct Emulator {
    process: std::process::Child,
    /// Its `--json` line.
    pub ports: serde_json::Value,
}

impl Emulator {
    /// Serves the demo with `changes`, and writes the config that reaches it as `emulated.toml`.
    pub fn start(folder: &Path, changes: &[&str]) -> Self {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_quietzone"));
        command.arg("emulate").arg(write_config(folder, "rig.toml", changes)).arg("--json");
        // Killed, it cannot tidy up.
        command.env("TMPDIR", folder).stdout(Stdio::piped()).stderr(Stdio::null());
        let (mut process, mut line) = (command.spawn().unwrap(), String::new());
        BufReader::new(process.stdout.take().unwrap()).read_line(&mut line).unwrap();
        let ports: serde_json::Value = serde_json::from_str(&line).unwrap();
        std::fs::write(folder.join("emulated.toml"), ports["config"].as_str().unwrap()).unwrap();
        Self { process, ports }
    }
}

impl Drop for Emulator {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// Axes and sweeps quick enough for the real clock.
pub const QUICK: &str = r#"
    scan.settle = "0 s"
    turntable.speed = "10000 deg/s"
    slider.speed = "5000 mm/s"
    analyzer.sweep_time = "1 ms"
    generator.settle = "0 s"
    simulation.ramp = "1 ms"
"#;
