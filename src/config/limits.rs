//! The `[limits]` table: what a unit must meet to pass.

use std::path::Path;

use serde::Deserialize;

use super::document::{ConfigError, Reader};
use crate::formats::{self, PatternOptions};
use crate::limits::{Bounds, Golden, Limits, MaskSegment};
use crate::report;
use crate::units::{Decibels, Degrees, Hertz};

/// Further down, a pattern's level in decibels says more about its nulls than about the unit.
const USUAL_DEPTH: Decibels = Decibels(10.0);

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LimitsKeys {
    gain: Option<Bounds<Decibels>>,
    beamwidth: Option<Bounds<Degrees>>,
    pointing: Option<Bounds<Degrees>>,
    side_lobe: Option<Bounds<Decibels>>,
    front_to_back: Option<Bounds<Decibels>>,
    efficiency: Option<Bounds<Decibels>>,
    mask: Vec<MaskSegment>,
    pub golden: Option<GoldenKeys>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct GoldenKeys {
    pattern: Option<String>,
    run: Option<String>,
    tolerance: Decibels,
    depth: Option<Decibels>,
}

/// What a campaign's result will have, and so what can be judged.
#[derive(Clone, Copy)]
pub struct Scope {
    pub has_reference: bool,
    pub is_sphere: bool,
}

/// What a config calls the pattern of the golden unit's `run`.
pub fn golden_file(run: &str) -> String {
    Path::new(run).join(report::PATTERN).display().to_string()
}

impl GoldenKeys {
    /// The file that holds its pattern.
    pub fn file(&self) -> Option<String> {
        self.pattern.clone().xor(self.run.as_deref().map(golden_file))
    }

    /// Whether it names a run that is no folder beside the config, and so may be the daemon's.
    pub fn is_elsewhere(&self, folder: &Path) -> bool {
        self.run.as_ref().is_some_and(|run| !folder.join(run).exists())
    }

    fn read(&self, frequencies: &[Hertz], reader: &mut Reader) -> Result<Golden, ConfigError> {
        const KEY: &str = "limits.golden";
        let why =
            "name the golden unit by its `pattern` file or by its `run` folder, one of the two";
        let name = self.file().ok_or_else(|| reader.error(KEY, why))?;
        let depth = self.depth.unwrap_or(USUAL_DEPTH);
        let why = "`tolerance` and `depth` must be more than 0 dB";
        reader.require(self.tolerance.0 > 0.0 && depth.0 > 0.0, KEY, why)?;
        let bytes = reader.file(&name).map_err(|why| match &self.run {
            Some(run) if self.is_elsewhere(&reader.document.folder) => reader.error(
                KEY,
                format!("there is no run \"{run}\" here. Name its folder; only the daemon knows a campaign's id or name"),
            ),
            _ => reader.error(KEY, why),
        })?;
        let read = || {
            let file = formats::read_known(&name, &bytes, &PatternOptions::default())?;
            let at = |&frequency| Ok((frequency, file.pattern(Some(frequency))?.pattern));
            frequencies.iter().map(at).collect::<Result<_, formats::FormatError>>()
        };
        let patterns = read().map_err(|why| reader.error(KEY, why))?;
        Ok(Golden { patterns, tolerance: self.tolerance, depth })
    }
}

impl LimitsKeys {
    pub(super) fn read(
        &self,
        frequencies: &[Hertz],
        scope: Scope,
        reader: &mut Reader,
    ) -> Result<Limits, ConfigError> {
        let Self { gain, beamwidth, pointing, side_lobe, front_to_back, efficiency, .. } = *self;
        let levels = [
            ("gain", gain),
            ("side_lobe", side_lobe),
            ("front_to_back", front_to_back),
            ("efficiency", efficiency),
        ];
        for (key, bounds) in levels {
            bounds.map_or(Ok(()), |bounds| ordered(key, bounds, reader))?;
        }
        for (key, bounds) in [("beamwidth", beamwidth), ("pointing", pointing)] {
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
        let why =
            "a limit in dBi needs a [reference] antenna. Add one, or limit the pattern's shape";
        reader.require(gain.is_none() || scope.has_reference, "limits.gain", why)?;
        for (at, segment) in self.mask.iter().enumerate() {
            let key = format!("mask.{at}");
            ordered(&key, Bounds { min: segment.min, max: segment.max }, reader)?;
            reader.require(
                segment.relative || scope.has_reference,
                &format!("limits.{key}"),
                why,
            )?;
        }
        let why = "efficiency needs a [reference] and the whole sphere: `roll_step` and two `polarisations` under [scan]";
        let can = scope.has_reference && scope.is_sphere;
        reader.require(efficiency.is_none() || can, "limits.efficiency", why)?;
        let golden = self.golden.as_ref().map(|keys| keys.read(frequencies, reader)).transpose()?;
        let mask = self.mask.clone();
        Ok(Limits { gain, beamwidth, pointing, side_lobe, front_to_back, efficiency, mask, golden })
    }
}

fn ordered<T: PartialOrd>(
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
