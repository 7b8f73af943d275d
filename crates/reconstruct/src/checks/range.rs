//! Whether the range suits the antenna.

use quietzone_pattern::far_field_distance;
use quietzone_units::{Decibels, Degrees, Millimetres};

use super::Case;
use crate::budget::Term;
use crate::place::Transform;
use crate::reason::{Code, Reason, Verdict, rounded_up};
use crate::tuning::verdict::{BETWEEN_ANGLES, ERROR_LIMITS};

/// Whether the error is high for the sake of the range, rather than of the room.
pub fn is_to_blame(case: &Case<'_>) -> bool {
    let own = case.budget.error_of(Term::is_of_range);
    own > ERROR_LIMITS[0] || (case.budget.error() > ERROR_LIMITS[0] && own > case.error)
}

pub fn reason(case: &Case<'_>) -> Option<Reason> {
    let is_blamed = is_to_blame(case);
    let error = rounded_up(case.budget.error());
    let verdict = format!(
        "The estimated error is {error:.1} against the peak, where a good result has {} or less.",
        ERROR_LIMITS[0]
    );
    if let Some(asked) = lengths(&case.doubts.unstated) {
        let message = format!(
            "The range was not measured, so the budget assumes an ordinary mount and distance. To \
             narrow the interval, give {asked}."
        );
        return Some(match is_blamed {
            true => Reason::doubt(Code::RangeUnknown, format!("{verdict} {message}")),
            false => Reason::remark(Code::RangeUnknown, message),
        });
    }
    let graded = Verdict::graded(case.budget.error(), ERROR_LIMITS).filter(|_| is_blamed)?;
    Some(Reason::new(Code::NearField, graded, format!("{verdict} {}", near_field(case))))
}

fn lengths(keys: &[&str]) -> Option<String> {
    let meaning = |key: &&str| match *key {
        "distance" => "`distance`, from the turntable's axis to the probe's face".to_owned(),
        "aut_ahead" => {
            "`aut_ahead`, how far the middle of the antenna under test stands before the axis"
                .to_owned()
        }
        _ => format!("`{key}`, how far the middle of the reference stands before the axis"),
    };
    let all = keys.iter().map(meaning).collect::<Vec<_>>().join("; ");
    (!keys.is_empty()).then(|| format!("these under `[range]`: {all}"))
}

/// The largest of the range's terms, with its remedy.
fn near_field(case: &Case<'_>) -> String {
    let [mount, width, height] =
        [Term::Mount, Term::Width, Term::Height].map(|term| case.budget.error_of(|it| it == term));
    let far = |size: Millimetres| far_field_distance(size, case.readings.frequency).0 / 1e3;
    let [wide, tall] = case.doubts.size;
    if height >= width && height >= mount {
        return format!(
            "The antenna is about {tall:.0} high, and a cut cannot correct for its height, so its gain \
             reads low at this distance. Measure the whole sphere with phase, or move the probe out \
             to {:.1} m.",
            2.0 * far(tall)
        );
    }
    let further = |term: Decibels| {
        let range = case.readings.aut.range().abs();
        range * Decibels(term.0 - ERROR_LIMITS[0].0 + 3.0).amplitude_ratio().max(1.5)
    };
    if mount > width {
        return format!(
            "At this distance, it matters where exactly the antennas radiate from. Move the probe out \
             to {:.1} m.",
            further(mount)
        );
    }
    match case.doubts.transform {
        None => format!(
            "The antennas are not in each other's far field, and only readings with phase can be carried \
             out to it. Measure with a network analyzer, or move the probe out to {:.1} m.{}",
            further(width).max(far(wide)),
            match case.doubts.is_width_stated {
                true => "",
                false =>
                    " The antenna may be wider than its beam shows, and its gain higher than the \
                          interval, so state `aut_width` too.",
            }
        ),
        Some(Transform::Cylindrical | Transform::Spherical) => format!(
            "The antenna is about {wide:.0} wide, and so near that the probe's own beam and the exact \
             distance matter. Move the probe out to {:.1} m, and measure a full turn in fine steps.",
            further(width)
        ),
    }
}

/// With phase, the highest orders of a turn show whether its steps hold the whole antenna.
pub fn coarse_steps(case: &Case<'_>) -> Option<Reason> {
    let step = Degrees(case.readings.aut.cuts[0].step());
    let message = format!(
        "Steps of {step:.1} are too coarse for an antenna of this size: its pattern has detail between \
         them. The step should be at most 57 degrees times the wavelength over the antenna's width. \
         Measure again with steps of {:.1} or less.",
        Degrees(step.0 / 2.0)
    );
    (case.doubts.between_angles > BETWEEN_ANGLES.power_ratio())
        .then(|| Reason::doubt(Code::CoarseGrid, message))
}
