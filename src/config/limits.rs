//! The `[limits]` table: what a unit must meet to pass.

use serde::Deserialize;

use super::document::{ConfigError, Reader};
use super::frequencies::Spectrum;
use super::golden::GoldenKeys;
use super::matching::{BandKeys, Matching};
use super::phase_limits;
use crate::limits::{Bounds, Dbic, Limits, MaskOf, MaskSegment, PhaseLimits};
use crate::pattern::sphere::WIDEST_ROLL_GAP;
use crate::plan::Turn;
use crate::units::{Dbi, Dbm, Decibels, Degrees, Hertz, Seconds};

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LimitsKeys {
    gain: Option<Bounds<Dbi>>,
    beamwidth: Option<Bounds<Degrees>>,
    pointing: Option<Bounds<Degrees>>,
    side_lobe: Option<Bounds<Decibels>>,
    front_to_back: Option<Bounds<Decibels>>,
    efficiency: Option<Bounds<Decibels>>,
    eirp: Option<Bounds<Dbm>>,
    trp: Option<Bounds<Dbm>>,
    axial_ratio: Option<Bounds<Decibels>>,
    right_hand_gain: Option<Bounds<Dbic>>,
    left_hand_gain: Option<Bounds<Dbic>>,
    group_delay: Option<Bounds<Seconds>>,
    return_loss: Option<Bounds<Decibels>>,
    vswr: Option<Bounds<f64>>,
    ieee_gain: Option<Bounds<Dbi>>,
    matched_band: Option<BandKeys>,
    mask: Vec<MaskSegment>,
    pub golden: Option<GoldenKeys>,
}

/// What a campaign's result will have, and so what can be judged.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub frequencies: &'a [Hertz],
    pub turn: Turn,
    /// Whether the result is in dBi.
    pub has_gain: bool,
    /// Whether the power into the reference may be known.
    pub has_input: bool,
    /// Whether the unit transmits by itself, and so has no gain to judge.
    pub is_radio: bool,
    pub has_several_cuts: bool,
    /// False only if the receiver is known to read power alone.
    pub may_have_phase: bool,
    pub is_swept: bool,
    /// Whether there is a reference antenna or a through.
    pub has_standard: bool,
    /// How many rolls have two polarisations at right angles.
    pub planes: usize,
    pub matching: Option<Matching>,
    pub spectrum: &'a Spectrum,
    /// A run that has begun opens whatever its limits are worth.
    pub is_stored: bool,
}

impl Scope<'_> {
    pub fn angles(self) -> impl Iterator<Item = Degrees> {
        (0..self.turn.count).map(move |index| self.turn.angle(index))
    }

    /// Whether the scan has every angle from one up to another.
    fn covers(self, from: Degrees, to: Degrees) -> bool {
        let width = if to >= from { to.0 - from.0 } else { (to.0 - from.0).rem_euclid(360.0) };
        let first = (from.0 - self.turn.start.0 + 1e-6).rem_euclid(360.0);
        self.turn.is_full() || first + width <= self.turn.end().0 - self.turn.start.0 + 2e-6
    }
}

impl LimitsKeys {
    pub(super) fn read(
        &self,
        scope: Scope<'_>,
        reader: &mut Reader,
    ) -> Result<Limits, ConfigError> {
        let Self {
            gain, beamwidth, pointing, side_lobe, front_to_back, efficiency, eirp, trp, ..
        } = *self;
        let Self { return_loss, vswr, .. } = *self;
        let [gain, ieee_gain] = [gain, self.ieee_gain].map(|it| Some(it?.map(Decibels::from)));
        let levels = [
            ("gain", gain),
            ("side_lobe", side_lobe),
            ("front_to_back", front_to_back),
            ("efficiency", efficiency),
            ("return_loss", return_loss),
            ("ieee_gain", ieee_gain),
        ];
        for (key, bounds) in levels {
            bounds.map_or(Ok(()), |bounds| ordered(key, bounds, reader))?;
        }
        for (key, bounds) in [("beamwidth", beamwidth), ("pointing", pointing)] {
            bounds.map_or(Ok(()), |bounds| ordered(key, bounds, reader))?;
        }
        for (key, bounds) in [("eirp", eirp), ("trp", trp)] {
            bounds.map_or(Ok(()), |bounds| ordered(key, bounds, reader))?;
        }
        // The wrong sign would make a limit that every unit meets.
        for (key, bounds) in [("side_lobe", side_lobe), ("efficiency", efficiency)] {
            let ends = bounds.into_iter().flat_map(|bounds| [bounds.min, bounds.max]).flatten();
            let why = format!("`{key}` is never above 0 dB. Write it with a minus, like \"-3 dB\"");
            reader.require(
                ends.into_iter().all(|end| end.0 <= 0.0),
                &format!("limits.{key}"),
                why,
            )?;
        }
        let why = "`front_to_back` is never below 0 dB. Write it without the minus";
        let is_positive =
            front_to_back.and_then(|bounds| bounds.min).is_none_or(|min| min.0 >= 0.0);
        reader.require(is_positive, "limits.front_to_back", why)?;
        vswr.map_or(Ok(()), |bounds| ordered("vswr", bounds, reader))?;
        for (key, bounds, least, why) in [
            (
                "limits.return_loss",
                return_loss.map(|it| it.map(|it| it.0)),
                0.0,
                "a return loss is positive, and more is better. For an S11 under -10 dB, write { min = \"10 dB\" }",
            ),
            ("limits.vswr", vswr, 1.0, "a VSWR is never below 1. Write it like { max = 2.0 }"),
        ] {
            let mut ends = bounds.into_iter().flat_map(|it| [it.min, it.max]).flatten();
            reader.require(ends.all(|end| end.is_finite() && end >= least), key, why)?;
        }
        let matched_band = self.matched_band.zip(scope.matching);
        let matched_band =
            matched_band.map(|(keys, of)| keys.read(of, scope.spectrum, reader)).transpose()?;
        for (at, segment) in self.mask.iter().enumerate() {
            ordered(&format!("mask.{at}"), Bounds { min: segment.min, max: segment.max }, reader)?;
        }
        let hands = [self.right_hand_gain, self.left_hand_gain];
        let phase = PhaseLimits {
            axial_ratio: self.axial_ratio,
            hands: hands.map(|it| Some(it?.map(|it| Decibels(it.0)))),
            group_delay: self.group_delay,
        };
        phase_limits::check(&phase, &self.mask, scope, reader)?;
        if !scope.is_stored {
            self.can_be_judged(scope, reader)?;
        }
        let golden = self.golden.as_ref().map(|keys| keys.read(scope, reader)).transpose();
        let (golden, mask) =
            (golden.map_err(|why| reader.error("limits.golden", why))?, self.mask.clone());
        Ok(Limits {
            gain,
            beamwidth,
            pointing,
            side_lobe,
            front_to_back,
            efficiency,
            eirp,
            trp,
            phase,
            return_loss,
            vswr,
            ieee_gain,
            matched_band,
            mask,
            golden,
        })
    }

