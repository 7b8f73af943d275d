//! Resuming.

use std::time::Duration;

use quietzone::campaign::Error;
use quietzone::pattern::Antenna;

use super::harness::{Campaign, SMALL, WIRED, record, rows};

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
    assert!(!campaign.log().contains("asked to mount the reference"), "{}", campaign.log());
    let taken: u32 = record(&campaign.folder)
        .query_row("SELECT max(id) FROM stops", [], |row| row.get(0))
        .unwrap();
    assert_eq!(taken, 144);
}

#[tokio::test(start_paused = true)]
async fn another_antenna_is_noticed_and_asked_to_be_changed() {
    let mut campaign = interrupted().await;
    campaign.world.mount(Antenna::Aut);
    assert_eq!(campaign.acquire().await, Ok(()));
    assert_eq!(campaign.audit(true), Ok(()));
    assert!(campaign.log().contains("asked to mount the reference"), "{}", campaign.log());
}

#[tokio::test(start_paused = true)]
async fn an_antenna_that_reads_differently_off_the_check_point_is_flagged() {
    let mut campaign = interrupted().await;
    let record = record(&campaign.folder);
    let mut query = record.prepare("SELECT id, readings FROM stops WHERE angle_deg != 0").unwrap();
    let stops = query.query_map([], |row| Ok((row.get::<_, i64>(0)?, row.get(1)?))).unwrap();
    for (id, power) in stops.flatten().collect::<Vec<_>>() {
        let knocked = (f64::from_le_bytes(power) + 3.0).to_le_bytes();
        record.execute("UPDATE stops SET readings = ? WHERE id = ?", (knocked, id)).unwrap();
    }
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

#[tokio::test(start_paused = true)]
async fn an_antenna_that_misses_the_target_gets_the_references_other_positions() {
    let scan = "scan = { positions = 'auto', angle_step = '5 deg', target_error = '-38 dB' }";
    let positions = async |aut: &str| {
        let mut campaign = Campaign::new(&[scan, aut]);
        assert_eq!(campaign.acquire().await, Ok(()));
        let count =
            |antenna| rows(&campaign.folder).iter().filter(|it| it.antenna == antenna).count();
        ([Antenna::Reference, Antenna::Aut].map(|it| count(it) / 72), campaign.log())
    };
    let ([reference, aut], log) = positions("").await;
    assert!(aut < reference && !log.contains("is added"), "{log}");
    let ([reference, weak], log) = positions("simulation.aut.gain = '-15 dBi'").await;
    assert!(weak == reference && log.contains("is added"), "{log}");
}
