//! What the operator sees while aiming. Positions count from the zero that they have set.

use serde::{Deserialize, Serialize};

use crate::config::{AxisConfig, Role};

/// More than a peak search and a day's jogs.
const MAX_TRACE: usize = 500;
/// Readings this close on an axis are of one place.
const SAME_PLACE: f64 = 0.02;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Aim {
    pub frequency_hz: f64,
    /// Whether a device is heard, and not the rig's own source.
    #[serde(default)]
    pub device: bool,
    pub rf: Rf,
    pub level_dbm: Option<f64>,
    pub highest_dbm: Option<f64>,
    /// How many levels have been read, so that a new one can be told from the last.
    pub readings: u64,
    /// What the rig is doing. Until that ends it takes no other task, unless it is `jogging`.
    pub busy: Option<String>,
    /// Whether it is busy with jogs, so that further ones may follow.
    #[serde(default)]
    pub jogging: bool,
    pub outcome: Option<Outcome>,
    pub axes: Vec<AimedAxis>,
    pub trace: Option<Trace>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Rf {
    /// The instrument has not yet said.
    #[default]
    Unknown,
    On,
    Off,
    /// It may be on: the transmitter is not ours, or cannot be relied on to switch off.
    Unswitched,
}

/// How the last task ended.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    pub ok: bool,
    pub message: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AimedAxis {
    pub name: Role,
    pub unit: String,
    pub position: Option<f64>,
    pub limits: [f64; 2],
    /// How far the operator has set zero from the config's. The slider has none.
    pub zero: Option<f64>,
    /// Whether it has been homed, or its controller is believed.
    pub placed: bool,
    pub homes: bool,
}

/// Position and level, along the axis that moved last.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trace {
    pub axis: Role,
    pub points: Vec<[f64; 2]>,
}

impl AimedAxis {
    pub(super) fn new(config: &AxisConfig, zero: f64) -> Self {
        let slides = config.role == Role::Slider;
        Self {
            name: config.role,
            unit: if slides { "mm" } else { "deg" }.to_owned(),
            position: None,
            limits: config.reach().map(|limit| limit - zero),
            zero: (!slides).then_some(zero),
            placed: false,
            homes: false,
        }
    }
}

impl Aim {
    pub fn axis(&self, role: Role) -> Option<&AimedAxis> {
        self.axes.iter().find(|axis| axis.name == role)
    }

    pub(super) fn change_axis(&mut self, role: Role, change: impl FnOnce(&mut AimedAxis)) {
        self.axes.iter_mut().find(|axis| axis.name == role).map(change);
    }

    pub(super) fn conclude(&mut self, outcome: Result<String, String>) {
        let ok = outcome.is_ok();
        self.outcome = Some(Outcome { ok, message: outcome.unwrap_or_else(|why| why) });
    }

    /// The levels so far hold only while the other axes stand.
    pub(super) fn follow(&mut self, axis: Role) {
        if self.trace.as_ref().is_none_or(|trace| trace.axis != axis) {
            self.trace = Some(Trace { axis, points: Vec::new() });
        }
    }

    pub(super) fn add_level(&mut self, level: f64) {
        let level = (level * 100.0).round() / 100.0;
        (self.level_dbm, self.readings) = (Some(level), self.readings + 1);
        self.highest_dbm = Some(self.highest_dbm.map_or(level, |highest| highest.max(level)));
        let axis = self.trace.as_ref().and_then(|trace| self.axis(trace.axis));
        let position = axis.filter(|axis| axis.placed).and_then(|axis| axis.position);
        let Some((Trace { points, .. }, position)) = self.trace.as_mut().zip(position) else {
            return;
        };
        points.retain(|point| (point[0] - position).abs() > SAME_PLACE);
        if points.len() < MAX_TRACE {
            points.insert(points.partition_point(|point| point[0] < position), [position, level]);
        }
    }

    pub(super) fn set_zero(&mut self, role: Role, zero: f64) {
        let by = zero - self.axis(role).and_then(|axis| axis.zero).unwrap_or_default();
        self.change_axis(role, |axis| {
            (axis.zero, axis.position) = (Some(zero), axis.position.map(|it| it - by));
            axis.limits = axis.limits.map(|limit| limit - by);
        });
        let trace = self.trace.iter_mut().filter(|trace| trace.axis == role);
        trace.flat_map(|trace| &mut trace.points).for_each(|point| point[0] -= by);
    }
}
