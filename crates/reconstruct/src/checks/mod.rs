//! The last stage: each reason is decided once, from the tables and the method's evidence. Each says
//! what was seen, and what to do about it.

mod advice;
mod cleaning;
mod gain;
mod link;
mod range;
mod reference;
mod slider;
mod sweep;
mod turning;

use quietzone_pattern::sphere::Figures;
use quietzone_pattern::{Antenna, Metrics};
use quietzone_units::{Decibels, Degrees};

use crate::budget::Budget;
use crate::clean::Flaws;
use crate::evidence::Evidence;
use crate::input::Known;
use crate::math::fourier::highest_at;
use crate::methods::Method;
use crate::pipeline::Options;
use crate::place::Doubts;
use crate::reason::{Code, Reason, Verdict, rounded_up};
use crate::separate::Chosen;
use crate::standards::Readings;
use crate::table::{Angles, Table};
use crate::tuning::verdict::*;

/// All that is judged.
pub struct Case<'a> {
    pub readings: &'a Readings<'a>,
    pub chosen: &'a Chosen,
    pub options: &'a Options,
    /// Of each table, the reference's first.
    pub flaws: &'a [&'a Flaws],
    /// Likewise, the direct path's delay in nanoseconds.
    pub delays: Vec<Option<f64>>,
    pub known: Option<&'a Known>,
    pub sphere: Option<&'a Figures>,
    pub budget: &'a Budget<'a>,
    pub doubts: &'a Doubts,
    /// The estimated error without the range's terms, which have reasons of their own.
    pub error: Decibels,
    /// The main cut's.
    pub beamwidth: Option<Degrees>,
}

impl Case<'_> {
    fn is_error_high(&self) -> bool {
        self.error > ERROR_LIMITS[0]
    }

    /// Whether the frequencies are a radio's channels, so that no other sweep can be had.
    fn is_radio(&self) -> bool {
        self.readings.aut.is_radio
    }

    fn is_absolute(&self) -> bool {
        self.known.is_some_and(Known::is_absolute) || self.readings.link.is_some()
    }

    fn evidence(&self) -> &Evidence {
        &self.chosen.evidence
    }
}

fn of_amplitude(ratio: f64) -> Decibels {
    Decibels::from_power_ratio(ratio * ratio)
}

/// The checks that need only the reference. `noise_counts` is as for [`low_signal`].
pub fn of_reference(table: &Table, evidence: &Evidence, noise_counts: bool) -> Vec<Reason> {
    let mut reasons = of_table(table, evidence, noise_counts);
    // Either fault spoils what the reference is judged by.
    if reasons.is_empty() {
        reasons.extend(evidence.references.iter().find_map(reference::against_known));
    }
    reasons
}

fn of_table(table: &Table, evidence: &Evidence, noise_counts: bool) -> Vec<Reason> {
    let low = low_signal(table, evidence).filter(|_| noise_counts);
    slider::stuck(table, evidence).into_iter().chain(low).collect()
}

