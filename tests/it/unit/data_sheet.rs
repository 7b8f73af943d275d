//! What a technician is told of a unit: in the terminal, in `summary.json` and in its folder.

use std::fs::File;
use std::io::Read;

use serde_json::Value;

use super::Bench;

/// A resonant antenna, whose gain falls away from 5.3 GHz.
const NARROW: &str = "beamwidth = '60 deg', gain = '10 dBi', q = 5";

impl Bench {
    /// Runs it at `frequencies` into the folder `name`, and returns what the terminal shows.
    fn band(&self, name: &str, frequencies: &str, lines: &[&str]) -> String {
        self.campaign(name, NARROW, &[&["reference.gain = '15 dBi'"], lines].concat());
        let file = format!("{name}.toml");
        let config = self.read(&file).replacen("'5.8 GHz'", frequencies, 1);
        self.write(&file, &config.replace("'6 deg'", "'12 deg'"));
        self.run(&format!("run {file} --out {name} --serial SN-7")).stdout
    }

    fn summary(&self, name: &str) -> Value {
        self.read(&format!("{name}/summary.json")).parse().unwrap()
    }

    /// How many files its folder and the folder of its plots hold.
    fn files(&self, name: &str) -> usize {
        [self.path(name), self.path(name).join("plots")]
            .iter()
            .map(|it| it.read_dir().unwrap().count())
            .sum()
    }
}

fn steps(step: &str) -> String {
    format!("{{ start = '5.3 GHz', stop = '6.3 GHz', step = '{step}' }}")
}

fn rows_of_a_terminal(text: &str) -> usize {
    text.lines().map(|line| line.chars().count().div_ceil(80).max(1)).sum()
}

#[test]
fn the_terminal_gives_the_unit_first_and_its_worst_check_with_the_frequency() {
    let bench = Bench::with("");
    let limits = [
        "limits.beamwidth.max = '40 deg'",
        "limits.gain.min = '20 dBi'",
        "limits.pointing.max = '90 deg'",
    ];
    let said = bench.band("run", &steps("50 MHz"), &limits);
    let lines: Vec<_> = said.lines().collect();
    assert_eq!(lines[1], "Unit: FAIL. It is outside its limits at all 21 frequencies.", "{said}");

    let summary = bench.summary("run");
    let all = summary["frequencies"].as_array().unwrap();
    let gain = |it: &&Value| it["peak_gain_db"].as_f64().unwrap();
    let lowest = all.iter().min_by(|a, b| gain(a).total_cmp(&gain(b))).unwrap();
    let (hertz, peak) = (&lowest["frequency_hz"], &lowest["data_sheet"][0]);
    let worst = summary["limits"]["worst"].as_array().unwrap();
    let order: Vec<_> = worst.iter().map(|it| it["name"].as_str().unwrap()).collect();
    assert_eq!(order, ["gain", "beamwidth", "pointing"]);
    assert_eq!((&worst[0]["frequency_hz"], &summary["featured_hz"]), (hertz, hertz));
    assert_ne!(*hertz, all[0]["frequency_hz"], "the worst must not be merely the first");

    // One name and one wording, with the budget's total as the margin.
    let terms = lowest["budget"].as_array().unwrap().iter();
    let total = terms.map(|it| it["db"].as_f64().unwrap().powi(2)).sum::<f64>().sqrt();
    let text = peak["text"].as_str().unwrap();
    let [value, "±", margin, "dBi"] = text.split(' ').collect::<Vec<_>>()[..] else {
        panic!("{text}")
    };
    assert!((value.parse::<f64>().unwrap() - gain(&lowest)).abs() < 0.051, "{text}");
    assert!((margin.parse::<f64>().unwrap() - total).abs() < 0.051, "{text} {total}");
    let ghz = hertz.as_f64().unwrap() / 1e9;
    assert!(
        lines[2].starts_with(&format!("  fail: Peak gain at {ghz} GHz is {text}; limit")),
        "{said}"
    );
    assert!(bench.read("run/report.html").contains(text));
}

