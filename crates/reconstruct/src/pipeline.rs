//! The one path from lines to a verdict: table, clean, place, separate, calibrate, budget, checks.

use quietzone_pattern::sphere::{Cut, Sphere};
use quietzone_pattern::{Antenna, Distance, Line, Metrics, Pattern, Range};
use quietzone_units::{Decibels, Hertz};

use crate::budget::{Beyond, Budget, Term};
use crate::checks::{self, Case};
use crate::clean::{self, Flaws};
use crate::error::{ReconstructError, Result};
use crate::estimate::Estimate;
use crate::friis::{Cables, Link, Through};
use crate::input::{Device, Known, Proven, Reference, Wanted};
use crate::math::parallel;
use crate::methods::{Method, Task};
use crate::phase::{Phase, PhaseSign};
use crate::place::{Doubts, Site, place};
use crate::result::Reconstruction;
use crate::separate::{Chosen, separate};
use crate::single::{Gate, Window};
use crate::standards::{Readings, Standards, useful_cuts};
use crate::swept::Learnt;
use crate::table::{Spectrum, Table, groups};
use crate::tuning::interval::FLOOR;
use crate::{calibrate, sphere};

/// Choices for a reconstruction. The defaults suit most measurements.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// How the echoes are removed.
    pub method: Method,
    /// The window over positions, for [`Method::Paper`].
    pub window: Window,
    /// The gate, for [`Method::Paper`].
    pub gate: Gate,
    /// How far the reference's gain may be off, at 95 %. Without it, 0.5 dB is assumed.
    pub known_uncertainty: Option<Decibels>,
    /// The distance and the mount. Use [`Range::FAR`] for far-field data.
    pub range: Range,
    /// What was measured of the rig when it was commissioned.
    pub proven: Proven,
    /// Whether the reference was measured on another occasion, so that the range may have changed since.
    pub is_reference_reused: bool,
    /// Whether the rig is known to be able to sweep, so that advice may ask for that.
    pub can_sweep: bool,
    /// The unit, if it is known to transmit by itself.
    pub device: Option<Device>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            window: Window::Auto,
            gate: Gate::Auto,
            known_uncertainty: None,
            range: Range::default(),
            proven: Proven::NOTHING,
            is_reference_reused: false,
            can_sweep: false,
            device: None,
        }
    }
}

/// The echo-free pattern of the antenna under test at one frequency.
///
/// The lines may hold a sweep, several positions of a slider, several rolls and polarisations, phase,
/// or any mix of these. The same input always gives the same result.
///
/// # Errors
///
/// The lines give no pattern at all, or not by the method asked for. A poor pattern is no error: it
/// has a poor [`Reconstruction::verdict`].
pub fn reconstruct(
    aut: &[Line],
    reference: Option<Reference<'_>>,
    frequency: Hertz,
    options: &Options,
) -> Result<Reconstruction> {
    let wanted = Wanted { frequency, known: reference.map(|it| it.known), ..Wanted::default() };
    of_block(aut, reference.map_or(&[], |it| it.lines), &[wanted], options).remove(0)
}

/// [`reconstruct`] at each of several frequencies, in their order. `reference` may be empty if
/// nothing is known of it.
///
/// Neighbours in one sweep share what is learnt of the room, so give them in ascending order. That is
/// many times faster than taking them one by one, and on average as accurate. The work is done as the results are
/// taken.
pub fn reconstruct_each<'a>(
    aut: &'a [Line],
    reference: &'a [Line],
    mut wanted: &'a [Wanted<'a>],
    options: &'a Options,
) -> impl Iterator<Item = Result<Reconstruction>> + 'a {
    let spectra = [aut, reference].map(|lines| (!lines.is_empty()).then(|| Spectrum::of(lines)));
    // The other methods learn nothing that could be shared.
    let shares = matches!(options.method, Method::Auto | Method::SweptPhase | Method::SweptPower);
    let with_phase =
        options.method != Method::SweptPower && aut.iter().chain(reference).all(Line::has_phase);
    let blocks = std::iter::from_fn(move || {
        let first = wanted.first()?;
        let reaches =
            spectra.iter().flatten().map(|it| it.shared_up_to(first.frequency, with_phase).0);
        let last = reaches.reduce(f64::min).filter(|_| shares).unwrap_or(0.0);
        let is_near = |it: &&Wanted<'_>| {
            (first.frequency.0..=last).contains(&it.frequency.0)
                && it.known.is_some() == first.known.is_some()
                && it.through().map(std::ptr::from_ref) == first.through().map(std::ptr::from_ref)
        };
        wanted.split_off(..1 + wanted[1..].iter().take_while(is_near).count())
    });
    blocks.flat_map(move |block| of_block(aut, reference, block, options))
}

