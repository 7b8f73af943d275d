//! Leakage, in a sweep with phase: what reaches the receiver and does not turn with the antenna.
//!
//! Every path through the antenna carries its pattern, so each is about as steady round the turn as any
//! other. An arrival that is far steadier has come another way.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::Leak;
use crate::math::fourier::{hann, median, peak};
use crate::math::matrix::inner;
use crate::swept::Profile;
use crate::table::Table;
use crate::tuning::clean::leak::*;
use crate::tuning::swept::delay::LOBE as MAIN_LOBE;

/// The arrivals of an antenna whose pattern is far from round.
struct Witness {
    profile: Profile,
    /// The strongest of those that turn.
    moving: isize,
    /// An arrival is leakage if its steady part has this many times the power of the rest.
    limit: f64,
}

impl Witness {
    fn new(table: &Table, profile: &Profile) -> Option<Self> {
        let moving =
            profile.around(0).max_by(|&a, &b| profile.moving(a).total_cmp(&profile.moving(b)))?;
        let steadiness = profile.steady(moving) / profile.moving(moving);
        let noise = median(profile.around(0).map(|at| profile.moving(at)));
        let amplitudes = amplitudes(table, table.strongest_cut(), moving as f64 * profile.spacing);
        let change = amplitudes.windows(2).map(|it| (it[1] - it[0]).abs()).fold(0.0, f64::max);
        let shows = table.cuts.iter().all(|it| it.width() >= LEAST_TURN)
            && steadiness < ROUNDEST
            && profile.moving(moving) > CLEAR * noise
            && change < SMOOTH * peak(&amplitudes);
        shows.then(|| Self {
            profile: profile.clone(),
            moving,
            limit: (STEADIER.0 * steadiness).max(STEADIER.1),
        })
    }

    fn index(&self, delay: f64) -> isize {
        (delay / self.profile.spacing).round() as isize
    }

    fn is_leakage(&self, delay: f64) -> bool {
        let at = self.index(delay);
        self.profile.steady(at) > self.limit * self.profile.moving(at)
    }

    /// In resolution cells, either way round the circle.
    fn cells(&self, from: isize, to: isize) -> f64 {
        let ahead = (to - from).rem_euclid(self.profile.period);
        ahead.min(self.profile.period - ahead) as f64 / self.profile.cell
    }

    /// Whether its steady arrivals are rather a round pattern with its echoes, and what turns is only
    /// the ceiling's echo.
    fn may_be_round(&self) -> bool {
        let (profile, all) = (&self.profile, || self.profile.around(0));
        let steady = |at: isize| {
            if self.is_leakage(at as f64 * profile.spacing) { profile.steady(at) } else { 0.0 }
        };
        let top = all().max_by(|&a, &b| steady(a).total_cmp(&steady(b))).unwrap_or(0);
        let near: f64 = all().filter(|&at| self.cells(top, at) <= MAIN_LOBE).map(steady).sum();
        let has_echoes = near < OUTSHINES.0 * all().map(steady).sum::<f64>()
            && (top as f64 * profile.spacing).abs() > OUTSHINES.1;
        let is_close = self.cells(top, self.moving) * profile.cell * profile.spacing < LEADS;
        steady(top) > profile.power(self.moving) && (has_echoes || is_close)
    }
}

/// Of one arrival at each angle of a cut, at the first position.
pub fn amplitudes(table: &Table, cut: usize, delay: f64) -> Vec<f64> {
    let waves = table.offsets.iter().zip(hann(&table.offsets));
    let gate: Vec<_> = waves.map(|(it, by)| Complex64::from_polar(by, -TAU * it * delay)).collect();
    table.part(&table.columns, cut).iter().map(|it| inner(&gate, it).norm()).collect()
}

