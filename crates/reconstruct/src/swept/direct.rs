//! Separates the direct path from the echoes at every angle, with no help from a reference.
//!
//! All cuts of a sweep are taken together: they share the room and the antenna's response.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64;

use super::delay;
use super::filter::{Common, Filter, Weights, learn};
use super::layout::Layout;
use super::ripple::common_response;
use crate::estimate::Estimate;
use crate::evidence::DirectPath;
use crate::math::fourier::{hann, mean};
use crate::math::matrix::{Matrix, inner};
use crate::math::parallel;
use crate::table::{Column, LIGHT, Table};
use crate::tuning::swept::WIDE;
use crate::tuning::swept::direct::*;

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
    /// From power alone, that of all paths but the strongest, as their beats with it show.
    pub rest: f64,
}

#[derive(Clone, Debug)]
pub struct Separation {
    /// For each column of the sweep.
    pub direct: Vec<Direct>,
    /// The relative variance of the amplitude that all columns share.
    pub level_variance: f64,
    /// The power of echoes at the edge of what the sweep resolves, against the direct path.
    pub crowding: f64,
    /// The share of one reading's noise power that is left in the direct path.
    pub noise_gain: f64,
    pub has_phase: bool,
    pub path: DirectPath,
}

impl Separation {
    /// In units that are `factor` times smaller.
    pub fn scale(&mut self, factor: Complex64) {
        let power = factor.norm_sqr();
        for it in &mut self.direct {
            *it = Direct {
                field: it.field * factor,
                variance: it.variance * power,
                total: it.total * power,
                total_variance: it.total_variance * power * power,
                rest: it.rest * power,
            };
        }
    }

    /// The mean variance, over the mean power.
    pub fn uncertainty(&self) -> f64 {
        mean(self.direct.iter().map(|it| it.variance)) / size(self).powi(2)
    }

    /// With the shape of another, at its own level. The lobes count most, where both are surest.
    pub fn reshaped(self, mut shape: Self) -> Self {
        let (mut shared, mut own) = (Complex64::ZERO, 0.0);
        for (new, old) in shape.direct.iter().zip(&self.direct) {
            let weight = if self.has_phase { 1.0 } else { new.field.norm_sqr() };
            shared += weight * new.field.conj() * old.field;
            own += weight * new.field.norm_sqr();
        }
        shape.scale(shared / own);
        Self { direct: shape.direct, crowding: shape.crowding, ..self }
    }
}

/// The direct path of one cut, as it was separated.
pub fn estimate(direct: &[Direct]) -> Estimate {
    let variance: Vec<_> = direct.iter().map(|it| it.variance).collect();
    let field = direct.iter().map(|it| it.field).collect();
    Estimate { field, variance: [variance.clone(), variance], ..Estimate::default() }
}

/// A table's readings, and the room as it was learnt from them: at all positions together, or in
/// groups where they are too many.
pub struct Learning(Vec<(Group, Filters)>);

enum Filters {
    OfField(Filter),
    /// Strong angles ripple as the direct path beats with each echo, and weak ones as the echoes
    /// beat with each other. So the mean in decibels, which serves the first, and the mean power,
    /// which serves the second, each get weights of their own.
    OfPower {
        strong: Filter,
        weak: Box<Filter>,
        emphasis: Vec<f64>,
    },
}

/// One cut at one position, with a row for each frequency and a column for each angle. Without phase
/// these are logarithms of amplitudes.
pub struct Turn {
    pub heard: Matrix,
    pub direct: Matrix,
    /// The logarithm of the factor on the field by which both were flattened, at each frequency.
    pub flattened: Vec<Complex64>,
}

impl Learning {
    /// `for_shape` first divides out all that the angles share, ripple and all. What is then found
    /// has no level of its own, and is not disturbed by the antenna's response.
    pub fn new(table: &Table, range: f64, has_phase: bool, for_shape: bool) -> Self {
        let count = table.positions.len();
        let alone = table.span() >= WIDE && count * table.points() > MOST_READINGS;
        let groups = if alone { count } else { count.div_ceil(MOST_POSITIONS) };
        let learn = |at: usize| {
            let mut group =
                Group::new(table, at * count / groups..(at + 1) * count / groups, range, has_phase);
            let gains = for_shape.then(|| group.divide());
            // A radio's response has gone with the levels of its channels.
            let left = if table.is_radio { Common::Gone(None) } else { Common::ToFit };
            let common = gains.as_deref().map_or(left, |it| Common::Gone(Some(it)));
            if has_phase {
                let filter = group.learn(&vec![1.0; table.columns.len()], common);
                return (group, Filters::OfField(filter));
            }
            let emphasis: Vec<_> = group.means().iter().map(|it| it.powf(-0.25)).collect();
            let strong = group.learn(&emphasis, common);
            let weak = group.learn(
                &group.means().iter().map(|it| it.recip()).collect::<Vec<_>>(),
                Common::Gone(gains.as_deref()),
            );
            (group, Filters::OfPower { strong, weak: weak.into(), emphasis })
        };
        Self(parallel::map(0..groups, learn))
    }

