//! Which cut of the reference antenna serves each cut under test.

use quietzone_pattern::sphere::same_line;
use quietzone_pattern::{Line, Pattern};
use quietzone_units::{Decibels, Degrees, Hertz};

use crate::error::{ReconstructError, Result};
use crate::friis::Link;
use crate::input::Known;
use crate::table::{Angles, Group, Orientation, Table, groups};
use crate::tuning::table::{SAME_POSE, WILDEST_GAIN};

/// What is known of one cut of the reference.
#[derive(Clone, Copy, Debug)]
pub enum KnownPart<'a> {
    Pattern(&'a Pattern),
    /// Its peak.
    Gain(Decibels),
}

/// One cut of the reference's table, and what is known of it.
#[derive(Clone, Copy, Debug)]
pub struct Standard<'a> {
    pub cut: usize,
    pub known: KnownPart<'a>,
}

/// The reference antenna, as it serves the cuts under test.
pub struct Standards<'a> {
    pub table: &'a Table,
    pub each: Vec<Standard<'a>>,
    /// For each cut under test, its place in `each`.
    pub of_cut: Vec<usize>,
    /// For each position under test, the same one of the reference.
    pub places: Vec<usize>,
}

/// All that a method works from.
pub struct Readings<'a> {
    pub frequency: Hertz,
    pub aut: &'a Table,
    pub reference: Option<Standards<'a>>,
    /// In place of a reference.
    pub link: Option<Link>,
}

impl<'a> Readings<'a> {
    /// Whether the result has a level, and is no mere shape.
    pub fn has_level(&self) -> bool {
        self.reference.is_some() || self.link.is_some()
    }

    /// The reference's table, and the standard that serves one cut under test.
    pub fn standard(&self, cut: usize) -> Option<(&'a Table, Standard<'a>)> {
        self.reference.as_ref().map(|it| (it.table, it.each[it.of_cut[cut]]))
    }

    /// The same, if the reference's pattern in that polarisation is known.
    pub fn known_pattern(&self, cut: usize) -> Option<(&'a Angles, &'a Pattern)> {
        match self.standard(cut)? {
            (table, Standard { cut, known: KnownPart::Pattern(known) }) => {
                Some((&table.cuts[cut], known))
            }
            _ => None,
        }
    }

    /// The reference's first, if there is one.
    pub fn tables(&self) -> impl Iterator<Item = &'a Table> {
        self.reference.iter().map(|it| it.table).chain([self.aut])
    }
}

/// The cuts of the reference that can serve `cuts` under test. A cross-polar one is all echo and
/// leak, and calibrates nothing, unless a lone cut was measured that way.
pub fn useful_cuts(lines: &[Line], cuts: usize) -> Vec<Group<'_>> {
    let mut all = groups(lines);
    all.retain(|group| group.orientation.is_co_polar());
    if cuts == 1 || all.is_empty() { Group::main(lines).into_iter().collect() } else { all }
}

impl<'a> Standards<'a> {
    /// The room's echoes depend on the probe's polarisation, so they are taken from a reference cut
    /// with the same one. Any other gives only the level, which turning the probe does not change.
    pub fn new(table: &'a Table, known: &'a Known, aut: &Table) -> Result<Self> {
        let is_lone = aut.cuts.len() == 1;
        let measured =
            table.orientations.iter().enumerate().filter(|it| is_lone || it.1.is_co_polar());
        let usable: Vec<_> = measured
            .filter_map(|(cut, &at)| Some(Standard { cut, known: known_at(known, at, is_lone)? }))
            .collect();
        let peak = |it: &Standard<'_>| match it.known {
            KnownPart::Pattern(pattern) => pattern.highest(),
            KnownPart::Gain(gain) => gain,
        };
        let Some(first) = usable.first() else {
            return Err(ReconstructError(
                "the reference antenna was not measured in a cut that its known pattern holds. Measure \
                 it at roll 0 and polarisation 0, and at roll 90 and polarisation 90"
                    .into(),
            ));
        };
        if !usable.iter().all(|it| peak(it).0.abs() < WILDEST_GAIN.0) {
            return Err(ReconstructError(
                "what is known of the reference has no gain that an antenna can have. Check that \
                 the file is in dBi"
                    .into(),
            ));
        }
        let level_only = Standard { known: KnownPart::Gain(peak(first)), ..*first };
        let (mut each, mut served, mut of_cut) = (Vec::new(), Vec::new(), Vec::new());
        for cut in &aut.orientations {
            let own = usable.iter().position(|it| {
                let is_alike =
                    is_lone || same_line(table.orientations[it.cut].polarisation, cut.polarisation);
                is_alike && matches!(it.known, KnownPart::Pattern(_))
            });
            if !served.contains(&own) {
                served.push(own);
                each.push(own.map_or(level_only, |at| usable[at]));
            }
            of_cut.extend(served.iter().position(|it| *it == own));
        }
        Ok(Self { table, each, of_cut, places: table.places_of(aut)? })
    }

    /// Whether the room is known for some polarisations of the probe and not for others.
    pub fn is_half_known(&self) -> bool {
        let patterns = self.each.iter().filter(|it| matches!(it.known, KnownPart::Pattern(_)));
        (1..self.each.len()).contains(&patterns.count())
    }
}

/// A lone cut is taken to be the main one of the file, if that has no other for it.
fn known_at(known: &Known, at: Orientation, is_lone: bool) -> Option<KnownPart<'_>> {
    let cuts = match known {
        Known::Gain(gain) => return Some(KnownPart::Gain(*gain)),
        Known::Cuts(cuts) => cuts,
    };
    let own = cuts.iter().find(|cut| {
        Degrees(cut.roll.0 - at.roll.0).wrapped().0.abs() <= SAME_POSE.0
            && same_line(cut.polarisation, at.polarisation)
    });
    own.map(|cut| &cut.pattern).or(known.main_cut().filter(|_| is_lone)).map(KnownPart::Pattern)
}
