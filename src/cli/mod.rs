//! Arguments and terminal output.

mod check;
mod choice;
mod commission;
mod compare;
mod daemon;
mod demo;
mod discover;
mod emulate;
mod exit;
mod folders;
mod help;
mod init;
mod inspect;
mod log;
mod manual;
mod plan;
mod reconstruct;
mod run;
mod signals;
mod sizing;
mod sound;
mod terminal;
mod unit;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use exit::Outcome;
use log::Log;

/// Measures antenna patterns in a room with echoes.
#[derive(Parser)]
#[command(name = "quietzone", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print the result as JSON on standard output
    #[arg(long, global = true)]
    json: bool,
    /// How much to log on standard error. `wire` shows every byte to and from the instruments
    #[arg(
        long,
        global = true,
        env = "QUIETZONE_LOG",
        value_name = "LEVEL",
        default_value = "info"
    )]
    log: Log,
}

#[derive(Subcommand)]
enum Command {
    /// Measure a simulated antenna in a simulated room, and write the report
    Demo(demo::Args),
    /// Write a commented starter config, on a simulated rig
    Init(init::Args),
    /// Find the analyzers on USB, or ask an address, and print their [analyzer] tables
    Discover(discover::Args),
    /// Check a config and contact its instruments, with nothing moved
    Check(check::Args),
    /// Prove a new rig: measure its table, cables and analyzer, and say what to mend first
    Commission(commission::Args),
    /// Measure both antennas, reconstruct the pattern and write the report
    Run(run::Args),
    /// Go on with an interrupted run
    Resume(run::ResumeArgs),
    /// Write a run's readings as CSV, even if it was aborted or is not finished
    Export(run::ExportArgs),
    /// Reconstruct a pattern from CSV scans, or redo a run's reconstruction
    Reconstruct(Box<reconstruct::Args>),
    /// Map the room's echoes by delay and direction, to see where absorber helps most
    Sound(sound::Args),
    /// Choose the sweep or the probe positions for a room, or time a config
    Plan(plan::Args),
    /// Show what a pattern file holds
    Inspect(inspect::Args),
    /// Say whether runs agree within their budgets, or lay one over a pattern file
    Compare(compare::Args),
    #[command(flatten)]
    Manual(manual::Command),
    /// Serve the simulated rig on pseudo-terminals and loopback TCP, and print a config for it
    Emulate(emulate::Args),
    /// The swap command of an emulated rig
    #[command(hide = true)]
    EmulateMount(emulate::MountArgs),
    /// A plug-in of an emulated rig
    #[command(hide = true)]
    EmulatePlugin(emulate::PluginArgs),
    #[command(flatten)]
    Daemon(daemon::Command),
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
    /// Print the man page
    Man,
}

/// The program.
pub fn main() -> ExitCode {
    let Cli { command, json, log } = Cli::parse();
    log.start(matches!(command, Command::Daemon(daemon::Command::Serve(_))));
    let outcome: Outcome = match command {
        Command::Demo(args) => demo::run(args, json),
        Command::Sound(args) => sound::run(args, json),
        Command::Init(args) => init::run(args, json),
        Command::Discover(args) => discover::run(args, json),
        Command::Check(args) => check::run(args, json),
        Command::Commission(args) => commission::run(args, json),
        Command::Run(args) => run::run(args, json),
        Command::Resume(args) => run::resume(args, json),
        Command::Export(args) => run::export(args, json),
        Command::Manual(command) => manual::run(command, json),
        Command::Emulate(args) => emulate::run(args, json),
        Command::EmulateMount(args) => emulate::mount(args),
        Command::EmulatePlugin(args) => emulate::plugin(args),
        Command::Completions { shell } => help::completions(Cli::command(), shell),
        Command::Man => help::man(Cli::command()),
        Command::Reconstruct(args) => reconstruct::run(*args, json),
        Command::Plan(args) => plan::run(args, json),
        Command::Inspect(args) => inspect::run(args, json),
        Command::Compare(args) => compare::run(args, json),
        Command::Daemon(command) => daemon::run(command, json),
    };
    exit::status(outcome.map_err(log::prioritised))
}
