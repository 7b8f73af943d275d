//! Which files of a folder are results.

use std::path::Path;

use super::names::{EACH_FREQUENCY, PAGE, PLOTS, SUMMARY, suffix};
use super::{gallery, tables};
use crate::formats::SPHERE_FILES;

/// Whether a reconstruction makes a file of this name. The scans and the user's files are not such.
pub(super) fn is_result(name: &Path) -> bool {
    let name = name.to_string_lossy();
    let is = |stem: &str, ending: &str| {
        name.strip_prefix(stem).and_then(|rest| rest.strip_suffix(ending)).is_some_and(|middle| {
            let frequency = middle.strip_prefix('-').and_then(|text| text.parse().ok());
            middle == frequency.map(suffix).unwrap_or_default()
        })
    };
    [SUMMARY, PAGE, EACH_FREQUENCY].contains(&&*name)
        || tables::TABLES.iter().any(|table| table.name == name)
        || is("pattern", ".msi")
        || SPHERE_FILES.iter().any(|ending| is("sphere", ending))
        || is(&format!("{PLOTS}/sphere"), ".json")
        || gallery::PLOTS.iter().any(|plot| is(&format!("{PLOTS}/{}", plot.stem), ".svg"))
}
