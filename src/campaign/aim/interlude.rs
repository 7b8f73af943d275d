//! Aiming while a run waits for an antenna to be mounted.
//!
//! The run is stopped for it and resumed afterwards, so it sets the instruments up again, asks for
//! the antenna again, and moves nothing until that is confirmed. Only its record's account of the
//! axes that are not homed has to be kept true here.

use std::path::Path;

use jiff::Timestamp;

use super::view::Aim;
use crate::campaign::error::Error;
use crate::campaign::record::{Record, Standing, State};
use crate::campaign::{lock, stored};
use crate::config::Config;
use crate::report::Event;

/// Lends the rig of the stopped run in `folder` to `aim`, which works with `config` and returns its
/// last view.
pub fn interlude(
    folder: &Path,
    config: &Config,
    aim: impl FnOnce() -> Result<Aim, Error>,
) -> Result<(), Error> {
    let _held = lock::folder(folder)?;
    let motors = || config.rig.axes.iter().filter(|axis| !axis.is_manual());
    // Written first, so that after a crash or a fault no reading is taken on trust.
    amend(folder, "The operator aims the antenna", |state| {
        motors().for_each(|axis| *state.standing(axis.role) = Standing::Lost);
    })?;
    let view = aim()?;
    amend(folder, "The aiming has ended", |state| {
        for axis in motors() {
            let seen = view.axis(axis.role).filter(|it| it.placed && !it.homes);
            let Some((position, zero)) = seen.and_then(|it| Some((it.position?, it.zero))) else {
                continue;
            };
            let is_origin = axis.is_origin(position + zero.unwrap_or_default());
            *state.standing(axis.role) =
                if is_origin { Standing::AtOrigin } else { Standing::Away };
            state.courses.insert(axis.role, [position; 2]);
        }
    })
}

fn amend(folder: &Path, message: &str, change: impl FnOnce(&mut State)) -> Result<(), Error> {
    let (record, _) = stored::open(folder)?;
    let event = Event { at: Timestamp::now(), level: "info".into(), message: message.into() };
    let write = |record: &Record| {
        let mut state = record.state()?;
        change(&mut state);
        record.set_state(&state)?;
        record.add_event(&event, record.elapsed()?.as_secs_f64())
    };
    record.atomically(write).map_err(|why| {
        Error::paused(format!("cannot write in {}: {why}. {}", folder.display(), why.remedy()))
    })
}
