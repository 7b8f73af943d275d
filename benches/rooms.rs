//! Accuracy, bands and verdicts at one frequency, in random three-dimensional rooms.
//!
//! `cargo bench -- rooms [COUNT [FIRST_SEED]]`

#[path = "../tests/it/accuracy/rooms.rs"]
mod visits;

use std::process::ExitCode;

use quietzone::room::random::{self, Cover};
use rayon::prelude::*;
use visits::Outcome;
pub use visits::median;

/// The positions, and whether phase is measured.
const CAMPAIGNS: [(usize, bool); 3] = [(6, false), (12, false), (12, true)];

pub fn main() -> ExitCode {
    let mut numbers = std::env::args().filter_map(|argument| argument.parse::<u64>().ok());
    let (count, first) = (numbers.next().unwrap_or(200).max(3), numbers.next().unwrap_or(0));
    let mut passed = true;
    for (positions, with_phase) in CAMPAIGNS {
        let visit = |seed| {
            let room = random::room(seed);
            let lines = visits::lines(&room.trial, &room.even_positions(positions), with_phase);
            visits::visit(&room.trial, &lines)
        };
        let outcomes: Vec<_> = (first..first + count).into_par_iter().map(visit).collect();
        println!(
            "\n{positions} positions, {}",
            if with_phase { "with phase" } else { "power alone" }
        );
        describe(first, &outcomes);
        for target in visits::targets(&outcomes) {
            let word = if target.is_met() { "pass" } else { "FAIL" };
            let (least, most) = (target.allowed.start(), target.allowed.end());
            println!("{word}: {:.1} % {} ({least} to {most} %)", target.percent, target.name);
            passed &= target.is_met();
        }
    }
    if passed { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn describe(first: u64, outcomes: &[Outcome]) {
    println!("room  paper   auto  estimated  covered  method, verdict");
    for (seed, Outcome { auto, error, paper, covered }) in (first..).zip(outcomes) {
        let reasons: Vec<_> = auto.reasons.iter().map(|reason| &reason.code[..]).collect();
        println!(
            "{seed:4} {paper:6.1} {error:6.1} {:10.1} {:6.0} %  {}, {} {}",
            auto.estimated_error.0,
            100.0 * covered,
            auto.method.key(),
            auto.verdict().key(),
            reasons.join(" ")
        );
    }
    for cover in Cover::ALL {
        let some = || (first..).zip(outcomes).filter(|it| Cover::of(it.0) == cover).map(|it| it.1);
        println!(
            "{cover:?}: median error {:.1} dB, the paper's {:.1} dB; {} of {} good",
            median(some().map(|it| it.error)),
            median(some().map(|it| it.paper)),
            some().filter(|it| it.auto.verdict().key() == "good").count(),
            some().count()
        );
    }
}
