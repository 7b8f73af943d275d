//! The flat map, the co- and cross-polar cuts, and the data of the view that can be turned.

use serde_json::{Value, json};

use crate::pattern::sphere::{Cut, Grid, Sphere, same_line};
use crate::report::content::{Measured, Report};
use crate::report::figures::{Fitted, axis_name};
use crate::report::plot::{Axis, Chart, Colour, Drawing, HeatMap, Series, Style, WIDE};
use crate::report::rounding::rounded;
use crate::report::words;
use crate::units::{Decibels, Degrees};

/// How far down from the peak, in dB, the map and the view reach, and the cuts.
const SURFACE_DEPTH: f64 = 35.0;
const CUT_DEPTH: f64 = 50.0;
/// With a smaller lead, in dB, the antenna is circular or slanted, and neither cut is cross-polar.
const LINEAR_LEAD: f64 = 6.0;
/// More rings than this make the view slow to turn, and show no more.
const MOST_THETAS: usize = 91;

/// What all the plots share.
struct Labels {
    offset: f64,
    unit: &'static str,
    axis: String,
    standing: String,
}

impl Labels {
    fn of(report: &Report, result: &Measured) -> Self {
        let (scale, standing) = (report.scale(result), words::standing(report, result));
        Self {
            offset: scale.offset(),
            unit: scale.unit(),
            axis: axis_name(report, result),
            standing,
        }
    }
}

fn surface(report: &Report, result: &Measured) -> Option<Surface> {
    Surface::of(&result.found.sphere.as_ref()?.sphere, report.scale(result).offset())
}

/// What `showSphere` takes. Like the map, it needs cuts at two rolls.
pub fn view(report: &Report, result: &Measured) -> Option<Value> {
    Some(surface(report, result)?.view(&Labels::of(report, result)))
}

pub fn map(report: &Report, result: &Measured) -> Option<Fitted> {
    Some(surface(report, result)?.map(&Labels::of(report, result)).into())
}

/// Each polarisation at a roll of so many degrees, if that was measured.
pub fn cuts_at(report: &Report, result: &Measured, roll: f64) -> Option<Fitted> {
    cuts(&result.found.sphere.as_ref()?.sphere, Degrees(roll), &Labels::of(report, result))
}

/// The gain of every polarisation that was measured, by phi and then by theta.
struct Surface {
    grid: Grid,
    gains: Vec<Vec<f64>>,
    /// What it is the gain of.
    kind: &'static str,
}

impl Surface {
    fn of(sphere: &Sphere, offset: f64) -> Option<Self> {
        let (grid, kind) = match sphere.to_grid() {
            Some(grid) => (grid, "Both polarisations together"),
            None => (with_nothing_crossed(sphere).to_grid()?, "One polarisation only"),
        };
        let gain = |both: &[num_complex::Complex64; 2]| {
            Decibels::from_power_ratio(both[0].norm_sqr() + both[1].norm_sqr()).0 + offset
        };
        let rows = grid.fields.chunks(grid.thetas.len()).map(|row| row.iter().map(gain).collect());
        let gains = rows.collect();
        (grid.phis.len() > 2 && grid.thetas.len() > 1).then_some(Self { grid, gains, kind })
    }

    fn peak(&self) -> f64 {
        self.gains.iter().flatten().copied().fold(f64::MIN, f64::max)
    }

    fn view(&self, labels: &Labels) -> Value {
        let count = self.grid.thetas.len();
        let mut kept: Vec<_> = (0..count - 1).step_by(count.div_ceil(MOST_THETAS)).collect();
        kept.push(count - 1);
        let row =
            |gains: &Vec<f64>| kept.iter().map(|&at| rounded(gains[at], 1)).collect::<Vec<_>>();
        json!({
            "thetas": kept.iter().map(|&at| rounded(self.grid.thetas[at].0, 2)).collect::<Vec<_>>(),
            "phis": self.grid.phis.iter().map(|phi| rounded(phi.0, 2)).collect::<Vec<_>>(),
            "gains": self.gains.iter().map(row).collect::<Vec<_>>(),
            "low": rounded(self.peak().ceil() - SURFACE_DEPTH, 0),
            "high": rounded(self.peak().ceil(), 0),
            "unit": labels.unit,
        })
    }

