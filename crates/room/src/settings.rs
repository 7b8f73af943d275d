//! The keys that describe a room and its antennas, and the checks on their values.

use std::fmt::Display;
use std::ops::RangeInclusive;

use serde::Deserialize;

use quietzone_units::{Dbi, Decibels, Degrees, Hertz, Length, Millimetres, Seconds};

/// `[simulation.room]`. The default is the paper's experiment, in a chamber, whose paths apply
/// until any path is given.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RoomSettings {
    /// From the turntable's axis to the probe at slider position 0.
    pub distance: Length,
    /// The way that the probe moves. 0 is straight away from the turntable.
    pub slider_direction: Degrees,
    pub probe: Option<AntennaSettings>,
    pub enclosure: Option<EnclosureSettings>,
    /// The most reflections on one path.
    pub bounces: Option<u32>,
    pub echo: Option<Vec<EchoSettings>>,
    pub wall: Option<Vec<WallSettings>>,
    pub scatterer: Option<Vec<ScattererSettings>>,
    pub clutter: Option<ClutterSettings>,
    pub phase_drift: Option<DriftSettings>,
    pub cable: CableSettings,
    /// Whether every wave meets the antennas as a plane wave, so that their size and offset do no harm.
    pub far_field: bool,
}

impl Default for RoomSettings {
    fn default() -> Self {
        Self {
            distance: Length::Fixed(Millimetres(9220.0)),
            slider_direction: Degrees(0.0),
            probe: None,
            enclosure: None,
            bounces: None,
            echo: None,
            wall: None,
            scatterer: None,
            clutter: None,
            phase_drift: None,
            cable: CableSettings::default(),
            far_field: false,
        }
    }
}

impl RoomSettings {
    /// The paper's experiment as the paper models it: plane waves in one plane.
    pub fn flat_experiment() -> Self {
        Self {
            echo: Some(vec![EchoSettings::new(Degrees(-28.0), Decibels(-4.0), Degrees(130.0))]),
            clutter: Some(ClutterSettings { count: 6, level: Decibels(-45.0) }),
            ..Self::default()
        }
    }

    /// These settings, with the paper's experiment in a chamber that suits `range` if they name no
    /// path.
    pub(super) fn or_experiment(&self, range: Millimetres, wavelength: Millimetres) -> Self {
        let named = self.enclosure.is_some()
            || self.echo.is_some()
            || self.wall.is_some()
            || self.scatterer.is_some()
            || self.clutter.is_some();
        if named {
            return self.clone();
        }
        let side = |share: f64, least: f64| SurfaceSettings {
            distance: Some(Length::Fixed(Millimetres(
                (share * range.0).max(least).max(wavelength.0),
            ))),
            ..SurfaceSettings::default()
        };
        let chamber = EnclosureSettings {
            floor: side(0.3, 1300.0),
            ceiling: side(0.35, 1600.0),
            left: side(0.4, 1800.0),
            right: side(0.5, 2500.0),
            absorber: Decibels(35.0),
            furniture: Some(0),
            ..EnclosureSettings::default()
        };
        let Self { echo, clutter, .. } = Self::flat_experiment();
        Self { enclosure: Some(chamber), echo, clutter, ..self.clone() }
    }
}

/// The floor, the ceiling and four walls. Left and right are as seen from the turntable, facing
/// the probe. The default is a bare laboratory.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct EnclosureSettings {
    pub floor: SurfaceSettings,
    pub ceiling: SurfaceSettings,
    pub left: SurfaceSettings,
    pub right: SurfaceSettings,
    /// Behind the probe.
    pub front: SurfaceSettings,
    /// Behind the turntable.
    pub back: SurfaceSettings,
    /// On every surface that names none of its own.
    pub absorber: Decibels,
    /// The turntable angle at which the antenna faces the front wall squarely.
    pub skew: Degrees,
    /// How many pieces. They are drawn from the seed.
    pub furniture: Option<u32>,
}

/// One side of the enclosure.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SurfaceSettings {
    /// From the nearer antenna, at slider position 0.
    pub distance: Option<Length>,
    pub material: Option<Material>,
    /// What it takes from a wave that meets it squarely.
    pub absorber: Option<Decibels>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Material {
    Concrete,
    Brick,
    Plasterboard,
    Wood,
    Glass,
    CeilingBoard,
    Metal,
}

/// Both cables together.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CableSettings {
    pub delay: Seconds,
    /// It grows as the root of the frequency.
    pub loss: Decibels,
}

/// A plane wave, as in the paper's eq. 9.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct EchoSettings {
    /// The turntable angle at which the antenna faces it.
    pub direction: Degrees,
    /// Against the direct path.
    pub level: Decibels,
    /// Against the direct path, at slider position 0. Drawn from the seed if left out.
    pub phase: Option<Degrees>,
    /// How much longer it is than the direct path, which turns its phase with frequency.
    pub extra_path: Option<Length>,
}

impl EchoSettings {
    pub fn new(direction: Degrees, level: Decibels, phase: Degrees) -> Self {
        Self { direction, level, phase: Some(phase), extra_path: None }
    }
}