    /// The direct path at the frequency that is `wanted` from the table's own.
    pub fn at(&self, wanted: f64) -> Separation {
        combine(self.0.iter().map(|(group, filters)| group.at(filters, wanted)).collect())
    }

    /// The mean group delay of some columns at the first position, from the phase at `step` on either
    /// side of `wanted`. `None` without phase.
    pub fn delay(&self, columns: &[usize], wanted: f64, step: f64) -> Option<f64> {
        let (group, Filters::OfField(filter)) = &self.0[0] else { return None };
        let [below, above] = [wanted - step, wanted + step].map(|offset| {
            let (weights, flattened) = (filter.weights(offset), filter.flattening.at(offset));
            let field =
                |&at: &usize| group.weigh(&weights, |row| group.columns[at][row]) / flattened;
            columns.iter().map(field).collect::<Vec<_>>()
        });
        Some(group.path.delay - inner(&below, &above).arg() / (2.0 * TAU * step))
    }

    /// Some columns over the whole sweep, at each position that `is_wanted`.
    pub fn turns(&self, columns: Range<usize>, is_wanted: impl Fn(usize) -> bool) -> Vec<Turn> {
        let (mut turns, mut position) = (Vec::new(), 0..);
        for (group, Filters::OfField(filter) | Filters::OfPower { strong: filter, .. }) in &self.0 {
            let places = (0..group.layout.places.len()).zip(&mut position);
            let places: Vec<_> = places.filter(|it| is_wanted(it.1)).map(|it| it.0).collect();
            if places.is_empty() {
                continue;
            }
            let (columns, points) = (&group.columns[columns.clone()], group.offsets.len());
            let value = |row: usize, at: usize| match group.layout.has_phase {
                true => columns[at][row],
                false => (columns[at][row].re.max(f64::MIN_POSITIVE).ln() / 2.0).into(),
            };
            let binned = Matrix::from_fn(group.layout.size(), columns.len(), |row, at| {
                group.members(row).map(|it| value(it, at)).sum::<Complex64>() / group.bin as f64
            });
            let direct = filter.smoother(&group.offsets).times(&binned);
            let of_field = if group.layout.has_phase { 1.0 } else { 0.5 };
            let flattened =
                group.offsets.iter().map(|&it| of_field * filter.flattening.at(it).ln());
            let flattened: Vec<_> = flattened.collect();
            turns.extend(places.iter().map(|place| Turn {
                heard: Matrix::from_fn(points, columns.len(), |row, at| {
                    value(place * points + row, at)
                }),
                direct: direct.clone(),
                flattened: flattened.clone(),
            }));
        }
        turns
    }

    /// For each column, the echoes at the first position and each frequency. From power alone they
    /// are beats with the strongest path, over its amplitude.
    pub fn echoes(&self) -> Vec<Column> {
        let (group, filters) = &self.0[0];
        let own = group.at(filters, 0.0);
        let factor = size(&self.at(0.0)) / size(&own);
        let echoes = |((column, direct), level): ((&Column, &Direct), f64)| {
            let (own, by) = match group.layout.has_phase {
                true => (direct.field, factor),
                false => (direct.total.into(), factor / level.sqrt()),
            };
            column[..group.offsets.len()].iter().map(|it| (it - own) * by).collect()
        };
        group.columns.iter().zip(&own.direct).zip(group.means()).map(echoes).collect()
    }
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
    /// Without phase, the power of the leakage in each reading of a column.
    leak: Column,
}

