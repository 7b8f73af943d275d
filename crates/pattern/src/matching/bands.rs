//! The ranges of frequency in which an antenna is matched.

use quietzone_units::{Decibels, Hertz};

use super::figures::{Bounded, Match, Reflection};

/// The return loss at which a band is usually taken to end. It is a VSWR of 1.92.
pub const USUAL_THRESHOLD: Decibels = Decibels(10.0);

/// One end of a matched band.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Edge {
    /// Where the return loss crosses the threshold, or else where the sweep ends.
    pub at: Hertz,
    /// The end of its 95 % interval towards the band's best match.
    pub inner: Hertz,
    /// The other end, unless that is beyond the sweep.
    pub outer: Option<Hertz>,
    /// Whether the sweep ends here, so that the band may go on.
    pub is_end_of_sweep: bool,
}

/// A range in which the return loss is at least a threshold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MatchedBand {
    /// Its lower end.
    pub from: Edge,
    /// Its upper end.
    pub to: Edge,
    /// Its best match.
    pub best: Reflection,
}

impl MatchedBand {
    /// In hertz. The errors of its ends are taken to go together, as those of a calibration do. Where the
    /// interval reaches beyond the sweep, its upper end is infinite.
    pub fn width(&self) -> Bounded {
        let outer = self.from.outer.zip(self.to.outer);
        Bounded {
            value: self.to.at.0 - self.from.at.0,
            low: self.to.inner.0 - self.from.inner.0,
            high: outer.map_or(f64::INFINITY, |(from, to)| to.0 - from.0),
        }
    }
}

impl Match {
    /// Each range in which the return loss is at least `threshold`, ascending. A lone frequency has none.
    pub fn bands(&self, threshold: Decibels) -> Vec<MatchedBand> {
        let most = threshold.amplitude_ratio().recip();
        let mut bands = Vec::new();
        for sweep in self.sweeps().filter(|sweep| sweep.len() > 1) {
            let size = |at: &usize| sweep[*at].magnitude().value;
            let all: Vec<_> = (0..sweep.len()).collect();
            for run in all.chunk_by(|a, b| (size(a) <= most) == (size(b) <= most)) {
                let best = run.iter().min_by(|a, b| size(a).total_cmp(&size(b)));
                bands.extend(best.filter(|best| size(best) <= most).map(|&best| MatchedBand {
                    from: edge(sweep[..=best].iter().rev(), most),
                    to: edge(sweep[best..].iter(), most),
                    best: sweep[best],
                }));
            }
        }
        bands
    }
}

/// Where |Γ|, and each end of its interval, first passes `most` along `outwards`.
fn edge<'a>(outwards: impl Iterator<Item = &'a Reflection>, most: f64) -> Edge {
    let points: Vec<_> = outwards.map(|it| (it.frequency.0, it.magnitude())).collect();
    let crossing = |size: fn(Bounded) -> f64| {
        let beyond = points.iter().position(|it| size(it.1) > most)?;
        let (inside, outside) = (points[beyond.saturating_sub(1)], points[beyond]);
        let share = match beyond {
            0 => 0.0,
            _ => (most - size(inside.1)) / (size(outside.1) - size(inside.1)),
        };
        Some(Hertz(inside.0 + share * (outside.0 - inside.0)))
    };
    let (end, at) = (Hertz(points[points.len() - 1].0), crossing(|it| it.value));
    Edge {
        at: at.unwrap_or(end),
        inner: crossing(|it| it.high).unwrap_or(end),
        outer: crossing(|it| it.low),
        is_end_of_sweep: at.is_none(),
    }
}
