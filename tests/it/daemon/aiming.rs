//! Aiming under the daemon, from the command line.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

use super::{Daemon, Lab};

/// A fixture that holds both antennas 6 degrees off, in a room with one faint echo.
const CROOKED: &str = "
[generator]
driver = 'sim'
level = '0 dBm'
[swap]
command = ['true']
[simulation]
ramp = '1 ms'
room.clutter = { count = 1, level = '-50 dB' }
reference.direction = '6 deg'
aut.direction = '6 deg'
";

impl Daemon<'_> {
    fn aim(&self, args: &[&str]) -> Value {
        self.cli(&[&["aim", "--json"], args].concat()).exits(0).json()
    }

    fn asks_for(&self, antenna: &str) -> Value {
        self.until(|status| status["prompt"]["antenna"] == antenna)
    }
}

fn position(aim: &Value) -> f64 {
    aim["axes"][0]["position"].as_f64().unwrap()
}

#[test]
fn the_peak_becomes_a_zero_that_later_runs_use_and_record() {
    let lab = Lab::new(CROOKED);
    lab.write("daemon.toml", &lab.read("daemon.toml").replace("30 deg/s", "300 deg/s"));
    let daemon = lab.serve();
    daemon.cli(&["aim"]).exits(2).says("frequency");
    let facing = daemon.aim(&["--frequency", "28 GHz", "--count", "1"]);
    assert_eq!([&facing["rf"], &daemon.status()["state"]], ["on", "aiming"]);
    daemon.cli(&["aim", "zero"]).exits(2).says("Home it first");
    daemon.cli(&["aim", "jog", "turntable", "5 mm"]).exits(2).says("deg");
    daemon.cli(&["aim", "jog", "roll", "5 deg"]).exits(2).says("no roll axis");
    let away = daemon.aim(&["jog", "turntable", "-10 deg"]);
    assert!(away["level_dbm"].as_f64().unwrap() < facing["level_dbm"].as_f64().unwrap() - 3.0);
    let peak = position(&daemon.aim(&["peak"]));
    assert!((peak - 6.0).abs() < 0.3, "{peak}");
    assert!(position(&daemon.aim(&["zero"])).abs() < 1e-3);
    // The cable is no longer than it was.
    daemon.cli(&["aim", "move", "turntable", "188 deg"]).exits(1).says("outside");
    daemon.cli(&["aim", "end"]).exits(0);
    drop(daemon);

    let daemon = lab.serve();
    let zero = daemon.status()["zero"]["turntable"].as_f64().unwrap();
    assert!((zero - peak).abs() < 1e-3);
    daemon.cli(&["submit", "campaign.toml", "--wait"]).exits(0);
    let scan = daemon.get("/runs/1/reference.csv");
    let rows =
        scan.lines().skip(1).map(|row| row.split(',').map(|it| it.parse().unwrap()).collect());
    let strongest = rows.max_by(|a: &Vec<f64>, b| a[3].total_cmp(&b[3])).unwrap();
    assert_eq!(strongest[2], 0.0, "the raw peak must now be at 0 degrees");
    assert!(daemon.get("/runs/1/report.html").contains(&format!("zero = &quot;{zero:.4} deg")));
    daemon.aim(&["zero", "--clear"]);
    assert_eq!(daemon.status()["zero"], json!({}));
}

#[test]
fn unwatched_rf_goes_off_and_a_slow_move_stops_and_the_queue_gets_the_rig() {
    let lab = Lab::new("[generator]\ndriver = 'sim'\nlevel = '0 dBm'\n");
    lab.write("daemon.toml", &lab.read("daemon.toml").replace("30 deg/s", "1 deg/s"));
    let daemon = lab.serve();
    let order = |order: Value| daemon.ask("POST /api/aim", "", &order.to_string()).0;
    assert_eq!(order(json!({ "action": "watch" })), 409);
    daemon.aim(&["--frequency", "28 GHz", "home", "turntable"]);
    let far = json!({ "action": "move", "axis": "turntable", "to": "180 deg" });
    assert_eq!([order(far.clone()), order(far)], [200, 409]);
    let left = daemon.until(|status| status["aim"]["busy"].is_null());
    let aim = &left["aim"];
    assert!(aim["rf"] == "off" && aim["level_dbm"].is_null() && position(aim) < 90.0, "{aim}");

    assert_eq!(order(json!({ "action": "rf", "on": true })), 200);
    let on = daemon.until(|status| status["aim"]["rf"] == "on");
    assert!(on["aim"]["outcome"].is_null(), "it still says that RF went off: {on}");
    assert_eq!(daemon.cli(&["pause", "--json"]).exits(0).json()["state"], "paused");
    daemon.cli(&["aim", "--frequency", "28 GHz"]).exits(2).says("only while the daemon is idle");
    daemon.cli(&["continue"]).exits(0);

    daemon.aim(&["--frequency", "28 GHz", "--count", "1"]);
    daemon.cli(&["submit", "campaign.toml"]).exits(0);
    daemon.until(|status| status["state"] == "operator");
}

