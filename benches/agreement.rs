//! How often `compare` passes two honest runs, and catches a fault, in 100 random rooms.

#[path = "../tests/it/agreement/rooms.rs"]
mod rooms;

use std::process::ExitCode;

use rooms::{Change, tally};

pub fn main() -> ExitCode {
    let mut passed = true;
    for (change, phase) in
        [(Change::Mounting, true), (Change::Distance, true), (Change::Mounting, false)]
    {
        let found = tally(0..100, change, phase);
        println!("{change:?}, {} phase: {found:?}", if phase { "with" } else { "without" });
        passed &= crate::report("false alarms", (found.rooms - found.agreed) as f64, " %", 10.0);
    }
    if passed { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