    /// Any other limit would be too close to call in the morning, whatever the unit.
    fn can_be_judged(&self, scope: Scope<'_>, reader: &Reader) -> Result<(), ConfigError> {
        let in_dbi = [
            ("gain", self.gain.is_some()),
            ("efficiency", self.efficiency.is_some()),
            ("mask", self.mask.iter().any(|it| !it.relative && it.of == MaskOf::Gain)),
        ];
        for (key, is_given) in in_dbi {
            let why = "a device's own power is not known, so neither is its gain. Limit its `eirp` or its `trp`, or the pattern's shape";
            reader.require(!(is_given && scope.is_radio), &format!("limits.{key}"), why)?;
        }
        for (key, bounds) in [("limits.eirp", self.eirp), ("limits.trp", self.trp)] {
            let why = "a limit in dBm needs a [reference] antenna whose gain is known, and its `input_power`";
            reader.require(bounds.is_none() || (scope.has_gain && scope.has_input), key, why)?;
        }
        for (key, is_given) in [
            ("limits.return_loss", self.return_loss.is_some()),
            ("limits.vswr", self.vswr.is_some()),
            ("limits.ieee_gain", self.ieee_gain.is_some()),
            ("limits.matched_band", self.matched_band.is_some()),
        ] {
            let why = "this limit needs the antenna's reflection. Add a [match] table, which may be empty";
            reader.require(!is_given || scope.matching.is_some(), key, why)?;
        }
        let no_gain = "a limit in dBi needs a [reference] antenna whose gain is known, or a [through]. Add either, give a reference's `peak_gain` if its pattern is relative, or limit the pattern's shape";
        reader.require(self.gain.is_none() || scope.has_gain, "limits.gain", no_gain)?;
        reader.require(self.ieee_gain.is_none() || scope.has_gain, "limits.ieee_gain", no_gain)?;
        for (at, segment) in self.mask.iter().enumerate() {
            let key = format!("limits.mask.{at}");
            reader.require(
                segment.relative || segment.of != MaskOf::Gain || scope.has_gain,
                &key,
                no_gain,
            )?;
            let why = "this mask reaches outside the sector that is scanned. Widen `from` and `to` under [scan], or narrow the mask";
            reader.require(scope.covers(segment.from, segment.to), &key, why)?;
        }
        let why = "the highest side lobe needs a full turn. Remove `from` and `to` under [scan], or give a `mask` for the sector";
        reader.require(
            self.side_lobe.is_none() || scope.turn.is_full(),
            "limits.side_lobe",
            why,
        )?;
        let why =
            "this sector does not reach behind the antenna. Remove `from` and `to` under [scan]";
        let sees_behind = scope.covers(scope.turn.start, Degrees(scope.turn.start.0 + 180.0));
        reader.require(self.front_to_back.is_none() || sees_behind, "limits.front_to_back", why)?;
        let can = scope.has_gain && scope.planes as f64 * WIDEST_ROLL_GAP.0 >= 180.0;
        let of_sphere = [
            ("efficiency", "efficiency", self.efficiency.is_some()),
            ("trp", "total radiated power", self.trp.is_some()),
        ];
        of_sphere.into_iter().try_for_each(|(key, name, is_given)| {
            let why = format!(
                "{name} needs a [reference] or a [through], and the whole sphere: a `roll_step` of at most {WIDEST_ROLL_GAP}, and two `polarisations` at right angles, under [scan]"
            );
            reader.require(!is_given || can, &format!("limits.{key}"), why)
        })
    }
}

pub(super) fn ordered<T: PartialOrd>(
    key: &str,
    bounds: Bounds<T>,
    reader: &Reader,
) -> Result<(), ConfigError> {
    let holds = match (bounds.min, bounds.max) {
        (Some(min), Some(max)) => min < max,
        (min, max) => min.or(max).is_some(),
    };
    reader.require(
        holds,
        &format!("limits.{key}"),
        "give `min`, `max`, or both with `min` the lower",
    )
}
