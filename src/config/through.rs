//! The `[through]` table: gain with no reference antenna.

use serde::Deserialize;

use super::analyzer::Analyzer;
use super::document::{ConfigError, Reader};
use super::rig::RigConfig;
use crate::formats::ProbeGain;
use crate::pattern::{Antenna, Distance, Range};
use crate::reconstruct::{Probe, Reason};
use crate::units::{Dbi, Dbm, Decibels, Hertz, Millimetres};

/// What a spectrum analyzer is taken to read truly, unless its `reference_level` is set.
const USUAL_TOP: Dbm = Dbm(-10.0);
const MOST_NAME_CHARS: usize = 40;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ThroughKeys {
    probe_gain: Option<String>,
    pub probe_uncertainty: Option<Decibels>,
    antennas: Option<Vec<String>>,
    faces_ahead: Option<Vec<Millimetres>>,
    distances: Option<Vec<Millimetres>>,
    #[serde(default)]
    attenuation: Decibels,
    #[serde(default)]
    amplified: bool,
    uncertainty: Option<Decibels>,
}

#[derive(Clone, Debug)]
pub struct Through {
    pub attenuation: Decibels,
    /// Whether the cables may pass more than is sent.
    pub is_amplified: bool,
    pub uncertainty: Option<Decibels>,
    /// The probe's gain, or its file, as written.
    pub probe: Option<String>,
    /// The probe at each frequency, with what there is to say of it. None in a calibration.
    pub probes: Vec<(Probe, Vec<Reason>)>,
    /// The antennas of a calibration, or none.
    pub unknown: Vec<Unknown>,
}

#[derive(Clone, Debug)]
pub struct Unknown {
    pub name: String,
    /// How far its face stands before the axis while it is on the turntable.
    pub face_ahead: Millimetres,
    /// From the axis to its face while it is the probe.
    pub distance: Millimetres,
}

impl ThroughKeys {
    /// The file that it names, if any.
    pub fn file(&self) -> Option<&String> {
        self.probe_gain.as_ref().filter(|it| it.parse::<Dbi>().is_err())
    }
}

impl Through {
    pub(super) fn read(
        keys: &ThroughKeys,
        frequencies: &[Hertz],
        (rig, range): (&RigConfig, &Range),
        reader: &mut Reader,
    ) -> Result<Self, ConfigError> {
        let why = "a device has no port to join a cable to. Its EIRP needs a [reference]";
        reader.require(rig.device.is_none(), "through", why)?;
        let why = "give either the probe's gain, like probe_gain = \"10 dBi\", or the `antennas` to calibrate, like antennas = [\"a\", \"b\", \"c\"]";
        reader.require(keys.probe_gain.is_some() != keys.antennas.is_some(), "through", why)?;
        for (key, level, most) in [
            ("attenuation", Some(keys.attenuation), 100.0),
            ("uncertainty", keys.uncertainty, 20.0),
            ("probe_uncertainty", keys.probe_uncertainty, 20.0),
        ] {
            let sensible = level.is_none_or(|level| (0.0..=most).contains(&level.0));
            reader.require(
                sensible,
                &format!("through.{key}"),
                format!("give from 0 dB to {most} dB"),
            )?;
        }
        let Some(Distance::At(distance)) = range.distance else {
            let why = "gain by a through rests on the distance from the turntable's axis to the probe's face. Give it under [range], like distance = \"2.5 m\"";
            return Err(reader.error("through", why));
        };
        require_headroom(keys.attenuation, rig, reader)?;
        let mut through = Self {
            attenuation: keys.attenuation,
            is_amplified: keys.amplified,
            uncertainty: keys.uncertainty,
            probe: keys.probe_gain.clone(),
            probes: Vec::new(),
            unknown: unknown(keys, distance, reader)?,
        };
        if let Some(text) = &keys.probe_gain {
            let key = "through.probe_gain";
            let gain = ProbeGain::new(text, |name| reader.file(name))
                .map_err(|why| reader.error(key, why))?;
            let probes = frequencies.iter().map(|&it| gain.at(it, frequencies.len()));
            through.probes =
                probes.collect::<Result<_, _>>().map_err(|why| reader.error(key, why))?;
        }
        Ok(through)
    }