#[test]
fn jogs_add_up_and_a_halt_or_a_limit_drops_those_that_wait() {
    let lab = Lab::new("[simulation]\nramp = '1 ms'\n");
    let daemon = lab.serve();
    let order = |order: Value| daemon.ask("POST /api/aim", "", &order.to_string()).0;
    let jog = |by: &str| order(json!({ "action": "jog", "axis": "turntable", "by": by }));
    let at_rest = || daemon.until(|status| status["aim"]["busy"].is_null())["aim"].clone();
    daemon.aim(&["--frequency", "28 GHz", "home", "turntable"]);
    assert_eq!(["1 deg"; 5].map(jog), [200; 5]);
    assert!((position(&at_rest()) - 5.0).abs() < 0.01);
    // The first takes a second, so the others wait.
    assert_eq!(["30 deg", "170 deg", "1 deg"].map(jog), [200; 3]);
    let refused = at_rest();
    assert!((position(&refused) - 35.0).abs() < 0.01 && refused["outcome"]["ok"] == false);
    assert_eq!(jog("-200 deg"), 200);
    let taken = (0..40).filter(|_| jog("-1 deg") == 200).count();
    assert!((19..=20).contains(&taken), "{taken}");
    assert_eq!(order(json!({ "action": "halt" })), 200);
    let halted = position(&at_rest());
    assert!((position(&daemon.aim(&["jog", "turntable", "1 deg"])) - halted - 1.0).abs() < 0.01);
}

#[test]
fn each_antenna_is_aimed_while_its_campaign_asks_for_it() {
    let rig = CROOKED.replace("[swap]\ncommand = ['true']\n", "");
    let lab = Lab::new(&rig.replace("aut.direction = '6", "aut.direction = '-4"));
    lab.write("daemon.toml", &lab.read("daemon.toml").replace("30 deg/s", "300 deg/s"));
    let daemon = lab.serve();
    daemon.cli(&["submit", "campaign.toml"]).exits(0);
    for (antenna, direction) in [("reference", 6.0), ("aut", -4.0)] {
        let asked = daemon.asks_for(antenna);
        daemon.aim(&["move", "turntable", "25 deg"]);
        let status = daemon.status();
        assert!(status["state"] == "aiming" && status["prompt"].is_null(), "{status}");
        let stale = json!({ "prompt": asked["prompt"]["id"] }).to_string();
        assert_eq!(daemon.ask("POST /api/continue", "", &stale).0, 409);
        // The cable would then not allow the campaign's turn.
        daemon.cli(&["aim", "zero"]).exits(2).says("could then not go on");
        daemon.aim(&["peak"]);
        daemon.aim(&["zero"]);
        let zero = daemon.status()["zero"]["turntable"].as_f64().unwrap();
        assert!((zero - direction).abs() < 0.4, "{antenna}: {zero}");
        daemon.cli(&["aim", "end"]).exits(0);
        daemon.mount(antenna);
    }
    daemon.until(|status| status["campaigns"][0]["state"] == "finished");
    let result = daemon.json("/runs/1/summary.json");
    let pointing = result["frequencies"][0]["peak_angle_deg"].as_f64().unwrap();
    assert!(pointing.abs() < 1.0 && result["verdict"] == "good", "{result}");
    assert!(daemon.get("/runs/1/report.html").contains("The operator aims the antenna"));
}

/// It is killed when dropped.
struct Emulator(Child);

