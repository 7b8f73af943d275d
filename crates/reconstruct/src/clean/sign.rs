//! The sign of phase. Here a later wave lags, as on every network analyzer. With the other sign, the
//! echoes seem to come before the direct path.

use super::leak::amplitudes;
use crate::math::fourier::{highest_at, mean};
use crate::swept::Profile;
use crate::table::Table;
use crate::tuning::clean::leak::FEWEST_POINTS;
use crate::tuning::clean::sign::*;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sign {
    /// The readings show nothing either way.
    AsWritten,
    /// They show that it is right.
    Confirmed,
    /// It has been set right.
    Reversed,
    /// It was left alone, and the other sign would make another arrival the direct path.
    Unsure,
}

/// The logarithm of the odds for the other sign, and whether an echo outshines the direct path as it is.
fn odds(table: &Table) -> Option<(f64, bool)> {
    let profile =
        (table.has_phase && table.points() >= FEWEST_POINTS).then(|| Profile::of(table, 0))?;
    let [(own, own_wait), (other, other_wait)] = [profile.first(), profile.reversed().first()];
    let (cut, period) = (table.main_cut(), profile.period as f64 * profile.spacing);
    let aside =
        |delay: f64| table.cuts[cut].degrees[highest_at(&amplitudes(table, cut, delay))].abs();
    let differs = own.outshone.or(other.outshone).is_some();
    let nearer = if differs { aside(own.delay) - aside(-other.delay) } else { 0.0 };
    let is_early = |delay: f64| f64::from(u8::from(delay.rem_euclid(period) < period / 2.0));
    let odds = BY_ECHOES
        * ((own_wait.max(0.0) + LEAST_WAIT) / (other_wait.max(0.0) + LEAST_WAIT)).ln()
        + if nearer.abs() > BY_AIM.1 { BY_AIM.0.copysign(nearer) } else { 0.0 }
        + BY_DELAY * (is_early(other.delay) - is_early(own.delay));
    Some((odds, own.outshone.is_some()))
}

/// Sets each table right. Both come from one instrument, unless each plainly says otherwise.
pub fn settle(tables: &mut [Table]) -> Vec<Sign> {
    let all: Vec<_> = tables.iter().map(odds).collect();
    let shared = mean(all.iter().flatten().map(|it| it.0));
    let disagree =
        [1.0, -1.0].iter().all(|way| all.iter().flatten().any(|it| way * it.0 > 2.0 * SURE));
    let one = |(table, found): (&mut Table, Option<(f64, bool)>)| {
        let Some((own, is_outshone)) = found else { return Sign::AsWritten };
        match if disagree { own } else { shared } {
            odds if odds > SURE => {
                table.columns.iter_mut().flatten().for_each(|it| *it = it.conj());
                Sign::Reversed
            }
            odds if odds > -SURE && is_outshone => Sign::Unsure,
            odds if odds < -SURE => Sign::Confirmed,
            _ => Sign::AsWritten,
        }
    };
    tables.iter_mut().zip(all).map(one).collect()
}
