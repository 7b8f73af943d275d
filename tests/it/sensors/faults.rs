//! Faults of the analyzer and of its wire. A reading is right, or it is an error.

use quietzone::sim::faults::TEMPORARY;
use quietzone_drivers::ErrorKind;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::*;

/// A sensor that was ready when the fault struck, which is now.
async fn struck(model: &str, setup: Setup) -> (Bench, Box<dyn PowerSensor>) {
    let mut bench = setup.build();
    let sensor = bench.ready(model).await;
    bench.until(STRIKE).await;
    (bench, sensor)
}

fn fault(kind: Kind, duration: f64) -> Setup {
    Setup::with_fault(Device::Analyzer, kind, duration)
}

#[tokio::test(start_paused = true)]
async fn a_late_reply_never_answers_the_next_query() {
    for model in ANALYZERS {
        for bridged in [false, true] {
            let (_bench, mut sensor) =
                struck(model, Setup { bridged, ..fault(Kind::LateReply, 7.0) }).await;
            assert_eq!(sensor.read().await.unwrap_err().kind(), ErrorKind::Timeout, "{model}");
            if model == "sim" {
                recover(sensor.as_mut()).await.unwrap();
            }
            assert_level(sensor.read().await.expect(model), -70.0, model);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_late_replies_of_several_connections_are_all_skipped() {
    let (_bench, mut sensor) =
        struck("keysight", Setup { bridged: true, ..fault(Kind::LateReply, 17.0) }).await;
    assert!(sensor.read().await.is_err());
    for _ in 0..2 {
        assert_eq!(recover(sensor.as_mut()).await.unwrap_err().kind(), ErrorKind::Timeout);
    }
    recover(sensor.as_mut()).await.unwrap();
    assert_level(sensor.read().await.unwrap(), -70.0, "keysight");
}

#[tokio::test(start_paused = true)]
async fn a_connection_dropped_while_idle_is_a_temporary_error() {
    for model in ANALYZERS {
        let (bench, mut sensor) = struck(model, fault(Kind::Drop, 0.0)).await;
        bench.until(2.0 * STRIKE).await;
        assert_eq!(sensor.read().await.unwrap_err().kind(), ErrorKind::Disconnected, "{model}");
        recover(sensor.as_mut()).await.unwrap();
        assert_level(sensor.read().await.unwrap(), -70.0, model);
    }
}

#[tokio::test(start_paused = true)]
async fn silence_in_mid_reply_is_an_error_by_the_deadline() {
    for model in ANALYZERS {
        let (_bench, mut sensor) = struck(model, fault(Kind::Silence, 0.0)).await;
        let began = Instant::now();
        assert_eq!(sensor.read().await.unwrap_err().kind(), ErrorKind::Timeout, "{model}");
        assert!(began.elapsed() < TIMEOUT + Duration::from_millis(20), "{model}");
        recover(sensor.as_mut()).await.unwrap();
        assert_level(sensor.read().await.unwrap(), -70.0, model);
    }
}

#[tokio::test(start_paused = true)]
async fn an_analyzer_that_returns_with_factory_settings_is_set_up_as_before() {
    for model in ANALYZERS {
        let mut bench = fault(Kind::Outage, 300.0).build();
        let mut sensor = bench.sensor(model);
        if model != "sim" {
            let attenuation = if model == "rohde-schwarz" { ":INP:ATT" } else { ":POW:RF:ATT" };
            assert_eq!(bench.ask(&format!("{attenuation} 20;{attenuation}?")).await, "+20");
        }
        recover(sensor.as_mut()).await.unwrap();
        sensor.hold_alignment(true).await.unwrap();
        let panel = bench.radio.analyzer_panel();
        bench.until(STRIKE + 1.0).await;
        assert_eq!(sensor.read().await.unwrap_err().kind(), ErrorKind::Disconnected, "{model}");
        assert_eq!(sensor.connect().await.unwrap_err().kind(), ErrorKind::Disconnected, "{model}");
        bench.until(STRIKE + 301.0).await;
        recover(sensor.as_mut()).await.unwrap();
        assert_eq!(bench.radio.analyzer_panel(), panel, "{model}");
        assert_level(sensor.read().await.unwrap(), -70.0, model);
    }
}

#[tokio::test(start_paused = true)]
async fn lost_settings_are_noticed_on_the_very_reading_with_the_link_still_up() {
    for model in &ANALYZERS[1..] {
        let (bench, mut sensor) =
            struck(model, Setup { bridged: true, ..fault(Kind::Reboot, 0.0) }).await;
        bench.until(STRIKE + 1.0).await;
        let error = sensor.read().await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Garbled, "{error}");
        assert!(error.to_string().contains("It has restarted"), "{error}");
        assert_level(sensor.read().await.unwrap(), -70.0, model);
    }
}

#[tokio::test(start_paused = true)]
async fn an_analyzer_that_serves_one_client_can_be_connected_to_again() {
    let mut bench = Setup::default().build();
    let mut sensor = bench.ready("keysight").await;
    let mut second =
        sensor::analyzer(bench.served[0].endpoint.clone(), None, bench.setup.analyzer.clone());
    assert_eq!(second.connect().await.unwrap_err().kind(), ErrorKind::Timeout);
    drop(second);
    sensor.connect().await.unwrap();
    assert_level(sensor.read().await.unwrap(), -50.0, "keysight");
}

#[tokio::test(start_paused = true)]
async fn an_early_opc_gives_no_stale_reading() {
    for model in ANALYZERS {
        let (_bench, mut sensor) = struck(model, fault(Kind::EarlyComplete, 60.0)).await;
        assert_level(sensor.read().await.unwrap(), -60.0, model);
    }
}

#[tokio::test(start_paused = true)]
async fn a_sweep_that_starts_very_late_is_waited_for_or_refused() {
    for model in ANALYZERS {
        let mut setup = fault(Kind::EarlyComplete, 60.0);
        (setup.radio.sweep_delay, setup.radio.noise_floor) = (Seconds(2.0), Some(Dbm(-150.0)));
        let mut bench = setup.build();
        let mut sensor = bench.sensor(model);
        recover(sensor.as_mut()).await.unwrap();
        // The first trace has none before it to be compared with.
        sensor.read().await.ok();
        if model == "siglent" {
            assert!(sensor.read().await.is_err());
            continue;
        }
        bench.until(STRIKE).await;
        match sensor.read().await {
            Ok(level) => assert!((level.0 + 70.0).abs() < 0.01, "{model}: {level}"),
            Err(error) => assert!(error.to_string().contains("same trace twice"), "{error}"),
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_block_with_line_feeds_that_comes_a_byte_at_a_time_gives_the_same_values() {
    // As a 32-bit float, this level is C2 0A 0A 0A.
    const LEVEL: f64 = f32::from_bits(0xC20A_0A0A) as f64;
    for model in ANALYZERS {
        let setup = Setup { gain: |_| LEVEL - SENT.0, ..fault(Kind::Trickle, 60.0) };
        let (_bench, mut sensor) = struck(model, setup).await;
        assert_level(sensor.read().await.unwrap(), LEVEL, model);
    }
}

#[tokio::test(start_paused = true)]
async fn infinity_is_an_overload_and_never_a_power() {
    for model in ANALYZERS {
        let (bench, mut sensor) = struck(model, fault(Kind::Overload, 1.0)).await;
        let error = sensor.read().await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Overload, "{error}");
        assert!(error.to_string().contains("`reference_level` or `attenuation` under [analyzer]"));
        bench.until(STRIKE + 2.0).await;
        assert_level(sensor.read().await.unwrap(), -70.0, model);
    }
}

#[tokio::test(start_paused = true)]
async fn a_main_lobe_that_clips_spoils_its_trace_until_the_reference_level_is_raised() {
    for model in ANALYZERS {
        for (reference_level, clips) in [(-40.0, true), (0.0, false)] {
            let gain = |t: f64| if (t - STRIKE - 5.0).abs() < 0.2 { -5.0 } else { -40.0 };
            let mut setup = Setup { gain, ..Setup::default() };
            setup.analyzer.reference_level = Some(Dbm(reference_level));
            let (_bench, mut sensor) = struck(model, setup).await;
            sensor.prepare_trace(Duration::from_secs(10), 500).await.unwrap();
            let kind = sensor.trace().await.err().map(|error| error.kind());
            assert_eq!(kind, clips.then_some(ErrorKind::Overload), "{model}");
            assert_level(sensor.read().await.unwrap(), -50.0, model);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn alignment_waits_for_the_end_of_the_cut() {
    for model in ["sim", "keysight", "rohde-schwarz", "rigol"] {
        for held in [true, false] {
            let setup = Setup { gain: |t| -t / 2.0, ..fault(Kind::Alignment, 3.0) };
            let mut bench = setup.build();
            let mut sensor = bench.ready(model).await;
            sensor.hold_alignment(held).await.unwrap();
            sensor.prepare_trace(Duration::from_secs(10), 101).await.unwrap();
            bench.until(STRIKE).await;
            let lateness = if held { 0.1 } else { 3.1 };
            let first = sensor.trace().await.unwrap().levels[0];
            assert_level(first, SENT.0 - (STRIKE + lateness) / 2.0, model);

            let released = Instant::now();
            sensor.hold_alignment(false).await.unwrap();
            assert_eq!(released.elapsed().as_secs(), if held { 3 } else { 0 }, "{model}");
            assert_eq!(bench.radio.analyzer_panel()["alignment"], "true", "{model}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn alignment_that_the_user_had_off_stays_off() {
    let mut bench = Setup::default().build();
    let mut sensor = bench.sensor("rohde-schwarz");
    assert_eq!(bench.ask(":CAL:DUE:SCH OFF;SCH?").await, "0");
    recover(sensor.as_mut()).await.unwrap();
    sensor.hold_alignment(true).await.unwrap();
    sensor.hold_alignment(false).await.unwrap();
    assert_eq!(bench.radio.analyzer_panel()["alignment"], "false");
}

#[tokio::test(start_paused = true)]
async fn another_instrument_at_the_address_gives_no_reading_and_another_identity() {
    for model in ANALYZERS {
        let mut bench = fault(Kind::Impostor, 0.0).build();
        let mut sensor = bench.ready(model).await;
        let identity = sensor.connect().await.unwrap();
        sensor.read().await.unwrap();
        bench.until(STRIKE).await;
        for _ in 0..2 {
            assert!(sensor.read().await.unwrap_err().kind().may_pass(), "{model}");
        }
        assert_ne!(sensor.connect().await.unwrap(), identity, "{model}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_free_running_transmitter_can_die_too() {
    let (bench, mut sensor) =
        struck("sim", Setup::with_fault(Device::Generator, Kind::TransmitterOff, 9.0)).await;
    assert!(!bench.radio.is_transmitting() && sensor.read().await.unwrap().0 < -150.0);
    bench.until(STRIKE + 9.0).await;
    assert_level(sensor.read().await.unwrap(), -70.0, "sim");
}

#[tokio::test(start_paused = true)]
async fn random_temporary_faults_give_temporary_errors_and_no_wrong_reading() {
    for seed in 0..8 {
        let model = ["sim", "keysight", "rohde-schwarz", "rigol"][seed as usize % 4];
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let faults = (0..30).map(|_| Fault::random(&mut rng, &TEMPORARY, Seconds(300.0)));
        let faults =
            faults.map(|fault| Fault { at: Seconds(fault.at.0 + 10.0), ..fault }).collect();
        let setup = Setup {
            faults,
            gain: |t| -40.0 - t / 10.0,
            bridged: seed % 8 >= 4,
            ..Setup::default()
        };
        let mut bench = setup.build();
        let mut sensor = bench.ready(model).await;
        sensor.hold_alignment(true).await.unwrap();
        let level_now = || -50.0 - bench.start.elapsed().as_secs_f64() / 10.0;
        let mut healthy = true;
        for step in 1..=50 {
            bench.until(10.0 * f64::from(step)).await;
            let before = level_now();
            let attempt = async {
                if !healthy {
                    recover(sensor.as_mut()).await?;
                }
                sensor.read().await
            };
            let outcome = attempt.await;
            healthy = outcome.is_ok();
            match outcome {
                Ok(level) => assert!(
                    (level_now() - 1e-4..=before).contains(&level.0),
                    "seed {seed}: {level}"
                ),
                Err(error) => assert!(error.kind().may_pass(), "seed {seed}: {error}"),
            }
        }
        assert!(healthy, "seed {seed} never recovered");
    }
}

/// An analyzer that has had a fault of `kind` from the start.
fn born_with(kind: Kind, duration: f64) -> Bench {
    let mut setup = fault(kind, duration);
    setup.faults[0].at = Seconds(0.0);
    setup.build()
}

#[tokio::test(start_paused = true)]
async fn an_analyzer_that_answers_busy_gives_a_fresh_reading() {
    for model in ANALYZERS {
        let mut bench = born_with(Kind::BusyAnswer, 0.0);
        let mut sensor = bench.ready(model).await;
        bench.until(STRIKE).await;
        assert_level(sensor.read().await.expect(model), -60.0, model);
    }
}

#[tokio::test(start_paused = true)]
async fn an_analyzer_that_lacks_the_optional_commands_measures_all_the_same() {
    for model in ANALYZERS {
        let mut bench = born_with(Kind::MissingCommands, 0.0);
        let mut sensor = bench.ready(model).await;
        let saved = sensor.save().await.expect(model);
        let began = Instant::now();
        for hold in [true, false, true] {
            sensor.hold_alignment(hold).await.expect(model);
            assert_level(sensor.read().await.expect(model), -50.0, model);
        }
        assert!(began.elapsed() < TIMEOUT, "{model}");
        sensor.restore(&saved).await.expect(model);
    }
}

#[tokio::test(start_paused = true)]
async fn a_slow_first_reply_names_the_timeout_key() {
    for model in ANALYZERS {
        let mut bench = born_with(Kind::LateReply, 10.0);
        let error = bench.sensor(model).connect().await.unwrap_err();
        assert!(error.to_string().contains("`timeout`"), "{model}: {error}");
    }
}
