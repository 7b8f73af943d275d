//! The daemon and its clients.

mod address;
mod aim;
mod serve;
mod stop;
mod submit;
mod words;

use std::io::IsTerminal;

use serde_json::json;

use super::exit::{Done, Failure, Outcome, print, tell};
use super::terminal;
use crate::daemon::client::Client;
use crate::daemon::status::{Overview, State};
use address::Address;
use stop::{at_rest, unheard};
use words::{in_words, row, show_campaign};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Run the daemon: a queue of campaigns on one rig, with a dashboard
    Serve(serve::Serve),
    /// Aim the antenna on the daemon's rig: see the level, move an axis, find the peak, set zero
    Aim(aim::Args),
    /// Add a campaign to the daemon's queue
    Submit(submit::Submit),
    /// Queue the last campaign again for another unit, with the stored reference
    Next(submit::Next),
    /// Search the daemon's past campaigns
    Results {
        /// Parts of a name, serial number, operator or note; an id, a date, a frequency, a verdict, pass or fail
        words: Vec<String>,
        /// How many to list: the exact serial number first, then the latest
        #[arg(long, default_value_t = 20)]
        limit: usize,
        #[command(flatten)]
        daemon: Address,
    },
    /// Show what the daemon is doing, or one of its campaigns
    Status {
        /// The id of a campaign
        id: Option<u64>,
        #[command(flatten)]
        daemon: Address,
    },
    /// Tell the daemon that what it asks for is done, or to go on after a pause
    Continue {
        /// Answer only if the prompt with this id, from `status --json`, is still being asked
        #[arg(long, value_name = "ID")]
        prompt: Option<String>,
        /// What commissioning asks to be told, such as "20 anticlockwise"
        #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
        reply: String,
        #[command(flatten)]
        daemon: Address,
    },
    /// Stop the daemon's rig at once, and hold the queue until `continue`
    Pause(Address),
    /// End one of the daemon's campaigns for good. What it has measured is kept
    Abort {
        /// The id of a campaign [default: the one that has the rig]
        id: Option<u64>,
        #[command(flatten)]
        daemon: Address,
    },
}

pub fn run(command: Command, json: bool) -> Outcome {
    let stops = matches!(command, Command::Pause(_) | Command::Abort { .. });
    let overview = match command {
        Command::Serve(args) => return serve::serve(args, json),
        Command::Aim(args) => return aim::run(args, json),
        Command::Submit(args) => return submit::submit(args, json),
        Command::Next(args) => return submit::next(args, json),
        Command::Results { words, limit, daemon } => {
            return search(&daemon.client()?, &words.join(" "), limit, json);
        }
        Command::Status { id: Some(id), daemon } => {
            return show_campaign(&daemon.client()?, id, json).map(|()| Done::Good);
        }
        Command::Status { id: None, daemon } => daemon.client()?.status()?,
        Command::Continue { prompt, reply, daemon } => answer(&daemon.client()?, prompt, &reply)?,
        Command::Pause(daemon) => {
            let client = daemon.client()?;
            stopped(&client, client.pause().map_err(unheard)?)?
        }
        Command::Abort { id, daemon } => abort(&daemon.client()?, id)?,
    };
    print(if json { format!("{:#}", json!(overview)) } else { in_words(&overview) });
    match &overview.status.unconfirmed[..] {
        doubts @ [_, ..] if stops => {
            Err(Failure::failed(format_args!("the rig may not have stopped. {}", doubts.join(" "))))
        }
        _ => Ok(Done::Good),
    }
}

fn search(client: &Client, words: &str, limit: usize, json: bool) -> Outcome {
    let found = client.search(words, limit)?;
    if json {
        print(format_args!("{:#}", json!(found)));
    } else {
        found.campaigns.iter().for_each(|listed| print(row(&listed.campaign)));
        tell(format_args!("{} of {} that match", found.campaigns.len(), found.total));
    }
    Ok(Done::Good)
}

fn answer(client: &Client, pinned: Option<String>, reply: &str) -> Result<Overview, Failure> {
    if let Some(id) = pinned {
        return Ok(client.answer(&id, reply)?);
    }
    let status = client.present()?.status;
    let prompt = status.prompt.ok_or_else(|| {
        Failure::bad_input(format_args!(
            "the daemon is not waiting for anyone. {}",
            status.headline
        ))
    })?;
    // The operator must have seen what they vouch for: the question may have changed meanwhile.
    let vouches = prompt.antenna.is_some() || prompt.axis.is_some() || prompt.doubt.is_some();
    let question = format!("{}\n{}?", prompt.question, prompt.answer);
    if vouches && std::io::stdin().is_terminal() && !terminal::agrees(&question) {
        return Err(Failure::bad_input("nothing was confirmed, and the daemon goes on waiting"));
    }
    let overview = client.answer(&prompt.id, reply)?;
    tell(format_args!("Answered \"{}\".", if reply.is_empty() { &prompt.answer } else { reply }));
    Ok(overview)
}

fn abort(client: &Client, id: Option<u64>) -> Result<Overview, Failure> {
    let id = match id {
        Some(id) => id,
        None => client.present().map_err(unheard)?.status.campaign.ok_or_else(|| {
            Failure::bad_input("no campaign has the rig. To remove a queued one, give its id")
        })?,
    };
    stopped(client, client.abort(id).map_err(unheard)?)
}

/// Returns only once the engine has stopped the rig.
fn stopped(client: &Client, answer: Overview) -> Result<Overview, Failure> {
    if answer.status.state != State::Stopping {
        return Ok(answer);
    }
    let status = at_rest(client, answer.status.clone())?;
    // The stop is confirmed, even if the daemon is too busy to list its campaigns again.
    Ok(client.status().unwrap_or(Overview { status, ..answer }))
}
