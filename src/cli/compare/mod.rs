//! `quietzone compare`.

mod overlay;
mod sphere;
mod stored;

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde_json::json;

use super::exit::{self, Done, Failure, Outcome};
use crate::agreement::{Bounded, Level};
use crate::formats::PatternOptions;
use crate::pattern::Pattern;
use crate::reconstruct::Verdict;
use crate::report::plot::Drawing;
use crate::report::{Entrant, Judgement};
use crate::units::Hertz;
use overlay::{Focus, Overlay, Source};
use stored::Stored;

/// `--frequency` takes a run's nearest within this share, as it does a file's.
const NEAR_ENOUGH: f64 = 0.01;

#[derive(clap::Args)]
pub struct Args {
    /// A run's folder, or a pattern file
    result: PathBuf,
    /// What to hold it against: other runs' folders, or pattern files. The options for reading a
    /// pattern apply to these
    #[arg(required = true, value_name = "OTHER")]
    others: Vec<PathBuf>,
    /// Compare at this frequency only [default: at all that the runs share]
    #[arg(long)]
    frequency: Option<Hertz>,
    /// Compare this state of a device only [default: all that the runs share]
    #[arg(long)]
    state: Option<String>,
    /// Compare the shapes only
    #[arg(long, alias = "normalize")]
    normalise: bool,
    /// Each run had a reference antenna of its own, although their stated gains are the same
    #[arg(long)]
    separate_references: bool,
    /// Where to save the overlay and the page: a new .svg or .html file, or a folder [default:
    /// comparison.svg and comparison.html here]
    #[arg(long, value_name = "PATH")]
    out: Option<PathBuf>,
    #[command(flatten)]
    options: PatternOptions,
}

pub fn run(mut args: Args, json: bool) -> Outcome {
    let open = |path: &PathBuf| match path.is_dir() {
        true => Stored::open(path).map(Source::Run),
        false => Ok(Source::File(path.clone())),
    };
    let sources = [&args.result].into_iter().chain(&args.others).map(open);
    let sources = sources.collect::<Result<Vec<_>, _>>()?;
    args.take_state_from_cut(&sources[1..]);
    let mut at = Focus {
        frequency: args.frequency.or(args.options.pattern_frequency),
        state: args.state.clone(),
    };
    let is_pair = sources.len() == 2;
    let judgement = match judge(&sources, &args, &at)? {
        Some(Err(why)) if is_pair => {
            exit::tell(format_args!("warning: their agreement is not judged, since {why}"));
            None
        }
        judged => judged.transpose().map_err(Failure::BadInput)?,
    };
    if let Some(worst) = judgement.as_ref().map(|it| it.agreement.worst()) {
        at.frequency = at.frequency.or(Some(worst.frequency));
        at.state = at.state.or(worst.state.clone());
    }
    // Of more than two, the runs are drawn together.
    let is_drawn = |it: &&Source| is_pair || judgement.is_none() || matches!(it, Source::File(_));
    let overlays = sources[1..].iter().filter(is_drawn);
    let overlays =
        overlays.map(|it| Overlay::of([&sources[0], it], &at, &args.options, args.normalise));
    let overlays = overlays.collect::<Result<Vec<_>, _>>()?;

    let together = judgement.iter().filter(|_| !is_pair).map(Judgement::overlay);
    let drawing = Drawing::column(together.chain(overlays.iter().map(|it| it.drawing.clone())));
    let [overlay, page] = names(&args.out.unwrap_or_default(), judgement.is_some())?;
    save(&overlay, &drawing.svg())?;
    judgement.iter().try_for_each(|it| save(&page, &it.page()))?;
    if json {
        let mut figures = match &overlays[..] {
            [only] if is_pair => only.json.clone(),
            all => json!({ "against_first": all.iter().map(|it| &it.json).collect::<Vec<_>>() }),
        };
        figures["overlay"] = overlay.display().to_string().into();
        figures["page"] = judgement.as_ref().map(|_| page.display().to_string()).into();
        figures["agreement"] = judgement.as_ref().map(Judgement::json).into();
        exit::print(format_args!("{figures:#}"));
    } else {
        for Overlay { words, .. } in &overlays {
            let place = judgement.as_ref().filter(|_| is_pair).and_then(Judgement::overlaid_at);
            exit::print(format_args!("{}{words}\n", place.unwrap_or_default()));
        }
        if let Some(judgement) = &judgement {
            exit::print(format_args!("{}\n\nPage: {}", judgement.in_words(), page.display()));
        }
        exit::print(format_args!("Overlay: {}", overlay.display()));
    }
    Ok(match judgement {
        Some(it) if !it.agreement.holds() => Done::Fails,
        Some(it) if it.runs.iter().any(|run| run.verdict == Verdict::Unusable) => Done::NotGood,
        _ => Done::Good,
    })
}

