//! The solver that weighs each angle's readings, over frequency and along the slider, so that the
//! direct path passes and the echoes cancel.
//!
//! | Files | Job |
//! |---|---|
//! | `direct`, with `delay`, `response`, `layout`, `filter` | Learn the room, and find the direct path |
//! | `own`, with `ripple`, `unseen` | Tell the antenna's own response from the room's and the rig's |
//! | `levels` | The same for the levels of a radio's channels |
//! | `ringing`, with `factor` | Find the room's part in the ripple of an antenna that has a response |
//! | `smooth`, `deconvolve` with `beats` | Take out what is left: noise with phase, and echoes without |
//! | `quality`, `sounding` | What the readings show of themselves, and of the room |
//! | `timing` | The direct path's group delay |

mod beats;
mod deconvolve;
mod delay;
mod direct;
mod factor;
mod filter;
mod layout;
mod levels;
mod own;
mod quality;
mod response;
mod ringing;
mod ripple;
mod smooth;
mod sounding;
mod timing;
mod unseen;

use std::f64::consts::TAU;
use std::sync::{Arc, OnceLock};

use num_complex::Complex64;
use quietzone_pattern::sphere::same_line;
use quietzone_units::Degrees;

use crate::calibrate::{self, Seen};
use crate::estimate::{Calibration, Estimate, highest};
use crate::evidence::{Arrival, Comparison, Echo, Evidence, Sounding, SweepSigns};
use crate::friis::Link;
use crate::math::fourier::mean;
use crate::math::parallel;
use crate::standards::{KnownPart, Readings, Standard};
use crate::table::{LIGHT, Table};
use crate::tuning::interval::*;
use crate::tuning::swept::{self as tuning, CLEAN_DIRECT, SHAPE_PREFERRED, WIDE};
use crate::tuning::table::FEWEST_POINTS;
use crate::tuning::verdict::{FROM_THE_FLOOR, HARMLESS_ECHO, SLOWEST_DECAY};
use deconvolve::Room;
use direct::{Direct, Learning, Separation};
use levels::Levels;
use own::{Leftover, Own};
use quality::Quality;
use ripple::Sweep;

pub use delay::{Profile, find as direct_path};
pub use ripple::{between, common_response, echoes_by_mode};

/// One antenna's table, with what was learnt from it.
struct Heard {
    learning: Learning,
    /// The same without the response that all angles share, where that may disturb the first.
    shape: Option<Learning>,
    quality: Quality,
}

impl Heard {
    /// From power alone, dividing out an ordinary ripple would spoil the sum of the paths' powers. So
    /// the shape is taken only if the antenna `rings`.
    fn at(&self, wanted: f64, rings: bool) -> Separation {
        let found = self.learning.at(wanted);
        let shape =
            self.shape.as_ref().filter(|_| found.has_phase || rings).map(|it| it.at(wanted));
        match shape.filter(|it| rings || it.uncertainty() < SHAPE_PREFERRED * found.uncertainty()) {
            Some(shape) => found.reshaped(shape),
            None => found,
        }
    }

    fn sweep<'a>(&self, table: &'a Table, cut: usize) -> Sweep<'a> {
        let (found, stride) =
            (self.at(0.0, false), table.positions.len().div_ceil(tuning::own::MOST_POSITIONS));
        Sweep {
            table,
            cut,
            turns: self.learning.turns(table.columns_of(cut), |position| position % stride == 0),
            pattern: table.part(&found.direct, cut).iter().map(|it| it.field).collect(),
            has_phase: found.has_phase,
            noise: self.quality.noise,
        }
    }
}

/// Both antennas, the reference first if there is one.
struct Pair {
    heard: Vec<Heard>,
    /// Of the antenna under test.
    leftover: Option<Leftover>,
    /// In its place, for a radio.
    levels: Option<Levels>,
    sounding: Option<Arc<Sounding>>,
}

/// What has been learnt from one pair of tables, without phase and with it. It serves every frequency
/// near their middle.
#[derive(Default)]
pub struct Learnt([OnceLock<Pair>; 2]);

impl Learnt {
    pub fn is_ready(&self) -> bool {
        self.0.iter().any(|it| it.get().is_some())
    }
}

