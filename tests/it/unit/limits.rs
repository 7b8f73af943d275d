//! `pass` means that the measurement can carry it.

use serde_json::Value;

use super::Bench;

const GAIN: &str = "reference.gain = '15 dBi'";
const HORN: &str = "beamwidth = '40 deg', gain = '10 dBi'";
const PATCHES: &str = "model = 'array', elements = 2, rows = 2";
const BOTH: &str = "scan.polarisations = ['0 deg', '90 deg']";
const ROLLS: &str = "scan.roll_step = '45 deg'";

impl Bench {
    /// Writes `NAME.toml`: a quick sweep of the antenna `aut` in a quiet room, with more `lines`.
    pub(super) fn campaign(&self, name: &str, aut: &str, lines: &[&str]) {
        let axis = "{ driver = 'sim', speed = '12 deg/s', limits = ['-190 deg', '190 deg'] }";
        let text = format!(
            "frequency = '5.8 GHz'
            sweep = {{ span = '600 MHz', points = 31 }}
            turntable = {axis}
            roll = {axis}
            polariser = {axis}
            analyzer = {{ driver = 'sim', phase = true }}
            simulation.room = {{ distance = '2.5 m', enclosure.absorber = '20 dB' }}
            simulation.reference = {{ beamwidth = '30 deg', gain = '15 dBi' }}
            simulation.aut = {{ {aut} }}
            range.distance = '2.5 m'
            scan.angle_step = '6 deg'
            {}",
            lines.join("\n")
        );
        self.write(&format!("{name}.toml"), &text);
    }

    fn measure(&self, name: &str, aut: &str, lines: &[&str]) -> crate::support::Finished {
        self.campaign(name, aut, lines);
        self.run(&format!("run {name}.toml --out {name} --json"))
    }
}

fn check<'a>(summary: &'a Value, name: &str) -> &'a Value {
    let checks = summary["limits"]["checks"].as_array().unwrap();
    checks.iter().find(|check| check["name"] == name).unwrap()
}

fn golden(more: &str) -> String {
    format!("limits.golden = {{ run = 'golden', tolerance = '2 dB'{more} }}")
}

#[test]
fn a_circular_antenna_is_judged_by_its_axial_ratio_its_hands_and_its_delay() {
    let limits = [
        GAIN,
        BOTH,
        "limits.axial_ratio.max = '3 dB'",
        "limits.right_hand_gain.min = '7 dBic'",
        "limits.group_delay.max = '1.5 ns'",
        "limits.mask = [
            { of = 'axial_ratio', from = '-20 deg', to = '20 deg', max = '3 dB' },
            { of = 'left_hand', from = '-20 deg', to = '20 deg', max = '-3 dBic' },
        ]",
    ];
    let bench = Bench::with("");
    let patch = |more: &str| format!("{PATCHES}, gain = '8 dBi', ahead = '60 mm', {more}");
    let value = |summary: &Value, name| check(summary, name)["value"].as_f64().unwrap();
    let good = patch("sense = 'right', axial_ratio = '1.5 dB', q = 9");
    let summary = bench.measure("good", &good, &limits).exits(0).json();
    // An axial ratio r leaves (1 + r)² / 2 (1 + r²) of the power in the hand, and a resonance delays by 2 Q / ω.
    for (name, truth) in [("axial_ratio", 1.5), ("right_hand_gain", 7.968), ("group_delay", 0.494)]
    {
        assert!((value(&summary, name) - truth).abs() < 0.15, "{}", check(&summary, name));
    }
    let phase = &summary["phase"];
    assert!((phase["centres"][0]["ahead_mm"].as_f64().unwrap() - 60.0).abs() < 2.0, "{phase}");
    assert_eq!(
        phase["centres"][0]["ahead_mm"].as_f64().map(f64::round),
        summary["phase_centres"]["aut"]["ahead_mm"].as_f64().map(f64::round)
    );
    let table = bench.read("good/circular.csv");
    let ahead = table.lines().find_map(|it| it.strip_prefix("5800000000,0,0,")).unwrap();
    let cells: Vec<f64> = ahead.split(',').map(|it| it.parse().unwrap()).collect();
    for (cells, truth) in cells.chunks(3).zip([1.5, 7.968, -13.33]) {
        assert!(cells[1] < truth && truth < cells[2], "{ahead}");
    }
    assert!(bench.read("good/group_delay.csv").ends_with(",against-reference\n"));
    let page = bench.read("good/report.html");
    assert!(
        ["Circular cuts at roll 0°", "Phase about the phase centre"]
            .iter()
            .all(|it| page.contains(it))
    );

    let wrong = bench
        .measure("wrong", &patch("sense = 'left', axial_ratio = '5 dB'"), &limits)
        .exits(4)
        .json();
    let results = wrong["limits"]["checks"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["result"].as_str().unwrap());
    assert_eq!(results.collect::<Vec<_>>(), ["fail", "fail", "pass", "fail", "fail"]);
}

