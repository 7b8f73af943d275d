//! The range in a config, on the command line, in a plan and in the record.

use serde_json::{Value, json};

use super::{Bench, SWEPT};

/// The demo's array is steered, which takes this from its 10 dBi.
const TRUE_GAIN: f64 = 9.85;

fn codes<'a>(summary: &'a Value, list: &str) -> Vec<&'a str> {
    summary[list].as_array().unwrap().iter().map(|it| it["code"].as_str().unwrap()).collect()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// `config` with other keys under `[range]`.
fn ranged(config: &str, keys: &str) -> String {
    let [from, to] = ["[range]", "[turntable]"].map(|it| config.find(it).unwrap());
    format!("{}[range]\n{keys}\n{}", &config[..from], &config[to..])
}

#[test]
fn the_demos_array_is_measured_inside_its_far_field_distance() {
    let bench = Bench::with(SWEPT);
    let summary = bench.run("run c.toml --out run --json").exits(0).json();
    assert!((number(&summary["peak_gain_db"]) - TRUE_GAIN).abs() < 0.15, "{summary}");
    let place = &summary["phase_centres"]["aut"];
    assert!((number(&place["ahead_mm"]) - 80.0).abs() < 15.0, "{place}");
    assert_eq!(place["transform"], "cylindrical");
    assert_eq!(summary["settings"]["range"], json!({ "distance": "2.5 m", "aut_height": "40 mm" }));
    let page = bench.read("run/report.html");
    assert!(page.contains("before the axis") && page.contains("distance 2.5 m"));

    // The record has the range, and a flag replaces only its own length.
    let again = bench.run("reconstruct run --json").exits(0).json();
    assert_eq!(again["peak_gain_db"], summary["peak_gain_db"]);
    let far = bench.run("reconstruct run --distance far --json").json();
    assert_eq!(far["settings"]["range"], json!({ "distance": "far", "aut_height": "40 mm" }));
    assert!(far["phase_centres"]["aut"]["transform"].is_null());
    assert!(number(&far["side_lobe_db"]) > number(&summary["side_lobe_db"]) + 0.2);
}

#[test]
fn a_beam_too_narrow_to_show_its_phase_centre_is_given_no_wrong_one() {
    let wide = SWEPT.replace("elements = 8", "elements = 16").replace("steer = \"15 deg\"", "");
    let bench = Bench::with(&wide.replace("\"3 deg\"", "\"2 deg\""));
    let summary = bench.run("run c.toml --out run --json").json();
    let place = &summary["phase_centres"]["aut"];
    assert_eq!(place["transform"], "cylindrical");
    assert!(place["ahead_mm"].as_f64().is_none_or(|it| (it - 80.0).abs() < 30.0), "{place}");
}

#[test]
fn a_config_without_a_range_runs_and_is_asked_for_one_which_can_be_given_afterwards() {
    let bench = Bench::swept("");
    bench.write("c.toml", &ranged(&bench.read("c.toml"), ""));
    assert!(bench.run("check c.toml").exits(0).stdout.contains("no distance was given"));
    let untold = bench.run("run c.toml --out run --json").says("The rig is parked").json();
    assert!(codes(&untold, "reasons").contains(&"range-unknown"), "{untold}");
    let told = bench.run("reconstruct run --distance 2.5m --json").exits(0).json();
    assert!(!codes(&told, "reasons").contains(&"range-unknown"));
    let [wide, narrow] = [&untold, &told].map(|it| number(&it["estimated_error_db"]));
    assert!(narrow < wide - 1.0, "{narrow} {wide}");

    let scans =
        "--aut run/aut.csv --reference run/reference.csv --known-gain 15dBi --frequency 5.8GHz";
    let flags = "--distance 250cm --reference-ahead 120mm --aut-ahead -5mm --aut-width 1in --aut-height 4cm";
    let summary = bench.run(&format!("reconstruct {scans} {flags} --out files --json")).json();
    let stated = json!({
        "distance": "2.5 m", "reference_ahead": "120 mm", "aut_ahead": "-5 mm",
        "aut_width": "25.4 mm", "aut_height": "40 mm",
    });
    assert_eq!(summary["settings"]["range"], stated);
}

#[test]
fn a_length_that_cannot_be_is_refused_by_its_key_before_anything_moves() {
    for (keys, words) in [
        ("distance = '2.5 mm'", "check the unit"),
        ("distance = 2.5", "distance"),
        ("distance = '2.5 m'\naut_ahead = '2 m'", "aut_ahead"),
        ("aut_height = '-4 cm'", "aut_height"),
        ("ahead = '4 cm'", "aut_ahead"),
    ] {
        let bench = Bench::with(&ranged(SWEPT, keys));
        bench.run("run c.toml --out run").exits(2).says(words).says("c.toml");
        assert!(!bench.path("run").exists());
    }
    let bench = Bench::measured();
    let before = bench.read("run/summary.json");
    bench.run("reconstruct run --aut-ahead 2m").exits(2).says("Check the unit");
    assert_eq!(bench.read("run/summary.json"), before);
}

#[test]
fn a_reused_reference_brings_its_lengths_and_refuses_a_probe_that_has_moved() {
    let bench = Bench::swept("");
    let config = bench.read("c.toml");
    bench.write(
        "c.toml",
        &ranged(&config, "distance = '2.5 m'\nreference_ahead = '120 mm'\naut_ahead = '1 cm'"),
    );
    bench.run("run c.toml --out first --reference-only").exits(0);
    let reusing = config.replace("[reference]", "[reference]\nrun = 'first'");
    bench.write("c.toml", &ranged(&reusing, "distance = '2.6 m'"));
    bench.run("run c.toml --out run").exits(2).says("the reference was measured at 2.5 m");
    bench.write("c.toml", &ranged(&reusing, ""));
    let summary = bench.run("run c.toml --out run --json").exits(0).json();
    let taken = json!({ "distance": "2.5 m", "reference_ahead": "120 mm" });
    assert_eq!(summary["settings"]["range"], taken);
}

#[test]
fn check_and_plan_hold_the_step_and_the_distance_against_the_antennas_size() {
    let bench =
        Bench::with(&ranged(SWEPT, "distance = '2.5 m'\naut_width = '1 m'\naut_height = '60 cm'"));
    bench.run("check c.toml").says("Use 2 deg or less").says("measure the whole sphere");
    let planned = bench.run("plan c.toml --json").exits(0).json();
    assert_eq!(codes(&planned, "warnings"), ["coarse-step", "near-field"]);

    let plan = |size: &str| {
        let room = "--room-size 6m,4m,3m --distance 3m";
        bench
            .run(&format!("plan --frequency 24GHz {room} --antenna-size {size} --json"))
            .exits(0)
            .json()
    };
    let [small, dish] = ["5cm", "30cm"].map(plan);
    assert_eq!([&small, &dish].map(|it| number(&it["angle_step_deg"])), [5.0, 2.0]);
    assert_eq!([&small, &dish].map(|it| codes(it, "warnings")), [vec![], vec!["near-field"]]);
}
