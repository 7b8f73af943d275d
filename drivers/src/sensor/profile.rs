//! An analyzer's dialect of SCPI, read from TOML. `docs/reference/analyzer-profiles.md` describes the keys.

use serde::Deserialize;

use super::power::MAX_TRACE_POINTS;
use crate::Identity;
use crate::scpi::reply;
use crate::scpi::text::{Command, Header, Keyword, Query, Value};
use crate::units::Seconds;

const BUILT_IN: [(&str, &str); 5] = [
    ("keysight", include_str!("../../profiles/keysight.toml")),
    ("rohde-schwarz", include_str!("../../profiles/rohde-schwarz.toml")),
    ("fieldfox", include_str!("../../profiles/fieldfox.toml")),
    ("rigol", include_str!("../../profiles/rigol.toml")),
    ("siglent", include_str!("../../profiles/siglent.toml")),
];

/// An analyzer's dialect of SCPI.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Profile {
    pub(super) name: String,
    #[serde(default)]
    pub(super) experimental: bool,
    #[serde(default)]
    makers: Vec<String>,
    #[serde(default)]
    models: Vec<String>,
    #[serde(default)]
    pub(super) compound: bool,
    pub(super) errors: Option<Query>,
    pub(super) mode: Option<Switch>,
    #[serde(default)]
    pub(super) prepare: Vec<Command>,
    pub(super) fixed: Vec<Keyword>,
    #[serde(default)]
    pub(super) neutral: Vec<Keyword>,
    #[serde(default)]
    pub(super) couplings: Vec<Header>,
    pub(super) headers: Headers,
    pub(super) sweep: Sweep,
    pub(super) trace: TraceData,
    pub(super) overload: Option<Flags>,
    pub(super) alignment: Option<Alignment>,
}

/// A setting that may take long to change.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Switch {
    pub header: Header,
    pub value: Value,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Headers {
    pub frequency: Header,
    pub span: Header,
    pub rbw: Header,
    pub sweep_time: Header,
    pub points: Option<Header>,
    pub level_offset: Option<Header>,
    pub reference_level: Header,
    pub attenuation: Header,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Sweep {
    pub start: Command,
    pub abort: Option<Command>,
    pub points: Points,
    pub running: Option<Flags>,
    pub zero_span: Option<Command>,
    pub auto_time: Option<Command>,
    pub swept_time: Option<Header>,
    #[serde(default = "yes")]
    pub trust_opc: bool,
    #[serde(default = "usual_overhead")]
    pub overhead: Seconds,
}

fn yes() -> bool {
    true
}

fn usual_overhead() -> Seconds {
    Seconds(0.5)
}

/// The fewest and the most points in a trace.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "[usize; 2]")]
pub(super) struct Points {
    pub fewest: usize,
    pub most: usize,
}

impl TryFrom<[usize; 2]> for Points {
    type Error = String;

    fn try_from([fewest, most]: [usize; 2]) -> Result<Self, String> {
        if 2 <= fewest && fewest <= most && most <= MAX_TRACE_POINTS {
            return Ok(Self { fewest, most });
        }
        Err(format!("write the fewest points and then the most, from 2 to {MAX_TRACE_POINTS}"))
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct TraceData {
    pub query: Query,
    pub encoding: Encoding,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Encoding {
    Ascii,
    F32BigEndian,
    F32LittleEndian,
}

/// Bits of status registers.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Flags {
    pub queries: Vec<Query>,
    pub mask: u16,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Alignment {
    pub header: Header,
    pub hold: Value,
    /// The models that have it. `None`: all.
    models: Option<Vec<String>>,
}

impl Profile {
    /// The names of the built-in profiles.
    pub fn names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().map(|(name, _)| *name)
    }

    /// The built-in profile that a config's `model` names. The error lists the names.
    pub fn built_in(model: &str) -> Result<Self, String> {
        match BUILT_IN.iter().find(|(name, _)| name.eq_ignore_ascii_case(model)) {
            Some((_, text)) => Self::parse(text),
            None => Err(format!("\"{model}\" is not a model of analyzer. Use {}", Self::choices())),
        }
    }

    /// A user's own profile. The error points at the line.
    pub fn parse(toml: &str) -> Result<Self, String> {
        toml::from_str(toml).map_err(|error| error.to_string().trim_end().to_owned())
    }

    /// The built-in profile of the instrument that gave `identity`.
    pub(crate) fn of(identity: &Identity) -> Option<Self> {
        let mut all = Self::names().filter_map(|name| Self::built_in(name).ok());
        all.find(|profile| reply::is_one_of(identity, &profile.makers, &profile.models))
    }

    pub(super) fn choices() -> String {
        format!("one of {}", Self::names().collect::<Vec<_>>().join(", "))
    }

    /// Leaves out what this model lacks, since a query that it does not know gets no reply.
    pub(super) fn fitted_to(mut self, identity: &Identity) -> Self {
        self.alignment.take_if(|alignment| {
            let models = alignment.models.as_ref();
            models.is_some_and(|models| !reply::is_one_of(identity, &[""], models))
        });
        self
    }
}
