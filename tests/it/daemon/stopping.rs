//! A stop gets through whatever holds the daemon's connections, and a client never waits in silence.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use super::{Daemon, Lab};
use crate::support::quietzone;

/// More than the daemon has places for, and within the usual limit on open files.
const CROWD: usize = 420;

fn hold(daemon: &Daemon, sent: &str) -> TcpStream {
    let mut stream = TcpStream::connect(daemon.url.trim_start_matches("http://")).unwrap();
    stream.write_all(sent.as_bytes()).unwrap();
    stream
}

#[test]
fn a_stop_is_heard_whatever_holds_the_connections() {
    let lab = Lab::new("");
    let daemon = lab.serve();
    daemon.cli(&["submit", "campaign.toml", "--mounted"]).exits(0);
    daemon.mount("aut");
    daemon.until(|status| status["state"] == "idle");
    lab.write("state/runs/0001-first/large.csv", &"0,".repeat(4 << 20));
    daemon.cli(&["submit", "campaign.toml"]).exits(0);
    let mut viewer = daemon.send("GET /api/stream?events=status", "", "");

    let head = |request: &str| format!("{request} HTTP/1.1\r\nHost: localhost\r\n");
    for sent in [
        String::new(),
        head("GET /"),
        head("GET /api/status") + "\r\n",
        head("POST /api/campaigns") + "Content-Length: 900\r\n\r\n{",
        head("POST /api/aim") + "Content-Length: 900\r\n\r\n{",
        head("GET /api/stream") + "\r\n",
        head("GET /runs/1/large.csv") + "\r\n",
        head("GET /runs/1.zip") + "\r\n",
    ] {
        daemon.until(|status| status["state"] == "operator");
        let crowd: Vec<_> = (0..CROWD).map(|_| hold(&daemon, &sent)).collect();
        assert_eq!(daemon.cli(&["pause", "--json"]).exits(0).json()["state"], "paused", "{sent}");
        drop(crowd);
        daemon.cli(&["continue"]).exits(0);
    }

    // The page that was open all along has kept its stream.
    daemon.cli(&["abort"]).exits(0);
    let (mut heard, mut chunk) = (String::new(), [0; 4096]);
    while !heard.rsplit("event: status").next().unwrap().contains("was aborted") {
        let count = viewer.read(&mut chunk).unwrap();
        assert!(count > 0, "the stream was cut after:\n{heard}");
        heard += &String::from_utf8_lossy(&chunk[..count]);
    }
}

#[test]
fn a_client_that_gets_no_answer_says_what_may_have_happened() {
    let lab = Lab::new("");
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = silent.local_addr().unwrap().to_string();
    std::thread::scope(|scope| {
        for (args, words) in [
            (&["pause"][..], "The rig may still be moving"),
            (&["abort"], "The rig may still be moving"),
            (&["abort", "1"], "The rig may still be moving"),
            (&["aim", "end"], "The rig may still be moving"),
            (&["continue", "--prompt", "1"], "may have been carried out"),
            (&["status"], "Check that"),
        ] {
            let (lab, args) = (&lab, [args, &["--url", &url]].concat());
            scope.spawn(move || {
                quietzone(lab.path(), &args).exits(1).says("no answer in 10 s").says(words);
            });
        }
    });
}

#[test]
fn while_the_cables_may_be_joined_aiming_is_refused_and_an_abort_holds_the_queue() {
    let lab = Lab::new("");
    lab.rig("[generator]\ndriver = 'sim'\nlevel = '-20 dBm'");
    let campaign = "frequency = '28 GHz'\nscan.angle_step = '15 deg'\nrange.distance = '9 m'
        through.probe_gain = '10 dBi'";
    lab.write("through.toml", campaign);
    let daemon = lab.serve();
    daemon.cli(&["submit", "through.toml", "--mounted"]).exits(0);
    let asks = |words: &'static str| {
        move |status: &serde_json::Value| {
            status["prompt"]["question"].as_str().is_some_and(|it| it.contains(words))
        }
    };
    daemon.until(asks("join them"));
    daemon.cli(&["continue"]).exits(0);
    daemon.until(asks("part the cables"));
    let refused = daemon.cli(&["aim", "move", "turntable", "170 deg"]);
    assert!(
        refused.status != Some(0) && refused.stderr.contains("may still be joined"),
        "{refused:?}"
    );
    daemon.cli(&["abort"]).exits(0);
    daemon.until(asks("Part them before you continue"));
}