impl Pair {
    fn new(readings: &Readings<'_>, use_phase: bool) -> Self {
        // Only the positions under test count, since both must be spread alike along the slider.
        let narrowed =
            readings.reference.as_ref().filter(|it| it.places.len() < it.table.positions.len());
        let narrowed = narrowed.map(|it| it.table.at_places(&it.places));
        let reference = narrowed.as_ref().or(readings.reference.as_ref().map(|it| it.table));
        // The reference has the cleaner beam, for the range and for the echoes' directions.
        let range = reference.unwrap_or(readings.aut).range();
        let levels = Levels::of(readings.aut, reference);
        let equalised = levels.as_ref().map(|it| it.equalised(readings.aut));
        let aut = equalised.as_ref().unwrap_or(readings.aut);
        let tables: Vec<_> = reference.into_iter().chain([aut]).collect();
        let sounded = tables.iter().position(|table| table.points() >= FEWEST_POINTS);
        let hear = |(at, table): (usize, &Table)| {
            let has_phase = use_phase && table.has_phase;
            let is_fine = shows_response(table);
            let ways = [false].into_iter().chain((has_phase && is_fine).then_some(true));
            let mut ways =
                parallel::map(ways, |for_shape| Learning::new(table, range, has_phase, for_shape));
            let (learning, shape) = (ways.remove(0), ways.pop());
            let (found, echoes) = (learning.at(0.0), learning.echoes());
            let sounding = (sounded == Some(at)).then(|| sounding::sound(table, &found, &echoes));
            (Heard { quality: Quality::of(table, &found, &echoes), learning, shape }, sounding)
        };
        let (mut heard, soundings): (Vec<_>, Vec<_>) =
            parallel::map(tables.iter().copied().enumerate(), hear).into_iter().unzip();
        let is_fine = tables.iter().all(|it| shows_response(it));
        let mut leftover = is_fine.then(|| leftover(&tables, &heard, readings.link)).flatten();
        let last = heard.len() - 1;
        if let Some(leftover) = leftover.as_mut().filter(|it| it.judge(0.0, 0.0).rings()) {
            leftover.fit_response();
            heard[last]
                .shape
                .get_or_insert_with(|| Learning::new(readings.aut, range, false, true));
        }
        Self {
            heard,
            leftover,
            levels,
            sounding: soundings.into_iter().flatten().next().map(Arc::new),
        }
    }
}

/// A radio's response is in the levels of its channels.
fn shows_response(table: &Table) -> bool {
    !table.is_radio
        && table.points() >= tuning::own::FEWEST_POINTS[usize::from(table.positions.len() > 1)]
}

/// An antenna's own response is in every cut, and the floor's echo differs between the polarisations.
/// So the strongest cut of each is tried, against the reference's, and the least ripple stands.
fn leftover(tables: &[&Table], heard: &[Heard], link: Option<Link>) -> Option<Leftover> {
    let last = tables.len() - 1;
    let (aut, peaks, strong) = (tables[last], tables[last].peaks(), tables[last].strong_cuts());
    let mut cuts: Vec<_> = (0..peaks.len()).filter(|&cut| strong[cut]).collect();
    cuts.sort_by(|&a, &b| peaks[b].total_cmp(&peaks[a]));
    let is_like = |table: &Table, at: usize, cut: usize| {
        same_line(table.orientations[at].polarisation, aut.orientations[cut].polarisation)
    };
    let of_cut = |&cut: &usize| {
        let alike = (0..tables[0].cuts.len()).find(|&at| is_like(tables[0], at, cut));
        let reference = (last > 0).then(|| heard[0].sweep(tables[0], alike.unwrap_or(0)));
        Leftover::new(
            &heard[last].sweep(aut, cut),
            reference.as_ref(),
            alike.is_some(),
            link.map(|it| it.gain),
        )
    };
    let other = cuts.iter().find(|&&cut| !is_like(aut, cuts[0], cut));
    cuts.first().into_iter().chain(other).map(of_cut).min_by(|a, b| a.power().total_cmp(&b.power()))
}

/// The room, as one table's sweep shows it.
pub fn sound(table: &Table) -> Sounding {
    let learning = Learning::new(table, table.range(), table.has_phase, false);
    sounding::sound(table, &learning.at(0.0), &learning.echoes())
}

/// One antenna's direct path at the wanted frequency.
struct Found<'a> {
    table: &'a Table,
    quality: &'a Quality,
    separation: Separation,
}

