//! The sequencer's side of the record: writes leave the async thread, and are published.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use jiff::Timestamp;
use tokio::task::{JoinHandle, spawn_blocking};
use tokio::time::Instant;

use super::record::{self, Moment, Record, State};
use super::{Error, Listener, Notice};
use crate::report::Event;

#[derive(Clone, Copy)]
pub enum Severity {
    Info,
    Warning,
    Fault,
}

pub type SharedRecord = Arc<Mutex<Record>>;

pub struct Journal {
    /// Changes are kept by `save`.
    pub state: State,
    pub listener: Listener,
    record: SharedRecord,
    /// The one write that may be under way.
    pending: Option<JoinHandle<record::Result<()>>>,
    /// The wall clock is read once, so a jump in it cannot disorder the record.
    start: (Instant, Timestamp, Duration),
}

impl Journal {
    pub fn new(record: SharedRecord, state: State, elapsed: Duration, listener: Listener) -> Self {
        let start = (Instant::now(), Timestamp::now(), elapsed);
        Self { state, listener, record, pending: None, start }
    }

    pub fn moment(&self, at: Instant) -> Moment {
        let (instant, wall, elapsed) = self.start;
        let since = at.saturating_duration_since(instant);
        let time = wall.checked_add(since).unwrap_or(wall);
        Moment { time, elapsed_s: (elapsed + since).as_secs_f64() }
    }

    pub fn now(&self) -> Moment {
        self.moment(Instant::now())
    }

    pub fn publish(&self, notice: Notice) {
        (self.listener)(notice);
    }

    /// Starts one transaction, once the one before is done. The rig can move meanwhile.
    pub async fn write(
        &mut self,
        work: impl FnOnce(&Record) -> record::Result<()> + Send + 'static,
    ) -> Result<(), Error> {
        self.flush().await?;
        self.pending = Some(self.spawn(|record| record.atomically(work)));
        Ok(())
    }

    /// Waits until all that was written is kept.
    pub async fn flush(&mut self) -> Result<(), Error> {
        // The handle stays in place meanwhile, as this future may be dropped.
        let Some(pending) = &mut self.pending else { return Ok(()) };
        let outcome = pending.await;
        self.pending = None;
        outcome.map_err(unwritable)?.map_err(unwritable)
    }

    /// Runs `work` after every earlier write, and waits for it.
    pub async fn with<T: Send + 'static>(
        &mut self,
        work: impl FnOnce(&Record) -> record::Result<T> + Send + 'static,
    ) -> Result<T, Error> {
        self.flush().await?;
        self.spawn(work).await.map_err(unwritable)?.map_err(unwritable)
    }

    /// Changes the state, and waits until that is kept.
    pub async fn save(&mut self, change: impl FnOnce(&mut State)) -> Result<(), Error> {
        let before = self.state.clone();
        change(&mut self.state);
        if self.state != before {
            let state = self.state.clone();
            self.write(move |record| record.set_state(&state)).await?;
            self.flush().await?;
        }
        Ok(())
    }

    pub async fn note(
        &mut self,
        severity: Severity,
        message: impl Into<String>,
    ) -> Result<(), Error> {
        let level = match severity {
            Severity::Info => "info",
            Severity::Warning => "warning",
            Severity::Fault => "fault",
        };
        let now = self.now();
        let event = Event { at: now.time, level: level.to_owned(), message: message.into() };
        self.publish(Notice::Event(event.clone()));
        self.write(move |record| record.add_event(&event, now.elapsed_s)).await
    }

    /// Warns of something that makes the result doubtful, once.
    pub async fn flag(&mut self, code: &str, message: String) -> Result<(), Error> {
        if !self.state.flags.contains_key(code) {
            self.note(Severity::Warning, &message).await?;
            self.save(|state| drop(state.flags.insert(code.to_owned(), message))).await?;
        }
        Ok(())
    }

    fn spawn<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Record) -> T + Send + 'static,
    ) -> JoinHandle<T> {
        let record = self.record.clone();
        spawn_blocking(move || work(&record.lock().unwrap_or_else(PoisonError::into_inner)))
    }
}

fn unwritable(why: impl std::fmt::Display) -> Error {
    Error::paused(format!(
        "cannot write {} ({why}). What it held is intact. Make room on the disk",
        record::FILE
    ))
}
