//! No file makes a reader panic, or gives a pattern that is not finite.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};
use quietzone::formats::{ScanOptions, read_scans, read_touchstone};
use quietzone::pattern::Metrics;

use super::fixtures::{self, read};
use super::{scans, spheres, touchstone};

fn seeds() -> Vec<String> {
    vec![
        fixtures::csv(),
        fixtures::csv().replace(',', "\t"),
        fixtures::msi("GAIN 12 dBi"),
        fixtures::nsma("GUNITS:,DBI/DBR\nMDGAIN:,12", &[("H", "V/V", |gain| gain - 12.0)]),
        fixtures::cst(),
        fixtures::feko(),
        fixtures::grasp(&[0, 180], 0, 19),
        spheres::ffd(),
        spheres::ffs(),
        spheres::nec(),
        spheres::matrix("Theta\\Phi"),
        touchstone::VERSION_2.to_owned() + &"! padding\n".repeat(25),
        scans::matrix("angle_deg\\position_mm,0,12.5,40"),
        scans::long("frequency_hz,position_mm,angle_deg,power_dbm", |p, a, w| {
            format!("1e9,{p},{a},{w}")
        }),
    ]
}

const PIECES: &str = "\n|\n\n|,|;|\t| |  |\"|'|#|:|=|(|]|-|.|°|\u{2212}|İ|0|1|-1|360|1e15|1e-320|1e308|nan|-inf|\
                      18446744073709551615|dBi|mm|GHz|rad|theta|phi=0|angle|HORIZONTAL|PATCUT:,H|#Frequency: 0";

const FLAGS: [&str; 6] = [
    "",
    "--frequency 2GHz",
    "--frequency 0Hz --cut 1",
    "--column 2 --unit amplitude",
    "--angle-column 2 --peak-gain 3dB",
    "--cut theta=90 --mirror",
];

fn piece() -> impl Strategy<Value = &'static str> {
    select(PIECES.split('|').collect::<Vec<_>>())
}

fn survives(bytes: &[u8], flags: &str) {
    match read(bytes, flags) {
        Ok(file) => assert!(Metrics::of(&file.pattern).peak_gain.0.is_finite()),
        Err(message) => assert!(message.starts_with("file") && message.len() < 4000, "{message}"),
    }
    if let Some(Ok(file)) = read_touchstone("file.s2p", bytes) {
        assert!(!file.values.is_empty() && file.values.iter().all(|value| value.is_finite()));
    }
    if let Err(error) = read_scans(
        "file",
        bytes,
        &ScanOptions { subject: quietzone::formats::Subject::Reference, ..ScanOptions::default() },
    ) {
        assert!(error.to_string().starts_with("file"), "{error}");
    }
}

proptest! {
    #![proptest_config(Config {
        cases: 150,
        rng_seed: RngSeed::Fixed(8),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn any_bytes(bytes in prop::collection::vec(any::<u8>(), 0..200)) {
        survives(&bytes, "");
    }

    #[test]
    fn any_jumble_of_the_formats_words(
        pieces in prop::collection::vec(piece(), 0..120),
        flags in select(&FLAGS[..]),
    ) {
        survives(pieces.concat().as_bytes(), flags);
    }

    #[test]
    fn any_damage_to_a_good_file(
        seed in select(seeds()),
        edits in prop::collection::vec((any::<Index>(), any::<bool>(), 0..12usize, piece()), 1..5),
        end in prop::option::weighted(0.2, any::<Index>()),
        flags in select(&FLAGS[..]),
    ) {
        let mut bytes = seed.into_bytes();
        for (at, in_heading, length, piece) in edits {
            let at = at.index(if in_heading { 250 } else { bytes.len() });
            bytes.splice(at..(at + length).min(bytes.len()), piece.bytes());
        }
        bytes.truncate(end.map_or(usize::MAX, |end| end.index(bytes.len())));
        survives(&bytes, flags);
    }
}
