//! The keys of a config, as written and not yet checked.

use std::fmt;
use std::marker::PhantomData;

use quietzone_drivers::link::FlowControl;
use quietzone_drivers::motion::Travel;
use serde::Deserialize;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer, StrDeserializer};
use serde::de::{self, Deserializer, MapAccess, SeqAccess, Visitor};

use super::{DaemonSettings, Mode};
use crate::reconstruct::{Gate, Method, Window};
use crate::sim::rig::SimulationSettings;
use crate::units::{Dbm, Decibels, Degrees, Hertz, Length, Millimetres, Seconds};

const MEASUREMENT_KEYS: [&str; 6] =
    ["name", "frequency", "scan", "reference", "reconstruction", "watch"];
const RIG_KEYS: [&str; 8] =
    ["turntable", "slider", "analyzer", "generator", "swap", "recovery", "simulation", "daemon"];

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
    pub fn refuses(self, key: &str) -> Option<String> {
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
    #[serde(default)]
    pub frequency: OneOrMore<Hertz>,
    #[serde(default)]
    pub scan: ScanKeys,
    pub reference: Option<ReferenceKeys>,
    #[serde(default)]
    pub reconstruction: ReconstructionKeys,
    #[serde(default)]
    pub watch: WatchKeys,
    pub turntable: Option<AxisKeys<Degrees>>,
    pub slider: Option<AxisKeys<Millimetres>>,
    pub analyzer: Option<AnalyzerKeys>,
    pub generator: Option<GeneratorKeys>,
    pub swap: Option<SwapKeys>,
    #[serde(default)]
    pub recovery: RecoveryKeys,
    #[serde(default)]
    pub simulation: SimulationSettings,
    pub daemon: Option<DaemonSettings>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ScanKeys {
    pub mode: Mode,
    pub angle_step: Option<Degrees>,
    pub settle: Option<Seconds>,
    pub positions: Option<PositionKeys>,
    pub target_error: Option<Decibels>,
    pub max_positions: Option<usize>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ReferenceKeys {
    pub pattern: OneOrMore<String>,
    pub run: Option<String>,
    pub only: bool,
    pub column: Option<Label>,
    pub angle_column: Option<Label>,
    pub pattern_frequency: Option<Hertz>,
    pub cut: Option<Label>,
    pub unit: Option<String>,
    pub angle_unit: Option<String>,
    pub peak_gain: OneOrMore<Decibels>,
    pub mirror: bool,
    pub uncertainty: Option<Decibels>,
    pub input_power: Option<Dbm>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ReconstructionKeys {
    pub method: Method,
    pub window: Window,
    pub gate: Gate,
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

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum AxisDriver {
    Sim,
    #[serde(alias = "grblhal", alias = "fluidnc")]
    Grbl,
    Zaber,
    Esp300,
    Smc100,
    Rotctld,
    Gs232,
    Emcenter,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, bound = "T: Deserialize<'de>, T::Speed: Deserialize<'de>")]
pub struct AxisKeys<T: Travel> {
    pub driver: AxisDriver,
    pub port: Option<String>,
    pub axis: Option<Label>,
    pub baud: Option<u32>,
    pub flow_control: Option<FlowControl>,
    pub terminator: Option<String>,
    pub timeout: Option<Seconds>,
    pub speed: T::Speed,
    pub limits: Vec<T>,
    pub home: Option<bool>,
    pub scale: Option<f64>,
    pub offset: Option<T>,
    #[serde(default)]
    pub reversed: bool,
    pub backlash: Option<T>,
    pub tolerance: Option<T>,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum AnalyzerDriver {
    Sim,
    Scpi,
    Command,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AnalyzerKeys {
    pub driver: AnalyzerDriver,
    pub address: Option<String>,
    pub model: Option<String>,
    pub profile: Option<String>,
    pub command: Option<Vec<String>>,
    pub rbw: Option<Hertz>,
    pub sweep_time: Option<Seconds>,
    pub reference_level: Option<Dbm>,
    pub attenuation: Option<Decibels>,
    pub search_span: Option<Hertz>,
    pub timeout: Option<Seconds>,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum GeneratorDriver {
    Sim,
    Scpi,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct GeneratorKeys {
    pub driver: GeneratorDriver,
    pub address: Option<String>,
    pub level: Dbm,
    pub max_level: Option<Dbm>,
    pub settle: Option<Seconds>,
    pub timeout: Option<Seconds>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SwapKeys {
    pub command: Vec<String>,
    pub timeout: Option<Seconds>,
}

/// A name, which may be a bare number.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a name in quotes, or a whole number")]
pub enum Label {
    Name(String),
    Number(u32),
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(name) => name.fmt(f),
            Self::Number(number) => number.fmt(f),
        }
    }
}

/// One text, or a list. Unlike an untagged enum, this keeps the item's own error.
pub struct OneOrMore<T>(pub Vec<T>);

impl<T> Default for OneOrMore<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for OneOrMore<T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        struct Either<T>(PhantomData<T>);
        impl<'de, T: Deserialize<'de>> Visitor<'de> for Either<T> {
            type Value = Vec<T>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a value in quotes, with its unit if it has one, or a list of them")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Vec<T>, E> {
                T::deserialize(StrDeserializer::new(text)).map(|one| vec![one])
            }

            fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Vec<T>, A::Error> {
                Vec::deserialize(SeqAccessDeserializer::new(items))
            }
        }
        input.deserialize_any(Either(PhantomData)).map(Self)
    }
}

pub enum PositionKeys {
    List(Vec<Length>),
    Even(EvenPositions),
    Auto,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct EvenPositions {
    pub start: Length,
    pub step: Length,
    pub count: usize,
}

impl<'de> Deserialize<'de> for PositionKeys {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        struct Forms;
        impl<'de> Visitor<'de> for Forms {
            type Value = PositionKeys;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(
                    r#"["0 mm", "25 mm"], { start = "0 mm", step = "37 mm", count = 6 } or "auto""#,
                )
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<PositionKeys, E> {
                match text {
                    "auto" => Ok(PositionKeys::Auto),
                    _ => Err(E::invalid_value(de::Unexpected::Str(text), &self)),
                }
            }

            fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<PositionKeys, A::Error> {
                Vec::deserialize(SeqAccessDeserializer::new(items)).map(PositionKeys::List)
            }

            fn visit_map<A: MapAccess<'de>>(self, keys: A) -> Result<PositionKeys, A::Error> {
                EvenPositions::deserialize(MapAccessDeserializer::new(keys)).map(PositionKeys::Even)
            }
        }
        input.deserialize_any(Forms)
    }
}
