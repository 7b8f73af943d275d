//! Campaigns that read their antennas' match.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use quietzone::campaign::{Error, Standard};
use quietzone::config::Config;
use quietzone::formats::read_reflection;
use quietzone::pattern::Antenna;
use quietzone::pattern::matching::{Match, Termination};
use quietzone::reconstruct::{Code, Source, Term};
use quietzone::report::{Basis, Matches};
use serde_json::Value;

use super::harness::{Campaign, Emulator, fault, write_config};
use crate::support::{command, quietzone};

/// A patch that is tuned a little low, against a horn, in a room with no echo.
const PATCH: &str = r#"
    frequency = "2.4 GHz"
    sweep = { span = "400 MHz", points = 41 }
    scan = { angle_step = "10 deg", positions = false }
    slider = false
    generator = false
    range = false
    reference = { pattern = false, gain = "12 dBi" }
    match = {}
    simulation = false
"#;
const ROOM: &str = r#"
    range.distance = "3 m"
    [simulation]
    room = { distance = "3 m", echo = [] }
    reference = { beamwidth = "45 deg", gain = "12 dBi" }
    aut = { beamwidth = "70 deg", gain = "7 dBi", q = 8, resonance = "2.38 GHz" }
"#;
const NETWORK: &str = "analyzer.phase = true";
const NANOVNA: &str = "analyzer = { driver = 'nanovna', port = 'emulated', model = 'litevna' }";
const PNA: &str = "analyzer = { driver = 'vna', address = 'emulated.invalid' }";
const ALONE: &str = "reference = false";

fn attended(changes: &[&str]) -> Campaign {
    let mut campaign = Campaign::new(&[&[PATCH, ROOM], changes].concat());
    (campaign.options.mounted, campaign.options.ask_when_simulated) = (false, true);
    campaign
}

/// The standards that the operator was asked for.
fn asked(campaign: &Campaign) -> Vec<&'static str> {
    let orders = [("the open onto", "open"), ("the short on", "short"), ("load on", "load")];
    let log = campaign.log();
    let questions = log.lines().filter(|line| line.starts_with("asked to"));
    questions.filter_map(|line| Some(orders.iter().find(|it| line.contains(it.0))?.1)).collect()
}

/// The simulated load reflects 0.005, which no calibration can tell.
fn assert_true(config: &Config, antenna: Antenna, found: &Match) {
    assert_eq!(found.points.len(), config.measurement.spectrum.frequencies.len());
    for point in &found.points {
        let truth = config.scene.as_ref().unwrap().reflection(Some(antenna), point.frequency);
        assert!((point.value - truth).norm() < 0.01, "{antenna}: {point:?} for {truth}");
        assert!(point.uncertainty > 0.017 && point.uncertainty < 0.07, "{point:?}");
    }
}

fn true_matches(campaign: &Campaign) -> Matches {
    let matches = campaign.report().matches.unwrap();
    for (&antenna, found) in &matches.antennas {
        assert_true(&campaign.config, antenna, found.as_ref().unwrap());
    }
    matches
}

#[tokio::test(start_paused = true)]
async fn a_raw_analyzer_is_calibrated_with_three_standards_through_any_fault() {
    let kinds = ["reboot", "silence", "unplug"].into_iter().zip([0.1, 9.0, 30.0]);
    let faults: String = kinds.map(|(kind, at)| fault("analyzer", kind, at, 3.0)).collect();
    let plugin = "analyzer = { driver = 'plugin', command = ['vna'] }\nmatch.port = 2";
    for analyzer in [NETWORK, NANOVNA, plugin] {
        let mut campaign = attended(&[analyzer, &faults]);
        campaign.acquire().await.unwrap_or_else(|why| panic!("{why}\n{}", campaign.log()));
        let mut order = asked(&campaign);
        order.dedup();
        assert_eq!(order, ["open", "short", "load"], "{}", campaign.log());
        let matches = true_matches(&campaign);
        assert_eq!((matches.basis, matches.antennas.len()), (Basis::Guided, 2));
    }
}

