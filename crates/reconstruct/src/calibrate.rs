//! The fifth stage: from a method's units to gain.

use quietzone_pattern::{Metrics, Pattern};
use quietzone_units::{Decibels, Degrees};

use crate::estimate::{Calibration, Estimate, highest};
use crate::evidence::Comparison;
use crate::math::fourier::{mean, peak};
use crate::standards::{KnownPart, Readings};
use crate::table::{Angles, Table};
use crate::tuning::calibration::*;

/// With a reference or a through, the squares of the fields become gains. With neither, the highest is 1.
pub fn to_gain(cuts: Vec<Estimate>) -> Vec<Estimate> {
    let own = highest(&cuts).recip();
    let calibrated = |cut: Estimate| {
        let scale = cut.calibration.map_or(own, |it| it.scale);
        cut.scaled(scale)
    };
    cuts.into_iter().map(calibrated).collect()
}

/// The reference's direct path at one angle.
pub struct Seen {
    pub amplitude: f64,
    pub variance: f64,
    /// False where echoes may have been taken for it.
    pub is_clean: bool,
}

/// What one cut of the reference's direct path tells: the level, and whether it is the antenna that
/// it should be. From power alone, only the known pattern's main lobe is believed.
pub fn compare(
    angles: &Angles,
    seen: &[Seen],
    known: KnownPart<'_>,
    has_phase: bool,
) -> (Calibration, Comparison) {
    let found: Vec<_> = seen.iter().map(|it| it.amplitude).collect();
    let top = peak(&found);
    let at_top = found.iter().position(|&it| it >= top).unwrap_or(0);
    let variance = seen[at_top].variance / (top * top);
    let pattern = match known {
        KnownPart::Pattern(pattern) => pattern,
        KnownPart::Gain(gain) => {
            let scale = gain.amplitude_ratio() / summit(angles, &found).unwrap_or(top);
            return (Calibration { scale, variance }, Comparison::default());
        }
    };
    let highest = pattern.highest();
    let is_believed = |&at: &usize| {
        let beam = pattern.gain_at(Degrees(angles.degrees[at])).0 - highest.0;
        has_phase || (seen[at].is_clean && beam > BELIEVED_LOBE.0)
    };
    let stride = found.len().div_ceil(MOST_COMPARED);
    let mut believed: Vec<_> = (0..found.len()).step_by(stride).filter(is_believed).collect();
    if believed.is_empty() {
        believed = (0..found.len()).step_by(stride).collect();
    }
    // The scale, and the mean square misfit over the peak.
    let compare = |sense: f64, skew: f64| {
        let known = |at: usize| pattern.gain_at(Degrees(sense * (angles.degrees[at] - skew)));
        let pairs: Vec<_> =
            believed.iter().map(|&at| (known(at).amplitude_ratio(), found[at])).collect();
        let scale = level(&pairs);
        let misfit = mean(pairs.iter().map(|(known, found)| (known / scale - found).powi(2)));
        (scale, misfit / (top * top))
    };
    let best = |middle: f64, step: f64| {
        let tried = (-10..=10).map(|steps| middle + f64::from(steps) * step);
        let misfits = tried.map(|skew| (skew, compare(1.0, skew).1));
        misfits.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    };
    let (skew, turned) = best(best(0.0, MOST_SKEW.0 / 10.0).0, MOST_SKEW.0 / 200.0);
    // At one or two angles, some level and skew fit any pattern.
    let is_askew = found.len() > 2
        && skew.abs() > LEAST_SKEW.0
        && turned < CLEARLY_BETTER * compare(1.0, 0.0).1;
    let skew = if is_askew { skew } else { 0.0 };
    let own = mean(believed.iter().map(|&at| seen[at].variance)) / (top * top);
    let beyond = |misfit: f64| (misfit - own).max(0.0).sqrt();
    let (scale, misfit) = compare(1.0, skew);
    let mismatch = beyond(misfit);
    let is_off = mismatch > MIRROR_FROM.0.amplitude_ratio() || skew.abs() > MIRROR_FROM.1.0;
    let is_mirrored = is_off && beyond(compare(-1.0, 0.0).1) < CLEARLY_BETTER * mismatch;
    // Whatever is wrong with the shape may be as wrong with the level.
    let calibration = Calibration { scale, variance: variance + mismatch * mismatch };
    (calibration, Comparison { skew: Degrees(skew), mismatch, is_mirrored })
}

/// Equation 31. The factor that turns the second of each pair, as found, into the first, as known.
/// The main lobe counts most, since a data sheet is truest there and the echoes weakest.
fn level(pairs: &[(f64, f64)]) -> f64 {
    let sums = pairs.iter().fold((0.0, 0.0), |sums, (known, found)| {
        let weight = known.powi(4) * found;
        (sums.0 + weight * known, sums.1 + weight * found)
    });
    sums.0 / sums.1
}

/// The peak amplitude, which may lie between the angles.
fn summit(angles: &Angles, amplitudes: &[f64]) -> Option<f64> {
    let gains = amplitudes.iter().map(|it| Decibels::from_power_ratio(it * it));
    let pattern = Pattern::partial(angles.degrees.iter().map(|&it| Degrees(it)).zip(gains)).ok()?;
    Some(Metrics::of(&pattern).peak_gain.amplitude_ratio())
}

/// Equation 32. The roots of one cut's gains by plain substitution, with the reference read where
/// its beam faces the probe. `read` gives an amplitude for each column of a table, at its positions
/// that are those under test.
pub fn substituted(
    readings: &Readings<'_>,
    cut: usize,
    read: impl Fn(&Table, &[usize]) -> Vec<f64>,
) -> Vec<f64> {
    let own = read(readings.aut, &Vec::from_iter(0..readings.aut.positions.len()));
    let scale = match readings.reference.as_ref().zip(readings.standard(cut)) {
        None => readings.link.map_or(peak(&own).recip(), |it| it.first_scale),
        Some((reference, (table, standard))) => {
            let (angles, columns) =
                (&table.cuts[standard.cut], table.part(&table.columns, standard.cut));
            let gain = |at: usize| match standard.known {
                KnownPart::Pattern(pattern) => pattern.gain_at(Degrees(angles.degrees[at])),
                KnownPart::Gain(gain) => gain,
            };
            // Of a reference known by its gain alone, the beam is where the mean power peaks.
            let rank =
                |at: usize| (gain(at).0, columns[at].iter().map(|it| it.norm_sqr()).sum::<f64>());
            let ranks = (0..angles.count()).map(|at| (rank(at), at));
            let top = ranks.reduce(|a, b| if b.0 > a.0 { b } else { a }).map_or(0, |it| it.1);
            let read = table.part(&read(table, &reference.places), standard.cut)[top];
            gain(top).amplitude_ratio() / read.max(f64::MIN_POSITIVE.sqrt())
        }
    };
    readings.aut.part(&own, cut).iter().map(|amplitude| amplitude * scale).collect()
}

/// One cut as it was read at the first position and the nearest frequency, echoes included.
pub fn uncorrected(readings: &Readings<'_>, cut: usize) -> Vec<f64> {
    substituted(readings, cut, |table, places| {
        let point = table.nearest_point(readings.frequency).0;
        table.columns.iter().map(|column| table.at(column, places[0])[point].norm()).collect()
    })
}
