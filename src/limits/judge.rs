//! Figures against their limits.

use super::figures::{NOTHING, Range};
use super::quantity::phase::if_assumed;
use super::quantity::{AT_ROLL_0, Peak, QUANTITIES};
use super::settings::{Bounds, Limits, MaskOf, MaskSegment};
use super::standing;
use super::subject::{Found, Subject};
use super::wording::{Shown, fixed, with_unit};
use crate::reconstruct::Reason;
use crate::units::Hertz;

/// What the limits say of a unit. Worse answers compare as greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Decision {
    /// The whole interval is inside the limits.
    Pass,
    /// The interval reaches across a limit or leaves a fault out, or the figure is not known.
    TooClose,
    /// The whole interval is outside.
    Fail,
}

impl Decision {
    /// Its name in results.
    pub fn key(self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::TooClose => "too-close",
            Self::Fail => "fail",
        }
    }

    pub fn in_words(self) -> &'static str {
        if self == Self::TooClose { "too close to call" } else { self.key() }
    }
}

/// One figure at one frequency, against its limits.
#[derive(Clone, Debug)]
pub struct Check {
    /// The key under `[limits]`.
    pub key: &'static str,
    /// Which of the limits it is. The same one has the same number at every frequency.
    pub limit: usize,
    /// The key of the figure that it judges. A mask and the golden unit have none.
    pub figure: Option<&'static str>,
    pub label: String,
    pub frequency: Hertz,
    /// The device's state, if it has several.
    pub state: Option<String>,
    pub unit: &'static str,
    /// The figure, or why there is none.
    pub found: Result<Range, String>,
    pub shown: Shown,
    /// Why it cannot pass, wherever it lies.
    pub caveat: Option<String>,
    pub bounds: Bounds<f64>,
}

impl Check {
    pub fn decision(&self) -> Decision {
        self.by_interval().max(if self.caveat.is_some() {
            Decision::TooClose
        } else {
            Decision::Pass
        })
    }

    fn by_interval(&self) -> Decision {
        let Ok(Range { low, high, .. }) = self.found else { return Decision::TooClose };
        let (min, max) = (self.bounds.min.unwrap_or(f64::MIN), self.bounds.max.unwrap_or(f64::MAX));
        if high < min || low > max {
            Decision::Fail
        } else if low >= min && high <= max {
            Decision::Pass
        } else {
            Decision::TooClose
        }
    }

    /// Such as "8.38 to 9.49 dBi".
    pub fn interval_in_words(&self) -> Option<String> {
        let range = self.found.as_ref().ok().filter(|it| it.high > NOTHING.0)?;
        Some(with_unit(&format!("{} to {}", fixed(range.low, 2), fixed(range.high, 2)), self.unit))
    }

    /// Its caveat, if that alone keeps it from passing.
    pub fn unmet_caveat(&self) -> Option<&str> {
        self.caveat.as_deref().filter(|_| self.by_interval() == Decision::Pass)
    }

    /// Why a figure that is known is too close to call.
    fn doubt(&self) -> Option<String> {
        match self.by_interval() {
            Decision::TooClose => Some(format!("it may be from {}", self.interval_in_words()?)),
            _ => self.unmet_caveat().map(str::to_owned),
        }
    }

    pub fn bounds_in_words(&self) -> String {
        let number = |value: f64| (value * 1e6).round() / 1e6 + 0.0;
        let bounds = match (self.bounds.min.map(number), self.bounds.max.map(number)) {
            (Some(min), Some(max)) => format!("{min} to {max}"),
            (Some(min), None) => format!("at least {min}"),
            (None, Some(max)) => format!("at most {max}"),
            (None, None) => return "any".to_owned(),
        };
        with_unit(&bounds, self.unit)
    }

    /// Whether it says the same at every frequency.
    pub fn is_of_a_band(&self) -> bool {
        self.key == REQUIRED_BAND
    }

    /// Such as "at 6 GHz in state left".
    pub fn place(&self) -> String {
        let state = self.state.as_ref().map(|it| format!(" in state {it}"));
        format!("at {}{}", self.frequency, state.unwrap_or_default())
    }

    /// One sentence without its end.
    pub fn in_words(&self) -> String {
        let doubt = self.doubt().map(|it| format!(", but {it}")).unwrap_or_default();
        let (found, bounds) = (self.shown.in_full(), self.bounds_in_words());
        let place = if self.is_of_a_band() { String::new() } else { format!(" {}", self.place()) };
        format!("{}{place} is {found}{doubt}; limit {bounds}", self.label)
    }
}

