//! The readings behind the live plot, in bounded memory.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use serde::{Serialize, Serializer};

use crate::pattern::{Antenna, Sample};
use crate::units::Hertz;

/// How many finished cuts are kept for each antenna.
const KEPT_CUTS: usize = 8;
/// Readings this close on the slider belong to one cut.
const SAME_POSITION_MM: f64 = 0.2;

/// One turn of the table, thinned to whole degrees.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Cut {
    antenna: Antenna,
    frequency_hz: f64,
    position_mm: f64,
    /// The angle of the latest reading.
    angle_deg: i16,
    #[serde(serialize_with = "as_pairs")]
    points: BTreeMap<i16, f32>,
}

fn as_pairs<S: Serializer>(points: &BTreeMap<i16, f32>, out: S) -> Result<S::Ok, S::Error> {
    out.collect_seq(points)
}

/// The cuts at a campaign's first frequency.
#[derive(Clone, Debug, Default)]
pub struct Plot {
    pub cut: Option<Cut>,
    pub earlier: Arc<VecDeque<Cut>>,
}

impl Plot {
    pub fn add(&mut self, antenna: Antenna, frequency: Hertz, sample: Sample) {
        if self.cut.as_ref().is_some_and(|cut| cut.frequency_hz != frequency.0) {
            return;
        }
        let position_mm = (sample.position.0 * 100.0).round() / 100.0;
        let is_over = |cut: &mut Cut| {
            cut.antenna != antenna || (cut.position_mm - position_mm).abs() > SAME_POSITION_MM
        };
        if let Some(done) = self.cut.take_if(is_over) {
            let earlier = Arc::make_mut(&mut self.earlier);
            let alike: Vec<_> =
                (0..earlier.len()).filter(|&at| earlier[at].antenna == done.antenna).collect();
            if alike.len() >= KEPT_CUTS {
                earlier.remove(alike[0]);
            }
            earlier.push_back(done);
        }
        let cut = self.cut.get_or_insert_with(|| Cut {
            antenna,
            frequency_hz: frequency.0,
            position_mm,
            angle_deg: 0,
            points: BTreeMap::new(),
        });
        cut.angle_deg = ((sample.angle.0.round() + 180.0).rem_euclid(360.0) - 180.0) as i16;
        cut.points.insert(cut.angle_deg, ((sample.power.0 * 10.0).round() / 10.0) as f32);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::{Dbm, Degrees, Millimetres};

    #[test]
    fn a_long_fine_scan_at_two_frequencies_keeps_a_few_cuts_of_the_first() {
        let mut plot = Plot::default();
        for antenna in [Antenna::Reference, Antenna::Aut] {
            for (position, step) in (0..12).flat_map(|at| (0..720).map(move |step| (at, step))) {
                for (frequency, power) in [(28e9, -40.0), (29e9, -70.0)] {
                    let sample = Sample {
                        position: Millimetres(f64::from(position) + 0.01 * f64::from(step % 3)),
                        angle: Degrees(0.5 * f64::from(step)),
                        power: Dbm(power),
                    };
                    plot.add(antenna, Hertz(frequency), sample);
                }
            }
        }
        assert_eq!(plot.earlier.len(), 2 * KEPT_CUTS);
        assert_eq!(
            (plot.earlier[0].antenna, plot.earlier[0].position_mm),
            (Antenna::Reference, 4.0)
        );
        let cut = plot.cut.unwrap();
        assert!(cut.points.keys().copied().eq(-180..180));
        assert!(cut.points.values().all(|&power| power == -40.0));
    }
}