impl<'a> Found<'a> {
    fn new(table: &'a Table, heard: &'a Heard, readings: &Readings<'_>, rings: bool) -> Self {
        let mut separation = heard.at(table.offset_of(readings.frequency), rings);
        let has_phase = separation.has_phase;
        for at in (0..table.cuts.len()).filter(|&at| has_phase && table.cuts[at].is_even()) {
            // An antenna has the fewest modes about its own centre.
            let turn = |cut: &mut [Direct], way: f64| {
                for (direct, lead) in cut.iter_mut().zip(table.part(&table.leads, at)) {
                    direct.field *= Complex64::cis(way * TAU * table.frequency * lead / LIGHT);
                }
            };
            let cut = &mut separation.direct[table.columns_of(at)];
            turn(cut, -1.0);
            smooth::count_jitter(cut);
            smooth::denoise(cut);
            turn(cut, 1.0);
        }
        Self { table, quality: &heard.quality, separation }
    }

    /// What this, as the reference, tells by one of its cuts. `as_powers` says that the antenna under
    /// test was swept without phase, so that the room's paths add as powers.
    fn as_standard(
        &self,
        standard: &Standard<'_>,
        as_powers: bool,
    ) -> (Calibration, Comparison, Option<Room>) {
        let (angles, direct) = (
            &self.table.cuts[standard.cut],
            self.table.part(&self.separation.direct, standard.cut),
        );
        let seen = direct.iter().map(|it| Seen {
            amplitude: it.field.norm(),
            variance: it.variance,
            is_clean: it.total < (1.0 + CLEAN_DIRECT) * it.field.norm_sqr(),
        });
        let (mut calibration, comparison) = calibrate::compare(
            angles,
            &seen.collect::<Vec<_>>(),
            standard.known,
            self.separation.has_phase,
        );
        if !self.quality.has_slider {
            calibration.variance += REFERENCE_HEARS * self.quality.unresolved;
        }
        let room = match standard.known {
            KnownPart::Pattern(known) if as_powers && self.table.points() > 1 => {
                Room::fit(angles, direct, known, calibration.scale, comparison.skew)
            }
            _ => None,
        };
        (calibration, comparison, room)
    }

    /// One cut under test, and whether the echoes were divided out of it.
    fn cut(
        &self,
        at: usize,
        calibration: Option<Calibration>,
        room: Option<&Room>,
        level_variance: f64,
    ) -> (Estimate, bool) {
        let (angles, direct) = (&self.table.cuts[at], self.table.part(&self.separation.direct, at));
        let (mut cut, divided) = match room.and_then(|room| room.remove(angles, direct)) {
            Some(cut) => (cut, true),
            None if self.separation.has_phase => (direct::estimate(direct), false),
            None => (deconvolve::bounded(direct), false),
        };
        self.quality.allow_for_unresolved(angles, divided, &mut cut);
        cut.widen(|_, power| level_variance * power);
        let has_moved = self.table.positions.len() > 1;
        let scale = SWEEP_SCALES[usize::from(has_moved)][usize::from(self.separation.has_phase)];
        cut.variance.iter_mut().flatten().for_each(|variance| *variance *= scale);
        cut.calibration = calibration.map(|it| Calibration { variance: scale * it.variance, ..it });
        // Half of the noise in a field is in its amplitude.
        cut.noise = self.quality.noise * self.separation.noise_gain / 2.0;
        if self.table.is_radio {
            cut.jitter = self.table.jitter * self.separation.noise_gain;
            for side in &mut cut.variance {
                let least = cut.field.iter().map(|field| cut.jitter * field.norm_sqr());
                side.iter_mut().zip(least).for_each(|(it, least)| *it = it.max(least));
            }
        }
        cut.rests_on_slider = has_moved && (divided || self.table.points() == 1);
        (cut, divided)
    }

    /// The power of the echoes that look like the direct path to its strongest cut.
    fn overlap(&self, room: Option<&Room>, echoes: f64) -> f64 {
        let cut = self.table.strongest_cut();
        let amplitudes: Vec<_> = self
            .table
            .part(&self.separation.direct, cut)
            .iter()
            .map(|it| it.field.norm())
            .collect();
        let breadth = ripple::breadth(&amplitudes);
        let in_step =
            room.map_or(echoes * breadth, |room| room.overlap(&self.table.cuts[cut], &amplitudes));
        // Away from the beam, their phases differ from angle to angle.
        in_step * breadth * breadth
    }

