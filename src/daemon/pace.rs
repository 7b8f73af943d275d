//! The time left when an operator turns the table, which no estimate of the rig's can know.

use std::collections::VecDeque;
use std::time::Instant;

/// The median of so many stops leaves out a break and the swap of antennas.
const KEPT: usize = 9;
const FEWEST: usize = 3;

#[derive(Clone, Default)]
pub struct Pace {
    /// When the count of points last changed, and to what.
    last: Option<(Instant, usize)>,
    seconds_per_point: VecDeque<f64>,
}

impl Pace {
    /// Takes the count of points at `now`. `None` until the pace is known.
    pub fn seconds_left(&mut self, done: usize, total: usize, now: Instant) -> Option<u64> {
        match self.last {
            Some((_, before)) if before == done => {}
            last => {
                if let Some((then, before)) = last.filter(|it| it.1 < done) {
                    let pace = (now - then).as_secs_f64() / (done - before) as f64;
                    self.seconds_per_point.push_front(pace);
                    self.seconds_per_point.truncate(KEPT);
                }
                self.last = Some((now, done));
            }
        }
        let mut sorted = Vec::from(self.seconds_per_point.clone());
        sorted.sort_by(f64::total_cmp);
        let median = sorted.get(sorted.len() / 2).filter(|_| sorted.len() >= FEWEST)?;
        Some((median * total.saturating_sub(done) as f64).round() as u64)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn the_time_left_is_at_the_operators_pace_whatever_breaks_they_take() {
        let (mut pace, start) = (Pace::default(), Instant::now());
        // 24 stops of 61 points, one every 10 s, with a break before the third.
        let left =
            [(0, 0), (1, 10), (1, 15), (2, 20), (3, 900), (4, 910)].map(|(stops, seconds)| {
                pace.seconds_left(61 * stops, 61 * 24, start + Duration::from_secs(seconds))
            });
        assert_eq!(left, [None, None, None, None, Some(210), Some(200)]);
    }
}
