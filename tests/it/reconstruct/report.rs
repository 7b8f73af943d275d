//! The report of a run, with what only a run can put in it.

use std::fs;
use std::sync::LazyLock;

use jiff::Timestamp;
use quietzone::limits::Bounds;
use quietzone::pattern::{Antenna, Line, Pose};
use quietzone::reconstruct::{Code, Method, Options, Reason, Verdict};
use quietzone::reconstruct::{Known, Reference, reconstruct};
use quietzone::report::Draft;
use quietzone::report::{
    self, CheckReading, Event, Failed, Instrument, Measured, Report, RunDetails, Unit,
};
use quietzone::units::{Dbm, Decibels, Degrees, Hertz, Millimetres};
use quietzone_drivers::Identity;
use tempfile::{TempDir, tempdir};

use super::room::{AUT, REFERENCE};

const FREQUENCY: Hertz = Hertz(28e9);

static MEASURED: LazyLock<Measured> = LazyLock::new(|| {
    let (reference, aut, known) =
        (REFERENCE.scan(FREQUENCY), AUT.scan(FREQUENCY), REFERENCE.pattern());
    let mut options = Options::default();
    options.method = Method::Power;
    let known = Known::from(known);
    let with = Reference { lines: &reference, known: &known };
    let found = reconstruct(&aut, Some(with), FREQUENCY, &options).unwrap();
    Measured::new(reference.into(), aut.into(), Some(known), found)
});

/// A simulated run with `text` wherever a user or an instrument can put words.
fn run_with(text: &str) -> Report {
    let (own, at) = (|| text.to_owned(), Timestamp::UNIX_EPOCH);
    let check = CheckReading {
        at,
        antenna: Antenna::Aut,
        frequency: FREQUENCY,
        level: Dbm(-40.0),
        drift: Decibels(-0.37),
        corrected: true,
    };
    let identity = Identity { model: own(), serial: own(), firmware: own() };
    let run = RunDetails {
        configs: vec![(own(), own())],
        version: own(),
        simulated: true,
        started: at,
        finished: at,
        instruments: vec![Instrument { role: own(), identity, settings: [(own(), own())].into() }],
        checks: vec![check],
        events: vec![Event { at, level: own(), message: own() }],
    };
    let mut result = MEASURED.clone();
    result.found.add_reasons([Reason::new(Code::KnownPattern, Verdict::Good, text)]);
    Report {
        name: own(),
        results: vec![result],
        unit: Unit { serial: own(), operator: own(), notes: own() },
        inputs: vec![(own(), own())],
        run: Some(run),
        ..Report::default()
    }
}

struct Written(TempDir);

impl Written {
    fn of(report: &Report) -> Self {
        let folder = tempdir().unwrap();
        let draft = Draft::begin(folder.path()).unwrap();
        report::write(&draft, report).unwrap();
        draft.publish().unwrap();
        Self(folder)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }
}

#[test]
fn users_text_stays_text() {
    let written = Written::of(&run_with("=1+1\"><script>alert(1)</script>\u{1}"));
    let page = written.read("report.html");
    assert!(!page.contains("<script") && page.matches("&lt;script&gt;").count() >= 17);
    assert!(!page.contains("src=") && !page.contains("href=\"http"), "it must open offline");
    let plot = written.read("plots/pattern.svg");
    assert!(
        plot.contains("&lt;script&gt;") && !plot.contains(['\u{1}']) && !plot.contains("<script")
    );
    for table in ["pattern", "uncorrected", "known"] {
        assert!(!written.read(&format!("{table}.csv")).contains('='), "{table}");
    }
}

#[test]
fn a_simulated_run_says_so_wherever_a_result_can_be_taken_from() {
    let report = run_with("horn");
    let written = Written::of(&report);
    for plot in ["pattern", "echoes", "reference", "aut", "drift"] {
        assert!(written.read(&format!("plots/{plot}.svg")).contains("Simulated"), "{plot}");
    }
    assert!(written.read("pattern.msi").contains("Simulated"));
    assert!(report::in_words(&report).contains("Simulated"));
    assert_eq!(report::summary(&report)["simulated"], true);
    assert!(written.read("report.html").contains("largest drift was 0.37 dB"));
}

