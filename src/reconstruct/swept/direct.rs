//! Separates the direct path from the echoes at every angle, with no help from a reference.
//!
//! All cuts of a sweep are taken together: they share the room and the antenna's response.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64;

use super::delay::{self, DirectPath};
use super::filter::{Filter, learn};
use super::layout::Layout;
use super::matrix::{Matrix, inner};
use super::sweep::{Column, LIGHT, Sweep};
use crate::fourier::mean;
use crate::parallel;

/// The most readings of an angle that are learnt from together, since the work grows as their
/// cube. Neighbouring frequencies are averaged down to it, which only weakens late echoes.
const MOST_READINGS: usize = 112;
/// The most positions that are learnt from together, which leaves seven points to each.
const MOST_POSITIONS: usize = 16;
/// From this span, in gigahertz, the sweep at each position can stand alone.
const WIDE: f64 = 0.3;
/// The range that is expected, in metres, and the travel at which the readings count as much.
const USUAL_RANGE: (f64, f64) = (3.0, 0.17);
/// The ranges that are believed, in metres.
const RANGES: [f64; 2] = [1.0, 10.0];
/// Keeps the logarithm of a lost reading finite: -100 dB of that angle's mean.
const DEEPEST_FADE: f64 = 1e-10;
/// From power alone, this share of an echo that is barely resolved is taken to stay in the level.
const CROWDING_DOUBT: f64 = 0.1;
/// A parabola undoes a sharp resonance only roughly: the level's doubt for each time that the
/// sweep's edge had to be lifted.
const RESONANCE_DOUBT: f64 = 2.5e-3;

/// The direct path at one angle, in root milliwatts at the middle of the slider.
#[derive(Clone, Copy, Debug, Default)]
pub struct Direct {
    /// From power alone it is the mean in decibels, which is the direct path wherever that
    /// outweighs the echoes, and too high elsewhere.
    pub field: Complex64,
    /// Of its amplitude.
    pub variance: f64,
    /// The sum of the powers of all paths.
    pub total: f64,
    pub total_variance: f64,
}

#[derive(Clone, Debug)]
pub struct Separation {
    /// For each column of the sweep.
    pub direct: Vec<Direct>,
    /// The relative variance of the amplitude that all columns share.
    pub level_variance: f64,
    /// The power of echoes at the edge of what the sweep resolves, against the direct path.
    pub crowding: f64,
    /// For each column, the echoes at the first position and each frequency. From power alone
    /// they are beats with the strongest path, over its amplitude.
    pub echoes: Vec<Column>,
    pub path: DirectPath,
}

/// The distance from the turntable to the middle of the slider, in metres, from how the level
/// falls along it. It is negative if the positions count towards the turntable.
pub fn range(sweep: &Sweep) -> f64 {
    let middle = mean(sweep.positions.iter().copied());
    let (mut moment, mut spread) = (0.0, 0.0);
    for (at, position) in sweep.positions.iter().enumerate() {
        // Fourth powers, so that the main lobe counts, where the direct path rules.
        let fields = sweep.columns.iter().flat_map(|column| sweep.at(column, at));
        moment -= (position - middle) * mean(fields.map(|it| it.norm_sqr().powi(2))).ln() / 4.0;
        spread += (position - middle).powi(2);
    }
    let trust = (sweep.travel() / USUAL_RANGE.1).powi(2);
    let measured = if spread > 0.0 { moment / spread } else { 0.0 };
    let range = (trust + 1.0) / (trust * measured + USUAL_RANGE.0.recip());
    range.abs().clamp(RANGES[0].max(sweep.travel()).min(RANGES[1]), RANGES[1]).copysign(range)
}

pub fn separate(sweep: &Sweep, range: f64) -> Separation {
    let count = sweep.positions.len();
    let alone = sweep.span() >= WIDE && count * sweep.points() > MOST_READINGS;
    let groups = if alone { count } else { count.div_ceil(MOST_POSITIONS) };
    let group = |at: usize| {
        let group = Group::new(sweep, at * count / groups..(at + 1) * count / groups, range);
        if sweep.has_phase { group.with_phase() } else { group.with_power() }
    };
    combine(parallel::map(0..groups, group))
}

/// The readings at some positions, with the direct path made the same in all of them.
struct Group {
    /// After averaging `bin` neighbouring frequencies.
    layout: Layout,
    bin: usize,
    offsets: Vec<f64>,
    /// Fields, or else powers.
    columns: Vec<Column>,
    path: DirectPath,
}

