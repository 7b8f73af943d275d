//! Campaigns whose gain rests on a through, and calibrations.

use std::fs;
use std::path::Path;
use std::time::Duration;

use quietzone::campaign::{Error, Standard};
use quietzone::config::{Config, Role};
use quietzone::pattern::Antenna;
use quietzone::sim::rig::World;
use quietzone_drivers::clock::Instant;
use serde_json::Value;

use super::harness::{Campaign, NETWORK, write_config};
use crate::support::quietzone;

const CALIBRATION: &str = include_str!("../../../config/calibration.toml");
const GAINS: [(&str, f64); 3] = [("vivaldi", 7.0), ("small-horn", 10.5), ("horn", 14.0)];

/// The demo's rig in a bare room, with a probe of 12 dBi and a unit of 9.
const FRIIS: &str = r#"
    frequency = "5.8 GHz"
    sweep = { span = "600 MHz", points = 41 }
    scan = { angle_step = "10 deg", positions = false }
    slider = false
    reference = false
    through.probe_gain = "12 dBi"
    range = false
    simulation = false
"#;
const ROOM: &str = r#"
    range.distance = "2.5 m"
    [simulation]
    room = { distance = "2.5 m", enclosure = {}, cable = { delay = "20 ns", loss = "4 dB" }, probe.gain = "12 dBi" }
    aut = { beamwidth = "60 deg", gain = "9 dBi" }
"#;

/// With no simulated device, the room changes only by the operator's hand.
const WIRED: &str = "generator = false
    turntable = { driver = 'grbl', port = 'a' }
    analyzer = { driver = 'vna', address = 'emulated.invalid' }";

fn gain(campaign: &Campaign) -> f64 {
    campaign.report().results[0].found.metrics.peak_gain.0
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value}"))
}

#[tokio::test(start_paused = true)]
async fn nothing_moves_while_the_cables_are_joined_and_a_stop_loses_no_through() {
    let mut campaign = Campaign::new(&[FRIIS, ROOM, NETWORK]);
    (campaign.options.ask_when_simulated, campaign.swap_takes) = (true, Duration::from_secs(100));
    let table = campaign.world.motor(Role::Turntable).clone();
    table.place(35.0);
    // In each of the two questions, and then with the word of someone who was never asked.
    for seconds in [50, 150] {
        assert!(matches!(
            campaign.acquire_for(Duration::from_secs(seconds)).await,
            Err(Error::Stopped)
        ));
        assert_eq!(table.true_position(Instant::now()), 35.0, "{}", campaign.log());
    }
    campaign.acquire().await.unwrap();
    let log = campaign.log();
    assert_eq!(log.matches("The through is read").count(), 1, "{log}");
    assert!(
        log.contains("join them with an adapter with RF off") && log.contains("part the cables"),
        "{log}"
    );
    assert!((gain(&campaign) - 9.0).abs() < 0.2, "{}", gain(&campaign));
}

#[tokio::test(start_paused = true)]
async fn antennas_that_were_left_connected_are_no_through() {
    let mut campaign = Campaign::new(&[FRIIS, ROOM, WIRED]);
    campaign.world.mount(Antenna::Aut);
    (campaign.operator_swaps, campaign.swap_takes) = (false, Duration::from_secs(100));
    assert!(campaign.acquire_for(Duration::from_secs(250)).await.is_err());
    let log = campaign.log();
    assert!(log.contains("more than cables do") && !log.contains("The through is read"), "{log}");
    assert_eq!(log.matches("asked to take both cables off").count(), 3, "{log}");

    // `resume --mounted` answers that question, and not the next one too.
    campaign.world.connect(Standard::Through);
    (campaign.options.mounted, campaign.operator_swaps) = (true, true);
    campaign.acquire().await.unwrap();
    assert_eq!(campaign.log().matches("asked to").count(), 4, "{}", campaign.log());
    assert!((gain(&campaign) - 9.0).abs() < 0.2, "{}", gain(&campaign));
}