pub fn all(case: &Case<'_>) -> Vec<Reason> {
    let (readings, evidence) = (case.readings, case.evidence());
    let strong = readings.aut.strong_cuts();
    let is_raw =
        case.chosen.methods.iter().zip(&strong).any(|it| it == (&Method::Uncorrected, &true));
    // Where the reference has shown a quiet room, there was nothing to correct.
    let is_raw = is_raw
        && (evidence.sweeps.is_empty() || evidence.echo_power.is_none() || case.is_error_high());
    let mut of_rig: Vec<_> = [turning::reason(case), link::delay(case), gain::reason(case)]
        .into_iter()
        .flatten()
        .collect();
    of_rig.extend(cleaning::all(case));
    let mut reasons = Vec::new();
    if is_raw {
        reasons.push(sweep::uncorrected(case));
    } else {
        // Weights average the noise over many readings, so there the estimated error decides.
        let noise_counts = evidence.fit.is_some() || case.is_error_high();
        reasons.extend(sweep::all(case));
        for table in readings.tables() {
            reasons.extend(match table.antenna {
                Antenna::Reference => of_reference(table, evidence, noise_counts),
                _ => of_table(table, evidence, noise_counts),
            });
        }
        slider::judge_fit(case, &mut reasons);
        reasons.extend(range::coarse_steps(case).or_else(|| coarse_grid(case)));
    }
    // Such a fault makes echoes and a poor reference of its own, which no absorber would mend.
    if Verdict::of(&of_rig) > Verdict::Good {
        reasons.retain(|it| {
            matches!(it.code, Code::Uncorrected | Code::SliderStuck | Code::LowSignal)
        });
    }
    reasons.splice(..0, of_rig);
    if !is_raw {
        reasons.extend(high_error(case, Verdict::of(&reasons) > Verdict::Good));
    }
    reasons.extend(range::reason(case));
    reasons.extend(link::too_near(case));
    reasons.extend(readings.tables().filter_map(|table| level_changed(table, evidence)));
    let remarks = [
        fit_failed(evidence),
        sweep::own_response(case),
        sector(case),
        reference::remark(case),
        replaced(case, &strong),
    ];
    reasons.extend(remarks.into_iter().flatten());
    reasons
}

/// It gives a remedy unless another reason has named a cause.
fn high_error(case: &Case<'_>, has_cause: bool) -> Option<Reason> {
    let error = if range::is_to_blame(case) { case.error } else { case.budget.error() };
    let verdict = Verdict::graded(error, ERROR_LIMITS)?;
    let message = format!(
        "The estimated error is {:.1} against the peak, where a good result has {} or less. {}",
        rounded_up(case.budget.error()),
        ERROR_LIMITS[0],
        if has_cause {
            "Mend the first fault named here.".to_owned()
        } else {
            advice::for_high_error(case)
        }
    );
    Some(Reason::new(Code::HighError, verdict, message))
}

/// It is unusable only if that still holds after a mean over the sweep.
fn low_signal(table: &Table, evidence: &Evidence) -> Option<Reason> {
    // Jitter is no sign of a weak signal, and the budget counts it.
    let snr = evidence.snr_of(table.antenna).filter(|_| !table.only_jitters())?;
    let averaged = if evidence.sweeps.is_empty() { 1.0 } else { table.points() as f64 };
    let [one, all] = [snr, snr * averaged]
        .map(|it| Verdict::graded(Decibels::from_power_ratio(it.recip()), NOISE_LIMITS));
    let message = format!(
        "The peak of the {} is only {:.0} above the noise; aim for 40 dB. If the cables are tight and \
         the antennas polarised alike, narrow the analyzer's bandwidth: a tenth of it gains 10 dB.",
        table.antenna,
        Decibels::from_power_ratio(snr)
    );
    one.map(|_| Reason::new(Code::LowSignal, all.unwrap_or(Verdict::Doubtful), message))
}

fn level_changed(table: &Table, evidence: &Evidence) -> Option<Reason> {
    let change = of_amplitude(1.0 + evidence.repeat_change(table)?);
    let message = format!(
        "Two readings of the {} in the same direction differ by {change:.1} of the peak. Check \
         that the cable is free to turn.",
        table.antenna
    );
    Some(Reason::new(Code::LevelChanged, Verdict::graded(change, REPEAT_LIMITS)?, message))
}

