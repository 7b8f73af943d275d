//! Resuming, and opening what earlier releases stored.

use std::fs;
use std::path::Path;
use std::time::Duration;

use quietzone::campaign::Error;
use quietzone::pattern::Antenna;

use super::harness::{Campaign, SMALL, WIRED, record, rows};
use crate::support::quietzone;

async fn interrupted() -> Campaign {
    let mut campaign = Campaign::new(&[SMALL, WIRED]);
    assert_eq!(campaign.acquire_for(Duration::from_secs(200)).await, Err(Error::Stopped));
    assert!((40..70).contains(&rows(&campaign.folder).len()));
    campaign
}

#[tokio::test(start_paused = true)]
async fn the_same_antenna_is_recognised_and_no_sample_is_taken_again() {
    let mut campaign = interrupted().await;
    assert_eq!(campaign.acquire().await, Ok(()));
    assert_eq!(campaign.audit(true), Ok(()));
    assert!(!campaign.log().contains("asked for the reference"), "{}", campaign.log());
    let taken: u32 = record(&campaign.folder)
        .query_row("SELECT max(id) FROM samples", [], |row| row.get(0))
        .unwrap();
    assert_eq!(taken, 144);
}

#[tokio::test(start_paused = true)]
async fn another_antenna_is_noticed_and_asked_to_be_changed() {
    let mut campaign = interrupted().await;
    campaign.world.mount(Antenna::Aut);
    assert_eq!(campaign.acquire().await, Ok(()));
    assert_eq!(campaign.audit(true), Ok(()));
    assert!(campaign.log().contains("asked for the reference"), "{}", campaign.log());
}

#[tokio::test(start_paused = true)]
async fn an_antenna_that_reads_differently_off_the_check_point_is_flagged() {
    let mut campaign = interrupted().await;
    let knock = "UPDATE samples SET power_dbm = power_dbm + 3 WHERE angle_deg != 0";
    record(&campaign.folder).execute(knock, []).unwrap();
    assert_eq!(campaign.acquire().await, Ok(()));
    assert!(campaign.log().contains("has moved on its mount"), "{}", campaign.log());
}

#[tokio::test(start_paused = true)]
async fn a_changed_level_offset_is_refused() {
    let mut campaign = interrupted().await;
    let earlier = "UPDATE state SET json = json_replace(json, '$.level_offset', '10 dB')";
    record(&campaign.folder).execute(earlier, []).unwrap();
    assert!(campaign.acquire().await.unwrap_err().to_string().contains("is 0 dB, but was 10 dB"));
}

#[tokio::test(start_paused = true)]
async fn an_automatic_plan_resumes_to_the_same_positions() {
    let changes = [
        "scan = { positions = 'auto', angle_step = '5 deg', max_positions = 4 }\nsimulation.noise = false",
    ];
    let (mut calm, mut stopped) = (Campaign::new(&changes), Campaign::new(&changes));
    assert_eq!(calm.acquire().await, Ok(()));
    assert_eq!(stopped.acquire_for(Duration::from_secs(200)).await, Err(Error::Stopped));
    assert_eq!(stopped.acquire().await, Ok(()));
    assert_eq!(rows(&stopped.folder), rows(&calm.folder));
}

/// A copy of a run that format version 1 stored, stopped in the second antenna's campaign.
fn version_1(folder: &Path) {
    fs::create_dir(folder.join("run")).unwrap();
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/run-v1/run.sqlite");
    fs::write(folder.join("run/run.sqlite"), fs::read(fixture).unwrap()).unwrap();
}

#[test]
fn a_run_of_format_version_1_opens_whole() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, run) = (folder.path(), &folder.path().join("run"));
    version_1(folder);
    let before = rows(run);
    assert!(before.iter().any(|row| row.antenna == Antenna::Aut) && before.len() < 432);
    quietzone(folder, &["reconstruct", "run"]).exits(2).says("quietzone resume run");

    let summary = quietzone(folder, &["resume", "run", "--json"]).json();
    assert_eq!(summary["name"], "format-1");
    assert!((summary["peak_gain_db"].as_f64().unwrap() - 14.0).abs() < 0.5, "{summary}");
    let after = rows(run);
    assert_eq!(after.len(), 432);
    assert!(
        before
            .iter()
            .all(|old| after.iter().any(|row| (row.angle, row.power) == (old.angle, old.power)))
    );
    assert!(fs::read_to_string(run.join("report.html")).unwrap().contains("limit switch"));
    assert_eq!(
        quietzone(folder, &["reconstruct", "run", "--method", "paper", "--json"]).json()["method"],
        "paper"
    );
}

#[test]
fn the_rig_may_change_on_resume_unless_the_samples_would_mean_something_else() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    version_1(folder);
    let began: String = record(&folder.join("run"))
        .query_row("SELECT text FROM documents", [], |row| row.get(0))
        .unwrap();
    let write_rig = |table: &str, line: &str| {
        fs::write(folder.join("rig.toml"), began.replace(table, &format!("{table}\n{line}")))
    };
    write_rig("[turntable]", "offset = '5 deg'").unwrap();
    quietzone(folder, &["resume", "run", "--rig", "rig.toml"]).exits(2).says("offset is 5 deg");
    write_rig("[analyzer]", "reference_level = '-17 dBm'").unwrap();
    let summary = quietzone(folder, &["resume", "run", "--rig", "rig.toml", "--json"]).json();
    assert_eq!(summary["name"], "format-1");
    assert!(fs::read_to_string(folder.join("run/report.html")).unwrap().contains("-17 dBm"));
}

#[test]
fn a_newer_or_damaged_record_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, run) = (folder.path(), &folder.path().join("run"));
    version_1(folder);
    record(run).pragma_update(None, "user_version", 2).unwrap();
    for command in ["resume", "reconstruct"] {
        quietzone(folder, &[command, "run"]).exits(2).says("format version 2");
    }
    fs::write(run.join("run.sqlite"), "not a database at all").unwrap();
    quietzone(folder, &["resume", "run"]).exits(2).says("cannot read run/run.sqlite");
}