    /// The power of all echoes against the direct path. It needs phase.
    fn echo_power(&self) -> Option<f64> {
        let sum = |of: fn(&Direct) -> f64| self.separation.direct.iter().map(of).sum::<f64>();
        self.separation.has_phase.then(|| sum(|it| it.total) / sum(|it| it.field.norm_sqr()) - 1.0)
    }

    fn top(&self) -> f64 {
        self.separation.direct.iter().map(|it| it.field.norm_sqr()).fold(0.0, f64::max)
    }

    /// `folds` is the share of its power that may have folded onto the direct path unseen.
    fn signs(&self, folds: f64) -> SweepSigns {
        let Separation { ref direct, crowding, path, .. } = self.separation;
        let filled = mean(direct.iter().map(|it| it.field.norm_sqr())) / self.top();
        let (antenna, has_slider) = (self.table.antenna, self.quality.has_slider);
        SweepSigns {
            antenna,
            has_slider,
            folded: self.quality.folded / self.top() + folds * filled,
            crowding: crowding * filled,
            path,
        }
    }
}

/// Every cut together, since they share the room and the antenna's response.
pub fn solve(
    readings: &Readings<'_>,
    learnt: &Learnt,
    use_phase: bool,
) -> (Vec<Estimate>, Evidence) {
    let pair = learnt.0[usize::from(use_phase)].get_or_init(|| Pair::new(readings, use_phase));
    let mut found: Vec<_> = readings
        .tables()
        .zip(&pair.heard)
        .map(|(table, heard)| Found::new(table, heard, readings, false))
        .collect();
    let last = found.len() - 1;
    let as_powers = !found[last].separation.has_phase && readings.aut.points() > 1;
    let standards = readings.reference.iter().flat_map(|it| &it.each);
    let standards: Vec<_> = standards.map(|it| found[0].as_standard(it, as_powers)).collect();
    let room = standards.first().and_then(|it| it.2.as_ref());
    let echo_power = room.map(Room::power).or(found[0].echo_power()).filter(|_| last > 0);
    // The sweep does not see those that it cannot resolve.
    let unseen = tuning::UNSEEN_ECHOES * found[0].quality.unresolved;
    let lit = readings.link.map_or(0.0, |it| tuning::own::ECHOES_OF_ROUND / it.gain.power_ratio());
    let overlap =
        found[last].overlap(room, echo_power.unwrap_or(tuning::own::ORDINARY_ECHOES.max(lit)));
    let judge = |it: &Leftover| it.judge(overlap, readings.aut.offset_of(readings.frequency));
    let mut own = pair.leftover.as_ref().map_or(Own::NONE, judge);
    // A few points of power show that the level is in doubt, but not what it should be.
    if as_powers && readings.aut.points() < tuning::own::FEWEST_POINTS[0] {
        own = own.as_doubt();
    }
    if let Some(levels) = &pair.levels {
        own = levels.own(readings.aut, readings.aut.offset_of(readings.frequency));
    }
    if own.rings() && as_powers {
        found[last] = Found::new(readings.aut, &pair.heard[last], readings, true);
    }
    let mut level_variance =
        (1.0 - own.share) * found.iter().map(|it| it.separation.level_variance).sum::<f64>();
    // Without the leftover, a notch or a filter would be missing from the delay.
    let timing = |(at, it): (usize, &Found<'_>)| {
        let own = pair.leftover.as_ref().map(|_| if at == last { own } else { Own::NONE })?;
        timing::of(it, &pair.heard[at], it.table.offset_of(readings.frequency), &own)
    };
    let timings = found.iter().enumerate().map(timing).collect();
    // A shape alone has no level, so there it does not matter whose the ripple is.
    if !readings.has_level() {
        (own, level_variance) = (Own::NONE, 0.0);
    }
    found[last].separation.scale(own.factor.into());
    let aut = &found[last];
    let cut = |at: usize| {
        let standard = readings.reference.as_ref().map(|it| &standards[it.of_cut[at]]);
        let by_link = readings.link.map(|it| Calibration { scale: it.scale, variance: 0.0 });
        aut.cut(
            at,
            standard.map(|it| it.0).or(by_link),
            standard.and_then(|it| it.2.as_ref()),
            level_variance,
        )
    };
    let (mut cuts, divided): (Vec<_>, Vec<_>) = (0..aut.table.cuts.len()).map(cut).unzip();
    set_floor(&mut cuts);
    for cut in cuts
        .iter_mut()
        .filter(|_| readings.has_level() && (pair.leftover.is_some() || pair.levels.is_some()))
    {
        (cut.response, cut.suspected) = (Some(own.variance), own.suspected * mean(cut.powers()));
        cut.variance[0]
            .iter_mut()
            .zip(&cut.field)
            .for_each(|(it, field)| *it += own.dip * field.norm_sqr());
    }

    // A known pattern shows an echo that has folded onto the reference's direct path.
    let is_shown = aut.quality.has_slider || readings.known_pattern(aut.table.main_cut()).is_some();
    let sounding = pair.sounding.as_deref();
    let heard: f64 =
        sounding.iter().flat_map(|it| &it.echoes).map(|it| it.level.power_ratio()).sum();
    let folds = if is_shown {
        0.0
    } else {
        heard * (-aut.table.step().recip() / SLOWEST_DECAY).exp() / 2.0
    };
    cuts.iter_mut().for_each(|cut| cut.suspected += folds * mean(cut.powers()));
    let is_anechoic = aut.table.span() >= WIDE
        && sounding.is_some_and(|it| it.echoes.iter().all(|echo| echo.level <= HARMLESS_ECHO));
    let evidence = Evidence {
        snr: found.iter().map(|it| (it.table.antenna, it.top() / it.quality.noise)).collect(),
        references: standards.iter().map(|it| it.1).collect(),
        timings,
        echoes: echoes(room, sounding),
        echo_power: echo_power.map(|it| it + unseen),
        room_likeness: pair.leftover.as_ref().and_then(|it| it.likeness),
        rings: own.rings(),
        unpredicted: if is_anechoic { Own::NONE.room } else { own.room },
        harmful: harmful(sounding),
        is_anechoic,
        is_noisy: cuts.iter().all(|cut| {
            let noise = cut.noise.max(cut.jitter * mean(cut.powers()));
            let own = cut.response_variance() + cut.suspected;
            2.0 * noise > mean(cut.variance[1].iter().copied()) + own
        }),
        uses_phase: aut.separation.has_phase,
        is_room_known: divided.iter().all(|&it| it),
        sweeps: found.iter().filter(|_| aut.table.points() > 1).map(|it| it.signs(folds)).collect(),
        sounding: pair.sounding.clone(),
        ..Evidence::default()
    };
    (cuts, evidence)
}

