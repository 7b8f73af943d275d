//! Lines, intervals and markers on Cartesian or polar axes.

use std::f64::consts::TAU;

use maud::{Markup, html};

use super::axis::Axis;
use super::drawing::{Drawing, FAINT_INK, FRAME, Frame, GRID, fitted, label, px, text_width};
use crate::limits::Bounds;
use crate::pattern::Pattern;

/// More points than this cannot be told apart, so only the extremes among them are drawn.
const MOST_POINTS: usize = 1440;

/// Colours that stay apart for colour-blind readers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Colour {
    Blue,
    Orange,
    Green,
    Purple,
    Red,
    Grey,
    Black,
}

impl Colour {
    pub(super) fn hex(self) -> &'static str {
        match self {
            Self::Blue => "#0062a8",
            Self::Orange => "#e08a00",
            Self::Green => "#009e73",
            Self::Purple => "#b8609a",
            Self::Red => "#c8401a",
            Self::Grey => "#7b8794",
            Self::Black => "#111111",
        }
    }
}

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Line,
    ThinLine,
    Dashed,
    Dots,
    LineAndDots,
    /// A dot on a line up from the bottom of the scale.
    Stems,
    /// A ring around each point, which leaves a dot there in sight.
    Rings,
}

impl Style {
    pub(super) fn width(self) -> f64 {
        if matches!(self, Self::ThinLine | Self::Rings) { 1.5 } else { 2.2 }
    }

    pub(super) fn dashes(self) -> Option<&'static str> {
        (self == Self::Dashed).then_some("6 4")
    }

    /// The opacity of its shading. That beyond a limit is wide, and must not hide the curves.
    pub(super) fn shading(self) -> f64 {
        if self == Self::Dashed { 0.09 } else { 0.2 }
    }
}

/// One entry of the legend. Later series are drawn over earlier ones.
#[derive(Clone, Debug)]
pub struct Series {
    pub name: String,
    pub(super) colour: Colour,
    pub(super) style: Style,
    pub(super) points: Vec<(f64, f64)>,
    /// The lower edge and the upper edge.
    pub(super) interval: [Vec<(f64, f64)>; 2],
}

impl Series {
    /// Points in ascending x. Without a name it stays out of the legend.
    pub fn new(
        name: impl Into<String>,
        colour: Colour,
        style: Style,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        Self {
            name: name.into(),
            colour,
            style,
            points: thinned(points, MOST_POINTS),
            interval: Default::default(),
        }
    }

    /// The same, shaded between two edges.
    pub fn with_interval<P: IntoIterator<Item = (f64, f64)>>(self, low: P, high: P) -> Self {
        Self { interval: [low, high].map(|edge| thinned(edge, MOST_POINTS)), ..self }
    }

    /// Its line alone, under another name and colour.
    pub fn into_line(self, name: &str, colour: Colour) -> Self {
        Self::new(name, colour, self.style, self.points)
    }

    /// A dashed line over these x for each bound, shaded on the side that is out of bounds.
    pub fn limits(xs: &[f64], bounds: Bounds<f64>) -> Vec<Self> {
        let at = |level: f64| xs.iter().map(move |&x| (x, level));
        let sides = [(bounds.min, f64::NEG_INFINITY), (bounds.max, f64::INFINITY)];
        let lines = sides.into_iter().filter_map(|(level, beyond)| {
            Some(
                Self::new("", Colour::Red, Style::Dashed, at(level?))
                    .with_interval(at(level?), at(beyond)),
            )
        });
        lines.collect()
    }

    /// A pattern's points, `offset` decibels higher, closed from -180 to 180 degrees unless it is
    /// only a sector.
    pub fn turn(pattern: &Pattern, offset: f64) -> Vec<(f64, f64)> {
        let behind = pattern.gain_at(crate::units::Degrees(180.0)).0;
        let points = pattern.points().map(|(a, gain)| (a.0, gain.0));
        let end = |angle| Some((angle, behind)).filter(|_| !behind.is_nan());
        let closed = end(-180.0).into_iter().chain(points).chain(end(180.0));
        closed.map(|(angle, gain)| (angle, gain + offset)).collect()
    }

