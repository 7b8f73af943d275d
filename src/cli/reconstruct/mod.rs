//! `quietzone reconstruct`.

mod files;

use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::choice::one_of;
use super::exit::{self, Done, Failure, Outcome};
use super::folders::{damaged_summary, read_summary, unwritten, vacant};
use crate::campaign;
use crate::formats::PatternOptions;
use crate::pattern::{Antenna, Distance, Range, RangeError};
use crate::reconstruct::{Code, Gate, Method, Options, Reason, Verdict, Window};
use crate::report::{self, Draft, Report, Settings};
use crate::units::{Dbi, Dbm, Decibels, Hertz, Millimetres, Seconds};
use files::{Files, Joined};

const NO_INPUT: &str = "give a run's folder, or --aut and --out";

#[derive(clap::Args)]
pub struct Args {
    /// A run's folder, to do its reconstruction again
    #[arg(value_name = "DIR", conflicts_with_all = ["reference", "aut", "known", "known_gain", "through", "probe_gain", "through_attenuation", "through_uncertainty", "reflection", "match_port", "frequency", "PatternOptions"])]
    folder: Option<PathBuf>,
    /// The scan of the antenna under test: a table with angle_deg and power_dbm or s21_re and
    /// s21_im, or a folder with a Touchstone file for each angle
    #[arg(long, value_name = "FILE", required_unless_present = "folder")]
    aut: Option<PathBuf>,
    /// The reference antenna's scan, or one sweep on its boresight, such as a .s2p file. Without
    /// it or --through, the pattern is relative
    #[arg(long, value_name = "FILE", requires = "knowledge")]
    reference: Option<PathBuf>,
    /// The reference antenna's known pattern, in any format that `inspect` reads, or a table of its
    /// gain against frequency
    #[arg(long, value_name = "FILE", group = "knowledge", requires = "reference")]
    known: Option<PathBuf>,
    /// The reference antenna's gain from its data sheet, such as "10 dBi" or "7.85 dBd", if its
    /// pattern is not known. This needs a sweep
    #[arg(
        long,
        value_name = "GAIN",
        group = "knowledge",
        requires = "reference",
        allow_hyphen_values = true
    )]
    known_gain: Option<Dbi>,
    /// In place of a reference: what was read with the two cables joined, as a table over frequency
    /// or a Touchstone file. It needs --distance
    #[arg(long, value_name = "FILE", conflicts_with_all = ["reference", "reference_input"], requires_all = ["probe_gain", "distance"])]
    through: Option<PathBuf>,
    /// The probe's gain, such as "10 dBi", or a file of its gain against frequency
    #[arg(long, value_name = "GAIN|FILE", requires = "through", allow_hyphen_values = true)]
    probe_gain: Option<String>,
    /// The loss of an attenuator that was in the through alone, such as "20 dB"
    #[arg(long, value_name = "LEVEL", requires = "through", value_parser = attenuation, allow_hyphen_values = true)]
    through_attenuation: Option<Decibels>,
    /// How far the through's own loss may be off, at 95 % [default: 0.1 dB, or 0.5 dB with an attenuator]
    #[arg(long, value_name = "LEVEL", requires = "through", value_parser = uncertainty, allow_hyphen_values = true)]
    through_uncertainty: Option<Decibels>,
    /// A Touchstone file with the reflection of the antenna under test. By giving it you vouch that it was
    /// calibrated at the antenna's connector. Without it, no S11 in the scans is shown
    #[arg(long = "match", value_name = "FILE")]
    reflection: Option<PathBuf>,
    /// The port that the antenna under test was on, if that file has two
    #[arg(long, value_name = "PORT", requires = "reflection", value_parser = clap::value_parser!(u8).range(1..=2))]
    match_port: Option<u8>,
    /// The return loss at which the matched band ends [default: the run's, or 10 dB]
    #[arg(long, value_name = "LEVEL", value_parser = threshold, allow_hyphen_values = true)]
    match_threshold: Option<Decibels>,
    /// Where a pattern is wanted, such as "28 GHz". Repeat it for several [default: all that the
    /// scans support]
    #[arg(long)]
    frequency: Vec<Hertz>,
    /// A new or empty folder for the results. Without it, DIR's results are replaced
    #[arg(long, value_name = "DIR", required_unless_present = "folder")]
    out: Option<PathBuf>,
    /// The name on the report [default: the run's, or that of the --out folder]
    #[arg(long)]
    name: Option<String>,
    /// How the echoes are removed [default: the run's, or auto]
    #[arg(long, value_parser = one_of!(Method))]
    method: Option<Method>,
    /// The weights over probe positions, for the paper's method
    #[arg(long, value_parser = one_of!(Window))]
    window: Option<Window>,
    /// Where the pattern's spectrum is cut off, for the paper's method
    #[arg(long, value_parser = one_of!(Gate))]
    gate: Option<Gate>,
    /// How far the reference's gain, or with a through the probe's, may be off, at 95 %, such as "0.2 dB"
    /// [default: the run's, the file's, or 0.5 dB]
    #[arg(long, value_name = "LEVEL", value_parser = uncertainty, allow_hyphen_values = true)]
    known_uncertainty: Option<Decibels>,
    /// The power fed to the reference antenna, such as "0 dBm", to get a transmitter's EIRP
    #[arg(long, value_name = "POWER", allow_hyphen_values = true)]
    reference_input: Option<Dbm>,
    #[command(flatten)]
    range: RangeArgs,
    #[command(flatten)]
    pattern: PatternOptions,
}

