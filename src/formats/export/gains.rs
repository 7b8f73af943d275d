//! An antenna's gain against frequency, as a file that is read back as a reference's or a probe's.

use crate::formats::known::{BEHIND, UNCERTAINTY, VERDICT};
use crate::reconstruct::{Probe, Verdict};
use crate::units::Hertz;

/// A further column is there if any row has it. `verdicts` has one for each row, or none.
pub fn gains_csv(rows: &[(Hertz, Probe)], verdicts: &[Verdict]) -> String {
    let further = |it: &Probe| [it.uncertainty.map(|it| it.0), it.behind.map(|it| it.0)];
    let columns = [(UNCERTAINTY, 3), (BEHIND, 1)].into_iter().enumerate();
    let columns: Vec<_> =
        columns.filter(|it| rows.iter().any(|row| further(&row.1)[it.0].is_some())).collect();
    let mut text = "frequency_hz,gain_dbi".to_owned();
    text.extend(columns.iter().map(|(_, (name, _))| format!(",{name}")));
    text.extend(verdicts.first().map(|_| format!(",{VERDICT}")));
    for (row, (frequency, probe)) in rows.iter().enumerate() {
        text += &format!("\n{:.0},{:.4}", frequency.0, probe.gain.0);
        text.extend(columns.iter().map(|&(at, (_, digits))| match further(probe)[at] {
            Some(value) => format!(",{value:.digits$}"),
            None => ",".to_owned(),
        }));
        text.extend(verdicts.get(row).map(|it| format!(",{}", it.key())));
    }
    text + "\n"
}
