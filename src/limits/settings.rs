//! The `[limits]` table.

use serde::Deserialize;

use crate::reconstruct::KnownCut;
use crate::units::{Dbi, Dbm, Decibels, Degrees, Hertz, Seconds, UnitError};

/// What a figure may be. One end may be open.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Bounds<T> {
    pub min: Option<T>,
    pub max: Option<T>,
}

impl<T> Bounds<T> {
    pub fn map<U>(self, convert: fn(T) -> U) -> Bounds<U> {
        Bounds { min: self.min.map(convert), max: self.max.map(convert) }
    }
}

/// A gain in one hand of circular polarisation.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Dbic(pub f64);

impl TryFrom<String> for Dbic {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let lower = text.trim().to_lowercase();
        let level =
            lower.strip_suffix("dbic").and_then(|it| format!("{it}dB").parse::<Decibels>().ok());
        level
            .map(|it| Self(it.0))
            .ok_or(format!("{text:?} is no circular gain. Write it like \"5 dBic\""))
    }
}

/// What a mask is laid over.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MaskOf {
    #[default]
    Gain,
    AxialRatio,
    RightHand,
    LeftHand,
}

/// What a level may be over a range of angles.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "MaskKeys")]
pub struct MaskSegment {
    pub of: MaskOf,
    pub from: Degrees,
    /// Reached by turning up from `from`, through 180 degrees if need be.
    pub to: Degrees,
    pub min: Option<Decibels>,
    pub max: Option<Decibels>,
    /// Whether the levels are against the peak, rather than in dBi.
    pub relative: bool,
}

/// Its levels stay text until `relative` says whether they are gains, which may be in dBd.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct MaskKeys {
    #[serde(default)]
    of: MaskOf,
    from: Degrees,
    to: Degrees,
    min: Option<String>,
    max: Option<String>,
    #[serde(default)]
    relative: bool,
}

impl TryFrom<MaskKeys> for MaskSegment {
    type Error = String;

    fn try_from(MaskKeys { of, from, to, min, max, relative }: MaskKeys) -> Result<Self, String> {
        if relative && of != MaskOf::Gain {
            return Err("only a mask of the gain can be `relative`. Remove that key".to_owned());
        }
        let level = |text: String| match of {
            MaskOf::RightHand | MaskOf::LeftHand => Dbic::try_from(text).map(|it| Decibels(it.0)),
            MaskOf::Gain if !relative => {
                text.parse::<Dbi>().map(Decibels::from).map_err(|why| why.to_string())
            }
            _ => text.parse().map_err(|why: UnitError| why.to_string()),
        };
        let (min, max) = (min.map(level).transpose()?, max.map(level).transpose()?);
        Ok(Self { of, from, to, min, max, relative })
    }
}

impl MaskSegment {
    pub fn bounds(&self) -> Bounds<Decibels> {
        Bounds { min: self.min, max: self.max }
    }
}

/// The limits that rest on phase.
#[derive(Clone, Copy, Debug, Default)]
pub struct PhaseLimits {
    /// At the peak.
    pub axial_ratio: Option<Bounds<Decibels>>,
    /// The peak gains of the right hand and of the left.
    pub hands: [Option<Bounds<Decibels>>; 2],
    pub group_delay: Option<Bounds<Seconds>>,
}

/// Frequencies at all of which the return loss must be at least `threshold`.
#[derive(Clone, Copy, Debug)]
pub struct RequiredBand {
    pub from: Hertz,
    pub to: Hertz,
    pub threshold: Decibels,
}

/// A unit known to be right, which others must resemble.
#[derive(Clone, Debug)]
pub struct Golden {
    /// At each frequency of the campaign, the main cut first.
    pub cuts: Vec<(Hertz, Vec<KnownCut>)>,
    pub tolerance: Decibels,
    /// Where it is further than this below its peak, a unit need only stay that low.
    pub depth: Decibels,
    /// Whether only the shapes are compared.
    pub relative: bool,
}

impl Golden {
    /// Its cuts nearest to `frequency`, since an analyzer may measure a little beside the plan.
    pub fn at(&self, frequency: Hertz) -> &[KnownCut] {
        let off = |it: &&(Hertz, Vec<KnownCut>)| (it.0.0 - frequency.0).abs();
        self.cuts.iter().min_by(|a, b| off(a).total_cmp(&off(b))).map_or(&[], |it| &it.1)
    }
}

/// They hold at every frequency of a campaign.
#[derive(Clone, Debug, Default)]
pub struct Limits {
    pub gain: Option<Bounds<Decibels>>,
    pub beamwidth: Option<Bounds<Degrees>>,
    pub pointing: Option<Bounds<Degrees>>,
    /// Against the peak.
    pub side_lobe: Option<Bounds<Decibels>>,
    pub front_to_back: Option<Bounds<Decibels>>,
    pub efficiency: Option<Bounds<Decibels>>,
    /// At the peak.
    pub eirp: Option<Bounds<Dbm>>,
    /// Total radiated power.
    pub trp: Option<Bounds<Dbm>>,
    pub phase: PhaseLimits,
    pub return_loss: Option<Bounds<Decibels>>,
    pub vswr: Option<Bounds<f64>>,
    pub ieee_gain: Option<Bounds<Decibels>>,
    pub matched_band: Option<RequiredBand>,
    pub mask: Vec<MaskSegment>,
    pub golden: Option<Golden>,
}
