//! The gains of antennas that are all unknown, from each one's turn with the next as the probe.

use quietzone_pattern::{Distance, Line, Pattern, Range};
use quietzone_units::{Decibels, Degrees, Hertz, Millimetres};

use crate::budget::{Contribution, Source, Term};
use crate::error::{ReconstructError, Result};
use crate::friis::{Friis, Probe, Through};
use crate::input::Wanted;
use crate::math::fourier::mean;
use crate::pipeline::{Options, reconstruct_each};
use crate::reason::{Code, Reason, Verdict};
use crate::result::Reconstruction;
use crate::tuning::friis::{ASSUMED_LIKENESS, GOOD_CALIBRATION, MOST_OFF_PEAK, UNLIKE};

/// One of two or three antennas. The last had the first as its probe.
#[derive(Clone, Copy, Debug)]
pub struct Unknown<'a> {
    /// What messages call it.
    pub name: &'a str,
    /// Its turn, with the next antenna as the probe.
    pub lines: &'a [Line],
    /// How far its face stood before the turntable's axis then.
    pub face_ahead: Millimetres,
    /// From the axis to its face while it was the probe.
    pub distance: Millimetres,
}

/// One antenna at one frequency.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rated {
    /// Its gain on its boresight, with the sum of the budget and its phase centre.
    pub probe: Probe,
    /// The terms add as squares.
    pub budget: Vec<Contribution>,
    /// Its cut, in dBi.
    pub pattern: Pattern,
}

/// All the antennas at one frequency.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Ratings {
    /// The frequency that was wanted.
    pub frequency: Hertz,
    /// In the order given.
    pub antennas: Vec<Rated>,
    /// Each gain rests on every turn, so these hold for all.
    pub reasons: Vec<Reason>,
}