impl Drop for Emulator {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// Gives the lab a table with no home switch, whose controller outlasts the daemon.
fn without_homing(lab: &Lab) -> Emulator {
    let table = "[turntable]\ndriver = 'grbl'\nport = 'tcp://127.0.0.1:1'\nhome = false\n\
                 speed = '720 deg/s'\nlimits = ['-190 deg', '190 deg']\n";
    let scan = "frequency = '5.8 GHz'\nsweep = { span = '800 MHz', points = 21 }\n\
                scan = { angle_step = '15 deg', settle = '0 s' }\n";
    let rest = "[analyzer]\ndriver = 'sim'\nphase = true\n\
                [simulation]\nramp = '1 ms'\naut.beamwidth = '70 deg'\n";
    lab.write("campaign.toml", scan);
    lab.write("emulated.toml", &format!("{scan}{table}{rest}"));
    let mut command = Command::new(env!("CARGO_BIN_EXE_quietzone"));
    command.args(["emulate", "emulated.toml", "--json"]).current_dir(lab.path());
    let mut emulator = Emulator(command.stdout(Stdio::piped()).spawn().unwrap());
    let line = BufReader::new(emulator.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let served: Value = serde_json::from_str(&line).unwrap();
    let served: toml::Table = served["config"].as_str().unwrap().parse().unwrap();
    let port = served["turntable"]["port"].as_str().unwrap();
    lab.write("daemon.toml", &format!("{}{rest}", table.replace("tcp://127.0.0.1:1", port)));
    emulator
}

#[test]
fn a_stop_or_a_crash_in_mid_aim_moves_nothing_and_takes_no_position_on_trust() {
    let lab = Lab::new("");
    let _emulator = without_homing(&lab);
    let daemon = lab.serve();
    let jog = |daemon: &Daemon| {
        daemon.asks_for("aut");
        daemon.aim(&["home", "turntable"]);
        position(&daemon.aim(&["jog", "turntable", "7 deg"]))
    };
    daemon.cli(&["submit", "campaign.toml"]).exits(0);
    assert!((jog(&daemon) - 7.0).abs() < 0.1);
    let stopped = daemon.cli(&["pause", "--json"]).exits(0).json();
    assert!(stopped["aim"].is_null() && stopped["campaigns"][0]["state"] == "paused", "{stopped}");
    daemon.cli(&["continue"]).exits(0);
    assert!((jog(&daemon) - 14.0).abs() < 0.1, "the table moved while the operator was at it");
    daemon.cli(&["aim", "end"]).exits(0);
    daemon.mount("aut");
    daemon.until(|status| status["campaigns"][0]["state"] == "finished");

    daemon.cli(&["submit", "campaign.toml"]).exits(0);
    jog(&daemon);
    drop(daemon);
    let daemon = lab.serve();
    daemon.mount("aut");
    let doubted = daemon.until(|status| status["prompt"]["doubt"] == "position");
    assert!(doubted["detail"].as_str().unwrap().contains("7.00 deg"), "{doubted}");
}

#[test]
fn a_radio_is_heard_when_asked_for_and_otherwise_the_generator() {
    let lab = Lab::new(
        "[generator]\ndriver = 'sim'\nlevel = '0 dBm'\n[device]\ndriver = 'sim'\n[simulation]\n\
         device = { level = '-12 dBm', burst = '376 us', period = '625 us', bandwidth = '1 MHz' }\n\
         reference = { beamwidth = '40 deg', gain = '13 dBi' }\n\
         aut = { beamwidth = '40 deg', gain = '13 dBi' }\n\
         room.clutter = { count = 1, level = '-50 dB' }\n",
    );
    let daemon = lab.serve();
    assert_eq!(daemon.status()["devices"], "controlled");
    let [generator, device] = [&[][..], &["--device"]].map(|flag| {
        let aim = daemon.aim(&[&["--frequency", "2440 MHz", "home", "turntable"], flag].concat());
        assert_eq!(aim["device"], !flag.is_empty());
        daemon.cli(&["aim", "end"]).exits(0);
        aim["level_dbm"].as_f64().unwrap()
    });
    assert!((generator - device - 12.0).abs() < 1.0, "{generator} and {device}");
}
