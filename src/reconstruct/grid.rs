//! Puts the samples of a scan on an even grid of angles, or says why that cannot be done.

use super::error::ReconstructError;
use super::fourier::{mean, peak, resample, spectrum};
use super::noise::Noise;
use quietzone_pattern::{Antenna, Sample, Scan};
use quietzone_units::{Degrees, Millimetres};

/// Probe positions closer than this many wavelengths are one position.
pub(super) const SAME_POSITION: f64 = 0.01;
/// Angles closer than this many degrees are one angle.
const SAME_ANGLE: f64 = 1e-3;
const FEWEST_ANGLES: usize = 12;
const MOST_ANGLES: usize = 36_000;
/// A gap is bridged if it is no wider than this many degrees, or than `GAP_STEPS` steps.
const GAP_DEGREES: f64 = 6.0;
const GAP_STEPS: f64 = 3.2;
/// No instrument reads beyond this, in dBm. Analyzers send such values to mean "no reading".
const WILDEST_POWER: f64 = 400.0;

/// Even angles around one turn.
#[derive(Clone, Copy, Debug)]
pub(super) struct Grid {
    /// The first angle, in degrees: -180, or less than a step beyond it.
    pub start: f64,
    pub size: usize,
}

impl Grid {
    pub fn step(self) -> f64 {
        360.0 / self.size as f64
    }

    pub fn angles(self) -> impl Iterator<Item = Degrees> {
        (0..self.size).map(move |index| {
            Degrees(((self.start + index as f64 * self.step()) * 1e6).round() / 1e6)
        })
    }
}

/// The readings at one probe position.
#[derive(Clone, Debug)]
pub(super) struct Turn {
    pub position: Millimetres,
    /// The position in wavelengths.
    pub x: f64,
    /// Linear power on the grid, over the scan's highest.
    pub power: Vec<f64>,
    /// False where a gap was bridged.
    pub measured: Vec<bool>,
}

/// One antenna's scan on an even grid.
#[derive(Clone, Debug)]
pub(super) struct Turns {
    pub antenna: Antenna,
    pub grid: Grid,
    /// In order of position.
    pub cuts: Vec<Turn>,
    /// The highest power, in milliwatts.
    pub scale: f64,
    pub noise: Noise,
    /// The scan's own angles, if all cuts share them and they are not those of the grid.
    pub uneven: Option<Vec<Degrees>>,
}

/// Angle in degrees and linear power, in order of angle.
type Points = Vec<(f64, f64)>;