impl<'a> Wanted<'a> {
    /// A reference antenna goes before it.
    fn through(&self) -> Option<&'a Through> {
        self.friis.filter(|_| self.known.is_none()).map(|it| it.through)
    }
}

/// One antenna's table after the third stage.
struct Standing {
    table: Table,
    flaws: Flaws,
    site: Site,
    /// The table as it was cleaned, if its amplitudes may have changed since.
    raw: Option<Table>,
}

/// Both antennas' tables, cleaned and placed on the range.
pub(crate) struct Placed {
    aut: Standing,
    reference: Option<Standing>,
    /// What the readings were divided by.
    cables: Option<Cables>,
}

impl Placed {
    /// `reference` is `None` if it is not used.
    pub fn new(
        aut: &[Line],
        reference: Option<&[Line]>,
        through: Option<&Through>,
        frequency: Hertz,
        range: &Range,
        is_radio: bool,
    ) -> Result<Self> {
        range.check().map_err(|why| {
            ReconstructError(format!("the range's `{}` is wrong: {why}", why.key))
        })?;
        let mut aut = Table::gather(Antenna::Aut, &groups(aut), frequency, is_radio)?;
        let cables = through.map(|it| Cables::remove(it, &mut aut)).transpose()?;
        let gather = |lines| {
            Table::gather(Antenna::Reference, &useful_cuts(lines, aut.cuts.len()), frequency, false)
        };
        let reference = reference.map(gather).transpose()?;
        let mut tables: Vec<_> = reference.into_iter().chain([aut]).collect();
        let (flaws, sense) = (clean::clean(&mut tables), tables[0].range().signum());
        let mut both = parallel::map(tables.into_iter().zip(flaws), |(mut table, flaws)| {
            let may_change = table.has_phase && matches!(range.distance, Some(Distance::At(_)));
            let raw = may_change.then(|| table.clone());
            Standing { site: place(&mut table, range, sense), table, flaws, raw }
        });
        Ok(Self { aut: both.remove(both.len() - 1), reference: both.pop(), cables })
    }

    fn link(&self, wanted: &Wanted<'_>, options: &Options) -> Result<Option<Link>> {
        let (Standing { table, site, .. }, Options { range, known_uncertainty, .. }) =
            (&self.aut, options);
        let link = |(friis, cables)| {
            Link::new(friis, cables, (table, site), wanted.frequency, range, *known_uncertainty)
        };
        wanted.friis.as_ref().zip(self.cables.as_ref()).map(link).transpose()
    }

