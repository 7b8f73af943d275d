//! The uncertainty budget, and what is assumed of a reference that states none.

use serde_json::Value;

use super::Bench;

/// The size and the source of a term.
fn term<'a>(summary: &'a Value, name: &str) -> Option<(f64, &'a str)> {
    let found = summary["budget"].as_array()?.iter().find(|it| it["term"] == name)?;
    Some((found["db"].as_f64()?, found["source"].as_str()?))
}

#[test]
fn the_interval_of_the_peak_is_the_sum_of_named_terms() {
    let bench = Bench::swept("");
    let summary = bench.run("run c.toml --out run --json").exits(0).json();
    let terms = ["echoes", "noise", "reference", "drift", "cable-reconnection", "mismatch"];
    let [_, noise, reference, _, cable, mismatch] = terms.map(|it| term(&summary, it).unwrap());
    let of_antenna = ["antenna-response", "mount", "near-field-width", "near-field-height"];
    let all: Vec<_> =
        terms.iter().chain(&of_antenna).map(|it| term(&summary, it).unwrap()).collect();
    assert_eq!((noise.1, reference, cable.1), ("measured", (0.5, "assumed"), "assumed"));
    assert_eq!(mismatch, (0.05, "assumed"));
    assert_eq!(summary["budget"].as_array().unwrap().len(), all.len());
    let sum = all.iter().map(|it| it.0 * it.0).sum::<f64>().sqrt();
    let above =
        summary["peak_gain_high_db"].as_f64().unwrap() - summary["peak_gain_db"].as_f64().unwrap();
    assert!((above - sum).abs() < 0.02, "{above} {sum}");
    assert_eq!(summary["frequencies"][0]["budget"], summary["budget"]);
    let page = bench.read("run/report.html");
    assert!(page.contains("Cable reconnection") && page.contains(&format!("± {sum:.2} dB")));

    let stated = bench.run("reconstruct run --known-uncertainty 0.2dB --json").exits(0).json();
    assert_eq!(term(&stated, "reference"), Some((0.2, "stated")));
    assert_eq!(stated["estimated_error_db"], summary["estimated_error_db"]);
}

#[test]
fn echoes_are_called_measured_only_where_they_show_above_the_assumed_least() {
    let source = |from: &str, to: &str| {
        let bench = Bench::swept("");
        bench.write("c.toml", &bench.read("c.toml").replace(from, to));
        term(&bench.run("run c.toml --out run --json").json(), "echoes").unwrap().1.to_owned()
    };
    assert_eq!(source("enclosure = { right.material = \"metal\" }", "echo = []"), "assumed");
    assert_eq!(source("600 MHz", "60 MHz"), "measured");
}

#[test]
fn a_data_sheet_that_is_a_decibel_high_passes_no_unit_that_is_under_its_limit() {
    let bench = Bench::swept("[limits]\ngain.min = '10.5 dBi'");
    bench.write(
        "c.toml",
        &bench
            .read("c.toml")
            .replace("gain = \"15 dBi\"    ", "gain = '16 dBi'")
            .replace("steer = \"15 deg\"", ""),
    );
    let summary = bench.run("run c.toml --out run --json").exits(5).json();
    assert!((summary["peak_gain_db"].as_f64().unwrap() - 11.0).abs() < 0.1, "{summary}");
    assert_eq!(
        (&summary["verdict"], &summary["limits"]["result"]),
        (&"good".into(), &"too-close".into())
    );
}

#[test]
fn less_signal_shows_as_noise_and_a_shape_alone_has_no_reference_term() {
    let noise = |floor: &str| {
        let bench = Bench::swept(&format!("[simulation]\nnoise_floor = '{floor}'"));
        let config = bench.read("c.toml").replace("[reference]", "");
        bench.write("c.toml", &config.replace("gain = \"15 dBi\"    ", ""));
        let summary = bench.run("run c.toml --out run --json").json();
        assert_eq!([term(&summary, "reference"), term(&summary, "cable-reconnection")], [None; 2]);
        term(&summary, "noise").unwrap().0
    };
    let (strong, weak) = (noise("-90 dBm"), noise("-70 dBm"));
    assert!(weak > 3.0 * strong && weak > 0.01, "{strong} {weak}");
}
