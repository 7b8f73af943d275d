//! The match in `match.csv` and `summary.json`.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::Matches;
use crate::limits::quantity::{IEEE_GAIN, MATCHED_BAND, RETURN_LOSS, VSWR};
use crate::pattern::Antenna;
use crate::pattern::matching::{Bounded, Edge, MatchedBand};
use crate::report::content::Report;
use crate::report::entries::{Entry, Row};
use crate::report::rounding::rounded;
use crate::units::Hertz;

/// The antenna under test, at every frequency that was swept.
pub fn write_table(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    writeln!(
        out,
        "frequency_hz,s11_re,s11_im,return_loss_db,return_loss_low_db,return_loss_high_db,vswr,vswr_low,vswr_high,\
         mismatch_loss_db,mismatch_loss_low_db,mismatch_loss_high_db"
    )?;
    let found = report.matches.as_ref().and_then(|it| it.of(Antenna::Aut));
    found.into_iter().flat_map(|it| &it.points).try_for_each(|point| {
        write!(out, "{:.0},{:.6},{:.6}", point.frequency.0, point.value.re, point.value.im)?;
        for Bounded { value, low, high } in
            [point.return_loss(), point.vswr(), point.mismatch_loss()]
        {
            write!(out, ",{value:.3},{low:.3},{high:.3}")?;
        }
        writeln!(out)
    })
}

/// What one frequency's entry gains. `entries` are the rows of its data sheet.
pub fn figures_json(report: &Report, frequency: Hertz, entries: &[Entry]) -> Value {
    let Some(matched) = report.matches.as_ref().and_then(|it| it.at(frequency)) else {
        return Value::Null;
    };
    let loss = matched.here().ok().map(|it| rounded(it.mismatch_loss().value, 3));
    let mut figures = json!({ "mismatch_loss_db": loss });
    for key in [RETURN_LOSS.key, VSWR.key, MATCHED_BAND.key, IEEE_GAIN.key] {
        let range = entries.iter().find(|it| it.row == Row::Figure(key)).and_then(|it| it.range);
        figures[key] = json!(range.map(|it| rounded(it.value, 3)));
    }
    figures
}

/// What holds for all frequencies.
pub fn json(matches: &Matches) -> Value {
    let hertz = |it: Hertz| it.0.round() as u64;
    let edge = |it: Edge| {
        json!({
            "frequency_hz": hertz(it.at),
            "inner_hz": hertz(it.inner),
            "outer_hz": it.outer.map(hertz),
            "end_of_sweep": it.is_end_of_sweep,
        })
    };
    let band = |it: MatchedBand| {
        json!({
            "from": edge(it.from),
            "to": edge(it.to),
            "best_hz": hertz(it.best.frequency),
            "best_return_loss_db": rounded(it.best.return_loss().value, 3),
        })
    };
    let bands = matches.of(Antenna::Aut).map(|it| it.bands(matches.threshold));
    json!({
        "calibration": matches.basis,
        "port": matches.port,
        "threshold_db": matches.threshold.0,
        "bands": bands.map(|all| Vec::from_iter(all.into_iter().map(band))),
    })
}