    /// `place` gives the pixel of a point.
    fn draw(&self, place: &dyn Fn(f64, f64) -> (f64, f64)) -> Markup {
        let pixel = |&(x, y): &(f64, f64)| {
            let (x, y) = place(x, y);
            format!("{} {}", px(x), px(y))
        };
        let through = |points: &mut dyn Iterator<Item = &(f64, f64)>| {
            format!("M{}", points.map(pixel).collect::<Vec<_>>().join(" "))
        };
        let each = |path: &dyn Fn(&(f64, f64)) -> String| self.points.iter().map(path).collect();
        let line: Option<String> = match self.style {
            Style::Dots => None,
            Style::Rings => {
                let radius = if self.points.len() > 60 { 3.5 } else { 6.5 };
                Some(each(&|it| format!("M{}m0 -{radius}a{radius} {radius} 0 1 0 .1 0", pixel(it))))
            }
            Style::Stems => Some(each(&|p| through(&mut [(p.0, f64::NEG_INFINITY), *p].iter()))),
            _ => Some(through(&mut self.points.iter())).filter(|_| !self.points.is_empty()),
        };
        let has_dots = matches!(self.style, Style::Dots | Style::LineAndDots | Style::Stems);
        let [low, high] = &self.interval;
        let colour = self.colour.hex();
        html! {
            @if !low.is_empty() {
                path d={ (through(&mut low.iter().chain(high.iter().rev()))) "Z" } fill=(colour) fill-opacity=(self.style.shading()) {}
            }
            g fill="none" stroke=(colour) stroke-linejoin="round" {
                @if let Some(line) = line {
                    path d=(line) stroke-width=(self.style.width()) stroke-dasharray=[self.style.dashes()] {}
                }
                @if has_dots {
                    path d=(each(&|point| format!("M{}h0", pixel(point)))) stroke-linecap="round"
                        stroke-width=(if self.points.len() > 60 { 4 } else { 8 }) {}
                }
            }
        }
    }

    /// A short piece of it for the legend, centred on `y`.
    fn sample(&self, x: f64, y: f64) -> Markup {
        let edge = |y| vec![(x, y), (x + 24.0, y)];
        let (style, points) = match self.style {
            Style::Dots | Style::Stems => (Style::Dots, vec![(x + 12.0, y)]),
            Style::Rings => (Style::Rings, vec![(x + 12.0, y)]),
            Style::LineAndDots => (Style::Line, edge(y)),
            style => (style, edge(y)),
        };
        let mut sample = Self::new("", self.colour, style, points);
        if !self.interval[0].is_empty() {
            sample = sample.with_interval(edge(y - 6.0), edge(y + 6.0));
        }
        sample.draw(&|x, y| (x, y))
    }
}

/// At most `most` of the points, with the extremes among them.
pub(super) fn thinned(
    points: impl IntoIterator<Item = (f64, f64)>,
    most: usize,
) -> Vec<(f64, f64)> {
    let points: Vec<_> = points.into_iter().filter(|p| p.0.is_finite() && !p.1.is_nan()).collect();
    if points.len() <= most {
        return points;
    }
    let extremes = |run: &[(f64, f64)]| {
        let low = run.iter().fold(run[0], |low, &p| if p.1 < low.1 { p } else { low });
        let high = run.iter().fold(run[0], |high, &p| if p.1 > high.1 { p } else { high });
        if low.0 <= high.0 { [low, high] } else { [high, low] }
    };
    points.chunks(points.len().div_ceil(most / 2)).flat_map(extremes).collect()
}

/// Series on a pair of axes. Values beyond an axis are drawn at its end.
#[derive(Clone, Debug)]
pub struct Chart {
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

impl Chart {
    /// The legend above the Cartesian plot.
    pub fn figure(&self, width: f64, height: f64) -> Drawing {
        Drawing::column([self.legend(width), self.cartesian(width, height)])
    }

    /// The legend above the polar and the Cartesian plot.
    pub fn both_ways(&self) -> Drawing {
        let plots = Drawing::row([self.polar(380.0), self.cartesian(540.0, 380.0)]);
        Drawing::column([self.legend(plots.width), plots])
    }