    fn map(&self, labels: &Labels) -> Drawing {
        let (thetas, top) = (&self.grid.thetas, self.peak().ceil());
        let (first, last) = (thetas[0].0, thetas[thetas.len() - 1].0);
        // The map spreads its values evenly, so each of its cells takes the nearest theta.
        let cells = 2 * (thetas.len() - 1).min(MOST_THETAS);
        let nearest = |cell: usize| {
            let middle = first + (last - first) * (cell as f64 + 0.5) / cells as f64;
            let off = |at: &usize| (thetas[*at].0 - middle).abs();
            (0..thetas.len()).min_by(|a, b| off(a).total_cmp(&off(b))).unwrap_or(0)
        };
        let columns: Vec<_> = (0..cells).map(nearest).collect();
        let row = |(phi, gains): (&Degrees, &Vec<f64>)| {
            (rounded(phi.0, 1).to_string(), columns.iter().map(|&at| gains[at]).collect())
        };
        let map = HeatMap {
            x: Axis::new("Theta, from the boresight (deg)", first, last).with_step(30.0),
            y: "Phi: 0 is up, 90 is right (deg)".to_owned(),
            rows: self.grid.phis.iter().zip(&self.gains).map(row).collect(),
            scale: Axis::new(labels.axis.clone(), top - SURFACE_DEPTH, top),
            grey_below: None,
        };
        let subtitle = format!("{} {}.", labels.standing, self.kind);
        map.draw(WIDE, 320.0).titled("The sphere, laid flat", subtitle.trim())
    }
}

/// As if the polarisation that was not measured held nothing.
fn with_nothing_crossed(sphere: &Sphere) -> Sphere {
    let kept = sphere.cuts.iter().filter(|cut| cut.polarisation == sphere.cuts[0].polarisation);
    let nothing = vec![0.0.into(); sphere.angles.len()];
    let pairs = kept.flat_map(|cut| {
        let own = Cut { polarisation: Degrees(0.0), ..cut.clone() };
        [own, Cut::exact(cut.roll, Degrees(90.0), &nothing, false)]
    });
    Sphere { cuts: pairs.collect(), ..sphere.clone() }
}

fn cuts(sphere: &Sphere, roll: Degrees, labels: &Labels) -> Option<Fitted> {
    let peak = |cut: &Cut| cut.gains.iter().map(|gain| gain.0).fold(f64::MIN, f64::max);
    let mut cuts: Vec<_> = sphere.cuts.iter().filter(|cut| same_line(cut.roll, roll)).collect();
    cuts.sort_by(|a, b| peak(a).total_cmp(&peak(b)));
    let co = *cuts.last()?;
    let cross = sphere.cut(co.roll, Degrees(co.polarisation.0 + 90.0));
    let is_linear = cross.is_none_or(|cut| peak(co) - peak(cut) > LINEAR_LEAD);
    let [weaker, stronger] =
        if is_linear { ["Cross-polar: probe", "Co-polar: probe"] } else { ["Probe"; 2] };
    let series = |cut: &Cut, name: &str, colour, style| {
        let points = |level: &dyn Fn(usize) -> Decibels| {
            sphere.pattern_of(level).map(|it| Series::turn(&it, labels.offset))
        };
        let [low, high] = [0, 1].map(|side| points(&|at| sphere.interval(cut, at)[side]));
        let name = format!("{name} at {:.0}°", cut.polarisation.0);
        Some(
            Series::new(name, colour, style, points(&|at| cut.gains[at])?)
                .with_interval(low?, high?),
        )
    };
    let cross = cross.and_then(|cut| series(cut, weaker, Colour::Orange, Style::ThinLine));
    let top = sphere.cuts.iter().map(peak).fold(f64::MIN, f64::max) + labels.offset;
    let chart = Chart {
        x: Axis::angle(),
        y: Axis::below(labels.axis.clone(), top, CUT_DEPTH),
        series: cross.into_iter().chain(series(co, stronger, Colour::Blue, Style::Line)).collect(),
    };
    let subtitle = format!("{} Each has its 95 % interval.", labels.standing);
    Some(Fitted::both_ways(
        &chart,
        &format!("The cuts at roll {:.0}°", roll.0),
        subtitle.trim(),
        &labels.standing,
    ))
}
