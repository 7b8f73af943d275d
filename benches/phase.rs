//! How close the phase, its centre, the group delay and the polarisation come, in 200 random rooms.

#[path = "../tests/it/accuracy/phase.rs"]
mod rooms;

use std::process::ExitCode;

use rooms::Tally;

pub fn main() -> ExitCode {
    let mut passed = true;
    for (name, errors) in
        [Tally::of_cuts(0..200), Tally::of_polarisations(0..60)].iter().flat_map(Tally::each)
    {
        let [error, margin] = errors.medians();
        println!("{name}: a median error of {error:.3}, and a median margin of {margin:.3}");
        passed &= crate::report("outside the interval", 100.0 * (1.0 - errors.held()), " %", 10.0);
    }
    if passed { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
