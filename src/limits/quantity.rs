//! Every figure of a unit: its name, how it is found and worded, and the limit that it may have.
//!
//! The report, the terminal, the dashboard and the table of results all take their figures from
//! [`QUANTITIES`], and so do the limits. A new figure is one entry there.

pub(super) mod phase;

use super::figures::{NOTHING, Range};
use super::matching::Matched;
use super::settings::{Bounds, Limits};
use super::subject::{Found, Subject};
use super::wording::{Shown, degrees};
use crate::units::{Decibels, Degrees};

pub(super) const OVER_THE_SPHERE: &str = " over the sphere";
pub(super) const AT_ROLL_0: &str = " at roll 0°";

/// With a wider margin, in dB, the weaker side of a ratio may be nothing at all.
const ONE_SIDED: f64 = 6.0;

/// One kind of figure.
pub struct Quantity {
    /// Its key in `summary.json`, and its column in a table.
    pub key: &'static str,
    pub name: &'static str,
    pub unit: &'static str,
    /// What follows its name if it stands on several rolls. `None` if it is never one cut's.
    over_rolls: Option<&'static str>,
    /// What else follows its name.
    qualifier: fn(&Subject<'_>) -> &'static str,
    /// Whether a measurement of this kind has it, or says why not.
    applies: fn(&Subject<'_>) -> bool,
    pub(super) find: fn(&Subject<'_>, &Limits) -> Found,
    /// Its own wording, where a value and a margin would not do.
    word: fn(&Subject<'_>, Range, &str) -> Option<Shown>,
    pub(super) limit: Option<Limit>,
}

pub(super) struct Limit {
    /// Its key under `[limits]`.
    pub key: &'static str,
    pub bounds: fn(&Limits) -> Option<Bounds<f64>>,
    pub peak: Peak,
}

/// What a higher peak than the one that was seen would do to a figure.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Peak {
    Raises,
    MovesEitherWay,
    Leaves,
}

const fn limit(key: &'static str, bounds: fn(&Limits) -> Option<Bounds<f64>>) -> Option<Limit> {
    Some(Limit { key, bounds, peak: Peak::MovesEitherWay })
}

const OF_A_CUT: Quantity = Quantity {
    key: "",
    name: "",
    unit: "dB",
    over_rolls: Some(OVER_THE_SPHERE),
    qualifier: |_| "",
    applies: |_| true,
    find: |_, _| Err(String::new()),
    word: |_, _, _| None,
    limit: None,
};

const OF_A_SPHERE: Quantity =
    Quantity { over_rolls: None, applies: |it| it.has_several_cuts(), ..OF_A_CUT };

pub const PEAK_EIRP: Quantity = Quantity {
    key: "peak_eirp_dbm",
    name: "Peak EIRP",
    unit: "dBm",
    applies: |it| it.is_eirp(),
    find: |it, _| it.radiated(it.gain()),
    word: peak,
    limit: Some(Limit {
        key: "eirp",
        bounds: |it| Some(it.eirp?.map(|it| it.0)),
        peak: Peak::Raises,
    }),
    ..OF_A_CUT
};

pub const PEAK_GAIN: Quantity = Quantity {
    key: "peak_gain_db",
    name: "Peak gain",
    unit: "dBi",
    applies: |it| it.is_absolute() && it.has_own_gain(),
    find: |it, _| it.gain(),
    word: peak,
    limit: Some(Limit {
        key: "gain",
        bounds: |it| Some(it.gain?.map(|it| it.0)),
        peak: Peak::Raises,
    }),
    ..OF_A_CUT
};

pub const PEAK_RELATIVE: Quantity = Quantity {
    key: PEAK_GAIN.key,
    name: "Peak relative gain",
    applies: |it| !it.is_absolute(),
    find: |it, _| it.peak(),
    word: peak,
    ..OF_A_CUT
};

pub const DIRECTION: Quantity = Quantity {
    key: "peak_angle_deg",
    name: "Direction",
    unit: "deg",
    find: |it, limits| {
        let middle = |it: Bounds<Degrees>| it.min.zip(it.max).map(|(a, b)| a.0.midpoint(b.0));
        it.pointing(limits.pointing.map(|it| Degrees(middle(it).unwrap_or(0.0))))
    },
    word: |it, _, _| {
        let peak = it.direction_over_rolls()?;
        let text = format!("{} at roll {}", degrees(peak.angle.0), degrees(peak.roll.0));
        Some(Shown::new(text).with(format!("within {:.0}°", peak.margin.0.ceil().max(1.0))))
    },
    limit: limit("pointing", |it| Some(it.pointing?.map(|it| it.0))),
    ..OF_A_CUT
};

pub const BEAMWIDTH: Quantity = Quantity {
    key: "hpbw_deg",
    name: "Beamwidth",
    unit: "deg",
    over_rolls: Some(AT_ROLL_0),
    find: |it, _| it.beamwidth(),
    word: |_, range, _| {
        (range.value >= 360.0).then(|| Shown::new("360°").with("the level never falls by 3 dB"))
    },
    limit: limit("beamwidth", |it| Some(it.beamwidth?.map(|it| it.0))),
    ..OF_A_CUT
};

pub const SIDE_LOBE: Quantity = Quantity {
    key: "side_lobe_db",
    name: "Side lobe",
    find: |it, _| it.side_lobe(),
    word: |_, Range { value, low, high }, unit| match high <= NOTHING.0 {
        true => Some(Shown::new("none")),
        false => (value <= NOTHING.0 || (value - low > ONE_SIDED && high < 0.0))
            .then(|| Shown::new(format!("under {:.0} {unit}", high.ceil() + 0.0))),
    },
    limit: limit("side_lobe", |it| Some(it.side_lobe?.map(|it| it.0))),
    ..OF_A_CUT
};

pub const FRONT_TO_BACK: Quantity = Quantity {
    key: "front_to_back_db",
    name: "Front to back",
    find: |it, _| it.front_to_back(),
    word: ratio,
    limit: limit("front_to_back", |it| Some(it.front_to_back?.map(|it| it.0))),
    ..OF_A_CUT
};

pub const DIRECTIVITY: Quantity = Quantity {
    key: "directivity_dbi",
    name: "Directivity",
    unit: "dBi",
    find: |it, _| it.of_sphere(|it| it.directivity, |it| it.0),
    ..OF_A_SPHERE
};

pub const EFFICIENCY: Quantity = Quantity {
    key: "efficiency_db",
    name: "Efficiency",
    applies: |it| it.has_several_cuts() && it.has_own_gain(),
    find: |it, _| it.efficiency(),
    word: |_, range, unit| {
        let percent = 100.0 * Decibels(range.value).power_ratio();
        Some(Shown::of(range, unit).with(format!("{percent:.0} %")))
    },
    limit: limit("efficiency", |it| Some(it.efficiency?.map(|it| it.0))),
    ..OF_A_SPHERE
};

pub const RADIATED_POWER: Quantity = Quantity {
    key: "radiated_power_dbm",
    name: "Total radiated power",
    unit: "dBm",
    applies: |it| it.has_several_cuts() && it.is_eirp(),
    find: |it, _| it.radiated(it.efficiency()),
    limit: limit("trp", |it| Some(it.trp?.map(|it| it.0))),
    ..OF_A_SPHERE
};

const OF_THE_MATCH: Quantity =
    Quantity { over_rolls: None, applies: |it| it.matched.is_some(), ..OF_A_CUT };

pub const RETURN_LOSS: Quantity = Quantity {
    key: "return_loss_db",
    name: "Return loss",
    find: |it, _| Ok(it.matched()?.here()?.return_loss().into()),
    word: ratio,
    limit: Some(Limit {
        key: "return_loss",
        bounds: |it| Some(it.return_loss?.map(|it| it.0)),
        peak: Peak::Leaves,
    }),
    ..OF_THE_MATCH
};

pub const VSWR: Quantity = Quantity {
    key: "vswr",
    name: "VSWR",
    unit: "",
    find: |it, _| Ok(it.matched()?.here()?.vswr().into()),
    word: |_, range, _| {
        (range.high > 3.0 * range.low).then(|| Shown::new(format!("over {:.0}", range.low.floor())))
    },
    limit: Some(Limit { key: "vswr", bounds: |it| it.vswr, peak: Peak::Leaves }),
    ..OF_THE_MATCH
};

pub const MATCHED_BAND: Quantity = Quantity {
    key: "matched_bandwidth_mhz",
    name: "Matched band",
    unit: "MHz",
    applies: |it| it.matched.is_some_and(Matched::is_swept),
    find: |it, _| it.matched()?.band_width(),
    word: |it, range, _| it.matched?.band_in_words(range),
    ..OF_THE_MATCH
};

pub const IEEE_GAIN: Quantity = Quantity {
    key: "ieee_gain_dbi",
    name: "IEEE gain",
    unit: "dBi",
    applies: |it| it.matched.is_some() && it.is_absolute() && it.has_own_gain(),
    find: |it, _| it.matched()?.ieee_gain(it.gain()?),
    word: |it, range, unit| {
        let loss = it.matched?.here().ok()?.mismatch_loss().value;
        Some(Shown::of(range, unit).with(format!("mismatch loss {loss:.2} dB")))
    },
    limit: Some(Limit {
        key: "ieee_gain",
        bounds: |it| Some(it.ieee_gain?.map(|it| it.0)),
        peak: Peak::Raises,
    }),
    ..OF_A_CUT
};

/// In the order in which they are shown. The first that applies is the peak's level.
pub const QUANTITIES: &[Quantity] = &[
    PEAK_EIRP,
    PEAK_GAIN,
    PEAK_RELATIVE,
    RADIATED_POWER,
    IEEE_GAIN,
    RETURN_LOSS,
    VSWR,
    MATCHED_BAND,
    DIRECTION,
    BEAMWIDTH,
    Quantity {
        key: "hpbw_roll_90_deg",
        name: "Beamwidth at roll 90°",
        unit: "deg",
        find: |it, _| it.of_sphere(|it| it.beamwidths[1], |it| it.0),
        ..OF_A_SPHERE
    },
    SIDE_LOBE,
    FRONT_TO_BACK,
    DIRECTIVITY,
    EFFICIENCY,
    Quantity {
        key: "cross_polar_db",
        name: "Co- over cross-polar",
        find: |it, _| it.of_sphere(|it| it.cross_polar, |it| it.0),
        word: ratio,
        ..OF_A_SPHERE
    },
    phase::AXIAL_RATIO,
    phase::RIGHT_HAND_GAIN,
    phase::LEFT_HAND_GAIN,
    phase::PHASE_CENTRE,
    phase::GROUP_DELAY,
];

/// The peak's margin is the total of its budget, so that the two are one number.
fn peak(subject: &Subject<'_>, range: Range, unit: &str) -> Option<Shown> {
    Some(Shown::with_margin(range, subject.budget_total()?, unit))
}

fn ratio(_: &Subject<'_>, range: Range, unit: &str) -> Option<Shown> {
    (range.high - range.value > ONE_SIDED).then(|| over(range.low, unit))
}

fn over(least: f64, unit: &str) -> Shown {
    Shown::new(format!("over {:.0} {unit}", least.floor() + 0.0))
}

impl Quantity {
    /// Its name, with what it was taken over if there are several cuts.
    pub(super) fn label(&self, subject: Option<&Subject<'_>>) -> String {
        let qualifier = subject.zip(self.over_rolls).map_or("", |(it, rolls)| it.qualifier(rolls));
        format!("{}{qualifier}{}", self.name, subject.map_or("", self.qualifier))
    }

    pub(super) fn shown(&self, subject: &Subject<'_>, range: Range) -> Shown {
        (self.word)(subject, range, self.unit).unwrap_or_else(|| Shown::of(range, self.unit))
    }

    pub(super) fn bounds(&self, limits: &Limits) -> Option<Bounds<f64>> {
        (self.limit.as_ref()?.bounds)(limits)
    }
}

/// One figure of one unit at one frequency.
#[derive(Clone, Debug)]
pub struct Figure {
    /// That of its [`Quantity`].
    pub key: &'static str,
    pub label: String,
    pub unit: &'static str,
    pub found: Found,
    pub shown: Shown,
}

impl Figure {
    pub(super) fn of(quantity: &Quantity, subject: &Subject<'_>, limits: &Limits) -> Self {
        let found = (quantity.find)(subject, limits);
        let shown = found
            .as_ref()
            .map_or_else(|why| Shown::unknown(why), |&it| quantity.shown(subject, it));
        let Quantity { key, unit, .. } = *quantity;
        Self { key, label: quantity.label(Some(subject)), unit, found, shown }
    }
}

/// Every figure that applies to `subject`, as `limits` would judge it.
pub fn figures(subject: &Subject<'_>, limits: &Limits) -> Vec<Figure> {
    let applying = QUANTITIES.iter().filter(|it| (it.applies)(subject));
    applying.map(|it| Figure::of(it, subject, limits)).collect()
}
