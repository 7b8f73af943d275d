//! The page on which a lab shows that its runs agree.

use maud::{Markup, PreEscaped, html};

use super::Judgement;
use super::words::{HEADINGS, place};
use crate::agreement::{Bounded, FALSE_ALARM, Level, MOST_TURN, Pairing};
use crate::pattern::{Distance, Metrics};
use crate::report::plot::{Axis, Chart, Colour, Drawing, Series, Style, WIDE};
use crate::report::{figures, page::document};
use crate::units::Decibels;

const COLOURS: [Colour; 6] =
    [Colour::Blue, Colour::Red, Colour::Green, Colour::Orange, Colour::Purple, Colour::Black];

/// Differences in decibels are only shown this far below the peak. Further down, they are nulls.
const DEPTH: Decibels = Decibels(20.0);

fn figure(drawing: &Drawing) -> Markup {
    html! { figure.scrolled { (PreEscaped(drawing.svg())) } }
}

impl Judgement {
    fn series(&self, run: usize, is_named: bool, style: Style, points: Vec<(f64, f64)>) -> Series {
        let name = if is_named { &self.runs[run].name } else { "" };
        let style = if (run / COLOURS.len()).is_multiple_of(2) { style } else { Style::Dashed };
        Series::new(name, COLOURS[run % COLOURS.len()], style, points)
    }

    /// The scale that all runs have at a frequency.
    fn level(&self, at: &Pairing) -> Level {
        let mut all =
            (0..self.runs.len()).filter_map(|run| self.finding(run, at)).map(|it| it.level);
        all.next().filter(|first| all.all(|it| it == *first)).unwrap_or(Level::Relative)
    }

    /// Every run where they differ most, over its difference from their median.
    pub fn overlay(&self) -> Drawing {
        let (worst, level) = (self.agreement.worst(), self.level(self.agreement.worst()));
        let (peak, shape) = self.agreement.shares(worst);
        let own = self.finding(worst.runs[0], worst).map_or(&[][..], |it| &it.cuts);
        let is_worst = |it: &&Bounded| {
            (it.roll, it.polarisation) == (worst.shape.roll, worst.shape.polarisation)
        };
        let like = own
            .iter()
            .find(is_worst)
            .filter(|_| shape > peak.unwrap_or(0.0).max(1.0))
            .or(own.first());
        let cuts = (0..self.runs.len()).filter_map(|run| {
            let finding = self.finding(run, worst)?;
            let top = finding.cuts.iter().map(|it| it.pattern.highest().0).fold(f64::MIN, f64::max);
            Some((run, finding.cut_like(like?)?, if level == Level::Relative { -top } else { 0.0 }))
        });
        let cuts: Vec<_> = cuts.collect();
        let Some(&(_, first, offset)) = cuts.first() else { return Drawing::column([]) };
        let top = cuts.iter().map(|it| it.1.pattern.highest().0 + it.2).fold(f64::MIN, f64::max);
        let name = match level {
            Level::Relative => "Relative gain (dB)",
            Level::Gain => "Gain (dBi)",
            Level::Eirp => "EIRP (dBm)",
        };
        let pattern = |&(run, cut, offset): &(usize, &Bounded, f64)| {
            let [low, high] = cut.edges.each_ref().map(|it| Series::turn(it, offset));
            self.series(run, true, Style::ThinLine, Series::turn(&cut.pattern, offset))
                .with_interval(low, high)
        };
        let y = figures::level_axis(name.to_owned(), top, &first.pattern, offset);
        let patterns = Chart { x: Axis::angle(), y, series: cuts.iter().map(pattern).collect() };

        let median = |angle| {
            let all = cuts.iter().map(|it| it.1.pattern.gain_at(angle).0 + it.2);
            let mut all: Vec<_> = all.filter(|it| !it.is_nan()).collect();
            all.sort_by(f64::total_cmp);
            all[(all.len() - 1) / 2].midpoint(all[all.len() / 2])
        };
        let apart = |&(_, cut, offset): &(usize, &Bounded, f64)| -> Vec<_> {
            let shown = cut.pattern.points().filter(|it| median(it.0) >= top - DEPTH.0);
            shown.map(|(angle, gain)| (angle.0, gain.0 + offset - median(angle))).collect()
        };
        let all: Vec<_> = cuts.iter().map(apart).collect();
        let y = Axis::around(
            "Less their median (dB)",
            all.iter().flatten().map(|it| it.1).chain([-0.1, 0.1]),
            0.0,
        );
        let series =
            cuts.iter().zip(all).map(|(it, points)| self.series(it.0, false, Style::Dots, points));
        let differences = Chart { x: Axis::angle(), y, series: series.collect() };
        let cut = match own.len() {
            1 => String::new(),
            _ => format!(", roll {}°, polarisation {}°", first.roll.0, first.polarisation.0),
        };
        let subtitle = format!(
            "Shaded: each run's 95 % interval. Below: the differences within {DEPTH} of the peak."
        );
        Drawing::column([patterns.both_ways(), differences.figure(WIDE, 200.0)])
            .titled(&format!("The runs at {}{cut}", place(worst)), &subtitle)
    }

