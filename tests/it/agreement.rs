//! `quietzone compare` on runs: whether they agree within their budgets.

mod rooms;

use std::fs;

use rooms::{Change, tally};
use serde_json::json;
use tempfile::TempDir;

use crate::support::{Finished, quietzone};

const RIG: &str = r#"
    frequency = ["5.7 GHz", "5.8 GHz"]
    sweep = { span = "600 MHz", points = 31 }
    scan.angle_step = "6 deg"
    range.distance = "2.5 m"
    reference.gain = "15 dBi"
    turntable = { driver = "sim", speed = "60 deg/s", limits = ["-190 deg", "190 deg"] }
    analyzer = { driver = "sim", phase = true }
    simulation.room = { distance = "2.5 m", enclosure.absorber = "10 dB" }
    simulation.reference = { beamwidth = "30 deg", gain = "15 dBi" }
    simulation.aut = { beamwidth = "60 deg", gain = "9 dBi", ahead = "40 mm" }
"#;

const BEAMS: &str = r#"
    frequency = "2440 MHz"
    scan = { angle_step = "6 deg", positions = ["0 mm", "37 mm", "97 mm"] }
    range.distance = "far"
    reference = { gain = "15 dBi", input_power = "0 dBm" }
    device = { driver = "sim", states = ["left", "right"] }
    turntable = { driver = "sim", speed = "60 deg/s", limits = ["-190 deg", "190 deg"] }
    slider = { driver = "sim", speed = "20 mm/s", limits = ["0 mm", "300 mm"] }
    analyzer.driver = "sim"
    generator = { driver = "sim", level = "0 dBm" }
    simulation.room = { echo = [], far_field = true }
    simulation.reference = { beamwidth = "30 deg", gain = "15 dBi" }
    simulation.device.level = "4 dBm"
"#;

struct Lab(TempDir);

impl Lab {
    /// With a run for each name, from `rig` with one text replaced.
    fn with(rig: &str, runs: &[(&str, [&str; 2])]) -> Self {
        let lab = Self(tempfile::tempdir().unwrap());
        for (name, [old, new]) in runs {
            assert!(rig.contains(old), "{old}");
            fs::write(lab.0.path().join("rig.toml"), rig.replace(old, new)).unwrap();
            let done = lab.run(&format!("run rig.toml --out {name}"));
            assert!(matches!(done.status, Some(0 | 3)), "{done:?}");
        }
        lab
    }

    fn run(&self, line: &str) -> Finished {
        quietzone(self.0.path(), &line.split(' ').collect::<Vec<_>>())
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }
}

#[test]
fn runs_agree_or_the_one_that_is_off_is_named() {
    let lab = Lab::with(
        RIG,
        &[
            ("a", ["", ""]),
            ("<b>", ["40 mm", "90 mm"]),
            // Less than the reference's uncertainty would excuse, if it did not cancel.
            ("lossy", ["9 dBi", "8.4 dBi"]),
        ],
    );
    let two = lab.run("compare a <b> --json").exits(0).json();
    assert!(two["error_db"].as_f64().unwrap() < -40.0 && two["agreement"]["result"] == "agree");
    assert_eq!(two["agreement"]["comparisons"].as_array().unwrap().len(), 2);
    let page = lab.read("comparison.html");
    assert!(page.contains("agree within") && page.contains("&lt;b&gt;") && !page.contains("<b>"));

    let three = lab.run("compare a lossy <b> --json --out proof.html").exits(4).json();
    assert_eq!(three["agreement"]["stands_out"], json!(["lossy"]));
    let message = three["agreement"]["message"].as_str().unwrap();
    assert!(
        message.contains("the peak of lossy is 0.6") && message.contains("dB lower"),
        "{message}"
    );
    assert!(["proof.html", "proof.svg"].iter().all(|it| lab.read(it).contains("The runs at 5.")));
    lab.run("compare a <b> --out proof.svg").exits(2).says("another --out");
    lab.run("compare a lossy --normalise").exits(0);
    lab.run("compare a lossy --separate-references").exits(0);
    let one = lab.run("compare a lossy --frequency 5.8GHz --json").exits(4).json();
    assert_eq!(one["agreement"]["comparisons"].as_array().unwrap().len(), 1);

    lab.run("compare a a --frequency 5.8GHz").exits(0).says("from the same readings");
    assert!(lab.run("compare a a <b>").exits(0).stdout.contains("a and a are the same"));
    let with_file = lab.run("compare a <b> lossy/pattern.csv --json").exits(0).json();
    assert!(with_file["against_first"][0]["peak_difference_db"].as_f64().unwrap() > 0.5);
    lab.run("compare a <b> lossy --frequency 6GHz").exits(2).says("in common");
    lab.run("compare a lossy --peak-gain 9dBi --frequency 5.8GHz").exits(0).says("not judged");
    let cut_short = lab.read("a/pattern.csv") + "5800000000,3,1\n";
    fs::write(lab.0.path().join("a/pattern.csv"), cut_short).unwrap();
    lab.run("compare a lossy").exits(2).says("has no gain_low_dbi");
}

#[test]
fn each_state_is_compared_with_its_own_in_eirp() {
    let runs = [("a", ["", ""]), ("fed", ["\"0 dBm", "\"-3 dBm"]), ("weak", ["4 dBm", "-2 dBm"])];
    let lab = Lab::with(BEAMS, &runs);
    let found = lab.run("compare a fed weak --json").exits(4).json();
    let found = &found["agreement"];
    assert!(found["stands_out"] == json!(["weak"]) && found["comparisons"][5]["state"] == "right");
    assert!(found["comparisons"][0]["peak"]["difference_db"].as_f64().unwrap().abs() < 0.1);
    for choice in ["--state right", "--cut 2"] {
        let found = lab.run(&format!("compare a a {choice} --json")).exits(0).json();
        assert!(found["other"]["name"].as_str().unwrap().ends_with("state right"), "{found}");
        assert!(found["error_db"].as_f64().unwrap() < -80.0, "{found}");
    }
    lab.run("compare a fed --state up").exits(2).says("left, right");
}

#[test]
fn in_random_rooms_two_mountings_agree_and_a_loss_of_1_db_is_caught() {
    let found = tally(0..16, Change::Mounting, true);
    assert!(found.agreed >= 15 && found.loss >= 14 && found.dent >= 10, "{found:?}");
}

#[test]
fn in_random_rooms_two_distances_agree() {
    let found = tally(0..8, Change::Distance, true);
    assert!(found.agreed + 1 >= found.rooms && found.loss >= 6, "{found:?}");
}