fn coarse_grid(case: &Case<'_>) -> Option<Reason> {
    let (readings, main) = (case.readings, case.readings.aut.main_cut());
    let is_coarse = |antenna: Antenna, angles: &Angles, width: Option<Degrees>| {
        let (step, width) = (Degrees(angles.step()), width?);
        let message = format!(
            "Steps of {step:.1} are coarse for the {antenna}, whose beam is about {width:.0} wide. \
             Measure again with steps of {:.1} or less.",
            Degrees(width.0 / 5.0)
        );
        (STEPS_IN_BEAM * step.0 > width.0).then(|| Reason::doubt(Code::CoarseGrid, message))
    };
    let of_reference = || {
        let (angles, known) = readings.known_pattern(main)?;
        is_coarse(Antenna::Reference, angles, Metrics::of(known).beamwidth)
    };
    let step = readings.aut.cuts[main].step();
    let is_between = above_highest(&case.chosen.cuts[main].powers()) > UNRESOLVED_BEAM.1;
    let is_missed =
        case.beamwidth.is_some_and(|it| it.0 < UNRESOLVED_BEAM.0[usize::from(is_between)] * step);
    let is_judged = (case.is_error_high() || is_missed) && readings.aut.strong_cuts()[main];
    is_judged.then(|| {
        is_coarse(Antenna::Aut, &readings.aut.cuts[main], case.beamwidth).or_else(of_reference)
    })?
}

/// How far a parabola through the highest three levels rises above them.
fn above_highest(powers: &[f64]) -> Decibels {
    let (top, count) = (highest_at(powers), powers.len());
    let [before, after] = [top + count - 1, top + 1]
        .map(|at| Decibels::from_power_ratio(powers[top] / powers[at % count]).0);
    Decibels((before - after).powi(2) / (8.0 * (before + after)))
}

fn fit_failed(evidence: &Evidence) -> Option<Reason> {
    let message = "No set of paths could be fitted to these scans, so the room and the reference \
                   were not checked. Check that the files are the scans of one campaign.";
    evidence.fit_failed.then(|| Reason::doubt(Code::FitFailed, message))
}

fn sector(case: &Case<'_>) -> Option<Reason> {
    let at = case.readings.aut.cuts.iter().position(Angles::is_sector)?;
    let angles = &case.readings.aut.cuts[at];
    let (beyond, gap) = angles.widest_gap();
    let [from, to] = [beyond, beyond - 1].map(|at| Degrees(angles.at(at)).wrapped());
    let mut message = format!(
        "Only {:.0} of the turn was measured, from {from:.1} to {to:.1}. Nothing is known of the \
         rest, so the peak and the side lobe are those of this sector.",
        Degrees(360.0 - gap)
    );
    if !case.evidence().uses_phase {
        message += " From power alone, echoes can be taken out of the weak parts of a pattern \
                    only with a full turn, so the interval is wider there.";
    }
    let (own, top) =
        (case.chosen.cuts[at].amplitudes(), crate::estimate::highest(&case.chosen.cuts));
    let at_edge = |edge: Degrees| own[angles.nearest(edge.0).0] >= top;
    if !case.readings.has_level() && (at_edge(from) || at_edge(to)) {
        message += " The highest reading is at its edge, so 0 dB may not be the antenna's peak: \
                    measure a sector that holds the beam.";
        return Some(Reason::doubt(Code::Sector, message));
    }
    Some(Reason::remark(Code::Sector, message))
}

/// Names the cuts with a lobe whose method is not the one asked for, or not the main cut's kind.
fn replaced(case: &Case<'_>, strong: &[bool]) -> Option<Reason> {
    let methods = &case.chosen.methods;
    let is_fitted =
        |method: &Method| matches!(method, Method::Coherent | Method::Paper | Method::Power);
    let is_other = |method: &Method| match case.options.method {
        Method::Auto => methods.iter().any(is_fitted) && !is_fitted(method),
        asked => *method != asked && !case.evidence().fit_failed,
    };
    let others: Vec<_> = methods.iter().zip(strong).filter(|it| *it.1 && is_other(it.0)).collect();
    let message = format!(
        "{} of the {} cuts with a lobe had the method `{}`, since their readings or the reference's do not suit {}.",
        others.len(),
        strong.iter().filter(|it| **it).count(),
        others.first()?.0,
        if case.options.method == Method::Auto {
            "a fit of the room".to_owned()
        } else {
            format!("`{}`", case.options.method)
        }
    );
    Some(Reason::remark(Code::MethodReplaced, message))
}
