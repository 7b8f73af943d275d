//! The command, on scans in files.

use std::fs;

use quietzone::formats::pattern_csv;
use quietzone::pattern::{Antenna, Line};
use quietzone::report::{Draft, write_scans};
use quietzone::units::Hertz;
use tempfile::{TempDir, tempdir};

use super::room::{AUT, ECHO_ANGLE, REFERENCE};
use crate::support::{Finished, quietzone};

struct Lab(TempDir);

impl Lab {
    fn write_scans(&self, antenna: Antenna, lines: impl IntoIterator<Item = Line>) {
        let draft = Draft::begin(self.0.path()).unwrap();
        write_scans(&draft, antenna, None, lines.into_iter().map(Ok)).unwrap();
        draft.publish().unwrap();
    }

    fn at(gigahertz: &[f64]) -> Self {
        let lab = Self(tempdir().unwrap());
        for (antenna, horn) in [(Antenna::Reference, REFERENCE), (Antenna::Aut, AUT)] {
            let lines = gigahertz.iter().map(|f| Hertz(f * 1e9)).flat_map(|f| horn.scan(f));
            lab.write_scans(antenna, lines);
        }
        lab.write("known.csv", &pattern_csv(&REFERENCE.pattern()));
        lab
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn has(&self, name: &str) -> bool {
        self.0.path().join(name).exists()
    }

    fn run(&self, args: &str) -> Finished {
        quietzone(self.0.path(), &args.split_whitespace().collect::<Vec<_>>())
    }

    fn reconstruct(&self, more: &str) -> Finished {
        self.run(&format!(
            "reconstruct --reference reference.csv --aut aut.csv --known known.csv {more}"
        ))
    }
}

/// Asserts that there is a result, whatever its verdict.
#[track_caller]
fn done(finished: Finished) -> Finished {
    assert!(matches!(finished.status, Some(0 | 3)), "{}", finished.stderr);
    finished
}

#[track_caller]
fn assert_near(value: &serde_json::Value, expected: f64, within: f64) {
    assert!((value.as_f64().unwrap() - expected).abs() < within, "{value} is not {expected}");
}

#[test]
fn scans_become_a_whole_folder_of_results() {
    let lab = Lab::at(&[28.0]);
    lab.write("truth.csv", &pattern_csv(&AUT.pattern()));
    let summary = lab.reconstruct("--frequency 28GHz --out runs/horn --json").exits(0).json();
    assert_eq!(summary, lab.read("runs/horn/summary.json").parse::<serde_json::Value>().unwrap());
    assert_eq!((&summary["verdict"], &summary["name"]), (&"good".into(), &"horn".into()));
    assert_near(&summary["peak_gain_db"], AUT.peak_dbi, 0.1);
    assert_near(&summary["echoes"][0]["angle_deg"], ECHO_ANGLE, 1.5);

    let pattern = lab.read("runs/horn/pattern.csv");
    let lines: Vec<_> = pattern.lines().collect();
    assert_eq!(lines[0], "frequency_hz,angle_deg,gain_dbi,gain_low_dbi,gain_high_dbi");
    assert!(lines.len() == 121 && lines[120].starts_with("28000000000,357,"), "{}", lines[120]);
    assert_eq!(lab.read("runs/horn/aut.csv"), lab.read("aut.csv"));
    assert!(lab.read("runs/horn/plots/pattern.svg").starts_with("<svg xmlns="));
    assert_near(
        &lab.run("inspect runs/horn/pattern.msi --json").exits(0).json()["peak_gain_db"],
        AUT.peak_dbi,
        0.1,
    );
    let comparison = lab.run("compare runs/horn truth.csv --json").exits(0).json();
    assert!(comparison["error_db"].as_f64().unwrap() < -40.0, "{comparison}");
    assert!(comparison["share_within_band"].is_number());
}

#[test]
fn bad_input_writes_nothing() {
    let lab = Lab::at(&[28.0]);
    lab.reconstruct("--out .").exits(2).says("not empty");
    lab.reconstruct("--out aut.csv").exits(2).says("as a folder");
    lab.reconstruct("--out new --frequency 27GHz").exits(2).says("only at 28 GHz");
    lab.reconstruct("--out new --frequency 28").exits(2).says("no unit");
    lab.reconstruct("--out new --known-uncertainty -1dB").exits(2).says("from 0 to 20 dB");
    lab.run("reconstruct .").exits(2).says("holds no result");
    lab.run("reconstruct . --mirror").exits(2).says("cannot be used");
    lab.write("aut.csv", "position_mm,angle_deg,power_dbm\n0,0,-40\n0,1,-4O\n0,2,-41\n");
    lab.reconstruct("--out new").exits(2).says("aut.csv, line 3");
    assert!(!lab.has("new") && !lab.has("summary.json"));
}

#[test]
fn a_verdict_that_is_not_good_exits_3_and_heads_the_report() {
    let lab = Lab::at(&[28.0]);
    let mut scan = AUT.scan(Hertz(28e9));
    for (index, stop) in scan.iter_mut().flat_map(|line| &mut line.stops).enumerate() {
        stop.power[0].0 += ((index * index * 7919) % 13) as f64;
    }
    lab.write_scans(Antenna::Aut, scan);
    let summary = lab.reconstruct("--out out --json").exits(3).json();
    let page = lab.read("out/report.html");
    let verdict = format!("Measurement: {}", summary["verdict"].as_str().unwrap());
    assert!(page.find(&verdict).unwrap() < page.find("<li>").unwrap());
    assert!(page.find("<li>").unwrap() < page.find("<svg").unwrap());
}

#[test]
fn a_relative_reference_gives_results_labelled_relative() {
    let lab = Lab::at(&[28.0]);
    lab.write("known.csv", &pattern_csv(&REFERENCE.pattern().with_absolute(false)));
    let words = done(lab.reconstruct("--out out --method power")).stdout;
    assert!(words.contains("Peak relative gain"), "{words}");
    assert!(lab.read("out/summary.json").contains("\"absolute\": false"));
    assert!(!lab.read("out/report.html").contains("Gain (dBi)"));
    assert!(!lab.read("out/pattern.msi").contains("GAIN"));
    assert_eq!(lab.run("inspect out/pattern.csv --json").exits(0).json()["absolute"], false);
    lab.reconstruct("--out eirp --method power --reference-input 0dBm")
        .exits(2)
        .says("--peak-gain");
    let summary =
        done(lab.reconstruct("--out absolute --method power --peak-gain 20dBi --json")).json();
    assert_near(&summary["peak_gain_db"], AUT.peak_dbi + 2.0, 0.1);
}

#[test]
fn eirp_is_added_beside_the_gain_and_survives_a_redo() {
    let lab = Lab::at(&[28.0]);
    let first = done(lab.reconstruct(
        "--out out --method paper --reference-input -5dBm --known-uncertainty 0.1dB --json",
    ))
    .json();
    assert_near(&first["peak_eirp_dbm"], AUT.peak_dbi - 5.0, 0.1);
    assert_near(&first["peak_gain_db"], AUT.peak_dbi, 0.1);
    let eirp = lab.read("out/eirp.csv");
    let ahead = eirp.lines().nth(1).unwrap().split(',').nth(2).unwrap();
    assert_near(&ahead.parse().unwrap(), AUT.peak_dbi - 5.0, 0.1);

    let copy = done(lab.run("reconstruct out --method power --out copy --json")).json();
    assert_eq!((&copy["method"], &copy["name"]), (&"power".into(), &"out".into()));
    assert_eq!(copy["settings"]["known_uncertainty_db"], 0.1);
    assert_near(&copy["peak_eirp_dbm"], AUT.peak_dbi - 5.0, 0.1);
    assert_eq!(lab.read("out/eirp.csv"), eirp);
    done(lab.run("reconstruct out --method power"));
    assert_eq!(lab.read("out/pattern.csv"), lab.read("copy/pattern.csv"));
}

#[test]
fn each_frequency_of_the_scans_is_reconstructed() {
    let lab = Lab::at(&[26.5, 28.0]);
    let summary = done(lab.reconstruct("--out out --method power --json")).json();
    for (entry, hertz) in [(0, 26_500_000_000_u64), (1, 28_000_000_000)] {
        assert_eq!(summary["frequencies"][entry]["frequency_hz"], hertz);
        assert_near(&summary["frequencies"][entry]["peak_gain_db"], AUT.peak_dbi, 0.1);
    }
    assert_eq!(lab.read("out/pattern.csv").lines().count(), 241);
    assert!(lab.has("out/plots/peak-gain.svg") && lab.has("out/pattern-26.5GHz.msi"));
}

#[test]
fn a_run_is_done_again_from_its_record() {
    let lab = Lab(tempdir().unwrap());
    let demo = concat!(env!("CARGO_MANIFEST_DIR"), "/config/demo.toml");
    done(quietzone(lab.0.path(), &["run", demo, "--out", "run"]));
    let first = lab.read("run/pattern.csv");
    let copy = done(lab.run("reconstruct run --method paper --out copy --json")).json();
    assert_eq!((&copy["method"], &copy["simulated"]), (&"paper".into(), &true.into()));
    assert!(lab.read("run/pattern.csv") == first && lab.read("copy/pattern.csv") != first);
    lab.run("reconstruct copy").exits(2).says("without its record");

    for name in ["pattern.csv", "summary.json"] {
        fs::remove_file(lab.0.path().join("run").join(name)).unwrap();
    }
    done(lab.run("reconstruct run --method paper"));
    assert_eq!(lab.read("run/pattern.csv"), lab.read("copy/pattern.csv"));
}
