//! The cuts that a file offers, and the choice of one.

use std::collections::BTreeMap;
use std::fmt;

use super::options::option;
use super::{Fault, listed, number, numbered, quoted};
use crate::pattern::Pattern;
use crate::units::{Decibels, Degrees, Hertz};

/// A pattern this close to the frequency asked for is taken without remark.
const FREQUENCY_TOLERANCE: f64 = 0.01;

/// With fewer planes than this, a file is a set of cuts among which the user must choose.
const PLANES_IN_A_SPHERE: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Coordinate {
    Theta,
    Phi,
    Azimuth,
    Elevation,
}

impl Coordinate {
    /// From a word in lower case.
    pub fn parse(word: &str) -> Option<Self> {
        match word {
            "theta" | "θ" => Some(Self::Theta),
            "phi" | "φ" | "ϕ" => Some(Self::Phi),
            "azimuth" | "azimut" | "az" => Some(Self::Azimuth),
            "elevation" | "el" => Some(Self::Elevation),
            _ => None,
        }
    }
}

/// Where a cut lies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Plane {
    /// This coordinate is held at so many degrees.
    At(Coordinate, f64),
    Horizontal,
    Vertical,
    Unnamed,
}

impl Plane {
    /// From `phi=90`, `Phi='90deg'`, `horizontal` and the like.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.to_lowercase();
        match (text.trim(), text.split_once('=')) {
            (_, Some((name, value))) => Some(Self::At(
                Coordinate::parse(name.trim())?,
                number::value(value.trim_matches(['\'', ' ']))?,
            )),
            ("horizontal", _) => Some(Self::Horizontal),
            ("vertical", _) => Some(Self::Vertical),
            _ => None,
        }
    }

    fn matches(self, other: Self) -> bool {
        match (self, other) {
            (Self::At(a, x), Self::At(b, y)) => a == b && Degrees(x - y).wrapped().0.abs() < 0.01,
            _ => self == other,
        }
    }
}

impl fmt::Display for Plane {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::At(coordinate, value) => {
                let name = format!("{coordinate:?}").to_lowercase();
                write!(f, "{name}={}", (value * 1e3).round() / 1e3 + 0.0)
            }
            Self::Horizontal => f.write_str("horizontal"),
            Self::Vertical => f.write_str("vertical"),
            Self::Unnamed => f.write_str("unnamed"),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Cut {
    pub plane: Plane,
    pub frequency: Option<Hertz>,
    /// What else tells it from the others, such as its polarisation.
    pub remark: String,
    /// A cross-polar cut is taken only when asked for by number.
    pub cross_polar: bool,
    /// Degrees and level.
    pub points: Vec<(f64, f64)>,
}

impl Cut {
    pub fn new(plane: Plane, frequency: Option<Hertz>, points: Vec<(f64, f64)>) -> Self {
        Self { plane, frequency, remark: String::new(), cross_polar: false, points }
    }

    pub fn label(&self) -> String {
        match (self.plane, self.remark.as_str()) {
            (plane, "") => plane.to_string(),
            (Plane::Unnamed, remark) => remark.to_owned(),
            (plane, remark) => format!("{plane} {remark}"),
        }
    }

    pub fn peak(&self) -> f64 {
        self.points.iter().map(|point| point.1).fold(f64::NEG_INFINITY, f64::max)
    }

    fn span(&self) -> (f64, f64) {
        span(self.points.iter().map(|point| point.0))
    }

    fn is_full_turn(&self) -> bool {
        is_full_turn(self.points.iter().map(|point| point.0))
    }

    /// Theta from pole to pole at one phi, which is half of a great circle.
    fn half_plane(&self) -> Option<f64> {
        let Plane::At(Coordinate::Phi, phi) = self.plane else { return None };
        let (from, to) = self.span();
        (from > -0.01 && to < 180.01).then_some(phi)
    }

