//! Units that transmit by themselves.

use std::fs;
use std::path::Path;
use std::time::Duration;

use quietzone::campaign::{Error, Run};
use quietzone::config::{Config, Document};
use quietzone::pattern::Antenna;
use quietzone::report::summary;
use quietzone::units::{Degrees, Hertz};
use serde_json::Value;

use super::harness::{Campaign, PLUGGED, RADIO, SPHERE, WIRED, fault, record, rows, write_config};
use crate::support::quietzone;

/// An antenna of 6 dBi in a room with no echoes, so that the true EIRP is 10 dBm.
const QUIET: &str = r#"
    frequency = "2440 MHz"
    scan = { angle_step = "5 deg", positions = ["0 mm", "37 mm", "97 mm"] }
    range = { distance = "far", reference_ahead = false, aut_ahead = false }
    simulation.room = { echo = [], far_field = true }
    simulation.aut = { model = "3gpp", beamwidth = "70 deg", gain = "6 dBi", ahead = "0 mm" }
    simulation.reference.ahead = "0 mm"
"#;
const EIRP: f64 = 10.0;
const BEAMS: &str = "device.states = ['left', 'middle', 'right']";
const CHANNELS: &str = "frequency = ['2402 MHz', '2440 MHz', '2480 MHz']";

async fn measured(changes: &[&str]) -> (Campaign, Value) {
    let mut campaign = Campaign::new(&[&[QUIET, RADIO], changes].concat());
    assert_eq!(campaign.acquire().await, Ok(()), "{}", campaign.log());
    assert!(campaign.config.rig.generator.is_none() || !campaign.world.radio.is_transmitting());
    let summary = summary(&campaign.report());
    (campaign, summary)
}

#[track_caller]
fn assert_near(found: &Value, key: &str, wanted: f64, within: f64) {
    let value = found[key].as_f64().unwrap_or(f64::NAN);
    assert!((value - wanted).abs() <= within, "{key} is {value} for {wanted} in {found}");
}

fn codes(summary: &Value) -> Vec<&str> {
    summary["reasons"].as_array().unwrap().iter().map(|it| it["code"].as_str().unwrap()).collect()
}

#[tokio::test(start_paused = true)]
async fn the_eirp_is_that_of_the_whole_signal_during_a_burst() {
    let wide = "simulation.device = { burst = '200 us', period = '2 ms', bandwidth = '16 MHz' }";
    let advertising = "simulation.device = { burst = '0.4 ms', period = '100 ms' }";
    for (changes, duty, megahertz) in
        [(["", ""], 0.6016, 1.0), ([wide, WIRED], 0.1, 16.0), ([advertising, ""], 0.004, 1.0)]
    {
        let (campaign, found) = measured(&changes).await;
        assert_near(&found, "peak_eirp_dbm", EIRP, 0.3);
        assert_near(&found, "duty_cycle", duty, 0.1 * duty);
        assert_near(&found, "occupied_bandwidth_hz", megahertz * 1e6, megahertz * 0.15e6);
        let terms: Vec<_> =
            found["budget"].as_array().unwrap().iter().map(|it| &it["term"]).collect();
        assert!(terms.contains(&&"feed-power".into()) && terms.contains(&&"duty-cycle".into()));
        assert!(!campaign.world.device.unwrap().is_transmitting());
    }
}

#[tokio::test(start_paused = true)]
async fn a_strong_radio_is_no_impossible_gain() {
    let (_, found) =
        measured(&["simulation.device.level = '24 dBm'\nanalyzer.reference_level = '20 dBm'"])
            .await;
    assert_near(&found, "peak_eirp_dbm", EIRP + 20.0, 0.3);
    assert_eq!(found["verdict"], "good", "{}", found["reasons"]);
}

/// The world has a radio that was started by hand, and the run is not told of it.
fn unannounced(changes: &str) -> Campaign {
    let by_hand = "device.driver = false\nsimulation.frequency_error = '0 Hz'";
    let mut campaign = Campaign::new(&[QUIET, RADIO, by_hand, changes]);
    let plain = [QUIET, RADIO, by_hand, changes, "device = false"];
    let path = write_config(campaign.folder.parent().unwrap(), "plain.toml", &plain);
    campaign.folder.set_file_name("plain");
    campaign.run = Run::create(Config::load(&path).unwrap(), &campaign.folder).unwrap();
    campaign
}

