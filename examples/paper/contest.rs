//! Comparing two ways of measuring over many random draws.

use quietzone::pattern::Pattern;
use quietzone::report::plot::Drawing;
use rayon::prelude::*;

use super::lab::Lab;

/// Two ways of measuring, tried in rooms that differ only in their random draws.
pub struct Contest {
    /// The median error of each.
    pub errors: [f64; 2],
    /// In how many rooms the first is the better, and of how many.
    wins: (usize, usize),
    /// The room with the median lead, drawn.
    pub drawing: Drawing,
}

impl Contest {
    pub fn of(
        seeds: std::ops::Range<u64>,
        names: [&str; 2],
        run: impl Fn(u64) -> (Lab, [Pattern; 2]) + Sync,
    ) -> Self {
        let scored = |(lab, found): (Lab, [Pattern; 2])| {
            (found.each_ref().map(|found| lab.error(found)), lab, found)
        };
        let mut runs: Vec<_> = seeds.into_par_iter().map(&run).map(scored).collect();
        let middle = runs.len() / 2;
        let errors = [0, 1].map(|way| {
            runs.sort_by(|a, b| a.0[way].total_cmp(&b.0[way]));
            runs[middle].0[way]
        });
        runs.sort_by(|a, b| (a.0[0] - a.0[1]).total_cmp(&(b.0[0] - b.0[1])));
        let (_, lab, found) = &runs[middle];
        Self {
            errors,
            wins: (runs.iter().filter(|run| run.0[0] < run.0[1]).count(), runs.len()),
            drawing: lab.draw(&[(names[0], &found[0]), (names[1], &found[1])]),
        }
    }

    /// How much lower the first one's median error is.
    pub fn lead(&self) -> f64 {
        self.errors[1] - self.errors[0]
    }

    pub fn in_words(&self) -> String {
        let ([first, second], (wins, rooms)) = (self.errors, self.wins);
        format!(
            "{first:.1} dB against {second:.1} dB at the median, and better in {wins} of {rooms} runs"
        )
    }
}