    fn readings<'a>(
        &'a self,
        frequency: Hertz,
        known: Option<&'a Known>,
        link: Option<Link>,
        table: fn(&Standing) -> &Table,
    ) -> Result<Readings<'a>> {
        let aut = table(&self.aut);
        let standards = self
            .reference
            .as_ref()
            .zip(known)
            .map(|(it, known)| Standards::new(table(it), known, aut));
        Ok(Readings { frequency, aut, reference: standards.transpose()?, link })
    }

    /// Does some work on the readings, with what is `known` brought in to the range.
    pub fn with_readings<T>(
        &self,
        frequency: Hertz,
        known: Option<&Known>,
        link: Option<Link>,
        work: impl FnOnce(&Readings<'_>) -> Result<T>,
    ) -> Result<T> {
        let near = self
            .reference
            .as_ref()
            .zip(known)
            .and_then(|(it, known)| it.site.brought_in(&it.table, known));
        work(&self.readings(frequency, near.as_ref().or(known), link, |it| &it.table)?)
    }

    /// Makes one cut's estimate that of the far field.
    pub fn carry_out(&self, frequency: Hertz, at: usize, cut: &mut Estimate) {
        let Standing { table, site, .. } = &self.aut;
        site.carry_out(table, at, table.offset_of(frequency), cut);
        *cut = std::mem::take(cut).scaled(self.as_read(frequency));
    }

    /// The factor on a gain's root that undoing the band steps has left, if the antennas' differed.
    fn as_read(&self, frequency: Hertz) -> f64 {
        let of = |it: &Standing| it.flaws.as_read(frequency);
        let alone = if self.cables.is_some() { of(&self.aut) } else { 1.0 };
        self.reference.as_ref().map_or(alone, |reference| of(&self.aut) / of(reference))
    }

    /// The reference's first.
    fn flaws(&self) -> Vec<&Flaws> {
        self.reference.iter().chain([&self.aut]).map(|it| &it.flaws).collect()
    }

    /// The reference's first.
    fn sites(&self) -> Vec<&Site> {
        self.reference.iter().chain([&self.aut]).map(|it| &it.site).collect()
    }
}

/// Frequencies that draw on the same readings, around their middle.
fn of_block(
    aut: &[Line],
    reference: &[Line],
    block: &[Wanted<'_>],
    options: &Options,
) -> Vec<Result<Reconstruction>> {
    let all = || block.iter().map(|it| it.frequency.0);
    let middle = Hertz(block[0].frequency.0.midpoint(all().fold(block[0].frequency.0, f64::max)));
    let reference = block[0].known.map(|_| reference);
    let (through, is_radio) = (block[0].through(), options.device.is_some());
    let placed = match Placed::new(aut, reference, through, middle, &options.range, is_radio) {
        Ok(placed) => placed,
        Err(why) => return vec![Err(why); block.len()],
    };
    let learnt = Learnt::default();
    let at = |wanted: &Wanted<'_>| {
        let link = placed.link(wanted, options)?;
        placed.with_readings(wanted.frequency, wanted.known, link, |readings| {
            let task = Task::new(readings, options.window, options.gate, &learnt);
            let mut chosen = separate(&task, options.method)?;
            for (at, cut) in chosen.cuts.iter_mut().enumerate() {
                placed.carry_out(wanted.frequency, at, cut);
            }
            if !readings.has_level() {
                chosen.cuts = calibrate::to_gain(chosen.cuts);
            }
            conclude(&placed, &task, &chosen, wanted, options)
        })
    };
    // One alone learns the room: a thread that waits for that might be the one that has to do it.
    let (mut results, mut rest) = (Vec::new(), block.iter());
    for wanted in rest.by_ref() {
        results.push(at(wanted));
        if learnt.is_ready() {
            break;
        }
    }
    results.extend(parallel::map(rest, at));
    results
}