impl Limits {
    pub fn is_empty(&self) -> bool {
        let is_bounded = QUANTITIES.iter().any(|it| it.bounds(self).is_some());
        !is_bounded && self.matched_band.is_none() && self.mask.is_empty() && self.golden.is_none()
    }
}

/// The key of the limit on the return loss over a band.
const REQUIRED_BAND: &str = "matched_band";

const AT_THE_EDGE: &str =
    "the highest reading is at the sector's edge, and the peak may lie beyond it";

/// Every limit's check at one frequency. `subject` is `None` if there is no pattern, and `reasons`
/// are those of the verdict.
pub fn checks(
    limits: &Limits,
    frequency: Hertz,
    subject: Option<&Subject<'_>>,
    reasons: &[Reason],
) -> Vec<Check> {
    let judged = subject
        .ok_or("there is no pattern")
        .and_then(|it| standing::void(reasons).map_or(Ok(it), Err));
    let at_edge = subject.is_some_and(Subject::may_peak_outside);
    // `needs_peak`: whether a higher peak than the one that was seen could make it fail.
    let check = |key, label, unit, bounds, needs_peak, find: &dyn Fn(&Subject<'_>) -> Found| {
        let found = judged.map_err(str::to_owned).and_then(find);
        let shown =
            found.as_ref().map_or_else(|why| Shown::unknown(why), |&it| Shown::of(it, unit));
        let caveat =
            standing::caveat(reasons).or((needs_peak && at_edge).then(|| AT_THE_EDGE.into()));
        let (limit, figure, state) = (0, None, None);
        Check { key, limit, figure, label, frequency, state, unit, found, shown, caveat, bounds }
    };
    let mut checks = Vec::new();
    for quantity in QUANTITIES {
        let Some((limit, bounds)) = quantity.limit.as_ref().zip(quantity.bounds(limits)) else {
            continue;
        };
        let needs_peak = limit.peak == Peak::MovesEitherWay
            || limit.peak == Peak::Raises && bounds.max.is_some();
        let label = quantity.label(subject);
        let find = |it: &Subject<'_>| (quantity.find)(it, limits);
        let mut own = check(limit.key, label, quantity.unit, bounds, needs_peak, &find);
        if let (Some(subject), Ok(range)) = (subject, &own.found) {
            own.shown = quantity.shown(subject, *range);
        }
        checks.push(Check { figure: Some(quantity.key), ..own });
    }
    if let Some(band) = limits.matched_band {
        let label = format!("Least return loss from {} to {}", band.from, band.to);
        let bounds = Bounds { min: Some(band.threshold.0), max: None };
        let find = |it: &Subject<'_>| it.matched()?.least_return_loss(band);
        checks.push(check(REQUIRED_BAND, label, "dB", bounds, false, &find));
    }
    for &MaskSegment { of, from, to, min, max, relative } in &limits.mask {
        let sides = [
            ("Lowest", Bounds { min, max: None }, f64::min as fn(f64, f64) -> f64),
            ("Highest", Bounds { min: None, max }, f64::max),
        ];
        for (word, bounds, pick) in sides.into_iter().filter(|it| it.1.min.or(it.1.max).is_some()) {
            let hand = subject.map_or("", if_assumed);
            let (what, unit, cut) = match of {
                MaskOf::Gain => (
                    "level",
                    if relative { "dB" } else { "dBi" },
                    subject.map_or("", |it| it.qualifier(AT_ROLL_0)),
                ),
                MaskOf::AxialRatio => ("axial ratio", "dB", ""),
                MaskOf::RightHand => ("right-hand gain", "dBic", hand),
                MaskOf::LeftHand => ("left-hand gain", "dBic", hand),
            };
            let label = format!("{word} {what} from {}° to {}°{cut}", from.0, to.0);
            let needs_peak = relative && bounds.min.is_some();
            let find = |it: &Subject<'_>| match of {
                MaskOf::Gain => it.over([from, to], relative, pick),
                _ => it.circular_over(of, [from, to], pick),
            };
            checks.push(check("mask", label, unit, bounds.map(|it| it.0), needs_peak, &find));
        }
    }
    if let Some(golden) = &limits.golden {
        let what = if golden.relative { "Difference in shape" } else { "Difference" };
        let bounds = Bounds { min: None, max: Some(golden.tolerance.0) };
        let label = format!("{what} from the golden unit");
        checks.push(check("golden", label, "dB", bounds, false, &|it| {
            it.departure(golden, frequency)
        }));
    }
    checks.into_iter().enumerate().map(|(limit, check)| Check { limit, ..check }).collect()
}
