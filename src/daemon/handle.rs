//! How the async side gives orders to the scheduler's thread.

use std::path::PathBuf;
use std::sync::{Arc, mpsc};

use serde::{Deserialize, Serialize};
use tokio::sync::oneshot;

use super::board::Board;
use super::entry::Campaign;
use super::launch;
use super::notify::Notifier;
use super::queue::{Queue, Refusal, Request};
use super::rig::Rig;
use super::scheduler::{Order, Scheduler};
use super::store::Store;
use super::submission::{Repeat, Submission};

#[derive(Clone)]
pub struct Handle {
    pub board: Arc<Board>,
    pub rig: Arc<Rig>,
    /// Where the runs' folders are.
    pub runs: PathBuf,
    pub orders: mpsc::Sender<Order>,
}

/// The answer to a submission.
#[derive(Debug, Serialize, Deserialize)]
pub struct Accepted {
    #[serde(flatten)]
    pub campaign: Campaign,
    pub warnings: Vec<String>,
}

impl Handle {
    /// Starts the scheduler. The receiver gets a value after a clean shutdown, and is closed
    /// otherwise.
    pub fn start(
        store: Store,
        queue: Queue,
        rig: Rig,
        board: Arc<Board>,
        notifier: Notifier,
    ) -> std::io::Result<(Self, oneshot::Receiver<()>)> {
        let (rig, runs, (orders, inbox)) = (Arc::new(rig), store.runs(), mpsc::channel());
        let scheduler =
            Scheduler::new((store, queue), rig.clone(), board.clone(), notifier, orders.clone());
        scheduler.publish();
        let (done, ended) = oneshot::channel();
        std::thread::Builder::new().name("scheduler".into()).spawn(move || {
            scheduler.run(&inbox);
            let _ = done.send(());
        })?;
        Ok((Self { board, rig, runs, orders }, ended))
    }

    /// Sends the order at once. Its outcome comes after the board shows it.
    pub fn order<T: Send + 'static, F>(
        &self,
        order: F,
    ) -> impl Future<Output = Result<T, Refusal>> + use<T, F>
    where
        F: FnOnce(&mut Scheduler) -> Result<T, Refusal> + Send + 'static,
    {
        let (reply, outcome) = oneshot::channel();
        // If the scheduler has gone, so has `reply`, which is reported below.
        let _ = self.orders.send(Box::new(move |scheduler| {
            let outcome = order(scheduler);
            scheduler.publish();
            let _ = reply.send(outcome);
        }));
        let gone = || Refusal::Unavailable("the daemon is shutting down. Try again later".into());
        async move { outcome.await.map_err(|_| gone())? }
    }

    pub async fn submit(&self, mut submission: Submission) -> Result<Accepted, Refusal> {
        let (rig, runs, queue) = (self.rig.clone(), self.runs.clone(), self.board.snapshot().queue);
        let accept = move || {
            launch::add_golden(&mut submission, &queue, &runs)?;
            submission.accept(&rig.document(&queue.zero))
        };
        let (submission, config) = aside(accept).await?;
        let request = Request {
            name: config.measurement.name,
            start: submission.start,
            mounted: submission.mounted,
            unit: config.measurement.unit,
            reference_run: config.measurement.reference.run,
        };
        let (campaign, warnings) = self.order(move |it| it.add(request, &submission)).await?;
        Ok(Accepted { campaign, warnings: [config.warnings, warnings].concat() })
    }

    /// Queues the campaign `id` again, for another unit.
    pub async fn repeat(&self, id: u64, repeat: Repeat) -> Result<Accepted, Refusal> {
        let (original, source) = self.order(move |it| it.original(id)).await?;
        self.submit(aside(move || original.repeated(repeat, source)).await?).await
    }

    /// Stops the rig even if the scheduler is busy with the disk.
    pub async fn pause(&self) -> Result<(), Refusal> {
        // The order goes first, so that the scheduler knows why the engine stopped.
        let outcome = self.order(Scheduler::pause);
        self.board.stop_engine();
        outcome.await
    }

    pub async fn abort(&self, id: u64) -> Result<(), Refusal> {
        self.order(move |it| it.abort(id)).await
    }

    pub fn shut_down(&self) {
        let _ = self.orders.send(Box::new(Scheduler::shut_down));
        self.board.stop_engine();
    }

    /// Whether the engine is in time. It does not return while the scheduler hangs.
    pub async fn is_alive(&self) -> bool {
        let (reply, answer) = oneshot::channel();
        let _ = self.orders.send(Box::new(move |it| _ = reply.send(it.is_alive())));
        answer.await.unwrap_or(false)
    }
}

/// Reads a submission on another thread, so that an order to stop is not kept waiting.
async fn aside<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, String> + Send + 'static,
) -> Result<T, Refusal> {
    let outcome = tokio::task::spawn_blocking(work).await;
    outcome.map_err(|error| Refusal::Unavailable(error.to_string()))?.map_err(Refusal::Invalid)
}