/// The gains of three antennas, or of two that are taken to be alike, at each frequency of `wanted`.
/// Of that, only the frequency and the drift count.
pub fn rate_each(
    antennas: &[Unknown<'_>],
    through: &Through,
    wanted: &[Wanted<'_>],
    options: &Options,
) -> Vec<Result<Ratings>> {
    if !(2..=3).contains(&antennas.len()) {
        let why = ReconstructError("a calibration takes two antennas or three".into());
        return vec![Err(why); wanted.len()];
    }
    // The first pass finds where each one radiates from, and roughly how large it is.
    let unknown = vec![vec![Probe::default(); antennas.len()]; wanted.len()];
    let rough = pass(antennas, through, wanted, options, &unknown);
    let probes = rough.into_iter().zip(unknown).map(|(turns, probes)| match turns {
        Ok(turns) => solved(antennas, &turns, &probes),
        Err(_) => probes,
    });
    let probes: Vec<_> = probes.collect();
    let turns = pass(antennas, through, wanted, options, &probes).into_iter().zip(&probes);
    turns.map(|(turns, probes)| Ok(concluded(antennas, &turns?, probes))).collect()
}

/// Each antenna's turn, by frequency and then by antenna, as `probes` are.
fn pass(
    antennas: &[Unknown<'_>],
    through: &Through,
    wanted: &[Wanted<'_>],
    options: &Options,
    probes: &[Vec<Probe>],
) -> Vec<Result<Vec<Reconstruction>>> {
    let mut all = vec![Vec::new(); wanted.len()];
    for (at, antenna) in antennas.iter().enumerate() {
        let next = (at + 1) % antennas.len();
        let range = Range {
            distance: Some(Distance::At(antennas[next].distance)),
            aut_ahead: (!antenna.lines.iter().all(Line::has_phase)).then_some(antenna.face_ahead),
            aut_delay: options.range.aut_delay,
            ..Range::default()
        };
        let own = wanted.iter().zip(probes).map(|(it, probes)| Wanted {
            friis: Some(Friis { through, probe: probes[next] }),
            known: None,
            ..*it
        });
        let (own, options) = (Vec::from_iter(own), Options { range, ..*options });
        for (turns, turn) in
            all.iter_mut().zip(reconstruct_each(antenna.lines, &[], &own, &options))
        {
            turns.push(turn.map_err(|why| ReconstructError(of_turn(antenna, &why.0))));
        }
    }
    all.into_iter().map(Result::from_iter).collect()
}

fn of_turn(antenna: &Unknown<'_>, message: &str) -> String {
    format!("With {} on the turntable: {message}", antenna.name)
}

fn ahead(turn: &Reconstruction) -> f64 {
    turn.pattern.gain_at(Degrees(0.0)).0
}

/// Equation 51. `turns` were reconstructed with these `probes`.
fn solved(antennas: &[Unknown<'_>], turns: &[Reconstruction], probes: &[Probe]) -> Vec<Probe> {
    let count = antennas.len();
    let sum = |at: usize| ahead(&turns[at % count]) + probes[(at + 1) % count].gain.0;
    let one = |at: usize| {
        let gain = match count {
            2 => (sum(0) + sum(1)) / 4.0,
            _ => (sum(at) - sum(at + 1) + sum(at + 2)) / 2.0,
        };
        let centre = turns[at].placements.last().and_then(|it| it.centre);
        let behind = centre.map(|[ahead, _]| Millimetres(antennas[at].face_ahead.0 - ahead.0));
        Probe { gain: Decibels(gain), uncertainty: None, behind }
    };
    (0..count).map(one).collect()
}

/// How far a cut's peak is above its mean, in decibels. Two antennas that differ in this differ in gain.
fn directivity(turn: &Reconstruction) -> f64 {
    let usual = mean(turn.pattern.points().map(|it| it.1.power_ratio()));
    turn.metrics.peak_gain.0 - Decibels::from_power_ratio(usual).0
}

fn concluded(antennas: &[Unknown<'_>], turns: &[Reconstruction], probes: &[Probe]) -> Ratings {
    let (gains, mut reasons) = (solved(antennas, turns, probes), Vec::new());
    let unlike = (antennas.len() == 2).then(|| {
        // By reciprocity, the two turns have the same sum.
        let sums = ahead(&turns[0]) - ahead(&turns[1]);
        sums.hypot(directivity(&turns[0]) - directivity(&turns[1]))
    });
    if let Some(by) = unlike.filter(|&it| it > UNLIKE.0) {
        let message = format!(
            "The two antennas' turns differ by {:.1}, so they are not alike, or were not mounted alike. \
             Calibrate them with a third antenna.",
            Decibels(by)
        );
        reasons.push(Reason::doubt(Code::AntennasDiffer, message));
    }
    let mut rated = Vec::new();
    for ((antenna, turn), probe) in antennas.iter().zip(turns).zip(gains) {
        let off_peak = (turn.metrics.peak_gain.0 - ahead(turn)).max(0.0);
        if off_peak > MOST_OFF_PEAK.0 {
            let message = format!(
                "Its peak is at {:.0}, and {:.1} above its gain at 0 deg. Mount each antenna so that its beam \
                 points at the other, and calibrate again.",
                turn.metrics.peak_angle,
                Decibels(off_peak)
            );
            reasons.push(Reason::doubt(Code::ReferenceAskew, of_turn(antenna, &message)));
        }
        let budget = budget(turns, off_peak, unlike);
        let total = budget.iter().map(|it| it.level.0.powi(2)).sum::<f64>().sqrt();
        rated.push(Rated {
            probe: Probe { uncertainty: Some(Decibels(total)), ..probe },
            budget,
            pattern: turn.pattern.raised(Decibels(probe.gain.0 - ahead(turn))),
        });
    }
    let widest = rated.iter().filter_map(|it| it.probe.uncertainty).fold(0.0, |a, b| b.0.max(a));
    // What only widens a pattern's interval is no concern while the gains are sure.
    let is_wide = widest > GOOD_CALIBRATION.0;
    // A dipole reads the same all round, and is believed if another antenna has shown the table to turn.
    let has_turned =
        turns.iter().any(|it| it.reasons.iter().all(|why| why.code != Code::TableStill));
    let counts = |it: &&Reason| match it.code {
        Code::TableStill => !has_turned,
        code => is_wide || !code.is_in_interval(),
    };
    for (antenna, turn) in antennas.iter().zip(turns) {
        let named = |it: &Reason| Reason::new(it.code, it.verdict, of_turn(antenna, &it.message));
        reasons.extend(turn.reasons.iter().filter(counts).map(named));
    }
    if is_wide && Verdict::of(&reasons) == Verdict::Good {
        let message = format!(
            "A gain is uncertain by more than {GOOD_CALIBRATION}. The budget names the largest term. More \
             distance lessens those of the probe and the near field, and absorber on the floor the echoes."
        );
        reasons.push(Reason::doubt(Code::HighError, message));
    }
    reasons.sort_by_key(Reason::rank);
    Ratings { frequency: turns[0].frequency, antennas: rated, reasons }
}

/// Half of each turn's error is in each gain. The through's is the same in all of them, as is every
/// term between two turns of one pair.
fn budget(turns: &[Reconstruction], off_peak: f64, unlike: Option<f64>) -> Vec<Contribution> {
    let line = |&term: &Term| {
        let shares = || turns.iter().flat_map(|it| &it.budget).filter(|it| it.term == term);
        if term == Term::Likeness {
            let source =
                if unlike? > ASSUMED_LIKENESS.0 { Source::Measured } else { Source::Assumed };
            return Some(Contribution {
                term,
                level: Decibels(ASSUMED_LIKENESS.0.hypot(unlike? / 2.0)),
                source,
            });
        }
        let largest = shares().max_by(|a, b| a.level.0.total_cmp(&b.level.0))?;
        let level = match term {
            Term::ProbeGain => return None,
            _ if term == Term::Through || unlike.is_some() => largest.level.0 / 2.0,
            _ => shares().map(|it| it.level.0.powi(2)).sum::<f64>().sqrt() / 2.0,
        };
        // As a reference's, the gain is taken for that of the peak.
        let level = if term == Term::Aim { level.hypot(off_peak) } else { level };
        Some(Contribution { level: Decibels(level), ..*largest })
    };
    Term::ALL.iter().filter_map(line).collect()
}
