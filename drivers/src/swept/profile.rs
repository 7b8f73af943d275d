//! The dialect of an analyzer with a source of its own, read from TOML.
//! `docs/reference/analyzer-profiles.md` describes the keys.

use serde::{Deserialize, Deserializer};

use super::panel;
use crate::Identity;
use crate::scpi::reply;
use crate::scpi::text::{Command, Header, Keyword, Query, Value};

macro_rules! built_in {
    ($folder:literal: $($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../profiles/", $folder, "/", $name, ".toml")))),*]
    };
}

/// What an analyzer's trace holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A network analyzer: the real and imaginary parts of S21.
    Network,
    /// A spectrum analyzer with a tracking generator: levels.
    Tracking,
}

impl Kind {
    fn built_in(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Self::Network => built_in!(
                "network": "pna", "ena", "fieldfox", "rohde-schwarz", "copper-mountain", "siglent", "anritsu"
            ),
            Self::Tracking => built_in!(
                "tracking": "keysight", "keysight-n932x", "rohde-schwarz", "rohde-schwarz-fpc", "rigol", "rigol-rsa", "siglent"
            ),
        }
    }

    /// The names of the built-in profiles.
    pub fn models(self) -> impl Iterator<Item = &'static str> {
        self.built_in().iter().map(|(name, _)| *name)
    }

    pub(super) fn choices(self) -> String {
        format!("one of {}", self.models().collect::<Vec<_>>().join(", "))
    }
}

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
    pub(super) errors: Option<Query>,
    pub(super) mode: Option<Keyword>,
    pub(super) select: Option<Command>,
    #[serde(default)]
    pub(super) prepare: Vec<Command>,
    #[serde(default)]
    pub(super) fixed: Vec<Keyword>,
    #[serde(default, deserialize_with = "keywords_by_port")]
    pub(super) neutral: Vec<Keyword>,
    #[serde(default, deserialize_with = "keywords_by_port")]
    pub(super) source: Vec<Keyword>,
    #[serde(default, deserialize_with = "keywords_by_port")]
    pub(super) required: Vec<Keyword>,
    pub(super) tracking: Option<Keyword>,
    #[serde(default)]
    kept: Vec<Header>,
    pub(super) headers: Headers,
    pub(super) sweep: Sweep,
    pub(super) reflection: Option<Reflection>,
}

fn header_by_port<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<Header>, D::Error> {
    Ok(Header::deserialize(from)?.for_each_port().collect())
}

