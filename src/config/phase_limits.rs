//! The limits that rest on phase.

use super::document::{ConfigError, Reader};
use super::limits::{Scope, ordered};
use crate::limits::{MaskOf, MaskSegment, PhaseLimits};

/// Refuses those that mean nothing, or that the campaign cannot judge.
pub(super) fn check(
    limits: &PhaseLimits,
    mask: &[MaskSegment],
    scope: Scope<'_>,
    reader: &Reader,
) -> Result<(), ConfigError> {
    let named = [
        ("axial_ratio", limits.axial_ratio, MaskOf::AxialRatio),
        ("right_hand_gain", limits.hands[0], MaskOf::RightHand),
        ("left_hand_gain", limits.hands[1], MaskOf::LeftHand),
    ];
    let named =
        named.into_iter().filter_map(|(key, bounds, of)| Some((key.to_owned(), bounds?, of)));
    let masks = mask.iter().enumerate().filter(|it| it.1.of != MaskOf::Gain);
    let masks = masks.map(|(at, it)| (format!("mask.{at}"), it.bounds(), it.of));
    // A run that has begun opens whatever its limits are worth.
    let needs = |holds: bool, key: &str, why: &str| {
        reader.require(holds || scope.is_stored, &format!("limits.{key}"), why)
    };
    let no_phase = "this limit needs phase. Measure with a network analyzer";
    for (key, bounds, of) in named.chain(masks) {
        ordered(&key, bounds, reader)?;
        let is_positive = [bounds.min, bounds.max].iter().flatten().all(|it| it.0 >= 0.0);
        let why = "an axial ratio is never below 0 dB. Write it like { max = \"3 dB\" }";
        needs(of != MaskOf::AxialRatio || is_positive, &key, why)?;
        needs(scope.may_have_phase, &key, no_phase)?;
        let why = "this limit needs two polarisations at right angles. Add `polarisations = [\"0 deg\", \"90 deg\"]` under [scan]";
        needs(scope.planes > 0, &key, why)?;
        let why = "a limit in dBic needs a [reference] antenna whose gain is known, or a [through]";
        needs(of == MaskOf::AxialRatio || scope.has_gain, &key, why)?;
    }
    let Some(bounds) = limits.group_delay else { return Ok(()) };
    ordered("group_delay", bounds, reader)?;
    needs(scope.may_have_phase, "group_delay", no_phase)?;
    needs(scope.is_swept, "group_delay", "a group delay is a slope over frequency. Add a `sweep`")?;
    let why = "without a [reference] or a [through], the cables' delay cannot be told from the antenna's. Add either";
    needs(scope.has_standard, "group_delay", why)
}
