//! `quietzone plan`, and automatic positions.

use serde_json::{Value, json};

use crate::support::{Finished, quietzone};

/// `flags` are separated by spaces, which units do not need.
fn plan(flags: &str) -> Finished {
    let folder = tempfile::tempdir().unwrap();
    let args: Vec<_> = ["plan"].into_iter().chain(flags.split_whitespace()).collect();
    quietzone(folder.path(), &args)
}

fn by_paper(flags: &str) -> Value {
    plan(&format!("--frequency 28GHz --method paper --json {flags}")).exits(0).json()
}

fn positions(plan: &Value) -> Vec<f64> {
    plan["positions_mm"].as_array().unwrap().iter().map(|at| at.as_f64().unwrap()).collect()
}

fn warnings(plan: &Value) -> Vec<&str> {
    plan["warnings"].as_array().unwrap().iter().map(|each| each["code"].as_str().unwrap()).collect()
}

#[test]
fn the_papers_echo_needs_183_mm_and_6_positions() {
    let plan = by_paper("--echo 28deg");
    assert_eq!(plan["min_length_mm"], json!(183.0));
    assert_eq!(positions(&plan), [0.0, 36.6, 73.2, 109.8, 146.4, 183.0]);
    assert!(plan["expected_error_db"].as_f64().unwrap() < -40.0, "{plan}");
    assert!(warnings(&plan).is_empty());
}

#[test]
fn a_given_length_sets_the_papers_count() {
    for (flags, count) in [
        ("--echo -28deg --length 198mm", 6),
        ("--echo -45deg --length 198mm", 9),
        ("--echo -28deg --length 60wavelengths", 11),
    ] {
        assert_eq!(positions(&by_paper(flags)).len(), count, "{flags}");
    }
}

#[test]
fn several_frequencies_take_the_longest_slider_and_the_closest_spacing() {
    let plan = by_paper("--echo 28deg --frequency 14GHz");
    assert_eq!((&plan["min_length_mm"], positions(&plan).len()), (&json!(366.0), 8));
}

#[test]
fn the_duration_counts_turning_settling_and_sliding() {
    // Twelve cuts of 60 s, 360 waits of 0.2 s in each, and twice 183 mm at 20 mm/s.
    assert_eq!(by_paper("--echo 28deg")["duration_s"], 12 * (60 + 72) + 18);
    assert_eq!(by_paper("--echo 28deg --continuous")["duration_s"], 12 * 60 + 18);
}

#[test]
fn a_wall_is_planned_for_as_its_echo() {
    let plan = by_paper("--distance 4m --wall -90deg,1.5m");
    assert_eq!(plan["echoes"][0]["direction_deg"], json!(-36.9));
    assert_eq!(plan["min_length_mm"], json!(108.0));
}

#[test]
fn each_warning_comes_only_with_its_cause() {
    for (code, with, without) in [
        ("mirrored-echoes", "--echo -25deg", "--echo -25deg --slider-direction 90deg"),
        ("short-slider", "--travel 100mm", "--travel 300mm"),
        (
            "near-field",
            "--antenna-size 100mm --distance 1.8m",
            "--antenna-size 100mm --distance 1.9m",
        ),
        (
            "coarse-step",
            "--antenna-size 100mm --angle-step 4deg",
            "--antenna-size 100mm --angle-step 3deg",
        ),
        ("head-on-echo", "--echo 0deg", "--echo 20deg"),
    ] {
        assert!(warnings(&by_paper(&format!("--echo 25deg {with}"))).contains(&code), "{code}");
        assert!(warnings(&by_paper(&format!("--echo 25deg {without}"))).is_empty(), "{code}");
    }
}

#[test]
fn the_printed_plan_is_a_piece_of_config() {
    let printed = plan("--frequency 28GHz --echo 28deg --method paper --start 10mm --travel 100mm")
        .exits(0)
        .says("needs 183 mm");
    let config: toml::Table = toml::from_str(&printed.stdout).unwrap();
    let positions = config["scan"]["positions"].as_array().unwrap();
    assert_eq!(
        [&positions[0], &positions[4]].map(toml::Value::as_str),
        [Some("10 mm"), Some("110 mm")]
    );
    assert_eq!(config["reconstruction"]["method"].as_str(), Some("paper"));
}

#[test]
fn bad_input_says_what_to_change() {
    for (flags, words) in [
        ("--frequency 28GHz", "--echo"),
        ("--echo 28deg", "--frequency"),
        ("--frequency 28GHz --echo 28", "no unit"),
        ("--frequency 28Hz --echo 28deg", "--frequency is 28 Hz"),
        ("--frequency 28GHz --echo 28deg,6dB", "the level is 6 dB"),
        ("--frequency 28GHz --wall 90deg,1m", "--distance"),
        ("--frequency 28GHz --distance 4m --wall 0deg,1m", "between the turntable and the probe"),
        ("--frequency 28GHz --echo 28deg --travel 0mm", "--travel is 0 mm"),
        ("--frequency 28GHz --echo 28deg --length 1m", "--method paper"),
        ("--frequency 28GHz --echo 0deg --method paper", "no echo ripples"),
        ("--frequency 28GHz --echo 4deg --echo 170deg --method paper", "would need"),
    ] {
        plan(flags).exits(2).says(words);
    }
}
