//! Taking a leg while the table turns.

use std::cell::Cell;
use std::time::Duration;

use quietzone_drivers::motion::Fix;
use quietzone_drivers::sensor::PowerSensor;
use tokio::time::{Instant, sleep};

use super::{Sequencer, Step, compute};
use crate::campaign::journal::Severity;
use crate::campaign::pass::{self, Pass};
use crate::campaign::record::{Cut, Stored};
use crate::campaign::rig::{Rig, Role};
use crate::campaign::route::{SWING, SWING_REST, TRACE_TAIL};
use crate::campaign::trouble::{Blame, Trouble};
use crate::pattern::Antenna;
use crate::units::{Dbm, Degrees, DegreesPerSecond, Seconds};

/// A wider bin would fill in the nulls that the reconstruction reads the echoes from.
const WIDEST_BIN: Degrees = Degrees(0.5);
const POINTS_PER_BIN: f64 = 8.0;
const MOST_POINTS: usize = 20_001;
/// The error in angle that the delay's own uncertainty may cause.
const PLACING: Degrees = Degrees(0.02);
/// From the start of the sweep to that of the move.
const LEAD: Duration = Duration::from_millis(30);
/// How much an analyzer's time to finish a sweep may vary by itself.
const JITTER: Duration = Duration::from_millis(200);
/// What it may add to the sweep's delay in finishing, until that has been seen.
const USUAL_FINISH: Duration = Duration::from_millis(300);

/// What this execution has learnt about sweeping.
#[derive(Default)]
pub struct Sweep {
    /// Whether the sensor has no trace.
    pub polled: bool,
    /// How much longer than predicted a turn takes, as a share of that.
    lateness: f64,
    /// How long after its time the last trace ended.
    overrun: Option<Duration>,
    /// The antenna whose pattern could not show the delay.
    unmeasurable: Option<Antenna>,
    warned_of_gaps: bool,
}

/// What was read during one trace.
struct Capture {
    /// One for each move.
    passes: Vec<Pass>,
    /// The zero of their times.
    origin: Instant,
}

