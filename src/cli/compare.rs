//! `quietzone compare`.

use super::exit::Outcome;

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_args: Args, _json: bool) -> Outcome {
    todo!()
}
