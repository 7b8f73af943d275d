//! What analyzers do beyond giving a reading: traces, the search, and the user's settings.

use quietzone_drivers::ErrorKind;

use super::*;

#[tokio::test(start_paused = true)]
async fn a_trace_is_triggered_at_once_and_sampled_after_the_unannounced_delay() {
    for model in ANALYZERS {
        let mut bench = Setup { gain: |t| -40.0 - t / 10.0, ..Setup::default() }.build();
        let mut sensor = bench.ready(model).await;
        sensor.prepare_trace(Duration::from_secs(60), 3000).await.unwrap();
        let called = Instant::now();
        let trace = sensor.trace().await.unwrap();
        assert_eq!((trace.triggered, trace.duration), (called, Duration::from_secs(60)), "{model}");
        let began = (called - bench.start).as_secs_f64() + 0.1;
        for (point, level) in trace.levels.iter().enumerate() {
            let at = began + 60.0 * point as f64 / (trace.levels.len() - 1) as f64;
            assert_level(*level, -50.0 - at / 10.0, model);
        }
        let slowest = if matches!(model, "rigol" | "siglent") { 60.36 } else { 60.11 };
        assert!(called.elapsed().as_secs_f64() < slowest, "{model}: {:?}", called.elapsed());
    }
}

#[tokio::test(start_paused = true)]
async fn a_reading_is_averaged_in_linear_power() {
    for model in &ANALYZERS[1..] {
        // A mean of decibels would give -70 dBm.
        let mut setup =
            Setup { gain: |t| if t.fract() < 0.5 { -40.0 } else { -80.0 }, ..Setup::default() };
        setup.analyzer.sweep_time = Duration::from_secs(1);
        let mut bench = setup.build();
        let level = bench.ready(model).await.read().await.unwrap();
        assert!((level.0 + 53.0).abs() < 0.15, "{model}: {level}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_carrier_outside_the_bandwidth_is_found() {
    for model in ANALYZERS {
        for error in [-987_654.0, 2_345.0, 312_345.0] {
            let mut setup = Setup::default();
            (setup.radio.frequency_error, setup.radio.noise_floor) =
                (Hertz(error), Some(Dbm(-100.0)));
            let mut bench = setup.build();
            let mut sensor = bench.ready(model).await;
            assert!(sensor.read().await.unwrap().0 < -85.0, "{model}");
            let carrier = sensor.find_carrier(FREQUENCY).await.unwrap().expect(model);
            assert!(
                (carrier.frequency.0 - FREQUENCY.0 - error).abs() < 20.0,
                "{model}: {carrier:?}"
            );
            assert!((carrier.level.0 + 50.0).abs() < 0.1, "{model}: {carrier:?}");
            // Any detector but RMS would be 2.5 dB off.
            assert!((carrier.noise_floor.0 + 100.0).abs() < 0.7, "{model}: {carrier:?}");
            assert!((sensor.read().await.unwrap().0 + 50.0).abs() < 0.1, "{model}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn noise_or_a_carrier_beyond_the_span_is_not_taken_for_one() {
    for model in ANALYZERS {
        for (error, noise, span) in [(0.0, -45.0, 2e6), (1.1e6, -100.0, 2e6), (0.0, -100.0, 0.0)] {
            let mut setup = Setup::default();
            (setup.radio.frequency_error, setup.radio.noise_floor) =
                (Hertz(error), Some(Dbm(noise)));
            setup.analyzer.search_span = Hertz(span);
            let mut bench = setup.build();
            let carrier = bench.ready(model).await.find_carrier(FREQUENCY).await.unwrap();
            assert!(carrier.is_none(), "{model}: {carrier:?}");
            let panel = bench.radio.analyzer_panel();
            assert_eq!([&panel["frequency"], &panel["span"]], ["1.2 GHz", "0 Hz"], "{model}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_radio_has_filter_loss_drift_and_seeded_noise() {
    let mut setup = Setup::default();
    (setup.radio.frequency_error, setup.radio.level_drift_per_hour) =
        (Hertz(500.0), Decibels(-2.0));
    let mut bench = setup.build();
    let mut sensor = bench.ready("sim").await;
    bench.until(1800.0 - 0.105).await;
    assert_level(sensor.read().await.unwrap(), -50.0 - 3.0103 - 1.0, "half a bandwidth off");

    let mut readings = Vec::new();
    for seed in [1, 1, 2] {
        let mut setup = Setup::default();
        (setup.radio.seed, setup.radio.noise_floor) = (seed, Some(Dbm(-70.0)));
        readings.push(setup.build().ready("sim").await.read().await.unwrap());
    }
    assert!(readings[0] == readings[1] && readings[0] != readings[2], "{readings:?}");
}

#[tokio::test(start_paused = true)]
async fn the_users_settings_are_overridden_and_then_restored_by_another_process() {
    const SET: &str = ":FREQ:CENT 5 GHz;SPAN 20 MHz;:BAND 30 kHz;:UNIT:POW DBUV;:TRAC:TYPE MAXH;:TRIG:SOUR EXT;:CAL:AUTO LIGH";
    const ASK: &str = ":FREQ:CENT?;SPAN?;:BAND?;:BAND:AUTO?;:SWE:TIME?;TIME:AUTO?;:SWE:POIN?;:POW:ATT:AUTO?;:UNIT:POW?;:TRAC:TYPE?;:TRIG:SOUR?;:CAL:AUTO?;:INIT:CONT?;:FORM?;:DET:TRAC?;:AVER:TYPE?;:SYST:ERR?";
    let mut bench = Setup::default().build();
    let mut sensor = bench.sensor("keysight");
    let before = bench.ask(&format!("{SET};{ASK}")).await;
    assert!(before.ends_with("No error\""), "{before}");
    sensor.connect().await.unwrap();
    let saved = sensor.save().await.unwrap();
    sensor.configure(FREQUENCY).await.unwrap();
    sensor.hold_alignment(true).await.unwrap();
    assert_level(sensor.read().await.unwrap(), -50.0, "keysight");
    drop(sensor);

    let endpoint = bench.served[0].endpoint.clone();
    let mut other = sensor::analyzer(endpoint, None, bench.setup.analyzer.clone());
    other.connect().await.unwrap();
    other.restore(&saved).await.unwrap();
    other.disconnect().await;
    assert_eq!(bench.ask(ASK).await, before);
}

#[tokio::test(start_paused = true)]
async fn what_the_user_left_on_alters_no_reading_and_comes_back() {
    for (model, left) in [
        ("keysight", &[":CORR:CSET:ALL 1", ":CORR:SA:GAIN 20", ":SWE:EGAT 1"][..]),
        ("rohde-schwarz", &[":CORR:TRAN 1", ":CALC:MATH:STAT 1", ":SWE:EGAT 1"]),
        ("fieldfox", &[":BAND:VID:AUTO 0"]),
        ("rigol", &[":CORR:CSET:ALL 1", ":BAND:VID:AUTO 0", ":TRIG:SEQ:SOUR VID"]),
        ("siglent", &[":CORR:CSET:ALL 1", ":BWID:VID:AUTO 0"]),
    ] {
        for (header, value) in left.iter().map(|command| command.split_once(' ').unwrap()) {
            let mut bench = Setup::default().build();
            let mut sensor = bench.sensor(model);
            assert_eq!(bench.ask(&format!("{header} {value};{header}?")).await, value);
            sensor.connect().await.unwrap();
            let saved = sensor.save().await.unwrap();
            sensor.configure(FREQUENCY).await.unwrap();
            assert_level(sensor.read().await.unwrap(), -50.0, &format!("{model} {header}"));
            sensor.restore(&saved).await.unwrap();
            sensor.disconnect().await;
            assert_eq!(bench.ask(&format!("{header}?")).await, value, "{model} {header}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_analyzer_in_another_mode_is_put_back_into_it() {
    for (model, mode) in [("keysight", "BASIC"), ("rohde-schwarz", "IQ"), ("fieldfox", "\"NA\"")] {
        let mut bench = Setup::default().build();
        let mut sensor = bench.sensor(model);
        assert_eq!(bench.ask(&format!(":INST {mode};:INST?")).await, mode);
        sensor.connect().await.unwrap();
        let saved = sensor.save().await.unwrap();
        sensor.configure(FREQUENCY).await.unwrap();
        assert_level(sensor.read().await.unwrap(), -50.0, model);
        sensor.restore(&saved).await.unwrap();
        sensor.disconnect().await;
        assert_eq!(bench.ask(":INST?").await, mode);
    }
}

#[tokio::test(start_paused = true)]
async fn a_setting_that_is_clamped_is_refused_by_its_key() {
    type Change = fn(&mut AnalyzerSettings);
    let cases: [(&str, f64, Change); 5] = [
        ("`frequency`", 28e9, |_| {}),
        ("`rbw`", 1e9, |settings| settings.rbw = Hertz(1.0)),
        ("`attenuation`", 1e9, |settings| settings.attenuation = Some(Decibels(60.0))),
        ("`reference_level`", 1e9, |settings| settings.reference_level = Some(Dbm(50.0))),
        ("`rbw`", 1e9, |settings| settings.rbw = Hertz(8e6)),
    ];
    for (key, frequency, change) in cases {
        let mut setup = Setup::default();
        change(&mut setup.analyzer);
        let mut bench = setup.build();
        let mut sensor = bench.sensor("rigol");
        sensor.connect().await.unwrap();
        let error = sensor.configure(Hertz(frequency)).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Refused, "{error}");
        assert!(error.to_string().contains(key), "{error}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_setting_that_is_rounded_is_recorded_as_the_analyzer_has_it() {
    let mut setup = Setup::default();
    (setup.analyzer.rbw, setup.analyzer.attenuation) = (Hertz(2e3), Some(Decibels(12.0)));
    let mut bench = setup.build();
    let readback = bench.ready("fieldfox").await.configure(FREQUENCY).await.unwrap();
    assert_eq!([&readback["rbw"], &readback["attenuation"]], ["1 kHz", "10 dB"]);
    assert_eq!(readback["profile"], "Keysight FieldFox (experimental)");
}

#[tokio::test(start_paused = true)]
async fn the_profile_of_another_family_never_gives_a_reading() {
    for model in &ANALYZERS[1..] {
        for profile in sensor::Profile::names().filter(|profile| profile != model) {
            let mut bench = Setup::default().build();
            drop(bench.sensor(model));
            let (endpoint, settings) =
                (bench.served[0].endpoint.clone(), bench.setup.analyzer.clone());
            let mut sensor =
                sensor::analyzer(endpoint, sensor::Profile::built_in(profile).ok(), settings);
            sensor.connect().await.unwrap();
            assert!(sensor.configure(FREQUENCY).await.is_err(), "{profile} on {model}");
            assert!(sensor.read().await.is_err(), "{profile} on {model}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_profile_in_the_manual_drives_an_analyzer() {
    let manual = include_str!("../../../docs/reference/analyzer-profiles.md");
    let example = manual.split("```toml\n").nth(1).unwrap().split("```").next().unwrap();
    let profile = sensor::Profile::parse(example).unwrap();
    let mut bench =
        Setup { gain: |t| if t < STRIKE { -40.0 } else { -50.0 }, ..Setup::default() }.build();
    drop(bench.sensor("rohde-schwarz"));
    let endpoint = bench.served[0].endpoint.clone();
    let mut sensor = sensor::analyzer(endpoint, Some(profile), bench.setup.analyzer.clone());
    conformance::conforms("the example", sensor.as_mut(), async || bench.until(STRIKE).await).await;
}
