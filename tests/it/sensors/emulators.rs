//! The emulators follow SCPI's rules, which is what lets them catch a wrong driver.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

#[tokio::test(start_paused = true)]
async fn headers_and_compound_messages_follow_the_standard() {
    let mut bench = Setup::default().build();
    drop(bench.sensor("rohde-schwarz"));
    for (message, reply) in [
        ("sense:frequency:center 2.4GHz;SPAN 1 MHz;:FREQ:CENT?;span?", "2400000000;1000000"),
        ("FREQ:CENTE?;:SYST:ERR?", "-113,\"Undefined header\""),
        (":FREQ:CENT 1e9;BAND?;:SYST:ERR?", "-113,\"Undefined header\""),
        ("*OPC?;:POW:ATT?;*OPC?", "1;1"),
        ("*CLS;:DET FAST;:SYST:ERR?;ERR?", "-224,\"Illegal parameter value\";+0,\"No error\""),
        (":SWE:POIN 5;POIN?;:SYST:ERR?", "+101;-222,\"Data out of range;value clipped\""),
        (":INIT:CONT OFF;:INIT;:SYST:ERR?", "-213,\"Init ignored\""),
    ] {
        assert_eq!(bench.ask(message).await, reply, "{message}");
    }
}

#[tokio::test(start_paused = true)]
async fn no_bytes_upset_an_emulator() {
    const HEADERS: [&str; 16] = [
        ":FREQ:CENT",
        ":FREQ:SPAN",
        ":FREQ:STAR",
        ":FREQ:STOP",
        ":BWID",
        ":SWE:TIME",
        ":SWE:POIN",
        ":POW:ATT",
        ":POW",
        ":INIT:CONT",
        ":INIT",
        ":TRAC:DATA",
        ":READ:SAN1",
        "*OPC",
        "*",
        "::",
    ];
    const VALUES: [&str; 10] =
        ["?", "? TRACE1", "? 1", "", " 0", " 1", " -5", " 1e-300", " 1e308 GHz", " \u{e9}"];
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let radio = Setup::default().build().radio;
    let analyzers = ANALYZERS[1..].iter().map(|model| radio.analyzer_emulator(model));
    for emulator in analyzers.chain([radio.generator_emulator("keysight")]) {
        let (mut emulator, mut out) = (emulator.unwrap(), Vec::new());
        for _ in 0..1000 {
            let parts =
                [&HEADERS[..], &VALUES, &["\n", ";", ""]].map(|all| *all.choose(&mut rng).unwrap());
            let mut bytes = parts.concat().into_bytes();
            bytes.extend(rng.random_bool(0.1).then(|| rng.random::<u8>()));
            bytes
                .chunks(rng.random_range(1..20))
                .for_each(|piece| emulator.receive(piece, &mut out));
            if let Some(at) = emulator.wake_at() {
                sleep_until(at).await;
                emulator.wake(&mut out);
            }
        }
        out.clear();
        emulator.opened(&mut out);
        emulator.receive(b"*IDN?\n", &mut out);
        assert!(String::from_utf8(out).unwrap().contains(",SIM000001,"));
    }
}