#[tokio::test(start_paused = true)]
async fn an_analyzers_calibration_is_used_only_if_an_open_and_a_short_show_it_at_the_cables_end() {
    for (change, basis, standards, why) in [
        ("", Basis::Analyzer, 2, "holds at the cable's end"),
        ("match.port = 2", Basis::Analyzer, 2, "on port 2 of the analyzer"),
        ("simulation.flaws.calibrated_at_connector = true", Basis::Guided, 3, "at another place"),
        ("analyzer.model = 'anritsu'", Basis::Guided, 3, "does not confirm"),
        ("match.calibration = 'guided'", Basis::Guided, 3, "the config asks"),
    ] {
        let mut campaign = attended(&[PNA, ALONE, change]);
        campaign.acquire().await.unwrap();
        assert!(campaign.log().contains(why), "{change}\n{}", campaign.log());
        assert_eq!((true_matches(&campaign).basis, asked(&campaign).len()), (basis, standards));
    }
}

#[tokio::test(start_paused = true)]
async fn the_bare_end_of_another_cable_does_not_vouch_for_the_analyzers_calibration() {
    let mut campaign = attended(&[PNA, ALONE]);
    // Whatever is screwed on, the port that is read stays open.
    campaign.world.connect(Standard::OnePort(Termination::Open));
    (campaign.operator_swaps, campaign.swap_takes) = (false, Duration::from_secs(100));
    assert!(campaign.acquire_for(Duration::from_secs(390)).await.is_err());
    let log = campaign.log();
    assert!(
        log.contains("does not read as a short") && log.contains("not on the cable of port 1"),
        "{log}"
    );
    assert_eq!(asked(&campaign), ["open", "short", "load", "open"]);
}

