//! How far a run has come, beyond what its samples show.

use std::collections::BTreeMap;

use quietzone_drivers::sensor::Signal;
use quietzone_drivers::{Identity, Readback};
use serde::{Deserialize, Serialize};

use crate::campaign::reflections::Reflections;
use crate::campaign::standard::Standard;
use crate::config::Role;
use crate::pattern::{Antenna, Range};
use crate::reconstruct::Code;
use crate::units::Millimetres;

/// Stored as JSON. A field added later must mean the right thing when it is absent.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct State {
    /// The version of quietzone that started the run.
    pub version: String,
    pub reference_only: bool,
    /// Whether no reference is measured or reused.
    pub aut_only: bool,
    /// How many antennas a calibration has in place of those two.
    pub unknown: usize,
    pub reused: Option<Reused>,
    /// The settings that a later run must share to reuse this reference.
    pub geometry: BTreeMap<String, String>,
    /// The positions planned so far. The first of the reference's is the check point's.
    pub reference_positions_mm: Vec<f64>,
    pub aut_positions_mm: Vec<f64>,
    /// Whether more positions may follow.
    pub planning: bool,
    /// Whether the antenna under test may yet get more of the reference's positions.
    pub extending: bool,
    /// What the planner expected when it stopped.
    pub expected_error_db: Option<f64>,
    /// Whether any axis was ever told to move.
    pub moved: bool,
    pub turntable: Standing,
    pub slider: Standing,
    pub roll: Standing,
    pub polariser: Standing,
    /// The two positions between which each axis is, if its controller can restart unseen.
    pub courses: BTreeMap<Role, [f64; 2]>,
    /// Where the operator has put each manual axis.
    pub by_hand: BTreeMap<Role, f64>,
    /// What the operator has been asked to turn, until that is confirmed.
    pub turning: Option<(Role, f64)>,
    /// `None` from the moment that a swap is asked for until it is confirmed.
    pub mounted: Option<Antenna>,
    /// Whether someone may have their hands on the rig.
    pub swapping: bool,
    /// What the operator has been asked to connect, until it has been read.
    pub connecting: Option<Standard>,
    /// From the moment that a through is asked for until a reading shows that the cables are parted.
    pub joined: bool,
    /// Those that have been read.
    pub standards: Vec<Standard>,
    pub reflections: Reflections,
    pub finished: Vec<Antenna>,
    pub parked: bool,
    /// The user's analyzer settings, until they have been put back.
    pub analyzer_settings: Option<Readback>,
    /// What the analyzer added to every reading, as it first reported that.
    pub level_offset: Option<String>,
    /// Likewise, the state of its calibration.
    pub calibration: Option<String>,
    pub sweep_delay_s: Option<f64>,
    /// The names of the channels in each reading of an antenna, by its key. One that is absent has
    /// a single channel with no name.
    pub channels: BTreeMap<String, Vec<String>>,
    /// A device's signal, by point.
    pub signals: BTreeMap<usize, Studied>,
    /// That of each state in which it has another shape than in the first.
    pub state_signals: BTreeMap<String, Signal>,
    /// Findings that make the result doubtful, by their codes.
    pub flags: BTreeMap<Code, String>,
    /// What else the run has warned of in its readings. The result repeats each as a remark.
    pub cautions: Vec<String>,
}

impl State {
    /// The name of each channel of `antenna`, of which there is at least one.
    pub fn channels(&self, antenna: Antenna) -> Vec<Option<&str>> {
        match self.channels.get(antenna.key()).filter(|names| !names.is_empty()) {
            Some(names) => names.iter().map(|name| Some(name.as_str())).collect(),
            None => vec![None],
        }
    }

    pub fn positions(&self, antenna: Antenna) -> Vec<Millimetres> {
        let list = match antenna {
            Antenna::Reference => &self.reference_positions_mm,
            _ => &self.aut_positions_mm,
        };
        list.iter().copied().map(Millimetres).collect()
    }

    /// Whether the plan leaves some of the reference's positions out for the antenna under test.
    pub fn has_spare_positions(&self) -> bool {
        self.aut_positions_mm.len() < self.reference_positions_mm.len()
    }

    /// The antennas that this run measures itself, in order.
    pub fn antennas(&self) -> &'static [Antenna] {
        match (self.reference_only, self.aut_only || self.reused.is_some()) {
            _ if self.unknown > 0 => &Antenna::UNKNOWN[..self.unknown.min(3)],
            (true, _) => &[Antenna::Reference],
            (false, true) => &[Antenna::Aut],
            (false, false) => &[Antenna::Reference, Antenna::Aut],
        }
    }

    pub fn standing(&mut self, axis: Role) -> &mut Standing {
        match axis {
            Role::Slider => &mut self.slider,
            Role::Roll => &mut self.roll,
            Role::Polariser => &mut self.polariser,
            _ => &mut self.turntable,
        }
    }

    pub fn is_measured(&self) -> bool {
        self.antennas().iter().all(|antenna| self.finished.contains(antenna))
    }
}

/// What a study found of a device's signal, where that was strongest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Studied {
    pub signal: Signal,
    pub level_dbm: f64,
    pub noise_floor_dbm: f64,
}

/// Where a reused reference came from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reused {
    pub name: String,
    pub age_days: f64,
    pub identities: BTreeMap<String, Identity>,
    /// What that run's config said of the reference antenna, for this one to fall back on.
    #[serde(default)]
    pub uncertainty_db: Option<f64>,
    #[serde(default)]
    pub input_power_dbm: Option<f64>,
    #[serde(default)]
    pub range: Range,
}

/// What is known of an axis that is not homed. A controller that restarts reads zero, so that
/// reading can be believed only if the axis was left there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Standing {
    /// This run has not moved it.
    #[default]
    Untouched,
    AtOrigin,
    Away,
    Lost,
    /// Lost, and the operator has been told so.
    Questioned,
}
