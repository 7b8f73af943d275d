//! The real binary against `quietzone emulate`, through pseudo-terminals and TCP.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Stdio};
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use rand::{RngExt, SeedableRng};

use super::commands::error_against_truth;
use super::harness::{Emulator, PLUGGED, QUICK, RADIO, SMALL, SWEPT, record, rows};
use crate::support::{command, quietzone};

const SIX: &str = "scan.angle_step = '5 deg'";

fn start(folder: &Path, args: &[&str]) -> Child {
    command(folder).args(args).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap()
}

fn count(run: &Path) -> u32 {
    if !run.join("run.sqlite").exists() {
        return 0;
    }
    let record = record(run);
    record.busy_timeout(Duration::from_secs(30)).unwrap();
    record.query_row("SELECT count(*) FROM stops", [], |row| row.get(0)).unwrap()
}

fn wait_for_samples(child: &mut Child, run: &Path, wanted: u32) {
    while count(run) < wanted {
        if child.try_wait().unwrap().is_some() {
            panic!(
                "it ended early: {}",
                std::io::read_to_string(child.stderr.take().unwrap()).unwrap()
            );
        }
        std::thread::sleep(Duration::from_millis(5));
    }
}

#[test]
fn a_campaign_over_the_wire_gives_the_true_pattern() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let _rig = Emulator::start(folder, &[QUICK, SIX]);
    let check = quietzone(folder, &["check", "emulated.toml", "--json", "--log", "wire"]).exits(0);
    assert!(check.json()["signals"][0]["margin_db"].as_f64().unwrap() > 55.0);
    assert!(!check.says("> *IDN?").stderr.contains("$H"));

    let summary =
        quietzone(folder, &["run", "emulated.toml", "--out", "run", "--json"]).exits(0).json();
    assert_eq!(summary["simulated"], true);
    assert!((summary["peak_gain_db"].as_f64().unwrap() - 14.0).abs() < 0.2, "{summary}");
    let error = error_against_truth(&folder.join("rig.toml"), &folder.join("run"));
    assert!(error < -40.0, "{error}");
}

#[test]
fn a_drivers_warning_reads_like_the_terminals_other_warnings() {
    let folder = tempfile::tempdir().unwrap();
    let _rig = Emulator::start(folder.path(), &[QUICK, "analyzer.model = 'rigol'"]);
    let said = quietzone(folder.path(), &["check", "emulated.toml"]).stderr;
    let is_plain = |line: &str| line.starts_with("warning: the profile for the Rigol");
    assert!(said.lines().any(is_plain) && !said.contains("WARN"), "{said}");
}

#[test]
fn many_kills_leave_the_same_scans_as_none() {
    kills_leave_the_same_scans(&[SMALL, QUICK], 25, [2 * 36; 2]);
}

#[test]
fn kills_at_any_moment_of_a_sweep_with_no_slider_lose_and_double_no_stop() {
    kills_leave_the_same_scans(&[SMALL, QUICK, SWEPT], 13, [5 * 36; 2]);
}

#[test]
fn kills_of_a_run_with_plug_ins_leave_the_same_scans() {
    kills_leave_the_same_scans(&[SMALL, QUICK, PLUGGED], 9, [2 * 36; 2]);
}

#[test]
fn kills_of_a_run_with_states_leave_the_same_scans() {
    let states = "device = { states = ['left', 'middle', 'right'], settle = '0 s' }";
    kills_leave_the_same_scans(&[SMALL, QUICK, PLUGGED, RADIO, states], 25, [2 * 36, 3 * 2 * 36]);
}

/// The two antennas have `readings`, and over five stops for each of the `kills`.
fn kills_leave_the_same_scans(changes: &[&str], kills: u32, readings: [usize; 2]) {
    let folder = tempfile::tempdir().unwrap();
    let (folder, run) = (folder.path(), &folder.path().join("killed"));
    let _rig = Emulator::start(folder, changes);
    let calm = quietzone(folder, &["run", "emulated.toml", "--out", "calm"]);
    assert!(matches!(calm.status, Some(0 | 3)), "{calm:?}");

    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(18);
    let args = || match run.join("run.sqlite").exists() {
        true => vec!["resume", "killed"],
        false => vec!["run", "emulated.toml", "--out", "killed"],
    };
    for kill in 0..kills {
        let before = count(run);
        let mut child = start(folder, &args());
        // The kills are spread over the stops. Those that come first fall in the start-up.
        let due = 5 * kill + rng.random_range(0..5);
        if kill % 3 != 0 && due > before {
            wait_for_samples(&mut child, run, due);
            std::thread::sleep(Duration::from_micros(rng.random_range(0..5_000)));
        } else {
            std::thread::sleep(Duration::from_micros(rng.random_range(0..100_000)));
        }
        let seen = count(run);
        child.kill().unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!(output.status.code(), None, "kill {kill}: {}", output.stderr.escape_ascii());
        assert!(count(run) >= seen.max(before));
    }
    quietzone(folder, &args()).exits(calm.status.unwrap());
    for (scan, readings) in ["reference.csv", "aut.csv"].into_iter().zip(readings) {
        let [calm, killed] =
            ["calm", "killed"].map(|run| fs::read_to_string(folder.join(run).join(scan)).unwrap());
        assert_eq!(calm.lines().count(), 1 + readings);
        assert_eq!(calm, killed);
    }
}