    /// Each run's peak against frequency, in the state where they differ most.
    fn peaks(&self) -> Option<Drawing> {
        let (worst, level) = (self.agreement.worst(), self.level(self.agreement.worst()));
        let of_run = |run: usize| -> Vec<_> {
            let findings = self.runs[run].findings.iter();
            let peaks =
                findings.filter(|it| it.state == worst.state && it.level == level).map(|it| {
                    let peaks = it.cuts.iter().map(|cut| Metrics::of(&cut.pattern).peak_gain.0);
                    (it.frequency.0 / 1e9, peaks.fold(f64::MIN, f64::max))
                });
            peaks.collect()
        };
        let all: Vec<_> = (0..self.runs.len()).map(of_run).collect();
        let name = if level == Level::Eirp { "Peak EIRP (dBm)" } else { "Peak gain (dBi)" };
        (level != Level::Relative && all.iter().any(|it| it.len() > 1)).then(|| {
            let x = Axis::around("Frequency (GHz)", all.iter().flatten().map(|it| it.0), 0.0);
            let y = Axis::around(name, all.iter().flatten().map(|it| it.1), 1.0);
            let series = all
                .into_iter()
                .enumerate()
                .map(|(run, it)| self.series(run, true, Style::LineAndDots, it));
            Chart { x, y, series: series.collect() }.figure(WIDE, 260.0)
        })
    }

    fn runs_table(&self) -> Markup {
        let (worst, outliers) = (self.agreement.worst(), self.agreement.outliers());
        let has_serials = self.runs.iter().any(|it| !it.serial.is_empty());
        html! {
            table.figures {
                thead { tr {
                    th { "Run" } @if has_serials { th { "Serial number" } } th { "Measured (UTC)" } th { "Distance" }
                    th { "Peak at " (place(worst)) } th { "Verdict" }
                } }
                @for (at, run) in self.runs.iter().enumerate() {
                    @let finding = self.finding(at, worst);
                    tr {
                        th { (run.name) @if outliers.contains(&at) { " " span.tag.fail { "stands out" } } }
                        @if has_serials { td { (run.serial) } }
                        td { (run.finished.map_or("from files".to_owned(), |it| it.strftime("%F %T").to_string())) }
                        td { @match run.findings[0].distance {
                            Some(Distance::At(distance)) => { (format!("{:.2} m", distance.0 / 1e3)) },
                            Some(_) => "far",
                            None => "not stated",
                        } }
                        td { @if let Some(finding) = finding {
                            @let peak = finding.cuts.iter().map(|it| Metrics::of(&it.pattern).peak_gain.0).fold(f64::MIN, f64::max);
                            @match finding.level {
                                Level::Relative => "shape only",
                                Level::Gain => { (format!("{peak:.2} dBi")) },
                                Level::Eirp => { (format!("{peak:.2} dBm")) },
                            }
                        } }
                        td { span.tag.(run.verdict.key()) { (run.verdict.key()) } }
                    }
                }
            }
        }
    }

    /// One file that opens offline and prints.
    pub fn page(&self) -> String {
        let agreement = &self.agreement;
        let tone = |holds: bool| if holds { "pass" } else { "fail" };
        let peaks = agreement.pairings.iter().filter(|it| it.peak.is_some()).count();
        let sectors: usize = agreement.pairings.iter().map(|it| it.shape.sectors).sum();
        let body = html! {
            header { p.aside { "Comparison" } h1 { "Do these runs agree?" } }
            section.answer.(tone(agreement.holds())) {
                p { strong { (self.headline()) } }
                p { (self.findings_in_words().join(" ")) }
            }
            (self.runs_table())
            @for note in self.notes() { p.aside { (note) } }
            (figure(&self.overlay()))
            h2 { "Each comparison" }
            @if let Some(peaks) = self.peaks() { (figure(&peaks)) }
            table.figures {
                thead { tr { @for heading in HEADINGS { th { (heading) } } } }
                @for (worst, [at, result, rest @ ..]) in self.rows() {
                    tr {
                        th { (at) }
                        td { span.tag.(tone(agreement.share(worst) <= 1.0)) { (result) } }
                        @for cell in rest { td { (cell) } }
                    }
                }
            }
            p.aside {
                "Every two runs are compared, and each row has the worst two. A difference is held against both "
                "runs' uncertainties, without the errors that they share. Shapes are compared in sectors of 45°, "
                "after a fit of their level and of a turn of up to " (MOST_TURN.0) "°. "
                @if peaks > 0 {
                    "A peak may differ by " (format!("{:.1}", agreement.factors[0])) " standard deviations (peaks compared: " (peaks) "). "
                }
                "A sector may differ by " (format!("{:.1}", agreement.factors[1])) " standard deviations RMS (sectors compared: " (sectors) "). "
                "If their budgets are right, runs then pass all of these together in " (100.0 * (1.0 - FALSE_ALARM)) " % of cases or more."
            }
        };
        document(&self.headline(), body)
    }
}
