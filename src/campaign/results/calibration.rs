//! The result of a run that measured unknown antennas against each other.

use super::readings::Readings;
use super::{analysis, findings};
use crate::campaign::control::Control;
use crate::campaign::record;
use crate::pattern::Antenna;
use crate::reconstruct::{Code, Options, Reason, Unknown, rate_each};
use crate::report::{Calibration, Failed};

/// It lacks frequencies once `control` is stopped.
pub fn calibration(
    readings: &Readings<'_>,
    options: &Options,
    control: &Control,
) -> record::Result<Calibration> {
    let measurement = &readings.config.measurement;
    let (spectrum, antennas) = (&measurement.spectrum, measurement.unknown());
    let lost = || record::RecordError::Damaged("it has lost its through".to_owned());
    let through = readings.through.as_ref().ok_or_else(lost)?;
    let (mut results, mut failed) = (Vec::new(), Vec::new());
    let blocks = spectrum.asked.chunk_by(|&a, &b| spectrum.around(a) == spectrum.around(b));
    for points in blocks.take_while(|_| !control.is_stopped()) {
        let turn = |&antenna: &Antenna| readings.lines(antenna, 0, spectrum.around(points[0]));
        let turns =
            readings.state.antennas().iter().map(turn).collect::<record::Result<Vec<_>>>()?;
        let unknown = antennas.iter().zip(&turns).map(|(it, lines)| Unknown {
            name: &it.name,
            lines,
            face_ahead: it.face_ahead,
            distance: it.distance,
        });
        let wanted: Vec<_> =
            points.iter().map(|&point| analysis::wanted(readings, point)).collect();
        let outcomes = rate_each(&Vec::from_iter(unknown), through, &wanted, options);
        for (outcome, &point) in outcomes.into_iter().zip(points) {
            match outcome {
                Ok(mut ratings) => {
                    ratings.reasons.extend(findings::at(readings, point, &[], &[]));
                    // Two that are alike do read the same.
                    let pairs =
                        turns.windows(2).zip(antennas.windows(2)).filter(|_| turns.len() > 2);
                    let repeated = pairs
                        .filter(|(it, _)| findings::not_swapped(readings, point, &it[0], &it[1]));
                    ratings.reasons.extend(repeated.map(|(_, it)| {
                        let message = format!(
                            "The turn of {} reads like that of {}. If the antennas were not changed between them, calibrate again.",
                            it[1].name, it[0].name
                        );
                        Reason::doubt(Code::SameAntenna, message)
                    }));
                    results.push(ratings);
                }
                Err(why) => {
                    let why =
                        findings::silence(readings, point).map_or(why.to_string(), |it| it.message);
                    failed.push(Failed { frequency: readings.frequencies[point], why });
                }
            }
        }
    }
    results.sort_by(|a, b| a.frequency.0.total_cmp(&b.frequency.0));
    Ok(Calibration {
        name: measurement.name.clone(),
        antennas: antennas.iter().map(|it| it.name.clone()).collect(),
        results,
        failed,
        matches: readings.reflected.as_ref().map(|it| it.matches.clone()),
        run: analysis::details(readings)?,
    })
}
