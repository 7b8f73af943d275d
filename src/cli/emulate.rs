//! `quietzone emulate`: the simulated rig behind real ports.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::time::Duration;

use quietzone_drivers::link::Endpoint;
use quietzone_drivers::motion::{Connection, Protocol};
use quietzone_drivers::swept::{Driver, Kind};
use serde_json::json;
use toml::{Table, Value};

use super::exit::{self, Done, Failure, Outcome};
use super::signals;
use crate::campaign::Standard;
use crate::campaign::commission::Chore;
use crate::config::{Analyzer, Config, Role};
use crate::pattern::Antenna;
use crate::sim::motion;
use crate::sim::rig::World;
use crate::sim::wire::{self, Served};

const MOUNT_TIMEOUT: Option<Duration> = Some(Duration::from_secs(30));
/// The keys whose values are paths from the config's folder.
const PATH_KEYS: [&str; 5] = [
    "reference.pattern",
    "reference.run",
    "analyzer.profile",
    "limits.golden.pattern",
    "limits.golden.run",
];

#[derive(clap::Args)]
pub struct Args {
    /// A campaign's TOML file. Each device speaks the protocol that it names; `sim` becomes GRBL
    /// and Keysight
    config: PathBuf,
}

#[derive(clap::Args)]
pub struct MountArgs {
    port: u16,
    #[arg(env = "QUIETZONE_ANTENNA")]
    antenna: String,
}

#[derive(clap::Args)]
pub struct PluginArgs {
    port: u16,
}

pub fn run(args: Args, json: bool) -> Outcome {
    let config = Config::load_with_scene(&args.config)?;
    let control = signals::control()?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.map_err(failed)?.block_on(async {
        let links = tempfile::Builder::new().prefix("quietzone-").tempdir().map_err(failed)?;
        let mut rig = Emulated::new(&config)?;
        rig.serve_axes(links.path()).await?;
        rig.serve_analyzer(links.path()).await?;
        rig.serve_generator().await?;
        rig.serve_device().await?;
        rig.serve_swap().map_err(failed)?;
        let text = format!(
            "# Reaches an emulated rig for as long as `quietzone emulate` runs.\n{}",
            rig.table
        );
        if json {
            let at =
                |table: &str, key: &str| rig.table.get(table).and_then(|it| it.get(key)?.as_str());
            exit::print(json!({
                "turntable": at("turntable", "port"),
                "slider": at("slider", "port"),
                "roll": at("roll", "port"),
                "polariser": at("polariser", "port"),
                "analyzer": at("analyzer", "address").or(at("analyzer", "port")),
                "generator": at("generator", "address"),
                "config": text,
            }));
        } else {
            exit::print(text);
        }
        exit::tell(
            "The emulated rig is ready. Save the config above, and run it. Ctrl-C ends the rig",
        );
        control.stopped().await;
        Ok(Done::Good)
    })
}

fn failed(why: io::Error) -> Failure {
    Failure::Failed(format!("cannot serve the emulated rig: {why}"))
}

/// The rig being served, and the config that reaches it.
struct Emulated<'a> {
    config: &'a Config,
    world: World,
    table: Table,
    served: Vec<Served>,
}

impl<'a> Emulated<'a> {
    fn new(config: &'a Config) -> Result<Self, Failure> {
        let world = World::emulated(config);
        let document = &config.documents[0];
        let mut rig = Self { config, world, table: document.table()?, served: Vec::new() };
        rig.table.remove("daemon");
        rig.table.remove("simulation");
        rig.keys("simulation").insert("emulated".into(), true.into());
        // The printed config may be saved anywhere.
        for key in PATH_KEYS {
            let mut parts = key.split('.');
            let table = parts.next().and_then(|name| rig.table.get_mut(name));
            let names = match parts.fold(table, |value, part| value?.get_mut(part)) {
                Some(Value::Array(names)) => names.iter_mut().collect(),
                one => Vec::from_iter(one),
            };
            for name in names {
                let path = document.folder.join(name.as_str().unwrap_or_default());
                *name = path.display().to_string().into();
            }
        }
        Ok(rig)
    }

    fn keys(&mut self, table: &str) -> &mut Table {
        let value = self.table.entry(table).or_insert_with(|| Table::new().into());
        value.as_table_mut().expect("a config that loaded has tables under these names")
    }

