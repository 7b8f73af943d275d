//! What following a doubtful result's advice gains, in random three-dimensional rooms.
//!
//! `cargo bench -- advice [COUNT [FIRST_SEED]]`

#[path = "../tests/it/accuracy/advice.rs"]
mod technician;

use std::process::ExitCode;

use quietzone::reconstruct::Verdict;
use quietzone::room::random;
use rayon::prelude::*;
use technician::{Remedy, follow};

use crate::rooms::median;

/// Less than half the error's power is not worth another night.
const LEAST_GAIN: f64 = 3.0;

pub fn main() -> ExitCode {
    let mut numbers = std::env::args().filter_map(|argument| argument.parse::<u64>().ok());
    let (count, first) = (numbers.next().unwrap_or(60), numbers.next().unwrap_or(0));
    let remedies = [Remedy::MorePositions, Remedy::LongerSlider, Remedy::Sweep, Remedy::Absorber];
    let passed = remedies.map(|remedy| {
        let seeds = (first..first + count).into_par_iter();
        let pairs: Vec<_> = seeds.filter_map(|seed| follow(&random::room(seed), remedy)).collect();
        if pairs.is_empty() {
            println!("FAIL: {remedy:?} was never advised");
            return false;
        }
        let gains = || pairs.iter().map(|[before, after]| before.1 - after.1);
        let gain = median(gains());
        println!(
            "{}: {remedy:?} gains {gain:.1} dB at the median (at least {LEAST_GAIN} dB). Advised in {} rooms: {} better, {} good",
            if gain >= LEAST_GAIN { "pass" } else { "FAIL" },
            pairs.len(),
            gains().filter(|gain| *gain > 0.0).count(),
            pairs.iter().filter(|[_, after]| after.0.verdict() == Verdict::Good).count()
        );
        gain >= LEAST_GAIN
    });
    if passed.contains(&false) { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}
