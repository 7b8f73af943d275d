//! Tables of gain or antenna factor against frequency, and gains in dBd.

use quietzone::formats::{PatternOptions, Warnings, read_known};
use quietzone::reconstruct::Known;
use quietzone::units::Hertz;

use super::commands::folder_with;
use super::fixtures::{doubts, has_no_doubt, is_the_antenna, refused, rows, table, warns};
use crate::support::quietzone;

/// In dBi.
fn gain(megahertz: f64) -> f64 {
    3.0 + megahertz / 100.0
}

/// In dB/m, from the effective height across 50 ohms: AF = 9.73 / (wavelength sqrt(G)).
fn factor(megahertz: f64) -> f64 {
    20.0 * (9.73 * megahertz / 299.79).log10() - gain(megahertz)
}

/// A row for each 25 MHz from 200 MHz to 1 GHz.
fn sheet(heading: &str, row: impl Fn(f64) -> String) -> String {
    let rows = (8..=40).map(|step| row(25.0 * f64::from(step)) + "\n");
    format!("{heading}\n{}", rows.collect::<String>())
}

fn gain_at(file: &str, unit: Option<&str>, megahertz: f64) -> Result<(f64, Warnings), String> {
    let options = PatternOptions { unit: unit.map(str::to_owned), ..PatternOptions::default() };
    let read = read_known("file", file.as_bytes(), &options);
    let at = read.and_then(|it| it.at(Hertz(megahertz * 1e6))).map_err(|it| it.to_string())?;
    match at.known {
        Known::Gain(gain) => Ok((gain.0, at.warnings)),
        Known::Cuts(_) => Err("it was read as a pattern".to_owned()),
    }
}

#[track_caller]
fn is_the_sheet(file: &str, unit: Option<&str>) -> Warnings {
    let (found, warnings) =
        gain_at(file, unit, 610.0).unwrap_or_else(|why| panic!("{why}\n{file:.120}"));
    assert!((found - 9.1).abs() < 0.01, "{found}\n{file:.120}");
    has_no_doubt(&warnings);
    warnings
}

#[test]
fn a_data_sheet_is_headed_in_a_comment_of_any_style() {
    for mark in ["# ", "#", "## ", "% ", "! ", "// ", "; ", "* ", "' ", "-- "] {
        for between in [", ", "\t", " ", ";"] {
            for heading in [
                ["Frequency (MHz)", "Gain (dBi)"].join(between),
                "Frequency (MHz), Gain (dBi)".to_owned(),
                "freq_mhz gain_dbi".to_owned(),
                "Freq [MHz] Realized Gain [dBi]".to_owned(),
            ] {
                let heading = format!("{mark}Horn 7\n{mark}{heading}");
                is_the_sheet(&sheet(&heading, |f| format!("{f}{between}{}", gain(f))), None);
            }
        }
    }
    for heading in [
        "# Freq (GHz), Gain (dBd)\n# calibrated in May, at 3 m",
        "# Frequency, Gain\n# GHz, dBd",
        "Frequency,Gain\n(GHz),(dBd)",
        "# Gain in dBd against frequency in GHz",
        "# column 1: frequency (GHz)\n# column 2: gain (dBd)",
    ] {
        is_the_sheet(&sheet(heading, |f| format!("{},{}", f / 1e3, gain(f) - 2.15)), None);
    }
    is_the_sheet("Frequency (MHz),500,600,700\nGain (dBi),8,9,10\n", None);
}

#[test]
fn a_comment_that_gives_a_pattern_s_frequency_heads_no_column() {
    for title in ["# Frequency: 2400, horn", "# Frequency 2.4 GHz, gain", "# Frequency,2400"] {
        is_the_antenna(table(title, |a, g| format!("{a},{g}")), "--unit dBi");
    }
}

#[test]
fn an_unheaded_column_that_could_be_frequencies_is_not_taken_for_angles() {
    let from = |first: i32, last: i32, step: usize| -> String {
        (first..=last).step_by(step).map(|f| format!("{f},{}\n", gain(f.into()))).collect()
    };
    for file in
        [from(200, 1000, 25), from(10, 360, 10), from(5, 360, 5), from(1, 18, 1), from(0, 1000, 25)]
    {
        refused(&file, "--unit dBi", &["frequencies or angles", "frequency_mhz", "--angle-column"]);
    }
    let pattern = rows(10, |a, g| format!("{a},{g}"));
    refused(&pattern, "--unit dBi", &["frequencies or angles"]);
    is_the_antenna(&pattern, "--unit dBi --angle-column 1");
    is_the_antenna(&pattern, "--unit dBi --angle-unit deg");
    is_the_antenna(rows(5, |a, g| format!("{a},{g}")), "--unit dBi");
    // No angle runs to millions.
    let in_hertz = sheet("", |f| format!("{:e} {}", f * 1e6, gain(f)));
    is_the_sheet(&in_hertz, Some("dBi"));
    assert!(gain_at(&in_hertz, None, 610.0).unwrap_err().contains("--unit"));
}