    async fn serve_axes(&mut self, links: &Path) -> Result<(), Failure> {
        let (rig, world) = (&self.config.rig, self.world.clone());
        for first in rig.axes.iter().filter(|it| rig.sharing_a_port(it.role)[0] == it.role) {
            let (axes, connection) = (rig.sharing_a_port(first.role), first.connection());
            let (first, protocol) =
                (first.role.key(), connection.map_or(Protocol::Grbl, |it| it.protocol));
            let motors: Vec<_> = axes.iter().map(|&role| world.motor(role).clone()).collect();
            let controller = motion::controller(protocol, &motors)
                .map_err(|why| self.config.documents[0].error(&format!("{first}.driver"), why))?;
            let faults = axes.iter().map(|&role| world.faults(role)).collect();
            let (served, scheme) = match connection {
                Some(Connection { endpoint: Endpoint::Tcp(_) | Endpoint::Program(_), .. }) => {
                    (wire::on_tcp(controller.emulator, faults).await, "tcp://")
                }
                _ => (wire::on_pty(&links.join(first), controller.emulator, faults), ""),
            };
            let served = served.map_err(failed)?;
            for (&role, (axis, scale)) in axes.iter().zip(controller.axes) {
                let relay = relay_to(&served)?;
                let keys = self.keys(role.key());
                // Nobody can reach into the emulated room, so a manual axis gets a motor.
                if let Some(manual) = rig.axis(role).filter(|axis| axis.is_manual()) {
                    let limits = manual.limits.map(|limit| role.shown(limit).to_string());
                    keys.insert("limits".into(), limits.to_vec().into());
                    keys.insert("speed".into(), format!("{}/s", role.shown(manual.speed)).into());
                    keys.insert("home".into(), false.into());
                }
                keys.retain(|key, _| {
                    !["axis", "scale", "offset", "reversed", "terminator"].contains(&key)
                });
                if protocol == Protocol::Plugin {
                    keys.insert("command".into(), relay);
                    continue;
                }
                keys.extend(connection.is_none().then(|| ("driver".into(), "grbl".into())));
                keys.insert("port".into(), format!("{scheme}{}", served.endpoint).into());
                keys.extend(axis.map(|axis| ("axis".into(), axis.into())));
                keys.extend((scale != 1.0).then(|| ("scale".into(), scale.into())));
                let offset = controller.offset;
                keys.extend(
                    (offset != 0.0)
                        .then(|| ("offset".into(), role.shown(offset).to_string().into())),
                );
                keys.extend((!protocol.can_home()).then(|| ("home".into(), false.into())));
            }
            self.served.push(served);
        }
        Ok(())
    }

    async fn serve_analyzer(&mut self, links: &Path) -> Result<(), Failure> {
        let (analyzer, radio) = (&self.config.rig.analyzer, &self.world.radio);
        let model = analyzer.model();
        let (emulator, driver) = match analyzer {
            Analyzer::Swept { driver, .. } => (radio.swept_emulator(driver, model), None),
            Analyzer::Plugin { .. } => {
                (Ok(radio.plugin_emulator(self.config.rig.generator.is_none())), None)
            }
            Analyzer::TinySa { .. } => (radio.tinysa_emulator(model), None),
            Analyzer::SimulatedNetwork { .. } => {
                (radio.swept_emulator(&Driver::Scpi(Kind::Network, None), None), Some("vna"))
            }
            _ => (radio.analyzer_emulator(model.unwrap_or("keysight")), Some("scpi")),
        };
        let emulator =
            emulator.map_err(|why| self.config.documents[0].error("analyzer.model", why))?;
        let faults = vec![self.world.faults(Role::Analyzer)];
        let is_on_usb = matches!(
            analyzer,
            Analyzer::TinySa { .. }
                | Analyzer::Swept { driver: Driver::NanoVna | Driver::TinySa, .. }
        );
        let (key, served) = match is_on_usb {
            true => ("port", wire::on_pty(&links.join("analyzer"), emulator, faults)),
            false => ("address", wire::on_tcp(emulator, faults).await),
        };
        let served = served.map_err(failed)?;
        let key = if matches!(analyzer, Analyzer::Plugin { .. }) { "command" } else { key };
        self.lead_to(Role::Analyzer, driver, key, served)
    }

    /// Makes `key` in the table of `role` lead to `served`.
    fn lead_to(
        &mut self,
        role: Role,
        driver: Option<&str>,
        key: &str,
        served: Served,
    ) -> Result<(), Failure> {
        let way =
            if key == "command" { relay_to(&served)? } else { served.endpoint.to_string().into() };
        let keys = self.keys(role.key());
        keys.retain(|key, _| !["command", "phase", "port", "address", "adapter"].contains(&key));
        keys.extend(driver.map(|driver| ("driver".into(), driver.into())));
        keys.insert(key.into(), way);
        self.served.push(served);
        Ok(())
    }

