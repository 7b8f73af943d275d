//! What the daemon knows right now. Its lock is never held over I/O, so no viewer delays a run.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use tokio::sync::Notify;

use super::pace::Pace;
use super::plot::Plot;
use super::queue::Queue;
use super::status::{Devices, Event, Health, Instrument, Progress, Prompt};
use super::time::Time;
use crate::campaign::aim::Remote;
use crate::campaign::{Control, Notice, Request};
use crate::config::{RigConfig, Role};

const KEPT_EVENTS: usize = 100;

/// Everything that can be seen. It is cheap to copy.
#[derive(Clone, Default)]
pub struct Live {
    pub queue: Arc<Queue>,
    /// Steers the engine while there is one.
    pub control: Option<Control>,
    pub prompt: Option<Prompt>,
    pub activity: Option<String>,
    /// What the engine could not stop.
    pub unconfirmed: Vec<String>,
    pub progress: Option<Progress>,
    /// That of the operator, if the table is turned by hand.
    pub pace: Option<Pace>,
    pub instruments: Vec<Instrument>,
    pub events: Arc<VecDeque<Event>>,
    pub plot: Plot,
    /// Steers the aiming, if that is what the engine does.
    pub aim: Option<Remote>,
    pub aim_fault: Option<String>,
    pub commissioning: bool,
    pub commissioning_fault: Option<String>,
    pub axes: Vec<Role>,
    pub devices: Devices,
    pub level_unit: &'static str,
    pub simulated: bool,
    pub counts: Counts,
}

/// Since the daemon started.
#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub readings: u64,
    pub faults: u64,
    pub notifications: u64,
    pub failed_notifications: u64,
    pub last_reading: Option<Time>,
}

impl Live {
    pub fn unfinished(&self) -> usize {
        self.queue.campaigns.iter().filter(|campaign| !campaign.state.is_over()).count()
    }
}

#[derive(Default)]
pub struct Board {
    live: Mutex<Live>,
    changed: Notify,
}

impl Board {
    pub fn new(rig: &RigConfig) -> Self {
        let instruments =
            rig.roles().into_iter().map(|role| Instrument::unknown(role.key())).collect();
        let axes = rig.axes.iter().map(|axis| axis.role).collect();
        let (level_unit, simulated) = (rig.analyzer.level_unit(), rig.is_simulated());
        let (devices, pace) = (Devices::of(rig), rig.turntable().is_manual().then(Pace::default));
        let live =
            Live { instruments, axes, devices, pace, level_unit, simulated, ..Live::default() };
        Self { live: Mutex::new(live), changed: Notify::new() }
    }

    pub fn snapshot(&self) -> Live {
        self.lock().clone()
    }

    pub fn update<T>(&self, change: impl FnOnce(&mut Live) -> T) -> T {
        let outcome = change(&mut self.lock());
        self.changed.notify_one();
        outcome
    }

    /// Returns once something has changed since the last call. It is for one caller only.
    pub async fn changed(&self) {
        self.changed.notified().await;
    }

    /// Stops whatever moves, without waiting for the scheduler.
    pub fn stop_engine(&self) {
        self.stop_engine_if(|_| true);
    }

    /// The same, if the engine's work is that which is meant. The work cannot change in between.
    pub fn stop_engine_if(&self, is_meant: impl FnOnce(&Live) -> bool) {
        self.update(|live| {
            if let Some(control) = live.control.as_ref().filter(|_| is_meant(live)) {
                control.stop();
                live.prompt = None;
            }
        });
    }

    /// Puts a line in the log and on the dashboard.
    pub fn log(&self, level: &str, message: String) {
        match level {
            "info" => tracing::info!("{message}"),
            "fault" => tracing::error!("{message}"),
            _ => tracing::warn!("{message}"),
        }
        self.update(|live| {
            live.counts.faults += u64::from(level == "fault");
            let events = Arc::make_mut(&mut live.events);
            if events.len() == KEPT_EVENTS {
                events.pop_front();
            }
            events.push_back(Event { at: Time::now(), level: level.to_owned(), message });
        });
    }

    /// Takes in what the engine publishes.
    pub fn hear(&self, notice: Notice) {
        match notice {
            Notice::Event(event) => self.log(&event.level, event.message),
            Notice::Unconfirmed(words) => self.update(|live| live.unconfirmed.push(words)),
            Notice::Activity(words) | Notice::Measuring(words) => {
                self.update(|live| (live.activity, live.prompt) = (Some(words), None));
            }
            Notice::Progress { done, total, left } => self.update(|live| {
                let seconds_left = match &mut live.pace {
                    Some(pace) => pace.seconds_left(done, total, Instant::now()),
                    None => Some(left.as_secs()),
                };
                let by_hand = live.pace.is_some();
                live.progress = Some(Progress { done, total, seconds_left, by_hand, finish: None });
            }),
            Notice::Reading { antenna, frequency, pose, angle, power } => self.update(|live| {
                live.plot.add(antenna, frequency, pose, angle, power);
                live.counts.readings += 1;
                live.counts.last_reading = Some(Time::now());
            }),
            Notice::Sweep(levels) => self.update(|live| live.plot.add_sweep(&levels)),
            Notice::Health { role, state } => self.update(|live| {
                for instrument in live.instruments.iter_mut().filter(|it| it.role == role) {
                    instrument.at = Some(Time::now());
                    (instrument.health, instrument.detail) = match &state {
                        Ok(identity) => (Health::Ok, Some(identity.to_string())),
                        Err(why) => (Health::Fault, Some(why.clone())),
                    };
                }
            }),
            Notice::Ask(request) => self.update(|live| {
                let asking = live.control.as_ref().is_some_and(|control| !control.is_stopped());
                let campaign = live.queue.current().filter(|_| asking);
                live.prompt = match request {
                    Request::Chore(chore) => asking.then(|| Prompt::of_chore(chore)),
                    _ => campaign.map(|campaign| Prompt::asking(campaign, request)),
                };
            }),
        }
    }

    fn lock(&self) -> MutexGuard<'_, Live> {
        self.live.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
