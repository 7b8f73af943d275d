//! The reflection at a port, and what the analyzer says of its correction.

use quietzone_drivers::clock::timeout;
use quietzone_drivers::receiver::{Correction, Port, Reflection};

use super::*;

const PORTS: [Port; 2] = [Port::One, Port::Two];

fn network_models() -> Vec<Model> {
    models(&[Driver::NanoVna, Driver::LibreVna, Driver::Hp8753, NETWORK])
}

/// Size and phase both tell the port and the frequency.
fn antenna(port: Port, frequency: Hertz) -> Complex64 {
    let number = f64::from(port as u8);
    Complex64::from_polar(number * frequency.0 / 2e9, -TAU * frequency.0 * number * 1e-9)
}

impl Bench {
    fn mount(&self) {
        for port in PORTS {
            self.radio.terminate(port, Arc::new(move |frequency| antenna(port, frequency)));
        }
    }

    async fn reflection(&mut self, port: Port) -> Reflection {
        let read = self.receiver.reflection(port).await;
        read.unwrap_or_else(|why| panic!("{}: {why}", self.case))
    }

    /// The most that `values` differ from the antenna's reflection.
    fn error(&self, port: Port, values: &[Complex64]) -> f64 {
        assert_eq!(values.len(), self.setup.frequencies.len(), "{}", self.case);
        let errors = values.iter().zip(&self.setup.frequencies);
        errors.map(|(value, &at)| (value - antenna(port, at)).norm()).fold(0.0, f64::max)
    }
}

#[tokio::test(start_paused = true)]
async fn every_network_analyzer_gives_fresh_reflections_and_then_s21_and_the_users_settings() {
    let frequencies = [grid(11), vec![Hertz(780e6)]].concat();
    for model in network_models() {
        let mut bench = Bench::new(&model);
        if model.1 == "fieldfox" {
            bench.tap().whisper = b":INST \"NA\"\n".into();
        }
        bench.receiver.connect().await.unwrap();
        let saved = bench.receiver.save().await.unwrap();
        let mut bench = bench.ready(&frequencies).await;
        for port in PORTS {
            if port == Port::Two && (matches!(model.0, Driver::NanoVna) || model.1 == "8753et") {
                let error = bench.receiver.reflection(port).await.unwrap_err();
                assert!(!error.kind().may_pass() && error.to_string().contains("`port = 1`"));
                continue;
            }
            let mut read = Vec::new();
            for standard in [1.0, -1.0, 0.0] {
                bench.radio.terminate(port, Arc::new(move |_| standard.into()));
                read.push(bench.reflection(port).await.values);
            }
            bench.mount();
            // Any error box keeps the cross-ratio of four reflections.
            let solve = |(at, raw): (usize, &Complex64)| {
                let [open, short, load] = [0, 1, 2].map(|standard| read[standard][at]);
                let ratio = (raw - load) * (open - short) / ((raw - short) * (open - load));
                ratio / (2.0 - ratio)
            };
            let raw = bench.reflection(port).await.values;
            let solved: Vec<_> = raw.iter().enumerate().map(solve).collect();
            assert!(bench.error(port, &solved) < 1e-4, "{} at port {port}", bench.case);
        }
        bench.turn().await;
        bench.expect_reading().await;
        bench.receiver.restore(&saved).await.unwrap();
        assert_eq!(bench.receiver.save().await.unwrap(), saved, "{}", bench.case);
    }
}