impl Sequencer<'_> {
    /// Sweeps from the first of `angles` to the last, and stores those that the readings cover.
    pub(super) async fn sweep_through(&mut self, cut: Cut, angles: &[usize]) -> Step {
        let turn = self.config.measurement.turn;
        let (Some(&first), Some(&last)) = (angles.first(), angles.last()) else { return Ok(()) };
        let width = Degrees(turn.step().0.min(WIDEST_BIN.0));
        let run_up = self.rig.turntable.stage.run_up(self.turning_speed());
        let beyond = (width.0 / 2.0 + run_up.0).copysign(last as f64 - first as f64);
        let start = self.within_limits(turn.angle(first).0 - beyond);
        let end = self.within_limits(turn.angle(last).0 + beyond);

        self.go(cut.position, start).await?;
        self.tune_for(cut.antenna, cut.frequency).await?;
        self.hold_alignment(true).await?;
        let delay = Seconds(self.journal.state.sweep_delay_s.unwrap_or_default());
        let rests = [delay.duration() + LEAD, TRACE_TAIL + Seconds(-delay.0).duration()];
        let usual = self.sweep.overrun.unwrap_or(delay.duration() + USUAL_FINISH);
        let Capture { passes, origin } =
            self.capture(&[end], width, rests, delay, angles.len()).await?;
        // A late end may be a late start. If the next is as late, that is this analyzer's way.
        if let Some(overrun) = self.sweep.overrun.filter(|&overrun| overrun > usual + JITTER) {
            let message = format!(
                "the analyzer's sweep ended {:.1} s later than usual, so its readings may be shifted in angle and are not kept",
                (overrun - usual).as_secs_f64()
            );
            return Err(Trouble::Signal(message, None));
        }

        let curve = passes[0].curve(delay);
        let slack = self.config.rig.turntable.stage.tolerance;
        let bin = |&index: &usize| {
            let angle = turn.angle(index);
            let (power, time) = curve.bin(angle, width, slack)?;
            let at = self.journal.moment(origin + Seconds(time).duration());
            Some(Stored { cut, angle, power, actual: (self.rig.slider.position(), angle), at })
        };
        let samples: Vec<_> = angles.iter().filter_map(bin).collect();
        if samples.is_empty() {
            let message = "the analyzer's sweep and the turn did not overlap. Check the turntable's `speed`, or use mode = \"step\"";
            return Err(Trouble::Signal(message.to_owned(), None));
        }
        let spacing = curve.spacing();
        if spacing > turn.step() && !std::mem::replace(&mut self.sweep.warned_of_gaps, true) {
            let message = format!(
                "The readings are {spacing:.2} apart, which is more than the angle step, so the angles between are interpolated"
            );
            self.journal.note(Severity::Warning, message).await?;
        }
        self.store(cut, samples).await
    }

    /// Measures how late the sweep starts, by swinging off the check point and back.
    pub(super) async fn measure_delay(&mut self, antenna: Antenna) -> Step {
        let frequency = self.config.measurement.frequencies[0];
        let known =
            self.journal.state.sweep_delay_s.is_some() || self.sweep.unmeasurable == Some(antenna);
        let Some(point) = self.check_point(antenna, frequency).filter(|_| !known) else {
            return Ok(());
        };
        self.say("Measuring the delay of the analyzer's sweep");
        let mut has_a_beam = false;
        for swing in [SWING.0, 4.0 * SWING.0, 10.0 * SWING.0] {
            self.go(point.cut.position, point.angle).await?;
            self.tune_for(antenna, frequency).await?;
            self.hold_alignment(true).await?;
            let [up, down] = [swing, -swing].map(|by| self.within_limits(point.angle.0 + by));
            let far = if up.0 - point.angle.0 >= point.angle.0 - down.0 { up } else { down };
            let width = Degrees(swing / 80.0);
            let capture =
                self.capture(&[far, point.angle], width, [SWING_REST; 2], Seconds(0.0), 0).await?;
            let found = compute(move || pass::delay(&capture.passes[0], &capture.passes[1]));
            let found = found.await?;
            has_a_beam |= found.is_some_and(|found| found.contrast > 2.0);
            // A pattern that needs a wider swing is flatter, and suffers less from a shift.
            let allowed = PLACING.0 * swing / SWING.0 / self.turning_speed().0;
            if let Some(found) = found.filter(|found| found.error.0 <= allowed) {
                let milliseconds = (found.delay.0 * 1e3).round() + 0.0;
                let message = format!("The sweep starts {milliseconds} ms after its command");
                self.journal.note(Severity::Info, message).await?;
                return Ok(self
                    .journal
                    .save(|state| state.sweep_delay_s = Some(found.delay.0))
                    .await?);
            }
            // A transmitter that has died is a fault to wait out, not a pattern with no beam.
            self.read_check_points(antenna).await?;
        }
        self.sweep.unmeasurable = Some(antenna);
        if has_a_beam {
            let message = "the delay of the analyzer's sweep could not be measured, so readings may be shifted in angle. Raise the signal, or use mode = \"step\"";
            self.journal.flag("sweep-delay", message.to_owned()).await?;
        }
        Ok(())
    }

    fn turning_speed(&self) -> DegreesPerSecond {
        self.costs().turning_speed()
    }

    fn within_limits(&self, angle: f64) -> Degrees {
        let [low, high] = self.config.rig.turntable.stage.reach();
        Degrees(angle.clamp(low.0, high.0))
    }

    /// Turns to each of `targets` while reading, finely enough for bins of `width`, with `rests`
    /// before and after. The moves pass `points` points of the plan.
    async fn capture(
        &mut self,
        targets: &[Degrees],
        width: Degrees,
        rests: [Duration; 2],
        delay: Seconds,
        points: usize,
    ) -> Step<Capture> {
        let (speed, start) = (self.turning_speed(), self.rig.turntable.position());
        let legs = [start].into_iter().chain(targets.iter().copied()).zip(targets);
        let time = |(from, to): (Degrees, &Degrees)| {
            self.rig.turntable.stage.travel_time(Degrees((to.0 - from.0).abs()), speed)
        };
        let travel: Duration = legs.map(time).sum();
        let whole = travel.mul_f64(1.0 + self.sweep.lateness) + rests[0] + rests[1];
        let wanted = whole.saturating_sub(delay.duration());
        let count = (wanted.as_secs_f64() * speed.0 / width.0 * POINTS_PER_BIN) as usize;
        let prepared = self.rig.sensor.prepare_trace(wanted, count.clamp(101, MOST_POINTS)).await;
        self.sweep.polled = prepared.of(Role::Analyzer)?.is_none();
        self.control.expect(3 * wanted);
        self.rig.turntable.set_off(&mut self.journal).await?;

        let (origin, turning) = (Instant::now(), Cell::new(true));
        let Rig { turntable, sensor, .. } = &mut self.rig;
        let (progress, listener) = (&self.progress, &self.journal.listener);
        let turn = async {
            sleep(rests[0]).await;
            let (began, mut from, mut moves) = (Instant::now(), start, Vec::new());
            for &target in targets {
                let (mut fixes, mut passed) = (vec![(seconds(origin, Instant::now()), from)], 0);
                let mut on_fix = |fix: Fix<Degrees>| {
                    fixes.push((seconds(origin, fix.at), fix.position));
                    let share = (fix.position.0 - start.0) / (target.0 - start.0);
                    let now = (points as f64 * share.min(1.0)) as usize;
                    if now > passed {
                        passed = now;
                        listener(progress.notice(now));
                    }
                };
                from = turntable.sweep(target, speed, &mut on_fix).await?;
                fixes.push((seconds(origin, Instant::now()), from));
                moves.push(fixes);
            }
            let took = began.elapsed();
            sleep(rests[1]).await;
            turning.set(false);
            Ok((moves, from, took))
        };
        let read = listen(sensor.as_mut(), self.sweep.polled, origin, &turning);
        let ((levels, overrun), (moves, reached, took)) = tokio::try_join!(read, turn)?;
        self.sweep.overrun = overrun;

        let end = targets.last().copied().unwrap_or(start);
        self.rig.turntable.came_to_rest(&mut self.journal, end, reached).await?;
        let late = took.saturating_sub(travel + TRACE_TAIL / 2);
        self.sweep.lateness = (late.as_secs_f64() / travel.as_secs_f64().max(1e-3)).min(10.0);
        Ok(Capture {
            passes: moves.iter().map(|fixes| Pass::new(fixes, &levels)).collect(),
            origin,
        })
    }
}

fn seconds(origin: Instant, at: Instant) -> f64 {
    at.saturating_duration_since(origin).as_secs_f64()
}

/// The prepared trace and how long it overran, or else single readings for as long as the table is
/// `turning`.
async fn listen(
    sensor: &mut dyn PowerSensor,
    polled: bool,
    origin: Instant,
    turning: &Cell<bool>,
) -> Step<(Vec<(f64, Dbm)>, Option<Duration>)> {
    if !polled {
        let trace = sensor.trace().await.of(Role::Analyzer)?;
        let interval =
            trace.duration.as_secs_f64() / trace.levels.len().saturating_sub(1).max(1) as f64;
        let times =
            (0..).map(|index| seconds(origin, trace.triggered) + interval * f64::from(index));
        let overrun = trace.ended.saturating_duration_since(trace.triggered + trace.duration);
        return Ok((times.zip(trace.levels).collect(), Some(overrun)));
    }
    let mut levels = Vec::new();
    loop {
        let (asked, is_last) = (Instant::now(), !turning.get());
        let level = sensor.read().await.of(Role::Analyzer)?;
        levels.push((seconds(origin, asked + asked.elapsed() / 2), level));
        if is_last {
            return Ok((levels, None));
        }
    }
}