fn keywords_by_port<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<Keyword>, D::Error> {
    let listed = Vec::<Keyword>::deserialize(from)?;
    let all = listed.iter().flat_map(|keyword| {
        keyword.header.for_each_port().map(|header| Keyword { header, ..keyword.clone() })
    });
    Ok(all.collect())
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Headers {
    start: Header,
    stop: Header,
    points: Option<Header>,
    bandwidth: Header,
    pub level: Header,
    #[serde(default, deserialize_with = "header_by_port")]
    pub port_level: Vec<Header>,
    attenuation: Option<Header>,
    reference_level: Option<Header>,
    #[serde(default, deserialize_with = "header_by_port")]
    pub level_offset: Vec<Header>,
    pub display_offset: Option<Header>,
    pub output: Option<Header>,
    pub calibration: Option<Header>,
    pub sweep_time: Option<Header>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Sweep {
    pub start: Command,
    pub abort: Option<Command>,
    pub points: Option<[u16; 2]>,
    pub trace: Query,
    pub axis: Option<Query>,
}

/// How a reflection is read. `{port}` stands for the number of the port in each text.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Reflection {
    #[serde(default)]
    pub prepare: Vec<Command>,
    /// The name of the one of `fixed` that selects S21, and what it is set to meanwhile.
    pub setting: String,
    pub value: Value,
    pub trace: Option<Query>,
    #[serde(default)]
    pub finish: Vec<Command>,
    /// Asks for the kind of calibration. The replies that mean all three terms start as one of `full`.
    pub kind: Option<Query>,
    #[serde(default)]
    pub full: Vec<Value>,
}

impl Profile {
    /// How it reads a reflection, and the setting that selects S21 again.
    pub(super) fn reflecting(&self) -> Option<(&Reflection, &Keyword)> {
        let reflection = self.reflection.as_ref()?;
        Some((reflection, self.fixed.iter().find(|it| it.name == reflection.setting)?))
    }

    /// The built-in profile that a config's `model` names. The error lists the names.
    pub fn built_in(kind: Kind, model: &str) -> Result<Self, String> {
        match kind.built_in().iter().find(|(name, _)| name.eq_ignore_ascii_case(model)) {
            Some((_, text)) => Self::parse(text),
            None => Err(format!(
                "\"{model}\" is not a model of this kind of analyzer. Use {}",
                kind.choices()
            )),
        }
    }

    /// A user's own profile. The error points at the line.
    pub fn parse(toml: &str) -> Result<Self, String> {
        let profile: Self =
            toml::from_str(toml).map_err(|error| error.to_string().trim_end().to_owned())?;
        if profile.reflection.is_some() && profile.reflecting().is_none() {
            return Err("`setting` under [reflection] must be the name of one of `fixed`: the one that selects S21".to_owned());
        }
        match (&profile.headers.points, profile.sweep.points) {
            (None, None) => Ok(profile),
            (Some(_), Some([fewest, most])) if (2..=most).contains(&fewest) => Ok(profile),
            _ => Err("give `points` under both [headers] and [sweep], there as the fewest and the most, or under neither".to_owned()),
        }
    }

    /// The built-in profile of the instrument that gave `identity`.
    pub(super) fn of(kind: Kind, identity: &Identity) -> Option<Self> {
        let mut all = kind.built_in().iter().filter_map(|(_, text)| Self::parse(text).ok());
        all.find(|profile| reply::is_one_of(identity, &profile.makers, &profile.models))
    }

    pub(super) fn numbers(&self) -> panel::Headers<'_> {
        let all = &self.headers;
        panel::Headers {
            start: &all.start,
            stop: &all.stop,
            points: all.points.as_deref(),
            bandwidth: &all.bandwidth,
            level: &all.level,
            attenuation: all.attenuation.as_deref(),
            reference_level: all.reference_level.as_deref(),
        }
    }

    /// What a run changes within its mode, in the order in which to put it back. Writing the level
    /// can select a power mode, so it comes before those.
    pub(super) fn changed(&self) -> Vec<&str> {
        let keywords = self.tracking.iter().chain(&self.fixed).chain(&self.neutral);
        let mut all: Vec<_> = keywords.map(|keyword| &*keyword.header).collect();
        all.extend(self.numbers().all());
        all.extend(self.lifting());
        all.extend(self.kept.iter().map(|header| &**header));
        all
    }

    /// Those of them that can lift a port above the level. Ports are uncoupled before their levels.
    pub(super) fn lifting(&self) -> impl Iterator<Item = &str> {
        let source = self.source.iter().map(|keyword| &keyword.header);
        source.chain(&self.headers.port_level).map(|header| &**header)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_built_in_profile_can_discard_a_calibration() {
        let discarding = ["*RST", "PRES", "FPR", ":DEL", "CONF:CHAN", "MMEM", "CORR", "STOR"];
        // These are applied on top of a calibration, and hold no part of it.
        let on_top = [":EXT", ":EDEL", ":LOSS", ":OFFS:PHAS", ":CSET:ALL", ":SA:", ":TRAN"];
        for kind in [Kind::Network, Kind::Tracking] {
            for model in kind.models() {
                let profile = Profile::built_in(kind, model).unwrap();
                let commands =
                    profile.prepare.iter().chain(&profile.select).map(|command| &**command);
                for sent in commands.chain(profile.changed()) {
                    let sent = on_top
                        .iter()
                        .fold(sent.to_owned(), |sent, it| sent.replace(&format!("CORR{it}"), ""));
                    assert!(!discarding.iter().any(|word| sent.contains(word)), "{model}: {sent}");
                }
            }
        }
    }
}