#[test]
fn a_cables_delay_is_never_the_antennas_and_a_limit_that_needs_more_is_refused() {
    let bench = Bench::with("");
    let summary = bench.measure("alone", HORN, &[]).json();
    assert_eq!(summary["phase"]["group_delay"]["of"], "whole-path");
    let sheet = summary["data_sheet"].as_array().unwrap();
    assert!(sheet.iter().all(|it| it["key"] != "group_delay_ns"), "{summary}");
    assert!(bench.read("alone/report.html").contains("This is not the antenna's own delay"));
    for (lines, why) in [
        (&["limits.group_delay.max = '1 ns'"][..], "the cables' delay"),
        (&["limits.axial_ratio.max = '3 dB'"], "two polarisations"),
        (&[BOTH, "limits.axial_ratio.max = '-3 dB'"], "never below 0 dB"),
        (&[BOTH, "limits.left_hand_gain.min = '3 dBic'"], "a limit in dBic"),
        (&[BOTH, GAIN, "limits.left_hand_gain.min = '3 dBd'"], "5 dBic"),
    ] {
        bench.measure("refused", HORN, lines).exits(2).says(why);
    }
}

#[test]
fn limits_reach_the_exit_status_and_a_golden_run_passes_its_twin() {
    let bench = Bench::swept("[limits]\ngain = { min = '14 dBi' }\n");
    let summary = bench.run("run c.toml --out dud --json").exits(4).json();
    assert_eq!(summary["limits"]["result"], "fail");
    assert_eq!(summary["verdict"], "good");
    bench.run("reconstruct dud").exits(4);

    let with = |limit: &str| {
        bench.write("d.toml", &bench.read("c.toml").replace("gain = { min = '14 dBi' }", limit))
    };
    with(&format!("gain = {{ min = '{} dBi' }}", summary["peak_gain_db"]));
    bench.run("run d.toml --out close").exits(5);
    with("golden = { run = 'dud', tolerance = '2 dB' }");
    assert_eq!(
        bench.run("run d.toml --out twin --json").exits(0).json()["limits"]["result"],
        "pass"
    );
}

#[test]
fn with_the_reference_still_mounted_the_unit_neither_passes_nor_fails() {
    let bench = Bench::with("");
    for (name, least) in [("low", 12), ("high", 18)] {
        let limit = format!("limits.gain.min = '{least} dBi'");
        let summary = bench.measure(name, "beamwidth = '30 deg', gain = '15 dBi'", &[GAIN, &limit]);
        let summary = summary.exits(3).json();
        assert_eq!(summary["reasons"][0]["code"], "same-antenna");
        assert_eq!(summary["limits"]["result"], "too-close");
        assert!(check(&summary, "gain")["text"].as_str().unwrap().contains("may still be mounted"));
    }
}

