//! The sequencer. It works out each next step from the record, so that starting, recovering from
//! a fault and resuming after a crash are all the same thing.

mod continuous;
mod cuts;
mod planning;
mod progress;
mod recovery;
mod setup;
mod swap;
mod watch;

use std::collections::BTreeMap;
use std::time::Duration;

use quietzone_drivers::Identity;

use super::journal::{Journal, Severity};
use super::record::{Check, CheckPoint, Cut};
use super::rig::{Rig, Role};
use super::route::Costs;
use super::trouble::{Blame, Trouble};
use super::{Control, Error, Notice, Options};
use crate::config::Config;
use crate::pattern::Antenna;
use crate::plan::Next;
use crate::units::{Degrees, Hertz, Millimetres};

pub use swap::program as swap_program;

type Step<T = ()> = Result<T, Trouble>;

pub struct Sequencer<'a> {
    config: &'a Config,
    options: Options,
    control: &'a Control,
    rig: Rig,
    journal: Journal,
    /// The instruments that are connected and set up.
    ready: Vec<Role>,
    /// Who held each role when the run began.
    identities: BTreeMap<String, Identity>,
    /// An instrument that is not ours, and must be left alone.
    stranger: Option<Role>,
    /// How many samples each cut has, in the order of their last.
    cuts: Vec<(Cut, usize)>,
    /// At least the latest check of each antenna and frequency.
    checks: Vec<Check>,
    /// The antenna that this execution has made sure of.
    mounted: Option<Antenna>,
    analyzer_taken_over: bool,
    transmitting: bool,
    /// The generator's frequency and the analyzer's.
    tuned: Option<(Hertz, Hertz)>,
    check_due: bool,
    carrier_in_doubt: bool,
    aim_in_doubt: bool,
    /// How long a reading takes.
    reading: Duration,
    sweep: continuous::Sweep,
    progress: progress::Progress,
}

impl<'a> Sequencer<'a> {
    pub fn new(
        config: &'a Config,
        options: &Options,
        control: &'a Control,
        rig: Rig,
        journal: Journal,
    ) -> Self {
        let reading = config.rig.analyzer.settings().map(|it| it.sweep_time);
        Self {
            config,
            options: options.clone(),
            control,
            rig,
            journal,
            ready: Vec::new(),
            identities: BTreeMap::new(),
            stranger: None,
            cuts: Vec::new(),
            checks: Vec::new(),
            mounted: None,
            analyzer_taken_over: false,
            transmitting: false,
            tuned: None,
            check_due: true,
            carrier_in_doubt: true,
            aim_in_doubt: false,
            reading: reading.unwrap_or(Duration::from_millis(100)),
            sweep: continuous::Sweep::default(),
            progress: progress::Progress::default(),
        }
    }

    /// Measures all that is missing. However it ends, the axes are stopped and RF is off.
    pub async fn run(mut self) -> Result<(), Error> {
        let control = self.control;
        let outcome = tokio::select! {
            biased;
            () = control.stopped() => Err(Error::Stopped),
            outcome = self.persevere() => outcome,
        };
        self.wind_down(outcome).await
    }

    /// Goes on from wherever the record stands.
    async fn advance(&mut self) -> Step {
        self.bring_up().await?;
        self.plan_first_position().await?;
        for &antenna in self.journal.state.antennas() {
            if !self.journal.state.finished.contains(&antenna) {
                self.mount(antenna).await?;
                self.measure(antenna).await?;
                self.journal.note(Severity::Info, format!("The {antenna} is measured")).await?;
                self.journal.save(|state| state.finished.push(antenna)).await?;
            }
        }
        if !self.journal.state.parked {
            self.say("Parking");
            self.transmit(false).await?;
            self.park().await?;
        }
        Ok(self.journal.save(|state| state.parked = true).await?)
    }

