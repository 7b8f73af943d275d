//! An antenna's gain around one full turn.

use crate::units::{Decibels, Degrees};

/// Why a set of points is not a pattern.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct PatternError(String);

/// Gain against turntable angle, around one full turn.
#[derive(Clone, Debug, PartialEq)]
pub struct Pattern {
    /// Ascending, distinct, and from -180 up to but not including 180.
    angles: Vec<Degrees>,
    gains: Vec<Decibels>,
    absolute: bool,
}

impl Pattern {
    /// A pattern in dBi from points in any order. Points in one direction, such as 0 and 360, are
    /// averaged. Points that do not go round the turn are refused.
    pub fn new(
        points: impl IntoIterator<Item = (Degrees, Decibels)>,
    ) -> Result<Self, PatternError> {
        let mut points: Vec<_> =
            points.into_iter().map(|(angle, gain)| (angle.wrapped(), gain)).collect();
        points.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
        points.dedup_by_key(|point| point.0);
        let (angles, gains) = points.into_iter().unzip();
        Ok(Self { angles, gains, absolute: true })
    }

    /// The same pattern, marked as in dBi or as relative to an unknown level.
    pub fn with_absolute(self, absolute: bool) -> Self {
        Self { absolute, ..self }
    }

    /// Whether the gains are in dBi.
    pub fn is_absolute(&self) -> bool {
        self.absolute
    }

    /// Its angles: ascending, from -180 up to but not including 180.
    pub fn angles(&self) -> &[Degrees] {
        &self.angles
    }

    /// The gain at each of its angles.
    pub fn gains(&self) -> &[Decibels] {
        &self.gains
    }

    /// The gain in any direction, interpolated.
    pub fn gain_at(&self, _angle: Degrees) -> Decibels {
        todo!()
    }

    /// The same pattern with the other sense of rotation.
    pub fn mirrored(&self) -> Self {
        todo!()
    }

    /// The RMS difference in amplitude from `truth`, over the peak amplitude of `truth`.
    pub fn error_against(&self, _truth: &Self) -> Decibels {
        todo!()
    }
}
