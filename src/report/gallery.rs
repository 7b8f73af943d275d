//! Every plot of a report: its file, its place on the page, and how it is drawn.

use super::assessment::Assessment;
use super::content::{Measured, Report};
use super::figures::{self, Fitted};
use super::plot::{Drawing, WIDE};
use super::trends::{self, Trend};
use super::{cuts, matching, phase, sphere, states};
use crate::pattern::Antenna;

/// A part of the page.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Part {
    /// The data sheet's plots against frequency, which stand side by side.
    Band,
    /// The data sheet's plots against angle.
    Cuts,
    States,
    Sphere,
    Phase,
    Room,
    Scans,
    Drift,
}

#[derive(Clone, Copy)]
pub(super) enum Draw {
    /// Against frequency.
    Trends(fn(&Assessment<'_>) -> Vec<Trend>),
    /// Once for the run.
    Once(fn(&Report) -> Option<Fitted>),
    /// As a file for each frequency. The page has that of the featured one.
    Each(fn(&Report, &Measured) -> Option<Fitted>),
}

pub(super) struct Plot {
    /// Of its file's name.
    pub stem: &'static str,
    /// `None` if it is only a file, or if a section places it itself.
    pub part: Option<Part>,
    pub draw: Draw,
}

const fn plot(stem: &'static str, part: Part, draw: Draw) -> Plot {
    Plot { stem, part: Some(part), draw }
}

/// In the order of the page, within each part. A new plot is one entry here.
pub(super) const PLOTS: &[Plot] = &[
    plot("peak-gain", Part::Band, Draw::Trends(trends::peak)),
    plot("match", Part::Band, Draw::Trends(matching::trend)),
    plot("limits", Part::Band, Draw::Trends(trends::limited)),
    plot("cuts", Part::Cuts, Draw::Each(cuts::draw)),
    plot("states", Part::States, Draw::Each(states::overlay)),
    plot("coverage", Part::States, Draw::Each(states::coverage_plot)),
    plot("sphere-map", Part::Sphere, Draw::Each(sphere::map)),
    plot("sphere-roll-0", Part::Sphere, Draw::Each(|all, it| sphere::cuts_at(all, it, 0.0))),
    plot("sphere-roll-90", Part::Sphere, Draw::Each(|all, it| sphere::cuts_at(all, it, 90.0))),
    plot("circular", Part::Phase, Draw::Each(phase::plots::hands)),
    plot("axial-ratio", Part::Phase, Draw::Each(phase::plots::axial_ratio)),
    plot("phase", Part::Phase, Draw::Each(phase::plots::phase)),
    plot("phase-centre", Part::Phase, Draw::Trends(phase::plots::centre_trend)),
    plot("group-delay", Part::Phase, Draw::Trends(phase::plots::delay_trend)),
    plot("pattern", Part::Room, Draw::Each(figures::pattern)),
    Plot {
        stem: "echoes",
        part: None,
        draw: Draw::Each(|all, it| Some(figures::echoes(all, it).into())),
    },
    plot("delays", Part::Room, Draw::Each(figures::delays)),
    plot(
        "reference",
        Part::Scans,
        Draw::Each(|all, it| figures::scan(all, it, Antenna::Reference)),
    ),
    plot("aut", Part::Scans, Draw::Each(|all, it| figures::scan(all, it, Antenna::Aut))),
    plot("drift", Part::Drift, Draw::Once(figures::drift)),
];

/// The files of the plots that span the frequencies, by their stems.
pub(super) fn of_the_run(all: &Assessment<'_>) -> Vec<(&'static str, Drawing)> {
    let drawn = |plot: &Plot| match plot.draw {
        Draw::Trends(trends) => Some(trends(all))
            .filter(|it| !it.is_empty())
            .map(|trends| Drawing::column(trends.iter().map(|it| it.draw(all, WIDE)))),
        Draw::Once(draw) => draw(all.report).map(|it| it.wide),
        Draw::Each(_) => None,
    };
    PLOTS.iter().filter_map(|plot| Some((plot.stem, drawn(plot)?))).collect()
}

/// Those at one frequency.
pub(super) fn at(report: &Report, result: &Measured) -> Vec<(&'static str, Drawing)> {
    let drawn = |plot: &Plot| match plot.draw {
        Draw::Each(draw) => Some((plot.stem, draw(report, result)?.wide)),
        _ => None,
    };
    PLOTS.iter().filter_map(drawn).collect()
}
