//! Checks the cuts against each other where they all meet: straight ahead, and straight behind.
//!
//! There the antenna sends one wave whatever its roll, so each cut must read the same ellipse, turned.
//! That catches a level or a phase that drifted in the night, and an axis that did not move.

use num_complex::Complex64;
use quietzone_pattern::sphere::{Cut, Sphere};
use quietzone_units::{Decibels, Degrees};

use crate::math::fourier::mean;
use crate::math::nnls;
use crate::reason::{Code, Reason, Verdict};
use crate::tuning::interval::COVER;
use crate::tuning::verdict::*;

/// The ellipse is built of linear waves at this many slants.
const SLANTS: u8 = 90;

/// How far the cuts disagree beyond their own intervals, as standard deviations.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Scatter {
    /// As a share of the amplitude.
    pub level: f64,
    /// The same among the stronger readings, where echoes are no explanation.
    gain: f64,
    pub phase: Degrees,
    /// Whether enough cuts meet to show any of this.
    pub is_seen: bool,
}

/// One cut at a pole.
struct Reading {
    /// The probe's polarisation in the antenna's own frame, in radians.
    slant: f64,
    field: Complex64,
    variance: f64,
}

impl Scatter {
    pub fn of(sphere: &Sphere, peak: f64) -> Self {
        let poles =
            [(0.0, -1.0), (-180.0, 1.0)].into_iter().filter_map(|(pole, way): (f64, f64)| {
                let index = sphere.angles.iter().position(|angle| (angle.0 - pole).abs() < 1e-3)?;
                let read = |cut: &Cut| Reading {
                    slant: (cut.polarisation.0 + way * cut.roll.0).to_radians(),
                    field: cut.field(index) / peak,
                    variance: (cut.margin(index) / COVER / peak).powi(2),
                };
                let readings: Vec<_> = sphere.cuts.iter().map(read).collect();
                (readings.len() >= FEWEST_CUTS)
                    .then(|| Self::at_pole(&readings, sphere.has_phase()))
            });
        poles.fold(Self::default(), |a, b| Self {
            level: a.level.max(b.level),
            gain: a.gain.max(b.gain),
            phase: Degrees(a.phase.0.max(b.phase.0)),
            is_seen: true,
        })
    }

    /// Equation 40.
    fn at_pole(readings: &[Reading], has_phase: bool) -> Self {
        let power = mean(readings.iter().map(|it| it.field.norm_sqr())).max(WEAKEST_POLE.powi(2));
        let allowed = mean(readings.iter().map(|it| it.variance));
        let beyond = |misfit: f64, allowed: f64| ((misfit - allowed).max(0.0) / power).sqrt();
        let misfits = amplitude_misfits(readings);
        let level = mean(misfits.iter().copied());
        let top = readings.iter().map(|it| it.field.norm()).fold(0.0, f64::max);
        let strong =
            readings.iter().zip(misfits).filter(|(it, _)| it.field.norm() >= STRONG_AT_POLE * top);
        let gain = beyond(mean(strong.map(|(_, misfit)| misfit)), allowed);
        let phase = if has_phase { beyond(field_misfit(readings), level) } else { 0.0 };
        Self {
            level: beyond(level, allowed),
            gain,
            phase: Degrees(phase.to_degrees()),
            is_seen: true,
        }
    }

    pub fn keeps_phase(&self) -> bool {
        self.phase <= PHASE_LIMIT
    }

    pub fn reasons(&self, has_phase: bool) -> impl Iterator<Item = Reason> {
        let level = Decibels::from_power_ratio((1.0 + self.gain).powi(2));
        let limits = if has_phase { POLE_LIMITS } else { POLE_LIMITS_OF_POWER };
        let levels = Verdict::graded(level, limits).map(|verdict| {
            let message = format!(
                "All cuts pass through the boresight, and there they differ by {level:.1}. Check \
                 that the roll axis and the polariser really turn, that the roll axis points at \
                 the probe with the turntable at 0 deg, and that the level does not drift."
            );
            Reason::new(Code::CutsDisagree, verdict, message)
        });
        let phases = (!self.keeps_phase()).then(|| {
            let message = format!(
                "The phase wanders by {:.0} from cut to cut, so the sphere is given without it, \
                 and has no axial ratio. The gains do not suffer. Use cables whose phase is stable \
                 as they bend, and let the analyzer warm up.",
                self.phase
            );
            Reason::remark(Code::PhaseUnsteady, message)
        });
        levels.into_iter().chain(phases)
    }
}

/// The squares by which the amplitudes miss Malus's law for the best ellipse, raised for what the fit
/// takes up.
fn amplitude_misfits(readings: &[Reading]) -> Vec<f64> {
    let passed = |it: &Reading, at: usize| {
        (it.slant - std::f64::consts::PI * at as f64 / f64::from(SLANTS)).cos().powi(2)
    };
    // A power's error grows with its amplitude.
    let weight = |it: &Reading| (it.field.norm_sqr() + it.variance + 1e-6).recip();
    let project = |value: &dyn Fn(&Reading) -> f64| -> Vec<f64> {
        let sum = |at| readings.iter().map(|it| weight(it) * passed(it, at) * value(it)).sum();
        (0..SLANTS.into()).map(sum).collect()
    };
    let column = |at| project(&|it| passed(it, at));
    let waves = nnls::solve(column, &project(&|it| it.field.norm_sqr()));
    let misfit = |it: &Reading| {
        let power: f64 = waves.iter().enumerate().map(|(at, wave)| wave * passed(it, at)).sum();
        (it.field.norm() - power.sqrt()).powi(2)
    };
    let raised = readings.len() as f64 / (readings.len() - 3) as f64;
    readings.iter().map(|it| raised * misfit(it)).collect()
}

/// The mean of the same for the fields, whose law is a sum of the slant's cosine and sine.
fn field_misfit(readings: &[Reading]) -> f64 {
    let sum = |term: &dyn Fn(f64, f64, Complex64) -> Complex64| -> Complex64 {
        readings.iter().map(|it| term(it.slant.cos(), it.slant.sin(), it.field)).sum()
    };
    // The small addition settles the case of all slants alike.
    let [cc, ss] =
        [sum(&|c, _, _| (c * c).into()), sum(&|_, s, _| (s * s).into())].map(|it| it + 1e-9);
    let (cs, on_c, on_s) =
        (sum(&|c, s, _| (c * s).into()), sum(&|c, _, e| c * e), sum(&|_, s, e| s * e));
    let [a, b] = [on_c * ss - on_s * cs, on_s * cc - on_c * cs].map(|it| it / (cc * ss - cs * cs));
    sum(&|c, s, field| (field - a * c - b * s).norm_sqr().into()).re / (readings.len() - 2) as f64
}