/// For each table, the leakage that was taken out.
pub fn remove(tables: &mut [Table]) -> Vec<Option<Leak>> {
    let mut reference: Option<Witness> = None;
    let mut all = Vec::new();
    for table in tables {
        let profile = (table.points() >= FEWEST_POINTS).then(|| Profile::of(table, 0));
        let own = profile.as_ref().and_then(|it| Witness::new(table, it));
        let own = own.filter(|it| reference.is_some() || !it.may_be_round());
        let is_leakage = |delay: f64| match &reference {
            Some(its) => {
                let is_apart = its.cells(its.moving, its.index(delay)) > MAIN_LOBE;
                // An echo on the reference's back lobe is steady too, but far weaker than in a wide beam.
                let is_as_strong = |own: &Profile| {
                    own.steady((delay / own.spacing).round() as isize)
                        < ALIKE * its.profile.steady(its.index(delay))
                };
                is_apart
                    && its.is_leakage(delay)
                    && own.as_ref().map_or(profile.as_ref().is_some_and(is_as_strong), |it| {
                        it.is_leakage(delay)
                    })
            }
            None => own.as_ref().is_some_and(|it| it.is_leakage(delay)),
        };
        all.push(profile.as_ref().and_then(|it| subtract(table, it, is_leakage)));
        reference = reference.or(own);
    }
    all
}

/// Equation 45. Takes the waves at the delays of leakage out of the mean over all angles, one by one.
fn subtract(
    table: &mut Table,
    profile: &Profile,
    is_leakage: impl Fn(f64) -> bool,
) -> Option<Leak> {
    let delays: Vec<_> =
        profile.around(0).filter(|&at| is_leakage(at as f64 * profile.spacing)).collect();
    let strongest = delays.iter().map(|&at| profile.steady(at)).fold(0.0, f64::max);
    let others = profile.around(0).filter(|at| delays.binary_search(at).is_err());
    let direct = others.max_by(|&a, &b| profile.power(a).total_cmp(&profile.power(b)))?;
    let top =
        peak(&amplitudes(table, table.strongest_cut(), direct as f64 * profile.spacing)).powi(2);
    if strongest < LEAST[1] * top {
        return None;
    }
    let (points, window, count) =
        (table.points(), hann(&table.offsets), table.columns.len() as f64);
    let mut power = 0.0;
    for rows in (0..table.positions.len()).map(|at| at * points..(at + 1) * points) {
        let of_row = |row: usize| table.columns.iter().map(|it| it[row]).sum::<Complex64>() / count;
        let mean: Vec<_> = rows.clone().map(of_row).collect();
        let mut rest = mean.clone();
        for _ in 0..MOST_WAVES {
            let spectrum = profile.transform(&rest);
            let left = |at: isize| spectrum[profile.wrap(at)].norm_sqr();
            let is_peak = |&&at: &&isize| left(at) >= left(at - 1).max(left(at + 1));
            let at = delays.iter().filter(is_peak).max_by(|&&a, &&b| left(a).total_cmp(&left(b)));
            let Some(&at) = at.filter(|&&at| left(at) > DEPTH * top) else { break };
            let delay = profile.summit(at, |it| left(it).sqrt());
            let wave: Vec<_> =
                table.offsets.iter().map(|it| Complex64::cis(-TAU * it * delay)).collect();
            let size: Complex64 =
                (0..points).map(|it| wave[it].conj() * rest[it] * window[it]).sum();
            rest.iter_mut().zip(wave).for_each(|(it, wave)| *it -= size * wave);
        }
        let leak: Vec<_> = mean.iter().zip(rest).map(|(all, rest)| all - rest).collect();
        for column in &mut table.columns {
            column[rows.clone()].iter_mut().zip(&leak).for_each(|(it, leak)| *it -= leak);
        }
        power = leak.iter().zip(&window).map(|(it, by)| it.norm_sqr() * by).sum::<f64>().max(power);
    }
    // What lies at the direct path's own delay cannot be seen. It is taken to be like that beside it.
    let cells = |count: f64| (count * profile.cell) as isize;
    let beside =
        (cells(MAIN_LOBE)..cells(3.0 * MAIN_LOBE)).flat_map(|by| [direct - by, direct + by]);
    let beside = beside
        .map(|at| if is_leakage(at as f64 * profile.spacing) { profile.steady(at) } else { 0.0 });
    (power > LEAST[1] * top).then(|| Leak { power: power / top, left: median(beside) / top })
}
