//! A scale with round ticks.

/// A named range of values.
#[derive(Clone, Debug)]
pub struct Axis {
    pub(super) name: String,
    pub(super) from: f64,
    pub(super) to: f64,
    step: f64,
}

impl Axis {
    /// Exactly this range. `name` should give the unit.
    pub fn new(name: impl Into<String>, from: f64, to: f64) -> Self {
        let from = if from.is_finite() { from } else { 0.0 };
        let to = if to.is_finite() && to > from { to } else { from + 1.0 };
        Self { name: name.into(), from, to, step: round_step(to - from) }
    }

    /// A round range that holds the values, and is at least `least_span` long.
    pub fn around(
        name: impl Into<String>,
        values: impl IntoIterator<Item = f64>,
        least_span: f64,
    ) -> Self {
        let finite = values.into_iter().filter(|value| value.is_finite());
        let range = finite.map(|x| (x, x)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) = range.unwrap_or_default();
        let pad = (least_span - (high - low)).max(0.0) / 2.0;
        let Self { name, from, to, step } = Self::new(name, low - pad, high + pad);
        Self { name, from: (from / step).floor() * step, to: (to / step).ceil() * step, step }
    }

    /// The same, widened as far as `values` need.
    pub fn holding(&self, values: impl IntoIterator<Item = f64>) -> Self {
        Self::around(self.name.clone(), values.into_iter().chain(self.ends()), 0.0)
    }

    /// One turn, from -180 to 180 degrees.
    pub fn angle() -> Self {
        Self::new("Turntable angle (deg)", -180.0, 180.0).with_step(45.0)
    }

    /// `depth` decibels, down from just above `peak`.
    pub fn below(name: impl Into<String>, peak: f64, depth: f64) -> Self {
        let top = ((peak + 0.5) / 5.0).ceil() * 5.0;
        Self::new(name, top - depth, top).with_step(if depth > 25.0 { 10.0 } else { 5.0 })
    }

    /// The same, with ticks this far apart.
    pub fn with_step(self, step: f64) -> Self {
        Self { step, ..self }
    }

    /// The same, widened to hold all of `other`.
    pub fn reaching(self, other: &Self) -> Self {
        let (from, to) = (self.from.min(other.from), self.to.max(other.to));
        let step = if (to - from) / self.step > 9.0 { round_step(to - from) } else { self.step };
        Self { from, to, step, ..self }
    }

    pub fn ends(&self) -> [f64; 2] {
        [self.from, self.to]
    }

    /// How far along a value lies, held between 0 and 1.
    pub(super) fn share(&self, value: f64) -> f64 {
        ((value - self.from) / (self.to - self.from)).clamp(0.0, 1.0)
    }

    /// Each tick's share of the way along, and its label.
    pub(super) fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let first = (self.from / self.step - 1e-6).ceil();
        let values = (0..50).map(move |index| (first + f64::from(index)) * self.step);
        values.take_while(|&value| value <= self.to + self.step * 1e-6).map(|value| {
            let text = ((value * 1e9).round() / 1e9 + 0.0).to_string();
            (self.share(value), text.replace('-', "\u{2212}"))
        })
    }
}

/// 1, 2 or 5 times a power of ten, giving at most eight steps.
fn round_step(span: f64) -> f64 {
    let power = 10f64.powf((span / 8.0).log10().floor());
    [1.0, 2.0, 5.0]
        .map(|m| m * power)
        .into_iter()
        .find(|step| span / step <= 8.0)
        .unwrap_or(10.0 * power)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis) -> String {
        axis.ticks().map(|tick| tick.1).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_and_hold_the_values() {
        assert_eq!(labels(&Axis::around("", [0.13, 0.58], 0.0)), "0.1 0.2 0.3 0.4 0.5 0.6");
        assert_eq!(labels(&Axis::below("", 13.2, 40.0)), "−20 −10 0 10");
        assert_eq!(labels(&Axis::around("", [7.0, f64::NAN], 4.0)), "5 5.5 6 6.5 7 7.5 8 8.5 9");
    }
}