impl Group {
    /// Equation 17.
    fn new(table: &Table, positions: Range<usize>, range: f64, has_phase: bool) -> Self {
        let middle = mean(table.positions[positions.clone()].iter().copied());
        let (points, first) = (table.points(), positions.start);
        let rows = first * points..positions.end * points;
        let path = if has_phase { delay::find(table, first) } else { DirectPath::default() };
        let aligned = |sense: f64| {
            let places: Vec<_> =
                table.positions[positions.clone()].iter().map(|it| sense * (it - middle)).collect();
            let factor = |row: usize| {
                let (place, offset) = (places[row / points], table.offsets[row % points]);
                let frequency = table.frequency + offset;
                let size = (1.0 + place / range.abs()).max(0.1) * frequency / table.frequency;
                let turns = offset * path.delay + frequency * (place - places[0]) / LIGHT;
                Complex64::from_polar(size, TAU * turns)
            };
            let factors: Vec<_> = (0..rows.len()).map(factor).collect();
            let align = |column: &Column| -> Column {
                let fields = column[rows.clone()].iter().zip(&factors).map(|(a, b)| a * b);
                fields.map(|it| if has_phase { it } else { it.norm_sqr().into() }).collect()
            };
            let leak = factors.iter().map(|it| (table.leak * it.norm_sqr()).into());
            (parallel::map(&table.columns, align), places, leak.collect())
        };
        let (mut columns, mut places, leak) = aligned(range.signum());
        if has_phase && positions.len() > 1 {
            // Phase shows better than the level which way the slider counts.
            let in_step =
                |all: &[Column]| mean(all.iter().map(|it| it.iter().sum::<Complex64>().norm_sqr()));
            let other = aligned(-range.signum());
            if in_step(&other.0) > 1.5 * in_step(&columns) {
                (columns, places, _) = other;
            }
        }
        let bin = points.div_ceil(MOST_READINGS / places.len());
        let offsets = table.offsets.chunks_exact(bin).map(|it| mean(it.iter().copied())).collect();
        let layout = Layout {
            frequency: table.frequency,
            offsets,
            places,
            range: range.abs(),
            has_phase,
            delay_spread: table.delay_spread,
        };
        Self { layout, bin, offsets: table.offsets.clone(), columns, path, leak }
    }

    /// The readings that are averaged into a row of the layout.
    fn members(&self, row: usize) -> Range<usize> {
        let points = self.layout.offsets.len();
        let first = row / points * self.offsets.len() + row % points * self.bin;
        first..first + self.bin
    }

    /// Divides out what all columns share. Returns the factor on the noise of each row of the layout.
    fn divide(&mut self) -> Vec<f64> {
        let Layout { has_phase, ref places, .. } = self.layout;
        let common = common_response(&self.columns, &self.offsets, places.len(), has_phase);
        let factors: Vec<_> =
            common.iter().map(|it| it.powi(if has_phase { -1 } else { -2 })).collect();
        for column in self.columns.iter_mut().chain([&mut self.leak]) {
            column.iter_mut().zip(&factors).for_each(|(it, factor)| *it *= factor);
        }
        let gain = |row| mean(self.members(row).map(|at| common[at].norm_sqr().recip()));
        (0..self.layout.size()).map(gain).collect()
    }

    /// Learns from the columns, each times its emphasis, and flattens them.
    fn learn(&mut self, emphasis: &[f64], common: Common<'_>) -> Filter {
        let readings = Matrix::from_fn(self.layout.size(), self.columns.len(), |row, at| {
            self.columns[at][self.members(row)].iter().sum::<Complex64>() * emphasis[at]
        });
        let filter = learn(&self.layout, &readings, common);
        let factors: Vec<_> = self.offsets.iter().map(|&it| filter.flattening.at(it)).collect();
        for column in self.columns.iter_mut().chain([&mut self.leak]) {
            column.iter_mut().zip(factors.iter().cycle()).for_each(|(it, factor)| *it *= factor);
        }
        filter
    }

    fn means(&self) -> Vec<f64> {
        self.columns.iter().map(|column| mean(column.iter().map(|it| it.re))).collect()
    }

    fn weigh(&self, weights: &Weights, value: impl Fn(usize) -> Complex64) -> Complex64 {
        let row = |(row, weight): (usize, &Complex64)| {
            self.members(row).map(&value).sum::<Complex64>() * weight / self.bin as f64
        };
        weights.values.iter().enumerate().map(row).sum()
    }

    fn noise_gain(&self, weights: &Weights) -> f64 {
        inner(&weights.values, &weights.values).re / self.bin as f64
    }

    /// The readings were aligned and flattened to the table's own frequency, which is undone here.
    fn at(&self, filters: &Filters, wanted: f64) -> Separation {
        let (mut found, flattened) = match filters {
            Filters::OfField(filter) => {
                (self.with_phase(filter, wanted), filter.flattening.at(wanted).norm_sqr())
            }
            Filters::OfPower { strong, weak, emphasis } => {
                (self.with_power([strong, weak], emphasis, wanted), strong.flattening.at(wanted).re)
            }
        };
        let power = (1.0 + wanted / self.layout.frequency).powi(-2) / flattened;
        found.scale(power.sqrt().into());
        found
    }

