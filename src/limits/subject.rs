//! Which of a result's cuts and figures a limit judges.

use super::figures::{self, Banded, NOTHING, Range};
use super::matching::{Matched, UNREAD};
use super::settings::Golden;
use crate::pattern::sphere::{Cut, Direction, Figure, Figures, Refusal, Sense, Sphere, same_line};
use crate::pattern::{Metrics, Pattern};
use crate::reconstruct::{Phase, Reconstruction, SphereResult};
use crate::units::{Dbm, Decibels, Degrees, Hertz};

pub(super) const OUTSIDE: &str = "it needs angles outside the sector that was scanned";
const RELATIVE: &str = "the pattern is relative, so a gain in dBi needs a reference antenna";

/// A figure, or why there is none.
pub type Found = Result<Range, String>;

/// One cut, with the edges of its interval.
struct Posed {
    roll: Degrees,
    polarisation: Degrees,
    patterns: [Pattern; 3],
}

/// A unit at one frequency. With both polarisations, its figures are those of both together.
pub struct Subject<'a> {
    main: Banded<'a>,
    pub(super) cuts: Option<&'a SphereResult>,
    pub(super) phase: Option<&'a Phase>,
    sphere: Option<(&'a Sphere, &'a Figures)>,
    /// At each roll that has both polarisations.
    totals: Vec<Posed>,
    /// The power into the reference antenna.
    input: Option<Dbm>,
    /// Whether it transmits by itself, with a power that is not known.
    pub(super) is_radio: bool,
    /// The total of the main cut's budget, in dB.
    budget_total: Option<f64>,
    pub(super) matched: Option<Matched<'a>>,
}

impl<'a> Subject<'a> {
    pub fn new(found: &'a Reconstruction, input: Option<Dbm>, is_radio: bool) -> Self {
        let Reconstruction { pattern, low, high, level_uncertainty, .. } = found;
        let main = Banded { pattern, low, high, level_uncertainty: *level_uncertainty };
        let sphere = found.sphere.as_ref().map(|it| (&it.sphere, &it.figures));
        let totals = sphere.iter().flat_map(|(sphere, _)| {
            sphere.total_cuts().into_iter().filter_map(|cut| Posed::of(sphere, &cut))
        });
        let budget_total = Some(budget_total(found));
        Self {
            main,
            sphere,
            cuts: found.sphere.as_ref(),
            phase: found.phase.as_ref(),
            totals: totals.collect(),
            input,
            is_radio,
            budget_total,
            matched: None,
        }
    }

    pub fn with_match(self, matched: Option<Matched<'a>>) -> Self {
        Self { matched, ..self }
    }

