//! What every power sensor must do.

use std::future::poll_fn;
use std::pin::pin;
use std::task::Poll;

use super::*;

/// `receive` makes the sensor receive -60 dBm in place of -50 dBm.
pub(super) async fn conforms(
    case: &str,
    sensor: &mut dyn PowerSensor,
    receive: impl AsyncFnOnce(),
) {
    assert!(sensor.read().await.is_err(), "{case}: a reading before it was set up");
    let identity = sensor.connect().await.unwrap();
    assert!(!identity.model.is_empty(), "{case}");
    let saved = sensor.save().await.unwrap();
    assert!(sensor.trace().await.is_err(), "{case}: a trace that was not prepared");

    assert_eq!(sensor.configure(FREQUENCY).await.unwrap()["frequency"], "1.2 GHz", "{case}");
    let first = sensor.read().await.unwrap();
    assert_level(first, -50.0, case);
    assert_eq!(sensor.read().await.unwrap(), first, "{case}: no noise, yet another reading");

    sensor.tune(Hertz(FREQUENCY.0 + 1e6)).await.unwrap();
    assert!(sensor.read().await.unwrap().0 < -100.0, "{case}: still hears the carrier");
    let carrier = sensor.find_carrier(FREQUENCY).await.unwrap();
    assert!(carrier.is_none_or(|carrier| carrier.frequency == FREQUENCY), "{case}: {carrier:?}");
    assert_eq!(sensor.read().await.unwrap(), first, "{case}: after the search");

    sensor.hold_alignment(true).await.unwrap();
    match sensor.prepare_trace(Duration::from_secs(2), 200).await.unwrap() {
        Some(duration) => {
            let trace = sensor.trace().await.unwrap();
            assert_eq!(trace.duration, duration, "{case}");
            assert!(trace.levels.len() >= 200, "{case}");
            trace.levels.iter().for_each(|level| assert_level(*level, -50.0, case));
        }
        None => assert!(sensor.trace().await.is_err(), "{case}"),
    }
    sensor.hold_alignment(false).await.unwrap();
    assert_eq!(sensor.read().await.unwrap(), first, "{case}: after a trace");

    assert!(drop_after(1, sensor.read()).await.is_none(), "{case}: a reading takes no time");
    receive().await;
    assert_level(sensor.read().await.unwrap(), -60.0, case);

    sensor.disconnect().await;
    assert_eq!(sensor.connect().await.unwrap(), identity, "{case}");
    sensor.restore(&saved).await.unwrap();
    assert_eq!(sensor.save().await.unwrap(), saved, "{case}");
}

/// Drops `future` when it has had to wait `waits` times.
pub(super) async fn drop_after<T>(mut waits: usize, future: impl Future<Output = T>) -> Option<T> {
    let mut future = pin!(future);
    poll_fn(|context| match future.as_mut().poll(context) {
        Poll::Ready(outcome) => Poll::Ready(Some(outcome)),
        Poll::Pending if waits <= 1 => Poll::Ready(None),
        Poll::Pending => {
            waits -= 1;
            Poll::Pending
        }
    })
    .await
}

#[tokio::test(start_paused = true)]
async fn every_analyzer_conforms() {
    assert!(sensor::Profile::names().eq(ANALYZERS[1..].iter().copied()));
    for model in ANALYZERS {
        let gain = |t| if t < STRIKE { -40.0 } else { -50.0 };
        let mut bench = Setup { gain, ..Setup::default() }.build();
        let mut sensor = bench.sensor(model);
        let panel = bench.radio.analyzer_panel();
        conforms(model, sensor.as_mut(), async || bench.until(STRIKE).await).await;
        assert_eq!(bench.radio.analyzer_panel(), panel, "{model}");
    }
}

#[tokio::test(start_paused = true)]
async fn an_operation_dropped_at_any_point_leaves_the_sensor_usable() {
    for model in ["sim", "keysight", "rohde-schwarz", "rigol"] {
        for operation in ["read", "trace", "tune", "configure", "hold", "search"] {
            // The level falls for ever, so that no reading can pass for a later one.
            let mut bench =
                Setup { gain: |t| -40.0 - t.div_euclid(200.0), ..Setup::default() }.build();
            let mut sensor = bench.ready(model).await;
            for waits in (1..).step_by(if operation == "search" { 7 } else { 1 }) {
                let round = bench.start.elapsed().as_secs_f64().div_euclid(200.0) + 1.0;
                bench.until(200.0 * round - 1.0).await;
                let run = async {
                    match operation {
                        "read" => sensor.read().await.map(drop),
                        "trace" => {
                            sensor.prepare_trace(Duration::from_secs(60), 101).await?;
                            sensor.trace().await.map(drop)
                        }
                        "tune" => sensor.tune(FREQUENCY).await,
                        "configure" => sensor.configure(FREQUENCY).await.map(drop),
                        "hold" => {
                            sensor.hold_alignment(true).await?;
                            sensor.hold_alignment(false).await
                        }
                        _ => sensor.find_carrier(FREQUENCY).await.map(drop),
                    }
                };
                let finished = drop_after(waits, run).await.map(Result::unwrap);
                bench.until(200.0 * round).await;
                let case = format!("{model}, {operation} dropped at wait {waits}");
                assert_level(sensor.read().await.expect(&case), -50.0 - round, &case);
                if finished.is_some() {
                    break;
                }
            }
            assert_eq!(bench.radio.analyzer_panel()["alignment"], "true", "{model}, {operation}");
        }
    }
}
