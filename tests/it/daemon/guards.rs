//! What the daemon refuses.

use std::io::Read;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::json;

use super::harness::SCAN;
use super::{Daemon, Lab};
use crate::support::quietzone;

const TOKEN: &str = "a-token-for-this-test";

/// Submits as a browser does, without the checks of `quietzone submit`.
fn upload(daemon: &Daemon, campaign: &str, pattern_name: &str) -> (u16, String) {
    let files = json!({
        "c.toml": BASE64_STANDARD.encode(campaign),
        pattern_name: BASE64_STANDARD.encode(daemon.lab.read("horn.csv")),
    });
    daemon.ask(
        "POST /api/campaigns",
        "",
        &json!({ "campaign": "c.toml", "files": files }).to_string(),
    )
}

#[test]
fn a_request_needs_the_token_and_the_daemons_own_host_and_origin() {
    let lab = Lab::new("[daemon]\ntoken_file = 'token'\n");
    lab.write("token", &format!("{TOKEN}\r\n"));
    let mut daemon = lab.serve();
    let requests = [
        "GET /api/status",
        "GET /api/stream",
        "GET /api/campaigns",
        "GET /metrics",
        "GET /runs/1/report.html",
        "GET /runs/1.zip",
        "GET /runs/results.csv",
        "GET /api/results",
        "POST /api/campaigns",
        "POST /api/campaigns/1/abort",
        "POST /api/campaigns/1/repeat",
        "POST /api/aim",
        "POST /api/continue",
        "POST /api/pause",
    ];
    let token = format!("Authorization: Bearer {TOKEN}\r\n");
    for (headers, status) in [
        (String::new(), 401),
        (token.replace("this", "that"), 401),
        (format!("{token}Origin: http://other.example\r\n"), 403),
        (format!("{token}Host: other.example\r\n"), 403),
    ] {
        for request in requests {
            assert_eq!(daemon.ask(request, &headers, "").0, status, "{request} with {headers}");
        }
    }
    daemon.cli(&["pause"]).exits(2).says("needs its token");
    let status = daemon.cli(&["status", "--json", "--token-file", "token"]).exits(0).json();
    assert_eq!(status["state"], "idle");
    daemon.headers = format!("{token}Origin: {}\r\n", daemon.url);
    assert_eq!(daemon.ask("GET /api/pause", "", "").0, 405);
    assert_eq!(daemon.ask("POST /api/pause", "", "").0, 200);
    assert_eq!(daemon.status()["state"], "paused");
}

#[test]
fn a_browser_gets_pages_for_errors_and_loses_its_cookie_with_its_token() {
    let lab = Lab::new(&format!("[daemon]\ntoken = '{TOKEN}'\n"));
    let daemon = lab.serve();
    let answer = |request: &str, headers: &str| {
        let mut answer = String::new();
        daemon.send(request, headers, "").read_to_string(&mut answer).unwrap();
        answer
    };
    let html = "Accept: text/html,*/*\r\n";
    let sent_on = answer("GET /runs/1/report.html", html);
    assert!(sent_on.contains("location: ./../../#runs/1/report.html\r\n"), "{sent_on}");
    assert!(answer("GET /api/stream", "").contains("Max-Age=0"));
    assert!(!answer("GET /api/status", "").contains("set-cookie"));
    let token = format!("{html}Authorization: Bearer {TOKEN}\r\n");
    let (status, page) = daemon.ask("GET /api/results?%3Cb%3E=1", &token, "");
    assert!(status == 400 && page.contains("&lt;b>") && !page.contains("<b>"), "{page}");
}

#[test]
fn a_bad_daemon_table_is_refused_before_anything_is_written() {
    for (table, words) in [
        ("hosts = ['lab.example']", "without a token"),
        ("token = 'short'", "at least 16"),
        ("token_file = 'absent'", "absent"),
        ("lisen = 'x'", "Did you mean `listen`"),
        ("[[daemon.notify]]\nwebhook = 'chat'", "whole address"),
        ("[[daemon.notify]]\non = ['fault']", "give either"),
    ] {
        let lab = Lab::new(&format!("[daemon]\n{table}\n"));
        assert!(!lab.refused().says(words).says("daemon.toml, line").stderr.contains("'short'"));
        assert!(!lab.path().join("state").exists());
    }
    // This address is reserved for examples, so without the guard it could not be bound either.
    let lab = Lab::new("[daemon]\nlisten = '192.0.2.1:7280'\n");
    quietzone(lab.path(), &["serve", "daemon.toml"]).exits(2).says("without a token");
}

