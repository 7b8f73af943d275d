//! The `command` sensor. Programs run on the real clock.

use std::fs;
use std::path::Path;

use quietzone_drivers::{ErrorKind, Result};

use super::*;

const PATIENT: Duration = Duration::from_secs(120);

fn script(folder: &Path, text: &str, timeout: Duration) -> Box<dyn PowerSensor> {
    sensor::command(["sh", "-c", text].map(String::from).into(), folder.to_owned(), timeout)
}

async fn reading(mut sensor: Box<dyn PowerSensor>) -> Result<Dbm> {
    recover(sensor.as_mut()).await?;
    sensor.read().await
}

async fn eventually(what: &str, condition: impl Fn() -> bool) {
    let deadline = Instant::now() + PATIENT;
    while !condition() {
        assert!(Instant::now() < deadline, "never happened: {what}");
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
}

#[tokio::test]
async fn a_command_conforms() {
    let folder = tempfile::tempdir().unwrap();
    let receive = |level| fs::write(folder.path().join("level"), level).unwrap();
    receive("tuned\n-50.0 dBm\n\n");
    let text = "sleep 0.05; if [ $QUIETZONE_FREQUENCY_HZ = 1200000000 ]; then cat level; else echo -120; fi";
    let mut sensor = script(folder.path(), text, PATIENT);
    conformance::conforms("command", sensor.as_mut(), async || receive("-60")).await;
}

#[tokio::test]
async fn no_shell_reads_the_words() {
    let words = ["echo", "-47; echo -48"].map(String::from).into();
    let error = reading(sensor::command(words, ".".into(), PATIENT)).await.unwrap_err();
    assert!(error.to_string().contains("printed `-47; echo -48`"), "{error}");
}

#[tokio::test]
async fn a_program_that_misbehaves_gives_an_error_that_says_how() {
    for (text, words) in [
        ("echo -47; echo no radio >&2; exit 3", "saying `no radio`"),
        ("true", "must be a level in dBm"),
        ("echo 9.9e37", "printed `9.9e37`"),
        ("echo nan", "printed `nan`"),
        ("echo 3 mW", "printed `3 mW`"),
        ("yes", "limit of 1 MiB"),
        ("yes >&2", "limit of 1 MiB"),
    ] {
        let error = reading(script(Path::new("."), text, PATIENT)).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Garbled, "{error}");
        assert!(error.to_string().contains(words), "{error}");
    }
    let late = reading(script(Path::new("."), "sleep 600", Duration::from_millis(50))).await;
    assert_eq!(late.unwrap_err().kind(), ErrorKind::Timeout);
}

#[tokio::test]
async fn a_missing_program_is_refused_on_connecting() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("plain"), "").unwrap();
    for words in [vec![], vec!["./absent"], vec!["./plain"], vec!["no-such-program-of-ours"]] {
        let words = words.into_iter().map(String::from).collect();
        let error =
            sensor::command(words, folder.path().into(), PATIENT).connect().await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Refused, "{error}");
    }
}

#[tokio::test]
async fn a_dropped_reading_kills_the_program_and_its_children() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("child");
    let sensor =
        script(folder.path(), "sleep 600 & echo $! > draft; mv draft child; wait", PATIENT);
    tokio::select! {
        outcome = reading(sensor) => panic!("it ended by itself: {outcome:?}"),
        () = eventually("the child starts", || file.exists()) => {}
    }
    let status = format!("/proc/{}/stat", fs::read_to_string(&file).unwrap().trim());
    let is_alive = || fs::read_to_string(&status).is_ok_and(|status| !status.contains(") Z "));
    eventually("the child dies", || !is_alive()).await;
}
