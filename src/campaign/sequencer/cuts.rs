//! Choosing the next leg, and taking it in steps.

use std::collections::{BTreeMap, HashMap};

use super::{Sequencer, Step};
use crate::campaign::record::{Cut, Stored};
use crate::campaign::{Notice, route};
use crate::config::Mode;
use crate::pattern::{Antenna, Sample};
use crate::units::{Hertz, Millimetres};

/// One travel of the table at one position.
struct Leg {
    cuts: Vec<Cut>,
    /// The indices of its angles in the order of travel, each with the cuts that lack it.
    points: Vec<(usize, Vec<Cut>)>,
}

impl Sequencer<'_> {
    /// False if `antenna` lacks nothing at the positions planned so far.
    pub(super) async fn take_next_leg(&mut self, antenna: Antenna) -> Step<bool> {
        self.recount();
        let Some(leg) = self.next_leg(antenna).await? else { return Ok(false) };
        let first = leg.cuts[0];
        self.say(self.describe(first, leg.cuts.len()));
        match self.config.measurement.mode {
            Mode::Step => self.step_through(&leg).await?,
            Mode::Continuous => {
                let angles: Vec<_> = leg.points.iter().map(|point| point.0).collect();
                self.sweep_through(first, &angles).await?;
            }
        }
        for &cut in &leg.cuts {
            self.look_over(cut).await?;
        }
        let stayed = self.rig.slider.verify().await;
        if self.rig.slider.is_in_doubt() {
            self.discard_unconfirmed().await?;
        }
        stayed?;
        self.verify_generator().await?;
        self.hold_alignment(false).await?;
        Ok(true)
    }

    fn describe(&self, cut: Cut, frequencies: usize) -> String {
        let Cut { antenna, frequency, position } = cut;
        let positions = self.journal.state.positions(antenna);
        let number = positions.iter().take_while(|&&other| other != position).count() + 1;
        let of = if self.journal.state.planning {
            String::new()
        } else {
            format!(" of {}", positions.len())
        };
        let alone = frequencies < self.config.measurement.frequencies.len();
        let at = if alone { format!(", {frequency}") } else { String::new() };
        format!("Measuring the {antenna} at position {number}{of} ({position:.1}{at})")
    }

    async fn next_leg(&mut self, antenna: Antenna) -> Step<Option<Leg>> {
        let measurement = &self.config.measurement;
        let turn = measurement.turn;
        let together = if self.costs().retunes_at_each_angle() { usize::MAX } else { 1 };
        let key =
            |position: Millimetres, frequency: Hertz| (position.0.to_bits(), frequency.0.to_bits());
        let own = self.cuts.iter().filter(|(cut, _)| cut.antenna == antenna);
        let counts: HashMap<_, _> =
            own.map(|(cut, count)| (key(cut.position, cut.frequency), *count)).collect();
        let splits = |position| {
            measurement.mode == Mode::Continuous
                && !measurement.watch.every.is_zero()
                && !self.journal.state.planning
                && position == self.first_position()
        };
        // The rest of a cut that was split waits for the table's way back.
        let (mut begun, mut untouched, mut waiting) = (Vec::new(), Vec::new(), Vec::new());
        for position in self.journal.state.positions(antenna) {
            for group in measurement.frequencies.chunks(together) {
                let stored =
                    group.iter().filter_map(|&frequency| counts.get(&key(position, frequency)));
                match stored.sum::<usize>() {
                    0 => untouched.push((position, group)),
                    all if all >= turn.count * group.len() => {}
                    _ if splits(position) => waiting.push((position, group)),
                    _ => begun.push((position, group)),
                }
            }
        }
        let Some(&(position, group)) = begun.iter().chain(&untouched).chain(&waiting).next() else {
            return Ok(None);
        };
        let split = splits(position) && waiting.is_empty();
        let cuts: Vec<_> =
            group.iter().map(|&frequency| Cut { antenna, frequency, position }).collect();
        let mut missing: BTreeMap<usize, Vec<Cut>> = BTreeMap::new();
        for &cut in &cuts {
            let mut lacking = vec![true; turn.count];
            self.samples(cut)
                .await?
                .iter()
                .for_each(|sample| lacking[turn.index(sample.angle)] = false);
            for index in (0..turn.count).filter(|&index| lacking[index]) {
                missing.entry(index).or_default().push(cut);
            }
        }
        let at = self.rig.turntable.position();
        let order = route::leg(turn, missing.keys().copied().collect(), at, untouched.len(), split);
        let points = order.into_iter().filter_map(|index| missing.remove_entry(&index));
        Ok(Some(Leg { cuts, points: points.collect() }))
    }

    async fn step_through(&mut self, leg: &Leg) -> Step {
        let turn = self.config.measurement.turn;
        for (number, (index, cuts)) in leg.points.iter().enumerate() {
            let angle = turn.angle(*index);
            self.go(cuts[0].position, angle).await?;
            if number == 0 {
                self.hold_alignment(true).await?;
            }
            // Starting at the frequency that the last angle ended on saves a retune.
            let backwards = self.tuned.map(|tuned| tuned.0) == cuts.last().map(|cut| cut.frequency);
            for at in 0..cuts.len() {
                let cut = cuts[if backwards { cuts.len() - 1 - at } else { at }];
                self.tune_for(cut.antenna, cut.frequency).await?;
                // The last sample was written during the move. A crash now loses this one alone.
                self.journal.flush().await?;
                let power = self.rig.read().await?;
                let actual = (self.rig.slider.position(), self.rig.turntable.position());
                self.store(cut, vec![Stored { cut, angle, power, actual, at: self.journal.now() }])
                    .await?;
            }
        }
        Ok(())
    }

    /// Keeps all of `samples`, or none.
    pub(super) async fn store(&mut self, cut: Cut, samples: Vec<Stored>) -> Step {
        let Cut { antenna, frequency, .. } = cut;
        let readings: Vec<_> = samples.iter().map(Stored::sample).collect();
        self.journal
            .write(move |record| samples.iter().try_for_each(|it| record.add_sample(it)))
            .await?;
        let before =
            self.cuts.iter().rposition(|it| it.0 == cut).map_or(0, |at| self.cuts.remove(at).1);
        self.cuts.push((cut, before + readings.len()));
        self.progress.add(readings.len());
        for sample in readings {
            self.journal.publish(Notice::Reading { antenna, frequency, sample });
        }
        self.journal.publish(self.progress.notice(0));
        Ok(())
    }

    /// What the record has of `cut`, by ascending angle.
    pub(super) async fn samples(&mut self, cut: Cut) -> Step<Vec<Sample>> {
        let stored = self.journal.with(move |record| record.samples(cut)).await?;
        Ok(stored.iter().map(Stored::sample).collect())
    }
}
