//! The daemon and its clients.

use std::io::{BufRead, IsTerminal};
use std::net::SocketAddr;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::time::Duration;

use serde_json::{Value, json};

use super::exit::{Done, Failure, Outcome, print, tell};
use crate::config::{DaemonSettings, read_token};
use crate::daemon::client::Client;
use crate::daemon::queue::{Campaign, Stage};
use crate::daemon::status::{Health, Overview, Prompt, State};
use crate::daemon::submission::Submission;
use crate::daemon::time::Time;
use crate::daemon::{self, Overrides, demo};

const POLL: Duration = Duration::from_millis(250);
/// How many polls a stop may take before the operator is told that it has not been seen.
const STOP_POLLS: usize = 240;
const PAST_SHOWN: usize = 10;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Run the daemon: a queue of campaigns on one rig, with a dashboard
    Serve(Serve),
    /// Add a campaign to the daemon's queue
    Submit(Submit),
    /// Show what the daemon is doing, or one of its campaigns
    Status {
        /// The id of a campaign
        id: Option<u64>,
        #[command(flatten)]
        daemon: Address,
    },
    /// Tell the daemon that the antenna is mounted, or to go on after a pause
    Continue {
        /// Answer only if the prompt with this id, from `status --json`, is still being asked
        #[arg(long, value_name = "ID")]
        prompt: Option<String>,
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

#[derive(clap::Args)]
pub struct Serve {
    /// The daemon's config: the rig, and a [daemon] table
    #[arg(required_unless_present = "demo")]
    config: Option<PathBuf>,
    /// Serve a simulated rig with a campaign queued, from the folder ./quietzone-demo
    #[arg(long, conflicts_with = "config")]
    demo: bool,
    /// The address to listen on, in place of the config's
    #[arg(long, value_name = "IP:PORT")]
    listen: Option<SocketAddr>,
    /// Where the queue and the runs are kept, in place of the config's
    #[arg(long, value_name = "DIR")]
    state_directory: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct Submit {
    /// The campaign file. The pattern files that it names are sent with it
    campaign: PathBuf,
    /// Do not start before this time, such as "22:00" or "2031-05-17 22:00"
    #[arg(long, value_name = "TIME", value_parser = |text: &str| Time::typed(text, &jiff::ZonedDateTime::now()))]
    start: Option<Time>,
    /// The first antenna is already on the turntable, so start without asking
    #[arg(long)]
    mounted: bool,
    /// Wait for the campaign to end, and exit as `run` would
    #[arg(long)]
    wait: bool,
    #[command(flatten)]
    daemon: Address,
}

#[derive(clap::Args)]
pub struct Address {
    /// The daemon's address
    #[arg(long, env = "QUIETZONE_URL", default_value_t = format!("http://{}", DaemonSettings::USUAL_ADDRESS))]
    url: String,
    /// A file that holds the daemon's token. QUIETZONE_TOKEN may hold the token itself
    #[arg(long, value_name = "FILE", env = "QUIETZONE_TOKEN_FILE")]
    token_file: Option<PathBuf>,
}

impl Address {
    fn client(&self) -> Result<Client, Failure> {
        let token = match &self.token_file {
            Some(path) => Some(read_token(path).map_err(Failure::BadInput)?),
            None => std::env::var("QUIETZONE_TOKEN").ok().map(|token| token.trim().to_owned()),
        };
        Ok(Client::new(&self.url, token))
    }
}

impl From<daemon::Error> for Failure {
    fn from(error: daemon::Error) -> Self {
        match error {
            daemon::Error::Refused(why) => Self::BadInput(why),
            daemon::Error::Failed(why) => Self::Failed(why),
        }
    }
}

pub fn run(command: Command, json: bool) -> Outcome {
    let overview = match command {
        Command::Serve(args) => return serve(args, json),
        Command::Submit(args) => return submit(args, json),
        Command::Status { id: Some(id), daemon } => {
            return show_campaign(&daemon.client()?, id, json).map(|()| Done::Good);
        }
        Command::Status { id: None, daemon } => daemon.client()?.status()?,
        Command::Continue { prompt, daemon } => answer(&daemon.client()?, prompt)?,
        Command::Pause(daemon) => {
            let client = daemon.client()?;
            at_rest(&client, client.pause()?)?
        }
        Command::Abort { id, daemon } => abort(&daemon.client()?, id)?,
    };
    print(if json { format!("{:#}", json!(overview)) } else { in_words(&overview) });
    Ok(Done::Good)
}

/// After its first large block, glibc keeps freed memory for good: about 12 MB of a reconstruction,
/// through every idle day that follows. Only a variable at start-up turns that off in safe Rust,
/// so the program replaces itself. If it cannot, it serves all the same.
fn return_freed_memory() {
    const VARIABLE: &str = "MALLOC_TRIM_THRESHOLD_";
    if cfg!(target_env = "gnu")
        && std::env::var_os(VARIABLE).is_none()
        && let Ok(program) = std::env::current_exe()
    {
        let arguments = std::env::args_os().skip(1);
        let _ = std::process::Command::new(program).args(arguments).env(VARIABLE, "131072").exec();
    }
}

fn serve(args: Serve, json: bool) -> Outcome {
    return_freed_memory();
    let (config, first) = match args.config {
        Some(config) => (config, None),
        None => demo::prepare().map(|(config, first)| (config, Some(first)))?,
    };
    let overrides = Overrides { listen: args.listen, state_directory: args.state_directory, first };
    daemon::serve(&config, overrides, |url| match json {
        true => print(json!({ "url": url })),
        false => print(format_args!("The dashboard is at {url}")),
    })?;
    Ok(Done::Good)
}

fn submit(args: Submit, json: bool) -> Outcome {
    let client = args.daemon.client()?;
    let files = Submission::read(&args.campaign).map_err(Failure::bad_input)?;
    let accepted =
        client.submit(&Submission { start: args.start, mounted: args.mounted, ..files })?;
    accepted.warnings.iter().for_each(|warning| tell(format_args!("warning: {warning}")));
    let campaign = &accepted.campaign;
    let when = campaign.start.map(|start| format!(" for {start}")).unwrap_or_default();
    let words = format!("Queued {campaign}{when}. Watch it at {}", client.url());
    if !args.wait {
        print(if json { format!("{:#}", json!(accepted)) } else { words });
        return Ok(Done::Good);
    }
    tell(words);
    let campaign = wait_for(&client, campaign.id)?;
    show_campaign(&client, campaign.id, json)?;
    match campaign.verdict.as_deref() {
        Some("good") => Ok(Done::Good),
        Some(_) => Ok(Done::NotGood),
        None if campaign.state == Stage::Failed => {
            Err(Failure::bad_input(format_args!("{campaign} could not start")))
        }
        None => Err(Failure::failed(format_args!("{campaign} was aborted"))),
    }
}

/// It waits through pauses and through restarts of the daemon, as the campaign does.
fn wait_for(client: &Client, id: u64) -> Result<Campaign, Failure> {
    let mut shown = None;
    loop {
        let news = match client.status() {
            Ok(Overview { status, campaigns, .. }) => {
                let campaign = campaigns.into_iter().find(|campaign| campaign.id == id);
                match campaign.ok_or_else(|| Failure::failed("the daemon has lost its queue"))? {
                    campaign if campaign.state.is_over() => return Ok(campaign),
                    _ => status.prompt.as_ref().map(asking),
                }
            }
            Err(daemon::Error::Failed(why)) => Some(format!("Still waiting, but {why}")),
            Err(refused) => return Err(refused.into()),
        };
        if news != shown {
            news.iter().for_each(tell);
            shown = news;
        }
        std::thread::sleep(POLL);
    }
}

fn asking(prompt: &Prompt) -> String {
    format!("{}\nTo answer \"{}\", run `quietzone continue`.", prompt.question, prompt.answer)
}

fn answer(client: &Client, pinned: Option<String>) -> Result<Overview, Failure> {
    if let Some(id) = pinned {
        return Ok(client.answer(&id)?);
    }
    let status = client.status()?.status;
    let prompt = status.prompt.ok_or_else(|| {
        Failure::bad_input(format_args!(
            "the daemon is not waiting for anyone. {}",
            status.headline
        ))
    })?;
    // The operator must have seen what they vouch for: the question may have changed meanwhile.
    if (prompt.antenna.is_some() || prompt.doubt.is_some()) && std::io::stdin().is_terminal() {
        tell(format_args!("{}\n{}? Type yes or no.", prompt.question, prompt.answer));
        let line = std::io::stdin().lock().lines().next().and_then(Result::ok).unwrap_or_default();
        if !["y", "yes"].contains(&line.trim().to_lowercase().as_str()) {
            return Err(Failure::bad_input(
                "nothing was confirmed, and the daemon goes on waiting",
            ));
        }
    }
    let overview = client.answer(&prompt.id)?;
    tell(format_args!("Answered \"{}\".", prompt.answer));
    Ok(overview)
}

fn abort(client: &Client, id: Option<u64>) -> Result<Overview, Failure> {
    let id = match id {
        Some(id) => id,
        None => client.status()?.status.campaign.ok_or_else(|| {
            Failure::bad_input("no campaign has the rig. To remove a queued one, give its id")
        })?,
    };
    at_rest(client, client.abort(id)?)
}

/// Returns only once the engine has stopped the rig.
fn at_rest(client: &Client, mut overview: Overview) -> Result<Overview, Failure> {
    for _ in 0..STOP_POLLS {
        if overview.status.state != State::Stopping {
            return Ok(overview);
        }
        std::thread::sleep(POLL);
        overview = client.status()?;
    }
    Err(Failure::failed("the rig was told to stop, and has not confirmed it. Go and look at it"))
}

fn show_campaign(client: &Client, id: u64, json: bool) -> Result<(), Failure> {
    let reply: Value = client.campaign(id)?;
    if json {
        print(format_args!("{reply:#}"));
        return Ok(());
    }
    let campaign: Campaign = serde_json::from_value(reply).map_err(Failure::failed)?;
    print(row(&campaign).trim_start());
    campaign.message.iter().for_each(print);
    if campaign.report {
        print(format_args!("Report: {}/runs/{id}/{}", client.url(), crate::report::PAGE));
    }
    Ok(())
}

fn in_words(Overview { status, campaigns, .. }: &Overview) -> String {
    let simulated = if status.simulated { " (simulated rig)" } else { "" };
    let mut lines = vec![format!("{}{simulated}", status.headline)];
    lines.push(status.prompt.as_ref().map_or_else(|| status.detail.clone(), asking));
    if let Some(progress) = status.progress {
        let finish = progress.finish.map(|time| format!(", ending about {time}"));
        let (done, total) = (progress.done, progress.total);
        lines.push(format!("{done} of {total} points{}", finish.unwrap_or_default()));
    }
    for faulty in status.instruments.iter().filter(|it| it.health == Health::Fault) {
        let why = faulty.detail.as_deref().unwrap_or_default();
        lines.push(format!("The {} has a fault: {why}", faulty.role));
    }
    let (past, coming): (Vec<_>, Vec<_>) = campaigns.iter().partition(|it| it.state.is_over());
    let earlier = past.len().saturating_sub(PAST_SHOWN);
    for (title, list) in [("Queue", &coming[..]), ("Past", &past[earlier..])] {
        if !list.is_empty() {
            lines.push(format!("\n{title}:"));
            lines.extend(list.iter().map(|campaign| row(campaign)));
        }
    }
    if earlier > 0 {
        lines.push(format!("and {earlier} earlier ones, which --json lists"));
    }
    lines.join("\n")
}

fn row(campaign: &Campaign) -> String {
    let state = campaign.verdict.as_deref().unwrap_or(campaign.state.key());
    let when = match (campaign.ended, campaign.started, campaign.start) {
        (Some(time), ..) => format!(", ended {time}"),
        (_, Some(time), _) => format!(", started {time}"),
        (.., Some(time)) => format!(", not before {time}"),
        _ => String::new(),
    };
    format!("{:>5}  {state:<8}  {}{when}", campaign.id, campaign.name)
}