    fn with_phase(&self, filter: &Filter, wanted: f64) -> Separation {
        let weights = filter.weights(wanted);
        let fields: Vec<_> =
            self.columns.iter().map(|it| self.weigh(&weights, |at| it[at])).collect();
        let pairs = self.columns.iter().zip(&fields);
        let rest: Vec<_> =
            pairs.map(|(all, field)| mean(all.iter().map(|it| (it - field).norm_sqr()))).collect();
        let usual = mean(rest.iter().copied()).max(f64::MIN_POSITIVE);
        // Half of the error in a field is in its amplitude.
        let variance =
            weights.variance * (mean(fields.iter().map(Complex64::norm_sqr)) + usual) / 2.0;
        let direct = fields.iter().zip(&rest).map(|(&field, rest)| Direct {
            field,
            variance: variance * (0.5 + 0.5 * rest / usual),
            total: field.norm_sqr() + rest,
            ..Direct::default()
        });
        Separation {
            direct: direct.collect(),
            level_variance: weights.common_variance / 2.0 + filter.crowding.min(1.0).powi(2),
            crowding: filter.crowding,
            noise_gain: self.noise_gain(&weights),
            has_phase: true,
            path: self.path,
        }
    }

    /// Equation 21.
    fn with_power(&self, filters: [&Filter; 2], emphasis: &[f64], wanted: f64) -> Separation {
        let (means, [strong, weak]) = (self.means(), filters.map(|it| it.weights(wanted)));
        let ripple = |(column, level): (&Column, &f64)| {
            mean(column.iter().map(|it| (it.re / level - 1.0).powi(2))) + 1e-12
        };
        let ripples: Vec<_> = self.columns.iter().zip(&means).map(ripple).collect();
        // Each filter's variance is shared out among the angles by their ripple.
        let shares = || means.iter().zip(emphasis).map(|(level, by)| (level * by).powi(2));
        let strong_ripple = mean(shares().zip(&ripples).map(|(a, b)| a * b)) / mean(shares());
        let window = hann(&self.offsets);
        let leaks = [&strong, &weak].map(|it| self.weigh(it, |row| self.leak[row]).re);
        let weak_ripple = mean(ripples.iter().copied());
        let one = |at: usize| {
            let (column, level) = (&self.columns[at], means[at]);
            let logarithms: Vec<_> =
                column.iter().map(|it| (it.re / level).max(DEEPEST_FADE).ln()).collect();
            let windowed = |value: &dyn Fn(usize) -> f64| {
                let each = (0..column.len()).map(|row| window[row % window.len()] * value(row));
                each.sum::<f64>() / self.layout.places.len() as f64
            };
            let plain = windowed(&|row| logarithms[row]);
            let rest = windowed(&|row| column[row].re) - level * plain.exp();
            // Weights that were learnt in the lobes may magnify the quite different ripple of a null.
            let most = MOST_SHIFT * mean(logarithms.iter().map(|it| (it - plain).powi(2))).sqrt();
            let shift = self.weigh(&strong, |row| logarithms[row].into()).re - plain;
            let power = level * (plain + shift.max(-most).min(most)).exp();
            let power = (power - leaks[0]).max(1e-3 * power);
            Direct {
                field: power.sqrt().into(),
                variance: strong.variance * ripples[at] / strong_ripple * level / 4.0,
                total: (self.weigh(&weak, |row| column[row]).re - leaks[1]).max(1e-3 * level),
                total_variance: weak.variance * ripples[at] / weak_ripple * level * level,
                rest: rest.max(0.0),
            }
        };
        // A relative change in amplitude is half that in power.
        let (crowding, flattening) = (filters[0].crowding / 4.0, &filters[0].flattening);
        let lifts = self.offsets.iter().map(|&it| flattening.at(it).re / flattening.at(wanted).re);
        let level_variance = strong.common_variance / 4.0
            + CROWDING_DOUBT * crowding
            + (RESONANCE_DOUBT * (lifts.fold(1.0, f64::max) - 1.0)).powi(2);
        Separation {
            direct: parallel::map(0..self.columns.len(), one),
            level_variance,
            crowding,
            noise_gain: self.noise_gain(&strong),
            has_phase: false,
            path: self.path,
        }
    }
}

/// The RMS amplitude.
fn size(found: &Separation) -> f64 {
    mean(found.direct.iter().map(|it| it.field.norm_sqr())).sqrt()
}

/// The mean of the groups, each brought to the same level and phase.
fn combine(groups: Vec<Separation>) -> Separation {
    let fields = |group: &Separation| group.direct.iter().map(|it| it.field).collect::<Vec<_>>();
    let (first, count) = (fields(&groups[0]), groups.len() as f64);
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
            rest: mean(all().map(|(it, by)| it.rest * by.norm_sqr())),
            total_variance: kept
                * mean(all().map(|(it, by)| it.total_variance * by.norm().powi(4))),
        }
    };
    let direct = (0..first.len()).map(column).collect();
    let level_variance = mean(groups.iter().map(|group| group.level_variance)) / count.sqrt();
    let noise_gain = groups[0].noise_gain / count;
    Separation { direct, level_variance, noise_gain, ..groups[0] }
}
