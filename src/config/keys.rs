//! The tables of a config, as written and not yet checked.

use serde::Deserialize;

use super::analyzer::AnalyzerKeys;
use super::axis::AxisKeys;
use super::commissioned::CommissionedKeys;
use super::daemon::DaemonSettings;
use super::device::DeviceKeys;
use super::document::{ConfigError, Reader};
use super::forms::FrequencyKeys;
use super::frequencies::SweepKeys;
use super::generator::GeneratorKeys;
use super::limits::LimitsKeys;
use super::matching::MatchKeys;
use super::mistake::Mistake;
use super::reference::ReferenceKeys;
use super::scan::ScanKeys;
use super::simulation::SimulationSettings;
use super::through::ThroughKeys;
use super::unit::{CalibrationKeys, UnitKeys};
use crate::pattern::Range;
use crate::reconstruct::{Gate, Method, Window};
use crate::units::{Decibels, Degrees, Millimetres, Seconds};

pub const MEASUREMENT_KEYS: &[&str] = &[
    "name",
    "frequency",
    "sweep",
    "scan",
    "reference",
    "through",
    "match",
    "reconstruction",
    "watch",
    "unit",
    "limits",
];
const RIG_KEYS: &[&str] = &[
    "turntable",
    "slider",
    "roll",
    "polariser",
    "analyzer",
    "generator",
    "swap",
    "recovery",
    "calibration",
    "commissioned",
    "simulation",
    "daemon",
];

/// Keys outside any table. Written below a table's heading, they fall into that table.
const LOOSE_KEYS: [&str; 3] = ["name", "frequency", "sweep"];

/// Which keys a document may have.
#[derive(Clone, Copy)]
pub enum Part {
    Whole,
    Measurement,
    Rig,
    /// Only some of them will be used.
    Any,
}

impl Part {
    fn refuses(self, key: &str) -> Option<String> {
        match self {
            Self::Measurement if RIG_KEYS.contains(&key) => Some(format!(
                "[{key}] describes the rig, which only the daemon's own config may do. Remove it from the campaign"
            )),
            Self::Rig if MEASUREMENT_KEYS.contains(&key) => Some(format!(
                "`{key}` describes a measurement, and this file is for the rig. Move it to a campaign file"
            )),
            // A run stores its config, and prints it in the report.
            Self::Whole if key == "daemon" => Some(
                "[daemon] is for `quietzone serve`, and may hold secrets. Remove it from this file"
                    .to_owned(),
            ),
            _ => None,
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Keys {
    pub name: Option<String>,
    pub frequency: Option<FrequencyKeys>,
    pub sweep: Option<SweepKeys>,
    #[serde(default)]
    pub scan: ScanKeys,
    #[serde(default)]
    pub reference: ReferenceKeys,
    pub through: Option<ThroughKeys>,
    #[serde(rename = "match")]
    pub matching: Option<MatchKeys>,
    /// A campaign and a daemon's rig may both have it.
    #[serde(default)]
    pub range: Range,
    #[serde(default)]
    pub reconstruction: ReconstructionKeys,
    #[serde(default)]
    pub watch: WatchKeys,
    #[serde(default)]
    pub unit: UnitKeys,
    #[serde(default)]
    pub limits: LimitsKeys,
    #[serde(default)]
    pub calibration: CalibrationKeys,
    #[serde(default)]
    pub commissioned: CommissionedKeys,
    pub turntable: Option<AxisKeys<Degrees>>,
    pub slider: Option<AxisKeys<Millimetres>>,
    pub roll: Option<AxisKeys<Degrees>>,
    pub polariser: Option<AxisKeys<Degrees>>,
    pub analyzer: Option<AnalyzerKeys>,
    pub generator: Option<GeneratorKeys>,
    /// A campaign for the daemon may have it too, for its states.
    pub device: Option<DeviceKeys>,
    pub swap: Option<SwapKeys>,
    #[serde(default)]
    pub recovery: RecoveryKeys,
    #[serde(default)]
    pub simulation: SimulationSettings,
    pub daemon: Option<DaemonSettings>,
}

impl Keys {
    pub fn read(reader: &Reader, part: Part) -> Result<Self, ConfigError> {
        for key in reader.document.table()?.keys() {
            if let Some(why) = part.refuses(key) {
                return Err(reader.error(key, why));
            }
        }
        let keys: Self = reader.document.deserialize().map_err(|error| {
            let Mistake::UnknownKey(unknown) = &*error.mistake else { return error };
            let (given, mut mistake) = (unknown.given.as_str(), *error.mistake.clone());
            if !error.key.contains('.') {
                mistake.offer_only(|key| part.refuses(key).is_none());
            } else if LOOSE_KEYS.contains(&given) && part.refuses(given).is_none() {
                mistake = Mistake::Malformed(format!(
                    "`{given}` belongs at the top of the file, before the first [table]. Move it there"
                ));
            } else {
                return error;
            }
            reader.document.locate(&error.key, mistake)
        })?;
        match keys.device.as_ref().and_then(DeviceKeys::of_the_rig) {
            Some(key) if matches!(part, Part::Measurement) => Err(reader.error(
                &format!("device.{key}"),
                format!("`{key}` describes the rig, which only the daemon's own config may do. Move it there"),
            )),
            _ => Ok(keys),
        }
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ReconstructionKeys {
    pub method: Option<Method>,
    pub window: Option<Window>,
    pub gate: Option<Gate>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct WatchKeys {
    pub every: Option<Seconds>,
    pub max_drift: Option<Decibels>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RecoveryKeys {
    pub patience: Option<Seconds>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SwapKeys {
    pub command: Vec<String>,
    pub timeout: Option<Seconds>,
}