#[test]
fn a_reference_that_is_not_the_one_described_lets_no_unit_pass() {
    let bench = Bench::with("");
    let gain = |angle: i32| (15.0 - 12.0 * (f64::from(angle) / 32.0).powi(2)).max(-15.0);
    let rows: String = (-180..180).map(|angle| format!("{angle},{}\n", gain(angle))).collect();
    bench.write("wider.csv", &format!("angle_deg,gain_dbi\n{rows}"));
    let lines = ["reference.pattern = 'wider.csv'", "limits.gain.min = '0 dBi'"];
    let summary = bench.measure("unit", HORN, &lines).exits(3).json();
    assert_eq!(summary["verdict"], "doubtful", "{summary}");
    assert_eq!(summary["limits"]["result"], "too-close");
    assert!(check(&summary, "gain")["text"].as_str().unwrap().contains("reference-mismatch"));
}

#[test]
fn a_golden_unit_on_another_scale_is_refused_unless_only_the_shape_is_to_count() {
    let dud = "beamwidth = '40 deg', gain = '-5 dBi'";
    for (of_golden, of_unit) in [("", GAIN), (GAIN, "")] {
        let bench = Bench::with("");
        bench.measure("golden", HORN, &[of_golden]).exits(0);
        bench.measure("dud", dud, &[of_unit, &golden("")]).exits(2).says("relative = true");
        assert!(!bench.path("dud").exists());
        let summary = bench.measure("dud", dud, &[of_unit, &golden(", relative = true")]);
        let summary = summary.exits(0).json();
        assert!(check(&summary, "golden")["text"].as_str().unwrap().contains("shape"));
    }
}

#[test]
fn with_no_gain_on_either_side_the_user_is_told_that_only_the_shape_counts() {
    let bench = Bench::with("");
    bench.measure("golden", HORN, &[]).exits(0);
    let summary =
        bench.measure("twin", HORN, &[&golden("")]).exits(0).says("only the shape").json();
    assert!(check(&summary, "golden")["text"].as_str().unwrap().contains("shape"));
}

#[test]
fn a_golden_run_must_be_good_and_at_the_units_frequency() {
    let bench = Bench::with("");
    bench.measure("golden", "beamwidth = '30 deg', gain = '15 dBi'", &[GAIN]).exits(3);
    bench.measure("unit", HORN, &[GAIN, &golden("")]).exits(2).says("doubtful").says("mounted");

    let bench = Bench::with("");
    bench.measure("golden", HORN, &[GAIN]).exits(0);
    bench.campaign("unit", HORN, &[GAIN, &golden("")]);
    bench.write("unit.toml", &bench.read("unit.toml").replace("5.8 GHz", "5.2 GHz"));
    bench.run("check unit.toml").exits(2).says("5.2 GHz");
}

#[test]
fn a_lobe_where_the_golden_unit_has_none_fails() {
    let bench = Bench::with("");
    bench.measure("golden", HORN, &[GAIN]).exits(0);
    let leaky = format!("{HORN}, front_to_back = '10 dB'");
    let summary =
        bench.measure("unit", &leaky, &[GAIN, &golden(", depth = '17 dB'")]).exits(4).json();
    assert!((check(&summary, "golden")["value"].as_f64().unwrap() - 7.0).abs() < 0.5, "{summary}");
}

#[test]
fn a_unit_is_held_to_the_golden_one_in_both_polarisations() {
    let bench = Bench::with("");
    let circular = "beamwidth = '40 deg', gain = '13 dBi', sense = 'right'";
    bench.measure("golden", circular, &[GAIN, BOTH]).exits(0);
    bench.measure("twin", circular, &[GAIN, BOTH, &golden("")]).exits(0);
    // One of its two feeds is dead.
    bench.measure("linear", HORN, &[GAIN, BOTH, &golden("")]).exits(4);
}

