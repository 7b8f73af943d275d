//! The loop that asks for the next leg and has it carried out.

use std::time::Duration;

use quietzone_drivers::clock::Instant;
use quietzone_drivers::receiver::Emitter;

use super::bench::Bench;
use super::continuous::Turning;
use super::links::Links;
use super::recovery::{self, Streak};
use super::strays::Rereading;
use super::{check, lookout, matching, mounting, planning, standards, steps};
use crate::campaign::course::Course;
use crate::campaign::error::Error;
use crate::campaign::journal::Severity;
use crate::campaign::legs::{Leg, Situation, Traverse, next_leg};
use crate::campaign::notice::Notice;
use crate::campaign::reuse;
use crate::campaign::standard::Standard;
use crate::campaign::trouble::Step;
use crate::pattern::Antenna;

pub struct Runner<'a> {
    bench: Bench<'a>,
    links: Links,
    turning: Turning,
    rereading: Rereading,
    /// The antenna that this execution has made sure of.
    mounted: Option<Antenna>,
}

impl<'a> Runner<'a> {
    /// Measures all that is missing. However it ends, the axes are stopped and RF is off.
    pub async fn run(mut bench: Bench<'a>) -> Result<(), Error> {
        let (control, recorded) = (bench.control, bench.journal.with(|it| it.instruments()).await?);
        let mut runner = Self {
            bench,
            links: Links::new(recorded),
            turning: Turning::default(),
            rereading: Rereading::default(),
            mounted: None,
        };
        let outcome = tokio::select! {
            biased;
            () = control.stopped() => Err(Error::Stopped.into()),
            outcome = runner.persevere() => outcome,
        };
        let Self { mut bench, links, .. } = runner;
        let outcome = outcome.map_err(|trouble| {
            recovery::report_health(&bench, &trouble);
            trouble.into_error(bench.journal.state.moved)
        });
        links.wind_down(&mut bench, outcome).await
    }

    /// Advances until the run is complete, or a fault lasts.
    async fn persevere(&mut self) -> Step {
        if !self.bench.options.wait_for_rig {
            self.links.bring_up(&mut self.bench).await?;
        }
        let journal = &mut self.bench.journal;
        let verb = if journal.state.moved { "resumed" } else { "started" };
        journal.note(Severity::Info, format!("The run is {verb}")).await?;
        if let Some(warning) = reuse::staleness(&journal.state) {
            journal.note(Severity::Warning, warning).await?;
        }
        let mut streak = Streak::default();
        loop {
            let began = Instant::now();
            let Err(trouble) = self.advance().await else { return Ok(()) };
            self.turning.learn_from(&mut self.bench, &trouble).await?;
            streak.recover(&mut self.bench, &mut self.links, trouble, began.elapsed()).await?;
        }
    }

    async fn advance(&mut self) -> Step {
        loop {
            self.links.bring_up(&mut self.bench).await?;
            let course = Course::of(self.bench.config, &self.bench.journal.state);
            let journal = &self.bench.journal;
            match next_leg(&course, &journal.state, &journal.tally, self.situation()) {
                Leg::Done => return Ok(()),
                leg => self.carry_out(leg, &course).await?,
            }
        }
    }

    fn situation(&self) -> Situation {
        let Bench { rig, due, config, .. } = &self.bench;
        Situation {
            mounted: self.mounted,
            prepared: rig.axes.0.iter().all(|axis| axis.is_placed())
                && rig.radio.transmitting
                && !due.aim,
            check_due: due.check,
            together: config.rig.turntable().is_manual()
                || rig.radio.hears_device()
                || rig.costs(&config.measurement, Emitter::Generator).reads_together(),
            table: rig.axes.angle(),
        }
    }

    async fn carry_out(&mut self, leg: Leg, course: &Course) -> Step {
        let (bench, links) = (&mut self.bench, &mut self.links);
        match leg {
            Leg::Choose => planning::choose(bench).await?,
            Leg::Extend => planning::extend(bench).await?,
            Leg::Connect(standard) => match (standard, course.matching) {
                (Standard::OnePort(it), Some(keys)) => {
                    matching::calibrate(bench, links, keys, it).await?
                }
                _ => standards::read(bench, links, standard).await?,
            },
            Leg::Reflect(antenna, keys) => matching::read_antenna(bench, keys, antenna).await?,
            Leg::Mount(antenna) => {
                self.mounted = mounting::mount(bench, links, antenna).await?.then_some(antenna);
            }
            Leg::Prepare(antenna) => {
                bench.place().await?;
                bench.rig.radio.transmit(true).await?;
                mounting::verify_aim(bench, antenna).await?;
            }
            Leg::Adjust(axis, to) => mounting::adjust(bench, links, axis, to).await?,
            Leg::Check(line) => {
                check::check(bench, line).await?;
                if self.turning.is_wanted(bench) {
                    self.turning.measure_delay(bench, line).await?;
                }
                bench.due.check = false;
            }
            Leg::Measure(traverse) => self.measure(&traverse, course).await?,
            Leg::Finish(antenna) => {
                // The operator's word covered this antenna at most.
                bench.options.mounted = false;
                bench.journal.note(Severity::Info, format!("The {antenna} is measured")).await?;
                bench.journal.save(|state| state.finished.push(antenna)).await?;
            }
            Leg::Park => {
                bench.say("Parking");
                bench.park().await?;
                bench.journal.save(|state| state.parked = true).await?;
            }
            Leg::Done => {}
        }
        Ok(())
    }

    async fn measure(&mut self, traverse: &Traverse, course: &Course) -> Step {
        let bench = &mut self.bench;
        bench.control.expect(Duration::ZERO);
        bench.journal.publish(Notice::Measuring(describe(bench, traverse, course)));
        bench.recall_carriers(traverse.check);
        if self.turning.is_wanted(bench) {
            self.turning.traverse(bench, traverse).await?;
        } else {
            steps::traverse(bench, traverse).await?;
        }
        self.rereading.look_over(bench, traverse).await?;
        lookout::look_over(bench, traverse).await?;
        let stayed = bench.rig.axes.verify().await;
        if bench.rig.axes.0[1..].iter().any(|axis| axis.is_in_doubt()) {
            bench.discard_unconfirmed().await?;
        }
        stayed?;
        bench.rig.radio.verify_source().await?;
        bench.rig.radio.hold_alignment(false).await
    }
}

fn describe(bench: &Bench<'_>, traverse: &Traverse, course: &Course) -> String {
    let (line, frequencies) = (traverse.line, &bench.config.measurement.spectrum.frequencies);
    let alone = (traverse.points.len() < frequencies.len())
        .then(|| frequencies[traverse.points.start].to_string());
    let details: Vec<_> = lookout::place(bench, line.pose).into_iter().chain(alone).collect();
    let details =
        if details.is_empty() { String::new() } else { format!(" ({})", details.join(", ")) };
    let (number, count) = course.number(line);
    let which =
        if line.pose.roll.or(line.pose.polarisation).is_some() { "in line" } else { "at position" };
    let which = match (bench.journal.state.planning, count) {
        (true, _) => format!(" {which} {number}"),
        (false, 1) => String::new(),
        (false, _) => format!(" {which} {number} of {count}"),
    };
    format!("Measuring the {}{which}{details}", line.antenna)
}