    /// Parts a column that goes round the same angles several times with other levels.
    fn into_sweeps(mut self) -> Vec<Self> {
        let mut levels: BTreeMap<i64, Vec<(f64, f64)>> = BTreeMap::new();
        for &point in &self.points {
            levels.entry(key(point.0)).or_default().push(point);
        }
        let differ = |seen: &&Vec<(f64, f64)>| seen.iter().any(|point| point.1 != seen[0].1);
        if 4 * levels.values().filter(differ).count() <= levels.len() {
            return vec![self];
        }
        let mut sweeps: Vec<Vec<(f64, f64)>> = Vec::new();
        for seen in levels.into_values() {
            sweeps.resize(sweeps.len().max(seen.len()), Vec::new());
            sweeps.iter_mut().zip(seen).for_each(|(sweep, point)| sweep.push(point));
        }
        self.points.clear();
        let remark = |number| format!("{} sweep {number}", self.remark).trim().to_owned();
        let sweep = |(number, points)| Self { points, remark: remark(number), ..self.clone() };
        (1..).zip(sweeps).map(sweep).collect()
    }
}

/// An angle as a key, to a ten-thousandth of a degree.
pub(super) fn key(degrees: f64) -> i64 {
    (degrees * 1e4).round() as i64
}

/// The least and the greatest.
pub(super) fn span(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    values.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(a, b), x| (a.min(x), b.max(x)))
}

pub(super) fn is_full_turn(degrees: impl IntoIterator<Item = f64>) -> bool {
    Pattern::new(degrees.into_iter().map(|angle| (Degrees(angle), Decibels(0.0)))).is_ok()
}

/// The cut taken, and what else there was.
pub(super) struct Choice {
    pub cut: Cut,
    /// The labels of the full turns at its frequency, in the order that the user numbers them.
    pub offered: Vec<String>,
    pub frequencies: Vec<Hertz>,
    /// The highest level at its frequency, on any cut.
    pub peak: f64,
    pub warning: Option<String>,
}

pub(super) fn choose(
    mut cuts: Vec<Cut>,
    frequency: Option<Hertz>,
    wanted: Option<&str>,
) -> Result<Choice, Fault> {
    let mut frequencies: Vec<_> = cuts.iter().filter_map(|cut| cut.frequency).collect();
    frequencies.sort_by(|a, b| a.0.total_cmp(&b.0));
    frequencies.dedup();
    let (taken, warning) = choose_frequency(&frequencies, frequency)?;
    cuts.retain(|cut| cut.frequency.is_none() || cut.frequency == taken);
    let peak = cuts.iter().map(Cut::peak).fold(f64::NEG_INFINITY, f64::max);

    let sweeps = cuts.into_iter().flat_map(Cut::into_sweeps).collect();
    let (mut full, partial): (Vec<_>, Vec<_>) =
        join_half_planes(sweeps).into_iter().partition(Cut::is_full_turn);
    if full.is_empty() {
        return Err(no_full_turn(&partial));
    }
    let offered: Vec<_> = full.iter().map(Cut::label).collect();
    let index = match wanted {
        Some(wanted) => find(&full, wanted),
        None => default(&full),
    };
    let index = index.map_err(|why| {
        let (option, cuts) = (option("cut"), numbered(&offered));
        Fault::new(format!("{why}. Choose with {option}, by name or number: {cuts}"))
    })?;
    Ok(Choice { cut: full.swap_remove(index), offered, frequencies, peak, warning })
}

fn choose_frequency(
    stated: &[Hertz],
    wanted: Option<Hertz>,
) -> Result<(Option<Hertz>, Option<String>), Fault> {
    let refuse = |why: String| {
        let (option, stated) = (option("pattern_frequency"), listed(stated));
        Fault::new(format!("{why}. Choose with {option}: {stated}"))
    };
    let Some(wanted) = wanted else {
        return match stated {
            [_, _, ..] => Err(refuse(format!("it holds {} frequencies", stated.len()))),
            _ => Ok((stated.first().copied(), None)),
        };
    };
    let distance = |frequency: &Hertz| (frequency.0 / wanted.0 - 1.0).abs();
    match stated.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))) {
        Some(nearest) if distance(nearest) > FREQUENCY_TOLERANCE => {
            if stated.len() > 1 {
                return Err(refuse(format!("it holds no pattern for {wanted}")));
            }
            Ok((Some(*nearest), Some(format!("the pattern is for {nearest}, not {wanted}"))))
        }
        nearest => Ok((nearest.copied(), None)),
    }
}

