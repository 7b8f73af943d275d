//! The benchmarks. They are one program, so that it is compiled and linked once.
//!
//! `cargo bench -- NAME [ARGUMENTS]`, or `cargo bench` for all. It fails if a target is missed.

mod advice;
mod agreement;
mod calibration;
mod campaign;
mod daemon;
mod fit;
#[allow(dead_code)]
#[path = "../tests/it/campaign/harness.rs"]
mod harness;
mod network;
mod phase;
mod planning;
mod plugin;
mod radio;
mod rooms;
mod soak;
mod speed;
mod sphere;
mod storage;
mod sweeps;
mod wide;

use std::path::PathBuf;
use std::process::ExitCode;

/// A cut may take this many times as long as in the last release, which did not place the antennas.
const CUT_TIME: f64 = 2.0;

type Benchmark = (&'static str, fn() -> ExitCode);

const BENCHMARKS: &[Benchmark] = &[
    ("storage", storage::main),
    ("advice", advice::main),
    ("agreement", agreement::main),
    ("calibration", calibration::main),
    ("campaign", campaign::main),
    ("daemon", daemon::main),
    ("fit", fit::main),
    ("network", network::main),
    ("phase", phase::main),
    ("planning", planning::main),
    ("plugin", plugin::main),
    ("radio", radio::main),
    ("rooms", rooms::main),
    ("soak", soak::main),
    ("speed", speed::main),
    ("sphere", sphere::main),
    ("sweeps", sweeps::main),
    ("wide", wide::main),
];

/// Prints a figure beside its target, and returns whether it meets it.
fn report(name: &str, value: f64, unit: &str, most: f64) -> bool {
    let word = if value <= most { "pass" } else { "FAIL" };
    println!("{word}: {name}: {value:.2}{unit} (at most {most}{unit})");
    value <= most
}

fn option(name: &str) -> Option<String> {
    std::env::args().skip_while(|argument| argument != name).nth(1)
}

/// Another build of `quietzone`, such as the last release.
fn other_program() -> Option<PathBuf> {
    let program = option("--against")?;
    Some(std::fs::canonicalize(&program).unwrap_or_else(|error| panic!("{program}: {error}")))
}

fn main() -> ExitCode {
    // Cargo adds `--bench`.
    let asked = std::env::args().skip(1).find(|word| word != "--bench");
    let is_asked = |benchmark: &&Benchmark| asked.as_ref().is_none_or(|name| name == benchmark.0);
    let chosen: Vec<_> = BENCHMARKS.iter().filter(is_asked).collect();
    if chosen.is_empty() {
        let names: Vec<_> = BENCHMARKS.iter().map(|benchmark| benchmark.0).collect();
        eprintln!("choose from {}", names.join(", "));
        return ExitCode::FAILURE;
    }
    let missed = chosen.iter().filter(|(_, run)| run() != ExitCode::SUCCESS).count();
    if missed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
