//! The tables of what the phase tells. Each has every frequency.

use std::io::{self, Write};

use super::{centre, circular, cuts, delay, in_nanoseconds};
use crate::limits::Range;
use crate::report::content::{Report, Scale};
use crate::report::rounding::rounded;

fn cells(Range { value, low, high }: Range) -> String {
    [value, low, high].map(|it| rounded(it, 3).to_string()).join(",")
}

pub fn phases(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    writeln!(
        out,
        "frequency_hz,roll_deg,polarisation_deg,angle_deg,phase_deg,phase_about_axis_deg,margin_deg"
    )?;
    for (result, cut) in
        report.results.iter().flat_map(|it| cuts(it).iter().map(move |cut| (it, cut)))
    {
        let [roll, polarisation] = [cut.roll, cut.polarisation].map(|it| rounded(it.0, 6));
        let place = format!("{:.0},{roll},{polarisation}", result.found.frequency.0);
        for (at, angle) in cut.angles.iter().enumerate() {
            let [phase, about_axis, margin] =
                [&cut.phases, &cut.about_axis, &cut.margins].map(|it| it[at].0);
            writeln!(
                out,
                "{place},{},{phase:.2},{about_axis:.2},{margin:.2}",
                rounded(angle.0, 6)
            )?;
        }
    }
    Ok(())
}

pub fn centres(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    writeln!(
        out,
        "frequency_hz,roll_deg,ahead_mm,ahead_low_mm,ahead_high_mm,aside_mm,aside_low_mm,aside_high_mm"
    )?;
    for result in &report.results {
        for (roll, both) in cuts(result).iter().filter_map(|it| Some((it.roll, centre(it)?))) {
            let [ahead, aside] = both.map(cells);
            writeln!(
                out,
                "{:.0},{},{ahead},{aside}",
                result.found.frequency.0,
                rounded(roll.0, 6)
            )?;
        }
    }
    Ok(())
}

pub fn delays(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    writeln!(out, "frequency_hz,delay_ns,delay_low_ns,delay_high_ns,of")?;
    for (result, found) in report.results.iter().filter_map(|it| Some((it, delay(it)?))) {
        writeln!(
            out,
            "{:.0},{},{}",
            result.found.frequency.0,
            cells(in_nanoseconds(found)),
            found.of
        )?;
    }
    Ok(())
}

/// The cells of the hands are empty where the sign of phase is in doubt.
pub fn hands(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let is_marked = report.results.iter().any(|it| report.scale(it) == Scale::Relative);
    let (heading, scale) = if is_marked { (",scale", ",relative") } else { ("", "") };
    writeln!(
        out,
        "frequency_hz,roll_deg,angle_deg,axial_ratio_db,axial_ratio_low_db,axial_ratio_high_db,\
         right_dbic,right_low_dbic,right_high_dbic,left_dbic,left_low_dbic,left_high_dbic{heading}"
    )?;
    for result in &report.results {
        let Some((sphere, all)) = circular(result) else { continue };
        for (cut, at) in all.iter().flat_map(|it| (0..sphere.angles.len()).map(move |at| (it, at)))
        {
            let [roll, angle] = [cut.roll, sphere.angles[at]].map(|it| rounded(it.0, 6));
            let [ratio, low, high] = cut.axial_ratios[at].map(|it| it.0);
            write!(
                out,
                "{:.0},{roll},{angle},{ratio:.3},{low:.3},{high:.3}",
                result.found.frequency.0
            )?;
            for hand in cut.hands.iter().flatten() {
                let [low, high] = sphere.interval(hand, at);
                write!(out, ",{:.3},{:.3},{:.3}", hand.gains[at].0, low.0, high.0)?;
            }
            writeln!(out, "{}{scale}", if cut.hands.is_ok() { "" } else { ",,,,,," })?;
        }
    }
    Ok(())
}
