//! Watching the signal: the check point, and a look at each cut as it comes.

use super::{Sequencer, Step, compute};
use crate::campaign::journal::Severity;
use crate::campaign::record::{Check, CheckPoint, Cut};
use crate::campaign::rig::{Level, Role};
use crate::campaign::suspicion::{self, SIGNAL, is_above};
use crate::campaign::trouble::{Blame, Trouble};
use crate::campaign::{Doubt, drift};
use crate::config::Mode;
use crate::pattern::{Antenna, Sample, Scan};
use crate::reconstruct::{self, Verdict};
use crate::units::{Decibels, Degrees, Hertz};

/// Less than this above the noise, a stronger angle is sought for the check point.
const STRONG: Decibels = Decibels(20.0);
/// A cut whose mean power is this far from the last one's brings the check forward.
const SURPRISE: Decibels = Decibels(3.0);

impl Sequencer<'_> {
    /// Reads the check point. If it is as it was, it vouches for the samples since the last time.
    pub(super) async fn check(&mut self, antenna: Antenna) -> Step {
        self.check_due = true;
        self.say("Reading the check point");
        let mut checks = self.read_check_points(antenna).await?;
        self.recentre(&mut checks).await?;
        self.rule_out_dropouts().await?;
        self.verify_generator().await?;
        let kept = checks.clone();
        self.journal
            .write(move |record| kept.iter().try_for_each(|it| record.add_check(it)))
            .await?;
        self.checks.retain(|check| check.point.cut.antenna != antenna);
        self.checks.extend(checks);
        self.options.settled.retain(|&doubt| doubt != Doubt::Level);
        self.carrier_in_doubt = false;
        if self.config.measurement.mode == Mode::Continuous {
            self.measure_delay(antenna).await?;
        }
        self.check_due = false;
        Ok(())
    }

    pub(super) async fn read_check_points(&mut self, antenna: Antenna) -> Step<Vec<Check>> {
        let mut checks = Vec::new();
        for &frequency in &self.config.measurement.frequencies {
            checks.push(match self.last_check(antenna, frequency) {
                Some(last) => self.read_again(last).await?,
                None => self.find_check_point(antenna, frequency).await?,
            });
        }
        Ok(checks)
    }

    /// A free-running source wanders towards the edge of the bandwidth. The reading before and
    /// the one after retuning are both kept, so that the loss counts as drift.
    async fn recentre(&mut self, checks: &mut Vec<Check>) -> Step {
        if let (None, false, &[before]) = (&self.rig.source, self.carrier_in_doubt, &checks[..]) {
            let after = self.read_at(before.point, true).await?;
            if after.power > before.power && drift::jumped(&before, &after, Decibels(0.02)) {
                checks.push(after);
            }
        }
        Ok(())
    }

    async fn read_again(&mut self, last: Check) -> Step<Check> {
        let max_drift = self.config.measurement.watch.max_drift;
        let check = self.read_at(last.point, self.carrier_in_doubt).await?;
        if !drift::jumped(&last, &check, max_drift) {
            return Ok(check);
        }
        self.discard_unconfirmed().await?;
        let CheckPoint { cut: Cut { antenna, frequency, .. }, noise_floor, .. } = last.point;
        if !is_above(check.power, noise_floor, SIGNAL) {
            let message = format!(
                "the signal at {frequency} has gone. Check that the transmitter is on, and its cables"
            );
            return Err(Trouble::Signal(message, None));
        }
        let change = Decibels(check.power.0 - last.power.0);
        if self.options.settled.contains(&Doubt::Level) {
            let message = format!("The operator accepted a change of {change:.1} at {frequency}");
            self.journal.note(Severity::Warning, message).await?;
            return Ok(Check { accepted: true, ..check });
        }
        let wander = match self.rig.source {
            None => ". If the transmitter's frequency wanders, widen `rbw`",
            Some(_) => "",
        };
        let message = format!(
            "the level at the check point has changed by {change:.1} at {frequency}. Check the transmitter and the cables, that the {antenna} is mounted, and that nothing in the room has moved{wander}"
        );
        Err(Trouble::Signal(message, Some(Doubt::Level)))
    }

    /// The check point faces the probe, unless the antenna is weak in that direction.
    async fn find_check_point(&mut self, antenna: Antenna, frequency: Hertz) -> Step<Check> {
        let turn = self.config.measurement.turn;
        let cut = Cut { antenna, frequency, position: self.first_position() };
        self.go(cut.position, turn.facing()).await?;
        self.tune(frequency, frequency).await?;
        let noise_floor = self.rig.noise_floor().await?;
        let around = (0..24).map(|step| turn.angle(turn.index(Degrees(15.0 * f64::from(step)))));
        let mut best: Option<Check> = None;
        for angle in around {
            let point = CheckPoint { cut, angle, carrier: frequency, noise_floor };
            let (point, found) = self.seek_carrier(point).await?;
            if found {
                let check = self.read_at(point, false).await?;
                if is_above(check.power, point.noise_floor, STRONG) {
                    return Ok(check);
                }
                best = best.filter(|best| best.power >= check.power).or(Some(check));
            }
        }
        best.filter(|best| is_above(best.power, best.point.noise_floor, SIGNAL)).ok_or_else(|| {
            let message = format!(
                "there is no signal at {frequency} in any direction. Check the transmitter, its frequency and the cables. For a weak signal, narrow `rbw` and set search_span = \"0 Hz\" under [analyzer]"
            );
            Trouble::Signal(message, None)
        })
    }

    /// Goes to `point`, and returns it with the carrier as found. False if a search found none.
    pub(super) async fn seek_carrier(&mut self, point: CheckPoint) -> Step<(CheckPoint, bool)> {
        self.go(point.cut.position, point.angle).await?;
        let frequency = point.cut.frequency;
        if self.config.rig.analyzer.settings().is_none_or(|it| it.search_span.0 == 0.0) {
            return Ok((point, true));
        }
        self.tune(frequency, point.carrier).await?;
        self.tuned = None;
        let Some(found) = self.rig.sensor.find_carrier(frequency).await.of(Role::Analyzer)? else {
            return Ok((point, false));
        };
        let noise_floor = point.noise_floor.or(Some(found.noise_floor));
        Ok((CheckPoint { carrier: found.frequency, noise_floor, ..point }, true))
    }

    async fn read_at(&mut self, point: CheckPoint, search: bool) -> Step<Check> {
        let point = if search { self.seek_carrier(point).await?.0 } else { point };
        let Level { power, scatter, range, .. } = self.level_at(point, point.angle).await?;
        // An average across the moment that a transmitter comes or goes would pass for a level.
        if range > STRONG && is_above(power, point.noise_floor, STRONG) {
            self.discard_unconfirmed().await?;
            let message = "the signal comes and goes. Check the transmitter and its cables";
            return Err(Trouble::Signal(message.to_owned(), None));
        }
        Ok(Check { point, power, scatter, accepted: false, at: self.journal.now() })
    }

    /// The level at `angle` in the cut of `point`.
    pub(super) async fn level_at(&mut self, point: CheckPoint, angle: Degrees) -> Step<Level> {
        self.go(point.cut.position, angle).await?;
        self.tune(point.cut.frequency, point.carrier).await?;
        let level = self.rig.level().await?;
        self.reading = level.reading;
        Ok(level)
    }

    /// A transmitter can fail and return between two checks.
    async fn rule_out_dropouts(&mut self) -> Step {
        for (cut, _) in self.journal.with(|record| record.unconfirmed_cuts()).await? {
            if self.has_dropout(cut).await? {
                self.journal.write(move |record| record.discard_cut(cut).map(drop)).await?;
                self.cuts.retain(|it| it.0 != cut);
                let message = format!(
                    "the signal dropped out during the cut at {:.1}, which is discarded. Check the transmitter and its cables",
                    cut.position
                );
                return Err(Trouble::Signal(message, None));
            }
        }
        Ok(())
    }

    async fn has_dropout(&mut self, cut: Cut) -> Step<bool> {
        let Some(point) = self.check_point(cut.antenna, cut.frequency) else { return Ok(false) };
        let (samples, floor) = (self.samples(cut).await?, point.noise_floor);
        for suspect in
            suspicion::dropouts(&samples, self.config.measurement.turn.step(), floor, point.angle)
        {
            let now = self.level_at(CheckPoint { cut, ..point }, suspect.angle).await?.power;
            if now.0 > suspect.power.0 + SIGNAL.0 && is_above(now, floor, SIGNAL) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Decides after each leg whether the check is due.
    pub(super) async fn look_over(&mut self, cut: Cut) -> Step {
        let measurement = &self.config.measurement;
        let Some(Check { point, at, .. }) = self.last_check(cut.antenna, cut.frequency) else {
            return Ok(());
        };
        let samples = self.samples(cut).await?;
        self.check_due |= self.journal.now().elapsed_s - at.elapsed_s
            >= measurement.watch.every.as_secs_f64()
            || !suspicion::dropouts(
                &samples,
                measurement.turn.step(),
                point.noise_floor,
                point.angle,
            )
            .is_empty();
        if samples.len() < measurement.turn.count {
            return Ok(());
        }
        let is_sibling = |(other, count): &&(Cut, usize)| {
            (other.antenna, other.frequency, *count) == (cut.antenna, cut.frequency, samples.len())
                && *other != cut
        };
        match self.cuts.iter().rfind(is_sibling) {
            Some(&(before, _)) => {
                let before = suspicion::mean_power(&self.samples(before).await?);
                self.check_due |= (suspicion::mean_power(&samples).0 - before.0).abs() > SURPRISE.0;
                Ok(())
            }
            None => self.look_for_wrong_antenna(CheckPoint { cut, ..point }, samples).await,
        }
    }

    /// `samples` are an antenna's first whole cut, which is that of `point`.
    async fn look_for_wrong_antenna(&mut self, point: CheckPoint, samples: Vec<Sample>) -> Step {
        let cut = point.cut;
        let weakest = samples.iter().map(|sample| sample.power.0).fold(f64::MAX, f64::min);
        if point.noise_floor.is_none()
            && suspicion::mean_power(&samples).0 < weakest + SURPRISE.0 / 2.0
        {
            let message = "The level hardly changes as the table turns, so it may be only noise. Check that the transmitter is on";
            self.journal.note(Severity::Warning, message).await?;
        }
        if cut.antenna == Antenna::Aut {
            let reference = self.samples(Cut { antenna: Antenna::Reference, ..cut }).await?;
            if suspicion::same_antenna(&reference, &samples, point.noise_floor) {
                let message = format!("After the first cut: {}", suspicion::NOT_SWAPPED);
                self.journal.note(Severity::Warning, message).await?;
            }
        } else if cut.frequency == self.config.measurement.frequencies[0] {
            let known = self.journal.with(move |record| record.known(cut.frequency)).await?;
            let survey =
                compute(move || reconstruct::survey(&Scan { samples }, &known, cut.frequency));
            // Whatever one cut cannot settle is judged with the result.
            let reasons = survey.await?.map(|survey| survey.reasons).unwrap_or_default();
            for reason in reasons
                .iter()
                .filter(|it| it.verdict > Verdict::Good && it.code.contains("reference"))
            {
                let message = format!("After the first cut: {}", reason.message);
                self.journal.note(Severity::Warning, message).await?;
            }
        }
        Ok(())
    }

    pub(super) async fn discard_unconfirmed(&mut self) -> Step {
        self.check_due = true;
        let discard =
            self.journal.with(|record| Ok((record.discard_unconfirmed()?, record.cuts()?)));
        let count;
        (count, self.cuts) = discard.await?;
        if count > 0 {
            let message = format!(
                "{count} samples since the last good check are in doubt, and will be measured again"
            );
            self.journal.note(Severity::Warning, message).await?;
        }
        Ok(())
    }
}