#[test]
fn an_antenna_factor_is_converted_to_gain() {
    let headed = |heading: &str| {
        sheet(&format!("Frequency (MHz),{heading}"), |f| format!("{f},{}", factor(f)))
    };
    for heading in [
        "AF (dB/m)",
        "Antenna factor [dB(1/m)]",
        "Antenna Factor (dB)",
        "af_db_per_m",
        "k-factor dB m-1",
        "AF (dBm-1)",
        "ACF",
    ] {
        warns(&is_the_sheet(&headed(heading), None), "50 ohms");
    }
    is_the_sheet(&headed("Value"), Some("dB/m"));
    for heading in ["Cable loss (dB/m)", "Magnetic antenna factor (dB(S/m))", "AF (1/m)"] {
        assert!(gain_at(&headed(heading), None, 610.0).is_err(), "{heading}");
    }
    // Against angle it would be the pattern upside down, but an array factor is a pattern.
    refused(table("angle,AF (dB/m)", |a, g| format!("{a},{}", 30.0 - g)), "", &["antenna factor"]);
    is_the_antenna(table("angle,AF (dB)", |a, g| format!("{a},{g}")), "--peak-gain 12dBi");
}

#[test]
fn one_gain_in_several_units_needs_no_choice() {
    let heading = "Frequency (MHz),Wavelength (m),Gain (dBd),Gain (numeric),Gain (dBi),AF (dB/m)";
    let with = |more: f64| {
        sheet(heading, |f| {
            let (dbi, ratio) = (gain(f), 10f64.powf(gain(f) / 10.0));
            format!("{f},{},{},{ratio:.2},{dbi},{}", 300.0 / f, dbi - 2.15 + more, factor(f))
        })
    };
    is_the_sheet(&with(0.0), None);
    assert!(gain_at(&with(1.0), None, 610.0).unwrap_err().contains("--column"));
}

#[test]
fn other_figures_may_stand_beside_a_data_sheet_s_gain() {
    let beside = |heading: &str, level: fn(f64) -> f64, between: &str| {
        sheet(heading, |f| [f, level(f), 9e3 / f].map(|it| it.to_string()).join(between))
    };
    is_the_sheet(&beside("Frequency (MHz),Gain (dBi),E-plane (deg)", gain, ","), None);
    is_the_sheet(&beside("# Frequency (MHz), Realized Gain (dBi), VSWR", gain, " "), None);
    is_the_sheet(&beside("Frequency,Gain,VSWR\n[MHz],[dBi],[-]", gain, ","), None);
    is_the_sheet(&beside("Freq (MHz),AF (dB/m),Uncertainty (dB/m)", factor, ","), None);
}

#[test]
fn a_data_sheet_may_give_a_frequency_twice_where_two_bands_join() {
    let joined = |again: f64| {
        format!("frequency_mhz,gain_dbi\n400,7\n500,8\n600,9\n600,{again}\n700,10\n800,11\n")
    };
    let (found, warnings) = gain_at(&joined(9.2), None, 600.0).unwrap();
    assert!((found - 9.1).abs() < 1e-9, "{found}");
    has_no_doubt(&warnings);
    doubts(&gain_at(&joined(12.0), None, 650.0).unwrap().1, "600 MHz");
    assert_eq!(gain_at(&joined(12.0), None, 450.0).unwrap(), (7.5, Warnings::default()));
}

#[test]
fn a_gain_on_the_command_line_may_be_in_dbd() {
    is_the_antenna(rows(0, |a, g| format!("{a},{}", g - 40.0)), "--peak-gain 9.85dBd");
    let folder = folder_with(&[("scan", super::sweeps::table())]);
    let args = "reconstruct --json --aut scan --reference scan --frequency 2.4GHz --out a";
    let args: Vec<_> = args.split(' ').chain(["--known-gain", "12.85 dBd"]).collect();
    let summary = quietzone(folder.path(), &args).json();
    assert!((summary["peak_gain_db"].as_f64().unwrap() - 15.0).abs() < 0.01, "{summary}");
}

#[test]
fn a_calibrations_further_columns_are_read_however_they_are_headed() {
    let rows = "400e6,7,0.2,40,good\n600e6,9,0.4,60,good\n800e6,11,0.6,80,doubtful\n";
    for (heading, is_remarked) in [
        ("frequency_hz,gain_dbi,uncertainty_db,behind_mm,verdict", false),
        ("Frequency (Hz),Gain (dBi),Uncertainty (dB),Behind (mm),Verdict", true),
    ] {
        let file = format!("{heading}\n{rows}");
        let file = read_known("file", file.as_bytes(), &PatternOptions::default()).unwrap();
        let (probe, warnings) = file.as_probe(Hertz(500e6)).unwrap();
        let found = [probe.gain.0, probe.uncertainty.unwrap().0, probe.behind.unwrap().0];
        assert!(found.iter().zip([8.0, 0.3, 50.0]).all(|(a, b)| (a - b).abs() < 1e-9), "{found:?}");
        assert_eq!(format!("{warnings:?}").contains("at 95 %"), is_remarked);
        assert!(!format!("{warnings:?}").contains("not good"));
        let (_, warnings) = file.as_probe(Hertz(700e6)).unwrap();
        assert!(format!("{warnings:?}").contains("at 700 MHz was not good"), "{warnings:?}");
    }
}