#[test]
fn a_run_and_its_ports_have_one_holder_and_a_signal_stops_it() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, run) = (folder.path(), &folder.path().join("run"));
    let _rig = Emulator::start(folder, &[SMALL, QUICK, "scan.settle = '1 s'"]);
    let mut first = start(folder, &["run", "emulated.toml", "--out", "run"]);
    let pid = Pid::from_raw(first.id() as i32);
    wait_for_samples(&mut first, run, 1);
    kill(pid, Signal::SIGHUP).unwrap();
    quietzone(folder, &["resume", "run"]).exits(2).says("another quietzone is working in run");
    quietzone(folder, &["run", "emulated.toml", "--out", "other"])
        .exits(2)
        .says("another quietzone is using");
    assert!(!folder.join("other").exists());

    assert!(first.try_wait().unwrap().is_none());
    kill(pid, Signal::SIGINT).unwrap();
    let output = first.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("quietzone resume run"));
}

#[test]
fn the_operator_is_asked_to_swap() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let _rig = Emulator::start(folder, &[SMALL, QUICK]);
    let mut config: toml::Table =
        fs::read_to_string(folder.join("emulated.toml")).unwrap().parse().unwrap();
    let port = config.remove("swap").unwrap()["command"][2].as_str().unwrap().to_owned();
    fs::write(folder.join("asking.toml"), config.to_string()).unwrap();

    // With nobody to ask, it waits to be resumed.
    quietzone(folder, &["run", "asking.toml", "--out", "run"]).exits(1).says("--mounted");
    assert_eq!(rows(&folder.join("run")).len(), 72);
    let mut resume = command(folder);
    resume
        .args(["resume", "run"])
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::piped());
    let mut child = resume.spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.any(|line| line.contains("Mount the antenna under test")));
    quietzone(folder, &["emulate-mount", &port, "aut"]).exits(0);
    child.stdin.as_mut().unwrap().write_all(b"\n").unwrap();
    let rest: Vec<_> = lines.collect();
    assert!(matches!(child.wait().unwrap().code(), Some(0 | 3)), "{rest:?}");
    assert!(!rest.concat().contains("like the reference"));
    assert_eq!(rows(&folder.join("run")).len(), 144);
}

#[test]
fn a_move_by_hand_needs_the_operators_word_after_a_restart() {
    let folder = tempfile::tempdir().unwrap();
    let _rig = Emulator::start(
        folder.path(),
        &[QUICK, "turntable.home = false\nsimulation.reboots_on_open = true"],
    );
    let args = ["move", "emulated.toml", "turntable", "180 deg", "--trust-position"];
    quietzone(folder.path(), &args[..4]).exits(2).says("--trust-position");
    quietzone(folder.path(), &args).exits(0);
}

#[test]
fn axes_are_moved_and_power_is_read_by_hand() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let shared = "turntable = { driver = 'grbl', port = 'tcp://rig.invalid:23' }
                  slider = { driver = 'grbl', port = 'tcp://rig.invalid:23', axis = 'Y' }";
    let rig = Emulator::start(folder, &[SMALL, QUICK, shared]);
    assert_eq!(rig.ports["turntable"], rig.ports["slider"]);
    let ask = |args: &[&str]| {
        quietzone(folder, &[&args[..1], &["emulated.toml", "--json"], &args[1..]].concat())
    };
    let power = || ask(&["power", "--count", "1"]).exits(0).json()["power_dbm"].as_f64().unwrap();
    let facing = power();
    assert_eq!(ask(&["move", "turntable", "-90 deg"]).exits(0).json()["angle_deg"], -90.0);
    assert!(power() < facing - 20.0);
    ask(&["move", "turntable", "200 deg"]).exits(2).says("outside the turntable's limits");
    ask(&["move", "slider", "20 deg"]).exits(2).says("not a length");
    assert_eq!(ask(&["home", "turntable"]).exits(0).json()["angle_deg"], 0.0);
    assert!((power() - facing).abs() < 0.01);
}
