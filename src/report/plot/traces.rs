//! A chart's curves, packed for a script to draw into the frame of another chart on the same axes.

use super::axis::Axis;
use super::chart::{Chart, thinned};

/// The steps along each axis. Along x they are quarters of a degree, and along y about a pixel.
pub const STEPS: [f64; 2] = [1440.0, 400.0];

/// One series.
pub struct Trace {
    /// Its colour, its width, its dashes and the opacity of its shading, with `|` between them.
    pub pen: String,
    /// The x and the y of its line, and of the lower and the upper edge of its shading.
    pub curves: [[String; 2]; 3],
}

impl Chart {
    /// Each curve keeps at most `most` points.
    pub fn traces(&self, most: usize) -> Vec<Trace> {
        let curve = |points: &Vec<(f64, f64)>| {
            let points = thinned(points.iter().copied(), most);
            let x = packed(&self.x, STEPS[0], points.iter().map(|it| it.0));
            [x, packed(&self.y, STEPS[1], points.iter().map(|it| it.1))]
        };
        let traces = self.series.iter().map(|it| {
            let (width, dashes) = (it.style.width(), it.style.dashes().unwrap_or("none"));
            let pen = format!("{}|{width}|{dashes}|{}", it.colour.hex(), it.style.shading());
            Trace { pen, curves: [&it.points, &it.interval[0], &it.interval[1]].map(curve) }
        });
        traces.collect()
    }
}

/// As an encoded polyline: each difference from the step before, with its sign in the lowest bit,
/// in groups of five bits from the lowest up. A group that is not the last has 32 added, and all
/// have 63 added to make them letters.
fn packed(axis: &Axis, steps: f64, values: impl Iterator<Item = f64>) -> String {
    let (mut text, mut last) = (String::new(), 0);
    for step in values.map(|value| (axis.share(value) * steps).round() as i32) {
        let mut bits = (((step - last) << 1) ^ ((step - last) >> 31)) as u32;
        while bits >= 32 {
            text.push(char::from(63 + 32 + (bits & 31) as u8));
            bits >>= 5;
        }
        text.push(char::from(63 + bits as u8));
        last = step;
    }
    text
}