    /// The antenna of a calibration, and the one that is its probe.
    pub fn pair(&self, antenna: Antenna) -> Option<[&Unknown; 2]> {
        let at = antenna.number()?;
        Some([self.unknown.get(at)?, &self.unknown[(at + 1) % self.unknown.len()]])
    }
}

/// With the cables joined, all that the generator sends reaches the analyzer.
fn require_headroom(
    attenuation: Decibels,
    rig: &RigConfig,
    reader: &Reader,
) -> Result<(), ConfigError> {
    let (Analyzer::Scpi { settings, .. }
    | Analyzer::Simulated { settings, .. }
    | Analyzer::TinySa { settings, .. }) = &rig.analyzer
    else {
        return Ok(());
    };
    let Some(level) = rig.generator.as_ref().map(|it| it.settings.level) else {
        let why = "a through needs a [generator] or a network analyzer, whose level is the same for the antenna";
        return Err(reader.error("through", why));
    };
    let top = settings.reference_level.unwrap_or(USUAL_TOP);
    let needed = Decibels(((level.0 - top.0) / 10.0).ceil() * 10.0);
    let why = format!(
        "with the cables joined, the generator's {level} would overload the analyzer, which reads up to {top}. Use an attenuator in the through, and give its loss, like attenuation = \"{needed}\""
    );
    reader.require(level.0 - attenuation.0 <= top.0, "through", why)
}

fn unknown(
    keys: &ThroughKeys,
    distance: Millimetres,
    reader: &Reader,
) -> Result<Vec<Unknown>, ConfigError> {
    let names = keys.antennas.as_deref().unwrap_or_default();
    let why = "name three antennas, or two that are alike";
    reader.require(
        keys.antennas.is_none() || (2..=3).contains(&names.len()),
        "through.antennas",
        why,
    )?;
    let why = "a calibration finds the probe's gain, and its uncertainty. Remove this key";
    reader.require(
        names.is_empty() || keys.probe_uncertainty.is_none(),
        "through.probe_uncertainty",
        why,
    )?;
    for (key, list) in [("faces_ahead", &keys.faces_ahead), ("distances", &keys.distances)] {
        let fits = list.as_ref().is_none_or(|it| it.len() == names.len());
        reader.require(
            fits,
            &format!("through.{key}"),
            "give one length for each of the `antennas`",
        )?;
    }
    let one = |(at, name): (usize, &String)| {
        let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
            && name.starts_with(|c: char| c.is_ascii_alphanumeric())
            && name.len() <= MOST_NAME_CHARS;
        let key = format!("through.antennas.{at}");
        let why = format!(
            "a name becomes part of a file's, so it has up to {MOST_NAME_CHARS} of the letters A to Z, digits, - and _, and begins with a letter or a digit"
        );
        reader.require(is_plain, &key, why)?;
        let is_new = !names[..at].iter().any(|it| it.eq_ignore_ascii_case(name));
        reader.require(is_new, &key, "give each antenna a name of its own")?;
        let face_ahead = keys.faces_ahead.as_ref().map_or(Millimetres(0.0), |it| it[at]);
        let distance = keys.distances.as_ref().map_or(distance, |it| it[at]);
        let range = Range {
            distance: Some(Distance::At(distance)),
            aut_ahead: Some(face_ahead),
            ..Range::default()
        };
        range.check().map_err(|why| {
            let key = if why.key == "distance" { "distances" } else { "faces_ahead" };
            reader.error(&format!("through.{key}.{at}"), why)
        })?;
        Ok(Unknown { name: name.clone(), face_ahead, distance })
    };
    names.iter().enumerate().map(one).collect()
}
