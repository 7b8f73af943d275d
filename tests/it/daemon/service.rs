//! What the daemon tells others: systemd, webhooks, commands, viewers and Prometheus.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::os::unix::net::UnixDatagram;
use std::sync::mpsc;

use serde_json::Value;

use super::Lab;
use super::harness::PATIENCE;
use crate::support::quietzone;

#[test]
fn systemd_hears_ready_the_status_the_watchdog_and_stopping() {
    let lab = Lab::new("");
    let path = lab.path().join("notify");
    let socket = UnixDatagram::bind(&path).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    let next = || {
        let mut bytes = [0; 2048];
        let count = socket.recv(&mut bytes).unwrap();
        String::from_utf8(bytes[..count].to_vec()).unwrap()
    };
    let hear = |words: &str| while !next().starts_with(words) {};
    let daemon = lab.serve_with(|command| {
        command.arg("daemon.toml").env("NOTIFY_SOCKET", &path).env("WATCHDOG_USEC", "1000000");
        command.env_remove("WATCHDOG_PID").env("STATE_DIRECTORY", lab.path().join("provided"))
    });
    let first = [next(), next(), next(), next()];
    let idle = "STATUS=Idle. The queue is empty.\n";
    assert_eq!(first, ["READY=1\n", idle, "WATCHDOG=1\n", "WATCHDOG=1\n"]);
    daemon.cli(&["submit", "campaign.toml"]).exits(0);
    hear("STATUS=Waiting for the operator");
    hear("WATCHDOG=1");
    std::thread::scope(|scope| {
        scope.spawn(|| hear("STOPPING=1"));
        daemon.terminate();
    });
    assert!(lab.path().join("provided/queue.json").is_file());
    assert!(!lab.read("log").contains('\x1b'), "the journal takes no colours");
}

/// A webhook that fails its first request, and passes on the bodies of the others.
fn webhook() -> (String, mpsc::Receiver<String>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/hook/a-secret", listener.local_addr().unwrap());
    let (sender, bodies) = mpsc::channel();
    std::thread::spawn(move || {
        for (number, stream) in listener.incoming().enumerate() {
            let mut stream = BufReader::new(stream.unwrap());
            let head = stream.by_ref().lines().map(Result::unwrap).take_while(|it| !it.is_empty());
            let length =
                head.filter_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
            let mut body = vec![0; length.last().unwrap()];
            stream.read_exact(&mut body).unwrap();
            let status = if number == 0 { "500 Oops" } else { "204 No Content" };
            write!(stream.get_mut(), "HTTP/1.1 {status}\r\nContent-Length: 0\r\n\r\n").unwrap();
            if number > 0 && sender.send(String::from_utf8(body).unwrap()).is_err() {
                break;
            }
        }
    });
    (url, bodies)
}

#[test]
fn notifications_arrive_and_those_that_fail_disturb_nothing() {
    let ((json_url, json), (text_url, text)) = (webhook(), webhook());
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let silent = silent.local_addr().map(|address| (address, silent)).unwrap();
    let lab = Lab::new(&format!(
        r#"[daemon]
        url = "http://range.example"
        notify = [
            {{ webhook = "https://{}/", timeout = "600 s" }},
            {{ command = ["./absent"] }},
            {{ command = ["sleep", "60"], timeout = "100 ms" }},
            {{ webhook = "{json_url}" }},
            {{ webhook = "{text_url}", format = "text", on = ["finished"] }},
            {{ command = ["sh", "-c", "cat >> told"], on = ["finished"] }},
        ]"#,
        silent.0
    ));
    let daemon = lab.serve();
    daemon.cli(&["submit", "campaign.toml", "--mounted"]).exits(0);
    let next = || serde_json::from_str::<Value>(&json.recv_timeout(PATIENCE).unwrap()).unwrap();
    let asked = next();
    assert_eq!(asked["event"], "operator");
    assert!(asked["text"].as_str().unwrap().contains("mount the antenna under test"));
    daemon.mount("aut");
    let finished = next();
    assert_eq!([&finished["event"], &finished["verdict"]], ["finished", "good"]);
    let words = "\"first\" (campaign 1) finished with the verdict good. http://range.example";
    assert_eq!(text.recv_timeout(PATIENCE).unwrap(), words);
    assert_eq!(lab.eventually(|| serde_json::from_str::<Value>(&lab.read("told")).ok()), finished);

    // An HTTPS webhook opens with a TLS handshake record.
    let mut record = [0];
    silent.1.accept().unwrap().0.read_exact(&mut record).unwrap();
    assert_eq!(record, [0x16]);
    for words in ["the command ./absent", "still running after", "answered 500"] {
        lab.eventually(|| lab.read("log").contains(words).then_some(()));
    }
    assert!(!lab.read("log").contains("a-secret"));
}

#[test]
fn the_stream_and_the_metrics_follow_a_campaign() {
    let lab = Lab::new("");
    let daemon = lab.serve();
    let stream = BufReader::new(daemon.send("GET /api/stream", "", ""));
    daemon.cli(&["submit", "campaign.toml", "--mounted"]).exits(0);
    let mut lines = stream.lines().map(Result::unwrap);
    let mut latest = serde_json::json!({});
    while latest["status"]["state"] != "operator" {
        let name = lines.find_map(|line| line.strip_prefix("event: ").map(str::to_owned)).unwrap();
        latest[name] = serde_json::from_str(&lines.next().unwrap()["data: ".len()..]).unwrap();
    }
    assert_eq!(latest["campaigns"][0]["name"], "first");
    assert_eq!(latest["cuts"].as_array().unwrap().len(), 5);
    assert_eq!(latest["cut"]["points"].as_array().unwrap().len(), 90);
    let metrics = daemon.get("/metrics");
    for line in [
        "state{state=\"operator\"} 1",
        "campaigns{state=\"running\"} 1",
        "instrument_up{role=\"analyzer\"} 1",
        "points_done 540",
        "points_planned 1080",
        "readings_total 540",
        "viewers 1",
    ] {
        assert!(metrics.contains(&format!("\nquietzone_{line}\n")), "no {line} in:\n{metrics}");
    }
}

#[test]
fn a_client_says_so_when_what_answers_is_no_daemon() {
    let lab = Lab::new("");
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = listener.local_addr().unwrap().to_string();
    std::thread::spawn(move || drop(listener.accept()));
    quietzone(lab.path(), &["status", "--url", &url]).exits(1).says("no daemon answers at");
}
