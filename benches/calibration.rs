//! Three unknown antennas, and two that are alike, in random simulated bare rooms.
//!
//! `cargo bench -- calibration [--first SEED]`

use std::process::ExitCode;

use crate::{option, report};

#[path = "../tests/it/accuracy/unknown.rs"]
mod unknown;

pub fn main() -> ExitCode {
    let first: u64 = option("--first").map_or(1000, |it| it.parse().expect("a seed is a number"));
    let mut holds = true;
    for count in [3, 2] {
        let all: Vec<_> =
            (first..first + 100).map(|seed| unknown::calibrate(seed, count)).collect();
        let figures = unknown::Figures::of(&all);
        println!("{count} antennas: {figures}");
        holds &= report("median error", figures.median_error, " dB", 0.15);
        holds &= report("outside the interval", 100.0 * (1.0 - figures.share_inside), " %", 10.0);
        holds &= count == 2 || report("median interval", figures.median_interval, " dB", 0.4);
    }
    if holds { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