/// The keys of `[range]`. Each replaces the run's own.
#[derive(clap::Args)]
struct RangeArgs {
    /// From the turntable's axis to the probe's face, at slider position 0, such as "2.5 m"; or "far"
    /// for far-field data
    #[arg(long, value_name = "LENGTH", allow_hyphen_values = true)]
    distance: Option<Distance>,
    /// How far the middle of the reference antenna stands before the axis [default: measured, with phase]
    #[arg(long, value_name = "LENGTH", allow_hyphen_values = true)]
    reference_ahead: Option<Millimetres>,
    /// The same for the antenna under test
    #[arg(long, value_name = "LENGTH", allow_hyphen_values = true)]
    aut_ahead: Option<Millimetres>,
    /// How far the probe's phase centre lies behind its face, for gain by a through
    #[arg(long, value_name = "LENGTH", allow_hyphen_values = true)]
    probe_behind: Option<Millimetres>,
    /// The size of the antenna under test in the plane of the cut
    #[arg(long, value_name = "LENGTH", allow_hyphen_values = true)]
    aut_width: Option<Millimetres>,
    /// Its size across that plane
    #[arg(long, value_name = "LENGTH", allow_hyphen_values = true)]
    aut_height: Option<Millimetres>,
    /// How much longer a wave takes through it than through a reused reference, such as "3 ns"
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    aut_delay: Option<Seconds>,
}

impl RangeArgs {
    fn given(&self) -> Range {
        let Self {
            distance,
            reference_ahead,
            aut_ahead,
            probe_behind,
            aut_width,
            aut_height,
            aut_delay,
        } = *self;
        Range {
            distance,
            reference_ahead,
            aut_ahead,
            probe_behind,
            aut_width,
            aut_height,
            aut_delay,
        }
    }
}

fn uncertainty(text: &str) -> Result<Decibels, String> {
    let level = text.parse::<Decibels>().map_err(|error| error.to_string())?;
    (0.0..=20.0).contains(&level.0).then_some(level).ok_or("it must be from 0 to 20 dB".to_owned())
}

fn attenuation(text: &str) -> Result<Decibels, String> {
    let level = text.parse::<Decibels>().map_err(|error| error.to_string())?;
    let why = "it must be from 0 to 100 dB. Give the loss as a positive number";
    (0.0..=100.0).contains(&level.0).then_some(level).ok_or(why.to_owned())
}

fn threshold(text: &str) -> Result<Decibels, String> {
    let level = text.parse::<Decibels>().map_err(|error| error.to_string())?;
    let why = "it must be from 1 to 80 dB. A return loss is positive";
    (1.0..=80.0).contains(&level.0).then_some(level).ok_or(why.to_owned())
}

impl Args {
    fn adjust(&self, options: &mut Options) {
        options.method = self.method.unwrap_or(options.method);
        options.window = self.window.unwrap_or(options.window);
        options.gate = self.gate.unwrap_or(options.gate);
        options.known_uncertainty = self.known_uncertainty.or(options.known_uncertainty);
        options.range = self.range.given().or(options.range);
    }

    fn adjusted(&self, mut options: Options) -> Options {
        self.adjust(&mut options);
        options
    }
}

