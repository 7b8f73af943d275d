//! The CSV files. They hold no text of the user's but the names of states, which the config keeps
//! plain, so a spreadsheet finds no formula in them.

use std::io::{self, Write};

use super::content::{Measured, Report, Scale};
use super::rounding::rounded;
use super::{matching, names, phase, sphere, states};
use crate::formats::gains_csv;
use crate::pattern::{Antenna, Line, Pattern};
use crate::reconstruct::{Known, Probe, Source, Term};
use crate::units::{Degrees, Millimetres};

pub(super) struct Table {
    pub name: &'static str,
    /// Whether a report has it.
    pub applies: fn(&Report) -> bool,
    pub write: Writer,
}

const fn table(name: &'static str, applies: fn(&Report) -> bool, write: Writer) -> Table {
    Table { name, applies, write }
}

type Writer = fn(&mut dyn Write, &Report) -> io::Result<()>;

fn any(report: &Report, has: fn(&Measured) -> bool) -> bool {
    report.results.iter().any(has)
}

fn is_eirp(report: &Report) -> bool {
    report.results.iter().all(|it| matches!(report.scale(it), Scale::Eirp(_)))
}

/// Every table besides the scans. A new table is one entry here.
pub(super) const TABLES: &[Table] = &[
    table(names::PATTERN, |_| true, pattern),
    table(names::SPHERE, |all| any(all, |it| it.found.sphere.is_some()), sphere::write),
    table("uncorrected.csv", |_| true, uncorrected),
    table(names::KNOWN, |all| any(all, |it| it.known.is_some()), known),
    table(names::THROUGH, |all| all.through.is_some(), through),
    table(names::PROBE, |all| any(all, |it| it.probe.is_some()), probe),
    table("gain.csv", Report::has_several_frequencies, gain),
    table(
        "match.csv",
        |all| all.matches.as_ref().is_some_and(|it| it.of(Antenna::Aut).is_some()),
        matching::write_table,
    ),
    table("eirp.csv", is_eirp, eirp),
    table("phase.csv", |all| any(all, |it| !phase::cuts(it).is_empty()), phase::tables::phases),
    table(
        "phase_centre.csv",
        |all| any(all, |it| phase::cuts(it).iter().any(|it| it.centre.is_some())),
        phase::tables::centres,
    ),
    table(
        "group_delay.csv",
        |all| any(all, |it| phase::delay(it).is_some()),
        phase::tables::delays,
    ),
    table("circular.csv", |all| any(all, |it| phase::circular(it).is_some()), phase::tables::hands),
    table("envelope.csv", |all| any(all, Measured::has_envelope), states::write_envelope),
    table("coverage.csv", |all| any(all, |it| it.coverage.is_some()), states::write_coverage),
    table("near_noise_floor.csv", |all| any(all, |it| it.noise_floor.is_some()), near_noise_floor),
];

const SCAN_COLUMNS: &str = "frequency_hz,position_mm,angle_deg,power_dbm";

fn place(position: Millimetres, angle: Degrees) -> String {
    format!("{},{}", rounded(position.0, 6), rounded(angle.0, 6))
}

/// A line, with the state of the device that it was read in.
#[derive(Default)]
pub struct Scan<'a> {
    pub line: Line,
    pub state: Option<&'a str>,
}

impl From<Line> for Scan<'_> {
    fn from(line: Line) -> Self {
        Self { line, state: None }
    }
}