impl Args {
    /// To a reader of patterns a run's states are numbered cuts, so `--cut` may name one.
    fn take_state_from_cut(&mut self, others: &[Source]) {
        let Some((cut, [Source::Run(run), ..])) = self.options.cut.as_ref().zip(Some(others))
        else {
            return;
        };
        let mut states = run.states().into_iter().zip(1..);
        let named = states.find(|(state, number)| state == cut || cut.parse() == Ok(*number));
        if let Some((state, _)) = named.filter(|_| self.state.is_none()) {
            (self.state, self.options.cut) = (Some(state.to_owned()), None);
        }
    }
}

/// The agreement of the runs among `sources`, or why it cannot be judged. `None` without two runs.
fn judge(
    sources: &[Source],
    args: &Args,
    at: &Focus,
) -> Result<Option<Result<Judgement, String>>, Failure> {
    let runs = sources.iter().enumerate().filter_map(|(place, it)| match it {
        Source::Run(run) => Some((place, run)),
        Source::File(_) => None,
    });
    let runs: Vec<_> = runs.collect();
    if runs.len() < 2 {
        return Ok(None);
    }
    // Beside a pattern file, the options are for that.
    let options = Some(&args.options).filter(|_| runs.len() == sources.len());
    if options.is_some_and(|it| it.peak_gain.is_some() || it.column.is_some() || it.unit.is_some())
    {
        let why = "no budget holds for levels that --peak-gain, --column or --unit have changed";
        return Ok(Some(Err(why.to_owned())));
    }
    let mut entrants = Vec::new();
    for (place, run) in runs {
        let mut entrant = run.entrant()?;
        if entrant.findings.is_empty() {
            let name = entrant.name;
            return Ok(Some(Err(format!(
                "{name} has no uncertainty budget. `quietzone reconstruct {name}` gives it one"
            ))));
        }
        narrow(&mut entrant, at);
        for finding in &mut entrant.findings {
            finding.has_own_standard = args.separate_references;
            finding.level = if args.normalise { Level::Relative } else { finding.level };
            if place > 0 && options.is_some_and(|it| it.mirror) {
                for Bounded { pattern, edges, .. } in &mut finding.cuts {
                    (*pattern, *edges) =
                        (pattern.mirrored(), edges.each_ref().map(Pattern::mirrored));
                }
            }
        }
        entrants.push(entrant);
    }
    if matches!(&entrants[..], [a, b] if a.readings.is_some() && a.readings == b.readings) {
        return Ok(Some(Err("both runs come from the same readings".to_owned())));
    }
    Ok(Some(Judgement::of(entrants)))
}

/// Keeps only what is asked for.
fn narrow(run: &mut Entrant, at: &Focus) {
    run.findings.retain(|it| at.state.is_none() || it.state == at.state);
    if let Some(wanted) = at.frequency {
        let off = |frequency: Hertz| (frequency.0 / wanted.0 - 1.0).abs();
        let nearest = run.findings.iter().map(|it| off(it.frequency)).fold(NEAR_ENOUGH, f64::min);
        run.findings.retain(|it| off(it.frequency) <= nearest);
    }
}

/// New files for the overlay and the page: named like `out` if that is either, or else the first that
/// are free in it.
fn names(out: &Path, has_page: bool) -> Result<[PathBuf; 2], Failure> {
    const ENDINGS: [&str; 2] = ["svg", "html"];
    let is = |ending: &str| out.extension().is_some_and(|it| it.eq_ignore_ascii_case(ending));
    let taken = |both: &[PathBuf; 2]| {
        both[..1 + usize::from(has_page)].iter().find(|it| it.symlink_metadata().is_ok()).cloned()
    };
    if ENDINGS.into_iter().any(is) {
        let both = ENDINGS.map(|it| if is(it) { out.to_owned() } else { out.with_extension(it) });
        return taken(&both)
            .map_or(Ok(both), |path| Err(unwritten(&path, io::ErrorKind::AlreadyExists.into())));
    }
    let numbered = |number| match number {
        1 => ENDINGS.map(|ending| out.join(format!("comparison.{ending}"))),
        _ => ENDINGS.map(|ending| out.join(format!("comparison-{number}.{ending}"))),
    };
    Ok((1..u32::MAX).map(numbered).find(|both| taken(both).is_none()).unwrap_or_default())
}

fn unwritten(path: &Path, error: io::Error) -> Failure {
    Failure::bad_input(format!("cannot write {}: {error}. Give another --out", path.display()))
}

/// Writes a new file.
fn save(path: &Path, text: &str) -> Result<(), Failure> {
    let write = || {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        File::create_new(path)?.write_all(text.as_bytes())
    };
    write().map_err(|error| unwritten(path, error))
}
