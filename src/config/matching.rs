//! The `[match]` table: reading each antenna's reflection.

use quietzone_drivers::receiver::Port;
use quietzone_drivers::swept::Driver;
use serde::Deserialize;

use super::analyzer::Analyzer;
use super::document::{ConfigError, Reader};
use super::frequencies::Spectrum;
use super::rig::RigConfig;
use crate::limits::RequiredBand;
use crate::pattern::matching::{Kit, Match, Reflection, USUAL_THRESHOLD};
use crate::units::{Decibels, Hertz, Seconds};

/// No standard's line is longer.
const LONGEST_DELAY: Seconds = Seconds(1e-9);

/// Which calibration the match rests on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Guidance {
    /// The analyzer's own, if an open shows that it holds at the cable's end. Otherwise as `Guided`.
    #[default]
    Auto,
    /// An open, a short and a load, which the run asks for.
    Guided,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MatchKeys {
    port: Port,
    calibration: Guidance,
    threshold: Option<Decibels>,
    load_return_loss: Option<Decibels>,
    open_delay: Option<Seconds>,
    short_delay: Option<Seconds>,
    source_match: Option<Decibels>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Matching {
    /// The one that the turntable's cable is on.
    pub port: Port,
    pub calibration: Guidance,
    pub kit: Kit,
    /// The same, for the analyzer's own calibration.
    pub analyzers_kit: Kit,
    /// The return loss at which the matched band ends.
    pub threshold: Decibels,
    /// The return loss that an antenna sees, looking into its cable.
    pub source_match: Option<Decibels>,
}

impl MatchKeys {
    pub(super) fn read(&self, rig: &RigConfig, reader: &Reader) -> Result<Matching, ConfigError> {
        let why = "only a network analyzer that uses its own source reads a reflection, and a unit that transmits by itself has none. Remove [match]";
        let has_bridge = rig.analyzer.has_phase() != Some(false);
        reader.require(
            has_bridge && rig.generator.is_none() && rig.device.is_none(),
            "match",
            why,
        )?;
        let is_nanovna = matches!(rig.analyzer, Analyzer::Swept { driver: Driver::NanoVna, .. });
        let why = "a NanoVNA reads a reflection only at port 1. Put the turntable's cable there and the probe's on port 2, and set `port = 1`. Passive antennas give the same pattern either way";
        reader.require(self.port == Port::One || !is_nanovna, "match.port", why)?;
        for (key, loss, least) in [
            ("match.threshold", self.threshold, 1.0),
            ("match.load_return_loss", self.load_return_loss, 15.0),
            ("match.source_match", self.source_match, 3.0),
        ] {
            let why = format!(
                "give a return loss from {least} dB to 80 dB. It is positive: an S11 of -20 dB is \"20 dB\""
            );
            reader.require(loss.is_none_or(|it| (least..=80.0).contains(&it.0)), key, why)?;
        }
        for (key, delay) in
            [("match.open_delay", self.open_delay), ("match.short_delay", self.short_delay)]
        {
            let fits = delay.is_none_or(|it| (0.0..=LONGEST_DELAY.0).contains(&it.0));
            reader.require(fits, key, "give the standard's delay one way, from 0 ps to 1000 ps")?;
        }
        let load = self.load_return_loss.unwrap_or(Kit::default().load);
        let kit = Kit { load, open_delay: self.open_delay, short_delay: self.short_delay };
        Ok(Matching {
            port: self.port,
            calibration: self.calibration,
            kit,
            // A NanoVNA takes its standards to be ideal.
            analyzers_kit: if is_nanovna { kit } else { kit.defined() },
            threshold: self.threshold.unwrap_or(USUAL_THRESHOLD),
            source_match: self.source_match,
        })
    }
}

/// `matched_band` under `[limits]`.
#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BandKeys {
    from: Hertz,
    to: Hertz,
}

impl BandKeys {
    pub(super) fn read(
        self,
        matching: Matching,
        spectrum: &Spectrum,
        reader: &Reader,
    ) -> Result<RequiredBand, ConfigError> {
        let (Self { from, to }, key) = (self, "limits.matched_band");
        reader.require(from < to, key, "give `from` below `to`")?;
        let point = |&frequency| Reflection { frequency, value: 0.0.into(), uncertainty: 0.0 };
        let planned = Match { points: spectrum.frequencies.iter().map(point).collect() };
        let why = "the match is read only at the frequencies that are swept, and they do not cover this band. Widen the `sweep`";
        reader.require(planned.worst(from, to).is_some(), key, why)?;
        Ok(RequiredBand { from, to, threshold: matching.threshold })
    }
}
