//! Parts of the reconstruction by themselves, for studying and tuning it. They give no verdict.

use quietzone_pattern::{Line, Pattern, Range};
use quietzone_units::{Decibels, Degrees, Hertz};

use crate::budget::{Beyond, Budget};
use crate::calibrate;
use crate::error::{ReconstructError, Result};
use crate::estimate::Estimate;
use crate::input::Reference;
use crate::math::fourier::amplitudes;
use crate::pipeline::{Options, Placed};
use crate::single::{self, Inputs};
use crate::tuning::interval::FLOOR;

pub use crate::single::Symptoms;
pub use crate::tuning::interval::{
    COVER, FROM_POWER, FitRule, SLIDER_CAUTION, SWEEP_SCALES, WITH_PHASE,
};

/// The pattern of [`Method::Paper`](crate::Method::Paper) alone, with no interval and no checks. It
/// takes milliseconds.
///
/// # Errors
///
/// As for [`reconstruct`](crate::reconstruct) with that method.
pub fn paper_pattern(
    aut: &[Line],
    reference: Reference<'_>,
    frequency: Hertz,
    options: &Options,
) -> Result<Pattern> {
    let placed = Placed::new(
        aut,
        Some(reference.lines),
        None,
        frequency,
        &options.range,
        options.device.is_some(),
    )?;
    placed.with_readings(frequency, Some(reference.known), None, |readings| {
        let cut = readings.aut.main_cut();
        let inputs = Inputs::new(readings, cut)?;
        let power = inputs.on_own_angles(&inputs.by_paper(options.window, options.gate));
        let (field, none) =
            (amplitudes(&power).into_iter().map(Into::into).collect(), vec![0.0; power.len()]);
        let mut found = Estimate {
            field,
            variance: [none.clone(), none.clone()],
            floor: none,
            ..Estimate::default()
        };
        placed.carry_out(frequency, cut, &mut found);
        let power = found.powers();
        let floor = FLOOR.power_ratio() * power.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let gains =
            power.iter().map(|it| Decibels::from_power_ratio(it.max(floor) * inputs.gain()));
        let pattern = Pattern::new(readings.aut.cuts[cut].all().zip(gains));
        let pattern =
            pattern.map_err(|why| ReconstructError(format!("the scans give no pattern: {why}")))?;
        Ok(pattern.with_absolute(reference.known.is_absolute()))
    })
}

/// A result of [`Method::Coherent`](crate::Method::Coherent), with all that a [`FitRule`] makes its
/// interval of. Amplitudes are roots of gains.
#[derive(Clone, Debug)]
pub struct Observation {
    /// Those of the lines.
    pub angles: Vec<Degrees>,
    /// At each angle.
    pub amplitudes: Vec<f64>,
    /// At each angle, the variance that no rule changes.
    pub fixed: Vec<f64>,
    /// On the same angles.
    pub symptoms: Symptoms,
}

/// Fits the main cut of far-field data at one frequency. `None` if the fit breaks down.
///
/// # Errors
///
/// As for [`reconstruct`](crate::reconstruct) with that method.
pub fn observe(
    aut: &[Line],
    reference: Reference<'_>,
    frequency: Hertz,
) -> Result<Option<Observation>> {
    let placed = Placed::new(aut, Some(reference.lines), None, frequency, &Range::FAR, false)?;
    placed.with_readings(frequency, Some(reference.known), None, |readings| {
        let cut = readings.aut.main_cut();
        let fitted = single::Fitted::new(Inputs::new(readings, cut)?);
        let Some((bare, symptoms)) = fitted.apart_from_its_rule() else { return Ok(None) };
        let cuts = calibrate::to_gain(vec![bare]);
        let budget = Budget::new(readings, &cuts, &fitted.evidence, Beyond::default());
        let amplitudes = cuts[0].amplitudes();
        let fixed = budget.margins(0).into_iter().zip(&amplitudes);
        let fixed = fixed
            .map(|([margin, _], it)| (margin.hypot(budget.level_margin() * it) / COVER).powi(2));
        Ok(Some(Observation {
            angles: readings.aut.cuts[cut].all().collect(),
            fixed: fixed.collect(),
            amplitudes,
            symptoms,
        }))
    })
}