#[tokio::test(start_paused = true)]
async fn a_signal_that_the_config_does_not_announce_is_never_good() {
    for signal in ["bandwidth = '0 Hz'", "bandwidth = '1 MHz'", "period = '1 us'"] {
        let changes =
            format!("generator = false\nanalyzer.search_span = '0 Hz'\nsimulation.device.{signal}");
        let mut campaign = unannounced(&changes);
        campaign.acquire().await.unwrap();
        let found = summary(&campaign.report());
        assert!(found["verdict"] != "good" && codes(&found).contains(&"not-steady"), "{found}");
        assert!(campaign.log().contains("add a [device] table"));
    }
    // With a generator, a signal that stays when that is switched off is taken for noise.
    let paused = unannounced("").acquire().await.unwrap_err().to_string();
    assert!(paused.contains("add a [device] table"), "{paused}");
}

#[tokio::test(start_paused = true)]
async fn each_channel_has_its_own_level_and_the_generator_is_off_meanwhile() {
    let mut campaign =
        Campaign::new(&[QUIET, RADIO, CHANNELS, "simulation.device.channel_ripple = '2 dB'"]);
    let world = campaign.world.clone();
    let watch = async {
        let mut heard = 0;
        loop {
            tokio::time::sleep(Duration::from_millis(700)).await;
            let is_on = world.device.as_ref().unwrap().is_transmitting();
            assert!(!(is_on && world.radio.is_transmitting()), "after {heard} looks");
            heard += 1;
        }
    };
    tokio::select! { outcome = campaign.acquire() => outcome.unwrap(), never = watch => never }
    let found = summary(&campaign.report());
    let ripples =
        [2402e6, 2440e6, 2480e6].map(|it| world.device.as_ref().unwrap().ripple(Hertz(it)).0);
    assert!((ripples[0] - ripples[1]).abs().max((ripples[2] - ripples[1]).abs()) > 1.0);
    for (entry, ripple) in found["frequencies"].as_array().unwrap().iter().zip(ripples) {
        assert_near(entry, "peak_eirp_dbm", EIRP + ripple, 0.4);
    }
}

#[tokio::test(start_paused = true)]
async fn channels_need_no_generator_where_no_reference_is_measured() {
    let (campaign, found) = measured(&[CHANNELS, "generator = false\nreference = false"]).await;
    assert_eq!(rows(&campaign.folder).len(), 3 * 3 * 72);
    found["frequencies"]
        .as_array()
        .unwrap()
        .iter()
        .for_each(|it| assert_near(it, "hpbw_deg", 70.0, 1.0));
}

#[tokio::test(start_paused = true)]
async fn all_states_are_read_in_one_turn_and_each_is_judged() {
    let limits =
        "limits.pointing = { min = '-10 deg', max = '45 deg' }\nlimits.eirp = { min = '8 dBm' }";
    let (campaign, found) = measured(&[BEAMS, limits]).await;
    let stops: u32 = record(&campaign.folder)
        .query_row("SELECT count(*) FROM stops", [], |it| it.get(0))
        .unwrap();
    assert_eq!(stops, 2 * 3 * 72);
    let states = found["states"].as_array().unwrap();
    assert_eq!(
        states.iter().map(|it| &it["state"]).collect::<Vec<_>>(),
        ["left", "middle", "right"]
    );
    for (state, angle) in states.iter().zip([0.0, 30.0, 60.0]) {
        assert_near(state, "peak_angle_deg", angle, 1.0);
        assert_near(state, "peak_eirp_dbm", EIRP, 0.3);
    }
    let checks = found["limits"]["checks"].as_array().unwrap();
    let failed: Vec<_> = checks
        .iter()
        .filter(|it| it["result"] != "pass")
        .map(|it| [&it["name"], &it["state"], &it["result"]])
        .collect();
    assert_eq!(
        (checks.len(), failed),
        (6, vec![["pointing", "right", "fail"].map(Value::from).each_ref()])
    );
}

