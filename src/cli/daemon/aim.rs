//! `quietzone aim`: the daemon's rig by hand.

use std::io::{self, IsTerminal, Write};

use serde_json::json;

use super::address::{Address, POLL};
use super::stop::{at_rest, unheard};
use crate::campaign::Control;
use crate::campaign::aim::{Aim, AimedAxis, Rf};
use crate::cli::exit::{Done, Failure, Outcome, print, tell};
use crate::cli::signals;
use crate::config::Role;
use crate::daemon::aiming::Order;
use crate::daemon::client::Client;
use crate::daemon::status::{Status, sentence};

#[derive(clap::Args)]
pub struct Args {
    /// With none, the level is shown until Ctrl-C
    #[command(subcommand)]
    action: Option<Action>,
    /// [default: the one in use, that of the campaign that waits, or that of the last result]
    #[arg(long, global = true)]
    frequency: Option<String>,
    /// Hear a unit that transmits by itself, and not the generator [default: as the campaign that
    /// waits for this antenna]
    #[arg(long, global = true)]
    device: bool,
    /// Show this many levels, and end
    #[arg(long, value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
    #[command(flatten)]
    daemon: Address,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Move an axis by a step, such as "-0.5 deg"
    Jog {
        #[arg(value_parser = axis)]
        axis: Role,
        #[arg(allow_hyphen_values = true)]
        by: String,
    },
    /// Move an axis to a position, such as "30 deg" or "25 mm"
    Move {
        #[arg(value_parser = axis)]
        axis: Role,
        #[arg(allow_hyphen_values = true)]
        to: String,
    },
    /// Home an axis. If it has no homing, say that it is where it reads
    Home {
        #[arg(value_parser = axis)]
        axis: Role,
    },
    /// Turn to the highest level
    Peak {
        #[arg(value_parser = axis, default_value = "turntable")]
        axis: Role,
        /// How far to look at first [default: "60 deg"]
        #[arg(long)]
        span: Option<String>,
    },
    /// Call the present angle zero, in later campaigns too
    Zero {
        #[arg(value_parser = axis, default_value = "turntable")]
        axis: Role,
        /// Go back to the config's zero
        #[arg(long)]
        clear: bool,
    },
    /// Turn RF off, and leave the rig to the queue
    End,
}

fn axis(name: &str) -> Result<Role, String> {
    let found = Role::AXES.into_iter().find(|role| role.key() == name);
    found.ok_or_else(|| format!("the axes are {}", Role::AXES.map(Role::key).join(", ")))
}

pub fn run(Args { action, frequency, device, count, daemon }: Args, json: bool) -> Outcome {
    let (client, control) = (daemon.client()?, signals::control()?);
    let order = match action {
        None => None,
        Some(Action::End) => return end(&client, json),
        Some(Action::Jog { axis, by }) => Some(Order::Jog { axis, by }),
        Some(Action::Move { axis, to }) => Some(Order::Move { axis, to }),
        Some(Action::Home { axis }) => Some(Order::Place { axis }),
        Some(Action::Peak { axis, span }) => Some(Order::Peak { axis, span }),
        Some(Action::Zero { axis, clear: false }) => Some(Order::Zero { axis }),
        Some(Action::Zero { axis, clear: true }) => Some(Order::Unzero { axis }),
    };
    let is_free = |aim: &Aim| aim.busy.is_none();
    let unit = client.aim(&Order::Start { frequency, device: device.then_some(true) })?.level_unit;
    let shown = |aim: &Aim| if json { json!(aim).to_string() } else { in_words(aim, &unit) };
    let in_place = !json && io::stdout().is_terminal();
    let Some(order) = order else { return show_levels(&client, &control, count, in_place, shown) };
    watch(&client, &control, is_free)?;
    client.aim(&order)?;
    let aim = watch(&client, &control, is_free)?;
    match &aim.outcome {
        Some(outcome) if !outcome.ok => return Err(Failure::failed(&outcome.message)),
        outcome => outcome.iter().for_each(|outcome| tell(sentence(&outcome.message))),
    }
    print(shown(&aim));
    Ok(Done::Good)
}

/// Keeps RF on until `is_done`. Ctrl-C stops the axes and turns it off.
fn watch(
    client: &Client,
    control: &Control,
    mut is_done: impl FnMut(&Aim) -> bool,
) -> Result<Aim, Failure> {
    while !control.is_stopped() {
        // If the aiming has ended, the status says why.
        let status = client.aim(&Order::Watch).or_else(|_| client.present().map(|it| it.status))?;
        match status.aim {
            Some(aim) if is_done(&aim) => return Ok(aim),
            Some(_) => std::thread::sleep(POLL),
            None => return Err(ended(&status)),
        }
    }
    client.aim(&Order::Rf { on: false }).map_err(unheard)?;
    Err(Failure::failed("stopped on request"))
}

fn ended(status: &Status) -> Failure {
    let why = status.aim_fault.as_ref().filter(|_| status.unconfirmed.is_empty());
    Failure::failed(format_args!(
        "the aiming has ended. {}",
        sentence(why.unwrap_or(&status.detail))
    ))
}

fn show_levels(
    client: &Client,
    control: &Control,
    count: Option<u64>,
    in_place: bool,
    worded: impl Fn(&Aim) -> String,
) -> Outcome {
    let (mut last, mut shown) = (None, 0);
    let outcome = watch(client, control, |aim| {
        let news = (aim.readings, aim.level_dbm.is_some());
        if last.replace(news).is_none_or(|last| last == news) {
            return false;
        }
        let (mut out, line) = (io::stdout(), worded(aim));
        let written =
            if in_place { write!(out, "\r{line}\x1b[K") } else { writeln!(out, "{line}") };
        shown += u64::from(aim.level_dbm.is_some());
        written.and_then(|()| out.flush()).is_err() || count == Some(shown)
    });
    if in_place {
        print("");
    }
    match outcome {
        Err(failure) if !control.is_stopped() => Err(failure),
        _ => Ok(Done::Good),
    }
}

fn end(client: &Client, json: bool) -> Outcome {
    let status = at_rest(client, client.aim(&Order::End).map_err(unheard)?)?;
    if !status.unconfirmed.is_empty() {
        return Err(ended(&status));
    }
    print(if json { json!(status).to_string() } else { "The aiming has ended".to_owned() });
    Ok(Done::Good)
}

fn in_words(aim: &Aim, unit: &str) -> String {
    let level = aim.level_dbm.zip(aim.highest_dbm);
    let level =
        level.map(|(level, highest)| format!("{level:.2} {unit} (highest {highest:.2} {unit})"));
    let rf = match aim.rf {
        Rf::On => "RF on",
        Rf::Off => "RF off",
        Rf::Unknown | Rf::Unswitched => "RF may be on",
    };
    let axis = |axis: &AimedAxis| match axis.position.filter(|_| axis.placed) {
        Some(position) => format!("{} {:.2}", axis.name, axis.name.shown(position)),
        None => format!("{} not homed", axis.name),
    };
    let parts: Vec<_> =
        level.into_iter().chain([rf.to_owned()]).chain(aim.axes.iter().map(axis)).collect();
    parts.join("   ")
}
