//! `quietzone inspect` and `quietzone compare`.

use std::fs;

use tempfile::{TempDir, tempdir};

use super::fixtures::{csv, msi, rows};
use crate::support::quietzone;

fn folder_with(files: &[(&str, String)]) -> TempDir {
    let folder = tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    folder
}

#[test]
fn inspect_goes_by_content_and_says_how_it_read() {
    let folder = folder_with(&[("misnamed.csv", msi("GAIN 9.85 dBd"))]);
    let json = quietzone(folder.path(), &["inspect", "misnamed.csv", "--json"]).exits(0).json();
    assert_eq!((&json["format"], &json["absolute"]), (&"msi".into(), &true.into()));
    for (key, value) in [("peak_gain_db", 12.0), ("peak_angle_deg", 30.0), ("hpbw_deg", 60.09)] {
        assert_eq!(json[key], value, "{key}");
    }
    let words = quietzone(folder.path(), &["inspect", "misnamed.csv"]).exits(0).stdout;
    assert!(words.contains("MSI Planet") && words.contains("9.85 dBd is 12.00 dBi"), "{words}");
}

#[test]
fn what_is_not_a_plain_file_is_refused_without_waiting() {
    let folder = folder_with(&[]);
    nix::unistd::mkfifo(&folder.path().join("pipe"), nix::sys::stat::Mode::S_IRWXU).unwrap();
    fs::File::create(folder.path().join("huge")).unwrap().set_len(129 << 20).unwrap();
    for (name, cause) in
        [("pipe", "a pipe"), (".", "a folder"), ("absent", "no such file"), ("huge", "128 MiB")]
    {
        quietzone(folder.path(), &["inspect", name]).exits(2).says(cause);
    }
}

#[test]
fn compare_gives_the_error_and_never_overwrites_an_overlay() {
    // A tenth of the peak amplitude more at every angle is an error of -20 dB.
    let raised = |a, g: f64| {
        format!("{a},{}", 20.0 * (10f64.powf(g / 20.0) + 0.1 * 10f64.powf(0.6)).log10())
    };
    let folder =
        folder_with(&[("a<b.csv", "deg,dBi\n".to_owned() + &rows(0, raised)), ("b", csv())]);
    let compare =
        |more: &[&str]| quietzone(folder.path(), &[&["compare", "a<b.csv", "b"], more].concat());
    let json = compare(&["--json"]).exits(0).json();
    assert_eq!((&json["error_db"], &json["peak_difference_db"]), (&(-20.0).into(), &0.828.into()));
    let overlay = fs::read_to_string(folder.path().join("comparison.svg")).unwrap();
    assert!(overlay.contains("a&lt;b.csv against b") && overlay.contains("Error -20.0 dB"));
    assert!(compare(&[]).exits(0).stdout.contains("comparison-2.svg"));
    compare(&["--out", "comparison.svg"]).exits(2).says("another --out");
}

#[test]
fn compare_sets_a_relative_pattern_level_and_spots_a_mirror() {
    let folder =
        folder_with(&[("a", csv()), ("b", rows(0, |a, g| format!("{},{}", -a, g - 50.0)))]);
    quietzone(folder.path(), &["compare", "a", "b"]).exits(0).says("--mirror");
    let json =
        quietzone(folder.path(), &["compare", "a", "b", "--mirror", "--json"]).exits(0).json();
    assert!(json["normalised"] == true && json["error_db"].as_f64().unwrap() < -80.0, "{json}");
}