/// An endless flat reflector.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WallSettings {
    /// The turntable angle at which the antenna faces it squarely.
    pub direction: Degrees,
    /// From the turntable's axis to its nearest point.
    pub distance: Length,
    /// 0 dB, the default, is metal.
    #[serde(default)]
    pub reflection: Decibels,
}

/// A small object that scatters evenly in all directions.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ScattererSettings {
    pub direction: Degrees,
    /// From the turntable's axis.
    pub distance: Length,
    /// Against the direct path at slider position 0, before the probe's pattern.
    pub level: Decibels,
}

/// Weak plane waves from all around, drawn from the seed.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ClutterSettings {
    pub count: u32,
    /// Their total power against the direct path.
    pub level: Decibels,
}

/// A slow swing of each echo's phase against the direct path.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DriftSettings {
    /// The largest departure.
    pub swing: Degrees,
    /// The typical time of one swing to and fro.
    pub period: Seconds,
}

/// The kinds of antenna.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Model {
    Horn,
    #[serde(rename = "3gpp")]
    ThreeGpp,
    Array,
    Omni,
    /// Half a wavelength long.
    Dipole,
    #[serde(rename = "short-dipole")]
    ShortDipole,
    File,
}

/// The hand of a circular polarisation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Sense {
    Right,
    Left,
}

/// A dip in an antenna's gain.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NotchSettings {
    pub depth: Decibels,
    pub q: f64,
    /// The scene's own, if left out.
    pub frequency: Option<Hertz>,
}

/// A band-pass filter behind an antenna.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FilterSettings {
    /// Between its half-power points.
    pub bandwidth: Hertz,
    pub order: u8,
    /// The scene's own, if left out.
    pub frequency: Option<Hertz>,
}

/// A mismatched lead behind an antenna.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PigtailSettings {
    /// One way.
    pub delay: Seconds,
    /// Of both ends together.
    pub reflection: Decibels,
}

/// `[simulation.reference]`, `[simulation.aut]` or `[simulation.room.probe]`.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AntennaSettings {
    /// `file` if `pattern` is given, and otherwise `horn`.
    pub model: Option<Model>,
    pub gain: Option<Dbi>,
    /// Sets the gain from the directivity.
    pub efficiency: Option<Decibels>,
    pub beamwidth: Option<Degrees>,
    pub vertical_beamwidth: Option<Degrees>,
    /// Makes it circularly polarised.
    pub sense: Option<Sense>,
    pub axial_ratio: Option<Decibels>,
    /// The other polarisation against its own, in front.
    pub cross_polar: Option<Decibels>,
    /// The quality factor of its resonance.
    pub q: Option<f64>,
    pub resonance: Option<Hertz>,
    pub notch: Option<NotchSettings>,
    pub filter: Option<FilterSettings>,
    pub pigtail: Option<PigtailSettings>,
    /// Where its feed reflects nothing, as at its resonance. Its gain already allows for this.
    pub return_loss: Option<Decibels>,
    /// How far its front is tilted up.
    pub elevation: Degrees,
    /// How far it is turned about its front.
    pub roll: Degrees,
    pub front_to_back: Option<Decibels>,
    /// The turntable angle at which its front faces the probe.
    pub direction: Degrees,
    /// Its phase centre, in front of the turntable's axis.
    pub ahead: Option<Length>,
    /// Its phase centre, to the side of the turntable's axis.
    pub aside: Option<Length>,
    pub above: Option<Length>,
    pub elements: Option<u32>,
    pub rows: Option<u32>,
    pub spacing: Option<Length>,
    pub steer: Option<Degrees>,
    pub pattern: Option<String>,
    pub column: Option<String>,
    pub cut: Option<String>,
    pub mirror: Option<bool>,
}

/// What a scene is built from. An antenna left out is the one of the paper's experiment.
pub struct SceneSettings<'a> {
    pub seed: u64,
    /// Lengths written in wavelengths are taken at this frequency.
    pub frequency: Hertz,
    pub room: &'a RoomSettings,
    pub reference: Option<&'a AntennaSettings>,
    pub aut: Option<&'a AntennaSettings>,
}

/// A setting that makes no sense.
#[derive(Clone, Debug, thiserror::Error)]
#[error("simulation.{key}: {message}")]
pub struct SceneError {
    /// Its path under `[simulation]`, such as `room.wall.0.distance`.
    pub key: String,
    pub message: String,
}

/// The path of a table under `[simulation]`, for blaming its keys.
pub(super) struct Table(pub String);

impl Table {
    pub fn refuse(&self, key: &str, message: impl Display) -> SceneError {
        SceneError { key: format!("{}.{key}", self.0), message: message.to_string() }
    }

    pub fn within<T: PartialOrd + Display>(
        &self,
        key: &str,
        value: T,
        range: RangeInclusive<T>,
    ) -> Result<T, SceneError> {
        if range.contains(&value) {
            return Ok(value);
        }
        let (low, high) = range.into_inner();
        Err(self.refuse(key, format!("`{key}` is {value}; it must be from {low} to {high}")))
    }
}
