//! A technician's commands around a campaign: the demo, limits, sounding and help with a config.

mod budget;
mod damage;
mod data_sheet;
mod limits;
mod range;
mod results;

use std::fs;
use std::path::PathBuf;

use tempfile::{TempDir, tempdir};

use crate::support::{Finished, quietzone};

const SWEPT: &str = include_str!("../../config/swept.toml");
const DAEMON: &str = include_str!("../../config/daemon-sim.toml");

struct Bench(TempDir);

impl Bench {
    fn with(config: &str) -> Self {
        let bench = Self(tempdir().unwrap());
        bench.write("c.toml", config);
        bench
    }

    /// The demo, made quick with a smaller antenna.
    fn swept(more: &str) -> Self {
        let small = SWEPT.replace("elements = 8\nspacing = \"0.7 wavelengths\"", "elements = 4");
        Self::with(&(small.replace("\"3 deg\"", "\"5 deg\"").replace("81", "41") + more))
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn run(&self, words: &str) -> Finished {
        quietzone(self.0.path(), &words.split(' ').collect::<Vec<_>>())
    }
}

#[test]
fn the_demo_finds_the_gain_and_the_aim_with_no_slider() {
    let bench = Bench::with("");
    let summary = bench.run("demo --json").exits(0).json();
    let figure = |key: &str| summary[key].as_f64().unwrap();
    assert!((figure("peak_gain_db") - 10.0).abs() < 0.5, "{summary}");
    assert!((figure("peak_angle_deg") - 15.0).abs() < 2.0, "{summary}");
    assert!(bench.read("runs/demo/report.html").contains("Echoes by delay"));
}

#[test]
fn sounding_finds_a_metal_wall_by_direction_and_delay() {
    let room = "enclosure = { right.material = \"metal\" }";
    let bench = Bench::swept("");
    let config = bench
        .read("c.toml")
        .replace(room, "wall = [{ direction = '90 deg', distance = '1.25 m' }]");
    bench.write(
        "c.toml",
        &config.replace("steer = \"15 deg\"", "").replace("elements = 4", "elements = 6"),
    );
    let echo = &bench.run("sound c.toml --out room --json").exits(0).json()["arrivals"][0];
    // The probe's image is 45 degrees off, and 1.04 m further away.
    assert!((echo["angle_deg"].as_f64().unwrap() - 45.0).abs() < 6.0, "{echo}");
    assert!((echo["delay_ns"].as_f64().unwrap() - 3.45).abs() < 0.7, "{echo}");
    assert!(bench.read("room/report.html").contains("absorber helps most"));
    assert_eq!(
        bench.run("sound room/readings --out again --json").exits(0).json()["arrivals"][0],
        *echo
    );
}

#[test]
fn every_mistake_is_named_at_once_and_no_other() {
    let config = SWEPT
        .replace("angle_step", "angel_step")
        .replace("12 deg/s", "12")
        .replace("[\"-190 deg\", \"190 deg\"]", "[\"190 deg\", \"-190 deg\"]")
        .replace("[analyzer]", "[analyser]");
    let said = Bench::with(&(config + "[limits]\nside_lobe = { max = '13 dB' }"))
        .run("check c.toml")
        .exits(2)
        .stderr;
    for words in
        ["`angle_step`?", "speed = \"12\"", "the lower one first", "`analyzer`?", "with a minus"]
    {
        assert!(said.contains(words), "{words}: {said}");
    }
    assert_eq!(said.matches("error: ").count(), 5, "{said}");
}

#[test]
fn only_a_key_that_is_valid_there_is_suggested() {
    let said = |config: String| Bench::with(&config).run("check c.toml").exits(2).stderr;
    let misspelt = said(format!("{SWEPT}[deamon]\n"));
    assert!(misspelt.contains("`deamon`") && !misspelt.contains("daemon"), "{misspelt}");
    let foreign = said(SWEPT.replace("\"sim\"\nphase", "\"scpi\"\naddress = 'host'\nphaze"));
    assert!(foreign.contains("`phaze`") && !foreign.contains("phase"), "{foreign}");
    let low = said(SWEPT.replace("name = \"demo\"", "").replace("[scan]", "[scan]\nname = 'x'"));
    assert!(low.contains("top of the file"), "{low}");
}

#[test]
fn a_daemons_config_is_checked_and_gives_a_level_at_a_named_frequency() {
    let bench = Bench::with(DAEMON);
    assert!(bench.run("check c.toml").exits(0).stdout.contains("turntable"));
    assert!(bench.run("power c.toml --frequency 28GHz --count 1").exits(0).stdout.contains("dBm"));
    bench.write("unit.toml", "frequency = '28 GHz'\nsweep = { span = '1 GHz', points = 21 }\n");
    assert!(bench.run("check unit.toml --rig c.toml").exits(0).stdout.contains("link margin"));
    bench.write("c.toml", &format!("{DAEMON}[daemon]\ntoken = 'short'"));
    assert!(bench.run("check c.toml").exits(2).stderr.contains("token"));
}