impl Group {
    fn new(sweep: &Sweep, positions: Range<usize>, range: f64) -> Self {
        let middle = mean(sweep.positions[positions.clone()].iter().copied());
        let (points, first) = (sweep.points(), positions.start);
        let rows = first * points..positions.end * points;
        let path = if sweep.has_phase { delay::find(sweep, first) } else { DirectPath::default() };
        let aligned = |sense: f64| {
            let places: Vec<_> =
                sweep.positions[positions.clone()].iter().map(|it| sense * (it - middle)).collect();
            let factor = |row: usize| {
                let (place, offset) = (places[row / points], sweep.offsets[row % points]);
                let frequency = sweep.frequency + offset;
                let size = (1.0 + place / range.abs()).max(0.1) * frequency / sweep.frequency;
                let turns = offset * path.delay + frequency * (place - places[0]) / LIGHT;
                Complex64::from_polar(size, TAU * turns)
            };
            let factors: Vec<_> = (0..rows.len()).map(factor).collect();
            let align = |column: &Column| -> Column {
                let fields = column[rows.clone()].iter().zip(&factors).map(|(a, b)| a * b);
                fields.map(|it| if sweep.has_phase { it } else { it.norm_sqr().into() }).collect()
            };
            (parallel::map(&sweep.columns, align), places)
        };
        let (mut columns, mut places) = aligned(range.signum());
        if sweep.has_phase && positions.len() > 1 {
            // Phase shows better than the level which way the slider counts.
            let in_step =
                |all: &[Column]| mean(all.iter().map(|it| it.iter().sum::<Complex64>().norm_sqr()));
            let other = aligned(-range.signum());
            if in_step(&other.0) > 1.5 * in_step(&columns) {
                (columns, places) = other;
            }
        }
        let bin = points.div_ceil(MOST_READINGS / places.len());
        let offsets = sweep.offsets.chunks_exact(bin).map(|it| mean(it.iter().copied())).collect();
        let layout = Layout {
            frequency: sweep.frequency,
            offsets,
            places,
            range: range.abs(),
            has_phase: sweep.has_phase,
        };
        Self { layout, bin, offsets: sweep.offsets.clone(), columns, path }
    }

    /// The readings that are averaged into a row of the layout.
    fn members(&self, row: usize) -> Range<usize> {
        let points = self.layout.offsets.len();
        let first = row / points * self.offsets.len() + row % points * self.bin;
        first..first + self.bin
    }

    /// Learns from the columns, each times its emphasis. With `flatten`, it flattens them.
    fn learn(&mut self, emphasis: &[f64], flatten: bool) -> Filter {
        let readings = Matrix::from_fn(self.layout.size(), self.columns.len(), |row, at| {
            self.columns[at][self.members(row)].iter().sum::<Complex64>() * emphasis[at]
        });
        let filter = learn(&self.layout, &readings, flatten);
        let factors: Vec<_> = self.offsets.iter().map(|&it| filter.flattening.at(it)).collect();
        for column in &mut self.columns {
            column.iter_mut().zip(factors.iter().cycle()).for_each(|(it, factor)| *it *= factor);
        }
        filter
    }

    fn weigh(&self, filter: &Filter, value: impl Fn(usize) -> Complex64) -> Complex64 {
        let row = |(row, weight): (usize, &Complex64)| {
            self.members(row).map(&value).sum::<Complex64>() * weight / self.bin as f64
        };
        filter.weights.iter().enumerate().map(row).sum()
    }

    fn with_phase(mut self) -> Separation {
        let filter = self.learn(&vec![1.0; self.columns.len()], true);
        let fields: Vec<_> =
            self.columns.iter().map(|it| self.weigh(&filter, |at| it[at])).collect();
        let pairs = || self.columns.iter().zip(&fields);
        let rest: Vec<_> = pairs()
            .map(|(all, field)| mean(all.iter().map(|it| (it - field).norm_sqr())))
            .collect();
        let usual = mean(rest.iter().copied()).max(f64::MIN_POSITIVE);
        // Half of the error in a field is in its amplitude.
        let variance =
            filter.variance * (mean(fields.iter().map(Complex64::norm_sqr)) + usual) / 2.0;
        let direct = fields.iter().zip(&rest).map(|(&field, rest)| Direct {
            field,
            variance: variance * (0.5 + 0.5 * rest / usual),
            total: field.norm_sqr() + rest,
            total_variance: 0.0,
        });
        let echoes = |(all, field): (&Column, &Complex64)| {
            all[..self.offsets.len()].iter().map(|it| it - field).collect()
        };
        Separation {
            direct: direct.collect(),
            level_variance: filter.common_variance / 2.0 + filter.crowding.min(1.0).powi(2),
            crowding: filter.crowding,
            echoes: pairs().map(echoes).collect(),
            path: self.path,
        }
    }