pub fn run(args: Args, json: bool) -> Outcome {
    let Some(out) = args.out.as_ref().or(args.folder.as_ref()) else {
        return Err(Failure::bad_input(NO_INPUT));
    };
    let flag = |why: RangeError| format!("--{}: {why}", why.key.replace('_', "-"));
    args.range.given().check().map_err(flag).map_err(Failure::bad_input)?;
    let (_held, draft) = match &args.out {
        Some(out) => vacant(out)?,
        None => (campaign::lock_folder(out)?, Draft::begin(out).map_err(unwritten)?),
    };
    let mut report = match (&args.folder, &args.aut) {
        (Some(run), _) if campaign::has_record(run) => {
            campaign::rebuild(run, &draft, |options| args.adjust(options))?
        }
        (Some(folder), _) => redo(folder, &args)?,
        (None, Some(aut)) => {
            let through = args.through.as_ref().zip(args.probe_gain.as_deref());
            let through = through.map(|(path, probe)| Joined {
                path,
                probe,
                attenuation: args.through_attenuation,
                uncertainty: args.through_uncertainty,
            });
            let (reference, known) = (args.reference.as_ref(), args.known.as_ref());
            let reflection = args.reflection.as_ref().map(|path| (path, args.match_port));
            let files = Files { aut, reference, known, through, reflection };
            let name = out.file_name().map_or("pattern".into(), |name| name.display().to_string());
            Report {
                name,
                ..files.report(
                    &args.frequency,
                    args.adjusted(Options::default()),
                    &args.pattern,
                    args.known_gain,
                )?
            }
        }
        (None, None) => return Err(Failure::bad_input(NO_INPUT)),
    };
    report.name = args.name.clone().unwrap_or(report.name);
    if args.reference_input.is_some() && report.through.is_some() {
        return Err(Failure::bad_input(
            "EIRP needs a reference antenna, and this gain rests on a through. Leave out --reference-input",
        ));
    }
    match (&mut report.matches, args.match_threshold) {
        (Some(matches), Some(threshold)) => matches.threshold = threshold,
        (None, Some(_)) => {
            return Err(Failure::bad_input(
                "there is no match for --match-threshold. Give its file with --match",
            ));
        }
        (_, None) => {}
    }
    report.reference_input = args.reference_input.or(report.reference_input);
    if args.reference_input.is_some()
        && report.results.iter().any(|it| !it.found.pattern.is_absolute())
    {
        return Err(Failure::bad_input(
            "EIRP needs the reference antenna's gain in dBi, but its pattern is relative. Give \
             --peak-gain, or leave out --reference-input",
        ));
    }
    // A folder with no record keeps the scans that it was just read from.
    if report.run.is_none() && args.out.is_some() {
        for (antenna, lines) in report.scans() {
            let lines = lines.into_iter().cloned().map(Ok);
            report::write_scans(&draft, antenna, report.matches.as_ref(), lines)
                .map_err(unwritten)?;
        }
    }
    let summary = report::write(&draft, &report).map_err(unwritten)?;
    draft.publish().map_err(unwritten)?;
    if json {
        exit::print(format_args!("{summary:#}"));
    } else {
        let page = out.join(report::PAGE);
        exit::print(format_args!("{}\nReport: {}", report::in_words(&report), page.display()));
    }
    Ok(Done::of(&summary))
}

/// From the tables in a folder that has no record.
fn redo(folder: &Path, args: &Args) -> Result<Report, Failure> {
    let summary = read_summary(folder)?;
    // The tables alone would lose the run's drift, its faults and its being simulated.
    if !summary["started"].is_null() {
        return Err(Failure::bad_input(format!(
            "{} holds a run's results without its record, run.sqlite. Name the run's own folder, \
             or give its tables with --reference, --aut and --known",
            folder.display()
        )));
    }
    let settings = Settings::deserialize(&summary["settings"])
        .map_err(|error| damaged_summary(folder, &error))?;
    let [reference, aut] =
        [Antenna::Reference, Antenna::Aut].map(|it| folder.join(report::scan_file(it)));
    let known = folder.join(report::KNOWN);
    let [reference, known] = [&reference, &known].map(|path| path.exists().then_some(path));
    let listed = summary["frequencies"].as_array().into_iter().flatten();
    let asked: Vec<_> = listed.filter_map(|it| it["frequency_hz"].as_f64().map(Hertz)).collect();
    let (path, probe) =
        (folder.join(report::THROUGH), folder.join(report::PROBE).display().to_string());
    let [attenuation, uncertainty] = settings.through();
    let through =
        attenuation.map(|_| Joined { path: &path, probe: &probe, attenuation, uncertainty });
    let (stated, file) = (&summary["match"], folder.join(report::reflection_file(Antenna::Aut)));
    let reflection = stated.is_object().then_some((&file, None));
    let files = Files { aut: &aut, reference, known, through, reflection };
    let mut report =
        files.report(&asked, args.adjusted(settings.options()), &args.pattern, None)?;
    if let Some(matches) = &mut report.matches {
        matches.threshold = stated["threshold_db"].as_f64().map_or(matches.threshold, Decibels);
        matches.port = if stated["port"] == 2 { 2 } else { 1 };
    }
    for result in &mut report.results {
        let doubts = doubts_of_files(&summary, result.found.frequency);
        result.found.add_reasons(doubts);
    }
    let name = summary["name"].as_str().unwrap_or_default().to_owned();
    Ok(Report { name, reference_input: settings.reference_input(), ..report })
}

/// What was doubtful in the files that were first read. The tables made of them no longer show it.
fn doubts_of_files(summary: &serde_json::Value, frequency: Hertz) -> Vec<Reason> {
    let hertz = Some(frequency.0.round());
    let doubt = |reason: &serde_json::Value| {
        let (code, message) =
            (Code::deserialize(&reason["code"]).ok()?, reason["message"].as_str()?);
        let holds = matches!(code, Code::ScanFile | Code::KnownPattern)
            && reason["verdict"].as_str() == Some(Verdict::Doubtful.key());
        holds.then(|| Reason::doubt(code, message))
    };
    let all = summary["frequencies"].as_array().into_iter().flatten();
    let own = all.filter(|it| it["frequency_hz"].as_f64() == hertz);
    own.filter_map(|it| it["reasons"].as_array()).flatten().filter_map(doubt).collect()
}