    async fn measure(&mut self, antenna: Antenna) -> Step {
        self.place().await?;
        self.transmit(true).await?;
        self.verify_aim(antenna).await?;
        loop {
            if self.check_due {
                self.check(antenna).await?;
            }
            if self.take_next_leg(antenna).await? {
                continue;
            }
            let next =
                if self.journal.state.planning { Some(self.next_position().await?) } else { None };
            // Nothing is settled on samples that no check has vouched for.
            let unconfirmed = self.journal.with(|record| record.unconfirmed_cuts()).await?;
            if !matches!(next, Some(Next::Measure(_))) && !unconfirmed.is_empty() {
                self.check(antenna).await?;
                // It may have discarded some and then found the signal again.
                if self.take_next_leg(antenna).await? {
                    continue;
                }
            }
            match next {
                Some(next) => self.follow(next).await?,
                None => return Ok(()),
            }
        }
    }

    /// The table faces the probe, which is at its first position.
    async fn park(&mut self) -> Step {
        self.place().await?;
        self.go(self.first_position(), self.config.measurement.turn.front).await
    }

    fn first_position(&self) -> Millimetres {
        Millimetres(self.journal.state.reference_positions_mm.first().copied().unwrap_or_default())
    }

    /// Moves both axes, and lets them settle if either moved.
    async fn go(&mut self, position: Millimetres, angle: Degrees) -> Step {
        let Rig { turntable, slider, .. } = &mut self.rig;
        let settle = self.config.measurement.settle;
        let travel = slider.time_to(position) + turntable.time_to(angle);
        self.control.expect(travel + settle + self.reading * 100);
        let slid = slider.go(&mut self.journal, position).await?;
        let turned = turntable.go(&mut self.journal, angle).await?;
        if (slid || turned) && !settle.is_zero() {
            tokio::time::sleep(settle).await;
        }
        Ok(())
    }

    async fn transmit(&mut self, on: bool) -> Step {
        if self.transmitting != on {
            self.rig.transmit(on).await?;
            self.transmitting = on;
        }
        Ok(())
    }

    async fn tune(&mut self, frequency: Hertz, carrier: Hertz) -> Step {
        if self.tuned != Some((frequency, carrier)) {
            self.tuned = None;
            self.rig.tune(frequency, carrier).await?;
            self.tuned = Some((frequency, carrier));
        }
        Ok(())
    }

    /// Tunes to where `antenna`'s check point found the carrier.
    async fn tune_for(&mut self, antenna: Antenna, frequency: Hertz) -> Step {
        let carrier = self.check_point(antenna, frequency).map_or(frequency, |point| point.carrier);
        self.tune(frequency, carrier).await
    }

    async fn hold_alignment(&mut self, hold: bool) -> Step {
        self.rig.sensor.hold_alignment(hold).await.of(Role::Analyzer)
    }

    /// A generator that has restarted is silent without any error.
    async fn verify_generator(&mut self) -> Step {
        match &mut self.rig.source {
            Some(source) => source.verify().await.of(Role::Generator),
            None => Ok(()),
        }
    }

    fn last_check(&self, antenna: Antenna, frequency: Hertz) -> Option<Check> {
        let of = |check: &&Check| {
            (check.point.cut.antenna, check.point.cut.frequency) == (antenna, frequency)
        };
        self.checks.iter().rfind(of).copied()
    }

    fn check_point(&self, antenna: Antenna, frequency: Hertz) -> Option<CheckPoint> {
        self.last_check(antenna, frequency).map(|check| check.point)
    }

    fn costs(&self) -> Costs<'_> {
        let polled = self.sweep.polled || self.config.rig.analyzer.settings().is_none();
        Costs { config: self.config, rig: &self.rig, reading: self.reading, polled }
    }

    fn say(&self, activity: impl Into<String>) {
        self.control.expect(Duration::ZERO);
        self.journal.publish(Notice::Activity(activity.into()));
    }
}

/// Runs heavy work off the async thread, so that a stop is not kept waiting.
async fn compute<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T, Error> {
    let outcome = tokio::task::spawn_blocking(work).await;
    outcome.map_err(|why| Error::paused(format!("a computation failed: {why}")))
}
