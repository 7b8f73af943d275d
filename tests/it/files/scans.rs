//! Scans, as rows and as matrices.

use quietzone::formats::{ScanFile, read_scans};
use quietzone::units::Hertz;

use super::fixtures::{gain, rows, warns};

const POSITIONS: [f64; 3] = [0.0, 12.5, 40.0];

fn power(position: f64, angle: f64) -> f64 {
    gain(angle).round() - 60.0 + position / 4.0
}

/// `line` is given the position, the angle and the power.
pub fn long(heading: &str, line: impl Fn(f64, f64, f64) -> String) -> String {
    let cut = |p| rows(-180, |a, _| line(p, a, power(p, a)));
    format!("{heading}\n{}", POSITIONS.map(cut).concat())
}

pub fn matrix(heading: &str) -> String {
    let cells = |a| POSITIONS.map(|p| format!(",{}", power(p, a))).concat();
    format!("{heading}\n{}", rows(-180, |a, _| format!("{a}{}", cells(a))))
}

fn clean() -> String {
    long("position_mm,angle_deg,power_dbm", |p, a, w| format!("{p},{a},{w}"))
}

fn read(text: &str) -> Result<ScanFile, String> {
    read_scans("scan", text.as_bytes()).map_err(|error| error.to_string())
}

#[track_caller]
fn is_the_scan(text: &str) -> Vec<String> {
    let file = read(text).unwrap_or_else(|error| panic!("{error}\n{text:.100}"));
    let scan = file.at(Hertz(28e9)).unwrap();
    assert_eq!(scan.positions().iter().map(|p| p.0).collect::<Vec<_>>(), POSITIONS, "{text:.100}");
    assert_eq!((scan.angles().len(), scan.samples.len()), (36, 108), "{text:.100}");
    for sample in &scan.samples {
        let expected = power(sample.position.0, sample.angle.0);
        assert!((sample.power.0 - expected).abs() < 1e-9, "{sample:?}\n{text:.100}");
    }
    file.warnings
}

#[track_caller]
fn refused(text: &str, words: &str) {
    let message = read(text).map(|file| file.warnings).unwrap_err();
    assert!(message.contains(words), "{message}");
}

#[test]
fn rows_read_alike_in_any_order_and_unit() {
    for text in [
        clean(),
        format!("Monday's scan\n\n{}", clean().replace(',', ";").replace('.', ",")),
        long("Power (dBm)\tAngle (°)\tPosition (cm)", |p, a, w| format!("{w}\t{a}\t{}", p / 10.0)),
        long("slider_m,azimuth_rad,level_mw", |p, a, w| {
            format!("{},{},{}", p / 1e3, a.to_radians(), 10f64.powf(w / 10.0))
        }),
        long("time,frequency_hz,position_mm,angle_deg,power_dbm", |p, a, w| {
            format!("12:00,{:E},{p},{a},{w}", 28e9 + a)
        }),
    ] {
        assert_eq!(is_the_scan(&text), [""; 0]);
    }
    let text = clean();
    let mut lines: Vec<_> = text.lines().collect();
    lines[1..].reverse();
    let at = |text: &str| read(text).unwrap().at(Hertz(1e9)).unwrap().clone();
    assert_eq!(at(&lines.join("\n")), at(&text));
}

#[test]
fn a_matrix_reads_like_rows_either_way_up() {
    let across =
        |cell: &dyn Fn(f64) -> f64| rows(-180, |a, _| format!(",{}", cell(a))).replace('\n', "");
    let turned = POSITIONS.map(|p| format!("{p}{}\n", across(&|a| power(p, a)))).concat();
    for text in [
        matrix("angle_deg,0 mm,12.5 mm,40 mm"),
        matrix("Angle,0cm,1.25cm,4cm"),
        matrix("angle_deg,0 mm,12.5 mm,40 mm")
            .lines()
            .map(|l| l.rsplit(',').collect::<Vec<_>>().join(",") + "\n")
            .collect(),
        matrix("angle_deg\\position_mm,0,12.5,40"),
        matrix("angle_deg,power_dbm_0mm,power_dbm_12.5mm,power_dbm_40mm"),
        matrix(",0 mm,12.5 mm,40 mm").replace(',', ";").replace('.', ","),
        format!("position_mm{}\n{turned}", across(&|a| a)),
    ] {
        assert_eq!(is_the_scan(&text), [""; 0]);
    }
    warns(&is_the_scan(&matrix("angle_deg,0,12.5,40")), "taken as mm");
    warns(&is_the_scan(&matrix(",0,12.5,40")), "taken as mm");
}

#[test]
fn what_could_be_misread_is_refused() {
    refused(&long("", |p, a, w| format!("{p},{a},{w}")), "Head the columns");
    refused(&matrix("angle_deg,1,2,3"), "no unit of length");
    refused(&matrix("angle_deg,0 mm,1.25 cm,40 mm"), "differ in unit");
    refused(
        &long("position,angle,power", |p, a, w| format!("{},{a},{w}", p / 1e3)),
        "no unit of length",
    );
    refused(&long("position_mm,angle,power", |p, a, w| format!("{p},{a},{}", -w)), "dBm or mW");
    refused(
        &long("position_mm,angle,a_dbm,b_dbm", |p, a, w| format!("{p},{a},{w},{w}")),
        "could each be",
    );
    refused(&(clean() + "40,175,-999\n"), "line 110");
    refused(&clean().replacen("\n0,", "\n,", 1), "line 2");
    refused(&(clean() + "40,175,9.91e37\n"), "line 110");
    warns(&is_the_scan(&(clean() + "40,175,\n")), "line 110");
    warns(&read(&(clean() + "40,170,-20\n")).unwrap().warnings, "at 40 mm and 170 deg");
}

#[test]
fn a_scan_is_not_taken_for_another_frequency() {
    let text = long("frequency_ghz,position_mm,angle_deg,power_dbm", |p, a, w| {
        format!("28,{p},{a},{w}\n27,{p},{a},-1")
    });
    is_the_scan(&text);
    let message = read(&text).unwrap().at(Hertz(29e9)).unwrap_err().to_string();
    assert!(message.contains("only at 27 GHz, 28 GHz"), "{message}");
}
