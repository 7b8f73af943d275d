//! A report from scans in files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;

use crate::cli::exit::Failure;
use crate::formats::{
    self, KnownAt, KnownFile, PatternOptions, ProbeGain, ScanFile, ScanOptions, Subject,
};
use crate::pattern::matching::USUAL_THRESHOLD;
use crate::pattern::{Antenna, Line};
use crate::reconstruct::{
    self, Code, Friis, Known, Mismatch, Options, Probe, Reason, Through, Wanted,
};
use crate::report::{Basis, Failed, Matches, Measured, Report};
use crate::units::{Dbi, Decibels, Hertz};

#[derive(Clone, Copy)]
pub struct Files<'a> {
    pub aut: &'a PathBuf,
    pub reference: Option<&'a PathBuf>,
    pub known: Option<&'a PathBuf>,
    pub through: Option<Joined<'a>>,
    /// The file with the match of the antenna under test, and its port there.
    pub reflection: Option<(&'a PathBuf, Option<u8>)>,
}

/// A through, and the probe's gain or its file.
#[derive(Clone, Copy)]
pub struct Joined<'a> {
    pub path: &'a PathBuf,
    pub probe: &'a str,
    pub attenuation: Option<Decibels>,
    pub uncertainty: Option<Decibels>,
}

impl Joined<'_> {
    fn through(self, lines: &[Line]) -> Result<Through, Failure> {
        match lines {
            [line] if line.stops.len() == 1 => Ok(Through {
                line: line.clone(),
                attenuation: self.attenuation.unwrap_or_default(),
                uncertainty: self.uncertainty,
            }),
            _ => Err(Failure::bad_input(format!(
                "{}: it has several angles or positions, so it is a scan. A through is one sweep with \
                 the two cables joined",
                self.path.display()
            ))),
        }
    }
}

/// What sets the level at one frequency.
#[derive(Default)]
struct Standard {
    known: Option<Known>,
    uncertainty: Option<Decibels>,
    probe: Option<Probe>,
    /// What reading it gave cause to say.
    findings: Vec<Reason>,
}

/// The frequencies asked for, or else those that the scans support. A scan that states no
/// frequency is given the one.
fn frequencies(asked: &[Hertz], scans: &mut [ScanFile]) -> Result<Vec<Hertz>, Failure> {
    let stating = scans.iter().find(|scan| !scan.frequencies().is_empty());
    let mut frequencies = match (asked, stating) {
        ([], Some(scan)) => reconstruct::frequencies(&scan.lines),
        ([], None) => {
            return Err(Failure::bad_input(
                "the scans do not state their frequency. Give it, like --frequency \"28 GHz\"",
            ));
        }
        (asked, _) => asked.to_vec(),
    };
    frequencies.sort_by(|a, b| a.0.total_cmp(&b.0));
    frequencies.dedup();
    match frequencies[..] {
        [only] => scans.iter_mut().for_each(|scan| scan.assume(only)),
        _ if scans.iter().any(|scan| scan.frequencies().is_empty()) => {
            return Err(Failure::bad_input(
                "a scan without a frequency_hz column is at one frequency. Give one --frequency",
            ));
        }
        _ => {}
    }
    Ok(frequencies)
}

/// An option that a scan took is for the pattern too only if that cannot be read without it.
fn read_known(
    path: &Path,
    options: &PatternOptions,
    scans: &[ScanFile],
) -> Result<KnownFile, Failure> {
    let bytes = formats::read_file(path).map_err(Failure::bad_input)?;
    let read = |options| formats::read_known(&path.display().to_string(), &bytes, options);
    let left = ScanFile::options_left(scans, options);
    let known = match read(&left) {
        Err(why) if left != *options => read(options).map_err(|_| why),
        known => known,
    };
    known.map_err(Failure::bad_input)
}

