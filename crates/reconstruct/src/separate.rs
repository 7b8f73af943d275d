//! The fourth stage, and the only place that picks a method for each cut.

use quietzone_units::Decibels;

use crate::budget::{Beyond, Budget};
use crate::calibrate;
use crate::error::{ReconstructError, Result};
use crate::estimate::Estimate;
use crate::evidence::Evidence;
use crate::math::fourier::{blur, mean, squared_differences};
use crate::methods::{Method, Refusal, Separated, Task};
use crate::table::same_within;
use crate::tuning::interval::{COVER, ERROR_BLUR};
use crate::tuning::swept::divided::WORTH_TRYING;
use crate::tuning::swept::own::ORDINARY_ECHOES;
use crate::tuning::table::WIDEST_STEP;
use crate::tuning::verdict::{BEYOND_ECHOES, ERROR_LIMITS, POWER_OVER_PHASE};

/// Every cut in gain, with the method that gave it.
pub struct Chosen {
    pub methods: Vec<Method>,
    pub cuts: Vec<Estimate>,
    pub evidence: Evidence,
}

impl Chosen {
    /// From a method that served every cut.
    fn whole(method: Method, Separated { cuts, evidence }: Separated) -> Self {
        let cuts = calibrate::to_gain(cuts.into_iter().flatten().collect());
        Self { methods: vec![method; cuts.len()], cuts, evidence }
    }

    fn error(&self, task: &Task<'_>) -> Decibels {
        Budget::new(task.readings, &self.cuts, &self.evidence, Beyond::default()).error()
    }

    /// Where two methods differ by more than their variances allow, this takes its share of the excess.
    fn checked_by(mut self, other: &Self) -> Self {
        for (cut, other) in self.cuts.iter_mut().zip(&other.cuts) {
            let apart =
                blur(&squared_differences(&cut.amplitudes(), &other.amplitudes()), ERROR_BLUR);
            let [own, its] = [&*cut, other].map(Estimate::variances);
            cut.widen(|at, _| own[at] * (apart[at] / (own[at] + its[at]) - 1.0).max(0.0));
        }
        self
    }

    fn is_good(&self, task: &Task<'_>) -> bool {
        self.error(task) <= ERROR_LIMITS[0]
    }
}

/// By `method`. The cuts of a sphere that it cannot serve get another, rather than none.
pub fn separate(task: &Task<'_>, method: Method) -> Result<Chosen> {
    let Some(function) = method.function() else { return automatically(task) };
    match function(task) {
        Ok(separated) => Ok(completed(task, method, separated)),
        Err(Refusal::Readings(why)) => Err(why),
        Err(Refusal::Needs(_)) if task.readings.aut.cuts.len() > 1 => automatically(task),
        Err(Refusal::Needs(what)) => Err(ReconstructError(format!(
            "the method `{method}` needs {what}, which these scans do not have. Leave the method at `auto`"
        ))),
    }
}

/// The weights serve the cuts that a fit does not, and give the phases between cuts, which it cannot.
fn completed(task: &Task<'_>, method: Method, separated: Separated) -> Chosen {
    let (aut, evidence) = (task.readings.aut, &separated.evidence);
    // Where the fit breaks down, its first estimate stands.
    let method =
        if evidence.fit_failed && method == Method::Coherent { Method::Power } else { method };
    let lacks_phase = aut.cuts.len() > 1 && aut.has_phase && evidence.fit.is_some();
    if !lacks_phase && separated.cuts.iter().all(Option::is_some) {
        return Chosen::whole(method, separated);
    }
    let mut chosen = by_weights(task);
    for (at, cut) in separated.cuts.into_iter().enumerate() {
        for mut cut in calibrate::to_gain(cut.into_iter().collect()) {
            cut.take_phases(&chosen.cuts[at]);
            (chosen.methods[at], chosen.cuts[at]) = (method, cut);
        }
    }
    if chosen.methods.contains(&method) {
        chosen.evidence = Evidence { sounding: chosen.evidence.sounding, ..separated.evidence };
    }
    chosen
}

fn automatically(task: &Task<'_>) -> Result<Chosen> {
    let (aut, frequency) = (task.readings.aut, task.readings.frequency);
    let can_fit = |cut: usize| {
        let known = task.readings.known_pattern(cut);
        known.is_some_and(|(angles, _)| !(angles.is_sector() && aut.cuts[cut].is_sector()))
    };
    let can_fit = (0..aut.cuts.len()).any(can_fit);
    let is_point =
        (aut.nearest_point(frequency).1.0 - frequency.0).abs() <= same_within(frequency.0);
    let stands_alone = aut.step() * 1e9 > WIDEST_STEP.0 && task.has_moved() && is_point;
    if can_fit && (!task.is_sweep() || stands_alone) {
        return by_fit(task);
    }
    let weighed =
        if task.is_sweep() { least_harmful(task, by_weights(task)) } else { by_weights(task) };
    // A sweep may be too narrow to help, and the slider alone still do.
    let may_do =
        can_fit && task.has_moved() && weighed.evidence.is_narrow(aut) && !weighed.is_good(task);
    // A fit would give a frequency between a radio's channels the level of the nearest.
    let may_do = may_do && (is_point || !aut.is_radio);
    let fitted = may_do.then(|| by_fit(task).ok()).flatten().filter(|it| it.is_good(task));
    let Some(mut fitted) = fitted else { return Ok(weighed) };
    fitted.evidence.sounding = weighed.evidence.sounding;
    Ok(fitted)
}

