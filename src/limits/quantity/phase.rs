//! The figures that rest on phase.

use super::{OF_A_CUT, OF_A_SPHERE, Quantity, limit, over};
use crate::limits::figures::Range;
use crate::limits::settings::MaskOf;
use crate::limits::subject::Subject;
use crate::limits::wording::Shown;
use crate::pattern::sphere::Sense;
use crate::reconstruct::{DelayOf, PhaseSign};

/// An antenna with an axial ratio under this, in dB, is quoted by its own hand.
const CIRCULAR: f64 = 6.0;

/// What follows anything that is said of a hand.
pub fn if_assumed(subject: &Subject<'_>) -> &'static str {
    let is_assumed = subject.phase.is_none_or(|it| it.sign == PhaseSign::Assumed);
    if is_assumed { ", if a later wave lags" } else { "" }
}

pub const AXIAL_RATIO: Quantity = Quantity {
    key: "axial_ratio_db",
    name: "Axial ratio",
    // It needs phase, which a radio never gives.
    applies: |it| it.has_several_cuts() && !it.is_radio,
    find: |it, _| it.axial_ratio(),
    word: |it, range, unit| {
        let (shown, sense) = (Shown::of(range, unit), it.sense());
        Some(match sense {
            Some(Sense::Linear) => over(range.low, unit).with("linear"),
            Some(sense) => shown.with(format!("{}-handed{}", sense.key(), if_assumed(it))),
            None => shown.with("its hand is not known"),
        })
    },
    limit: limit("axial_ratio", |it| Some(it.phase.axial_ratio?.map(|it| it.0))),
    ..OF_A_SPHERE
};

fn is_of_hand(subject: &Subject<'_>, hand: Sense) -> bool {
    subject.is_absolute()
        && subject.sense() == Some(hand)
        && subject.axial_ratio().is_ok_and(|it| it.value < CIRCULAR)
}

pub const RIGHT_HAND_GAIN: Quantity = Quantity {
    key: "right_hand_gain_dbic",
    name: "Right-hand gain",
    unit: "dBic",
    qualifier: if_assumed,
    applies: |it| is_of_hand(it, Sense::Right),
    find: |it, _| it.peak_of_hand(MaskOf::RightHand),
    limit: limit("right_hand_gain", |it| Some(it.phase.hands[0]?.map(|it| it.0))),
    ..OF_A_SPHERE
};

pub const LEFT_HAND_GAIN: Quantity = Quantity {
    key: "left_hand_gain_dbic",
    name: "Left-hand gain",
    applies: |it| is_of_hand(it, Sense::Left),
    find: |it, _| it.peak_of_hand(MaskOf::LeftHand),
    limit: limit("left_hand_gain", |it| Some(it.phase.hands[1]?.map(|it| it.0))),
    ..RIGHT_HAND_GAIN
};

/// A sphere's data sheet is full, so its phase centre and its delay are among the details.
pub const PHASE_CENTRE: Quantity = Quantity {
    key: "phase_centre_mm",
    name: "Phase centre ahead",
    unit: "mm",
    over_rolls: None,
    applies: |it| !it.has_several_cuts() && it.phase.is_some_and(|it| !it.cuts.is_empty()),
    find: |it, _| {
        let centre = it.phase.and_then(|it| it.cuts.first()?.centre);
        let [ahead, _] = centre.ok_or("the main lobe has too few angles, or too much noise")?;
        Ok(Range::within(ahead.value.0, ahead.margin.0))
    },
    ..OF_A_CUT
};

fn delay_of(subject: &Subject<'_>) -> Option<DelayOf> {
    Some(subject.phase?.group_delay?.of).filter(|it| *it != DelayOf::WholePath)
}

/// The whole path's delay is no figure of the unit.
pub const GROUP_DELAY: Quantity = Quantity {
    key: "group_delay_ns",
    name: "Group delay",
    unit: "ns",
    over_rolls: None,
    qualifier: |it| match delay_of(it) {
        Some(DelayOf::WithProbe) => " plus probe's",
        Some(_) => " vs reference",
        None => "",
    },
    applies: |it| !it.has_several_cuts() && delay_of(it).is_some(),
    find: |it, _| {
        let found = it.phase.and_then(|it| it.group_delay).filter(|_| delay_of(it).is_some());
        let found = found.ok_or(
            "it needs a sweep with phase, and a reference antenna or a through in the same steps",
        )?;
        Ok(Range::within(found.delay.value.0 * 1e9, found.delay.margin.0 * 1e9))
    },
    limit: limit("group_delay", |it| Some(it.phase.group_delay?.map(|it| it.0 * 1e9))),
    ..OF_A_CUT
};
