//! Adding positions until the planner is content.

use super::{Sequencer, Step, compute};
use crate::campaign::Error;
use crate::campaign::journal::Severity;
use crate::campaign::record::Cut;
use crate::config::Positions;
use crate::pattern::{Antenna, Scan};
use crate::plan::{self, Next, Progress};

impl Sequencer<'_> {
    /// The check point and the swap need a position before any cut does.
    pub(super) async fn plan_first_position(&mut self) -> Step {
        if self.journal.state.planning && self.journal.state.reference_positions_mm.is_empty() {
            let first = self.next_position().await?;
            self.follow(first).await?;
        }
        Ok(())
    }

    pub(super) async fn next_position(&mut self) -> Step<Next> {
        let Some(Positions::Auto(goal)) = self.config.measurement.positions else {
            return Err(Error::paused("the record plans positions, but its config does not").into());
        };
        self.say("Choosing the next position");
        let mut data = Vec::new();
        for &frequency in &self.config.measurement.frequencies {
            let mut scan = Scan::default();
            for position in self.journal.state.positions(Antenna::Reference) {
                let cut = Cut { antenna: Antenna::Reference, frequency, position };
                scan.samples.extend(self.samples(cut).await?);
            }
            let known = self.journal.with(move |record| record.known(frequency)).await?;
            data.push((frequency, scan, known));
        }
        let next = compute(move || {
            let progress = data.iter().map(|(frequency, scan, known)| Progress {
                frequency: *frequency,
                scan,
                known,
            });
            plan::next_position(&goal, &progress.collect::<Vec<_>>())
        });
        Ok(next.await?.map_err(|why| Error::paused(format!("cannot choose a position: {why}")))?)
    }

    pub(super) async fn follow(&mut self, next: Next) -> Step {
        let planned = self.journal.state.positions(Antenna::Reference);
        match next {
            Next::Measure(position) if planned.contains(&position) => {
                let why = format!("the planner chose {position} twice. List the positions instead");
                Err(Error::paused(why).into())
            }
            Next::Measure(position) => {
                Ok(self.journal.save(|state| state.reference_positions_mm.push(position.0)).await?)
            }
            Next::Done { mut aut_positions, expected_error } => {
                aut_positions.sort_by(|a, b| a.0.total_cmp(&b.0));
                let message = format!(
                    "With {} positions for the reference and {} for the antenna under test, the expected error is {expected_error:.1}",
                    planned.len(),
                    aut_positions.len()
                );
                self.journal.note(Severity::Info, message).await?;
                let settle = self.journal.save(|state| {
                    state.aut_positions_mm =
                        aut_positions.iter().map(|position| position.0).collect();
                    (state.planning, state.expected_error_db) = (false, Some(expected_error.0));
                });
                Ok(settle.await?)
            }
        }
    }
}
