//! Seeded campaigns with random faults, on the virtual clock.
//!
//! `cargo bench --bench soak [-- COUNT [FIRST_SEED]]`

#[allow(dead_code)]
#[path = "../tests/it/campaign/harness.rs"]
mod harness;
#[path = "../tests/it/campaign/soak.rs"]
mod soak;

use std::process::ExitCode;

use rayon::prelude::*;
use soak::Ending;

fn main() -> ExitCode {
    let mut numbers = std::env::args().filter_map(|word| word.parse::<u64>().ok());
    let (count, first) = (numbers.next().unwrap_or(1000), numbers.next().unwrap_or(0));
    let endings: Vec<_> = (first..first + count)
        .into_par_iter()
        .map(|seed| soak::campaign(seed).inspect_err(|why| println!("seed {seed}: {why}\n")).ok())
        .collect();
    let tally = |ending| endings.iter().filter(|&&it| it == ending).count();
    println!("{count} campaigns");
    println!("{:5} completed by themselves", tally(Some(Ending::Complete)));
    println!("{:5} paused cleanly, and completed when resumed", tally(Some(Ending::Resumed)));
    println!("{:5} paused cleanly, as an instrument was replaced", tally(Some(Ending::Paused)));
    println!("{:5} went wrong", tally(None));
    if tally(None) == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