    async fn serve_generator(&mut self) -> Result<(), Failure> {
        let rig = &self.config.rig;
        let Some(generator) = &rig.generator else { return Ok(()) };
        let maker = rig.analyzer.model().filter(|&model| model == "rohde-schwarz");
        let (model, driver, key) = match generator.is_plugin {
            true => ("plugin", "plugin", "command"),
            false => (maker.unwrap_or("keysight"), "scpi", "address"),
        };
        let emulator = self.world.radio.generator_emulator(model);
        let faults = vec![self.world.faults(Role::Generator)];
        let served =
            wire::on_tcp(emulator.map_err(Failure::Failed)?, faults).await.map_err(failed)?;
        self.lead_to(Role::Generator, Some(driver), key, served)
    }

    async fn serve_device(&mut self) -> Result<(), Failure> {
        let device = self.config.rig.device_setter().and(self.world.device.as_ref());
        let Some(emulator) = device.map(|it| it.emulator()) else { return Ok(()) };
        let served =
            wire::on_tcp(emulator, vec![self.world.faults(Role::Device)]).await.map_err(failed)?;
        self.lead_to(Role::Device, Some("plugin"), "command", served)
    }

    /// Nobody can reach into the emulated room, so a swap command changes its antenna, and does the chores
    /// of commissioning.
    fn serve_swap(&mut self) -> io::Result<()> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        let program = std::env::current_exe()?.display().to_string();
        let command =
            vec![program, "emulate-mount".to_owned(), listener.local_addr()?.port().to_string()];
        self.keys("swap").insert("command".into(), command.into());
        let world = self.world.clone();
        std::thread::spawn(move || {
            for mut client in listener.incoming().flatten() {
                let Ok(asked) = line(&client) else { continue };
                if let Some(antenna) = Antenna::ALL.into_iter().find(|it| it.key() == asked) {
                    world.mount(antenna);
                    // A client that has gone needs no answer.
                    let _ = writeln!(client, "{asked}");
                } else if let Some(standard) =
                    Standard::ALL.into_iter().find(|it| it.key() == asked)
                {
                    world.connect(standard);
                    let _ = writeln!(client, "{asked}");
                } else if let Some((chore, _)) = Chore::ALL.into_iter().find(|it| it.1 == asked) {
                    let _ = writeln!(client, "{asked} {}", world.attend(chore));
                }
            }
        });
        Ok(())
    }
}

/// The `command` of a plug-in that passes all on to `served`.
fn relay_to(served: &Served) -> Result<Value, Failure> {
    let program = std::env::current_exe().map_err(failed)?.display().to_string();
    let port = served.endpoint.key().rsplit(':').next().unwrap_or_default();
    Ok(vec![program.as_str(), "emulate-plugin", port].into())
}

pub fn plugin(args: PluginArgs) -> Outcome {
    let relay = || {
        let mut answers = TcpStream::connect((Ipv4Addr::LOCALHOST, args.port))?;
        answers.set_nodelay(true)?;
        let mut requests = answers.try_clone()?;
        std::thread::spawn(move || {
            // If this fails, so does the other direction, which reports it.
            let _ = pass_on(io::stdin(), &mut requests);
            requests.shutdown(Shutdown::Write)
        });
        pass_on(&mut answers, io::stdout())
    };
    relay().map(|()| Done::Good).map_err(unreached)
}

/// Each piece as it comes.
fn pass_on(mut from: impl io::Read, mut to: impl Write) -> io::Result<()> {
    let mut chunk = [0; 4096];
    while let count @ 1.. = from.read(&mut chunk)? {
        to.write_all(&chunk[..count]).and_then(|()| to.flush())?;
    }
    Ok(())
}

fn unreached(why: io::Error) -> Failure {
    Failure::Failed(format!(
        "cannot reach the emulated rig ({why}). Is `quietzone emulate` running?"
    ))
}

fn line(stream: &TcpStream) -> io::Result<String> {
    stream.set_read_timeout(MOUNT_TIMEOUT)?;
    let mut line = String::new();
    BufReader::new(io::Read::take(stream, 64)).read_line(&mut line)?;
    Ok(line.trim().to_owned())
}

pub fn mount(args: MountArgs) -> Outcome {
    let exchange = || {
        let mut stream = TcpStream::connect((Ipv4Addr::LOCALHOST, args.port))?;
        stream.write_all(format!("{}\n", args.antenna).as_bytes())?;
        line(&stream)
    };
    match exchange() {
        Ok(answer) if answer == args.antenna => Ok(Done::Good),
        Ok(answer) if answer.starts_with(&format!("{} ", args.antenna)) => {
            exit::print(answer[args.antenna.len()..].trim());
            Ok(Done::Good)
        }
        Ok(_) => Err(Failure::bad_input("the antenna must be `reference` or `aut`")),
        Err(why) => Err(unreached(why)),
    }
}