#[test]
fn readings_near_the_noise_floor_are_listed_and_marked() {
    let mut report = run_with("horn");
    let result = &mut report.results[0];
    let readings =
        result.reference.iter().chain(&*result.aut).flat_map(|line| line.powers(FREQUENCY));
    let near = readings.filter(|(_, power)| *power < Dbm(-77.0)).count();
    result.noise_floor = Some(Dbm(-87.0));
    let written = Written::of(&report);
    assert!(near > 0 && written.read("near_noise_floor.csv").lines().count() == near + 1);
    assert!(written.read("report.html").contains(&format!("{near} of 1440 readings")));
    assert!(written.read("plots/pattern.svg").contains("near the noise floor"));
}

#[test]
fn the_worst_of_many_frequencies_sets_the_verdict_and_is_shown() {
    let mut report = run_with("horn");
    report.results = vec![report.results[0].clone(); 15];
    for (step, result) in (0..).zip(&mut report.results) {
        result.found.frequency = Hertz(20e9 + f64::from(step) * 1e9);
    }
    report.results[13].found.reasons.last_mut().unwrap().verdict = Verdict::Unusable;
    let summary = report::summary(&report);
    assert_eq!(summary["verdict"], "unusable");
    assert_eq!(summary["reasons"][0]["frequencies_hz"], serde_json::json!([33_000_000_000_u64]));
    let page = Written::of(&report).read("report.html");
    assert!(page.contains("The room at 33 GHz") && page.matches("The room at ").count() == 1);
}

#[test]
fn a_frequency_without_a_pattern_is_unusable_and_leaves_the_others() {
    let mut report = run_with("horn");
    report.failed.push(Failed { frequency: Hertz(27e9), why: "the steps are too coarse".into() });
    let summary = report::summary(&report);
    assert_eq!(summary["verdict"], "unusable");
    assert_eq!(summary["frequencies"][0]["reasons"][0]["code"], "no-pattern");
    assert_eq!(summary["frequencies"][1]["frequency_hz"], 28_000_000_000_u64);
    assert!(Written::of(&report).read("report.html").contains("At 27 GHz: There is no pattern"));
}

#[test]
fn a_unit_fails_its_limits_apart_from_the_verdict() {
    let mut report = run_with("horn");
    assert!(report::summary(&report)["limits"].is_null());
    let verdict = report.verdict();
    report.limits.gain = Some(Bounds { min: Some(Decibels(40.0)), max: None });
    assert_eq!(report.verdict(), verdict);
    assert_eq!(report::summary(&report)["limits"]["checks"][0]["result"], "fail");
    assert!(report::in_words(&report).contains("limit at least 40 dBi"));
    assert!(Written::of(&report).read("report.html").contains("Unit: FAIL"));
    report.results[0].found.add_reasons([Reason::new(
        Code::SliderStuck,
        Verdict::Unusable,
        "spoilt",
    )]);
    assert_eq!(report::summary(&report)["limits"]["result"], "too-close");
}

#[test]
fn the_page_does_not_grow_with_the_readings_or_the_events() {
    let mut report = run_with("horn");
    let line = |position: u32| {
        let read = |at: u32| {
            let level = (1800 * position + at).wrapping_mul(2_654_435_761) >> 26;
            (Degrees(f64::from(at) / 5.0), Dbm(-f64::from(level)))
        };
        Line::of_powers(Pose::at(Millimetres(position.into())), FREQUENCY, (0..1800).map(read))
    };
    report.results[0].aut = (0..100).map(line).collect();
    let events = &mut report.run.as_mut().unwrap().events;
    *events = vec![events[0].clone(); 20_000];
    events.push(Event { level: "fault".into(), message: "The last".into(), ..events[0].clone() });
    let page = Written::of(&report).read("report.html");
    assert!(page.len() < 300_000 && page.contains("The last"), "{} bytes", page.len());
}

#[test]
fn a_file_that_cannot_be_written_is_named_and_no_summary_appears() {
    let folder = tempdir().unwrap();
    fs::create_dir(folder.path().join("report.html")).unwrap();
    let message = report::write(&Draft::begin(folder.path()).unwrap(), &run_with("horn"));
    let message = message.unwrap_err().to_string();
    assert!(message.contains("report.html"), "{message}");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}
