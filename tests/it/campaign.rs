//! Whole campaigns: on the virtual clock, and by the real binary over the emulators.

mod axes;
mod by_hand;
mod commands;
mod commission;
mod continuous;
mod emulated;
mod faults;
mod firmware;
mod flaws;
mod hand_table;
mod harness;
mod matching;
mod network;
mod plugins;
mod radio;
mod resuming;
mod reuse;
mod shipped;
mod soak;
mod stored;
mod sweeps;
mod through;
mod watching;

/// How long the demo takes with `changes`, on the virtual clock.
#[tokio::main(flavor = "current_thread", start_paused = true)]
pub async fn duration(changes: &[&str]) -> std::time::Duration {
    let (start, mut campaign) = (tokio::time::Instant::now(), harness::Campaign::new(changes));
    campaign.acquire().await.unwrap();
    start.elapsed()
}

#[test]
fn a_quick_soak_finds_nothing() {
    // The last three bring a replaced generator with RF on, a sweep that an alignment holds up,
    // and a dropout while the sweep's delay is measured.
    for seed in (0..8).chain([368, 544, 719]) {
        if let Err(why) = soak::campaign(seed, "") {
            panic!("seed {seed}: {why}");
        }
    }
}

#[test]
fn plug_ins_and_marlin_pass_the_same_soak() {
    for (seed, drivers) in (0..6).zip(soak::OTHER_DRIVERS.iter().cycle()) {
        if let Err(why) = soak::campaign(seed, drivers) {
            panic!("seed {seed}: {why}");
        }
    }
}