impl Turns {
    /// `start` is the first angle of a grid that this one must line up with.
    pub fn new(
        scan: &Scan,
        antenna: Antenna,
        wavelength: Millimetres,
        start: Option<f64>,
    ) -> Result<Self, ReconstructError> {
        let refuse = |why: String| ReconstructError(format!("the scan of the {antenna} {why}"));
        let groups = by_position(scan, wavelength).map_err(refuse)?;
        let Some((_, fullest)) = groups.iter().max_by_key(|(_, points)| points.len()) else {
            return Err(refuse("holds no readings. Check that it is the right file".into()));
        };
        let size = ((360.0 / usual_step(fullest)).round() as usize).min(MOST_ANGLES);
        let step = 360.0 / size as f64;
        for (position, points) in &groups {
            check_cover(points, step).map_err(|why| refuse(format!("at {position} {why}")))?;
        }
        if size < FEWEST_ANGLES {
            return Err(refuse(format!(
                "has steps of {:.0}, which is too coarse for any beam. Measure again with steps of \
                 10 deg or less",
                Degrees(step)
            )));
        }
        let offset = (fullest[0].0 + 180.0 + SAME_ANGLE).rem_euclid(step) - SAME_ANGLE;
        let own_start = if offset < SAME_ANGLE { -180.0 } else { offset - 180.0 };
        let grid = Grid { start: start.unwrap_or(own_start), size };
        let on_grid = |angle: f64| {
            let steps = (angle - grid.start) / step;
            (steps - steps.round()).abs() * step < SAME_ANGLE
        };
        let shared =
            |angle: f64| fullest.binary_search_by(|point| point.0.total_cmp(&angle)).is_ok();
        let uneven = (!fullest.iter().all(|point| on_grid(point.0))
            && groups.iter().flat_map(|group| &group.1).all(|point| shared(point.0)))
        .then(|| fullest.iter().map(|point| Degrees(point.0)).collect());

        let angles: Vec<_> = grid.angles().map(|angle| angle.wrapped().0).collect();
        let mut cuts: Vec<_> = groups
            .iter()
            .map(|(position, points)| {
                let (power, measured) = (angles.iter().enumerate())
                    .map(|(at, &angle)| match points.get(at) {
                        // Most scans are on the grid already, and need no search.
                        Some(point) if (point.0 - angle).abs() < SAME_ANGLE => (point.1, 0.0),
                        _ => interpolate(points, angle),
                    })
                    .map(|(power, distance)| (power.max(0.0), distance < 0.7 * step))
                    .unzip();
                Turn { position: *position, x: position.0 / wavelength.0, power, measured }
            })
            .collect();
        let scale = cuts.iter().map(|cut| peak(&cut.power)).fold(f64::MIN_POSITIVE, f64::max);
        cuts.iter_mut().flat_map(|cut| &mut cut.power).for_each(|power| *power /= scale);
        let noise = Noise::of(&cuts.iter().map(|cut| &cut.power[..]).collect::<Vec<_>>());
        Ok(Self { antenna, grid, noise, cuts, scale, uneven })
    }

    pub fn positions(&self) -> Vec<f64> {
        self.cuts.iter().map(|cut| cut.x).collect()
    }

    /// The power of each cut, on `size` angles.
    pub fn rows(&self, size: usize) -> Vec<Vec<f64>> {
        self.cuts.iter().map(|cut| resample(&cut.power, size)).collect()
    }

    /// The weighted sum of the cuts' power.
    pub fn average(&self, weights: &[f64]) -> Vec<f64> {
        (0..self.grid.size)
            .map(|at| self.cuts.iter().zip(weights).map(|(cut, w)| w * cut.power[at]).sum())
            .collect()
    }

    /// The highest order at which the power's spectrum stands above the noise, and above `share`
    /// of the mean power.
    pub fn bandwidth(&self, share: f64) -> usize {
        let spectra: Vec<_> = self.cuts.iter().map(|cut| spectrum(&cut.power)).collect();
        let level = |order: usize| mean(spectra.iter().map(|modes| modes[order].norm_sqr()));
        let powers = self.cuts.iter().flat_map(|cut| &cut.power);
        let noise = mean(powers.map(|&p| self.noise.power_variance(p))) / self.grid.size as f64;
        let least = (share * share * level(0)).max(noise * (2.0 + 14.0 / spectra.len() as f64));
        (1..=self.grid.size / 2).rev().find(|&order| level(order) > least).unwrap_or(1)
    }

    /// Only the cuts at these places in the list.
    pub fn subset(&self, places: impl IntoIterator<Item = usize>) -> Self {
        let cuts = places.into_iter().map(|place| self.cuts[place].clone()).collect();
        Self { cuts, uneven: None, ..*self }
    }
}

fn by_position(scan: &Scan, wavelength: Millimetres) -> Result<Vec<(Millimetres, Points)>, String> {
    let sane = |sample: &Sample| {
        sample.position.0.abs() < 1e9
            && sample.angle.0.abs() < 1e9
            && sample.power.0.abs() < WILDEST_POWER
    };
    if let Some(Sample { position, angle, power }) = scan.samples.iter().find(|s| !sane(s)) {
        return Err(format!(
            "holds a reading that no instrument gives: {:e} dBm at {:e} mm and {:e} deg. Remove it, \
             or measure that point again",
            power.0, position.0, angle.0
        ));
    }
    let mut samples: Vec<_> = scan.samples.iter().collect();
    samples.sort_by(|a, b| a.position.0.total_cmp(&b.position.0));
    let mut groups = Vec::new();
    let mut rest = &samples[..];
    while let Some(first) = rest.first() {
        let limit = first.position.0 + SAME_POSITION * wavelength.0;
        let (group, others) = rest.split_at(rest.partition_point(|s| s.position.0 <= limit));
        groups.push((group[group.len() / 2].position, by_angle(group)));
        rest = others;
    }
    Ok(groups)
}