    /// Strong angles ripple as the direct path beats with each echo, and weak ones as the echoes
    /// beat with each other. So the mean in decibels, which serves the first, and the mean power,
    /// which serves the second, each get weights of their own.
    fn with_power(mut self) -> Separation {
        let means = |columns: &[Column]| -> Vec<f64> {
            columns.iter().map(|column| mean(column.iter().map(|it| it.re))).collect()
        };
        let emphasis: Vec<_> = means(&self.columns).iter().map(|it| it.powf(-0.25)).collect();
        let strong = self.learn(&emphasis, true);
        let means = means(&self.columns);
        let weak = self.learn(&means.iter().map(|it| it.recip()).collect::<Vec<_>>(), false);
        let ripple = |(column, level): (&Column, &f64)| {
            mean(column.iter().map(|it| (it.re / level - 1.0).powi(2))) + 1e-12
        };
        let ripples: Vec<_> = self.columns.iter().zip(&means).map(ripple).collect();
        // Each filter's variance is shared out among the angles by their ripple.
        let shares = || means.iter().zip(&emphasis).map(|(level, by)| (level * by).powi(2));
        let strong_ripple = mean(shares().zip(&ripples).map(|(a, b)| a * b)) / mean(shares());
        let weak_ripple = mean(ripples.iter().copied());
        let one = |at: usize| {
            let (column, level) = (&self.columns[at], means[at]);
            let logarithm = |row: usize| (column[row].re / level).max(DEEPEST_FADE).ln().into();
            let power = level * self.weigh(&strong, logarithm).re.clamp(-10.0, 10.0).exp();
            let total = self.weigh(&weak, |row| column[row]).re.max(1e-3 * level);
            let direct = Direct {
                field: power.sqrt().into(),
                variance: strong.variance * ripples[at] / strong_ripple * level / 4.0,
                total,
                total_variance: weak.variance * ripples[at] / weak_ripple * level * level,
            };
            let beats = column[..self.offsets.len()].iter().map(|it| (it - total) / level.sqrt());
            (direct, beats.collect::<Column>())
        };
        let (direct, echoes) = parallel::map(0..self.columns.len(), one).into_iter().unzip();
        // A relative change in amplitude is half that in power.
        let crowding = strong.crowding / 4.0;
        let lift = self.offsets.iter().map(|&it| strong.flattening.at(it).re).fold(1.0, f64::max);
        let level_variance = strong.common_variance / 4.0
            + CROWDING_DOUBT * crowding
            + (RESONANCE_DOUBT * (lift - 1.0)).powi(2);
        Separation { direct, level_variance, crowding, echoes, path: self.path }
    }
}

/// The mean of the groups, each brought to the same level and phase.
fn combine(mut groups: Vec<Separation>) -> Separation {
    let fields = |group: &Separation| group.direct.iter().map(|it| it.field).collect::<Vec<_>>();
    let (first, count) = (fields(&groups[0]), groups.len() as f64);
    let size = |group: &Separation| mean(group.direct.iter().map(|it| it.field.norm_sqr())).sqrt();
    let level = mean(groups.iter().map(|group| size(group).ln())).exp();
    let factors: Vec<_> = groups
        .iter()
        .map(|it| Complex64::from_polar(level / size(it), inner(&fields(it), &first).arg()))
        .collect();
    let column = |at: usize| {
        let all = || groups.iter().zip(&factors).map(move |(group, by)| (group.direct[at], *by));
        let field = all().map(|(it, by)| it.field * by).sum::<Complex64>() / count;
        let scatter = mean(all().map(|(it, by)| ((it.field * by).norm() - field.norm()).powi(2)));
        // Some echoes keep their phase along the slider, so errors average out only in part.
        let kept = count.sqrt().recip();
        Direct {
            field,
            variance: kept * mean(all().map(|(it, by)| it.variance * by.norm_sqr()))
                + scatter / count,
            total: mean(all().map(|(it, by)| it.total * by.norm_sqr())),
            total_variance: kept
                * mean(all().map(|(it, by)| it.total_variance * by.norm().powi(4))),
        }
    };
    let direct = (0..first.len()).map(column).collect();
    let level_variance = mean(groups.iter().map(|group| group.level_variance)) / count.sqrt();
    let mut whole = groups.swap_remove(0);
    whole.echoes.iter_mut().flatten().for_each(|echo| *echo *= factors[0]);
    Separation { direct, level_variance, ..whole }
}
