//! The order in which cuts are taken, and how long they will take.

use std::time::Duration;

use super::record::State;
use super::rig::Rig;
use crate::config::{Config, Mode, Positions, Turn};
use crate::pattern::Antenna;
use crate::units::{Degrees, DegreesPerSecond, Millimetres};

/// Readings averaged at the check point.
pub const CHECK_READINGS: u32 = 8;
/// How far the table swings to measure the sweep delay, and the rest before and after.
pub const SWING: Degrees = Degrees(15.0);
pub const SWING_REST: Duration = Duration::from_millis(600);
/// How long a trace outlasts its turn.
pub const TRACE_TAIL: Duration = Duration::from_millis(150);
/// About what the analyzer and the generator need to answer a change of frequency.
const RETUNE: Duration = Duration::from_millis(2);

/// The angles of a leg, as indices in the order of travel, given those that its cut lacks.
///
/// `untouched` counts the cuts still to be begun, this one included. With `split`, a table that
/// faces the probe takes the first half of a cut on its way out and leaves the rest for its way
/// back, which saves a whole turn.
pub fn leg(
    turn: Turn,
    mut missing: Vec<usize>,
    at: Degrees,
    untouched: usize,
    split: bool,
) -> Vec<usize> {
    let (Some(&first), Some(&last)) = (missing.first(), missing.last()) else { return missing };
    let (below, above) = (at.0 - turn.angle(first).0, turn.angle(last).0 - at.0);
    let in_the_middle = missing.len() == turn.count && below > 90.0 && above > 90.0;
    if in_the_middle && split && untouched.is_multiple_of(2) {
        missing.retain(|&index| turn.angle(index).0 <= at.0 + turn.step().0 / 2.0);
        missing.reverse();
    } else if !in_the_middle && above.abs() < below.abs() {
        missing.reverse();
    }
    missing
}

/// The costs of a campaign's parts on a connected rig.
pub struct Costs<'a> {
    pub config: &'a Config,
    pub rig: &'a Rig,
    /// Of one reading.
    pub reading: Duration,
    /// Whether the sensor has no trace.
    pub polled: bool,
}