/// Completes each half-plane with the one opposite, as negative angles.
fn join_half_planes(cuts: Vec<Cut>) -> Vec<Cut> {
    let direction = |phi: f64| (phi.rem_euclid(360.0) * 100.0).round() as i64 % 36_000;
    let mut halves: BTreeMap<(i64, &str), Vec<&Cut>> = BTreeMap::new();
    for cut in &cuts {
        if let Some(phi) = cut.half_plane() {
            halves.entry((direction(phi), &cut.remark)).or_default().push(cut);
        }
    }
    // A plane that occurs again, as for another frequency, pairs with the next opposite one.
    let mut seen: BTreeMap<(i64, &str), usize> = BTreeMap::new();
    let mut joined = Vec::new();
    for cut in &cuts {
        let mut whole = cut.clone();
        if let Some(phi) = cut.half_plane() {
            let at = |phi| halves.get(&(direction(phi), cut.remark.as_str()));
            let repeats_first = at(phi).is_some_and(|same| same[0].plane != cut.plane);
            if repeats_first {
                continue;
            }
            let count = seen.entry((direction(phi), &cut.remark)).or_default();
            if let Some(opposite) = at(phi + 180.0).and_then(|cuts| cuts.get(*count)) {
                whole.points.extend(opposite.points.iter().map(|&(theta, level)| (-theta, level)));
            }
            *count += 1;
        }
        joined.push(whole);
    }
    joined
}

fn no_full_turn(cuts: &[Cut]) -> Fault {
    let extent = |cut: &Cut| {
        let (from, to) = cut.span();
        format!("{} degrees, from {from:.1} to {to:.1}", (to - from).round())
    };
    let found = match cuts {
        [] => "it holds no cut: no angle varies".to_owned(),
        [cut] if cut.span().1 - cut.span().0 > 300.0 => {
            let points = cut.points.iter().map(|point| (Degrees(point.0), Decibels(0.0)));
            Pattern::new(points).err().map(|error| error.to_string()).unwrap_or_default()
        }
        [cut] => format!("it covers only {}", extent(cut)),
        _ => format!(
            "it holds {} cuts, and none is a full turn ({})",
            cuts.len(),
            cuts.iter()
                .take(3)
                .map(|cut| format!("{} covers {}", cut.label(), extent(cut)))
                .collect::<Vec<_>>()
                .join("; ")
        ),
    };
    let advice = match cuts.first().and_then(Cut::half_plane) {
        Some(phi) => format!("Export the opposite half-plane too, at phi={}", phi + 180.0),
        None => "Export or measure all 360 degrees".to_owned(),
    };
    Fault::new(format!("{found}. Echoes come from every side, so a full turn is needed. {advice}"))
}

fn find(cuts: &[Cut], wanted: &str) -> Result<usize, String> {
    let missing = || format!("it has no full cut {}", quoted(wanted));
    if let Ok(number) = wanted.trim().parse::<usize>() {
        return number.checked_sub(1).filter(|&index| index < cuts.len()).ok_or_else(missing);
    }
    let plane = Plane::parse(wanted).ok_or_else(missing)?;
    only(cuts, plane).unwrap_or_else(|| Err(missing()))
}

fn default(cuts: &[Cut]) -> Result<usize, String> {
    let is_sphere = |held| {
        let mut planes: Vec<_> = (cuts.iter())
            .filter_map(|cut| match cut.plane {
                Plane::At(coordinate, at) if coordinate == held => Some(key(at.rem_euclid(180.0))),
                _ => None,
            })
            .collect();
        planes.sort_unstable();
        planes.dedup();
        planes.len() >= PLANES_IN_A_SPHERE
    };
    let held = [Coordinate::Phi, Coordinate::Elevation].into_iter().find(|&held| is_sphere(held));
    let usual = held.map_or(Plane::Horizontal, |held| Plane::At(held, 0.0));
    only(cuts, usual).unwrap_or_else(|| match cuts {
        [cut] if cut.cross_polar => Err("its only cut is marked cross-polar".to_owned()),
        [cut] if cut.plane == Plane::Vertical => Err("it has no horizontal cut".to_owned()),
        [_] => Ok(0),
        // One great circle, walked from each of its halves.
        [a, b]
            if matches!(a.plane, Plane::At(Coordinate::Phi, phi)
            if b.plane.matches(Plane::At(Coordinate::Phi, phi + 180.0))) =>
        {
            Ok(0)
        }
        _ => Err(format!("it holds {} cuts", cuts.len())),
    })
}

/// The one co-polar cut in a plane. `None` if there is none.
fn only(cuts: &[Cut], plane: Plane) -> Option<Result<usize, String>> {
    let mut found =
        (0..cuts.len()).filter(|&i| cuts[i].plane.matches(plane) && !cuts[i].cross_polar);
    let first = found.next()?;
    Some(match found.count() {
        0 => Ok(first),
        more => {
            Err(format!("{} cuts have the same label, {plane}, so it cannot be trusted", more + 1))
        }
    })
}
