//! An antenna's match, from a Touchstone file that its user vouches for.

use std::path::Path;

use super::{Touchstone, is_touchstone, ports_in, read_parameter};
use crate::formats::fault::{Fault, FormatError};
use crate::formats::text;
use crate::formats::warning::Severity;
use crate::pattern::matching::{Kit, Match, Reflection};

/// The reflection at `port`, which a file of one port need not be given. It is taken to be calibrated,
/// with standards as good as a run assumes.
pub fn read_reflection(path: &Path, port: Option<usize>) -> Result<Match, FormatError> {
    let (name, bytes) = (path.display().to_string(), text::read_file(path)?);
    let read = || {
        let text = text::decoded(&bytes)?;
        let lines = text::lines(&text)?;
        if !is_touchstone(&name, &lines) {
            return Err(Fault::new("it is no Touchstone file. Save the antenna's S11 as .s1p"));
        }
        let unsaid = || {
            Fault::new(
                "it has two ports, and the reflection at one of them is the probe's. Say which the antenna under test was on, with --match-port 1 or 2",
            )
        };
        if port.is_none() && ports_in(&name) == Some(2) {
            return Err(unsaid());
        }
        let file = read_parameter(&name, &lines, Some(port.unwrap_or(1)))?;
        match (file.ports, port) {
            (1, None | Some(1)) | (2, Some(1 | 2)) => as_match(&file),
            (1, _) => Err(Fault::new("it has one port. Leave out --match-port")),
            (2, _) => Err(unsaid()),
            _ => Err(Fault::new("it has more than two ports. Save the antenna's S11 as .s1p")),
        }
    };
    read().map_err(|fault| fault.in_file(&name))
}

fn as_match(file: &Touchstone) -> Result<Match, Fault> {
    // No other reading could show that its units were guessed wrongly.
    if let Some(doubt) = file.warnings.iter().find(|it| it.severity == Severity::Doubt) {
        return Err(Fault::new(format!("{}. Save it again", doubt.message)));
    }
    let kit = Kit::default().defined();
    let points = file.frequencies.iter().zip(&file.values).map(|(&frequency, &value)| Reflection {
        frequency,
        value,
        uncertainty: kit.uncertainty(frequency, value.norm().min(1.0)),
    });
    // Nothing radiates at 0 Hz, and a zero is no reading.
    let mut points: Vec<_> =
        points.filter(|it| it.frequency.0 >= 1.0 && it.value.norm() > 0.0).collect();
    points.dedup_by_key(|it| it.frequency);
    let found = Match { points };
    match found.active_point() {
        Some(point) => Err(Fault::new(format!(
            "at {} it reflects {:.2} times what it is sent, so it is not the calibrated S11 of a passive antenna. Calibrate at the cable's end, and measure again",
            point.frequency,
            point.value.norm()
        ))),
        None => Ok(found),
    }
}
