//! What the phase tells, for scripts and in words.

pub mod plots;
pub mod tables;

use serde_json::{Value, json};

use super::content::Measured;
use super::rounding::rounded;
use crate::limits::{Range, Shown};
use crate::pattern::sphere::{Circular, Sphere};
use crate::reconstruct::{DelayOf, GroupDelay, Phase, PhaseCut, PhaseSign};

pub(super) fn cuts(result: &Measured) -> &[PhaseCut] {
    result.found.phase.as_ref().map_or(&[], |it| &it.cuts)
}

pub(super) fn delay(result: &Measured) -> Option<GroupDelay> {
    result.found.phase.as_ref()?.group_delay
}

pub(super) fn circular(result: &Measured) -> Option<(&Sphere, &[Circular])> {
    let found = result.found.sphere.as_ref()?;
    Some((&found.sphere, found.circular.as_ref().ok()?))
}

/// Before the axis and aside, in millimetres.
fn centre(cut: &PhaseCut) -> Option<[Range; 2]> {
    Some(cut.centre?.map(|it| Range::within(it.value.0, it.margin.0)))
}

fn in_nanoseconds(found: GroupDelay) -> Range {
    Range::within(found.delay.value.0 * 1e9, found.delay.margin.0 * 1e9)
}

fn delay_name(of: DelayOf) -> &'static str {
    match of {
        DelayOf::AgainstReference => "Group delay less the reference's",
        DelayOf::WithProbe => "Group delay plus the probe's",
        DelayOf::WholePath => "Delay of the whole path, with the cables",
    }
}

/// A frequency's `phase` in `summary.json`.
pub(super) fn json(result: &Measured) -> Value {
    let Some(Phase { sign, cuts, group_delay, .. }) = &result.found.phase else {
        return Value::Null;
    };
    let centre = |cut: &PhaseCut| {
        let [ahead, aside] = cut.centre?;
        Some(json!({
            "roll_deg": cut.roll.0,
            "polarisation_deg": cut.polarisation.0,
            "ahead_mm": rounded(ahead.value.0, 2),
            "ahead_margin_mm": rounded(ahead.margin.0, 2),
            "aside_mm": rounded(aside.value.0, 2),
            "aside_margin_mm": rounded(aside.margin.0, 2),
        }))
    };
    let delay = group_delay.map(|GroupDelay { delay, of, period, .. }| {
        let [value, margin, period] =
            [delay.value, delay.margin, period].map(|it| rounded(it.0 * 1e9, 3));
        json!({ "of": of, "ns": value, "margin_ns": margin, "period_ns": period })
    });
    json!({ "sign": sign, "centres": Vec::from_iter(cuts.iter().filter_map(centre)), "group_delay": delay })
}

/// Its findings at one frequency, a paragraph each.
pub(super) fn in_words(result: &Measured) -> Vec<String> {
    let Some(phase) = &result.found.phase else { return Vec::new() };
    let centres = phase.cuts.iter().filter_map(|cut| {
        let [ahead, aside] = centre(cut)?.map(|it| Shown::of(it, "mm").text);
        let plane = if phase.cuts.len() > 1 { format!(" at roll {}°", cut.roll.0) } else { String::new() };
        Some(format!(
            "The main lobe's phase centre{plane} is {ahead} before the turntable's axis, and {aside} \
             to the side that faces the probe at 90°."
        ))
    });
    let delay = phase.group_delay.map(|it| {
        format!(
            "{}: {}. {} The sweep's step cannot tell it from a delay that differs by {:.0} ns.",
            delay_name(it.of),
            Shown::of(in_nanoseconds(it), "ns").text,
            match it.of {
                DelayOf::AgainstReference => "The cables, the probe and the air cancel.",
                DelayOf::WithProbe => "The through and the distance have taken out the cables and the air.",
                DelayOf::WholePath => "This is not the antenna's own delay, which needs a reference antenna or a through.",
            },
            it.period.0 * 1e9
        )
    });
    let sign = match phase.sign {
        PhaseSign::Measured => None,
        PhaseSign::Assumed => Some(
            "A later wave is taken to lag, as on every network analyzer. These readings have no echoes that \
             confirm it. With the other sign, the phases, the phase centre and any delay or hand would be reversed.",
        ),
        PhaseSign::Unsure => Some(
            "The readings leave the sign of phase in doubt, so no phase pattern, delay or hand of polarisation is given.",
        ),
    };
    let has_hands = plots::is_elliptical(result) && phase.sign != PhaseSign::Unsure;
    let hands = has_hands.then_some(
        "The hands are as named if the probe turns clockwise from 0° to 90°, as seen from the turntable.",
    );
    centres.chain(delay).chain(sign.into_iter().chain(hands).map(str::to_owned)).collect()
}
