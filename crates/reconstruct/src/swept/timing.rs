//! The group delay of one antenna's direct path.

use quietzone_pattern::sphere::Sphere;
use quietzone_units::Degrees;

use super::own::Own;
use super::{Found, Heard};
use crate::evidence::Timing;
use crate::math::fourier::peak;
use crate::table::LIGHT;
use crate::tuning::interval::{REFERENCE_HEARS, UNSEEN_BY_WEIGHTS};
use crate::tuning::phase::{ERROR_DELAY, SLOPE_SPAN, TIMED};

/// In the main lobe of its strongest cut, at the offset `wanted`. `own` is what was made of the ripple
/// that the weights took for echoes.
pub fn of(found: &Found<'_>, heard: &Heard, wanted: f64, own: &Own) -> Option<Timing> {
    let (table, cut) = (found.table, found.table.strongest_cut());
    let (first, direct) = (table.columns_of(cut).start, table.part(&found.separation.direct, cut));
    let powers: Vec<_> = direct.iter().map(|it| it.field.norm_sqr()).collect();
    let least = peak(&powers) / TIMED.0.power_ratio();
    let lobe: Vec<_> = (0..powers.len()).filter(|&at| powers[at] >= least).collect();
    let lobe: Vec<_> = lobe.iter().copied().step_by(lobe.len().div_ceil(TIMED.1).max(1)).collect();
    let columns: Vec<_> = lobe.iter().map(|at| first + at).collect();
    let delay = heard.learning.delay(&columns, wanted, SLOPE_SPAN * table.span())?;
    let mean = |value: &dyn Fn(usize) -> f64| {
        lobe.iter().map(|&at| powers[at] * value(at)).sum::<f64>()
            / lobe.iter().map(|&at| powers[at]).sum::<f64>()
    };
    let heading = |at: usize| {
        Sphere::heading(table.orientations[cut].roll, Degrees(table.cuts[cut].degrees[at]))
    };
    let parts = [
        mean(&|at| direct[at].variance / powers[at]),
        found.separation.level_variance,
        REFERENCE_HEARS * found.quality.unresolved,
        UNSEEN_BY_WEIGHTS.1.power_ratio(),
    ];
    let relative: f64 = parts.iter().sum();
    Some(Timing {
        delay: delay + own.delay - mean(&|at| table.leads[first + at]) / LIGHT,
        variance: relative * (ERROR_DELAY / table.span()).powi(2) + own.delay_variance,
        facing: [0, 1, 2].map(|axis| mean(&|at| heading(at)[axis])),
    })
}