#[test]
fn with_both_polarisations_the_limits_judge_the_gain_of_both() {
    let bench = Bench::with("");
    let circular = "beamwidth = '70 deg', gain = '5 dBi', sense = 'right'";
    let mask = "limits.mask = [{ from = '-10 deg', to = '10 deg', max = '3.5 dBi' }]";
    let summary = bench.measure("unit", circular, &[GAIN, BOTH, "limits.gain.min = '4 dBi'", mask]);
    let summary = summary.exits(4).json();
    let gain = check(&summary, "gain");
    assert_eq!(
        (&gain["result"], &gain["value"]),
        (&"pass".into(), &summary["sphere"]["peak_gain_db"])
    );
    assert!((gain["value"].as_f64().unwrap() - 5.0).abs() < 0.3, "{gain}");
    assert_eq!(check(&summary, "mask")["result"], "fail");
}

#[test]
fn a_beam_that_leaves_the_main_cut_is_judged_where_it_is() {
    let bench = Bench::with("");
    let limits = "[limits]
        gain.max = '8 dBi'
        pointing = { min = '-10 deg', max = '10 deg' }
        beamwidth.max = '90 deg'
        front_to_back.min = '10 dB'";
    let raised = format!("{HORN}, elevation = '30 deg'");
    let summary = bench.measure("unit", &raised, &[GAIN, BOTH, ROLLS, limits]).exits(4).json();
    let results = ["gain", "pointing", "beamwidth"].map(|it| &check(&summary, it)["result"]);
    assert_eq!(results, ["fail", "fail", "too-close"], "{summary}");
    assert!((check(&summary, "pointing")["value"].as_f64().unwrap().abs() - 30.0).abs() < 2.0);
    assert_eq!(check(&summary, "front_to_back")["value"], summary["sphere"]["front_to_back_db"]);
}

#[test]
fn a_side_lobe_at_another_roll_counts() {
    let bench = Bench::with("");
    let column = "model = 'array', elements = 1, rows = 4";
    let lines = [GAIN, BOTH, ROLLS, "limits.side_lobe.max = '-20 dB'"];
    let summary = bench.measure("unit", column, &lines).json();
    assert_eq!(check(&summary, "side_lobe")["result"], "fail", "{summary}");
}

#[test]
fn a_sector_that_ends_before_the_beam_has_no_peak_to_pass() {
    let bench = Bench::with("");
    let sector = "scan.from = '-60 deg'\nscan.to = '12 deg'";
    let aside = format!("{HORN}, direction = '45 deg'");
    let summary =
        bench.measure("unit", &aside, &[GAIN, sector, "limits.gain.max = '8 dBi'"]).json();
    assert_eq!(summary["limits"]["result"], "too-close", "{summary}");
}

#[test]
fn a_limit_that_the_campaign_cannot_judge_is_refused_before_it_starts() {
    let bench = Bench::with("");
    let rows: String = (-180..180).map(|it| format!("{it},{}\n", -it * it / 900)).collect();
    bench.write("shape.csv", &format!("angle_deg,normalised gain (dB)\n{rows}"));
    let sector = "scan.from = '-60 deg'\nscan.to = '60 deg'";
    let coarse = format!("{GAIN}\n{BOTH}\nscan.roll_step = '90 deg'");
    for (setting, limit, why) in [
        (sector, "side_lobe.max = '-10 dB'", "full turn"),
        (sector, "front_to_back.min = '10 dB'", "behind"),
        (
            sector,
            "mask = [{ from = '30 deg', to = '90 deg', max = '-3 dB', relative = true }]",
            "sector",
        ),
        ("reference.pattern = 'shape.csv'", "gain.min = '3 dBi'", "peak_gain"),
        (&coarse, "efficiency.min = '-3 dB'", "roll_step"),
    ] {
        bench.campaign("unit", HORN, &[setting, &format!("limits.{limit}")]);
        bench.run("check unit.toml").exits(2).says(why);
    }
}