#[tokio::test(start_paused = true)]
async fn a_plug_in_that_ends_or_a_stop_costs_no_state_its_readings() {
    let plug_in = "device = { driver = 'plugin', command = ['radio'] }";
    let (_, calm) = measured(&[BEAMS, plug_in]).await;
    for kind in ["drop", "silence", "reboot"] {
        let mut campaign =
            Campaign::new(&[QUIET, RADIO, BEAMS, plug_in, &fault("device", kind, 520.0, 20.0)]);
        assert_eq!(campaign.acquire_for(Duration::from_secs(470)).await, Err(Error::Stopped));
        assert!(
            rows(&campaign.folder).iter().any(|it| it.antenna == Antenna::Aut),
            "{}",
            campaign.log()
        );
        assert!(!campaign.world.device.as_ref().unwrap().is_transmitting());
        assert_eq!(campaign.acquire().await, Ok(()), "{}", campaign.log());
        assert!(campaign.log().contains("the device: "), "{}", campaign.log());
        let found = summary(&campaign.report());
        for (state, wanted) in
            found["states"].as_array().unwrap().iter().zip(calm["states"].as_array().unwrap())
        {
            for key in ["peak_eirp_dbm", "peak_angle_deg", "front_to_back_db"] {
                assert_near(state, key, wanted[key].as_f64().unwrap(), 0.3);
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn rssi_in_whole_decibels_with_lost_packets_is_right_in_either_direction() {
    let rssi = "scan.repeats = 16\nsimulation.rssi = { jitter = '0.7 dB', loss = 0.1 }";
    let (campaign, found) = measured(&[rssi]).await;
    assert_near(&found, "peak_eirp_dbm", EIRP, 0.3);
    assert!(!campaign.log().contains("Trying again"), "{}", campaign.log());
    assert_eq!(found["verdict"], "good", "{}", found["reasons"]);
    let (_, found) = measured(&[rssi, "device = false"]).await;
    assert_near(&found, "peak_gain_db", 6.0, 0.3);
    assert_eq!(found["verdict"], "good", "{}", found["reasons"]);
}

#[tokio::test(start_paused = true)]
async fn packets_that_are_lost_in_a_null_pause_nothing_and_are_no_level() {
    let (campaign, _) =
        measured(&["scan.repeats = 4\nsimulation.rssi = { sensitivity = '-62 dBm' }"]).await;
    let behind = |it: &&super::harness::Row| it.antenna == Antenna::Aut && it.angle.0.abs() > 150.0;
    let stored = rows(&campaign.folder);
    assert!(stored.iter().filter(behind).all(|it| it.power.0.is_nan()), "{stored:?}");
    let pattern = &campaign.report().results[0].found.pattern;
    assert!((pattern.gain_at(Degrees(0.0)).0 - EIRP).abs() < 0.5);
    assert!(pattern.gain_at(Degrees(180.0)).0 < EIRP - 12.0, "{pattern:?}");
}

fn table(run: &Path, name: &str) -> Vec<Vec<String>> {
    let text = fs::read_to_string(run.join(name)).unwrap();
    text.lines().map(|line| line.split(',').map(str::to_owned).collect()).collect()
}

#[test]
fn the_files_have_each_state_the_envelope_and_the_coverage() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, run) = (folder.path(), &folder.path().join("run"));
    let more = "scan.roll_step = '30 deg'\nscan.positions = ['0 mm']\ndevice.states = ['front', 'back']\nsimulation.device.beam_step = '180 deg'";
    write_config(folder, "rig.toml", &[QUIET, RADIO, SPHERE, more]);
    let found = quietzone(folder, &["run", "rig.toml", "--out", "run", "--json"]).json();
    for name in ["aut.csv", "pattern.csv", "eirp.csv", "uncorrected.csv", "sphere.csv"] {
        let mut last: Vec<_> = table(run, name).into_iter().filter_map(|mut it| it.pop()).collect();
        last.dedup();
        assert_eq!(last, ["state", "front", "back"], "{name}");
    }
    assert_eq!(table(run, "reference.csv")[0].last().unwrap(), "polarisation_deg");
    for row in &table(run, "envelope.csv")[1..] {
        let [angle, level] = [1, 2].map(|at| row[at].parse::<f64>().unwrap().abs());
        let off = angle.min(180.0 - angle);
        assert!(off > 89.0 || row[3] == if angle < 90.0 { "front" } else { "back" }, "{row:?}");
        assert!((level - (EIRP - 12.0 * (off / 70.0).powi(2)).abs()).abs() < 0.4, "{row:?}");
    }
    let coverage: Vec<f64> =
        table(run, "coverage.csv")[1..].iter().map(|it| it[2].parse().unwrap()).collect();
    assert!(coverage.len() == 101 && coverage.is_sorted() && (coverage[100] - EIRP).abs() < 0.3);
    assert_near(&found["coverage"][1], "eirp_dbm", coverage[50], 1e-3);
    assert!(
        found["sphere"]["efficiency_db"].is_null()
            && found["sphere"]["radiated_power_dbm"].is_f64()
    );
    let page = fs::read_to_string(run.join("report.html")).unwrap();
    assert!(
        page.contains("Envelope")
            && page.contains("Coverage at")
            && page.contains("in bursts of 376 µs")
    );
    let again = quietzone(folder, &["reconstruct", "run", "--json"]).json();
    assert_eq!(again["states"], found["states"]);
}

#[test]
fn states_with_no_reference_have_no_envelope() {
    let folder = tempfile::tempdir().unwrap();
    write_config(folder.path(), "rig.toml", &[QUIET, RADIO, BEAMS, "reference = false"]);
    let done = quietzone(folder.path(), &["run", "rig.toml", "--out", "run"]);
    assert!(done.stdout.contains("their levels cannot be compared"), "{done:?}");
    let page = fs::read_to_string(folder.path().join("run/report.html")).unwrap();
    assert!(page.contains("States of") && !page.contains("Envelope"));
    assert!(!folder.path().join("run/envelope.csv").exists());
}

#[test]
fn a_device_that_cannot_be_measured_is_refused_with_what_to_do() {
    let folder = tempfile::tempdir().unwrap();
    let many =
        format!("device.states = {:?}", (0..257).map(|it| it.to_string()).collect::<Vec<_>>());
    for (change, words) in [
        ("reference.input_power = false", "input_power = "),
        ("device = { driver = false, states = ['a'] }", "states need a plug-in"),
        ("device.states = ['a', 'a']", "comes twice"),
        ("device.states = ['=1+1']", "begin with a letter"),
        ("device.states = ['a,b']", "begin with a letter"),
        (&many, "the limit is 256 states"),
        ("scan.mode = 'continuous'", "mode = \"step\""),
        ("scan.repeats = 0", "from 1 to 1000"),
        ("analyzer.phase = true\ngenerator = false", "only its own source"),
        ("limits.gain = { min = '0 dBi' }", "Limit its `eirp`"),
        ("limits.trp = { min = '0 dBm' }", "the whole sphere"),
        (&format!("{CHANNELS}\ngenerator = false"), "need a [generator]"),
    ] {
        write_config(folder.path(), "rig.toml", &[QUIET, RADIO, change]);
        quietzone(folder.path(), &["check", "rig.toml"]).exits(2).says(words);
    }
    write_config(
        folder.path(),
        "rig.toml",
        &[QUIET, RADIO, PLUGGED, "device.states = ['-30', 'port 1']"],
    );
    assert_eq!(
        Config::load(&folder.path().join("rig.toml")).unwrap().rig.states(),
        ["-30", "port 1"]
    );
}

#[test]
fn a_submission_may_list_states_but_name_no_program() {
    let document =
        |text: &str| Document { name: "a.toml".into(), text: text.into(), ..Document::default() };
    let rig = document(
        "turntable = { driver = 'sim', speed = '6 deg/s', limits = ['-190 deg', '190 deg'] }\nanalyzer.driver = 'sim'\ndevice.driver = 'sim'",
    );
    let submitted = |table: &str| {
        Config::submitted(
            document(&format!("frequency = '2440 MHz'\ndevice = {table}")),
            rig.clone(),
        )
    };
    assert_eq!(submitted("{ states = ['a', 'b'] }").unwrap().rig.states(), ["a", "b"]);
    let refusal = submitted("{ command = ['sh'] }").unwrap_err().to_string();
    assert!(refusal.contains("only the daemon's own config"), "{refusal}");
}

#[test]
fn the_shipped_plan_gives_the_boards_true_power() {
    let folder = tempfile::tempdir().unwrap();
    quietzone(folder.path(), &["init", "--radio", "board"]).exits(0);
    let done = quietzone(folder.path(), &["run", "board/quietzone.toml", "--out", "runs/board"]);
    assert!(matches!(done.status, Some(0 | 3)), "{done:?}");
    let found: Value =
        serde_json::from_slice(&fs::read(folder.path().join("runs/board/summary.json")).unwrap())
            .unwrap();
    let config = Config::load(&folder.path().join("board/quietzone.toml")).unwrap();
    let world = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap()
        .block_on(async { quietzone::sim::rig::World::emulated(&config) });
    // 4 dBm on an average channel, into an antenna that loses 2 dB.
    let truth = 2.0 + world.device.unwrap().ripple(Hertz(2440e6)).0;
    assert_near(&found["sphere"], "radiated_power_dbm", truth, 0.5);
    assert!(found["sphere"]["margins"]["radiated_power_dbm"].as_f64().unwrap() < 1.5, "{found}");
    assert_eq!(found["limits"]["result"], "pass", "{found}");
}
