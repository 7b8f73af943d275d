//! Gain with no reference antenna: from a through, the distance and the probe's gain.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use quietzone_pattern::{Distance, Line, Range};
use quietzone_units::{Decibels, Hertz, Millimetres, Seconds};

use crate::budget::{Source, Term, variance_of};
use crate::error::{ReconstructError, Result};
use crate::math::fourier::mean;
use crate::place::{Site, height_loss};
use crate::table::{LIGHT, Table, median_step, same_within};
use crate::tuning::friis::*;
use crate::tuning::interval::{ASSUMED_REFERENCE, COVER};
use crate::tuning::table::WILDEST_GAIN;

/// What the receiver read with the two antennas' cables joined.
#[derive(Clone, Debug, PartialEq)]
pub struct Through {
    /// One stop, whose angle does not matter.
    pub line: Line,
    /// Of an attenuator that stood between the cables, and is not there with the antennas.
    pub attenuation: Decibels,
    /// How far that and the adapter's loss may be off, at 95 %. Without it, 0.1 dB is assumed, or
    /// 0.5 dB with an attenuator.
    pub uncertainty: Option<Decibels>,
}

/// What is known of the probe at one frequency.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Probe {
    /// On its boresight, in dBi.
    pub gain: Decibels,
    /// How far that may be off, at 95 %.
    pub uncertainty: Option<Decibels>,
    /// How far its phase centre lies behind its face.
    pub behind: Option<Millimetres>,
}

/// What stands in for a reference antenna.
#[derive(Clone, Copy, Debug)]
pub struct Friis<'a> {
    /// It covers the scans' frequencies.
    pub through: &'a Through,
    /// At the frequency that is wanted.
    pub probe: Probe,
}

/// A through as a function of frequency, in gigahertz.
pub struct Cables {
    frequencies: Vec<f64>,
    /// The logarithm of the field, with its phase unwrapped.
    fields: Vec<Complex64>,
    /// The amplitude that the scans were not divided by, so that they keep their level.
    kept: f64,
    /// Whether the scans' delays are now those of the antennas and the air alone.
    pub is_timed: bool,
}

impl Cables {
    /// Takes the cables' response out of `table`.
    pub fn remove(through: &Through, table: &mut Table) -> Result<Self> {
        let mut cables = Self::of(through)?;
        let ends = [0, table.points() - 1].map(|at| table.frequency + table.offsets[at]);
        let [from, to] = [0, cables.frequencies.len() - 1].map(|at| cables.frequencies[at]);
        // A reading at the very edge may have been lost.
        let slack = (same_within(from * 1e9) / 1e9).max(EDGE * median_step(&cables.frequencies));
        if ends[0] < from - slack || ends[1] > to + slack {
            let span = |ends: [f64; 2]| match ends.map(|it| Hertz((it * 1e9).round())) {
                [from, to] if from == to => format!("at {from}"),
                [from, to] => format!("from {from} to {to}"),
            };
            return Err(ReconstructError(format!(
                "the through was read {}, but the antenna {}. Read the through at the same frequencies",
                span([from, to]),
                span(ends)
            )));
        }
        // A coarser through tells its delay only to within one over its own step.
        cables.is_timed = through.line.has_phase()
            && table.has_phase
            && median_step(&cables.frequencies) < 1.01 * table.step();
        cables.kept = cables.at(table.frequency).re.exp();
        let factor = |offset: &f64| {
            let mut field = cables.at(table.frequency + offset);
            field.im *= f64::from(u8::from(table.has_phase));
            cables.kept * (-field).exp()
        };
        let factors: Vec<_> = table.offsets.iter().map(factor).collect();
        for column in &mut table.columns {
            column.iter_mut().zip(factors.iter().cycle()).for_each(|(field, by)| *field *= by);
        }
        Ok(cables)
    }

    fn of(through: &Through) -> Result<Self> {
        let Through { line, attenuation, .. } = through;
        let count = line.frequencies.len();
        let is_whole = |it: &&quietzone_pattern::Stop| {
            it.power.len() == count && it.phase.as_ref().is_none_or(|phase| phase.len() == count)
        };
        let read = line.stops.first().filter(is_whole).into_iter().flat_map(|stop| {
            let field = |at: usize| (stop.field(at) * attenuation.amplitude_ratio()).ln();
            (0..count).map(move |at| (line.frequencies[at].0 / 1e9, field(at)))
        });
        let (frequencies, mut fields): (Vec<_>, Vec<_>) =
            read.filter(|it| it.0.is_finite() && it.1.is_finite()).unzip();
        if fields.is_empty() || line.stops.len() > 1 || !frequencies.is_sorted_by(|a, b| a < b) {
            return Err(ReconstructError(
                "the through is not one sweep. Give what the receiver read with the two cables joined"
                    .into(),
            ));
        }
        // A long cable turns the phase by nearly half a turn at each step, so each step is taken
        // about the mean step.
        let usual = fields.windows(2).map(|it| Complex64::cis(it[1].im - it[0].im));
        let rate = usual.sum::<Complex64>().arg() / median_step(&frequencies);
        for at in 1..fields.len() {
            let expected = fields[at - 1].im + rate * (frequencies[at] - frequencies[at - 1]);
            fields[at].im += TAU * ((expected - fields[at].im) / TAU).round();
        }
        Ok(Self { frequencies, fields, kept: 1.0, is_timed: false })
    }

