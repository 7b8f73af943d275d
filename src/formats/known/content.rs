//! What a format's reader found.

use super::cut::Cut;
use crate::formats::fault::{Fault, option};
use crate::formats::limits::{POINTS_IN_A_CUT, TURNS};
use crate::formats::options::PatternOptions;
use crate::formats::table::Title;
use crate::formats::unit::Level;
use crate::formats::warning::Warnings;
use crate::units::Hertz;

#[derive(Clone, Debug, Default)]
pub struct Content {
    pub cuts: Vec<Cut>,
    /// In place of cuts, a data sheet's peak gain by ascending frequency.
    pub gains: Vec<(Hertz, f64)>,
    /// What a calibration of our own gives beside those: the uncertainty in dB, and how many millimetres
    /// the phase centre lies behind the face.
    pub uncertainties: Vec<(Hertz, f64)>,
    pub centres: Vec<(Hertz, f64)>,
    /// Likewise, 1 where its verdict is not good, and else 0.
    pub doubts: Vec<(Hertz, f64)>,
    /// The unit of the levels, if the file states it.
    pub unit: Option<Level>,
    /// Whether plain decibels are called a gain, and so may be dBi.
    pub called_gain: bool,
    /// Whether the levels are called normalised, whatever their unit.
    pub called_relative: bool,
    /// Whether the cuts' frequencies are headings with no unit.
    pub bare_frequencies: bool,
    /// Whether it is known to be polarised along phi = 0, which is then its E-plane.
    pub is_along_x: bool,
    pub title: Title,
    pub steps: Vec<String>,
    pub warnings: Warnings,
}

impl Content {
    pub fn add(&mut self, cuts: impl IntoIterator<Item = Cut>) -> Result<(), Fault> {
        cuts.into_iter().try_for_each(|cut| {
            POINTS_IN_A_CUT.check(cut.points.len())?;
            self.cuts.push(cut);
            TURNS.check(self.cuts.len())
        })
    }

    pub fn warn_of_directivity(&mut self, options: &PatternOptions) {
        if options.peak_gain.is_none() {
            self.warnings.remark(format!(
                "the levels are directivity, which exceeds gain by the antenna's losses. If those \
                 matter, give {}",
                option("peak_gain")
            ));
        }
    }
}
