//! The daemon and its clients.

use super::exit::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {
    Serve,
}

pub fn run(_command: Command, _json: bool) -> Outcome {
    todo!()
}
