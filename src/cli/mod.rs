//! Arguments and terminal output.

mod compare;
mod daemon;
mod exit;
mod inspect;
mod plan;
mod reconstruct;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use exit::Outcome;

/// Measures antenna patterns in a room with echoes, from power readings alone.
#[derive(Parser)]
#[command(name = "quietzone", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print the result as JSON on standard output
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Reconstruct a pattern from CSV scans, or redo a run's reconstruction
    Reconstruct(reconstruct::Args),
    /// Choose the probe positions for a room
    Plan(plan::Args),
    /// Show what a pattern file holds
    Inspect(inspect::Args),
    /// Compare a result with another run or a pattern file
    Compare(compare::Args),
    #[command(flatten)]
    Daemon(daemon::Command),
}

/// The program.
pub fn main() -> ExitCode {
    let Cli { command, json } = Cli::parse();
    let outcome: Outcome = match command {
        Command::Reconstruct(args) => reconstruct::run(args, json),
        Command::Plan(args) => plan::run(args, json),
        Command::Inspect(args) => inspect::run(args, json),
        Command::Compare(args) => compare::run(args, json),
        Command::Daemon(command) => daemon::run(command, json),
    };
    exit::status(outcome)
}