#[tokio::test(start_paused = true)]
async fn the_table_stands_until_a_reading_shows_that_the_through_is_no_longer_connected() {
    let padded = "through.attenuation = '20 dB'";
    // The cables stay joined, or the antennas pass for them behind the attenuator's loss.
    for is_joined in [true, false] {
        let mut campaign = Campaign::new(&[FRIIS, ROOM, WIRED, padded]);
        campaign.world.mount(Antenna::Aut);
        if is_joined {
            campaign.world.connect(Standard::Through);
        }
        let table = campaign.world.motor(Role::Turntable).clone();
        table.place(35.0);
        (campaign.operator_swaps, campaign.swap_takes) = (false, Duration::from_secs(100));
        assert!(campaign.acquire_for(Duration::from_secs(350)).await.is_err());
        let log = campaign.log();
        assert!(log.contains("read just as the through did"), "{log}");
        assert_eq!(log.matches("asked to take both cables off").count(), 2, "{log}");
        assert_eq!(table.true_position(Instant::now()), 35.0, "{log}");

        campaign.operator_swaps = true;
        campaign.acquire().await.unwrap();
        assert!((gain(&campaign) - 9.0).abs() < 0.2, "{}\n{}", gain(&campaign), campaign.log());
    }
}

#[tokio::test(start_paused = true)]
async fn an_attenuator_that_was_left_out_is_missed() {
    let lab = tempfile::tempdir().unwrap();
    let bare =
        Config::load_with_scene(&write_config(lab.path(), "c.toml", &[FRIIS, ROOM, NETWORK]))
            .unwrap();
    for (key, is_read) in [("", false), ("through.amplified = true", true)] {
        let mut campaign =
            Campaign::new(&[FRIIS, ROOM, NETWORK, "through.attenuation = '20 dB'", key]);
        campaign.world = World::emulated(&bare);
        let outcome = campaign.acquire().await.map_err(|why| why.to_string());
        assert_eq!(outcome.is_ok(), is_read, "{outcome:?}");
        assert!(is_read || outcome.unwrap_err().contains("16 dB more than cables"));
    }
}

#[tokio::test(start_paused = true)]
async fn a_generator_needs_an_attenuator_which_the_run_asks_for_and_takes_out() {
    let folder = tempfile::tempdir().unwrap();
    let loud = "generator.level = '0 dBm'\nanalyzer.reference_level = '-15 dBm'";
    let why =
        Config::load(&write_config(folder.path(), "c.toml", &[FRIIS, ROOM, loud])).unwrap_err();
    assert!(why.to_string().contains("attenuation = \"20 dB\""), "{why}");

    let mut campaign = Campaign::new(&[FRIIS, ROOM, loud, "through.attenuation = '20 dB'"]);
    campaign.options.ask_when_simulated = true;
    campaign.acquire().await.unwrap();
    assert!(campaign.log().contains("through the 20 dB attenuator"), "{}", campaign.log());
    assert!((gain(&campaign) - 9.0).abs() < 0.3, "{}", gain(&campaign));
}

#[test]
fn a_through_that_cannot_work_is_refused_by_its_key() {
    let folder = tempfile::tempdir().unwrap();
    let three = "through = { probe_gain = false, antennas = ['a', 'b', 'c'] }";
    for (changes, words) in [
        (["range = false", ""], "rests on the distance"),
        (["reference.gain = '10 dBi'", ""], "Remove either"),
        (["through.probe_gain = '12'", ""], "or name a file"),
        (["through.probe_gain = 'nowhere.csv'", ""], "nowhere.csv"),
        (["through.attenuation = '-20 dB'", ""], "from 0 dB to 100 dB"),
        (["through.antennas = ['a', 'b']", ""], "give either"),
        ([three, "through.antennas = ['a']"], "three antennas, or two"),
        ([three, "through.antennas = ['a', 'A']"], "a name of its own"),
        ([three, "through.antennas = ['a', '../b']"], "part of a file's"),
        ([three, "through.distances = ['2 m', '2 m']"], "one length for each"),
        ([three, "through.distances = ['2 m', '2 mm', '2 m']"], "check the unit"),
        ([three, "sweep = false"], "Add a `sweep`"),
        ([three, "limits.gain = { min = '3 dBi' }"], "no unit to judge"),
    ] {
        let path =
            write_config(folder.path(), "c.toml", &[FRIIS, ROOM, NETWORK, changes[0], changes[1]]);
        let why = Config::load(&path).map(drop).unwrap_err().to_string();
        assert!(why.contains(words), "{changes:?}: {why}");
    }
}

