//! The result in the formats of other programs.

use super::content::{Measured, Report};
use super::words;
use crate::formats;
use crate::units::Degrees;

/// The roll and the polarisation at which the turntable sweeps the vertical plane, co-polar.
const VERTICAL: Degrees = Degrees(90.0);

/// The names and texts of those that one frequency's result supports. `suffix` tells it from the others.
pub(super) fn of(report: &Report, result: &Measured, suffix: &str) -> Vec<(String, String)> {
    let (frequency, pattern) = (result.found.frequency, &result.found.pattern);
    let sphere = result.found.sphere.as_ref().map(|it| &it.sphere);
    let vertical =
        sphere.and_then(|it| it.pattern(VERTICAL, VERTICAL)).filter(|it| !it.is_partial());
    // MSI has no way to say that a direction is unknown.
    let msi = (!pattern.is_partial()).then(|| {
        let standing = words::standing(report, result);
        formats::msi_planes(&report.name, frequency, pattern, vertical.as_ref(), &standing)
    });
    let names = formats::SPHERE_FILES.map(|ending| format!("sphere{suffix}{ending}"));
    let texts = sphere.map(|sphere| formats::sphere_texts(frequency, sphere)).unwrap_or_default();
    let files = names.into_iter().zip(texts).chain([(format!("pattern{suffix}.msi"), msi)]);
    files.filter_map(|(name, text)| Some((name, text?))).collect()
}
