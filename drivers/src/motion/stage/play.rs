//! Backlash: where the load is, given where the drive has been.

use super::settings::EPSILON;

/// The load lies between `drive - width` and `drive`. Until the drive has pushed it, it may be
/// anywhere in there.
#[derive(Clone, Copy, Debug)]
pub(super) struct Play {
    width: f64,
    lowest: f64,
    highest: f64,
}

impl Play {
    pub fn unknown(width: f64) -> Self {
        Self { width, lowest: f64::NEG_INFINITY, highest: f64::INFINITY }
    }

    /// Notes that the drive is at `drive`, and returns where the load is.
    pub fn follow(&mut self, drive: f64) -> f64 {
        let pushed = |load: f64| load.max(drive - self.width).min(drive);
        (self.lowest, self.highest) = (pushed(self.lowest), pushed(self.highest));
        self.highest
    }

    /// Where to send the drive, in turn, so that the load ends at `target`.
    pub fn route(&self, target: f64) -> impl Iterator<Item = f64> + use<> {
        let down = self.highest > target + EPSILON;
        let up = self.lowest < target - EPSILON;
        down.then_some(target).into_iter().chain(up.then_some(target + self.width))
    }
}