/// Where a sweep gives no good result, the reference may divide the room out better. And where no
/// correction can be shown to help, the cut is left as it was measured.
fn least_harmful(task: &Task<'_>, swept: Chosen) -> Chosen {
    let by = |method: Method| {
        let separated = method.function()?(task).ok()?;
        separated.cuts.iter().all(Option::is_some).then(|| Chosen::whole(method, separated))
    };
    let error = swept.error(task);
    let divided = (error.0 > WORTH_TRYING).then(|| by(Method::Divided)).flatten();
    // It rests on the known pattern, so the sweep can show it wrong, but not the other way round.
    let best = match divided.filter(|it| it.error(task).0 < error.0) {
        Some(divided) => divided.checked_by(&swept),
        None => swept,
    };
    let Some(mut raw) = (!best.is_good(task)).then(|| by(Method::Uncorrected)).flatten() else {
        return best;
    };
    let pairs = || best.cuts.iter().zip(&raw.cuts);
    let apart =
        mean(pairs().flat_map(|(a, b)| squared_differences(&a.amplitudes(), &b.amplitudes())));
    let [own, echoes] = [&best, &raw].map(|it| mean(it.cuts.iter().flat_map(Estimate::variances)));
    let helps = match best.evidence.echo_power {
        // A correction that is far larger than the reference's echoes has changed something else.
        Some(_) => own < echoes && apart < BEYOND_ECHOES * echoes,
        // The two errors are independent, so their squares add up to the difference. And an
        // ordinary room does only so much harm.
        None => {
            // A ripple that was kept leaves its doubt in the uncorrected cut too.
            let kept = best.cuts.iter().map(Estimate::response_variance);
            let own = own - if best.evidence.rings { mean(kept) } else { 0.0 };
            own < (apart - own)
                .min(ORDINARY_ECHOES * mean(raw.cuts.iter().flat_map(Estimate::powers)) / 2.0)
        }
    };
    if helps {
        return best;
    }
    // Nor has the correction been shown to be wrong, so the interval reaches it.
    for (cut, other) in raw.cuts.iter_mut().zip(&best.cuts) {
        let apart = squared_differences(&cut.amplitudes(), &other.amplitudes());
        cut.widen(|at, _| apart[at] / (COVER * COVER));
    }
    raw
}

/// With phase if it was measured, unless power alone is clearly better. Phase along a slider needs a
/// steady cable, and a narrow sweep may not reach the back wall.
fn by_weights(task: &Task<'_>) -> Chosen {
    let by = |use_phase: bool| {
        let method = match (task.is_sweep(), task.has_moved()) {
            (false, false) => Method::Uncorrected,
            (false, true) => Method::Slider,
            (true, _) if use_phase => Method::SweptPhase,
            (true, _) => Method::SweptPower,
        };
        Chosen::whole(method, task.by_weights(use_phase))
    };
    let has_phase = task.readings.aut.has_phase;
    if !(has_phase && task.has_moved()) {
        let mut chosen = by(has_phase && task.is_sweep());
        // At one frequency the phase removes no echo, but it still tells the polarisation.
        let phased = task.with_phase().filter(|_| !task.is_sweep() && chosen.cuts.len() > 1);
        for (cut, phased) in
            chosen.cuts.iter_mut().zip(phased.iter().flat_map(|it| it.cuts.iter().flatten()))
        {
            cut.take_phases(phased);
        }
        return chosen;
    }
    let [by_power, by_phase] = [false, true].map(by);
    let lead = by_phase.error(task).0 - by_power.error(task).0;
    if lead > POWER_OVER_PHASE.0 { by_power } else { by_phase }
}

/// The fit. Where it is not good and the paper's pattern agrees with it within its error, nothing
/// shows that it is any better, and an average cannot go astray as a search can.
fn by_fit(task: &Task<'_>) -> Result<Chosen> {
    let mut chosen = separate(task, Method::Coherent)?;
    if chosen.is_good(task) {
        return Ok(chosen);
    }
    let paper = separate(task, Method::Paper)?;
    for (at, paper) in
        paper.cuts.into_iter().enumerate().filter(|it| paper.methods[it.0] == Method::Paper)
    {
        let cut = &mut chosen.cuts[at];
        let apart = mean(squared_differences(&cut.amplitudes(), &paper.amplitudes()));
        if apart < mean(cut.variance[0].iter().copied()) {
            (chosen.methods[at], cut.field, cut.clipped) =
                (Method::Paper, paper.field, paper.clipped);
        }
    }
    Ok(chosen)
}
