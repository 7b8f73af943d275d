//! Whole campaigns: on the virtual clock, and by the real binary over the emulators.

mod commands;
mod continuous;
mod emulated;
mod faults;
mod harness;
mod resuming;
mod reuse;
mod shipped;
mod soak;
mod watching;

#[test]
fn a_quick_soak_finds_nothing() {
    for seed in 0..60 {
        if let Err(why) = soak::campaign(seed) {
            panic!("seed {seed}: {why}");
        }
    }
}