fn run(folder: &Path, words: &str) -> Value {
    quietzone(folder, &words.split(' ').collect::<Vec<_>>()).exits(0).json()
}

#[test]
fn a_calibrations_files_serve_as_the_probes_gain_and_as_a_reference() {
    let lab = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| fs::write(lab.path().join(name), text).unwrap();
    write(
        "three.toml",
        &(CALIBRATION
            .replace("start = \"2.3 GHz\", stop = \"2.6", "start = \"2.4 GHz\", stop = \"2.5")
            + "[match]"),
    );
    let summary = run(lab.path(), "run three.toml --out three --json");
    for (antenna, (name, truth)) in summary["antennas"].as_array().unwrap().iter().zip(GAINS) {
        let found = &antenna["frequencies"][0];
        assert_eq!(antenna["file"], format!("gain-{name}.csv"));
        let error = (number(&found["gain_dbi"]) - truth).abs();
        assert!(error < number(&found["uncertainty_db"]).min(0.2), "{name}: {found}");
    }
    let [probe, reference] = [1, 2].map(|at| &summary["antennas"][at]["frequencies"][0]);
    // The budget allows 0.3 wavelengths.
    assert!((number(&reference["behind_mm"]) - 90.0).abs() < 37.0, "{reference}");
    assert_eq!(run(lab.path(), "resume three --json"), summary);
    assert!(number(&reference["return_loss_db"]) > 6.0, "{reference}");

    let term = |summary: &Value, name: &str| {
        let budget = summary["frequencies"][0]["budget"].as_array().unwrap();
        number(&budget.iter().find(|it| it["term"] == name).unwrap()["db"])
    };
    let unit = CALIBRATION
        .replace("{ start = \"2.3 GHz\", stop = \"2.6 GHz\", step = \"100 MHz\" }", "'2.4 GHz'");
    let with = |table: &str| {
        unit.replace("[through]\nantennas = [\"vivaldi\", \"small-horn\", \"horn\"]", table)
    };
    write("friis.toml", &with("[through]\nprobe_gain = 'three/gain-small-horn.csv'"));
    write("swap.toml", &with("[reference]\npattern = 'three/gain-horn.csv'"));
    for (name, key, source) in [("friis", "probe-gain", probe), ("swap", "reference", reference)] {
        let summary = run(lab.path(), &format!("run {name}.toml --out {name} --json"));
        assert!((number(&summary["peak_gain_db"]) - 7.0).abs() < 0.2, "{summary}");
        assert!(
            (term(&summary, key) - number(&source["uncertainty_db"])).abs() < 0.002,
            "{summary}"
        );
    }

    // A doubt of the calibration stays with its gains.
    let file = fs::read_to_string(lab.path().join("three/gain-horn.csv")).unwrap();
    write("three/gain-horn.csv", &file.replace("good", "doubtful"));
    let doubted = quietzone(lab.path(), &["run", "swap.toml", "--out", "doubted"]).exits(3);
    assert!(doubted.stdout.contains("the gain at 2.4 GHz was not good"), "{doubted:?}");

    // The run's own tables give the same, and so do those of that result.
    let summary = run(lab.path(), "reconstruct friis --json");
    let files = "--aut friis/aut.csv --through friis/through.csv --probe-gain friis/probe.csv";
    for words in [&format!("{files} --distance 2.5m --frequency 2.4GHz --out files"), "files"] {
        let again = run(lab.path(), &format!("reconstruct {words} --json"));
        for key in ["peak_gain_db", "peak_gain_high_db"] {
            assert!((number(&again[key]) - number(&summary[key])).abs() < 0.011, "{again}");
        }
    }
}