#[test]
fn a_submission_cannot_run_a_program_read_a_file_or_widen_a_limit() {
    let lab = Lab::new("");
    let daemon = lab.serve();
    let with = |reference: &str| format!("{SCAN}[reference]\n{reference}\n");
    let good = with("pattern = 'sent.csv'");
    let on_the_host = lab.path().join("horn.csv").display().to_string();
    for (campaign, words) in [
        (format!("{good}[swap]\ncommand = ['touch', 'ran']"), "describes the rig"),
        (format!("{good}[[daemon.notify]]\ncommand = ['touch', 'ran']"), "describes the rig"),
        (format!("{good}[Slider]\nlimits = ['0 mm', '9 m']"), "describes the rig"),
        (good.replace("37 mm", "370 mm"), "outside the slider's limits"),
        (with("pattern = 'horn.csv'"), "did not come with the campaign"),
        (with(&format!("pattern = '{on_the_host}'")), "did not come with the campaign"),
        (with("run = 'state/runs'"), "neither made nor queued"),
        ("frequency = ".to_owned(), "c.toml, line 1"),
    ] {
        let (status, body) = upload(&daemon, &campaign, "sent.csv");
        assert!(status == 400 && body.contains(words), "{campaign}: {status} {body}");
    }
    for body in ["", "[", r#"{"campaign":"a","files":{}}"#, r#"{"campaign":"a","files":{"a":"?"}}"#]
    {
        assert_eq!(daemon.ask("POST /api/campaigns", "", body).0, 400, "{body}");
    }
    let (status, body) = daemon.ask("POST /api/campaigns", "Content-Length: 40000000\r\n", "");
    assert!(status == 413 && body.contains("32 MiB"), "{body}");
    assert_eq!(daemon.get("/api/campaigns"), "[]");
    assert_eq!(upload(&daemon, &with("pattern = 'patterns/sent.csv'"), "sent.csv").0, 201);
}

#[test]
fn names_stay_text_and_inside_the_state_directory_and_secrets_stay_out_of_runs() {
    let lab = Lab::new(&format!("[swap]\ncommand = ['true']\n[daemon]\ntoken = '{TOKEN}'\n"));
    let mut daemon = lab.serve();
    daemon.headers = format!("Authorization: Bearer {TOKEN}\r\n");
    let names = ["<script>alert(1)</script>", "../x"];
    for name in names {
        let campaign = format!("name = '{name}'{SCAN}[reference]\npattern = '../../y.csv'");
        assert_eq!(upload(&daemon, &campaign, "../../y.csv").0, 201);
    }
    let status = daemon.until(|status| status["campaigns"][1]["state"] == "finished");
    assert_eq!([0, 1].map(|at| &status["campaigns"][at]["name"]), names);
    let report = daemon.get("/runs/1/report.html");
    assert!(report.contains("&lt;script&gt;") && !report.contains("<script"));
    assert!(report.contains("[turntable]") && !report.contains(TOKEN));

    let listing = |folder: &str| {
        let entries = std::fs::read_dir(lab.path().join(folder)).unwrap();
        let mut names: Vec<_> =
            entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    };
    assert_eq!(listing(""), ["campaign.toml", "daemon.toml", "horn.csv", "log", "state"]);
    assert_eq!(listing("state"), ["lock", "queue.json", "runs", "submissions"]);
    assert_eq!(listing("state/runs"), ["0001-script-alert-1-script", "0002-x"]);
    let absolute = lab.path().join("horn.csv").display().to_string();
    for file in ["../../queue.json", "..%2f..%2fqueue.json", &absolute, "run.sqlite"] {
        assert_eq!(daemon.ask(&format!("GET /runs/1/{file}"), "", "").0, 404, "{file}");
    }
}