impl Files<'_> {
    fn matches(self) -> Result<Option<Matches>, Failure> {
        let Some((path, port)) = self.reflection else { return Ok(None) };
        let found =
            formats::read_reflection(path, port.map(usize::from)).map_err(Failure::bad_input)?;
        Ok(Some(Matches {
            antennas: [(Antenna::Aut, Ok(found))].into(),
            basis: Basis::File,
            port: port.unwrap_or(1),
            threshold: USUAL_THRESHOLD,
        }))
    }

    /// `gain` is the reference's, if it has no file.
    pub fn report(
        self,
        asked: &[Hertz],
        options: Options,
        given: &PatternOptions,
        gain: Option<Dbi>,
    ) -> Result<Report, Failure> {
        let other = self.reference.or(self.through.map(|it| it.path));
        let paths: Vec<_> = [Some(self.aut), other].into_iter().flatten().collect();
        let names: Vec<_> = paths.iter().map(|path| path.display().to_string()).collect();
        let subjects =
            [Subject::Aut, self.through.map_or(Subject::Reference, |_| Subject::Through)];
        let read = paths.par_iter().enumerate().map(|(at, path)| {
            let (given, beside_pattern) = (given.clone(), self.known.is_some());
            formats::read_lines(path, &ScanOptions { given, beside_pattern, subject: subjects[at] })
        });
        let mut scans = read.collect::<Result<Vec<_>, _>>().map_err(Failure::bad_input)?;
        if self.known.is_none() {
            ScanFile::refuse_options_left(&scans, given).map_err(Failure::bad_input)?;
        }
        let known_file = self.known.map(|path| read_known(path, given, &scans)).transpose()?;
        let read = |name: &str| formats::read_file(name.as_ref()).map_err(|why| why.to_string());
        let probe = self.through.map(|it| ProbeGain::new(it.probe, read)).transpose();
        let probe = probe.map_err(|why| Failure::bad_input(format!("--probe-gain: {why}")))?;
        let frequencies = frequencies(asked, &mut scans)?;
        if let [aut, other] = &mut scans[..] {
            aut.hold_against(other);
        }
        let warnings = scans.iter().zip(&names).flat_map(|(scan, name)| {
            scan.warnings.iter().map(move |warning| warning.reason(Code::ScanFile, name))
        });
        let warnings: Vec<_> = warnings.collect();
        let mut lines = scans.into_iter().map(|scan| Arc::<[Line]>::from(scan.lines));
        let [aut, mut reference] = [(); 2].map(|()| lines.next().unwrap_or_default());
        let through =
            self.through.map(|it| it.through(&std::mem::take(&mut reference))).transpose()?;
        let known_name = self.known.map(|path| path.display().to_string());

        let standard = |frequency| match (&known_file, &probe) {
            (Some(file), _) => {
                file.at(frequency).map(|KnownAt { known, uncertainty, warnings, .. }| {
                    let name = known_name.as_deref().unwrap_or_default();
                    let findings =
                        warnings.iter().map(|it| it.reason(Code::KnownPattern, name)).collect();
                    Standard { known: Some(known), uncertainty, probe: None, findings }
                })
            }
            (None, Some(probe)) => {
                probe.at(frequency, frequencies.len()).map(|(probe, findings)| Standard {
                    probe: Some(probe),
                    findings,
                    ..Standard::default()
                })
            }
            (None, None) => {
                Ok(Standard { known: gain.map(|it| Known::Gain(it.into())), ..Standard::default() })
            }
        };
        let (mut results, mut failed, mut standards) = (Vec::new(), Vec::new(), Vec::new());
        for &frequency in &frequencies {
            match standard(frequency) {
                Ok(standard) => standards.push((frequency, standard)),
                Err(why) => failed.push(Failed { frequency, why: why.to_string() }),
            }
        }
        let matches = self.matches()?;
        let mismatch = |frequency| {
            let antenna = matches.as_ref()?.of(Antenna::Aut)?.at(frequency)?.magnitude().value;
            Some(Mismatch { antenna, other: None, cable: None })
        };
        let wanted = standards.iter().map(|(frequency, it)| Wanted {
            frequency: *frequency,
            known: it.known.as_ref(),
            uncertainty: it.uncertainty,
            friis: through.as_ref().zip(it.probe).map(|(through, probe)| Friis { through, probe }),
            mismatch: mismatch(*frequency),
            drift: None,
        });
        let wanted: Vec<_> = wanted.collect();
        let outcomes = reconstruct::reconstruct_each(&aut, &reference, &wanted, &options);
        for (outcome, &(frequency, ref standard)) in outcomes.zip(&standards) {
            match outcome {
                Ok(mut found) => {
                    found.add_reasons(warnings.iter().chain(&standard.findings).cloned());
                    let (aut, reference) = (aut.clone(), reference.clone());
                    let measured = Measured::new(reference, aut, standard.known.clone(), found);
                    results.push(Measured { probe: standard.probe, ..measured });
                }
                Err(why) => failed
                    .push(Failed { frequency, why: format!("{}: {why}", names.join(" and ")) }),
            }
        }
        if results.is_empty() {
            let why = failed.pop().map_or("the scans support no frequency".into(), |it| it.why);
            return Err(Failure::BadInput(why));
        }
        let inputs = [
            (
                if through.is_some() { "through" } else { "reference's readings" },
                names.get(1).cloned(),
            ),
            ("antenna under test's readings", names.first().cloned()),
            ("antenna under test's match", self.reflection.map(|it| it.0.display().to_string())),
            ("known pattern", known_name),
            ("files read with", given.as_flags()),
            ("reference's gain", gain.map(|gain| gain.to_string())),
            ("probe's gain", self.through.map(|it| it.probe.to_owned())),
        ];
        let inputs = inputs.into_iter().filter_map(|(role, name)| Some((role.to_owned(), name?)));
        Ok(Report {
            results,
            failed,
            options,
            through,
            matches,
            inputs: inputs.collect(),
            ..Report::default()
        })
    }
}