#[test]
fn the_terminal_and_the_folder_do_not_grow_with_the_band() {
    let bench = Bench::with("");
    let masks =
        (1..=8).map(|at| format!("{{ from = '{at}0 deg', to = '{at}5 deg', min = '30 dBi' }}"));
    let masks = format!("limits.mask = [{}]", masks.collect::<Vec<_>>().join(", "));
    for (name, step) in [("few", "100 MHz"), ("many", "20 MHz")] {
        let said = bench.band(name, &steps(step), &[&masks]);
        assert!(rows_of_a_terminal(&said) < 24 && said.contains("more findings"), "{said}");
    }
    assert_eq!(bench.files("many"), bench.files("few"));

    // The zip holds each file under the name that it has when it is loose.
    let mut zip =
        zip::ZipArchive::new(File::open(bench.path("many/each-frequency.zip")).unwrap()).unwrap();
    assert_eq!(zip.len() % 51, 0);
    assert!(zip.by_name("plots/pattern-5.32GHz.svg").is_ok());
    let mut text = String::new();
    zip.by_name("pattern-6.3GHz.msi").unwrap().read_to_string(&mut text).unwrap();
    bench.write("taken.msi", &text);
    let read =
        bench.run("inspect taken.msi --json").exits(0).json()["peak_gain_db"].as_f64().unwrap();
    let found = bench.summary("many")["frequencies"][50]["peak_gain_db"].as_f64().unwrap();
    assert!((read - found).abs() < 0.1, "{read} {found}");
}

#[test]
fn a_reason_is_given_once_however_its_numbers_differ_and_names_no_flag() {
    let bench = Bench::with("");
    bench.campaign("run", "model = 'array', elements = 16", &["reference.gain = '15 dBi'"]);
    let config = bench.read("run.toml").replacen("'5.8 GHz'", &steps("100 MHz"), 1);
    bench.write("run.toml", &config.replace("range.distance = '2.5 m'", ""));
    let summary = bench.run("run run.toml --out run --json").exits(3).json();
    let of = |it: &Value, code: &str| {
        let all = it["reasons"].as_array().unwrap().iter();
        all.filter(|it| it["code"] == code).cloned().collect::<Vec<_>>()
    };
    let each = summary["frequencies"].as_array().unwrap().iter();
    let mut messages: Vec<_> = each.flat_map(|it| of(it, "range-unknown")).collect();
    assert_eq!(messages.len(), 11);
    messages.dedup();
    let once = of(&summary, "range-unknown");
    assert!(messages.len() > 2 && once.len() == 1, "{messages:?} {once:?}");
    assert!(once[0]["text"].as_str().unwrap().starts_with("At all 11 frequencies, as here at"));
    assert!(!summary["reasons"].to_string().contains("--"), "{summary}");
}

#[test]
fn a_stored_summary_with_no_data_sheet_is_given_one_that_names_the_cut() {
    let mut summary = serde_json::json!({ "frequencies": [
        { "absolute": true, "peak_gain_db": 3.04, "hpbw_deg": 40.0, "sphere": { "efficiency_db": -1.0 } },
        { "absolute": true, "peak_gain_db": 3.0, "peak_eirp_dbm": 13.0 },
        7,
    ] });
    quietzone::report::complete_summary(&mut summary);
    let rows = |at: usize| {
        let all = summary["frequencies"][at]["data_sheet"].as_array().unwrap().iter();
        all.map(|it| [&it["name"], &it["text"]].map(|it| it.as_str().unwrap()).join(" "))
            .collect::<Vec<_>>()
    };
    let of_sphere = [
        "Peak gain in the main cut 3.0 dBi",
        "Beamwidth in the main cut 40.0°",
        "Efficiency -1.0 dB",
    ];
    assert_eq!(rows(0), of_sphere);
    assert_eq!(rows(1), ["Peak EIRP 13.0 dBm"]);
}