#[tokio::test(start_paused = true)]
async fn the_probes_reflection_is_never_taken_for_the_antennas() {
    for analyzer in [NANOVNA, PNA] {
        let mut campaign = attended(&[analyzer, "simulation.flaws.ports_swapped = true"]);
        campaign.swap_takes = Duration::from_secs(100);
        assert!(matches!(
            campaign.acquire_for(Duration::from_secs(390)).await,
            Err(Error::Stopped)
        ));
        let log = campaign.log();
        assert!(log.contains("not on the cable of port 1") && !log.contains("mount"), "{log}");
        assert_eq!(asked(&campaign), ["open", "short", "load", "open"]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_standard_that_was_left_on_is_named_and_all_three_are_asked_for_again() {
    let mut campaign = attended(&[NANOVNA, ALONE]);
    campaign.swap_takes = Duration::from_secs(100);
    assert!(campaign.acquire_for(Duration::from_secs(150)).await.is_err());
    // `resume --mounted`, with the open still there.
    campaign.world.connect(Standard::OnePort(Termination::Open));
    campaign.options.mounted = true;
    campaign.acquire().await.unwrap();
    assert!(campaign.log().contains("the open and the short read alike"), "{}", campaign.log());
    assert_eq!(asked(&campaign), ["open", "short", "load", "open", "short", "load"]);
    true_matches(&campaign);
}

#[tokio::test(start_paused = true)]
async fn a_reflection_that_does_not_change_with_the_antenna_is_withheld() {
    let mut campaign = attended(&[NANOVNA, "limits.return_loss.min = '6 dB'"]);
    campaign.swap_takes = Duration::from_secs(1000);
    assert!(campaign.acquire_for(Duration::from_secs(4900)).await.is_err());
    assert!(campaign.log().contains("mount the antenna under test"), "{}", campaign.log());
    campaign.world.mount(Antenna::Reference);
    campaign.operator_swaps = false;
    campaign.acquire().await.unwrap();
    let report = campaign.report();
    assert!(report.results[0].found.reasons.iter().any(|it| it.code == Code::NoMatch));
    assert!(report.checks()[0].found.is_err());
    let why = report.matches.unwrap().antennas[&Antenna::Aut].clone().unwrap_err();
    assert!(why.contains("as the reference antenna did"), "{why}");
}

#[tokio::test(start_paused = true)]
async fn the_mismatch_term_holds_the_error_that_a_detuned_antenna_makes() {
    let detuned = "simulation.aut.resonance = '2.25 GHz'";
    // These sweeps are too narrow to tell the wave that comes back from the direct one.
    let frequencies = "frequency = ['2.37 GHz', '2.39 GHz', '2.41 GHz', '2.43 GHz']\nsweep = { span = '8 MHz', points = 9 }";
    let mut gains = Vec::new();
    for flaw in ["", "simulation.flaws.mismatch = true"] {
        let mut campaign = attended(&[NETWORK, detuned, frequencies, flaw]);
        campaign.acquire().await.unwrap();
        gains.push(campaign.report().results);
    }
    let mut worst: f64 = 0.0;
    for (clean, flawed) in gains[0].iter().zip(&gains[1]) {
        let term = flawed.found.budget.iter().find(|it| it.term == Term::Mismatch).unwrap();
        let error = (flawed.found.metrics.peak_gain.0 - clean.found.metrics.peak_gain.0).abs();
        assert!(term.source == Source::Measured && error < term.level.0, "{error} {term:?}");
        // |Γₛ| = 0.075 and |Γ| is about 0.7, so 1.96 |Γₛ Γ| / √2 is 0.6 dB.
        assert!((term.level.0 - 0.62).abs() < 0.15, "{term:?}");
        worst = worst.max(error);
    }
    assert!(worst > 0.3, "{worst}");
}

#[test]
fn a_match_that_cannot_be_read_or_judged_is_refused_by_its_key() {
    let folder = tempfile::tempdir().unwrap();
    for (changes, words) in [
        (["", ""], "only a network analyzer"),
        ([NANOVNA, "match.port = 2"], "only at port 1"),
        ([NETWORK, "match.port = 3"], "must be 1 or 2"),
        ([NETWORK, "match.threshold = '-10 dB'"], "It is positive"),
        ([NETWORK, "match.open_delay = '30 ns'"], "to 1000 ps"),
        ([NETWORK, "limits.return_loss.max = '-10 dB'"], "is positive"),
        ([NETWORK, "limits.vswr.max = 0.5"], "never below 1"),
        ([NETWORK, "match = false\nlimits.vswr.max = 2"], "Add a [match]"),
        ([NETWORK, "reference = false\nlimits.ieee_gain.min = '3 dBi'"], "a limit in dBi"),
        (
            [NETWORK, "limits.matched_band = { from = '2.1 GHz', to = '2.4 GHz' }"],
            "Widen the `sweep`",
        ),
    ] {
        let path = write_config(folder.path(), "c.toml", &[&[PATCH, ROOM][..], &changes].concat());
        let why = Config::load(&path).unwrap_err().to_string();
        assert!(why.contains(words), "{changes:?}: {why}");
    }
}

fn run(folder: &Path, words: &str, status: i32) -> Value {
    quietzone(folder, &Vec::from_iter(words.split(' ').chain(["--json"]))).exits(status).json()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value}"))
}

#[test]
fn units_take_the_calibration_with_the_reference_and_are_judged_by_their_match() {
    let lab = tempfile::tempdir().unwrap();
    let lab = lab.path();
    write_config(lab, "c.toml", &[PATCH, ROOM, NETWORK]);
    run(lab, "run c.toml --out reference --reference-only", 0);
    let reuse = r#"
        reference = { run = "reference", gain = false }
        sweep = { span = "300 MHz", points = 31 }
        simulation.aut.return_loss = "60 dB"
        [limits]
        return_loss.min = "10 dB"
        vswr.max = 2
        ieee_gain.min = "6 dBi"
        matched_band = { from = "2.37 GHz", to = "2.405 GHz" }
    "#;
    for (name, tuning, results) in [
        ("good", "", ["pass"; 4]),
        ("detuned", "simulation.aut.resonance = '2.28 GHz'", ["pass", "fail", "fail", "fail"]),
    ] {
        let path = write_config(lab, "c.toml", &[PATCH, ROOM, NETWORK, reuse, tuning]);
        let done = quietzone(lab, &["run", "c.toml", "--out", name, "--json"]);
        assert!(!done.stderr.contains("open is read"), "{done:?}");
        let (summary, config) = (done.json(), Config::load(&path).unwrap());
        let checks = summary["limits"]["checks"].as_array().unwrap();
        assert_eq!(Vec::from_iter(checks.iter().map(|it| &it["result"])), results, "{checks:#?}");

        let files = lab.join(name).join("touchstone");
        let at_0_degrees = files.join("aut/position_0mm_angle_0deg.s2p");
        for (file, antenna) in
            [(files.join("reference.s1p"), Antenna::Reference), (at_0_degrees, Antenna::Aut)]
        {
            assert_true(&config, antenna, &read_reflection(&file, Some(1)).unwrap());
        }
        let size = config
            .scene
            .unwrap()
            .reflection(Some(Antenna::Aut), config.measurement.frequencies[0])
            .norm();
        let [loss, ieee, realised] =
            ["return_loss_db", "ieee_gain_dbi", "peak_gain_db"].map(|key| number(&summary[key]));
        assert!((10f64.powf(-loss / 20.0) - size).abs() < 0.01, "{summary}");
        // The antenna loses nothing but what it reflects.
        assert!(
            (ieee - 7.0).abs() < 0.15
                && (ieee - realised + 10.0 * (1.0 - size * size).log10()).abs() < 0.06,
            "{summary}"
        );
        let table = fs::read_to_string(lab.join(name).join("match.csv")).unwrap();
        let row = table.lines().find(|row| row.starts_with("2400000000,")).unwrap();
        assert_eq!(row.split(',').nth(3).unwrap().parse(), Ok(loss), "{row}");
    }
}

#[test]
fn an_s11_in_files_is_shown_only_on_the_users_word() {
    let lab = tempfile::tempdir().unwrap();
    let lab = lab.path();
    write_config(lab, "c.toml", &[PATCH, ROOM, NETWORK, ALONE, "match.port = 2"]);
    let measured = run(lab, "run c.toml --out run", 0);
    let scans = "reconstruct --aut run/touchstone/aut --frequency 2.4GHz --distance 3m";
    let bare = run(lab, &format!("{scans} --out bare"), 0);
    assert!(
        bare["match"].is_null()
            && bare["return_loss_db"].is_null()
            && !lab.join("bare/match.csv").exists()
    );
    let [filled, unfilled] =
        ["run", "bare"].map(|it| format!("{it}/touchstone/aut/position_0mm_angle_0deg.s2p"));
    assert!(
        fs::read_to_string(lab.join(&unfilled)).unwrap().contains("does not mean a perfect match")
    );

    let of_file =
        format!("{scans} --match {filled} --match-port 2 --match-threshold 6dB --out stated");
    for words in [&of_file, "reconstruct stated"] {
        let summary = run(lab, words, 0);
        assert_eq!(
            (&summary["vswr"], &summary["match"]["threshold_db"]),
            (&measured["vswr"], &6.0.into())
        );
        assert!(summary["vswr"].is_number() && summary["match"]["calibration"] == "file");
    }
    fs::write(lab.join("raw.s1p"), "# GHz S MA R 50\n2.3 0.9 10\n2.4 1.3 80\n2.5 0.7 170\n")
        .unwrap();
    for (flags, words) in [
        (filled.clone(), "one of them is the probe's"),
        (format!("{filled} --match-port 1"), "S11 is zero throughout"),
        ("raw.s1p".to_owned(), "not the calibrated S11"),
        ("run/aut.csv".to_owned(), "no Touchstone file"),
    ] {
        let all = format!("{scans} --out refused --match {flags}");
        quietzone(lab, &Vec::from_iter(all.split(' '))).exits(2).says(words);
    }
}

#[test]
fn a_kill_at_each_reflection_loses_none() {
    let lab = tempfile::tempdir().unwrap();
    let lab = lab.path();
    let quick = "sweep.points = 11\nscan = { angle_step = '15 deg', settle = '0 s' }\nturntable.speed = '10000 deg/s'\nsimulation.ramp = '1 ms'";
    let _rig = Emulator::start(lab, &[PATCH, ROOM, ALONE, quick, NANOVNA]);
    let mut args = &["run", "emulated.toml", "--out", "run"][..];
    for moment in ["is started", "open is read", "load is read", "match of the antenna"] {
        let mut child =
            command(lab).args(args).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
        assert!(lines.any(|line| line.unwrap().contains(moment)), "{moment}");
        child.kill().unwrap();
        child.wait().unwrap();
        args = &["resume", "run"];
    }
    let done = quietzone(lab, args);
    assert!(matches!(done.status, Some(0 | 3)) && !done.stderr.contains("is read"), "{done:?}");
    let found = read_reflection(&lab.join("run/touchstone/aut.s1p"), None).unwrap();
    assert_true(&Config::load_with_scene(&lab.join("rig.toml")).unwrap(), Antenna::Aut, &found);
}