/// No interval is narrower than what no sweep shows.
fn set_floor(cuts: &mut [Estimate]) {
    let (top, unseen) = (highest(cuts).powi(2), UNSEEN_BY_WEIGHTS.0.power_ratio());
    let powers = |cut: &Estimate| cut.field.iter().map(|it| it.norm_sqr()).collect::<Vec<_>>();
    let filled = mean(cuts.iter().flat_map(powers)) / top;
    let share = (unseen / filled).min(UNSEEN_BY_WEIGHTS.1.power_ratio());
    for cut in cuts {
        cut.floor = powers(cut).iter().map(|power| unseen * top + share * power).collect();
    }
}

/// From power alone, the reference tells the directions better than the sounding does.
fn echoes(room: Option<&Room>, sounding: Option<&Sounding>) -> Vec<Echo> {
    let arrivals = sounding.iter().filter(|it| it.has_directions).flat_map(|it| &it.echoes);
    let heard =
        arrivals.map(|it| Echo { direction: it.direction, level: it.level, ripple_rate: None });
    room.map_or_else(|| heard.collect(), Room::echoes)
}

/// The sooner an echo comes, the less of it a sweep removes. Where the readings do not tell, it is
/// the floor's, and along a slider the back wall's.
fn harmful(sounding: Option<&Sounding>) -> Vec<Degrees> {
    let Some(sounding) = sounding else { return vec![Degrees(180.0), Degrees(0.0)] };
    let harm = |it: &&Arrival| it.level.amplitude_ratio() / it.delay.0;
    let worst = sounding.echoes.iter().max_by(|a, b| harm(a).total_cmp(&harm(b)));
    let aside =
        worst.filter(|it| sounding.has_directions && it.direction.0.abs() > FROM_THE_FLOOR.0);
    vec![aside.map_or(Degrees(0.0), |echo| echo.direction)]
}