/// The first line decides which of phase, roll, polarisation and state have a column.
pub(super) fn scans<'a>(
    out: &mut dyn Write,
    lines: impl IntoIterator<Item = io::Result<Scan<'a>>>,
) -> io::Result<()> {
    let mut lines = lines.into_iter();
    let first = lines.next().transpose()?.unwrap_or_default();
    let has = [
        first.line.has_phase(),
        first.line.pose.roll.is_some(),
        first.line.pose.polarisation.is_some(),
        first.state.is_some(),
    ];
    let headings = [",phase_deg", ",roll_deg", ",polarisation_deg", ",state"].into_iter().zip(has);
    let headings: String = headings.filter_map(|(name, has)| has.then_some(name)).collect();
    writeln!(out, "{SCAN_COLUMNS}{headings}")?;
    for line in std::iter::once(Ok(first)).chain(lines) {
        let Scan { line: Line { pose, frequencies, stops }, state } = line?;
        let axes = [pose.roll, pose.polarisation].into_iter().zip(&has[1..]).filter(|it| *it.1);
        let axes: String = axes
            .map(|(at, _)| format!(",{}", rounded(at.unwrap_or_default().0, 6)))
            .chain(state.map(|it| format!(",{it}")))
            .collect();
        let places: Vec<_> = stops.iter().map(|stop| place(pose.position, stop.angle)).collect();
        for (index, frequency) in frequencies.iter().enumerate() {
            let frequency = format!("{:.0}", frequency.0);
            for (stop, place) in stops.iter().zip(&places).filter(|it| !it.0.is_lost(index)) {
                write!(out, "{frequency},{place},{:.4}", stop.power[index].0)?;
                match &stop.phase {
                    Some(phase) if has[0] => write!(out, ",{:.3}", phase[index].0)?,
                    None if has[0] => write!(out, ",")?,
                    _ => {}
                }
                writeln!(out, "{axes}")?;
            }
        }
    }
    Ok(())
}

fn near_noise_floor(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    writeln!(out, "antenna,{SCAN_COLUMNS},noise_floor_dbm{}", report.state_heading())?;
    for (index, result) in report.results.iter().flat_map(|it| it.each().iter().enumerate()) {
        let Some((floor, limit)) = result.noise_floor.zip(result.noise_limit()) else { continue };
        // The states share the reference's readings.
        for (antenna, scan) in result.raw_of_each().filter(|it| index == 0 || it.0 == Antenna::Aut)
        {
            let state = if antenna == Antenna::Aut || result.state.is_none() {
                result.state_cell()
            } else {
                ",".to_owned()
            };
            for (position, angle, power) in scan.0.into_iter().filter(|it| it.2 < limit) {
                let reading = format!(
                    "{:.0},{},{:.4}",
                    result.found.frequency.0,
                    place(position, angle),
                    power.0
                );
                writeln!(out, "{},{reading},{:.2}{state}", antenna.key(), floor.0)?;
            }
        }
    }
    Ok(())
}

fn with_interval(result: &Measured) -> (Vec<Degrees>, Vec<&Pattern>) {
    let found = &result.found;
    (scan_angles(result), vec![&found.pattern, &found.low, &found.high])
}

fn pattern(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    patterns(out, report, "gain_dbi,gain_low_dbi,gain_high_dbi", 0.0, with_interval)
}

fn eirp(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let input = report.reference_input.unwrap_or_default().0;
    patterns(out, report, "eirp_dbm,eirp_low_dbm,eirp_high_dbm", input, with_interval)
}

fn uncorrected(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    patterns(out, report, "gain_dbi", 0.0, |result| {
        (scan_angles(result), vec![&result.found.uncorrected])
    })
}

/// The peak against frequency.
fn gain(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    writeln!(
        out,
        "frequency_hz,angle_deg,gain_dbi,gain_low_dbi,gain_high_dbi,scale,verdict{}",
        report.state_heading()
    )?;
    report.each().try_for_each(|result| {
        let (cut, [low, high]) = (&result.found, result.peak_interval());
        let (angle, gain) = (rounded(cut.metrics.peak_angle.0, 2), cut.metrics.peak_gain.0);
        write!(out, "{:.0},{angle},{gain:.4},{:.4},{:.4}", cut.frequency.0, low.0, high.0)?;
        writeln!(out, "{},{}{}", scale_cell(&cut.pattern), cut.verdict().key(), result.state_cell())
    })
}