    pub(super) fn matched(&self) -> Result<Matched<'a>, String> {
        self.matched.ok_or(UNREAD.into())
    }

    #[cfg(test)]
    pub(super) fn of_cut(main: Banded<'a>) -> Self {
        Self {
            main,
            sphere: None,
            cuts: None,
            phase: None,
            totals: Vec::new(),
            input: None,
            is_radio: false,
            budget_total: None,
            matched: None,
        }
    }

    fn banded<'b>(&self, posed: &'b Posed) -> Banded<'b> {
        let [pattern, low, high] = &posed.patterns;
        Banded { pattern, low, high, level_uncertainty: self.main.level_uncertainty }
    }

    /// The cut in the turntable's plane.
    fn upright(&self) -> Banded<'_> {
        let total = self.totals.iter().find(|it| same_line(it.roll, Degrees(0.0)));
        total.map_or(self.main, |it| self.banded(it))
    }

    fn figures(&self) -> Option<&Figures> {
        self.sphere.filter(|_| !self.totals.is_empty()).map(|it| it.1)
    }

    /// What follows a figure's name: `for_rolls` if it stands on several, or else how it was taken.
    pub(super) fn qualifier(&self, for_rolls: &'static str) -> &'static str {
        match self.totals.len() {
            0 if self.has_several_cuts() => " in the main cut",
            0 => "",
            1 => " in both polarisations",
            _ => for_rolls,
        }
    }

    /// Whether the highest reading is at the edge of a sector, with the peak perhaps beyond it.
    pub(super) fn may_peak_outside(&self) -> bool {
        let cuts = self.totals.iter().map(|it| &it.patterns[0]).chain([self.upright().pattern]);
        let highest = cuts.max_by(|a, b| a.highest().0.total_cmp(&b.highest().0));
        highest.is_some_and(|cut| {
            let is_inside =
                |at: Degrees| [-0.05, 0.05].iter().all(|by| cut.covers(Degrees(at.0 + by)));
            let top = cut.highest();
            cut.points().any(|(angle, gain)| gain >= top && !is_inside(angle))
        })
    }

    pub(super) fn has_several_cuts(&self) -> bool {
        self.sphere.is_some()
    }

    pub(super) fn is_absolute(&self) -> bool {
        self.main.pattern.is_absolute()
    }

    pub(super) fn is_eirp(&self) -> bool {
        self.is_absolute() && self.input.is_some()
    }

    /// Whether its gain and its efficiency mean anything. One cut in EIRP is a transmitter's.
    pub(super) fn has_own_gain(&self) -> bool {
        !self.is_radio && (!self.is_eirp() || self.has_several_cuts())
    }

    /// That of the peak, if the peak is the main cut's.
    pub(super) fn budget_total(&self) -> Option<f64> {
        self.budget_total.filter(|_| self.totals.is_empty())
    }

    /// A figure that only several cuts can give. `number` takes it out of its unit.
    pub(super) fn of_sphere<T>(
        &self,
        figure: fn(&Figures) -> Result<Figure<T>, Refusal>,
        number: fn(T) -> f64,
    ) -> Found {
        range(figure(self.sphere.ok_or("only one cut was measured")?.1), number)
    }

    pub(super) fn sense(&self) -> Option<Sense> {
        self.sphere?.1.sense.ok()
    }

    pub(super) fn direction_over_rolls(&self) -> Option<Direction> {
        self.figures().filter(|_| self.totals.len() > 1)?.peak_direction.ok()
    }

    pub(super) fn require_absolute(&self) -> Result<(), String> {
        self.is_absolute().then_some(()).ok_or(RELATIVE.into())
    }

    pub(super) fn gain(&self) -> Found {
        self.require_absolute().and_then(|()| self.peak())
    }

    /// In dBi or relative, as the pattern is.
    pub(super) fn peak(&self) -> Found {
        self.figures().map_or_else(|| Ok(self.main.gain()), |it| range(it.peak_gain, |it| it.0))
    }

    /// A gain as the EIRP, or an efficiency as the total radiated power.
    pub(super) fn radiated(&self, of_reference: Found) -> Found {
        let input = self.input.ok_or("the power into the reference antenna was not given")?.0;
        of_reference.map(|Range { value, low, high }| Range {
            value: value + input,
            low: low + input,
            high: high + input,
        })
    }

    pub(super) fn beamwidth(&self) -> Found {
        match self.figures().map(|it| it.beamwidths[0]) {
            None | Some(Err(Refusal::NoBeam)) => self.upright().beamwidth().ok_or(OUTSIDE.into()),
            Some(width) => range(width, |it| it.0),
        }
    }

    /// Over a sphere, the peak's distance from the direction `near` of the turntable's plane is
    /// counted on from `near`, towards the side that the peak is on. With no `near`, it is counted
    /// from the boresight.
    pub(super) fn pointing(&self, near: Option<Degrees>) -> Found {
        let Some(figures) = self.figures().filter(|_| self.totals.len() > 1) else {
            let cut = self.upright();
            return Ok(cut.pointing(near.unwrap_or_else(|| Metrics::of(cut.pattern).peak_angle)));
        };
        let near = near.unwrap_or_default();
        let peak = figures.peak_direction.map_err(|why| why.to_string())?;
        let towards = |angle: f64| -> f64 {
            let other = Sphere::heading(Degrees(0.0), Degrees(angle));
            Sphere::heading(peak.roll, peak.angle).iter().zip(other).map(|(a, b)| a * b).sum()
        };
        let off = towards(near.0).clamp(-1.0, 1.0).acos().to_degrees();
        let value = near.0 + off.copysign(towards(near.0 + 90.0));
        Ok(Range::around(value, [value - peak.margin.0, value + peak.margin.0]))
    }

    /// Over a sphere, the highest at any roll, against the sphere's peak.
    pub(super) fn side_lobe(&self) -> Found {
        if self.main.pattern.is_partial() {
            return Err(OUTSIDE.into());
        }
        let peak = |cut: Banded<'_>| Metrics::of(cut.pattern).peak_gain.0;
        let cuts = || self.totals.iter().map(|it| self.banded(it));
        let top = cuts().map(peak).fold(f64::MIN, f64::max);
        let lobes = cuts().map(|cut| {
            let Range { value, low, high } = cut.side_lobe();
            let [value, low, high] =
                [value, low, high].map(|it| (it + peak(cut) - top).max(NOTHING.0));
            Range { value, low, high }
        });
        Ok(Range::extreme(lobes, f64::max).unwrap_or_else(|| self.main.side_lobe()))
    }

    pub(super) fn front_to_back(&self) -> Found {
        let Some(figures) = self.figures() else {
            return self.main.front_to_back().ok_or(OUTSIDE.into());
        };
        let found = range(figures.front_to_back, |it| it.0)?;
        // The margin is for a back that is stronger by a share x. It may as well be weaker by x.
        let weaker = 2.0 - Decibels(found.value - found.low).amplitude_ratio();
        let high = found.value - 20.0 * weaker.max(0.0).log10();
        Ok(Range { high: high.min(-NOTHING.0).max(found.high), ..found })
    }

    pub(super) fn efficiency(&self) -> Found {
        self.of_sphere(|it| it.efficiency, |it| it.0)
    }

    /// The highest gain, or with `f64::min` the lowest, over some angles of the turntable's plane.
    pub(super) fn over(
        &self,
        angles: [Degrees; 2],
        relative: bool,
        pick: fn(f64, f64) -> f64,
    ) -> Found {
        if !relative {
            self.require_absolute()?;
        }
        self.upright().over(angles, relative, pick).ok_or(OUTSIDE.into())
    }

    /// The largest difference from the golden unit, in any cut that both have.
    pub(super) fn departure(&self, golden: &Golden, frequency: Hertz) -> Found {
        let wanted = golden.at(frequency);
        if !golden.relative && wanted.iter().any(|it| !it.pattern.is_absolute()) {
            return Err("the golden unit's pattern is relative, so its gain is not known".into());
        } else if !golden.relative {
            self.require_absolute()?;
        }
        let posed = self
            .sphere
            .iter()
            .flat_map(|(sphere, _)| sphere.cuts.iter().filter_map(|cut| Posed::of(sphere, cut)));
        let posed: Vec<_> = posed.collect();
        let pairs = wanted.iter().enumerate().filter_map(|(index, wanted)| {
            let is_same = |it: &&Posed| {
                same_line(it.roll, wanted.roll) && same_line(it.polarisation, wanted.polarisation)
            };
            let own = posed.iter().find(is_same).map(|it| self.banded(it));
            Some((if index == 0 { self.main } else { own? }, &wanted.pattern))
        });
        figures::departure(&pairs.collect::<Vec<_>>(), golden)
            .ok_or("the golden unit has no pattern here".into())
    }
}

impl Posed {
    fn of(sphere: &Sphere, cut: &Cut) -> Option<Self> {
        let edge = |side: usize| sphere.pattern_of(|at| sphere.interval(cut, at)[side]);
        let patterns = [sphere.pattern_of(|at| cut.gains[at])?, edge(0)?, edge(1)?];
        Some(Self { roll: cut.roll, polarisation: cut.polarisation, patterns })
    }
}

fn range<T>(figure: Result<Figure<T>, Refusal>, number: fn(T) -> f64) -> Found {
    let Figure { value, margin } = figure.map_err(|why| why.to_string())?;
    let (value, margin) = (number(value), number(margin));
    Ok(Range::within(value, margin))
}

/// The root of the sum of the squares of the peak's budget, in dB.
pub fn budget_total(found: &Reconstruction) -> f64 {
    found.budget.iter().map(|it| it.level.0.powi(2)).sum::<f64>().sqrt()
}
