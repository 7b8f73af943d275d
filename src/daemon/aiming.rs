//! Aiming, as the API orders it.

use serde::{Deserialize, Serialize};

use super::admission::Outlook;
use super::handle::{Handle, aside};
use super::queue::Refusal;
use crate::campaign::{self, aim::Task};
use crate::config::Role;
use crate::units::{Degrees, Hertz, Millimetres};

/// Wide enough for a horn that was aimed by eye. The search widens or narrows it as it needs.
const USUAL_SPAN: f64 = 60.0;

/// The body of `POST /api/aim`. A quantity is text, with its unit.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "action", rename_all = "lowercase", deny_unknown_fields)]
pub enum Order {
    /// Takes the rig, unless it is being aimed already, and turns RF on.
    Start {
        frequency: Option<String>,
        /// Whether the unit transmits by itself. At a campaign's question, that campaign decides.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        device: Option<bool>,
    },
    /// Only says that someone is watching, as every order does.
    Watch,
    Rf {
        on: bool,
    },
    Place {
        axis: Role,
    },
    Jog {
        axis: Role,
        by: String,
    },
    Move {
        axis: Role,
        to: String,
    },
    Peak {
        axis: Role,
        span: Option<String>,
    },
    Zero {
        axis: Role,
    },
    Unzero {
        axis: Role,
    },
    Halt,
    End,
}

fn invalid(why: impl ToString) -> Refusal {
    Refusal::Invalid(why.to_string())
}

fn distance(axis: Role, text: &str) -> Result<f64, Refusal> {
    match axis {
        Role::Slider => text.parse().map(|it: Millimetres| it.0).map_err(invalid),
        _ => text.parse().map(|it: Degrees| it.0).map_err(invalid),
    }
}

/// A zero moves the angles that the cable allows, which a campaign that waits may need. It blocks.
fn keep_zero(handle: &Handle, axis: Role, zero: f64) -> Result<(), Refusal> {
    let queue = handle.board.snapshot().queue;
    let mut changed = (*queue).clone();
    changed.zero.insert(axis, zero);
    let rigs = [&*queue, &changed].map(|it| handle.rig.document(it));
    let [now, then] =
        rigs.each_ref().map(|rig| Outlook { store: &handle.store, queue: &queue, rig });
    if let Some(current) = queue.current() {
        campaign::foresee_resume(&handle.store.folder(current), &rigs[1]).map_err(|why| {
            Refusal::Conflict(format!(
                "the zero was not changed, because {current} could then not go on. Turn the antenna in its fixture instead.\n{why}"
            ))
        })?;
    }
    for campaign in queue.queued() {
        if let Some(why) = then.obstacle(campaign).filter(|_| now.obstacle(campaign).is_none()) {
            return Err(Refusal::Conflict(format!(
                "the zero was not changed, because {campaign} could then not start. Remove that from the queue first, or turn the antenna in its fixture.\n{why}"
            )));
        }
    }
    tokio::runtime::Handle::current().block_on(handle.order(move |it| it.keep_zero(axis, zero)))
}

pub async fn carry_out(handle: &Handle, order: Order) -> Result<(), Refusal> {
    let remote = handle.board.snapshot().aim;
    remote.iter().for_each(|remote| remote.watch());
    let remote =
        remote.ok_or_else(|| Refusal::Conflict("nobody is aiming. Start aiming first".into()));
    let (axis, task) = match order {
        Order::Start { frequency, device } => {
            let frequency =
                frequency.map(|text| text.parse::<Hertz>()).transpose().map_err(invalid)?;
            return handle.order(move |it| it.begin_aiming(frequency, device)).await;
        }
        Order::Watch => return remote.map(drop),
        Order::Rf { on } => return remote.map(|remote| remote.switch_rf(on)),
        Order::Halt => return remote.map(|remote| remote.halt()),
        Order::End => {
            handle.board.stop_engine_if(|live| live.aim.is_some());
            return handle.order(|it| it.end_aiming()).await;
        }
        Order::Zero { axis } | Order::Unzero { axis } => {
            let (remote, here) = (remote?, matches!(order, Order::Zero { .. }));
            let (turn, handle) = (handle.admitting.clone().lock_owned().await, handle.clone());
            let set = move || {
                let _turn = turn;
                remote.set_zero(
                    axis,
                    here,
                    |zero| keep_zero(&handle, axis, zero),
                    Refusal::Conflict,
                )
            };
            return aside(set).await?;
        }
        Order::Place { axis } => (axis, Task::Place),
        Order::Jog { axis, by } => (axis, Task::Jog(distance(axis, &by)?)),
        Order::Move { axis, to } => (axis, Task::Move(distance(axis, &to)?)),
        Order::Peak { axis, span } => {
            let span = span.map_or(Ok(USUAL_SPAN), |span| distance(Role::Turntable, &span))?;
            if !(1.0..=360.0).contains(&span) {
                return Err(invalid("the span must be from 1 deg to 360 deg"));
            }
            (axis, Task::Peak(span))
        }
    };
    remote?.begin(axis, task).map_err(Refusal::Conflict)
}