    /// The names of the series, in as many rows as they need.
    pub fn legend(&self, width: f64) -> Drawing {
        let (mut x, mut y) = (16.0, 14.0);
        let mut entries = Vec::new();
        for series in self.series.iter().filter(|series| !series.name.is_empty()) {
            let name = fitted(&series.name, width - 64.0, 13.0);
            let length = 30.0 + text_width(&name);
            if x > 16.0 && x + length > width - 16.0 {
                (x, y) = (16.0, y + 20.0);
            }
            entries.push(html! { (series.sample(x, y)) (label(x + 30.0, y, "start", &name)) });
            x += length + 12.0;
        }
        let height = if entries.is_empty() { 0.0 } else { y + 10.0 };
        Drawing::new(width, height, html! { @for entry in entries { (entry) } })
    }

    pub fn cartesian(&self, width: f64, height: f64) -> Drawing {
        // The last label is centred on the frame's edge.
        let last = self.x.ticks().last().map_or(0.0, |tick| text_width(&tick.1));
        let frame = Frame::within(width, height, (last / 2.0 + 8.0).max(24.0).ceil());
        let upright = self
            .x
            .ticks()
            .map(|(at, _)| format!("M{} {}v{}", px(frame.x(at)), frame.top, frame.height));
        let level = self
            .y
            .ticks()
            .map(|(at, _)| format!("M{} {}h{}", frame.left, px(frame.y(at)), frame.width));
        let place = |x, y| (frame.x(self.x.share(x)), frame.y(self.y.share(y)));
        let body = html! {
            path d=(upright.chain(level).collect::<String>()) stroke=(GRID) {}
            @for (at, text) in self.y.ticks() { (label(frame.left - 7.0, frame.y(at), "end", &text)) }
            (frame.outline(&self.x, &self.y.name))
            g data-frame={ "flat " (frame.left) " " (frame.top) " " (frame.width) " " (frame.height) } {
                @for series in &self.series { (series.draw(&place)) }
            }
        };
        Drawing::new(width, height, body)
    }

    /// With x in degrees: 0 is up, and positive is clockwise.
    pub fn polar(&self, size: f64) -> Drawing {
        let (centre, radius) = (size / 2.0, size / 2.0 - 44.0);
        let at = |degrees: f64, distance: f64| {
            let (sin, cos) = (degrees / 360.0 * TAU).sin_cos();
            (centre + distance * sin, centre - distance * cos)
        };
        let spokes = (-5..=6).map(|index| f64::from(index) * 30.0);
        let body = html! {
            g fill="none" stroke=(GRID) {
                @for (share, _) in self.y.ticks() { circle cx=(centre) cy=(centre) r=(px(share * radius)) {} }
                @for (x, y) in spokes.clone().map(|angle| at(angle, radius)) {
                    line x1=(centre) y1=(centre) x2=(px(x)) y2=(px(y)) {}
                }
                circle cx=(centre) cy=(centre) r=(radius) stroke=(FRAME) {}
            }
            @for angle in spokes {
                @let (x, y) = at(angle, radius + 14.0 + 8.0 * angle.to_radians().sin().abs());
                (label(x, y, "middle", &format!("{angle}°").replace('-', "\u{2212}")))
            }
            g data-frame={ "polar " (centre) " " (radius) } {
                @for series in &self.series { (series.draw(&|x, y| at(x, self.y.share(y) * radius))) }
            }
            g font-size="11" fill=(FAINT_INK) text-anchor="middle" stroke="#fff" stroke-width="3" paint-order="stroke" {
                @for (share, text) in self.y.ticks().filter(|tick| tick.0 > 0.05) {
                    @let (x, y) = at(165.0, share * radius);
                    text x=(px(x)) y=(px(y + 4.0)) { (text) }
                }
            }
        };
        Drawing::new(size, size, body)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_a_narrow_peak_and_a_narrow_null() {
        let level = |index| {
            [(40_001, 9.0), (70_003, -9.0)].iter().find(|p| p.0 == index).map_or(0.0, |p| p.1)
        };
        let points =
            thinned((0..100_000).map(|index| (f64::from(index), level(index))), MOST_POINTS);
        assert!(points.len() <= MOST_POINTS);
        assert!(points.contains(&(40_001.0, 9.0)) && points.contains(&(70_003.0, -9.0)));
    }
}
