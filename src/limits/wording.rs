//! Figures as engineers say them.

use super::figures::Range;

/// Up to these ratios of its two sides, an interval is given as one margin: its longer side, or a
/// margin that is stated.
const EVEN: f64 = 2.0;
const NEARLY_EVEN: f64 = 1.3;

/// A figure in words.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Shown {
    /// Such as "9.83 ± 0.60 dBi".
    pub text: String,
    /// What may follow it, such as "right-handed", or why it is not known. It may be empty.
    pub remark: String,
}

impl Shown {
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), remark: String::new() }
    }

    pub fn with(self, remark: impl Into<String>) -> Self {
        Self { remark: remark.into(), ..self }
    }

    pub fn unknown(why: &str) -> Self {
        Self::new("not known").with(why)
    }

    /// The value with its margin, or with both sides of a lopsided interval.
    pub fn of(range: Range, unit: &str) -> Self {
        let [shorter, longer] = sides(range);
        // Directions are tried every quarter of a degree.
        let grain = if unit == "deg" { 0.3 } else { 0.05 };
        Self::worded(range, Some(longer).filter(|&it| it <= EVEN * shorter + grain), unit)
    }

    pub(super) fn with_margin(range: Range, margin: f64, unit: &str) -> Self {
        Self::worded(range, Some(margin).filter(|it| sides(range)[1] <= NEARLY_EVEN * it), unit)
    }

    fn worded(range: Range, margin: Option<f64>, unit: &str) -> Self {
        // No more digits than the margin bears out.
        let digits = if margin.unwrap_or(sides(range)[1]) < 0.95 && unit != "deg" { 2 } else { 1 };
        let Range { value, low, high } = range;
        let [value, down, up] = [value, value - low, high - value].map(|it| fixed(it, digits));
        let spread =
            margin.map_or(format!("+{up}/-{down}"), |it| format!("± {}", fixed(it, digits)));
        Self::new(with_unit(&format!("{value} {spread}"), unit))
    }

    /// The text and the remark in one line.
    pub fn in_full(&self) -> String {
        match self.remark.is_empty() {
            true => self.text.clone(),
            false => format!("{} ({})", self.text, self.remark),
        }
    }
}

fn sides(Range { value, low, high }: Range) -> [f64; 2] {
    let (down, up) = (value - low, high - value);
    [down.min(up), down.max(up)]
}

/// Never minus zero.
pub(super) fn fixed(value: f64, digits: usize) -> String {
    let scale = 10f64.powi(digits as i32);
    format!("{:.digits$}", (value * scale).round() / scale + 0.0)
}

pub fn with_unit(number: &str, unit: &str) -> String {
    match unit {
        "" => number.to_owned(),
        "deg" => format!("{number}°"),
        _ => format!("{number} {unit}"),
    }
}

pub fn degrees(value: f64) -> String {
    with_unit(&fixed(value, 1), "deg")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_margin_holds_the_interval_or_both_sides_are_given() {
        for ([low, value, high], unit, text) in [
            ([9.19, 9.83, 10.43], "dB", "9.83 ± 0.64 dB"),
            ([-1.3, -0.02, 1.2], "dBi", "0.0 ± 1.3 dBi"),
            ([2.2, 5.8, 30.0], "deg", "5.8 +24.2/-3.6°"),
        ] {
            assert_eq!(Shown::of(Range { value, low, high }, unit).text, text);
        }
        let peak = |low| Shown::with_margin(Range { value: 9.0, low, high: 9.6 }, 0.6, "dBi").text;
        assert_eq!([peak(8.36), peak(7.0)], ["9.00 ± 0.60 dBi", "9.0 +0.6/-2.0 dBi"]);
    }
}
