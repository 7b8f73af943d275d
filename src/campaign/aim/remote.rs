//! How other threads steer the aiming, and show that someone is watching it.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::view::{Aim, AimedAxis};
use crate::config::{Config, Role};

/// With no sign of a watcher for this long, the axes stop and RF goes off. A page gives a sign
/// every 2 s, so this allows for a few that are lost.
const UNWATCHED: Duration = Duration::from_secs(8);
/// Jogs that may wait their turn. A key that sticks must not wind the table on for minutes.
const MOST_WAITING: usize = 20;

/// Work for one axis, in its own unit. It is homed first if it has to be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Task {
    /// Homes it, or takes the operator's word that it is where its controller says.
    Place,
    Jog(f64),
    Move(f64),
    /// Turns to the highest level, looking first over this span.
    Peak(f64),
}

/// Clones steer the same session.
#[derive(Clone)]
pub struct Remote {
    desk: Arc<Mutex<Desk>>,
    changed: Arc<dyn Fn() + Send + Sync>,
}

pub(super) struct Desk {
    pub view: Aim,
    /// Those not yet begun. Only jogs wait behind another task.
    pub tasks: VecDeque<(Role, Task)>,
    pub wants_rf: bool,
    pub wants_halt: bool,
    seen: Instant,
}

impl Desk {
    /// Drops the tasks that wait, and frees the rig.
    pub fn clear(&mut self) {
        self.tasks.clear();
        (self.view.busy, self.view.jogging, self.wants_halt) = (None, false, false);
    }
}

impl Remote {
    /// `zeros` are those that the operator has set before. `changed` must return at once.
    pub fn new(
        config: &Config,
        zeros: &BTreeMap<Role, f64>,
        changed: impl Fn() + Send + Sync + 'static,
    ) -> Self {
        let axes = config.rig.axes.iter().filter(|axis| !axis.is_manual());
        let zero = |role| zeros.get(&role).copied().unwrap_or_default();
        let view = Aim {
            frequency_hz: config.measurement.frequencies[0].0,
            device: config.rig.device.is_some(),
            busy: Some("Connecting to the instruments".to_owned()),
            axes: axes.map(|axis| AimedAxis::new(axis, zero(axis.role))).collect(),
            ..Aim::default()
        };
        let (tasks, seen) = (VecDeque::new(), Instant::now());
        let desk = Desk { view, tasks, wants_rf: true, wants_halt: false, seen };
        Self { desk: Arc::new(Mutex::new(desk)), changed: Arc::new(changed) }
    }

    pub fn view(&self) -> Aim {
        self.desk().view.clone()
    }

    /// A sign that someone is watching.
    pub fn watch(&self) {
        self.desk().seen = Instant::now();
    }

    pub fn is_watched(&self) -> bool {
        self.alone_for() < UNWATCHED
    }

    pub(super) fn alone_for(&self) -> Duration {
        self.desk().seen.elapsed()
    }

    /// Turning RF off also ends a task, which might otherwise keep it on for minutes.
    pub fn switch_rf(&self, on: bool) {
        self.update(|desk| {
            // It may say why RF went off.
            desk.view.outcome.take_if(|_| on && !desk.wants_rf);
            desk.wants_rf = on;
            desk.wants_halt |= !on && desk.view.busy.is_some();
        });
    }

    pub fn halt(&self) {
        self.update(|desk| desk.wants_halt = desk.view.busy.is_some());
    }

    /// Takes on a task. It is done once the view is no longer `busy`. Jogs add up.
    pub fn begin(&self, role: Role, task: Task) -> Result<(), String> {
        self.update(|desk| {
            let is_jog = matches!(task, Task::Jog(_));
            if is_jog && desk.view.jogging && !desk.wants_halt {
                motorised(&desk.view, role)?;
                if desk.tasks.len() >= MOST_WAITING {
                    return Err(format!("{MOST_WAITING} steps are waiting. Let the rig catch up"));
                }
                desk.tasks.push_back((role, task));
                return Ok(());
            }
            let axis = free_axis(&desk.view, role)?;
            let doing = match task {
                Task::Peak(_) if axis.zero.is_none() => {
                    return Err(format!("the {role} has no peak. Name an axis that turns"));
                }
                Task::Peak(_) => "Finding the peak with",
                Task::Place if axis.homes => "Homing",
                _ => "Moving",
            };
            desk.wants_rf |= matches!(task, Task::Peak(_));
            (desk.view.busy, desk.view.outcome) = (Some(format!("{doing} the {role}")), None);
            (desk.view.jogging, desk.wants_halt) = (is_jog, false);
            desk.tasks.push_back((role, task));
            Ok(())
        })
    }

    /// Sets zero where the axis is, or else back to the config's, provided that `keep` succeeds.
    pub fn set_zero<E>(
        &self,
        role: Role,
        here: bool,
        keep: impl FnOnce(f64) -> Result<(), E>,
        refuse: fn(String) -> E,
    ) -> Result<(), E> {
        let axis = free_axis(&self.view(), role).map_err(refuse)?.clone();
        let before =
            axis.zero.ok_or_else(|| refuse(format!("the {role}'s zero is set in the config")))?;
        let zero = match axis.position.filter(|_| axis.placed) {
            _ if !here => 0.0,
            Some(position) => ((before + position) * 1e3).round() / 1e3 + 0.0,
            None => {
                return Err(refuse(format!("the {role}'s position is not known. Home it first")));
            }
        };
        keep(zero)?;
        self.update(|desk| {
            desk.view.set_zero(role, zero);
            let place = if here { "here" } else { "the config's again" };
            desk.view.conclude(Ok(format!("the {role}'s zero is {place}, for campaigns too")));
        });
        Ok(())
    }

    pub(super) fn update<T>(&self, change: impl FnOnce(&mut Desk) -> T) -> T {
        let outcome = change(&mut self.desk());
        (self.changed)();
        outcome
    }

    pub(super) fn desk(&self) -> MutexGuard<'_, Desk> {
        self.desk.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn free_axis(view: &Aim, role: Role) -> Result<&AimedAxis, String> {
    if let Some(busy) = &view.busy {
        return Err(format!("the rig is busy. {busy} must end first"));
    }
    motorised(view, role)
}

fn motorised(view: &Aim, role: Role) -> Result<&AimedAxis, String> {
    view.axis(role).ok_or_else(|| format!("this rig has no {role} with a motor"))
}
