//! The figures of a unit's match.

use super::figures::Range;
use super::settings::RequiredBand;
use super::subject::Found;
use super::wording::{Shown, fixed};
use crate::pattern::matching::{Bounded, Match, MatchedBand, Reflection};
use crate::units::{Decibels, Hertz};

pub(super) const UNREAD: &str = "no reflection was read";

/// A unit's match, as it bears on one frequency.
#[derive(Clone, Copy)]
pub struct Matched<'a> {
    /// Or why its reading is not shown.
    pub found: &'a Result<Match, String>,
    /// The return loss at which a matched band ends.
    pub threshold: Decibels,
    pub frequency: Hertz,
}

impl From<Bounded> for Range {
    fn from(Bounded { value, low, high }: Bounded) -> Self {
        Self { value, low, high }
    }
}

impl<'a> Matched<'a> {
    fn curve(self) -> Result<&'a Match, String> {
        self.found.as_ref().map_err(|why| format!("its reflection cannot be trusted: {why}"))
    }

    pub fn here(self) -> Result<Reflection, String> {
        self.curve()?.at(self.frequency).ok_or("no reflection was read at this frequency".into())
    }

    pub(super) fn ieee_gain(self, Range { value, low, high }: Range) -> Found {
        Ok(self.here()?.ieee_gain(Bounded { value, low, high }).into())
    }

    pub(super) fn least_return_loss(self, band: RequiredBand) -> Found {
        let worst = self.curve()?.worst(band.from, band.to);
        Ok(worst.ok_or("the sweep does not cover that band")?.return_loss().into())
    }

    /// Those of the sweep that holds this frequency. `None` if that is no sweep.
    fn sweep_ends(self) -> Option<[f64; 2]> {
        let sweeps = self.found.as_ref().ok()?.sweeps().filter(|it| it.len() > 1);
        let mut ends = sweeps.map(|it| [it[0].frequency.0, it[it.len() - 1].frequency.0]);
        ends.find(|[low, high]| {
            (low * (1.0 - 5e-6)..=high * (1.0 + 5e-6)).contains(&self.frequency.0)
        })
    }

    /// Whether a band could be seen at any frequency.
    pub(super) fn is_swept(self) -> bool {
        self.found.as_ref().is_ok_and(|found| found.sweeps().any(|it| it.len() > 1))
    }

    /// The band of this sweep that holds this frequency, or else the nearest, and how far off that is.
    fn band(self) -> Result<Option<(MatchedBand, f64)>, String> {
        let [low, high] = self.sweep_ends().ok_or("there is no sweep at this frequency")?;
        let bands = self.curve()?.bands(self.threshold).into_iter();
        let own = bands.filter(|it| (low..=high).contains(&it.best.frequency.0));
        let at = self.frequency.0.clamp(low, high);
        let offs = own.map(|it| (it, (it.from.at.0 - at).max(at - it.to.at.0)));
        Ok(offs.min_by(|a, b| a.1.total_cmp(&b.1)))
    }

    /// In megahertz.
    pub(super) fn band_width(self) -> Found {
        let width = self.band()?.map_or(Range::around(0.0, []), |it| it.0.width().into());
        Ok(Range { value: width.value / 1e6, low: width.low / 1e6, high: width.high / 1e6 })
    }

    pub(super) fn band_in_words(self, width: Range) -> Option<Shown> {
        let threshold = self.threshold;
        let Some((band, off)) = self.band().ok()? else {
            return Some(
                Shown::new("none").with(format!("the return loss never reaches {threshold}")),
            );
        };
        let (unit, size) = if band.to.at.0 >= 1e9 { ("GHz", 1e9) } else { ("MHz", 1e6) };
        // To a hundredth of the width or finer, so that no edge is rounded past a limit.
        let digits = (2.0 - (width.value * 1e6 / size).log10()).ceil().clamp(0.0, 5.0) as usize;
        let [from, to] = [band.from, band.to].map(|it| fixed(it.at.0 / size, digits));
        let wide = match band.from.is_end_of_sweep || band.to.is_end_of_sweep {
            true => "as far as was swept".to_owned(),
            false if width.high.is_finite() => format!("{} wide", Shown::of(width, "MHz").text),
            false => format!("over {} MHz wide", fixed(width.low, 1)),
        };
        let remark = match off > 0.0 {
            true => format!("{wide}, without this frequency"),
            false => format!("{wide}, at {threshold}"),
        };
        Some(Shown::new(format!("{from} to {to} {unit}")).with(remark))
    }
}
