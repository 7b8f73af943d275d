//! A piece of SVG with its size, and the frame that data are drawn in.

use maud::{Markup, html};

use super::axis::Axis;

/// The width of a figure that spans the page, and of one that spans a phone.
pub const WIDE: f64 = 920.0;
pub const NARROW: f64 = 380.0;

pub(super) const INK: &str = "#1f2933";
pub(super) const FAINT_INK: &str = "#52606d";
pub(super) const GRID: &str = "#e1e5ea";
pub(super) const FRAME: &str = "#9aa5b1";

/// About the width of a letter over its height, for laying out text that cannot be measured.
const LETTER_WIDTH: f64 = 0.56;

/// A part of a figure, with its size in pixels.
#[derive(Clone, Debug)]
pub struct Drawing {
    pub(super) width: f64,
    height: f64,
    /// What a screen reader says.
    title: String,
    body: Markup,
}

impl Drawing {
    pub(super) fn new(width: f64, height: f64, body: Markup) -> Self {
        Self { width, height, title: String::new(), body }
    }

    /// Side by side.
    pub fn row(parts: impl IntoIterator<Item = Self>) -> Self {
        parts.into_iter().fold(Self::new(0.0, 0.0, html! {}), |row, part| {
            let x = row.width;
            row.with(part, x, 0.0)
        })
    }

    /// One above another.
    pub fn column(parts: impl IntoIterator<Item = Self>) -> Self {
        parts.into_iter().fold(Self::new(0.0, 0.0, html! {}), |column, part| {
            let y = column.height;
            column.with(part, 0.0, y)
        })
    }

    fn with(self, part: Self, x: f64, y: f64) -> Self {
        Self {
            width: self.width.max(x + part.width),
            height: self.height.max(y + part.height),
            title: if self.title.is_empty() { part.title } else { self.title },
            body: html! { (self.body) g transform={ "translate(" (x) " " (y) ")" } { (part.body) } },
        }
    }

    /// The same, under a title and a line of smaller text, which may be empty.
    pub fn titled(self, title: &str, subtitle: &str) -> Self {
        let room = self.width - 32.0;
        let body = html! {
            text x="16" y="27" font-size="16" font-weight="600" { (fitted(title, room, 17.0)) }
            @if !subtitle.is_empty() {
                text x="16" y="46" fill=(FAINT_INK) { (fitted(subtitle, room, 12.0)) }
            }
        };
        let height = if subtitle.is_empty() { 34.0 } else { 52.0 };
        Self::column([Self { title: printable(title), ..Self::new(0.0, height, body) }, self])
    }

    /// A whole SVG document, which may also stand inside HTML.
    pub fn svg(&self) -> String {
        let (width, height) = (self.width, self.height);
        let document = html! {
            svg xmlns="http://www.w3.org/2000/svg" width=(width) height=(height)
                viewBox={ "0 0 " (width) " " (height) } role="img" fill=(INK) font-size="13"
                font-family="'Segoe UI', Helvetica, Arial, 'Liberation Sans', sans-serif" {
                title { (self.title) }
                rect width=(width) height=(height) rx="8" fill="#fff" {}
                (self.body)
            }
        };
        document.into_string() + "\n"
    }
}

/// Without the characters that XML forbids even when escaped.
pub(super) fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}

/// About how wide a label is.
pub(super) fn text_width(text: &str) -> f64 {
    text.chars().count() as f64 * 13.0 * LETTER_WIDTH
}

/// Cut short to fit `room` pixels.
pub(super) fn fitted(text: &str, room: f64, font_size: f64) -> String {
    let most = (room / (font_size * LETTER_WIDTH)) as usize;
    if text.chars().count() <= most {
        return printable(text);
    }
    printable(text).chars().take(most.saturating_sub(1)).chain(['…']).collect()
}

/// A coordinate, to a tenth of a pixel.
pub(super) fn px(value: f64) -> f64 {
    (value * 10.0).round() / 10.0 + 0.0
}

/// A tick's or an axis's label. `anchor` is `start`, `middle` or `end`.
pub(super) fn label(x: f64, y: f64, anchor: &str, text: &str) -> Markup {
    html! { text x=(px(x)) y=(px(y + 4.5)) text-anchor=(anchor) fill=(FAINT_INK) { (printable(text)) } }
}

/// A label that reads upwards.
pub(super) fn upright_label(x: f64, y: f64, text: &str) -> Markup {
    html! { g transform={ "translate(" (px(x)) " " (px(y)) ") rotate(-90)" } { (label(0.0, 0.0, "middle", text)) } }
}

/// The rectangle that the data are drawn in.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Frame {
    /// In a drawing of this size, leaving room for labels and `right` pixels more.
    pub fn within(width: f64, height: f64, right: f64) -> Self {
        Self { left: 66.0, top: 12.0, width: width - 66.0 - right, height: height - 64.0 }
    }

    pub fn x(self, share: f64) -> f64 {
        self.left + share * self.width
    }

    pub fn y(self, share: f64) -> f64 {
        self.top + (1.0 - share) * self.height
    }

    /// The border, the labels of the x axis, and the name of the y axis.
    pub fn outline(self, x: &Axis, y_name: &str) -> Markup {
        // Labels that would run into each other are thinned.
        let widest = x.ticks().map(|tick| text_width(&tick.1)).fold(0.0, f64::max);
        let room = self.width / (x.ticks().count().max(2) - 1) as f64;
        let stride = ((widest + 4.0) / room).ceil().max(1.0) as usize;
        html! {
            rect x=(self.left) y=(self.top) width=(self.width) height=(self.height) fill="none" stroke=(FRAME) {}
            @for (share, text) in x.ticks().step_by(stride) { (label(self.x(share), self.y(0.0) + 14.0, "middle", &text)) }
            (label(self.x(0.5), self.y(0.0) + 35.0, "middle", &x.name))
            (upright_label(18.0, self.y(0.5), y_name))
        }
    }
}
