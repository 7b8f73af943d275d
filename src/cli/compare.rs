//! `quietzone compare`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::exit::{self, Done, Failure, Outcome};
use super::inspect;
use super::reconstruct::read_summary;
use crate::formats::PatternOptions;
use crate::report::{self, Compared, Comparison};
use crate::units::Hertz;

#[derive(clap::Args)]
pub struct Args {
    /// A run's folder, or a pattern file
    result: PathBuf,
    /// What to hold it against: another run's folder, or a pattern file. The options for reading
    /// a pattern apply to this one
    other: PathBuf,
    /// The frequency to compare, where there are several
    #[arg(long)]
    frequency: Option<Hertz>,
    /// Compare the shapes only, with both peaks set to 0 dB
    #[arg(long, alias = "normalize")]
    normalise: bool,
    /// Where to save the overlay: a new .svg file, or a folder [default: comparison.svg here]
    #[arg(long, value_name = "PATH")]
    out: Option<PathBuf>,
    #[command(flatten)]
    options: PatternOptions,
}

pub fn run(args: Args, json: bool) -> Outcome {
    let wanted = args.frequency.or(args.options.pattern_frequency);
    let (result, frequency) = read(&args.result, wanted, &PatternOptions::default())?;
    let (other, _) = read(&args.other, frequency.or(wanted), &args.options)?;
    let comparison = Comparison::new(result, other, args.normalise);
    if let Some(error) = comparison.better_mirrored() {
        exit::tell(format_args!(
            "warning: with one pattern mirrored, the error is {error:.1}. They may have opposite \
             senses of rotation; --mirror flips the second"
        ));
    }
    let overlay = save(args.out.unwrap_or_default(), &comparison.overlay().svg())?;
    if json {
        let mut figures = comparison.json();
        figures["overlay"] = overlay.display().to_string().into();
        exit::print(format_args!("{figures:#}"));
    } else {
        exit::print(format_args!("{}\n\nOverlay: {}", comparison.in_words(), overlay.display()));
    }
    Ok(Done::Good)
}

/// One side, and the frequency that it states.
fn read(
    path: &Path,
    frequency: Option<Hertz>,
    options: &PatternOptions,
) -> Result<(Compared, Option<Hertz>), Failure> {
    let name = path.display().to_string();
    if !path.is_dir() {
        let file = inspect::read(path, frequency, options)?;
        inspect::warn(path, &file.warnings);
        return Ok((Compared { name, pattern: file.pattern, band: None }, file.frequency));
    }
    let summary = read_summary(path)?;
    let table = path.join(report::PATTERN);
    let file = inspect::read(&table, frequency, options)?;
    inspect::warn(path, &file.warnings);
    let edge = |column: &str| {
        let options = PatternOptions { column: Some(column.to_owned()), ..options.clone() };
        inspect::read(&table, frequency, &options).ok().map(|edge| edge.pattern)
    };
    // A new peak gain would move each edge by another amount.
    let band =
        edge("gain_low_dbi").zip(edge("gain_high_dbi")).filter(|_| options.peak_gain.is_none());
    let verdict = ["doubtful", "unusable"].into_iter().find(|&word| summary["verdict"] == word);
    let labels = verdict.into_iter().chain((summary["simulated"] == true).then_some("simulated"));
    let name = labels.fold(name, |name, label| format!("{name} ({label})"));
    Ok((Compared { name, pattern: file.pattern, band: band.map(Into::into) }, file.frequency))
}

/// Writes a new file: at `out` if that names an SVG, or else under the first free name in it.
fn save(out: PathBuf, svg: &str) -> Result<PathBuf, Failure> {
    let named = out.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg"));
    let in_folder = |number| match number {
        1 => out.join("comparison.svg"),
        _ => out.join(format!("comparison-{number}.svg")),
    };
    let free = || (1..u32::MAX).map(in_folder).find(|path| path.symlink_metadata().is_err());
    let path = if named { out.clone() } else { free().unwrap_or_default() };
    let write = || {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        File::create_new(&path)?.write_all(svg.as_bytes())
    };
    write().map_err(|error: io::Error| {
        Failure::bad_input(format!("cannot write {}: {error}. Give another --out", path.display()))
    })?;
    Ok(path)
}