    fn at(&self, frequency: f64) -> Complex64 {
        let Some(last) = self.frequencies.len().checked_sub(2) else { return self.fields[0] };
        let low = self.frequencies.partition_point(|&it| it <= frequency).clamp(1, last + 1) - 1;
        let share = (frequency - self.frequencies[low])
            / (self.frequencies[low + 1] - self.frequencies[low]);
        self.fields[low] * (1.0 - share) + self.fields[low + 1] * share
    }
}

/// The path from the turntable's axis to the probe's phase centre, at one frequency. Lengths are in
/// metres.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    /// Turns a direct path, as at the middle of the slider, into the root of a gain.
    pub scale: f64,
    /// The same at the first position.
    pub first_scale: f64,
    /// The probe's gain, in dBi.
    pub gain: Decibels,
    /// How much later the direct path comes than the distance explains, in nanoseconds.
    pub late: Option<f64>,
    /// Whether the probe's phase centre was stated.
    pub is_centre_known: bool,
    /// The source and the relative variance of each of [`Self::TERMS`].
    pub terms: [(Source, f64); 4],
}

impl Link {
    pub const TERMS: [Term; 4] = [Term::ProbeGain, Term::Through, Term::Distance, Term::Aim];

    /// Equation 50. `stated` is the uncertainty of the probe's gain, if the user
    /// gave one.
    pub fn new(
        friis: &Friis<'_>,
        cables: &Cables,
        (table, site): (&Table, &Site),
        frequency: Hertz,
        range: &Range,
        stated: Option<Decibels>,
    ) -> Result<Self> {
        let (Some(Distance::At(_)), Some(middle)) = (range.distance, table.stated_range) else {
            return Err(ReconstructError(
                "gain by a through needs the distance from the turntable's axis to the probe's face. \
                 Give `distance` under [range], or --distance"
                    .into(),
            ));
        };
        let Probe { gain, uncertainty, behind } = friis.probe;
        if gain.0.is_nan() || gain.0.abs() >= WILDEST_GAIN.0 {
            let why = "the probe has no gain that an antenna can have. Check that it is in dBi";
            return Err(ReconstructError(why.into()));
        }
        let (wavelength, behind) = (frequency.wavelength().0 / 1e3, range.probe_behind.or(behind));
        let distance = (middle.abs() + behind.map_or(0.0, |it| it.0 / 1e3)).max(middle.abs() / 2.0);
        let slid = table.positions[0] - mean(table.positions.iter().copied());
        let first = distance + middle.signum() * slid;
        let scale = |it: f64| 4.0 * PI * it / wavelength / gain.amplitude_ratio() / cables.kept;
        let late = site.delay().filter(|_| cables.is_timed && table.points() > 1).map(|delay| {
            let (period, Seconds(own)) =
                (table.step().recip(), range.aut_delay.unwrap_or_default());
            (delay - first / LIGHT - own * 1e9 + period / 2.0).rem_euclid(period) - period / 2.0
        });

        let either = |stated: Option<Decibels>, assumed| match stated {
            Some(level) => (Source::Stated, variance_of(level)),
            None => (Source::Assumed, variance_of(assumed)),
        };
        let of_gain = either(stated.or(uncertainty), ASSUMED_REFERENCE);
        let has_pad = friis.through.attenuation.0 != 0.0;
        let of_through = either(friis.through.uncertainty, ASSUMED_THROUGH[usize::from(has_pad)]);
        // A wave goes from an antenna's port to its face, so a phase centre lies at most half as deep as
        // the antennas' delay is long.
        let depth = match (behind, late) {
            (Some(_), _) => KNOWN_CENTRE * wavelength,
            (None, late) => {
                let deepest = wavelength * (DEEPEST.0 + gain.power_ratio() / DEEPEST.1);
                let by_delay =
                    |late: f64| (late.max(0.0) + DELAY_BLUR / table.span()) * LIGHT / 2.0;
                late.map_or(deepest, |it| deepest.min(by_delay(it))) / COVER
            }
        };
        // A square aperture of this gain loses as much across its width as across its height.
        let side = wavelength * (gain.power_ratio() / (4.0 * PI * APERTURE_EFFICIENCY)).sqrt();
        let near = 2.0 * height_loss(side, TAU / wavelength, distance, 0.0) / COVER;
        let of_distance = (TAPE.hypot(depth) / distance).powi(2) + near * near;
        // A Gaussian beam `B` wide loses 12 (δ / B)² decibels at δ from its peak.
        let aim = 12.0 * PROBE_AIM.0.powi(2) * gain.power_ratio() / SQUARE_DEGREES;
        let is_placed = behind.is_some() || late.is_some();
        Ok(Self {
            scale: scale(distance),
            first_scale: scale(first),
            gain,
            late,
            is_centre_known: behind.is_some(),
            terms: [
                of_gain,
                of_through,
                (if is_placed { Source::Stated } else { Source::Assumed }, of_distance),
                (Source::Assumed, variance_of(Decibels(aim))),
            ],
        })
    }
}
