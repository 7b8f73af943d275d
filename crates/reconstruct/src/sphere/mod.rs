//! What several cuts add to the budget and the checks: two polarisations that leak into each other,
//! and two directions that every cut passes through.

mod poles;

use quietzone_pattern::sphere::{Cut, Figures, Refusal, Sense, Sphere};
use quietzone_units::{Decibels, Degrees};

use crate::budget::{Budget, Part, Source, Term};
use crate::error::{ReconstructError, Result};
use crate::estimate::Estimate;
use crate::methods::Method;
use crate::phase::PhaseSign;
use crate::reason::{Code, Reason};
use crate::result::SphereResult;
use crate::table::{Orientation, Table};
use crate::tuning::interval::{COVER, FLOOR};
use crate::tuning::phase::ASSUMED_WANDER;
use crate::tuning::table::SHARED_ANGLE;
use poles::Scatter;

/// Adds the range's terms and the sphere's to `budget`. Returns the sphere, and its own reasons.
pub fn assemble(
    table: &Table,
    budget: &mut Budget<'_>,
    of_range: &[Vec<Part>],
    absolute: bool,
    methods: &[Method],
    sign: PhaseSign,
) -> Result<(SphereResult, Vec<Reason>)> {
    require_shared_angles(table)?;
    let has_phase = budget.cuts.iter().any(Estimate::has_phase);
    let gather = |budget: &Budget<'_>, with_phase| Sphere {
        angles: table.cuts[0].all().collect(),
        cuts: (0..table.cuts.len()).map(|at| cut(table, budget, at, with_phase)).collect(),
        absolute,
        level_margin: budget.level_margin(),
    };
    // Each roll has another height. A leak turns with the probe, so it is part of the ellipse, and
    // neither it nor the mount is an excuse for scatter.
    budget.extend(of_range, |term| term == Term::Height);
    let scatter = Scatter::of(&gather(budget, has_phase), budget.peak);
    budget.extend(of_range, |term| term != Term::Height);
    budget.add_probe_leak(table);
    for at in 0..table.cuts.len() {
        budget.add(at, Term::CutAgreement, Source::Measured, |_, power| {
            scatter.level.powi(2) * power
        });
    }
    let mut sphere = gather(budget, has_phase && scatter.keeps_phase());
    let wander = if scatter.is_seen { Degrees(COVER * scatter.phase.0) } else { ASSUMED_WANDER };
    sphere.cuts.iter_mut().for_each(|cut| cut.phase_margin = wander);
    let (mut figures, mut circular) = (Figures::of(&sphere), sphere.circular_cuts());
    // The axial ratio is the same with either sign.
    if sign == PhaseSign::Unsure {
        figures.sense = figures
            .sense
            .and_then(|it| (it == Sense::Linear).then_some(it).ok_or(Refusal::UnsureSign));
        circular.iter_mut().flatten().for_each(|it| it.hands = Err(Refusal::UnsureSign));
    }
    let incomplete = figures.directivity.err().map(|why| {
        Reason::remark(
            Code::SphereIncomplete,
            format!("These cuts give no directivity or efficiency: {why}."),
        )
    });
    let reasons = scatter.reasons(has_phase).chain(incomplete).collect();
    Ok((SphereResult { sphere, figures, circular, methods: methods.to_vec() }, reasons))
}

/// One cut with its interval.
pub fn cut(table: &Table, budget: &Budget<'_>, at: usize, with_phase: bool) -> Cut {
    let Orientation { roll, polarisation } = table.orientations[at];
    let mut cut = Cut::exact(roll, polarisation, &budget.cuts[at].field, with_phase);
    let floor = Decibels(FLOOR.0 + 20.0 * budget.peak.log10());
    // A comparison, unlike `max`, lets a value that is no number through to be refused.
    cut.gains.iter_mut().filter(|gain| **gain < floor).for_each(|gain| *gain = floor);
    Cut { margins: budget.margins(at), ..cut }
}

fn require_shared_angles(table: &Table) -> Result<()> {
    let first = &table.cuts[0];
    let odd = table.cuts.iter().position(|cut| {
        let mut pairs = cut.degrees.iter().zip(&first.degrees);
        let within = SHARED_ANGLE * first.step();
        cut.count() != first.count() || pairs.any(|(a, b)| (a - b).abs() > within)
    });
    let name = |at: usize| {
        let (Orientation { roll, polarisation }, count) =
            (table.orientations[at], table.cuts[at].count());
        format!("roll {roll} and polarisation {polarisation} ({count} angles)")
    };
    odd.map_or(Ok(()), |at| {
        Err(ReconstructError(format!(
            "the cut at {} has other angles than that at {}. Measure every cut of a sphere at the same \
             angles, or remove the one that is incomplete",
            name(at),
            name(0)
        )))
    })
}