/// Averages the readings in one direction, such as a repeated end point.
fn by_angle(samples: &[&Sample]) -> Points {
    let direction = |angle: Degrees| {
        let wrapped = angle.wrapped().0;
        if wrapped > 180.0 - SAME_ANGLE { -180.0 } else { (wrapped * 1e6).round() / 1e6 }
    };
    let mut points: Points =
        samples.iter().map(|sample| (direction(sample.angle), sample.power.milliwatts())).collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    points
        .chunk_by(|a, b| b.0 - a.0 < SAME_ANGLE)
        .map(|same| (same[0].0, mean(same.iter().map(|point| point.1))))
        .collect()
}

/// Each point's angle, and the distance to the next around the turn.
fn gaps(points: &Points) -> impl Iterator<Item = (f64, f64)> {
    let next = points.iter().skip(1).map(|point| point.0).chain([points[0].0 + 360.0]);
    points.iter().zip(next).map(|(point, next)| (point.0, next - point.0))
}

/// The mean of the gaps near the median, so that neither jitter nor missing samples shift it.
fn usual_step(points: &Points) -> f64 {
    let mut widths: Vec<_> = gaps(points).map(|gap| gap.1).collect();
    widths.sort_by(f64::total_cmp);
    let median = widths[(widths.len() - 1) / 2];
    mean(widths.into_iter().filter(|width| (0.5 * median..1.5 * median).contains(width)))
}

fn check_cover(points: &Points, step: f64) -> Result<(), String> {
    let (from, width) = gaps(points).fold((0.0, 0.0), |a, b| if b.1 > a.1 { b } else { a });
    if width > GAP_DEGREES.max(GAP_STEPS * step) || width > 180.0 {
        return Err(format!(
            "is a partial turn: it has no readings in the {:.1} after {:.1}. Echoes come from all \
             round, so measure a full turn at every position, or remove this position from both \
             scans",
            Degrees(width),
            Degrees(from)
        ));
    }
    Ok(())
}

/// The value at `angle` of a polynomial through the points around it, and the distance to the
/// nearest of them. It uses eight points, or fewer where those would magnify noise.
pub(super) fn interpolate(points: &[(f64, f64)], angle: f64) -> (f64, f64) {
    let count = points.len() as isize;
    let after = points.partition_point(|point| point.0 < angle) as isize;
    let around = |shift: isize| {
        let (at, value) = points[(after + shift).rem_euclid(count) as usize];
        (at + 360.0 * (after + shift).div_euclid(count) as f64 - angle, value)
    };
    let (before, beyond) = (around(-1), around(0));
    let nearest = if -before.0 < beyond.0 { before } else { beyond };
    if nearest.0.abs() < SAME_ANGLE {
        return (nearest.1, 0.0);
    }
    let lagrange = |reach: isize| {
        let near: Vec<_> = (-reach..reach).map(around).collect();
        let terms = near.iter().map(|&(at, value)| {
            let others = near.iter().filter(|other| other.0 != at);
            (others.map(|other| other.0 / (other.0 - at)).product::<f64>(), value)
        });
        let (sum, gain) = terms.fold((0.0, 0.0), |sum, (weight, value)| {
            (sum.0 + weight * value, sum.1 + weight.abs())
        });
        (gain < 3.0).then_some(sum)
    };
    ([4, 2, 1].into_iter().find_map(lagrange).unwrap_or(nearest.1), nearest.0.abs())
}