/// The budget and the checks, and the result that follows.
fn conclude(
    placed: &Placed,
    task: &Task<'_>,
    chosen: &Chosen,
    wanted: &Wanted<'_>,
    options: &Options,
) -> Result<Reconstruction> {
    let (Chosen { methods, cuts, evidence }, readings) = (chosen, task.readings);
    let gain = wanted.known.filter(|it| it.is_absolute()).map(Known::highest);
    let beyond = Beyond {
        is_absolute: gain.is_some() || readings.link.is_some(),
        reference: options.known_uncertainty.or(wanted.uncertainty),
        drift: wanted.drift,
        mismatch: wanted.mismatch,
        proven: options.proven,
        device: options.device,
    };
    let doubts = Doubts::new(readings, &placed.sites(), &options.range, cuts, gain);
    let (table, main) = (readings.aut, readings.aut.main_cut());
    let mut budget = Budget::new(readings, cuts, evidence, beyond);
    let flaws = placed.flaws();
    clean::count(&flaws, readings, &options.proven, &mut budget);
    let sign = PhaseSign::of(&flaws);
    let (sphere, of_sphere) = if cuts.len() > 1 {
        Some(sphere::assemble(
            table,
            &mut budget,
            &doubts.of_cut,
            beyond.is_absolute,
            methods,
            sign,
        )?)
    } else {
        budget.extend(&doubts.of_cut, |_| true);
        None
    }
    .unzip();

    let floor = FLOOR.amplitude_ratio() * budget.peak;
    let angles = table.cuts[main].all().collect();
    let alone = Sphere {
        angles,
        cuts: Vec::new(),
        absolute: beyond.is_absolute,
        level_margin: budget.level_margin(),
    };
    let cut = sphere::cut(table, &budget, main, false);
    let pattern = |level: &dyn Fn(usize) -> Decibels| -> Result<Pattern> {
        alone.pattern_of(level).ok_or_else(|| ReconstructError("the scans give no pattern: their levels are no numbers. Check that they are an antenna's".into()))
    };
    // The reference may have read nothing where it is used for this.
    let ceiling = budget.peak / FLOOR.amplitude_ratio();
    let raw = placed.readings(wanted.frequency, wanted.known, readings.link, |it| {
        it.raw.as_ref().unwrap_or(&it.table)
    })?;
    let mut raw = calibrate::uncorrected(&raw, main);
    raw.iter_mut().for_each(|it| *it *= placed.as_read(wanted.frequency));
    let edge = |cut: &Cut, side: usize| pattern(&|at| alone.interval(cut, at)[side]);
    let (low, high) = (edge(&cut, 0)?, edge(&cut, 1)?);
    let uncorrected =
        pattern(&|at| Decibels::from_power_ratio(raw[at].max(floor).min(ceiling).powi(2)))?;
    let pattern = pattern(&|at| cut.gains[at])?;
    let metrics = Metrics::of(&pattern);
    let case = Case {
        readings,
        chosen,
        options,
        flaws: &flaws,
        delays: placed.sites().into_iter().map(Site::delay).collect(),
        known: wanted.known,
        sphere: sphere.as_ref().map(|it| &it.figures),
        budget: &budget,
        doubts: &doubts,
        error: budget.error_of(|term| !Term::is_of_range(term)),
        beamwidth: metrics.beamwidth,
    };
    let under_floor = cuts[main].amplitudes().iter().filter(|&&it| it < floor).count();
    let reasons = checks::all(&case);
    let phase = task.with_phase().and_then(|it| Phase::of(&case, it, &placed.sites(), sign));
    let mut placements: Vec<_> =
        placed.sites().into_iter().filter_map(|it| it.placement(readings.frequency)).collect();
    if let Some((own, phase)) = placements.last_mut().zip(phase.as_ref()) {
        let fitted = phase.cuts.first().and_then(|it| it.centre);
        own.centre = fitted.map(|it| it.map(|it| it.value)).or(own.centre);
    }
    let mut result = Reconstruction {
        frequency: readings.frequency,
        method: methods[main],
        pattern,
        low,
        high,
        uncorrected,
        metrics,
        budget: budget.lines(main),
        level_uncertainty: Decibels(20.0 * alone.level_margin.ln_1p() / std::f64::consts::LN_10),
        estimated_error: budget.error(),
        room_error: case.error,
        placements,
        phase,
        reasons,
        echoes: evidence.echoes.clone(),
        sounding: evidence.sounding.clone(),
        clipped: cuts[main].clipped.max(under_floor),
        sphere,
    };
    result.add_reasons(of_sphere.into_iter().flatten());
    Ok(result)
}
