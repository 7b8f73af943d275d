//! The group delay, with all taken out of it that the measurement can take out.

use quietzone_pattern::sphere::Figure;
use quietzone_units::Seconds;

use super::{DelayOf, GroupDelay};
use crate::evidence::Timing;
use crate::place::Site;
use crate::standards::Readings;
use crate::table::LIGHT;
use crate::tuning::friis::TAPE;
use crate::tuning::interval::COVER;
use crate::tuning::phase::ADAPTER_DELAY;

/// `timings` and `sites` have the reference's first. `stated` is the antenna's own delay, if it is
/// roughly known, and picks among the delays that read alike.
pub fn of(
    readings: &Readings<'_>,
    timings: &[Option<Timing>],
    sites: &[&Site],
    stated: Option<Seconds>,
) -> Option<GroupDelay> {
    // An antenna that stands ahead has less air before it, which is no delay of its own.
    let from_middle = |(timing, site): (&Option<Timing>, &&Site)| {
        let Timing { delay, variance, facing } = (*timing)?;
        let lead: f64 = site.middle().iter().zip(facing).map(|(a, b)| a * b).sum();
        let unplaced = site.ahead_deviation(readings.frequency.0 / 1e9) * facing[0] / LIGHT;
        Some((delay + lead / LIGHT, variance + unplaced * unplaced))
    };
    let each: Vec<_> = timings.iter().zip(sites).map(from_middle).collect::<Option<_>>()?;
    let (&(own, variance), expected) = (each.last()?, stated.unwrap_or_default().0 * 1e9);
    let period = readings.aut.step().recip();
    let nearest = |delay: f64, to: f64| delay - period * ((delay - to) / period).round();
    let (of, delay, variance) = match (&each[..], readings.link) {
        ([reference, _], _) => {
            // Two sweeps in other steps are each ambiguous in their own way.
            readings.tables().all(|it| (it.step() * period - 1.0).abs() < 1e-3).then_some(())?;
            (
                DelayOf::AgainstReference,
                nearest(own - reference.0, expected),
                variance + reference.1,
            )
        }
        (_, Some(link)) => {
            let air = sites[0].delay()? - link.late? - expected;
            let of_range = (TAPE / LIGHT).powi(2) + ADAPTER_DELAY.powi(2);
            (DelayOf::WithProbe, nearest(own - air, expected), variance + of_range)
        }
        (_, None) => (DelayOf::WholePath, own.rem_euclid(period), variance),
    };
    let [value, margin, period] =
        [delay, COVER * variance.sqrt(), period].map(|it| Seconds(it * 1e-9));
    (value.0 + margin.0).is_finite().then_some(GroupDelay {
        delay: Figure { value, margin },
        of,
        period,
    })
}