fn known(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let (mut cuts, mut gains) = (Vec::new(), Vec::new());
    for Measured { known, found, .. } in &report.results {
        let stated = found
            .budget
            .iter()
            .find(|it| (it.term, it.source) == (Term::Reference, Source::Stated));
        // The summary's settings hold one that did not come from the file.
        let uncertainty =
            stated.filter(|_| report.options.known_uncertainty.is_none()).map(|it| it.level);
        match *known {
            Some(Known::Cuts(ref known)) => {
                cuts.extend(known.iter().map(|cut| (found.frequency, cut)))
            }
            Some(Known::Gain(gain)) => {
                gains.push((found.frequency, Probe { gain, uncertainty, behind: None }))
            }
            None => {}
        }
    }
    if cuts.is_empty() {
        return out.write_all(gains_csv(&gains, &[]).as_bytes());
    }
    let marked = cuts.iter().any(|(_, cut)| !cut.pattern.is_absolute());
    let turned = cuts.iter().any(|(_, cut)| cut.roll.0 != 0.0 || cut.polarisation.0 != 0.0);
    let cell = |wanted: bool, text: &str| if wanted { text.to_owned() } else { String::new() };
    let more = cell(marked, ",scale") + &cell(turned, ",roll_deg,polarisation_deg");
    writeln!(out, "frequency_hz,angle_deg,gain_dbi{more}")?;
    cuts.into_iter().try_for_each(|(frequency, cut)| {
        let pose = format!(",{},{}", cut.roll.0, cut.polarisation.0);
        let more = cell(marked, scale_cell(&cut.pattern)) + &cell(turned, &pose);
        cut.pattern.points().try_for_each(|(angle, gain)| {
            writeln!(out, "{:.0},{},{:.4}{more}", frequency.0, rounded(angle.0, 6), gain.0)
        })
    })
}

/// As it was read, with its attenuator.
fn through(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let Some(line) = report.through.as_ref().map(|it| &it.line) else { return Ok(()) };
    writeln!(out, "frequency_hz,power_dbm{}", if line.has_phase() { ",phase_deg" } else { "" })?;
    for stop in &line.stops {
        for (at, frequency) in line.frequencies.iter().enumerate().filter(|it| !stop.is_lost(it.0))
        {
            let phase = stop.phase.as_ref().map(|it| format!(",{:.3}", it[at].0));
            writeln!(
                out,
                "{:.0},{:.4}{}",
                frequency.0,
                stop.power[at].0,
                phase.unwrap_or_default()
            )?;
        }
    }
    Ok(())
}

fn probe(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let rows = report.results.iter().filter_map(|it| Some((it.found.frequency, it.probe?)));
    out.write_all(gains_csv(&rows.collect::<Vec<_>>(), &[]).as_bytes())
}

fn scale_cell(pattern: &Pattern) -> &'static str {
    if pattern.is_absolute() { ",absolute" } else { ",relative" }
}

/// The turntable's own readings, such as 0 to 359, unless they differ from cut to cut.
fn scan_angles(result: &Measured) -> Vec<Degrees> {
    let (scanned, found) = (result.raw(Antenna::Aut).angles(), result.found.pattern.angles());
    if scanned.len() <= found.len() + 1 { scanned } else { found.to_vec() }
}

fn patterns(
    out: &mut dyn Write,
    report: &Report,
    headings: &str,
    offset: f64,
    columns: fn(&Measured) -> (Vec<Degrees>, Vec<&Pattern>),
) -> io::Result<()> {
    // The headings are fixed and say dBi, so a relative result must say otherwise on every row.
    let marked = report.results.iter().any(|result| report.scale(result) == Scale::Relative);
    writeln!(
        out,
        "frequency_hz,angle_deg,{headings}{}{}",
        if marked { ",scale" } else { "" },
        report.state_heading()
    )?;
    for result in report.each() {
        let (scale, state) = (scale_cell(&result.found.pattern), result.state_cell());
        let (angles, patterns) = columns(result);
        for angle in angles {
            write!(out, "{:.0},{}", result.found.frequency.0, rounded(angle.0, 6))?;
            for pattern in &patterns {
                write!(out, ",{:.4}", pattern.gain_at(angle).0 + offset)?;
            }
            writeln!(out, "{}{state}", if marked { scale } else { "" })?;
        }
    }
    Ok(())
}