impl Costs<'_> {
    /// Whether retuning at each angle beats a turn of its own for each frequency.
    pub fn retunes_at_each_angle(&self) -> bool {
        let measurement = &self.config.measurement;
        measurement.mode == Mode::Step && self.retune() < self.step()
    }

    /// The speed of a continuous cut. A sensor with no trace must get two readings in each step.
    pub fn turning_speed(&self) -> DegreesPerSecond {
        let speed = self.rig.turntable.stage.actual_speed(self.config.rig.turntable.stage.speed);
        let cap = self.config.measurement.turn.step().0 / (2.0 * self.reading.as_secs_f64());
        if self.polled { DegreesPerSecond(speed.0.min(cap)) } else { speed }
    }

    /// The whole run from the table facing the probe, without homing and the swap. An automatic
    /// plan is taken at its ceiling until it is settled.
    pub fn run(&self, state: &State) -> Duration {
        let positions = |antenna| self.positions(state, antenna);
        let home = positions(Antenna::Reference).first().copied().unwrap_or_default();
        let campaigns =
            state.antennas().iter().map(|&antenna| match self.config.measurement.mode {
                Mode::Step => self.stepped(&positions(antenna), home),
                Mode::Continuous => self.continuous(&positions(antenna), home, state.planning),
            });
        let swing = match self.config.measurement.mode {
            Mode::Step => Duration::ZERO,
            Mode::Continuous => 2 * (self.turn(SWING.0) + SWING_REST),
        };
        campaigns.sum::<Duration>() + swing + self.slide(home.0)
    }

    /// The points in the whole run, counted the same way.
    pub fn points(&self, state: &State) -> usize {
        let measurement = &self.config.measurement;
        let positions =
            state.antennas().iter().map(|&antenna| self.positions(state, antenna).len());
        positions.sum::<usize>() * measurement.frequencies.len() * measurement.turn.count
    }

    fn positions(&self, state: &State, antenna: Antenna) -> Vec<Millimetres> {
        match &self.config.measurement.positions {
            Some(Positions::Auto(goal)) if state.planning => {
                let [low, high] = goal.travel.map(|end| end.0);
                let at = |index: usize| low + (high - low) * index as f64 / goal.most as f64;
                (0..goal.most).map(at).map(Millimetres).collect()
            }
            _ => state.positions(antenna),
        }
    }

    fn stepped(&self, positions: &[Millimetres], home: Millimetres) -> Duration {
        let measurement = &self.config.measurement;
        let (angles, frequencies) =
            (measurement.turn.count as u32, measurement.frequencies.len() as u32);
        let (turns, at_each_angle) = match self.retunes_at_each_angle() {
            true => (1, self.reading * frequencies + self.retune() * (frequencies - 1)),
            false => (frequencies, self.reading),
        };
        let cut = (self.step() + at_each_angle) * angles;
        self.campaign(positions, home, turns, cut)
    }

    fn continuous(&self, positions: &[Millimetres], home: Millimetres, planning: bool) -> Duration {
        let measurement = &self.config.measurement;
        let speed = self.turning_speed();
        let span = Degrees(360.0 + 2.0 * self.rig.turntable.stage.run_up(speed).0);
        let cut = self.rig.turntable.stage.travel_time(span, speed) + 2 * TRACE_TAIL;
        let turns = measurement.frequencies.len() as u32;
        let splits = !planning
            && !measurement.watch.every.is_zero()
            && (positions.len() as u32 * turns).is_multiple_of(2);
        let saved = if splits { 2 * self.turn(180.0) } else { Duration::ZERO };
        self.campaign(positions, home, turns, cut).saturating_sub(saved)
    }

    /// `turns` cuts at each position, with the visits to the check point that fall due.
    fn campaign(
        &self,
        positions: &[Millimetres],
        home: Millimetres,
        turns: u32,
        cut: Duration,
    ) -> Duration {
        let measurement = &self.config.measurement;
        let frequencies = measurement.frequencies.len() as u32;
        let check = measurement.settle
            + self.reading * CHECK_READINGS * frequencies
            + self.retune() * (frequencies - 1);
        let cuts = positions.len() * turns as usize;
        let (mut total, mut checked, mut at) = (2 * check, 2 * check, home);
        for (number, &position) in
            (1..).zip(positions.iter().flat_map(|it| std::iter::repeat_n(it, turns as usize)))
        {
            total += self.slide(position.0 - at.0) + cut;
            at = position;
            if number == cuts || total - checked >= measurement.watch.every {
                total += 2 * self.turn(180.0) + self.slide(at.0 - home.0) + check;
                (checked, at) = (total, home);
            }
        }
        total
    }

    fn step(&self) -> Duration {
        self.turn(self.config.measurement.turn.step().0) + self.config.measurement.settle
    }

    fn retune(&self) -> Duration {
        RETUNE + self.config.rig.generator.as_ref().map_or(Duration::ZERO, |it| it.settings.settle)
    }

    fn turn(&self, degrees: f64) -> Duration {
        self.rig
            .turntable
            .stage
            .travel_time(Degrees(degrees), self.config.rig.turntable.stage.speed)
    }

    fn slide(&self, millimetres: f64) -> Duration {
        let speed = self.config.rig.slider.stage.speed;
        self.rig.slider.stage.travel_time(Millimetres(millimetres.abs()), speed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TURN: Turn = Turn { start: Degrees(-180.0), count: 36, front: Degrees(0.0) };

    fn ends(
        missing: std::ops::Range<usize>,
        at: f64,
        untouched: usize,
        split: bool,
    ) -> (usize, usize) {
        let leg = leg(TURN, missing.collect(), Degrees(at), untouched, split);
        (leg[0], leg[leg.len() - 1])
    }

    #[test]
    fn a_leg_starts_at_the_nearer_end() {
        assert_eq!(ends(0..36, -181.0, 3, true), (0, 35));
        assert_eq!(ends(0..36, 176.0, 2, true), (35, 0));
        assert_eq!(ends(19..36, 176.0, 0, true), (35, 19));
    }

    #[test]
    fn a_cut_is_split_only_where_the_way_back_completes_it() {
        assert_eq!(ends(0..36, 0.0, 6, true), (18, 0));
        assert_eq!(ends(0..36, 0.0, 5, true), (0, 35));
        assert_eq!(ends(0..36, 0.0, 6, false), (0, 35));
    }
}