#[tokio::test(start_paused = true)]
async fn a_correction_is_called_one_port_only_if_it_is_that_and_applies_to_this_port_and_sweep() {
    use Correction::{Off, OnePort, Unknown};
    let calibrated: Vec<_> = (0..201).map(|at| Hertz(1e9 + 5e6 * f64::from(at))).collect();
    for (model, whisper, is_at_its_sweep, expected) in [
        ((Driver::NanoVna, "h4"), "", false, &[Off][..]),
        ((Driver::NanoVna, "h4"), "cal on\redelay 900\r", false, &[OnePort]),
        ((Driver::NanoVna, "sv4401a"), "cal on\r", false, &[OnePort]),
        ((Driver::NanoVna, "classic"), "cal reset\rcal on\r", false, &[Unknown]),
        ((Driver::NanoVna, "v2"), "", false, &[Off]),
        ((Driver::LibreVna, "librevna"), "", false, &[OnePort, OnePort]),
        ((Driver::LibreVna, "librevna"), "VNA:CAL:ACTIVATE OSL_2\n", false, &[Off, OnePort]),
        (
            (Driver::LibreVna, "librevna"),
            "VNA:CAL:ACTIVATE ThroughNormalization_12\n",
            false,
            &[Unknown, Unknown],
        ),
        ((Driver::Hp8753, "8753d"), "", false, &[Off, Off]),
        ((Driver::Hp8753, "8753d"), "", true, &[OnePort, Unknown]),
        ((Driver::Hp8753, "8753et"), "", true, &[OnePort]),
        ((NETWORK, "pna"), "", false, &[OnePort, OnePort]),
        ((NETWORK, "pna"), ":SENS:CORR:COLL:METH SOLT1\n", false, &[OnePort, Unknown]),
        ((NETWORK, "pna"), ":SENS:CORR:STAT OFF\n", false, &[Off, Off]),
        ((NETWORK, "ena"), ":SENS:CORR:COLL:METH OPEN\n", false, &[Unknown, Unknown]),
        ((NETWORK, "copper-mountain"), ":SENS:CORR:COLL:METH SOLT1\n", false, &[OnePort, Unknown]),
        ((NETWORK, "rohde-schwarz"), "", false, &[OnePort, OnePort]),
        ((NETWORK, "rohde-schwarz"), ":SENS:CORR:COLL:METH OPEN\n", false, &[Unknown, Unknown]),
        ((NETWORK, "anritsu"), ":SENS:CORR:COLL:METH OPEN\n", false, &[Unknown, Unknown]),
    ] {
        let bench = Bench::new(&model);
        bench.tap().whisper = whisper.into();
        bench.mount();
        let mut bench =
            bench.ready(&if is_at_its_sweep { calibrated.clone() } else { grid(11) }).await;
        for (port, &expected) in PORTS.into_iter().zip(expected) {
            let Reflection { values, correction } = bench.reflection(port).await;
            let is_right = bench.error(port, &values) < 1e-4;
            let case = format!("{} `{whisper}` at port {port}", bench.case);
            assert_eq!((correction, is_right), (expected, expected == OnePort), "{case}");
        }
        bench.expect_reading().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_reflection_that_is_cut_short_is_never_taken_for_s21() {
    for model in each_protocol().into_iter().filter(|it| !["siglent", "ultra"].contains(&it.1)) {
        let mut bench = Bench::new(&model).ready(&grid(11)).await;
        let cut = timeout(Duration::from_millis(1), bench.receiver.reflection(Port::One)).await;
        assert!(cut.is_err(), "{}", bench.case);
        assert!(bench.read().await.unwrap_err().kind().may_pass(), "{}", bench.case);
        // As after a kill, another driver takes over.
        bench.receiver.disconnect().await;
        let settings = SweepSettings::leaving_all(TIMEOUT);
        bench.receiver = swept::receiver(model.0, bench.served.endpoint.clone(), settings);
        let mut bench = bench.ready(&grid(11)).await;
        bench.reflection(Port::One).await;
        bench.expect_reading().await;
    }
}

#[tokio::test(start_paused = true)]
async fn an_analyzer_with_no_bridge_says_so_and_reads_on() {
    for model in [(Driver::TinySa, "ultra"), (TRACKING, "rigol")] {
        let mut bench = Bench::new(&model).ready(&grid(11)).await;
        let error = bench.receiver.reflection(Port::Two).await.unwrap_err();
        assert!(!error.kind().may_pass() && error.to_string().contains("Take [match] out"));
        bench.expect_reading().await;
    }
}
